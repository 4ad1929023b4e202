"""The choice of a check package for one task."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sim.results.estimate import Estimate, to_columns
from sim.results.verdict import Status
from sim.running.limits import allowing_for, estimates_of, overall, why_undecided
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.scenario.size_limits import LONG_RUN
from sim.studies.core.options import StudyBatch
from sim.studies.core.study import negated
from sim.studies.core.trials import GROWTH, Trial, Trials
from sim.studies.programme.tasks import Task

_FIRST_SECONDS, _FINAL_SECONDS = 0.004, 0.012  # for one job, like the next two
_TIE_SECONDS, _LIMIT_SECONDS = 0.05, 1.0
_FIRST_MOST, _FINAL_MOST = 20_000, 200_000
_TIE = 0.003  # costs known to this share are not worth telling apart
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
        self._batch, self._task = batch, task
        self._names = {x: name for name, x in packages.items() if x in task.scenarios}
        self._risk = "unavailability"  # or, once it is known, what comes nearest to its limit
        jobs = {x: batch.job(scenario) for x, scenario in task.scenarios.items()}
        strict = 1 - (1 - batch.confidence) / _STRICTER
        self._trials = Trials(batch, jobs.__getitem__, task.limits, strict)
        for limit in task.limits:
            limit.check(next(iter(jobs.values())))
        self._found = {x: self._first_look(x) for x in self._names}
        self._unconfirmed: set[float] = set()
        # A pilot run costs more than most rows do, so only the doubtful ones get one.
        doubtful = [
            x for x, trial in self._found.items() if trial.status == "undecided" or trial.few_events
        ]
        if doubtful and self._trials.choose_method(doubtful[-1:]):
            self._found = {x: self._first_look(x) for x in self._names}

    def _first_look(self, interval: float) -> Trial:
        size = self._trials.size([interval], _FIRST_SECONDS, _FIRST_MOST)
        return self._trials.run([interval], size)[0]

    def _ranking(self, *statuses: Status) -> list[float]:
        """The packages with such a status, cheapest first; of equals, the longest."""
        kept = [x for x, trial in self._found.items() if trial.status in statuses]
        return sorted(kept, key=lambda x: (self._found[x].cost, -x))

    def _in_doubt(self) -> list[Trial]:
        """The trials in which more replications could change the choice."""
        costs = {x: trial.estimates["cost_rate"] for x, trial in self._found.items()}
        met, rivals = self._ranking("met"), self._ranking("met", "undecided")
        if met:
            rivals = [x for x in rivals if costs[x].low <= costs[met[0]].high]
        doubtful = []
        for x in rivals:
            trial, seconds = self._found[x], 0.0
            if trial.status == "undecided":
                seconds = _LIMIT_SECONDS
            elif len(rivals) > 1 and costs[x].stderr > _TIE * costs[x].mean:
                seconds = _TIE_SECONDS
            if x not in self._unconfirmed and self._trials.can_grow(trial, seconds):
                doubtful.append(trial)
        return doubtful

    def _confirm(self, interval: float) -> tuple[dict[str, Any], Status]:
        """The figures of an interval and of the current one, on random numbers not yet used."""
        batch, task, seed = self._batch, self._task, self._batch.seed_for("confirmation")
        both = dict.fromkeys([task.current or interval, interval])
        jobs = [replace(self._trials.job(x), seed=seed) for x in both]
        size = batch.size(jobs, _FINAL_SECONDS * len(jobs), _FINAL_MOST)
        while True:
            results, changes = batch.paired(jobs, size)
            found = [estimates_of(result) for result in results]
            statuses = [
                overall(allowing_for(job.scenario, task.limits), estimates)
                for job, estimates in zip(jobs, found, strict=True)
            ]
            # The choice gets a longer run than the verdict on an interval that it replaces.
            seconds = _LIMIT_SECONDS / 4 if statuses[0] == "undecided" else 0.0
            if self._found[interval].status == "met" and statuses[-1] == "undecided":
                seconds = 3 * _LIMIT_SECONDS
            if batch.replications or GROWTH * size * max(x.seconds for x in jobs) > seconds:
                break
            size *= GROWTH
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
            rise = changes[0]["cost_rate"] if changes else Estimate(0.0, 0.0, 0.0, 0.0)
            row |= to_columns({"saving": negated(rise)})
        return row, statuses[-1]

    def decide(self) -> tuple[dict[str, Any], float, list[dict[str, Any]]]:
        """The row of the plan, the interval that its figures are for, and the candidates."""
        task = self._task
        while True:
            while doubtful := self._in_doubt():
                for trial in doubtful:
                    (larger,) = self._trials.run([trial.point], GROWTH * trial.replications)
                    self._found[trial.point] = larger
            met = self._ranking("met")
            least_risky = min(self._found.values(), key=lambda x: x.violation(task.limits, 1.0))
            interval = met[0] if met else least_risky.point
            row, status = self._confirm(interval)
            if not met or status == "met":
                break
            self._found[interval] = replace(self._found[interval], status="undecided")
            self._unconfirmed.add(interval)
        if met:
            row |= {"status": "planned", "package": self._names[interval], "interval": interval}
        else:
            row = {key: value for key, value in row.items() if not key.startswith("saving")}
            row["status"] = "undecided" if self._ranking("undecided") else "infeasible"
        row |= {"current_interval": task.current, "risk_metric": self._risk}
        row["limit"] = "; ".join(map(str, task.limits))
        return row | {"note": "; ".join(self._notes(row, interval))}, interval, self._candidates()

    def _notes(self, row: dict[str, Any], interval: float) -> list[str]:
        notes, chosen, name = [], self._found[interval], self._names[interval]
        planned, close = row["status"] == "planned", self._ranking("undecided")
        if planned:
            close = [x for x in close if (self._found[x].cost, -x) < (chosen.cost, -interval)]
        else:
            verb = "is shown to meet" if close else "meets"
            notes.append(f"no package {verb} the limit; the figures are for the safest, {name}")
        if close:
            names = ", ".join(self._names[x] for x in close)
            notes.append(f"too close to the limit to tell: {names}")
            scenarios = self._task.scenarios
            limits = self._task.limits
            reasons = (why_undecided(scenarios[x], limits, self._found[x].estimates) for x in close)
            notes += [reason for reason in reasons if reason][:1]
        if row.get("current_status") == "broken":
            notes.append("the current interval breaks the limit")
        elif row.get("current_status") == "undecided":
            notes.append("the current interval is too close to the limit to tell")
        if planned and row.get("saving_high", 0) < 0 and row["current_status"] != "broken":
            notes.append("the current interval is cheaper than this package")
        if not self._task.limits:
            notes.append("no risk limit is given")
        return [*notes, *self._task.cautions, *cautions(self._task.scenarios[interval])]

    def _candidates(self) -> list[dict[str, Any]]:
        return [
            {"package": self._names[x], "interval": x, "status": trial.status}
            | to_columns({"risk": trial.estimates[self._risk]})
            | to_columns({"cost_rate": trial.estimates["cost_rate"]})
            for x, trial in self._found.items()
        ]
