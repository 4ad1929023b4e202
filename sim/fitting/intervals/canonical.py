"""The canonical parameter φ of the exponential model that is tangent to a likelihood.

φ(θ) says how the log-likelihood at θ would change if the records came from a law a little different
from the fitted one (Fraser, Reid and Wu). It is the only place where the way that the records were
collected matters. With h the hazard in x = ln(time), ĥ the fitted one, and w the change in the
fitted cumulative hazard since the unit's entry:

    a failure at x adds                          −w / ĥ × ∂ ln h / ∂x
    an observation that a failure ended adds      w × h / ĥ
    an observation that ended at a set time adds  w × ln h
    a pass-or-fail trial adds                     the change in its chance × its log odds

A failure between two inspections is the same as the first two, with both ends moving.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim.fitting.likelihoods.likelihood import EXPONENTIAL
from sim.fitting.records.lives import Records
from sim.scenario.laws.family import Array, Family

_BINS = 16


class _Group(NamedTuple):
    """Observations of one kind, in x = ln(time / reference)."""

    entry: Array
    x: Array
    weight: Array


def _grouped(entry: Array, end: Array, weight: Array) -> _Group:
    """Merge like observations where there are many: φ only corrects, so it can be rough."""
    if len(end) > 2 * _BINS:
        x = np.log(end)
        by_rank = np.quantile(x, np.linspace(0, 1, _BINS))
        edges = np.sort(np.r_[by_rank, np.linspace(x.min(), x.max(), _BINS)])
        key = 4 * np.searchsorted(edges, x) + np.ceil(3 * entry / end)
        _, group = np.unique(key, return_inverse=True)
        total = np.bincount(group, weight)
        entry, end = (np.bincount(group, weight * time) / total for time in (entry, end))
        weight = total
    return _Group(np.log(entry), np.log(end), weight)


class CanonicalParameter:
    """φ for a family and records. Arrays of points have the coordinates on their last axis."""

    @np.errstate(divide="ignore")
    def __init__(self, family: Family, records: Records, reference: float, best: Array) -> None:
        self._family = family
        spells = records.spells
        entry, lower, upper = (time / reference for time in spells[:3])
        exact = upper < lower * (1 + 1e-9)
        window = spells.failed & ~exact
        last = np.ones(len(entry), bool)
        # Each unit looked at once, or an inspection log under minimal repair.
        trial = np.full(len(entry), not exact.any() and (lower == entry)[window].all())
        if records.unit is not None and not trial.any():  # a history is one observation
            first = np.r_[True, records.unit[1:] != records.unit[:-1]]
            entry, last = entry[first][np.cumsum(first) - 1], np.roll(first, -1)
        end = np.where(spells.failed, upper, lower)
        window &= ~trial
        ended = last & ~window & ~trial & (end > entry)
        by_failure = np.isin(end, upper[exact])
        if records.renewed and family is EXPONENTIAL and (ended & ~by_failure).any():
            by_failure[:] = False  # renewals at a constant rate are one Poisson process

        def group(chosen: Array) -> _Group:
            return _grouped(entry[chosen], end[chosen], spells.weight[chosen])

        self._failures = group(exact)
        self._ended_by_failure = group(ended & by_failure)
        self._ended_by_time = group(ended & ~by_failure)
        self._trials = group(trial & (end > entry))
        self._windows = _Group(np.log(entry[window]), np.log(upper[window]), spells.weight[window])
        self._window_starts = np.log(lower[window])
        steepest = np.exp(self._log_hazard(self._failures.x, best)).max(initial=1)
        self._dx = 1e-3 / steepest

    def _cumulative(self, x: Array, points: Array) -> Array:
        return self._family.cumulative_hazard(x, *np.moveaxis(points, -1, 0)[..., None])

    def _log_hazard(self, x: Array, points: Array) -> Array:
        density = self._family.log_density(x, *np.moveaxis(points, -1, 0)[..., None])
        return density + x + self._cumulative(x, points)

    def _gained(self, group: _Group, points: Array) -> Array:
        if np.isinf(group.entry).all():
            return self._cumulative(group.x, points)
        return self._cumulative(group.x, points) - self._cumulative(group.entry, points)

    def along(self, fitted: Array, step: Array) -> Callable[[Array], Array]:
        """The component of φ for a small `step` from `fitted`, as a function of points."""

        def change(group: _Group) -> Array:
            ahead, behind = (self._gained(group, fitted + side * step) for side in (1, -1))
            return group.weight * (ahead - behind)

        def shift(group: _Group) -> Array:
            """How far each time moves back, to keep its cumulative hazard."""
            moved = change(group)
            return np.where(moved == 0, 0, moved / np.exp(self._log_hazard(group.x, fitted)))

        def component(points: Array) -> Array:
            terms = []
            if len((group := self._failures).x):
                later, earlier = (
                    self._log_hazard(group.x + dx, points) for dx in (self._dx, -self._dx)
                )
                terms.append(-shift(group) * (later - earlier) / (2 * self._dx))
            if len((group := self._ended_by_failure).x):
                terms.append(shift(group) * np.exp(self._log_hazard(group.x, points)))
            if len((group := self._ended_by_time).x):
                terms.append(change(group) * self._log_hazard(group.x, points))
            if len((group := self._trials).x):
                gained = self._gained(group, points)
                log_odds = gained + np.log(-np.expm1(-gained))
                terms.append(change(group) * np.exp(-self._gained(group, fitted)) * log_odds)
            if len((ends := self._windows).x):
                starts = ends._replace(x=self._window_starts)
                gained = self._gained(ends._replace(entry=starts.x), points)
                opening, closing = (
                    np.where(np.isinf(g.x), 0, shift(g) * np.exp(self._log_hazard(g.x, points)))
                    for g in (starts, ends)
                )
                terms.append(opening + (opening - closing) / np.expm1(gained))
            return np.sum([term.sum(axis=-1) for term in terms], axis=0)

        return component
