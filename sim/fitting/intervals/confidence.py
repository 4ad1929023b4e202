"""The confidence distribution of a law's parameters: bounds on any quantity, and draws.

Both roots of a `RootTable` are taken as independent and standard normal. For a complete or
failure-censored sample of a Weibull, lognormal or loglogistic law, that is Lawless's exact
conditional method, up to the error of r*.
"""

import numpy as np
from scipy import optimize, special

from sim.fitting.intervals.modified_root import RootTable
from sim.fitting.likelihoods.likelihood import Likelihood
from sim.scenario.laws.family import Array


class ConfidenceDistribution:
    """Quantities are given by their values at `points`, on a scale without ends, such as a log."""

    def __init__(self, likelihood: Likelihood, table: RootTable) -> None:
        self._table, self._limits = table, likelihood.limits
        self._best = likelihood.peak.point
        self.points = table.points.reshape(-1, len(self._best))
        between = special.ndtr((table.row_roots[1:] + table.row_roots[:-1]) / 2)
        self._row_weights = np.diff(np.r_[0, between, 1])

    def interval(self, values: Array, confidence: float) -> tuple[float, float]:
        """Equal-tailed bounds. With two parameters, `values` must be monotone along each row."""
        roots, tail = self._table.column_roots, (1 - confidence) / 2
        values = values.reshape(roots.shape)
        if len(roots) == 1:
            z = -special.ndtri(tail)
            inside = np.r_[np.interp([-z, z], roots[0], values[0]), values[np.abs(roots) < z]]
            return inside.min(), inside.max()
        return self._lower(values, tail), -self._lower(-values, tail)

    def _lower(self, values: Array, tail: float) -> float:
        roots = self._table.column_roots
        if self._row_weights @ (values[:, -1] - values[:, 0]) < 0:
            values, roots = values[:, ::-1], -roots[:, ::-1]
        rows, last = np.arange(len(values)), values.shape[1] - 1

        def excess(bound: float) -> float:
            passed = (values < bound).sum(axis=1)
            right = np.clip(passed, 1, last)
            before, after = values[rows, right - 1], values[rows, right]
            share = np.clip((bound - before) / np.maximum(after - before, 1e-100), 0, 1)
            root = (1 - share) * roots[rows, right - 1] + share * roots[rows, right]
            below = np.where(passed > last, 1, np.where(passed > 0, special.ndtr(root), 0))
            return self._row_weights @ below - tail

        return optimize.brentq(excess, values.min() - 1, values.max() + 1, xtol=1e-10, maxiter=500)

    def bounds(self, confidence: float) -> Array:
        """Rows of low and high coordinates; infinite where the records set no bound."""
        table, z = self._table, -special.ndtri((1 - confidence) / 2)
        bounds = np.array([self._best, self._best])
        i, j = table.row_coordinate, table.column_coordinate
        if i is None:
            roots, values = table.column_roots[0], table.points[0, :, j]
            bounds[:, j] = np.interp([-z, z], roots, values, -np.inf, np.inf)
        else:
            values = table.points[:, 0, i]
            bounds[:, i] = np.interp([-z, z], table.row_roots, values, -np.inf, np.inf)
            bounds[:, j] = self.interval(self.points[:, j], confidence)
            for end in np.flatnonzero(np.isinf(bounds[:, i])):  # the other runs away with it
                travel = np.median(table.points[-end, :, j]) - self._best[j]
                if abs(travel) > 5:
                    bounds[int(travel > 0), j] = np.sign(travel) * np.inf
        low, high = np.minimum(bounds[0], self._best), np.maximum(bounds[1], self._best)
        low[(low <= self._limits[0]) & (low < self._best)] = -np.inf
        high[(high >= self._limits[1]) & (high > self._best)] = np.inf
        return np.array([low, high])

    def draws(self, count: int, bounds: Array, generator: np.random.Generator) -> Array:
        """Random points, given the 95 % `bounds`.

        A spread beyond twice their reach is brought back to there: a likelihood that levels off
        would give laws too extreme to simulate.
        """
        table = self._table
        across, along = generator.standard_normal((2, count))
        place = np.interp(across, table.row_roots, np.arange(len(table.row_roots)))
        if (i := table.row_coordinate) is not None:
            spreads = table.points[:, 0, i]
            reach = np.interp(2 * bounds[:, i] - self._best[i], spreads, np.arange(len(spreads)))
            place = np.clip(place, *reach)
        points = np.zeros((count, len(self._best)))
        for row, (roots, nodes) in enumerate(zip(table.column_roots, table.points, strict=True)):
            near = np.abs(place - row) < 1
            share = 1 - np.abs(place[near] - row)
            for k, coordinates in enumerate(nodes.T):
                points[near, k] += share * np.interp(along[near], roots, coordinates)
        j = table.column_coordinate
        points[:, j] = np.clip(points[:, j], *self._limits[:, j])
        return points
