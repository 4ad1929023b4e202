"""Which long runs the methods of version 1.1 and earlier could get wrong."""

from sim.engines.long_run import unseen
from sim.engines.long_run.paces import paces_of
from sim.engines.long_run.periods import exact_period
from sim.scenario import Scenario
from sim.scenario.size_limits import LONG_RUN

_MOST_REPEATS = 4000  # of the shortest interval, in a common period that they used as it was


def may_have_been_wrong(scenario: Scenario) -> bool:
    """Whether they moved intervals, or could miss a rare state that lasts."""
    if scenario.horizon != LONG_RUN:
        return False
    if paces := paces_of(scenario, with_age=True):
        period = exact_period(scenario)
        if period is None or period > _MOST_REPEATS * paces[-1].interval:
            return True
    sturdy_units = bool(scenario.fleet.frailty) and scenario.ages
    return sturdy_units or unseen.time_in_rare_draws(scenario) > 1e-3
