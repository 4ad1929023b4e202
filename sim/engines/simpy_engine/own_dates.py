"""The dates that a policy gives a unit, and the unit's intervals between them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import count
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from sim.engines.schedule import distinct
from sim.engines.unit_intervals import Interval
from sim.scenario.size_limits import SAME_INSTANT

if TYPE_CHECKING:
    from sim.engines.simpy_engine.unit import Unit


class OwnDates:
    """The planned dates of one inspection table, for channels that are tested together.

    As with fixed dates, only those of the last channel end an interval.
    """

    def __init__(self, unit: Unit, planned: Iterable[float], *, end_intervals: bool) -> None:
        self._unit = unit
        self._coming = iter(planned)
        self.end_intervals = end_intervals
        self.so_far: list[float] = []

    def __iter__(self) -> Iterator[float]:
        """Those within the horizon that have not been given yet."""
        while (date := next(self._coming, inf)) <= self._unit.env.horizon:
            self.so_far.append(date)
            yield date

    def set_interval(self, interval: float) -> None:
        """From the present planned date on, however late its inspection was."""
        start = self.so_far[-1]
        self._coming = (self._snapped(start + k * interval) for k in count(1))

    def _snapped(self, time: float) -> float:
        """The time, or a date of the scenario or of another table that is the same instant."""
        for other in self._unit.own_dates:
            if other.so_far and abs(other.so_far[-1] - time) <= SAME_INSTANT * time:
                return other.so_far[-1]
        return self._unit.env.same_instant(time)

    def whole(self) -> list[float]:
        """At the end. The dates behind an inspection that is late past the horizon still count."""
        for _ in self:
            pass
        return self.so_far


def campaigns(units: Iterable[Unit]) -> np.ndarray:
    """The dates on which any of these units was due."""
    return distinct(
        np.array([*{x for unit in units for own in unit.own_dates for x in own.whole()}])
    )


def intervals(unit: Unit, sample: int) -> Iterator[Interval]:
    """From each of the unit's planned dates to the next, and then to the horizon."""
    dates = [date for own in unit.own_dates if own.end_intervals for date in own.whole()]
    ends = distinct(np.array([*dates, unit.env.horizon])).tolist()
    ends[-1] = unit.env.horizon
    (record,) = unit.counted
    time_down = [0.0] * len(ends)
    for start, end in record.spells:
        row = bisect_right(ends, start)
        while start < end:
            until = min(ends[row], end)
            time_down[row] += until - start
            start = until
            row += 1
    found = {bisect_left(ends, time * (1 - SAME_INSTANT)) for time in record.findings}
    failed = {bisect_left(ends, time) for time in record.failed_demands}
    for row, (start, end) in enumerate(zip([0.0, *ends], ends, strict=False)):
        yield Interval(sample, row, start, end - start, time_down[row], row in found, row in failed)
