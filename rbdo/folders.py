"""Where results go."""

import re
import tempfile
from pathlib import Path

from rbdo.errors import InputError


def default_folder(name: str) -> str:
    # The name is the user's text, and must not become a path of its own.
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:50] + "-out"


def store_folder(name: str, out: str | Path | None, store: str | Path | None) -> Path:
    return writable(store or Path(out or default_folder(name)) / "store")


def writable(folder: str | Path) -> Path:
    """Found out now, not after an hour of FE runs."""
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder ({error.strerror}). Name another one.") from None
    return path
