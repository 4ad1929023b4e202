"""Any cumulative hazard as a table of rates, which the engines can draw from."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim.scenario.size_limits import LARGEST, SMALLEST

UNDERFLOW = 700.0
"""About the H at which a chance of survival is too small for a float."""

_TOLERANCE = 0.7e-6  # at the probes; a kink between two of them can be 4/3 as far off
_MOST_PIECES = 500_000
_PROBES = np.linspace(0, 1, 5)
_ODD_PROBES = np.sqrt([2, 3, 5, 7, 11]) % 1
_OCTAVES = 2.0 ** np.arange(-150, 134)  # keeps times and rates within the limits on numbers
_EPSILON = np.finfo(float).eps


class TooRoughError(ValueError):
    pass


@dataclass(frozen=True)
class Curve:
    """A cumulative hazard, and what is known of it."""

    hazards: Callable[[np.ndarray], np.ndarray]
    """H at each time; infinite or NaN where it has no value."""
    start: float = 0.0
    end: float = math.inf
    lowest: float = 1e-14
    """Below this H, an error counts as it would here."""
    highest: float = UNDERFLOW
    may_wave: bool = False
    """Whether it may have seasons, which even probes can all meet in the same phase."""

    def __call__(self, times: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the far tails, which are dropped
            found = self.hazards(times)
        return np.where(np.isnan(found), np.inf, found)


def knots(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Times and H(t) − H(0), between which straight lines are within 1e-6 of it, relatively.

    That holds from the curve's `lowest` to its `highest`, or as far as its function is accurate.
    """
    origin = curve(np.zeros(1))[0]
    if not origin < UNDERFLOW:
        raise ValueError("the distribution has no times above 0")
    with np.errstate(all="ignore"):
        times = _refine(curve, _first_grid(curve), origin)
    hazards = curve(times) - origin
    return times[np.isfinite(hazards)], hazards[np.isfinite(hazards)]


def steps(times: np.ndarray, hazards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times at which the rate between these knots changes, and the rates from then on."""
    rates = np.minimum(np.diff(np.maximum.accumulate(hazards)) / np.diff(times), LARGEST)
    rates[rates < SMALLEST] = 0.0
    changes = np.flatnonzero(np.diff(rates, prepend=-1.0))
    return times[changes], rates[changes]


def _first_grid(curve: Curve) -> np.ndarray:
    """Octaves from the start of the support, up to the first that is past all use."""
    start = max(curve.start, 0.0)
    times = np.unique(np.minimum(np.r_[0.0, start, start + _OCTAVES], curve.end))
    hazards = curve(times)
    spent = hazards >= hazards[0] + curve.highest
    # Far out, a numerical integral of the density misses the mass and H falls back.
    spent[:-1] |= (hazards[:-1] > 1) & (hazards[1:] < hazards[:-1] / 2)
    return times[: spent.argmax() + 1] if spent.any() else times


def _refine(curve: Curve, grid: np.ndarray, origin: float) -> np.ndarray:
    """Halve every piece on which H is not yet straight enough."""
    found = [grid]
    left, right = grid[:-1], grid[1:]
    probes = np.r_[_PROBES, _ODD_PROBES] if curve.may_wave else _PROBES
    # Past the H at which 1 − cdf is 0, a tail that still has values is no such difference.
    reached = curve(grid)
    ragged_to = 1.0 if curve.may_wave and reached[np.isfinite(reached)].max() > 40 else math.inf
    while len(left):
        times = left[:, None] + (right - left)[:, None] * probes
        hazards = curve(times)
        split = _is_bent(times, hazards, origin, curve.lowest, ragged_to) | np.isinf(hazards[:, 4])
        split &= hazards[:, 0] - origin < curve.highest
        split &= right - left > np.maximum(16 * _EPSILON * right, _OCTAVES[0])
        middle = times[split, 2]
        found.append(middle)
        left, right = np.r_[left[split], middle], np.r_[middle, right[split]]
        if sum(map(len, found)) > _MOST_PIECES:
            raise TooRoughError(f"the law is too rough for {_MOST_PIECES:,} pieces")
    return np.unique(np.concatenate(found))


def _is_bent(
    times: np.ndarray, hazards: np.ndarray, origin: float, lowest: float, ragged_to: float
) -> np.ndarray:
    """Whether each row of probes leaves its chord by more than the tolerance and the noise."""
    even = hazards[:, : _PROBES.size]
    slope = (even[:, -1:] - even[:, :1]) / (times[:, 4:5] - times[:, :1])
    error = np.abs(hazards[:, :1] + slope * (times - times[:, :1]) - hazards)
    allowed = _TOLERANCE * np.maximum(hazards - origin, lowest)
    noise = 2 * _EPSILON * times * slope + 1e-13 * origin
    noise += 4 * np.maximum(-np.diff(even).min(axis=1, keepdims=True), 0)  # H cannot fall
    # A tail that scipy computes as a difference has errors near 1e-16 that no halving removes.
    # Unlike a bend, they follow no parabola, so their third differences are as large as they are.
    worst = error.max(axis=1)
    ragged = np.abs(np.diff(even, 3)).max(axis=1) > worst / 4
    rounding = ragged & (worst * np.exp(-hazards[:, 0]) < 4 * _EPSILON) & (worst < 1)
    rounding &= hazards[:, 0] < ragged_to
    return (error > np.maximum(allowed, noise)).any(axis=1) & ~rounding
