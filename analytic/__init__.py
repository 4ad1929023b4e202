"""Published formulas and exact solvers for hidden failures, independent of the simulator.

Bad input raises ValueError. A solver that cannot reach its accuracy raises `SolverError`.
"""

from analytic import ahmadi, christer, couallier, extended_life, iec61508, laws, lienhardt, systems
from analytic._numerics import SolverError
from analytic.constant import failed_demand_distribution, inspected_control
from analytic.dates import every
from analytic.delay import delay_time
from analytic.durations import exponential_durations, fixed_durations
from analytic.evident import evident_failures
from analytic.first_failure import mean_first_failure, reliability
from analytic.minimal import frail_unit, late_inspections, paused_ageing
from analytic.outcome import Outcome
from analytic.repairs import Kijima
from analytic.replacement import age_replacement, inspect_and_replace
from analytic.resources import FleetOutcome, shared_resources
from analytic.single import hidden_mode
from analytic.steady import long_run
from analytic.voting import Inspection, voted_group

__all__ = [
    "FleetOutcome",
    "Inspection",
    "Kijima",
    "Outcome",
    "SolverError",
    "age_replacement",
    "ahmadi",
    "christer",
    "couallier",
    "delay_time",
    "every",
    "evident_failures",
    "exponential_durations",
    "extended_life",
    "failed_demand_distribution",
    "fixed_durations",
    "frail_unit",
    "hidden_mode",
    "iec61508",
    "inspect_and_replace",
    "inspected_control",
    "late_inspections",
    "laws",
    "lienhardt",
    "long_run",
    "mean_first_failure",
    "paused_ageing",
    "reliability",
    "shared_resources",
    "systems",
    "voted_group",
]
