"""What records say about a cumulative hazard, and its log-likelihood.

Every layout comes down to spells. A unit is watched from the age `entry`, is known to work at
`lower`, and has failed by `upper`. A minimal repair starts a new spell at the same age, a perfect
one at age 0.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sim.scenario.laws.family import Array, Family

_BATCH = 20_000  # terms evaluated at once, which keeps the arrays in the cache


class Spells(NamedTuple):
    entry: Array
    lower: Array
    upper: Array  # infinite for a unit still working
    weight: Array

    @property
    def failed(self) -> Array:
        return np.isfinite(self.upper)


class _WeightedTimes(NamedTuple):
    """Distinct log times and their weights."""

    x: Array
    weight: Array

    def condensed(self, bins: int, kink: float) -> "_WeightedTimes":
        """Replace the times in each narrow bin by two with the same first three moments."""
        x = self.x
        if len(x) <= 4 * bins:
            return self
        ranks = np.linspace(0, len(x) - 1, bins).astype(int)
        edges = np.sort(np.r_[x[ranks], np.linspace(x[0], x[-1], bins), kink])
        key = 2 * np.searchsorted(edges, x) + (self.weight < 0)
        _, group = np.unique(key, return_inverse=True)
        total = np.bincount(group, self.weight)
        mean = np.bincount(group, self.weight * x) / total
        second, third = (
            np.bincount(group, self.weight * (x - mean[group]) ** k) / total for k in (2, 3)
        )
        split = second > 1e-20
        lean = third[split] / (2 * second[split])
        reach = np.sqrt(second[split] + lean**2)
        share = total[split] * (1 + lean / reach) / 2
        return _WeightedTimes(
            np.r_[mean[~split], mean[split] + lean - reach, mean[split] + lean + reach],
            np.r_[total[~split], share, total[split] - share],
        )


def _net(x: Array, weight: Array) -> _WeightedTimes:
    distinct, group = np.unique(x, return_inverse=True)
    total = np.bincount(group, weight, len(distinct))
    keep = (total != 0) & np.isfinite(distinct)
    return _WeightedTimes(distinct[keep], total[keep])


@dataclass(frozen=True)
class LikelihoodTerms:
    """Spells as the terms of a log-likelihood, in x = ln(time / reference)."""

    reference: float
    failures: _WeightedTimes  # each adds ln f
    survivals: _WeightedTimes  # each subtracts H; an entry has a negative weight
    windows: Array  # rows: start, end and weight; each adds ln(1 − exp(H(start) − H(end)))

    @classmethod
    def of(cls, spells: Spells) -> "LikelihoodTerms":
        failed, weight = spells.failed, spells.weight
        reference = math.exp(np.average(np.log(spells.upper[failed]), weights=weight[failed]))
        with np.errstate(divide="ignore"):
            entry, lower, upper = (np.log(time / reference) for time in spells[:3])
        exact = upper - lower < 1e-9
        hidden = failed & ~exact
        # Complex numbers sort as pairs, and far faster than the rows of a matrix.
        pairs = lower[hidden].astype(complex)
        pairs.imag = upper[hidden]
        pairs, group = np.unique(pairs, return_inverse=True)
        return cls(
            reference,
            _net(upper[exact], weight[exact]),
            _net(np.r_[lower[~exact], entry], np.r_[weight[~exact], -weight]),
            np.array([pairs.real, pairs.imag, np.bincount(group, weight[hidden], len(pairs))]),
        )

    @property
    def size(self) -> int:
        return len(self.failures.x) + len(self.survivals.x) + 2 * self.windows.shape[1]

    def condensed(self, bins: int, kink: float = math.inf) -> "LikelihoodTerms":
        """Nearly the same likelihood from a few terms per bin. No bin spans x = `kink`."""
        return replace(
            self,
            failures=self.failures.condensed(bins, kink),
            survivals=self.survivals.condensed(bins, kink),
        )

    def sketch(self) -> "LikelihoodTerms":
        """A quick approximation, good only for finding where to start."""
        stride = 1 + self.windows.shape[1] // 2000
        windows = self.windows[:, ::stride]
        if stride > 1:
            heavy = self.windows[2] > stride
            light = self.windows[:, ~heavy][:, stride // 2 :: stride] * [[1], [1], [stride]]
            windows = np.c_[self.windows[:, heavy], light]
        return replace(self.condensed(200), windows=windows)

    def log_likelihood(self, family: Family, points: Array) -> Array:
        """The value at each row of `points`, for times in the records' unit; −∞ if impossible."""
        rows = max(1, _BATCH // max(1, self.size) // len(family.parameters))
        with np.errstate(all="ignore"):
            total = np.concatenate(
                [self._sum(family, points[i : i + rows]) for i in range(0, len(points), rows)]
            )
        total -= self.failures.weight.sum() * math.log(self.reference)
        return np.where(np.isfinite(total), total, -np.inf)

    def _sum(self, family: Family, points: Array) -> Array:
        columns = points.T[:, :, None]
        total = np.zeros(len(points))
        if len(self.failures.x):
            total += family.log_density(self.failures.x, *columns) @ self.failures.weight
        if len(self.survivals.x):
            total -= family.cumulative_hazard(self.survivals.x, *columns) @ self.survivals.weight
        if self.windows.size:
            start, end = (family.cumulative_hazard(x, *columns) for x in self.windows[:2])
            total += np.log(-np.expm1(start - end)) @ self.windows[2]
        return total
