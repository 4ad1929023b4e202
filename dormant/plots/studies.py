"""Plots of comparisons, stress tests, postponements, uncertain inputs and programmes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from dormant.plots import style
from dormant.plots.style import literal
from sim.presenting.numbers import figure, format_estimate, percent
from sim.presenting.time_units import per_time, readable
from sim.presenting.words import in_words, noun
from sim.results.confidence import for_proportion
from sim.results.estimate import from_columns

if TYPE_CHECKING:
    from sim import Comparison, Postponement, Programme, Propagation, Sobol, Stress

_SUCCESS = "min_no_failed_demand"


def differences(study: Comparison, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
    """Each scenario minus the first, in one estimate.

    Args:
        study: What `compare` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        metric: The estimate to plot; by default, that of the verdict.

    Returns:
        The Axes.
    """
    metric = style.chosen(metric, study.metric, study.table["metric"].unique())
    rows = study.table[study.table["metric"] == metric].iloc[1:]
    ax = style.ranked(style.axes(ax), rows["name"], rows, "difference", study.confidence)
    x = f"{style.metric_label(metric, study.scenarios[0])}\nminus that of {literal(study.names[0])}"
    return style.finish(ax, x, "")


def tornado(study: Stress, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
    """The change that each stress brings, the largest on top, and the change that reaches a limit.

    Args:
        study: What `stress` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        metric: The estimate whose change to plot; by default, the study's `risk`.

    Returns:
        The Axes.
    """
    known = [str(name).removesuffix("_change") for name in study.table if name.endswith("_change")]
    metric = style.chosen(metric, study.risk, known)
    column = f"{metric}_change"
    rows = study.table.dropna(subset=column).sort_values(column, key=abs, ascending=False)
    ax = style.ranked(style.axes(ax), rows["stress"], rows, column, study.confidence)
    for limit in study.limits:
        if limit.metric == metric:
            style.limit_line(ax, limit.value, upright=True, origin=study.baseline[metric].mean)
    x = f"change in {style.metric_label(metric, study.scenario)}"
    return style.finish(ax, f"{x}\nfrom {format_estimate(study.baseline[metric])}", "")


def sobol_indices(study: Sobol, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
    """Each input's fraction of the variance in one estimate: in all, and alone.

    Args:
        study: What `sobol` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        metric: The estimate to plot; by default, the first.

    Returns:
        The Axes.
    """
    known = study.table["metric"].unique()
    metric = style.chosen(metric, known[0], known)
    rows, ax = study.table[study.table["metric"] == metric], style.axes(ax)
    kinds = ("total", "total", -0.17, "#7fa6d1"), ("first_order", "first order", 0.17, "#d5d5d5")
    for column, label, shift, colour in kinds:
        values = style.estimates(rows, column)
        places = np.arange(len(rows)) + shift
        ax.barh(places, values[0], 0.32, color=colour, label=label)
        style.bars(ax, places, *values, across=True, color=style.INK, capsize=3, markersize=2.5)
    ax.set_yticks(range(len(rows)), list(map(literal, rows["input"])))
    ax.set(xlim=(0, 1.01), ylim=(len(rows) - 0.5, -0.5))
    confidence = style.confidence_label(study.confidence)
    return style.finish(ax, f"fraction of the variance in {noun(metric)}, with {confidence}", "")


def savings(study: Programme, ax: Axes | None = None, *, most: int = 20) -> Axes:
    """What moving to its package saves, for the tasks whose cost changes most.

    Args:
        study: What `programme` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        most: How many tasks to show.

    Returns:
        The Axes.
    """
    rows = study.table.dropna(subset="saving").sort_values("saving", key=abs, ascending=False)
    rows = rows.head(most).sort_values("saving", ascending=False)
    labels = [f"{x.package}: {x.name or f'row {x.row}'}" for x in rows.itertuples()]
    ax = style.ranked(style.axes(ax), labels, rows, "saving", study.confidence)
    return style.finish(
        ax, f"saving on the current interval ({literal(per_time(study.time_unit))})", ""
    )


def postponement(study: Postponement, ax: Axes | None = None) -> Axes:
    """How long each inspection interval puts off the restoration, with its cost rate.

    Args:
        study: What `postpone` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.
    """
    ax, table, unit = style.axes(ax), study.table, literal(study.scenario.time_unit)
    best = (table["interval"] == study.best.interval) & (table["postponement"] > 0)
    colours = np.where(best, style.BLUE, "#b9cbe0").tolist()
    bars = ax.barh(range(len(table)), table["postponement"], 0.6, color=colours)
    texts = []
    for row in table.to_dict("records"):
        cost = from_columns(row, "cost_rate")
        price = (
            f"\n{format_estimate(cost)} {literal(per_time(study.scenario.time_unit))}"
            if cost.high > 0
            else ""
        )
        gain = literal(readable(row["postponement"], study.scenario.time_unit))
        texts.append(f"{gain}{price}" if row["postponement"] else "none")
    ax.bar_label(bars, texts, padding=4, fontsize="small")
    if study.by:
        ax.axvline(study.by, color=style.RED, linestyle=":", label="wanted")
    ax.set_yticks(range(len(table)), list(map(figure, table["interval"])))
    longest = max(table["postponement"].max(), study.by or 0) or 1
    ax.set(xlim=(0, 1.45 * longest), ylim=(len(table) - 0.5, -0.5))
    ticks = style.time_ticks(ax.xaxis, study.scenario)
    x = f"postponement ({ticks}) that meets the limits with {percent(study.confidence)} confidence"
    return style.finish(ax, x, f"interval ({unit})")


def uncertainty(study: Propagation, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
    """The fraction of the draws of the inputs in which an estimate is at most each value.

    Args:
        study: What `propagate` or `hedge` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        metric: The estimate to plot; by default, the first of the study's table.

    Returns:
        The Axes.
    """
    metrics = list(study.table["metric"])
    ax, metric = style.axes(ax), style.chosen(metric, metrics[0], metrics)
    values = np.sort(study.draws[metric].to_numpy(float))
    counts = np.arange(1, len(values) + 1)
    fraction, _, low, high = for_proportion(counts, len(values), study.confidence).T
    style.banded(ax, values, fraction, low, high, steps=True, color=style.BLUE, label="draws")
    style.mean_line(ax, from_columns(study.table.set_index("metric").loc[metric], "mean"))
    for limit in study.limits:
        if limit.metric == metric:
            style.limit_line(ax, limit.value, upright=True)
    if 0 < 30 * values[0] < values[-1]:
        style.log_scale(ax, "x")
    ax.set_ylim(0, 1.03)
    x = style.metric_label(metric, study.scenario)
    return style.finish(ax, x, "fraction of draws, at most", study.confidence, columns=4)


def risks(study: Programme, ax: Axes | None = None, *, most: int = 40) -> Axes:
    """Each task's risk against its limit, at its package and at the current interval.

    Args:
        study: What `programme` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        most: How many tasks to show: those without a package, and then the nearest to their limits.

    Returns:
        The Axes.
    """
    rows = study.table.dropna(subset="risk_limit").copy()
    numbers = [f"{x}risk{end}" for x in ("", "current_") for end in ("", "_low", "_high")]
    rows = rows.astype(dict.fromkeys([*numbers, "risk_limit"], float))
    # The chance of a failed demand is drawn, so that less is safer, as it is for the others.
    success = rows["risk_metric"] == _SUCCESS
    swapped = [numbers[k] for k in (0, 2, 1, 3, 5, 4)]
    rows.loc[success, [*numbers, "risk_limit"]] = (
        1 - rows.loc[success, [*swapped, "risk_limit"]].to_numpy()
    )
    rows = rows.assign(planned=rows["status"] == "planned", room=rows["risk_limit"] / rows["risk"])
    rows = rows.sort_values(["planned", "room"]).head(most)
    ax, places, planned = style.axes(ax), np.arange(len(rows)), rows["planned"].to_numpy()
    ax.hlines(places, rows["risk"], rows["risk_limit"], color="#c8c8c8", linewidth=1)
    ax.plot(rows["risk_limit"], places, "|", color=style.RED, ms=13, mew=2, label="limit")
    series = (
        (rows["current_risk"].notna().to_numpy(), numbers[3:], "now", "s", style.GREY, "none"),
        (planned, numbers[:3], "planned", "o", style.BLUE, style.BLUE),
        (~planned, numbers[:3], "safest package", "X", style.ORANGE, style.ORANGE),
    )
    for chosen, columns, label, marker, colour, face in series:
        if chosen.any():
            look = {"marker": marker, "markersize": 8 if face == "none" else 6, "color": colour}
            estimates = rows.loc[chosen, columns].to_numpy().T
            style.bars(ax, places[chosen], *estimates, across=True, mfc=face, label=label, **look)
    labels = [
        f"{x.package if x.planned else x.status}: {x.name or f'row {x.row}'}"
        for x in rows.itertuples()
    ]
    style.name_rows(ax, list(map(literal, labels)))
    values = rows[["risk", "risk_limit", "current_risk"]].to_numpy()
    if (positive := values[values > 0]).size and positive.max() > 8 * positive.min():
        ax.set_xlim(positive.min() / 2, 2 * positive.max())
        style.log_scale(ax, "x")
    else:
        ax.set_xlim(left=0)
    metrics = set(rows["risk_metric"])
    alike = len(metrics) == 1 and _SUCCESS not in metrics
    x = in_words(min(metrics)) if alike else "risk, as each task's limit measures it"
    return style.finish(ax, x, "", columns=4)
