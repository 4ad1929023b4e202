"""`optimize`, and what it gives."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Unpack

from sim.errors import InputError
from sim.presenting.words import with_unit
from sim.results.estimate import Estimate
from sim.running import arguments, budget
from sim.running.batch import Paired
from sim.running.budget import FEWEST, Purpose
from sim.running.goal import has_costs
from sim.running.job import choose_engine
from sim.running.limits import Limit, hold_in_the_long_run, parse_limits
from sim.running.rare import why_no_splitting
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.scenario.messages import fold
from sim.studies.core import end_effects, sentences
from sim.studies.core.options import Options, StudyBatch, open_batch
from sim.studies.core.search import MARGIN, NEAR, minimise, near_best, shortlist, smoothed
from sim.studies.core.study import NO_CHANGE
from sim.studies.core.trials import Point, Trial, Trials
from sim.studies.optimize import remarks
from sim.studies.optimize.candidates import Candidates, Question
from sim.studies.optimize.optimum import Optimum

_ROUND_SIZES = (1 / 256, 1 / 64, 1 / 16, 1 / 2)  # as fractions of the fresh run's replications
_WIDE_EFFORT = 0.25  # of the usual work for each candidate, where the keys are many
_ASIDE = 16  # times fewer replications, for such a search that is only for comparison
_MARGIN_COST = 0.0025  # runs grow until the margin costs only this fraction...
_MOST_GROWTH = 6  # ...but by no more than this factor


def optimize(
    scenario: Scenario,
    vary: Any = None,
    *,
    limit: Any = None,
    packages: Mapping[str, float | str] | str | None = None,
    **options: Unpack[Options],
) -> Optimum:
    """Find the settings with the lowest cost rate among those that are shown to meet the limits.

    If the scenario has no costs, it finds the longest intervals that do.

    Ctrl-C gives the best so far. It is unconfirmed: `partial` is set, and `ok` is False.

    Args:
        scenario: The fleet and its maintenance.
        vary: Dotted keys, each with a range ("LOW:HIGH" or `slice(LOW, HIGH)`, ends included)
            or with values (a list, an array, "A,B,C" or "LOW:HIGH:STEP"). For a system it is by
            default each component's inspection interval, from 1/8 to 8 times its own.
        limit: One or several, such as "peak_unavailability<=0.05". A limit is met only if its
            confidence bound meets it, on fresh random numbers.
        packages: Check packages, such as "A=500,B=1000,D=10000", on which the varied
            inspections and restoration must fall. Those keys then need no range, and `vary` can
            be left out.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for the fresh estimate of the winner; the search gives its finalists half as many, and
            other candidates fewer.

    Returns:
        An `Optimum`, whose `best` is the policy to adopt if `ok` is True.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> vary = {"inspection.interval": [100, 500, 5000]}
        >>> study = dormant.optimize(valve, vary, replications=500, seed=1)
        >>> print(study.answer)
        Inspect every 500 FH. That costs 0.18... per FH.
        >>> study.best.settings
        {'inspection.interval': 500.0}
    """
    scenario = arguments.scenario_only(scenario)
    question = Question(scenario, vary, parse_limits(limit, scenario), packages)
    question.check_aim()
    with open_batch(options) as batch:
        batch.ask("optimize", scenario=scenario, **question.to_dict())
        trials = Candidates(scenario, question, batch)
        with batch.until_stopped():
            found = _beside_the_long_run(search(trials), question, batch)
            if question.packaging:
                found = _beside_the_free_choice(found, question, batch)
    return batch.finished(trials.so_far() if batch.stop else found, question.keys)


def search(
    trials: Candidates, replications: int | None = None, most_growth: float = _MOST_GROWTH
) -> Optimum:
    """A grid, rounds of refinement, and a fresh run of the winner."""
    batch, question, space, limits = trials.batch, trials.question, trials.space, trials.limits
    effort = _WIDE_EFFORT if space.wide else 1.0
    engine = choose_engine(space.scenario, batch.engine)[0]
    grid = list(filter(trials.is_valid, space.grid(engine)))
    if not grid:
        trials.skipped()
        raise InputError(
            "packages",
            "no restoration in the range falls on one",
            "widen the range of restoration.after_inspections",
        )
    for limit in limits:
        limit.check(trials.job(grid[0]))

    def sizes_for(fresh: int) -> list[int]:
        return [min(max(int(fresh * part), FEWEST[engine]), fresh) for part in _ROUND_SIZES]

    def fresh_size(near: Sequence[Point], growth: float = 1.0) -> int:
        size = trials.size(near, budget.WINNER, times=growth * effort)
        return replications or batch.replications or max(size, 10 * FEWEST[engine])

    fresh = fresh_size(grid)
    scouts = trials.run(grid, sizes_for(fresh)[0])
    leader = min(scouts, key=lambda trial: (trial.violation(limits, 0.0), trial.cost))
    if trials.choose_method([leader.point]):
        fresh = fresh_size(grid)
    sizes = sizes_for(fresh)
    leader, rough_size = minimise(space, trials, grid, sizes, rounds=2)[0], sizes[-2]
    loss = _cost_of_margin(leader, trials.latest(), limits, sizes[-1])
    growth = min((loss / _MARGIN_COST) ** 2, most_growth)
    if growth > 1:
        fresh = max(fresh_size([leader.point], growth), fresh)
        grown = 3 if space.wide else 2  # a wide space has many candidates up to its last round
        sizes[grown:] = sizes_for(fresh)[grown:]
    finalists = minimise(space, trials, grid, sizes)
    bottom = smoothed(space, trials, finalists[0]) if trials.priced else None
    winner = trials.confirm([bottom.point] if bottom else shortlist(trials, finalists), fresh)
    trials.winner = winner

    point, job, ok = winner.point, trials.job(winner.point), winner.status == "met"
    best = question.choice(space, point, winner.estimates)
    near = near_best(space, trials, point, rough_size) if ok and trials.priced else {}
    edges = remarks.edges(space, point)
    answer = [remarks.verdict(best, limits, remarks.round_settings(space, point, limits))]
    warnings = cautions(job.scenario)
    if ok:
        sawtooth = any(space.span(i, point) and not a.values for i, a in enumerate(space.axes))
        answer += remarks.idle_task_advice(job.scenario, winner)
        answer += remarks.short_horizon_advice(space, point, limits)
        answer += remarks.near_best_advice(job.scenario, near, sawtooth=sawtooth)
        if not question.packaging:
            ends = {axis.key: (axis.value(axis.low), axis.value(axis.high)) for axis in space.axes}
            telling = {key: end for key, end in edges.items() if near.get(key) != ends[key]}
            answer += remarks.edge_advice(job.scenario, telling, limited=bool(limits))
        warnings += remarks.noise_warnings(space, winner, finalists, limited=bool(limits))
    found = trials.optimum(
        winner,
        answer=" ".join(answer),
        ok=ok,
        near_best=near,
        edges=edges,
        fresh_seed=batch.seed_for("confirmation"),
    )
    at_the_end = list(end_effects.horizon_warnings(space, trials, point, rough_size)) if ok else []
    return replace(
        found,
        warnings=(*warnings, *at_the_end, *trials.skipped()),
        skipped=len(trials.problems),
        _saves_the_last_task=bool(at_the_end),
    )


def _cost_of_margin(
    leader: Trial, others: Sequence[Trial], limits: Sequence[Limit], replications: int
) -> float:
    """About what fraction of the cost is lost to the margin inside the limits, at this size."""
    losses = [0.0]
    for limit in limits:
        risk = leader.estimates[limit.metric]
        half = abs(limit.bound(risk) - risk.mean)
        # How fast cost falls with risk, from the nearest candidates that are plainly too risky.
        beyond = sorted(
            (limit.excess(trial.estimates[limit.metric].mean) - limit.excess(risk.mean), trial.cost)
            for trial in others
            if limit.status(trial.estimates) == "broken" and trial.cost < leader.cost
        )
        if beyond and beyond[0][0] > 0 and -limit.excess(risk.mean) < 2 * MARGIN * half:
            slope = max((1 - cost / leader.cost) / gap for gap, cost in beyond[:3])
            losses.append(slope * MARGIN * half * math.sqrt(leader.replications / replications))
    return max(losses)


def side_by_side(
    scenarios: Sequence[Scenario], found: Optimum, batch: StudyBatch, seed: int, purpose: Purpose
) -> Paired:
    """Some policies on common random numbers, by the method that a search has found to pay."""
    jobs = [batch.job(scenario, seed) for scenario in scenarios]
    if found.method == "splitting" and not any(map(why_no_splitting, jobs)):
        jobs = [replace(job, splitting=True) for job in jobs]
    return batch.paired(jobs, batch.size(jobs, purpose, most=found.replications))


def _paired_cost(first: Scenario, second: Scenario, found: Optimum, batch: StudyBatch) -> Estimate:
    """The cost rate of `second` less that of `first`, on the fresh random numbers of `found`."""
    both = side_by_side([first, second], found, batch, found.fresh_seed, budget.WINNER)
    return both.differences[0]["cost_rate"]


def _aside(found: Optimum, question: Question, batch: StudyBatch) -> int | None:
    """Fewer replications for a search that is only for comparison, if it has many keys."""
    if batch.replications or not question.space(found.scenario).wide:
        return None
    return max(found.replications // _ASIDE, 10 * FEWEST[found.engine])


def _beside_the_free_choice(found: Optimum, question: Question, batch: StudyBatch) -> Optimum:
    unpackaged = copy(question)
    unpackaged.packages = unpackaged.packaging = None
    free = search(Candidates(found.scenario, unpackaged, batch), _aside(found, question, batch))
    rival = sentences.policy(found.scenario, free.best.settings)
    price, text = None, ""
    if found.ok and free.ok and has_costs(found.scenario):
        price = _paired_cost(free.best.scenario, found.best.scenario, found, batch)
        text = " The packages cost nothing that can be measured."
        if price.low > 0 and (base := free.best["cost_rate"].mean):
            extra = with_unit("cost_rate", price, found.scenario.time_unit)
            text = (
                f" The packages cost {extra} ({sentences.percent_of(price.mean, base)}) more than "
                f"the best free choice, which is {rival}."
            )
    elif free.ok and free.best.settings != found.best.settings:
        text = f" Without the packages, {rival} would meet the limits."
    return replace(found, answer=found.answer + text, unrestricted=free, price=price)


def _beside_the_long_run(found: Optimum, question: Question, batch: StudyBatch) -> Optimum:
    """Search the long run too, and say so if the start or end of the horizon drives the answer."""
    endless = end_effects.in_the_long_run(found.best.scenario)
    varies_horizon = "horizon" in map(fold, question.keys)
    if not (found.ok and endless and hold_in_the_long_run(question.limits)) or varies_horizon:
        return found
    try:
        later = search(
            Candidates(endless, question, batch), _aside(found, question, batch), most_growth=1
        )
        trials = Trials(batch, batch.job, question.limits)
        trials.splitting = later.method == "splitting"
        kept = trials.fresh(endless, trials.size([endless], budget.WINNER, most=later.replications))
        extra = NO_CHANGE
        if has_costs(endless):
            extra = _paired_cost(later.best.scenario, endless, later, batch)
    except InputError:  # it is out of reach
        return found
    policy = sentences.policy(endless, found.best.settings)
    base, reasons = later.best["cost_rate"].mean, []
    if kept.status == "broken":
        risks = sentences.risks(question.limits, kept.estimates, endless.time_unit)
        reasons.append(
            f"{policy} meets the limits only within the horizon; in the long run, {risks}"
        )
    elif later.ok and extra.low > 0 and extra.mean > NEAR / 2 * base:
        excess = sentences.percent_of(extra.mean, base)
        reasons.append(f"{policy} costs {excess} more than the best policy in the long run")
    if not (reasons or found._saves_the_last_task):
        return replace(found, long_run=later)
    verdict = remarks.verdict(later.best, question.limits, later.best.settings)
    return replace(
        found,
        long_run=later,
        answer=f"{found.answer} In the long run, {verdict[0].lower()}{verdict[1:]}",
        warnings=(*found.warnings, *reasons, end_effects.ADVICE),
    )
