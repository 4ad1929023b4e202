"""The allowance for long lives and durations that a sample is too small to have met."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sim.mechanisms.spans import Span, span
from sim.scenario import Duration, Scenario
from sim.scenario.checks.long_run import final_interval, final_load, restoration_gap, ways_to_repair

_SURELY_MET = 5  # draws expected
_COMMON = 0.05  # a chance above which no draw is rare
_MARGIN = 1.5  # since the chance of a rare draw is known only roughly


class _Draws(NamedTuple):
    law: Span
    rate: float
    """About how many a unit makes in a unit of time."""
    wait: float = 0.0
    """The time that comes with each anyway."""
    down_together: int = 0
    """If it is a time down: how many channels it takes for the component to be down."""


class Unseen:
    """For replications that each measure `length`."""

    def __init__(self, scenario: Scenario, length: float) -> None:
        self._draws = list(_draws(scenario))
        self._time = scenario.fleet.size * length

    def __call__(self, replications: int, time_down: float, forcing: float) -> float:
        """The relative error that may remain.

        `time_down` is that of a replication. `forcing` is how many times as often as in life
        they meet a failure, which is 1 without splitting.
        """
        error = 0.0
        for each in self._draws:
            count = each.rate * self._time * replications
            count = max(count, min(count * forcing, replications), _SURELY_MET / _COMMON)
            unseen = _MARGIN * each.law.unseen(_SURELY_MET / count, each.wait)
            if unseen and each.down_together:  # it can add no more time down than its own
                own = each.rate * self._time * (each.law.mean + each.wait)
                unseen *= min(each.down_together, own / time_down) if time_down else 0.0
            error += unseen
        return error


def time_in_rare_draws(scenario: Scenario) -> float:
    """The most that the longest thousandth of any lives or durations hold, over all the rest."""
    return max((x.law.unseen(1e-3, x.wait) for x in _draws(scenario)), default=0.0)


def failure_rate(scenario: Scenario) -> float:
    """About that of a unit whose repairs are perfect."""
    parts = scenario.components.values()
    return sum(life.rate for part in parts for life in _lives(part))


def _draws(scenario: Scenario) -> Iterator[_Draws]:
    for part in scenario.components.values():
        gap = restoration_gap(part) or math.inf
        lives = list(_lives(part))
        for index, (mode, life) in enumerate(zip(part.failure, lives, strict=True)):
            shares = [k for k, share in enumerate(part.shares) if share.mode == index]
            if any(repair.age_removed for k in shares for _, repair in ways_to_repair(part, k)):
                yield life
            if mode.defect and not any(part.shares[k].finders for k in shares):
                yield _Draws(span(mode.law, gap), life.rate, life.law.mean)
        if (device := part.control) and device.repair_delay and (works := span(device.law).mean):
            yield _Draws(span(device.repair_delay, gap), 1 / works, works / max(device.factor, 1))
        together = part.voting.channels - part.voting.needed + 1
        for time, rate, wait in _work(part, [life.rate for life in lives], gap):
            if time:
                yield _Draws(span(time), rate, wait, together)


def _lives(part: Scenario) -> Iterator[_Draws]:
    """Those of each mode, which restorations cut short."""
    load = final_load(part)
    oldest = (restoration_gap(part) or math.inf) * load
    for mode in part.failure:
        life = span(mode.onset, oldest)
        intervals = (final_interval(table) or 0.0 for table in part.inspection)
        wait = load * min(intervals, default=0.0) / 2 if mode.hidden else 0.0
        chance = life.chance_within(oldest) if oldest < math.inf else 1.0
        rate = part.voting.channels * load * chance / (life.mean + wait or math.inf)
        yield _Draws(life, rate, wait)


def _work(
    part: Scenario, failure_rates: list[float], gap: float
) -> Iterator[tuple[Duration, float, float]]:
    """Each time that keeps a failure hidden or a channel out of service, its rate and its wait."""
    tables = [(table, final_interval(table) or math.inf) for table in part.inspection]
    for table, interval in tables:
        yield table.jitter, 1 / interval, interval / 2
    if part.clock != "calendar":
        return
    for mode, rate in zip(part.failure, failure_rates, strict=True):
        yield mode.repair_duration, rate, 0.0
    failures = sum(failure_rates)
    for table, interval in tables:
        yield table.duration, 1 / interval, 0.0
        yield table.repair_duration, min(failures, 1 / interval), interval / 2
    if part.restoration:
        yield part.restoration.duration, 1 / gap, 0.0
    if part.demand:
        yield part.demand.repair_duration, failures, 0.0
    if part.resources and part.resources.lead_time:
        yield part.resources.lead_time, failures, 0.0
