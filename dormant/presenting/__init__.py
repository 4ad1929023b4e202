"""Each kind of outcome, described once. The terminal, `--csv` and the report all show that."""

from importlib import import_module
from typing import Any

from dormant.presenting.parts import Presentation
from sim.errors import InputError

# By class name, so that presenting one kind does not import the libraries of all the others.
_PRESENTERS = {
    "Result": "run.result",
    "Fit": "fit.fit",
    "Comparison": "policies.comparison",
    "Sweep": "policies.sweep",
    "FormulaSweep": "policies.sweep",
    "Optimum": "policies.optimum",
    "Postponement": "plans.postponement",
    "Programme": "plans.programme",
    "Stress": "doubts.stress",
    "Propagation": "doubts.propagation",
    "Hedge": "doubts.hedge",
    "Check": "checks.check",
    "Validation": "checks.suite",
    "Replay": "checks.replay",
}


def present(outcome: object, **view: Any) -> Presentation:
    """`view` holds the options of one kind's presentation."""
    kind = type(outcome).__name__
    if kind not in _PRESENTERS:
        raise InputError(f"outcome: must be a result, a study, a check or a fit, not a {kind}")
    module, function = _PRESENTERS[kind].split(".")
    return getattr(import_module(f"{__name__}.{module}"), function)(outcome, **view)
