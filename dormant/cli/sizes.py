"""The rows of a log, known before it is simulated. The counts lean low."""

import math

import numpy as np

from sim.kernels.pool import cumulative_hazards
from sim.scenario import Scenario


def events(scenario: Scenario, replications: int | None) -> float:
    return (replications or 1) * scenario.fleet.size * (inspections(scenario) + demands(scenario))


def inspections(scenario: Scenario) -> float:
    """Of one unit, as are its `demands`."""
    tables = [table for part in scenario.components.values() for table in part.inspection]
    if not tables or scenario.end == math.inf:
        return 0.0
    return max(table.count(scenario.end) * (1 - table.skip) for table in tables)


def demands(scenario: Scenario) -> float:
    if scenario.demand is None or scenario.end == math.inf:
        return 0.0
    return float(cumulative_hazards(scenario.demand.law, np.array([scenario.end]))[0])
