"""Quantiles in bounded memory: a histogram whose bins are under 0.1 % wide."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sim.kernels.totals import bin_range, fill_bins

_EMPTY = np.array([0, np.iinfo(np.uint64).max, 0], np.uint64)


@dataclass(frozen=True)
class Histogram:
    """Rows of (count, least value, most value), the values as bits. Row 0 holds the zeros."""

    first: int
    bins: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Histogram":
        bits = values.view(np.uint64)
        first, last = bin_range(bits)
        if last == 0:
            return cls(1, np.array([[values.size, 0, 0]], np.uint64))
        first = max(first, 1)
        bins = np.tile(_EMPTY, (last - first + 2, 1))
        fill_bins(bits, first, bins)
        return cls(first, bins)

    def merge(self, other: "Histogram") -> "Histogram":
        spans = [(h.first, h.first + len(h.bins) - 1) for h in (self, other) if len(h.bins) > 1]
        first = min((start for start, _ in spans), default=1)
        bins = np.tile(_EMPTY, (max((end for _, end in spans), default=1) - first + 1, 1))
        for part in (self, other):
            start = max(part.first - first, 0) + 1
            _add(bins[:1], part.bins[:1])
            _add(bins[start : start + len(part.bins) - 1], part.bins[1:])
        return Histogram(first, bins)

    def filled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The count, least and most value of each bin that has any."""
        counts, least, most = self.bins[self.bins[:, 0] > 0].T
        return counts.astype(float), least.view(float), most.view(float)

    def quantiles(self, levels: np.ndarray, confidence: float) -> np.ndarray:
        """Rows of (value, low, high); the bounds are order statistics, so they suit any law."""
        counts, least, most = self.filled()
        reached = np.cumsum(counts)
        n, tail = reached[-1], (1 - confidence) / 2

        def bin_of(ranks: np.ndarray) -> np.ndarray:
            return np.minimum(np.searchsorted(reached, ranks), counts.size - 1)

        rank = np.ceil(n * levels - 1e-9)
        k = bin_of(rank)
        inside = (rank - reached[k] + counts[k] - 1) / np.maximum(counts[k] - 1, 1)
        value = least[k] + inside * (most[k] - least[k])
        below = _binomial_quantile(tail, n, levels)
        above = _binomial_quantile(1 - tail, n, levels) + 1
        low = np.where(below >= 1, least[bin_of(below)], 0.0)
        return np.column_stack([value, low, np.where(above <= n, most[bin_of(above)], np.inf)])

    def to_dict(self) -> dict[str, Any]:
        rows = np.flatnonzero(self.bins[:, 0])
        return {"first": self.first, "rows": rows.tolist(), "bins": self.bins[rows].tolist()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Histogram":
        bins = np.tile(_EMPTY, (max(saved["rows"]) + 1, 1))
        bins[saved["rows"]] = np.array(saved["bins"], np.uint64)
        return cls(saved["first"], bins)


def _add(into: np.ndarray, bins: np.ndarray) -> None:
    for column, combine in enumerate((np.add, np.minimum, np.maximum)):
        combine(into[:, column], bins[:, column], out=into[:, column])


def _binomial_quantile(level: float, n: float, chances: np.ndarray) -> np.ndarray:
    """The least k with P(Binomial(n, chance) ≤ k) ≥ level, by bisection."""
    low, high = np.full(chances.shape, -1.0), np.full(chances.shape, n)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = (middle >= n) | (special.betaincc(middle + 1, n - middle, chances) >= level)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
