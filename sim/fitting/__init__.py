"""Laws from field records, by maximum likelihood."""

from sim.fitting.columns import COLUMNS
from sim.fitting.fitter import fit
from sim.fitting.result import Fit

__all__ = ["COLUMNS", "Fit", "fit"]
