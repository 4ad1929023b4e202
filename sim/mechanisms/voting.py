"""Identical channels, of which a unit needs some, and the order in which they are tested."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.scenario import Voting


def _words(say: Wording, voting: Voting) -> Iterator[str]:
    if voting.channels > 1:
        yield f"{say.subject} needs {voting.needed} of its {voting.channels} identical channels."
        order = "one right after another" if voting.in_turn else "together"
        yield f"They are tested {'at evenly staggered dates' if voting.stagger else order}."


MECHANISM = Mechanism(
    keys=("voting.channels", "voting.needed", "voting.stagger", "voting.in_turn"),
    is_used=lambda part: part.voting.channels > 1,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=lambda part: part.voting.stagger,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=lambda part: part.voting.stagger,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"voting": _words},
)
