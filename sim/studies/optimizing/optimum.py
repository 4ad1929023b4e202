"""`optimize`, and what it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import pandas as pd

from sim.errors import InputError
from sim.results.estimate import Estimate
from sim.running import arguments
from sim.scenario import Scenario
from sim.studies import ranges
from sim.studies.limits import Limit, overall, parse_limits, stated
from sim.studies.optimizing import remarks
from sim.studies.optimizing.packaging import Packaging
from sim.studies.optimizing.search import near_best, search
from sim.studies.optimizing.space import Space
from sim.studies.options import Options, StudyBatch, open_batch
from sim.studies.packages import parse_packages
from sim.studies.study import Study, estimate_columns, has_costs, main_metrics, percent, readable
from sim.studies.trials import Trial, Trials

_UNIT_COSTS = {"costs.inspection": 1, "costs.restoration": 1}
_ROWS_SHOWN = 10


@dataclass(frozen=True)
class Choice:
    """A policy, with estimates from random numbers that had no part in the search for it."""

    settings: dict[str, Any]
    estimates: dict[str, Estimate]
    scenario: Scenario = field(repr=False)
    checks: dict[str, str] = field(default_factory=dict)
    """With packages: the one that each task falls on."""

    def __getitem__(self, metric: str) -> Estimate:
        return self.estimates[metric]

    def to_dict(self) -> dict[str, Any]:
        return {"settings": self.settings, "estimates": self.estimates, "checks": self.checks}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Study):
    """`table` has every valid candidate, at the most replications that the search gave it."""

    scenario: Scenario
    vary: dict[str, Any]
    limits: tuple[Limit, ...]
    best: Choice
    """The winner or, if `ok` is False, the least risky candidate."""
    near_best: dict[str, tuple[Any, Any]]
    """For each key alone, the furthest values that meet the limits within 1 % of the best cost."""
    edges: dict[str, str]
    """The keys whose best value is at the "low" or "high" end of their range."""
    metrics: tuple[str, ...]
    """The estimates that matter most here; the table has the others too."""
    replications: int
    fresh_seed: int
    """The seed of `best.estimates`."""
    engine: str
    method: str
    skipped: int
    packages: dict[str, float] | None = None
    unrestricted: "Optimum | None" = None
    """With packages: the same search without them."""
    price: Estimate | None = None
    """With packages: what they add to the cost rate of the unrestricted winner."""

    def _shown(self) -> pd.DataFrame:
        marked = self.table.assign(safe=self.table["limits"] != "broken")
        keys = ["best", "safe", "replications", "cost_rate"]
        order = marked.sort_values(keys, ascending=[False, False, False, True], kind="stable")
        columns = [*self.vary, *self.metrics, *["limits"] * bool(self.limits), "replications"]
        return readable(order.head(_ROWS_SHOWN))[columns]

    def _notes(self) -> list[str]:
        shown = min(_ROWS_SHOWN, len(self.table))
        return [
            f"The search's own figures for {shown} of {len(self.table):,} candidates.",
            *super()._notes(),
        ]


def optimize(
    scenario: Scenario,
    vary: Any = None,
    *,
    limit: Any = None,
    packages: Mapping[str, float] | str | None = None,
    **options: Unpack[Options],
) -> Optimum:
    """Find the settings with the lowest cost rate among those that are shown to meet the limits.

    Args:
        vary: Dotted keys, each with a range ("LOW:HIGH" or `slice(LOW, HIGH)`, ends included) or
            with values (a list, an array, "A,B,C" or "LOW:HIGH:STEP").
        limit: One or several, such as "peak_unavailability<=0.05". A limit is met only if its
            confidence bound meets it, on fresh random numbers.
        packages: Check packages, such as "A=500,B=1000,D=10000", on which the varied inspections
            and restoration must fall. Those keys then need no range, and `vary` can be left out.
        options: As in `sim.simulate`. `replications` is for the fresh estimate of the winner; the
            search gives its finalists half as many, and other candidates fewer.
    """
    scenario, limits = arguments.scenario_only(scenario), parse_limits(limit)
    given = ranges.parse_vary(scenario, vary)
    checks = None if packages is None else parse_packages(packages)
    packaging = Packaging(scenario, given, checks) if checks else None
    free = packaging.free if packaging else given
    if not free:
        raise InputError('vary: name a key, as in {"inspection.interval": "100:2000"}')
    for each in free:
        each.check_filled()
    warnings = []
    if not has_costs(scenario):
        if not limits:
            raise InputError("costs: all are 0, so nothing is cheapest; add [costs], or a limit")
        scenario = scenario.with_settings(_UNIT_COSTS)
        warnings.append("the scenario has no costs, so each inspection and restoration counts as 1")
    with open_batch(options) as batch:
        batch.count_on()
        if packaging and checks:
            found = _packaged(scenario, packaging, checks, limits, batch)
        else:
            found, _ = _optimum(Space(scenario, free, batch), limits, batch)
    vary = {each.key: each.to_dict() for each in free}
    return replace(found, vary=vary, warnings=(*warnings, *found.warnings))


def _optimum(
    space: Space, limits: tuple[Limit, ...], batch: StudyBatch, packaging: Packaging | None = None
) -> tuple[Optimum, Trials]:
    grid, trials = space.grid(), Trials(batch, space.job, limits)
    if not grid:
        space.warnings()
        raise InputError(
            "packages: no restoration in the range falls on one; widen the range of "
            "restoration.after_inspections"
        )
    for limit in limits:
        limit.check(trials.job(grid[0]))
    sizes, fresh = search(space, trials, grid)
    shortlist = trials.shortlist(trials.latest(), lambda trial: trial.cost)
    winner = trials.confirm(shortlist, fresh)
    point, job = winner.point, trials.job(winner.point)
    ok, size = overall(limits, winner.estimates) == "met", sizes[-2]
    checks = packaging.checks(job.scenario) if packaging else {}
    best = Choice(space.settings(point), winner.estimates, job.scenario, checks)
    near = near_best(space, trials, point, size) if ok else {}
    edges = remarks.edges(space, point)
    answer, warnings = [_verdict(best, limits)], [*remarks.on_cycle(job.scenario)]
    if ok:
        sawtooth = any(space.span(i, point) and not a.values for i, a in enumerate(space.axes))
        answer += remarks.on_idle_tasks(job.scenario, winner)
        answer += remarks.on_near_best(near, sawtooth=sawtooth)
        if not packaging:
            ends = {axis.key: (axis.value(axis.low), axis.value(axis.high)) for axis in space.axes}
            telling = {key: end for key, end in edges.items() if near[key] != ends[key]}
            answer += remarks.on_edges(job.scenario, telling, limited=bool(limits))
        warnings += remarks.on_doubts(space, trials, winner, sizes[-1])
    tried = trials.latest()
    table = _table(space, tried, limits, winner)
    if ok:
        warnings += remarks.on_dodges(space, trials, point, size)
    optimum = Optimum(
        table=table,
        answer=" ".join(answer),
        seed=batch.seed,
        confidence=batch.confidence,
        ok=ok,
        warnings=(*warnings, *space.warnings()),
        scenario=space.scenario,
        vary={axis.key: axis.values or f"{axis.low!r}:{axis.high!r}" for axis in space.axes},
        limits=limits,
        best=best,
        near_best=near,
        edges=edges,
        metrics=tuple(dict.fromkeys([*main_metrics([job])[:2], *(x.metric for x in limits)])),
        replications=fresh,
        fresh_seed=trials.fresh_seed,
        engine=job.engine,
        method=batch.method(job),
        skipped=len(space.problems),
    )
    return optimum, trials


def _packaged(
    scenario: Scenario,
    packaging: Packaging,
    packages: dict[str, float],
    limits: tuple[Limit, ...],
    batch: StudyBatch,
) -> Optimum:
    space = Space(scenario, packaging.restricted, batch, packaging.admits)
    found, trials = _optimum(space, limits, batch, packaging)
    free, free_trials = _optimum(Space(scenario, packaging.free, batch), limits, batch)
    rival = ranges.described(free.best.settings)
    price, text = None, ""
    if found.ok and free.ok:
        split = trials.splitting and free_trials.splitting
        jobs = [
            batch.job(x.best.scenario, found.fresh_seed, splitting=split) for x in (free, found)
        ]
        price = batch.paired(jobs, found.replications).differences[0]["cost_rate"]
        text = " The packages cost nothing that can be measured."
        if price.low > 0 and (base := free.best["cost_rate"].mean):
            text = (
                f" The packages add {price}, or {percent(price.mean / base)}, to the cost rate of "
                f"the best free choice ({rival})."
            )
    elif free.ok:
        text = f" Without the packages, {rival} would do."
    answer = found.answer + text
    return replace(found, answer=answer, packages=packages, unrestricted=free, price=price)


def _verdict(best: Choice, limits: Sequence[Limit]) -> str:
    policy = ranges.described(best.settings)
    if best.checks:
        policy += f" ({', '.join(f'{task} at every {x} check' for task, x in best.checks.items())})"
    figures = f"cost_rate {best['cost_rate']}{stated(limits, best.estimates)}"
    status = overall(limits, best.estimates)
    if status == "met":
        return f"Best: {policy}, with {figures}."
    if status == "broken":
        return f"No candidate meets the limits. The least risky is {policy}, with {figures}."
    return (
        "No candidate could be shown to meet the limits; more replications may settle it. The "
        f"nearest is {policy}, with {figures}."
    )


def _table(
    space: Space, tried: list[Trial], limits: Sequence[Limit], winner: Trial
) -> pd.DataFrame:
    rows = [
        space.settings(trial.point)
        | estimate_columns(trial.estimates)
        | {
            "limits": overall(limits, trial.estimates),
            "replications": trial.replications,
            "best": trial.point == winner.point,
        }
        for trial in sorted(tried, key=lambda trial: trial.point)
    ]
    return pd.DataFrame(rows)
