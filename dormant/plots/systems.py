"""Which components keep a system down."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from dormant.plots import style
from sim import InputError, Result
from sim.results.estimate import to_columns

MOST_BARS = 20


def shares(result: Result, ax: Axes | None = None) -> Axes:
    """Each component's share of the system's time down: the 20 largest.

    Args:
        result: What `simulate` gave for a scenario with `[system]`.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.

    Example:
        >>> import dormant
        >>> loop = dormant.examples.load("trip-loop")
        >>> result = dormant.simulate(loop, replications=2000, seed=1)
        >>> dormant.plots.shares(result).get_xlabel()
        "share of the system's time down"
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
