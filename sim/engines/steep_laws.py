"""Laws so steep at some age that rounding could put their events on either side of a date."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sim.kernels import laws
from sim.kernels.pool import alone, cumulative_hazards
from sim.scenario import Fixed, Law, Scenario
from sim.scenario.laws import Piecewise
from sim.scenario.schema.scenario_tables import label
from sim.scenario.size_limits import LARGEST, SAME_INSTANT

_ROUNDING = 2.0**-46  # of a time; several times what the engines lose
_WIDEST = 1e-6  # of an age; a law that is smooth on this scale is not steep, however long the run
_REAL_SHARE = 1e-4  # of a law's events
_LEVELS = (0.001, 0.1, 0.7, 3.0)  # of H, where a law without steps is looked at


class Steep(NamedTuple):
    key: str
    at: float
    """The first age, or time, at which it is steep."""
    several: bool
    blur: float
    """How far rounding can move that."""
    nudged: tuple[dict[str, Any], dict[str, Any]]
    """Settings for two trials, in which it comes that much earlier and later."""


def steep_laws(scenario: Scenario) -> Iterator[Steep]:
    end, seen = scenario.end, set()
    fastest = max(*scenario.load.ageing.rates, 1.0) if scenario.load else 1.0
    for name, part in scenario.components.items():
        speed = fastest * (max(part.control.factor, 1.0) if part.control else 1.0)
        for own, law, rounding in _lives(part):
            if (key := scenario.key_of(name, own)) not in seen:
                seen.add(key)
                yield from _of_a_law(key, law, rounding * end * speed, once=True)
    if scenario.demand:
        yield from _of_a_law("demand", scenario.demand.law, _ROUNDING * end, once=False)
    yield from _of_the_load(scenario)


def _lives(part: Scenario) -> Iterator[tuple[str, Law, float]]:
    for index, mode in enumerate(part.failure):
        key = label(part, "failure", index)
        yield key, mode.law, _ROUNDING
        if mode.defect:
            # A fixed delay ends on any date that is the same instant.
            yield (
                f"{key}.defect",
                mode.defect,
                SAME_INSTANT if isinstance(mode.law, Fixed) else _ROUNDING,
            )
    if part.control:
        yield "control", part.control.law, _ROUNDING


def _of_a_law(key: str, law: Law, blur: float, *, once: bool) -> Iterator[Steep]:
    if isinstance(law, Fixed) or law.constant_rate is not None:
        return
    ages, share = _steep_ages(law, blur, once)
    if not ages:
        return
    # A few histories must meet the step, so a rare law is made likelier.
    boost = 1 / min(cumulative_hazards(law, np.array(2 * ages[-1])).item(), 1.0)

    def stretched(factor: float) -> dict[str, Any]:
        keys = law.stretched(factor)
        before = law.to_dict()
        if "rates" in keys:
            # A piece that is a few roundings wide must keep its hazard, however its ends round.
            widths = np.diff(before["times"]) / np.diff(keys["times"])
            rates = np.append(widths, 1 / factor) * before["rates"] * boost
            keys["rates"] = np.minimum(rates, LARGEST).tolist()
        return {f"{key}.{name}": x for name, x in keys.items() if x != before.get(name)}

    several = ages[-1] > ages[0] * (1 + _WIDEST)
    # A step of an empirical law is tabulated from just before its age, and is meant to be over by
    # then. So it only has to behave as a slightly earlier one does.
    ends_on_round_age = len(ages) > 1 and len(repr(ages[1])) < len(repr(ages[0]))
    later = 1.0 if ends_on_round_age and ages[1] < ages[0] * (1 + _WIDEST) else 1 + share
    yield Steep(key, ages[0], several, share * ages[0], (stretched(1 - share), stretched(later)))


@functools.lru_cache(maxsize=256)
def _steep_ages(law: Law, blur: float, once: bool) -> tuple[list[float], float]:
    """Those ages in order, and the relative blur that covers them all.

    `once` says that the law is of a life, which must last until an age to end there.
    """
    table = law.compiled_as()
    if isinstance(table, Piecewise):
        ages = np.array([*table.times, table.period or 0.0])
    else:
        ages = np.array([laws.inverse(*alone(law), level) for level in _LEVELS])
    ages = ages[(ages > 0) & (ages < math.inf)]
    shares = np.clip(blur / ages, _ROUNDING, _WIDEST)
    around = np.array([ages / 2, ages * (1 - shares), ages * (1 + shares), ages * 2])
    long_before, before, after, long_after = cumulative_hazards(law, around)
    with np.errstate(invalid="ignore"):  # past the end of a law, H is infinite
        chances = -np.expm1(before - after) * (np.exp(long_before - before) if once else 1.0)
        steep = chances > _REAL_SHARE * -np.expm1(long_before - long_after)
    return ages[steep].tolist(), float(shares[steep].max(initial=0.0))


def _of_the_load(scenario: Scenario) -> Iterator[Steep]:
    """A step of the load can make any law steep."""
    if not (load := scenario.load) or len(load.ageing.times) == 1:
        return
    blur, ageing = _ROUNDING * scenario.end, load.ageing
    onsets = [mode.onset for part in scenario.components.values() for mode in part.failure]
    life = min(laws.inverse(*alone(law), math.log(2)) for law in onsets)
    gained = cumulative_hazards(ageing, np.array(scenario.end)).item()
    if blur * max(ageing.rates) <= _REAL_SHARE * min(life, gained):
        return
    at = ageing.times[int(np.argmax(ageing.rates))] or load.period or ageing.times[1]
    share = min(max(blur / at, _ROUNDING), _WIDEST)

    def stretched(factor: float) -> dict[str, Any]:
        period = {"load.period": load.period * factor} if load.period else {}
        return {"load.times": [time * factor for time in load.times], **period}

    several = len(ageing.times) > 2
    yield Steep("load", at, several, share * at, (stretched(1 - share), stretched(1 + share)))
