"""Cells that hold no value, and cells as text."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sim.scenario.laws.family import Array
from sim.scenario.messages import fold

NOT_AVAILABLE = {"", "na", "n/a", "nan", "null"}  # among numbers; among names, NA is one
_NO_FIGURE = {*NOT_AVAILABLE, "*", "."}  # as Minitab and SAS write it
# As a spreadsheet shows an error, in any language, or as the reader of workbooks marks a formula.
_ERROR = re.compile(r"#([^\W\d][\w/ ]*[!?]|N/?[ADV]|formula .+|error|##+)|(Err|Fehler): ?\d{3}")


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or holds only a dash."""
    if isinstance(cell, str):
        return not fold(cell).strip("-–—")
    return bool(pd.api.types.is_scalar(cell) and pd.isna(cell))


def is_error(cell: Any) -> bool:
    """A cell such as #REF! must not pass for an empty one, a name or a code."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def fix_for_error(cell: str) -> str:
    if cell.startswith("#formula"):
        return "open the workbook, set its calculation to automatic, and save it"
    return "correct it"


def text_of(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        return f"{cell:.12g}"
    return " ".join(str(cell).split()).removesuffix(" 00:00:00")


def quoted(value: object) -> str:
    """A user's text, cut short and without control characters."""
    text = text_of(value)
    return repr(text if len(text) <= 40 else text[:40] + "…")


def some(values: Iterable[object], most: int = 6) -> str:
    values = list(values)
    return ", ".join(map(quoted, values[:most])) + (", …" if len(values) > most else "")


def emptied(cells: pd.Series) -> pd.Series:
    """With NaN for each mark of an empty cell, and as numbers if all the others are."""
    if cells.dtype.kind in "fiubmM":
        return cells
    cells = cells.astype(object)
    texts = (cell for cell in cells.unique() if isinstance(cell, str))
    marks = [text for text in texts if is_blank(text) or fold(text) in _NO_FIGURE]
    cells = cells.mask(cells.isin(marks) | cells.isna())
    numbers = pd.to_numeric(cells, errors="coerce")
    is_plain = not any(isinstance(cell, bool) or hasattr(cell, "days") for cell in cells.unique())
    return numbers if is_plain and numbers.count() == cells.count() else cells


def labels(cells: pd.Series) -> tuple[Array, list[str]]:
    """Names as the numbers 0, 1, 2 and so on, whatever their letter case; −1 for an empty cell."""
    codes, distinct = pd.factorize(cells)
    names: dict[str, tuple[int, str]] = {}
    merged = [
        names.setdefault(fold(text), (len(names), text))[0] if text else -1
        for text in map(text_of, distinct)
    ]
    return np.array([*merged, -1], int)[codes], [text for _, text in names.values()]
