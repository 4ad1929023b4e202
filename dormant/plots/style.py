"""What all plots share. Series differ in dash and marker as well as colour, so read in grey."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    FuncFormatter,
    Locator,
    LogFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    ScalarFormatter,
)
from numpy.typing import ArrayLike

from sim import Estimate, InputError, Scenario
from sim.presenting.numbers import figure, format_estimate, percent
from sim.presenting.time_units import longer_unit, per_time
from sim.presenting.words import in_words, unit_of
from sim.running.goal import metric_called
from sim.scenario.editing.kinds import kind_of
from sim.scenario.messages import suggestion
from sim.text import printable

INK = "#1a1a1a"
BLUE = "#1f5a96"
ORANGE = "#d9822b"
GREEN = "#3b8a5a"
RED = "#a8232d"
GREY = "#8a8a8a"
_COLOURS = (BLUE, ORANGE, INK, GREEN, RED, "#7a5ba6", GREY)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (9, 2)))
_LONGEST_LABEL, _LONGEST_AXIS_LINE = 48, 38
STAR: dict[str, Any] = {
    **{"marker": "*", "markersize": 15, "linestyle": "none", "zorder": 5, "clip_on": False},
    **{"markerfacecolor": "#ffd84d", "markeredgecolor": INK},
}


def axes(ax: Axes | None, height: float = 4.0) -> Axes:
    """The Axes to draw on: the given one, or that of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(7.6, height), layout="constrained")
    return ax


def literal(text: object) -> str:
    """A user's text as a label: never mathematics, and never dropped for a leading underscore."""
    label = printable(str(text))
    label = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
    if label.startswith("_"):
        label = f" {label}"
    return label.replace("$", r"\$")


def series(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def estimates(rows: pd.DataFrame, name: str) -> np.ndarray:
    """The means, the lows and the highs of one estimate of a table."""
    return rows[[name, f"{name}_low", f"{name}_high"]].T.to_numpy(float)


def name_rows(ax: Axes, labels: Sequence[str], **text: Any) -> None:
    """Label the heights 0, 1, 2 and so on, from the top."""
    ax.set_yticks(range(len(labels)), labels, **text)
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)


def banded(ax: Axes, x: ArrayLike, *values: Any, steps: bool = False, **line: Any) -> None:
    """A line with its confidence band. With `steps`, each value holds until the next x."""
    y, low, high = values
    (drawn,) = ax.plot(x, y, drawstyle="steps-post" if steps else "default", **line)
    step: Any = "post" if steps else None
    ax.fill_between(x, low, high, step=step, color=drawn.get_color(), alpha=0.2, linewidth=0)


def bars(ax: Axes, places: Any, *values: Any, across: bool = False, **marks: Any) -> None:
    """Points with error bars, from means, lows and highs. `across` lays them along the x axis."""
    mean, low, high = values
    errors = np.nan_to_num(np.maximum([mean - low, high - mean], 0), posinf=0)
    marks = {"marker": "o", "markersize": 3.5, "linestyle": "none", "elinewidth": 0.9, **marks}
    if across:
        ax.errorbar(mean, places, xerr=errors, **marks)
    else:
        ax.errorbar(places, mean, errors, **marks)


def ranked(
    ax: Axes, labels: Iterable[object], rows: pd.DataFrame, column: str, confidence: float
) -> Axes:
    """A bar from 0 for each row's estimate, the first on top."""
    values = estimates(rows, column)
    places = np.arange(len(rows))
    ax.barh(places, values[0], 0.6, color=np.where(values[0] > 0, "#7fa6d1", "#d5d5d5").tolist())
    label = confidence_label(confidence)
    bars(ax, places, *values, across=True, color=INK, capsize=3, markersize=2.5, label=label)
    ax.axvline(0, color=INK, linewidth=0.8)
    name_rows(ax, list(map(literal, labels)))
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", nbins=5)
    return ax


def chosen(metric: str | None, usual: str, known: Iterable[str]) -> str:
    name = metric_called(metric) if metric else usual
    known = list(known)
    if name not in known:
        fix = suggestion(name, known) if known else "there is nothing to plot"
        raise InputError("", f"no estimate {name!r} here", fix)
    return name


def metric_label(metric: str, scenario: Scenario) -> str:
    name = in_words(metric)
    unit = f"({unit_of(metric, literal(scenario.time_unit), fleet=scenario.fleet.size > 1)})"
    return (" " if len(name + unit) <= _LONGEST_AXIS_LINE else "\n").join([name, unit])


def key_label(key: str, scenario: Scenario, axis: Axis | None = None) -> str:
    """If the key is a time, the `axis` that shows it gets the ticks of `time_ticks`."""
    kind, label, unit = kind_of(key), literal(in_words(key)), literal(scenario.time_unit)
    if kind == "time":
        return f"{label} ({time_ticks(axis, scenario) if axis else unit})"
    return (
        label if kind in (None, "share") else f"{label} ({literal(per_time(scenario.time_unit))})"
    )


class _Scaled(Locator):
    """Ticks that are round in a unit which is `length` long."""

    def __init__(self, rule: Locator, length: float) -> None:
        self._rule, self._length = rule, length

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = np.sort(self.axis.get_view_interval()) / self._length
        return np.asarray(self._rule.tick_values(low, high)) * self._length


def time_ticks(axis: Axis, scenario: Scenario) -> str:
    """Mark a long axis in days, months or years, and name its unit. The data stay in `time_unit`.

    Call it once the data are drawn.
    """
    if not (longer := longer_unit(max(axis.get_view_interval()) / 2, scenario.time_unit)):
        return literal(scenario.time_unit)
    name, length = longer
    even = MaxNLocator(8, steps=[1, 2, 5, 10])
    rule = axis.get_major_locator() if axis.get_scale() == "log" else even
    axis.set_major_locator(_Scaled(rule, length))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: figure(value / length, 4)))
    return name


def confidence_label(confidence: float) -> str:
    return f"{percent(confidence)} confidence"


def suits_log(values: ArrayLike) -> bool:
    """Whether the values span a wide range, and lie more evenly on a log axis than a plain one."""
    points = np.unique(np.asarray(values, float))
    if len(points) < 3 or not 0 < 8 * points[0] <= points[-1]:
        return False
    plain, log = (np.diff(x).max() / np.ptp(x) for x in (points, np.log(points)))
    return bool(log < plain)


def limit_line(ax: Axes, value: float, *, upright: bool = False, origin: float = 0.0) -> None:
    """`origin` is the value at 0, on an axis of changes."""
    line = ax.axvline if upright else ax.axhline
    line(value - origin, color=RED, linestyle=":", linewidth=1.8, label=f"limit, {figure(value)}")


def mean_line(ax: Axes, mean: Estimate) -> None:
    label = f"mean, {format_estimate(mean)}"
    ax.axvline(mean.mean, color=INK, linestyle="--", linewidth=1, label=label)


def log_scale(ax: Axes, which: str) -> None:
    """A logarithmic axis with plain numbers. Call it once the data are drawn."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: figure(value, 4)))
    axis.set_minor_formatter(NullFormatter())


def finish(ax: Axes, x: str, y: str, confidence: float | None = None, *, columns: int = 3) -> Axes:
    """Label the axes, and put the legend above them, where it hides nothing."""
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e4e4e4", linewidth=0.6)
    ax.set_axisbelow(True)
    for axis in ax.xaxis, ax.yaxis:
        if isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
            axis.set_major_formatter(FuncFormatter(lambda value, _: figure(value, 10)))
    if confidence is not None:
        label = confidence_label(confidence)
        ax.fill_between([], [], [], color=GREY, alpha=0.3, linewidth=0, label=label)
    if labels := ax.get_legend_handles_labels()[1]:
        room = 19 * ax.bbox.width / ax.figure.dpi  # characters of the legend's size
        lengths = sorted((len(label) + 8 for label in labels), reverse=True)
        columns = max(min(columns, int((np.cumsum(lengths) <= room).sum())), 1)
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize="small",
            borderaxespad=0.2,
            columnspacing=1.4,
            handlelength=2.4,
        )
    return ax
