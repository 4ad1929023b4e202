"""A published formula's error over the settings of a sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from dormant.plots import style
from dormant.plots.maps import Plane
from dormant.plots.tried import by_variety, chosen_key
from sim import InputError
from sim.presenting.numbers import figure, percent
from sim.presenting.words import in_words
from sim.running.goal import metric_called
from sim.scenario.messages import fold, suggestion
from sim.studies.core.tables import setting_text, takes_numbers
from validation.catalogue.matching import ANYWAY
from validation.studies.sweep_errors import main_metric, ranked_formulas
from validation.studies.verdicts import is_unsafe, unsafe_sign

if TYPE_CHECKING:
    from validation import FormulaSweep

_BANDS = np.array([0.4, 1, 2, 4, 10])  # tolerances, either side of 0
_HATCH: dict[str, Any] = {"hatch": "///", "fc": "none", "ec": "#8c4a4f", "lw": 0}
_UNSAFE = "unsafe beyond it"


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

    Example:
        >>> import dormant
        >>> unit = dormant.examples.load("ageing")
        >>> vary = {"inspection.detection": [0.6, 1], "fleet.frailty": [0, 1]}
        >>> study = dormant.sweep(unit, vary, anyway=True, replications=500, seed=1)
        >>> dormant.plots.error_map(study, formula="Vaurio").get_ylabel()
        'fleet frailty'
    """
    errors = getattr(study, "errors", None)
    if errors is None or errors.empty or not study.tolerance:
        raise InputError("study", "has no errors to plot", "make it with sweep(..., anyway=True)")
    usual = main_metric(study, errors)
    metric = style.chosen(metric and metric_called(metric), usual, errors["metric"].unique())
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
    values = 100 * rows[["error", "error_low", "error_high"]].T.to_numpy(float)
    line: dict[str, Any] = {
        "color": style.BLUE,
        "linestyle": "-" if numeric else "none",
        "capsize": 2,
    }
    style.bars(ax, rows["x"], *values, label=style.confidence_label(study.confidence), **line)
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
