"""An interval for a user's own function of the replications. See docs/background/methods.md."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from sim.errors import InputError
from sim.results.confidence import for_mean, for_proportion
from sim.results.estimate import Estimate
from sim.results.tally import Moments

if TYPE_CHECKING:
    import pandas as pd

    Function = Callable[[pd.DataFrame], Any]

_SECTIONS, _FEWEST_IN_A_SECTION = 20, 50


class Sample(NamedTuple):
    rows: pd.DataFrame
    estimates: Mapping[str, Estimate]


def estimate(function: Function, samples: Sequence[Sample], confidence: float) -> Estimate:
    """The function of the first sample, less that of the second if there is one."""
    if not callable(function):
        raise InputError(
            "function", "must be a function of the DataFrame, as in lambda x: x.cost**2"
        )
    counts = [len(sample.rows) for sample in samples]
    if counts[0] != counts[-1]:
        raise InputError(
            "minus",
            f"has {counts[-1]:,} replications and this result {counts[0]:,}",
            "simulate both with the same replications and seed",
        )
    values = [_values(function, sample.rows) for sample in samples]
    if all(_goes_row_by_row(function, x.rows, own) for x, own in zip(samples, values, strict=True)):
        found = _of_a_mean(values, confidence)
    else:
        found = _by_sections(function, samples, values, confidence)
    mean, stderr, low, high = found.tolist()
    for sign, sample, own in zip((1, -1), samples, values, strict=False):
        for rows in _with_unseen_events(sample, confidence):
            change = sign * float(_values(function, rows).mean() - own.mean())
            low, high = low + min(change, 0.0), high + max(change, 0.0)
    if low == high:
        raise InputError(
            "function",
            f"gives {mean:g} in all {counts[0]:,} replications, so its spread is unknown",
            "run more, or let it give True or False, whose chance has a bound",
        )
    return Estimate(mean, stderr, low, high)


def _values(function: Function, rows: pd.DataFrame) -> np.ndarray:
    with np.errstate(all="ignore"):
        values = np.asarray(function(rows.copy()))
    if values.dtype.kind not in "biuf" or values.shape not in ((), (len(rows),)):
        raise InputError("function", "must give one number, or a number for every replication")
    if not np.isfinite(values).all():
        raise InputError(
            "function",
            "gives NaN or infinity for some replications",
            "for a ratio, divide one sum by another, and run more if the divisor is often 0",
        )
    return values


def _goes_row_by_row(function: Function, rows: pd.DataFrame, values: np.ndarray) -> bool:
    """Not so for `cost > cost.median()`, whose values depend on each other."""
    half = (len(rows) + 1) // 2
    return values.ndim == 1 and all(
        np.array_equal(_values(function, rows.iloc[part]), values[part])
        for part in (slice(half), slice(-half, None))
    )


def _of_a_mean(values: Sequence[np.ndarray], confidence: float) -> np.ndarray:
    chances = all(each.dtype == bool for each in values)
    if chances and len(values) == 1:
        return for_proportion(values[0].sum(keepdims=True), values[0].size, confidence)[0]
    first, *other = (each.astype(float) for each in values)
    gaps = first - other[0] if other else first
    least, most = (-1.0, 1.0) if chances else (-math.inf, math.inf)
    found = for_mean(Moments.of(gaps[None]), confidence, float(chances), least, most)[0]
    if chances:  # an unseen replication may differ either way
        found[2] = min(found[2], -for_mean(Moments.of(-gaps[None]), confidence, 1.0, -1, 1)[0, 3])
    return found


def _by_sections(
    function: Function, samples: Sequence[Sample], values: Sequence[np.ndarray], confidence: float
) -> np.ndarray:
    """The statistic of the whole sample, with the spread of its sections about that."""
    count, fewest = len(samples[0].rows), _SECTIONS * _FEWEST_IN_A_SECTION
    if count < fewest:
        raise InputError(
            "function",
            f"a statistic of the whole sample needs {fewest:,} replications, not {count:,}",
            "run more",
        )
    signs = np.array([1.0, -1.0])[: len(samples)]
    whole = signs @ [each.mean() for each in values]
    parts = np.array(
        [
            signs @ [_values(function, sample.rows.iloc[start:end]).mean() for sample in samples]
            for start, end in pairwise(np.linspace(0, count, _SECTIONS + 1).astype(int))
        ]
    )
    if np.unique(parts, return_counts=True)[1].max() > _SECTIONS / 2:
        raise InputError(
            "function",
            "gives one value in most parts of the sample, so its spread is unknown",
            "run more, or let it give a value for every replication",
        )
    if abs(parts.mean() - whole) > parts.std() / 2:
        raise InputError(
            "function",
            "still depends on the size of the sample, as a maximum or a far quantile does",
            "run more, or let it give a value for every replication",
        )
    stderr = math.sqrt(np.square(parts - whole).sum() / (_SECTIONS - 1) / _SECTIONS)
    reach = stderr * special.stdtrit(_SECTIONS - 1, (1 + confidence) / 2)
    return np.array([whole, stderr, whole - reach, whole + reach])


def _with_unseen_events(sample: Sample, confidence: float) -> Iterator[pd.DataFrame]:
    """For each total that could vary but did not: the rows, had they reached its bound."""
    hit = min(math.ceil(-math.log((1 - confidence) / 2)), len(sample.rows))
    for name in sample.rows.columns.intersection(list(sample.estimates)):
        known = sample.estimates[name]
        reach = max(known.high - known.mean, known.low - known.mean, key=abs)
        if known.stderr == 0 and 0 < abs(reach) < math.inf:
            column = sample.rows[name].to_numpy(float, copy=True)
            column[:hit] += reach * column.size / hit
            yield sample.rows.assign(**{name: column})
