"""Maximising, within limits, a function that is evaluated at many points at once.

The search is scipy's `trust-exact`, which needs derivatives and knows no limits; both are supplied
here. A likelihood from censored records is often a long, thin ridge, so differences are taken along
the axes of its curvature, with a step to suit each.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sim.scenario.laws.family import Array

Surface = Callable[[Array], Array]

_SEARCHES = 8  # a search begins afresh from each limit that it crosses


class Maximum(NamedTuple):
    point: Array
    log_likelihood: float
    information: Array  # minus the Hessian, in the free coordinates
    converged: bool
    at_bound: bool  # whether a limit stopped the search where the surface still rose steeply


def _derivatives(
    surface: Surface, point: Array, log_likelihood: float, free: Array, information: Array
) -> tuple[Array, Array]:
    curvature, axes = np.linalg.eigh(information)
    steps = np.minimum(1e-3, 0.02 / np.sqrt(np.abs(curvature) + 1e-12))
    size = len(steps)
    pairs = list(combinations(range(size), 2))
    moves = np.zeros((size + len(pairs), len(point)))
    moves[:size, free] = (axes * steps).T
    for row, (i, j) in enumerate(pairs, size):
        moves[row] = moves[i] + moves[j]
    ahead, behind = np.split(surface(point + np.r_[moves, -moves]) - log_likelihood, 2)
    hessian = -(ahead + behind)
    second = np.diag(hessian[:size])
    for row, (i, j) in enumerate(pairs, size):
        second[i, j] = second[j, i] = (hessian[row] - hessian[i] - hessian[j]) / 2
    back = axes / steps
    if 0.02 < np.abs(second).max() < np.inf and steps.min() > 1e-11:  # the steps were too long
        sharper = (axes * np.clip(np.abs(second).max(axis=0), 4e-4, 4) / steps**2) @ axes.T
        return _derivatives(surface, point, log_likelihood, free, sharper)
    return back @ (ahead - behind)[:size] / 2, back @ second @ back.T


class _Search:
    """The surface as a loss for scipy to minimise: level beyond the limits."""

    def __init__(
        self, surface: Surface, start: Array, free: Array, limits: Array, tolerance: float
    ) -> None:
        self._surface, self._free, self._tolerance = surface, free, tolerance
        self._low, self._high = limits[:, free]
        self.point = start
        self._last: tuple[bytes, float] = (b"", 0.0)
        self.point, self.log_likelihood = self._place(start[free])
        self.information = np.eye(len(free))

    def _place(self, x: Array) -> tuple[Array, float]:
        point = self.point.copy()
        point[self._free] = np.clip(x, self._low, self._high)
        if point.tobytes() != self._last[0]:
            self._last = point.tobytes(), float(self._surface(point[None])[0])
        return point, self._last[1]

    def measure(self) -> None:
        """Take the derivatives at `point`, and the gain that a Newton step promises."""
        slope, information = _derivatives(
            self._surface, self.point, self.log_likelihood, self._free, self.information
        )
        if not np.isfinite(information).all():
            self.slope, self.expected_gain, self.at_bound = np.zeros(len(slope)), np.inf, False
            self.hessian = np.eye(len(slope))
            return
        here = self.point[self._free]
        held = ((here <= self._low) & (slope < 0)) | ((here >= self._high) & (slope > 0))
        self.at_bound = bool((np.abs(slope * np.maximum(1, np.abs(here) / 10))[held] > 0.01).any())
        self.information, self.slope = information, np.where(held, 0, slope)
        self.hessian = np.where(np.outer(~held, ~held), information, np.diag(held))
        curvature, axes = np.linalg.eigh(self.hessian)
        along = np.abs(axes.T @ self.slope)
        self.expected_gain = float(along @ (along / np.maximum(np.abs(curvature), along + 1e-12)))

    def _loss(self, x: Array) -> float:
        """Only a higher point can be accepted, so no other is worth the cost of derivatives."""
        point, log_likelihood = self._place(x)
        if log_likelihood > self.log_likelihood:
            self.point, self.log_likelihood = point, log_likelihood
            self.measure()
        return -max(log_likelihood, -1e100)

    def _loss_hessian(self, x: Array) -> Array:
        self._loss(x)
        return self.hessian

    def _stop(self, x: Array) -> None:
        if self.finished or (x != self.point[self._free]).any():
            raise StopIteration

    @property
    def finished(self) -> bool:
        return self.expected_gain < self._tolerance or not self.slope.any()

    def search(self) -> None:
        """Search until finished or stuck, or until a step crosses a limit."""
        # From a hopeless start the derivatives are so large that scipy's step breaks down with
        # one of these. The search is then stuck, and `maximise` reports that it did not converge.
        with suppress(UnboundLocalError, ValueError):
            optimize.minimize(
                self._loss,
                self.point[self._free],
                method="trust-exact",
                jac=lambda _: -self.slope,
                hess=self._loss_hessian,
                callback=self._stop,
                options={"gtol": 0.0, "eta": 0.0, "maxiter": 300},
            )


@np.errstate(all="ignore")
def maximise(
    surface: Surface,
    start: Array,
    free: Array,
    limits: Array,
    information: Array | None = None,
    tolerance: float = 1e-9,
) -> Maximum:
    """Maximise over the coordinates `free`, until a step promises less than `tolerance`.

    `information` is that of a point nearby, if one is known.
    """
    search = _Search(surface, start, free, limits, tolerance)
    possible = bool(np.isfinite(search.log_likelihood))
    if not (len(free) and possible):
        return Maximum(search.point, search.log_likelihood, search.information, possible, False)
    if information is None:  # differences along the wrong axes can mislead, so find the axes first
        search.measure()
    else:
        search.information = information
    search.measure()
    for _ in range(_SEARCHES):
        before = search.log_likelihood
        if not search.finished:
            search.search()
        if search.log_likelihood - before < tolerance:
            break
    converged = search.expected_gain < max(1e-4, 10 * tolerance)
    return Maximum(
        search.point, search.log_likelihood, search.information, converged, search.at_bound
    )
