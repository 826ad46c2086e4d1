"""Which format a load file has. Its first bytes tell, whatever its name."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from rbdo.loads.formats import loggers
from rbdo.loads.formats.libraries import decoding
from rbdo.loads.formats.rpc3 import rpc3_channels
from rbdo.loads.formats.stored import stored_source
from rbdo.loads.formats.tabular import Sought, table_source
from rbdo.loads.formats.workbook import workbook_source
from rbdo.loads.source import LoadFile, Source
from rbdo.loads.text import Limit, TextFile, first_bytes

_BINARY = {
    "RPC III file": (rb"FORMAT[\0 ]{26}(BINARY|ASCII)", rpc3_channels),
    "TDMS file": (rb"TDSm", loggers.tdms_channels),
    "MDF file": (rb"(MDF     |UnFinMF )\d", loggers.mdf_channels),
    # A column of numbers could start with -1 and a whole number too, but more numbers would follow.
    "UFF file": (
        rb"\s*^ {4}-1 *\r?\n {2,4}\d{2,4}(b.*| *)\r?\n(?! *[-+]?\d+ *\r?\n *[-+]?\d+ *\r?\n)",
        loggers.uff_channels,
    ),
    "FIT file": (rb"(?s:[\x0c\x0e].{7})\.FIT", loggers.fit_channels),
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@contextmanager
def open_source(file: LoadFile, limit: Limit, sought: Sought | None = None) -> Iterator[Source]:
    start = first_bytes(file.path, limit)
    for kind, (mark, channels) in _BINARY.items():
        if re.match(mark, start, re.M):
            with ExitStack() as opened:
                with decoding(file.path, kind):
                    stored = channels(file.path, opened)
                yield stored_source(file.path, kind, stored)
            return
    if start.startswith(_WORKBOOKS):
        yield workbook_source(file, sought)
    else:
        yield table_source(TextFile.checked(file.path, limit), sought)
