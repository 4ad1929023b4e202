"""Simulate fleets whose failures stay hidden, and decide how to inspect them.

The names in `__all__` are the public interface, which `dormant` gives too. Each is imported on
first use, so that reading a scenario does not load numba.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sim.errors import InputError as InputError
    from sim.errors import MachineError as MachineError
    from sim.fitting import Fit as Fit
    from sim.fitting import Fits as Fits
    from sim.fitting import fit as fit
    from sim.fitting.simulated import records as records
    from sim.policy import Decision as Decision
    from sim.policy import Observation as Observation
    from sim.policy import Policy as Policy
    from sim.results.estimate import Estimate as Estimate
    from sim.results.result import Result as Result
    from sim.results.verdict import Verdict as Verdict
    from sim.running.limits import Limit as Limit
    from sim.scenario import Scenario as Scenario
    from sim.scenario import load as load
    from sim.scenario import loads as loads
    from sim.simulation import simulate as simulate
    from sim.studies.comparing import compare as compare
    from sim.studies.comparison import Comparison as Comparison
    from sim.studies.comparison import Difference as Difference
    from sim.studies.hedging import Hedge as Hedge
    from sim.studies.hedging import hedge as hedge
    from sim.studies.optimizing import Choice as Choice
    from sim.studies.optimizing import Optimum as Optimum
    from sim.studies.optimizing import optimize as optimize
    from sim.studies.postponement import Extension as Extension
    from sim.studies.postponement import Postponement as Postponement
    from sim.studies.postponing import postpone as postpone
    from sim.studies.programme import Programme as Programme
    from sim.studies.programme import programme as programme
    from sim.studies.sensitivity import Sobol as Sobol
    from sim.studies.sensitivity import sobol as sobol
    from sim.studies.stress import stress as stress
    from sim.studies.stress_table import Stress as Stress
    from sim.studies.study import Study as Study
    from sim.studies.sweeping import Sweep as Sweep
    from sim.studies.sweeping import sweep as sweep
    from sim.studies.uncertainty import Propagation as Propagation
    from sim.studies.uncertainty import propagate as propagate
else:
    from sim._exports import lazy_exports

    __all__, __getattr__, __dir__ = lazy_exports(__name__)
