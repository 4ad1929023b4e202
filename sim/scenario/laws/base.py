"""What every law provides."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sim.scenario.laws.family import Family
from sim.scenario.schema.base import Table
from sim.scenario.schema.quantities import Time, kind_of_field
from sim.scenario.schema.values import Positive
from sim.scenario.size_limits import LARGEST

Pool = NDArray[np.float64]
"""One array with the numbers of all of a scenario's laws; a law is known by its place in it."""

TIME, RATE = 1, -1
"""Dimensions, as powers of time."""

LOG_LARGEST = math.log(LARGEST)


class Law(Table):
    """A cumulative hazard H(t): of a life, of demands, of a control device or of a duration.

    A subclass declares its keys, and gives `numbers`, `hazard` and `inverse`. numba compiles the
    last two for both engines, so they may use only `math` and the functions of `special`.
    """

    law: str

    dimensions: ClassVar[Mapping[str, int]] = {}
    """The keys that are times or rates, as their types declare."""
    shape_key: ClassVar[str | None] = None
    """The key that `reshaped` multiplies."""
    family: ClassVar[Family | None] = None
    """How the law is fitted, if it can be."""
    smooth: ClassVar[bool] = False
    """Whether H has no kink or jump, so that the kernels can take it from a table."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        kinds = {key: kind_of_field(field) for key, field in cls.model_fields.items()}
        cls.dimensions = {k: TIME if kind == "time" else RATE for k, kind in kinds.items() if kind}

    def compiled_as(self) -> "Law":
        """The law that the engines draw from in place of this one."""
        return self

    def numbers(self) -> Sequence[float]:
        """What `hazard` and `inverse` find in the pool, from the place that they are given."""
        raise NotImplementedError

    @staticmethod
    def hazard(pool: Pool, at: int, age: float) -> float:
        """H at an age above 0."""
        raise NotImplementedError

    @staticmethod
    def inverse(pool: Pool, at: int, level: float) -> float:
        """The first age at which H reaches a finite level above 0; infinite if it never does."""
        raise NotImplementedError

    def stretched(self, factor: float) -> dict[str, Any]:
        """The keys of the law whose times are `factor` times as long."""
        keys = self.to_dict()
        for key in keys.keys() & self.dimensions.keys():
            keys[key] = np.multiply(keys[key], factor ** self.dimensions[key]).tolist()
        return keys

    def reshaped(self, factor: float) -> dict[str, Any]:
        """The keys of the law with its shape multiplied; none if it has no shape."""
        if self.shape_key is None:
            return {}
        return self.to_dict() | {self.shape_key: getattr(self, self.shape_key) * factor}

    @property
    def endless(self) -> bool:
        """Whether a draw may be infinite or beyond the limit on numbers, or has no finite mean."""
        return False

    @property
    def longest(self) -> float:
        """The age that nothing outlives."""
        return math.inf

    @property
    def abrupt(self) -> bool:
        """Whether a new life has a real chance of ending within one particular instant."""
        return (table := self.compiled_as()) is not self and table.abrupt

    @property
    def constant_rate(self) -> float | None:
        """The hazard rate, if it is the same at every age."""
        return None

    def to_dict(self) -> dict[str, Any]:
        return {"law": self.law, **super().to_dict()}


class ScaleAndShape(Law):
    """A law with these two keys."""

    shape_key: ClassVar = "shape"
    smooth: ClassVar = True

    scale: Time
    shape: Positive

    def numbers(self) -> Sequence[float]:
        return self.scale, self.shape
