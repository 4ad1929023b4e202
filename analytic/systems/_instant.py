"""A component whose work takes no time.

Its hazard parts are then independent, whatever their laws. Each hidden one is a Markov chain on
the set of channels that it has failed, coded in bits.
"""

from functools import cache, reduce

import numpy as np

from analytic._numerics import Array, SolverError
from analytic.dates import instants, positions, within
from analytic.systems._parts import COUNTS, Component, HazardPart, Visit, hazard_parts, mean, visits
from analytic.voting import MOST_CHANNELS, either, wear


class InstantWork:
    """`counts` are over the horizon, and the curves are smooth between `kinks`."""

    def __init__(self, component: Component, horizon: float, initial_age: float) -> None:
        self._component, self._parts = component, hazard_parts(component)
        self._dates, work = visits(component, horizon)
        channels, hidden = component.channels, sum(x.hidden for x in self._parts)
        if channels > MOST_CHANNELS:
            raise SolverError(f"at most {MOST_CHANNELS} channels can be solved")
        if len(work) * hidden * 4**channels > 2e7:
            raise SolverError("too many dates for this many channels and modes")
        self._failed = (np.arange(2**channels)[:, None] >> np.arange(channels)) & 1
        self._working = channels - self._failed.sum(axis=1)
        origins = np.append(-initial_age, within(component.restorations, horizon))
        last = np.cumsum([0] + [visit.restores for visit in work[:-1]])
        self._ages = np.maximum(self._dates[:-1] - origins[last], 0)
        jumps = [origins[:, None] + x.law.kinks(initial_age + horizon) for x in component.modes]
        self.kinks = instants(horizon, self._dates, *jumps)
        self.counts = dict.fromkeys(COUNTS, 0.0)
        for visit in work:
            for kind, tested in visit.tests:
                self._book("inspections", len(tested), mean(component.tests[kind].duration))
            self.counts["maintenance_time"] += visit.restores * mean(component.restoration_duration)
        self._states = [self._follow(part, work) for part in self._parts]

    def _book(self, name: str, count: float, duration: float) -> None:
        self.counts[name] += count
        self.counts["maintenance_time"] += count * duration

    def _follow(self, part: HazardPart, work: list[Visit]) -> Array:
        """Count the part's events, and return its state at the start of each step."""
        channels, size = self._component.channels, self._working.size
        hazard = part.fraction * part.mode.law.increment(self._ages, np.diff(self._dates))
        if not part.hidden:
            self._book("evident_failures", channels * hazard.sum(), mean(part.mode.repair_duration))
            return np.empty(0)
        each = np.tile(np.eye(size), (hazard.size, 1))
        steps = wear(each, hazard.repeat(size), part.common_cause, channels).reshape(-1, size, size)
        effect = cache(lambda visit: self._effect(part, visit))
        start, drawn = effect(Visit(restores=True))
        state, states, counts = start[0], np.empty((hazard.size, size)), drawn[0].copy()
        for index, visit in enumerate(work):
            states[index], (move, events) = state, effect(visit)
            state = state @ steps[index]
            counts += state @ events
            state = state @ move
        self.counts["failures"] += counts[0] + states @ self._working @ -np.expm1(-hazard)
        self.counts["findings"] += counts[1]
        self.counts["maintenance_time"] += counts[2]
        return states

    def _effect(self, part: HazardPart, visit: Visit) -> tuple[Array, Array]:
        """A visit's transition matrix, and by state its failures, findings and repair time."""
        size, channels = self._working.size, self._component.channels
        move, events = np.eye(size), np.zeros((size, 3))

        def shift(channel: int, source: int, chance: float) -> Array:
            halves = move.reshape(size, -1, 2, 2**channel)
            moved = chance * halves[:, :, source]
            halves[:, :, source] *= 1 - chance
            halves[:, :, 1 - source] += moved
            return moved.sum(axis=(1, 2))

        called: set[int] = set()
        for kind, tested in visit.tests:
            if kind in part.finders:
                test = self._component.tests[kind]
                found = sum(shift(channel, 1, test.detection) for channel in tested)
                events[:, 1:] += np.outer(found, [1, mean(test.repair_duration)])
                called.update(tested)
        if visit.restores:
            move[:] = np.eye(1, size)
            called.update(range(channels))
        if called and visit.has_next_call:
            common = part.common_cause * part.on_demand
            events[:, 0] += common * move @ self._working
            move[:] *= 1 - common
            move[:, -1] += common
            for channel in sorted(called):
                events[:, 0] += shift(channel, 0, (1 - part.common_cause) * part.on_demand)
        return move, events

    def curves(self, timeline: Array, nodes: Array) -> Array:
        """The chances of being down and up, and the rate of going down: by step, then node."""
        channels, needed = self._component.channels, self._component.needed
        if timeline.size * nodes.size * len(self._parts) * 3**channels > 3e8:
            raise SolverError("too many dates for this many channels and modes")
        step = positions(self._dates, timeline[1:]) - 1
        since = np.maximum(timeline[:-1] - self._dates[step], 0)
        times = (since[:, None] + np.outer(np.diff(timeline), nodes)).ravel()
        step = step.repeat(nodes.size)
        blocks = []
        for block in np.array_split(np.arange(times.size), 1 + times.size * 3**channels // 10**6):
            ages, time = self._ages[step[block]], times[block]
            sets, alone, together = [], np.zeros(block.size), np.zeros(block.size)
            for part, states in zip(self._parts, self._states, strict=True):
                law, beta = part.mode.law, part.common_cause
                rate = part.fraction * law.hazard(ages + time)
                alone, together = alone + (1 - beta) * rate, together + beta * rate
                if part.hidden:
                    hazard = part.fraction * law.increment(ages, time)
                    sets.append(wear(states[step[block]], hazard, beta, channels))
            failed = reduce(either, sets) if sets else np.eye(1, 2**channels).repeat(block.size, 0)
            down, up = failed @ (self._working < needed), failed @ (self._working >= needed)
            just = failed @ (self._working == needed)
            blocks.append([down, up, just * needed * alone + up * together])
        return np.concatenate(blocks, axis=1)
