"""A number with its uncertainty, and its four columns in a table."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

from sim.presenting.numbers import format_estimate

FIELDS = ("mean", "stderr", "low", "high")


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean with its standard error and confidence interval.

    Attributes:
        mean: The estimate itself.
        stderr: Its standard error; 0 if chance has no part in it.
        low: The lower end of the confidence interval.
        high: The upper end. An unknown bound is infinite.
    """

    mean: float
    stderr: float
    low: float
    high: float

    def __str__(self) -> str:
        return format_estimate(self, "brackets")

    def to_dict(self) -> dict[str, float | None]:
        """The four numbers by name, as strict JSON data: None stands for one that is not finite."""
        return dict(zip(FIELDS, map(finite, astuple(self)), strict=True))

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Estimate":
        """Read an estimate back.

        Args:
            saved: What `to_dict` gave.
        """
        blanks = (math.nan, math.inf, -math.inf, math.inf)
        pairs = zip(FIELDS, blanks, strict=True)
        return cls(*(blank if saved[key] is None else float(saved[key]) for key, blank in pairs))


def finite(value: float) -> float | None:
    """JSON has no infinity, so an unbounded value is saved as null."""
    return float(value) if math.isfinite(value) else None


def column_names(name: str) -> list[str]:
    """The four columns of an estimate."""
    return [name if key == "mean" else f"{name}_{key}" for key in FIELDS]


def to_columns(estimates: Mapping[str, Estimate]) -> dict[str, float]:
    """Estimates by name as the cells of one row, four for each."""
    return {
        column: value
        for name, estimate in estimates.items()
        for column, value in zip(column_names(name), astuple(estimate), strict=True)
    }


def from_columns(row: Any, name: str) -> Estimate:
    """The estimate in four cells of a row, a mapping or a Series. A missing cell is NaN."""
    return Estimate(*(float(row.get(column, math.nan)) for column in column_names(name)))
