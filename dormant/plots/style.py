"""What all plots share. Series differ in dash and marker as well as colour, so read in grey."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from dormant.presenting.parts import printable
from dormant.presenting.wording import figure

INK, BLUE, ORANGE, GREEN, RED, GREY = (
    "#1a1a1a",
    "#1f5a96",
    "#d9822b",
    "#3b8a5a",
    "#a8232d",
    "#8a8a8a",
)
_COLOURS = (BLUE, ORANGE, INK, GREEN, RED, "#7a5ba6", GREY)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_LONGEST_LABEL = 48


def axes(ax: Axes | None) -> Axes:
    """The Axes to draw on: the given one, or that of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(7.6, 4), layout="constrained")
    return ax


def literal(text: object) -> str:
    """A user's text as a label: never mathematics, and never dropped for a leading underscore."""
    label = printable(str(text))
    label = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
    return " " * label.startswith("_") + label.replace("$", r"\$")


def series(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def banded(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    *,
    steps: bool = False,
    **line: Any,
) -> None:
    """A line with its confidence band. With `steps`, each value holds until the next x."""
    (drawn,) = ax.plot(x, y, drawstyle="steps-post" if steps else "default", **line)
    step: Any = "post" if steps else None
    ax.fill_between(x, low, high, step=step, color=drawn.get_color(), alpha=0.2, linewidth=0)


def limit_line(ax: Axes, value: float) -> None:
    ax.axhline(value, color=RED, linestyle=":", linewidth=1.8, label=f"limit, {figure(value)}")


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
        if type(axis.get_major_formatter()).__name__ == "ScalarFormatter":
            axis.set_major_formatter(FuncFormatter(lambda value, _: figure(round(value, 15), 8)))
    if confidence is not None:
        label = f"{100 * confidence:g} % confidence"
        ax.fill_between([], [], [], color=GREY, alpha=0.3, linewidth=0, label=label)
    if ax.get_legend_handles_labels()[0]:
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
