"""The inspection processes: by the plan, or as a policy decides."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from sim.engines.simpy_engine import timeline
from sim.engines.simpy_engine.component import Channel, Component
from sim.engines.simpy_engine.own_dates import OwnDates
from sim.engines.simpy_engine.processes import evident_repairs
from sim.engines.simpy_engine.workshop import Process
from sim.errors import InputError
from sim.kernels import layout, philox
from sim.policy import Decision, Observation, Policy
from sim.scenario.size_limits import MAX_DATES


def rounds(components: Sequence[Component], task: Any, c: int) -> Process:
    """Inspect channel c of these on each date. Those of late or queueing units go one by one."""
    for k, date in enumerate(task.dates[c]):
        yield _visit(components[0], task, c, k, date)
        for component in components:
            inspect(component, task, component.channels[c], k)


def rounds_in_turn(component: Component, task: Any) -> Process:
    for k, date in enumerate(task.dates[0]):
        yield _visit(component, task, 0, k, date)
        yield from _inspect_all(component, task, component.channels, k, [])


def _inspect_all(
    component: Component, task: Any, channels: Sequence[Channel], k: int, outcomes: list[Any]
) -> Process:
    """Inspect channels together or in turn, and list the outcomes."""
    env = component.env
    for channel in channels:
        outcomes.append(inspect(component, task, channel, k))
        if channel is channels[-1]:
            return
        if component.rules.in_turn:
            wait = 0.0 if outcomes[-1] is None else _duration(component, task, channel, k)
            yield env.at(env.on_grid(env.now + wait), _rank(component, task, channel.index + 1))
        elif component.unit.fleet.workshop:  # repairs queue by channel, and then by unit
            yield env.at(env.now, _rank(component, task, channel.index + 1))


def _rank(component: Component, task: Any, c: int) -> float:
    return component.rank(timeline.INSPECTION, task.index * layout.MAX_CHANNELS + c)


def _visit(component: Component, task: Any, c: int, k: int, date: float) -> Any:
    env = component.env
    stream = component.stream(philox.JITTER, _tested_with(component, c), task.index)
    late = component.unit.draw(task.jitter, stream, k)
    time = env.on_grid(date + late) if late else max(date, env.now)
    return env.at(time, _rank(component, task, c))


def _duration(component: Component, task: Any, channel: Channel, k: int) -> float:
    if task.fixed_duration is not None:
        return task.fixed_duration
    stream = component.stream(philox.INSPECTION_TIME, channel.index, task.index)
    return component.unit.draw(task.duration, stream, k)


def inspect(component: Component, task: Any, channel: Channel, k: int) -> bool | None:
    """Carry out date k of a task. Gives whether it called for a repair, or None if not done."""
    rules, unit = component.rules, component.unit
    if task.skip and _is_skipped(component, task, channel, k):
        component.note("missed_inspection", channel)
        return None
    if channel.jobs and channel.out_since < unit.env.now:
        component.note("dropped_inspection", channel)
        return None
    duration = _duration(component, task, channel, k)
    unit.totals[layout.INSPECTIONS] += 1
    unit.charge(rules.prices.inspection + rules.prices.downtime * duration)
    component.note("inspection", channel)
    faulty = channel.failed or channel.defects or channel.common_defects
    faults = faulty and channel.unsound & task.finds
    found = faults and _seen(component, task, channel, k, faults)
    alarm = False
    if task.false_alarm and not faults:
        alarm = _happens(component, task, channel, k, task.false_alarm, philox.FALSE_ALARM)
    if unit.rules.calendar and (task.offline or found or alarm):
        component.occupy(channel, duration, ())
    device = task.sees_device and component.device_failed
    if device := device and _happens(
        component, task, channel, k, task.detection, philox.DEVICE_DETECTION
    ):
        unit.totals[layout.CONTROL_FINDINGS] += 1
        unit.charge(rules.prices.repair)
        component.replace_device(spent=not rules.device.recurs)
    for mode in found or ():
        _repair_what_was_found(component, task, channel, mode)
    if alarm:
        unit.totals[layout.FALSE_ALARMS] += 1
        unit.charge(rules.prices.repair)
        component.note("false_alarm", channel)
        component.repair(channel, sorted(task.finds), task.repair)
    if task.induces_failure:
        _risk_an_induced_failure(component, task, channel, k)
    if rules.on_demand_modes:
        component.call(channel, task.finds & rules.on_demand_modes)
    if component.changed:
        component.retime()
    return bool(device or found or alarm)


def _happens(
    component: Component,
    task: Any,
    channel: Channel,
    k: int,
    chance: float,
    purpose: int,
    mode: int = 0,
) -> bool:
    stream = component.stream(purpose, channel.index, task.index, mode)
    return component.unit.happens(chance, stream, k)


def _is_skipped(component: Component, task: Any, channel: Channel, k: int) -> bool:
    stream = component.stream(philox.SKIP, _tested_with(component, channel.index), task.index)
    return component.unit.happens(task.skip, stream, k)


def _seen(component: Component, task: Any, channel: Channel, k: int, faults: set[int]) -> list[int]:
    """Of these faults. An evident failure has a repair of its own."""
    return [
        m
        for m in sorted(faults)
        if (component.rules.modes[m].hidden or m not in channel.failed)
        and _happens(component, task, channel, k, task.detection, philox.DETECTION, m)
    ]


def _repair_what_was_found(component: Component, task: Any, channel: Channel, mode: int) -> None:
    unit, prices = component.unit, component.rules.prices
    if mode in channel.failed:
        unit.totals[layout.FINDINGS] += 1
        unit.record.findings.append(unit.env.now)
        unit.charge(prices.repair)
        component.note("finding", channel, mode)
    else:
        unit.totals[layout.DEFECTS_FOUND] += 1
        unit.charge(prices.defect_repair)
        component.note("defect_found", channel, mode)
    component.repair(channel, (mode,), task.repair)


def _risk_an_induced_failure(component: Component, task: Any, channel: Channel, k: int) -> None:
    mode = min(task.finds)
    induced = _happens(component, task, channel, k, task.induces_failure, philox.INDUCED_FAILURE)
    if induced and mode not in channel.failed:
        component.fail(channel, mode, "induced_failure")
        if not component.rules.modes[mode].hidden:
            component.env.process(evident_repairs(component))


def _tested_with(component: Component, c: int) -> int:
    """The channel whose lateness and skips this one shares."""
    return c if component.rules.stagger else 0


def guided_rounds(
    component: Component,
    task: Any,
    channels: Sequence[Channel],
    policy: Policy,
    restore_every: int | None,
) -> Process:
    """Inspect channels that are tested together, asking the policy each time what to change."""
    unit, env, c = component.unit, component.env, channels[0].index
    dates = OwnDates(unit, task.dates[c], end_intervals=component.channels[-1] in channels)
    unit.own_dates.append(dates)
    previous = 0.0
    passes = findings = 0
    for k, date in enumerate(dates):
        if restore_every and (k + 1) % restore_every == 0:
            env.process(_restore(component, max(date, env.now)))
        yield _visit(component, task, c, k, date)
        outcomes: list[bool | None] = []
        yield from _inspect_all(component, task, channels, k, outcomes)
        interval, previous = date - previous, date
        if all(outcome is None for outcome in outcomes):
            continue
        found = any(outcomes)
        passes, findings = 0 if found else passes + 1, findings + found
        seen = Observation(
            time=env.now,
            unit=unit.number + 1,
            inspection=task.index + 1,
            found=found,
            interval=interval,
            passes=passes,
            age=env.now - component.renewed_at,
            findings=findings,
            failed_demands=len(unit.record.failed_demands) if unit.rules.demand.reveals else 0,
        )
        decision = _checked(policy(seen), env.horizon)
        if decision.restore:
            env.process(_restore(component, env.now))
        if decision.interval is not None:
            dates.set_interval(float(decision.interval))


def _restore(component: Component, time: float) -> Process:
    yield component.env.at(time, component.rank(timeline.RESTORATION))
    component.restore()
    component.retime()


def _checked(decision: object, horizon: float) -> Decision:
    if decision is None:
        return Decision()
    if not isinstance(decision, Decision):
        raise InputError("policy", f"returned {decision!r}", "return a sim.Decision or None")
    interval, least = decision.interval, horizon / MAX_DATES
    if interval is not None and not (isinstance(interval, Real) and interval >= least):
        raise InputError(
            "policy",
            f"asked for an interval of {interval!r}",
            f"give a number of at least {least:g}, since the limit is {MAX_DATES:,} dates within "
            "the horizon",
        )
    return decision
