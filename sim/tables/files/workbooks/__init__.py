"""The sheets of xlsx, xls and ods files.

An empty cell has a meaning, such as a unit that has not failed or a task with no limit. So an error
(#REF!), a formula without a result and a cell under a merged one must never be read as empty. Only
filled cells are kept, so that a stray one far away costs nothing.
"""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError
from zipfile import ZIP_DEFLATED, ZIP_STORED

from sim.errors import InputError
from sim.tables.files.workbooks import ods, xls, xlsx
from sim.tables.files.workbooks.cells import Sheet

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LARGEST_PART = 1_000_000_000  # bytes, unpacked
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ParseError, EOFError, OSError, RuntimeError),
    *(LookupError, ValueError, OverflowError, struct.error),
)


@contextmanager
def opened(data: bytes, source: str) -> Iterator[list[Sheet]]:
    """The workbook's sheets. Damage that is met while they are read becomes an `InputError`."""
    try:
        yield _sheets(data)
    except InputError as error:
        raise InputError(source, error.problem, error.fix) from None
    except _DAMAGE:
        raise InputError(
            source, "is not a workbook, is damaged or has a password", "save it as xlsx or CSV"
        ) from None


def _sheets(data: bytes) -> list[Sheet]:
    if not data.startswith(MARKS[0]):
        return xls.sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if any(part.file_size > _LARGEST_PART for part in archive.infolist()):
        raise InputError(f"unpacks to over {_LARGEST_PART // 10**9} GB; split it or drop columns")
    if {part.compress_type for part in archive.infolist()} - {ZIP_STORED, ZIP_DEFLATED}:
        raise ValueError("no spreadsheet packs so")
    if "xl/workbook.bin" in archive.namelist():
        raise InputError("is a binary workbook (xlsb), which is not read; save it as xlsx")
    return ods.sheets(archive) if "content.xml" in archive.namelist() else xlsx.sheets(archive)
