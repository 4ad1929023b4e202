"""Barndorff-Nielsen's modified likelihood root r*, tabulated over a law's parameters.

The signed root r of the likelihood ratio is standard normal only when failures are many.
r* = r + ln(q / r) / r is nearly so even with a handful. It is worked out for the parameter that
sets the spread of lives, and then, at each value of that one, for the other.
"""

from typing import NamedTuple

import numpy as np

from sim.fitting.intervals.canonical import CanonicalParameter
from sim.fitting.likelihoods.likelihood import Likelihood
from sim.fitting.likelihoods.terms import LikelihoodTerms
from sim.fitting.records.lives import Records
from sim.scenario.laws.family import Array

# The values of |r| to tabulate at. They keep clear of 0, where the formula of r* is 0 / 0.
_FINE = np.r_[np.arange(0.0625, 4, 0.125), np.arange(4.125, 7.5, 0.25)]
_COARSE = np.r_[np.arange(0.125, 3, 0.25), 3.2, 3.6, 4.1, 4.8, 5.7, 7]
_PROBES = np.array([0.1, 0.5, 1, 2, 3, 4.5, 7, 11, 20, 50, 200])  # in standard errors
_SIDES = np.array([[-1], [1]])
_STEP = 0.01  # of differences, in standard errors


class NotCorrected(Exception):
    """The likelihood is too irregular for r*."""


class RootTable(NamedTuple):
    """Rows of points that share a value of the spread parameter. Both roots rise along their axis.

    With one free parameter there is one row.
    """

    points: Array  # row, column, coordinate
    row_roots: Array
    column_roots: Array  # row, column
    row_coordinate: int | None
    column_coordinate: int


class _Peaks(NamedTuple):
    """The highest point of each row."""

    points: Array
    log_likelihood: Array  # NaN where no peak was found
    error: Array  # the standard error along the row


def _place(probes: Array, roots: Array, targets: Array) -> Array:
    """The distances from a peak at which |r| is near `targets`, from its values at `probes`."""
    known = ~np.isnan(roots)
    if not known.any():
        raise NotCorrected
    roots = np.minimum.accumulate(np.clip(roots[known], 1e-9, 1e3)[::-1])[::-1]
    return np.exp(np.interp(np.log(targets), np.log(roots), np.log(probes[known])))


def _modified(r: Array, q: Array) -> Array:
    """r*, rising along the last axis, which runs from one side of the peak to the other."""
    correction = np.log(q / r) / r
    for row in np.atleast_2d(correction):
        usable = np.abs(row) < 3  # far out, φ overflows or turns back
        if not usable.any():
            row[:] = 0
        elif not usable.all():
            row[:] = np.interp(np.arange(len(row)), np.flatnonzero(usable), row[usable])
    below, above = np.split(np.clip(r + correction, -9, 9), 2, axis=-1)
    below = np.minimum.accumulate(below[..., ::-1], axis=-1)[..., ::-1]
    return np.maximum.accumulate(np.concatenate([below, above], axis=-1), axis=-1)


def _condensed(likelihood: Likelihood) -> LikelihoodTerms:
    """As few terms as give the same likelihood around the peak."""
    moves = np.zeros((len(likelihood.free), len(likelihood.peak.point)))
    moves[:, likelihood.free] = likelihood.spread.T
    points = likelihood.peak.point + np.r_[moves, -moves, 0.1 * moves]
    exact = likelihood.surface(points)
    matters = exact > likelihood.peak.log_likelihood - 10
    for bins in (16, 32, 64, 128, 256, 512):
        terms = likelihood.terms.condensed(bins)
        if np.allclose(
            terms.log_likelihood(likelihood.family, points)[matters], exact[matters], 0, 1e-5
        ):
            break
    return terms


class _Tabulator:
    def __init__(self, likelihood: Likelihood, records: Records) -> None:
        self.likelihood, self.family = likelihood, likelihood.family
        self.terms = _condensed(likelihood)
        self.best = likelihood.peak.point
        self.highest = self.log_likelihood(self.best[None])[0]
        self.canonical = CanonicalParameter(self.family, records, self.terms.reference, self.best)
        free = likelihood.free.tolist()
        self.row_coordinate = self.family.spread if len(free) == 2 else None
        self.column_coordinate = next(i for i in free if i != self.row_coordinate)
        self.along_row = np.eye(len(self.best))[self.column_coordinate]

    def log_likelihood(self, points: Array) -> Array:
        flat = points.reshape(-1, len(self.best))
        return self.terms.log_likelihood(self.family, flat).reshape(points.shape[:-1])

    def moved(self, points: Array, distances: Array) -> Array:
        """For each point, a row of points at `distances` from it."""
        return points[:, None] + distances[..., None] * self.along_row

    def table(self) -> RootTable:
        if self.row_coordinate is None:
            error = np.abs(self.likelihood.spread[0])
            peaks, row_roots = _Peaks(self.best[None], self.highest[None], error), np.zeros(1)
        else:
            peaks, row_roots = self.rows(self.row_coordinate)
        points, roots = self.columns(peaks, _FINE if self.row_coordinate is None else _COARSE)
        return RootTable(points, row_roots, roots, self.row_coordinate, self.column_coordinate)

    def rows(self, i: int) -> tuple[_Peaks, Array]:
        """The profile likelihood of coordinate `i`, and its r*."""
        room = np.abs(self.likelihood.limits[:, [i]] - self.best[i])
        error = np.linalg.norm(self.likelihood.spread[i])
        distances = np.minimum(min(error, 1) * np.r_[_PROBES[0] / 4, _PROBES], room)
        probed = self.peaks(i, self.best[i] + (_SIDES * distances).ravel())
        roots = _root(self.highest - probed.log_likelihood).reshape(2, -1)
        below, above = (_place(d, r, _FINE) for d, r in zip(distances, roots, strict=True))
        peaks = self.peaks(i, self.best[i] + np.r_[-below[::-1], above])
        # Each side ends at its first row without a peak, and repeats the row before it.
        sides = np.split(np.arange(len(peaks.points)), 2)
        kept = []
        for outwards in (sides[0][::-1], sides[1]):
            found = np.logical_and.accumulate(~np.isnan(peaks.log_likelihood[outwards])).sum()
            if not found:
                raise NotCorrected
            kept.append(outwards[np.minimum(np.arange(len(outwards)), found - 1)])
        peaks = _Peaks(*(part[np.sort(np.concatenate(kept))] for part in peaks))
        r = np.sign(peaks.points[:, i] - self.best[i]) * _root(self.highest - peaks.log_likelihood)
        for end, limit in zip((0, -1), self.likelihood.limits[:, i], strict=True):
            at_limit = np.isclose(peaks.points[end, i], limit)
            if abs(r[end]) < 3.5 and not at_limit:
                raise NotCorrected
        return peaks, _modified(r, np.sign(r) * self.departure(peaks))

    def departure(self, peaks: _Peaks) -> Array:
        """|q| for the spread parameter, in axes in which the information at the peak is 1."""
        steps = _STEP * self.likelihood.spread.T
        components = [self.canonical.along(self.best, step) for step in steps]

        def phi(points: Array) -> Array:
            return np.stack([component(points) for component in components], axis=-1)

        jacobian = (phi(self.best + steps) - phi(self.best - steps)) / (2 * _STEP)
        sides = self.moved(peaks.points, _STEP * peaks.error[:, None] * [-1, 1])
        tangent = np.diff(phi(sides), axis=1)[:, 0] / (2 * _STEP)
        change = phi(peaks.points) - phi(self.best)
        area = change[:, 0] * tangent[:, 1] - change[:, 1] * tangent[:, 0]
        return np.abs(area / np.linalg.det(jacobian))

    def peaks(self, i: int, values: Array) -> _Peaks:
        """The highest point at each of the `values` of coordinate `i`, by Newton's method."""
        points = np.tile(self.best, (len(values), 1))
        points[:, i] = values
        points, error = self.starts(points)
        distance, best = np.zeros(len(values)), np.full(len(values), -np.inf)
        low, high = np.full(len(values), -np.inf), np.full(len(values), np.inf)
        for attempt in range(40):
            behind, here, ahead = self.log_likelihood(
                self.moved(points, distance[:, None] + _STEP * error[:, None] * [-1, 0, 1])
            ).T
            slope = (ahead - behind) / (2 * _STEP)
            information = np.clip((2 * here - ahead - behind) / _STEP**2, 0.1, 100)
            step = np.clip(slope / information, -2, 2)
            found = (np.abs(step) < 1e-3) & (np.abs(information - 1) < 0.01)
            best = np.fmax(best, here)
            hopeless = np.isinf(best) | ((best < self.highest - 100) & (attempt > 3))
            if (found | hopeless).all():
                break
            # A step that leaves the bracket of the peak gives way to bisection.
            beyond = np.where(np.isfinite(slope), slope < 0, distance > 0)
            low, high = np.where(beyond, low, distance), np.where(beyond, distance, high)
            newton = distance + step * error
            inside = (low <= newton) & (newton <= high)
            distance = np.where(found, distance, np.where(inside, newton, (low + high) / 2))
            error = error / np.sqrt(np.nan_to_num(information, nan=100))
        points += (distance + step * error)[:, None] * self.along_row
        highest = np.where(found, here + slope * step / 2, np.nan)
        if (highest > self.highest + 1e-3).any():
            raise NotCorrected
        return _Peaks(points, highest, error / np.sqrt(information))

    def starts(self, points: Array) -> tuple[Array, Array]:
        """Where each row expects as many failures as were seen, and a rough standard error.

        That is the peak itself for a Weibull or Gompertz law, and near it for the others.
        """
        failures, survivals = self.terms.failures, self.terms.survivals
        start, end, count = self.terms.windows
        x = np.r_[failures.x, survivals.x, start, end]
        weight = np.r_[failures.weight, survivals.weight, -count / 2, count / 2]
        seen = failures.weight.sum() + count.sum()

        def excess(distances: Array) -> Array:
            columns = (points + distances[:, None] * self.along_row).T[:, :, None]
            expected = self.family.cumulative_hazard(x, *columns) @ weight
            return np.log(np.where(np.isnan(expected), np.inf, np.maximum(expected, 0)) / seen)

        kind = self.family.parameters[self.column_coordinate].kind
        rising = -1 if kind in ("time", "log_time") else 1
        low, high = np.full(len(points), -12.0), np.full(len(points), 12.0)
        for _ in range(28):
            middle = (low + high) / 2
            over = excess(rising * np.sinh(middle)) > 0
            low, high = np.where(over, low, middle), np.where(over, middle, high)
        near, far = rising * np.sinh(low), rising * np.sinh(high)
        error = np.abs((far - near) / (excess(far) - excess(near))) / np.sqrt(seen)
        return points + near[:, None] * self.along_row, error

    def columns(self, peaks: _Peaks, targets: Array) -> tuple[Array, Array]:
        """Points along each row, and r* there with the row's spread taken as known."""
        error, highest = peaks.error[:, None], peaks.log_likelihood[:, None]
        probes = np.r_[_PROBES[0] / 4, _PROBES]
        probed = self.log_likelihood(self.moved(peaks.points, error * (_SIDES * probes).ravel()))
        distances = np.array(
            [
                np.r_[-_place(probes, below, targets)[::-1], _place(probes, above, targets)]
                for below, above in _root(highest - probed).reshape(len(error), 2, -1)
            ]
        )
        points = self.moved(peaks.points, error * distances)
        r = np.sign(distances) * _root(highest - self.log_likelihood(points))
        phi = self.canonical.along(peaks.points[:, None], _STEP * error[..., None] * self.along_row)
        behind, here, ahead = phi(self.moved(peaks.points, _STEP * error * [-1, 0, 1])).T[..., None]
        return points, _modified(r, (phi(points) - here) * 2 * _STEP / (ahead - behind))


def _root(drop: Array) -> Array:
    return np.sqrt(2 * np.maximum(drop, 0))


@np.errstate(all="ignore")
def tabulate(likelihood: Likelihood, records: Records) -> RootTable:
    """r* around the peak of a law with one or two free parameters.

    Raises:
        NotCorrected: The profile likelihood cannot be followed far enough.
    """
    return _Tabulator(likelihood, records).table()
