"""A unit's passage from one segment of its history to the next; see `sim.engines.window`."""

from math import exp, inf

from sim.engines.simpy_engine.clocks import NO_LOAD, Load
from sim.engines.simpy_engine.unit import Record, Unit
from sim.engines.simpy_engine.workshop import Process
from sim.engines.window import discounted_length
from sim.kernels import layout


def segments(unit: Unit) -> Process:
    rules = unit.rules
    ends = iter([] if rules.by_renewals else [*rules.restarts, *rules.segment_ends])
    unit.end_segment_at(next(ends, inf))
    for _ in rules.restarts:
        yield unit.segment_alarm.ring()
        unit.end_segment_at(next(ends))
        _restart(unit)
    while unit.segment < rules.segment_count:
        yield unit.segment_alarm.ring()
        close_segment(unit)
        unit.segment += 1
        unit.totals = unit.fleet.segments[unit.segment]
        unit.segment_start = unit.env.now
        unit.end_segment_at(next(ends, inf))
        if unit.fleet.workshop:
            unit.fleet.workshop.book_in(unit.totals)
        if rules.restart_ages:
            _restart(unit)


def close_segment(unit: Unit) -> None:
    """Book the segment's time, and keep its record if it counts."""
    rules, now, totals, record = unit.rules, unit.env.now, unit.totals, unit.record
    rate = rules.prices.discount_rate
    unit.book_components()
    if unit.down_since is not None:
        record.spells.append((unit.down_since, now))
        unit.down_since = now
    for start, end in record.spells:
        discounted = exp(-rate * (start - unit.segment_start)) * discounted_length(
            end - start, rate
        )
        totals[layout.DEAD_TIME] += end - start
        totals[layout.COST] += rules.prices.dead_time * discounted
    if rules.by_renewals:
        totals[layout.LENGTH] += now - unit.segment_start
        totals[layout.DISCOUNTED_LENGTH] += discounted_length(now - unit.segment_start, rate)
    if rules.first_counted <= unit.segment < rules.segment_count:
        unit.counted.append(record)
    unit.record = Record()


def _restart(unit: Unit) -> None:
    """Start ages, demands and the load again. Failures, defects and work under way carry over."""
    now, age = unit.env.now, unit.rules.restart_ages[unit.number]
    unit.load = Load(unit.rules.pool, unit.rules.load, now)
    if unit.exposure:
        unit.exposure.restart(now)
    for component in unit.components:
        for life in component.lives:
            life.restart(now, age, NO_LOAD if life is component.device else unit.load)
        for delay in component.delays.values():
            delay.restart(now, delay.age_at(now), unit.load)
        component.renewed_at = now - age
        if component.rules.restoration.age < inf:
            component.plan_restoration()
        for channel in component.channels:
            channel.under_repair = False
            if channel.jobs:
                component.note("out_of_service", channel)
        component.run_clocks()
    if unit.down_since is not None:
        unit.note("down")
    unit.has_failed = False
    unit.note_first_failure()
    unit.retime()
