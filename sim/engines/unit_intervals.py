"""The sums behind the interval table where dates differ between units, whatever the engine.

Row k is each unit's k-th interval that is not empty. A sample is a unit, or a fleet whose units
share crews or spares, and it adds only to the rows that it has.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sim.kernels import layout

# The powers of x and y in each sum that a ratio needs, in the order of `totals.add_products`.
_POWERS = (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)
_SAMPLES, _STARTS = range(2)
_RATIOS = {
    layout.DOWN: slice(2, 11),  # time down, over length
    layout.FOUND: slice(11, 20),  # units with a finding, over units
    layout.FAILED_DEMAND: slice(20, 29),  # units with a failed demand, over units
}
_COLUMNS = 29


class Interval(NamedTuple):
    """One of a unit's. `found` and `failed_demand` say whether there was any."""

    sample: int
    row: int
    start: float
    length: float
    time_down: float
    found: bool
    failed_demand: bool


@dataclass(frozen=True)
class UnitIntervals:
    sums: np.ndarray
    longest: float
    """Of any one unit's intervals."""

    @classmethod
    def of(cls, intervals: Sequence[Interval]) -> "UnitIntervals":
        sample, row, start, length, time_down, found, failed_demand = np.array(intervals, float).T
        row_count = int(row.max()) + 1
        cells, cell_of = np.unique(sample * row_count + row, return_inverse=True)
        rows = cells.astype(int) % row_count

        def by_sample(values: np.ndarray) -> np.ndarray:
            return np.bincount(cell_of, values)

        units = by_sample(np.ones(row.size))
        ratios = [
            (by_sample(time_down), by_sample(length)),
            (by_sample(found), units),
            (by_sample(failed_demand), units),
        ]
        terms = [np.ones(cells.size), by_sample(start)]
        terms += [x**i * y**j for x, y in ratios for i, j in _POWERS]
        sums = np.column_stack([np.bincount(rows, term) for term in terms])
        return cls(sums, float(length.max()))

    def merge(self, other: "UnitIntervals") -> "UnitIntervals":
        sums = np.zeros((max(len(self.sums), len(other.sums)), _COLUMNS))
        sums[: len(self.sums)] += self.sums
        sums[: len(other.sums)] += other.sums
        return UnitIntervals(sums, max(self.longest, other.longest))

    def products(self, quantity: int) -> np.ndarray:
        """For each row, the sums over samples of x, y, x², xy, y², x³, x²y, xy² and y³."""
        return self.sums[:, _RATIOS[quantity]]

    @property
    def samples(self) -> np.ndarray:
        return self.sums[:, _SAMPLES]

    @property
    def units(self) -> np.ndarray:
        return self.products(layout.FOUND)[:, 1]

    @property
    def mean_starts(self) -> np.ndarray:
        return self.sums[:, _STARTS] / self.units

    @property
    def mean_lengths(self) -> np.ndarray:
        return self.products(layout.DOWN)[:, 1] / self.units

    def to_dict(self) -> dict[str, Any]:
        return {"sums": self.sums.tolist(), "longest": self.longest}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "UnitIntervals":
        return cls(np.array(saved["sums"], float), saved["longest"])
