"""Numbers as people type them: either decimal mark, thousands separators and percent signs."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import partial
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.tables.cells.text import NOT_AVAILABLE

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SIGNS = str.maketrans("−–’‘", "--''")
_TYPOGRAPHIC = re.compile(r"[\s\uff01-\uff5e]")
_IN_TEXT = re.compile(r"(?<![\w.,^])\d+(?:[.,'’]\d+)+")
_NOT_PLAIN = re.compile(r"[^0-9.,eE+\-]")
_INFINITE = {"inf": math.inf, "+inf": math.inf, "infinity": math.inf, "∞": math.inf}


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} ']\d{{3}})+"
    if mark == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"([+-]?(?:{digits}){_EXPONENT})( ?%)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def parse(text: str, mark: str) -> float | None:
    """The number that `text` means with this decimal mark; NaN for an empty cell."""
    text = text.removeprefix("'")
    if not text.isascii():  # spaces of every width, and full-width forms; but 10² is not 102
        text = _TYPOGRAPHIC.sub(lambda m: unicodedata.normalize("NFKC", m[0]), text)
        text = text.translate(_SIGNS)
    match = _PATTERNS[mark].fullmatch(text)
    if match is None:
        return math.nan if text.lower() in NOT_AVAILABLE else _INFINITE.get(text.lower())
    value = float(match[1].translate(_TO_PYTHON[mark]))
    return float(f"{value / 100:.15g}") if match[2] else value


def readings(text: str, marks: Collection[str] = ()) -> set[float]:
    """Every number that `text` can mean: two for 1,234, unless its table shows one of `marks`."""
    if len(marks) == 1 and (value := parse(text, min(marks))) is not None:
        return {value}
    return {value for mark in _PATTERNS if (value := parse(text, mark)) is not None}


def ambiguity(source: str, row: Any, column: Any, cell: str, values: set[float]) -> InputError:
    problem = f"row {row}, column {column}: {cell!r} could be {min(values):g} or {max(values):g}"
    return InputError(source, problem, 'set decimal to "." or "," to say which is the decimal mark')


def with_points(column: pd.Series, marks: set[str], source: str) -> list[Any]:
    """The cells, with the numbers in text such as "1.500 FH" as Python writes them."""

    def plain(row: Any, match: re.Match[str]) -> str:
        values = readings(match[0], marks)
        if len(values) > 1:
            raise ambiguity(source, row, column.name, match.string, values)
        return f"{values.pop():.15g}" if values else match[0]

    return [
        _IN_TEXT.sub(partial(plain, row), cell) if is_quantity(cell) else cell
        for row, cell in column.items()
    ]


def is_quantity(cell: object) -> bool:
    """Whether a cell is text, other than a list or a table, whose commas part its values."""
    return isinstance(cell, str) and not cell.startswith(("[", "{"))


def marks_in_text(texts: Iterable[str]) -> set[str]:
    """The decimal marks that the numbers within `texts` show."""
    return marks_shown(number for text in texts for number in _IN_TEXT.findall(text))


def marks_shown(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some of `cells` cannot be read without."""
    texts = [cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)]
    if not texts:
        return set()
    joined = "".join(texts)
    # A column with a single sign in it is settled by its first unambiguous cell, unless that sign
    # also separates thousands, as in 1.5 beside 1.234.567.
    simple = not ("." in joined and "," in joined) and len(texts) == sum(map(joined.count, ".,"))
    marks: set[str] = set()
    for text in texts:
        fitting = [mark for mark in _PATTERNS if parse(text, mark) is not None]
        if len(fitting) == 1:
            marks.update(fitting)
            if simple or len(marks) == 2:
                break
    return marks


def parse_plain(cells: list, mark: str) -> list[float] | None:
    """A quick path for a column of bare numbers; None if it holds anything else."""
    try:
        joined = "".join(cells)
        if _NOT_PLAIN.search(joined) or ("," if mark == "." else ".") in joined:
            return None
        return [float(cell.replace(",", ".")) if cell else math.nan for cell in cells]
    except (TypeError, ValueError):
        return None
