"""A scenario's components and its structure, as the records that the engines read."""

import math
from typing import Any

import numpy as np

from sim.engines.schedule import Dates
from sim.kernels import layout, philox
from sim.kernels.pool import PoolBuilder
from sim.mechanisms import shortcuts
from sim.scenario import Duration, Gate, Repair, Scenario


def work_record(pool: PoolBuilder, repair: Repair, duration: Duration) -> tuple[int, float, int]:
    return repair.kijima, repair.q, pool.law(duration)


def describe(component: Any, number: int, part: Scenario, dates: Dates, pool: PoolBuilder) -> None:
    """Fill the record of a component, which is `part` as a scenario of its own."""
    component["number"], component["stream"] = number, philox.component_bits(number)
    for key in ("channels", "needed", "stagger", "in_turn"):
        component[key] = getattr(part.voting, key)
    for key in layout.WORK_PRICES.names or ():
        component["prices"][key] = getattr(part.costs, key)
    component["visits_all"] = not shortcuts.jump_passed_inspections(part)
    _describe_modes(component, part, pool)
    _describe_inspections(component, part, dates, pool)
    if device := part.control:
        repaired, delay = device.policy == "repaired", pool.law(device.repair_delay or 0.0)
        law = pool.law(device.law)
        component["device"] = True, law, device.factor, repaired, delay, device.recurs
    plan = component["restoration"]
    plan["dates"], plan["age"] = pool.run(dates.restorations), math.inf
    if work := part.restoration:
        plan["present"], plan["age"] = True, work.age or math.inf
        plan["work"] = work_record(pool, work.repair, work.duration)


def _describe_modes(component: Any, part: Scenario, pool: PoolBuilder) -> None:
    shares = part.shares
    component["mode_count"] = len(shares)
    component["has_shocks"] = any(x.common_cause and x.fraction for x in shares)
    component["has_defects"] = any(mode.defect for mode in part.failure)
    for m, share in enumerate(shares):
        mode = part.failure[share.mode]
        delay = pool.law(mode.law) if mode.defect else 0
        same_mode_mask = sum(1 << k for k, other in enumerate(shares) if other.mode == share.mode)
        component["modes"][m] = (
            *(pool.law(mode.onset), delay, share.hidden, mode.ages_while_failed),
            *(mode.onset.constant_rate is None, same_mode_mask, share.fraction, share.chance),
            *(share.common_cause, work_record(pool, mode.repair, mode.repair_duration)),
        )
        component["evident_modes"] |= (not share.hidden) << m
        component["on_demand_modes"] |= (share.chance > 0) << m


def _describe_inspections(component: Any, part: Scenario, dates: Dates, pool: PoolBuilder) -> None:
    component["task_count"] = len(part.inspection)
    for t, table in enumerate(part.inspection):
        task = component["tasks"][t]
        for c, planned in enumerate(dates.inspections[t]):
            task["dates"][c] = (
                pool.run(planned) if c == 0 or part.voting.stagger else task["dates"][0]
            )
        task["finds"] = sum(1 << m for m, share in enumerate(part.shares) if t in share.finders)
        task["sees_device"] = part.sees_control(table)
        for key in ("detection", "offline", "skip"):
            task[key] = getattr(table, key)
        for key in ("false_alarm", "induces_failure") if task["finds"] else ():
            task[key] = getattr(table, key)
        task["jitter"], task["duration"] = pool.law(table.jitter), pool.law(table.duration)
        task["repair"] = work_record(pool, table.repair, table.repair_duration)


def describe_gates(scenario: Scenario, components: np.ndarray) -> tuple[np.ndarray, int]:
    """The model's `gates` and their count. Each component is told where its own list lies."""
    numbers: list[int] = []
    uses: dict[str, list[int]] = {name: [] for name in scenario.components}

    def add(gate: Gate, above: int) -> None:
        place = len(numbers) // 2
        numbers.extend([len(gate.inputs) - gate.needed + 1, above])
        for each in gate.inputs:
            if isinstance(each, str):
                uses[each].append(place)
            else:
                add(each, place)

    add(scenario.structure, -1)
    count = len(numbers) // 2
    for component, gates in zip(components, uses.values(), strict=True):
        component["first_gate"], component["end_gate"] = len(numbers), len(numbers) + len(gates)
        numbers += gates
    return np.array(numbers, np.int64), count
