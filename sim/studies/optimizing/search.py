"""A coarse grid, then rounds of refinement with ever more replications of ever fewer candidates.

The cheapest policy often lies on a limit, where a step along any one axis is either dearer or too
risky. So the search is nested: a `line` fixes every key but the main one, each line is searched for
its own best point, and lines are compared by those.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sim.studies.optimizing.space import Space, moved
from sim.studies.trials import MARGIN, Point, Trial, Trials

NEAR = 0.01
"""A cost within this share of the best is as good as the best."""

_FRESH_SECONDS = 0.6  # of one core; a whole search takes some ten times as long
_MORE = 2.5  # times as long, where noise would otherwise keep the winner far inside a limit
_SIDES = (-1, 1)
_MOST_STEPS = 60
_FINE_ENOUGH = 0.02  # the gap between neighbours on the main axis; the others stop at twice this


class _Round(NamedTuple):
    lines: int
    """How many of the best lines are searched, and carried into the next round."""
    kept: int
    """How many of the best points are carried too."""
    step: float
    """The first step away from a point that has no neighbour."""
    gain: float
    """The share of the cost that is worth creeping closer to a limit for."""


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

    def __init__(self, space: Space, trials: Trials, sizes: list[int], number: int) -> None:
        self._space, self._trials, self._size = space, trials, sizes[number]
        self._round, self._last = _ROUNDS[number], number == len(sizes) - 1
        # The margin is for the half-width that the last round will have.
        self._margin = MARGIN * math.sqrt(self._size / sizes[-1])
        self._merits: dict[Point, _Merit] = {}
        self._lines: dict[Point, list[Point]] = {}
        self._settled: set[Point] = set()

    def attempt(self, points: Iterable[Point]) -> bool:
        """Try those points that are new, and say whether any was."""
        new = [point for point in dict.fromkeys(points) if point not in self._merits]
        done = self._trials.run(new, self._size)
        for point in new:
            self._merits[point] = self._merit(done[point], self._margin)
            self._lines.setdefault(self._line(point), []).append(point)
        return bool(new)

    def _merit(self, trial: Trial | None, margin: float) -> _Merit:
        if trial is None:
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
        for _ in range(0 if self._last else _MOST_STEPS):
            leaders = self.leaders()
            starts = [*leaders, *self._across(leaders[0])]
            lines = [line for line in map(self._line, starts) if line not in self._settled]
            if not lines:
                break
            self.attempt(starts)
            self._settle(lines, teeth=1)
        self._settle(
            [self._line(self.leaders()[0])], teeth=1 if self._last else self._round.lines + 1
        )

    def survivors(self) -> list[Point]:
        """The best points, and the cheapest that more replications may yet show to be safe."""
        count, done = self._round.kept, self._trials.run((), self._size)
        ranked = self._ranked(self._merits)
        hopeful = sorted(ranked, key=lambda point: self._merit(done[point], -1.0))
        return [*self.leaders(), *ranked[:count], *hopeful[: count // 2]]

    def _settle(self, lines: list[Point], teeth: int) -> None:
        for _ in range(_MOST_STEPS):
            if not self.attempt([point for line in lines for point in self._along(line, teeth)]):
                break
        self._settled.update(lines)

    def _along(self, line: Point, teeth: int) -> list[Point]:
        """What to try next around the best point on each of a line's best teeth."""
        main, ranked = self._space.main, self._ranked(self._lines[line])
        centres: dict[int | None, Point] = {}
        for point in ranked:
            merit, best = self._merits[point], self._merits[ranked[0]]
            if len(centres) == teeth or merit > (best.violation, best.cost * (1 + 2 * NEAR)):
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
        line, starts = self._line(centre), []
        for index in range(len(line)) if line in self._settled else ():
            if index == self._space.main:
                continue
            beside = [other for other in self._lines if moved(other, index, line[index]) == line]
            row = {other[index]: self._merits[self._best_on(other)] for other in beside}
            for side in _SIDES:
                x = _neighbour(row, centre[index], side)
                if x is None or moved(line, index, x) in self._settled:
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


def search(space: Space, trials: Trials, grid: list[Point]) -> tuple[list[int], int]:
    """Fill `trials`. Gives the replications of each round, and those for the fresh run."""
    sizes, fresh = trials.sizes(grid, _FRESH_SECONDS)
    scout = _Search(space, trials, sizes, 0)
    scout.attempt(grid)
    if trials.split_if_rare(scout.leaders()[0]):
        sizes, fresh = trials.sizes(grid, _FRESH_SECONDS)
    leader = _rounds(space, trials, grid, sizes, 2)
    if trials.batch.replications is None and leader.blurred(trials.limits, sizes[-1]):
        sizes, fresh = trials.sizes(grid, _MORE * _FRESH_SECONDS)
    _rounds(space, trials, grid, sizes, len(sizes))
    return sizes, fresh


def _rounds(
    space: Space, trials: Trials, points: list[Point], sizes: list[int], count: int
) -> Trial:
    """Run the first `count` rounds, and give the leader's trial. Nothing is simulated twice."""
    for number in range(count):
        current = _Search(space, trials, sizes, number)
        current.attempt(points)
        current.refine()
        points = current.survivors()
    leader = trials.done[sizes[count - 1]][points[0]]
    assert leader is not None
    return leader


def near_best(space: Space, trials: Trials, best: Point, size: int) -> dict[str, tuple[Any, Any]]:
    """For each numeric key alone, the furthest values that are safe and cost little more."""
    base = trials.run([best], size)[best]
    assert base is not None

    def good(point: Point) -> bool:
        trial = trials.run([point], size)[point]
        if trial is None or trial.cost > base.cost * (1 + NEAR):
            return False
        # In a run this short the winner itself may be undecided, so being no riskier counts too.
        return all(
            limit.status(trial.estimates) == "met"
            or limit.excess(trial.estimates[limit.metric].mean)
            < limit.excess(base.estimates[limit.metric].mean)
            for limit in trials.limits
        )

    def furthest(index: int, end: Any) -> Any:
        axis, span, inside = space.axes[index], space.span(index, best), best[index]
        x, outside = end, end
        while x is not None:
            if good(moved(best, index, x)):
                inside = x
            else:
                outside = x
            close = not axis.values and axis.gap(inside, outside) < NEAR / 2
            x = None if close else axis.between(inside, outside, span)
        return axis.value(inside)

    return {
        axis.key: (furthest(index, axis.low), furthest(index, axis.high))
        for index, axis in enumerate(space.axes)
        if axis.numeric
    }
