"""Maps over the varied keys: of an estimate, and of a published formula's error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, tri
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dormant.plots import style
from dormant.plots.policies import by_variety, chosen_key, chosen_metric, judged
from sim import InputError
from sim.presenting.numbers import figure, format_estimate, percent
from sim.presenting.words import in_words
from sim.results.estimate import from_columns
from sim.running.limits import Limit
from sim.scenario import Scenario
from sim.scenario.messages import fold, suggestion
from sim.studies.core.tables import setting_text, takes_numbers
from sim.studies.optimize.optimum import Optimum
from sim.studies.sweep import Sweep
from validation import FormulaSweep
from validation.catalogue.matching import ANYWAY
from validation.studies.sweep_errors import main_metric, ranked_formulas
from validation.studies.verdicts import is_unsafe, unsafe_sign

_ABOVE_BEST = (0, 1, 2, 5, 10, 20, 50, 100)  # per cent
_VEIL, _VEIL_HATCH = "#ffffffe6", "#b0b0b0"
_BANDS = np.array([0.4, 1, 2, 4, 10])  # tolerances, either side of 0
_HATCH: dict[str, Any] = {"hatch": "///", "fc": "none", "ec": "#8c4a4f", "lw": 0}
_UNSAFE = "unsafe beyond it"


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
        veil.set_edgecolor(_VEIL_HATCH)
        veil.set_linewidth(0)
        ax.fill_between([], [], [], hatch="///", fc=_VEIL, ec=_VEIL_HATCH, lw=0, label=label)
        label = "_"
        if excess.min() < 0:
            ax.tricontour(mesh, excess, [0], colors=style.RED, linewidths=1.6, zorder=1.5)
            ax.plot([], [], color=style.RED, linewidth=1.6, label=f"limit, {figure(limit.value)}")


def error_map(
    study: FormulaSweep,
    ax: Axes | None = None,
    *,
    formula: str | None = None,
    metric: str | None = None,
    x: str | None = None,
    y: str | None = None,
) -> Axes:
    """A published formula's error over one key or two, with the unsafe side hatched.

    Where another key was varied too, each point has its most unsafe error.

    Args:
        study: What `sweep` gave with `anyway=True`.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        formula: Its name. By default the one that the sweep's answer starts with.
        metric: The estimate. By default the first of the sweep's that a formula gives.
        x: The key on the x axis. By default an interval, or the key with most values.
        y: The key on the y axis. By default the next that takes numbers; with `x` alone, none.

    Returns:
        The Axes.
    """
    errors = getattr(study, "errors", None)
    if errors is None or errors.empty or not study.tolerance:
        raise InputError("study", "has no errors to plot", "make it with sweep(..., anyway=True)")
    usual = main_metric(study, errors)
    metric = style.chosen(metric, usual, errors["metric"].unique())
    names = {fold(name): name for name in ranked_formulas(errors, metric)}
    if (name := names.get(fold(formula or next(iter(names))))) is None:
        fix = suggestion(str(formula), names.values())
        raise InputError("formula", f"{formula!r} gives no {metric} here", fix)
    rows = errors[(errors["metric"] == metric) & (errors["formula"] == name)]
    rows = rows.sort_values("error", ascending=unsafe_sign(metric) < 0, kind="stable")
    varied = [key for key in by_variety(study) if rows[key].map(repr).nunique() > 1]
    numeric = [key for key in varied if takes_numbers(rows[key])]
    if y is None and (x is not None or len(numeric) < 2):
        keys = [chosen_key(study, x, varied or list(study.vary))]
    else:
        keys = [chosen_key(study, x, [key for key in numeric if key != y])]
        keys.append(chosen_key(study, y, [key for key in numeric if key not in keys]))
        if len(set(keys) & set(numeric)) < 2:
            raise InputError("a map needs two varied keys that take numbers")
    name += ", used anyway" if (rows["kind"] == ANYWAY).any() else ""
    worst = "most unsafe " if set(varied) - set(keys) else ""
    ax, what = style.axes(ax), f"{name}:\n{worst}error in {in_words(metric)} (%)"
    if len(keys) == 1:
        _along(ax, study, rows, keys[0], metric, what)
    else:
        _over(ax, study, rows.drop_duplicates(keys), (keys[0], keys[1]), metric, what)
    return ax


def _along(
    ax: Axes, study: FormulaSweep, rows: pd.DataFrame, key: str, metric: str, what: str
) -> None:
    numeric, tolerance = takes_numbers(rows[key]), 100 * (study.tolerance or 0)
    places = rows[key].astype(float) if numeric else rows[key].map(setting_text).map(style.literal)
    rows = rows.assign(x=places).drop_duplicates("x").sort_values("x" if numeric else "row")
    values = 100 * style.estimates(rows, "error")
    line: dict[str, Any] = {"color": style.BLUE, "linestyle": "-" if numeric else "none"}
    label = style.confidence_label(study.confidence)
    style.bars(ax, rows["x"], *values, label=label, capsize=2, **line)
    ax.axhspan(-tolerance, tolerance, color="#eeeeee", label=f"tolerance, {figure(tolerance)} %")
    ax.axhline(0, color=style.INK, linewidth=0.8)
    sign = unsafe_sign(metric)
    ax.update_datalim([(0, 1.6 * sign * tolerance)], updatex=False)
    ax.autoscale_view()
    ends = ax.get_ylim()
    ax.axhspan(sign * tolerance, ends[sign > 0], label=_UNSAFE, alpha=0.35, **_HATCH)
    ax.set_ylim(ends)
    if numeric and style.suits_log(rows["x"]):
        style.log_scale(ax, "x")
    style.finish(ax, style.key_label(key, study.scenario, ax.xaxis if numeric else None), what)


def _over(
    ax: Axes, study: FormulaSweep, rows: pd.DataFrame, keys: tuple[str, str], metric: str, what: str
) -> None:
    tolerance, sign = 100 * (study.tolerance or 0), unsafe_sign(metric)
    known = rows[np.isfinite(rows["error"])]
    if (mesh := Plane(known, keys).mesh) is not None:
        error, levels = 100 * known["error"].to_numpy(), tolerance * np.r_[-_BANDS[::-1], _BANDS]
        shades = colormaps["RdBu"](np.linspace(0.1, 0.9, len(levels) + 1))[::-sign]
        bands = ax.tricontourf(mesh, error, levels, colors=shades, extend="both")
        ax.figure.colorbar(bands, ax=ax, label=what, ticks=levels, format="%+g")
        if edges := [x for x in (-tolerance, tolerance) if error.min() < x < error.max()]:
            ax.tricontour(mesh, error, edges, colors=style.INK, linewidths=1.4, linestyles="-")
            ax.plot([], [], color=style.INK, lw=1.4, label=f"tolerance, {percent(tolerance / 100)}")
        if (worst := (sign * error).max()) > tolerance:
            veil = ax.tricontourf(
                mesh, sign * error, [tolerance, worst + 1], colors="none", hatches=["///"]
            )
            veil.set(edgecolor=_HATCH["ec"], linewidth=0)
            ax.fill_between([], [], [], label=_UNSAFE, **_HATCH)
    plane, unsafe = Plane(rows, keys), is_unsafe(rows).to_numpy()
    doubt = (rows["verdict"] == "undecided").to_numpy()
    for own, marker, colour, label in (
        (~unsafe & ~doubt, "o", "white", "simulated"),
        (unsafe, "v", style.RED, "shown unsafe"),
        (doubt, "s", "#ffd84d", "undecided"),
    ):
        if own.any():
            edge: dict[str, Any] = {"mec": style.INK, "mew": 0.5, "clip_on": False, "zorder": 3}
            ax.plot(*plane.places[own].T, marker, ms=4.5, mfc=colour, label=label, **edge)
    plane.finish(ax, study.scenario)
