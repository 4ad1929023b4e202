"""Times in the units that people read."""

from sim.presenting.numbers import figure
from sim.scenario.schema.quantities import Stated
from sim.units import Units, split
from sim.units.spelling import HOURS, name_of


def year_length(time_unit: str) -> float | None:
    """The most of this unit that a year can have; None if the unit is not known."""
    return Units("h" if name_of(time_unit) == "fh" else time_unit).length("year")


def singular(time_unit: str) -> str:
    """As it stands after "per": "day" for "days", but "s" and "h" as they are."""
    shorter = time_unit.removesuffix("s")
    return shorter if name_of(shorter) == name_of(time_unit) else time_unit


def per_time(time_unit: str) -> str:
    """Such as "per hour"."""
    name = name_of(time_unit)
    return f"per {name if name in HOURS else singular(time_unit) or 'unit of time'}"


def longer_unit(time: float, time_unit: str) -> tuple[str, float] | None:
    """Such as ("months", 730.0), if that reads better. People read flight hours as they are."""
    for name in "year", "month", "day":
        length = Units(time_unit).length(name)
        if length and length > 1 and (time >= 1.5 * length or time == length):
            return f"{name}s", length
    return None


def calendar_time(time: float, time_unit: str) -> str | None:
    """Such as "about 3.5 months" or "10 years", or the other unit in which the time was given."""
    if given := as_given(time):
        return given
    if not (longer := longer_unit(time, time_unit)):
        return None
    name, count = longer[0], time / longer[1]
    if (2 * count).is_integer():
        return f"{figure(count)} {name.removesuffix('s') if count == 1 else name}"
    return f"about {figure(count, 2)} {name}"


def as_given(value: float) -> str | None:
    """The text of a quantity, if it was converted from another unit."""
    if not isinstance(value, Stated):
        return None
    digits, _ = split(value.text) or ("", "")
    return value.text if " or " in value.text or float(digits.replace(" ", "")) != value else None


def readable(time: float, time_unit: str) -> str:
    """Such as "87,600 h (10 years)"."""
    longer = calendar_time(time, time_unit)
    return f"{figure(time)} {time_unit}" + (f" ({longer})" if longer else "")
