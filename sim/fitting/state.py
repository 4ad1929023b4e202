"""The numerical side of a fit: its likelihood, and what is worked out from it on demand."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special, stats

from sim.fitting.intervals.confidence import ConfidenceDistribution
from sim.fitting.intervals.region import Region
from sim.fitting.likelihoods.likelihood import Likelihood
from sim.fitting.likelihoods.terms import Spells
from sim.fitting.nonparametric.recurrence import Histories
from sim.scenario.laws.family import Array, Family

B10_HAZARD = -math.log(0.9)
_ENDLESS = 600.0  # a logarithm beyond which a time is taken to be infinite
_NODES = np.linspace(0, 1, 160)


@dataclass(frozen=True, eq=False)
class FitState:
    """What a Fit keeps in order to answer later questions."""

    likelihood: Likelihood
    bounds: Array
    spells: Spells
    distribution: ConfidenceDistribution | None = None  # None: bounds of the profile likelihood
    histories: Histories | None = None
    ranking: pd.DataFrame | None = None
    delay: float = math.inf
    rivals: list["FitState"] = field(default_factory=list)  # other laws that few failures allow

    @property
    def best(self) -> Array:
        return self.likelihood.peak.point[None]

    @cached_property
    def region(self) -> Region:
        terms, family = self.likelihood.terms, self.likelihood.family
        if len(family.parameters) <= 2:  # the control model's terms are condensed already
            terms = terms.condensed(64)
        return Region(self.likelihood, partial(terms.log_likelihood, family))

    @cached_property
    def frame(self) -> Array:
        """Rows of low and high coordinates, just outside any two parameters' 99 % region."""
        peak = self.best[0]
        # The region's extent in one parameter is the profile interval of the same deviance.
        reach = 1.1 * (self.likelihood.bounds(stats.chi2.cdf(stats.chi2.ppf(0.99, 2), 1)) - peak)
        open_ended = np.nan_to_num(2 * (self.bounds - peak), posinf=4, neginf=-4)
        return np.clip(peak + np.where(np.isinf(reach), open_ended, reach), *self.likelihood.limits)

    def values(self, points: Array) -> dict[str, Array]:
        """Each parameter's value at each point. Fixed ones are exactly as they were given."""
        fixed = self.likelihood.fixed
        parameters = self.likelihood.family.parameters
        return {
            parameter.name: np.full(len(points), fixed[parameter.name])
            if parameter.name in fixed
            else parameter.value(coordinates, self.likelihood.terms.reference)
            for parameter, coordinates in zip(parameters, points.T, strict=True)
        }

    def bounds_at(self, confidence: float) -> Array:
        return (self.distribution or self.likelihood).bounds(confidence)

    def draws(self, count: int, bounds: Array, generator: np.random.Generator) -> Array:
        return (self.distribution or self.region).draws(count, bounds, generator)

    def mean_life(self, confidence: float) -> Array:
        """The estimate and its bounds. They take the law as given."""
        values = self._in_time(self._bounded(_log_mean, confidence))
        if self.distribution is not None and np.isinf(self.bounds).any():
            values[2] = np.inf
        return values

    def b10(self, confidence: float) -> Array:
        age = partial(_log_age, hazard=B10_HAZARD)
        return self._with_rivals(lambda law: law._in_time(law._bounded(age, confidence)))

    def reliability(self, age: float, confidence: float) -> Array:
        """The chance that a new unit reaches `age` without a failure."""

        def log_hazard(family: Family, points: Array) -> Array:
            x = np.log([age / self.likelihood.terms.reference])
            return np.log(family.cumulative_hazard(x, *points.T[:, :, None])[:, 0])

        logs = self._with_rivals(lambda law: law._bounded(log_hazard, confidence))
        return np.exp(-np.exp(logs[[0, 2, 1]]))

    def curve(self, ages: Array, confidence: float) -> Array:
        """Rows of the fitted curve, and of its low and high bounds."""
        return self._with_rivals(lambda law: law._own_curve(ages, confidence))

    def _with_rivals(self, estimate: Callable[["FitState"], Array]) -> Array:
        """This law's estimate, with low and high bounds that take in the rival laws'."""
        laws = np.array([estimate(law) for law in (self, *self.rivals)])
        return np.array([laws[0, 0], laws[:, 1].min(axis=0), laws[:, 2].max(axis=0)])

    def _in_time(self, logs: Array) -> Array:
        finite = np.where(np.abs(logs) < 0.99 * _ENDLESS, logs, np.copysign(np.inf, logs))
        return self.likelihood.terms.reference * np.exp(finite)

    @np.errstate(all="ignore")
    def _bounded(self, log: Callable[[Family, Array], Array], confidence: float) -> Array:
        """The value, low and high of a quantity that `log` gives at each point."""
        distribution = self.distribution
        points = self.region.edge(confidence) if distribution is None else distribution.points
        values = log(self.likelihood.family, np.r_[self.best, points])
        best, *others = np.clip(np.nan_to_num(values, nan=np.inf), -_ENDLESS, _ENDLESS)
        if distribution is None:
            low, high = min(others), max(others)
        else:
            low, high = distribution.interval(np.array(others), confidence)
        return np.array([best, min(low, best), max(high, best)])

    def _own_curve(self, ages: Array, confidence: float) -> Array:
        value = self._expected(ages, self.best)[0]
        if self.distribution is None:
            low = high = value
            for point in self.region.edge(confidence):
                other = self._expected(ages, point[None])[0]
                low, high = np.fmin(low, other), np.fmax(high, other)
        else:
            blocks = np.array_split(ages, 1 + len(ages) // 256)
            low, high = np.hstack([self._band(block, confidence) for block in blocks])
            if self._is_log:  # the band comes from merged inspections: centre it on them all
                merged = self._expected(ages, self.best, merge=True)[0]
                low, high = np.array([low, high]) * value / np.where(merged > 0, merged, 1)
        curve = np.array([value, np.fmin(low, value), np.fmax(high, value)])
        return -np.expm1(-curve) if self.histories is None else curve

    def _band(self, ages: Array, confidence: float) -> Array:
        assert self.distribution is not None
        expected = self._expected(ages, self.distribution.points, merge=True)
        # Infinity minus infinity, where both hazards overflow, is a certain failure.
        logs = np.log(np.clip(np.nan_to_num(expected, nan=np.inf), 1e-300, 1e300))
        band = np.exp([self.distribution.interval(column, confidence) for column in logs.T])
        return np.where(band > 1e-299, band, 0).reshape(-1, 2).T

    @property
    def _is_log(self) -> bool:
        return self.histories is not None and self.histories.is_log

    @np.errstate(all="ignore")
    def _expected(self, ages: Array, points: Array, merge: bool = False) -> Array:
        """The hazard gained by `ages`, or a log's findings per unit, in a row for each point.

        With `merge`, one inspection of a long log stands for its neighbours in age.
        """
        hazard = partial(self.likelihood.hazard, points=points)
        if not self._is_log:
            return np.maximum(hazard(ages) - hazard(self.spells.entry.min(keepdims=True)), 0)
        entry, until, share = self._inspections
        steps = until
        if merge and len(until) > 500:
            cuts = np.r_[np.geomspace(1, len(until), 200), np.linspace(0, len(until), 300)]
            cuts = np.unique(cuts.round().astype(int))
            first, middle = cuts[:-1], (cuts[:-1] + cuts[1:]) // 2
            steps, share = until[first], np.add.reduceat(share, first)
            entry, until = entry[middle], until[middle]
        chance = np.nan_to_num(-np.expm1(hazard(entry) - hazard(until)), nan=1)
        total = np.c_[np.zeros(len(points)), np.cumsum(chance * share, axis=1)]
        return total[:, np.searchsorted(steps, ages, "right")]

    @cached_property
    def _inspections(self) -> tuple[Array, Array, Array]:
        """In order of age: the previous inspection, the age, and the share of the units watched."""
        assert self.histories is not None
        order = np.argsort(self.histories.until)
        until = self.histories.until[order]
        return self.spells.entry[order], until, 1 / np.maximum(self.histories.watched(until), 1)


def _log_age(family: Family, points: Array, hazard: float) -> Array:
    """Where the cumulative hazard reaches `hazard`, by bisection on a scale that reaches far."""
    low, high = np.full((len(points), 1), -7.1), np.full((len(points), 1), 7.1)
    for _ in range(36):
        middle = (low + high) / 2
        below = family.cumulative_hazard(np.sinh(middle), *points.T[:, :, None]) < hazard
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.sinh((low + high)[:, 0] / 2)


def _log_mean(family: Family, points: Array) -> Array:
    """The integral of the reliability, over x = ln(age). A power-law tail is added in full."""
    first, last = (_log_age(family, points, hazard) for hazard in (1e-7, 40.0))
    x = first[:, None] + (last - first)[:, None] * _NODES
    logs = x - family.cumulative_hazard(x, *points.T[:, :, None])
    step = (last - first) * _NODES[1]
    slope = (logs[:, -1] - logs[:, -2]) / step
    weights = np.outer(step, np.r_[0.5, np.ones(len(_NODES) - 2), 0.5])
    weights[:, 0] += 1
    weights[:, -1] += 1 / np.abs(slope)
    return np.where(slope < 0, special.logsumexp(logs, axis=1, b=weights), np.inf)
