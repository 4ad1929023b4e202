"""Laws: cumulative hazards H(t) of lives, demands, control devices and durations.

Each law is one module, with its keys, its H and inverse, how it is stressed and how it is fitted.
docs/background/architecture.md says how to add one.
"""

from sim.scenario.laws.base import Law
from sim.scenario.laws.exponential import Exponential
from sim.scenario.laws.fixed import Fixed
from sim.scenario.laws.gamma import Gamma
from sim.scenario.laws.gompertz import Gompertz
from sim.scenario.laws.loglogistic import Loglogistic
from sim.scenario.laws.lognormal import Lognormal
from sim.scenario.laws.named import Scipy
from sim.scenario.laws.piecewise import Piecewise
from sim.scenario.laws.tabulated import Tabulated
from sim.scenario.laws.uniform import Uniform
from sim.scenario.laws.weibull import Weibull

ALL_LAWS: tuple[type[Law], ...] = (
    Exponential,
    Weibull,
    Lognormal,
    Loglogistic,
    Gamma,
    Gompertz,
    Piecewise,
    Fixed,
    Uniform,
    Scipy,
    Tabulated,
)
"""In the order in which messages list them."""
