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
    from sim.fitting.records.simulated import records as records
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
    from sim.studies.compare.comparing import compare as compare
    from sim.studies.compare.comparison import Comparison as Comparison
    from sim.studies.compare.comparison import Difference as Difference
    from sim.studies.core.study import Study as Study
    from sim.studies.optimize.optimizing import optimize as optimize
    from sim.studies.optimize.optimum import Choice as Choice
    from sim.studies.optimize.optimum import Optimum as Optimum
    from sim.studies.postpone.postponement import Extension as Extension
    from sim.studies.postpone.postponement import Postponement as Postponement
    from sim.studies.postpone.postponing import postpone as postpone
    from sim.studies.programme.planning import Programme as Programme
    from sim.studies.programme.planning import programme as programme
    from sim.studies.stress.stressing import Stress as Stress
    from sim.studies.stress.stressing import stress as stress
    from sim.studies.sweep import Sweep as Sweep
    from sim.studies.sweep import sweep as sweep
    from sim.studies.uncertainty.hedging import Hedge as Hedge
    from sim.studies.uncertainty.hedging import hedge as hedge
    from sim.studies.uncertainty.propagating import Propagation as Propagation
    from sim.studies.uncertainty.propagating import propagate as propagate
    from sim.studies.uncertainty.sensitivity import Sobol as Sobol
    from sim.studies.uncertainty.sensitivity import sobol as sobol
else:
    from sim._exports import lazy_exports

    __all__, __getattr__, __dir__ = lazy_exports(__name__)
