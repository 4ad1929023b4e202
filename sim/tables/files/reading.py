"""The table in a text file or a workbook, as a DataFrame."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from itertools import groupby, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from sim.errors import InputError
from sim.files import PathLike
from sim.tables.cells import numbers
from sim.tables.files.grids import HEADER_WITHIN, Grid, Row, read_grid
from sim.tables.files.writing import FORMULA_STARTS
from sim.tables.headings import INVISIBLE, Vocabulary, key, listed

_LARGEST = 200_000_000  # bytes
_MOST_COLUMNS = 1000
_NAMES_SHOWN = 16
_NUMBER = re.compile(r"\s*-?\d[\d.,]*\s*")
_REMARK = re.compile(r"note|comment|remark")
_TOTAL = re.compile(r"(grand_)?totals?|sum|summe|gesamt|totale|totaal|somme")

RoleOf = Callable[[str], str | None]


def read_table(
    path: PathLike,
    columns: Collection[str],
    *,
    text: Collection[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table as people save it.

    The index is each row's number in the file, `attrs["source"]` names the file, and
    `attrs["headings"]` has each column's heading as it was written. A cell is a number where it
    reads as one, NaN where it is empty (or NA), a date or a duration where a workbook says so, and
    otherwise its text, so that the caller can report every bad cell and go on with the good rows.
    A closing total is left out. `attrs["title"]` has any text above the header, which may state a
    unit. A workbook's hidden rows are read too, and `attrs["hidden_rows"]` then says which.

    Args:
        path: A CSV, TSV, xlsx, xls or ods file. Its content decides which.
        columns: The names that the caller knows; not all need be there. The header is the row
            with most of them, in any letter case and with spaces or hyphens for underscores.
            One that is followed by a bracket, as in "time (years)", counts too, and keeps its
            own heading so that the unit is not lost. So do all other columns.
        text: Known columns that stay text, such as names.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.
        encoding: That of a text file. By default it is found from the content, and
            `attrs["guessed_encoding"]` names it if that took a guess.

    Returns:
        The rows below the header.

    Raises:
        InputError: The file cannot be read, has no such table, or is ambiguous.
    """
    names = [*columns, *text]
    known = Vocabulary.of(names)
    fix = f"add a row of column names from {', '.join([*dict.fromkeys(names)][:_NAMES_SHOWN])}"
    found = find_table(path, known, known.guess, fix, sheet, encoding)
    roles = {name: role for name in found.cells if (role := known.guess(name))}
    return found.frame(roles, [name for name in roles if roles[name] in text], decimal)


class FoundTable(NamedTuple):
    """The columns under a file's header, before their text is read as numbers."""

    cells: dict[str, Row]
    rows: list[int]  # their numbers in the file
    delimiter: str | None  # None for a workbook
    attrs: dict[str, Any]  # see `read_table`

    def frame(
        self, known: Collection[str], text: Collection[str], decimal: str | None
    ) -> pd.DataFrame:
        """`text` columns stay text. Other `known` ones share a decimal mark, and must be clear."""
        if decimal not in (None, ".", ","):
            raise InputError(f'decimal is {decimal!r}; give "." or ","')
        source = self.attrs["source"]
        shown = {x: numbers.marks_shown(self.cells[x]) for x in self.cells if x not in text}
        in_file = set().union(*(shown[name] for name in shown if name in known))
        table = {}
        for name, column in self.cells.items():
            if name in text:
                table[name] = pd.Series([_as_text(cell) for cell in column], self.rows, object)
                continue
            marks = {decimal} if decimal else shown[name] or in_file
            if not marks and self.delimiter == "," and not any("," in cell for cell in column):
                marks = {"."}
            values = _as_numbers(column, marks, strict=decimal is not None)
            table[name] = as_series(values, self.rows)
            if len(marks) != 1 and name in known:
                _refuse_ambiguity(source, name, table[name])
        frame = _without_total(pd.DataFrame(table).rename_axis("row"), source)
        frame.attrs |= self.attrs
        return frame


def as_series(cells: Row, index: Any) -> pd.Series:
    """Of floats, if all cells are plain numbers."""
    return pd.Series(cells, index, float if set(map(type, cells)) <= {float} else object)


def find_table(
    path: PathLike,
    names: Vocabulary,
    role_of: RoleOf,
    fix: str,
    sheet: str | None,
    encoding: str | None,
    hidden_rows: str | None = "use",
) -> FoundTable:
    """The table under the row that has the most headings with a role.

    Args:
        path, sheet, encoding: As for `read_table`.
        names: The headings that are replaced by their roles, and may each stand only once.
        role_of: The role of any heading.
        fix: What to advise if no heading has one.
        hidden_rows: "use" or "skip"; None to ask.
    """
    if Path(path).suffix.lower() in (".toml", ".json"):
        raise InputError(path, "looks like a scenario or a result", "give a CSV, TSV or xlsx table")

    def matches(row: Row) -> int:
        found = len({role_of(cell) for cell in set(row) if type(cell) is str} - {None})
        if found == 1 and any(not isinstance(x, str) or _NUMBER.fullmatch(x) for x in row):
            return 0  # a row of data with a word such as "failed"
        return found

    def score(rows: Iterable[Row]) -> int:
        return max(map(matches, rows), default=0)

    grid = read_grid(_read_bytes(path), str(path), sheet, score, encoding)
    place = _header_place(grid, matches, fix)
    index = _records(grid, place, role_of)
    hidden = [number for number in index if number - 1 in grid.hidden]
    if hidden and hidden_rows is None:
        raise InputError(
            grid.source,
            f"has hidden rows ({_spans(hidden)})",
            "set hidden_rows to skip if they do not count, or set hidden_rows to use",
        )
    if hidden_rows == "skip":
        index = [number for number in index if number - 1 not in grid.hidden]
    cells, headings = _columns(grid, place, index, names)
    attrs: dict[str, Any] = {"source": grid.source, "headings": headings}
    above = (", ".join(dict.fromkeys(str(x) for x in row if x != "")) for row in grid.rows[:place])
    if title := "\n".join(above).strip():
        attrs["title"] = title
    if hidden:
        done = "skipped" if hidden_rows == "skip" else "used"
        attrs["hidden_rows"] = f"The hidden rows ({_spans(hidden)}) are {done}."
    if grid.guessed_encoding:
        attrs["guessed_encoding"] = grid.guessed_encoding
    return FoundTable(cells, index, grid.delimiter, attrs)


def _read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "check the path") from None
    if len(data) > _LARGEST:
        raise InputError(path, f"is over {_LARGEST // 10**6} MB", "split it or drop columns")
    return data


def _header_place(grid: Grid, matches: Callable[[Row], int], fix: str) -> int:
    scores = [matches(row) for row in grid.rows[:HEADER_WITHIN]]
    if any(scores):
        return scores.index(max(scores))
    rows = [[x for x in row if str(x).strip()] for row in grid.rows[:HEADER_WITHIN]]
    if not any(rows):
        raise InputError(grid.source, "is empty", "it needs a header and rows")
    if grid.delimiter:  # with no heading to go by, it may be the wrong one
        rows = [re.split(r"[,;|\t]", "\t".join(row)) if row else [] for row in rows]
    figures = (i for i, row in enumerate(rows) if any(_NUMBER.fullmatch(str(x)) for x in row[:2]))
    header: Row = max(reversed(rows[: next(figures, None)]), key=len, default=[])
    if not header:
        raise InputError(grid.source, "no header was found", "add a row that names the columns")
    raise InputError(grid.source, f"none of the headings {listed(header)} is known", fix)


def _spans(numbers: list[int]) -> str:
    """Rising numbers, as in "4, 10 to 12"."""
    runs = [[x for _, x in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    spans = [f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs[:5]]
    return ", ".join(spans + ["…"] * (len(runs) > 5))


def _records(grid: Grid, place: int, role_of: RoleOf) -> list[int]:
    """The numbers of the rows that each hold a record."""
    header = grid.rows[place]
    index = []
    for number, row in enumerate(grid.rows[place + 1 :], place + 2):
        if row and str(row[0]).startswith("```"):  # the fence round a pasted table
            continue
        if row == header or not any(cell.strip() if type(cell) is str else True for cell in row):
            continue
        if grid.delimiter and len(row) > len(header) and "".join(row[len(header) :]).strip():
            raise InputError(
                grid.source,
                f"row {number} has {len(row)} cells but the header has {len(header)}",
                f"put quotation marks round a cell that holds {grid.delimiter!r}, or add a heading",
            )
        if number - 1 in grid.continued:
            own = [str(header[j]) for j in sorted(grid.continued[number - 1])]
            if all(_REMARK.search(key(heading)) for heading in own):
                continue
            if not any(map(role_of, own)):
                raise InputError(
                    grid.source,
                    f"row {number} is merged with the one above, except under {listed(own)}",
                    "delete it if they are one record, or unmerge and fill both",
                )
        index.append(number)
    return index


def _columns(
    grid: Grid, place: int, index: list[int], names: Vocabulary
) -> tuple[dict[str, Row], dict[str, str]]:
    """Each column's trimmed cells and heading."""
    rows = [grid.rows[place], *(grid.rows[number - 1] for number in index)]
    cells: dict[str, Row] = {}
    headings = {}
    for i, (heading, *column) in _by_column(rows, grid.source):
        column = [cell.strip().strip(INVISIBLE) if type(cell) is str else cell for cell in column]
        written = " ".join((_as_text(heading) or "").split())
        name = names.role(heading) or written
        if name in cells and names.role(name):
            raise InputError(grid.source, f"row {place + 1} names {name} twice", "remove one")
        if not name or name in cells:
            if all(cell == "" for cell in column):
                continue
            name = written = f"{name} (column {xl_col_to_name(i)})".lstrip()
        cells[name] = column
        headings[name] = written
    return cells, headings


def _by_column(rows: list[Row], source: str) -> Iterable[tuple[int, Iterable[Any]]]:
    """Each column's place and cells. Of a very wide table, only those that are not empty."""
    if max(map(len, rows)) <= _MOST_COLUMNS:
        return enumerate(zip_longest(*rows, fillvalue=""))
    places = sorted({i for row in rows for i, cell in enumerate(row) if cell != ""})
    if len(places) > _MOST_COLUMNS:
        raise InputError(source, f"has over {_MOST_COLUMNS:,} columns", "keep those that matter")
    return ((i, [row[i] if i < len(row) else "" for row in rows]) for i in places)


def _as_text(cell: object) -> str | None:
    if not isinstance(cell, str):
        return str(cell).removesuffix(" 00:00:00").removesuffix(".0")
    guarded = cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS)
    return cell[guarded:] or None


def _as_numbers(column: Row, marks: set[str], *, strict: bool) -> Row:
    """Cells as numbers where there is one reading, or where one mark settles which is meant."""
    settled = next(iter(marks)) if len(marks) == 1 else None
    if settled or not any(type(cell) is str and "." in cell for cell in column):
        plain = numbers.parse_plain(column, settled or ".")
        if plain is not None:
            return plain

    def convert(cell: str) -> float | str | None:
        if strict and numbers.parse(cell, min(marks)) is None:
            return _as_text(cell)
        values = numbers.readings(cell, marks)
        return values.pop() if len(values) == 1 else _as_text(cell)

    converted = {cell: convert(cell) for cell in set(column) if type(cell) is str}
    converted[""] = math.nan
    return [
        converted[cell] if type(cell) is str else float(cell) if type(cell) is int else cell
        for cell in column
    ]


def _without_total(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """Drop a last row that is labelled as a total and is one."""
    if len(frame) < 2 or not any(_TOTAL.fullmatch(key(cell)) for cell in frame.iloc[-1]):
        return frame
    values = frame.apply(pd.to_numeric, errors="coerce")
    last, sums = values.iloc[-1], values.iloc[:-1].sum()
    if not ((last - sums).abs() <= 1e-3 * sums.abs()).any():
        raise InputError(
            source,
            f"row {frame.index[-1]} is labelled as a total but does not add up",
            "remove or rename it",
        )
    return frame.iloc[:-1].infer_objects()


def _refuse_ambiguity(source: str, name: str, column: pd.Series) -> None:
    if column.dtype != object:
        return
    for row, cell in column.drop_duplicates().items():
        if isinstance(cell, str) and len(values := numbers.readings(cell)) == 2:
            raise numbers.ambiguity(source, row, name, cell, values)
