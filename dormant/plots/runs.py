"""Plots of one simulation."""

from collections.abc import Mapping
from itertools import islice, pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from dormant.plots import style
from dormant.plots.style import banded, literal
from sim import Estimate, InputError, Result, Scenario
from sim.presenting.numbers import format_estimate, percent
from sim.presenting.time_units import readable
from sim.results.estimate import to_columns
from sim.results.sil import PFD_CEILINGS, why_no_band
from sim.results.unit_intervals import reached_by_most
from sim.running.arguments import quantities
from sim.scenario.schema.maintenance import multiples
from sim.scenario.size_limits import LONG_RUN

_MOST_DATES = 250  # of one kind of work
_MOST_DROPS = 1500
_MOST_NAMED = 8  # failures on one unit's line
_JUST_AFTER = 1 + 1e-6
_ON_WHITE: dict[str, Any] = {"backgroundcolor": "white"}
_BESIDE: dict[str, Any] = {
    **{"textcoords": "offset points", "va": "top", "fontsize": "small"},
    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 1},
}
_MARKS: dict[str, dict[str, Any]] = {
    "inspection": {"marker": "|", "color": style.GREY, "s": 90, "linewidths": 0.8},
    "defect": {"marker": ".", "color": style.ORANGE, "s": 60},
    "defect_found": {"marker": "o", "facecolors": "white", "edgecolors": style.ORANGE},
    "failure": {"marker": "x", "color": style.INK},
    "common_cause_failure": {"marker": "X", "color": style.INK, "s": 45, "linewidths": 0},
    "finding": {"marker": "o", "facecolors": "white", "edgecolors": style.BLUE},
    "failed_demand": {"marker": "v", "color": style.RED},
    "restoration": {"marker": "s", "facecolors": "none", "edgecolors": style.GREEN, "s": 70},
    "control_failure": {"marker": "D", "facecolors": "white", "edgecolors": style.ORANGE},
    "control_repair": {"marker": "^", "color": style.ORANGE},
}
MOST_BARS = 20


def curve_times(scenario: Scenario) -> list[float]:
    """Times for `sim.simulate(at=...)` that give smooth curves, and a sawtooth with sharp drops.

    Args:
        scenario: One whose horizon is not the long run.

    Returns:
        The times in order, from 0 to the horizon.
    """
    if scenario.horizon == LONG_RUN:
        raise InputError("horizon", "the long run has no curve over time", "give a time")
    end, drops = scenario.end, np.empty(0)
    each = (dates for alone in scenario.components.values() for dates in _drops(alone, end))
    for dates in sorted(each, key=len):  # the rarest work makes the largest teeth
        if len(more := np.union1d(drops, dates)) <= _MOST_DROPS:
            drops = more
    times = np.unique(np.r_[np.linspace(0, end, 241), drops, drops * _JUST_AFTER])
    return times[times <= end].tolist()


def _drops(scenario: Scenario, end: float) -> list[np.ndarray]:
    """When each kind of planned work on one component starts and ends."""
    channels = scenario.voting.channels if scenario.voting.stagger else 1
    dates: list[np.ndarray] = []
    for plan in scenario.inspection:
        if plan.count(end) * channels <= _MOST_DATES:
            planned = np.r_[0, plan.dates(end)]
            turns = np.arange(1, (len(planned) - 1) * channels + 1) / channels
            dates.append(np.interp(turns, np.arange(len(planned)), planned))
            if scenario.clock == "calendar" and isinstance(plan.duration, float):
                dates += [dates[-1] + plan.duration * fraction for fraction in (0.999, 1.001)]
    every = scenario.restoration and scenario.restoration.interval
    if every and multiples(every, end) <= _MOST_DATES:
        dates.append(every * np.arange(1, multiples(every, end) + 1))
    return dates


def unavailability(
    result: Result,
    ax: Axes | None = None,
    *,
    limit: float | str | None = None,
    curve: Result | None = None,
    sil: bool = False,
) -> Axes:
    """The mean unavailability in each inspection interval, and a limit on it.

    A result simulated with `at=curve_times(scenario)` shows the sawtooth as well.

    Args:
        result: What `simulate` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        limit: An unavailability to mark with a line.
        curve: Another result to take the sawtooth from.
        sil: Whether to draw it on a log scale, over the SIL bands of low demand.

    Returns:
        The Axes.
    """
    if sil and (reason := why_no_band(result.scenario)):
        raise InputError("sil", f"no bands can be drawn: {reason}")
    ax, rows = style.axes(ax), result.intervals
    if rows.empty:
        raise InputError("a long run without inspections has no intervals to plot; give a time")
    points = (curve or result).at.sort_values("time")
    names = ["unavailability", "unavailability_low", "unavailability_high"]
    if len(points) >= max(2 * len(rows), 20):
        label = "at each time"
        banded(ax, points["time"], *points[names].T.values, color=style.BLUE, lw=0.9, label=label)
    elif len(points):
        style.bars(ax, points["time"], *points[names].T.values, color=style.BLUE, label="at a time")
    end = rows["end"].max()
    if "units_seen" in rows and rows["units_seen"].nunique() > 1:
        means = _overlapping_intervals(ax, rows, names)
    else:
        edges = np.r_[rows["start"], end]
        means = pd.concat([rows, rows.tail(1)])[names].T.values
        banded(ax, edges, *means, steps=True, color=style.INK, lw=2, label="interval mean")
    (level,) = quantities("limit", [limit], "share", result.scenario.units)
    if level is not None:
        style.limit_line(ax, level)
    ax.set(xlim=(0, end), ylim=(0, None))
    seen = np.concatenate([means[2][means[0] > 0], points[points[names[0]] > 0][names[2]]])
    if seen.size:  # with splitting, the bound on what was never seen would dwarf all the rest
        ax.set_ylim(0, 1.05 * max(seen.max(), level or 0))
    usual = max(means[0].max(), level or 0, *points["unavailability"].quantile([0.8]).dropna())
    if sil:
        _over_sil_bands(ax, result["unavailability"], np.r_[means[0], points[names[0]], level or 0])
    elif result.scenario.clock == "calendar" and 0 < 4 * usual < ax.get_ylim()[1]:
        ax.set_ylim(0, 2.5 * usual)
        ax.set_title(
            "Spikes during maintenance run off the top.", y=0.92, size="small", **_ON_WHITE
        )
    label = f"{'PFD' if sil else 'unavailability'} (probability)"
    return style.finish(ax, _time(ax, result), label, result.confidence, columns=4 if sil else 3)


def _overlapping_intervals(ax: Axes, rows: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Rows that not all units have. Their bands would hide the rest, so the rarer ones are points.

    Gives the estimates that set the scale: those of the common rows, and the highest low bound.
    """
    count = reached_by_most(rows["units_seen"].to_numpy())
    common = rows[:count]
    mean, low, high = estimates = common[names].T.to_numpy()
    ax.hlines(mean, common["start"], common["end"], style.INK, lw=2, label="interval mean")
    lengths = common["end"] - common["start"]
    ax.bar(common["start"], high - low, lengths, low, align="edge", color=style.INK, alpha=0.2)
    if len(late := rows[count:]):
        middles = (late["start"] + late["end"]) / 2
        label = "under half of the units"
        style.bars(ax, middles, *late[names].T.values, color=style.GREY, label=label, zorder=1)
    return np.column_stack([estimates, np.tile(rows[names[1]].max(), 3)])


def _over_sil_bands(ax: Axes, average: Estimate, values: np.ndarray) -> None:
    """Whole decades, from one below the PFDavg's up to the highest value's."""
    middle = average.mean or average.high or PFD_CEILINGS[-1]
    bottom = 10 ** (np.floor(np.log10(middle)) - 1)
    top = min(10 ** np.ceil(np.log10(max(values.max(), 2 * middle))), 1.0)
    ax.set_ylim(bottom, top)
    style.log_scale(ax, "y")
    if average.mean:
        label = f"PFDavg, {format_estimate(average, 'sentence')}"
        ax.axhline(average.mean, color=style.ORANGE, linestyle="--", label=label)
    for level, (high, low) in enumerate(pairwise([1.0, *PFD_CEILINGS, 0.0])):
        high, low = min(high, top), max(low, bottom)
        if high > 1.01 * low:
            ax.axhspan(low, high, color=style.GREEN, alpha=0.06 * level, linewidth=0, zorder=0)
            name, place = f"SIL {level}" if level else "no SIL", (1, np.sqrt(low * high))
            ax.annotate(name, place, (5, 4), xycoords=("axes fraction", "data"), **_BESIDE)


def reliability(results: Result | Mapping[str, Result], ax: Axes | None = None) -> Axes:
    """The chance that the first failure is still to come, over time.

    Args:
        results: One result, or several by name, such as `{"HNRC": …, "ORDC": …}`. Each must
            have been simulated with `at`.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.
    """
    named = results if isinstance(results, Mapping) else {"reliability": results}
    if not named or any(len(result.at) < 2 for result in named.values()):
        raise InputError("a curve needs times; simulate with at=plots.curve_times(scenario)")
    ax, last = style.axes(ax), 0.0
    for index, (name, result) in enumerate(named.items()):
        points = result.at.sort_values("time")
        values = style.estimates(points, "reliability")
        banded(ax, points["time"], *values, label=literal(name), **style.series(index))
        ended = points["time"][points["reliability"] < 0.001]
        last = max(last, ended.min() if len(ended) else points["time"].max())
    ax.set(xlim=(0, last or None), ylim=(None if ax.get_ylim()[0] > 0 else 0, None))
    return style.finish(ax, _time(ax, result), "reliability (probability)", result.confidence)


def cost_distribution(result: Result, ax: Axes | None = None) -> Axes:
    """The fraction of histories that cost at most each amount over the horizon, and the mean.

    Args:
        result: Of a run over a time, without splitting.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.
    """
    curve = result.distribution.query("metric == 'cost'")
    if curve.empty:
        raise InputError(
            "a split run or a long run has no distribution; run a plain one over a time"
        )
    ax, mean = style.axes(ax), result["cost"]
    costs = np.r_[curve["value"].iloc[0], curve["value"]]
    values = np.c_[np.zeros(3), curve[["share", "low", "high"]].T.values]  # it rises from 0
    # A long curve is a sample of the steps, and a line follows those more closely.
    banded(ax, costs, *values, steps=len(curve) < 50, color=style.BLUE, label="histories")
    style.mean_line(ax, mean)
    quantiles = result.quantiles.query("metric == 'cost'")
    ax.plot(quantiles["value"], quantiles["probability"], "o", color=style.INK, markersize=4)
    for value, level in quantiles[["value", "probability"]].drop_duplicates("value").values:
        # The curve only rises, so it leaves room below and to the right of each point.
        ax.annotate(percent(level), (value, level), (7, -7), **_BESIDE)
    ax.set_ylim(-0.06, 1.03)
    if costs[0] > 0 and costs[-1] > 10 * mean.mean:  # a rare accident would squeeze all the rest
        style.log_scale(ax, "x")
    horizon = literal(readable(result.scenario.end, result.scenario.time_unit))
    whose = " of one fleet" if result.scenario.fleet.size > 1 else ""
    x = f"cost{whose} over {horizon}"
    return style.finish(ax, x, "fraction that cost no more", result.confidence)


def timeline(result: Result, ax: Axes | None = None, *, units: int = 6) -> Axes:
    """The events of the first few units. In a system, failures bear their component's name.

    Args:
        result: What `simulate` gave with `events=True`.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        units: How many units to show.

    Returns:
        The Axes.
    """
    log, scenario = result.events, result.scenario
    ax = style.axes(ax)
    everyone = product(range(1, min(result.replications, units) + 1), range(scenario.fleet.size))
    shown = [(fleet, unit + 1) for fleet, unit in islice(everyone, units)]
    places = pd.DataFrame(shown, columns=["replication", "unit"]).reset_index(names="place")
    log = log.merge(places)
    ax.hlines(places["place"], 0, scenario.end, color=style.GREY, linewidth=0.6)
    label = "down"
    for place, events in log.groupby("place"):
        starts, ends = (events["time"][events["event"] == kind].values for kind in ("down", "up"))
        if len(starts):
            widths = np.r_[ends, scenario.end][: len(starts)] - starts
            ax.barh(place, widths, 0.45, starts, color="#bdbdbd", label=label)
            label = "_"
    for kind, mark in _MARKS.items():
        if len(events := log[log["event"] == kind]):
            mark = {"s": 26, "zorder": 3, "clip_on": False, **mark}
            ax.scatter(events["time"], events["place"], label=kind.replace("_", " "), **mark)
    if scenario.system:
        _name_failures(ax, log[log["event"].str.endswith("failure")])
    if scenario.fleet.size == 1:
        names = [f"history {k}" for k, _ in shown]
    elif shown[-1][0] == 1:
        names = [f"unit {unit}" for _, unit in shown]
    else:
        names = [f"fleet {k}, unit {unit}" for k, unit in shown]
    style.name_rows(ax, names)
    ax.set_xlim(0, scenario.end)
    style.finish(ax, _time(ax, result), "", columns=5).grid(False)
    return ax


def _name_failures(ax: Axes, failures: pd.DataFrame) -> None:
    """Say which component failed, above and below the line in turn, where there is room."""
    for place, own in failures.drop_duplicates(["place", "time", "mode"]).groupby("place"):
        if len(own) <= _MOST_NAMED:
            for k, (time, mode) in enumerate(own[["time", "mode"]].values):
                name, shift = literal(mode.partition(":")[0]), (0, -7 if k % 2 else 15)
                ax.annotate(name, (time, place), shift, ha="center", **_BESIDE)


def _time(ax: Axes, result: Result) -> str:
    return f"time ({style.time_ticks(ax.xaxis, result.scenario)})"


def shares(result: Result, ax: Axes | None = None) -> Axes:
    """Each component's share of the system's time down: the 20 largest.

    Args:
        result: What `simulate` gave for a scenario with `[system]`.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.
    """
    if not result.components:
        raise InputError("system", "only a scenario with [system] has components to plot")
    if not result["unavailability"].mean > 0:
        raise InputError("the system was never down, so no component has a share of that time")
    rows = pd.DataFrame(map(to_columns, result.components.values()), list(result.components))
    rows = rows.sort_values("share", ascending=False, kind="stable").head(MOST_BARS)
    ax = style.axes(ax, height=1.1 + 0.25 * len(rows))
    style.ranked(ax, rows.index, rows, "share", result.confidence)
    ax.set_xlim(0, None)
    ax.xaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    return style.finish(ax, "share of the system's time down", "")
