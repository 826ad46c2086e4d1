"""Excel and OpenDocument workbooks. A sheet is read as the text table that it would be exported to."""

import csv
import datetime
import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rbdo.errors import InputError
from rbdo.loads.formats.libraries import decoding, library
from rbdo.loads.formats.tabular import Sought, table_source
from rbdo.loads.header import name_key
from rbdo.loads.source import LoadFile, Source

_MOST_UNPACKED = 500_000_000


@dataclass(frozen=True)
class _Sheet:
    path: Path
    rows: list[str]
    ends_with_break: bool = True

    @property
    def length(self) -> int:
        return len(self.rows)

    def lines(self) -> Iterator[str]:
        return iter(self.rows)


def workbook_source(file: LoadFile, sought: Sought | None) -> Source:
    """Of the sheet that is named, or else of the only one that holds such a table."""
    sources, errors = {}, []
    for name, sheet in _sheets(file):
        try:
            sources[name] = table_source(sheet, sought)
        except InputError as error:
            errors.append((sheet.length, str(error).replace(str(file.path), f'{file.path}, sheet "{name}"', 1)))
    if len(sources) > 1:
        raise InputError(
            f"{file.path}: the sheets {', '.join(sources)} all hold numbers. Name one (loads.sheet, or --sheet)."
        )
    if not sources:
        raise InputError(max(errors)[1] if errors else f"{file.path}: the workbook is empty. Save it again.")
    return next(iter(sources.values()))


def _sheets(file: LoadFile) -> Iterator[tuple[str, _Sheet]]:
    path, calamine = file.path, library(file.path, "python_calamine")
    with decoding(path, "workbook"), path.open("rb") as stream:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED:
                    raise InputError(
                        f"{path}: unpacked, it is larger than the limit of {_MOST_UNPACKED / 1e6:g} MB. Save it as CSV."
                    )
        book = calamine.CalamineWorkbook.from_filelike(stream)
        names = [each.name for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
        alike = [name for name in names if name_key(name) == name_key(file.sheet or "")]
        chosen = alike[0] if file.sheet and len(alike) == 1 else file.sheet
        if chosen and chosen not in names:
            raise InputError(f'{path}: there is no sheet "{file.sheet}". Choose from {", ".join(names)}.')
        for name in [chosen] if chosen else names:
            sheet = book.get_sheet_by_name(name)
            if sheet.start:
                # The rows come from the first on, so lines keep the sheet's own numbers.
                yield name, _Sheet(path, [_line(row) for row in sheet.iter_rows()])


def _line(row: list[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="").writerow(map(_cell, row))
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand.
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return " ".join(str(value).split())
