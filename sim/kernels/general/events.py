"""What failures, demands, repairs and restorations do to a unit."""

import numpy as np

from sim.kernels import layout, philox
from sim.kernels.dates import after, component_of, first_from, on_grid, pool_of
from sim.kernels.general import draws
from sim.kernels.general.clocks import disarm, rework, set_age, update_age
from sim.kernels.general.jobs import add_job
from sim.kernels.general.ledger import charge, count, mark, row_at, table_row
from sim.kernels.general.state import (
    Channel,
    Unit,
    channel_of,
    clock_of,
    delay_of,
    life_of,
    state_of,
    unsound,
)
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Component, Model, Repair


@inlined
def clock_due(model: Model, unit: Unit, component: Component, which: int) -> None:
    """One of a component's clocks has reached its target: something fails, or gets a defect."""
    index = component.first_clock + which
    clock = clock_of(unit, index)
    update_age(unit, clock)
    clock.age = clock.target
    disarm(clock)
    if not clock.of_mode:
        _fail_device(model, unit, component)
    elif component.has_defects and component.modes[philox.mode_in(clock.stream)].delay:
        _start_or_end_defect(unit, component, index)
    elif index < component.shock_clock:
        fail(unit, component, philox.channel_in(clock.stream), philox.mode_in(clock.stream))
    else:
        m = index - component.shock_clock
        for c in range(component.channels):
            channel = channel_of(unit, component, c)
            if not (channel.out or channel.failed >> m & 1):
                channel.shocked |= 1 << m
                fail(unit, component, c, m)


@inner
def _start_or_end_defect(unit: Unit, component: Component, index: int) -> None:
    """The clock with this index is a mode's or a shock's, or the delay of one."""
    source, starts = clock_of(unit, index).stream, index < component.delay_clock
    c, m = philox.channel_in(source), philox.mode_in(source)
    if starts:
        set_age(unit, delay_of(unit, component, index), 0.0)
    else:
        index -= component.delay_clock - component.first_clock
    if index < component.shock_clock:
        if starts:
            channel_of(unit, component, c).defects |= 1 << m
        else:
            fail(unit, component, c, m)
        return
    for c in range(component.channels):
        channel = channel_of(unit, component, c)
        if starts and not (channel.out or channel.failed >> m & 1):
            channel.common_defects |= 1 << m
            channel.shocked |= 1 << m
        elif channel.common_defects >> m & 1 and channel.out:
            channel.common_defects &= ~(1 << m)
            channel.shocked &= ~(1 << m)
        elif channel.common_defects >> m & 1:
            fail(unit, component, c, m)


@inlined
def _clear_defects(channel: Channel, modes: int) -> None:
    channel.defects &= ~modes
    channel.common_defects &= ~modes


@inlined
def fail(unit: Unit, component: Component, c: int, m: int) -> None:
    channel_of(unit, component, c).failed |= 1 << m
    _clear_defects(channel_of(unit, component, c), 1 << m)
    disarm(life_of(unit, component, c, m))
    count(unit, layout.FAILURES)
    unit.just_failed = True


@inlined
def note_call(unit: Unit, component: Component, c: int, modes: int) -> None:
    """Ask for a new draw of how these modes of a channel will do at their next call."""
    channel_of(unit, component, c).called |= modes & component.on_demand_modes
    state_of(unit, component).called |= modes & component.on_demand_modes


@inner
def call_all(model: Model, unit: Unit) -> None:
    for number in range(model.component_count):
        component = component_of(model, number)
        for c in range(component.channels):
            note_call(unit, component, c, -1)


@inner
def _fail_device(model: Model, unit: Unit, component: Component) -> None:
    state, device = state_of(unit, component), component.device
    state.device_failed = True
    if device.repaired:
        source = philox.stream(philox.DEVICE_DELAY, 0, 0, 0) | component.stream
        delay = draws.time_span(model, unit, device.delay, source, state.device_repairs, unit.now)
        state.device_repairs += 1
        state.device_back = on_grid(model, unit.now, unit.now + delay)


@inlined
def replace_device(unit: Unit, component: Component, spent: bool) -> None:
    set_age(unit, clock_of(unit, component.device_clock), 0.0)
    state = state_of(unit, component)
    state.device_failed, state.device_spent, state.device_back = False, spent, np.inf


@inner
def meet_demand(model: Model, unit: Unit) -> None:
    disarm(clock_of(unit, model.demand_clock))
    if model.demand.all_matter:
        call_all(model, unit)
    if not unit.down:
        return
    count(unit, layout.FAILED_DEMANDS)
    charge(model, unit, model.prices.failed_demand)
    row = row_at(model, unit, unit.now)
    if row != unit.demand_row:
        unit.demand_row = row
        mark(model, unit, table_row(model, row), layout.FAILED_DEMAND, 1.0)
    if model.demand.reveals:
        for number in range(model.component_count):
            repair_failures(model, unit, component_of(model, number), True)


@inner
def repair_failures(model: Model, unit: Unit, component: Component, hidden: bool) -> None:
    """Repair all hidden failures, as a demand does, or all evident ones."""
    for c in range(component.channels):
        for m in range(component.mode_count):
            mode = component.modes[m]
            if channel_of(unit, component, c).failed >> m & 1 and mode.hidden == hidden:
                if not hidden:
                    count(unit, layout.EVIDENT_FAILURES)
                    charge(model, unit, component.prices.evident_failure)
                work = model.demand.repair if hidden else mode.repair
                repair(model, unit, component, c, 1 << m, work)


@inner
def repair(
    model: Model, unit: Unit, component: Component, c: int, modes: int, work: Repair
) -> None:
    """One job on some modes of a channel."""
    channel = channel_of(unit, component, c)
    lives, shocks, same_mode_mask = modes, modes & channel.shocked, 0
    if work.q != 1.0:
        for m in range(component.mode_count):
            mode = component.modes[m]  # the shares of a mode have one age
            if modes >> m & 1:
                same_mode_mask |= mode.same_mode_mask
                lives |= mode.same_mode_mask if mode.ages else 0
                shocks |= mode.same_mode_mask if mode.ages and channel.shocked >> m & 1 else 0
    renewed = modes | same_mode_mask & ~unsound(channel) if work.q == 0.0 else 0
    for m in range(component.mode_count):
        clock = life_of(unit, component, c, m)
        if lives >> m & 1:
            rework(unit, clock, work)
        if renewed >> m & 1:
            clock.replaced = unit.now
        if shocks >> m & 1:
            rework(unit, clock_of(unit, component.shock_clock + m), work)
    cleared = modes & channel.shocked
    if cleared:
        for other in range(component.channels):
            channel_of(unit, component, other).shocked &= ~cleared
    source = philox.stream(philox.REPAIR_TIME, c, 0, 0) | component.stream
    duration = draws.duration(model, unit, work.duration, source, channel.repairs)
    count(unit, layout.REPAIRS)
    charge(model, unit, component.prices.downtime * duration)
    occupy(model, unit, component, c, duration, modes, channel.repairs)
    channel.repairs += 1
    for index in range(component.first_clock, component.shock_clock):
        if clock_of(unit, index).replaced != unit.now:
            return
    _renew(model, unit, component)


@inlined
def occupy(
    model: Model, unit: Unit, component: Component, c: int, time: float, clears: int, repair: int
) -> None:
    """Take a channel for a job that clears these modes. Planned work has -1 for its `repair`."""
    channel = channel_of(unit, component, c)
    if model.calendar and (time > 0.0 or (repair >= 0 and model.resources.present)):
        start = channel.back if channel.out else unit.now
        if not channel.out:
            channel.out, channel.out_since = True, unit.now
        if model.resources.present:
            add_job(unit, component, c, time, repair)
        else:
            channel.back = on_grid(model, start, start + time)
    if channel.out and channel.failed & clears:
        channel.under_repair = True
    channel.failed &= ~clears
    _clear_defects(channel, clears)


@inner
def _renew(model: Model, unit: Unit, component: Component) -> None:
    if component.device.present:
        replace_device(unit, component, False)
    if component.restoration.age < np.inf:
        plan_restoration_by_age(model, unit, component, 0.0)
    if model.by_renewals and unit.now > unit.renewed:
        on_date = pool_of(model)[model.row_ends.start + row_at(model, unit, unit.now)] == unit.now
        if on_date or component.task_count == 0:
            unit.renewals, unit.renewed = unit.renewals + 1, unit.now
            if unit.renewals == model.segment_ends[unit.segment]:
                unit.segment_end = unit.now


@inner
def plan_restoration_by_age(model: Model, unit: Unit, component: Component, age: float) -> None:
    due = unit.now + (component.restoration.age - age)
    state_of(unit, component).restoration = on_grid(model, unit.now, due)


@inner
def restore(model: Model, unit: Unit, component: Component) -> None:
    plan, state, prices = component.restoration, state_of(unit, component), component.prices
    source = philox.stream(philox.RESTORATION_TIME, 0, 0, 0) | component.stream
    duration = draws.duration(model, unit, plan.work.duration, source, state.restorations)
    state.restorations += 1
    count(unit, layout.RESTORATIONS)
    charge(model, unit, prices.restoration + prices.downtime * duration)
    for index in range(component.first_clock, component.device_clock):
        rework(unit, clock_of(unit, index), plan.work)
    for c in range(component.channels):
        channel_of(unit, component, c).shocked = 0
        note_call(unit, component, c, -1)
        occupy(model, unit, component, c, duration, -1, -1)
    pool = pool_of(model)
    state.restoration = pool[plan.dates.start + first_from(pool, plan.dates, after(unit.now))]
    _renew(model, unit, component)
