"""Which scenarios the vector path can run."""

import numpy as np

from sim.engines.schedule import Schedule
from sim.scenario import Failure, Fixed, Scenario
from sim.scenario.schema.law_keys import fixed_value

_MOST_MERGED_ROWS = 8192  # each unit has a bit for each


def work_takes_time(scenario: Scenario) -> bool:
    """Whether the calendar clock makes any difference."""
    timed = any(fixed_value(time) != 0 for time in scenario.durations.values())
    return scenario.clock == "calendar" and (timed or scenario.resources is not None)


def has_whole_modes(scenario: Scenario) -> bool:
    """Whether no mode is split by coverage or diagnostics, or can fail on demand."""
    shares = scenario.shares
    return len(shares) == len(scenario.failure) and all(
        x.fraction == 1
        and x.kind in ("hidden", "evident")
        and len(x.finders) == sum(x.mode in scenario.found_by(t) for t in scenario.inspection)
        for x in shares
    )


def fits_vector_path(scenario: Scenario, schedule: Schedule) -> bool:
    if scenario.system or not has_whole_modes(scenario):
        return False
    control, tables = scenario.control, scenario.inspection
    laws = [mode.onset for mode in scenario.failure] + ([control.law] if control else [])
    late = [table for table in tables if fixed_value(table.jitter) is None]
    several = scenario.voting.channels * len(scenario.failure) > 1
    return not (
        scenario.resources
        or any(isinstance(law, Fixed) for law in laws)
        or any(_delay_may_end_on_a_date(scenario, mode) for mode in scenario.failure)
        or (control and control.inspected)
        or any(table.false_alarm or table.induces_failure for table in tables)
        or any(sum(m in scenario.found_by(x) for x in late) > 1 for m in range(len(laws)))
        or (several and (_are_coupled(scenario) or schedule.row_ends.size > _MOST_MERGED_ROWS))
        or (work_takes_time(scenario) and not _fits_calendar(scenario, schedule))
    )


def _delay_may_end_on_a_date(scenario: Scenario, mode: Failure) -> bool:
    """Only the general path keeps the order of events that fall within one instant."""
    if not (mode.defect and isinstance(mode.law, Fixed)):
        return False
    revealing = scenario.demand if scenario.demand and scenario.demand.reveals else None
    works = mode, *scenario.inspection, revealing, scenario.restoration
    keeps_age = any(work and not work.repair.perfect for work in works)
    # Past the end of its law, a defect comes at the instant of the last repair.
    return mode.defect.abrupt or (keeps_age and mode.defect.longest < np.inf)


def _are_coupled(scenario: Scenario) -> bool:
    """Whether what happens to one mode of one channel can change the history of another."""
    repairs = [time for key, time in scenario.durations.items() if "repair" in key]
    return bool(
        any(share.common_cause for share in scenario.shares)
        or scenario.control
        or (scenario.demand and scenario.demand.reveals)
        or (scenario.restoration and scenario.restoration.age and scenario.repairs_can_renew)
        # A channel's modes take their repair times from one stream.
        or (len(scenario.failure) > 1 and any(fixed_value(time) is None for time in repairs))
    )


def _fits_calendar(scenario: Scenario, schedule: Schedule) -> bool:
    """Whether the only work is one task's tests, on time and alike, and one mode's repairs."""
    if scenario.control or scenario.restoration or scenario.demand:
        return False
    if len(scenario.failure) > 1 or len(scenario.inspection) > 1:
        return False
    if not scenario.inspection:
        return True
    (table,), dates = scenario.inspection, schedule.components[0].inspections[0][0]
    test = fixed_value(table.duration)
    if test is None or table.skip or not table.offline or fixed_value(table.jitter) != 0:
        return False
    apart = np.diff(dates).min(initial=np.inf) > test * (1 + 1e-3)
    return not test or (apart and scenario.voting.channels == 1 and not schedule.chosen_times.size)
