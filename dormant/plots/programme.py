"""The plot of a programme's risks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from dormant.plots import style
from sim.presenting.words import in_words

if TYPE_CHECKING:
    from sim.studies.programme.planning import Programme

_SUCCESS = "min_no_failed_demand"


def risks(study: Programme, ax: Axes | None = None, *, most: int = 40) -> Axes:
    """Each task's risk against its limit, at its package and at the current interval.

    Args:
        study: What `programme` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        most: How many tasks to show: those without a package, and then the nearest to their limits.

    Returns:
        The Axes.

    Example:
        >>> import pandas as pd
        >>> import sim
        >>> from dormant import plots
        >>> tasks = pd.DataFrame([{"mtbf": 5000, "interval": 250, "max pfd": 0.07}])
        >>> study = sim.programme(tasks, "A=250,B=500,C=1000", replications=500, seed=1)
        >>> plots.risks(study).get_xlabel()
        'unavailability'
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
    ax.set_yticks(places, list(map(style.literal, labels)))
    ax.set_ylim(max(len(rows), 1) - 0.4, -0.6)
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
