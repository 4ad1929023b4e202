"""A unit: its components, whether they leave it down, and what is booked for it."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from math import exp, inf
from typing import TYPE_CHECKING

from sim.engines.simpy_engine import timeline
from sim.engines.simpy_engine.clocks import Exposure, Load
from sim.engines.simpy_engine.component import Component
from sim.engines.workload import runaway
from sim.kernels import laws, layout, philox

if TYPE_CHECKING:
    from sim.engines.simpy_engine.fleet import Fleet
    from sim.engines.simpy_engine.own_dates import OwnDates


@dataclass
class Record:
    """What the table needs of a segment of a unit's history."""

    spells: list[tuple[float, float]] = field(default_factory=list)
    findings: list[float] = field(default_factory=list)
    failed_demands: list[float] = field(default_factory=list)
    first_failure: bool = False
    components: Counter[tuple[int, int]] = field(default_factory=Counter)  # time, by row and column


class Unit:
    def __init__(self, fleet: Fleet, number: int) -> None:
        self.fleet, self.number = fleet, number
        self.env, self.rules, self.key = fleet.env, fleet.rules, fleet.key
        self.owner = philox.owner_of(fleet.replication, number)
        self.logging = fleet.log is not None
        rules = self.rules
        self.initial_age = rules.initial_ages[number]
        self.load = Load(rules.pool, rules.first_load)
        frailty = self.draw(rules.frailty, philox.stream_of(philox.FRAILTY, 0, 0, 0), 0)
        self.components = [Component(self, own, frailty) for own in rules.components]
        self.exposure = Exposure(self) if rules.demand.present else None
        self.events = 0

        self.down_since: float | None = None
        self.has_failed = self.just_failed = False
        self._counting: list[tuple[int, int]] = []  # the cells of components that time adds to
        self._counted_to = 0.0
        self.segment, self.segment_start, self.segment_end = 0, 0.0, inf
        self.segment_alarm = timeline.Alarm(self.env, self.rank(timeline.SEGMENT))
        self.fresh_starts, self.fresh_at = 0, 0.0
        self.totals, self.record = fleet.segments[0], Record()
        self.counted: list[Record] = []
        self.own_dates: list[OwnDates] = []  # under a policy

    def rank(self, kind: int, component: int = 0, place: int = 0) -> float:
        """At one instant, events go by their kind, component, place in that, and last by unit."""
        return kind + (component + (place + self.number / self.rules.size) / 4096) / 256

    def draw(self, law: int, stream: int, index: int) -> float:
        return laws.draw(self.rules.pool, law, self.key, self.owner, stream, index)

    def happens(self, chance: float, stream: int, index: int) -> bool:
        return chance >= 1 or philox.happens(chance, self.key, self.owner, stream, index)

    def charge(self, price: float) -> None:
        rate = self.env.discount_rate
        if rate:
            price *= exp(-rate * (self.env.now - self.segment_start))
        self.totals[layout.COST] += price

    def note(self, event: str, channel: int | None = None, name: str | None = None) -> None:
        log = self.fleet.log
        if log is not None and self.segment >= self.rules.first_counted:
            time = self.env.now - self.segment_start
            log.append((self.fleet.replication + 1, time, self.number + 1, event, channel, name))

    def count_event(self) -> None:
        self.events += 1
        if self.events > layout.MAX_EVENTS:
            raise runaway()

    def react(self) -> None:
        """A channel has gone down or come back, and other components may depend on that."""
        switched = len(self.components) > 1
        while switched:
            switched = sum(component.run_clocks() for component in self.components) > 0

    def retime(self) -> None:
        """Bring the time down, and the demands, into line with the components."""
        now, up = self.env.now, {x.rules.name for x in self.components if not x.down}
        down = not self.rules.structure.works(up) if self.rules.is_system else not up
        if down and self.down_since is None:
            self.down_since = now
            self.totals[layout.BREAKDOWNS] += self.just_failed
            self.note("down")
        elif not down and self.down_since is not None:
            self.record.spells.append((self.down_since, now))
            self.down_since = None
            self.note("up")
        if self.just_failed:
            self.just_failed = False
            self.note_first_failure()
        if self.rules.is_system:
            self.book_components()
            self._counting = self._cells_of_components(up, down)
        if self.exposure:
            self.exposure.run(now, down or self.rules.demand.all_matter)

    def _cells_of_components(self, up: set[str], down: bool) -> list[tuple[int, int]]:
        first = self.rules.first_component_row
        cells = [(first + len(self.components), layout.DOWN)] if down else []
        for row, component in enumerate(self.components, first):
            if component.down:
                cells.append((row, layout.DOWN))
                if down and self.rules.structure.works(up | {component.rules.name}):
                    cells.append((row, layout.DECISIVE))
        return cells

    def book_components(self) -> None:
        self.record.components.update(
            dict.fromkeys(self._counting, self.env.now - self._counted_to)
        )
        self._counted_to = self.env.now

    def note_first_failure(self) -> None:
        if self.has_failed:
            return
        sound = {x.rules.name for x in self.components if not x.has_failed}
        if not self.rules.structure.works(sound):
            self.has_failed = self.record.first_failure = True
            self.totals[layout.LOST_TIME] += min(self.segment_end, self.env.horizon) - self.env.now

    def count_fresh_start(self) -> None:
        """After a renewal. With inspections, only one on their dates starts everything afresh."""
        rules, now = self.rules, self.env.now
        if not (rules.by_renewals and self.segment < rules.segment_count and now > self.fresh_at):
            return
        if rules.row_ends[bisect_left(rules.row_ends, now)] == now or not rules.components[0].tasks:
            self.fresh_starts, self.fresh_at = self.fresh_starts + 1, now
            if self.fresh_starts == rules.segment_ends[self.segment]:
                self.end_segment_at(now)

    def end_segment_at(self, time: float) -> None:
        self.segment_end = time
        self.segment_alarm.set(time)
