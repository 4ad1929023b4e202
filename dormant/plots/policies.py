"""Plots of an estimate over the settings that a sweep or a search tried."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dormant.plots import style
from dormant.plots.style import banded, literal
from sim import InputError, Scenario
from sim.presenting.time_units import calendar_time
from sim.presenting.words import in_words
from sim.results.estimate import Estimate, from_columns
from sim.results.sil import why_understated
from sim.results.verdict import Status
from sim.running.limits import Limit, allowing_for, is_on_risk, overall, parse_limits
from sim.scenario.editing.kinds import kind_of
from sim.scenario.messages import suggestion
from sim.studies.core.options import evenly_spread
from sim.studies.core.tables import setting_text, takes_numbers
from sim.studies.optimize.optimum import Optimum, settings_tried
from sim.studies.sweep import Sweep
from validation.studies.sweeping import FormulaSweep

_MOST_SERIES, _MOST_APPROXIMATIONS = 6, 3
_LEEWAY = 0.25  # of the simulation's range
_MARKERS = "osD^vP"
_UNMET = {
    "met": "",
    "undecided": " (near a limit)",
    "broken": " (breaks a limit)",
    "unconfirmed": " (unconfirmed)",
}


def curve(
    study: Sweep | Optimum,
    ax: Axes | None = None,
    *,
    key: str | None = None,
    metric: str | None = None,
    limit: Any = None,
    formulas: pd.DataFrame | None = None,
) -> Axes:
    """An estimate against one key, with formulas, the feasible region and the optimum.

    An optimum is cut through its best point. A sweep gets a line for each setting of its other
    keys, or for six spread among them.

    Args:
        study: A sweep or an optimum.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        key: The varied key on the x axis. By default an interval, or the key with most values.
        metric: The estimate to plot. By default cost_rate, or the main risk where there are no
            costs.
        limit: The limits by which to mark the feasible region; by default, an optimum's own.
        formulas: For an optimum, what `formula_curves` gave. A sweep with
            formulas brings its own.

    Returns:
        The Axes.
    """
    key, metric = chosen_key(study, key, by_variety(study)), chosen_metric(study, metric)
    table, limits = judged(study, limit)
    others = [name for name in study.vary if name != key]
    best = study.best if isinstance(study, Optimum) else None
    if formulas is None and isinstance(study, FormulaSweep) and len(study.formulas):
        formulas = _swept_formulas(study)
    unit = study.scenario.time_unit
    texts = [_described(row, others, unit) for row in _settings(study)]
    labels = pd.Series(texts, table.index)
    if best:
        table = table[labels == _described(best.settings, others, unit)]
    names = evenly_spread(list(dict.fromkeys(labels[table.index])), _MOST_SERIES)
    numeric = takes_numbers(table[key])
    table = table.assign(x=table[key].astype(float) if numeric else table[key].map(_category))
    table = table.sort_values("x") if numeric else table
    ax, has_bands = style.axes(ax), numeric and len(names) > 1
    for index, name in enumerate(names):
        rows = table[labels[table.index] == name]
        values = style.estimates(rows, metric)
        line = style.series(index)
        alone = f"simulated, {name}".strip(", ")
        line["label"] = literal(name if len(names) > 1 else alone)
        if has_bands:
            banded(ax, rows["x"], *values, **line)
        else:
            line |= {"linestyle": "none", "marker": _MARKERS[index], "capsize": 2}
            if index == 0:
                line["label"] += f" ({style.confidence_label(study.confidence)})"
            style.bars(ax, rows["x"], *values, **line)
    approximations = []
    if len(names) == 1 and numeric:
        if formulas is not None:
            approximations = _formulas(ax, formulas, table, metric)
        _infeasible(ax, table)
    for each in limits:
        if each.metric == metric:
            style.limit_line(ax, each.value)
    if best:
        at = best.settings[key]
        label = f"{'optimum' if study.ok else 'least risky'}, {literal(_setting(key, at, unit))}"
        ax.plot([at if numeric else _category(at)], [best[metric].mean], label=label, **style.STAR)
    if not numeric:
        ax.margins(x=0.3)
    elif table[key].dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    if numeric and style.suits_log(table["x"]):
        style.log_scale(ax, "x")
    shown = table[labels[table.index].isin(names)]
    # An interval that reaches 0 must not keep estimates that span decades off a log axis.
    lows = np.maximum(shown[f"{metric}_low"], shown[metric] / 2)
    marks = [each.value for each in limits if each.metric == metric]
    marks += [best[metric].mean] if best else []
    _scale(ax, np.r_[lows, shown[metric], shown[f"{metric}_high"], marks], approximations)
    y = style.metric_label(metric, study.scenario)
    x = style.key_label(key, study.scenario, ax.xaxis if numeric else None)
    return style.finish(ax, x, y, study.confidence if has_bands else None)


def _scale(ax: Axes, levels: np.ndarray, approximations: list[Line2D]) -> None:
    """Fit the y axis to these levels. Approximations may widen it a little, or else run off it."""
    levels = levels[np.isfinite(levels)]
    is_log = 0 < 8 * levels.min() <= levels.max()
    forth, back = (np.log, np.exp) if is_log else (np.asarray, np.asarray)
    low, high = forth([levels.min(), levels.max()])
    if low == high:
        return
    least, most = back([low - _LEEWAY * (high - low), high + _LEEWAY * (high - low)])
    for line in approximations:
        values = np.asarray(line.get_ydata(), float)
        near = (least <= values) & (values <= most)
        levels = np.r_[levels, values[near]]
        if not near.all():
            note = "partly off scale" if near.any() else "off scale"
            line.set_label(f"{str(line.get_label()).removesuffix(')')}, {note})")
    low, high = forth([levels.min(), levels.max()])
    bottom, top = back([low - (high - low) / 18, high + (high - low) / 18])
    ax.set(yscale="log" if is_log else "linear", ylim=(bottom, top))
    if is_log:
        style.log_scale(ax, "y")


def _described(settings: dict[str, Any], keys: list[str], unit: str) -> str:
    return ", ".join(f"{in_words(key)} = {_setting(key, settings[key], unit)}" for key in keys)


def _settings(study: Sweep | Optimum) -> Sequence[dict[str, Any]]:
    return study.settings if isinstance(study, Sweep) else settings_tried(study)


def _setting(key: str, value: Any, unit: str) -> str:
    is_time = kind_of(key) == "time" and isinstance(value, float) and np.isfinite(value)
    longer = calendar_time(float(value), unit) if is_time else None
    return setting_text(value) + (f" {unit} ({longer})" if longer else "")


def _category(value: Any) -> str:
    return literal(setting_text(value))


def _swept_formulas(study: FormulaSweep) -> pd.DataFrame:
    """A sweep's formulas, laid out as `formula_curves` gives them."""
    wide = study.table[list(study.formulas["column"])].reset_index(names="row")
    return study.formulas.merge(wide.melt("row", var_name="column").dropna())


def _formulas(ax: Axes, formulas: pd.DataFrame, table: pd.DataFrame, metric: str) -> list[Line2D]:
    """Draw one exact formula and a few approximations, and give the approximations' lines."""
    own = formulas[(formulas["metric"] == metric) & formulas["row"].isin(table.index)]
    values = own.assign(x=own["row"].map(table["x"]))
    kinds = values.groupby("formula", sort=False)["kind"].min()  # approximate if anywhere
    exact = values["formula"][values["formula"].map(kinds) == "exact"].value_counts().index[:1]
    rough = kinds.index[kinds == "approximate"][:_MOST_APPROXIMATIONS]
    for name in exact:
        points = values[values["formula"] == name].sort_values("x")
        ax.plot(points["x"], points["value"], color=style.INK, lw=1, label="exact formula")
    lines = []
    for index, name in enumerate(rough):
        points = values[values["formula"] == name].sort_values("x")
        colour = (style.ORANGE, style.GREEN, style.GREY)
        line = {**style.series(index + 1), "color": colour[index], "linewidth": 1.1}
        lines += ax.plot(points["x"], points["value"], label=f"{name} (approx.)", **line)
    return lines


def _infeasible(ax: Axes, table: pd.DataFrame) -> None:
    """Hatch all but the stretches between settings that are shown to meet the limits."""
    known = table["limits"].where(table["limits"] != "undecided")
    x, met = table["x"].to_numpy(), ((known.ffill() == "met") & (known.bfill() == "met")).to_numpy()
    unsafe = np.r_[False, ~(met[:-1] & met[1:]), False]
    label = "not shown to meet the limits"
    for start, end in np.flatnonzero(np.diff(unsafe)).reshape(-1, 2):
        ax.axvspan(x[start], x[end], fill=False, hatch="///", ec="#c9c9c9", lw=0, label=label)
        label = "_"


def candidates(study: Optimum, ax: Axes | None = None, *, most: int = 12) -> Axes:
    """The best and the cheapest candidates of a search among a few, such as check packages.

    Args:
        study: What `optimize` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        most: How many candidates to show.

    Returns:
        The Axes.
    """
    kept = study.table.sort_values(["best", "cost_rate"], ascending=[False, True]).head(most)
    rows = kept.sort_values("cost_rate")
    labels = [
        " / ".join(setting_text(row[key]) for key in study.vary)
        + (" (best)" if row["best"] and study.ok else _UNMET[row["limits"]])
        for row in rows.to_dict("records")
    ]
    ax = style.ranked(style.axes(ax), labels, rows, "cost_rate", study.confidence)
    keys = " /\n".join(style.key_label(key, study.scenario) for key in study.vary)
    return style.finish(ax, style.metric_label("cost_rate", study.scenario), keys)


def by_variety(study: Sweep | Optimum) -> list[str]:
    """The varied keys: an interval first, and then those with most values."""
    count = {key: study.table[key].map(repr).nunique() for key in study.vary}
    return sorted(count, key=lambda k: (count[k] < 3 or not k.endswith("interval"), -count[k]))


def chosen_key(study: Sweep | Optimum, key: str | None, usual: list[str]) -> str:
    if key is not None and key not in study.vary:
        raise InputError(key, "was not varied", suggestion(key, study.vary))
    if key is None and not usual:
        raise InputError("a map needs two varied keys that take numbers")
    return key or usual[0]


def chosen_metric(study: Sweep | Optimum, metric: str | None) -> str:
    known = [str(name) for name in study.table if f"{name}_low" in study.table]
    return style.chosen(metric, study.metrics[0], known)


def judged(study: Sweep | Optimum, limit: Any) -> tuple[pd.DataFrame, tuple[Limit, ...]]:
    """The table with a column `limits`, and those limits."""
    limits = parse_limits(limit, study.scenario) or getattr(study, "limits", ())
    names = [chosen_metric(study, each.metric) for each in limits]
    statuses = [
        _status(study.scenario, own, limits, {name: from_columns(row, name) for name in names})
        for own, row in zip(_settings(study), study.table.to_dict("records"), strict=True)
    ]
    table = study.table.assign(limits=statuses)
    if "best" in table and study.ok and limit is None:
        table.loc[table["best"], "limits"] = "met"  # a longer run has shown it
    return table, limits


def _status(
    scenario: Scenario,
    settings: dict[str, Any],
    limits: tuple[Limit, ...],
    estimates: dict[str, Estimate],
) -> Status:
    status = overall(limits, estimates)
    if status != "met" or not any(map(is_on_risk, limits)):
        return status
    tried = scenario.with_settings(settings)
    if why_understated(tried):
        return "undecided"
    return overall(allowing_for(tried, limits), estimates)
