"""The candidates of a search: an axis for each key, and the scenario at each point."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sim.errors import InputError
from sim.running.goal import has_costs
from sim.running.job import Job
from sim.scenario import Scenario
from sim.scenario.schema.maintenance import multiples
from sim.scenario.size_limits import CYCLE, LONG_RUN, SAME_INSTANT
from sim.studies.core import ranges
from sim.studies.core.options import StudyBatch
from sim.studies.core.ranges import Range
from sim.studies.core.trials import Point

MAX_RANGES = 4
"""Keys given as LOW:HIGH in one search."""

MAX_SYSTEM_KEYS = 24
"""Keys of any kind in one search of a system."""

_DIGITS = 4
_FULL_GRID = {"compiled": 300, "simpy": 40}  # combinations up to which a wide space tries them all
_DIAGONAL = 11  # points on it
_COARSE = {"compiled": (40, 150), "simpy": (12, 40)}  # first points on one axis, and in all


class Axis:
    """A key's coordinates: its values, or for a list their places in it.

    Where a method takes a `span`, the key is a period, and the cost drops each time that it grows
    past span / k, since one task fewer then falls within the span. The points just past those drops
    are preferred to the points around them.
    """

    def __init__(self, given: Range) -> None:
        self.key, self.numeric = given.key, given.numeric
        self.values = sorted(given.values) if given.numeric else list(given.values)
        self.whole = given.whole or bool(self.values)
        self.low: float = 0 if self.values else given.low
        self.high: float = len(self.values) - 1 if self.values else given.high
        width = self.high - self.low
        # Steps are by ratio: from 0 they start small, and across 0 they are all but even.
        from_zero = 1.0 if self.whole else width / 1000
        self._unit = self.low if self.low > 0 else 100 * width if self.low < 0 else from_zero
        self._length = math.log1p(width / self._unit)

    def value(self, x: Any) -> Any:
        return self.values[x] if self.values else x

    def _place(self, x: float) -> float:
        """A scale on which a distance is about a relative change, magnified in a narrow range."""
        return math.log1p((x - self.low) / self._unit) / (min(self._length, 1.0) or 1.0)

    def _at(self, place: float) -> Any:
        fraction = min(max(place / (self._place(self.high) or 1), 0.0), 1.0)
        if fraction in (0, 1):
            return self.high if fraction else self.low
        x = self.low + self._unit * math.expm1(fraction * self._length)
        return (
            round(x) if self.whole else min(max(round(x, self._decimals(x)), self.low), self.high)
        )

    def _decimals(self, x: float) -> int:
        return _DIGITS - 1 - math.floor(math.log10(min(abs(x) or math.inf, self.high - self.low)))

    def gap(self, a: Any, b: Any) -> float:
        return abs(self._place(a) - self._place(b))

    def _past_drop(self, near: float, a: float, b: float, span: float | None) -> float | None:
        """The point just past a drop that is nearest to a value, strictly between a and b."""
        if not span or near <= 0 or self.whole:
            return None
        count, points = max(int(span / near), 1), []
        for k in range(max(count - 1, 1), count + 3):
            decimals = self._decimals(span / k)
            steps = math.floor(span / k * (1 + 4 * SAME_INSTANT) * 10.0**decimals) + 1
            points.append(round(steps / 10.0**decimals, decimals))
        inside = (x for x in points if min(a, b) < x < max(a, b))
        return min(inside, key=lambda x: abs(x - near), default=None)

    def between(self, a: Any, b: Any, span: float | None) -> Any:
        """A coordinate about midway, or None if there is none."""
        middle = self._at((self._place(a) + self._place(b)) / 2)
        middle = self._past_drop(middle, a, b, span) or middle
        return middle if min(a, b) < middle < max(a, b) else None

    def beyond(self, x: Any, side: int, gap: float, span: float | None) -> Any:
        """A coordinate about `gap` away on one side, or None at the end of the axis."""
        if x == (self.high if side > 0 else self.low):
            return None
        if self.values:
            return x + side
        target, reach = (self._at(self._place(x) + side * k * gap) for k in (1, 2))
        if self.whole:
            return x + side if target == x else target
        return self._past_drop(target, x, reach, span) or target

    def coarse(self, count: int, span: float | None) -> list[Any]:
        """Every listed value, or about `count` spread over the range with both its ends."""
        if self.values or (self.whole and self.high - self.low < count):
            return list(range(int(self.low), int(self.high) + 1))
        marks = [
            self._at(x) for x in np.linspace(0, self._place(self.high), 2 * count - 1).tolist()
        ]
        cells = zip(marks[2::2], marks[1::2], marks[3::2], strict=False)
        inner = [self._past_drop(x, a, b, span) or x for x, a, b in cells]
        return sorted({self.low, *inner, self.high})


class Space:
    """A scenario and the axes along which it varies. `admits` rules out some combinations."""

    def __init__(
        self,
        scenario: Scenario,
        given: Sequence[Range],
        admits: Callable[[Scenario], bool] | None = None,
    ) -> None:
        self.scenario, self._admits = scenario, admits
        self.axes = [Axis(each) for each in given]
        self._spans: dict[Point, list[float | None]] = {}
        self._ranged = [axis for axis in self.axes if not axis.values]
        self.wide = scenario.system is not None and len(self.axes) > 2
        """Whether the keys are many, and each adds a part of its own to the cost and the risk."""
        if self.wide and len(self.axes) > MAX_SYSTEM_KEYS:
            raise InputError(
                "vary",
                f"has {len(self.axes)} keys, and the limit is {MAX_SYSTEM_KEYS}",
                "name those that matter most, or let components share one [inspection] and vary "
                "that",
            )
        if not self.wide and len(self._ranged) > MAX_RANGES:
            raise InputError(
                "vary",
                f"has {len(self._ranged)} ranges, and the limit is {MAX_RANGES}",
                "list a few values for the other keys",
            )

        def fineness(axis: Axis) -> tuple[bool, ...]:
            interval = ranges.inspection_index(scenario, axis.key) is not None
            return not axis.whole, not axis.values, interval

        self.main = self.axes.index(max(self.axes, key=fineness))
        """The axis along which the search runs for each setting of the others."""

    def settings(self, point: Point) -> dict[str, Any]:
        return {axis.key: axis.value(x) for axis, x in zip(self.axes, point, strict=True)}

    def point_of(self, settings: Mapping[str, Any]) -> Point:
        values = [(axis, settings[axis.key]) for axis in self.axes]
        return tuple(axis.values.index(value) if axis.values else value for axis, value in values)

    def job(self, batch: StudyBatch, point: Point) -> Job | None:
        """None for a combination that is ruled out. Raises `InputError` for one that is invalid."""
        scenario = self.scenario.with_settings(self.settings(point))
        self._spans[point] = [_span(scenario, axis.key) for axis in self.axes]
        return batch.job(scenario) if self._admits is None or self._admits(scenario) else None

    def grid(self, engine: str) -> list[Point]:
        """The points that a search starts from."""
        listed = math.prod(len(axis.values) or 1 for axis in self.axes)
        if self.wide and (self._ranged or listed > _FULL_GRID[engine]):
            return self._diagonal()
        longest, budget = _COARSE[engine]
        count = min(max(round((budget / listed) ** (1 / (len(self._ranged) or 1))), 5), longest)
        coarse = [axis.coarse(count, _span(self.scenario, axis.key)) for axis in self.axes]
        ranges.check_size(math.prod(map(len, coarse)))
        return list(itertools.product(*coarse))

    def marks(self, index: int) -> list[Any]:
        """Coordinates from one end of an axis to the other."""
        axis = self.axes[index]
        return axis.coarse(_DIAGONAL, _span(self.scenario, axis.key))

    def _diagonal(self) -> list[Point]:
        """From every key at its lowest to every key at its highest."""
        marks = list(map(self.marks, range(len(self.axes))))
        fractions = np.linspace(0, 1, _DIAGONAL).tolist()
        return list(
            dict.fromkeys(tuple(x[round(s * (len(x) - 1))] for x in marks) for s in fractions)
        )

    def span(self, index: int, point: Point) -> float | None:
        """For a point whose job has been made: see `Axis`."""
        return self._spans[point][index] if point in self._spans else None

    def tasks(self, index: int, point: Point) -> int | None:
        """How many whole periods fit in the span. The cost is smooth while that stays the same."""
        span = self.span(index, point)
        return multiples(self.axes[index].value(point[index]), span) if span else None


def _span(scenario: Scenario, key: str) -> float | None:
    """The fixed time over which the key's task repeats, if the key is a period and there is one."""
    if scenario.horizon == LONG_RUN or not has_costs(scenario):
        return None
    _, scenario, key = ranges.located(scenario, key)
    index, cycle = ranges.inspection_index(scenario, key), scenario.horizon == CYCLE
    if index is not None and index < len(scenario.inspection):
        if cycle and index == 0 and scenario.restoration and scenario.restoration.after_inspections:
            return None
        table = scenario.inspection[index]
        offset = table.first if "first" in table.model_fields_set else None
        return max(scenario.end - (offset or 0.0), 0.0)
    if key == "restoration.age" and not cycle:
        return scenario.end + float(np.max(scenario.fleet.initial_age))
    return scenario.end if key == "restoration.interval" and not cycle else None


def moved(point: Point, index: int, x: Any) -> Point:
    return (*point[:index], x, *point[index + 1 :])
