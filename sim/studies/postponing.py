"""`postpone`: how long an aged unit's restoration or discard can be put off.

After Ahmadi, Ghodrati, Garmabaki and Kumar, "Optimum inspection interval for hidden functions
during extended life": the unit is T_K old, is inspected every T_P for a further T_N, and is then
restored. The cost rate is their Eq. 9 and the limit their Eq. 17.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from sim.errors import InputError
from sim.results.estimate import Estimate
from sim.running import arguments
from sim.running.job import Job
from sim.scenario import Scenario
from sim.scenario.laws import Exponential
from sim.scenario.limits import SAME_INSTANT
from sim.scenario.values import non_negative, positive
from sim.studies.limits import Limit, overall, parse_limits, stated
from sim.studies.options import Options, StudyBatch, checked, open_batch
from sim.studies.packages import parse_packages
from sim.studies.ranges import parse_range, spelt
from sim.studies.study import Study, columns_of, estimate_columns, has_costs
from sim.studies.trials import Point, Trial, Trials

MAX_INTERVALS = 100

_FRESH_SECONDS = 0.25  # of one core, for each interval
_TRIED = 10  # by default, intervals down to the scenario's own divided by this


@dataclass(frozen=True)
class Extension:
    """A further spell in service, inspected every `interval`, that ends in the restoration."""

    interval: float
    postponement: float
    """0 if not even one interval is shown to meet the limits; `estimates` are then that one's."""
    estimates: dict[str, Estimate]
    scenario: Scenario

    def __getitem__(self, metric: str) -> Estimate:
        return self.estimates[metric]

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Postponement(Study):
    """`table` has a row for each inspection interval, with the longest postponement it allows.

    `cost_rate` includes the restoration at the end, and `upkeep_rate` leaves it out.
    """

    scenario: Scenario
    age: float
    by: float | None
    limits: tuple[Limit, ...]
    packages: dict[str, float] | None
    best: Extension
    """The longest postponement, and among equally long ones the cheapest."""
    replications: int
    fresh_seed: int
    engine: str
    method: str

    def _shown(self) -> pd.DataFrame:
        costs = ["cost_rate", "upkeep_rate"] * has_costs(self.scenario)
        columns = ["package"] * bool(self.packages) + ["interval", "postponement", "until_age"]
        columns += [*(limit.metric for limit in self.limits), *costs, "ended_by"]
        return self.folded(*columns)


def postpone(
    scenario: Scenario,
    *,
    age: float,
    limit: Any,
    by: float | None = None,
    intervals: Any = None,
    packages: Mapping[str, float] | str | None = None,
    **options: Unpack[Options],
) -> Postponement:
    """Find how long restoration or discard can be put off, at which interval and at what cost.

    Args:
        age: The units' age now. They are taken to be working, as just after an inspection.
        limit: One or several, such as "peak_unavailability<=0.05", to hold over the postponement.
        by: The postponement that is wanted; the answer is then the cheapest interval that gives
            it. Without it, the search stops at the scenario's horizon, or at `age` if that is more.
        intervals: Those to try for the first [[inspection]]: a list, "A,B,C" or "LOW:HIGH:STEP".
            By default its own, and round ones down to a tenth of it.
        packages: Check packages, such as "A1=250,A2=500", to try in place of `intervals`.
        options: As in `sim.simulate`. `replications` is for each row of the table.
    """
    scenario, limits = arguments.scenario_only(scenario), parse_limits(limit)
    age = checked("age", non_negative, age)
    by = None if by is None else checked("by", positive, by)
    if not limits:
        raise InputError("limit: missing; give one like peak_unavailability<=0.05")
    if not scenario.inspection:
        raise InputError("inspection: missing; a postponement needs an [inspection] to tighten")
    if packages is not None and intervals is not None:
        raise InputError("intervals: cannot go with packages; keep one of them")
    checks = None if packages is None else parse_packages(packages)
    steps = sorted(checks.values() if checks else _intervals(scenario, intervals), reverse=True)
    reach = by or max(age, scenario.end)
    with open_batch(options) as batch:
        batch.count_on()
        spells = _Spells(scenario, age, reach, limits, batch, steps)
        found = [spells.longest(step) for step in steps]
        upkeep = spells.upkeep(found)
    best = min(found, key=lambda x: (-x.postponement, _tie_break(x, limits)))
    names = {time: name for name, time in (checks or {}).items()}
    rows = [
        ({"package": names[each.interval]} if names else {}) | _row(each, age, reach, rate)
        for each, rate in zip(found, upkeep, strict=True)
    ]
    return Postponement(
        table=pd.DataFrame(rows),
        answer=" ".join(_answer(scenario, age, reach, by, limits, best, found)),
        seed=batch.seed,
        confidence=batch.confidence,
        ok=best.postponement == by if by else best.postponement > 0,
        warnings=tuple(_warnings(scenario)),
        scenario=scenario,
        age=age,
        by=by,
        limits=limits,
        packages=checks,
        best=best,
        replications=spells.fresh,
        fresh_seed=spells.trials.fresh_seed,
        engine=spells.job((steps[0], 1)).engine,
        method=batch.method(spells.trials.job((steps[0], 1))),
    )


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
        self.job = functools.cache(self._job)
        self.trials = Trials(batch, self.job, limits)
        longest = [(step, self._most(step)) for step in steps]
        for limit in limits:
            limit.check(self.job(longest[-1]))
        self.trials.split_if_rare(longest[0])
        sizes, self.fresh = self.trials.sizes(longest, _FRESH_SECONDS)
        self._sizes = sizes[-2:]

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
            "restoration.interval": length,
        }
        return self._batch.checked_job(self._scenario.with_settings(settings))

    def longest(self, step: float) -> Extension:
        """Risk is taken to grow with the spell. Whatever is claimed is confirmed as it stands."""
        count = 1
        for size in self._sizes:
            count = self._last_inside(step, max(count, 1), size)
        done = self.trials.run([(step, max(count - 1, 1))], self._sizes[-1])
        tried = [trial for trial in done.values() if trial and trial.point[0] == step]
        shortlist = self.trials.shortlist(tried, lambda trial: -trial.point[1])
        if count:  # the last step is worth a try however narrow its margin: it is a whole interval
            shortlist = list(dict.fromkeys([*shortlist, (step, count)]))
        trial = self.trials.confirm(shortlist, self.fresh)
        scenario = self.job(trial.point).scenario
        met = overall(self.trials.limits, trial.estimates) == "met"
        return Extension(step, scenario.end * met, trial.estimates, scenario)

    def _last_inside(self, step: float, start: int, size: int) -> int:
        """The most intervals that meet the limits, by doubling strides and then halving them."""

        def inside(count: int) -> bool:
            trial: Trial | None = self.trials.run([(step, count)], size)[step, count]
            return trial is not None and overall(self.trials.limits, trial.estimates) == "met"

        good, bad, count, stride = 0, self._most(step) + 1, start, 1
        while bad - good > 1:
            if inside(count):
                good, count = count, count + stride
            else:
                bad, count = count, count - stride
            stride *= 2
            if not good < count < bad:
                count = (good + bad) // 2
        return good

    def upkeep(self, found: list[Extension]) -> list[Estimate]:
        """The cost rates without the restoration."""
        seed, splitting = self.trials.fresh_seed, self.trials.splitting
        bare = [each.scenario.with_settings({"restoration": None}) for each in found]
        jobs = [self._batch.job(scenario, seed, splitting=splitting) for scenario in bare]
        runs = zip(jobs, self._batch.tallies(jobs, self.fresh), strict=True)
        return [self._batch.estimates(*run)["cost_rate"] for run in runs]


def _intervals(scenario: Scenario, given: Any) -> list[float]:
    if given is not None:
        values = parse_range("intervals", list(given) if type(given) is tuple else given).grid()
        if len(values) > MAX_INTERVALS:
            raise InputError(f"intervals: has {len(values):,}, and the limit is {MAX_INTERVALS}")
        return [checked("intervals", positive, value) for value in values]
    own = scenario.inspection[0].interval
    if own is None:
        raise InputError("intervals: missing; the scenario's inspection has no interval to go by")
    power = math.floor(math.log10(own))
    round_ones = [float(f"{k}e{p}") for p in (power - 1, power) for k in (1, 2.5, 5)]
    return [own, *(step for step in round_ones if own / _TRIED <= step < own)]


def _tie_break(each: Extension, limits: tuple[Limit, ...]) -> float:
    """The cost or, if nothing can be put off, the risk."""
    if each.postponement:
        return each["cost_rate"].mean
    return sum(limit.excess(each[limit.metric].mean) / (limit.value or 1) for limit in limits)


def _row(each: Extension, age: float, reach: float, upkeep: Estimate) -> dict[str, Any]:
    ended_by = "end of search" if each.postponement == reach else "limit"
    return {
        "interval": each.interval,
        "postponement": each.postponement,
        "until_age": age + each.postponement,
        "ended_by": ended_by if each.postponement else "limit, at once",
        **estimate_columns(each.estimates),
        **columns_of("upkeep_rate", upkeep),
    }


def _answer(
    scenario: Scenario,
    age: float,
    reach: float,
    by: float | None,
    limits: tuple[Limit, ...],
    best: Extension,
    found: list[Extension],
) -> Iterator[str]:
    def time(value: float) -> str:
        return f"{spelt('interval', value)} {scenario.time_unit}".strip()

    risk = stated(limits, best.estimates).removeprefix(" and ")
    if not best.postponement:
        yield (
            f"At age {time(age)}, no postponement is shown to meet the limits: even one interval "
            f"of {time(best.interval)} has {risk}. Try shorter intervals."
        )
        return
    if by and best.postponement < by:
        yield f"No interval is shown to allow {time(by)}; try shorter ones."
    capped = "at least " * (not by and best.postponement == reach)
    cost = f", at a cost_rate of {best['cost_rate']} with the restoration" * has_costs(scenario)
    yield (
        f"Inspecting every {time(best.interval)} puts off restoration by {capped}"
        f"{time(best.postponement)}, to age {time(age + best.postponement)}, with {risk}{cost}."
    )
    for each in found:
        if each is not best and each.interval == scenario.inspection[0].interval:
            allowed = time(each.postponement) if each.postponement else "none"
            yield f"The present interval of {time(each.interval)} allows {allowed}."


def _warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.demand and not isinstance(scenario.demand.law, Exponential):
        yield "the demand law's time starts at 0 now, not when the units were new; check its rate"
    if len(scenario.inspection) > 1:
        yield "only the first [[inspection]] is varied; the others' dates are counted from now"
    first, hidden = scenario.inspection[0], sum(mode.hidden for mode in scenario.failure)
    if scenario.control or first.detection < 1 or len(scenario.found_by(first)) < hidden:
        yield (
            "the units are taken to be wholly working now, although an inspection can leave "
            "failures unseen; if they may not be, the risk is higher"
        )
