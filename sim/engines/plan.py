"""A scenario as numbers: the model record and the pool that both engines draw from."""

import math
from typing import Any

import numpy as np

from sim.engines.pool import PoolBuilder
from sim.engines.schedule import Schedule
from sim.kernels import laws, layout
from sim.kernels.dates import Pool
from sim.scenario import Duration, Fixed, Gamma, Inspection, Repair, Scenario


def fixed_value(duration: Duration) -> float | None:
    """The duration, if it is not random."""
    if isinstance(duration, Fixed):
        return duration.value
    return duration if isinstance(duration, float | int) else None


class Plan:
    def __init__(self, scenario: Scenario, at: tuple[float, ...] = ()) -> None:
        self.scenario = scenario
        self.schedule = schedule = Schedule(scenario, at)
        self.looks = np.unique(schedule.chosen_times)
        self.table_rows = schedule.row_ends.size + self.looks.size + 1
        self.visits_all = _visits_all(scenario)
        self.staged = not self.visits_all and _fits_vector_path(scenario)
        self.models = np.zeros(1, layout.MODEL)
        pool = PoolBuilder()
        self._describe_unit(pool)
        self._describe_maintenance(pool)
        self._describe_outputs(pool)
        lead_time = scenario.resources.lead_time if scenario.resources else None
        self.lead_time = pool.law(lead_time or 0.0)
        if self.staged:
            self._describe_rows(pool)
        self.pool = pool.array()

    @property
    def model(self) -> Any:
        return self.models[0]

    def discounted(self, dates: Pool) -> float:
        """What one unit of money at each of these dates is worth at time 0."""
        return float(np.exp(-self.scenario.costs.discount_rate * dates).sum())

    def _describe_unit(self, pool: PoolBuilder) -> None:
        scenario, model = self.scenario, self.model
        fleet, voting = scenario.fleet, scenario.voting
        model["horizon"], model["calendar"] = scenario.end, scenario.clock == "calendar"
        model["size"], model["initial_ages"] = fleet.size, pool.run(fleet.initial_age)
        varies = fleet.frailty > _LEAST_FRAILTY
        model["frailty"] = pool.law(
            Gamma(scale=fleet.frailty, shape=1 / fleet.frailty) if varies else 1.0
        )
        for key in ("channels", "needed", "common_cause", "stagger"):
            model[key] = getattr(voting, key)
        model["mode_count"] = len(scenario.failure)
        for m, mode in enumerate(scenario.failure):
            repair = _work(pool, mode.repair, mode.repair_duration)
            model["modes"][m] = pool.law(mode.law), mode.hidden, mode.ages_while_failed, repair
            model["evident_modes"] |= (not mode.hidden) << m
        if demand := scenario.demand:
            repair = _work(pool, demand.repair, demand.repair_duration)
            model["demand"] = True, pool.law(demand.law), demand.reveals, repair
        if device := scenario.control:
            repaired, delay = device.policy == "repaired", pool.law(device.repair_delay or 0.0)
            law = pool.law(device.law)
            model["device"] = True, law, device.factor, repaired, delay, device.recurs

    def _describe_maintenance(self, pool: PoolBuilder) -> None:
        scenario, model = self.scenario, self.model
        model["task_count"] = len(scenario.inspection)
        for t, table in enumerate(scenario.inspection):
            task = model["tasks"][t]
            for c, planned in enumerate(self.schedule.inspections[t]):
                own = c == 0 or scenario.voting.stagger
                task["dates"][c] = pool.run(planned) if own else task["dates"][0]
            task["finds"] = sum(1 << m for m in scenario.found_by(table))
            task["sees_device"] = scenario.sees_control(table)
            for key in ("detection", "false_alarm", "induces_failure", "skip"):
                task[key] = getattr(table, key)
            task["jitter"], task["duration"] = pool.law(table.jitter), pool.law(table.duration)
            task["repair"] = _work(pool, table.repair, table.repair_duration)
        model["restoration"]["age"] = math.inf
        if work := scenario.restoration:
            dates = pool.run(self.schedule.restorations)
            job = _work(pool, work.repair, work.duration)
            model["restoration"] = True, dates, work.age or math.inf, job

    def _describe_outputs(self, pool: PoolBuilder) -> None:
        scenario, schedule, model = self.scenario, self.schedule, self.model
        costs = scenario.costs
        for key in layout.PRICES.names or ():
            model["prices"][key] = getattr(costs, key)
        model["grid"], model["row_ends"] = pool.run(schedule.grid), pool.run(schedule.row_ends)
        model["chosen_times"] = pool.run(self.looks)
        model["visits_all"] = self.visits_all
        model["fixed_cost"] = costs.campaign * self.discounted(schedule.campaigns)
        if self.visits_all:
            return
        for table, channels in zip(scenario.inspection, schedule.inspections, strict=True):
            dates = np.concatenate(channels)
            price = costs.inspection + costs.downtime * (fixed_value(table.duration) or 0.0)
            model["fixed_inspections"] += scenario.fleet.size * dates.size
            model["fixed_cost"] += scenario.fleet.size * price * self.discounted(dates)

    def _describe_rows(self, pool: PoolBuilder) -> None:
        """What lets the vector path find a failure's row, and H at its end, without a search."""
        scenario, schedule, model = self.scenario, self.schedule, self.model
        ends, restorations, work = schedule.row_ends, schedule.restorations, scenario.restoration
        table = scenario.inspection[0] if scenario.inspection else None
        model["period"] = table.interval or 0.0 if table else scenario.end
        if table and table.interval and table.first != table.interval:
            model["period_origin"] = table.first
        revealed = scenario.demand is not None and scenario.demand.reveals
        between = work is not None and (bool(work.age) or not np.isin(restorations, ends).all())
        model["rows_shared"] = scenario.failure[0].hidden and (revealed or between)

        model["row_hazards"] = -1
        initial = scenario.fleet.initial_age
        if (
            table is None
            or not (table.repair.minimal and scenario.failure[0].hidden)
            or (model["rows_shared"] or scenario.control or isinstance(initial, tuple))
            or (work and not work.repair.perfect)
        ):
            return
        origins = np.concatenate([[-initial], restorations])
        levels = ends - origins[np.searchsorted(restorations, ends)]
        laws.hazards_in_place(pool.array(), int(model["modes"][0]["law"]), levels)
        model["row_hazards"] = pool.add(levels)


_LEAST_FRAILTY = 1e-9  # a smaller variance changes no estimate, and is beyond the gamma sampler


def _work(pool: PoolBuilder, repair: Repair, duration: Duration) -> tuple[int, float, int]:
    return repair.kijima, repair.q, pool.law(duration)


def _visits_all(scenario: Scenario) -> bool:
    """Whether the inspection of a working channel can change anything but a fixed cost."""

    def eventful(table: Inspection) -> bool:
        late, random = fixed_value(table.jitter) != 0, fixed_value(table.duration) is None
        return bool(table.skip or table.false_alarm or table.induces_failure or late or random)

    return scenario.clock == "calendar" or any(map(eventful, scenario.inspection))


def _fits_vector_path(scenario: Scenario) -> bool:
    mode, control, work = scenario.failure[0], scenario.control, scenario.restoration
    tables: list[Any] = [mode, *scenario.inspection, *filter(None, [scenario.demand])]
    jobs = [(table.repair, table.repair_duration) for table in tables]
    jobs += [(work.repair, work.duration)] if work else []
    return (
        scenario.voting.channels == len(scenario.failure) == 1
        and len(scenario.inspection) <= 1
        and all(table.detection == 1 for table in scenario.inspection)
        and all(scenario.found_by(table) or not mode.hidden for table in scenario.inspection)
        and all(repair.q in (0, 1) and fixed_value(time) is not None for repair, time in jobs)
        and mode.ages_while_failed
        and not isinstance(mode.law, Fixed)
        and not (control and (control.inspected or isinstance(control.law, Fixed)))
        and not (scenario.fleet.frailty or scenario.costs.discount_rate)
    )
