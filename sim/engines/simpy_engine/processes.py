"""One process for each thing that happens to a unit, apart from inspections."""

from collections.abc import Iterator
from itertools import count

from sim.engines.simpy_engine import timeline
from sim.engines.simpy_engine.clocks import Exposure, Life
from sim.engines.simpy_engine.component import Channel, Component
from sim.engines.simpy_engine.unit import Unit
from sim.engines.simpy_engine.workshop import Process
from sim.kernels import laws, layout, philox
from sim.kernels.philox import stream_of


def start(unit: Unit) -> None:
    for component in unit.components:
        _start_component(component)
    if unit.exposure:
        unit.env.process(demands(unit, unit.exposure))
        if unit.logging and not unit.rules.demand.all_matter:
            unit.env.process(met_demands(unit))
    unit.retime()


def _start_component(component: Component) -> None:
    env, rules = component.env, component.rules
    for channel in component.channels:
        for mode in rules.modes:
            env.process(wear(component, channel, mode.index))
            if mode.delay:
                env.process(defects(component, channel, mode.index))
    for mode in rules.modes if component.shocks else ():
        env.process((common_defects if mode.delay else shocks)(component, mode.index))
        if mode.delay:
            env.process(common_failures(component, mode.index))
    if component.device:
        env.process(device_wear(component, component.device))
        env.process(device_repairs(component))
    if rules.restoration.present:
        env.process(restorations(component))
        component.plan_restoration()
    if rules.on_demand_modes:
        env.process(next_calls(component))
        component.call_all()
    component.run_clocks()


def _end_of(component: Component, life: Life) -> Process:
    yield life.alarm.ring()
    life.end(component.env.now)
    component.unit.count_event()


def _start_delay(component: Component, life: Life) -> None:
    component.delays[life].restart(component.env.now, 0.0, component.unit.load)
    component.retime()


def defects(component: Component, channel: Channel, mode: int) -> Process:
    while True:
        yield from _end_of(component, channel.lives[mode])
        channel.defects.add(mode)
        component.note("defect", channel, mode)
        _start_delay(component, channel.lives[mode])


def wear(component: Component, channel: Channel, mode: int) -> Process:
    """A failure ends the delay after a defect or, in a mode without defects, its life."""
    life = channel.lives[mode]
    while True:
        yield from _end_of(component, component.delays.get(life, life))
        component.fail(channel, mode)
        yield from _after_failure(component, mode)


def _struck(component: Component, mode: int) -> Iterator[Channel]:
    """Mark and give each channel that a shock hits: those in service whose mode still works."""
    for channel in component.channels:
        if not channel.jobs and mode not in channel.failed:
            channel.shocked.add(mode)
            yield channel


def shocks(component: Component, mode: int) -> Process:
    """The common cause."""
    while True:
        yield from _end_of(component, component.shocks[mode])
        for channel in _struck(component, mode):
            component.fail(channel, mode, "common_cause_failure")
        yield from _after_failure(component, mode)


def common_defects(component: Component, mode: int) -> Process:
    """The common cause of a mode with defects leaves one in each channel, with one delay."""
    while True:
        yield from _end_of(component, component.shocks[mode])
        for channel in _struck(component, mode):
            channel.common_defects.add(mode)
            component.note("common_cause_defect", channel, mode)
        _start_delay(component, component.shocks[mode])


def common_failures(component: Component, mode: int) -> Process:
    """That delay ends. Like any shock, it spares the channels that are out of service."""
    while True:
        yield from _end_of(component, component.delays[component.shocks[mode]])
        for channel in component.channels:
            if mode in channel.common_defects and channel.jobs:
                channel.shocked.discard(mode)
                channel.common_defects.discard(mode)
            elif mode in channel.common_defects:
                component.fail(channel, mode, "common_cause_failure")
        yield from _after_failure(component, mode)


def _after_failure(component: Component, mode: int) -> Process:
    component.retime()
    if not component.rules.modes[mode].hidden:
        yield from evident_repairs(component)


def evident_repairs(component: Component) -> Process:
    yield component.env.at(component.env.now, component.rank(timeline.REPAIR))
    component.repair_failures(hidden=False)
    component.retime()


def next_calls(component: Component) -> Process:
    """Failure on demand: draw how the channels that have been called on will do the next time."""

    def draw(modes: set[int], channels: list[Channel], *, common: bool) -> None:
        for mode in (component.rules.modes[m] for m in sorted(modes)):
            chance = mode.on_demand * (mode.common_cause if common else 1 - mode.common_cause)
            purpose = philox.COMMON_CALL if common else philox.CALL
            stream = component.stream(purpose, channels[0].index, 0, mode.index)
            if component.unit.happens(chance, stream, number):
                for channel in channels:
                    if mode.index not in channel.failed:
                        component.fail(channel, mode.index, "failure")
        component.retime()

    number = -1
    while True:
        yield component.next_call.ring()
        number += 1
        draw(set().union(*(x.called for x in component.channels)), component.channels, common=True)
        for channel in component.channels:
            draw(channel.called, [channel], common=False)
            channel.called = set()


def device_wear(component: Component, life: Life) -> Process:
    env, device = component.env, component.rules.device
    for number in count():
        yield from _end_of(component, life)
        component.device_failed = True
        component.note("control_failure")
        if device.repaired:
            delay = component.unit.draw(device.delay, component.stream(philox.DEVICE_DELAY), number)
            component.device_back.set(env.on_grid(env.now + delay))
        component.retime()


def device_repairs(component: Component) -> Process:
    while True:
        yield component.device_back.ring()
        component.replace_device(spent=not component.rules.device.recurs)
        component.retime()


def demands(unit: Unit, exposure: Exposure) -> Process:
    """Those that meet a down unit; or all, if a channel can fail when it is called on."""
    while True:
        yield exposure.alarm.ring()
        exposure.end()
        unit.count_event()
        failed = unit.down_since is not None
        unit.note("failed_demand" if failed else "demand")
        if failed:
            unit.totals[layout.FAILED_DEMANDS] += 1
            unit.record.failed_demands.append(unit.env.now)
            unit.charge(unit.rules.prices.failed_demand)
        for component in unit.components:
            if failed and unit.rules.demand.reveals:
                component.repair_failures(hidden=True)
            component.call_all()
            component.run_clocks()
        unit.react()
        unit.retime()


def met_demands(unit: Unit) -> Process:
    """Demands on a working unit change nothing, so they are drawn for the event log alone."""
    rules, level = unit.rules, 0.0
    origin = (0.0, *rules.segment_ends)[rules.first_counted]
    for number in count():
        level += philox.exponential(
            unit.key, unit.owner, stream_of(philox.MET_DEMAND, 0, 0, 0), number
        )
        time = max(origin + laws.inverse(rules.pool, rules.demand.law, level), unit.env.now)
        yield unit.env.at(time, timeline.DEMAND)
        if unit.down_since is None:
            unit.note("demand")


def restorations(component: Component) -> Process:
    while True:
        yield component.restoration.ring()
        component.restore()
        component.retime()
