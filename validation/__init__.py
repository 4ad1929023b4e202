"""The simulator held against formulas, and formulas against it. See docs/validation.md."""

from validation.approximations import approximation_map
from validation.catalogue.matching import Formulas, formulas
from validation.checking import Check, check
from validation.papers import Replay, replay
from validation.suite.running import Validation, validate
from validation.sweeping import sweep

__all__ = [
    "Check",
    "Formulas",
    "Replay",
    "Validation",
    "approximation_map",
    "check",
    "formulas",
    "replay",
    "sweep",
    "validate",
]
