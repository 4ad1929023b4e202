"""Rates from histories in segments: the renewal-reward ratio, and the allowance for a warm-up."""

from typing import NamedTuple

import numpy as np

from sim.engines.window import Window
from sim.errors import InputError
from sim.kernels import layout
from sim.results.tally import Moments, Tally, time_column

_ROUNDING = 1e-9
_UNSETTLED = 0.02  # a drift or a cut-off fraction of this size, beyond its noise, is refused
_TOO_MUCH_UNSEEN = 0.5  # of a total; less only widens its interval
_TIME_COLUMNS = [time_column(column) for column in range(layout.TOTALS)]


def moments_of(tally: Tally, window: Window, units: int) -> Moments:
    """The moments of each total over `window.length`.

    Between renewals a rate is the ratio of a total x to the time y that it took. By the delta
    method it varies as x − rate × y does.
    """
    if not (window.by_renewals and tally.window):
        return tally.totals
    x, y, xx, xy, yy, xxx, xxy, xyy, yyy = tally.window.products.T
    rate, scale = x / y, units * window.length * tally.count / y
    squares = xx - 2 * rate * xy + rate**2 * yy
    cubes = xxx - 3 * rate * xxy + 3 * rate**2 * xyy - rate**3 * yyy
    varies = squares > 1e-12 * xx  # anything less is rounding
    mean = rate * units * window.length
    scale = np.where(varies, scale, 0.0)
    return Moments(tally.count, mean, squares * scale**2, cubes * scale**3)


def linearised(totals: np.ndarray, tally: Tally, window: Window, units: int) -> np.ndarray:
    """Replications' totals over `window.length`, with the ratio linearised about the tally's."""
    if not (window.by_renewals and tally.window):
        return totals
    x, y = tally.window.products.T[:2, :, None]
    residuals = totals[: layout.TOTALS] - x / y * totals[_TIME_COLUMNS]
    return units * window.length * (x + residuals * tally.count) / y


def cycle_time(tally: Tally) -> tuple[float, float]:
    """Between renewals: the time that all the histories took, and its relative standard error."""
    assert tally.window is not None
    _, y, _, _, yy, *_ = tally.window.products[layout.DEAD_TIME]
    return y, float(np.sqrt(max(yy / y**2 - 1 / tally.count, 0.0)))


def _drift(tally: Tally, window: Window, moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    """How each total changed from the middle segment to the last, and the noise in that."""
    if tally.window is None:
        return np.zeros(layout.TOTALS), np.zeros(layout.TOTALS)
    count, (sums, squares) = tally.count, tally.window.drift
    drift = sums[: layout.TOTALS] / count
    variance = np.maximum(squares[: layout.TOTALS] - count * drift**2, 0.0)
    if window.by_renewals:  # the segments' lengths differ too
        x, y = tally.window.products.T[:2]
        drift = moments.mean * (sums[: layout.TOTALS] - x / y * sums[_TIME_COLUMNS])
        drift /= np.where(x > 0, x, np.inf)
        variance = window.drift_scale**2 * moments.squares
    drift[np.abs(drift) <= _ROUNDING * moments.mean] = 0.0
    return drift, np.sqrt(variance) / max(count - 1, 1)


def cut_off_share(tally: Tally, window: Window) -> float:
    """The fraction of all the time simulated that belongs to cycles which did not end."""
    if not (window.by_renewals and tally.window):
        return 0.0
    return tally.window.unfinished / cycle_time(tally)[0]


def _unseen(tally: Tally, window: Window, moments: Moments, replications: int) -> float:
    """The relative error that rare states may leave, in so many replications like these."""
    if window.unseen is None:
        return 0.0
    failures = tally.count * tally.totals.mean[layout.FAILURES]
    forcing = tally.totals.effective_count[layout.FAILURES] / failures if failures else 1.0
    return window.unseen(replications, moments.mean[layout.DEAD_TIME], forcing)


def check_sample(tally: Tally, window: Window, moments: Moments, key: str) -> None:
    """Refuse a sample that is too small for the states that last. `key` is what sets its size."""
    if _unseen(tally, window, moments, tally.count) <= _TOO_MUCH_UNSEEN:
        return
    sizes = (10**power for power in range(2, 10))
    enough = next((n for n in sizes if _unseen(tally, window, moments, n) <= _UNSETTLED), None)
    more = f"set {key} to {enough}, or " if enough else ""
    raise InputError(
        key,
        f"{tally.count:,} are too few to meet the rare long lives or durations that hold much of "
        "this scenario's time in the long run",
        f"{more}give the horizon a time",
    )


class Bias(NamedTuple):
    """How far each total may lie from its long run."""

    onward: np.ndarray
    """In the direction of this number's sign, in which the total was still moving."""
    either_way: np.ndarray

    @property
    def bounds(self) -> np.ndarray:
        """What to add to each total's low and high bounds."""
        down, up = np.minimum(self.onward, 0.0), np.maximum(self.onward, 0.0)
        return np.stack([down - self.either_way, up + self.either_way], -1)


def bias(tally: Tally, window: Window, moments: Moments) -> Bias:
    """What a warm-up leaves is at most half the drift, if it fades geometrically.

    A drift that stands out from its noise may fade as slowly as 1 / time, and is then taken twice.
    """
    drift, noise = _drift(tally, window, moments)
    slow = 1.5 * np.maximum(np.abs(drift) - 2 * noise, 0.0)
    relative = window.tolerance + cut_off_share(tally, window)
    relative += _unseen(tally, window, moments, tally.count)
    return Bias(drift / 2, slow + relative * moments.mean)


def unsettled(tally: Tally, window: Window, moments: Moments) -> np.ndarray:
    """The totals that are plainly still far from their long run."""
    drift, noise = _drift(tally, window, moments)
    drifting = np.abs(drift) > 6 * noise + _UNSETTLED * moments.mean
    return (drifting | (cut_off_share(tally, window) > _UNSETTLED)) & (tally.count >= 30)
