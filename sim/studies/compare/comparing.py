"""`compare`: the differences between policies, taken replication by replication."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import pandas as pd

from sim.errors import InputError
from sim.results.display import cap_note
from sim.results.estimate import Estimate, to_columns
from sim.results.metrics import COSTS, RATES, WORST_ROWS
from sim.results.result import Result
from sim.results.verdict import worst
from sim.running import arguments, budget
from sim.running.goal import has_costs, metric_called
from sim.running.job import Job
from sim.running.limits import Limit, parse_limits
from sim.running.rare import why_no_splitting
from sim.running.summary import judged
from sim.scenario import Scenario
from sim.scenario.messages import shown, suggestion
from sim.studies.compare.comparison import (
    SAME,
    UNDECIDED,
    VERDICTS,
    Comparison,
    Difference,
    answer_of,
    differing_keys,
    finding_of,
    labels_of,
    numbers_of,
    relative_difference,
    subjects_of,
)
from sim.studies.compare.paired_draws import PairedDraws, Sides
from sim.studies.core import end_effects
from sim.studies.core.options import Options, StudyBatch, open_batch
from sim.studies.core.sentences import what_they_move
from sim.studies.core.study import UNKNOWN, direction, main_metrics, unpaired
from sim.studies.core.trials import Trials
from sim.units.spelling import name_of

MAX_SCENARIOS = 100

_LEAST_SWAY = 0.005  # a smaller relative difference drives no decision
_PER_TIME = (
    "cost_rate",
    "unavailability",
    "crew_use",
    "wait_per_repair",
    "failure_frequency",
    *WORST_ROWS,
)


def compare(
    *scenarios: Scenario | Sequence[Scenario] | Mapping[str, Scenario],
    metric: str | None = None,
    limit: Any = None,
    inputs: Any = None,
    draws: int | None = None,
    probability: float | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Simulate policies on common random numbers, and take the first from each of the others.

    Args:
        *scenarios: Two or more, or one list of them, or one mapping from names to them.
        metric: What the verdict is on. By default cost_rate, or risk unless all have costs.
        limit: One or several, such as "peak_unavailability<=0.05", to hold each scenario against.
        inputs: Uncertain inputs, as for `propagate`. All scenarios share each draw of them.
        draws: How many of those.
        probability: With `inputs`, the least chance that the limits hold; 0.9 by default.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each scenario.

    Returns:
        A `Comparison`, whose `differences` hold the verdicts.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> often = valve.with_settings({"inspection.interval": 100})
        >>> study = dormant.compare({"now": valve, "often": often}, replications=500, seed=1)
        >>> print(study.answer)
        often costs ... more than now. It is safer: ...
    """
    names, cases = _named(scenarios)
    limits = parse_limits(limit, cases[0])
    if draws is not None and inputs is None:
        raise InputError("draws", "has no effect without uncertain inputs", "give them")
    if probability is not None and not (limits and inputs is not None):
        raise InputError(
            "probability", "has no effect without a limit and uncertain inputs", "give both"
        )
    with open_batch(options) as batch:
        doubts: PairedDraws | None = None
        if inputs is not None:
            doubts = PairedDraws(batch, cases, inputs, draws, limits, probability)
        drawn = doubts and doubts.draws.to_dict("list")
        batch.ask("compare", open_ended=bool(doubts), scenarios=cases, limit=limits, draws=drawn)
        study = _beside_the_long_run(_compared(names, cases, metric, batch, limits, doubts), batch)
    return batch.finished(study)


def _simulated(batch: StudyBatch, jobs: Sequence[Job], limits: Sequence[Limit]) -> Sides:
    if not any(map(why_no_splitting, jobs)) or batch.rare_events:
        trials = Trials(batch, jobs.__getitem__, limits)
        trials.choose_method(range(len(jobs)))
        jobs = list(map(trials.job, range(len(jobs))))
    replications = batch.size(jobs, budget.DIFFERENCE)
    results, gaps = batch.paired(jobs, replications)
    results = [judged(result, limits) for result in results]
    return Sides(
        results=results,
        values=[{key: result[key] for key in result} for result in results],
        gaps=gaps,
        warnings=[[*result.warnings, *_undecided(result)] for result in results],
        status=[result.verdict or "met" for result in results],
    )


def _undecided(result: Result) -> list[str]:
    return [f"{x.limit} is undecided: {x.reason}" for x in result.limits if x.reason]


def _compared(
    names: Sequence[str],
    cases: Sequence[Scenario],
    metric: Any,
    batch: StudyBatch,
    limits: tuple[Limit, ...] = (),
    doubts: PairedDraws | None = None,
) -> Comparison:
    warnings = list(_mismatches(names, cases))
    jobs = list(map(batch.job, cases))
    for limit, job in itertools.product(limits, jobs):
        limit.check(job)
    limited = (limit.estimated_from(jobs[0]) for limit in limits)
    metrics = tuple(dict.fromkeys([*_metrics(jobs, metric), *limited]))
    lead = metrics[0]
    sides = doubts.sides(lead) if doubts else _simulated(batch, jobs, limits)
    if len(set(map(has_costs, cases))) > 1:
        warnings.append(f"only some of the scenarios have costs; the verdict is on {lead}")
    for name, result, own in zip(names, sides.results, sides.warnings, strict=True):
        warnings += [f"{name}: {warning}" for warning in own]
        if lead == "first_failure_time" and (capped := cap_note(result)):
            warnings.append(f"{name}: {capped.removesuffix('.')}")
    base, *others = map(_Side, names, cases, sides.values)
    rows = [_row(key, base, base, None) for key in base.values]
    differences = []
    for place, (side, paired) in enumerate(zip(others, sides.gaps, strict=True)):
        rest = [key for key in side.values if key in base.values and key not in paired]
        found = paired | {key: unpaired(base.values[key], side.values[key]) for key in rest}
        new = {key: _row(key, base, side, found.get(key)) for key in side.values}
        rows += new.values()
        verdict, saved = new[lead]["verdict"], new[lead]["variance_saved"]
        chance = sides.chances_lower[place] if doubts else None
        differences.append(Difference(side.name, found, verdict, saved, chance))
    status = dict(zip(names, sides.status, strict=True)) if limits else {}
    table = pd.DataFrame(rows)
    study = Comparison(
        table=table.assign(limits=table["name"].map(status)) if limits else table,
        answer="",
        seed=batch.seed,
        confidence=batch.confidence,
        ok=worst(status.values()) == "met",
        warnings=tuple(warnings),
        scenarios=tuple(cases),
        names=tuple(names),
        differences=tuple(differences),
        metric=lead,
        metrics=metrics,
        replications=sides.results[0].replications,
        engine="simpy" if any(job.engine == "simpy" for job in jobs) else "compiled",
        method=sides.results[0].method,
        limits=limits,
        status=status,
        draws=len(doubts.draws) if doubts else None,
        chances=dict(zip(names, sides.chances_met, strict=False)),
        probability=doubts.probability if doubts and limits else None,
    )
    keys = [*differing_keys(cases)[0], *(doubts.draws.columns if doubts else ())]
    return replace(study, answer=" ".join([answer_of(study), *what_they_move(cases[0], keys)]))


def _beside_the_long_run(found: Comparison, batch: StudyBatch) -> Comparison:
    """Compare in the long run too, and say so if the start or end of the horizon sways a gap."""
    endless = [case for each in found.scenarios if (case := end_effects.in_the_long_run(each))]
    rate = "cost_rate" if found.metric == "cost" else RATES.get(found.metric, found.metric)
    later = None
    if len(endless) == len(found.scenarios):
        with suppress(InputError):  # the long run is out of reach, or has no such estimate
            later = _compared(found.names, endless, rate, batch)
    if later is None:
        return replace(found, warnings=(*found.warnings, *_unfinished_intervals(found, batch)))
    swayed, subjects, plain = [], subjects_of(found), found
    if found.draws:  # like must be held against like
        plain = _compared(found.names, found.scenarios, found.metric, batch)
    for now, then in zip(plain.differences, later.differences, strict=True):
        a, b = relative_difference(plain, now), relative_difference(later, then)
        if max(a[0] - b[2], b[0] - a[2]) > max(abs(a[1]), abs(b[1]), _LEAST_SWAY) / 2:
            finding = finding_of(later, then, subjects[then.name], subjects[found.names[0]])
            given = " and at the scenarios' own values" if found.draws else ""
            swayed.append(f"In the long run{given}, {finding}.")
    if not swayed:
        return replace(found, long_run=later)
    answer, warnings = " ".join([found.answer, *swayed]), (*found.warnings, end_effects.ADVICE)
    return replace(found, long_run=later, answer=answer, warnings=warnings)


def _unfinished_intervals(found: Comparison, batch: StudyBatch) -> Iterator[str]:
    """Where there is no long run to go by, the planned work that the end cuts off shows it."""
    means = [x.set_index("metric")["value"] for _, x in found.table.groupby("name", sort=False)]
    if not all("findings" in each for each in means):
        return
    first, *others = map(end_effects.unpaid_rate, map(batch.job, found.scenarios), map(dict, means))
    for gap, unpaid in zip(found.differences, others, strict=True):
        change = abs(gap["cost_rate"].mean)
        if found.metric in COSTS and abs(unpaid - first) > change / 3 > 0:
            yield (
                f"{gap.name}: an end effect drives the difference in cost, since the horizon cuts "
                f"off a last interval whose work is worth about {abs(unpaid - first):.2g} of "
                "cost_rate; there is no long run here, so compare over a multiple of both intervals"
            )


def _metrics(jobs: Sequence[Job], lead: Any) -> tuple[str, ...]:
    """The estimates worth showing, the one for the verdict first."""
    priced = all(has_costs(job.scenario) for job in jobs)
    main = tuple(name for name in main_metrics(jobs) if priced or name != "cost_rate")
    if lead is None:
        return main
    shared = [x for x in jobs[0].estimator.metrics if all(x in j.estimator.metrics for j in jobs)]
    if not isinstance(lead, str) or (name := metric_called(lead)) not in shared:
        raise InputError("metric", f"unknown estimate {shown(lead)}", suggestion(str(lead), shared))
    if name in COSTS and not priced:
        raise InputError("metric", f"{name} needs [costs] in every scenario", "add them")
    return tuple(dict.fromkeys([name, *main]))


def _named(given: Sequence[Any]) -> tuple[list[str], list[Scenario]]:
    one = given[0] if len(given) == 1 and isinstance(given[0], Mapping | list | tuple) else given
    listed = one.values() if isinstance(one, Mapping) else one
    cases = [arguments.scenario_only(case) for case in listed]
    if not 2 <= len(cases) <= MAX_SCENARIOS:
        raise InputError(
            "scenarios", f"give from 2 to {MAX_SCENARIOS} to compare, not {len(cases)}"
        )
    names = [str(name) for name in one] if isinstance(one, Mapping) else labels_of(cases)
    if len(set(names)) < len(names) or not all(names):
        names = [f"{name or 'scenario'} ({place})" for place, name in enumerate(names, 1)]
    return names, cases


def _mismatches(names: Sequence[str], cases: Sequence[Scenario]) -> Iterator[str]:
    first = cases[0]
    for name, case in zip(names, cases, strict=True):
        if name_of(case.time_unit) != name_of(first.time_unit):
            raise InputError(
                "time_unit",
                f"is {shown(first.time_unit)} in {shown(names[0])} but {shown(case.time_unit)} in "
                f"{shown(name)}",
                "write each time and rate with its unit, and then set one unit as the time_unit "
                "of both",
            )
    if not all(math.isclose(case.end, first.end) for case in cases):
        yield "the horizons differ, so go by cost_rate and unavailability, and not by totals"
    if any(case.fleet.size != first.fleet.size for case in cases):
        yield "the fleets differ in size, and costs and counts are those of the whole fleet"
    if any(case.clock != first.clock for case in cases):
        yield "the clocks differ, so one scenario's times include maintenance and another's do not"


class _Side(NamedTuple):
    name: str
    scenario: Scenario
    values: Mapping[str, Estimate]


def _row(metric: str, base: _Side, side: _Side, gap: Estimate | None) -> dict[str, Any]:
    saved, verdict = math.nan, ""
    if gap is not None:
        apart = base.values[metric].stderr ** 2 + side.values[metric].stderr ** 2
        if apart > 0 and metric not in (*WORST_ROWS, "wait_per_repair"):
            saved = 1 - gap.stderr**2 / apart
        if metric in _PER_TIME or math.isclose(base.scenario.end, side.scenario.end):
            verdict = _verdict(metric, gap, base, side.scenario)
    return {
        "name": side.name,
        "metric": metric,
        **to_columns({"value": side.values[metric]}),
        **to_columns({"difference": gap or UNKNOWN}),
        "variance_saved": saved,
        "verdict": verdict,
    }


def _verdict(metric: str, gap: Estimate, base: _Side, other: Scenario) -> str:
    if gap.low == gap.high == 0 or numbers_of(base.scenario) == numbers_of(other):
        return SAME
    less, more = VERDICTS.get(metric, ("lower", "higher"))
    return {-1: less, 0: UNDECIDED, 1: more}[direction(gap, base.values[metric])]
