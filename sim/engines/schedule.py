"""A scenario's planned dates, made to agree to the last bit wherever they are one instant."""

import functools
from typing import NamedTuple

import numpy as np

from sim.kernels.dates import Pool
from sim.scenario import Inspection, Scenario
from sim.scenario.schema.maintenance import multiples
from sim.scenario.size_limits import SAME_INSTANT


def distinct(times: Pool) -> Pool:
    """The times in order, each instant once."""
    times = np.sort(times)
    return times[np.diff(times, prepend=-np.inf) > SAME_INSTANT * times]


class Dates(NamedTuple):
    """Those of one component."""

    inspections: list[list[Pool]]  # by table and channel
    restorations: Pool


class Schedule:
    """Every date within the horizon. `grid` holds them all, the horizon and chosen times too."""

    def __init__(self, scenario: Scenario, at: tuple[float, ...] = ()) -> None:
        self.horizon, parts = scenario.end, list(scenario.components.values())
        self.grid = np.array([self.horizon])
        dates_of = functools.cache(lambda table: self._add(table.dates(self.horizon)))
        planned = [[*map(dates_of, part.inspection)] for part in parts]
        self.row_ends = self.grid
        inspections = [
            [self._by_channel(part, *pair) for pair in zip(part.inspection, own, strict=True)]
            for part, own in zip(parts, planned, strict=True)
        ]
        every = [dates for tables in inspections for channels in tables for dates in channels]
        self.campaigns = np.unique(np.concatenate([np.empty(0), *every]))
        self.components = list(map(Dates, inspections, map(self._restorations, parts, planned)))
        self.chosen_times = self.snapped(np.array(at, dtype=float))
        if any(mode.on_demand for part in parts for mode in part.failure):
            # A chosen time of 0 must come after the draw for the first call.
            self.chosen_times[self.chosen_times == 0] = self.horizon * SAME_INSTANT**2
        self._add(distinct(self.chosen_times))

    def _restorations(self, part: Scenario, planned: list[Pool]) -> Pool:
        if (work := part.restoration) and work.interval:
            count = multiples(work.interval, self.horizon)
            return self._add(np.arange(1, count + 1, dtype=float) * work.interval)
        if work and (count := work.after_inspections or 0):
            return planned[0][count - 1 :: count]
        return np.empty(0)

    def put_after(self, earlier: "Schedule") -> None:
        """Move every date on, and put those of `earlier` before them."""
        start = earlier.horizon

        def joined(first: Pool, then: Pool) -> Pool:
            return np.concatenate([first, start + then])

        def both(first: Dates, then: Dates) -> Dates:
            pairs = zip(first.inspections, then.inspections, strict=True)
            inspections = [list(map(joined, *tables)) for tables in pairs]
            return Dates(inspections, joined(first.restorations, then.restorations))

        self.horizon += start
        self.components = list(map(both, earlier.components, self.components))
        self.row_ends = joined(earlier.row_ends, self.row_ends)
        self.campaigns = joined(earlier.campaigns, self.campaigns)
        # A chosen time of 0 must come after all that ends the earlier schedule.
        self.chosen_times = np.maximum(start + self.chosen_times, start * (1 + 3 * SAME_INSTANT))
        self.grid = np.union1d(joined(earlier.grid, self.grid), self.chosen_times)

    @property
    def row_starts(self) -> Pool:
        return np.concatenate([[0.0], self.row_ends[:-1]])

    def _by_channel(self, scenario: Scenario, table: Inspection, dates: Pool) -> list[Pool]:
        channels = scenario.voting.channels
        if not scenario.voting.stagger:
            return [dates] * channels
        ends = table.dates(self.horizon)
        starts = np.concatenate([[0.0], ends[:-1]])
        early = [starts + (ends - starts) * i / channels for i in range(1, channels)]
        return [*map(self._add, early), dates]

    def snapped(self, times: Pool) -> Pool:
        """The times, each replaced by the date that is the same instant if there is one."""
        place = np.searchsorted(self.grid, times * (1 - SAME_INSTANT))
        known = self.grid[np.minimum(place, self.grid.size - 1)]
        return np.where(np.abs(known - times) <= SAME_INSTANT * times, known, times)

    def _add(self, dates: Pool) -> Pool:
        dates = self.snapped(dates)
        dates = np.unique(dates[dates <= self.horizon])
        self.grid = np.union1d(self.grid, dates)
        return dates
