"""The searches: for the cheapest candidate within the limits, and for the edge of a limit.

`minimise` refines some starting points in rounds, with ever more replications of ever fewer
candidates. The cheapest policy often lies on a limit, where a step along any one axis either costs
more or is too risky. So it is nested: a `line` fixes every key but the main one, each line is
searched for its own best point, and lines are compared by those.

A system has too many keys for that, but each adds nearly its own part to the cost and the risk. So
each key is moved alone, and the sums of those changes say which moves to try together.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sim.running.budget import GROWTH, Purpose
from sim.studies.core.options import evenly_spread
from sim.studies.core.space import Space, moved
from sim.studies.core.trials import Point, Trial, Trials

T = TypeVar("T")

NEAR = 0.01
"""A cost within this fraction of the best is as good as the best."""

MARGIN = 2.0
"""Half-widths that a search leaves inside a limit, so that a fresh run all but surely confirms."""

_SIDES = (-1, 1)
_MOST_STEPS = 60
_MOST_TRADES, _FAR_TRADES = 4, 2  # in one round, and of those in the first
_FRONT, _PROMISING = 400, 6  # combinations of moves that are kept, and that are tried
_VALLEY_SIDE = 0.15
_TIE = 0.003  # costs known to this fraction are not worth telling apart
_TIE_ROUNDS = 2
_FINE_ENOUGH = 0.02  # the gap between neighbours on the main axis; the others stop at twice this


def bisect(
    inside: Callable[[T], bool], good: T, bad: T, between: Callable[[T, T], T | None]
) -> tuple[T, T]:
    """Close in on the edge between `good` and `bad`, until `between` has no point to try."""
    while (middle := between(good, bad)) is not None:
        good, bad = (middle, bad) if inside(middle) else (good, middle)
    return good, bad


class _Round(NamedTuple):
    lines: int
    """How many of the best lines are searched, and carried into the next round."""
    kept: int
    """How many of the best points are carried too."""
    step: float
    """The first step away from a point that has no neighbour."""
    gain: float
    """The fraction of the cost that is worth creeping closer to a limit for."""


_ROUNDS = (
    _Round(lines=4, kept=16, step=0.06, gain=0.004),
    _Round(lines=2, kept=8, step=0.03, gain=0.002),
    _Round(lines=1, kept=3, step=0.015, gain=0.001),
    _Round(lines=1, kept=0, step=0.003, gain=0.0005),
)


class _Merit(NamedTuple):
    violation: float
    cost: float


_INVALID = _Merit(math.inf, math.inf)


class _Search:
    """One round: all its candidates have the same replications, so they compare in pairs."""

    def __init__(self, space: Space, trials: Trials, sizes: Sequence[int], number: int) -> None:
        self._space, self._trials, self._size = space, trials, sizes[number]
        self._first = number == 0
        self._round, self._last = _ROUNDS[number - len(sizes)], number == len(sizes) - 1
        # The margin is for the half-width that the last round will have.
        self._margin = MARGIN * math.sqrt(self._size / sizes[-1])
        self.tried: dict[Point, Trial] = {}
        self._merits: dict[Point, _Merit] = {}
        self._lines: dict[Point, list[Point]] = {}
        self._searched: set[Point] = set()

    def attempt(self, points: Iterable[Point]) -> bool:
        """Try those points that are new, and say whether any was."""
        new = [point for point in dict.fromkeys(points) if point not in self._merits]
        self.tried |= {trial.point: trial for trial in self._trials.run(new, self._size)}
        for point in new:
            self._merits[point] = self._merit(point, self._margin)
            self._lines.setdefault(self._line(point), []).append(point)
        return bool(new)

    def _merit(self, point: Point, margin: float) -> _Merit:
        if (trial := self.tried.get(point)) is None:
            return _INVALID
        return _Merit(trial.violation(self._trials.limits, margin), trial.cost)

    def _line(self, point: Point) -> Point:
        return moved(point, self._space.main, None)

    def _ranked(self, points: Iterable[Point]) -> list[Point]:
        valid = (point for point in points if self._merits[point] != _INVALID)
        return sorted(valid, key=self._merits.__getitem__)

    def _best_on(self, line: Point) -> Point:
        return min(self._lines[line], key=self._merits.__getitem__)

    def leaders(self) -> list[Point]:
        """The best point of each of the best lines."""
        return self._ranked(map(self._best_on, self._lines))[: self._round.lines]

    def refine(self) -> None:
        """Search the best lines and those beside them. The last round only polishes the best."""
        if not self._last:
            if self._space.wide:
                self._trade()
            else:
                self._cross_lines()
        pieces = 1 if self._last else self._round.lines + 1
        self._line_search([self._line(self.leaders()[0])], pieces)

    def _cross_lines(self) -> None:
        for _ in range(_MOST_STEPS):
            leaders = self.leaders()
            starts = [*leaders, *self._across(leaders[0])]
            lines = [line for line in map(self._line, starts) if line not in self._searched]
            if not lines:
                break
            self.attempt(starts)
            self._line_search(lines, pieces=1)

    def _trade(self) -> None:
        """Spend risk where it saves most, and buy it back where that is cheapest."""
        for trade in range(_MOST_TRADES):
            centre = self.leaders()[0]
            far = self._first and trade < _FAR_TRADES
            moves = [self._moves(index, centre, far=far) for index in range(len(centre))]
            self.attempt(point for along in moves for point in along)
            self.attempt(self._combined(centre, moves))
            if self.leaders()[0] == centre:
                break

    def _moves(self, index: int, centre: Point, *, far: bool) -> list[Point]:
        """The centre with one key changed: a little, or if `far` to anywhere on its axis."""
        axis, span = self._space.axes[index], self._space.span(index, centre)
        places = [axis.beyond(centre[index], side, 4 * self._round.step, span) for side in _SIDES]
        places += self._space.marks(index) if far or not axis.numeric else []
        return [moved(centre, index, x) for x in dict.fromkeys(places) if x is not None]

    def _combined(self, centre: Point, moves: Sequence[Sequence[Point]]) -> list[Point]:
        """The best combinations of moves if their effects add up, and a few just past a limit."""

        def effects(point: Point) -> np.ndarray:
            trial = self.tried[point]
            return np.array([trial.cost, *trial.excesses(self._trials.limits, self._margin)])

        def worst(sums: np.ndarray) -> float:
            return max(sums[1:], default=0.0)

        base = effects(centre)
        front = [(centre, base)]
        for index, along in enumerate(moves):
            steps = [(x[index], effects(x) - base) for x in along if x in self.tried]
            front += [(moved(p, index, x), sums + step) for p, sums in front for x, step in steps]
            kept, least = [], math.inf
            for point, sums in sorted(front, key=lambda pair: pair[1][0]):
                if worst(sums) < least:  # safer than all that are cheaper
                    kept.append((point, sums))
                    least = worst(sums)
            front = evenly_spread(kept or [(centre, base)], _FRONT)
        inside = next((k for k, (_, x) in enumerate(front) if worst(x) <= 0), len(front) - 1)
        start = max(inside - _PROMISING // 2, 0)
        return [point for point, _ in front[start : start + _PROMISING]]

    def survivors(self) -> list[Point]:
        """The best points, and the cheapest that more replications may yet show to be safe."""
        count, ranked = self._round.kept, self._ranked(self._merits)
        hopeful = sorted(ranked, key=lambda point: self._merit(point, -1.0))
        return [*self.leaders(), *ranked[:count], *hopeful[: count // 2]]

    def _line_search(self, lines: list[Point], pieces: int) -> None:
        for _ in range(_MOST_STEPS):
            if not self.attempt([point for line in lines for point in self._along(line, pieces)]):
                break
        self._searched.update(lines)

    def _along(self, line: Point, pieces: int) -> list[Point]:
        """What to try next around the best point on each of a line's best smooth pieces."""
        main, ranked = self._space.main, self._ranked(self._lines[line])
        centres: dict[int | None, Point] = {}
        for point in ranked:
            merit, best = self._merits[point], self._merits[ranked[0]]
            if len(centres) == pieces or merit > (best.violation, best.cost * (1 + 2 * NEAR)):
                break
            centres.setdefault(self._space.tasks(main, point), point)
        row = {point[main]: self._merits[point] for point in self._lines[line]}
        steps = [self._next(main, c, row, side) for c in centres.values() for side in _SIDES]
        steps += [self._to_limit(centre, row, side) for centre in ranked[:1] for side in _SIDES]
        return [moved(line, main, x) for x in steps if x is not None]

    def _to_limit(self, centre: Point, row: Mapping[Any, _Merit], side: int) -> Any:
        """Past safe neighbours that are no cheaper, a cheap point may lie just inside a limit."""
        main = self._space.main
        axis, x = self._space.axes[main], centre[main]
        worth = row[x].cost * (1 - self._round.gain)
        while not row[x].violation and (other := _neighbour(row, x, side)) is not None:
            if row[other].violation and row[other].cost < worth and axis.gap(x, other) > NEAR:
                return axis.between(x, other, self._space.span(main, centre))
            x = other
        return None

    def _across(self, centre: Point) -> list[Point]:
        """A point on each line that is to be searched next, beside the centre's."""
        line = self._line(centre)
        if line not in self._searched:
            return []
        starts = []
        for index in range(len(line)):
            if index == self._space.main:
                continue
            beside = [other for other in self._lines if moved(other, index, line[index]) == line]
            row = {other[index]: self._merits[self._best_on(other)] for other in beside}
            for side in _SIDES:
                x = _neighbour(row, centre[index], side)
                if x is None or moved(line, index, x) in self._searched:
                    x = self._next(index, centre, row, side)
                if x is not None:
                    starts.append(moved(centre, index, x))
        return starts

    def _next(self, index: int, centre: Point, row: Mapping[Any, _Merit], side: int) -> Any:
        """The coordinate to try on one side of the centre, or None if that side is done."""
        axis, span, x = self._space.axes[index], self._space.span(index, centre), centre[index]
        other = _neighbour(row, x, side)
        if other is None:
            inner = _neighbour(row, x, -side)
            stride = 0.0 if inner is None else 2 * axis.gap(x, inner)
            return axis.beyond(x, side, max(stride, self._round.step), span)
        fine = _FINE_ENOUGH * (1 if index == self._space.main else 2)
        gap, here, there = axis.gap(x, other), row[x], row[other]
        if there == _INVALID:
            fine /= 10
        elif there.violation and not here.violation:
            fine = 0.0 if there.cost < here.cost * (1 - self._round.gain) else fine
        return axis.between(x, other, span) if gap > fine or axis.values else None


def _neighbour(row: Iterable[Any], x: Any, side: int) -> Any:
    return min((y for y in row if side * (y - x) > 0), key=lambda y: abs(y - x), default=None)


def minimise(
    space: Space,
    trials: Trials,
    points: Iterable[Point],
    sizes: Sequence[int],
    rounds: int | None = None,
) -> list[Trial]:
    """Run a round at each size, or the first few. Gives the last one's trials, its leader first."""
    for number in range(rounds or len(sizes)):
        current = _Search(space, trials, sizes, number)
        current.attempt(points)
        current.refine()
        points = current.survivors()
    leader = current.tried.pop(current.leaders()[0])
    return [leader, *current.tried.values()]


def smoothed(space: Space, trials: Trials, leader: Trial) -> Trial | None:
    """The bottom of a smooth valley inside the limits, if the leader lies in one.

    Noise moves the lowest estimate about the flat floor of a valley, but hardly moves the vertex
    of a parabola through its sides.
    """
    axis, x, size = space.axes[space.main], leader.point[space.main], leader.replications
    if axis.whole or space.span(space.main, leader.point):
        return None
    sides = [axis.beyond(x, side, _VALLEY_SIDE, None) for side in _SIDES]
    if None in sides:
        return None
    three = [leader, *trials.run([moved(leader.point, space.main, y) for y in sides], size)]
    if len(three) < 3 or any(trial.violation(trials.limits, MARGIN) for trial in three):
        return None
    places = [-axis.gap(x, sides[0]), axis.gap(x, sides[1])]
    bend, slope, _ = np.polyfit([0.0, *places], [trial.cost for trial in three], 2)
    if not bend > 0 or not places[0] < (shift := -slope / (2 * bend)) < places[1]:
        return None
    vertex = axis.beyond(x, 1 if shift > 0 else -1, abs(shift), None)
    for trial in trials.run([moved(leader.point, space.main, vertex)], size):
        noise = leader.estimates["cost_rate"].stderr
        if trial.cost <= leader.cost + noise and not trial.violation(trials.limits, 2 * MARGIN):
            return trial
    return None


def shortlist(trials: Trials, finalists: Sequence[Trial]) -> list[Point]:
    """The cheapest candidates that lie four, two and one half-widths inside the limits.

    If none lies even one inside, it is the least risky candidate.
    """

    def cheapest(among: Iterable[Trial], margin: float) -> Trial | None:
        inside = (trial for trial in among if not trial.violation(trials.limits, margin))
        return min(inside, key=lambda trial: trial.cost, default=None)

    far_inside = cheapest(finalists, 2 * MARGIN) or cheapest(trials.latest(), 2 * MARGIN)
    chain = [trial for trial in (far_inside, cheapest(finalists, MARGIN)) if trial]
    just_inside = cheapest(finalists, 1.0)
    if just_inside and (not chain or just_inside.cost < chain[-1].cost * (1 - _ROUNDS[-2].gain)):
        chain.append(just_inside)
    least_risky = min(finalists, key=lambda trial: trial.violation(trials.limits, MARGIN))
    return list(dict.fromkeys(trial.point for trial in chain or [least_risky]))


def near_best(space: Space, trials: Trials, best: Point, size: int) -> dict[str, tuple[Any, Any]]:
    """For each numeric key alone, the furthest values that are safe and cost little more."""
    (base,) = trials.run([best], size)

    def good(trial: Trial) -> bool:
        # In a run this short the winner itself may be undecided, so being no riskier counts too.
        return trial.cost <= base.cost * (1 + NEAR) and all(
            limit.status(trial.estimates) == "met"
            or limit.excess(trial.estimates[limit.metric].mean)
            < limit.excess(base.estimates[limit.metric].mean)
            for limit in trial.limits
        )

    def furthest(index: int, end: Any) -> Any:
        axis, span = space.axes[index], space.span(index, best)

        def inside(x: Any) -> bool:
            return any(map(good, trials.run([moved(best, index, x)], size)))

        def between(a: Any, b: Any) -> Any:
            close = not axis.values and axis.gap(a, b) < NEAR / 2
            return None if close else axis.between(a, b, span)

        return axis.value(end if inside(end) else bisect(inside, best[index], end, between)[0])

    return {
        axis.key: (furthest(index, axis.low), furthest(index, axis.high))
        for index, axis in enumerate(space.axes)
        if axis.numeric
    }


def cheapest_first(
    trials: Trials, points: Sequence[Point], size: int, purpose: Purpose
) -> Iterator[Trial]:
    """Those of a few listed points that are shown to meet the limits; of equals, the last listed.

    A point too close to a limit is run larger only when its turn comes, as far as `purpose` allows.
    """
    found = {trial.point: trial for trial in trials.run(points[::-1], size)}
    for _ in range(_TIE_ROUNDS):
        rivals = _too_close_in_cost(found.values())
        if not rivals or trials.batch.replications:
            break
        size *= GROWTH
        found |= {trial.point: trial for trial in trials.run(rivals, size)}
    for trial in sorted(found.values(), key=lambda trial: trial.cost):
        decided = trials.decide(trial.point, trial.replications, purpose)
        if decided.status == "met":
            yield decided


def _too_close_in_cost(tried: Collection[Trial]) -> list[Point]:
    """The points that may each be the cheapest within the limits, if noise is what hides which."""
    costs = {x.point: x.estimates["cost_rate"] for x in tried if x.status != "broken"}
    to_beat = min((costs[x.point].high for x in tried if x.status == "met"), default=math.inf)
    rivals = [point for point, cost in costs.items() if cost.low <= to_beat]
    noisy = any(costs[point].stderr > _TIE * costs[point].mean for point in rivals)
    return rivals if noisy and len(rivals) > 1 else []
