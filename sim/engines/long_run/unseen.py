"""The allowance for long lives and durations that a sample is too small to have met."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sim.engines.long_run.spans import Span, span
from sim.scenario import Duration, Scenario
from sim.scenario.long_run import final_interval, final_load, restoration_gap, ways_to_repair

_SURELY_MET = 5  # draws expected
_COMMON = 0.05  # a chance above which no draw is rare
_RARE = 1e-3
_FEW_HOLD_MUCH = 0.05  # of the time, in the rare draws


class _Draws(NamedTuple):
    law: Span
    rate: float
    """About how many a unit makes in a unit of time."""
    wait: float = 0.0
    """The time down that comes with each anyway."""
    power: int = 1
    """How many channels must be down together."""


def allowance(scenario: Scenario, length: float) -> Callable[[int], float]:
    """The relative error that may remain after so many replications, each of this length."""
    draws = list(_draws(scenario))

    def after(replications: int) -> float:
        time = replications * scenario.fleet.size * length
        return sum(
            x.power * x.law.unseen(_SURELY_MET / max(x.rate * time, _SURELY_MET / _COMMON), x.wait)
            for x in draws
        )

    return after


def few_cycles_hold_much_time(scenario: Scenario) -> bool:
    return any(x.law.unseen(_RARE, x.wait) > _FEW_HOLD_MUCH for x in _draws(scenario))


def _draws(scenario: Scenario) -> Iterator[_Draws]:
    for part in scenario.components.values():
        gap = restoration_gap(part) or math.inf
        lives = [span(mode.onset, gap * final_load(part)) for mode in part.failure]
        rates = [_failure_rate(part, life, gap) for life in lives]
        for index, (mode, life, rate) in enumerate(zip(part.failure, lives, rates, strict=True)):
            shares = [k for k, share in enumerate(part.shares) if share.mode == index]
            if any(repair.age_removed for k in shares for _, repair in ways_to_repair(part, k)):
                yield _Draws(life, rate)
            if mode.defect and not any(part.shares[k].finders for k in shares):
                yield _Draws(span(mode.law, gap), rate, life.mean)
        if part.control and part.control.repair_delay:
            yield _Draws(
                span(part.control.repair_delay, gap), 1 / (span(part.control.law).mean or math.inf)
            )
        power = part.voting.channels - part.voting.needed + 1
        for time, rate, wait in _work(part, rates, gap):
            if time:
                yield _Draws(span(time), rate, wait, power)


def _failure_rate(part: Scenario, life: Span, gap: float) -> float:
    load = final_load(part)
    chance = life.chance_within(gap * load) if gap < math.inf else 1.0
    return part.voting.channels * load * chance / (life.mean or math.inf)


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
