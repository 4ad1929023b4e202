"""Starting a history, and passing from one segment to the next; see `sim.engines.window`."""

import numpy as np

from sim.kernels import layout
from sim.kernels.dates import component_of, pool_of
from sim.kernels.general import draws
from sim.kernels.general.clocks import disarm, set_age, update_age
from sim.kernels.general.events import call_all, plan_restoration_by_age
from sim.kernels.general.state import Unit, channel_of, clock_of
from sim.kernels.general.structure import note_first_failure
from sim.kernels.jit import inner
from sim.kernels.layout import Model, Run


@inner
def start(model: Model, unit: Unit) -> None:
    """Give a copy of the blank unit what is its own: its frailty and its age."""
    frailty = draws.frailty(model, unit)
    for index in range(model.demand_clock):
        clock = clock_of(unit, index)
        clock.share *= frailty if clock.frail else 1.0
    _plan_segment_end(model, unit)
    _set_ages(model, unit, model.initial_ages, model.first_load)
    if model.has_calls:
        call_all(model, unit)


@inner
def next_segment(model: Model, unit: Unit) -> None:
    if unit.restarts < model.restarts.count:
        unit.restarts += 1
    else:
        unit.segment, unit.segment_start = unit.segment + 1, unit.now
        unit.totals += 8 * layout.SEGMENT_COLUMNS
    _plan_segment_end(model, unit)
    if not model.restart_ages.count:
        return
    # Ages, demands and the load start again. Failures, defects and work under way carry over.
    for index in range(model.demand_clock):
        update_age(unit, clock_of(unit, index))
    _set_ages(model, unit, model.restart_ages, model.load)
    disarm(clock_of(unit, model.demand_clock))
    unit.unfailed = True
    for number in range(model.component_count):
        component = component_of(model, number)
        for c in range(component.channels):
            channel_of(unit, component, c).under_repair = False
    if unit.down:
        note_first_failure(model, unit)


@inner
def _plan_segment_end(model: Model, unit: Unit) -> None:
    if unit.restarts < model.restarts.count:
        unit.segment_end = pool_of(model)[model.restarts.start + unit.restarts]
    else:
        unit.segment_end = np.inf if model.by_renewals else model.segment_ends[unit.segment]


@inner
def _set_ages(model: Model, unit: Unit, ages: Run, load: int) -> None:
    age = pool_of(model)[ages.start + min(unit.number, ages.count - 1)]
    unit.origin, unit.load, unit.load_adjusted_time = unit.now, load, 0.0 if load else unit.now
    for number in range(model.component_count):
        component = component_of(model, number)
        for index in range(component.first_clock, component.end_clock):
            clock = clock_of(unit, index)
            set_age(unit, clock, age if index < component.delay_clock else clock.age)
        if component.restoration.age < np.inf:
            plan_restoration_by_age(model, unit, component, age)
