"""A file's cells as rows, before any meaning is given to them."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from sim.errors import InputError
from sim.tables.files import workbooks
from sim.text import decode_and_guess

Row = list[Any]  # text; from a workbook, also numbers, dates, datetimes and timedeltas
Score = Callable[[Iterable[Row]], int]  # how many known names the best header among the rows has

HEADER_WITHIN = 200
_END = "\0"
_MARKUP = re.compile(r"\s*(<(!doctype|!--|\?xml|html|head|meta|style|body|div|table)|MIME-V)", re.I)


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[Row]  # the first is the file's row 1
    delimiter: str | None = None
    guessed_encoding: str | None = None  # for the output to name, since a guess can be wrong
    hidden: set[int] = field(default_factory=set)  # places in `rows`
    continued: dict[int, set[int]] = field(default_factory=dict)  # see `Cells.rows`


def read_grid(
    data: bytes, source: str, sheet: str | None, score: Score, encoding: str | None = None
) -> Grid:
    if data.startswith(workbooks.MARKS):
        if encoding is not None:
            raise InputError(source, "is a workbook, which needs none", "leave encoding out")
        return _from_workbook(data, source, sheet, score)
    if sheet is not None:
        raise InputError(source, "is a text file, which has no sheets", "leave sheet out")
    text, guess = decode_and_guess(data, source, encoding)
    if _MARKUP.match(text):
        raise InputError(
            source,
            "is HTML or XML, whatever its name",
            "open it in a spreadsheet, and save it as xlsx or CSV",
        )
    return replace(_from_text(text, source, score), guessed_encoding=guess)


def _from_text(text: str, source: str, score: Score) -> Grid:
    def split(text: str, delimiter: str) -> Iterable[Row]:
        return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)

    def merit(delimiter: str) -> int:
        return score(islice(split(text[:100_000], delimiter), HEADER_WITHIN))

    rows: list[Row] = []
    try:
        if declared := re.match(r'"?sep=([^"\n])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
            delimiter, text = declared[1], text[declared.end() :]
        else:  # on a tie there is one column, and a tab leaves any decimal commas whole
            delimiter = max("\t;,|" if "," in text else ",\t;|", key=merit)
            if merit(delimiter) == 0 and merit(" ") > 1:
                delimiter = " "
        rows.extend(split(f"{text}\n{_END}", delimiter))
    except csv.Error:
        rows.append([])
    if rows[-1] != [_END]:
        raise InputError(source, f"row {len(rows)} opens a quotation mark", "close or remove it")
    return Grid(source, rows[:-1], delimiter)


def _from_workbook(data: bytes, source: str, sheet: str | None, score: Score) -> Grid:
    with workbooks.opened(data, source) as sheets:
        if sheet is None:
            found = [s for s in sheets if s.visible]
        else:
            found = [s for s in sheets if s.name.strip().lower() == str(sheet).strip().lower()]
        if not found and sheet is None:
            raise InputError("has no visible sheet; unhide one, or set sheet to its name")
        if not found:
            listed = ", ".join(repr(s.name) for s in sheets)
            raise InputError(f"has no sheet {sheet!r}; set sheet to one of {listed}")
        if len(found) > 1:
            scores = [score(s.read(HEADER_WITHIN).head()) for s in found]
            # One known word on a sheet of notes does not make it a rival to a whole header.
            least = max(1, min(2, max(scores)))
            rivals = [s for s, merit in zip(found, scores, strict=True) if merit >= least]
            if len(rivals) > 1:
                listed = ", ".join(repr(s.name) for s in rivals)
                raise InputError(f"the sheets {listed} all hold such a table; set sheet")
            found = rivals or found
        cells = found[0].read(None)
        rows, continued = cells.rows()
    if len(sheets) > 1:
        source += f", sheet {found[0].name!r}"
    return Grid(source, rows, hidden=cells.hidden, continued=continued)
