"""A shock that fails a mode in all channels at once."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Failure, Voting


def _mode_words(say: Wording, mode: Failure) -> Iterator[str]:
    if mode.common_cause is not None:
        yield f"Its own fraction of common cause is {percent(mode.common_cause)}."


def _words(say: Wording, voting: Voting) -> Iterator[str]:
    own = any(mode.common_cause is not None for mode in say.scenario.failure)
    detected = voting.common_cause_detected
    if voting.common_cause:
        hazard = "each other mode's hazard" if own else "each hazard"
        yield f"{percent(voting.common_cause)} of {hazard} fails all channels at once."
    elif voting.channels > 1 and not (own or detected):
        yield "They have no common cause of failure."
    if detected is not None:
        yield f"Of diagnosed failures, {percent(detected)} fail all channels at once."


MECHANISM = Mechanism(
    keys=("voting.common_cause", "voting.common_cause_detected", "failure.common_cause"),
    is_used=lambda part: any(share.common_cause for share in part.shares),
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=True,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=False,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"failure": _mode_words, "voting": _words},
)
