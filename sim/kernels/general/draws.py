"""Durations, delays, frailty and the chances at an inspection, drawn plainly or under splitting.

Under splitting a draw has an ordinary part and a rare one: the far tail of a law, or an unlikely
outcome. A history takes the ordinary part of each, weighted by its chance. A branch repeats one of
the history's steps with no weight up to one chosen draw, and goes on from that draw's rare part.
"""

import math

from sim.kernels import fastmath, law_tables, laws, philox
from sim.kernels.dates import pool_of
from sim.kernels.general.state import SHARED_DRAWS, Unit, shared_draw
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Model

_TAIL = 0.02  # of a law, at most
_FRAILTY_TAIL = 0.1  # it is drawn only once
_STRETCH = 5.0  # a tail is sampled this many times as far out as it falls off


@inlined
def plain(model: Model, unit: Unit, law: int, source: int, index: int) -> float:
    """A value that has no bearing on risk."""
    pool = pool_of(model)
    if pool[law] == laws.FIXED:
        return pool[law + laws.NUMBERS]
    return _random_value(model, unit, law, source, index)


@inner
def _random_value(model: Model, unit: Unit, law: int, source: int, index: int) -> float:
    level = -fastmath.log(philox.uniform(unit.key, unit.owner, source, index))
    return law_tables.inverse(pool_of(model), law, level)


@inlined
def time_span(model: Model, unit: Unit, law: int, source: int, index: int, start: float) -> float:
    """How long something lasts from `start`."""
    if not unit.conditioned or pool_of(model)[law] == laws.FIXED:
        return plain(model, unit, law, source, index)
    return _split_span(model, unit, law, source, index, start)


@inner
def _split_span(model: Model, unit: Unit, law: int, source: int, index: int, start: float) -> float:
    level = _split_level(unit, source, index, min(_TAIL, unit.rare_below / 3))
    value = laws.exact_inverse(pool_of(model), law, level)
    if not unit.conditioned:
        _note_rare_draw(unit, level, start + value)
    return value


@inlined
def duration(model: Model, unit: Unit, law: int, source: int, index: int) -> float:
    """How long a job takes. Only on the calendar clock does that bear on risk."""
    if model.calendar:
        return time_span(model, unit, law, source, index, unit.now)
    return plain(model, unit, law, source, index)


@inlined
def frailty(model: Model, unit: Unit) -> float:
    source, pool = philox.stream(philox.FRAILTY, 0, 0, 0), pool_of(model)
    if not unit.conditioned or pool[model.frailty] == laws.FIXED:
        return plain(model, unit, model.frailty, source, 0)
    level = _split_level(unit, source, 0, _FRAILTY_TAIL)
    unit.frailty_rarity = 0.0 if unit.conditioned else level
    return laws.exact_inverse(pool, model.frailty, level)


@inner
def _split_level(unit: Unit, source: int, index: int, tail: float) -> float:
    """An exponential draw, whose rare part is the tail with this chance."""
    rare = _takes_rare_part(unit, tail)
    uniform = philox.uniform(unit.key, unit.owner, source, index)
    if not rare:
        return -math.log(tail + (1.0 - tail) * uniform)
    beyond = -_STRETCH * math.log(uniform)
    unit.weight *= _STRETCH * math.exp(beyond / _STRETCH - beyond)
    return beyond - math.log(tail)


@inlined
def mishap(unit: Unit, chance: float, source: int, index: int, until: float) -> bool:
    """Whether something goes wrong that raises the risk up to the time `until`."""
    if chance == 0.0:
        return False
    if unit.conditioned and chance < unit.rare_below:
        return _split_mishap(unit, chance, until)
    return philox.uniform(unit.key, unit.owner, source, index) < chance


@inlined
def success(unit: Unit, chance: float, source: int, index: int, until: float) -> bool:
    """The opposite of a mishap."""
    if chance == 1.0:
        return True
    if unit.conditioned and 1.0 - chance < unit.rare_below:
        return not _split_mishap(unit, 1.0 - chance, until)
    return philox.uniform(unit.key, unit.owner, source, index) < chance


@inner
def _split_mishap(unit: Unit, chance: float, until: float) -> bool:
    rare = _takes_rare_part(unit, chance)
    if rare and until > unit.now:
        _note_rare_draw(unit, -math.log(chance), until)
    return rare


@inner
def _takes_rare_part(unit: Unit, chance: float) -> bool:
    """Weigh the unit for the part that it takes. After a rare part, the step's draws are plain."""
    unit.draws_met += 1
    if unit.draws_met == unit.chosen_draw:
        unit.weight, unit.key, unit.conditioned = unit.held_weight * chance, unit.held_key, False
        return True
    unit.weight *= 1.0 - chance
    unit.held_weight *= 1.0 - chance
    return False


@inlined
def _note_rare_draw(unit: Unit, rarity: float, until: float) -> None:
    unit.rare_draws += 1
    unit.rarity += rarity
    unit.rare_until = max(unit.rare_until, until)


@inner
def recall(model: Model, unit: Unit, source: int, index: int) -> float:
    """What another channel tested at the same time drew under splitting; negative if none has."""
    for place in range(min(unit.shared_count, SHARED_DRAWS)):
        entry = shared_draw(model, unit, place)
        if entry.index == index and entry.source == source:
            return entry.value
    return -1.0


@inlined
def remember(model: Model, unit: Unit, source: int, index: int, value: float) -> None:
    entry = shared_draw(model, unit, unit.shared_count % SHARED_DRAWS)
    entry.source, entry.index, entry.value = source, index, value
    unit.shared_count += 1
