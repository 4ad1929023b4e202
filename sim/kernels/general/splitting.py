"""Rare events by splitting; docs/background/methods.md gives the argument.

Between two events a history splits in two. It goes on itself as if none of its unlikely failures
came, and a branch goes on from a forced one. At an event it splits again, on the draws that the
event makes (see draws.py). Each part carries the probability of what it assumes as its weight.
Russian roulette keeps the branches few, and spares those that matter (see importance.py).
"""

import math

import numpy as np

from sim.kernels import law_tables, layout, philox
from sim.kernels.dates import after, component_of, pool_of
from sim.kernels.general import state as s
from sim.kernels.general.clocks import disarm, load_adjusted, time_of_target, update_age
from sim.kernels.general.histories import FOLLOW, Work, close, new_unit, unit_in
from sim.kernels.general.importance import (
    Guide,
    Measure,
    Part,
    add,
    amount,
    assess,
    guide_at,
    measure_of,
    mixed,
    note_time,
    part_of,
)
from sim.kernels.general.state import Clock, Unit, clock_of, state_of
from sim.kernels.general.steps import ENDED, call_advance
from sim.kernels.general.structure import has_failed
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import DONE, RUNAWAY, Model
from sim.kernels.memory import address_of, copy_bytes

MAX_BRANCHES = 64  # waiting at once; beyond it, steps are sampled plainly
_MAX_EVENTS = 10 * layout.MAX_EVENTS
_UNLIKELY = 0.25  # what has a greater chance than this in a step needs no forcing...
_WORTH_FORCING = (
    2.0  # ...and nor does what is wanted less than this many times as often as it comes
)
_NEGLIGIBLE = 0.03  # weight times importance: a lighter branch seldom goes on
_MOST_RARE_DRAWS = 2  # in effect at once

# What a branch does next.
_STEP, _SPLIT_CLOCKS = range(2)


@FOLLOW.routine
def follow(model: Model, work: Work) -> int:
    """Take each unit to its end, and each of its branches as soon as that is made."""
    guide = guide_at(work.scratch)
    for number in range(model.size):
        unit = new_unit(model, work, 0, number)
        unit.shares_draws = model.unit_bytes > model.shared_at
        unit.forced_component = -1
        guide.history += 1
        top = serial = events = 0
        while top >= 0:
            serial += 1
            unit = unit_in(model, work, top)
            room = top + 1 < MAX_BRANCHES and serial < guide.most_steps
            if unit.awaits == _SPLIT_CLOCKS:
                unit.awaits = _STEP
                top += _split_clocks(model, work, unit, room, serial)
                continue
            kind, branched = _step_and_split_draws(model, work, unit, room, serial)
            events += kind != s.INSPECT
            top += -1 if kind == ENDED else branched
            if events > _MAX_EVENTS:
                return RUNAWAY
        work.steps += serial
        close(model, work, 1.0)
    return DONE


@inlined
def _copy(model: Model, unit: Unit) -> Unit:
    """A copy of the unit, in the place after it."""
    branch = s.unit_at(address_of(unit) + model.unit_bytes)
    copy_bytes(branch, unit, model.unit_bytes)
    return branch


@inlined
def _replan(model: Model, work: Work, unit: Unit) -> None:
    """Let the unit draw the lives that it lacks, and find its next event again."""
    unit.time, unit.rank = unit.now, s.rank_of(s.REPLAN_UNIT, 0, 0)
    call_advance(work.advance, model, unit, 0)


@inlined
def _step_and_split_draws(
    model: Model, work: Work, unit: Unit, room: bool, serial: int
) -> tuple[int, int]:
    """Take a step. Gives its kind, and 1 if a new branch is to repeat it with a rare draw."""
    repeats, weight, chance = unit.chosen_draw > 0, unit.weight, 0.0
    if not repeats:
        room &= unit.rare_draws < _MOST_RARE_DRAWS
        unit.conditioned, unit.draws_met = model.splits_draws and room, 0
    if unit.conditioned and not repeats:
        chance = _chance_of_a_rare_draw(model, unit, guide_at(work.scratch))
        unit.rare_below = min(_UNLIKELY, chance)
        if _uniform(unit) < chance:
            _copy(model, unit)
        else:
            chance = 0.0

    kind = _step(model, work, unit)
    unit.awaits, unit.conditioned, unit.chosen_draw = _SPLIT_CLOCKS, False, 0
    if repeats or unit.draws_met == 0 or chance == 0.0:
        return kind, 0
    branch = s.unit_at(address_of(unit) + model.unit_bytes)
    branch.chosen_draw = 1 + int(_uniform(unit) * unit.draws_met)
    branch.held_weight, branch.weight = weight * unit.draws_met / chance, 0.0
    branch.held_key = _branch_key(unit, serial)
    if kind != s.START and kind != s.DEMAND:
        branch.forced_component = s.unpack(branch.rank)[1]
    return kind, 1


@inlined
def _step(model: Model, work: Work, unit: Unit) -> int:
    """Carry out the next event, and tell the guide if its component or the unit failed in it."""
    number, guide = s.unpack(unit.rank)[1], guide_at(work.scratch)
    component, was_down = component_of(model, number), unit.down
    had_failed = has_failed(unit, component)
    kind = call_advance(work.advance, model, unit, 0)
    if not had_failed and has_failed(unit, component) and unit.segment >= model.first_counted:
        part_of(guide, number).failures += unit.weight
        part_of(guide, model.component_count).failures += unit.weight * (unit.down > was_down)
    return kind


@inlined
def _chance_of_a_rare_draw(model: Model, unit: Unit, guide: Guide) -> float:
    """The chance that a branch is to repeat the next step."""
    kind, number, which = s.unpack(unit.rank)
    if kind == s.START:
        return 1.0
    if kind == s.FAILURE and not component_of(model, number).device.repaired:
        return 0.0  # it draws nothing but lives
    assess(model, unit, guide)
    part = part_of(guide, model.component_count if kind == s.DEMAND else number)
    task = which >> 4 if kind == s.INSPECT else 0
    steps = measure_of(guide, mixed(mixed(part.code, kind), task))
    add(steps, unit.weight)
    return min(unit.weight * guide.effort * part.relevance / _usual_or_lightest(steps, part), 1.0)


@inlined
def _usual_or_lightest(measure: Measure, part: Part) -> float:
    """The weight that one branch stands for. All ways out of a sound state are explored."""
    return max(amount(measure), 1e-300 if part.sound else part.lightest, 1e-300)


@inlined
def _split_clocks(model: Model, work: Work, unit: Unit, room: bool, serial: int) -> int:
    """Split the time up to the unit's next event.

    Gives 1 if there is a new branch, and -1 if the roulette has ended this one.
    """
    if min(unit.time, model.horizon) <= unit.now:
        return 0
    guide = guide_at(work.scratch)
    least = _NEGLIGIBLE / assess(model, unit, guide)
    if unit.weight <= least:
        if not _uniform(unit) * least < unit.weight:
            return -1
        unit.weight = least

    # Every life is drawn afresh, so that what was assumed of the last step ends with it.
    clocks = model.demand_clock + 1
    for index in range(clocks):
        disarm(clock_of(unit, index))
    _replan(model, work, unit)
    if not room:
        return 0

    end = _next_planned(model, unit)
    until = _choose_forced(model, unit, guide, end)
    note_time(model, unit, guide, until - unit.now)
    total = wanted = 0.0
    for index in range(clocks):
        clock = clock_of(unit, index)
        if not clock.hazard:
            continue
        if until < end:
            clock.hazard = _hazard(model, unit, clock, until)
        add(measure_of(guide, clock.measure), unit.weight * min(clock.hazard, 1.0))
        if clock.odds:
            clock.odds = min(clock.odds * clock.hazard, 1.0)
            total += clock.hazard
            wanted += clock.odds
    if total == 0.0:
        _replan(model, work, unit)
        return 0

    chance = min(wanted, 1.0)
    spared = _uniform(unit) < chance
    if spared:
        branch = _copy(model, unit)
        branch.key = _branch_key(unit, serial)
        _force(model, branch, until, wanted)
        branch.weight /= chance
        _replan(model, work, branch)
    _replan(model, work, unit)
    unit.weight *= math.exp(-total)
    return 1 if spared else 0


@inlined
def _next_planned(model: Model, unit: Unit) -> float:
    """The time of the first event that is not a clock's."""
    look = pool_of(model)[model.chosen_times.start + unit.chosen_time]
    time = min(look, unit.segment_end, model.horizon)
    for number in range(model.component_count):
        time = min(time, state_of(unit, component_of(model, number)).planned)
    return time


@inlined
def _branch_key(parent: Unit, serial: int) -> np.uint64:
    """A hash of the parent's key and the branch's number. Sums would give two branches one key."""
    return philox.philox(parent.key, serial, philox.stream(philox.SPLIT, 0, 0, 1), parent.owner)[0]


@inlined
def _choose_forced(model: Model, unit: Unit, guide: Guide, end: float) -> float:
    """Stop the clocks whose events are to be forced, and give the time at which the step ends.

    A clock's `odds` say how many times as often its event is wanted as it comes. Each kind of event
    in each state is held against its own usual hazard, never against a more frequent one's.
    """
    until, number = end, 0
    for index in range(model.demand_clock + 1):
        while number < model.component_count and index >= component_of(model, number).end_clock:
            number += 1
        clock, part = clock_of(unit, index), part_of(guide, number)
        clock.hazard = clock.odds = 0.0
        if not clock.armed or clock.speed == 0.0:
            continue
        update_age(unit, clock)
        relevance, event = part.relevance, philox.without_channel(clock.stream)
        if index == model.demand_clock:
            clock.age = unit.now - unit.origin
            if unit.down:  # failed demands are an answer of their own
                relevance, event = 1.0, -event
        clock.measure = mixed(mixed(part.code, -1), event)
        clock.hazard = _hazard(model, unit, clock, end)
        if 0.0 < clock.hazard < _UNLIKELY:
            usual = _usual_or_lightest(measure_of(guide, clock.measure), part)
            odds = min(unit.weight * guide.effort * relevance / usual, 1e300)
            if odds > _WORTH_FORCING:
                clock.odds, clock.target, clock.due = odds, np.inf, np.inf
        until = min(until, clock.due)
    return until


@inlined
def _force(model: Model, unit: Unit, until: float, wanted: float) -> None:
    """Make one stopped clock's event come first, chosen by its odds, which add up to `wanted`."""
    left, which = _uniform(unit) * wanted, 0
    for index in range(model.demand_clock + 1):
        if clock_of(unit, index).odds > 0.0 and left >= 0.0:
            which = index
            left -= clock_of(unit, index).odds
    clock = clock_of(unit, which)
    if which < model.demand_clock:
        unit.forced_component = philox.component_in(clock.stream)
    comes = -math.expm1(-clock.hazard)
    rise = -math.log1p(-comes * _uniform(unit)) / clock.share
    clock.target = law_tables.failure_age(pool_of(model), clock.law, clock.age, rise)
    due = time_of_target(model, unit, clock, (clock.target - clock.age) / clock.speed)
    clock.due = min(max(due, after(unit.now)), until)
    others = 0.0
    for index in range(model.demand_clock + 1):
        if clock_of(unit, index).odds > 0.0 and index != which:
            others += _hazard(model, unit, clock_of(unit, index), clock.due)
    unit.weight *= comes * math.exp(-others) * wanted / clock.odds


@inner
def _hazard(model: Model, unit: Unit, clock: Clock, until: float) -> float:
    """The hazard that a clock, whose age is up to date, meets from now to `until`."""
    if unit.load and clock.of_mode:
        until = load_adjusted(model, unit, until)
    pool, age = pool_of(model), clock.age + clock.speed * (until - clock.since)
    rise = law_tables.hazard(pool, clock.law, age) - law_tables.hazard(pool, clock.law, clock.age)
    return max(clock.share * rise, 0.0)


@inner
def _uniform(unit: Unit) -> float:
    unit.splits += 1
    return philox.uniform(unit.key, unit.owner, philox.stream(philox.SPLIT, 0, 0, 0), unit.splits)
