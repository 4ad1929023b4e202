"""Keys that are times, rates or fractions, and so can be given as text with a unit.

A field declares its kind by its type. The value becomes a number in the scenario's `time_unit`
which remembers its text, so that it is read anew if `time_unit` or the usage changes.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from sim.errors import InputError
from sim.scenario.messages import Problems, dotted, fold, shown
from sim.scenario.schema.values import bounded, items, non_negative, number, positive
from sim.units import Kind, Units, has_unit, split
from sim.units.spelling import FLIGHT, name_of, tidy

_HOURS = Units()
_READING: ContextVar[tuple[Units, Kind | None]] = ContextVar("reading", default=(_HOURS, "time"))


class Stated(float):
    """A number that was given as `text`, with a unit. Arithmetic on it gives plain floats."""

    text: str


@contextmanager
def reading(units: Units, drawn: Kind | None = "time") -> Iterator[None]:
    """Tables made within are read in these units; others are read in hours.

    `drawn` is what laws draw: times, unless they describe an uncertain input of another kind.
    """
    token = _READING.set((units, drawn))
    try:
        yield
    finally:
        _READING.reset(token)


def converted(value: Any, kind: Kind | None, units: Units) -> Any:
    """A quantity as a `Stated` number. Any other value is left for the key's own check."""
    text = value.text if isinstance(value, Stated) else value
    if not has_unit(text):
        return value
    if kind is None:
        raise ValueError(f"is no time, rate or fraction, so it cannot be {shown(text)}")
    result = Stated(number(units.read(text, kind)))
    result.text = tidy(text)
    return result


@dataclass(frozen=True)
class Quantity:
    """The check of a field that has this kind."""

    kind: Kind
    check: Callable[[Any], float]

    def __call__(self, value: Any, units: Units | None = None) -> float:
        if type(value) is float:
            return self.check(value)
        usual, drawn = _READING.get()
        kind = self.kind if drawn == "time" else drawn if self.kind == "time" else None
        value = converted(value, kind, units or usual)
        checked = self.check(value)
        return value if isinstance(value, Stated) else checked


def one_reading(values: Sequence[Any]) -> Sequence[Any]:
    """Refuse a list such as 3, 6, 12 months, whose bare numbers look as if they share its unit."""
    stated = [value for value in values if isinstance(value, Stated) and value > 0]
    bare = [x for x in values if type(x) in (int, float) and x > 0] if stated else []
    for value in stated[-1:]:
        digits, unit = split(value.text) or ("", "")
        written = float(digits.replace(" ", ""))
        for x in bare:
            if abs(math.log(x / written)) < abs(math.log(x / value)):
                problem = f"{shown(x)} has no unit, but {shown(value.text)} has"
                example = shown(f"{shown(x)} {unit}")
                raise InputError("", problem, f"give each value its own, as in {example}")
    return values


time = Quantity("time", positive)
time_or_zero = Quantity("time", non_negative)

Time = Annotated[float, PlainValidator(time)]
TimeOrZero = Annotated[float, PlainValidator(time_or_zero)]
Rate = Annotated[float, PlainValidator(Quantity("rate", non_negative))]
DiscountRate = Annotated[float, PlainValidator(Quantity("discount", non_negative))]
PricePerTime = Annotated[float, PlainValidator(Quantity("price", non_negative))]
Ratio = Annotated[float, PlainValidator(Quantity("share", non_negative))]
Probability = Annotated[
    float, PlainValidator(Quantity("share", bounded("from 0 to 1", lambda x: 0 <= x <= 1)))
]
Times = Annotated[tuple[Time, ...], BeforeValidator(items), AfterValidator(one_reading)]
TimesOrZero = Annotated[tuple[TimeOrZero, ...], BeforeValidator(items), AfterValidator(one_reading)]
Rates = Annotated[tuple[Rate, ...], BeforeValidator(items), AfterValidator(one_reading)]


def declared(field: Any) -> Iterator[Any]:
    """All that a field's type is made of: classes, and the functions that check it."""
    pending = [field.annotation, *field.metadata]
    while pending:
        part = pending.pop()
        pending += get_args(part)
        yield part.func if isinstance(part, PlainValidator) else part


def kind_of_field(field: Any) -> Kind | None:
    return next((part.kind for part in declared(field) if isinstance(part, Quantity)), None)


def usage_pairs(value: Any) -> tuple[tuple[str, str], ...]:
    """A valid [usage], with each count's name in one spelling."""
    if not isinstance(value, Mapping):
        raise ValueError(f'must be a table such as {{FH = "3000 per year"}}, not {shown(value)}')
    given = {str(name): text for name, text in value.items() if text is not None}
    Units("h", given)
    return tuple(sorted((FLIGHT.get(name_of(k), fold(k)), tidy(x)) for k, x in given.items()))


def all_bare(items: Iterable[Any]) -> bool:
    """Whether all are floats without a unit. A tabulated law has too many to look at one by one."""
    return set(map(type, items)) == {float}


def rewritten(
    keys: Any, change: Callable[[str, Any], Any], path: str = "", *, bare_too: bool = True
) -> Any:
    """A copy of dicts and lists, with `change(dotted key, value)` for each single value."""
    inner = partial(rewritten, bare_too=bare_too)
    if isinstance(keys, Mapping):
        return {k: inner(x, change, dotted(path, str(k))) for k, x in keys.items()}
    if isinstance(keys, list):
        if not bare_too and all_bare(keys):
            return list(keys)
        return [inner(x, change, f"{path}.{k}") for k, x in enumerate(keys, 1)]
    return change(path, keys)


def as_numbers(keys: Any) -> tuple[Any, dict[str, Any]]:
    """The keys with plain numbers, and by dotted key the text that each stood for."""
    stated: dict[str, Any] = {}

    def note(key: str, value: Any) -> Any:
        if not isinstance(value, Stated):
            return value
        stated[key] = {"text": value.text, "value": float(value)}
        return float(value)

    return rewritten(keys, note, bare_too=False), stated


def with_texts(keys: Any, stated: Any) -> Any:
    """Undo `as_numbers`, but for the numbers that have been changed since."""
    notes = stated.values() if isinstance(stated, Mapping) else [None]
    if not all(isinstance(x, Mapping) and x.keys() == {"text", "value"} for x in notes):
        raise Problems([("stated", "is written by dormant, and is damaged", "remove it")])

    def restore(key: str, value: Any) -> Any:
        same = key in stated and type(value) in (int, float) and stated[key]["value"] == value
        return stated[key]["text"] if same else value

    return rewritten(keys, restore)
