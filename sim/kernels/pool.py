"""The pool: one array with every law and run of dates that the engines read."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from sim import scenario as s
from sim.kernels import law_tables, laws
from sim.kernels.dates import Pool

Run = tuple[int, int, float, float, float, float]
"""The fields of `layout.RUN`."""


class PoolBuilder:
    """Gives out places in the pool. Place 0 is a fixed 0, so a blank record means "no time".

    With `tables`, smooth laws get those that the kernels use.
    """

    def __init__(self, *, tables: bool = False, after: Pool | None = None) -> None:
        self._parts: list[Pool] = []
        self._size, self._tables = 0, tables
        self._laws: dict[float | s.Law, int] = {}
        if after is None:
            self.law(0.0)
        self.add(law_tables.EMPTY if after is None else after)

    def add(self, values: ArrayLike) -> int:
        place = self._size
        self._parts.append(np.asarray(values, dtype=float).ravel())
        self._size += self._parts[-1].size
        return place

    def run(self, values: ArrayLike, *, exact: bool = True) -> Run:
        """Sorted times. Unless they must be `exact`, even ones may come back a rounding off."""
        times = np.asarray(values, dtype=float).ravel()
        start = self.add(np.concatenate([[-math.inf], times, [math.inf]])) + 1
        return start, times.size, *_spacing(times, 0.0 if exact else 1e-14)

    def law(self, law: float | s.Law) -> int:
        if law not in self._laws:
            self._laws[law] = self._new_law(law)
        return self._laws[law]

    def _new_law(self, law: float | s.Law) -> int:
        tables = [laws.NUMBERS + 1] * 2  # the empty one
        law = law.compiled_as() if isinstance(law, s.Law) else s.Fixed.model_construct(value=law)
        if self._tables and law.smooth:
            tables = [self.add(table) for table in _tables_of(law)]
        code = [laws.FUNCTION.address(function) for function in laws.CODE[type(law)]]
        return self.add(np.append([laws.KINDS.index(type(law)), *tables, *code], law.numbers()))

    def array(self) -> Pool:
        return np.concatenate(self._parts)


def _spacing(times: Pool, tolerance: float) -> tuple[float, float, float, float]:
    """What lets kernels find a time in a run without a search."""
    even = times[:-1]  # the horizon, or a date near it, may end the run
    if even.size < 2 or not even[-1] > even[0]:
        return times[0] if times.size else 0.0, 1e100, 1e-100, 0.0
    counts, mean = np.arange(even.size, dtype=float), (even[-1] - even[0]) / (even.size - 1)
    for origin, step, skipped in (0.0, even[0], 1.0), (even[0], mean, 0.0):
        if step > 0 and (abs(origin + (counts + skipped) * step - even) <= tolerance * even).all():
            return origin, 1 / step, step, skipped
    return even[0], 1 / mean, 0.0, 0.0


@functools.lru_cache(maxsize=64)
def _tables_of(law: s.Law) -> tuple[Pool, Pool]:
    ages = functools.partial(_evaluated, law, inverted=True)
    oldest = float(ages(np.array(law_tables.HIGHEST_LEVEL)))
    hazards = law_tables.tabulate(functools.partial(cumulative_hazards, law), oldest)
    return hazards, law_tables.tabulate(ages, law_tables.HIGHEST_LEVEL)


def alone(law: float | s.Law) -> tuple[Pool, int]:
    """A pool with this one law, and its place."""
    builder = PoolBuilder()
    place = builder.law(law)
    return builder.array(), place


def cumulative_hazards(law: s.Law, times: np.ndarray) -> np.ndarray:
    return _evaluated(law, times, inverted=False)


def _evaluated(law: s.Law, arguments: np.ndarray, *, inverted: bool) -> np.ndarray:
    values = np.array(arguments, float)
    laws.evaluate_in_place(*alone(law), values.reshape(-1), inverted)
    return values
