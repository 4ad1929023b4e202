"""Simulate fleets whose failures stay hidden, and decide how to inspect them.

Describe a fleet as a `Scenario`, or `load` one. Then `simulate` it, `optimize` its inspections,
`check` it against formulas, or `fit` its laws to records. Each name is imported on first use.

Example:
    >>> import dormant
    >>> scenario = dormant.examples.load("relief-valve")
    >>> result = dormant.simulate(scenario, replications=10_000, seed=1)
    >>> round(result["cost_rate"].mean, 2)
    0.19
"""

from typing import TYPE_CHECKING

from dormant._shadowing import guard_packages as _guard_packages

_guard_packages()

if TYPE_CHECKING:
    from dormant import examples as examples
    from dormant import plots as plots
    from dormant import programme as programme
    from dormant import report as report
    from dormant import tables as tables
    from dormant._version import __version__ as __version__
    from sim import Choice as Choice
    from sim import Comparison as Comparison
    from sim import Decision as Decision
    from sim import Difference as Difference
    from sim import Estimate as Estimate
    from sim import Extension as Extension
    from sim import Fit as Fit
    from sim import Fits as Fits
    from sim import Hedge as Hedge
    from sim import InputError as InputError
    from sim import Limit as Limit
    from sim import MachineError as MachineError
    from sim import Observation as Observation
    from sim import Optimum as Optimum
    from sim import Policy as Policy
    from sim import Postponement as Postponement
    from sim import Programme as Programme
    from sim import Propagation as Propagation
    from sim import Result as Result
    from sim import Scenario as Scenario
    from sim import Sobol as Sobol
    from sim import Stress as Stress
    from sim import Study as Study
    from sim import Sweep as Sweep
    from sim import Verdict as Verdict
    from sim import compare as compare
    from sim import fit as fit
    from sim import hedge as hedge
    from sim import load as load
    from sim import loads as loads
    from sim import optimize as optimize
    from sim import postpone as postpone
    from sim import propagate as propagate
    from sim import records as records
    from sim import simulate as simulate
    from sim import sobol as sobol
    from sim import stress as stress
    from validation import BreakingPoints as BreakingPoints
    from validation import Check as Check
    from validation import Formulas as Formulas
    from validation import FormulaSweep as FormulaSweep
    from validation import Regret as Regret
    from validation import Replay as Replay
    from validation import Validation as Validation
    from validation import approximation_map as approximation_map
    from validation import breaking_points as breaking_points
    from validation import check as check
    from validation import formula_curves as formula_curves
    from validation import formulas as formulas
    from validation import regret as regret
    from validation import replay as replay
    from validation import sweep as sweep
    from validation import validate as validate
else:
    from sim._exports import lazy_exports

    __all__, __getattr__, __dir__ = lazy_exports(__name__)
