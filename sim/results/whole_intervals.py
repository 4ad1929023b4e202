"""Whether a horizon holds whole test intervals, and how much risk it leaves out if it does not.

A hidden failure is likeliest just before the work that clears it. A horizon that ends between two
such dates counts the safe start of that interval and not its end, so the mean comes out too low.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sim.presenting.time_units import calendar_time
from sim.scenario import Scenario
from sim.scenario.checks import long_run
from sim.scenario.schema.law_keys import Duration, fixed_value
from sim.scenario.schema.maintenance import multiples
from sim.scenario.schema.shares import ModeShare
from sim.scenario.schema.structure import Gate
from sim.scenario.size_limits import LONG_RUN, SAME_INSTANT

_MOST_STEPS = 40  # in the search for a horizon at which all the intervals end
_MOST_GROWTH = 4  # beyond this many times the longest interval's end, the long run is better advice


def why_too_short(scenario: Scenario) -> str | None:
    """The fault and its fix, if the horizon is shorter than one interval that bears on the risk."""
    if isinstance(scenario.horizon, str):
        return None
    gaps = [(dates[-1] - dates[-2], name) for name, dates in _schedules(scenario, scenario.end)]
    longest, name = max(gaps, default=(0.0, ""))
    if longest <= scenario.end * (1 + SAME_INSTANT):
        return None
    whose = f" of {name}" if scenario.system else ""
    return (
        f"the horizon of {_written(scenario, scenario.end)} is shorter than the "
        f"{_written(scenario, longest)} between tests or restorations{whose}, so it understates "
        f"the risk; {_advice(scenario)}"
    )


def why_uneven(scenario: Scenario) -> str:
    """The fault and its fix, for a verdict that the `allowance` would change."""
    return (
        f"the horizon of {_written(scenario, scenario.end)} ends partway between two tests or "
        f"restorations, and the risk over whole intervals is higher; {_advice(scenario)}"
    )


def allowance(scenario: Scenario) -> float:
    """About how many times as high the unavailability would be if every interval were finished.

    It comes from a first-order model that errs on the high side, and only ever withholds a verdict.
    """
    if isinstance(scenario.horizon, str) or _next_end(scenario, scenario.end) == scenario.end:
        return 1.0
    cut = _rough_unavailability(scenario, finished=False)
    whole = _rough_unavailability(scenario, finished=True)
    return max(whole / cut, 1.0) if cut > 0 else 1.0


def _restorations(alone: Scenario, end: float) -> np.ndarray:
    """Their dates up to `end`, and the next one."""
    work = alone.restoration
    if work is None:
        return np.empty(0)
    if count := work.after_inspections:
        first = alone.inspection[0]
        dates = first.dates(end)[count - 1 :: count]
        following = first.date((first.count(end) // count + 1) * count)
        return np.append(dates, following or [])
    period = work.interval or work.age
    assert period is not None
    head_start = min(float(np.min(alone.fleet.initial_age)), period) if work.age else 0.0
    return period * np.arange(1, multiples(period, end + head_start) + 2) - head_start


def _through(end: float, *lists: np.ndarray) -> np.ndarray:
    """Time 0 and these dates, up to the first that reaches `end`; or to `end`, if none does."""
    dates = np.unique(np.concatenate([[0.0], *lists]))
    before = dates[dates < end * (1 - SAME_INSTANT)]
    last = dates[before.size] if before.size < dates.size else end
    return np.append(before, last if last > end * (1 + SAME_INSTANT) else end)


def _clearings(alone: Scenario, part: ModeShare, end: float) -> np.ndarray:
    tests = (alone.inspection[index].dates(end) for index in part.finders)
    return _through(end, _restorations(alone, end), *tests)


def _schedules(scenario: Scenario, end: float) -> Iterator[tuple[str, np.ndarray]]:
    """By component, the dates at which each kind of hidden failure is cleared, or age is."""
    for name, alone in scenario.components.items():
        for part in alone.shares:
            rate = alone.failure[part.mode].onset.constant_rate
            if part.kind == "hidden" and part.fraction and rate != 0:
                yield name, _clearings(alone, part, end)
                if rate is None:
                    yield name, _through(end, _restorations(alone, end))


def _next_end(scenario: Scenario, end: float) -> float:
    """When the last of the intervals that are under way at `end` finishes."""
    return max((float(dates[-1]) for _, dates in _schedules(scenario, end)), default=end)


def _advice(scenario: Scenario) -> str:
    nearest = _next_end(scenario, scenario.end)
    has_long_run = not any(long_run.problems(scenario))
    end = nearest
    for _ in range(_MOST_STEPS):
        following = _next_end(scenario, end)
        if following == end:
            return f'set horizon = "{_written(scenario, end)}"'
        end = following
        if has_long_run and end > _MOST_GROWTH * nearest:
            break
    if has_long_run:
        return f'set horizon = "{LONG_RUN}"'
    return "set horizon to a time at which all of them fall due"


def _written(scenario: Scenario, time: float) -> str:
    """Exactly, and in a form that `horizon` reads."""
    longer = calendar_time(float(time), scenario.time_unit)
    if longer and not longer.startswith("about"):
        return longer
    return f"{time:.12g} {scenario.time_unit}".strip()


def _rough_unavailability(scenario: Scenario, *, finished: bool) -> float:
    chances = {}
    for name, alone in scenario.components.items():
        own = 0.0
        common = 0.0
        for part in alone.shares:
            chance = _rough_chance(alone, part, scenario.end, finished=finished)
            own += (1 - part.common_cause) * chance
            common += part.common_cause * chance
        channels = [-math.expm1(-own)] * alone.voting.channels
        chances[name] = min(common + _too_few_work(channels, alone.voting.needed), 1.0)
    return _fails(scenario.structure, chances)


def _rough_chance(alone: Scenario, part: ModeShare, end: float, *, finished: bool) -> float:
    """The mean chance that one channel is down by this hazard part, if that chance is small."""
    from sim.kernels.pool import cumulative_hazards  # it loads numba

    if part.kind == "on demand":
        return part.chance
    mode = alone.failure[part.mode]
    renewals = _through(end, _restorations(alone, end))
    ages = mode.onset.constant_rate is None
    dates = _clearings(alone, part, renewals[-1] if finished and ages else end)
    if not finished:
        dates[-1] = end
    lengths = np.diff(dates)
    cycle = np.searchsorted(renewals, dates[:-1] * (1 + SAME_INSTANT), side="right") - 1
    age = dates[:-1] - renewals[np.minimum(cycle, renewals.size - 1)]
    age = np.maximum(age, 0.0) + (cycle == 0) * float(np.mean(alone.fleet.initial_age))
    start, middle, stop = cumulative_hazards(mode.onset, age + np.outer([0, 0.5, 1], lengths))
    with np.errstate(invalid="ignore"):  # a law with a longest life has an infinite hazard past it
        if part.hidden:
            down = lengths * (4 * middle + stop - 5 * start) / 6  # Simpson's rule
        else:
            down = (stop - start) * _median(mode.repair_duration) * (alone.clock == "calendar")
    return float(np.fmin(part.fraction * down, lengths).sum() / dates[-1])


def _median(duration: Duration) -> float:
    if isinstance(duration, float | int) or fixed_value(duration) is not None:
        return fixed_value(duration) or 0.0
    law = duration.compiled_as()
    return float(law.inverse(np.array(law.numbers(), float), 0, math.log(2)))


def _fails(gate: Gate, chances: Mapping[str, float]) -> float:
    inputs = [chances[x] if isinstance(x, str) else _fails(x, chances) for x in gate.inputs]
    return _too_few_work(inputs, gate.needed)


def _too_few_work(chances: Sequence[float], needed: int) -> float:
    """The chance that fewer than `needed` work, of independent parts with these of being down."""
    working = np.ones(1)
    for chance in chances:
        working = np.convolve(working, [chance, 1 - chance])
    return float(working[:needed].sum())
