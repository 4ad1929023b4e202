"""The map of an estimate over two keys."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, tri
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dormant.plots import style
from dormant.plots.tried import by_variety, chosen_key, chosen_metric, judged
from sim.presenting.numbers import figure, format_estimate, percent
from sim.presenting.words import in_words
from sim.results.estimate import from_columns
from sim.running.limits import Limit
from sim.scenario import Scenario
from sim.studies.core.tables import takes_numbers
from sim.studies.optimize.optimum import Optimum
from sim.studies.sweep import Sweep

_ABOVE_BEST = (0, 1, 2, 5, 10, 20, 50, 100)  # per cent
_VEIL, _HATCH = "#ffffffe6", "#b0b0b0"


def policy_map(
    study: Sweep | Optimum,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    metric: str | None = None,
    limit: Any = None,
) -> Axes:
    """An estimate over two keys, such as interval T and count K, in per cent above the best.

    What breaks a limit is faded and hatched. Where a third key was varied, each point has its best
    value.

    Args:
        study: A sweep or an optimum over two or more keys that take numbers.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        x: The key on the x axis. By default an interval, or the key with most values.
        y: The key on the y axis. By default the next.
        metric: The estimate to plot. By default cost_rate, or the main risk where there are no
            costs.
        limit: The limits by which to mark the feasible region; by default, an optimum's own.

    Returns:
        The Axes.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> vary = {"inspection.interval": [250, 500], "failure.mean": [4000, 6000]}
        >>> study = dormant.sweep(valve, vary, replications=500, seed=1)
        >>> dormant.plots.policy_map(study).get_xlabel()
        'inspection interval (FH)'
    """
    numeric = [key for key in by_variety(study) if takes_numbers(study.table[key])]
    x = chosen_key(study, x, [key for key in numeric if key != y])
    y = chosen_key(study, y, [key for key in numeric if key != x])
    metric, (table, limits) = chosen_metric(study, metric), judged(study, limit)
    table = table.assign(unmet=table["limits"] != "met").sort_values(["unmet", metric])
    best = table[table["best"]].iloc[0] if "best" in table else table.iloc[0]
    table = table.drop_duplicates([x, y])
    plane, ax = Plane(table, (x, y)), style.axes(ax)
    places = plane.places
    if best[metric] > 0 and (mesh := plane.mesh) is not None:
        above = 100 * (table[metric].to_numpy(float) / best[metric] - 1)
        shades = colormaps["Blues"](np.linspace(0.9, 0.1, len(_ABOVE_BEST)))
        bands = ax.tricontourf(mesh, above.clip(1e-9), _ABOVE_BEST, colors=shades, extend="max")
        ax.figure.colorbar(bands, ax=ax, label=f"{in_words(metric)}, % above the best")
        _boundaries(ax, mesh, table, limits)
    unmet = table["unmet"].to_numpy()
    tried = "meets the limits" if limits else "tried"
    ax.plot(*places[~unmet].T, "o", ms=2.6, mfc="white", mec=style.INK, mew=0.5, label=tried)
    if unmet.any():
        ax.plot(*places[unmet].T, "x", ms=3.5, mew=0.7, color=style.RED, label="not shown to")
    value = study.best[metric] if isinstance(study, Optimum) else from_columns(best, metric)
    level = percent(study.confidence)
    label = f"{'least risky' if best['unmet'] else 'best'}: {format_estimate(value)} ({level})"
    ax.plot(best[x], best[y], label=label, **style.STAR)
    plane.finish(ax, study.scenario)
    return ax


class Plane:
    """A table's rows as points over two keys, each on a plain or a logarithmic axis."""

    def __init__(self, table: pd.DataFrame, keys: tuple[str, str]) -> None:
        self._table, self._keys = table, keys
        self.places = table[list(keys)].to_numpy(float)
        self._wide = np.array([style.suits_log(values) for values in self.places.T])

    @property
    def mesh(self) -> tri.Triangulation | None:
        """Triangles that look even on the axes; None if the points lie on one line."""
        if len(self.places) < 3:
            return None
        even = np.where(self._wide, np.log(np.where(self._wide, self.places, 1)), self.places)
        even = (even - even.mean(axis=0)) / np.maximum(np.ptp(even, axis=0), 1e-300)
        if np.linalg.matrix_rank(even) < 2:
            return None
        x, y = self.places.T
        return tri.Triangulation(x, y, tri.Triangulation(*even.T).triangles)

    def finish(self, ax: Axes, scenario: Scenario) -> None:
        axes = ax.xaxis, ax.yaxis
        for which, axis, key, is_wide in zip("xy", axes, self._keys, self._wide, strict=True):
            if is_wide:
                style.log_scale(ax, which)
            elif self._table[key].dtype.kind == "i":
                axis.set_major_locator(MaxNLocator(integer=True))
        x, y = (style.key_label(key, scenario, z) for key, z in zip(self._keys, axes, strict=True))
        style.finish(ax, x, y, columns=4).grid(False)


def _boundaries(
    ax: Axes, mesh: tri.Triangulation, table: pd.DataFrame, limits: Sequence[Limit]
) -> None:
    """Fade what breaks each limit. Risks span decades, so their logarithms are interpolated."""
    label = "breaks a limit"
    for limit in limits:
        values = np.append(table[limit.metric].to_numpy(float), limit.value)
        is_chance = limit.metric == "min_no_failed_demand"
        logs = np.log((1 - values if is_chance else values).clip(1e-30))
        excess = (logs[:-1] - logs[-1]) * (1 if limit.upper != is_chance else -1)
        if excess.max() <= 0:
            continue
        veil = ax.tricontourf(mesh, excess, [0, excess.max() + 1], colors=[_VEIL], hatches=["///"])
        veil.set_edgecolor(_HATCH)
        veil.set_linewidth(0)
        ax.fill_between([], [], [], hatch="///", fc=_VEIL, ec=_HATCH, lw=0, label=label)
        label = "_"
        if excess.min() < 0:
            ax.tricontour(mesh, excess, [0], colors=style.RED, linewidths=1.6, zorder=1.5)
            ax.plot([], [], color=style.RED, linewidth=1.6, label=f"limit, {figure(limit.value)}")
