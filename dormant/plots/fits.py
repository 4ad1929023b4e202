"""Plots of a fitted law."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

import sim
from dormant.plots import style
from dormant.plots.style import banded, literal
from sim.presenting.numbers import figure, percent
from sim.scenario.schema.law_keys import law_name
from sim.units.spelling import name_of

_MOST_STEPS = 600
_REGIONS = {0.5: ":", 0.9: "--", 0.95: "-", 0.99: "-."}
_PAPERS = {
    "lognormal": (special.ndtri, special.ndtr),
    "loglogistic": (special.logit, special.expit),
}
_LABELS = {
    "scale": "scale ({time})",
    "mu": "mu (mean log of the life in {time})",
    "rate": "rate (per {time})",
    "acceleration": "acceleration factor",
    "control_rate": "failure rate of the control device\n(per {time})",
}


def fit(fitted: "sim.Fit", ax: Axes | None = None, *, time_unit: str | None = None) -> Axes:
    """The fitted law against the nonparametric estimate, each with its pointwise band.

    Args:
        fitted: What `fit` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        time_unit: The records' unit of time, for the labels, if they state none.

    Returns:
        The Axes.
    """
    ax = style.axes(ax)
    curve = fitted.curve()
    steps = _thinned(fitted.nonparametric)
    values = steps[["value", "low", "high"]].T.values
    if "start" in steps and (steps["start"] < steps["time"]).any():
        # Only the estimate's value at the end of each interval is known.
        style.bars(ax, steps["time"], *values, color=style.INK, label="nonparametric")
    elif len(steps):
        times = np.r_[steps["time"], max(curve["time"].max(), steps["time"].max())]
        values = np.c_[values, values[:, -1]]
        banded(ax, times, *values, steps=True, color=style.INK, lw=1, label="nonparametric")
    label = f"fitted, {law_name(fitted.law)}"
    banded(ax, *curve.T.values, linestyle="--", color=style.BLUE, lw=2, label=label)
    ax.plot(curve["time"], curve[["low", "high"]], color=style.BLUE, linestyle=":", linewidth=0.8)
    ax.set(xlim=(0, None), ylim=(0, None))
    return style.finish(ax, f"age ({_unit(fitted, time_unit)})", fitted.quantity, fitted.confidence)


def probability(fitted: "sim.Fit", ax: Axes | None = None, *, time_unit: str | None = None) -> Axes:
    """The records on probability paper, with the fitted law and its pointwise band.

    The paper is the law's own for a lognormal or loglogistic law, and otherwise Weibull's. For
    units that keep their age through repairs it is log-log, on which a power law is straight.

    Args:
        fitted: What `fit` gave, for records with a failure.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        time_unit: The records' unit of time, for the labels, if they state none.

    Returns:
        The Axes.
    """
    if not fitted.failures:
        raise sim.InputError("a probability plot needs a failure")
    steps, is_chance = fitted.nonparametric, fitted.quantity.startswith("probability")
    if is_chance:  # an exact failure is plotted halfway up its step
        halfway = (steps["value"] + steps["value"].shift(fill_value=0)) / 2
        steps["value"] = halfway.where(steps["start"] == steps["time"], steps["value"])
    latest = max(fitted.curve()["time"].max(), steps["time"].max())
    ages = np.geomspace(steps["time"].min() / 1.5, 1.2 * latest, 100)
    curve = fitted.curve(ages if is_chance else np.minimum(ages, latest))
    curve = curve[curve["value"] > 0]
    steps = _thinned(steps[steps["value"] < 1] if is_chance else steps)
    ax, shown = style.axes(ax), np.r_[steps["value"], curve["value"]]
    limits = (shown.min() / 1.5, 1.5 * shown.max())
    if is_chance:
        low = max(shown.min(), steps["value"].to_numpy().min(initial=0.5) / 10)
        limits = (low / 1.5, min(1 - (1 - shown.max()) / 1.5, 1 - 0.1 / (fitted.failures + 10)))
        curve[["value", "low", "high"]] = curve[["value", "low", "high"]].clip(1e-15, 1 - 1e-12)
    label = f"fitted, {law_name(fitted.law)}"
    banded(ax, *curve.T.values, color=style.BLUE, lw=2, label=label)
    ax.plot(steps["time"], steps["value"], "o", color=style.INK, markersize=4, label="records")
    ax.set_ylim(limits)
    style.log_scale(ax, "x")
    if is_chance:
        _rule_paper(ax, fitted.law, limits)
    else:
        style.log_scale(ax, "y")
    return style.finish(ax, f"age ({_unit(fitted, time_unit)})", fitted.quantity, fitted.confidence)


def _rule_paper(ax: Axes, law: str, limits: tuple[float, float]) -> None:
    weibull = (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y)))
    forward, back = _PAPERS.get(law, weibull)
    ax.set_yscale("function", functions=(lambda p: forward(np.clip(p, 1e-15, 1 - 1e-12)), back))
    steps = (1,) if limits[1] > 3000 * limits[0] else (1, 2, 5)
    ticks = [step * 10.0**power for power in range(-12, 0) for step in steps]
    ticks = [x for x in sorted({*ticks, 0.5, 0.9, 0.99, 0.999}) if limits[0] <= x <= limits[1]]
    ax.set_yticks(ticks, [f"{figure(100 * tick)} %" for tick in ticks])


def _thinned(steps: pd.DataFrame) -> pd.DataFrame:
    places = np.linspace(0, len(steps) - 1, min(len(steps), _MOST_STEPS))
    return steps.iloc[np.unique(places.round().astype(int))]


def _unit(fitted: "sim.Fit", time_unit: str | None) -> str:
    """The records' own unit is never relabelled."""
    if fitted.time_unit and time_unit and name_of(time_unit) != name_of(fitted.time_unit):
        raise sim.InputError("time_unit", f"the records are in {fitted.time_unit}", "leave it out")
    return literal(time_unit or fitted.time_unit or "unit of the records")


def likelihood(
    fitted: "sim.Fit",
    ax: Axes | None = None,
    *,
    x: str,
    y: str,
    profile: bool = True,
    time_unit: str | None = None,
) -> Axes:
    """Joint confidence regions of two parameters.

    Args:
        fitted: What `fit` gave.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.
        x: The fitted parameter on the x axis.
        y: The one on the y axis.
        profile: Refit any other parameters at each point, as in `Fit.contour`.
        time_unit: The records' unit of time, for the labels, if they state none.

    Returns:
        The Axes.
    """
    refitted = profile and (fitted.parameters["note"] != "fixed").sum() > 2
    points = 21 if refitted else 81
    grid = fitted.contour(x, y, points=points, profile=profile)
    ax = style.axes(ax)
    across, up = (grid[name].to_numpy().reshape(points, points) for name in (x, y))
    # Two parameters lie at the level 1 − exp(−drop); the root of the drop interpolates well.
    drop = (fitted.log_likelihood - grid["log_likelihood"]).clip(0, 1e4).fillna(1e4)
    distance = np.sqrt(drop.to_numpy()).reshape(points, points)
    levels = np.sqrt(-np.log1p(-np.array(list(_REGIONS))))
    ax.contourf(across, up, distance, [-1, levels[2]], colors=[style.BLUE], alpha=0.15)
    ax.contour(across, up, distance, levels, colors=style.BLUE, linestyles=[*_REGIONS.values()])
    for level, dash in _REGIONS.items():
        ax.plot([], [], dash, color=style.BLUE, label=percent(level))
    best = fitted.parameters["value"]
    ax.plot(best[x], best[y], "+", color=style.INK, markersize=11, label="estimate")
    for which, values in ("x", across), ("y", up):
        if 0 < 6 * values.min() < values.max():
            style.log_scale(ax, which)
    labels = [_LABELS.get(name, name).format(time=_unit(fitted, time_unit)) for name in (x, y)]
    return style.finish(ax, labels[0], labels[1], columns=5)
