"""The lognormal law."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import PlainValidator

from sim.errors import InputError
from sim.scenario.laws import special
from sim.scenario.laws.base import LOG_LARGEST, Law, Pool
from sim.scenario.laws.family import FAR, Array, Family, Parameter
from sim.scenario.schema.quantities import Time
from sim.scenario.schema.values import Positive, bounded
from sim.units import has_unit


def _cumulative_hazard(x: Array, mu: Array, log_sigma: Array) -> Array:
    from scipy.special import log_ndtr  # slow, and needed only to fit

    return -log_ndtr((mu - x) / np.exp(log_sigma))


def _log_density(x: Array, mu: Array, log_sigma: Array) -> Array:
    return -0.5 * ((x - mu) / np.exp(log_sigma)) ** 2 - log_sigma - x - math.log(2 * math.pi) / 2


def _mu(value: Any) -> float:
    if has_unit(value):
        raise InputError(
            "", "is the mean of ln t, and takes no unit", 'replace it, as in median = "33 h"'
        )
    return bounded("the mean of ln t, from -115 to 115", lambda x: abs(x) <= 115)(value)


class Lognormal(Law):
    """ln t is normal, with mean `mu`, or ln `median`, and standard deviation `sigma`."""

    alternatives: ClassVar = (("mu", "median"),)
    shape_key: ClassVar = "sigma"
    smooth: ClassVar = True
    family: ClassVar = Family(
        "lognormal",
        (Parameter("mu", "log_time", FAR), Parameter("sigma", "positive", (-16.0, 7.0), vague=20)),
        cumulative_hazard=_cumulative_hazard,
        log_density=_log_density,
        starting_points=lambda failures: [(x, math.log(width)) for x, width in failures.guesses],
    )

    law: Literal["lognormal"] = "lognormal"
    mu: Annotated[float, PlainValidator(_mu)] = 0.0
    median: Time | None = None
    sigma: Positive

    def _resolved(self) -> dict[str, Any]:
        return {"mu": math.log(self.median)} if self.median else {}

    def entries(self) -> dict[str, Any]:
        return super().entries() | {"median": self.median or math.exp(self.mu)}

    def numbers(self) -> Sequence[float]:
        return self.mu, self.sigma

    @staticmethod
    def hazard(pool: Pool, at: int, age: float) -> float:
        return special.normal_hazard((math.log(age) - pool[at]) / pool[at + 1])

    @staticmethod
    def inverse(pool: Pool, at: int, level: float) -> float:
        return math.exp(pool[at] + pool[at + 1] * special.normal_inverse(level))

    def stretched(self, factor: float) -> dict[str, Any]:
        if self.median:
            return super().stretched(factor)
        return self.to_dict() | {"mu": self.mu + math.log(factor)}

    @property
    def endless(self) -> bool:
        return self.mu + 8.6 * self.sigma > LOG_LARGEST  # at H = 40
