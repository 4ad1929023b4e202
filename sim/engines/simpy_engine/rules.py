"""The scenario as plain Python objects, with each law tied to its place in the kernels' pool."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from sim.engines.plan import Plan
from sim.scenario.schema.law_keys import fixed_value

_LISTS = {"modes": "mode_count", "tasks": "task_count"}


def _plain(value: Any, *left_out: str) -> Any:
    if isinstance(value, np.ndarray):
        return [_plain(item) for item in value]
    if names := value.dtype.names:
        return SimpleNamespace(**{x: _plain(value[x]) for x in names if x not in left_out})
    return value.item()


def read_rules(plan: Plan) -> Any:
    """`layout.MODEL` with Python numbers, which are several times faster to work with here.

    The compiled engine's shortcuts are left out, so that this engine is a check on them.
    """
    rules = _plain(plan.model, "components_react", "splits_draws")
    rules.pool, rules.structure = plan.pool, plan.scenario.structure
    rules.components = [_component(plan, *each) for each in enumerate(plan.scenario.components)]
    rules.calendar = plan.scenario.clock == "calendar"
    rules.row_ends = plan.schedule.row_ends.tolist()
    rules.initial_ages = _by_unit(plan, rules.initial_ages)
    rules.restart_ages = _by_unit(plan, rules.restart_ages)
    rules.restarts = plan.restarts.tolist()
    rules.first_component_row = plan.component_rows.start
    return rules


def _component(plan: Plan, number: int, name: str) -> Any:
    record, part, dates = (
        plan.components[number],
        plan.parts[number],
        plan.schedule.components[number],
    )
    rules = _plain(record, *_LISTS, "visits_all")
    rules.name = name
    rules.modes = _plain(record["modes"][: rules.mode_count])
    rules.tasks = [_plain(task, "dates") for task in record["tasks"][: rules.task_count]]
    for index, (mode, share) in enumerate(zip(rules.modes, part.shares, strict=True)):
        mode.index = index
        mode.same_mode = _members(mode.same_mode_mask)
        mode.name = f"{name}: {share.name}" if plan.scenario.system else share.name
    for index, (task, table) in enumerate(zip(rules.tasks, part.inspection, strict=True)):
        task.index, task.finds = index, _members(task.finds)
        task.dates = [each.tolist() for each in dates.inspections[index]]
        task.late = fixed_value(table.jitter) != 0
        task.fixed_duration = fixed_value(table.duration)
    rules.on_demand_modes = _members(rules.on_demand_modes)
    rules.restoration.dates = dates.restorations.tolist()
    return rules


def _members(bits: int) -> frozenset[int]:
    return frozenset(k for k in range(bits.bit_length()) if bits >> k & 1)


def _by_unit(plan: Plan, run: Any) -> list[float]:
    """A run of the pool that has one value for all units, one for each, or none."""
    values = plan.pool[run.start : run.start + run.count].tolist()
    return values * plan.scenario.fleet.size if run.count == 1 else values
