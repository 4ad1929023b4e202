"""A rate that changes in steps."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from sim.scenario.laws import special
from sim.scenario.laws.base import Law, Pool
from sim.scenario.messages import Problem, shown
from sim.scenario.schema.base import unsorted
from sim.scenario.schema.quantities import Rates, Time, TimesOrZero
from sim.scenario.size_limits import SAME_INSTANT

_WORTH_A_GUIDE = 16  # values
_REAL_CHANCE = 1e-6  # of one instant; a smooth law has about `SAME_INSTANT`
_FINEST_SHIFT = 12  # so that the number of a cell is exact as a float


class Piecewise(Law):
    """Each of `rates` holds from its time on; the pattern repeats after `period`, if given.

    `times` always starts at 0: a later first time gets a rate of 0 put before it.
    """

    law: Literal["piecewise"] = "piecewise"
    times: TimesOrZero
    rates: Rates
    period: Time | None = None

    def _problems(self) -> Iterator[Problem]:
        yield from unsorted("times", self.times)
        if len(self.rates) != len(self.times):
            yield "rates", f"needs one rate for each of the {len(self.times)} times"
        if self.period is not None and self.period <= self.times[-1]:
            yield "period", f"must be above the last time, {shown(self.times[-1])}"

    def _resolved(self) -> dict[str, Any]:
        return {"times": (0.0, *self.times), "rates": (0.0, *self.rates)} if self.times[0] else {}

    def numbers(self) -> Sequence[float]:
        return _numbers(self)

    @staticmethod
    def hazard(pool: Pool, at: int, age: float) -> float:
        period, whole, count, seasons = pool[at], pool[at + 1], int(pool[at + 2]), 0.0
        times, levels, rates = at + 3, at + 3 + count, at + 3 + 2 * count
        if period > 0.0:
            seasons = age // period
            age = min(max(age - seasons * period, 0.0), period)
        k = max(special.guided_from(pool, times, rates + count, age) - 1, 0)
        return seasons * whole + pool[levels + k] + pool[rates + k] * (age - pool[times + k])

    @staticmethod
    def inverse(pool: Pool, at: int, level: float) -> float:
        period, whole, count, seasons = pool[at], pool[at + 1], int(pool[at + 2]), 0.0
        times, levels, rates = at + 3, at + 3 + count, at + 3 + 2 * count
        if period > 0.0:
            if whole == 0.0:
                return math.inf
            seasons = level // whole
            level = min(level - seasons * whole, whole)
        guide = rates + count + 4 + int(pool[rates + count + 2])  # after that of the times
        k = special.guided_from(pool, levels, guide, level) - 1
        within = pool[times + k] + (level - pool[levels + k]) / pool[rates + k] if k >= 0 else 0.0
        return seasons * period + within

    @property
    def endless(self) -> bool:
        return not any(self.rates) if self.period else self.rates[-1] == 0

    @property
    def abrupt(self) -> bool:
        times, levels, rates = np.reshape(self.numbers()[3 : 3 + 3 * len(self.times)], (3, -1))
        chances = np.exp(-levels) * rates * np.maximum(times, self.period or 0.0) * SAME_INSTANT
        return bool(chances.max() > _REAL_CHANCE)

    @property
    def constant_rate(self) -> float | None:
        return self.rates[0] if len(set(self.rates)) == 1 else None


@functools.lru_cache(maxsize=32)
def _numbers(law: Piecewise) -> Any:
    """The period, H over a period and the count; the times, H at each and the rates; two guides."""
    times, rates = np.array(law.times), np.array(law.rates)
    rises = np.cumsum(rates * np.diff(times, append=law.period or times[-1]))
    levels = np.append(0.0, rises[:-1])
    head = [law.period or 0.0, rises[-1], times.size]
    return np.concatenate([head, times, levels, rates, _guide(times), _guide(levels)])


def _guide(values: Pool) -> Pool:
    """What `special.guided_from` reads: a shift, a first cell, a count, and each cell's start.

    A cell holds the floats that share their leading bits. There are up to twice as many as values.
    """
    positive = values[values > 0].view(np.int64)
    if positive.size < _WORTH_A_GUIDE:
        return np.array([62.0, 0, 1, 0, values.size])
    shift = max(int((positive[-1] - positive[0]) // (2 * values.size)).bit_length(), _FINEST_SHIFT)
    cells = np.arange(positive[0] >> shift, (positive[-1] >> shift) + 1)
    starts = np.searchsorted(values, (cells[1:] << shift).view(float))
    return np.concatenate([[shift, cells[0], cells.size, 0], starts, [values.size]], dtype=float)
