"""Planned inspections, and the repair of what they find."""

from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Mechanism, Total
from sim.mechanisms.wording import Wording
from sim.scenario import Inspection, Scenario


def _has_several(part: Scenario) -> bool:
    return len(part.inspection) > 1


def _dates(say: Wording, table: Inspection) -> str:
    if table.times:
        return f"at {say.time(table.times)}"
    if table.phases:
        return ", then ".join(
            f"every {say.time(phase.interval)}"
            + (f" until {say.time(phase.until)}" if phase.until else "")
            for phase in table.phases
        )
    first = f", first at {say.time(table.first)}" if table.first != table.interval else ""
    return f"every {say.time(table.interval)}{first}"


def _words(say: Wording, table: Inspection) -> Iterator[str]:
    name = f"The inspection “{table.name}”" if table.name else "An inspection"
    takes = f", and takes {say.time(table.duration)}" if table.duration else ""
    yield f"{name} falls {_dates(say, table)}{takes}."
    if table.finds is not None:
        yield f"It looks only for {', '.join(f'“{mode}”' for mode in table.finds)}."


def _repair_words(say: Wording, table: Inspection) -> Iterator[str]:
    yield say.work("The repair of a finding", table.repair, table.repair_duration)


MECHANISM = Mechanism(
    keys=(
        "inspection.name",
        "inspection.interval",
        "inspection.first",
        "inspection.times",
        "inspection.phases",
        "inspection.finds",
        "inspection.repair",
    ),
    is_used=lambda part: part.inspection,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=lambda part: _has_several(part) or part.inspection[0].interval is None,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=_has_several,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(Total("inspections", "inspection_rate", layout.INSPECTIONS, price="inspection"),),
    varies=None,
    prices={
        "inspection": "per channel inspected",
        "campaign": "per inspection date, for the whole fleet",
    },
    words={"inspection": _words, "finding": _repair_words},
)
