"""A DataFrame as a CSV, TSV or xlsx file that is safe to open in a spreadsheet."""

import csv
import datetime
import io
import math
from collections.abc import Mapping
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from sim.errors import InputError
from sim.files import PathLike, check_writable, write_atomically
from sim.text import Percentage

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DELIMITERS = {".csv": ",", ".tsv": "\t", "": ","}  # no ending: a pipe, such as /dev/stdout
_SHEET_ROWS = 1_048_575  # below the header
_HEADER, _MARKED = "#DCE6F1", "#FCE4D6"

Cell = str | bool | int | float | None


class SheetError(InputError):
    """A table does not fit in a workbook's sheet."""


class _Exact(float):
    """xlsxwriter formats numbers to 16 digits, and some need 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def check_table_path(path: PathLike) -> None:
    """Refuse a path that `write_table` would, before any time is spent on the table."""
    check_writable(path)
    _check_ending(path)


def check_rows(path: PathLike, rows: float) -> None:
    """Refuse a workbook for a table of so many rows."""
    if rows > _SHEET_ROWS and Path(path).suffix.lower() == ".xlsx":
        raise SheetError(
            f"{path}: {rows:,.0f} rows do not fit in a sheet, which holds {_SHEET_ROWS:,}; "
            "write a .csv"
        )


def _check_ending(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (*_DELIMITERS, ".xlsx"):
        raise InputError(path, "cannot tell the format", "end the name in .csv, .tsv or .xlsx")


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write `frame` whole or not at all, in the format that the name ends with.

    Numbers keep every digit. Text never becomes a formula: in CSV and TSV, text that starts with
    = + - or @ gets a leading apostrophe, which `read_table` removes. The index is written unless
    it is unnamed whole numbers.

    Args:
        frame: The table.
        path: A name that ends in .csv, .tsv or .xlsx. A file of that name is replaced.
    """
    _check_ending(path)
    check_rows(path, len(frame))
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    rows = [
        [_cell(value) for value in row]
        for row in (frame.columns, *frame.itertuples(index=False, name=None))
    ]
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_atomically(path, _workbook(rows, frame.attrs, path))
    else:
        write_atomically(path, _text(rows, _DELIMITERS[suffix]))


def _cell(value: object) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Percentage):
        return value
    if isinstance(value, datetime.timedelta) and value is not pd.NaT:
        return f"{value / datetime.timedelta(hours=1):.15g} h"
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return None if math.isnan(value) else float(value)
    return None if value is None or value is pd.NA or value is pd.NaT else str(value)


def _text(rows: list[list[Cell]], delimiter: str) -> bytes:
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(map(_field, row) for row in rows)
    text = stream.getvalue()
    # Without a byte-order mark, Excel takes UTF-8 for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _field(cell: Cell) -> Cell:
    if isinstance(cell, Percentage):
        return f"{100 * cell:.15g}%"
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _workbook(rows: list[list[Cell]], layout: Mapping[Any, Any], path: PathLike) -> bytes:
    """`layout` may name the rows that are "marked", the columns of "estimates", which are shown
    to three digits, and sentences "about" the table, for a second sheet."""
    stream = io.BytesIO()
    marked = {row + 1 for row in layout.get("marked", ())}
    rounded = [heading in layout.get("estimates", ()) for heading in rows[0]]
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()

        @cache
        def style(digits: str, fill: str | None) -> Any:
            keys = {"num_format": digits, "valign": "top", "text_wrap": digits == "General"}
            return book.add_format(
                keys | {"bg_color": fill, "bold": fill == _HEADER} if fill else keys
            )

        for i, row in enumerate(rows):
            fill = _HEADER if i == 0 else _MARKED if i in marked else None
            for j, cell in enumerate(row):
                look = style(_number_format(cell, rounded[j]), fill)
                if cell is None:
                    refused = fill and sheet.write_blank(i, j, None, look)
                elif isinstance(cell, bool):
                    refused = sheet.write_boolean(i, j, cell, look)
                elif isinstance(cell, str) or math.isinf(cell):
                    refused = sheet.write_string(i, j, str(cell), look)
                else:
                    refused = sheet.write_number(i, j, _Exact(cell), look)
                if refused:
                    raise SheetError(f"{path}: row {i + 1} does not fit in a sheet; write a .csv")
        for j, column in enumerate(zip(*rows[:200], strict=True)):
            longest = max((len(cell) for cell in column if isinstance(cell, str)), default=0)
            sheet.set_column(j, j, min(max(longest + 4, 12), 60))
        sheet.freeze_panes(1, 1 if layout.get("about") else 0)
        sheet.autofilter(0, 0, len(rows) - 1, max(len(rows[0]) - 1, 0))
        sheet.set_landscape()
        sheet.repeat_rows(0)
        if about := layout.get("about"):
            notes = book.add_worksheet("About")
            notes.set_column(0, 0, 110)
            for i, sentence in enumerate(about):
                notes.write_string(i, 0, sentence, style("General", None))
    return stream.getvalue()


def _number_format(cell: Cell, rounded: bool) -> str:
    if isinstance(cell, Percentage):
        return "0.0###%"
    if not (rounded and isinstance(cell, float) and 0 < abs(cell) < math.inf):
        return "General"
    places = 2 - math.floor(math.log10(abs(cell)))
    return "0.00E+00" if places > 6 else f"0.{'0' * places}" if places > 0 else "#,##0"
