"""Fleets on a timeline: set them up, run them to the horizon, and add up their histories."""

import gc
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import exp, expm1
from typing import Any

import numpy as np

from sim.engines.plan import Plan
from sim.engines.schedule import distinct
from sim.engines.simpy_engine import inspections, processes, timeline
from sim.engines.simpy_engine.rules import read_rules
from sim.engines.simpy_engine.unit import Unit
from sim.engines.simpy_engine.workshop import Process, Workshop
from sim.kernels import layout
from sim.kernels.totals import absorb
from sim.policy import Policy

Entry = tuple[int, float, int, str, int | None, str | None]
"""A line of the event log: replication, time, unit, event, channel, mode."""

Sightings = defaultdict[Unit, list[tuple[int, int]]]
"""The table's cells, by row and column, that each unit filled at the chosen times."""

_UNITS_TOGETHER = 32  # small fleets share a timeline, and so the cost of each inspection date


class Fleet:
    """One replication."""

    def __init__(
        self, env: timeline.Timeline, plan: Plan, rules: Any, key: int, replication: int, log: bool
    ) -> None:
        self.env, self.rules, self.key, self.replication = env, rules, key, replication
        self.totals = [0.0] * layout.TOTALS
        self.log: list[Entry] | None = [] if log else None
        self.campaigns: set[float] = set()  # the dates that a policy led to
        resources = plan.scenario.resources
        self.workshop = Workshop(env, resources, self.totals) if resources else None
        self.units = [Unit(self, number) for number in range(rules.size)]

    def write(self, unit: int, event: str, channel: int | None, mode: int | None) -> None:
        assert self.log is not None
        number = None if channel is None else channel + 1
        name = None if mode is None else self.rules.modes[mode].name
        self.log.append((self.replication + 1, self.env.now, unit + 1, event, number, name))


def run(
    plan: Plan, key: int, first: int, count: int, policy: Policy | None, log: bool
) -> tuple[layout.Output, list[Entry]]:
    """Simulate `count` replications from number `first`."""
    rules = read_rules(plan)
    if policy and (work := plan.scenario.restoration) and work.after_inspections:
        rules.restoration.dates = []  # they follow the dates that the policy leads to
    totals = np.zeros((layout.TOTALS, count))
    table = np.zeros((plan.table_rows, layout.TABLE_COLUMNS))
    entries: list[Entry] = []
    together = max(_UNITS_TOGETHER // rules.size, 1)
    planned = plan.discounted(plan.schedule.campaigns)
    for start in range(0, count, together):
        numbers = range(first + start, first + min(start + together, count))
        with _collector_paused():
            fleets, seen = _run_together(plan, rules, key, numbers, policy, log)
        for fleet in fleets:
            dates = plan.discounted(distinct(np.array([*fleet.campaigns]))) if policy else planned
            fleet.totals[layout.COST] += plan.scenario.costs.campaign * dates
            _close(fleet)
            totals[:, fleet.replication - first] = fleet.totals
            entries += fleet.log or ()
        # Units that share a workshop are not independent, so their fleet is the sample.
        samples = [fleet.units for fleet in fleets]
        if plan.scenario.resources is None:
            samples = [[unit] for units in samples for unit in units]
        _tabulate(samples, seen, table)
    out = layout.Output(np.zeros((layout.TOTALS, 4)), totals, table, totals, np.empty(0))
    absorb(totals, count, 0, out.sums, np.empty((0, 0)))
    return out, entries


def _run_together(
    plan: Plan, rules: Any, key: int, numbers: range, policy: Policy | None, log: bool
) -> tuple[list[Fleet], Sightings]:
    env, seen = timeline.Timeline(plan), Sightings(list)
    fleets = [Fleet(env, plan, rules, key, number, log) for number in numbers]
    units = [unit for fleet in fleets for unit in fleet.units]
    for unit in units:
        processes.start(unit)
    _start_inspections(plan, units, policy)
    env.process(_look(plan, units, seen))
    env.run(env.at(env.horizon, timeline.END))
    return fleets, seen


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python's cycle collector would walk every unit again and again, slowing large fleets most."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _start_inspections(plan: Plan, units: list[Unit], policy: Policy | None) -> None:
    env, rules, work = units[0].env, units[0].rules, plan.scenario.restoration
    for task in rules.tasks:
        if policy is None:
            for group in [[unit] for unit in units] if task.late else [units]:
                for c in range(rules.channels):
                    env.process(inspections.rounds(group, task, c))
            continue
        for unit in units:
            groups = [[channel] for channel in unit.channels] if rules.stagger else [unit.channels]
            for channels in groups:
                counts = work and task.index == 0 and channels is groups[-1]
                every = work.after_inspections if work and counts else None
                env.process(inspections.guided_rounds(unit, task, channels, policy, every))


def _look(plan: Plan, units: list[Unit], seen: Sightings) -> Process:
    """Note each unit's state at the chosen times."""
    for row, time in enumerate(plan.looks.tolist(), plan.schedule.row_ends.size):
        yield units[0].env.at(time, timeline.LOOK)
        for unit in units:
            if unit.down_since is not None:
                seen[unit].append((row, layout.DOWN))
            if unit.first_failure is not None:
                seen[unit].append((row, layout.FAILED_BY_THEN))


def _close(fleet: Fleet) -> None:
    """Book what is still open at the horizon, and what follows from the time down."""
    totals, horizon, prices = fleet.totals, fleet.env.horizon, fleet.rules.prices
    rate = prices.discount_rate
    for unit in fleet.units:
        if unit.down_since is not None:
            unit.spells.append((unit.down_since, horizon))
        for start, end in unit.spells:
            totals[layout.DEAD_TIME] += end - start
            worth = (
                -exp(-rate * start) * expm1(rate * (start - end)) / rate if rate else end - start
            )
            totals[layout.COST] += prices.dead_time * worth
        if unit.first_failure is not None:
            totals[layout.LOST_TIME] += horizon - unit.first_failure
    if fleet.workshop:
        fleet.workshop.count_waiting(0)
    totals[layout.WAITING_PLUS_REPAIRS] = totals[layout.WAITING_TIME] + totals[layout.REPAIRS]


def _tabulate(samples: Sequence[list[Unit]], seen: Sightings, table: np.ndarray) -> None:
    ends = samples[0][0].rules.row_ends
    places: list[tuple[int, int]] = []
    values: list[float] = []
    for sample in samples:
        cells: dict[tuple[int, int], float] = defaultdict(float)
        for unit in sample:
            for start, end in unit.spells:
                row = bisect_right(ends, start)
                while start < end:
                    until = min(ends[row], end)
                    width = ends[row] - ends[row - 1] if row else ends[0]
                    cells[row, layout.DOWN] += (until - start) / width
                    start, row = until, row + 1
            marks = {(bisect_left(ends, time), layout.FOUND) for time in unit.findings}
            marks |= {(bisect_left(ends, t), layout.FAILED_DEMAND) for t in unit.failed_demands}
            if unit.first_failure is not None:
                marks.add((-1, layout.FAILED_BY_THEN))
            for place in (*marks, *seen.get(unit, ())):
                cells[place] += 1
        places += cells
        values += cells.values()
    if places:
        (rows, columns), x = np.array(places).T, np.array(values) / len(samples[0])
        for power in range(3):
            np.add.at(table, (rows, columns + power), x ** (power + 1))
