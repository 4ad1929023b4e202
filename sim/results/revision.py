"""Saved results and checkpoints that were made with a method which has since been corrected."""

from sim.scenario import Scenario
from sim.scenario.size_limits import CYCLE, LONG_RUN

REVISION = 3
"""Of the methods. It is saved with each result and checkpoint; one without it is of revision 1."""

_RELEASES = {1: "1.0", 2: "1.1"}


def outdated(revision: int, scenario: Scenario, *, split: bool, policy: bool) -> list[str]:
    """Why what was saved may be wrong, each as in "version 1.0, whose cycle left out …"."""
    if revision >= REVISION:
        return []
    from sim.engines.long_run import may_have_been_wrong  # it loads numba

    first_cycle = revision < 2 and scenario.horizon == CYCLE
    faults = {
        "splitting may be biased low, at worst several times over": split,
        "cycle left out the work that runs past its end": first_cycle and scenario.work_runs_over,
        "discounted cost_rate of a cycle was too low": first_cycle and scenario.costs.discount_rate,
        "long run could part intervals that line up, or miss rare states that last": (
            may_have_been_wrong(scenario)
        ),
        "interval table and peak were not those of the policy's own dates": policy,
    }
    return [f"version {_RELEASES[revision]}, whose {x}" for x, holds in faults.items() if holds]


def measured_otherwise(revision: int, scenario: Scenario) -> bool:
    """Whether its histories covered another stretch of time, so that new ones cannot join them."""
    warms_up = scenario.horizon == CYCLE and scenario.work_runs_over
    return revision < 3 and (scenario.horizon == LONG_RUN or warms_up)
