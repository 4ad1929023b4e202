"""Rare events by splitting; docs/methods.md gives the argument.

Between two events a history splits in two. It goes on itself as if none of its unlikely failures
came, and a branch goes on from a forced one. At an event it splits again, on the draws that the
event makes (see draws.py). Each part carries the probability of what it assumes as its weight.
Russian roulette keeps the number of branches small.
"""

import math

import numpy as np

from sim.kernels import law_tables, layout, philox
from sim.kernels.dates import after, component_of, pool_of
from sim.kernels.general import state as s
from sim.kernels.general.clocks import disarm, time_of_target, update_age, worn_by
from sim.kernels.general.histories import WORK, close, new_unit
from sim.kernels.general.state import channel_of, clock_of, state_of
from sim.kernels.general.steps import ENDED
from sim.kernels.jit import inlined, inner, routine
from sim.kernels.layout import DONE, RUNAWAY, B, F, I, Record, record
from sim.kernels.memory import call, copy_bytes, record_view

MAX_BRANCHES = 64  # waiting at once; beyond it, steps are sampled plainly
_MAX_EVENTS = 10 * layout.MAX_EVENTS
_UNLIKELY = 0.25  # what has a greater chance than this in a step needs no forcing...
_FREQUENT = 3.0  # ...and nor, in a sound unit, does what comes this often in a history
_NEGLIGIBLE = 0.03  # of the heaviest weight in a state: a lighter branch seldom goes on
_MOST_RARE_DRAWS = 2  # in effect at once
_RARITY_STEP = 4.0  # rare draws that differ by less in the log of their chance count as alike
_MIX = 0x2545F4914F6CDD1D  # odd; if two states should share a code, that costs only time

_STATES = 128  # that are told apart in one history
_STATE = record(
    code=I,
    sound=B,  # whether nothing is failed, defective, under way or overdue
    heaviest=F,  # the greatest weight that the history has had in this state
    exposure=F,  # the hazard that its branches have met there, times their weights
    draw_steps=F,  # their steps there that had draws to split, times their weights
)
STATE_TABLE = record(count=I, states=(_STATE, (_STATES,)))
_table_at = record_view(STATE_TABLE)

# What a branch does next.
_STEP, _SPLIT_CLOCKS = range(2)


@routine(layout.MODEL, WORK)
def follow(model: Record, work: Record) -> int:
    """Take each unit to its end, and each of its branches as soon as that is made."""
    for number in range(model.size):
        new_unit(model, work, 0, number).shares_draws = model.unit_bytes > model.shared_at
        top = serial = events = _table_at(work.scratch, 0).count = 0
        while top >= 0:
            serial += 1
            unit = s.unit_at(work.units, top * model.unit_bytes)
            if unit.awaits == _SPLIT_CLOCKS:
                unit.awaits = _STEP
                top += _split_clocks(model, work, unit, top + 1 < MAX_BRANCHES, serial)
                continue
            kind, branched = _step_and_split_draws(
                model, work, unit, top + 1 < MAX_BRANCHES, serial
            )
            events += kind != s.INSPECT
            top += -1 if kind == ENDED else branched
            if events > _MAX_EVENTS:
                return RUNAWAY
        work.steps += serial
        close(model, work, 1.0)
    return DONE


@inlined
def _copy(model: Record, unit: Record) -> Record:
    """A copy of the unit, in the place after it."""
    branch = s.unit_at(unit, model.unit_bytes)
    copy_bytes(branch, unit, model.unit_bytes)
    return branch


@inlined
def _replan(model: Record, work: Record, unit: Record) -> None:
    """Let the unit draw the lives that it lacks, and find its next event again."""
    unit.time, unit.rank = unit.now, s.rank_of(s.REPLAN_UNIT, 0, 0)
    call(work.advance, model, unit, 0)


@inlined
def _step_and_split_draws(
    model: Record, work: Record, unit: Record, room: bool, serial: int
) -> tuple[int, int]:
    """Take a step. Gives its kind, and 1 if a new branch is to repeat it with a rare draw."""
    met, first = _table_at(work.scratch, 0), unit.rank == s.rank_of(s.START, 0, 0)
    repeats, weight, place, chance = unit.chosen_draw > 0, unit.weight, -1, 0.0
    if not repeats:
        room &= unit.rare_draws < _MOST_RARE_DRAWS
        unit.conditioned, unit.draws_met = model.splits_draws and room, 0
    if unit.conditioned and not repeats:
        chance, sound = 1.0, True
        if not first:
            place = _place_of_state(model, unit, met)
            chance = weight / (weight + met.states[place].draw_steps)
            sound = met.states[place].sound
        unit.rare_below = min(_UNLIKELY, _FREQUENT / model.grid.count) if sound else _UNLIKELY
        if _uniform(unit) < chance:
            _copy(model, unit)
        else:
            chance = 0.0

    kind = call(work.advance, model, unit, 0)
    unit.awaits, unit.conditioned, unit.chosen_draw = _SPLIT_CLOCKS, False, 0
    if repeats or unit.draws_met == 0:
        return kind, 0
    if place >= 0:
        met.states[place].draw_steps += weight
    if chance == 0.0:
        return kind, 0
    branch = s.unit_at(unit, model.unit_bytes)
    branch.chosen_draw = 1 + int(_uniform(unit) * unit.draws_met)
    branch.held_weight, branch.weight = weight * unit.draws_met / chance, 0.0
    branch.held_key = _branch_key(unit, serial)
    return kind, 1


@inlined
def _split_clocks(model: Record, work: Record, unit: Record, room: bool, serial: int) -> int:
    """Split the time up to the unit's next event.

    Gives 1 if there is a new branch, and -1 if the roulette has ended this one.
    """
    if min(unit.time, model.horizon) <= unit.now:
        return 0
    met = _table_at(work.scratch, 0)
    state = met.states[_place_of_state(model, unit, met)]
    least = _NEGLIGIBLE * state.heaviest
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

    end, most = _next_planned(model, unit), _UNLIKELY
    if state.sound:
        most = min(most, _FREQUENT * (end - unit.now) / model.horizon)
    until = _choose_forced(model, unit, end, most)
    total, forced = 0.0, 0
    for index in range(clocks):
        clock = clock_of(unit, index)
        if clock.forced and until < end:
            clock.forced = _hazard(model, unit, clock, until)
        total += clock.forced
        forced += clock.forced > 0.0
    _replan(model, work, unit)
    if total == 0.0:
        return 0

    # The roulette spares a branch for its share of all that have been on offer in this state, and
    # more often where that would make it heavy.
    offered = unit.weight * total
    state.exposure = max(min(state.exposure + offered, _UNLIKELY * state.heaviest), offered)
    chance = offered / state.exposure
    spared = _uniform(unit) < chance
    if spared:
        branch = _copy(model, unit)
        branch.key = _branch_key(unit, serial)
        _force(model, branch, until, total, forced)
        branch.weight /= chance
        _replan(model, work, branch)
    unit.weight *= math.exp(-total)
    return 1 if spared else 0


@inlined
def _next_planned(model: Record, unit: Record) -> float:
    """The time of the first event that is not a clock's."""
    look = pool_of(model)[model.chosen_times.start + unit.chosen_time]
    time = min(look, unit.segment_end, model.horizon)
    for number in range(model.component_count):
        time = min(time, state_of(unit, component_of(model, number)).planned)
    return time


@inlined
def _branch_key(parent: Record, serial: int) -> np.uint64:
    """A hash of the parent's key and the branch's number. Sums would give two branches one key."""
    return philox.philox(parent.key, serial, philox.stream(philox.SPLIT, 0, 0, 1), parent.owner)[0]


@inlined
def _choose_forced(model: Record, unit: Record, end: float, most: float) -> float:
    """Stop the clocks with less hazard than `most`, noting it; give the time the step ends."""
    until = end
    for index in range(model.demand_clock + 1):
        clock = clock_of(unit, index)
        clock.forced = 0.0
        if not clock.armed or clock.speed == 0.0:
            continue
        update_age(unit, clock)
        if index == model.demand_clock:
            clock.age = unit.now - unit.origin
        if not (unit.down and clock.of_mode):  # a unit that is down cannot get worse
            hazard = _hazard(model, unit, clock, end)
            if 0.0 < hazard < most:
                clock.forced, clock.target, clock.due = hazard, np.inf, np.inf
        until = min(until, clock.due)
    return until


@inlined
def _force(model: Record, unit: Record, until: float, total: float, count: int) -> None:
    """Make one stopped clock's event come first, chosen half by its hazard and half evenly."""
    left, which, odds = _uniform(unit), 0, 1.0
    for index in range(model.demand_clock + 1):
        if clock_of(unit, index).forced > 0.0 and left >= 0.0:
            which, odds = index, 0.5 * (clock_of(unit, index).forced / total + 1.0 / count)
            left -= odds
    clock = clock_of(unit, which)
    comes = -math.expm1(-clock.forced)
    rise = -math.log1p(-comes * _uniform(unit)) / clock.share
    clock.target = law_tables.failure_age(pool_of(model), clock.law, clock.age, rise)
    due = time_of_target(model, unit, clock, (clock.target - clock.age) / clock.speed)
    clock.due = min(max(due, after(unit.now)), until)
    others = 0.0
    for index in range(model.demand_clock + 1):
        if clock_of(unit, index).forced > 0.0 and index != which:
            others += _hazard(model, unit, clock_of(unit, index), clock.due)
    unit.weight *= comes * math.exp(-others) / odds


@inner
def _hazard(model: Record, unit: Record, clock: Record, until: float) -> float:
    """The hazard that a clock, whose age is up to date, meets from now to `until`."""
    if unit.load and clock.of_mode:
        until = worn_by(model, unit, until)
    pool, age = pool_of(model), clock.age + clock.speed * (until - clock.since)
    rise = law_tables.hazard(pool, clock.law, age) - law_tables.hazard(pool, clock.law, clock.age)
    return max(clock.share * rise, 0.0)


@inner
def _place_of_state(model: Record, unit: Record, met: Record) -> int:
    """Find the unit's state among those that this history has met, and note its weight there.

    States differ in each component's modes failed, its device, the channels failed, defective,
    under repair or out for planned work, and how rare the draws still in effect were, since a
    branch in a rare state must not be measured against one in a common state. Each segment has
    states of its own.
    """
    if unit.now > unit.rare_until:
        unit.rare_draws, unit.rarity = 0, 0.0
    code = math.ceil(unit.rarity / _RARITY_STEP)
    sound = code == 0
    for number in range(model.component_count):
        component, modes = component_of(model, number), 0
        counts = int(state_of(unit, component).device_failed)
        for c in range(component.channels):
            channel = channel_of(unit, component, c)
            modes |= s.unsound(channel)
            counts += 2 * (channel.defects != 0) + (channel.common_defects != 0) * (1 << 40)
            if channel.failed or channel.out:
                counts += 1 << (8 if channel.failed else 16 if channel.under_repair else 24)
        if counts:
            code, sound = ((code * _MIX + modes) * _MIX + (counts | number << 32)) * _MIX, False
    code = code * _MIX + unit.segment + 4 * math.ceil(unit.frailty_rarity / _RARITY_STEP)
    place = 0
    while place < met.count and met.states[place].code != code:
        place += 1
    if place == _STATES:  # any further states share the last place
        place -= 1
    elif place == met.count:
        state, met.count = met.states[place], place + 1
        state.code, state.heaviest, state.exposure, state.draw_steps = code, 0.0, 0.0, 0.0
        state.sound = sound
    met.states[place].heaviest = max(met.states[place].heaviest, unit.weight)
    return place


@inner
def _uniform(unit: Record) -> float:
    unit.splits += 1
    return philox.uniform(unit.key, unit.owner, philox.stream(philox.SPLIT, 0, 0, 0), unit.splits)
