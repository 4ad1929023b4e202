"""Turning a quantity into a number in one unit of time."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal

from sim.errors import InputError
from sim.text import printable
from sim.units.spelling import CALENDAR, FLIGHT, HOURS, Unit, name_of, parse, split, tidy

Kind = Literal["time", "rate", "discount", "price", "share"]
"""What a number measures. "discount" is a rate of discounting, and "price" a price per time."""

_POWERS = {"time": 1, "rate": -1, "discount": -1, "price": -1, "share": 0}
_KINDS: dict[int, Kind] = {1: "time", -1: "rate", 0: "share"}
_WANTED = {
    "time": 'a time, such as "8 h" or "6 months"',
    "rate": 'a rate, such as "0.1 per year" or "500 FIT"',
    "discount": 'a rate of discounting, such as "5 %/year"',
    "price": 'a price per time with no currency, such as "500 per hour"',
    "share": 'a share, such as 0.01 or "1 %"',
}
_EVENTS = {"", "%", "failure", "fault", "demand", "event", "time"}
_COUNTED = {"rate": _EVENTS, "discount": {"", "%"}, "price": {""}}
_OR = re.compile(r" or ", re.IGNORECASE)
_FIRST = re.compile(r",? \(?whichever (?:(?:comes|occurs|is) )?first\)?$", re.IGNORECASE)
_BRACKETS = re.compile(r"(.*?)[ _]?[(\[](?:in )?(.+)[)\]]")
_BREAKS = re.compile(r",? in |_in_|, ?|[ _]|(?=[/%])", re.IGNORECASE)
_LONGEST, _MOST_COUNTS = 200, 100


class Units:
    """Reads quantities as numbers in `time_unit`.

    `usage` relates counts to the calendar or to each other, as {"FH": "3000 per year",
    "FC": "0.5 per FH"}. A fault in it raises an `InputError` whose key is the count's name.
    """

    def __init__(self, time_unit: str = "h", usage: Mapping[str, Any] | None = None) -> None:
        self.time_unit, self.usage = time_unit, dict(usage or {})
        self._own = name_of(time_unit)
        self._counts = {name_of(name): name for name in (*FLIGHT.values(), time_unit, *self.usage)}
        self._links: dict[str, tuple[str, Fraction]] = {}
        for name, text in self.usage.items():
            try:
                self._link(name_of(name), text)
            except ValueError as error:
                raise InputError(printable(name), error) from None

    def time(self, value: float | str) -> float:
        """Of several, as in "600 FH or 4 months", the one that comes first."""
        return self.read(value, "time")

    def rate(self, value: float | str) -> float:
        return self.read(value, "rate")

    def discount_rate(self, value: float | str) -> float:
        """The continuous rate. A percentage is effective: "5 %/year" is ln 1.05 a year."""
        return self.read(value, "discount")

    def share(self, value: float | str) -> float:
        return self.read(value, "share")

    def read(self, value: float | str, kind: Kind) -> float:
        """`value` in `time_unit`. A number, or text without a unit, is taken as it is."""
        if not isinstance(value, str):
            return float(value)
        several = _OR.split(_FIRST.sub("", tidy(value))) if kind == "time" else [value]
        found = []
        for text in several:
            if len(value) > _LONGEST or not (parts := split(text)):
                raise ValueError(f"must be {_WANTED[kind]}, not {_quoted(value)}")
            if len(several) > 1 and not parts[1]:
                raise ValueError(f"{_quoted(value)} needs a unit on each of its times")
            if (amount := _number(parts[0])) is None:
                raise ValueError(f"cannot read {_quoted(value)}; write numbers as 10000 or 0.5")
            found.append(self._convert(amount, parts[1], kind, text))
        return min(found)

    def factor(self, unit: str, kind: Kind) -> float:
        """What turns a number in `unit` into one in `time_unit`. Discounting has no factor."""
        assert kind != "discount"
        return self._convert(1.0, unit, kind, unit)

    def length(self, unit: str) -> float | None:
        """How long one `unit` is, in `time_unit`; None if they do not convert."""
        length = self._length(name_of(unit))
        return None if length is None else _float(length)

    def kind_of(self, unit: str) -> Kind | None:
        """Time, rate or share, even where the usage is missing; None for an unknown unit."""
        parts = self._parse(unit)
        known = parts.power == 0 or parts.name in HOURS or parts.name in self._counts
        return _KINDS[parts.power] if known and unit and name_of(parts.counted) in _EVENTS else None

    def time_unit_in(self, unit: str) -> str | None:
        """The time in a time or a rate, spelt as a `time_unit`; None if there is no known one."""
        name = self._parse(unit).name
        if name in HOURS:
            return "h" if name == "hour" else f"{name}s"
        return FLIGHT.get(name) or self._counts.get(name) or None

    def heading(self, text: str) -> tuple[str, str]:
        """The name in a table's heading and its unit; either may be empty.

        What stands in closing brackets is given as the unit even if it is none that is known, as
        is an ambiguous `m`, so that it is never dropped unseen: ask `kind_of`.
        """
        text = tidy(text)
        if len(text) > _LONGEST:
            return text, ""
        if bracketed := _BRACKETS.fullmatch(text):
            return bracketed[1], bracketed[2].strip()
        if len(text) > 1 and self.kind_of(text) and not self._parse(text).counted.isalpha():
            return "", text
        for gap in _BREAKS.finditer(text, 1):
            name, unit = text[: gap.start()], text[gap.end() :].replace("_", " ")
            is_label = len(unit) == 1 and (unit in "aA" or (gap[0] == " " and unit not in "h%"))
            if not is_label and (self.kind_of(unit) or unit in ("m", "M")):
                return name, unit
        return text, ""

    def _parse(self, unit: str) -> Unit:
        """A label such as "1000 km" is taken whole."""
        return Unit(1, self._own) if name_of(unit) == self._own else parse(unit)

    def _convert(self, amount: float, unit: str, kind: Kind, text: str) -> float:
        if not unit:
            return amount
        parts, quoted = self._parse(unit), _quoted(text)
        if parts.power and not (parts.name in HOURS or parts.name in self._counts):
            raise ValueError(self._unknown(parts.name, kind, quoted))
        if parts.power != _POWERS[kind]:
            raise ValueError(f"must be {_WANTED[kind]}, but {quoted} is a {_KINDS[parts.power]}")
        if name_of(parts.counted) not in _COUNTED.get(kind, {""}):
            raise ValueError(f"must be {_WANTED[kind]}, not {quoted}")
        if (length := self._length(parts.name) if parts.power else Fraction(1)) is None:
            raise ValueError(self._missing(parts.name, quoted))
        if not 1e-200 < abs(amount) < 1e200:  # 0, or for the caller's limits to refuse
            return amount
        exact = Fraction(repr(amount)) * parts.size  # so that "0.1 year" is 876 h to the last bit
        if kind == "discount" and parts.counted and exact > -1:
            exact = Fraction(math.log1p(exact))
        return _float(exact * (parts.span * length) ** parts.power)

    def _root(self, name: str) -> tuple[str, Fraction]:
        """The clock that `name` goes back to, and how much of that clock one `name` is."""
        if name in HOURS:
            return CALENDAR, HOURS[name]
        if name not in self._links:
            return name or "no unit", Fraction(1)
        other, length = self._links[name]
        clock, size = self._root(other)
        return clock, size * length

    def _length(self, name: str) -> Fraction | None:
        (clock, size), (own_clock, own_size) = self._root(name), self._root(self._own)
        return size / own_size if clock == own_clock else None

    def _link(self, name: str, text: Any) -> None:
        if name in HOURS or not re.fullmatch(r"[^\W\d][\w -]+|[^\W\dm]", name):
            raise ValueError("is not the name of a count; use one such as FH, FC or starts")
        if len(self._links) == _MOST_COUNTS:
            raise ValueError(f"is one count too many; the limit is {_MOST_COUNTS}")
        if name in self._links:
            raise ValueError("is given twice, in different spellings; keep one")
        digits, unit = (split(text[:_LONGEST]) if isinstance(text, str) else None) or ("", "")
        parts, amount = parse(unit), _number(digits)
        counted = {"", name, "hour"} if name == "fh" or "hour" in name else {"", name}
        if parts.power != -1 or name_of(parts.counted) not in counted:
            raise ValueError(
                f'must say how many in a time, as "3000 per year", not {_quoted(text)}'
            )
        if amount is None or not 1e-20 < amount < 1e20:
            raise ValueError(f"needs a number above 0, written as 3000 or 0.5, not {_quoted(text)}")
        if parts.name not in HOURS and parts.name not in self._counts:
            raise ValueError(self._unknown(parts.name, "rate", _quoted(text)))
        if self._root(parts.name)[0] == name:
            raise ValueError('is defined by itself; relate it to the calendar, as "3000 per year"')
        self._links[name] = parts.name, parts.span / (Fraction(repr(amount)) * parts.size)
        clock, hours = self._root("fh")
        if clock == CALENDAR and hours < 1:
            raise ValueError(
                "gives more flight hours than a year has hours; count those of one unit"
            )

    def _unknown(self, name: str, kind: Kind, quoted: str) -> str:
        if name == "m":
            return f"the m in {quoted} could be minutes or months; write min or months"
        if kind == "share":
            return f"must be {_WANTED[kind]}, not {quoted}"
        counts = [printable(count) for key, count in self._counts.items() if key not in HOURS]
        known = ", ".join(["h", "days", "weeks", "months", "years", *filter(None, counts)])
        return f"{quoted} has an unknown unit; use {known}, or a count that the usage names"

    def _missing(self, name: str, quoted: str) -> str:
        loose = [clock for x in (name, self._own) if (clock := self._root(x)[0]) != CALENDAR]
        if not self._own:
            return f'{quoted} needs a time_unit to be converted to, such as "h"'
        wanted = " and ".join(f'{printable(self._counts[x])} = "... per year"' for x in loose)
        hint = (
            ", or write FH if these are flight hours" if (name, self._own) == ("hour", "fh") else ""
        )
        target = printable(self.time_unit)
        fix = f"give {wanted} under [usage]{hint}"
        return f"{quoted} cannot be converted to {target} without the usage; {fix}"


def _float(exact: Fraction) -> float:
    """What is too large is infinite, for the caller's limits to refuse."""
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def _number(digits: str) -> float | None:
    """A comma is refused: 1,500 is one number in London and another in Paris."""
    try:
        return float(digits.replace(" ", ""))
    except ValueError:
        return None


def _quoted(value: Any) -> str:
    text = printable(str(value).strip()[:60])
    return f'"{text}"' if isinstance(value, str) else text
