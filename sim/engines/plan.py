"""A scenario as numbers: the model record and the pool that both engines draw from."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sim.engines.components import describe, describe_gates, work_record
from sim.engines.long_run import independent_period, long_run
from sim.engines.long_run.settling import warm_up_cycles
from sim.engines.schedule import Schedule
from sim.engines.vector_scope import fits_vector_path
from sim.engines.window import (
    Window,
    after_service,
    discounted_length,
    one_cycle,
    whole_horizon,
)
from sim.kernels import layout
from sim.kernels.dates import Pool
from sim.kernels.general import state
from sim.kernels.memory import address
from sim.kernels.pool import PoolBuilder
from sim.mechanisms import shortcuts
from sim.scenario import Gamma, Scenario
from sim.scenario.schema.law_keys import fixed_value
from sim.scenario.size_limits import CYCLE, LONG_RUN, SAME_INSTANT


def window_of(scenario: Scenario, past: Scenario | None = None) -> Window:
    """`past` is the service that the units have already seen, if their failures carry over."""
    if past is not None:
        return after_service(scenario, past)
    if scenario.horizon == LONG_RUN:
        return long_run(scenario)
    if scenario.horizon == CYCLE:
        return one_cycle(scenario, warm_up_cycles(scenario, scenario.end))
    return whole_horizon(scenario)


class Plan:
    def __init__(self, window: Window, at: tuple[float, ...] = ()) -> None:
        self.window, self.scenario = window, window.scenario
        scenario = self.scenario
        self._lay_out_dates(at)
        self.looks = np.unique(self.schedule.chosen_times)
        self.parts = list(scenario.components.values())
        # Those of a system's components, and one for the whole.
        first, count = self.row_ends.size + self.looks.size, len(self.parts) + 1
        self.component_rows = slice(first, first + (count if scenario.system else 0))
        self.table_rows = self.component_rows.stop + 1
        self.models = np.zeros(1, layout.MODEL)
        self.components = np.zeros(len(self.parts), layout.COMPONENT)
        pool = PoolBuilder(tables=True)
        for number, (part, dates) in enumerate(
            zip(self.parts, self.schedule.components, strict=True)
        ):
            describe(self.components[number], number, part, dates, pool)
        self.visits_all = bool(self.components["visits_all"].any())
        self._describe_unit(pool)
        self._describe_outputs(pool)
        self._describe_segments(pool)
        self.pool, model = pool.array(), self.model
        self._gates, model["gate_count"] = describe_gates(scenario, self.components)
        model["pool"], model["pool_size"] = address(self.pool), self.pool.size
        model["gates"], model["gates_size"] = address(self._gates), self._gates.size
        model["components"], model["component_count"] = address(self.components), len(self.parts)
        state.lay_out(model, self.components)
        self.staged = not window.segmented and fits_vector_path(
            scenario, self.schedule, timed=model["calendar"]
        )
        """Whether the vector path can run it."""

    @property
    def model(self) -> Any:
        return self.models[0]

    def _lay_out_dates(self, at: tuple[float, ...]) -> None:
        """Set the schedule of the whole history, its segments, and the rows of the table."""
        window, schedule = self.window, Schedule(self.scenario, at)
        ends = schedule.row_ends
        first = int(np.searchsorted(ends, schedule.snapped(np.array(window.start)), "right"))
        count = 1 if window.by_renewals else max((ends.size - first) // window.periods, 1)
        rows = ends[first : first + count]
        self.row_inspected = np.isin(rows, schedule.campaigns)
        self.row_ends = rows - (ends[first - 1] if first else 0.0)
        self.row_starts = np.concatenate([[0.0], self.row_ends[:-1]])

        self.segment_ends, self.restarts = np.array(window.segment_ends, float), np.empty(0)
        if window.earlier:
            parts = [*map(Schedule, window.earlier), schedule]
            for before, after in pairwise(parts):
                after.put_after(before)
            horizons = np.array([*(part.horizon for part in parts[:-1]), math.inf])
            self.restarts, self.segment_ends = np.split(horizons, [-len(window.shares)])
            first = parts[-2].row_ends.size
        elif not window.by_renewals:
            self.segment_ends[:-1] = schedule.snapped(self.segment_ends[:-1])
        self.schedule, self.horizon, self._first_row = schedule, schedule.horizon, first

    @cached_property
    def like_rows(self) -> tuple[int, int] | None:
        """If the table's periods are independent and alike: their rows, in each and in all."""
        period = None if self.window.segmented else independent_period(self.scenario)
        if period is None or not self.schedule.campaigns.size or self.horizon < 2 * period:
            return None
        ends = self.row_ends
        each = int(np.searchsorted(ends, period * (1 + SAME_INSTANT)))
        cut_short = ends[-1] < (ends[-1 - each] + period) * (1 - SAME_INSTANT)
        return each, ends.size - int(cut_short)

    def discounted(self, dates: Pool, *, rate: float | None = None) -> np.ndarray:
        """What 1 paid at each of these dates adds to each segment, discounted to its start.

        Between renewals the dates are evenly spaced, and this is what they add to each unit of
        discounted time.
        """
        rate = self.scenario.costs.discount_rate if rate is None else rate
        worth = np.zeros(layout.MAX_SEGMENTS)
        if self.window.by_renewals:
            first = dates[dates <= self.row_ends[0]]
            worth[0] = np.exp(-rate * first).sum() / discounted_length(self.row_ends[0], rate)
            return worth
        starts = [0.0, *self.segment_ends[:-1]]
        for segment, (start, end) in enumerate(zip(starts, self.segment_ends, strict=True)):
            worth[segment] = np.exp(-rate * (dates[(start < dates) & (dates <= end)] - start)).sum()
        return worth

    def _describe_unit(self, pool: PoolBuilder) -> None:
        scenario, model, fleet = self.scenario, self.model, self.scenario.fleet
        model["horizon"] = self.horizon
        calendar = scenario.clock == "calendar"
        model["calendar"] = calendar and not shortcuts.work_takes_no_time(scenario)
        model["components_react"] = not shortcuts.retime_one_component(scenario)
        first = (*self.window.earlier, scenario)[0]
        model["size"], model["initial_ages"] = fleet.size, pool.run(first.fleet.initial_age)
        for key, load in ("first_load", first.load), ("load", scenario.load):
            model[key] = pool.law(load.ageing) if load else 0
        varies = fleet.frailty > _LEAST_FRAILTY
        model["frailty"] = pool.law(
            Gamma(scale=fleet.frailty, shape=1 / fleet.frailty) if varies else 1.0
        )
        model["is_system"] = scenario.system is not None
        model["has_calls"] = self.components["on_demand_modes"].any()
        if demand := scenario.demand:
            repair = work_record(pool, demand.repair, demand.repair_duration)
            model["demand"] = True, pool.law(demand.law), demand.reveals, repair, model["has_calls"]
        if shared := scenario.resources:
            counts = (-1 if count is None else count for count in (shared.crews, shared.spares))
            model["resources"] = True, *counts, pool.law(shared.lead_time or 0.0)
        for key in layout.UNIT_PRICES.names or ():
            model["prices"][key] = getattr(scenario.costs, key)

    def _describe_outputs(self, pool: PoolBuilder) -> None:
        scenario, schedule, model = self.scenario, self.schedule, self.model
        model["grid"], model["row_ends"] = pool.run(schedule.grid), pool.run(schedule.row_ends)
        model["chosen_times"] = pool.run(self.looks)
        model["splits_draws"] = not shortcuts.split_only_clocks(scenario)
        units = 1 if self.window.by_renewals else scenario.fleet.size  # that book these together
        model["fixed_cost"] = self.fleet_costs(schedule.campaigns) * (units / scenario.fleet.size)
        model["last_row"] = self.table_rows - 1
        for part, own, component in zip(
            self.parts, schedule.components, self.components, strict=True
        ):
            for table, channels in zip(part.inspection, own.inspections, strict=True):
                if not component["visits_all"]:
                    dates, time = np.concatenate(channels), fixed_value(table.duration) or 0.0
                    price = part.costs.inspection + part.costs.downtime * time
                    model["fixed_inspections"] += units * self.discounted(dates, rate=0.0)
                    model["fixed_cost"] += units * price * self.discounted(dates)

    def fleet_costs(self, campaigns: Pool) -> np.ndarray:
        """What the fleet as a whole pays in each segment, with inspections on these dates."""
        costs, shared = self.scenario.costs, self.scenario.resources
        paid = costs.campaign * self.discounted(campaigns)
        if shared:
            upkeep = costs.crew * (shared.crews or 0) + costs.spare * (shared.spares or 0)
            lengths = np.diff(np.minimum(self.segment_ends, self.horizon), prepend=0.0)
            paid[: lengths.size] += [
                upkeep * discounted_length(length, costs.discount_rate) for length in lengths
            ]
        return paid

    def _describe_segments(self, pool: PoolBuilder) -> None:
        window, model = self.window, self.model
        model["segment_count"] = self.segment_ends.size
        model["segment_ends"][: self.segment_ends.size] = self.segment_ends
        model["by_renewals"], model["first_counted"] = window.by_renewals, window.first_counted
        model["first_row"], model["rows"] = self._first_row, self.row_ends.size
        if window.earlier:
            model["restart_ages"] = pool.run(self.scenario.fleet.initial_age)
            model["restarts"] = pool.run(self.restarts)


_LEAST_FRAILTY = 1e-9  # a smaller variance changes no estimate, and is beyond the gamma sampler
