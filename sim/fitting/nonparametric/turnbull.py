"""The distribution of lives without a law: Turnbull's estimate, with late entry.

It is Kaplan and Meier's where no failure is hidden in an interval. The unknowns are the jumps of
the cumulative hazard, in which the log-likelihood is concave. Steps of EM alternate with steps of
the iterative convex minorant, as in Wellner and Zhan's hybrid algorithm.
"""

import numpy as np
import pandas as pd
from scipy import optimize, sparse, stats

from sim.fitting.likelihoods.terms import Spells
from sim.scenario.laws.family import Array

_KNOTS = 400


def turnbull(spells: Spells, confidence: float) -> pd.DataFrame:
    """The chance of having failed by `time`; it rises somewhere between `start` and `time`."""
    failed, weight = spells.failed, spells.weight
    ages = np.unique(np.r_[spells.entry, spells.lower, spells.upper[failed]])
    # Ages that differ by rounding alone are one age. Each has an even place; the odd place
    # before it is the instant before, at which a unit with an exact failure was last working.
    ages = ages[np.r_[np.diff(ages) > 1e-9 * ages[1:], True]]
    entry, lower, upper = (2 * np.searchsorted(ages, time) for time in spells[:3])
    lower = lower - (lower == upper)
    entry = np.minimum(entry, lower)
    # The estimate can rise only where a failure's lower end is followed by an upper end or, with
    # late entry, by an entry (Frydman's correction).
    opens, closes = np.unique(lower), np.unique(np.r_[upper[failed], entry])
    closes = closes[closes > opens[0]]
    opened = opens[np.searchsorted(opens, closes) - 1]
    innermost = np.r_[True, opened[1:] != opened[:-1]]
    opened, closes = opened[innermost], closes[innermost]
    entry, lower, upper = (np.searchsorted(closes, at, "right") for at in (entry, lower, upper))
    cells = len(closes)
    survivors = _covering(entry, lower, weight, cells)
    begin, end, weight = lower[failed], upper[failed], weight[failed]

    # Where a failure can fall and no unit is seen to survive, the estimate reaches 1.
    certain = (survivors == 0) & (_covering(begin, end, weight, cells) > 0)
    passed = np.r_[0, np.cumsum(certain)]
    uncertain = passed[begin] == passed[end]
    begin, end, weight = begin[uncertain], end[uncertain], weight[uncertain]
    jumps = _maximise(survivors, begin, end, weight) if len(weight) else np.zeros(cells)
    hazard = np.cumsum(jumps)
    error = np.sqrt(_variance(np.r_[0, hazard], begin, end, weight))[1:]
    with np.errstate(all="ignore"):
        factor = np.exp(stats.norm.isf((1 - confidence) / 2) * error / hazard)
    value, low, high = (-np.expm1(-h) for h in (hazard, hazard / factor, hazard * factor))
    keep = jumps > 1e-9 * hazard[-1]
    if certain.any():
        final = int(certain.argmax())
        keep[final], keep[final + 1 :] = True, False
        value[final], low[final], high[final] = 1, np.nan_to_num(low[final]), 1
    table = {"start": ages[(opened + 1) // 2], "time": ages[closes // 2]}
    return pd.DataFrame(table | {"value": value, "low": low, "high": high})[keep].reset_index(
        drop=True
    )


def _covering(begin: Array, end: Array, weight: Array, cells: int) -> Array:
    """For each cell, the total weight of the ranges that hold it."""
    change = np.bincount(begin, weight, cells + 1) - np.bincount(end, weight, cells + 1)
    return np.cumsum(change)[:cells]


@np.errstate(all="ignore")
def _maximise(survivors: Array, begin: Array, end: Array, weight: Array) -> Array:
    cells = len(survivors)
    failures = _covering(begin, end, weight, cells)
    jumps = np.where(failures > 0, np.log1p(failures / survivors), 0)
    if (end - begin == 1).all():
        return jumps

    def within(jumps: Array) -> Array:
        hazard = np.r_[0, np.cumsum(jumps)]
        return hazard[end] - hazard[begin]

    def log_likelihood(jumps: Array) -> float:
        return weight @ np.log(-np.expm1(-within(jumps))) - survivors @ jumps

    jumps = np.minimum(failures, 1.0) / cells
    reached = -np.inf
    for _ in range(2000):
        pull = _covering(begin, end, weight / np.expm1(within(jumps)), cells)
        jumps = np.where(failures > 0, jumps * (pull + failures) / (survivors + failures), 0)
        odds = 1 / np.expm1(within(jumps))
        slope = _covering(begin, end, weight * odds, cells) - survivors
        slope -= np.r_[slope[1:], 0]
        each = np.tile(weight * odds * (1 + odds), 2)
        hessian: Array = np.bincount(np.r_[begin, end], each, cells + 1)[1:]
        hessian += 1e-3 * hessian[hessian > 0].min(initial=1.0)
        aim = optimize.isotonic_regression(np.cumsum(jumps) + slope / hessian, weights=hessian).x
        step = np.diff(np.maximum(aim, 0), prepend=0) - jumps
        before, reached = reached, log_likelihood(jumps)
        for share in 0.5 ** np.arange(10):
            if (trial := log_likelihood(jumps + share * step)) > reached:
                jumps, reached = jumps + share * step, trial
                break
        if reached - before < 1e-11 * max(1, abs(reached)):
            break
    return jumps


def _variance(hazard: Array, begin: Array, end: Array, weight: Array) -> Array:
    """The variance of the cumulative hazard, from the observed information (Greenwood's formula).

    Where there are many jumps, neighbours are taken to vary together.
    """
    levels = hazard[np.r_[True, np.diff(hazard) > 1e-9 * hazard[-1]]]
    if len(levels) < 2:
        return np.zeros(len(hazard))
    knots = levels[np.unique(np.linspace(0, len(levels) - 1, _KNOTS).round().astype(int))]
    place = np.interp(hazard, knots, np.arange(len(knots)))
    left = np.minimum(place.astype(int), len(knots) - 2)
    rows = np.tile(np.arange(len(hazard)), 2)
    shares = (np.r_[left + 1 - place, place - left], (rows, np.r_[left, left + 1]))
    spread = sparse.csr_array(shares)[:, 1:]
    change = spread[end] - spread[begin]
    odds = 1 / np.expm1(hazard[end] - hazard[begin])
    information = (change.T @ sparse.diags_array(weight * odds * (1 + odds)) @ change).toarray()
    variance = np.diag(np.linalg.pinv(information, hermitian=True))
    return np.interp(hazard, knots, np.r_[0, variance])
