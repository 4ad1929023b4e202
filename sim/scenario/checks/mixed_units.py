"""Bare numbers that look as if they were meant in another unit than `time_unit`."""

import math
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from sim.scenario.laws import Law
from sim.scenario.messages import shown
from sim.scenario.schema.quantities import Stated, as_numbers
from sim.scenario.schema.scenario_tables import ScenarioTables, label
from sim.scenario.schema.tables import Failure

_LONG_LIFE = 10_000  # a life of more units of time than this is usually one in hours
_NOTHING_FAILS = 1e6  # horizons in one life
_ALWAYS_FAILED = 20  # lives in one interval


def mixed_units(scenario: ScenarioTables) -> Iterator[str]:
    """At most one caution about times, and one about discounting."""
    unit = scenario.time_unit or "time_unit"
    if doubt := doubt_about_times(scenario):
        yield (
            f"the units may be mixed: {doubt}. Numbers without a unit are in {unit}; write each "
            'time and rate with its own, as in "4 years" or "2e-6 per hour"'
        )
    rate, year = scenario.costs.discount_rate, scenario.units.length("year")
    if not isinstance(rate, Stated) and rate * (year or 0.0) > 1:
        yield (
            f"costs.discount_rate is {shown(rate)} per {unit}, far above any yearly rate; write it "
            'with its unit, as in "5 %/year"'
        )


def doubt_about_times(scenario: ScenarioTables) -> str | None:
    return next(_doubts(scenario, scenario.time_unit or "time_unit"), None)


def _doubts(scenario: ScenarioTables, unit: str) -> Iterator[str]:
    weakest = {name: _weakest(alone) for name, alone in scenario.components.items()}
    day = scenario.units.length("day")

    def in_doubt(time: float, mode: Failure) -> bool:
        return not as_numbers(mode.onset.to_dict())[1] or not isinstance(time, Stated)

    def too_short(time: float, life: float, months: int, lives: int) -> bool:
        """Whether it is small enough to count months or years, beside a life in hours."""
        typed = not isinstance(time, Stated) and (2 * time).is_integer()  # no search found it
        small = time <= months and (typed or (day or 1) < 1)
        return small and max(_LONG_LIFE, lives * time) < life < math.inf

    def facts(key: str, time: float, life: float) -> str:
        return f"{key} is {time:,.6g} {unit} and a typical life {float(f'{life:.2g}'):,g} {unit}"

    life, mode = min(weakest.values(), key=itemgetter(0))
    if life < math.inf and not isinstance(end := scenario.horizon, str) and in_doubt(end, mode):
        oldest = float(np.max(scenario.fleet.initial_age))
        last = end + oldest if oldest else end
        if life > _NOTHING_FAILS * last or too_short(last, life, months=360, lives=300):
            yield f"{facts('horizon', end, life)}, so almost nothing can fail"
    longest: dict[tuple[float, str], list[tuple[float, Failure]]] = {}
    shortest = []
    for name, alone in scenario.components.items():
        intervals = sorted(
            (table.interval, scenario.key_of(name, f"{label(alone, 'inspection', i)}.interval"))
            for i, table in enumerate(alone.inspection)
            if table.interval
        )
        if intervals:
            longest.setdefault(intervals[-1], []).append(weakest[name])
            shortest.append((*intervals[0], weakest[name][1]))
    for (time, key), served in longest.items():  # a shared interval suits the weakest it serves
        life, mode = min(served, key=itemgetter(0))
        if time != day and too_short(time, life, months=60, lives=2000) and in_doubt(time, mode):
            yield f"{facts(key, time, life)}, so almost nothing can fail between inspections"
    for time, key, mode in shortest:
        if mode.hidden and mode.diagnostic_coverage < 1:
            life = _life(mode, 1 / (1 - mode.diagnostic_coverage))
            if time > _ALWAYS_FAILED * life and in_doubt(time, mode):
                yield f"{facts(key, time, life)}, so units are failed nearly all the time"


def _weakest(component: ScenarioTables) -> tuple[float, Failure]:
    """The shortest typical life, and the mode that has it."""
    return min(((_life(mode), mode) for mode in component.failure), key=itemgetter(0))


def _life(mode: Failure, failures: float = 1.0) -> float:
    """About the age at which so many failures are expected."""
    return _age_at(mode.onset, failures) + (_age_at(mode.law, 1.0) if mode.defect else 0.0)


def _age_at(law: Law, level: float) -> float:
    law = law.compiled_as()
    with np.errstate(all="ignore"):
        return float(law.inverse(np.array(law.numbers(), float), 0, level))
