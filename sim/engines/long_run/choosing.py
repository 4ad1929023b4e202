"""Choosing the method for a scenario's long run, and the finite scenario that stands in for it."""

import math
from typing import Any

from sim.engines.long_run import settling, unseen
from sim.engines.long_run.periods import common_period, exact_period, start_of_pattern
from sim.engines.window import Window, discounted_length
from sim.errors import InputError
from sim.mechanisms import shortcuts
from sim.mechanisms.catalogue import any_has
from sim.mechanisms.restorations import chance_of_early_renewal
from sim.scenario import Scenario
from sim.scenario.checks.long_run import chance_of_finding, final_load, problems
from sim.scenario.size_limits import MAX_DATES, MAX_EVENTS, SAME_INSTANT

_UNFINISHED = 20  # a cycle outlasts the time simulated with a chance of about exp(-20)...
_LEAST_UNFINISHED = 10  # ...or exp(-10), where that would take too many dates
_MANY_DATES = 50_000
_MUCH_TIME = 0.05


def long_run(scenario: Scenario) -> Window:
    """Raises `InputError` if the scenario settles too slowly to simulate."""
    return _one_period(scenario) or _between_renewals(scenario) or _after_warm_up(scenario)


def independent_period(scenario: Scenario) -> float | None:
    """The length of the periods that are independent and alike, if any horizon is made of such."""
    if start_of_pattern(scenario) or not shortcuts.pooled_periods(scenario):
        return None
    return None if any(problems(scenario)) else exact_period(scenario)


def _one_period(scenario: Scenario) -> Window | None:
    if start_of_pattern(scenario) or not shortcuts.one_period(scenario):
        return None
    period = common_period(scenario, with_age=True)
    length = period.length or _any_period(scenario)
    return Window(
        scenario=_stand_in(scenario, length, period.settings | {"fleet.initial_age": None}),
        length=length,
        cost_length=discounted_length(length, scenario.costs.discount_rate),
        tolerance=period.tolerance,
    )


def _any_period(scenario: Scenario) -> float:
    """Where nothing goes by dates any length will do, so take one that holds about one failure."""
    modes = (mode for part in scenario.components.values() for mode in part.failure)
    return 1 / (final_load(scenario) * sum(x.onset.constant_rate or 0.0 for x in modes) or 1.0)


def _between_renewals(scenario: Scenario) -> Window | None:
    if not (shortcuts.between_renewals(scenario) and _renewals_keep_coming(scenario)):
        return None
    # A sample of cycles seldom meets a rare one that lasts; a sample of times meets it as often
    # as it matters.
    if unseen.time_in_rare_draws(scenario) > _MUCH_TIME:
        return None
    interval = scenario.inspection[0].interval if scenario.inspection else None
    each = 1 + settling.warm_up_cycles(scenario, settling.time_to_renewal(scenario, 1.0)[0])
    warms_up = shortcuts.renewals_need_a_warm_up(scenario)
    cycles = 3 * each if warms_up else 1
    for level, most_dates in (_UNFINISHED, _MANY_DATES), (_LEAST_UNFINISHED, MAX_DATES / 2):
        mean, longest = settling.time_to_renewal(scenario, level)
        horizon = 1.01 * longest + (cycles - 1) * min(3 * mean, longest)
        if horizon < (most_dates * interval if interval else math.inf):
            break
    else:
        return None
    if _tail_is_too_long(scenario, horizon):
        return None
    if interval:
        horizon = interval * (math.ceil(horizon / interval) + 1)
    stand_in = _stand_in(scenario, horizon, {"fleet.initial_age": None})
    if not warms_up:
        return Window(
            scenario=stand_in,
            length=mean,
            cost_length=mean,
            segment_ends=(1,),
            by_renewals=True,
            unseen=unseen.Unseen(scenario, mean),
        )
    return Window(
        scenario=stand_in,
        length=2 * each * mean,
        cost_length=2 * each * mean,
        segment_ends=tuple(k * each for k in (1, 2, 3)),
        by_renewals=True,
        shares=(0.0, 1.0, 1.0),
        cost_shares=(0.0, 1.0, 1.0),
        drift_scale=2.0,
        unseen=unseen.Unseen(scenario, 2 * each * mean),
    )


def _tail_is_too_long(scenario: Scenario, horizon: float) -> bool:
    """Whether waiting for a rare long life or duration would take too many ordinary ones."""
    failures = horizon * unseen.failure_rate(scenario)
    return failures > MAX_EVENTS / 2 and unseen.time_in_rare_draws(scenario) > 0


def _renewals_keep_coming(scenario: Scenario) -> bool:
    """Whether they do, each on a date if there are any, and are worth waiting for."""
    if start_of_pattern(scenario) or not (scenario.restoration or any_has(scenario, "ages")):
        return False  # a short warm-up is then quicker
    alone = len(scenario.failure) == scenario.voting.channels == 1
    if scenario.inspection:
        (table,) = scenario.inspection
        finds = bool(scenario.found_by(table)) and chance_of_finding(table) > 0
        return alone and finds and table.repair.perfect
    if scenario.restoration:
        return alone or not scenario.repairs_can_renew
    return alone and scenario.repairs_can_renew


def _after_warm_up(scenario: Scenario) -> Window:
    needed, tolerance = settling.warm_up(scenario)
    rate = scenario.costs.discount_rate
    with_age = _restored_at_a_steady_pace(scenario, needed + start_of_pattern(scenario))
    period = common_period(scenario, with_age=with_age, repeats=3)
    moved = scenario.with_settings(period.settings)
    needed += start_of_pattern(moved)
    length = period.length or needed or _any_period(scenario)
    if not needed / length < MAX_DATES:
        raise _too_slow(needed, scenario)
    if _tail_is_too_long(scenario, 3 * needed):
        raise InputError(
            "horizon",
            "a few very long lives or durations count for so much that the long run sets in only "
            f"after about {needed:.2g} {scenario.time_unit}, which is too long to simulate",
            "give a time",
        )
    repeats = max(math.ceil(needed / length * (1 - SAME_INSTANT)), 1)
    start = half = repeats * length
    for table in [x for part in moved.components.values() for x in part.inspection][:1]:
        # The table's rows start on a date.
        start = table.date(table.count(start * (1 - 3 * SAME_INSTANT)) + 1) or start
    to_start, over_half = math.exp(-rate * start), math.exp(-rate * half)
    return Window(
        scenario=_stand_in(moved, start + 2 * half, {}),
        length=2 * half,
        cost_length=discounted_length(2 * half, rate),
        segment_ends=(start, start + half, math.inf),
        shares=(0.0, 1.0, 1.0),
        # The two measured segments stand for all the time after the warm-up.
        cost_shares=(1 - over_half**2, to_start, to_start * over_half),
        drift_scale=2.0,
        start=start,
        periods=2 * repeats,
        tolerance=period.tolerance + tolerance,
        unseen=unseen.Unseen(scenario, 2 * half),
    )


def _restored_at_a_steady_pace(scenario: Scenario, warm_up: float) -> bool:
    """Whether restorations by age are still in step after the warm-up, or set the only pace."""
    if scenario.system:
        return any(_restored_at_a_steady_pace(x, warm_up) for x in scenario.components.values())
    if not (scenario.restoration and (age := scenario.restoration.age)):
        return False
    early_renewals = warm_up / age * chance_of_early_renewal(scenario)
    return early_renewals < 5 or not scenario.inspection


def _stand_in(scenario: Scenario, horizon: float, settings: dict[str, Any]) -> Scenario:
    try:
        return scenario.with_settings({**settings, "horizon": horizon})
    except InputError:
        raise _too_slow(horizon, scenario) from None


def _too_slow(time: float, scenario: Scenario) -> InputError:
    reason = "settles too slowly to simulate, if at all"
    if time < 1e100:
        reason = (
            f"needs about {time:.2g} {scenario.time_unit}, past the limit of {MAX_DATES:,} dates"
        )
    return InputError(
        "horizon",
        f"the long run of this scenario {reason}",
        "add a perfect restoration by date, or give a time",
    )
