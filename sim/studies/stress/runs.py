"""Stressed scenarios on common random numbers, and the search for where one breaks a limit."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sim.errors import InputError
from sim.presenting.parts import Table
from sim.results.estimate import Estimate, to_columns
from sim.results.verdict import Status
from sim.running import budget
from sim.running.budget import FEWEST, GROWTH
from sim.running.job import Job
from sim.running.limits import Limit, allowing_for, estimates_of, overall, why_undecided, with_rate
from sim.scenario import Scenario
from sim.studies.core.options import StudyBatch
from sim.studies.core.search import bisect
from sim.studies.core.study import unpaired
from sim.studies.core.trials import Trials
from sim.studies.stress.assumptions import ASSUMPTIONS

Estimates = dict[str, Estimate]

_ROW, _SEARCH = 3.0, 0.75  # times as long, at most, for a stress in the table or in a search
_EXPLODES = 1000  # times the work of the unstressed scenario
_SCAN = np.array([0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 1.0])  # of the largest amount
_CLOSE, _FINEST = 0.02, 1e-9  # the fraction of an amount, and the amount, to which a search goes
_UNSTRESSED = ("", 0.0, "")


class StressedRuns:
    """The unstressed scenario, and the stressed ones on its random numbers.

    A point is an assumption, an amount, and the one component that is stressed, if only one is.
    """

    def __init__(self, batch: StudyBatch, scenario: Scenario, limits: tuple[Limit, ...]) -> None:
        self.batch = batch
        self.scenario = scenario
        self.limits = allowing_for(scenario, limits)
        self._trials = Trials(batch, self._prepare, limits)
        self._plain = batch.job(scenario)
        self._trials.choose_method([_UNSTRESSED])
        self.base = self._trials.job(_UNSTRESSED)
        self.replications = batch.size([self.base], budget.STRESS)
        (unstressed,) = self._trials.run([_UNSTRESSED], self.replications)
        self.baseline, self.status = unstressed.estimates, unstressed.status
        if reason := why_undecided(scenario, limits, self.baseline):
            raise InputError("limit", f"cannot be judged: {reason}")

    def _prepare(self, point: tuple[str, float, str]) -> Job:
        if point == _UNSTRESSED:
            return self._plain
        name, amount, component = point
        job = self.batch.job(ASSUMPTIONS[name].applied(self.scenario, amount, component))
        work, usual = (x.seconds / x.plan.window.length for x in (job, self._plain))
        if work > _EXPLODES * usual:
            raise InputError(f"it takes over {_EXPLODES:,} times the work of the scenario itself")
        return job

    def job(self, name: str, amount: float, component: str = "") -> Job:
        return self._trials.job((name, amount, component))

    def size(self, job: Job, times: float = _ROW) -> int:
        return self.batch.size([job], budget.STRESS, times=times, most=self.replications)

    def paired(self, job: Job) -> tuple[Estimates, Estimates]:
        """A stressed scenario's estimates, and their changes."""
        (_, result), (paired,) = self.batch.paired([self.base, job], self.size(job))
        found = estimates_of(result)
        changes = {key: unpaired(self.baseline[key], found[key]) for key in found}
        return found, changes | with_rate(paired, job.scenario.end)

    def near(self, name: str, amount: float, limits: Sequence[Limit]) -> Estimates:
        """The estimates at an amount. A short run does for one that is far from the limits."""
        job = self.job(name, amount)
        size = self.size(job, _SEARCH)
        short = max(size // GROWTH**2, min(size, FEWEST[job.engine]))
        (trial,) = self._trials.run([(name, amount, "")], short)
        if trial.violation(limits, 2.0) and not trial.violation(limits, -2.0):
            (trial,) = self._trials.run([(name, amount, "")], size)
        return trial.estimates

    def judged(self, found: Estimates) -> dict[str, Any]:
        """The cells that say how some estimates stand to the limits."""
        row: dict[str, Any] = {"status": overall(self.limits, found)} if self.limits else {}
        return row | to_columns({limit.metric: found[limit.metric] for limit in self.limits})


class Crossing:
    """The search for the least amount of one stress that breaks limits, which may depend on it."""

    def __init__(
        self,
        runs: StressedRuns,
        name: str,
        limits_at: Callable[[float], Sequence[Limit]],
        known: Mapping[float, Estimates] = {},
    ) -> None:
        self._runs, self._name, self._limits_at = runs, name, limits_at
        self.tried = {0.0: runs.baseline, **known}
        self.problem: InputError | None = None
        """What kept the search from larger amounts."""

    def _at(self, amount: float) -> Estimates:
        if amount not in self.tried:
            self.tried[amount] = self._runs.near(self._name, amount, self._limits_at(amount))
        return self.tried[amount]

    def status(self, amount: float) -> Status:
        return overall(self._limits_at(amount), self._at(amount))

    def _excess(self, amount: float) -> float:
        """By what fraction the worst limit is passed."""
        found = self._at(amount)
        return max(x.relative_excess(found[x.metric].mean) for x in self._limits_at(amount))

    def _is_met(self, amount: float) -> bool:
        return self.status(amount) == "met"

    def _not_broken(self, amount: float) -> bool:
        return self.status(amount) != "broken"

    def _bracket(self, holds: Callable[[float], bool]) -> tuple[float, float]:
        """Of the amounts tried, the first at which this fails to hold, and the one before it."""
        amounts = [*sorted(self.tried), math.inf]
        first = next(k for k, x in enumerate(amounts) if x == math.inf or not holds(x))
        return amounts[max(first - 1, 0)], amounts[first]

    def _between(self, low: float, high: float) -> float | None:
        unsure = self._bracket(self._not_broken)[0] - self._bracket(self._is_met)[1]
        close = max(_CLOSE * high, unsure / 3, _FINEST)
        return (low + high) / 2 if close < high - low < math.inf else None

    def search(self) -> Estimate:
        """The amount, or NaN if none is found. Between its bounds, nothing is shown either way."""
        scan = (_SCAN * ASSUMPTIONS[self._name].most).tolist()
        try:
            all(map(self._not_broken, sorted({*self.tried, *scan})))
            for holds in self._is_met, self._not_broken:
                bisect(holds, *self._bracket(holds), self._between)
        except InputError as error:
            self.problem = error
        met, broken = self._bracket(self._is_met)[0], self._bracket(self._not_broken)[1]
        low, high = self._bracket(lambda x: self._excess(x) <= 0)
        amount = high if high == low else math.nan
        if low < high < math.inf:
            under, over = self._excess(low), self._excess(high)
            amount = low + (high - low) * under / (under - over)
        return Estimate(amount, math.nan, met, broken)

    @property
    def is_in_doubt(self) -> bool:
        """Whether any amount was not shown to meet the limits."""
        return self._bracket(self._is_met)[1] < math.inf


def amount_columns(name: str, amount: Estimate) -> dict[str, float]:
    """An amount is bracketed, so it has no standard error."""
    return {name: amount.mean, f"{name}_low": amount.low, f"{name}_high": amount.high}


def skipped_table(reasons: Mapping[str, str]) -> Table:
    return Table(title="Not stressed", header=["", "since"], rows=[*reasons.items()], words=(0, 1))
