"""The one failure law that a formula's user would give it, in place of what it cannot take."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import analytic
from sim import scenario as s
from sim.kernels.pool import cumulative_hazards
from sim.scenario.checks.long_run import restoration_gap
from validation.catalogue.terms import law, mean

Keys = dict[str, Any]

_STEPS = 256  # of a tabulated hazard
_CELLS = 2048  # of the integral over the time at which a defect arises


def exponential(rate: float) -> Keys:
    return {"law": "exponential", "rate": rate}


def service(view: s.Scenario) -> float:
    """How long a unit serves, up to its restoration or the horizon. It may be for ever."""
    return min(view.end, restoration_gap(view) or math.inf)


def constant_rate(view: s.Scenario, life: s.Law) -> float:
    """What records of first failures would give: failures over time at risk, within the service.

    That is the mean hazard if failures are rare, and 1 / MTTF if all units fail.
    """
    if life.constant_rate is not None:
        return life.constant_rate
    if (span := service(view)) == math.inf:
        return 1 / mean(life)
    twin, age = law(life), float(np.mean(view.fleet.initial_age))
    failed = float(twin.failure_probability(age, span))
    return failed / analytic.mean_first_failure(twin, span, initial_age=age)


def pooled(view: s.Scenario, parts: Sequence[tuple[float, s.Law]]) -> Keys:
    """The law whose hazard is the sum of these fractions of some laws' hazards."""
    if service(view) == math.inf or all(life.constant_rate is not None for _, life in parts):
        return exponential(sum(fraction * constant_rate(view, life) for fraction, life in parts))
    return _tabulated(
        view, lambda t: sum(fraction * cumulative_hazards(x, t) for fraction, x in parts)
    )


def in_sequence(view: s.Scenario, first: s.Law, then: s.Law) -> Keys:
    """The law of the sum of two independent times."""
    if service(view) == math.inf:
        return exponential(1 / (mean(first) + mean(then)))

    def hazards(times: np.ndarray) -> np.ndarray:
        # Cells crowd at both ends, where a law that is short beside the other has its weight.
        edges = np.outer(times, (1 - np.cos(np.linspace(0, np.pi, _CELLS + 1))) / 2)
        early = cumulative_hazards(first, edges)
        weights = np.diff(-np.expm1(-early))
        late = cumulative_hazards(then, times[:, None] - (edges[:, 1:] + edges[:, :-1]) / 2)
        failed = (weights * -np.expm1(-late)).sum(1)
        with np.errstate(divide="ignore"):  # sums of logarithms, for survivals beyond a float's
            logs = np.log(-np.expm1(-np.diff(early.clip(max=1e300)))) - early[:, :-1] - late
        alive = np.logaddexp(np.logaddexp.reduce(logs, axis=1), -early[:, -1])
        return np.where(failed < 0.5, -np.log1p(-failed.clip(max=0.5)), -alive)

    return _tabulated(view, hazards)


def _tabulated(view: s.Scenario, hazards: Callable[[np.ndarray], Any]) -> Keys:
    """A piecewise law with this cumulative hazard, over the ages that units reach."""
    end = float(np.max(view.fleet.initial_age)) + service(view)
    times = end * np.linspace(0, 1, _STEPS + 1) ** 2  # a power law bends most near 0
    levels = hazards(times)
    if not np.isfinite(levels).all():
        raise analytic.SolverError("a unit is certain to fail, so its hazard has no table")
    rates = np.diff(levels) / np.diff(times)
    rates[rates < 1e-50] = 0.0
    return {"law": "piecewise", "times": times[:-1].tolist(), "rates": rates.tolist()}
