"""The text of a user's file, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from rbdo.errors import InputError

MAX_BYTES = 200_000_000
# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = [chr(code) for code in (*range(9), *range(14, 26), *range(27, 32))]


def read_text(path: Path) -> str:
    """The file's text, with plain line feeds."""
    data = _read_bytes(path)
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        text = None
    if text is None or any(character in text for character in _CONTROL):
        raise InputError(
            f"{path}: this is not a text file, or it is damaged. "
            "If it is a workbook, an archive or a logger's own format, export it as CSV."
        )
    # DOS programs end a file with Ctrl-Z.
    text = text.removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f'{path}: this is a folder. Name the files in it, such as "{path / "*.csv"}".')
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its rights.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES / 1e6:g} MB. Split it into several files.")
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows by the zero in every other byte.
    start = data[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")
