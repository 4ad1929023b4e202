"""Excel's older xls, through xlrd."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from sim.tables.files.workbooks.cells import Cells, Sheet, joined, number_format

# The records that xlrd does not report.
_FORMULA = 0x06
_END = 0x0A
_CALCULATION_MODE = 0x0D
_CALCULATES_ON_SAVING = 0x5F
_CALCULATOR = 0x1C1  # the version of the program that calculated the formulas


def sheets(data: bytes) -> list[Sheet]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,  # which keeps the records in `book.mem`
            logfile=io.StringIO(),
        )
        found = book.sheets()
    except Exception as error:  # damage shows as anything, from struct.error to AssertionError
        raise ValueError(error) from None
    return [Sheet(x.name, x.visibility == 0, partial(_read, x)) for x in found]


def _read(sheet: Any, most: int | None) -> Cells:
    import xlrd

    book = sheet.book
    records = list(_records(book.mem, book._sh_abs_posn[sheet.number]))
    settings = dict(records)
    cells = Cells(
        calculated=_CALCULATOR in dict(_records(book.mem, book.base)),
        manual=settings.get(_CALCULATION_MODE) == settings.get(_CALCULATES_ON_SAVING) == bytes(2),
        hidden={i for i, row in sheet.rowinfo_map.items() if row.hidden},
    )
    for i, j in (struct.unpack_from("<HH", body) for code, body in records if code == _FORMULA):
        result = sheet.cell_value(i, j)  # this format has no way to leave it out but ""
        cells.formulas[i, j] = None if result == "" and not cells.calculated else result
    codes = {key: x.format_str for key, x in book.format_map.items()}
    formats = [
        number_format(codes.get(style.format_key) or style.format_key, book.datemode == 1)
        for style in book.xf_list
    ]
    for i in range(min(sheet.nrows, most or sheet.nrows)):
        row = {}
        for j, (kind, value) in enumerate(
            zip(sheet.row_types(i), sheet.row_values(i), strict=True)
        ):
            if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                row[j] = (formats[sheet.cell_xf_index(i, j)] or float)(value)
            elif kind == xlrd.XL_CELL_ERROR:
                row[j] = xlrd.error_text_from_code.get(value, "#error")
            elif kind == xlrd.XL_CELL_BOOLEAN:
                row[j] = str(bool(value))
            elif value.strip():
                row[j] = joined(_runs(sheet, i, j))
        if row:
            cells.filled[i] = row
    cells.merged += [(top, left, i - 1, j - 1) for top, i, left, j in sheet.merged_cells]
    return cells


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The code and the body of each record, from `place` to the end of that part of the file."""
    code = None
    while code != _END:
        code, size = struct.unpack_from("<HH", stream, place)
        place += 4 + size
        yield code, stream[place - size : place]


def _runs(sheet: Any, i: int, j: int) -> Iterator[tuple[str, bool]]:
    text = sheet.cell_value(i, j)
    starts = [(0, None), *sheet.rich_text_runlist_map.get((i, j), ()), (len(text), None)]
    for (start, font), (end, _) in pairwise(starts):
        yield text[start:end], font is not None and sheet.book.font_list[font].escapement == 1
