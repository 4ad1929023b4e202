"""When a run is done: after a number of replications, or at a precision."""

from dataclasses import dataclass
from typing import Any

from sim.errors import InputError
from sim.kernels import layout
from sim.results.estimator import WORST_ROWS
from sim.results.tally import Tally
from sim.running import arguments
from sim.running.job import Job
from sim.scenario.messages import suggestion

_DEFAULT = {"compiled": 100_000, "simpy": 10_000}  # or fewer, to take about a second
_DEFAULT_WITH_LOG = 100
_LEAST = {"compiled": 1000, "simpy": 100}
_CAP_SECONDS = 300


@dataclass(frozen=True)
class Goal:
    most: int
    precision: float | None = None
    metric: str = ""

    @classmethod
    def of(cls, job: Job, replications: Any, precision: Any, metric: Any, cap: Any) -> "Goal":
        if precision is None:
            for name, value in ("metric", metric), ("max_replications", cap):
                if value is not None:
                    raise InputError(f"{name}: has no effect without a precision; give one")
            if replications is None:
                return cls(default_replications(job))
            return cls(arguments.whole("replications", replications, 1, arguments.MAX_REPLICATIONS))
        if replications is not None:
            raise InputError("replications: contradicts precision; give one, or max_replications")
        if cap is None:
            cap = job.affordable(_CAP_SECONDS, _LEAST[job.engine], arguments.MAX_REPLICATIONS)
        most = arguments.whole("max_replications", cap, 2, arguments.MAX_REPLICATIONS)
        return cls(most, arguments.share("precision", precision, 0.01), _metric(job, metric))

    @property
    def asked(self) -> list[Any]:
        """The arguments of `of` that give this goal again."""
        if self.precision is None:
            return [self.most, None, None, None]
        return [None, self.precision, self.metric, self.most]

    def reached(self, job: Job, tally: Tally, confidence: float) -> bool:
        if self.precision is None or tally.count < min(_LEAST[job.engine], self.most):
            return False
        return self._share(job, tally, confidence) <= self.precision

    def _share(self, job: Job, tally: Tally, confidence: float) -> float:
        """The half-width as a share of the mean; infinite while no event has been seen."""
        found = job.estimator.estimates(tally, confidence, rows=self.metric in WORST_ROWS)
        mean, stderr, low, high = found[self.metric]
        forced = job.splitting and tally.totals.mean[layout.FAILURES] > 0
        seen = stderr > 0 or low == high or forced
        return float((high - low) / 2 / mean) if seen and mean > 0 else float("inf")

    def verdict(self, job: Job, tally: Tally, confidence: float) -> tuple[str | None, bool]:
        """Why the run ended, and whether it fell short."""
        if self.precision is None:
            return None, False
        share = self._share(job, tally, confidence)
        state = f"is within ±{100 * share:.3g} %" if share < float("inf") else "has seen no event"
        state = f"{self.metric} {state} (±{100 * self.precision:g} % asked)"
        if self.reached(job, tally, confidence):
            return f"Reached the precision: {state}.", False
        return f"Stopped at the cap of {self.most:,} replications: {state}.", True


def default_replications(job: Job) -> int:
    return job.affordable(1.0, 10, _DEFAULT_WITH_LOG if job.log else _DEFAULT[job.engine])


def _metric(job: Job, name: Any) -> str:
    estimator, scenario = job.estimator, job.scenario
    prices = {key: value for key, value in scenario.costs.to_dict().items() if value}
    priced = bool(prices.keys() - {"discount_rate"})
    can_be_down = bool(estimator.event_sizes[layout.DEAD_TIME])
    if name is None:
        if priced and estimator.prices @ estimator.event_sizes > 0:
            return "cost_rate"
        return "unavailability" if can_be_down else "first_failure_time"
    name = str(name).lower()
    if name not in estimator.metrics:
        raise InputError(f"metric: unknown metric {name!r}; {suggestion(name, estimator.metrics)}")
    possible = {
        "cost": priced,
        "cost_rate": priced,
        "unavailability": can_be_down,
        "peak_unavailability": can_be_down,
        "findings": estimator.event_sizes[layout.FINDINGS],
        "failed_demands": estimator.event_sizes[layout.FAILED_DEMANDS],
        "inspections": job.workload.inspections,
        "restorations": job.workload.restorations or job.policy,
    }
    if not possible.get(name, True):
        raise InputError(f"metric: {name} is always 0 in this scenario; choose another")
    return name
