"""A number with its uncertainty, and how many of its digits are worth showing."""

import math
from dataclasses import astuple, dataclass
from typing import Any

FIELDS = ("mean", "stderr", "low", "high")


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean, its standard error and its confidence interval. An unknown bound is infinite."""

    mean: float
    stderr: float
    low: float
    high: float

    def __str__(self) -> str:
        mean, low, high = rounded(self.mean, self.low, self.high)
        return mean if self.low == self.high else f"{mean} [{low}, {high}]"

    def to_dict(self) -> dict[str, float | None]:
        return dict(zip(FIELDS, map(finite, astuple(self)), strict=True))

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Estimate":
        blanks = (math.nan, math.inf, -math.inf, math.inf)
        pairs = zip(FIELDS, blanks, strict=True)
        return cls(*(blank if saved[key] is None else float(saved[key]) for key, blank in pairs))


def finite(value: float) -> float | None:
    """JSON has no infinity, so an unbounded value is saved as null."""
    return float(value) if math.isfinite(value) else None


def rounded(value: float, low: float, high: float) -> tuple[str, str, str]:
    """The three as text, to the second digit of the interval's half-width, rounded outwards."""
    half, largest = (high - low) / 2, max(abs(low), abs(high))
    if not 0 < half < math.inf or half < 1e-13 * largest:
        return f"{value:.6g}", f"{low:.6g}", f"{high:.6g}"
    place = math.floor(math.log10(half)) - 1
    step = 10.0**place
    low, high = math.floor(low / step + 1e-6) * step, math.ceil(high / step - 1e-6) * step

    def text(x: float) -> str:
        if x == 0:
            return "0"
        if 1e-4 <= largest < 1e10:
            return f"{round(x, -place):.{max(-place, 0)}f}"
        return f"{x:.{max(math.floor(math.log10(abs(x))) - place, 0)}e}"

    return text(value), text(low), text(high)
