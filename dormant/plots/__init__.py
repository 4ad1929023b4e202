"""Plots of results, studies and fits.

Each takes an outcome and, optionally, the matplotlib Axes to draw on, and gives back the Axes:

    result = sim.simulate(scenario, at=plots.curve_times(scenario))
    plots.unavailability(result, limit=0.05)
"""

from dormant.plots.fits import fit, likelihood
from dormant.plots.runs import cost_distribution, curve_times, reliability, timeline, unavailability

__all__ = [
    "cost_distribution",
    "curve_times",
    "fit",
    "likelihood",
    "reliability",
    "timeline",
    "unavailability",
]
