"""`postpone`: how long an aged unit's restoration or discard can be put off.

After Ahmadi, Ghodrati, Garmabaki and Kumar, "Optimum inspection interval for hidden functions
during extended life": the unit is T_K old, is inspected every T_P for a further T_N, and is then
restored. The cost rate is their Eq. 9 and the limit their Eq. 17.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from sim.errors import InputError
from sim.mechanisms import shortcuts
from sim.results.estimate import Estimate, to_columns
from sim.running import arguments, budget
from sim.running.arguments import checked
from sim.running.budget import GROWTH
from sim.running.job import Job
from sim.running.limits import Limit, as_simulated, is_on_risk, parse_limits
from sim.running.packages import parse_packages
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions, why_time_down_is_left_out
from sim.scenario.schema.quantities import time, time_or_zero
from sim.scenario.schema.values import positive
from sim.scenario.size_limits import SAME_INSTANT
from sim.studies.core.options import Options, StudyBatch, open_batch
from sim.studies.core.ranges import parse_range
from sim.studies.core.search import bisect
from sim.studies.core.trials import Point, Trials
from sim.studies.postpone.postponement import Extension, Postponement, answer_of

MAX_INTERVALS = 100

_TRIED = 10  # by default, intervals down to the scenario's own divided by this


def postpone(
    scenario: Scenario,
    *,
    age: float | str,
    limit: Any,
    by: float | str | None = None,
    intervals: Any = None,
    packages: Mapping[str, float | str] | str | None = None,
    **options: Unpack[Options],
) -> Postponement:
    """Find how long restoration or discard can be put off, at which interval and at what cost.

    Args:
        scenario: The fleet and its maintenance.
        age: The units' age now, just after an inspection. They may still hold the failures and
            defects that their inspections so far could not find, or could have missed.
        limit: One or several, such as "peak_unavailability<=0.05", to hold over the
            postponement.
        by: The postponement that is wanted; the answer is then the cheapest interval that gives
            it. Without it, the search stops at the scenario's horizon, or at `age` if that is
            more.
        intervals: Those to try for the first [[inspection]]: a list, "A,B,C" or
            "LOW:HIGH:STEP". By default its own, and round ones down to a tenth of it.
        packages: Check packages, such as "A1=250,A2=500", to try in place of `intervals`.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each row of the table.

    Returns:
        A `Postponement`. Its `ok` is False if nothing, or less than `by`, can be put off.

    Example:
        >>> import dormant
        >>> ageing = dormant.examples.load("ageing")
        >>> question = {"age": 5000, "by": 2000, "intervals": [500], "limit": "unavailability<=0.2"}
        >>> study = dormant.postpone(ageing, **question, replications=500, seed=1)
        >>> print(study.answer)
        Inspect every 500 FH. That extends service by 2,000 FH, to age 7,000 FH. ...
    """
    scenario = arguments.scenario_only(scenario)
    limits, units = parse_limits(limit, scenario), scenario.units
    age = float(checked("age", partial(time_or_zero, units=units), age))
    by = None if by is None else float(checked("by", partial(time, units=units), by))
    if not limits:
        raise InputError("limit", "missing", "give one like peak_unavailability<=0.05")
    if scenario.system:
        raise InputError(
            "system",
            "a postponement is for one unit, with one inspection to vary and one restoration "
            "to put off",
            "write the component as a scenario of its own, or optimize "
            "component.NAME.restoration.interval",
        )
    if not scenario.inspection:
        raise InputError("inspection", "missing", "a postponement needs an [inspection] to vary")
    if packages is not None and intervals is not None:
        raise InputError("intervals", "cannot go with packages", "keep one of them")
    if (reason := why_time_down_is_left_out(scenario)) and any(map(is_on_risk, limits)):
        raise InputError("limit", f"cannot be judged: {reason}")
    checks = None if packages is None else parse_packages(packages, units)
    steps = sorted(
        checks.values() if checks else intervals_to_try(scenario, intervals), reverse=True
    )
    reach = by or max(age, _planned_span(scenario, steps[0]))
    with open_batch(options) as batch:
        batch.ask("postpone", scenario=scenario, age=age, by=by, limit=limits, intervals=steps)
        spells = _Spells(scenario, age, reach, limits, batch, steps)
        found, sizes = zip(*map(spells.longest, steps), strict=True)
        upkeep = list(map(spells.upkeep, found, sizes))
        job = spells.trials.job((steps[0], 1))
    best = min(found, key=lambda x: (-x.postponement, _tie_break(x, limits)))
    names = {time: name for name, time in (checks or {}).items()}
    rows = [
        ({"package": names[each.interval]} if names else {}) | _row(each, age, reach, rate)
        for each, rate in zip(found, upkeep, strict=True)
    ]
    return batch.outcome(
        Postponement,
        table=pd.DataFrame(rows),
        answer=" ".join(answer_of(scenario, age, reach, by, limits, best, found)),
        ok=best.postponement == by if by else best.postponement > 0,
        warnings=(*cautions(job.scenario), *_warnings(scenario)),
        scenario=scenario,
        age=age,
        by=by,
        limits=limits,
        packages=checks,
        best=best,
        replications=sizes[found.index(best)],
        fresh_seed=batch.seed_for("confirmation"),
        engine=job.engine,
        method=job.method,
    )


def _planned_span(scenario: Scenario, interval: float) -> float:
    """The horizon or, for the long run, the time between restorations."""
    if scenario.end < math.inf:
        return scenario.end
    work, own = scenario.restoration, scenario.inspection[0].interval or interval
    count = (work and work.after_inspections) or _TRIED
    return (work and (work.interval or work.age)) or count * own


def past_service(scenario: Scenario, age: float) -> Scenario | None:
    """The units' service from new up to an inspection at `age`, if that can leave a fault."""
    first = scenario.inspection[0]
    if not age or shortcuts.sound_after_inspection(scenario):
        return None
    before = age * (1 - 3 * SAME_INSTANT)
    settings = {
        "horizon": age,
        "fleet.initial_age": 0,
        "inspection.1.times": [*first.dates(before)[: first.count(before)].tolist(), age],
        "restoration": None,
        "load": None,  # `age` has any past load in it
    }
    return scenario.with_settings(settings)


class _Spells:
    """Further spells in service. A point is an interval and a number of them."""

    def __init__(
        self,
        scenario: Scenario,
        age: float,
        reach: float,
        limits: tuple[Limit, ...],
        batch: StudyBatch,
        steps: list[float],
    ) -> None:
        self._scenario, self._age, self._reach, self._batch = scenario, age, reach, batch
        self._past = past_service(scenario, age)
        # A spell ends in a restoration or a discard, so no interval runs on past its horizon.
        self.trials = Trials(batch, self._job, as_simulated(limits))
        longest = [(step, self._most(step)) for step in steps]
        self.trials.choose_method([(steps[0], 1)])
        self._size = self.trials.size(longest, budget.PART)

    def _most(self, step: float) -> int:
        return math.ceil(self._reach / step * (1 - SAME_INSTANT))

    def _job(self, point: Point) -> Job:
        step, count = point
        length = self._reach if count == self._most(step) else float(f"{step * count:.15g}")
        settings = {
            "horizon": length,
            "fleet.initial_age": self._age,
            "inspection.1.interval": step,
            "inspection.1.first": None,
        }
        if self._scenario.restoration:
            settings["restoration.interval"] = length
        return self._batch.job(self._scenario.with_settings(settings), past=self._past)

    def longest(self, step: float) -> tuple[Extension, int]:
        """The longest spell that is confirmed, and on how many replications.

        The search takes risk to grow with the spell. Whatever it claims is confirmed as it stands.
        """
        trials, asked = self.trials, self._batch.replications
        sizes = {0: 0}

        def inside(count: int) -> bool:
            start = asked or max(
                self._size // GROWTH**3, min(self._size, budget.FEWEST["compiled"])
            )
            trial = trials.decide((step, count), start, budget.VERDICT)
            sizes[count] = trial.replications
            return trial.status == "met"

        def between(good: int, bad: int) -> int | None:
            return (good + bad) // 2 if bad - good > 1 else None

        count, _ = bisect(inside, 0, self._most(step) + 1, between)
        size = asked or max(self._size, GROWTH * sizes[count])
        safest_first = sorted({max(count - back, 1) for back in (count // 10 + 2, 1, 0)})
        trial = trials.confirm([(step, each) for each in safest_first], size)
        scenario = trials.job(trial.point).scenario
        postponement = scenario.end if trial.status == "met" else 0.0
        return Extension(step, postponement, trial.estimates, scenario), size

    def upkeep(self, spell: Extension, size: int) -> Estimate:
        """The cost rate without the restoration, on the random numbers that confirmed it."""
        if not spell.scenario.restoration:
            return spell["cost_rate"]
        job = replace(
            self.trials.job((spell.interval, 1)),
            scenario=spell.scenario.with_settings({"restoration": None}),
            seed=self._batch.seed_for("confirmation"),
        )
        return self._batch.estimates(job, self._batch.tallies([job], size)[0])["cost_rate"]


def intervals_to_try(scenario: Scenario, given: Any) -> list[float]:
    if given is not None:
        given = list(given) if type(given) is tuple else given
        values = parse_range("intervals", given, "time", scenario.units).grid()
        if len(values) > MAX_INTERVALS:
            raise InputError("intervals", f"has {len(values):,}, and the limit is {MAX_INTERVALS}")
        return [checked("intervals", positive, value) for value in values]
    own = scenario.inspection[0].interval
    if own is None:
        raise InputError(
            "intervals", "missing", "the scenario's inspection has no interval to go by"
        )
    power = math.floor(math.log10(own))
    round_ones = [float(f"{k}e{p}") for p in (power - 1, power) for k in (1, 2.5, 5)]
    return [own, *(step for step in round_ones if own / _TRIED <= step < own)]


def _tie_break(each: Extension, limits: tuple[Limit, ...]) -> float:
    """The cost or, if nothing can be put off, the risk."""
    if each.postponement:
        return each["cost_rate"].mean
    return sum(limit.relative_excess(each[limit.metric].mean) for limit in limits)


def _row(each: Extension, age: float, reach: float, upkeep: Estimate) -> dict[str, Any]:
    ended_by = "end of search" if each.postponement == reach else "limit"
    return {
        "interval": each.interval,
        "postponement": each.postponement,
        "until_age": age + each.postponement,
        "ended_by": ended_by if each.postponement else "limit, at once",
        **to_columns(each.estimates),
        **to_columns({"upkeep_rate": upkeep}),
    }


def _warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.demand and scenario.demand.law.constant_rate is None:
        yield "the demand law's time starts at 0 now, not when the units were new; check its rate"
    if scenario.load:
        yield "load.times count from now, and the age is taken as one gained under normal load"
    if len(scenario.inspection) > 1:
        yield "only the first [[inspection]] is varied; the others' dates are counted from now"
