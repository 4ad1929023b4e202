"""How often nominal 95 % intervals cover the exact value, over independent runs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sim.kernels import layout
from sim.results.confidence import for_proportion
from sim.results.estimate import Estimate
from sim.results.tally import Tally
from sim.running.job import Job
from validation.studies.verdicts import misses
from validation.suite.distributions import failed_demand_chances
from validation.suite.means import exact_solutions
from validation.suite.outcome import Line, method_of, verdict

RUNS = 1000
NOMINAL = 0.95
_LEVELS = np.array([0.5, 0.9, 0.99])


@dataclass(frozen=True)
class Coverage:
    """A study of these metrics; "rows.X" is the last row of a column of the interval table.

    Intervals must never cover too seldom. Those in `tight` must not cover too often either: the
    rest are cautious by design, as they must be for few events or the worst of several rows.
    """

    metrics: tuple[str, ...]
    tight: tuple[str, ...] = ()
    quantiles: bool = False

    def __call__(self, job: Job, replications: int, false_alarm: float) -> Iterator[Line]:
        exact = self._exact(job)
        hits: Counter[str] = Counter()
        for run in range(RUNS):
            found = self._intervals(job, job.run(run * replications, replications).tally)
            for name, value in exact.items():
                hits[name] += not misses(value, Estimate(0.0, 0.0, *found[name][-2:]))
        counts = np.array([hits[name] for name in exact])
        fractions = for_proportion(counts, RUNS, 1 - false_alarm / len(exact))
        case = f"{job.scenario.name}, runs of {replications:,}"
        source = f"{RUNS:,} runs"
        for name, row in zip(exact, fractions.tolist(), strict=True):
            seen = Estimate(*row)
            wrong = seen.high < NOMINAL or (name in self.tight and seen.low > NOMINAL)
            quantity = f"coverage of {name.replace('rows.', 'the last interval’s ')}"
            yield Line(case, method_of(job), quantity, NOMINAL, seen, verdict(wrong), source)

    def _exact(self, job: Job) -> dict[str, float]:
        values = {k: x for found in exact_solutions(job.scenario) for k, x in found.values.items()}
        exact = {name: float(np.ravel(values[name])[-1]) for name in (*self.tight, *self.metrics)}
        if self.quantiles:
            counts = np.searchsorted(failed_demand_chances(job.scenario), _LEVELS)
            exact |= _by_level(counts)
        return exact

    def _intervals(self, job: Job, tally: Tally) -> dict[str, np.ndarray]:
        names = (*self.tight, *self.metrics)
        worst = any(name.startswith(("peak", "min")) for name in names)
        found = job.estimator.estimates(tally, NOMINAL, rows=worst)
        if any(name.startswith("rows.") for name in names):
            table = job.estimator.table(tally, NOMINAL)
            found |= {f"rows.{name}": rows[-1] for name, rows in table.items()}
        if self.quantiles:
            found |= _by_level(tally.spreads[layout.FAILED_DEMANDS].quantiles(_LEVELS, NOMINAL))
        return found


def _by_level(values: np.ndarray) -> dict:
    names = (f"the {level:g} quantile of failed_demands" for level in _LEVELS)
    return dict(zip(names, values, strict=True))
