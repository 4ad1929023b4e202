"""From the spells down of modes that are followed apart, to those of their unit.

Most spells overlap with none that matter. So the horizon is cut into at most 64 cells, and a word
for each unit marks those in which a channel is down at some time. The channels vote on these words,
and only spells that touch a cell where the unit may be down are merged exactly.

`cells[0]` is the word of the channel being followed, and `cells[k]` marks where k or more are down.
"""

from typing import Annotated, Any

import numpy as np

from sim.kernels import layout, philox
from sim.kernels.dates import component_of
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Component, F, I, Model, record
from sim.kernels.memory import integers_at, records_view
from sim.kernels.staged.lanes import (
    BREAKDOWNS,
    NOTHING,
    WIDTH,
    Lanes,
    Step,
    fill,
    is_defect,
    pick,
    stage,
    whole,
)
from sim.kernels.staged.lives import clear_carried

# `failed` is 0 for the repair of a defect, which keeps a channel down without a failure.
SPELL = record(start=F, end=F, cells=I, place=np.int32, channel=np.int16, failed=np.int16)
Spell = Annotated[Any, SPELL]
_spell_at = records_view(SPELL)


def spell_bytes(room: int) -> int:
    """For that many as they come, and again in the order of their units, with an end to each."""
    return (2 * room + WIDTH) * SPELL.itemsize


@inlined
def _spell(lanes: Lanes, number: int) -> Spell:
    return _spell_at(lanes.spells, 0, number, 2 * lanes.spell_room + WIDTH)


@inlined
def _put(spell: Spell, start: float, end: float, channel: int, failed: int) -> None:
    spell.start, spell.end, spell.channel, spell.failed = start, end, channel, failed


@stage()
def clear_spells(model: Model, lanes: Lanes, step: Step) -> int:
    n, words = lanes.units * lanes.batch, model.row_ends.count // 64 + 1
    fill(integers_at(lanes.found_rows, WIDTH * words), n * words, 0)
    for k in range(component_of(model, step.component).channels + 1):
        fill(lanes.cells[k], n, 0)
    lanes.spell_count = 0
    return 0


@stage()
def keep_spells(model: Model, lanes: Lanes, step: Step) -> int:
    """There are `amount` cells to a unit of time."""
    n, first, pace, horizon = lanes.count, lanes.spell_count, step.amount, model.horizon
    if first + n > lanes.spell_room:
        lanes.ending = layout.OUT_OF_ROOM
        return 0
    for i in range(whole(n)):
        start, end = min(lanes.failure[i], horizon), min(lanes.now[i], horizon)
        cells = (2 << np.int32(end * pace)) - (1 << np.int32(start * pace))
        lanes.j[i] = cells if lanes.failure[i] <= lanes.now[i] else 0
    for i in range(n):
        spell, place = _spell(lanes, first + i), lanes.place[i]
        _put(spell, lanes.failure[i], lanes.now[i], step.channel, not is_defect(lanes.outcome[i]))
        spell.place, spell.cells = place, lanes.j[i]
        lanes.cells[0, np.uint64(place)] |= lanes.j[i]
    lanes.spell_count = first + n
    return 0


@stage()
def count_channel(model: Model, lanes: Lanes, step: Step) -> int:
    """Add the channel that has been followed to the counts of those down."""
    n, own = lanes.units * lanes.batch, lanes.cells[0]
    for k in range(step.channel + 1, 1, -1):
        more, fewer = lanes.cells[k], lanes.cells[k - 1]
        for i in range(whole(n)):
            more[i] |= fewer[i] & own[i]
    for i in range(whole(n)):
        lanes.cells[1, i] |= own[i]
        own[i] = 0
    return 0


@stage()
def merge(model: Model, lanes: Lanes, step: Step) -> int:
    """Give a lane to each unit that may go down, with a list of its spells; book its breakdowns."""
    component, n = component_of(model, step.component), lanes.units * lanes.batch
    too_many = component.channels - component.needed + 1
    suspect, counts, ends = lanes.cells[too_many], lanes.j, lanes.picked_index
    fill(counts, n, 0)
    kept = 0
    for number in range(lanes.spell_count):
        spell, copy = _spell(lanes, number), _spell(lanes, kept)
        place = np.uint64(spell.place)
        keep = spell.cells & suspect[place] != 0
        copy.cells = number  # that of an earlier spell has served
        kept += keep
        counts[place] += keep
    for i in range(whole(n)):
        lanes.marked[i] = counts[i] > 0
    units = pick(lanes, n)
    clear_carried(lanes, step, units)
    first = lanes.spell_count
    for j in range(units):
        place = lanes.picked[j]
        lanes.spell[j] = ends[place] = first
        first += counts[place] + 1
        unit = lanes.first_unit + place // lanes.batch if lanes.units > 1 else lanes.first_unit
        replication = lanes.first_replication + place - (unit - lanes.first_unit) * lanes.batch
        lanes.owner[j] = philox.owner(replication, unit)
    for number in range(kept):
        spell = _spell(lanes, _spell(lanes, number).cells)
        place = np.uint64(spell.place)
        _put(_spell(lanes, ends[place]), spell.start, spell.end, spell.channel, spell.failed)
        ends[place] += 1
    for j in range(units):
        place = np.uint64(lanes.picked[j])
        first, stop = lanes.spell[j], ends[place]
        _sort(lanes, first, stop)
        lanes.first_failure[place] = _first_failure(lanes, component, too_many, first, stop)
        lanes.totals[BREAKDOWNS, place] += _merge_unit(lanes, component, too_many, first, stop)
    return 0


@inlined
def _first_failure(
    lanes: Lanes, component: Component, too_many: int, first: int, stop: int
) -> float:
    """When failures alone first keep too many channels down."""
    back = lanes.x
    for c in range(component.channels):
        back[c] = -1.0
    for number in range(first, stop):
        spell, down = _spell(lanes, number), 0
        if spell.failed:
            channel = np.uint64(spell.channel)
            back[channel] = max(back[channel], spell.end)
            for c in range(component.channels):
                down += back[c] >= spell.start
            if down >= too_many:
                return spell.start
    return np.inf


@inlined
def _merge_unit(lanes: Lanes, component: Component, too_many: int, first: int, stop: int) -> int:
    """Replace the spells of a unit's modes by its own, and count those that a failure starts.

    At the start of each, the unit is down until all but `too_many` − 1 channels are back. A last
    one never starts.
    """
    back, channels = lanes.x, component.channels
    for c in range(channels):
        back[c] = -1.0
    count, until, breakdowns = first, -1.0, 0
    for number in range(first, stop):
        spell = _spell(lanes, number)
        start, channel, end = spell.start, np.uint64(spell.channel), -1.0
        back[channel] = max(back[channel], spell.end)
        for c in range(channels):
            later = 0
            for other in range(channels):
                later += back[other] >= back[c]
            end = max(end, back[c] if later >= too_many else -1.0)
        if end >= start:
            if start > until:
                breakdowns += spell.failed
                _spell(lanes, count).start = start
                count += 1
            _spell(lanes, count - 1).end = until = end
    _spell(lanes, count).start = np.inf
    return breakdowns


@inner
def _sort(lanes: Lanes, first: int, stop: int) -> None:
    """By their starts, with Shell's method."""
    gap = 1
    while 8 * gap < stop - first:
        gap = 3 * gap + 1
    while gap:
        for number in range(first + gap, stop):
            spell = _spell(lanes, number)
            start, end, channel, failed = spell.start, spell.end, spell.channel, spell.failed
            while number - gap >= first and _spell(lanes, number - gap).start > start:
                number -= gap
                other = _spell(lanes, number)
                _put(spell, other.start, other.end, other.channel, other.failed)
                spell = other
            _put(spell, start, end, channel, failed)
        gap //= 3


@stage("owner", "spell", "failure", "now")
def next_spell(model: Model, lanes: Lanes, step: Step) -> int:
    for i in range(lanes.count):
        spell = _spell(lanes, lanes.spell[i])
        lanes.failure[i], lanes.now[i] = spell.start, spell.end
    for i in range(whole(lanes.count)):
        lanes.spell[i] += 1
        lanes.outcome[i], lanes.cost[i] = NOTHING, 0.0
    return 0
