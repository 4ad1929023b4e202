"""A time that is not random."""

import math
from collections.abc import Sequence
from typing import Literal

from sim.scenario.laws.base import Law, Pool
from sim.scenario.schema.quantities import TimeOrZero


class Fixed(Law):
    """The event comes exactly at `value`."""

    law: Literal["fixed"] = "fixed"
    value: TimeOrZero

    def numbers(self) -> Sequence[float]:
        return (self.value,)

    @staticmethod
    def hazard(pool: Pool, at: int, age: float) -> float:
        return 0.0 if age < pool[at] else math.inf

    @staticmethod
    def inverse(pool: Pool, at: int, level: float) -> float:
        return pool[at]

    @property
    def longest(self) -> float:
        return self.value
