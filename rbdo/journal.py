"""What a run writes down as it goes: a log for people, and its latest state for `rbdo status`."""

import json
import os
import socket
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from rbdo.store import replacing

FORMAT_VERSION = 1
LOG, STATUS = "rbdo.log", "status.json"

_FAILURES_KEPT = 20


class Journal:
    """A full disk stops a run where it loses a result, and not here."""

    def __init__(self, folder: Path, command: str, name: str) -> None:
        self._folder = folder
        self._state: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "command": command,
            "study": name,
            "state": "running",
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "started": time.time(),
            "stages": [],
            "failed": 0,
            "failures": [],
            "seconds_left": None,
            "message": "",
        }
        about = f"rbdo {metadata.version('rbdo')}, log format {FORMAT_VERSION}"
        self.log(f"{about}: {command} {name} on {socket.gethostname()}, pid {os.getpid()}")
        self.update()

    def log(self, text: str) -> None:
        with suppress(OSError), (self._folder / LOG).open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {text}\n")

    def fail(self, reason: str) -> None:
        self.update(failed=self._state["failed"] + 1, failures=[*self._state["failures"], reason][-_FAILURES_KEPT:])

    def update(self, **fields: Any) -> None:
        self._state |= fields | {"updated": time.time()}
        text = json.dumps(self._state, indent=2) + "\n"
        try:
            with replacing(self._folder / STATUS) as temporary:
                temporary.write_text(text, encoding="utf-8")
        except OSError:
            # A full disk has no room for a second file, but mostly in the last block of the first.
            with suppress(OSError), (self._folder / STATUS).open("r+", encoding="utf-8") as file:
                file.write(text)
                file.truncate()

    def end(self, error: BaseException | None) -> None:
        if error is None:
            self.log("Done")
            self.update(state="done", message="", stages=[], seconds_left=0)
        elif isinstance(error, Exception):
            self.log(f"Failed: {error}")
            self.update(state="failed", message=str(error), seconds_left=None)
        else:
            self.log("Stopped by a signal")
            self.update(state="stopped", message="", seconds_left=None)
