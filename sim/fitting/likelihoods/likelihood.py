"""The laws that can be fitted, the peak of a likelihood, and the profile intervals around it."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import stats

from sim.fitting.likelihoods.maximising import Maximum, maximise
from sim.fitting.likelihoods.terms import LikelihoodTerms
from sim.scenario.laws import ALL_LAWS
from sim.scenario.laws.family import Array, Family

FAMILIES = {law.family.name: law.family for law in ALL_LAWS if law.family}
EXPONENTIAL = FAMILIES["exponential"]
WEIBULL = FAMILIES["weibull"]


class NoEstimate(Exception):
    """The likelihood has no peak that can be reported. The message is the reason."""


class Likelihood:
    """A family's likelihood, maximised over the parameters that are not fixed."""

    def __init__(
        self, family: Family, terms: LikelihoodTerms, fixed: Mapping[str, float], starts: Array
    ) -> None:
        self.family, self.terms, self.fixed = family, terms, dict(fixed)
        self.surface = partial(terms.log_likelihood, family)
        self.limits = np.array([parameter.limits for parameter in family.parameters]).T
        self.free = np.array(
            [i for i, parameter in enumerate(family.parameters) if parameter.name not in fixed], int
        )
        # Every point met on the way. Those high enough are proof of how far an interval reaches.
        self.visited: list[tuple[float, Array]] = []
        self._starts = np.unique(self.with_fixed(starts), axis=0)
        for start in self._starts:
            self._visit(start, self.free, None, 1e-4 if len(starts) > 1 else 1e-9)
        self._settle()

    def with_fixed(self, points: Array) -> Array:
        points = np.clip(points, *self.limits)
        for i, parameter in enumerate(self.family.parameters):
            if parameter.name in self.fixed:
                value = self.fixed[parameter.name]
                points[:, i] = parameter.coordinate(value, self.terms.reference)
        return points

    @np.errstate(all="ignore")
    def hazard(self, ages: Array, points: Array) -> Array:
        """The cumulative hazard at `ages`, in a row for each point."""
        x = np.log(ages / self.terms.reference)
        return self.family.cumulative_hazard(x, *points.T[:, :, None])

    def note(self, points: Array) -> None:
        """Take account of far points that a search from the peak might never reach."""
        points = self.with_fixed(points)
        self.visited += zip(self.surface(points), points, strict=True)

    def _visit(self, start: Array, free: Array, guide: Array | None, tolerance: float) -> Maximum:
        maximum = maximise(self.surface, start, free, self.limits, guide, tolerance)
        self.visited.append((maximum.log_likelihood, maximum.point))
        return maximum

    def _settle(self) -> None:
        _, start = max(self.visited, key=lambda visit: visit[0])
        self.peak = self._visit(start, self.free, None, 1e-10)
        curvature, axes = np.linalg.eigh(self.peak.information)
        # Maps unit normal vectors to displacements of the free coordinates.
        self.spread = axes / np.sqrt(np.maximum(curvature, 1e-6))

    def holding(self, start: Array, held: list[int]) -> Maximum:
        """The highest point with the coordinates `held` as they are in `start`."""
        rest = ~np.isin(self.free, held)
        guide = self.peak.information[np.ix_(rest, rest)]
        return maximise(self.surface, start, self.free[rest], self.limits, guide, 1e-5)

    def check(self) -> None:
        """Raise NoEstimate unless the likelihood falls away on every side of the peak."""
        if not np.isfinite(self.peak.log_likelihood):
            raise NoEstimate("the records are impossible under every value tried")
        runaways = []
        for i, error in zip(self.free, np.linalg.norm(self.spread, axis=1), strict=True):
            sides = [side for side in (-1, 1) if self._is_level(i, side, error)]
            parameter = self.family.parameters[i]
            floor = {"above_one": "1", "log_time": "minus infinity"}.get(parameter.kind, "0")
            if len(sides) == 2 and abs(self.peak.point[i]) <= 5:
                runaways.append(f"{parameter.name} takes any of many values")
            elif sides:
                rising = sides == [1] or (len(sides) == 2 and self.peak.point[i] > 0)
                way = "grows without limit" if rising else f"falls to {floor}"
                runaways.append(f"{parameter.name} {way}")
        if runaways:
            raise NoEstimate(f"the likelihood is highest as {' and '.join(runaways)}")
        if not self.peak.converged or (np.linalg.eigvalsh(self.peak.information) <= 0).any():
            raise NoEstimate("the search for the highest likelihood did not converge")

    def _is_level(self, i: int, side: int, error: float) -> bool:
        start = self.peak.point.copy()
        if start[i] == self.limits[(side + 1) // 2, i]:
            return True
        if error < 3:
            return False
        start += side * self._ridge(i)
        return self.holding(start, [i]).log_likelihood > self.peak.log_likelihood - 1e-4

    def _ridge(self, i: int) -> Array:
        """How the best point moves with coordinate `i`, near the peak."""
        row = self.spread[self.free == i][0]
        direction = np.zeros(len(self.peak.point))
        direction[self.free] = self.spread @ row / (row @ row)
        return direction

    def intervals(self, confidence: float) -> Array:
        """The bounds, after moving the peak to any higher point that a profile comes upon."""
        for _ in range(5):
            self.check()
            bounds = self.bounds(confidence)
            if max(visit[0] for visit in self.visited) < self.peak.log_likelihood + 1e-4:
                return bounds
            self._settle()
        raise NoEstimate("the likelihood has many peaks, and the highest was not found")

    def bounds(self, confidence: float) -> Array:
        """Rows of low and high coordinates; infinite where the records set no bound."""
        depth = float(stats.norm.isf((1 - confidence) / 2))
        bounds = np.array([self.peak.point, self.peak.point])
        for _ in range(3):  # one parameter's profile can show that another's goes further
            for i in self.free:
                for end, side in enumerate((-1, 1)):
                    log_likelihood, point = self._furthest(i, side, depth)
                    if side * (point[i] - bounds[end, i]) >= 0:
                        bounds[end, i] = self._bound(i, side, depth, log_likelihood, point)
                        self._seek_other_ridges(i, bounds[end, i])
        return bounds

    def _seek_other_ridges(self, i: int, bound: float) -> None:
        """Where there may be several peaks, search afresh with coordinate `i` at its bound."""
        if len(self._starts) > 1 and math.isfinite(bound):
            for start in self._starts.copy():
                start[i] = bound
                self._visit(start, self.free[self.free != i], None, 1e-2)

    def profile(self, grid: Array, held: list[int]) -> Array:
        """The highest value at each row's `held` coordinates, working outwards from the peak."""
        if len(held) == len(self.free):
            return self.surface(grid)
        places = (grid[:, held] - self.peak.point[held]) / np.ptp(grid[:, held], axis=0)
        order = np.argsort(np.linalg.norm(places, axis=1))
        points, log_likelihoods = grid.copy(), np.empty(len(grid))
        for done, row in enumerate(order):
            distances = np.linalg.norm(places[order[:done]] - places[row], axis=1)
            starts = points[np.r_[row, order[np.argsort(distances)[:4]]]]
            starts[:, held] = grid[row, held]
            points[row], log_likelihoods[row], *_ = self.holding(
                starts[self.surface(starts).argmax()], held
            )
        return log_likelihoods

    def _depth(self, log_likelihood: float) -> float:
        return math.sqrt(2 * max(self.peak.log_likelihood - log_likelihood, 0))

    def inside(self, depth: float) -> list[tuple[float, Array]]:
        """The visited points whose root deviance is clearly below `depth`."""
        return [visit for visit in self.visited if self._depth(visit[0]) < 0.99 * depth]

    def _furthest(self, i: int, side: int, depth: float) -> tuple[float, Array]:
        return max(self.inside(depth), key=lambda visit: side * visit[1][i])

    def _bound(self, i: int, side: int, depth: float, log_likelihood: float, point: Array) -> float:
        """Follow the ridge from a point inside the interval until the root deviance is `depth`."""
        limit = self.limits[(side + 1) // 2, i]
        direction, reached = self._ridge(i), self._depth(log_likelihood)
        step = min((depth - reached) * float(np.linalg.norm(self.spread[self.free == i])), 1.0)
        for _ in range(200):
            step = min(step, abs(limit - point[i]))
            if step < 1e-12:
                break
            starts = np.array([point + side * step * direction, point])
            starts[1, i] = starts[0, i]
            if step > 0.1:
                starts = starts[np.argsort(-self.surface(starts), kind="stable")]
            found = self.holding(starts[0], [i])
            self.visited.append((found.log_likelihood, found.point))
            level = self._depth(found.log_likelihood)
            rise = level - reached
            if abs(level - depth) < 2e-4 * depth and rise > 0:
                exact = point[i] + side * step * (depth - reached) / rise
                return side * math.inf if found.at_bound else exact
            if level > depth:
                step *= max((depth - reached) / rise, 0.1)
                continue
            direction = (found.point - point) / (side * step)
            point, reached = found.point, level
            step *= min((depth - level) / rise, 2.0) if rise > 0 else 2.0
        else:
            return side * math.inf  # never claim a bound that was not found
        return side * math.inf if abs(limit - point[i]) < 1e-9 else float(point[i])
