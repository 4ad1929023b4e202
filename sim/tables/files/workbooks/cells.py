"""What a workbook's cells mean. Each format's reader only reports them, and the guards are here."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from sim.errors import InputError
from sim.text import Percentage
from sim.units import Units

NO_RESULT = "#formula without a saved result"
STALE = "#formula under manual calculation"
Format = Callable[[float], Any]  # from the number that is stored to the cell that is shown

_SPARE_CELLS, _EMPTY_PER_FILLED = 200_000, 30
_LONGEST_FORMAT = 1000  # Excel allows 255 characters
_LONGEST_DAYS = 10_000  # a larger number of days is a date, after 1927
_RAISED = str.maketrans("0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
# Excel's own formats, which a file names only by number. Those from 27 on are East Asian or Thai.
_BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59), *range(71, 82)), "d"),
    **dict.fromkeys((*range(18, 22), 32, 33, 45, 46, 47, 75, 76, 78, 79, 80), "h"),
}


@dataclass
class Cells:
    """A sheet as its file has it. Rows and columns count from 0."""

    calculated: bool  # False if the program that saved it cannot calculate, and puts 0 for a result
    manual: bool  # whether formulas are calculated only on request, and not even on saving
    filled: dict[int, dict[int, Any]] = field(default_factory=dict)
    formulas: dict[tuple[int, int], Any] = field(default_factory=dict)  # saved result, or None
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top left, bottom right
    hidden: set[int] = field(default_factory=set)  # rows

    def head(self) -> list[list[Any]]:
        """Each row's filled cells, in which to look for headings."""
        return [list(row.values()) for row in self.filled.values()]

    def rows(self) -> tuple[list[list[Any]], dict[int, set[int]]]:
        """Every row from the sheet's first, with "" for an empty cell.

        Also, for each row that a merged cell reaches from above, the columns of its own cells.
        """
        self._mark_formulas()
        if not self.filled:
            return [], {}
        lines, columns = sorted(self.filled), sorted(set().union(*self.filled.values()))
        self._refuse_strays(lines, columns)
        continued = self._spread_merged(lines, columns)
        rows: list[list[Any]] = [[]] * (lines[-1] + 1)
        places = range(columns[-1] + 1)
        for i, row in self.filled.items():
            rows[i] = [row.get(j, "") for j in places]
        return rows, continued

    def _mark_formulas(self) -> None:
        for (i, j), result in self.formulas.items():
            if result is None or (not self.calculated and result in (0, "0")):
                self.filled.setdefault(i, {})[j] = NO_RESULT
            elif self.manual:
                self.filled.setdefault(i, {})[j] = STALE

    def _refuse_strays(self, lines: list[int], columns: list[int]) -> None:
        height, width = lines[-1] + 1, columns[-1] + 1
        count = sum(map(len, self.filled.values()))
        if height + len(lines) * width <= _SPARE_CELLS + _EMPTY_PER_FILLED * count:
            return
        i = lines[-1]
        if height < len(lines) * width:
            i = next(line for line in lines if columns[-1] in self.filled[line])
        j = max(self.filled[i])
        raise InputError(
            f"cell {xl_rowcol_to_cell(i, j)} ({str(self.filled[i][j])[:20]!r}) lies far from the "
            "table; delete it, or move it into the table"
        )

    def _spread_merged(self, lines: list[int], columns: list[int]) -> dict[int, set[int]]:
        """A merged cell holds for all its rows and columns, except those that only make it wide."""
        room = len(lines) * len(columns)
        continued: dict[int, set[int]] = {}
        for top, left, bottom, right in self.merged:
            value = self.filled.get(top, {}).get(left, "")
            across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
            for i in lines[bisect_left(lines, top) : bisect_right(lines, bottom)]:
                if i > top and value != "":
                    if i not in continued:
                        continued[i] = set(self.filled[i])
                    continued[i].difference_update(across)
                self.filled[i].update(dict.fromkeys(across, value))
                if (room := room - len(across)) < 0:
                    raise ValueError("merged ranges overlap")
        return continued


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    read: Callable[[int | None], Cells]  # at least so many rows; all for None


def joined(runs: Iterable[tuple[str, bool]]) -> str:
    """Text from its runs, each raised or not. 10⁵ is not 105, nor is 12 with a footnote a 12 a."""
    text = ""
    for run, raised in runs:
        if raised and run.strip() not in ("", "st", "nd", "rd", "th"):
            run = re.sub(r"^\s*(?=[^\W\d])", "^", run).translate(_RAISED)
        text += run
    return text.strip()


def number_format(code: str | int, from_1904: bool) -> Format | None:
    """What an Excel format, or the number of a built-in one, makes of a number; None if nothing."""
    code = _BUILT_IN.get(code, "") if isinstance(code, int) else code
    if len(code) > _LONGEST_FORMAT:
        raise ValueError("not a number format")
    code = re.sub(r';(?=(?:[^"]*"[^"]*")*[^"]*$).*', "", code)  # the part for positive numbers
    signs = re.sub(r"general|e[+-]|am/pm|a/p", "", _LITERAL.sub("", code).lower())
    if "%" in signs:
        return Percentage
    if not re.search("[0#?]", re.sub(r"s\]?[.,]0+", "s", signs)):
        if re.search("[dy]", signs) or ("m" in signs and not re.search(r"[hs\[]", signs)):
            counts_days = re.match(r"\W*dd?\W*h[^dy]*$", signs)  # as d:hh:mm does
            return partial(days_or_date if counts_days else _date, from_1904)
        if re.search("[hms]", signs):
            return _duration
    last = re.search(r'(?:"[^"]*"|\\.|_.| )*$', code)
    return with_suffix("".join(map("".join, _LITERAL.findall(last[0] if last else ""))))


def with_suffix(text: str) -> Format | None:
    """A format such as 0 "FH" states a unit, which the cell keeps."""
    suffix = text.strip()
    if Units().kind_of(suffix) is None or suffix == "A":
        return None
    # 1.2340 has one reading, whatever the decimal mark of the text around it; 1.234 has two.
    return lambda value: re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.15g}") + f" {suffix}"


def plain_date(moment: datetime.datetime) -> datetime.date:
    return moment.date() if moment.time() == datetime.time() else moment.replace(tzinfo=None)


def _duration(days: float) -> datetime.timedelta | str:
    return datetime.timedelta(milliseconds=round(days * 86_400_000)) if abs(days) < 1e8 else "#####"


def days_or_date(from_1904: bool, days: float) -> datetime.timedelta | datetime.date | str:
    return _duration(days) if days < _LONGEST_DAYS else _date(from_1904, days)


def _date(from_1904: bool, days: float) -> datetime.date | str:
    if not 0 <= days < 2_957_000:  # as Excel shows it
        return "#####"
    # Excel counts a 29 February 1900, which never was.
    start = (1904, 1, 1) if from_1904 else (1899, 12, 30 if days >= 60 else 31)
    since = datetime.timedelta(milliseconds=round(days * 86_400_000))
    return plain_date(datetime.datetime(*start) + since)
