"""A defect that comes before a failure, and that an inspection can find during the delay."""

import math
from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Extents, Mechanism, Total
from sim.mechanisms.wording import Wording
from sim.scenario import (
    Failure,
    Fixed,
    Scenario,
)


def _has_defects(scenario: Scenario) -> bool:
    return any(mode.defect for part in scenario.components.values() for mode in part.failure)


def _delay_may_end_on_a_date(part: Scenario) -> bool:
    """Only the general path keeps the order of events that fall within one instant."""
    revealing = part.demand if part.demand and part.demand.reveals else None
    for mode in part.failure:
        if mode.defect and isinstance(mode.law, Fixed):
            works = mode, *part.inspection, revealing, part.restoration
            keeps_age = any(work and not work.repair.perfect for work in works)
            # Past the end of its law, a defect comes at the instant of the last repair.
            if mode.defect.abrupt or (keeps_age and mode.defect.longest < math.inf):
                return True
    return False


def _varies(part: Scenario, extents: Extents) -> dict[int, float]:
    looked_for = any(part.failure[share.mode].defect and share.finders for share in part.shares)
    return {layout.DEFECTS_FOUND: looked_for and extents.inspections > 0}


def _words(say: Wording, mode: Failure) -> Iterator[str]:
    if mode.defect:
        arises = f"arises by {say.law(mode.defect)}{say.apart}"
        yield f"{say.mode(mode)} starts as a defect, which {arises}."
        yield f"The delay from the defect to the failure follows {say.law(mode.law)}."
        yield "The channel works meanwhile, and an inspection can find and repair the defect."


MECHANISM = Mechanism(
    keys=("failure.defect",),
    is_used=_has_defects,
    passed_inspections_matter=False,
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
    draws_bear_on_risk=False,
    recovers_between_dates=False,
    needs_general_path=_delay_may_end_on_a_date,
    delays=None,
    settling=None,
    totals=(
        Total(
            "defects_found",
            "defect_finding_rate",
            layout.DEFECTS_FOUND,
            price="defect_repair",
            is_shown=_has_defects,
        ),
    ),
    varies=_varies,
    prices={"defect_repair": "per repair of a defect"},
    words={"failure": _words},
)
