"""Whole distributions, by Kolmogorov's distance.

The band is Dvoretzky, Kiefer and Wolfowitz's, with Massart's constant, so it also holds for counts
and for times that the horizon caps.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

import analytic
from sim.kernels import layout
from sim.results.estimate import Estimate
from sim.running.job import Job
from sim.scenario import Scenario
from validation.catalogue.terms import Terms
from validation.suite.means import exact_solutions
from validation.suite.outcome import Line, verdict

WIDEST = {"compiled": 0.01, "simpy": 0.1}
_TIMES = 200
_MOST_DEMANDS = 60
_COUNTS = np.arange(_MOST_DEMANDS)


def _line(
    job: Job,
    quantity: str,
    sample: np.ndarray,
    points: np.ndarray,
    chances: np.ndarray,
    false_alarm: float,
    source: str,
) -> Line:
    """`chances` is the exact distribution function at the points."""
    fractions = np.searchsorted(np.sort(sample), points, side="right") / sample.size
    distance = float(np.abs(fractions - chances).max())
    band = math.sqrt(math.log(2 / false_alarm) / (2 * sample.size))
    seen = Estimate(distance, math.nan, max(distance - band, 0.0), distance + band)
    outcome = verdict(distance > band, narrow=band <= WIDEST[job.engine])
    name = f"KS distance of {quantity}"
    return Line(job.scenario.name, job.engine, name, 0.0, seen, outcome, source)


def _totals(job: Job, replications: int, column: int) -> np.ndarray:
    totals = job.run(0, replications, keep_totals=True).totals
    assert totals is not None
    return totals[column]


def first_failures(job: Job, replications: int, false_alarm: float) -> Iterator[Line]:
    horizon = job.scenario.end
    times = np.linspace(0, horizon, _TIMES, endpoint=False)
    sample = horizon - _totals(job, replications, layout.LOST_TIME)
    for solution in exact_solutions(job.scenario, tuple(times)):
        if (reliability := solution.values.get("at.reliability")) is not None:
            source = solution.formula.name
            yield _line(job, "first failures", sample, times, 1 - reliability, false_alarm, source)


def failed_demand_chances(scenario: Scenario) -> np.ndarray:
    """The distribution function of a fleet's count, from 0, for constant rates."""
    terms = Terms(scenario)
    assert terms.demand is not None and scenario.demand is not None
    chances = analytic.failed_demand_distribution(
        terms.rate,
        terms.dates,
        terms.horizon,
        demand_rate=float(terms.demand.hazard(0.0)),
        most=_MOST_DEMANDS,
        size=terms.size,
        reveals=scenario.demand.reveals,
        detection=terms.inspection.detection,
    )
    return np.cumsum(chances)[:-1]


def failed_demands(job: Job, replications: int, false_alarm: float) -> Iterator[Line]:
    sample = _totals(job, replications, layout.FAILED_DEMANDS)
    chances = failed_demand_chances(job.scenario)
    yield _line(job, "failed demands", sample, _COUNTS, chances, false_alarm, "a Markov chain")


def all_demands(job: Job, replications: int, false_alarm: float) -> Iterator[Line]:
    """Met and failed demands are drawn apart, yet must add up to one Poisson process."""
    log = replace(job, log=True).run(0, replications).events
    demand = Terms(job.scenario).demand
    assert demand is not None
    seen = Counter(entry[0] for entry in log if entry[3] in ("demand", "failed_demand"))
    sample = np.array([seen[k + 1] for k in range(replications)])
    chances = special.pdtr(_COUNTS, job.scenario.fleet.size * demand.cumulative(job.scenario.end))
    yield _line(job, "all demands", sample, _COUNTS, chances, false_alarm, "Poisson's law")
