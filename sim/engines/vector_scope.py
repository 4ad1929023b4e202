"""Which scenarios the vector path can run."""

import numpy as np

from sim.engines.schedule import Schedule
from sim.mechanisms import (
    control_device,
    demands,
    lateness,
    restorations,
    shortcuts,
    skips,
)
from sim.mechanisms.catalogue import in_use
from sim.scenario import Scenario
from sim.scenario.schema.law_keys import fixed_value

_MOST_MERGED_ROWS = 8192  # each unit has a bit for each
# Of the mechanisms that have stages, those whose stages cannot wait for work to end.
_UNTIMED = [x.MECHANISM for x in (control_device, demands, lateness, restorations, skips)]


def fits_vector_path(scenario: Scenario, schedule: Schedule, *, timed: bool) -> bool:
    """`timed` says that work takes a channel out of service."""
    if not shortcuts.vector_path(scenario):
        return False
    channels = scenario.voting.channels
    if channels * len(scenario.failure) > 1 and schedule.row_ends.size > _MOST_MERGED_ROWS:
        return False
    if not timed:
        return True
    # The only work may be one task's tests, and one mode's repairs.
    if any(in_use(scenario, _UNTIMED)) or len(scenario.failure) > 1 or len(scenario.inspection) > 1:
        return False
    if not (scenario.inspection and (test := fixed_value(scenario.inspection[0].duration))):
        return True
    dates = schedule.components[0].inspections[0][0]
    apart = np.diff(dates).min(initial=np.inf) > test * (1 + 1e-3)
    return apart and channels == 1 and not schedule.chosen_times.size
