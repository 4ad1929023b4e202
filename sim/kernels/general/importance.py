"""How much of the answer lies beyond a branch, so that splitting spends its work there.

A `GUIDE` holds what pilot histories measured: how long each component stays in each of its states,
and how much hazard it meets there. The system's decision diagram turns that into the part of the
risk that hangs on each component. The guide only steers the work: any guide gives the same means.

A chance of being down is kept as a complex number, whose tiny imaginary part is the frequency of
going down. A product of chances then carries the frequency of that combination too.
"""

import math
from typing import Annotated, Any

import numpy as np

from sim.kernels.dates import component_of
from sim.kernels.general.state import Unit, channel_of, state_of, unsound
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import B, Component, F, I, Model, record
from sim.kernels.memory import record_view, records_view

PER_FAILURE = 1e-30j
_RARITY_STEP = 4.0  # rare draws that differ by less in the log of their chance count as alike
_MIX = 0x2545F4914F6CDD1D  # odd
_PLACES_TRIED = 16

# A sum over the branches of a history, of time, hazard or steps, each times its weight.
MEASURE = record(
    code=I,  # of what is measured; 0 if the place is free
    usual=F,  # the pilot's mean
    history=I,  # the last one that added to it...
    latest=F,  # ...and how much that one added
    total=F,  # over all histories
)
Measure = Annotated[Any, MEASURE]
# Nodes 0 and 1 are "works" and "down". Each other one comes after the two that it leads to.
DECISION = record(component=I, if_up=I, if_down=I, down=np.complex128, reached=np.complex128)
Decision = Annotated[Any, DECISION]
# A component, or after the last of them the whole unit.
PART = record(
    usual=np.complex128,  # the pilot's chance that it is down
    lightest=F,  # a branch of less weight cannot add much to its time down or its failures
    time_down=F,  # over all histories
    failures=F,
    # In the branch that was last assessed.
    state=I,  # a code, which is 0 if nothing is failed, defective or under way
    code=I,  # the same, with the segment and the rare draws in effect
    sound=B,  # whether it has neither such a state nor such draws
    chance=np.complex128,
    decides=np.complex128,  # the chance that the system's state hangs on its own
    lift=F,  # what its state adds to the importance, if the structure is left aside
    relevance=F,  # the part of the answer that may hang on its failure, for each unit of weight
)
Part = Annotated[Any, PART]
GUIDE = record(
    one_at_a_time=B,  # whether a branch is to force no second component, as the first pilots do
    effort=F,  # up to 1: scales all branching down, where there would be too much
    most_steps=I,  # of a history, after which it is split no more
    history=I,
    time=F,  # over all histories
    usual_time=F,
    measure_room=I,  # a power of two
    decision_count=I,
    part_count=I,
    # Addresses.
    measures=I,
    decisions=I,
    parts=I,
)
Guide = Annotated[Any, GUIDE]
guide_at = record_view(GUIDE)
_measure_at, _decision_at, _part_at = map(records_view, (MEASURE, DECISION, PART))


@inlined
def part_of(guide: Guide, number: int) -> Part:
    return _part_at(guide.parts, 0, number, guide.part_count)


@inlined
def _decision(guide: Guide, place: int) -> Decision:
    return _decision_at(guide.decisions, 0, place, guide.decision_count)


@inlined
def _measure(guide: Guide, place: int) -> Measure:
    return _measure_at(guide.measures, 0, place & guide.measure_room - 1, guide.measure_room)


@inlined
def mixed(code: int, detail: int) -> int:
    """A code for something within what `code` stands for."""
    product = (code + detail + 1) * _MIX
    return product ^ product >> 32 & 0xFFFFFFFF


@inner
def measure_of(guide: Guide, code: int) -> Measure:
    """Where the table is crowded, one is forgotten, which only costs work."""
    measure = spare = _measure(guide, code)
    for place in range(code + 1, code + _PLACES_TRIED):
        if measure.code == code or measure.code == 0:
            break
        if measure.history < spare.history:
            spare = measure
        measure = _measure(guide, place)
    if measure.code != code:
        if measure.code:
            measure = spare
        measure.code = code
        measure.usual = measure.latest = measure.total = 0.0
    if measure.history != guide.history:
        measure.history = guide.history
        measure.latest = 0.0
    return measure


@inlined
def amount(measure: Measure) -> float:
    """What a history has of it. The present one speaks for what the pilot missed."""
    return max(measure.usual, measure.latest)


@inlined
def add(measure: Measure, value: float) -> None:
    measure.latest += value
    measure.total += value


@inlined
def _state_code(unit: Unit, component: Component) -> int:
    """0 for a sound component.

    States differ in the modes failed, the device, and how many channels are failed, defective,
    under repair or out for planned work.
    """
    modes = 0
    counts = int(state_of(unit, component).device_failed)
    for c in range(component.channels):
        channel = channel_of(unit, component, c)
        modes |= unsound(channel)
        counts += 2 * (channel.defects != 0) + (channel.common_defects != 0) * (1 << 40)
        if channel.failed or channel.out:
            counts += 1 << (8 if channel.failed else 16 if channel.under_repair else 24)
    return mixed(mixed(mixed(-2, component.number), modes), counts) if counts else 0


@inner
def assess(model: Model, unit: Unit, guide: Guide) -> float:
    """Fill in the guide's parts for this branch, and give its importance.

    That is 1 for a sound unit. A branch matters while its weight times its importance is not far
    below 1. One with rare draws in effect, or in another segment, is measured against its like.
    """
    if unit.now > unit.rare_until:
        unit.rare_draws, unit.rarity = 0, 0.0
    count = model.component_count
    whole = part_of(guide, count)
    rarity = math.ceil(unit.rarity / _RARITY_STEP)
    frailty = math.ceil(unit.frailty_rarity / _RARITY_STEP)
    whole.code = mixed(mixed(mixed(0, rarity), frailty), unit.segment)

    # Should the structure mislead, every combination of k components still gets count ** -k of the
    # work.
    whole.lift = 1.0
    whole.sound = True  # its events, the demands, are always explored
    for number in range(count):
        part = part_of(guide, number)
        part.state = _state_code(unit, component_of(model, number))
        part.code = mixed(mixed(whole.code, number), part.state)
        part.sound = part.state == 0 and rarity == 0
        part.chance = part.usual
        part.lift = 1.0
        if part.state:
            # At worst, all of the component's time down comes by way of this state.
            fraction = _fraction_of_time(guide, part.state, unit.weight)
            part.chance = part.usual / max(part.usual.real, fraction)
            part.lift = max(1.0, 1.0 / (fraction * (1 if guide.one_at_a_time else count)))
            whole.lift = min(whole.lift * part.lift, 1e200)

    down = _evaluate(model, guide)
    whole.relevance = max(_against_usual(whole, down), whole.lift)
    for number in range(count):
        part = part_of(guide, number)
        down_without_it = down + (1.0 - part.chance) * part.decides
        by_structure = _against_usual(whole, part.usual * down_without_it)
        part.relevance = max(by_structure, whole.lift / part.lift / count)
        if guide.one_at_a_time:
            in_turn = unit.forced_component in (-1, number)
            part.relevance = in_turn * (1.0 / count if part.usual else 1.0)
    importance = whole.relevance / _fraction_of_time(guide, whole.code, unit.weight)
    return max(guide.effort * importance, 1.0)


@inlined
def _fraction_of_time(guide: Guide, code: int, if_new: float) -> float:
    time = amount(measure_of(guide, code))
    fraction = time / guide.usual_time if time else if_new
    return min(max(fraction, 1e-100), 1.0)


@inlined
def _against_usual(whole: Part, chance: complex) -> float:
    """A chance or a frequency as a multiple of the unit's usual one, whichever is more."""
    by_time = chance.real / whole.usual.real if whole.usual.real > 0.0 else 0.0
    by_frequency = chance.imag / whole.usual.imag if whole.usual.imag > 0.0 else 0.0
    return max(by_time, by_frequency)


@inlined
def _evaluate(model: Model, guide: Guide) -> complex:
    """The chance that the system is down, were its components independent; and each `decides`."""
    top = guide.decision_count - 1
    for place in range(2, top + 1):
        node = _decision(guide, place)
        chance = part_of(guide, node.component).chance
        if_up = _decision(guide, node.if_up)
        if_down = _decision(guide, node.if_down)
        node.down = chance * if_down.down + (1.0 - chance) * if_up.down
        node.reached = 1.0 if place == top else 0.0
    for number in range(model.component_count):
        part_of(guide, number).decides = 0.0
    for place in range(top, 1, -1):
        node = _decision(guide, place)
        part = part_of(guide, node.component)
        if_up = _decision(guide, node.if_up)
        if_down = _decision(guide, node.if_down)
        part.decides += node.reached * (if_down.down - if_up.down)
        if_up.reached += node.reached * (1.0 - part.chance)
        if_down.reached += node.reached * part.chance
    return _decision(guide, top).down


@inner
def note_time(model: Model, unit: Unit, guide: Guide, time: float) -> None:
    """The branch that was last assessed stays as it is for this long."""
    time *= unit.weight
    counted = unit.segment >= model.first_counted
    guide.time += time * counted
    whole = part_of(guide, model.component_count)
    add(measure_of(guide, whole.code), time)
    whole.time_down += time * (counted and unit.down)
    for number in range(model.component_count):
        part = part_of(guide, number)
        if part.state:
            add(measure_of(guide, part.state), time)
            part.time_down += time * (counted and state_of(unit, component_of(model, number)).down)
