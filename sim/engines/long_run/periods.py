"""The time after which all of a scenario's planned dates repeat."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from sim.scenario import Piecewise, Scenario
from sim.scenario.limits import SAME_INSTANT
from sim.scenario.long_run import final_interval

_MOST_REPEATS = 4000  # of the shortest interval, in a common period that is used as it is
_PHASES = 1000  # at least, that stand for all those of intervals which never line up


class Period(NamedTuple):
    length: float | None
    """None if nothing goes by dates."""
    settings: dict[str, Any]
    """Intervals that were moved a little, so that they have a common period."""
    tolerance: float
    """A bound on the relative error that moving them makes."""


class _Family(NamedTuple):
    """Intervals that line up, by their keys, and their common period."""

    intervals: dict[str, float]
    period: float


def common_period(scenario: Scenario, *, with_age: bool) -> Period:
    """`with_age` says that restorations by age come at a fixed pace, and so count as dates.

    Intervals that never line up meet at every phase, evenly. So each is moved to a nearby value
    with which it meets the others at a thousand or more evenly spread phases.
    """
    families = _families(scenario, with_age)
    if not families:
        return Period(None, {}, 0.0)
    length, tolerance = families[0].period, 0.0
    settings: dict[str, Any] = {}
    channels = sum(part.voting.channels for part in scenario.components.values())
    counts = [1]  # how often each family repeats within the period
    for family in families[1:]:
        fewest = math.ceil(_PHASES * family.period / length)
        options = [
            _nearest_coprime(repeats * length / family.period, repeats * math.lcm(*counts), repeats)
            for repeats in range(fewest, 2 * fewest)
        ]
        error, count, repeats = min(options)
        length, counts = repeats * length, [*(repeats * each for each in counts), count]
        stretch = length / count / family.period
        settings |= {key: interval * stretch for key, interval in family.intervals.items()}
        if scenario.load and "load.period" in family.intervals:
            settings["load.times"] = [time * stretch for time in scenario.load.times]
        # Time down grows at most as the interval to the power of the channels.
        tolerance += (channels + 1) * error + 1 / count
    return Period(length, settings, tolerance)


def _nearest_coprime(ratio: float, other: int, repeats: int) -> tuple[float, int, int]:
    """The relative error and value of the nearest count with no factor of `other`; `repeats`."""
    near = range(max(round(ratio) - 30, 1), round(ratio) + 31)
    count = min((k for k in near if math.gcd(k, other) == 1), key=lambda k: abs(k - ratio))
    return abs(count / ratio - 1), count, repeats


def _families(scenario: Scenario, with_age: bool) -> list[_Family]:
    """The first family is never moved: that of a seasonal demand, or else the longest."""
    families: list[_Family] = []
    for key, interval, period in _intervals(scenario, with_age):
        for place, family in enumerate(families):
            ratio = Fraction(period / family.period).limit_denominator(_MOST_REPEATS)
            joint = family.period * ratio.numerator
            lines_up = math.isclose(ratio, period / family.period, rel_tol=SAME_INSTANT / 10)
            shortest = min(interval, *family.intervals.values())
            if lines_up and joint <= max(_MOST_REPEATS * shortest, family.period, period):
                families[place] = _Family(family.intervals | {key: interval}, joint)
                break
        else:
            families.append(_Family({key: interval}, period))
    return sorted(families, key=lambda x: ("demand.period" not in x.intervals, -x.period))


def _intervals(scenario: Scenario, with_age: bool) -> list[tuple[str, float, float]]:
    """Each key that sets a pace, its value, and the period of all that goes by it."""
    found = [
        (scenario.key_of(name, key), interval, period)
        for name, part in scenario.components.items()
        for key, interval, period in _own_intervals(part, with_age)
    ]
    for table, law in _stepwise(scenario).items():
        if law.period:
            found.append((f"{table}.period", law.period, law.period))
    return found


def _stepwise(scenario: Scenario) -> dict[str, Piecewise]:
    """What changes in steps on the scenario's clock, by its table."""
    demand, load = scenario.demand and scenario.demand.law, scenario.load and scenario.load.ageing
    return {k: x for k, x in (("demand", demand), ("load", load)) if isinstance(x, Piecewise)}


def _own_intervals(part: Scenario, with_age: bool) -> Iterator[tuple[str, float, float]]:
    work = part.restoration
    for place, table in enumerate(part.inspection, 1):
        phase = f"phases.{len(table.phases)}." if table.phases else ""
        interval = final_interval(table)
        assert interval is not None
        count = work.after_inspections if work and place == 1 else None
        yield f"inspection.{place}.{phase}interval", interval, interval * (count or 1)
    if work and work.interval:
        yield "restoration.interval", work.interval, work.interval
    if work and work.age and with_age:
        yield "restoration.age", work.age, work.age


def start_of_pattern(scenario: Scenario) -> float:
    """The time from which dates, demands and the load follow their period, which may be 0."""
    starts = [0.0]
    for table in (x for part in scenario.components.values() for x in part.inspection):
        starts += [phase.until or 0.0 for phase in table.phases or ()]
        if table.first and table.first != table.interval:
            starts.append(table.first)
    starts += [law.times[-1] for law in _stepwise(scenario).values() if not law.period]
    return max(starts)
