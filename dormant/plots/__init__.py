"""Plots of results, studies and fits.

Each takes an outcome and, optionally, the matplotlib Axes to draw on, and gives back the Axes:

    result = sim.simulate(scenario, at=plots.curve_times(scenario))
    plots.unavailability(result, limit=0.05)
"""

from dormant.plots.blocks import block_diagram
from dormant.plots.checks import agreement, approximation_error, formula_errors
from dormant.plots.fits import fit, likelihood, probability
from dormant.plots.maps import error_map, policy_map
from dormant.plots.policies import candidates, curve
from dormant.plots.runs import (
    cost_distribution,
    curve_times,
    reliability,
    shares,
    timeline,
    unavailability,
)
from dormant.plots.studies import (
    differences,
    postponement,
    risks,
    savings,
    sobol_indices,
    tornado,
    uncertainty,
)

__all__ = [
    "agreement",
    "approximation_error",
    "block_diagram",
    "candidates",
    "cost_distribution",
    "curve",
    "curve_times",
    "differences",
    "error_map",
    "fit",
    "formula_errors",
    "likelihood",
    "policy_map",
    "postponement",
    "probability",
    "reliability",
    "risks",
    "savings",
    "shares",
    "sobol_indices",
    "timeline",
    "tornado",
    "unavailability",
    "uncertainty",
]
