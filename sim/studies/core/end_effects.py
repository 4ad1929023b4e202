"""How the start and the end of a fixed horizon can sway a choice of policy."""

from collections.abc import Iterator, Mapping

from sim.errors import InputError
from sim.kernels import layout
from sim.presenting.numbers import percent
from sim.running.job import Job
from sim.scenario import Scenario
from sim.scenario.checks.long_run import final_interval
from sim.scenario.schema.law_keys import fixed_value
from sim.scenario.schema.maintenance import multiples
from sim.scenario.size_limits import LONG_RUN
from sim.studies.core import sentences
from sim.studies.core.space import Space, moved
from sim.studies.core.trials import Point, Trials

ADVICE = (
    "an end effect of the horizon drives this answer; unless service really ends there, set "
    f'horizon = "{LONG_RUN}"'
)

_JUST_PAST = 0.02  # of a task's period


def in_the_long_run(scenario: Scenario) -> Scenario | None:
    """The scenario without its end, if its horizon is a time and it has a long run."""
    if isinstance(scenario.horizon, str):
        return None
    try:
        return scenario.with_settings({"horizon": LONG_RUN})
    except InputError:
        return None


def unpaid_rate(job: Job, found: Mapping[str, float]) -> float:
    """The cost rate that is saved because the last interval of each task is left unfinished.

    `found` has the findings and the defects found that are expected within the horizon.
    """
    scenario, prices = job.scenario, job.estimator.prices
    if isinstance(scenario.horizon, str):
        return 0.0
    repairs = prices[layout.FINDINGS] * found["findings"]
    repairs += prices[layout.DEFECTS_FOUND] * found.get("defects_found", 0.0)
    repairs /= max(job.plan.schedule.campaigns.size, 1)
    parts, end = scenario.components.values(), scenario.end
    intervals = {table.interval for alone in parts for table in alone.inspection}
    tasks = [(x, scenario.costs.campaign + repairs) for x in intervals if x]
    tasks += [task for alone in parts for task in _own_tasks(alone)]
    return sum(price * (end / period - multiples(period, end)) for period, price in tasks) / end


def _own_tasks(alone: Scenario) -> Iterator[tuple[float, float]]:
    """The period of each of a component's tasks, and its price for the fleet."""
    costs, size, work = alone.costs, alone.fleet.size, alone.restoration
    for table in alone.inspection:
        each = costs.inspection + costs.downtime * (fixed_value(table.duration) or 0.0)
        if table.interval:
            yield table.interval, size * alone.voting.channels * each
    if work:
        counted = work.after_inspections and final_interval(alone.inspection[0])
        if period := work.interval or work.age or (counted or 0.0) * (work.after_inspections or 0):
            yield period, size * costs.restoration


def horizon_warnings(space: Space, trials: Trials, best: Point, size: int) -> Iterator[str]:
    """A period just above horizon / k saves the k-th task only because the study ends there."""
    for index, axis in enumerate(space.axes):
        span, count = space.span(index, best), space.tasks(index, best)
        if not span or count is None:
            continue
        period, even = axis.value(best[index]), span / (count + 1)
        if (count + 1) * period - span > min(max(_JUST_PAST, 0.002 * count), 0.5) * period:
            continue
        text = (
            f"{sentences.policy(space.scenario, {axis.key: period})} owes part of its saving to "
            f"the horizon: it is just above {sentences.time(even, space.scenario.time_unit)}, so "
            "the last task falls just past the end and is not paid for"
        )
        both = [] if axis.values else trials.run([moved(best, index, even), best], size)
        if len(both) == 2:
            if not both[0].cost > both[1].cost > 0:
                continue
            extra = percent(both[0].cost / both[1].cost - 1, 2)
            text += f"; with it, the cost rate is about {extra} more"
        yield text
