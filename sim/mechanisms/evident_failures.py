"""Failures that show at once, by their nature or through diagnostics."""

from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Mechanism, Total
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Failure, Scenario


def _is_diagnosed(part: Scenario) -> bool:
    return any(mode.diagnostic_coverage for mode in part.failure)


def _can_occur(part: Scenario) -> bool:
    return not all(share.hidden for share in part.shares)


def _beside_hidden_ones(whole: Scenario) -> bool:
    """If all failures are evident, their own total would only repeat `failures`."""
    return len({share.hidden for part in whole.components.values() for share in part.shares}) == 2


def _words(say: Wording, mode: Failure) -> Iterator[str]:
    if not mode.hidden:
        yield f"{'The failure' if mode.defect else 'It'} is evident, and repaired at once."
        yield say.work("The repair", mode.repair, mode.repair_duration)
    if mode.diagnostic_coverage:
        yield f"Diagnostics make {percent(mode.diagnostic_coverage)} of it evident at once."
        yield say.work("The repair of that part", mode.repair, mode.repair_duration)


MECHANISM = Mechanism(
    keys=("failure.hidden", "failure.diagnostic_coverage", "failure.repair"),
    is_used=lambda part: _is_diagnosed(part) or not all(mode.hidden for mode in part.failure),
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=_is_diagnosed,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=_can_occur,
    needs_general_path=_is_diagnosed,
    delays=None,
    settling=None,
    totals=(
        Total(
            "evident_failures",
            "evident_failure_rate",
            layout.EVIDENT_FAILURES,
            price="evident_failure",
            is_shown=_beside_hidden_ones,
        ),
    ),
    varies=lambda part, extents: {layout.EVIDENT_FAILURES: _can_occur(part)},
    prices={"evident_failure": "per evident failure"},
    words={"failure": _words},
)
