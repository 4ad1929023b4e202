"""What a mechanism must say about itself. Nothing has a default, so nothing can be forgotten."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sim.mechanisms.wording import Wording
from sim.scenario import Duration, Scenario

Trait = bool | Callable[[Scenario], Any]
"""Whether something holds while the mechanism is in use; if that depends, for which components."""


class Total(NamedTuple):
    """Something that the engines add up, and a result reports."""

    name: str
    rate: str | None
    """Its name in the long run, where it is given per unit of time; None if it is a ratio."""
    column: int
    """Its place in `layout`."""
    price: str | None = None
    """The key under [costs] that each one is charged at."""
    takes_work: bool = True
    """Whether each one comes with a job, whose duration is charged too."""
    is_shown: Callable[[Scenario], Any] | None = None
    """Whether the result of this whole scenario has it; None if every result does."""
    capacity: Callable[[Scenario], Any] | None = None
    """If it is reported as a fraction of the time of so many."""


class Extents(NamedTuple):
    """Rough figures of one unit's history, which size the events that a sample may not have met."""

    horizon: float
    inspections: float
    demands: float
    longest_down: float
    longest_job: float
    lead_time: float
    shortest_gap: float
    """Between planned dates."""


class Settling(NamedTuple):
    time: float
    """That a component takes to forget how it started. It is rough, and leans long."""
    error: float = 0.0
    """A bound on any relative error that a warm-up of that length leaves, and cannot show."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Mechanism:
    """One thing that can happen in the model. Its functions take a component, as a scenario."""

    keys: tuple[str, ...]
    """Dotted; a table's name stands for all its keys. Each key belongs to one mechanism."""
    is_used: Callable[[Scenario], Any]

    passed_inspections_matter: Trait
    """The inspection of a sound channel can do more than cost a fixed price."""
    misses_failures: Trait
    """A failure can outlast a planned inspection that looks for it."""
    leaves_faults: Trait
    """A channel can be failed right after a round of faultless inspections and repairs."""
    moves_dates: Trait
    """A unit's dates depend on its history."""
    ages: Trait
    """A unit that works remembers its past."""
    predates_start: Trait
    """At time 0, a unit is not as it would be after a renewal."""
    survives_renewal: Trait
    """What follows a perfect repair of the whole unit depends on its time, or on the past."""
    survives_restoration: Trait
    """So does what follows a perfect restoration, when all dates fall together."""
    couples_channels: Trait
    """What happens to one mode of one channel can change the history of another."""
    couples_components: Trait
    """A channel that goes down or comes back changes the clocks of another channel or component."""
    couples_units: Trait
    draws_bear_on_risk: Trait
    """It draws random numbers, other than lives and demands, that can change a time down."""
    recovers_between_dates: Trait
    """A unit that is down can come back within a row of the interval table."""
    needs_general_path: Trait
    """The vector path has no stage for it. That path takes no new mechanisms."""

    delays: Callable[[Scenario], Iterable[Duration]] | None
    """The times by which work that a date calls for can run on after that date."""
    settling: Callable[[Scenario, Scenario], Settling] | None
    """Of a component, within the whole scenario."""
    totals: tuple[Total, ...]
    varies: Callable[[Scenario, Extents], Mapping[int, float]] | None
    """The totals that it leaves to chance, by column, with about what one event adds to each."""
    prices: Mapping[str, str]
    """Its keys under [costs], with what each is charged for."""
    words: Mapping[str, Callable[[Wording, Any], Iterable[str]]]
    """By the name of a table, its sentences about one, which may be None. All are always asked."""
