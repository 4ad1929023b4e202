"""A scenario's values as parts of a sentence."""

from typing import Any

from sim.presenting.numbers import counted, figure
from sim.presenting.time_units import as_given, readable
from sim.scenario import Repair, Scenario
from sim.scenario.laws.base import RATE, TIME
from sim.scenario.schema.law_keys import is_law, law_name

_LISTED = 8


class Wording:
    def __init__(self, scenario: Scenario, subject: str = "A unit") -> None:
        self.scenario = scenario
        self.subject = subject

    def value(self, value: Any) -> str:
        if isinstance(value, list | tuple):
            more = f" and {len(value) - _LISTED:,} more" if len(value) > _LISTED else ""
            return ", ".join(map(self.value, value[:_LISTED])) + more
        return figure(value) if isinstance(value, int | float) else str(value)

    def law(self, law: Any) -> str:
        keys = law.to_dict()
        name = law_name(keys.pop("law"))
        if "until" in keys:  # its thousands of numbers would say nothing
            return f"a law tabulated in {counted(len(keys['times']), 'piece')}"
        words = {TIME: self.time, RATE: self.rate, None: self.value}
        parts = (f"{key} {words[law.dimensions.get(key)](value)}" for key, value in keys.items())
        return f"the {name} law ({'; '.join(parts)})"

    def time(self, time: Any) -> str:
        if is_law(time):
            return f"a time drawn from {self.law(time)}"
        if isinstance(time, float):
            return readable(time, self.scenario.time_unit)
        return f"{self.value(time)} {self.scenario.time_unit}"

    def rate(self, rate: Any) -> str:
        return f"{self.value(rate)} per {self.scenario.time_unit}{self.as_given(rate)}"

    def as_given(self, value: Any) -> str:
        return f" ({text})" if (text := as_given(value)) else ""

    def work(self, noun: str, repair: Repair, duration: Any) -> str:
        kind = f"imperfect: Kijima type {repair.kijima} with q = {figure(repair.q)}"
        if repair.minimal:
            kind = "minimal: the age is kept"
        elif repair.perfect:
            kind = "perfect: as good as new"
        takes = f" It takes {self.time(duration)}." if duration else ""
        return f"{noun} is {kind}.{takes}"

    def mode(self, mode: Any) -> str:
        """What a failure mode is called at the start of a sentence."""
        modes = self.scenario.failure
        index = next(index for index, other in enumerate(modes) if other is mode)
        named = len(modes) > 1 or mode.name
        return f"Mode “{self.scenario.mode_names[index]}”" if named else "Failure"

    @property
    def apart(self) -> str:
        return ", independently of the others" if len(self.scenario.failure) > 1 else ""
