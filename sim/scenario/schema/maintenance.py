"""Maintenance: what a repair does to age, and when inspections and restorations fall."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from sim.scenario.messages import Problem, shown
from sim.scenario.schema.base import Table, unsorted
from sim.scenario.schema.law_keys import Duration
from sim.scenario.schema.quantities import Probability, Ratio, Time, Times
from sim.scenario.schema.values import Flag, Name, items, whole, word
from sim.scenario.size_limits import MAX_DATES, SAME_INSTANT


class Repair(Table):
    """Kijima's virtual age, type I or II. "minimal" and "perfect" are type II with q = 1 and 0."""

    kijima: Annotated[int, whole(1, 2)] = 2
    q: Ratio

    def _problems(self) -> Iterator[Problem]:
        if "kijima" not in self.model_fields_set:
            yield "kijima", "missing", "a repair with q needs kijima = 1 or 2 as well"

    @property
    def minimal(self) -> bool:
        return self.q == 1

    @property
    def perfect(self) -> bool:
        return self.q == 0

    @property
    def age_removed(self) -> float:
        """The fraction of the whole age that it takes away. Type I leaves older age as it is."""
        return max(1 - self.q, 0.0) if self.perfect or self.kijima == 2 else 0.0

    def acts_as(self, other: Any) -> bool:
        return self.q == other.q and (self.minimal or self.perfect or self.kijima == other.kijima)

    def to_dict(self) -> Any:
        if "kijima" in self.model_fields_set:
            return super().to_dict()
        return "perfect" if self.perfect else "minimal"


MINIMAL = Repair.model_construct(q=1.0)
PERFECT = Repair.model_construct(q=0.0)
NAMED_REPAIRS = {"minimal": MINIMAL, "perfect": PERFECT}


def _repair(value: Any) -> Any:
    if isinstance(value, str):
        return NAMED_REPAIRS[word(value, NAMED_REPAIRS, "repair")]
    if not isinstance(value, Mapping | Repair):
        choices = '"minimal", "perfect" or {kijima = 1 or 2, q = ...}'
        raise ValueError(f"must be {choices}, not {shown(value)}")
    return value


RepairKey = Annotated[Repair, BeforeValidator(_repair)]


class Phase(Table):
    """A stretch of an inspection plan. It starts where the one before it ends."""

    until: Time | None = None
    interval: Time


class _Run(NamedTuple):
    """Evenly spaced dates: origin + k × step for `size` values of k, from `first` on."""

    origin: float
    step: float
    first: int
    size: float

    def within(self, until: float) -> int:
        last = math.floor((until * (1 + SAME_INSTANT) - self.origin) / self.step)
        return int(min(max(last - self.first + 1, 0), self.size))


def multiples(step: float, until: float) -> int:
    """How many of step, 2 × step, ... fall no later than `until`."""
    return _Run(0.0, step, 1, math.inf).within(until)


def _names(value: Any) -> tuple[Any, ...]:
    return (value,) if isinstance(value, str) else items(value)


class Inspection(Table):
    """One kind of inspection: its dates, what it finds, and how well it is done."""

    alternatives: ClassVar = (("interval", "times", "phases"),)

    name: Name | None = None
    interval: Time | None = None
    first: Time | None = None
    times: Times | None = None
    phases: Annotated[tuple[Phase, ...], BeforeValidator(items)] | None = None
    duration: Duration = 0.0
    repair: RepairKey = MINIMAL
    repair_duration: Duration = 0.0
    detection: Probability = 1.0
    finds: Annotated[tuple[Name, ...], BeforeValidator(_names)] | None = None
    induces_failure: Probability = 0.0
    false_alarm: Probability = 0.0
    jitter: Duration = 0.0
    skip: Probability = 0.0
    coverage: Probability = 1.0
    offline: Flag = True

    def _problems(self) -> Iterator[Problem]:
        if self.interval is None:
            yield from self.idle(["first"], "without interval", "times and phases fix every date")
        yield from unsorted("times", self.times or (), SAME_INSTANT)
        phases = self.phases or ()
        for position, phase in enumerate(phases[:-1], 1):
            if phase.until is None:
                yield f"phases.{position}.until", "missing", "only the last phase may run on"
        for key, problem in unsorted("phases", [phase.until for phase in phases if phase.until]):
            yield key, f"until {problem}"

    def _resolved(self) -> dict[str, Any]:
        return {"first": self.first or self.interval}

    def _runs(self) -> Iterator[_Run]:
        if self.interval and self.first == self.interval:
            yield _Run(0.0, self.interval, 1, math.inf)
        elif self.interval and self.first:
            yield _Run(self.first, self.interval, 0, math.inf)
        start = 0.0
        for phase in self.phases or ():
            run = _Run(start, phase.interval, 1, math.inf)
            yield run._replace(size=run.within(phase.until)) if phase.until else run
            start = phase.until or start

    def count(self, until: float) -> int:
        """How many planned dates fall no later than `until`, found without listing them."""
        if self.times:
            return int(np.searchsorted(self.times, until * (1 + SAME_INSTANT), side="right"))
        return sum(run.within(until) for run in self._runs())

    def date(self, position: int) -> float | None:
        """The planned date at `position`, counted from 1, or None if the plan ends before it."""
        if self.times:
            return self.times[position - 1] if position <= len(self.times) else None
        for run in self._runs():
            if position <= run.size:
                return run.origin + (run.first + position - 1) * run.step
            position -= int(run.size)
        return None

    def dates(self, until: float) -> np.ndarray:
        """The planned dates up to `until`, and the first one beyond it if there is one."""
        wanted = self.count(until) + 1
        if self.times:
            return np.array(self.times[:wanted])
        parts = []
        for run in self._runs():
            size = int(min(wanted, run.size))
            parts.append(run.origin + np.arange(run.first, run.first + size) * run.step)
            wanted -= size
        return np.concatenate(parts)


class Restoration(Table):
    """Planned work on the whole unit: by the clock, by count of inspections or by age."""

    alternatives: ClassVar = (("interval", "after_inspections", "age"),)

    interval: Time | None = None
    after_inspections: Annotated[int, whole(1, MAX_DATES)] | None = None
    age: Time | None = None
    duration: Duration = 0.0
    repair: RepairKey = PERFECT
