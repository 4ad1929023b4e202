"""Clocks that come due when a law's hazard has used up an exponential draw."""

import numpy as np

from sim.kernels import fastmath, law_tables, laws, philox
from sim.kernels.dates import after, on_grid, pool_of
from sim.kernels.general.state import (
    Channel,
    Clock,
    ComponentState,
    Unit,
    channel_of,
    clock_of,
    delay_of,
    life_of,
    state_of,
)
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Component, Mode, Model, Repair


@inlined
def load_adjusted(model: Model, unit: Unit, time: float) -> float:
    """The age that a unit under load gains from its origin to this time."""
    return laws.exact_hazard(pool_of(model), unit.load, time - unit.origin)


@inlined
def time_of_target(model: Model, unit: Unit, clock: Clock, left: float) -> float:
    """When a clock's own time has gone on by `left`."""
    if unit.load and clock.of_mode:
        return unit.origin + laws.exact_inverse(
            pool_of(model), unit.load, unit.load_adjusted_time + left
        )
    return unit.now + left


@inlined
def update_age(unit: Unit, clock: Clock) -> None:
    now = unit.load_adjusted_time if clock.of_mode else unit.now
    clock.age += clock.speed * (now - clock.since)
    clock.since = now


@inlined
def disarm(clock: Clock) -> None:
    clock.armed, clock.due = False, np.inf


@inlined
def set_age(unit: Unit, clock: Clock, age: float) -> None:
    clock.age, clock.base, clock.since = (
        age,
        0.0,
        unit.load_adjusted_time if clock.of_mode else unit.now,
    )
    disarm(clock)


@inlined
def rework(unit: Unit, clock: Clock, work: Repair) -> None:
    """Change the age as a repair does, and ask for a new life."""
    update_age(unit, clock)
    if work.q != 1.0:
        base = clock.base if work.kijima == 1 and work.q != 0.0 else 0.0
        clock.age = clock.base = base + work.q * (clock.age - base)
    disarm(clock)


@inlined
def _rise(unit: Unit, clock: Clock) -> float:
    index, uniform = clock.draws, clock.spare
    if not (index & 1 and clock.spare_key == unit.key):
        even, odd = philox.philox(unit.key, index >> 1, clock.stream, unit.owner)
        clock.spare, clock.spare_key = philox.to_uniform(odd), unit.key
        uniform = clock.spare if index & 1 else philox.to_uniform(even)
    clock.draws = index + 1
    return fastmath.log(uniform) * (-1.0 / clock.share)


@inlined
def _run(model: Model, unit: Unit, clock: Clock, speed: float, can_fail: bool) -> None:
    """Give the clock its speed, and a life if it needs one and can fail."""
    arming = can_fail & (not clock.armed)
    if arming | (speed != clock.speed):
        _set_going(model, unit, clock, speed, arming)


@inner
def _set_going(model: Model, unit: Unit, clock: Clock, speed: float, arming: bool) -> None:
    pool = pool_of(model)
    update_age(unit, clock)
    clock.speed, clock.due = speed, np.inf
    if arming:
        clock.armed = True
        clock.target = law_tables.failure_age(pool, clock.law, clock.age, _rise(unit, clock))
    if clock.armed and speed > 0.0:
        due = time_of_target(model, unit, clock, (clock.target - clock.age) * (1.0 / speed))
        if pool[clock.law] == laws.FIXED:
            due = on_grid(model, unit.now, due)
        clock.due = max(due, after(unit.now))


@inlined
def _speed(component: Component, state: ComponentState, channel: Channel, mode: Mode) -> float:
    """How fast a mode ages: a product of factors. A load multiplies it too, by changing time."""
    in_service = not channel.out
    goes_on = mode.ages_while_failed | (channel.failed & mode.same_mode_mask == 0)
    stress = component.device.factor if state.device_failed else 1.0
    return (in_service & goes_on) * stress


@inlined
def retime(model: Model, unit: Unit, component: Component) -> None:
    """Bring a component's `down`, and its clocks, into line with its state."""
    state = state_of(unit, component)
    serving = working = exposed_modes = common_defects = state.working = 0
    for c in range(component.channels):
        channel = channel_of(unit, component, c)
        exposed = 0 if channel.out else ~channel.failed
        serving += not channel.out
        working += exposed == -1
        state.working |= (exposed == -1) << c
        exposed_modes |= exposed
        common_defects |= channel.common_defects
        exposed &= ~channel.defects
        for m in range(component.mode_count):
            speed = _speed(component, state, channel, component.modes[m])
            _run(model, unit, life_of(unit, component, c, m), speed, exposed >> m & 1 != 0)
    state.down = working < component.needed
    exposed_modes &= ~common_defects
    for m in range(component.device_clock - component.shock_clock):
        fastest = 0.0
        for c in range(component.channels):
            fastest = max(fastest, life_of(unit, component, c, m).speed)
        shock = clock_of(unit, component.shock_clock + m)
        _run(model, unit, shock, fastest, exposed_modes >> m & 1 != 0)
    if component.has_defects:
        _run_delays(model, unit, component, common_defects)
    if component.device.present:
        can_fail = serving > 0 and not (state.device_failed or state.device_spent)
        _run(model, unit, clock_of(unit, component.device_clock), 1.0 if serving else 0.0, can_fail)


@inner
def _run_delays(model: Model, unit: Unit, component: Component, common_defects: int) -> None:
    """Each goes at the speed of its mode or shock, for as long as the defect is there."""
    index = component.first_clock
    for c in range(component.channels + component.has_shocks):
        is_channel = c < component.channels
        defects = channel_of(unit, component, c).defects if is_channel else common_defects
        for m in range(component.mode_count):
            delay, speed = delay_of(unit, component, index), clock_of(unit, index).speed
            if defects >> m & 1:
                _run(model, unit, delay, speed, True)
            else:
                disarm(delay)
            index += 1


@inner
def run_demand(model: Model, unit: Unit) -> None:
    """The demand's clock runs only while demands matter; `base` holds the hazard left."""
    clock, pool = clock_of(unit, model.demand_clock), pool_of(model)
    matters = unit.down | model.demand.all_matter
    if clock.armed and clock.speed == matters:
        return
    if not (clock.armed or matters):
        clock.speed = 0.0
        return
    level = law_tables.hazard(pool, clock.law, unit.now - unit.origin)
    if not clock.armed:
        clock.armed, clock.base = True, _rise(unit, clock)
    if matters:
        clock.speed, clock.target = 1.0, level + clock.base
        due = unit.origin + law_tables.inverse(pool, clock.law, clock.target)
        clock.due = max(due, unit.now)
    else:
        clock.speed, clock.base, clock.due = 0.0, clock.target - level, np.inf
