"""How long work takes. On the calendar clock, a channel is out of service meanwhile."""

import math
from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Extents, Mechanism
from sim.mechanisms.wording import Wording
from sim.scenario import (
    Duration,
    Fleet,
    Inspection,
    Scenario,
)
from sim.scenario.schema.law_keys import fixed_value


def _times_down(part: Scenario) -> list[Duration]:
    return list(part.durations.values()) if part.clock == "calendar" else []


def _tests_take_time(part: Scenario) -> bool:
    """On the operating clock, only a random duration makes one test cost more than another."""
    times = [fixed_value(table.duration) for table in part.inspection]
    return None in times or (part.clock == "calendar" and any(times))


def _needs_general_path(part: Scenario) -> bool:
    repairs = [fixed_value(time) for key, time in part.durations.items() if "repair" in key]
    if len(part.failure) > 1 and None in repairs:  # all modes take them from one stream
        return True
    takes_time = any(fixed_value(time) != 0 for time in _times_down(part))
    return takes_time and not all(
        table.offline and fixed_value(table.duration) is not None for table in part.inspection
    )


def _varies(part: Scenario, extents: Extents) -> dict[int, float]:
    """Chance may decide whether an inspection falls in other work, and is dropped."""
    if part.clock == "operating":
        return {}
    work = part.restoration
    untimely = [mode.repair_duration for mode in part.failure]
    untimely += [part.demand.repair_duration] if part.demand else []
    untimely += [work.duration] if work and work.age else []
    tests_in_a_row = part.voting.channels if part.voting.in_turn else 1
    on_dates = [table.duration for table in part.inspection] * tests_in_a_row
    on_dates.append(work.duration if work else 0)
    on_dates += [table.repair_duration for table in part.inspection] * len(part.shares)
    lengths = [math.inf if (x := fixed_value(time)) is None else x for time in on_dates]
    return {layout.INSPECTIONS: any(untimely) or sum(lengths) >= extents.shortest_gap}


def _clock_words(say: Wording, fleet: Fleet) -> Iterator[str]:
    if say.scenario.clock == "calendar":
        yield "Time is calendar time: a channel is down, and does not age, during maintenance."
    else:
        yield "Time is operating time: maintenance takes none, and adds no unavailability."


def _test_words(say: Wording, table: Inspection) -> Iterator[str]:
    if not table.offline:
        yield "The channel stays in service during it, unless it calls for a repair."


MECHANISM = Mechanism(
    keys=(
        "clock",
        "inspection.duration",
        "inspection.offline",
        "inspection.repair_duration",
        "failure.repair_duration",
        "demand.repair_duration",
        "restoration.duration",
    ),
    is_used=lambda part: part.clock == "calendar" or any(part.durations.values()),
    passed_inspections_matter=_tests_take_time,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=lambda part: None in map(fixed_value, _times_down(part)),
    recovers_between_dates=lambda part: part.clock == "calendar",
    needs_general_path=_needs_general_path,
    delays=_times_down,
    settling=None,
    totals=(),
    varies=_varies,
    prices={"downtime": "per {time} of maintenance"},
    words={"fleet": _clock_words, "inspection": _test_words},
)
