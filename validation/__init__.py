"""The simulator checked against formulas, and formulas against it.

See docs/background/validation.md.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from validation.catalogue.matching import Formulas as Formulas
    from validation.catalogue.matching import formulas as formulas
    from validation.papers import Replay as Replay
    from validation.papers import replay as replay
    from validation.studies.approximations import approximation_map as approximation_map
    from validation.studies.breaking import BreakingPoints as BreakingPoints
    from validation.studies.breaking import breaking_points as breaking_points
    from validation.studies.checking import Check as Check
    from validation.studies.checking import check as check
    from validation.studies.regret import Regret as Regret
    from validation.studies.regret import regret as regret
    from validation.studies.sweeping import FormulaSweep as FormulaSweep
    from validation.studies.sweeping import formula_curves as formula_curves
    from validation.studies.sweeping import sweep as sweep
    from validation.suite.running import Validation as Validation
    from validation.suite.running import validate as validate
else:
    from sim._exports import lazy_exports

    __all__, __getattr__, __dir__ = lazy_exports(__name__)
