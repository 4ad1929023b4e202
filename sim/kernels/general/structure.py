"""Whether a system works, kept up to date as its components go down and come back.

Each gate counts its inputs that are down, and passes a change on only when that count crosses its
threshold. Gate 0 is the whole. A unit also lists its components that are down.
"""

from sim.kernels import layout
from sim.kernels.dates import Integers, component_of
from sim.kernels.general.ledger import book, mark
from sim.kernels.general.state import Unit, channel_of, state_of
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Component, Model
from sim.kernels.memory import address_of, integers_at


@inlined
def _counts(model: Model, unit: Unit) -> Integers:
    """Each gate's, and after them the list."""
    return integers_at(address_of(unit) + model.gates_at, model.gate_count + model.component_count)


@inner
def _count(model: Model, unit: Unit, component: Component, change: int) -> bool:
    """Count the component as down (1) or as back (-1), and give whether the system is then down."""
    gates, counts = integers_at(model.gates, model.gates_size), _counts(model, unit)
    for k in range(component.first_gate, component.end_gate):
        gate = gates[k]
        while gate >= 0:
            counts[gate] += change
            if counts[gate] != gates[2 * gate] - (change < 0):
                break
            gate = gates[2 * gate + 1]
    return counts[0] >= gates[0]


@inner
def note_change(model: Model, unit: Unit, component: Component) -> None:
    """The component has gone down or come back."""
    counts, end = _counts(model, unit), model.gate_count + unit.down_count
    down = state_of(unit, component).down
    if down:
        counts[end] = component.number
    else:
        place = model.gate_count
        while counts[place] != component.number:
            place += 1
        counts[place] = counts[end - 1]
    unit.down_count += 1 if down else -1
    unit.down = _count(model, unit, component, 1 if down else -1)


@inner
def book_components(model: Model, unit: Unit, time: float) -> None:
    """Time down of each component, and the time in which it alone keeps the system down."""
    first_row = model.rows + model.chosen_times.count
    for place in range(model.gate_count, model.gate_count + unit.down_count):
        component = component_of(model, _counts(model, unit)[place])
        mark(model, unit, first_row + component.number, layout.DOWN, time)
        if unit.down:
            if not _count(model, unit, component, -1):
                mark(model, unit, first_row + component.number, layout.DECISIVE, time)
            _count(model, unit, component, 1)
    if unit.down:
        mark(model, unit, first_row + model.component_count, layout.DOWN, time)


@inlined
def has_failed(unit: Unit, component: Component) -> bool:
    sound = 0
    for c in range(component.channels):
        channel = channel_of(unit, component, c)
        sound += (channel.failed == 0) & (not channel.under_repair)
    return sound < component.needed


@inlined
def _count_planned_outages(model: Model, unit: Unit, change: int) -> bool:
    """`_count`, for each component that is down but has not failed."""
    down = True
    for place in range(model.gate_count, model.gate_count + unit.down_count):
        component = component_of(model, _counts(model, unit)[place])
        if not has_failed(unit, component):
            down = _count(model, unit, component, change)
    return down


@inner
def note_first_failure(model: Model, unit: Unit) -> None:
    """For a unit that is down: whether failures alone, without planned work, would keep it so."""
    if model.is_system:
        failed = _count_planned_outages(model, unit, -1)
        _count_planned_outages(model, unit, 1)
    else:
        failed = has_failed(unit, component_of(model, 0))
    if failed:
        unit.unfailed = False
        mark(model, unit, model.last_row, layout.FAILED_BY_THEN, 1.0)
        book(unit, layout.LOST_TIME, min(unit.segment_end, model.horizon) - unit.now)
