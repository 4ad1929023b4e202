"""What an engineer should know about a winner before adopting it."""

from collections.abc import Iterator, Mapping
from typing import Any

from sim.scenario import Scenario
from sim.scenario.messages import fold, shown
from sim.studies.limits import overall
from sim.studies.optimizing.packaging import RESTORATION_KEYS
from sim.studies.optimizing.search import NEAR
from sim.studies.optimizing.space import Space, moved
from sim.studies.ranges import described, inspection_index, spelt
from sim.studies.study import percent
from sim.studies.trials import Point, Trial, Trials

_AT_THE_EDGE = 0.03  # the gap within which noise decides between the end and its neighbours
_DODGE = 0.02  # a task put off past the horizon by less than this share of its period


def edges(space: Space, best: Point) -> dict[str, str]:
    """The keys whose best value is at the "low" or the "high" end of their range."""
    found = {}
    for axis, x in zip(space.axes, best, strict=True):
        for name, end in ("low", axis.low), ("high", axis.high):
            close = not axis.whole and axis.gap(x, end) < _AT_THE_EDGE
            if axis.numeric and axis.low < axis.high and (x == end or close):
                found[axis.key] = name
    return found


def on_edges(scenario: Scenario, found: Mapping[str, str], *, limited: bool) -> Iterator[str]:
    for key, end in found.items():
        text = f"The best {key} is at the {end} edge of its range, so widen the range"
        if end == "high" and not limited and fold(key) in RESTORATION_KEYS:
            text += "; it may be best never to restore"
        elif end == "high" and not limited and inspection_index(scenario, key) is not None:
            text += "; on cost alone it may be best never to inspect"
        yield f"{text}."


def on_idle_tasks(scenario: Scenario, trial: Trial) -> Iterator[str]:
    tasks = {
        "restorations": ("restore", scenario.restoration),
        "inspections": ("inspect", scenario.inspection),
    }
    for metric, (verb, planned) in tasks.items():
        if planned and trial.estimates[metric].high == 0:
            yield f"It amounts to this: never {verb} within the horizon of {shown(scenario.end)}."
    if scenario.restoration and trial.estimates["restorations"].high == 0:
        yield 'For the long run, set horizon = "cycle".'


def on_dodges(space: Space, trials: Trials, best: Point, size: int) -> Iterator[str]:
    """A period just above horizon / k saves the k-th task only because the study ends there."""
    for index, axis in enumerate(space.axes):
        span, count = space.span(index, best), space.tasks(index, best)
        if not span or count is None:
            continue
        period, even = axis.value(best[index]), span / (count + 1)
        if (count + 1) * period - span > min(max(_DODGE, 0.002 * count), 0.5) * period:
            continue
        text = (
            f"{described({axis.key: period})} owes part of its saving to the horizon: it is just "
            f"above {spelt(axis.key, even)}, so the last task falls just past the end and is "
            "not paid for"
        )
        twin = moved(best, index, even)
        if not axis.values and (done := trials.run([best, twin], size))[twin]:
            costs = [trial.cost for trial in (done[twin], done[best]) if trial]
            if not costs[0] > costs[1] > 0:
                continue
            text += f"; with it, the cost rate is about {percent(costs[0] / costs[1] - 1)} more"
        yield text


def on_doubts(space: Space, trials: Trials, winner: Trial, size: int) -> Iterator[str]:
    """What more replications could change. `size` is that of the finalists' trials."""
    cost = winner.estimates["cost_rate"]
    if (spread := cost.high - cost.low) > 2 * NEAR * cost.mean > 0:
        yield (
            f"the cost rate is known only to ±{percent(spread / 2 / cost.mean)}, so the choice is "
            "rough; run more replications"
        )
    done = trials.run([winner.point], size)
    own, finalists = done[winner.point], filter(None, done.values())
    hopeful = [t for t in finalists if overall(trials.limits, t.estimates) != "broken"]
    rival = min(hopeful, key=lambda trial: trial.cost, default=None)
    if trials.limits and own and rival and rival.cost < own.cost * (1 - NEAR):
        yield (
            f"{described(space.settings(rival.point))} would be about "
            f"{percent(1 - rival.cost / own.cost)} cheaper, but is too close to a limit to be "
            "confirmed; more replications may settle it"
        )


def on_cycle(scenario: Scenario) -> Iterator[str]:
    work = scenario.restoration if scenario.horizon == "cycle" else None
    if work and (scenario.fleet.initial_age or not work.repair.perfect):
        yield (
            "the first cycle is not like later ones, since units do not start it or leave it as "
            "new; for the long run, give a long horizon"
        )


def on_near_best(near: Mapping[str, tuple[Any, Any]], *, sawtooth: bool) -> Iterator[str]:
    spans = [f"{k} from {spelt(k, a)} to {spelt(k, b)}" for k, (a, b) in near.items() if a != b]
    if spans:
        alone = ", one key at a time" * (len(near) > 1)
        caveat = " (the cost is a sawtooth, so not at every value between)" * sawtooth
        yield f"Within {percent(NEAR)} of it{alone}: {'; '.join(spans)}{caveat}."
