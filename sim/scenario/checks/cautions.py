"""Settings that are valid, but probably do not do what their author meant."""

import math
from collections.abc import Iterable, Iterator

from sim.scenario.checks.mixed_units import mixed_units
from sim.scenario.schema.law_keys import fixed_value
from sim.scenario.schema.scenario_tables import ScenarioTables
from sim.scenario.size_limits import CYCLE, LONG_RUN, SAME_INSTANT
from sim.units import Units

_LISTED = 4


def cautions(scenario: ScenarioTables) -> list[str]:
    components = scenario.components.values()
    found = [*mixed_units(scenario), *_idle_durations(scenario)]
    if scenario.horizon == CYCLE:
        found += dict.fromkeys(x for alone in components for x in _unlike_the_long_run(alone))
    if scenario.horizon == LONG_RUN and all(map(_forgets_initial_age, components)):
        found.append(
            "fleet.initial_age has no effect on the long run; for the years ahead, give a time"
        )
    return found


def shared_cautions(scenarios: Iterable[ScenarioTables]) -> list[str]:
    """Those that hold for every one of a study's scenarios."""
    first, *others = map(cautions, scenarios)
    return [text for text in first if all(text in each for each in others)]


def why_time_down_is_left_out(scenario: ScenarioTables) -> str | None:
    """The fault and its fix, if the clock leaves out a time down that the author probably meant.

    Work that has a price for its time is taken to be done while the plant stands. A failure that
    shows itself does so in service, so for that the clock must be stated.
    """
    if scenario.time_unit and Units(scenario.time_unit).length("hour") is None:
        return None  # flight hours and cycles do stop for maintenance
    stated = "clock" in scenario.model_fields_set
    keys = _uncounted(scenario, priced=() if stated else ("failure",))
    if not keys:
        return None
    return (
        f"the operating clock does not count {' and '.join(keys)} as time down; "
        'set clock = "calendar"'
    )


def _uncounted(scenario: ScenarioTables, priced: tuple[str, ...] = ()) -> list[str]:
    """The durations that take no time. Of those with a price, only ones in the `priced` tables."""
    found = (
        scenario.key_of(name, key)
        for name, alone in scenario.components.items()
        for key, time in alone.durations.items()
        if fixed_value(time) != 0 and (not alone.costs.downtime or key.startswith(priced))
    )
    keys = list(dict.fromkeys(found)) if scenario.clock == "operating" else []
    if scenario.system and len(keys) > _LISTED:
        keys[_LISTED - 1 :] = [f"{len(keys) - _LISTED + 1} more durations"]
    return keys


def _idle_durations(scenario: ScenarioTables) -> Iterator[str]:
    if keys := _uncounted(scenario):
        yield (
            f"{' and '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect on the "
            'operating clock; set clock = "calendar" to count the time as down, or costs.downtime '
            "to charge for it"
        )


def _forgets_initial_age(scenario: ScenarioTables) -> bool:
    sets_dates = scenario.restoration and scenario.restoration.age and scenario.inspection
    return scenario.fleet.initial_age != 0 and not (scenario.costs.discount_rate or sets_dates)


def _unlike_the_long_run(scenario: ScenarioTables) -> Iterator[str]:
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
