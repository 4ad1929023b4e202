"""The intervals at which a scenario's dates go on for ever, and the keys that set them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from sim.scenario import Duration, Inspection, Piecewise, Scenario
from sim.scenario.checks.long_run import final_interval
from sim.scenario.size_limits import MAX_DATES, SAME_INSTANT


@dataclass(eq=False)
class Pace:
    """All that goes by one interval."""

    interval: float
    times: dict[str, Any] = field(default_factory=dict)
    """By their keys, the times that must be stretched together to move it."""
    components: set[str] = field(default_factory=set)
    durations: list[Duration] = field(default_factory=list)
    """Of the work that takes a channel out of service on its dates."""
    shortest_season: float | None = None
    """If demands or the load go by it."""
    dates: int = 0
    """How many are planned in each interval."""
    counted_in: list[float] = field(default_factory=list)
    """The intervals of the inspections that restorations at this pace are counted in."""

    def stretched(self, factor: float) -> dict[str, Any]:
        return {
            key: [x * factor for x in time] if isinstance(time, tuple) else time * factor
            for key, time in self.times.items()
        }


def ratio(longer: float, shorter: float) -> Fraction | None:
    """That of two intervals, if their dates line up as closely as the engines can tell."""
    found = Fraction(longer / shorter).limit_denominator(MAX_DATES // 10)
    return found if math.isclose(found, longer / shorter, rel_tol=SAME_INSTANT) else None


def paces_of(scenario: Scenario, *, with_age: bool) -> list[Pace]:
    """From the longest down, so that the order of components and tests is of no account.

    `with_age` says that restorations by age come at a fixed pace, and so count as dates.
    """
    paces: list[Pace] = []

    def at(interval: float) -> Pace:
        for pace in paces:
            if math.isclose(pace.interval, interval, rel_tol=SAME_INSTANT):
                return pace
        paces.append(Pace(interval))
        return paces[-1]

    for name, part in scenario.components.items():
        for interval, times, duration, dates in _plans(part, with_age):
            pace = at(interval)
            pace.times |= {scenario.key_of(name, key): time for key, time in times.items()}
            pace.components.add(name)
            pace.dates += dates
            if duration and scenario.clock == "calendar":
                pace.durations.append(duration)
        if part.restoration and (count := part.restoration.after_inspections):
            interval = _interval(part.inspection[0])
            at(count * interval).counted_in.append(at(interval).interval)
    for table, law in stepwise(scenario).items():
        if law.period:
            pace = at(law.period)
            pace.times[f"{table}.period"] = law.period
            if table == "load" and scenario.load:
                pace.times["load.times"] = tuple(scenario.load.times)
            ends = (*law.times[1:], law.period)
            seasons = [end - start for start, end in zip(law.times, ends, strict=True)]
            pace.shortest_season = min(pace.shortest_season or math.inf, *seasons)
    return sorted(paces, key=lambda pace: -pace.interval)


def stepwise(scenario: Scenario) -> dict[str, Piecewise]:
    """What changes in steps on the scenario's clock, by its table."""
    demand = scenario.demand and scenario.demand.law
    load = scenario.load and scenario.load.ageing
    return {k: x for k, x in (("demand", demand), ("load", load)) if isinstance(x, Piecewise)}


def _plans(
    part: Scenario, with_age: bool
) -> Iterator[tuple[float, dict[str, float], Duration, int]]:
    """The interval of each table of a component, its times, its duration and its dates."""
    rounds = part.voting.channels if part.voting.stagger else 1
    for place, table in enumerate(part.inspection, 1):
        times = {f"inspection.{place}.{key}": time for key, time in _times(table).items()}
        yield _interval(table), times, table.duration if table.offline else 0.0, rounds
    if not (work := part.restoration):
        return
    if work.after_inspections:
        yield work.after_inspections * _interval(part.inspection[0]), {}, work.duration, 1
    elif work.interval:
        yield work.interval, {"restoration.interval": work.interval}, work.duration, 1
    elif work.age and with_age:
        yield work.age, {"restoration.age": work.age}, work.duration, 1
    elif (age := work.age) and part.inspection:
        # It counts from renewals on inspection dates, so it moves with those that it best fits.
        fits = {x: ratio(age, x) for x in map(_interval, part.inspection)}
        _, interval = min((fit.denominator if fit else math.inf, x) for x, fit in fits.items())
        yield interval, {"restoration.age": age}, 0.0, 0


def _interval(table: Inspection) -> float:
    interval = final_interval(table)
    assert interval is not None
    return interval


def _times(table: Inspection) -> dict[str, float]:
    """All of a plan's times, since the early ones decide how its later dates meet others."""
    times = {"interval": table.interval}
    if table.first != table.interval:
        times["first"] = table.first
    for place, phase in enumerate(table.phases or (), 1):
        times[f"phases.{place}.until"] = phase.until
        times[f"phases.{place}.interval"] = phase.interval
    return {key: time for key, time in times.items() if time}
