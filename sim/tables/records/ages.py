"""The columns of time as ages in one unit: from numbers, quantities, durations or dates."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from sim.scenario.laws.family import Array
from sim.tables.cells import dates, numbers
from sim.tables.cells.text import some, text_of
from sim.tables.cells.titles import units_in_title
from sim.tables.records.columns import Columns
from sim.tables.records.vocabulary import AGES, is_unit
from sim.units import Units, split

_DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Clock(NamedTuple):
    """How the ages were got."""

    time_unit: str | None  # None if the records state none
    dated: bool = False
    from_new: bool = True  # False for dates with no installation: then only differences count
    remark: str = ""


def read_ages(columns: Columns, order: str | None, *, is_log: bool) -> Clock:
    """Fill `columns.values` for each role of time. An empty cell is NaN."""
    cells = {role: columns.cells(role) for role in AGES if role in columns}
    for role in ("lower", "entry"):  # a 0 means "from new" among dates too
        if role in cells and cells[role].dtype.kind in "fiu" and not cells[role].any():
            columns.values[role] = cells.pop(role).to_numpy(float)
    dated = [role for role in cells if dates.hold_dates(cells[role], columns.said(role).words)]
    if "installed" in cells and {"installed", "time"} & {*dated}:  # Excel's serial numbers count
        bare = [role for role in cells if role not in dated and not columns.said(role).unit]
        dated += [role for role in bare if dates.could_be_serial(cells[role])]
    if not dated:
        if order is not None:
            raise columns.error("no column of dates is used; leave out dates")
        return _from_numbers(columns, cells)
    for role in cells.keys() - dated:
        if cells[role].count():
            raise columns.error(
                f"{columns.name(dated[0])} is a date but {columns.name(role)} is not; give both as "
                "dates, such as 2019-04-15, or both as ages"
            )
    return _from_dates(columns, cells, order, is_log)


def _from_dates(
    columns: Columns, cells: dict[str, pd.Series], order: str | None, is_log: bool
) -> Clock:
    for role in filter(lambda role: dates.half_converted(cells[role]), cells):
        raise columns.error(
            f"{columns.name(role)} mixes text with dates that all fall on days 1 to 12, as when a "
            "spreadsheet swaps days and months; import the original again with this column as text"
        )
    found, order = dates.as_days(list(cells.values()), order, columns.source)
    days = dict(zip(cells, found, strict=True))
    spelling = f" with the {_ORDER_WORDS[order]}" if order else ""
    for role, values in days.items():
        bad = np.isnan(values) & cells[role].notna().to_numpy()
        columns.reject(bad, role, f"is not a whole date{spelling}, nor one such as 2019-04-15")
    from_new = "installed" in days
    if from_new:
        origin = _installation(columns, days.pop("installed"))
    elif is_log or "entry" in days:
        columns.raise_faults()
        origin = np.full(len(columns), np.nanmin(found))
    else:
        raise columns.error(
            f"{columns.name(next(iter(days)))} holds dates, and nothing gives the date of age "
            "zero; set installed to the date when the units were new, or set column to "
            "installed=HEADING"
        )
    _subtract(columns, days, origin)
    start = "installation" if from_new else "the earliest"
    return Clock("days", True, from_new, f"Dates{spelling} are counted in days from {start}.")


def _installation(columns: Columns, values: Array) -> Array:
    """Each row's age zero. One row of a unit may give it for all."""
    if (unit := columns.values.get("unit")) is not None:
        shared = pd.Series(values).groupby(unit).transform("first").to_numpy()
        values = np.where(np.isnan(values) & (unit >= 0), shared, values)
    columns.reject(np.isnan(values), "installed", "needs a value")
    columns.values["installed"] = values
    return values


def _subtract(columns: Columns, readings: dict[str, Array], origin: Array) -> None:
    for role, values in readings.items():
        ages = values - origin
        if role == "entry":  # the records may begin before a unit was installed
            ages = np.maximum(ages, 0)
        columns.reject(ages < 0, role, "is before the installation")
        columns.values[role] = ages


def _from_numbers(columns: Columns, cells: dict[str, pd.Series]) -> Clock:
    """A column that states no unit is in that of the first one that does."""
    parsed = {role: _amounts(columns, role, column) for role, column in cells.items()}
    remark = _take_title(columns, [x for role, (_, x) in parsed.items() if role in columns.heading])
    stated = [unit for _, units in parsed.values() for unit in pd.unique(units) if unit]
    time_unit = (Units().time_unit_in(stated[0]) or stated[0]) if stated else None
    if time_unit in ("m", "M"):
        raise columns.error("the unit m could be minutes, months or miles; write it out")
    target, readings = Units(time_unit or "h"), {}
    for role, (amounts, units) in parsed.items():
        for unit in filter(None, pd.unique(units)):
            try:
                amounts[units == unit] *= target.factor(unit, "time")
            except ValueError:
                problem = f"is in {unit}, which does not convert to {time_unit}; use one unit"
                columns.reject(units == unit, role, problem)
        readings[role] = amounts
    if "installed" not in readings:
        columns.values |= readings
        return Clock(time_unit, remark=remark.strip())
    _subtract(columns, readings, _installation(columns, readings.pop("installed")))
    return Clock(time_unit, remark=f"{remark}Ages are counted from the reading at installation.")


def _take_title(columns: Columns, units: list[Array]) -> str:
    """Fill in the `units` of the columns from the title, if they state none, and say so."""
    found = {_meaning(unit): unit for unit in units_in_title(columns.title, is_unit)}
    stated = {_meaning(unit) for own in units for unit in pd.unique(own) if unit}
    if len(found) == 1 and not stated:
        (unit,) = found.values()
        for own in units:
            own[:] = unit
        return f"The title gives the unit, {unit}. "
    some_bare = not all(own.any() for own in units)
    for name, size in found.keys() - stated:
        if some_bare or (size != 1 and (name, 1) in stated):  # as "in thousands of hours"
            raise columns.error(
                f"the title speaks of {some(found.values())}; put the whole unit of each time in "
                f'its heading, as in "time ({found[name, size]})"'
            )
    return ""


def _meaning(unit: str) -> tuple[str, float]:
    name = Units().time_unit_in(unit)
    is_time = name and Units().kind_of(unit) == "time"
    return (name, Units(name).factor(unit, "time")) if name and is_time else (unit, 1.0)


def _amounts(columns: Columns, role: str, cells: pd.Series) -> tuple[Array, Array]:
    """Each cell's number, and its unit: its own, or its row's, or its heading's, or none."""
    usual = columns.said(role).unit
    units = np.full(len(cells), usual, object)
    if cells.dtype.kind in "fiu":
        amounts = cells.to_numpy(float, na_value=np.nan, copy=True)
    else:
        codes, distinct = pd.factorize(cells)
        quantities = filter(None, (split(cell) for cell in distinct if isinstance(cell, str)))
        marks = numbers.marks_shown(digits for digits, _ in quantities)
        pairs = [*(_amount(cell, usual, marks) for cell in distinct), (np.nan, usual)]
        amounts = np.array([amount for amount, _ in pairs])[codes]
        units = np.array([unit for _, unit in pairs], object)[codes]
        problem = "is not an age, such as 1200 or 90 days, nor a date, such as 2019-04-15"
        columns.reject(np.isnan(amounts) & (codes >= 0), role, problem)
    if "time unit" in columns and role not in columns.constant:
        own = columns.frame[columns.heading["time unit"]].fillna("").map(text_of).to_numpy(object)
        units = np.where((units == usual) & (own != ""), own, units)
    if role == "upper":  # WeibullR's mark of a survivor
        amounts[(amounts == -1) | (amounts == np.inf)] = np.nan
    if role == "lower":
        amounts[amounts == -np.inf] = np.nan
    if (units != "").any():
        columns.reject((units == "") & (amounts > 0), role, "needs a unit, as other cells have one")
    if Units().time_unit_in(usual) == "years" and 1950 < np.nanmin([*amounts, np.inf]) < 2100:
        columns.reject(amounts > 0, role, "is a calendar year; give an age, or a whole date")
    if "date" in columns.said(role).words:
        columns.reject(amounts > 0, role, "is not a date; write one such as 2019-04-15")
    columns.reject(amounts < 0, role, "is negative; give 0 or more")
    columns.reject(amounts > 1e100, role, "is too large; give a finite number")
    columns.reject((amounts > 0) & (amounts < 1e-100), role, "is too small; the limit is 1e-100")
    return amounts, units


def _amount(cell: object, usual: str, marks: set[str]) -> tuple[float, str]:
    hours = usual if Units().time_unit_in(usual) == "FH" else "h"
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600, hours
    if isinstance(cell, bool) or not isinstance(cell, str | int | float | datetime.time):
        return np.nan, usual
    if isinstance(cell, int | float):
        return float(cell), usual
    if duration := _DURATION.fullmatch(text_of(cell)):
        whole, minutes, seconds = (float(part or 0) for part in duration.groups())
        in_hours = not usual or Units().time_unit_in(usual) in ("h", "FH")
        return whole + minutes / 60 + seconds / 3600 if in_hours else np.nan, hours
    digits, unit = split(text_of(cell)) or ("", "")
    is_known = not unit or unit == usual or is_unit(unit)
    values = numbers.readings(digits.replace("_", ""), marks) if digits and is_known else set()
    return (values.pop(), unit or usual) if len(values) == 1 else (np.nan, usual)
