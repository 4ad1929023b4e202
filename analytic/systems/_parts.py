"""A component: how it fails, and when it is tested and restored."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import NamedTuple

from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import Array
from analytic.dates import instants, positions, within
from analytic.laws import Exponential, Law
from analytic.voting import channel_dates

Duration = float | Exponential
COUNTS = ("failures", "evident_failures", "findings", "inspections", "maintenance_time")


def _check_durations(**durations: Duration) -> None:
    for name, duration in durations.items():
        if isinstance(duration, Law) and not (isinstance(duration, Exponential) and duration.rate):
            raise ValueError(f"{name} must be a number, or an Exponential with a rate above 0")
        check.non_negative(**{name: mean(duration)})


def mean(duration: Duration) -> float:
    return 1 / duration.rate if isinstance(duration, Exponential) else duration


@dataclass(frozen=True, eq=False)
class Mode:
    """One way in which a channel fails. Its repairs leave its age as it was.

    Attributes:
        law: The law of the time to failure.
        hidden: False if a failure shows at once.
        diagnostic_coverage: The fraction of a hidden mode's hazard that shows at once.
        repair_duration: The time to repair a failure that shows at once.
        common_cause: β, the fraction of the hazard that fails all channels in service at once.
        detected_common_cause: β for the diagnosed part; by default the same.
        on_demand: The chance that time 0, a test or a restoration leaves a hidden mode failed.
    """

    law: Law
    _: KW_ONLY
    hidden: bool = True
    diagnostic_coverage: float = 0.0
    repair_duration: Duration = 0.0
    common_cause: float = 0.0
    detected_common_cause: float | None = None
    on_demand: float = 0.0

    def __post_init__(self) -> None:
        check.laws(law=self.law)
        _check_durations(repair_duration=self.repair_duration)
        check.probability(
            diagnostic_coverage=self.diagnostic_coverage,
            common_cause=self.common_cause,
            detected_common_cause=self.detected_common_cause or 0.0,
            on_demand=self.on_demand,
        )
        if not self.hidden and (self.diagnostic_coverage or self.on_demand):
            raise ValueError("diagnostic_coverage and on_demand are for hidden modes")


@dataclass(frozen=True, eq=False)
class ProofTest:
    """One kind of test of a component's channels.

    Attributes:
        dates: The planned dates. With stagger, include the first date past the horizon.
        finds: The hidden modes that it looks for, by position from 0; all of them by default.
        coverage: The fraction of their hidden hazard that it can find. Coverages are nested.
        detection: The chance that it finds a failure that it can find.
        duration: The time that it takes for one channel.
        repair_duration: The further time for the repair of each finding.
        offline: False if a channel in which nothing is found stays in service.
    """

    dates: ArrayLike
    _: KW_ONLY
    finds: Sequence[int] | None = None
    coverage: float = 1.0
    detection: float = 1.0
    duration: Duration = 0.0
    repair_duration: Duration = 0.0
    offline: bool = True

    def __post_init__(self) -> None:
        check.probability(coverage=self.coverage, detection=self.detection)
        _check_durations(duration=self.duration, repair_duration=self.repair_duration)


@dataclass(frozen=True, eq=False)
class Component:
    """Identical channels, which are down as a group while fewer than `needed` work.

    Attributes:
        modes: The failure modes of a channel.
        tests: The kinds of test.
        channels: The number of channels.
        needed: How many of them must work.
        stagger: Spread the channels' tests evenly over each interval.
        in_turn: Test each channel one fixed test duration after the one before.
        restorations: The dates of perfect restorations.
        restoration_duration: The time that a restoration takes.
    """

    modes: Sequence[Mode]
    tests: Sequence[ProofTest] = ()
    _: KW_ONLY
    channels: int = 1
    needed: int = 1
    stagger: bool = False
    in_turn: bool = False
    restorations: ArrayLike = ()
    restoration_duration: Duration = 0.0

    def __post_init__(self) -> None:
        check.counting(channels=self.channels, needed=self.needed)
        check.counting(**{"the number of modes": len(self.modes)})
        check.non_negative(**{"channels - needed": self.channels - self.needed})
        _check_durations(restoration_duration=self.restoration_duration)
        for test in self.tests:
            for mode in test.finds or ():
                check.one_of([k for k, x in enumerate(self.modes) if x.hidden], finds=mode)
        if self.in_turn and (self.stagger or any(isinstance(x.duration, Law) for x in self.tests)):
            raise ValueError("in_turn needs tests of a fixed duration, and no stagger")


class HazardPart(NamedTuple):
    """A part of a mode that fails, and is found, by itself."""

    mode: Mode
    fraction: float  # of the mode's hazard
    common_cause: float
    hidden: bool = True
    finders: tuple[int, ...] = ()
    on_demand: float = 0.0


def hazard_parts(component: Component) -> list[HazardPart]:
    found = [x for k in range(len(component.modes)) for x in _split(component, k)]
    return [x for x in found if x.on_demand or (x.fraction and x.mode.law != Exponential(0.0))]


def _split(component: Component, index: int) -> Iterator[HazardPart]:
    mode = component.modes[index]
    beta, detected = mode.common_cause, mode.detected_common_cause
    if not mode.hidden:
        yield HazardPart(mode, 1.0, beta, hidden=False)
        return
    covers = {
        k: test.coverage
        for k, test in enumerate(component.tests)
        if test.finds is None or index in test.finds
    }
    for low, high in pairwise(sorted({0.0, 1.0, *covers.values()})):
        finders = tuple(k for k, coverage in covers.items() if coverage >= high)
        yield HazardPart(mode, (1 - mode.diagnostic_coverage) * (high - low), beta, finders=finders)
    yield HazardPart(mode, mode.diagnostic_coverage, beta if detected is None else detected, False)
    yield HazardPart(mode, 0.0, beta, finders=tuple(covers), on_demand=mode.on_demand)


class Visit(NamedTuple):
    """The planned work of one instant: each kind of test with its channels, then a restoration."""

    tests: tuple[tuple[int, tuple[int, ...]], ...] = ()
    restores: bool = False
    has_next_call: bool = True
    """Not at the horizon: a failure at the call after that is none of its own."""


def visits(component: Component, horizon: float) -> tuple[Array, list[Visit]]:
    """0, the dates of work and the horizon; and the work at each of them but 0."""
    dated = {}
    for kind, test in enumerate(component.tests):
        each = channel_dates(test.dates, horizon, component.channels, component.stagger)
        for channel, dates in enumerate(each):
            wait = channel * mean(test.duration) if component.in_turn else 0.0
            dated[kind, channel] = within(dates + wait, horizon)
    restorations = within(component.restorations, horizon, "restorations")
    timeline = instants(horizon, restorations, *dated.values())
    due: list[dict[int, tuple[int, ...]]] = [defaultdict(tuple) for _ in timeline]
    for (kind, channel), dates in dated.items():
        for index in positions(timeline, dates).tolist():
            due[index][kind] += (channel,)
    restored = set(positions(timeline, restorations).tolist())
    work = [Visit(tuple(x.items()), k in restored, k < len(due) - 1) for k, x in enumerate(due)]
    return timeline, work[1:]
