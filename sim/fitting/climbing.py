"""Newton's method within limits, for a function that is evaluated at many points at once.

A likelihood from censored records is often a long, thin ridge. Differences are therefore taken
along the axes of its curvature, with a step to suit each, which scipy's optimisers do not do.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sim.fitting.families import Array

Surface = Callable[[Array], Array]


class Summit(NamedTuple):
    point: Array
    height: float
    information: Array  # minus the Hessian, in the free coordinates
    converged: bool
    pressed: bool  # whether a limit stopped a climb that was still steep


def _derivatives(
    surface: Surface, point: Array, height: float, free: Array, information: Array
) -> tuple[Array, Array]:
    curvature, axes = np.linalg.eigh(information)
    steps = np.minimum(1e-3, 0.02 / np.sqrt(np.abs(curvature) + 1e-12))
    size = len(steps)
    pairs = list(combinations(range(size), 2))
    moves = np.zeros((size + len(pairs), len(point)))
    moves[:size, free] = (axes * steps).T
    for row, (i, j) in enumerate(pairs, size):
        moves[row] = moves[i] + moves[j]
    ahead, behind = np.split(surface(point + np.r_[moves, -moves]) - height, 2)
    bend = -(ahead + behind)
    second = np.diag(bend[:size])
    for row, (i, j) in enumerate(pairs, size):
        second[i, j] = second[j, i] = (bend[row] - bend[i] - bend[j]) / 2
    back = axes / steps
    if 0.02 < np.abs(second).max() < np.inf and steps.min() > 1e-11:  # the steps were too long
        sharper = (axes * np.clip(np.abs(second).max(axis=0), 4e-4, 4) / steps**2) @ axes.T
        return _derivatives(surface, point, height, free, sharper)
    return back @ (ahead - behind)[:size] / 2, back @ second @ back.T


@np.errstate(invalid="ignore", over="ignore")
def climb(
    surface: Surface,
    start: Array,
    free: Array,
    limits: Array,
    information: Array | None = None,
    tolerance: float = 1e-9,
) -> Summit:
    """Maximise over the coordinates `free`, until a step promises less than `tolerance`."""
    low, high = limits[:, free]
    point = start.copy()
    point[free] = np.clip(point[free], low, high)
    height = float(surface(point[None])[0])
    # Differences taken along the wrong axes can mislead, so no verdict rests on the first ones.
    trusted = information is not None
    if information is None:
        information = np.eye(len(free))
    if not len(free) or not np.isfinite(height):
        return Summit(point, height, information, bool(np.isfinite(height)), False)
    promise, pressed, stalled, reach = np.inf, False, False, 1.0
    for _ in range(300):
        slope, measured = _derivatives(surface, point, height, free, information)
        if not np.isfinite(measured).all():
            return Summit(point, height, information, False, False)
        information = measured
        if not trusted:
            trusted = True
            continue
        here = point[free]
        held = ((here <= low) & (slope < 0)) | ((here >= high) & (slope > 0))
        pressed = bool((np.abs(slope * np.maximum(1, np.abs(here) / 10))[held] > 0.01).any())
        curvature, axes = np.linalg.eigh(information[np.ix_(~held, ~held)])
        along = axes.T @ slope[~held]
        distance = along / np.maximum(np.abs(curvature), np.abs(along) / reach + 1e-12)
        promise = float(along @ distance)
        if promise < tolerance:
            break
        step = np.zeros(len(free))
        step[~held] = axes @ distance
        trial = point.copy()
        for share in 0.25 ** np.arange(12):
            trial[free] = np.clip(here + share * step, low, high)
            value = float(surface(trial[None])[0])
            if value > height:
                break
        else:
            if stalled:
                break
            stalled = True
            continue
        reach = max(2 * share * float(np.abs(distance).max()), reach / 4, 0.05)
        gain, point, height = value - height, trial, value
        if gain < tolerance:
            break
    return Summit(point, height, information, promise < max(1e-4, 10 * tolerance), pressed)
