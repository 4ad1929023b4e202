"""Scenarios: their tables and laws, and reading them from files. See docs/reference/scenario.md."""

from sim.scenario.editing.settings import parse_setting
from sim.scenario.laws import (
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Law,
    Loglogistic,
    Lognormal,
    Piecewise,
    Scipy,
    Uniform,
    Weibull,
)
from sim.scenario.loading import load, loads
from sim.scenario.model import Scenario
from sim.scenario.schema.control import Arrhenius, Control, InversePower
from sim.scenario.schema.law_keys import Duration
from sim.scenario.schema.maintenance import Inspection, Phase, Repair, Restoration
from sim.scenario.schema.shares import ModeShare
from sim.scenario.schema.structure import Gate
from sim.scenario.schema.system import Component, System
from sim.scenario.schema.tables import Costs, Demand, Failure, Fleet, Load, Resources, Voting

__all__ = [
    "Arrhenius",
    "Component",
    "Control",
    "Costs",
    "Demand",
    "Duration",
    "Exponential",
    "Failure",
    "Fixed",
    "Fleet",
    "Gamma",
    "Gate",
    "Gompertz",
    "Inspection",
    "InversePower",
    "Law",
    "Load",
    "Loglogistic",
    "Lognormal",
    "ModeShare",
    "Phase",
    "Piecewise",
    "Repair",
    "Resources",
    "Restoration",
    "Scenario",
    "Scipy",
    "System",
    "Uniform",
    "Voting",
    "Weibull",
    "load",
    "loads",
    "parse_setting",
]
