"""The numerical side of a fit: its likelihood, and what is worked out from it on demand."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import stats

from sim.fitting.evidence import Spells
from sim.fitting.families import Array
from sim.fitting.likelihood import Likelihood
from sim.fitting.recurrence import Histories
from sim.fitting.region import Region


@dataclass(frozen=True, eq=False)
class Workings:
    """What a Fit keeps in order to answer later questions."""

    likelihood: Likelihood
    bounds: Array
    spells: Spells
    histories: Histories | None
    ranking: pd.DataFrame | None
    delay: float

    @property
    def best(self) -> Array:
        return self.likelihood.peak.point[None]

    @cached_property
    def region(self) -> Region:
        evidence, family = self.likelihood.evidence, self.likelihood.family
        if len(family.parameters) <= 2:  # the control model's evidence is condensed already
            evidence = evidence.condensed(64)
        return Region(self.likelihood, partial(evidence.log_likelihood, family))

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
        fixed, reference = self.likelihood.fixed, self.likelihood.evidence.reference
        return {
            parameter.name: np.full(len(points), fixed[parameter.name])
            if parameter.name in fixed
            else parameter.value(coordinates, reference)
            for parameter, coordinates in zip(
                self.likelihood.family.parameters, points.T, strict=True
            )
        }

    def curve(self, ages: Array, point: Array) -> Array:
        hazard, histories = partial(self.likelihood.hazard, points=point[None]), self.histories
        start = self.spells.entry.min(keepdims=True)
        if histories is not None and histories.is_log:
            chance = -np.expm1(hazard(self.spells.entry) - hazard(histories.until))[0]
            order, share = self._inspections
            total = np.r_[0, np.cumsum(chance[order] * share)]
            return total[np.searchsorted(histories.until[order], ages, "right")]
        gained = np.maximum(hazard(ages) - hazard(start), 0)[0]
        return -np.expm1(-gained) if histories is None else gained

    @cached_property
    def _inspections(self) -> tuple[Array, Array]:
        assert self.histories is not None
        order = np.argsort(self.histories.until)
        return order, 1 / np.maximum(self.histories.watched(self.histories.until[order]), 1)
