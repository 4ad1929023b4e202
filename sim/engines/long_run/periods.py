"""The time after which all of a scenario's planned dates repeat."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from sim.engines.long_run.moving import Moving
from sim.engines.long_run.paces import Pace, paces_of, ratio, stepwise
from sim.errors import InputError
from sim.scenario import Scenario
from sim.scenario.size_limits import MAX_DATES, SAME_INSTANT

_FEW_DATES = 20_000  # in a common period that is used without looking for a shorter one
_BUDGETS = (3000, 12_000, 50_000, 200_000, MAX_DATES)  # of dates in a period, tried in turn
_AIM = 0.003
_MOST_ERROR = 0.02
_LENGTHS_TRIED = 200
_LENGTHS_JUDGED = 8


class Period(NamedTuple):
    length: float | None
    """None if nothing goes by dates."""
    settings: dict[str, Any]
    """Times that were moved a little, so that the intervals have a common period."""
    tolerance: float
    """A bound on the relative error that moving them makes."""


_Family = dict[Pace, int]
"""Paces that line up, and how often each comes in their common period."""


def exact_period(scenario: Scenario) -> float | None:
    """The common period of the dates as they are, if it holds few of them."""
    family = _all_in_line(paces_of(scenario, with_age=True))
    return _length(family) if family else None


def common_period(scenario: Scenario, *, with_age: bool, repeats: int = 1) -> Period:
    """One of which `repeats` can be simulated. Raises `InputError` if none is close enough.

    Where the true one is too long, intervals are moved. Those that line up move together, the
    closest ties first, and the families that this leaves meet at evenly spread phases.
    """
    paces = paces_of(scenario, with_age=with_age)
    if not paces:
        return Period(None, {}, 0.0)
    if family := _all_in_line(paces):
        return Period(_length(family), _settings(family, _length(family)), 0.0)
    moving = Moving(scenario, paces)
    ties = [pair for pair, true in moving.ratios.items() if true]
    ties.sort(key=lambda pair: -moving.of_parting(*pair))
    # A little is kept in hand, since intervals may be shortened.
    most = 0.98 * MAX_DATES / repeats / (sum(x.dates / x.interval for x in paces) or 1e-300)
    best = Period(None, {}, math.inf)
    for budget in _BUDGETS:
        longest = min(budget / sum(1 / x.interval for x in paces), most)
        # Long families leave little room to fit the others, so shorter ones are tried too.
        for room in longest, longest / 30, longest / 1000:
            families = _families(paces, ties, moving, room)
            for length, counts in _closest(families, longest):
                error = moving.error(
                    counts, length, list(map(list, families)), min(best.tolerance, _MOST_ERROR)
                )
                if error < best.tolerance:
                    best = Period(length, _settings(counts, length), error)
            if best.tolerance <= _AIM:
                return best
    if best.tolerance <= _MOST_ERROR:
        return best
    shown = ", ".join(f"{x.interval:.10g}" for x in paces[:6]) + ", ..." * (len(paces) > 6)
    raise InputError(
        "horizon",
        f"the long run needs all dates to repeat, and intervals of {shown} {scenario.time_unit} "
        "take too long to",
        "make each a multiple of the next, or give a time",
    )


def _length(family: _Family) -> float:
    pace = max(family, key=lambda x: ("demand.period" in x.times, x.interval))
    return pace.interval * family[pace]


def _joined(first: _Family, second: _Family, periods: Fraction) -> _Family:
    """`periods` is the ratio of the first's period to the second's."""
    joined = {pace: count * periods.denominator for pace, count in first.items()}
    return joined | {pace: count * periods.numerator for pace, count in second.items()}


def _all_in_line(paces: list[Pace]) -> _Family:
    """The one family of all the paces, if they repeat soon; otherwise an empty one."""
    family = dict.fromkeys(paces[:1], 1)
    for pace in paces[1:]:
        if not (true := ratio(paces[0].interval, pace.interval)):
            return {}
        family = _joined(family, {pace: 1}, true * family[paces[0]])
        if family[paces[0]] > 1 and sum(family.values()) > _FEW_DATES:
            return {}
    return family


def _families(
    paces: list[Pace], ties: list[tuple[Pace, Pace]], moving: Moving, room: float
) -> list[_Family]:
    """With periods within `room`. The first is that of a seasonal demand, or else the longest."""
    family_of = {pace: {pace: 1} for pace in paces}
    for a, b in ties:
        first = family_of[a]
        second = family_of[b]
        if first is not second and (true := moving.ratios[a, b]):
            joined = _joined(first, second, true * first[a] / second[b])
            if _length(joined) <= max(room, 1.001 * _length(first), 1.001 * _length(second)):
                family_of |= dict.fromkeys(joined, joined)
    families = {id(family): family for family in family_of.values()}.values()
    return sorted(
        families, key=lambda x: (all("demand.period" not in p.times for p in x), -_length(x))
    )


def _closest(families: list[_Family], longest: float) -> Iterator[tuple[float, _Family]]:
    """Lengths up to `longest`, with how often each pace comes, that move the families least.

    The first family stays put. Each other repeats a number of times that has no factor in common
    with the counts before it, so that no new ties arise.
    """
    first, *others = families
    most = int(longest / _length(first))
    if not others:
        yield from [(_length(first), first)] if most else []
        return
    found = []
    for repeats in range(most, max(most // 2, most - _LENGTHS_TRIED), -1):
        length = repeats * _length(first)
        counts = {pace: count * repeats for pace, count in first.items()}
        moved = 0.0
        for family in others:
            wanted = length / _length(family)
            times = _nearest_coprime(wanted, math.lcm(*counts.values()))
            counts |= {pace: count * times for pace, count in family.items()}
            moved = max(moved, abs(times / wanted - 1))
        # Rounded, so that the choice does not hang on the last bits that a time unit leaves.
        found.append((round(moved, 10), length, counts))
    for _, length, counts in sorted(found, key=lambda x: x[:2])[:_LENGTHS_JUDGED]:
        yield length, counts


def _nearest_coprime(wanted: float, other: int) -> int:
    below = max(math.floor(wanted), 1)
    above = below + 1
    while math.gcd(below, other) > 1:
        below -= 1
    while math.gcd(above, other) > 1:
        above += 1
    return below if wanted - below <= above - wanted + 1e-6 else above


def _settings(counts: _Family, length: float) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for pace, count in counts.items():
        factor = length / count / pace.interval
        if abs(factor - 1) > SAME_INSTANT / 10:
            settings |= pace.stretched(factor)
    return settings


def start_of_pattern(scenario: Scenario) -> float:
    """The time from which dates, demands and the load follow their period, which may be 0."""
    starts = [0.0]
    for table in (x for part in scenario.components.values() for x in part.inspection):
        starts += [phase.until or 0.0 for phase in table.phases or ()]
        if table.first and table.first != table.interval:
            starts.append(table.first)
    starts += [law.times[-1] for law in stepwise(scenario).values() if not law.period]
    return max(starts)
