"""Carrying out a unit's next event, and choosing the one after it."""

from typing import Any

import numba
import numpy as np

from sim.kernels import layout
from sim.kernels.dates import component_of, pool_of
from sim.kernels.general import events, segments, structure
from sim.kernels.general import state as s
from sim.kernels.general.calls import draw_next_call
from sim.kernels.general.clocks import retime, run_demand
from sim.kernels.general.inspections import inspect, next_visit
from sim.kernels.general.ledger import book, mark, pass_time
from sim.kernels.general.state import Unit, channel_of, clock_of, rank_of, state_of
from sim.kernels.general.tournament import enter, node_of
from sim.kernels.jit import inlined
from sim.kernels.layout import Component, Model
from sim.kernels.memory import Signature

ENDED = -1
ADVANCE = Signature(numba.int64, layout.MODEL, s.UNIT, numba.int64)
call_advance = ADVANCE.call


@ADVANCE.routine
def advance(model: Model, unit: Unit, most: int) -> int:
    """Carry out one event, or up to `most` besides inspections. Gives the last's kind, or ENDED."""
    while True:
        until = min(unit.time, model.horizon)
        if unit.down_count and until > unit.now:
            structure.book_components(model, unit, until - unit.now)
        pass_time(model, unit, until)
        if unit.time > model.horizon:
            if model.by_renewals:
                book(unit, layout.UNFINISHED, unit.now)
            return ENDED
        kind, first, which = s.unpack(unit.rank)
        component, last, changed = component_of(model, first), first + 1, True
        was_down = unit.down
        if kind == s.FAILURE:
            events.clock_due(model, unit, component, which)
        elif kind == s.INSPECT:
            changed = inspect(model, unit, component, which >> 4, which & 15)
        elif kind == s.RETURN or kind == s.HAND_BACK:
            channel = channel_of(unit, component, which)
            channel.back = np.inf
            if not channel.first_job:
                channel.out = channel.under_repair = False
        elif kind == s.REPAIR_EVIDENT:
            events.repair_failures(model, unit, component, False)
        elif kind == s.RESTORE:
            events.restore(model, unit, component)
        elif kind == s.DEVICE_BACK:
            events.replace_device(unit, component, not component.device.recurs)
        elif kind == s.NEXT_CALL:
            draw_next_call(model, unit, component, which)
        elif kind == s.LOOK:
            _look(model, unit)
            last = first
        elif kind == s.REPLAN_COMPONENT:
            changed = False
        else:
            last = model.component_count
            if kind == s.START:
                segments.start(model, unit)
            elif kind == s.DEMAND:
                events.meet_demand(model, unit)
            elif kind == s.END_SEGMENT:
                if unit.segment + 1 == model.segment_count:
                    return ENDED
                segments.next_segment(model, unit)

        while _bring_up_to_date(model, unit, first, last, changed) and model.components_react:
            first = 0
            last = model.component_count
            changed = True
        if unit.just_failed:
            unit.just_failed = False
            if unit.down and not was_down:
                book(unit, layout.BREAKDOWNS, 1.0)
            if unit.down and unit.unfailed:
                structure.note_first_failure(model, unit)
        _plan_unit(model, unit)
        most -= kind != s.INSPECT
        if most <= 0:
            return kind


@inlined
def _bring_up_to_date(model: Model, unit: Unit, first: int, last: int, changed: bool) -> bool:
    """Retime and plan these components. Gives whether a channel has gone down or come back."""
    switched = False
    for number in range(first, last):
        component = component_of(model, number)
        state = state_of(unit, component)
        was_down = state.down
        were_working = state.working
        if changed:
            retime(model, unit, component)
        switched |= state.working != were_working
        _plan_component(model, unit, component)
        if not model.is_system:
            unit.down = state.down
            continue
        if state.down != was_down:
            structure.note_change(model, unit, component)
        enter(unit, model.tournament_at, model.component_count, number, state.time, state.rank)
    return switched


@inlined
def _look(model: Model, unit: Unit) -> None:
    row = model.rows + unit.chosen_time
    mark(model, unit, row, layout.DOWN, 1.0 if unit.down else 0.0)
    mark(model, unit, row, layout.FAILED_BY_THEN, 0.0 if unit.unfailed else 1.0)
    unit.chosen_time += 1


@inlined
def _offer(holder: Any, time: float, rank: int) -> None:
    """Make this the next event, if it comes first. A branch lets the CPU run ahead of the times."""
    if time <= holder.time and (time < holder.time or rank < holder.rank):
        holder.time, holder.rank = time, rank


@inlined
def _plan_component(model: Model, unit: Unit, component: Component) -> None:
    """Find the component's next event."""
    state, number = state_of(unit, component), component.number
    state.time, state.rank = state.restoration, rank_of(s.RESTORE, number, 0)
    if state.device_failed:
        _offer(state, state.device_back, rank_of(s.DEVICE_BACK, number, 0))
    calls = component.on_demand_modes != 0 and unit.now < model.horizon
    if calls and state.called:
        _offer(state, unit.now, rank_of(s.NEXT_CALL, number, 0))
    for c in range(component.channels):
        channel = channel_of(unit, component, c)
        if calls and channel.called:
            _offer(state, unit.now, rank_of(s.NEXT_CALL, number, c + 1))
        if channel.out:
            _offer(state, channel.back, rank_of(channel.back_kind, number, c))
        if channel.failed & component.evident_modes:
            _offer(state, unit.now, rank_of(s.REPAIR_EVIDENT, number, 0))
        if component.visits_all or s.unsound(channel) or channel.out or state.device_failed:
            for t in range(component.task_count):
                visit = next_visit(model, unit, component, t, c)
                _offer(state, visit, rank_of(s.INSPECT, number, t << 4 | c))
    state.planned = state.time
    for index in range(component.end_clock - component.first_clock):
        clock = clock_of(unit, component.first_clock + index)
        _offer(state, clock.due, rank_of(s.FAILURE, number, index))


@inlined
def _plan_unit(model: Model, unit: Unit) -> None:
    """Bring the unit's demands into line, and find its next event."""
    if model.is_system:
        first = node_of(unit, model.tournament_at, model.component_count, 1)
        unit.time, unit.rank = first.time, first.order
    else:
        state = state_of(unit, component_of(model, 0))
        unit.time, unit.rank = state.time, state.rank
    if model.demand.present:
        run_demand(model, unit)
        _offer(unit, clock_of(unit, model.demand_clock).due, rank_of(s.DEMAND, 0, 0))
    if unit.chosen_time < model.chosen_times.count:
        look = pool_of(model)[model.chosen_times.start + unit.chosen_time]
        _offer(unit, look, rank_of(s.LOOK, 0, 0))
    if unit.segment_end < np.inf:
        _offer(unit, unit.segment_end, rank_of(s.END_SEGMENT, 0, 0))
