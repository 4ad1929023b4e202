"""What a block of replications adds up to. Merged in a fixed order, tallies give fixed bits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.engines.unit_intervals import UnitIntervals
from sim.engines.window import Window
from sim.kernels import layout
from sim.kernels.totals import absorb, add_products
from sim.results.histogram import Histogram

_OF_TIME_ALONE = np.array([0, 1, 0, 0, 1, 0, 0, 0, 1])  # among the sums of `add_products`


@dataclass(frozen=True)
class Moments:
    """Means, and the sums of squared and cubed deviations from them, of several quantities."""

    count: int
    mean: np.ndarray
    squares: np.ndarray
    cubes: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Moments":
        """Of each row."""
        sums = np.zeros((len(values), 4))
        absorb(values, values.shape[1], 0, sums, np.empty((0, 0)))
        return cls.from_sums(values.shape[1], sums[:, 0], sums[:, 1:])

    @classmethod
    def from_sums(cls, count: int, origin: np.ndarray | float, sums: np.ndarray) -> "Moments":
        """From the sums of three powers about `origin`, along the last axis."""
        first, second, third = np.moveaxis(sums, -1, 0)
        shift = first / count
        squares = second - shift * first
        varies = squares > 1e-13 * second  # anything less is rounding
        cubes = third - 3 * shift * second + 2 * shift**2 * first
        return cls(
            count, origin + shift, np.where(varies, squares, 0.0), np.where(varies, cubes, 0.0)
        )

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
class WindowSums:
    """What histories in segments add up to, besides their totals."""

    drift: np.ndarray
    """The sums of each column's drift, and of its square."""
    products: np.ndarray
    """Between renewals: for each total x and the time y that it took, what `add_products` gives."""
    unfinished: float

    @classmethod
    def of(cls, totals: np.ndarray, drift: np.ndarray, *, timed: bool) -> "WindowSums":
        products = np.zeros((layout.TOTALS if timed else 0, 9))
        for column, row in enumerate(products):
            add_products(totals[column], totals[time_column(column)], row)
        sums = np.stack([drift.sum(axis=1), np.square(drift).sum(axis=1)])
        return cls(sums, products, float(totals[layout.UNFINISHED].sum()))

    def merge(self, other: "WindowSums") -> "WindowSums":
        return WindowSums(
            self.drift + other.drift,
            self.products + other.products,
            self.unfinished + other.unfinished,
        )

    def to_list(self) -> list[Any]:
        return [self.drift.tolist(), self.products.tolist(), self.unfinished]


def time_column(column: int) -> int:
    """Between renewals, the column of the time over which a total is a rate."""
    return layout.DISCOUNTED_LENGTH if column == layout.COST else layout.LENGTH


@dataclass(frozen=True)
class Tally:
    totals: Moments
    table: np.ndarray
    spreads: tuple[Histogram, ...]
    window: WindowSums | None = None
    unit_intervals: UnitIntervals | None = None
    """Where dates differ between units, these take the place of the table's interval rows."""

    @property
    def count(self) -> int:
        return self.totals.count

    @classmethod
    def of(
        cls,
        out: layout.Output,
        window: Window,
        *,
        spreads: bool,
        unit_intervals: UnitIntervals | None = None,
    ) -> tuple["Tally", np.ndarray]:
        """The tally of what an engine gave, and the totals of each replication that it kept."""
        kept, sums = out.kept, None
        if window.segmented:
            kept, drift = window.combine(kept)
            totals = Moments.of(kept[: layout.TOTALS])
            sums = WindowSums.of(kept, drift, timed=window.by_renewals)
        else:
            totals = Moments.from_sums(kept.shape[1], out.sums[:, 0], out.sums[:, 1:])
        histograms = tuple(map(Histogram.of, kept[: layout.SPREADS])) if spreads else ()
        return cls(totals, out.table, histograms, sums, unit_intervals), kept

    def merge(self, other: "Tally") -> "Tally":
        spreads = tuple(a.merge(b) for a, b in zip(self.spreads, other.spreads, strict=True))
        window = self.window.merge(other.window) if self.window and other.window else None
        own = None
        if self.unit_intervals and other.unit_intervals:
            own = self.unit_intervals.merge(other.unit_intervals)
        totals = self.totals.merge(other.totals)
        return Tally(totals, self.table + other.table, spreads, window, own)

    def to_dict(self) -> dict[str, Any]:
        totals = self.totals
        return {
            "count": totals.count,
            "totals": [totals.mean.tolist(), totals.squares.tolist(), totals.cubes.tolist()],
            "table": self.table.tolist(),
            "spreads": [histogram.to_dict() for histogram in self.spreads],
            "window": self.window and self.window.to_list(),
            **({"unit_intervals": self.unit_intervals.to_dict()} if self.unit_intervals else {}),
        }

    @staticmethod
    def has_breakdowns(saved: dict[str, Any]) -> bool:
        return len(saved["totals"][0]) > layout.BREAKDOWNS

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Tally":
        """An older one gets its failures in place of breakdowns, and no defects found."""

        def widened(values: Any, axis: int, kept: Any = 0.0) -> np.ndarray:
            array = np.array(values, float)
            for column in range(len(saved["totals"][0]), layout.TOTALS) if array.size else ():
                fraction = 1.0 if column == layout.BREAKDOWNS else kept
                array = np.insert(array, column, array.take(layout.FAILURES, axis) * fraction, axis)
            return array

        totals = Moments(saved["count"], *widened(saved["totals"], 1))
        spreads = tuple(map(Histogram.from_dict, saved["spreads"]))
        window = None
        if saved.get("window"):
            drift, products, unfinished = saved["window"]
            products = widened(products, 0, _OF_TIME_ALONE).reshape(-1, 9)
            window = WindowSums(widened(drift, 1), products, unfinished)
        own = (
            UnitIntervals.from_dict(saved["unit_intervals"]) if "unit_intervals" in saved else None
        )
        return cls(totals, np.array(saved["table"], float), spreads, window, own)
