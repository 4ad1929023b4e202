"""Calendar dates, however they are spelt, as days since Excel's day 0."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.scenario.laws.family import Array
from sim.scenario.messages import fold
from sim.tables.cells.text import quoted

ORDERS = ("dmy", "mdy", "ymd")
_DAY_0, _DAY = datetime.datetime(1899, 12, 30), datetime.timedelta(1)
_FIRST, _LAST = 2192, 73051  # the years 1906 to 2099; Excel shows long durations as dates before
_MONTHS = "january february march april may june july august september october november december"
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_BETWEEN = r"(?:[ ,./年月-]{1,3}|(?<=\d)(?=[a-z]{3})|(?<=[a-z]{3})(?=\d))"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_PART}{_BETWEEN}{_PART}{_BETWEEN}{_PART}[.日]?"
    r"(?:(?:,? |t|:)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm)? ?(?:z|utc|([+-]\d\d):?(\d\d))?)?"
)
_YEAR = r"(19|20)\d\d"
_WITH_MONTH = re.compile(  # without a day, or with the month's name in another language
    rf"{_YEAR}-(0\d|1[012])|(0?\d|1[012])/{_YEAR}|(\d\d?\w*[-/. ]*)?"
    rf"({'|'.join(x[:3] for x in _MONTHS.split())})[a-z]*[-/. ]*(\d\d?\w*,? )?"
    rf"({_YEAR}|\d\d)([ t]\d\d?:.*)?"
)


def is_dated(cell: object) -> bool:
    """Whether a cell gives a day or a month, even where a task's number could stand."""
    text = fold(str(cell))
    if isinstance(cell, datetime.date) or _WITH_MONTH.fullmatch(text):
        return True
    # 32-11-01, 1.2.10 and 20240101 are more often the numbers of tasks.
    is_code = re.fullmatch(r"\d\d?[-. ]\d\d?[-. ]\d\d?|\d+(\.0)?", text)
    return not is_code and bool(_readings(cell))


def hold_dates(cells: pd.Series, words: Iterable[str] = ()) -> bool:
    """Whether a column holds dates. Excel's serial numbers count only under a heading of dates."""
    cells = cells.dropna()
    if cells.empty or cells.dtype.kind in "mb":
        return False
    if cells.dtype.kind in "fiu":
        if "date" in words and cells.between(10_000, _LAST).all():
            return True
        return cells.between(19e6, 21e6).all() and all(map(_readings, cells.unique()))
    return any(map(_readings, cells.iloc[:: 1 + len(cells) // 50]))


def could_be_serial(cells: pd.Series) -> bool:
    """Whether the numbers are those of Excel's dates from 1980 to 2049."""
    return cells.dtype.kind in "fiu" and cells.dropna().between(29221, 54789).all()


def half_converted(cells: pd.Series) -> bool:
    """Whether a spreadsheet seems to have read as dates just those texts that suit its order."""
    distinct = cells.dropna().unique() if cells.dtype == object else []
    days = [cell.day for cell in distinct if isinstance(cell, datetime.date)]
    texts = (_readings(cell) for cell in distinct if isinstance(cell, str))
    return max(days, default=31) <= 12 and any(found and "" not in found for found in texts)


def as_days(
    columns: list[pd.Series], order: str | None, source: str
) -> tuple[list[Array], str | None]:
    """Each column's days, with NaN for what is no date, and the order if some date needed one."""
    factorized = [pd.factorize(cells) for cells in columns]
    found = {cell: _readings(cell) for _, distinct in factorized for cell in distinct}
    open_ = {cell: readings for cell, readings in found.items() if readings and "" not in readings}
    if order is None and open_:
        # One wrong date must not hide the order, so take those that read the most cells.
        score = {each: sum(each in readings for readings in open_.values()) for each in ORDERS}
        order, *rivals = (each for each in ORDERS if score[each] == max(score.values()))
        for cell, readings in open_.items():
            if len({readings.get(each) for each in (order, *rivals)}) > 1:
                meanings = dict.fromkeys(_shown(day) for day in readings.values())
                problem = f"the date {quoted(cell)} could be {' or '.join(meanings)}"
                raise InputError(source, problem, "set dates to dmy, mdy or ymd")
    days = []
    for cells, (codes, distinct) in zip(columns, factorized, strict=True):
        values = [found[cell].get("", found[cell].get(order or "", np.nan)) for cell in distinct]
        if cells.dtype.kind in "fiu" and cells.dropna().between(10_000, _LAST).all():
            values = list(distinct)
        days.append(np.array([*values, np.nan], float)[codes])
    return days, order if open_ else None


def _shown(day: float) -> str:
    date = _DAY_0 + day * _DAY
    return f"{date.day} {_MONTHS.split()[date.month - 1].title()} {date.year}"


def _readings(cell: object) -> dict[str, float]:
    """The day under each order that gives one; under "" if the order is no question."""
    if isinstance(cell, datetime.date | np.datetime64):
        stamp = pd.Timestamp(cell)
        day = ((stamp.tz_convert(None) if stamp.tz else stamp).to_pydatetime() - _DAY_0) / _DAY
        return {"": day} if _FIRST <= day < _LAST else {}
    text = " ".join(fold(str(cell)).removeprefix("'").split())
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?:\.0)?$", r"\1-\2-\3", text)
    if not (match := _DATE.fullmatch(text)):
        return {}
    *parts, hour, minute, second, half, offset, offset_minutes = match.groups()
    hours: float = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    hours += int(minute or 0) / 60 + float(second or 0) / 3600
    if offset:
        hours -= int(offset) + int(offset[0] + offset_minutes) / 60
    named = [part.isalpha() for part in parts]
    if len(parts[0]) == 4 and not named[0]:
        orders = {"": "ymd"}
    elif any(named):
        orders = {"": "mdy" if named[0] else "dmy"}
    else:
        orders = {order: order for order in ORDERS[: 2 if text.count(".") > 1 else 3]}
    days = {key: _day(dict(zip(order, parts, strict=True))) for key, order in orders.items()}
    return {key: day + hours / 24 for key, day in days.items() if _FIRST <= day < _LAST}


def _day(parts: dict[str, str]) -> float:
    with suppress(ValueError, StopIteration):
        year, month = int(parts["y"]), parts["m"]
        if len(parts["y"]) == 2:
            year += 2000 if year < 60 else 1900
        if month.isalpha():
            month = next(str(i) for i, x in enumerate(_MONTHS.split(), 1) if x.startswith(month))
        return (datetime.datetime(year, int(month), int(parts["d"])) - _DAY_0) / _DAY
    return np.nan
