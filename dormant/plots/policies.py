"""Plots of an estimate over the settings that a sweep or a search tried."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, tri
from matplotlib.axes import Axes

from dormant.plots import style
from dormant.plots.style import banded, literal
from dormant.presenting.study import setting_text, takes_numbers
from dormant.presenting.wording import compact, estimate_in, figure
from sim import InputError, Scenario
from sim.scenario.messages import suggestion
from sim.studies.limits import Limit, overall, parse_limits
from sim.studies.ranges import described

if TYPE_CHECKING:
    from sim.studies.optimizing.optimum import Optimum
    from sim.studies.sweeping import Sweep

_MOST_SERIES, _MOST_APPROXIMATIONS, _MOST_SOLVED, _MOST_DATES = 6, 3, 48, 500
_TIMES = ("interval", "age", "initial_age", "horizon", "scale", "mean", "first", "repair_delay")
_MARKERS = "osD^vP"
_UNMET = {"met": "", "undecided": " (near a limit)", "broken": " (breaks a limit)"}
_CHANCE = "min_no_failed_demand"
_ABOVE_BEST = (0, 1, 2, 5, 10, 20, 50, 100)  # per cent


def curve(
    study: Sweep | Optimum,
    ax: Axes | None = None,
    *,
    key: str | None = None,
    metric: str | None = None,
    limit: Any = None,
) -> Axes:
    """An estimate against one key, with formulas, the feasible region and the optimum.

    An optimum is cut through its best point. A sweep gets a line for each setting of its other
    keys, or for six spread among them.

    Args:
        key: By default, the one with most values.
        metric: By default cost_rate, or the main risk where there are no costs.
        limit: For a sweep: the limits by which to mark the feasible region.
    """
    key, metric = _key(study, key, _by_variety(study)), _metric(study, metric)
    table, limits = _judged(study, limit)
    others, best = [name for name in study.vary if name != key], getattr(study, "best", None)
    labels = pd.Series([described(row) for row in _settings(study, table, others)], table.index)
    if best:
        table = table[labels == described({name: best.settings[name] for name in others})]
    names = list(dict.fromkeys(labels[table.index]))
    names = [names[k] for k in _spread(len(names), _MOST_SERIES)]
    numeric = takes_numbers(table[key])
    table = table.assign(x=table[key].astype(float) if numeric else table[key].map(_category))
    table = table.sort_values("x") if numeric else table
    ax = style.axes(ax)
    for index, name in enumerate(names):
        rows = table[labels[table.index] == name]
        values = rows[[metric, f"{metric}_low", f"{metric}_high"]].T.to_numpy(float)
        line = style.series(index)
        line["label"] = (
            literal(name) if len(names) > 1 else f"simulated, {literal(name)}".strip(", ")
        )
        if numeric and len(names) > 1:
            banded(ax, rows["x"], *values, **line)
        else:
            line |= {"linestyle": "none", "marker": _MARKERS[index]}
            style.bars(ax, rows["x"], *values, **line)
    if len(names) == 1 and numeric:
        ax.fill_between(table["x"], values[1], values[2], color=style.BLUE, alpha=0.15, lw=0)
        _formulas(ax, study, table, metric)
        _infeasible(ax, table)
    for each in limits:
        if each.metric == metric:
            style.limit_line(ax, each.value)
    if best:
        at = best.settings[key]
        label = f"{'optimum' if study.ok else 'least risky'}, {_category(at)}"
        ax.plot([at if numeric else _category(at)], [best[metric].mean], label=label, **_STAR)
    if not numeric:
        ax.margins(x=0.3)
    elif table[key].dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    if numeric and 0 < 15 * table["x"].min() <= table["x"].max():
        style.log_scale(ax, "x")
    levels = [*table[metric], *(each.value for each in limits if each.metric == metric)]
    top = min(ax.dataLim.ymax, 3 * max(levels))  # an approximation may run off to any height
    if 0 < 8 * min(levels) <= top:
        ax.set(yscale="log", ylim=(min(levels) / 1.3, top * 1.3))
        style.log_scale(ax, "y")
    elif 0 < top < ax.dataLim.ymax:
        ax.set_ylim(0, top)
    y = style.metric_label(metric, study.scenario)
    return style.finish(ax, _label(key, study.scenario), y, study.confidence)


_STAR: dict[str, Any] = {
    **{"marker": "*", "markersize": 15, "linestyle": "none", "zorder": 5, "clip_on": False},
    **{"markerfacecolor": "#ffd84d", "markeredgecolor": style.INK},
}


def _category(value: Any) -> str:
    return literal(setting_text(value))


def _spread(count: int, most: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int)).tolist()


def _settings(study: Sweep | Optimum, table: pd.DataFrame, keys: list[str]) -> list[dict[str, Any]]:
    """Each row's values of the keys, as a scenario takes them."""
    rows = [study.settings[k] for k in table.index] if hasattr(study, "settings") else None
    rows = rows or table.astype(object).where(table.notna(), None).to_dict("records")
    return [{key: row[key] for key in keys} for row in rows]


def _by_variety(study: Sweep | Optimum) -> list[str]:
    """The varied keys: an interval first, and then those with most values."""
    count = {key: study.table[key].map(repr).nunique() for key in study.vary}
    return sorted(count, key=lambda k: (count[k] < 3 or not k.endswith("interval"), -count[k]))


def _key(study: Sweep | Optimum, key: str | None, usual: list[str]) -> str:
    if key is not None and key not in study.vary:
        raise InputError(f"{key}: was not varied; {suggestion(key, study.vary)}")
    if key is None and not usual:
        raise InputError("a map needs two varied keys that take numbers")
    return key or usual[0]


def _metric(study: Sweep | Optimum, metric: str | None) -> str:
    known = [str(name) for name in study.table if f"{name}_low" in study.table]
    return style.chosen(metric, study.metrics[0], known)


def _judged(study: Sweep | Optimum, limit: Any) -> tuple[pd.DataFrame, tuple[Limit, ...]]:
    """The table with a column `limits`, and those limits."""
    limits = parse_limits(limit) or getattr(study, "limits", ())
    names = [_metric(study, each.metric) for each in limits]
    statuses = [
        overall(limits, {name: estimate_in(row, name) for name in names})
        for row in study.table.to_dict("records")
    ]
    return study.table.assign(limits=statuses), limits


def _label(key: str, scenario: Scenario) -> str:
    unit = f" ({literal(scenario.time_unit)})" * (key.rpartition(".")[2] in _TIMES)
    return literal(key) + unit


def _formulas(ax: Axes, study: Sweep | Optimum, table: pd.DataFrame, metric: str) -> None:
    """One exact formula and a few approximations, where they apply."""
    if hasattr(study, "formulas"):
        own = study.formulas[study.formulas["metric"] == metric]
        found = [
            (x.formula, x.kind, *point)
            for x in own.itertuples()
            for point in table[["x", x.column]].dropna().values
        ]
    else:
        found = _solved(study, table, metric) if hasattr(study, "best") else []
    values = pd.DataFrame(found, columns=["formula", "kind", "x", "value"])
    kinds = values.groupby("formula", sort=False)["kind"].min()  # approximate if anywhere
    exact = values["formula"][values["formula"].map(kinds) == "exact"].value_counts().index[:1]
    rough = kinds.index[kinds == "approximate"][:_MOST_APPROXIMATIONS]
    for name in exact:
        points = values[values["formula"] == name]
        ax.plot(points["x"], points["value"], color=style.INK, lw=1, label="exact formula")
    for index, name in enumerate(rough):
        points, colour = values[values["formula"] == name], (style.ORANGE, style.GREEN, style.GREY)
        line = {**style.series(index + 1), "color": colour[index]}
        ax.plot(points["x"], points["value"], label=f"{name} (approx.)", **line)


def _solved(study: Any, table: pd.DataFrame, metric: str) -> list[tuple[Any, ...]]:
    import validation

    table, found = table.iloc[_spread(len(table), _MOST_SOLVED)], []
    for x, settings in zip(table["x"], _settings(study, table, [*study.vary]), strict=True):
        scenario = study.scenario.with_settings(settings)
        if sum(plan.count(scenario.end) for plan in scenario.inspection) <= _MOST_DATES:
            values = validation.formulas(scenario).table
            own = values[values["metric"] == metric].itertuples()
            found += [(row.formula, row.kind, x, row.value) for row in own]
    return found


def _infeasible(ax: Axes, table: pd.DataFrame) -> None:
    """Hatch all but the stretches between settings that are shown to meet the limits."""
    x, met = table["x"].to_numpy(), (table["limits"] == "met").to_numpy()
    unsafe = np.r_[False, ~(met[:-1] & met[1:]), False]
    label = "not shown to meet the limits"
    for start, end in np.flatnonzero(np.diff(unsafe)).reshape(-1, 2):
        ax.axvspan(x[start], x[end], fill=False, hatch="///", ec="#c9c9c9", lw=0, label=label)
        label = "_"


def candidates(study: Optimum, ax: Axes | None = None, *, most: int = 12) -> Axes:
    """The cheapest candidates of a search. It suits one among a few, such as check packages."""
    rows = study.table.nsmallest(most, "cost_rate")
    labels = [
        " / ".join(setting_text(row[key]) for key in study.vary)
        + (" (best)" if row["best"] and study.ok else _UNMET[row["limits"]])
        for row in rows.to_dict("records")
    ]
    ax = style.ranked(style.axes(ax), labels, rows, "cost_rate", study.confidence)
    keys = " /\n".join(_label(key, study.scenario) for key in study.vary)
    return style.finish(ax, style.metric_label("cost_rate", study.scenario), keys)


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

    Where a third key was varied, each point has its best value. Options are as in `curve`.
    """
    numeric = [key for key in _by_variety(study) if takes_numbers(study.table[key])]
    x = _key(study, x, [key for key in numeric if key != y])
    y = _key(study, y, [key for key in numeric if key != x])
    metric, (table, limits) = _metric(study, metric), _judged(study, limit)
    table = table.assign(unmet=table["limits"] != "met").sort_values(["unmet", metric])
    best = table[table["best"]].iloc[0] if "best" in table else table.iloc[0]
    table = table.drop_duplicates([x, y])
    places = table[[x, y]].to_numpy(float)
    wide = (places.min(axis=0) > 0) & (places.max(axis=0) >= 8 * places.min(axis=0))
    even = np.where(wide, np.log(np.where(wide, places, 1)), places)
    even = (even - even.mean(axis=0)) / np.maximum(np.ptp(even, axis=0), 1e-300)
    ax = style.axes(ax)
    if best[metric] > 0 and np.linalg.matrix_rank(even) == 2:
        mesh = tri.Triangulation(places[:, 0], places[:, 1], tri.Triangulation(*even.T).triangles)
        above = 100 * (table[metric].to_numpy(float) / best[metric] - 1)
        shades = colormaps["Blues"](np.linspace(0.9, 0.02, len(_ABOVE_BEST) + 1))
        bands = ax.tricontourf(mesh, above + 1e-9, _ABOVE_BEST, colors=shades, extend="both")
        ax.figure.colorbar(bands, ax=ax, label=f"{metric}, % above the best")
        _boundaries(ax, mesh, table, limits)
    unmet = table["unmet"].to_numpy()
    tried = "meets the limits" if limits else "tried"
    ax.plot(*places[~unmet].T, "o", ms=2.6, mfc="white", mec=style.INK, mew=0.5, label=tried)
    if unmet.any():
        ax.plot(*places[unmet].T, "x", ms=3.5, mew=0.7, color=style.RED, label="may not")
    value = study.best[metric] if hasattr(study, "best") else estimate_in(best, metric)
    level = f"{figure(100 * study.confidence)} %"
    label = f"{'least risky' if best['unmet'] else 'best'}: {compact(value)} ({level})"
    ax.plot(best[x], best[y], label=label, **_STAR)
    for which, key, is_wide in zip("xy", (x, y), wide, strict=True):
        if is_wide:
            style.log_scale(ax, which)
        elif table[key].dtype.kind == "i":
            getattr(ax, f"{which}axis").get_major_locator().set_params(integer=True)
    style.finish(ax, _label(x, study.scenario), _label(y, study.scenario), columns=4).grid(False)
    return ax


def _boundaries(ax: Axes, mesh: tri.Triangulation, table: pd.DataFrame, limits: Any) -> None:
    """Where each limit is reached. Risks span decades, so their logarithms are interpolated."""
    for limit in limits:
        risk = np.append(table[limit.metric].to_numpy(float), limit.value)
        *heights, level = np.log((1 - risk if limit.metric == _CHANCE else risk).clip(1e-30))
        if min(heights) < level < max(heights):
            ax.tricontour(mesh, heights, [level], colors=style.RED, linestyles="-", linewidths=1.6)
            ax.plot([], [], color=style.RED, linewidth=1.6, label=f"limit, {figure(limit.value)}")
