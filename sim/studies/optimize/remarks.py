"""The winner of a search in words, and what to know about it before adopting it."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

from sim.presenting.numbers import percent
from sim.presenting.words import capitalised, in_words, listed, with_unit
from sim.running.goal import has_costs
from sim.running.limits import Limit, allowing_for, is_on_risk, overall, why_undecided
from sim.scenario import Scenario
from sim.scenario.schema.values import is_number
from sim.scenario.size_limits import LONG_RUN
from sim.studies.core import sentences
from sim.studies.core.end_effects import in_the_long_run
from sim.studies.core.ranges import format_setting, inspection_index, located
from sim.studies.core.search import NEAR
from sim.studies.core.space import Space
from sim.studies.core.trials import Point, Trial
from sim.studies.optimize.optimum import Choice
from sim.studies.optimize.packaging import RESTORATION_KEYS, is_period

_AT_THE_EDGE = 0.03  # the gap within which noise decides between the end and its neighbours


def verdict(best: Choice, limits: Sequence[Limit], settings: Mapping[str, Any]) -> str:
    """The headline. `settings` are those of `best`, as they are to be said."""
    unit = best.scenario.time_unit
    status = overall(allowing_for(best.scenario, limits), best.estimates)
    clauses = []
    if has_costs(best.scenario):
        clauses.append(f"that costs {with_unit('cost_rate', best['cost_rate'], unit)}")
    if limits:
        clauses.append(sentences.risks(limits, best.estimates, unit))
    figures = capitalised(", and ".join(clauses))
    if status == "met":
        return f"{advice(best, settings)} {figures}."
    policy = sentences.policy(best.scenario, settings)
    if status == "broken":
        return f"No candidate meets the limits. The least risky is {policy}. {figures}."
    if reason := why_undecided(best.scenario, limits, best.estimates):
        return (
            f"No candidate could be shown to meet the limits. The nearest is {policy}. {figures}. "
            f"But {reason}."
        )
    return (
        "No candidate could be shown to meet the limits; more replications may settle it. The "
        f"nearest is {policy}. {figures}."
    )


def advice(best: Choice, settings: Mapping[str, Any]) -> str:
    """What to do, as one sentence."""
    scenario = best.scenario
    if best.checks and scenario.system and all(is_period(scenario, key) for key in settings):
        packages: dict[str, list[str]] = {}
        for task, name in best.checks.items():
            packages.setdefault(name, []).append(task)
        work = (f"at every {name} check, {listed(tasks)}" for name, tasks in packages.items())
        return f"{capitalised('; '.join(work))}."
    text = capitalised(sentences.instruction(best.scenario, settings))
    if best.checks:
        tasks = [f"{task} at every {name} check" for task, name in best.checks.items()]
        text += f": {listed(tasks)}"
    return f"{text}."


def round_settings(space: Space, best: Point, limits: Sequence[Limit]) -> dict[str, Any]:
    """The settings for a headline: a period is rounded down to three digits where that is harmless.

    It is so only for a lone task in the long run, with no limit. Otherwise the least change may
    add a task before the horizon, shift one task against another, or pass a limit.
    """
    scenario, settings = space.scenario, space.settings(best)
    tasks = sum(len(x.inspection) + bool(x.restoration) for x in scenario.components.values())
    if limits or scenario.horizon != LONG_RUN or tasks != 1 or edges(space, best):
        return settings
    axis, *others = space.axes
    if is_period(scenario, axis.key) and not (axis.whole or others):
        exact = Decimal(str(settings[axis.key]))
        settings[axis.key] = float(Context(3, ROUND_FLOOR).plus(exact))
    return settings


def edges(space: Space, best: Point) -> dict[str, str]:
    """The keys whose best value is at the "low" or the "high" end of their range."""
    found = {}
    for axis, x in zip(space.axes, best, strict=True):
        for name, end in ("low", axis.low), ("high", axis.high):
            close = not axis.whole and axis.gap(x, end) < _AT_THE_EDGE
            if axis.numeric and axis.low < axis.high and (x == end or close):
                found[axis.key] = name
    return found


def edge_advice(scenario: Scenario, found: Mapping[str, str], *, limited: bool) -> Iterator[str]:
    for key, end in found.items():
        text = f"The best {in_words(key)} is at the {end} end of its range, so widen the range"
        if end == "high" and not limited and located(scenario, key).key in RESTORATION_KEYS:
            text += "; it may be best never to restore"
        elif end == "high" and not limited and inspection_index(scenario, key) is not None:
            text += "; on cost alone it may be best never to inspect"
        yield f"{text}."


def short_horizon_advice(space: Space, best: Point, limits: Sequence[Limit]) -> Iterator[str]:
    """That it is the horizon, and not a limit, which keeps a period from being longer."""
    scenario = space.scenario
    if isinstance(scenario.horizon, str) or not any(map(is_on_risk, limits)):
        return
    for axis, x in zip(space.axes, best, strict=True):
        if not (axis.numeric and is_period(scenario, axis.key)):
            continue
        longest = axis.value(axis.high)
        if (1 - _AT_THE_EDGE) * scenario.end <= axis.value(x) <= scenario.end < longest:
            horizon = f'"{LONG_RUN}"' if in_the_long_run(scenario) else f"{longest:.12g}"
            yield (
                "An interval longer than the horizon cannot be judged; to try those too, set "
                f"horizon = {horizon}."
            )
            return


def idle_task_advice(scenario: Scenario, trial: Trial) -> Iterator[str]:
    if scenario.horizon == LONG_RUN:
        return
    parts = scenario.components.values()
    tasks = {
        "restorations": ("restore", any(alone.restoration for alone in parts)),
        "inspections": ("inspect", any(alone.inspection for alone in parts)),
    }
    for metric, (verb, planned) in tasks.items():
        if planned and trial.estimates[metric].high == 0:
            end = sentences.time(scenario.end, scenario.time_unit)
            yield f"It amounts to this: never {verb} within the horizon of {end}."


def noise_warnings(
    space: Space, winner: Trial, finalists: Sequence[Trial], *, limited: bool
) -> Iterator[str]:
    """What more replications could change."""
    cost = winner.estimates["cost_rate"]
    if (spread := cost.high - cost.low) > 2 * NEAR * cost.mean > 0:
        error = sentences.percent_of(spread / 2, cost.mean)
        yield (
            f"the cost rate is known only to ±{error}, so the choice is rough; run more "
            "replications"
        )
    own = next((trial for trial in finalists if trial.point == winner.point), winner)
    hopeful = [trial for trial in finalists if trial.status != "broken"]
    rival = min(hopeful, key=lambda trial: trial.cost, default=own)
    if rival.cost < own.cost * (1 - NEAR):
        policy = sentences.policy(space.scenario, space.settings(rival.point))
        doubt = "is too close to a limit to be confirmed" if limited else "that may be chance"
        saving = percent(1 - rival.cost / own.cost, 2)
        gain = f"cost about {saving} less"
        if not has_costs(space.scenario):
            gain = f"need about {saving} fewer tasks"
        reason = why_undecided(
            space.scenario.with_settings(space.settings(rival.point)), rival.limits, rival.estimates
        )
        fix = reason or "more replications may settle it"
        yield f"{policy} would {gain}, but {doubt}; {fix}"


def near_best_advice(
    scenario: Scenario, near: Mapping[str, tuple[Any, Any]], *, sawtooth: bool
) -> Iterator[str]:
    spans = []
    for key, ends in near.items():
        if ends[0] != ends[1]:
            is_time = is_period(scenario, key) and all(map(is_number, ends))
            low, high = (
                sentences.time(x, scenario.time_unit) if is_time else format_setting(key, x)
                for x in ends
            )
            spans.append(f"with the {in_words(key)} from {low} to {high}")
    if spans:
        alone = ", changing one at a time" if len(spans) > 1 else ""
        caveat = " (not at every value between: it is a sawtooth)" if sawtooth else ""
        yield f"The cost stays within {percent(NEAR)} {', or '.join(spans)}{alone}{caveat}."
