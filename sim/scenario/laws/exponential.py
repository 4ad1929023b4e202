"""The exponential law."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from sim.scenario.laws.base import Law, Pool
from sim.scenario.laws.family import FAR, Family, Parameter
from sim.scenario.schema.quantities import Rate, Time


class Exponential(Law):
    """H = rate × t, or t / mean; `mtbf` is the mean too. At a rate of 0 the event never comes."""

    alternatives: ClassVar = (("rate", "mean", "mtbf"),)
    family: ClassVar = Family(
        "exponential",
        (Parameter("rate", "rate", FAR, vague=20),),
        cumulative_hazard=lambda x, log_rate: np.exp(x + log_rate),
        log_density=lambda x, log_rate: log_rate - np.exp(x + log_rate),
        starting_points=lambda failures: [(failures.log_rate,)],
    )

    law: Literal["exponential"] = "exponential"
    rate: Rate | None = None
    mean: Time | None = None
    mtbf: Time | None = None

    def _resolved(self) -> dict[str, Any]:
        return {"mean": self.mean or self.mtbf}

    def numbers(self) -> Sequence[float]:
        return (self.hazard_rate,)

    @staticmethod
    def hazard(pool: Pool, at: int, age: float) -> float:
        return pool[at] * age

    @staticmethod
    def inverse(pool: Pool, at: int, level: float) -> float:
        return level / pool[at]

    def reshaped(self, factor: float) -> dict[str, Any]:
        """It is a Weibull law of shape 1."""
        if not self.hazard_rate:
            return {}
        return {"law": "weibull", "scale": 1 / self.hazard_rate, "shape": factor}

    @property
    def hazard_rate(self) -> float:
        return 1 / self.mean if self.mean else self.rate or 0.0

    @property
    def endless(self) -> bool:
        return self.hazard_rate == 0

    @property
    def constant_rate(self) -> float:
        return self.hazard_rate

    def entries(self) -> dict[str, Any]:
        mean = 1 / self.rate if self.rate else self.mean
        return {"law": self.law, "rate": self.hazard_rate, "mean": mean, "mtbf": mean}
