"""The uniform law."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

from sim.scenario.laws.base import Law, Pool
from sim.scenario.messages import Problem, shown
from sim.scenario.schema.quantities import Time, TimeOrZero


class Uniform(Law):
    """Any time from `low` to `high` is as likely as any other."""

    law: Literal["uniform"] = "uniform"
    low: TimeOrZero
    high: Time

    def _problems(self) -> Iterator[Problem]:
        if self.high <= self.low:
            yield "high", f"must be above low, {shown(self.low)}"

    def numbers(self) -> Sequence[float]:
        return self.low, self.high

    @staticmethod
    def hazard(pool: Pool, at: int, age: float) -> float:
        low, high = pool[at], pool[at + 1]
        return -math.log1p(-max(age - low, 0.0) / (high - low)) if age < high else math.inf

    @staticmethod
    def inverse(pool: Pool, at: int, level: float) -> float:
        return pool[at] - (pool[at + 1] - pool[at]) * math.expm1(-level)

    @property
    def longest(self) -> float:
        return self.high
