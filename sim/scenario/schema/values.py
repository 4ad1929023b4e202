"""The kinds of single value that a key can take. Nothing is converted from another kind."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from sim.errors import InputError
from sim.scenario.messages import fold, shown, suggestion
from sim.scenario.size_limits import LARGEST, SMALLEST


def number(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise ValueError(f"must be a number, not {shown(value)}")
    if value != value or value in (math.inf, -math.inf):
        raise ValueError(f"must be a finite number, not {value}")
    size = abs(value if isinstance(value, int) else float(value))
    if size > LARGEST:
        raise InputError("", "is too large", f"the limit is {LARGEST:g}")
    if 0 < size < SMALLEST:
        raise InputError("", "is too close to 0", f"the limit is {SMALLEST:g}")
    return float(value) + 0.0  # turns -0.0 into 0.0


def bounded(wanted: str, holds: Callable[[float], bool]) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        if not holds(result := number(value)):
            raise ValueError(f"must be {wanted}, not {shown(result)}")
        return result

    return check


positive = bounded("above 0", lambda x: x > 0)
non_negative = bounded("0 or more", lambda x: x >= 0)


def whole(low: int, high: int) -> PlainValidator:
    wanted = f"a whole number from {low} to {high:,}"
    check = bounded(wanted, lambda x: x.is_integer() and low <= x <= high)
    return PlainValidator(lambda value: int(check(value)))


def word(value: Any, choices: Iterable[str], kind: str) -> str:
    """One of `choices`, given in any letter case."""
    if not isinstance(value, str):
        raise InputError("", f"must be a word, not {shown(value)}", suggestion("", choices))
    if fold(value) not in choices:
        raise InputError("", f"unknown {kind} {shown(value)}", suggestion(value, choices))
    return fold(value)


def one_of(*choices: str, kind: str) -> PlainValidator:
    return PlainValidator(lambda value: word(value, choices, kind))


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def items(value: Any) -> tuple[Any, ...]:
    if not is_list(value):
        raise ValueError(f"must be a list in [brackets], not {shown(value)}")
    if len(value) == 0:
        raise ValueError("must not be empty")
    return tuple(value)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"must be true or false, not {shown(value)}")
    return bool(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotes, not {shown(value)}")
    if any("\ud800" <= char <= "\udfff" for char in value):
        raise ValueError("is not valid Unicode text")
    return str(value)


def _name(value: Any) -> str:
    if not (name := _text(value).strip()):
        raise ValueError("must not be empty")
    return name


Number = Annotated[float, PlainValidator(number)]
Positive = Annotated[float, PlainValidator(positive)]
NonNegative = Annotated[float, PlainValidator(non_negative)]
Flag = Annotated[bool, PlainValidator(_flag)]
Text = Annotated[str, PlainValidator(_text)]
Name = Annotated[str, PlainValidator(_name)]
