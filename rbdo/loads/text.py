"""The text of a user's file, in whichever encoding it was saved. It is read in pieces, so it may be large."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from rbdo.errors import InputError

# Characters. A line that outgrows a piece is refused.
_PIECE = 1_000_000
# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = [chr(code) for code in (*range(9), *range(14, 26), *range(27, 32))]


@dataclass(frozen=True)
class Limit:
    """How large one kind of file may be, and what to do about a larger one."""

    size: int
    lines: int
    fix: str


USUAL_LIMIT = Limit(200_000_000, 10_000_000, "Split it into several files.")


class Lines(Protocol):
    """A text file, or a sheet of a workbook."""

    @property
    def path(self) -> Path: ...
    @property
    def length(self) -> int: ...
    @property
    def ends_with_break(self) -> bool: ...
    def lines(self) -> Iterator[str]: ...


@dataclass(frozen=True)
class TextFile:
    """A file that was found to be text, and within its limit. Its `length` is in lines."""

    path: Path
    encoding: str
    length: int
    ends_with_break: bool

    @classmethod
    def checked(cls, path: Path, limit: Limit) -> "TextFile":
        start = first_bytes(path, limit)
        with _reading(path):
            for encoding in _encodings(start):
                with suppress(UnicodeError):
                    return cls(path, encoding, *_survey(path, encoding, limit))
        raise _no_text(path)

    def lines(self) -> Iterator[str]:
        with _reading(self.path):
            for piece in _pieces(self.path, self.encoding):
                yield from piece.removesuffix("\n").split("\n")


def first_bytes(path: Path, limit: Limit) -> bytes:
    """Of a file that can be read, and is no larger than its limit."""
    with _reading(path):
        if path.is_dir():
            raise InputError(f'{path}: this is a folder. Name the files in it, such as "{path / "*.csv"}".')
        if path.stat().st_size > limit.size:
            raise InputError(f"{path}: larger than the limit of {limit.size / 1e6:g} MB. {limit.fix}")
        if not path.is_file():
            raise InputError(f"{path}: this is a pipe or a device. Save the text in a file.")
        with path.open("rb") as file:
            return file.read(400)


def read_text(path: Path, limit: Limit = USUAL_LIMIT) -> str:
    """The file's text, with plain line feeds."""
    file = TextFile.checked(path, limit)
    return "\n".join(file.lines()) + "\n" * file.ends_with_break


def _survey(path: Path, encoding: str, limit: Limit) -> tuple[int, bool]:
    """The number of lines, and whether the last one ends with a break."""
    lines, blank, closed = 0, True, True
    for piece in _pieces(path, encoding):
        if any(character in piece for character in _CONTROL):
            raise _no_text(path)
        blank, closed = blank and piece.isspace(), piece.endswith("\n")
        lines += piece.count("\n") + (not closed)
        if lines > limit.lines:
            raise InputError(f"{path}: it has more lines than the limit of {limit.lines:,}. {limit.fix}")
    if blank:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return lines, closed


def _pieces(path: Path, encoding: str) -> Iterator[str]:
    """Whole lines, with plain line feeds. No piece is empty."""
    with path.open(encoding=encoding, newline="") as file:
        rest = ""
        while more := file.read(_PIECE):
            text = rest + more
            # Returns at the very end may belong to a line feed that is still to come.
            body = text.rstrip("\r")
            end = max(body.rfind("\n"), body.rfind("\r")) + 1
            rest = text[end:]
            if end:
                yield _plain(text[:end])
            if len(rest) > _PIECE:
                raise _no_text(path, f"a line is longer than the limit of {_PIECE:,} characters, so ")
    # DOS programs end a file with Ctrl-Z.
    if rest := rest.removesuffix("\x1a"):
        yield _plain(rest)


def _plain(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _encodings(start: bytes) -> list[str]:
    """Those to try, in turn."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows by the zero in every other byte.
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return [encoding]
    return ["utf-8", "cp1252"]


def _no_text(path: Path, sign: str = "") -> InputError:
    return InputError(
        f"{path}: {sign}this is not a text file, or it is damaged. "
        "If it is a workbook, an archive or a logger's own format, export it as CSV."
    )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its rights.") from None
