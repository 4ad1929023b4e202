"""A component's state, and what failures, repairs and restorations do to it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection
from math import inf
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from sim.engines.simpy_engine import timeline
from sim.engines.simpy_engine.clocks import NO_LOAD, Life
from sim.engines.simpy_engine.workshop import job
from sim.kernels import layout, philox

if TYPE_CHECKING:
    import simpy

    from sim.engines.simpy_engine.unit import Unit

_AS_NEW = SimpleNamespace(kijima=2, q=0.0)


class Channel:
    def __init__(self, index: int, lives: list[Life]) -> None:
        self.index, self.lives = index, lives
        self.failed: set[int] = set()
        self.defects: set[int] = set()  # of its own...
        self.common_defects: set[int] = set()  # ...and from a shock
        self.shocked: set[int] = set()  # what a shock has hit, until the first of them is repaired
        self.called: set[int] = set()  # the modes whose outcome at the next call is to be drawn
        self.repairs = 0
        self.jobs = 0  # it is out of service while it has any
        self.last_job: simpy.Process | None = None
        self.out_since = 0.0
        self.under_repair = False  # out of service because of a failure

    @property
    def unsound(self) -> set[int]:
        """The modes that are failed or have a defect."""
        return self.failed | self.defects | self.common_defects

    def clear_defects(self, modes: Collection[int]) -> None:
        self.defects.difference_update(modes)
        self.common_defects.difference_update(modes)


class Component:
    """Like channels. What is a mode here is a hazard part of one in the scenario."""

    def __init__(self, unit: Unit, rules: Any, frailty: float) -> None:
        self.unit, self.rules, self.env = unit, rules, unit.env
        self.lives: list[Life] = []
        own = [frailty * mode.fraction * (1 - mode.common_cause) for mode in rules.modes]
        self.channels = [
            Channel(
                c, [self._life(x.law, philox.LIFE, c, x.index, own[x.index]) for x in rules.modes]
            )
            for c in range(rules.channels)
        ]
        self.shocks = [
            self._life(x.law, philox.SHOCK, 0, x.index, frailty * x.fraction * x.common_cause)
            for x in (rules.modes if rules.has_shocks else ())
        ]
        self.device: Life | None = None
        if rules.device.present:
            self.device = self._life(rules.device.law, philox.DEVICE_LIFE, 0, 0, 1.0)
            self.device_back = timeline.Alarm(self.env, self.rank(timeline.DEVICE_BACK))
        self.delays: dict[Life, Life] = {}  # what runs on from a defect of each mode and shock
        for mode in (x for x in rules.modes if x.delay):
            for channel in self.channels:
                self._add_delay(channel.lives[mode.index], mode, philox.DELAY, channel.index)
            if self.shocks:
                self._add_delay(self.shocks[mode.index], mode, philox.SHOCK_DELAY, 0)
        self.device_failed = self.device_spent = self.down = False
        self.working = self.channels
        self.changed = False  # since its clocks were last run
        self.restoration = timeline.Alarm(self.env, self.rank(timeline.RESTORATION))
        self.next_call = timeline.Alarm(self.env, self.rank(timeline.NEXT_CALL))
        self.renewed_at, self.restored_at = -unit.initial_age, -inf
        self.restorations = 0

    def _life(self, law: int, purpose: int, channel: int, mode: int, share: float) -> Life:
        stream = self.stream(purpose, channel, 0, mode)
        rank = self.rank(timeline.FAILURE, len(self.lives))
        load = NO_LOAD if purpose == philox.DEVICE_LIFE else self.unit.load
        self.lives.append(Life(self.unit, law, stream, share, rank, load))
        return self.lives[-1]

    def _add_delay(self, life: Life, mode: Any, purpose: int, channel: int) -> None:
        stream = self.stream(purpose, channel, 0, mode.index)
        rank = self.rank(timeline.FAILURE, len(self.lives) + self.lives.index(life))
        self.delays[life] = Life(self.unit, mode.delay, stream, 1.0, rank, self.unit.load)

    def stream(self, purpose: int, channel: int = 0, task: int = 0, mode: int = 0) -> int:
        return philox.stream_of(purpose, channel, task, mode) | self.rules.stream

    def rank(self, kind: int, place: int = 0) -> float:
        return self.unit.rank(kind, self.rules.number, place)

    def note(self, event: str, channel: Channel | None = None, mode: int | None = None) -> None:
        if self.unit.logging:
            whole = self.rules.name if self.unit.rules.is_system else None
            name = whole if mode is None else self.rules.modes[mode].name
            self.unit.note(event, channel.index + 1 if channel else None, name)

    @property
    def has_failed(self) -> bool:
        """Whether failures alone, without planned work, keep it down."""
        return sum(not (x.failed or x.under_repair) for x in self.channels) < self.rules.needed

    def retime(self) -> None:
        """Bring every clock, and then the unit, into line with the component's state."""
        if self.run_clocks():
            self.unit.react()
        self.unit.retime()

    def _speed(self, channel: Channel, mode: Any) -> float:
        """How fast a mode ages: a product of factors. A load multiplies it too, in each `Life`."""
        in_service = not channel.jobs
        goes_on = mode.ages_while_failed or not channel.failed & mode.same_mode
        stress = self.rules.device.factor if self.device_failed else 1.0
        return in_service * goes_on * stress

    def run_clocks(self) -> bool:
        """Gives whether a channel has gone down or come back since the last time."""
        rules = self.rules
        self.changed = False
        for mode in rules.modes:
            m = mode.index
            fastest = 0.0
            any_exposed = False
            for channel in self.channels:
                speed = self._speed(channel, mode)
                exposed = not channel.jobs and m not in channel.failed
                self._run(channel.lives[m], speed, exposed, m in channel.defects)
                fastest = speed if speed > fastest else fastest
                any_exposed = any_exposed or exposed
            if self.shocks:
                defect = any(m in channel.common_defects for channel in self.channels)
                self._run(self.shocks[m], fastest, any_exposed, defect)
        if self.device:
            serving = any(not channel.jobs for channel in self.channels)
            can_fail = serving and not (self.device_failed or self.device_spent)
            self.device.run(self.env.now, float(serving), can_fail)
        were_working = self.working
        self.working = [x for x in self.channels if not (x.jobs or x.failed)]
        self.down = len(self.working) < rules.needed
        return self.working != were_working

    def _run(self, life: Life, speed: float, exposed: bool, has_defect: bool) -> None:
        """A mode or a shock has one defect at a time, whose delay goes at its own speed."""
        life.run(self.env.now, speed, exposed and not has_defect)
        if has_defect:
            self.delays[life].run(self.env.now, speed, True)
        elif life in self.delays:
            self.delays[life].cancel()

    def fail(self, channel: Channel, mode: int, event: str = "failure") -> None:
        self.changed = True
        channel.failed.add(mode)
        channel.clear_defects((mode,))
        channel.lives[mode].cancel()
        self.unit.totals[layout.FAILURES] += 1
        self.unit.just_failed = True
        self.note(event, channel, mode)

    def call(self, channel: Channel, modes: frozenset[int]) -> None:
        """Ask for a new draw of how these modes of a channel will do at their next call."""
        if modes and self.env.now < self.env.horizon:
            channel.called |= modes
            self.next_call.set(self.env.now)

    def call_all(self) -> None:
        for channel in self.channels:
            self.call(channel, self.rules.on_demand_modes)

    def repair(self, channel: Channel, modes: Collection[int], work: Any) -> None:
        """One job on some modes of a channel."""
        now, unit, shocked = self.env.now, self.unit, channel.shocked.intersection(modes)
        for m in self._of_one_age(modes, work):
            channel.lives[m].rework(now, work)
        for m in self._of_one_age(shocked, work):
            self.shocks[m].rework(now, work)
        for other in self.channels:
            other.shocked -= shocked
        for mode in modes:
            self.note("repair", channel, mode)
            for m in (
                () if work.q else {mode, *(self.rules.modes[mode].same_mode - channel.unsound)}
            ):
                channel.lives[m].replaced = now
        stream = self.stream(philox.REPAIR_TIME, channel.index)
        duration = unit.draw(work.duration, stream, channel.repairs)
        unit.totals[layout.REPAIRS] += 1
        unit.charge(self.rules.prices.downtime * duration)
        self.occupy(channel, duration, modes, repair=channel.repairs)
        channel.repairs += 1
        if all(life.replaced == now for other in self.channels for life in other.lives):
            self.renew()

    def _of_one_age(self, modes: Collection[int], work: Any) -> set[int]:
        """The modes, and the other shares of them if the work changes an age that matters."""
        ageing = [self.rules.modes[m] for m in modes if self.rules.modes[m].ages and work.q != 1]
        return set(modes).union(*(mode.same_mode for mode in ageing))

    def repair_failures(self, *, hidden: bool) -> None:
        """Repair all hidden failures, as a demand does, or all evident ones."""
        rules, unit = self.rules, self.unit
        for channel in self.channels:
            for m in sorted(channel.failed):
                if rules.modes[m].hidden != hidden:
                    continue
                if not hidden:
                    unit.totals[layout.EVIDENT_FAILURES] += 1
                    unit.charge(rules.prices.evident_failure)
                self.repair(
                    channel, (m,), unit.rules.demand.repair if hidden else rules.modes[m].repair
                )

    def occupy(
        self, channel: Channel, duration: float, clears: Collection[int], repair: int | None = None
    ) -> None:
        """Take the channel for a job that clears these modes' failures and defects."""
        self.changed = True
        queues = repair is not None and self.unit.fleet.workshop
        if self.unit.rules.calendar and (duration or queues):
            if not channel.jobs:
                channel.out_since = self.env.now
                self.note("out_of_service", channel)
            channel.jobs += 1
            channel.last_job = self.env.process(
                job(self, channel, channel.last_job, duration, repair)
            )
        if channel.jobs and not channel.failed.isdisjoint(clears):
            channel.under_repair = True
        channel.failed.difference_update(clears)
        channel.clear_defects(clears)

    def restore(self) -> None:
        rules, now, plan, unit = self.rules, self.env.now, self.rules.restoration, self.unit
        if now > self.restored_at:  # a policy may ask for one that is due anyway
            stream = self.stream(philox.RESTORATION_TIME)
            duration = unit.draw(plan.work.duration, stream, self.restorations)
            self.restorations, self.restored_at = self.restorations + 1, now
            unit.totals[layout.RESTORATIONS] += 1
            unit.charge(rules.prices.restoration + rules.prices.downtime * duration)
            self.note("restoration")
            for life in self.lives:
                if life is not self.device:
                    life.rework(now, plan.work)
            for channel in self.channels:
                channel.shocked.clear()
                self.occupy(channel, duration, range(rules.mode_count))
            self.call_all()
            self.renew()
        self.plan_restoration()

    def plan_restoration(self) -> None:
        plan = self.rules.restoration
        if plan.age < inf:
            self.restoration.set(self.env.on_grid(self.renewed_at + plan.age))
        elif (k := bisect_right(plan.dates, self.env.now)) < len(plan.dates):
            self.restoration.set(plan.dates[k])

    def renew(self) -> None:
        self.renewed_at = self.env.now
        if self.device:
            self.replace_device(spent=False)
        if self.rules.restoration.age < inf:
            self.plan_restoration()
        self.unit.count_fresh_start()

    def replace_device(self, *, spent: bool) -> None:
        assert self.device is not None
        self.changed = True
        if self.device_failed:
            self.note("control_repair")
        self.device.rework(self.env.now, _AS_NEW)
        self.device_back.set(inf)
        self.device_failed, self.device_spent = False, spent
