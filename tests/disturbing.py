"""Commands that run in the background, to be watched and disturbed."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import psutil

from rbdo.cli.status import read_status


class Started:
    """`rbdo` in a process group of its own, as a shell would start it."""

    def __init__(self, *arguments, prefix=(), program=("-m", "rbdo"), env=None, **options):
        # With the fault handler, SIGABRT makes it print where its threads stand.
        # All its descendants inherit the mark, also those that it leaves behind.
        self._mark = uuid.uuid4().hex
        self.process = subprocess.Popen(
            [*prefix, sys.executable, *program, *map(str, arguments)],
            env=(env or os.environ) | {"RBDO_TEST_MARK": self._mark, "PYTHONFAULTHANDLER": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            **options,
        )

    def family(self):
        """Its living processes."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("RBDO_TEST_MARK") == self._mark:
                    found.append(process)
        return found

    def workers(self):
        found = []
        for process in self.family():
            with suppress(psutil.Error, AttributeError):
                # A worker's own child, which meshes for it, has the same command line.
                words = process.cmdline()
                found += [process] * ("popen_loky" in " ".join(words) and process.parent().cmdline() != words)
        return found

    def wait_for(self, condition):
        def met():
            assert self.process.poll() is None, f"it ended too early: {self.process.stderr.read()}"
            return condition()

        return eventually(met)

    def finish(self, timeout=600):
        """The exit code and stderr, once no process of its own is left."""
        try:
            self.stdout, stderr = self.process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"it did not end within {timeout} s:\n{self._aborted()}") from None
        eventually(lambda: not self.family(), 60)
        assert "Traceback" not in stderr, stderr
        return self.process.returncode, stderr

    def _aborted(self):
        """Its processes, and its stderr with the stack of each thread."""
        family, lines = self.family(), [f"its exit code is {self.process.poll()}"]
        for process in family:
            with suppress(psutil.Error):
                lines.append(f"{process.pid} is {process.status()}: {' '.join(process.cmdline())[:200]}")
        self.process.send_signal(signal.SIGABRT)
        self.process.wait()
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        return "\n".join([*lines, self.process.communicate()[1]])


def eventually(condition, seconds=300):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)
    return found


def stage_of(folder, pid=None):
    """The title of the outermost stage that the run, or this process, has reached."""
    with suppress(FileNotFoundError):
        status = json.loads((folder / "status.json").read_text())
        if status["stages"] and pid in (None, status["pid"]):
            return status["stages"][0]["title"]
    return ""


def log_of(folder, pid):
    """What this process has logged. Unlike its stage, that cannot pass between two looks."""
    with suppress(FileNotFoundError):
        return (folder / "rbdo.log").read_text().partition(f", pid {pid}\n")[2]
    return ""


def state_of(folder):
    return read_status(folder)["state"]


def finished_runs(store):
    """A run that is solved again gets a new file."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in (store / "fe").glob("[!.]*.npz")}
