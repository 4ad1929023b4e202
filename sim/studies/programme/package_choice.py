"""The choice of a check package for one task."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sim.results.estimate import to_columns
from sim.results.verdict import Status
from sim.running import budget
from sim.running.limits import allowing_for, estimates_of, overall, why_undecided
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.scenario.size_limits import LONG_RUN
from sim.studies.core.options import StudyBatch
from sim.studies.core.search import cheapest_first
from sim.studies.core.study import NO_CHANGE, negated
from sim.studies.core.trials import Trial, Trials
from sim.studies.programme.tasks import Task

_STRICTER = 20  # the search looks many times at several packages, so each look must err less


def choose(
    batch: StudyBatch, task: Task, packages: Mapping[str, float]
) -> tuple[dict[str, Any], Scenario, list[dict[str, Any]]]:
    """A task's row of the plan, the scenario that its figures are for, and its candidates."""
    row, interval, candidates = batch.checkpoint.step(
        [vars(task), packages], lambda: _Choice(batch, task, packages).decide()
    )
    return row, task.scenarios[interval], candidates


class _Choice:
    """One row: a search among the packages, then a fresh run of the winner beside today's plan."""

    def __init__(self, batch: StudyBatch, task: Task, packages: Mapping[str, float]) -> None:
        self._batch = batch
        self._task = task
        self._names = {x: name for name, x in packages.items() if x in task.scenarios}
        self._risk = "unavailability"  # or, once it is known, what comes nearest to its limit
        jobs = {x: batch.job(scenario) for x, scenario in task.scenarios.items()}
        strict = 1 - (1 - batch.confidence) / _STRICTER
        self._trials = Trials(batch, jobs.__getitem__, task.limits, strict)
        for limit in task.limits:
            limit.check(next(iter(jobs.values())))

    def decide(self) -> tuple[dict[str, Any], float, list[dict[str, Any]]]:
        """The row of the plan, the interval that its figures are for, and the candidates."""
        task = self._task
        trials = self._trials
        intervals = list(self._names)
        size = trials.size(intervals, budget.FIRST_LOOK)
        # A pilot run costs more than most rows do, so only the doubtful ones get one.
        first = trials.run(intervals, size)
        doubtful = [x.point for x in first if x.status == "undecided" or x.few_events]
        if doubtful and trials.choose_method(doubtful[-1:]):
            size = trials.size(intervals, budget.FIRST_LOOK)
        unconfirmed = []
        for trial in cheapest_first(trials, intervals, size, budget.ESTIMATE):
            row, status = self._confirm(trial.point, chosen=True)
            if status == "met":
                row |= {"package": self._names[trial.point], "interval": trial.point}
                break
            unconfirmed.append(trial.point)
        else:
            trial = min(trials.latest(), key=lambda x: (x.violation(task.limits, 1.0), x.point))
            row, _ = self._confirm(trial.point, chosen=False)
        tried = [
            replace(x, status="undecided") if x.point in unconfirmed else x
            for x in sorted(trials.latest(), key=lambda x: x.point)
        ]
        close = sorted((x for x in tried if x.status == "undecided"), key=_rank)
        row["status"] = "planned" if "package" in row else "undecided" if close else "infeasible"
        row |= {"current_interval": task.current, "risk_metric": self._risk}
        row["limit"] = "; ".join(map(str, task.limits))
        row["note"] = "; ".join(self._notes(row, trial, close))
        return row, trial.point, list(map(self._candidate, tried))

    def _confirm(self, interval: float, *, chosen: bool) -> tuple[dict[str, Any], Status]:
        """The figures of an interval and of the current one, on random numbers not yet used."""
        batch = self._batch
        task = self._task
        both = dict.fromkeys([task.current or interval, interval])
        jobs = [replace(self._trials.job(x), seed=batch.seed_for("confirmation")) for x in both]
        slowest = max(jobs, key=lambda job: job.seconds)
        size = batch.size(jobs, budget.TASK)
        while True:
            results, changes = batch.paired(jobs, size)
            found = [estimates_of(result) for result in results]
            statuses = [
                overall(allowing_for(job.scenario, task.limits), estimates)
                for job, estimates in zip(jobs, found, strict=True)
            ]
            # The choice gets a longer run than the verdict on an interval that it replaces.
            purpose = budget.PART if statuses[0] == "undecided" else None
            if chosen and statuses[-1] == "undecided":
                purpose = budget.VERDICT
            if not (purpose and batch.can_grow(slowest, size, purpose)):
                break
            size *= budget.GROWTH
        scenario = jobs[-1].scenario
        horizon = LONG_RUN if scenario.horizon == LONG_RUN else scenario.end
        row = {"replications": size, "method": results[-1].method, "horizon": horizon}
        if task.limits:
            nearest = max(task.limits, key=lambda x: x.relative_excess(found[-1][x.metric].mean))
            self._risk, row["risk_limit"] = nearest.metric, nearest.value
        row |= to_columns({"risk": found[-1][self._risk]})
        row |= to_columns({"cost_rate": found[-1]["cost_rate"]})
        if task.current:
            row["current_status"] = statuses[0] if task.limits else None
            row |= to_columns({"current_risk": found[0][self._risk]})
            row |= to_columns({"current_cost_rate": found[0]["cost_rate"]})
        if task.current and chosen:
            rise = changes[0]["cost_rate"] if changes else NO_CHANGE
            row |= to_columns({"saving": negated(rise)})
        return row, statuses[-1]

    def _notes(self, row: dict[str, Any], shown: Trial, close: list[Trial]) -> list[str]:
        notes = []
        task = self._task
        planned = row["status"] == "planned"
        if planned:
            close = [x for x in close if _rank(x) < _rank(shown)]
        else:
            verb = "is shown to meet" if close else "meets"
            name = self._names[shown.point]
            notes.append(f"no package {verb} the limit; the figures are for the safest, {name}")
        if close:
            names = ", ".join(self._names[x.point] for x in close)
            notes.append(f"too close to the limit to tell: {names}")
            reasons = (why_undecided(task.scenarios[x.point], x.limits, x.estimates) for x in close)
            notes += [reason for reason in reasons if reason][:1]
        if row.get("current_status") == "broken":
            notes.append("the current interval breaks the limit")
        elif row.get("current_status") == "undecided":
            notes.append("the current interval is too close to the limit to tell")
        if planned and row.get("saving_high", 0) < 0 and row["current_status"] != "broken":
            notes.append("the current interval is cheaper than this package")
        if not task.limits:
            notes.append("no risk limit is given")
        return [*notes, *task.cautions, *cautions(task.scenarios[shown.point])]

    def _candidate(self, trial: Trial) -> dict[str, Any]:
        row = {"package": self._names[trial.point], "interval": trial.point, "status": trial.status}
        found = trial.estimates
        return row | to_columns({"risk": found[self._risk], "cost_rate": found["cost_rate"]})


def _rank(trial: Trial) -> tuple[float, float]:
    """The cheapest comes first; of equals, the longest."""
    return trial.cost, -trial.point
