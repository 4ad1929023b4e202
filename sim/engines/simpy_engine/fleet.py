"""Fleets on a timeline: set them up, run them to the horizon, and add up their histories."""

import gc
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from sim.engines.plan import Plan
from sim.engines.simpy_engine import inspections, own_dates, processes, timeline
from sim.engines.simpy_engine.component import Component
from sim.engines.simpy_engine.rules import read_rules
from sim.engines.simpy_engine.segments import close_segment, segments
from sim.engines.simpy_engine.unit import Unit
from sim.engines.simpy_engine.workshop import Process, Workshop
from sim.engines.unit_intervals import UnitIntervals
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
        # The totals of each segment, and of what units go on to do after their last one.
        self.segments = [[0.0] * layout.SEGMENT_COLUMNS for _ in range(rules.segment_count + 1)]
        self.log: list[Entry] | None = [] if log else None
        resources = plan.scenario.resources
        self.workshop = Workshop(env, resources, self.segments[0]) if resources else None
        self.units = [Unit(self, number) for number in range(rules.size)]


def run(
    plan: Plan, key: int, first: int, count: int, policy: Policy | None, log: bool
) -> tuple[layout.Output, list[Entry], UnitIntervals | None]:
    """Simulate `count` replications from number `first`. Only a policy gives `UnitIntervals`."""
    rules = read_rules(plan)
    if policy and (work := plan.scenario.restoration) and work.after_inspections:
        rules.components[0].restoration.dates = []  # they follow the dates that the policy leads to
    columns = rules.segment_count * layout.SEGMENT_COLUMNS
    totals = np.zeros((columns if plan.window.segmented else layout.TOTALS, count))
    table = np.zeros((plan.table_rows, layout.TABLE_COLUMNS))
    entries: list[Entry] = []
    intervals: UnitIntervals | None = None
    together = max(_UNITS_TOGETHER // rules.size, 1)
    planned = plan.fleet_costs(plan.schedule.campaigns)
    for start in range(0, count, together):
        numbers = range(first + start, first + min(start + together, count))
        with _collector_paused():
            fleets, seen = _run_together(plan, rules, key, numbers, policy, log)
        for fleet in fleets:
            costs = plan.fleet_costs(own_dates.campaigns(fleet.units)) if policy else planned
            _close(fleet, costs.tolist())
            totals[:, fleet.replication - first] = np.ravel(fleet.segments)[: len(totals)]
            entries += fleet.log or ()
        # Units that share a workshop are not independent, so their fleet is the sample.
        samples = [fleet.units for fleet in fleets]
        if plan.scenario.resources is None:
            samples = [[unit] for units in samples for unit in units]
        _tabulate(samples, seen, table)
        if policy:
            more = _unit_intervals(samples)
            intervals = intervals.merge(more) if intervals else more
    out = layout.Output(np.zeros((len(totals), 4)), totals, table)
    absorb(totals, count, 0, out.sums, np.empty((0, 0)))
    return out, entries, intervals


def _run_together(
    plan: Plan, rules: Any, key: int, numbers: range, policy: Policy | None, log: bool
) -> tuple[list[Fleet], Sightings]:
    env, seen = timeline.Timeline(plan), Sightings(list)
    fleets = [Fleet(env, plan, rules, key, number, log) for number in numbers]
    units = [unit for fleet in fleets for unit in fleet.units]
    for unit in units:
        processes.start(unit)
    for number in range(rules.component_count):
        _start_inspections(plan, [unit.components[number] for unit in units], policy)
    env.process(_look(plan, units, seen))
    end = env.at(env.horizon, timeline.END)
    if plan.window.segmented:
        end |= env.all_of([env.process(segments(unit)) for unit in units])
    env.run(end)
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


def _start_inspections(plan: Plan, components: list[Component], policy: Policy | None) -> None:
    """Those of one component, in each of the units."""
    env, rules, work = components[0].env, components[0].rules, plan.scenario.restoration
    for task in rules.tasks:
        if policy is None and rules.in_turn:
            for component in components:
                env.process(inspections.rounds_in_turn(component, task))
        elif policy is None:
            apart = task.late or plan.scenario.resources
            for group in [[component] for component in components] if apart else [components]:
                for c in range(rules.channels):
                    env.process(inspections.rounds(group, task, c))
        else:
            for component in components:
                groups = (
                    [[x] for x in component.channels] if rules.stagger else [component.channels]
                )
                for channels in groups:
                    counts = work and task.index == 0 and channels is groups[-1]
                    every = work.after_inspections if work and counts else None
                    env.process(inspections.guided_rounds(component, task, channels, policy, every))


def _look(plan: Plan, units: list[Unit], seen: Sightings) -> Process:
    """Note each unit's state at the chosen times."""
    for row, time in enumerate(plan.looks.tolist(), plan.row_ends.size):
        yield units[0].env.at(time, timeline.LOOK)
        for unit in units:
            if unit.down_since is not None:
                seen[unit].append((row, layout.DOWN))
            if unit.has_failed:
                seen[unit].append((row, layout.FAILED_BY_THEN))


def _close(fleet: Fleet, fleet_costs: list[float]) -> None:
    """Book what is still open at the end, and what the whole fleet pays in each segment."""
    rules = fleet.rules
    for unit in fleet.units:
        close_segment(unit)
        if rules.by_renewals:
            unit.totals[layout.UNFINISHED] += fleet.env.horizon
    if fleet.workshop:
        fleet.workshop.count_waiting(0)
    for totals, cost in zip(fleet.segments, fleet_costs, strict=False):
        if rules.by_renewals:
            cost = fleet_costs[0] * totals[layout.DISCOUNTED_LENGTH] / rules.size
        totals[layout.COST] += cost
        if fleet.workshop:
            both = totals[layout.WAITING_TIME] + totals[layout.REPAIRS]
            totals[layout.WAITING_PLUS_REPAIRS] = both


def _unit_intervals(samples: Sequence[list[Unit]]) -> UnitIntervals:
    return UnitIntervals.of(
        [
            interval
            for number, units in enumerate(samples)
            for unit in units
            for interval in own_dates.intervals(unit, number)
        ]
    )


def _tabulate(samples: Sequence[list[Unit]], seen: Sightings, table: np.ndarray) -> None:
    places: list[tuple[int, int]] = []
    values: list[float] = []
    for sample in samples:
        cells: dict[tuple[int, int], float] = defaultdict(float)
        for unit in sample:
            for place, amount in _cells(unit):
                cells[place] += amount
            for place in seen.get(unit, ()):
                cells[place] += 1
        whole = cells.get((len(table) - 2, layout.DOWN), 0.0)
        for row in range(sample[0].rules.first_component_row, len(table) - 2):
            if decisive := cells.get((row, layout.DECISIVE)):
                cells[row, layout.DECISIVE_PRODUCT] = math.sqrt(decisive * whole)
        places += cells
        values += cells.values()
    if places:
        (rows, columns), x = np.array(places).T, np.array(values) / len(samples[0])
        for power in range(3):
            np.add.at(table, (rows, columns + power), x ** (power + 1))


def _cells(unit: Unit) -> Iterator[tuple[tuple[int, int], float]]:
    """What the unit's counted segments add to the table, by row and column."""
    rules, ends = unit.rules, unit.rules.row_ends
    for record in unit.counted:
        for start, end in record.spells:
            row = bisect_right(ends, start)
            while start < end:
                until = min(ends[row], end)
                width = ends[row] - ends[row - 1] if row else ends[0]
                yield ((row - rules.first_row) % rules.rows, layout.DOWN), (until - start) / width
                start, row = until, row + 1
        marks = {(bisect_left(ends, time), layout.FOUND) for time in record.findings}
        marks |= {(bisect_left(ends, t), layout.FAILED_DEMAND) for t in record.failed_demands}
        for row, column in marks:
            yield ((row - rules.first_row) % rules.rows, column), 1.0
        yield from record.components.items()
        if record.first_failure:
            yield (-1, layout.FAILED_BY_THEN), 1.0
