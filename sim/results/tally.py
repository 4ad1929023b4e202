"""What a block of replications adds up to. Merged in a fixed order, tallies give fixed bits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.kernels import layout
from sim.results.histogram import Histogram


@dataclass(frozen=True)
class Moments:
    """Means, and the sums of squared and cubed deviations from them, of several quantities."""

    count: int
    mean: np.ndarray
    squares: np.ndarray
    cubes: np.ndarray

    @classmethod
    def from_sums(cls, count: int, origin: np.ndarray | float, sums: np.ndarray) -> "Moments":
        """From the sums of three powers about `origin`, along the last axis."""
        first, second, third = np.moveaxis(sums, -1, 0)
        shift = first / count
        squares = second - shift * first
        spread = squares > 1e-13 * second  # anything less is rounding
        cubes = third - 3 * shift * second + 2 * shift**2 * first
        return cls(count, origin + shift, squares * spread, cubes * spread)

    def merge(self, other: "Moments") -> "Moments":
        """By Pébay's pairwise update formulas."""
        count, gap = self.count + other.count, other.mean - self.mean
        a, b = self.count / count, other.count / count
        squares = self.squares + other.squares + gap**2 * count * a * b
        cubes = self.cubes + other.cubes + gap**3 * count * a * b * (a - b)
        cubes += 3 * gap * (a * other.squares - b * self.squares)
        return Moments(count, self.mean + gap * b, squares, cubes)

    @property
    def effective_count(self) -> np.ndarray:
        """Kish's (Σx)² / Σx²: how many replications, in effect, carry each mean."""
        total = self.squares + self.count * self.mean**2
        return (self.count * self.mean) ** 2 / np.where(total > 0, total, np.inf)


@dataclass(frozen=True)
class Tally:
    totals: Moments
    table: np.ndarray
    spreads: tuple[Histogram, ...]

    @property
    def count(self) -> int:
        return self.totals.count

    @classmethod
    def of(cls, out: layout.Output, *, spreads: bool) -> "Tally":
        totals = Moments.from_sums(out.kept.shape[1], out.sums[:, 0], out.sums[:, 1:])
        kept = out.kept[: layout.SPREADS] if spreads else ()
        return cls(totals, out.table, tuple(map(Histogram.of, kept)))

    def merge(self, other: "Tally") -> "Tally":
        spreads = tuple(a.merge(b) for a, b in zip(self.spreads, other.spreads, strict=True))
        return Tally(self.totals.merge(other.totals), self.table + other.table, spreads)

    def to_dict(self) -> dict[str, Any]:
        totals = self.totals
        return {
            "count": totals.count,
            "totals": [totals.mean.tolist(), totals.squares.tolist(), totals.cubes.tolist()],
            "table": self.table.tolist(),
            "spreads": [histogram.to_dict() for histogram in self.spreads],
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Tally":
        totals = Moments(saved["count"], *np.array(saved["totals"], float))
        spreads = tuple(map(Histogram.from_dict, saved["spreads"]))
        return cls(totals, np.array(saved["table"], float), spreads)
