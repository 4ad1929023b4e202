"""Confidence intervals that hold for rare events; docs/background/methods.md explains them.

Each function gives an array whose last axis is (mean, stderr, low, high).
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sim.results.tally import Moments

_NORMAL_FROM = 1e7  # Poisson counts beyond this are as good as normal
FEW_EVENTS = 10
_SPARED_BRANCH = 2  # what a branch that the sample lacks may add, against a typical one in it


def for_proportion(hits: np.ndarray, count: int, confidence: float) -> np.ndarray:
    """Clopper and Pearson's interval."""
    tail = (1 - confidence) / 2
    distinct, back = np.unique(np.round(hits), return_inverse=True)
    fraction, misses = distinct / count, count - distinct
    low = np.where(distinct > 0, special.betaincinv(distinct, misses + 1, tail), 0.0)
    high = np.where(misses > 0, special.betainccinv(distinct + 1, misses, tail), 1.0)
    return np.stack([fraction, np.sqrt(fraction * (1 - fraction) / count), low, high], -1)[back]


def for_mean(
    moments: Moments,
    confidence: float,
    event: ArrayLike,
    floor: ArrayLike = 0.0,
    ceiling: ArrayLike = math.inf,
) -> np.ndarray:
    """Garwood's Poisson interval, shifted and scaled to the sample's first three moments.

    It is exact for rare counts and becomes Student's interval for symmetric data. `event` is about
    what one event that the sample has not seen would add to a replication.
    """
    n, mean, tail = moments.count, moments.mean, (1 - confidence) / 2
    if n < 2:
        unknown = np.where(np.asarray(event) + 0 * mean > 0, np.inf, 0.0)
        return _bounded(mean, unknown, unknown, unknown, floor, ceiling)
    variance = moments.squares / (n - 1)
    stderr = np.sqrt(variance / n)
    t = -special.stdtrit(n - 1, tail)
    with np.errstate(all="ignore"):
        jump = moments.cubes * n / ((n - 1) * max(n - 2, 1)) / variance
        jumps = np.where(variance > 0, n * variance / jump**2, 0.0)
    skewed = (jumps > 0) & (jumps < _NORMAL_FROM)
    k, size = np.where(skewed, jumps, 1.0), np.abs(jump) / n
    outer = max(special.ndtr(-t), 1e-300)  # Student's allowance for an estimated variance
    far = np.where(skewed, size * (special.gammainccinv(k + 1, outer) - k), t * stderr)
    near = np.where(skewed, size * (k - special.gammaincinv(k, outer)), t * stderr)

    # Many small events say nothing of a large one, so only those of its size shrink the room.
    unseen = (
        np.asarray(event)
        * -math.log(tail)
        / n
        / (1 + np.minimum(jumps, equivalent_count(moments, event)))
    )
    rising = jump > 0
    down = np.where(rising, near, np.maximum(far, unseen))
    up = np.maximum(np.where(rising, far, near), unseen)
    return _bounded(mean, stderr, down, up, floor, ceiling)


def for_split_mean(
    moments: Moments, confidence: float, event: ArrayLike, ceiling: ArrayLike
) -> np.ndarray:
    """As `for_mean`, for histories that were split.

    Forcing leaves a total almost no spread but for branches that the roulette seldom spares, of
    which the sample may hold none. So the interval has room for some more.
    """
    mean, typical = moments.mean, typical_branch(moments, event)
    found = for_mean(moments, confidence, typical, 0.0, ceiling)
    room = _SPARED_BRANCH * typical * -math.log((1 - confidence) / 2) / moments.count
    found[..., 2] = np.maximum(np.minimum(found[..., 2], mean - np.minimum(room, mean / 2)), 0.0)
    found[..., 3] = np.minimum(found[..., 3] + room * (mean > 0), ceiling)
    return found


def typical_branch(moments: Moments, event: ArrayLike) -> np.ndarray:
    """What a split history adds to a total, each counted by its size, up to a whole `event`.

    Where only a few histories carry the total, splitting has shown no more than plain sampling.
    """
    carrying = moments.effective_count
    typical = moments.mean * moments.count / np.maximum(carrying, 1.0)
    return np.where(carrying < FEW_EVENTS, event, np.minimum(typical, event))


def equivalent_count(moments: Moments, event: ArrayLike) -> np.ndarray:
    """How many events of this size it would take to give the sample its spread."""
    return moments.squares / np.maximum(np.square(event), 1e-200)


def _bounded(
    mean: np.ndarray,
    stderr: np.ndarray,
    down: np.ndarray,
    up: np.ndarray,
    floor: ArrayLike,
    ceiling: ArrayLike,
) -> np.ndarray:
    mean, low, high = (np.clip(x, floor, ceiling) for x in (mean, mean - down, mean + up))
    return np.stack([mean, stderr, low, high], -1)


def taken_from(whole: float, part: np.ndarray) -> np.ndarray:
    """The estimate of whole − part."""
    return part[..., [0, 1, 3, 2]] * [-1, 1, -1, -1] + [whole, 0, whole, whole]
