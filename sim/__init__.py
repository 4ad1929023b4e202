"""Simulate fleets whose failures stay hidden, and decide how to inspect them.

    scenario = sim.load("relief-valve.toml")
    result = sim.simulate(scenario, replications=100_000, seed=1)

The names in `__all__` are the public interface. Each is imported on first use, so that reading a
scenario does not load numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sim.errors import InputError
    from sim.fitting import Fit, fit
    from sim.fitting.simulated import records
    from sim.policy import Decision, Observation, Policy
    from sim.results.estimate import Estimate
    from sim.results.result import Result
    from sim.scenario import Scenario, load, loads
    from sim.simulation import simulate
    from sim.studies.comparing import compare
    from sim.studies.hedging import hedge
    from sim.studies.optimizing import optimize
    from sim.studies.postponing import postpone
    from sim.studies.programme import programme
    from sim.studies.stress import stress
    from sim.studies.study import Study
    from sim.studies.sweeping import sweep
    from sim.studies.uncertainty import propagate

__all__ = [
    "Decision",
    "Estimate",
    "Fit",
    "InputError",
    "Observation",
    "Policy",
    "Result",
    "Scenario",
    "Study",
    "compare",
    "fit",
    "hedge",
    "load",
    "loads",
    "optimize",
    "postpone",
    "programme",
    "propagate",
    "records",
    "simulate",
    "stress",
    "sweep",
]

_HOMES = {
    "errors": ("InputError",),
    "fitting": ("Fit", "fit"),
    "fitting.simulated": ("records",),
    "policy": ("Decision", "Observation", "Policy"),
    "results.estimate": ("Estimate",),
    "results.result": ("Result",),
    "scenario": ("Scenario", "load", "loads"),
    "simulation": ("simulate",),
    "studies.study": ("Study",),
    "studies.sweeping": ("sweep",),
    "studies.comparing": ("compare",),
    "studies.optimizing": ("optimize",),
    "studies.postponing": ("postpone",),
    "studies.stress": ("stress",),
    "studies.uncertainty": ("propagate",),
    "studies.hedging": ("hedge",),
    "studies.programme": ("programme",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sim.{home}"), name)
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
