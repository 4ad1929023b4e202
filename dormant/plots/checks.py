"""Plots of how formulas and the simulator stand to each other."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap

from dormant.plots import style
from sim.presenting.numbers import figure, percent
from sim.presenting.words import in_words

if TYPE_CHECKING:
    from validation import Check, Validation

_MOST_ROWS = 40
_KINDS = {
    "exact": ("o", style.BLUE, "exact"),
    "approximate": ("D", style.ORANGE, "approximate"),
    "anyway": ("x", style.RED, "does not apply"),
}
_ERRORS = {"under 1 %": "#f7fafd", "1 to 5 %": "#c3d7ec", "5 to 20 %": "#6f9fd0", "more": "#173f6b"}


def formula_errors(check: Check, ax: Axes | None = None) -> Axes:
    """Each formula's error relative to the simulation, against the tolerance.

    Args:
        check: What `check` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.
    """
    ax, rows = style.axes(ax), check.table.dropna(subset="error")
    rows = rows.loc[rows["error"].abs().nlargest(_MOST_ROWS).index.sort_values()]
    values = 100 * style.estimates(rows, "error")
    tolerance, places = 100 * check.tolerance, np.arange(len(rows))
    ax.axvspan(-tolerance, tolerance, color="#eeeeee", label=f"tolerance, {figure(tolerance)} %")
    ax.axvline(0, color=style.INK, linewidth=0.8)
    for kind, (marker, colour, label) in _KINDS.items():
        if (own := (rows["kind"] == kind).to_numpy()).any():
            marks = {"marker": marker, "color": colour, "label": label, "linestyle": "none"}
            style.bars(ax, places[own], *values[:, own], across=True, **marks)
    labels = rows["metric"].map(in_words) + ": " + rows["formula"]
    style.name_rows(ax, labels.tolist(), fontsize="small")
    if np.abs(values[0]).max(initial=0) > 40 * tolerance:
        ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(tolerance)))
    level = figure(100 * (1 - check.false_alarm_rate))
    return style.finish(ax, f"error (%), with joint {level} % intervals", "")


def agreement(validation: Validation, ax: Axes | None = None) -> Axes:
    """Where each exact value lies in its simulated interval, from −1 at one end to 1.

    Points beyond ±2 are drawn there.

    Args:
        validation: What `validate` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.
    """
    ax, table = style.axes(ax), validation.table
    table = table[table["part"] != "distributions"]  # those are tests, with no interval to lie in
    gap = table["expected"] - table["observed"]
    reach = (table["observed_high"].where(gap > 0, table["observed_low"]) - table["observed"]).abs()
    rows = table.assign(place=(gap / reach).clip(-2, 2))[reach > 0].dropna(subset="place")
    groups, names = pd.factorize(rows["part"] + ", " + rows["engine"])
    heights = groups + 0.6 * (np.arange(len(rows)) * 0.618 % 1 - 0.5)
    passed = (rows["verdict"] == "passed").to_numpy()
    ax.axvspan(-1, 1, color="#eeeeee", label=f"joint {percent(validation.confidence)} interval")
    ax.plot(rows["place"][passed], heights[passed], ".", ms=3, color=style.BLUE, label="passed")
    if not passed.all():
        ax.plot(rows["place"][~passed], heights[~passed], "x", color=style.RED, label="failed")
    style.name_rows(ax, list(names))
    return style.finish(ax, "exact minus simulated (half-widths of the interval)", "")


def approximation_error(
    errors: pd.DataFrame, ax: Axes | None = None, *, quantity: str = "cost_rate"
) -> Axes:
    """One quantity of `validation.approximation_map`, or its "extra_cost", in per cent.

    The values are exact, so there is no band. A negative error understates the quantity.

    Args:
        errors: What `approximation_map` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        quantity: One of its quantities, or "extra_cost".

    Returns:
        The Axes.
    """
    quantity = style.chosen(quantity, quantity, [*errors["quantity"].unique(), "extra_cost"])
    extra = quantity == "extra_cost"
    rows = errors[errors["quantity"] == ("cost_rate" if extra else quantity)]
    grid = 100 * rows.pivot(index="shape", columns="ratio", values=quantity if extra else "error")
    ax, shades = style.axes(ax), ListedColormap(list(_ERRORS.values()))
    norm = BoundaryNorm([0, 1, 5, 20, 1e300], len(_ERRORS))
    ax.pcolormesh(grid.abs(), cmap=shades, norm=norm, edgecolors="white", linewidth=0.6)
    if max(grid.shape) <= 14:
        for (row, column), value in np.ndenumerate(grid.to_numpy()):
            sign = "+" if value > 0 else ""
            text = "0" if abs(value) < 0.005 else sign + figure(value, 2)
            ink = "white" if abs(value) >= 20 else style.INK
            ax.text(
                column + 0.5, row + 0.5, text, ha="center", va="center", color=ink, size="small"
            )
    for axis, values in (ax.xaxis, grid.columns), (ax.yaxis, grid.index):
        step = len(values) // 12 + 1
        axis.set_ticks(np.arange(len(values))[::step] + 0.5, [figure(x, 3) for x in values[::step]])
    for label, shade in _ERRORS.items():
        ax.fill_between([], [], [], facecolor=shade, edgecolor=style.GREY, lw=0.4, label=label)
    what = "extra cost of its optimum" if extra else f"error in {in_words(quantity)}"
    name = rows["approximation"].iloc[0].capitalize()
    x = f"inspection interval / Weibull scale\n{name} approximation: {what} (%)"
    style.finish(ax, x, "Weibull shape", columns=4).grid(False)
    return ax
