"""Records with no failure: a bound in place of an estimate.

With a known Weibull shape β, the chance of no failure is exp(−S / scale^β), where S is the sum of
age^β − entry^β. So S / scale^β has a standard exponential confidence distribution (Weibayes). The
exponential law is the case β = 1.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from sim.errors import InputError
from sim.fitting.result import Fit
from sim.fitting.state import B10_HAZARD
from sim.scenario.laws.family import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Unfailed(Fit):
    """A `Fit` whose intervals have one side."""

    _shape: float = field(repr=False)

    def _scale(self, hazard: Array | float) -> Array:
        """The scale at which the records expect `hazard` failures."""
        spells = self._records.spells
        oldest = spells.lower.max()
        gained = (spells.lower / oldest) ** self._shape - (spells.entry / oldest) ** self._shape
        return oldest * (spells.weight @ gained / hazard) ** (1 / self._shape)

    def _values(self, scale: Array) -> dict[str, Array]:
        if self.law == "exponential":
            return {"rate": 1 / scale}
        return {"scale": scale, "shape": np.full(len(scale), self._shape)}

    @property
    def _bound(self) -> float:
        return float(self._scale(-math.log1p(-self.confidence)))

    @property
    def aic(self) -> float:
        return 2.0

    @property
    def ranking(self) -> None:
        return None

    @property
    def parameters(self) -> pd.DataFrame:
        rows = {
            "scale": (math.inf, self._bound, math.inf, "no upper bound"),
            "shape": (self._shape, self._shape, self._shape, "fixed"),
        }
        if self.law == "exponential":
            rows = {"rate": (0.0, 0.0, 1 / self._bound, "no lower bound")}
        columns = ["value", "low", "high", "note"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("parameter")

    def _estimates(self) -> dict[str, float]:
        """The bound, since a unit that never fails would pass any limit."""
        return {name: float(x[0]) for name, x in self._values(np.array([self._bound])).items()}

    def _drawn(self, n: int, generator: np.random.Generator) -> dict[str, Array]:
        return self._values(self._scale(generator.standard_exponential(n)))

    def _lives(self) -> list[Array]:
        shares = special.gamma(1 + 1 / self._shape), B10_HAZARD ** (1 / self._shape)
        return [np.array([math.inf, share * self._bound, math.inf]) for share in shares]

    def _reliability(self, age: float) -> Array:
        return np.array([1, math.exp(-((age / self._bound) ** self._shape)), 1])

    def _curve(self, ages: Array) -> Array:
        hazards = (np.r_[self._records.spells.entry.min(), ages] / self._bound) ** self._shape
        high = np.maximum(hazards[1:] - hazards[0], 0)
        return np.outer([0, 0, 1], -np.expm1(-high) if self._records.unit is None else high)

    def contour(self, x: str, y: str, *, points: int = 25, profile: bool = True) -> pd.DataFrame:
        raise InputError(
            "a contour needs two fitted parameters, and with no failure there are none"
        )
