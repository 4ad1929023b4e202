"""When an inspection comes, and what it does."""

import numpy as np

from sim.kernels import laws, layout, philox
from sim.kernels.dates import first_from, on_grid, pool_of
from sim.kernels.general import draws
from sim.kernels.general.events import fail, note_call, occupy, repair, replace_device
from sim.kernels.general.ledger import book, charge, count, mark, row_at, table_row
from sim.kernels.general.state import Unit, Visit, channel_of, state_of, unsound, visit_of
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Component, Model, Run


@inlined
def date_of(model: Model, dates: Run, visit: Visit, k: int) -> float:
    """A task's planned date number k on a channel: the unit's own, or else one of the plan's."""
    if visit.own_interval:
        return on_grid(model, 0.0, visit.own_origin + (k - visit.own_first) * visit.own_interval)
    return pool_of(model)[dates.start + min(k, dates.count)]


@inlined
def next_visit(model: Model, unit: Unit, component: Component, t: int, c: int) -> float:
    """When task t next inspects channel c, leaving out inspections that can change nothing.

    Only the plan's dates can be left out, so a unit with dates of its own must visit all.
    """
    task, visit, pool = component.tasks[t], visit_of(unit, component, t, c), pool_of(model)
    dates = task.dates[c]
    if component.visits_all:
        if component.in_turn:  # the other channels are called by the one before
            last = visit_of(unit, component, t, component.channels - 1)
            if c > 0 or last.date < visit.date:
                return visit.time
        if visit.time == np.inf:
            date = date_of(model, dates, visit, visit.date)
            visit.time = max(date, unit.now)
            if task.jitter and date <= model.horizon:
                visit.time = _late_visit(model, unit, component, t, c, date)
        return visit.time
    channel = channel_of(unit, component, c)
    device = task.sees_device & state_of(unit, component).device_failed
    if not (unsound(channel) & task.finds | channel.out | device):
        return np.inf
    if not unit.now <= visit.time < np.inf:
        visit.date = max(visit.date, first_from(pool, dates, unit.now))
        visit.time = pool[dates.start + visit.date]
    return visit.time


@inner
def _late_visit(
    model: Model, unit: Unit, component: Component, t: int, c: int, date: float
) -> float:
    task, k, pool = component.tasks[t], visit_of(unit, component, t, c).date, pool_of(model)
    source = philox.stream(philox.JITTER, c if component.stagger else 0, t, 0) | component.stream
    late = draws.recall(model, unit, source, k) if unit.shares_draws else -1.0
    if late < 0.0:
        late = draws.time_span(model, unit, task.jitter, source, k, date)
        if unit.shares_draws and pool[task.jitter] != laws.FIXED:
            draws.remember(model, unit, source, k, late)
    return on_grid(model, unit.now, date + late)


@inner
def _is_missed(model: Model, unit: Unit, chance: float, source: int, k: int, until: float) -> bool:
    missed = draws.recall(model, unit, source, k) if unit.shares_draws else -1.0
    if missed < 0.0:
        missed = 1.0 if draws.mishap(unit, chance, source, k, until) else 0.0
        if unit.shares_draws:
            draws.remember(model, unit, source, k, missed)
    return missed > 0.0


@inlined
def inspect(model: Model, unit: Unit, component: Component, t: int, c: int) -> bool:
    """Gives whether it may have changed the component."""
    task, visit, prices = component.tasks[t], visit_of(unit, component, t, c), component.prices
    channel = channel_of(unit, component, c)
    k = visit.date
    visit.date, visit.time = k + 1, np.inf
    until = date_of(model, task.dates[c], visit, k + 1)
    dropped, before_repair = channel.out and channel.out_since < unit.now, 0.0
    if component.visits_all:
        source = philox.stream(philox.SKIP, c if component.stagger else 0, t, 0) | component.stream
        if (task.skip > 0.0 and _is_missed(model, unit, task.skip, source, k, until)) or dropped:
            _call_next(model, unit, component, t, c, 0.0)
            return False
        source = philox.stream(philox.INSPECTION_TIME, c, t, 0) | component.stream
        duration = draws.duration(model, unit, task.duration, source, k)
        count(unit, layout.INSPECTIONS)
        charge(model, unit, prices.inspection + prices.downtime * duration)
        _call_next(model, unit, component, t, c, duration)
        if task.offline:
            occupy(model, unit, component, c, duration, 0, -1)
        else:
            before_repair = duration
    elif dropped:  # but it is among the fixed ones
        book(unit, layout.INSPECTIONS, -1.0)
        charge(model, unit, -prices.inspection)
        return False

    if component.on_demand_modes:
        note_call(unit, component, c, task.finds)
    device = task.sees_device and state_of(unit, component).device_failed
    if device:
        source = philox.stream(philox.DEVICE_DETECTION, c, t, 0) | component.stream
        if draws.success(unit, task.detection, source, k, until):
            count(unit, layout.CONTROL_FINDINGS)
            charge(model, unit, prices.repair)
            replace_device(unit, component, not component.device.recurs)

    faults = unsound(channel) & task.finds
    visible = faults & ~(channel.failed & component.evident_modes)
    if faults:
        for m in range(component.mode_count):
            source = philox.stream(philox.DETECTION, c, t, m) | component.stream
            if visible >> m & 1 and draws.success(unit, task.detection, source, k, until):
                if channel.failed >> m & 1:
                    _book_finding(model, unit, prices.repair)
                else:
                    count(unit, layout.DEFECTS_FOUND)
                    charge(model, unit, prices.defect_repair)
                if before_repair:
                    occupy(model, unit, component, c, before_repair, 0, -1)
                    before_repair = 0.0
                repair(model, unit, component, c, 1 << m, task.repair)
    source = philox.stream(philox.FALSE_ALARM, c, t, 0) | component.stream
    alarm = not faults and draws.mishap(unit, task.false_alarm, source, k, until)
    if alarm:
        count(unit, layout.FALSE_ALARMS)
        charge(model, unit, prices.repair)
        occupy(model, unit, component, c, before_repair, 0, -1)
        repair(model, unit, component, c, task.finds, task.repair)

    source = philox.stream(philox.INDUCED_FAILURE, c, t, 0) | component.stream
    induced = draws.mishap(unit, task.induces_failure, source, k, unit.now)
    if induced:
        m = 0
        while not task.finds >> m & 1:
            m += 1
        if not channel.failed >> m & 1:
            fail(unit, component, c, m)
    return channel.out | device | (faults != 0) | alarm | induced


@inlined
def _call_next(model: Model, unit: Unit, component: Component, t: int, c: int, wait: float) -> None:
    if component.in_turn and c + 1 < component.channels:
        visit_of(unit, component, t, c + 1).time = on_grid(model, unit.now, unit.now + wait)


@inlined
def _book_finding(model: Model, unit: Unit, price: float) -> None:
    count(unit, layout.FINDINGS)
    charge(model, unit, price)
    row = row_at(model, unit, unit.now)
    if row != unit.found_row:
        unit.found_row = row
        mark(model, unit, table_row(model, row), layout.FOUND, 1.0)
