"""Settings that are valid, but probably do not do what their author meant."""

import math
from collections.abc import Iterable, Iterator

from sim.scenario.law_keys import fixed_value
from sim.scenario.limits import CYCLE, LONG_RUN, SAME_INSTANT
from sim.scenario.mixed_units import mixed_units
from sim.scenario.model import Scenario

_LISTED = 4


def cautions(scenario: Scenario) -> list[str]:
    components = scenario.components.values()
    found = [*mixed_units(scenario), *_idle_durations(scenario)]
    if scenario.horizon == CYCLE:
        found += dict.fromkeys(x for alone in components for x in _unlike_the_long_run(alone))
    if scenario.horizon == LONG_RUN and all(map(_forgets_initial_age, components)):
        found.append(
            "fleet.initial_age has no effect on the long run; for the years ahead, give a time"
        )
    return found


def shared_cautions(scenarios: Iterable[Scenario]) -> list[str]:
    """Those that hold for every one of a study's scenarios."""
    first, *others = map(cautions, scenarios)
    return [text for text in first if all(text in each for each in others)]


def _idle_durations(scenario: Scenario) -> Iterator[str]:
    idle = (
        scenario.key_of(name, key)
        for name, alone in scenario.components.items()
        if not alone.costs.downtime
        for key, time in alone.durations.items()
        if fixed_value(time) != 0
    )
    if scenario.clock == "operating" and (keys := list(dict.fromkeys(idle))):
        if scenario.system and len(keys) > _LISTED:
            keys[_LISTED - 1 :] = [f"{len(keys) - _LISTED + 1} more durations"]
        yield (
            f"{' and '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect on the "
            'operating clock; set clock = "calendar" to count the time as down, or costs.downtime '
            "to charge for it"
        )


def _forgets_initial_age(scenario: Scenario) -> bool:
    sets_dates = scenario.restoration and scenario.restoration.age and scenario.inspection
    return scenario.fleet.initial_age != 0 and not (scenario.costs.discount_rate or sets_dates)


def _unlike_the_long_run(scenario: Scenario) -> Iterator[str]:
    assert scenario.restoration is not None
    if scenario.fleet.initial_age != 0 or not scenario.restoration.repair.perfect:
        yield (
            "the first cycle is not like later ones, since units do not start it or leave it as "
            f'new; for the later ones, set horizon = "{LONG_RUN}"'
        )
    if (load := scenario.load) and load.ageing.constant_rate is None:
        seasons = scenario.end / (load.period or math.inf)
        if not (seasons and math.isclose(seasons, round(seasons), rel_tol=SAME_INSTANT)):
            yield (
                "load.times are counted anew from each restoration; for a load that runs on, set "
                f'horizon = "{LONG_RUN}"'
            )
    for table in scenario.inspection:
        repeats = scenario.end / table.interval if table.interval else 1.0
        if table.first == table.interval and not math.isclose(
            repeats, round(repeats), rel_tol=SAME_INSTANT
        ):
            yield (
                "inspection dates are counted anew from each restoration, since the cycle is no "
                f'whole number of intervals; for dates that run on, set horizon = "{LONG_RUN}"'
            )
            return
