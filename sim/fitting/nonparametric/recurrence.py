"""Units that keep their age through repairs: the mean cumulative function and tests."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from sim.fitting.likelihoods.terms import Spells
from sim.scenario.laws.family import Array


@dataclass(frozen=True)
class Trend:
    """A two-sided test of a constant rate. The statistic is normal, and positive for a rise."""

    test: str
    statistic: float
    p_value: float
    verdict: str

    @classmethod
    def judge(cls, test: str, statistic: float, confidence: float) -> "Trend":
        p_value = float(2 * stats.norm.sf(abs(statistic)))
        verdict = "rising" if statistic > 0 else "falling"
        return cls(test, statistic, p_value, verdict if p_value < 1 - confidence else "none shown")


class Histories:
    """Spells in order of unit and age, each observed until `until`."""

    def __init__(self, spells: Spells, unit: Array, until: Array) -> None:
        self.spells, self.unit, self.until = spells, unit, until
        first = np.r_[True, unit[1:] != unit[:-1]]
        self.start, self.end = spells.entry[first], until[np.roll(first, -1)]
        self.is_log = bool((spells.lower < spells.upper)[spells.failed].any())

    def watched(self, ages: Array) -> Array:
        """How many units were under observation at each age."""
        return np.searchsorted(np.sort(self.start), ages) - np.searchsorted(np.sort(self.end), ages)

    def mean_cumulative(self, confidence: float) -> pd.DataFrame:
        """Nelson's estimate of the events per unit, with a band on the logarithmic scale.

        The variance is Lawless and Nadeau's, which allows units to differ. It is too small with
        few units (0 with one), so below 30 the Poisson variance is used where that is larger.
        """
        failed = self.spells.failed
        ages, cell, events = np.unique(self.until[failed], return_inverse=True, return_counts=True)
        watched = self.watched(ages)
        mean = np.cumsum(events / watched)
        drift = np.r_[0, np.cumsum(events / watched**2)]
        variance = self._robust_variance(ages, cell, watched, drift)
        if len(self.start) < 30:
            variance = np.maximum(variance, drift[1:])
        factor = np.exp(stats.norm.isf((1 - confidence) / 2) * np.sqrt(variance) / mean)
        band = {"value": mean, "low": mean / factor, "high": mean * factor}
        return pd.DataFrame({"time": ages} | band)

    def _robust_variance(self, ages: Array, cell: Array, watched: Array, drift: Array) -> Array:
        """The sum over units of (own weighted events − drift while watched)², at each age.

        A unit's term is (offset − drift)² while it is watched and constant afterwards, and the
        offset moves only at its own events. So running sums do the work of a units × ages table.
        """
        size = len(ages)
        unit = self.unit[self.spells.failed]
        enters, leaves = (np.searchsorted(ages, at, "right") for at in (self.start, self.end))
        step = 1 / watched[cell]
        after = drift[enters][unit] + pd.Series(step).groupby(unit).cumsum().to_numpy()
        initial = drift[enters]
        final = initial + np.bincount(unit, step, len(initial))

        def running(at: Array, change: Array) -> Array:
            return np.cumsum(np.bincount(at, change, size + 1))[:size]

        zeroth, first, second = (
            running(enters, initial**k)
            + running(cell, after**k - (after - step) ** k)
            - running(leaves, final**k)
            for k in (0, 1, 2)
        )
        gone = running(leaves, (final - drift[leaves]) ** 2)
        return np.maximum(second - 2 * first * drift[1:] + zeroth * drift[1:] ** 2 + gone, 0)

    def laplace(self, confidence: float) -> Trend | None:
        """Laplace's test, pooled over units. An event that ends the observation is left out."""
        counted = self.spells.failed & np.r_[self.unit[1:] == self.unit[:-1], False]
        if not counted.any():
            return None
        start, end = self.start[self.unit[counted]], self.end[self.unit[counted]]
        lateness = (self.until[counted] - (start + end) / 2).sum()
        statistic = lateness / math.sqrt(((end - start) ** 2).sum() / 12)
        return Trend.judge("Laplace", float(statistic), confidence)

    def unlike_units(self, expected: Array, variance: Array) -> bool:
        """Whether units' counts differ by far more than chance, given each spell's moments."""
        excess = np.bincount(self.unit, self.spells.failed * self.spells.weight - expected)
        spread = np.bincount(self.unit, variance)
        # Dean and Lawless's score, which stays calibrated where most units have no event.
        score = (excess**2 - excess - spread).sum() / math.sqrt(2 * (spread**2).sum())
        units = len(spread)
        return units > 1 and bool(
            units + score * math.sqrt(2 * units) > stats.chi2.isf(1e-4, units)
        )
