"""The simulator held against formulas. See docs/validation.md."""

from validation.catalogue.matching import Formulas, formulas
from validation.checking import Check, check

__all__ = ["Check", "Formulas", "check", "formulas"]
