"""The simulator checked against formulas, and formulas against it. See docs/validation.md."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from validation.approximations import approximation_map as approximation_map
    from validation.breaking import BreakingPoints as BreakingPoints
    from validation.breaking import breaking_points as breaking_points
    from validation.catalogue.matching import Formulas as Formulas
    from validation.catalogue.matching import formulas as formulas
    from validation.checking import Check as Check
    from validation.checking import check as check
    from validation.following import Regret as Regret
    from validation.following import regret as regret
    from validation.papers import Replay as Replay
    from validation.papers import replay as replay
    from validation.suite.running import Validation as Validation
    from validation.suite.running import validate as validate
    from validation.sweeping import FormulaSweep as FormulaSweep
    from validation.sweeping import formula_curves as formula_curves
    from validation.sweeping import sweep as sweep
else:
    from sim._exports import lazy_exports

    __all__, __getattr__, __dir__ = lazy_exports(__name__)
