"""A component whose work takes calendar time, with constant failure rates.

A channel out of service cannot fail, which ties its hazard parts together, so one Markov chain
holds the whole component. Work of a fixed length ends at a known time, as a jump of the chain.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from analytic._chain import explore, passage, values_after
from analytic._numerics import Array, SolverError, floats
from analytic.dates import INSTANT, positions, refuse_many
from analytic.laws import Exponential
from analytic.systems._parts import COUNTS, Component, Duration, Visit, hazard_parts, mean, visits

_MOST_STATES = 600
_MOST_WORK = 2e9  # the cubes of the sizes of all the chains that are solved
_SETTLED = 30  # mean durations after a date, when the curves have become flat


class _Channel(NamedTuple):
    failed: int = 0  # its hidden hazard parts, coded in bits
    held: float = 0.0  # how long fixed work goes on after the last jump
    jobs: tuple[float, ...] = ()  # the rates of the exponential jobs after that

    @property
    def in_service(self) -> bool:
        return not (self.held or self.jobs)

    def given(self, duration: Duration) -> "_Channel":
        if isinstance(duration, Exponential):
            return self._replace(jobs=(*self.jobs, duration.rate))
        if duration and self.jobs:
            raise SolverError("work of a fixed duration follows work of a random one")
        return self._replace(held=_rounded(self.held + duration))


_State = tuple[_Channel, ...]


def _rounded(time: float) -> float:
    return float(f"{time:.11e}")


def _with(state: _State, index: int, channel: _Channel) -> _State:
    return (*state[:index], channel, *state[index + 1 :])


class _Chain(NamedTuple):
    """All that can happen from one jump to the next."""

    states: list[_State]
    rates: Array
    events: dict[str, Array]
    holds: float  # until the first fixed work ends


class _Jump:
    """The law of the state after a jump, built up step by step, and its expected counts."""

    def __init__(self, state: _State) -> None:
        self.chances = {state: 1.0}
        self.counts: dict[str, float] = defaultdict(float)

    def step(
        self, chance: float, change: Callable[[_State], tuple[_State, dict[str, Any]]]
    ) -> None:
        after: dict[_State, float] = defaultdict(float)
        for state, weight in self.chances.items():
            if chance < 1:
                after[state] += weight * (1 - chance)
            if chance > 0:
                changed, counts = change(state)
                after[changed] += weight * chance
                for name, count in counts.items():
                    self.counts[name] += weight * chance * count
        self.chances = after


class TimedWork:
    """`counts` are over the horizon, and the curves are smooth between `kinks`."""

    def __init__(self, component: Component, horizon: float) -> None:
        self._component, self._parts = component, hazard_parts(component)
        for part in self._parts:
            if not isinstance(part.mode.law, Exponential):
                raise SolverError("work that takes calendar time needs constant failure rates")
            repair = part.mode.repair_duration
            if not (part.hidden or isinstance(repair, Exponential) or repair == 0):
                raise SolverError("the repair of an evident failure needs an exponential duration")
        self._rates = [x.fraction * float(x.mode.law.hazard(0.0)) for x in self._parts]
        self._chains: list[_Chain] = []
        self._work = 0.0
        self._chain_from = cache(self._explored)
        self._follow(horizon)
        speeds = {
            rate for x in self._chains for state in x.states for c in state for rate in c.jobs
        }
        self.kinks = np.concatenate([self._dates + _SETTLED / x for x in (np.inf, *speeds)])

    def _follow(self, horizon: float) -> None:
        jump, passing = cache(self._jump), cache(self._passage)
        self.counts = dict.fromkeys(COUNTS, 0.0)

        def book(weights: Array, events: dict[str, Array]) -> None:
            for name in events.keys() & COUNTS:
                self.counts[name] += float(weights @ events[name])

        new = _Jump((_Channel(),) * self._component.channels)
        self._call(new, None)
        chain, move, events = self._gathered([new])
        book(np.ones(1), events)
        state, times, self._steps = move[0], [0.0], []
        dates, work = visits(self._component, horizon)
        for date, visit in zip(dates[1:].tolist(), work, strict=True):
            while times[-1] < date:
                holds = self._chains[chain].holds
                arrives = times[-1] + holds >= date * (1 - INSTANT)
                ends = times[-1] + holds <= date * (1 + INSTANT)
                length = holds if ends else _rounded(date - times[-1])
                self._steps.append((chain, state))
                times.append(date if arrives else times[-1] + holds)
                transition, occupancy = passing(chain, length)
                book(state @ occupancy, self._chains[chain].events)
                elapsed = length if holds < np.inf else 0.0
                chain, move, events = jump(chain, elapsed, visit if arrives else Visit())
                book(state := state @ transition, events)
                state = state @ move
            refuse_many(len(times) - 1)
        self._dates = floats(times)

    def _passage(self, chain: int, length: float) -> tuple[Array, Array]:
        self._work += len(self._chains[chain].states) ** 3
        if self._work > _MOST_WORK:
            raise SolverError("too many different intervals for a Markov chain of this size")
        return passage(self._chains[chain].rates, length)

    def _lumped(self, state: _State) -> _State:
        """Channels that are tested together need not be told apart."""
        apart = self._component.stagger or self._component.in_turn
        return state if apart else tuple(sorted(state))

    def _works(self, state: _State) -> bool:
        return sum(x.in_service and not x.failed for x in state) >= self._component.needed

    def _explored(self, starts: tuple[_State, ...]) -> int:
        states, (rates, events) = explore(starts, self._flow, most=_MOST_STATES)
        holds = min((x.held for state in states for x in state if x.held), default=np.inf)
        self._chains.append(_Chain(states, rates, events, holds))
        return len(self._chains) - 1

    def _flow(self, state: _State) -> Iterator[tuple[Any, ...]]:
        for index, channel in enumerate(state):
            if channel.jobs and not channel.held:
                done = channel._replace(jobs=channel.jobs[1:])
                yield channel.jobs[0], self._lumped(_with(state, index, done))
        serving, works = [k for k, x in enumerate(state) if x.in_service], self._works(state)
        for bit, (part, rate) in enumerate(zip(self._parts, self._rates, strict=True)):
            own = [([k], (1 - part.common_cause) * rate) for k in serving]
            for struck, speed in (*own, (serving, part.common_cause * rate)):
                failed, counts = self._fail(state, struck, bit)
                counts["goes_down"] = works and not self._works(failed)
                if not part.hidden:
                    repair, failed = part.mode.repair_duration, state
                    for k in struck:
                        failed = _with(failed, k, state[k].given(repair))
                    counts["evident_failures"] = counts.pop("failures")
                    counts["maintenance_time"] = len(struck) * mean(repair)
                yield speed, self._lumped(failed), *counts.items()

    @staticmethod
    def _fail(state: _State, struck: Iterable[int], bit: int) -> tuple[_State, dict[str, Any]]:
        sound = [k for k in struck if not state[k].failed >> bit & 1]
        for k in sound:
            state = _with(state, k, state[k]._replace(failed=state[k].failed | 1 << bit))
        return state, {"failures": len(sound)}

    def _jump(
        self, chain: int, elapsed: float, visit: Visit
    ) -> tuple[int, Array, dict[str, Array]]:
        jumps = []
        for state in self._chains[chain].states:
            left = [
                _rounded(x.held - elapsed) if x.held > elapsed * (1 + INSTANT) else 0.0
                for x in state
            ]
            later = tuple(x._replace(held=held) for x, held in zip(state, left, strict=True))
            jumps.append(jump := _Jump(later))
            tests = [(kind, k) for kind, due in visit.tests for k in due if state[k].in_service]
            leading = (k for _, due in visit.tests for k in due if k < len(state) - 1)
            if self._component.in_turn and not all(state[k].in_service for k in leading):
                raise SolverError("a channel can miss its turn, which brings the next test forward")
            for kind, channel in tests:
                self._test(jump, kind, channel)
            if visit.restores:
                jump.step(1.0, self._restore)
            if visit.has_next_call:
                self._call(jump, None if visit.restores else tests)
        return self._gathered(jumps)

    def _gathered(self, jumps: list[_Jump]) -> tuple[int, Array, dict[str, Array]]:
        """The next chain, the matrix that leads into it, and the counts from each state."""
        chain = self._chain_from(tuple(sorted({self._lumped(s) for x in jumps for s in x.chances})))
        place = {state: k for k, state in enumerate(self._chains[chain].states)}
        move = np.zeros((len(jumps), len(place)))
        for row, jump in zip(move, jumps, strict=True):
            for state, chance in jump.chances.items():
                row[place[self._lumped(state)]] += chance
        return chain, move, {name: floats([x.counts[name] for x in jumps]) for name in COUNTS}

    def _test(self, jump: _Jump, kind: int, index: int) -> None:
        test = self._component.tests[kind]
        bits = [1 << k for k, part in enumerate(self._parts) if kind in part.finders]
        after: dict[_State, float] = defaultdict(float)
        for state, weight in jump.chances.items():
            ways = [(weight, 0)]  # the chance of seeing each set of failures
            for bit in (bit for bit in bits if state[index].failed & bit):
                sights = (test.detection, bit), (1 - test.detection, 0)
                ways = [(w * p, seen | b) for w, seen in ways for p, b in sights if p]
            for chance, seen in ways:
                channel = state[index]._replace(failed=state[index].failed & ~seen)
                repairs = [test.repair_duration] * seen.bit_count()
                for job in [test.duration, *repairs] if test.offline or seen else []:
                    channel = channel.given(job)
                after[_with(state, index, channel)] += chance
                jump.counts["findings"] += chance * len(repairs)
                jump.counts["maintenance_time"] += chance * sum(map(mean, repairs))
        jump.chances = after
        jump.counts["inspections"] += 1
        jump.counts["maintenance_time"] += mean(test.duration)

    def _restore(self, state: _State) -> tuple[_State, dict[str, Any]]:
        duration = self._component.restoration_duration
        if isinstance(duration, Exponential) and len(state) > 1:
            raise SolverError("the restoration of several channels needs a fixed duration")
        restored = tuple(x._replace(failed=0).given(duration) for x in state)
        return restored, {"maintenance_time": mean(duration)}

    def _call(self, jump: _Jump, tests: list[tuple[int, int]] | None) -> None:
        """Draw the outcome of the next call: after tests, each a kind and a channel, or for all."""
        every = range(self._component.channels)
        for bit, part in enumerate(self._parts):
            called = every if tests is None else {k for kind, k in tests if kind in part.finders}
            if part.on_demand and called:
                own = [([k], 1 - part.common_cause) for k in sorted(called)]
                for struck, fraction in ((every, part.common_cause), *own):
                    fail = partial(self._fail, struck=struck, bit=bit)
                    jump.step(fraction * part.on_demand, fail)

    def curves(self, timeline: Array, nodes: Array) -> Array:
        """The chances of being down and up, and the rate of going down: by step, then node."""
        steps = positions(self._dates, timeline[1:]) - 1
        spans = np.maximum(timeline[:-1] - self._dates[steps], 0), np.diff(timeline)
        alike: dict[int, dict[tuple[float, ...], list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for row, (step, *span) in enumerate(zip(steps, *spans, strict=True)):
            alike[self._steps[step][0]][tuple(map(_rounded, span))].append(row)
        found = np.empty((steps.size, nodes.size, 3))
        for index, groups in alike.items():
            chain = self._chains[index]
            if len(groups) * len(chain.states) ** 2 > _MOST_WORK / 100:
                raise SolverError("too many different intervals for a Markov chain of this size")
            works = floats([self._works(state) for state in chain.states])
            now = floats([1 - works, works, chain.events["goes_down"]])
            times = floats([since + length * nodes for since, length in groups])
            for rows, later in zip(
                groups.values(), values_after(chain.rates, now, times), strict=True
            ):
                states = floats([self._steps[step][1] for step in steps[rows]])
                found[rows] = np.tensordot(states, later, (1, 2))
        return found.reshape(-1, 3).T
