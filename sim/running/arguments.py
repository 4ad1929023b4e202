"""Checks on the arguments that simulations and studies share."""

import math
import secrets
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from sim.errors import InputError
from sim.scenario import Scenario
from sim.scenario.schema.quantities import converted, one_reading
from sim.scenario.schema.values import is_number
from sim.scenario.size_limits import LONG_RUN, SAME_INSTANT
from sim.units import Kind, Units

T = TypeVar("T")

MAX_REPLICATIONS = 10**13  # the generator's counter has 44 bits for them
MAX_SEED = 2**63 - 1
MAX_CHOSEN_TIMES = 10_000


def checked(name: str, check: Callable[[Any], T], value: Any) -> T:
    """An argument, held to one of the checks in `sim.scenario.schema.values`."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(name, error) from None


def whole(name: str, value: Any, least: int, most: int) -> int:
    if not (is_number(value) and least <= value <= most and value == int(value)):
        raise InputError(name, f"must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def quantities(name: str, values: Iterable[Any], kind: Kind | None, units: Units) -> list[Any]:
    """The values, with each that has a unit as a number. The others are left as they are."""
    try:
        return list(one_reading([converted(value, kind, units) for value in values]))
    except ValueError as error:
        raise InputError(name, error) from None


def fraction(name: str, value: Any, example: float) -> float:
    (value,) = quantities(name, [value], "share", Units())
    if not (is_number(value) and 0 < value < 1):
        raise InputError(name, f"must lie between 0 and 1, as {example} does, not {value!r}")
    return float(value)


def one_or_several(given: Any) -> list[Any]:
    """An argument that takes a name or a list of them, or None for none."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def seed_or_drawn(seed: Any) -> int:
    return secrets.randbelow(10**9) if seed is None else whole("seed", seed, 0, MAX_SEED)


def splitting_wanted(rare_events: Any) -> bool | None:
    if rare_events not in (None, True, False):
        raise InputError("rare_events", f"must be True, False or None, not {rare_events!r}")
    return None if rare_events is None else bool(rare_events)


def check_progress(progress: Any) -> None:
    if progress is not None and not callable(progress):
        raise InputError("progress", "must be a function of (done, total)")


def scenario_only(scenario: Any) -> Scenario:
    if not isinstance(scenario, Scenario):
        given = type(scenario).__name__
        raise InputError(
            "scenario", f"must be a sim.Scenario, not a {given}", "sim.load reads a file"
        )
    return scenario


def chosen_times(at: Any, scenario: Scenario) -> tuple[float, ...]:
    horizon = scenario.end
    at = at.tolist() if hasattr(at, "tolist") else at
    times = list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    if times and horizon == math.inf:
        raise InputError("at", f'cannot go with horizon = "{LONG_RUN}"', "give a time")
    if len(times) > MAX_CHOSEN_TIMES:
        raise InputError("at", f"has {len(times):,} times, and the limit is {MAX_CHOSEN_TIMES:,}")
    times = quantities("at", times, "time", scenario.units)
    for time in times:
        if not (is_number(time) and 0 <= time <= horizon * (1 + SAME_INSTANT)):
            end, given = f"{horizon:g} {scenario.time_unit}", getattr(time, "text", time)
            raise InputError("at", f"times must lie from 0 to the horizon, {end}, not {given!r}")
    return tuple(map(float, times))
