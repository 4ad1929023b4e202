"""How long a scenario takes to forget how it started, and to come to its next renewal.

The times are rough and lean long. They size the simulation only: the run itself measures what a
warm-up has left, and counts the cycles that did not end in time.
"""

import math
from fractions import Fraction

from sim.mechanisms.base import Settling
from sim.mechanisms.catalogue import delays, in_use, work_runs_over
from sim.mechanisms.failures import time_to_find, time_to_see
from sim.mechanisms.spans import DECAYS, span
from sim.scenario import Scenario
from sim.scenario.checks.long_run import (
    final_interval,
    restoration_gap,
    slowest_ageing,
    ways_to_repair,
)
from sim.scenario.size_limits import SAME_INSTANT

_MOST_CYCLES = 200
_FEW_SEEN = 0.05  # of defects: below it, the chance that one is seen is too rough to go by


def _work_time(scenario: Scenario, level: float) -> float:
    """How long lateness and work on the calendar clock can go on."""
    parts = scenario.components.values()
    return max(sum(span(time).lasting(level) for time in delays(part)) for part in parts)


def _settling(part: Scenario, whole: Scenario, *, of_fleet: bool) -> Settling:
    """That of the slowest mechanism, among those that couple the fleet's units or the others."""
    found = [
        mechanism.settling(part, whole)
        for mechanism, _ in in_use(part)
        if mechanism.settling and bool(mechanism.couples_units) == of_fleet
    ]
    return Settling(max((x.time for x in found), default=0.0), sum(x.error for x in found))


def _fleet_settling(scenario: Scenario) -> float:
    return max(_settling(x, scenario, of_fleet=True).time for x in scenario.components.values())


def warm_up(scenario: Scenario) -> Settling:
    """The fleet settles once its components have."""
    time = error = 0.0
    for part in scenario.components.values():
        own = _settling(part, scenario, of_fleet=False)
        time = max(time, own.time + 2 * _work_time(part, 1.5 * DECAYS))
        error += own.error
    return Settling(time + _fleet_settling(scenario), error)


def warm_up_cycles(scenario: Scenario, length: float) -> int:
    """How many cycles of this length it takes for the work that runs over between them to settle.

    A cycle hands on a fraction of any error, about as large as that of it which the work takes.
    """
    if not work_runs_over(scenario):
        return 1
    handed_on = min(max(2 * _work_time(scenario, 1.0) / length, 1e-9), 0.75)
    backlog = _work_time(scenario, DECAYS) + _fleet_settling(scenario)
    return min(max(round(5 / -math.log(handed_on)), 1) + int(backlog / length), _MOST_CYCLES)


def time_to_renewal(scenario: Scenario, level: float) -> tuple[float, float]:
    """About the mean time between fresh starts, and one beyond which lies exp(-level) of all.

    With inspections, only a renewal on one of their dates is a fresh start.
    """
    age = restoration_gap(scenario) or math.inf
    slowness = 1 / slowest_ageing(scenario)
    work = _work_time(scenario, level)
    if not scenario.repairs_can_renew or len(scenario.failure) * scenario.voting.channels > 1:
        return age, age + work
    mode = scenario.failure[0]
    life = span(mode.onset, age)

    def wait(level: float) -> float:
        if mode.defect and scenario.inspection:
            return time_to_see(scenario, 0, level)
        delay = span(mode.law).lasting(level) * slowness if mode.defect else 0.0
        return delay + time_to_find(scenario, 0, level, scenario)

    mean = min(life.mean * slowness + wait(1.0), age)
    longest = min(life.lasting(level) * slowness + wait(level), age) + work
    chance = 1.0  # that a life ends in a fresh start
    if scenario.inspection:
        by_inspection, *between_dates = (rate for rate, _ in ways_to_repair(scenario, 0))
        chance = by_inspection / (by_inspection + sum(between_dates))
        if age < math.inf:
            interval = final_interval(scenario.inspection[0]) or math.inf
            ratio = Fraction(age / interval).limit_denominator(1000)
            lines_up = math.isclose(ratio, age / interval, rel_tol=SAME_INSTANT / 10)
            on_date = 1 / ratio.denominator if lines_up else 0.0
            seen = life.chance_within(age / slowness) * min(age / interval, 1.0) / 2
            chance *= max(on_date, seen)
    if not chance or (mode.defect and chance < _FEW_SEEN):
        return math.inf, math.inf
    return mean / chance, longest + level * mean * (1 / chance - 1)
