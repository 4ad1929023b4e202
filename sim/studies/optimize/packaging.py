"""Restricting a search to check packages.

As in Ahmadi and Kumar, a task is packaged if its interval is that of a check. For a restoration
after K inspections at interval T, it is K × T that must be a check's interval.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sim.errors import InputError
from sim.scenario import Scenario
from sim.scenario.size_limits import MAX_DATES, SAME_INSTANT
from sim.studies.core.ranges import Range, component_intervals, inspection_index, located

COUNT = "restoration.after_inspections"
RESTORATION_KEYS = (COUNT, "restoration.interval", "restoration.age")

_ROOM_BELOW = 4  # with no range given, the free search goes this far below the shortest package


def is_period(scenario: Scenario, key: str) -> bool:
    """Whether the key sets the time between inspections or restorations."""
    restores = located(scenario, key).key in RESTORATION_KEYS[1:]
    return restores or inspection_index(scenario, key) is not None


class Packaging:
    """A search's ranges as they are without the packages (`free`) and with them (`restricted`)."""

    def __init__(
        self, scenario: Scenario, given: Sequence[Range], packages: Mapping[str, float]
    ) -> None:
        self._scenario, self._packages = scenario, packages
        self._times = list(packages.values())
        implied = self._implied(given)
        # A component's key copies a shared table as it then is, so the shared keys come first.
        named = [*given, *implied] if scenario.system else [*implied, *given]
        self._counted = [each.key for each in named if located(scenario, each.key).key == COUNT]
        self.free = [self._opened(each) for each in named]
        self.restricted = [self._narrowed(each) for each in self.free]

    def _implied(self, given: Sequence[Range]) -> list[Range]:
        """The inspection intervals unless one is named, and a unit's restoration if no key is."""
        scenario, keys = self._scenario, []
        if all(inspection_index(scenario, each.key) is None for each in given):
            places = [f".{place}" for place in range(1, len(scenario.inspection) + 1)]
            keys = [f"inspection{place if len(places) > 1 else ''}.interval" for place in places]
            keys = component_intervals(scenario) if scenario.system else keys
        if scenario.restoration and not (given or scenario.system):
            keys += [key for key in RESTORATION_KEYS if scenario.get(key)]
        if not any(is_period(scenario, key) for key in [*keys, *(each.key for each in given)]):
            raise InputError(
                "packages", "the scenario has no task to package", "add an [inspection]"
            )
        return list(map(Range, keys))

    def _opened(self, given: Range) -> Range:
        shortest, longest = self._times[0] / _ROOM_BELOW, self._times[-1]
        if given.blank and given.key in self._counted:
            return Range(given.key, (), 1, min(math.ceil(longest / shortest), MAX_DATES), True)
        if given.blank and is_period(self._scenario, given.key):
            return Range(given.key, (), shortest, longest)
        return given

    def _narrowed(self, given: Range) -> Range:
        values: Sequence[float]
        if given.key in self._counted:
            parts = self._scenario.components.values()
            firsts = (alone.inspection[0].interval for alone in parts if alone.inspection)
            steps = [*self._times, *filter(None, firsts)]
            counts = {round(time / step) for time in self._times for step in steps}
            values = [k for k in sorted(counts) if not given.values or k in given.values]
        elif is_period(self._scenario, given.key):
            values = self._times
        else:
            return given
        if not (inside := [value for value in values if given.low <= value <= given.high]):
            raise InputError(given.key, "no package lies within its range", "widen the range")
        return replace(given, values=()).listing(inside)

    def admits(self, scenario: Scenario) -> bool:
        """Whether every restoration whose count of inspections is varied falls on a package."""
        if not self._counted:
            return True
        owners = {located(scenario, key).component for key in self._counted}
        return all(
            "restoration" in self._own_checks(alone)
            for name, alone in scenario.components.items()
            if name in owners or ("" in owners and scenario.key_of(name, COUNT) == COUNT)
        )

    def checks(self, scenario: Scenario) -> dict[str, str]:
        """The package of each task that falls on one."""
        return {
            f"{task} of {name}" if scenario.system else task: package
            for name, alone in scenario.components.items()
            for task, package in self._own_checks(alone).items()
        }

    def _own_checks(self, scenario: Scenario) -> dict[str, str]:
        periods = {}
        for place, table in enumerate(scenario.inspection, 1):
            label = f"inspection {table.name or place}"
            if self._scenario.system and table.name:
                label = f"“{table.name}” inspection"
            periods[label if len(scenario.inspection) > 1 else "inspection"] = table.interval
        if work := scenario.restoration:
            count = work.after_inspections
            periods["restoration"] = (
                scenario.inspection[0].date(count) if count else work.interval or work.age
            )
        return {
            task: name
            for task, period in periods.items()
            for name, time in self._packages.items()
            if period and math.isclose(period, time, rel_tol=SAME_INSTANT)
        }
