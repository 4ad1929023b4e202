"""Quadrature, collocation and the convergence check that every solver shares."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Array = NDArray[np.float64]
Index = NDArray[np.intp]

# Even and odd in turn: two even rules would agree on any sharp step near the middle of a span.
ORDERS = (24, 35, 54, 81, 120, 181)
TOLERANCE = 1e-7
_CROWDING = 4  # nodes approach each end of a span like x ** 4


class SolverError(ValueError):
    """The input is valid, but the solver cannot reach its accuracy in reasonable work."""


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=float)


def _crowd(x: Array) -> tuple[Array, Array]:
    """The incomplete beta function I_x(4, 4) and its slope."""
    return x**4 * (35 + x * (-84 + x * (70 - 20 * x))), 140 * (x * (1 - x)) ** 3


@cache
def _gauss(order: int) -> tuple[Array, Array]:
    x, weights = special.roots_legendre(order)
    return (x + 1) / 2, weights / 2


class Rule:
    """Gauss nodes on (0, 1), crowded at both ends.

    Crowding resolves both t ** shape at a renewal and the thin layer in which a huge hazard acts.
    """

    def __init__(self, order: int) -> None:
        self._x, self._gauss_weights = _gauss(order)
        _, self._slope = _crowd(self._x)
        self.nodes: Array = special.betainc(_CROWDING, _CROWDING, self._x)
        self.rest = self.nodes[::-1]  # 1 - nodes, without cancellation
        self.weights = self._gauss_weights * self._slope

    def _lagrange(self, x: Array) -> Array:
        signs = (-1.0) ** np.arange(self._x.size)
        gaps = x[..., None] - self._x
        gaps[gaps == 0] = 1e-200
        terms = signs * np.sqrt(self._x * (1 - self._x) * self._gauss_weights) / gaps
        return terms / terms.sum(axis=-1, keepdims=True)

    def interpolation(self, points: Array) -> Array:
        """Weights, on a new last axis, that carry values at the nodes to `points`."""
        return self._lagrange(special.betaincinv(_CROWDING, _CROWDING, np.clip(points, 0, 1)))

    @cached_property
    def running(self) -> Array:
        """The matrix that integrates from 0 to each node."""
        rows = [x * self._gauss_weights @ self._lagrange(x * self._x) for x in self._x]
        return np.array(rows) * self._slope

    @cached_property
    def nested(self) -> Array:
        """Interpolation to a copy of the rule shrunk onto (0, node), for each node."""
        return self.interpolation(np.outer(self.nodes, self.nodes))

    def relax(self, start: Array, source: Array, rate: Array) -> tuple[Array, Array]:
        """Solve y' = source - rate * y, row by row; return y at the nodes and at 1."""
        matrix = np.eye(self.nodes.size) + self.running * rate[..., None, :]
        known = start[..., None] + source @ self.running.T
        if rate.ndim == 1:
            values = np.linalg.solve(matrix, known.T).T
        else:
            values = np.linalg.solve(matrix, known[..., None])[..., 0]
        return floats(values), values @ self._lagrange(np.ones(1))[0]


def refuse_undefined(*values: ArrayLike) -> None:
    if not all(np.isfinite(value).all() for value in values):
        raise SolverError("a hazard is infinite or undefined within the horizon")


def check_tolerance(tolerance: float) -> None:
    if not 1e-12 <= tolerance <= 1e-2:
        raise ValueError(f"tolerance must be from 1e-12 to 1e-2, not {tolerance}")


def discounted_length(length: ArrayLike, rate: float) -> Array:
    """The present value of paying 1 per unit of time for this long."""
    return floats(length) * special.exprel(-rate * floats(length))


def converge(
    solve: Callable[[Rule], dict[str, Any]], tolerance: float, orders: Iterable[int] = ORDERS
) -> dict[str, Any]:
    """Solve on finer and finer rules until two in a row agree on every number."""
    check_tolerance(tolerance)
    coarse = None
    for order in orders:
        with np.errstate(all="ignore"):
            fine = solve(_rule(order))
        refuse_undefined(*fine.values())
        if coarse and all(_agree(coarse[key], fine[key], tolerance) for key in fine):
            return fine
        coarse = fine
    raise SolverError(f"cannot reach a relative accuracy of {tolerance:g} for these laws")


_rule = cache(Rule)


def _agree(coarse: Array, fine: Array, tolerance: float) -> bool:
    size = np.abs(fine)
    return bool(np.all(np.abs(coarse - fine) <= tolerance * size + 1e-13 * size.max(initial=0)))


def integrate(function: Callable[[Array, Index], Array], edges: Array) -> Array:
    """Integrate over each row of `edges`, piece by piece, to about 1e-10 relative.

    `function(t, row)` takes a matrix of points and a column that names their rows. Pieces are
    halved where needed, all rows at once.
    """
    count = len(edges)
    widths = np.diff(edges, axis=1)
    row, piece = np.nonzero(widths > 0)
    start, width = edges[row, piece], widths[row, piece]
    nodes, weights = _gauss(16)

    def panels(which: Index, left: Array, size: float) -> Array:
        fraction, slope = _crowd(left[:, None] + size * nodes)
        span = width[which, None]
        with np.errstate(all="ignore"):
            values = function(start[which, None] + span * np.minimum(fraction, 1), row[which, None])
        return size * (values * slope * span) @ weights

    total = np.zeros(count)
    which, left, size = np.arange(row.size), np.zeros(row.size), 1.0
    whole = panels(which, left, size)
    while which.size:
        if size < 1e-14 or which.size > 1_000_000 or not np.isfinite(whole).all():
            raise SolverError("an integral does not converge")
        size /= 2
        which, left = np.repeat(which, 2), np.column_stack([left, left + size]).ravel()
        halves = panels(which, left, size)
        pairs, owner = halves[::2] + halves[1::2], row[which[::2]]
        scale = np.abs(total + np.bincount(owner, pairs, count))
        done = np.abs(pairs - whole) <= 1e-11 * scale[owner] + 1e-300
        total += np.bincount(owner[done], pairs[done], count)
        again = np.repeat(~done, 2)
        which, left, whole = which[again], left[again], halves[again]
    return total


def cut(low: Array, high: Array, points: Array) -> Array:
    """Edges for `integrate`: a row from each `low` to its `high`, cut at the points between."""
    if low.size * points.shape[-1] > 20_000_000:
        raise SolverError("the laws have too many pieces within the horizon")
    low, high = low[:, None], high[:, None]
    return np.sort(np.hstack([low, np.clip(points, low, high), high]), axis=1)
