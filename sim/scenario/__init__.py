"""Scenarios: their tables and laws, and reading them from files. See docs/scenario.md."""

from sim.scenario.control import Arrhenius, Control, InversePower
from sim.scenario.law_keys import Duration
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
from sim.scenario.load_steps import Load
from sim.scenario.loading import load, loads
from sim.scenario.maintenance import Inspection, Phase, Repair, Restoration
from sim.scenario.model import Scenario
from sim.scenario.settings import parse_setting
from sim.scenario.shares import ModeShare
from sim.scenario.structure import Gate
from sim.scenario.system import Component, System
from sim.scenario.tables import Costs, Demand, Failure, Fleet, Resources, Voting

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
