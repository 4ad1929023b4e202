"""When a run is done: after a number of replications, or at a precision."""

import math
from dataclasses import dataclass
from typing import Any

from sim.errors import InputError
from sim.kernels import layout
from sim.results.metrics import WORST_ROWS, total_of
from sim.results.tally import Tally
from sim.results.unit_intervals import has_rare_rows
from sim.running import arguments, budget
from sim.running.job import Job
from sim.scenario import Scenario
from sim.scenario.messages import fold, suggestion

USUAL_PRECISION = 0.02
"""Of the risk, in a run that is given neither replications nor a precision."""

_DEFAULT_WITH_LOG = 100
_ALIASES = dict.fromkeys(("pfd", "pfdavg", "pfd_avg"), "unavailability") | {
    "pfh": "failure_frequency"
}
_LEAST = {"compiled": 1000, "simpy": 100}


@dataclass(frozen=True)
class Goal:
    most: int
    precision: float | None = None
    metrics: tuple[str, ...] = ()
    """Those that are to reach the precision."""
    usual: int | None = None
    """If nothing was asked: the replications that will do, if they reach the precision."""

    @classmethod
    def of(cls, job: Job, replications: Any, precision: Any, metric: Any, cap: Any) -> "Goal":
        if precision is None and metric is not None:
            raise InputError("metric", "has no effect without a precision", "give one")
        most, precision = asked_size(job, replications, precision, cap)
        if most is None:
            return cls._unasked(job)
        if precision is None:
            return cls(most)
        if (floor := job.plan.window.tolerance) >= precision:
            raise InputError(
                "precision",
                f"this scenario's long run can be known only to ±{100 * floor:.2g} %",
                "ask for less, or give intervals that are multiples of each other",
            )
        return cls(most, precision, (_metric(job, metric),))

    @classmethod
    def _unasked(cls, job: Job) -> "Goal":
        usual = default_replications(job)
        if job.log:
            return cls(usual)
        most = budget.replications([job], budget.USUAL_PRECISION, least=usual)
        return cls(most, USUAL_PRECISION, tuple(job.estimator.risks), usual)

    @property
    def asked(self) -> list[Any]:
        """The arguments of `of` that give this goal again."""
        if self.usual:
            return [None, None, None, None]
        if self.precision is None:
            return [self.most, None, None, None]
        return [None, self.precision, *self.metrics, self.most]

    def reached(self, job: Job, tally: Tally, confidence: float) -> bool:
        if self.precision is None or tally.count < (
            self.usual or min(_LEAST[job.engine], self.most)
        ):
            return False
        return self._roughest(job, tally, confidence)[0] <= self.precision

    def _roughest(self, job: Job, tally: Tally, confidence: float) -> tuple[float, str]:
        """The widest half-width relative to its mean; infinite while no event has been seen."""
        rows = any(metric in WORST_ROWS for metric in self.metrics)
        found = job.estimator.estimates(tally, confidence, rows=rows)
        forced = job.splitting and tally.totals.mean[layout.FAILURES] > 0

        def width(metric: str) -> float:
            mean, stderr, low, high = found[metric]
            seen = stderr > 0 or low == high or forced
            return float((high - low) / 2 / mean) if seen and mean > 0 else math.inf

        return max((width(metric), metric) for metric in self.metrics)

    def verdict(self, job: Job, tally: Tally, confidence: float) -> tuple[str | None, list[str]]:
        """Why the run ended, and a warning if it fell short."""
        reached = self.reached(job, tally, confidence)
        if self.precision is None or (self.usual and reached):
            return None, []
        width, metric = self._roughest(job, tally, confidence)
        own = tally.unit_intervals
        if self.usual and metric in WORST_ROWS and own and has_rare_rows(own.units):
            return None, []  # more replications would not help, and the result says why
        if self.usual:
            return None, [self._advice(metric, width, tally.count)] if width < math.inf else []
        state = f"is within ±{100 * width:.3g} %" if width < math.inf else "has seen no event"
        state = f"{metric} {state} (±{100 * self.precision:g} % asked)"
        if reached:
            return f"Reached the precision: {state}.", []
        short = "the precision was not reached; raise max_replications"
        return f"Stopped at the cap of {self.most:,} replications: {state}.", [short]

    def _advice(self, metric: str, width: float, count: int) -> str:
        times = (width / USUAL_PRECISION) ** 2
        return (
            f"{metric} is known only to ±{100 * width:.2g} %; for ±{100 * USUAL_PRECISION:g} %, "
            f"set precision to {USUAL_PRECISION:g} and set metric to {metric}, which takes about "
            f"{float(f'{count * times:.1g}'):,.0f} replications"
        )


def asked_size(
    job: Job, replications: Any, precision: Any, cap: Any
) -> tuple[int | None, float | None]:
    """The most replications, and the precision at which to stop. None leaves either open."""
    if precision is None:
        if cap is not None:
            raise InputError("max_replications", "has no effect without a precision", "give one")
        if replications is None:
            return None, None
        return arguments.whole("replications", replications, 1, arguments.MAX_REPLICATIONS), None
    if replications is not None:
        raise InputError("replications", "contradicts precision", "give one, or max_replications")
    if cap is None:
        cap = budget.replications([job], budget.ASKED_PRECISION, least=_LEAST[job.engine])
    most = arguments.whole("max_replications", cap, 2, arguments.MAX_REPLICATIONS)
    return most, arguments.fraction("precision", precision, 0.01)


def default_replications(job: Job) -> int:
    most = _DEFAULT_WITH_LOG if job.log else arguments.MAX_REPLICATIONS
    return budget.replications([job], budget.ESTIMATE, least=10, most=most)


def has_costs(scenario: Scenario) -> bool:
    tables = (alone.costs for alone in scenario.components.values())
    return any(price for costs in tables for key, price in costs if key != "discount_rate")


def metric_called(name: str) -> str:
    """The estimate that a user means by a name."""
    return _ALIASES.get(fold(name), fold(name))


def _metric(job: Job, name: Any) -> str:
    estimator, scenario = job.estimator, job.scenario
    priced = has_costs(scenario)
    can_be_down = bool(estimator.event_sizes[layout.DEAD_TIME])
    if name is None:
        if priced and estimator.prices @ estimator.event_sizes > 0:
            return "cost_rate"
        return estimator.risks[0]
    name = metric_called(str(name))
    if name not in estimator.metrics:
        raise InputError("metric", f"unknown metric {name!r}", suggestion(name, estimator.metrics))
    possible = {
        "cost": priced,
        "cost_rate": priced,
        "unavailability": can_be_down,
        "peak_unavailability": can_be_down,
        "findings": estimator.event_sizes[layout.FINDINGS],
        "defects_found": estimator.event_sizes[layout.DEFECTS_FOUND],
        "failed_demands": estimator.event_sizes[layout.FAILED_DEMANDS],
        "inspections": job.workload.inspections,
        "restorations": job.workload.restorations or job.policy,
    }
    if not possible.get(total_of(name), True):
        raise InputError("metric", f"{name} is always 0 in this scenario", "choose another")
    return name
