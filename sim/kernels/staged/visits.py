"""Counting and pricing the inspections of a task that can be skipped, late or of any length."""

from sim.kernels import fastmath, laws, layout, philox
from sim.kernels.dates import Pool, component_of, pool_of
from sim.kernels.jit import loop
from sim.kernels.layout import Model
from sim.kernels.staged.lanes import Lanes, Step, ages, draw_pairs, exponentials, fill, stage, whole
from sim.kernels.staged.lives import list_owners
from sim.scenario.size_limits import SAME_INSTANT


@stage()
def count_unskipped(model: Model, lanes: Lanes, step: Step) -> int:
    """Those of a channel on `dates`, which are on time and of one length."""
    pool, component, dates = pool_of(model), component_of(model, step.component), step.dates
    task, prices, rate = component.tasks[step.task], component.prices, model.prices.discount_rate
    price = prices.inspection + prices.downtime * pool[task.duration + laws.NUMBERS]
    source = philox.stream(philox.SKIP, step.channel if component.stagger else 0, step.task, 0)
    counts, costs = lanes.totals[layout.INSPECTIONS], lanes.totals[layout.COST]
    key, skip = lanes.key, task.skip
    list_owners(lanes)
    for k in range(0, dates.count, 2):
        second_skip = skip if k + 1 < dates.count else 1.0
        first_price = price * fastmath.exp(-rate * pool[dates.start + k])
        second_price = price * fastmath.exp(-rate * min(pool[dates.start + k + 1], model.horizon))
        for i in range(whole(lanes.units * lanes.batch)):
            even, odd = philox.philox(key, k >> 1, source, lanes.owner[i])
            first = 1.0 if philox.to_uniform(even) >= skip else 0.0
            second = 1.0 if philox.to_uniform(odd) >= second_skip else 0.0
            counts[i] += first + second
            costs[i] += first * first_price + second * second_price
    return 0


@loop
def _draw(lanes: Lanes, n: int, source: int, k: int, first: int, draws: Pool, spare: Pool) -> None:
    """Every lane's uniform draw for date k, when dates are taken in order from `first`."""
    if k == first or not k & 1:
        draw_pairs(lanes, n, source, k >> 1, draws, spare)
    if k & 1:
        for i in range(whole(n)):
            draws[i] = spare[i]


@stage()
def count_visits(model: Model, lanes: Lanes, step: Step) -> int:
    """Those of a channel, on `dates` from number `where` on, late by `law`."""
    pool, n, component = (
        pool_of(model),
        lanes.units * lanes.batch,
        component_of(model, step.component),
    )
    task, prices, rate = component.tasks[step.task], component.prices, model.prices.discount_rate
    together, horizon = step.channel if component.stagger else 0, model.horizon
    late, timed = pool[step.law] != laws.FIXED, pool[task.duration] != laws.FIXED
    price = prices.inspection + (
        0.0 if timed else prices.downtime * pool[task.duration + laws.NUMBERS]
    )
    counts, costs = lanes.totals[layout.INSPECTIONS], lanes.totals[layout.COST]
    visit, done, worth = lanes.now, lanes.duration, lanes.cost
    lateness, luck, time, skip = lanes.x, lanes.w, lanes.hazard, task.skip
    list_owners(lanes)
    fill(visit, n, 0.0)
    fill(luck, n, 1.0)
    for k in range(step.where, step.dates.count):
        date = pool[step.dates.start + k]
        discount = fastmath.exp(-rate * date)
        if skip > 0.0:
            source = philox.stream(philox.SKIP, together, step.task, 0)
            _draw(lanes, n, source, k, step.where, luck, lanes.z)
        if late:
            source = philox.stream(philox.JITTER, together, step.task, 0)
            _draw(lanes, n, source, k, step.where, lateness, lanes.y)
            exponentials(lateness, n)
            ages(model, lanes, step.law, lateness, n)
            for i in range(whole(n)):
                delay = lateness[i] if lateness[i] > SAME_INSTANT * date else 0.0
                visit[i] = max(visit[i], date + delay)
        for i in range(whole(n)):
            done[i] = 1.0 if (luck[i] >= skip) & (visit[i] <= horizon) else 0.0
            worth[i] = discount
        if late and rate:
            for i in range(whole(n)):
                worth[i] = fastmath.exp(-rate * visit[i])
        for i in range(whole(n)):
            counts[i] += done[i]
            costs[i] += done[i] * worth[i] * price
        if timed:
            source = philox.stream(philox.INSPECTION_TIME, step.channel, step.task, 0)
            _draw(lanes, n, source, k, step.where, time, lanes.spare)
            exponentials(time, n)
            ages(model, lanes, task.duration, time, n)
            for i in range(whole(n)):
                costs[i] += done[i] * worth[i] * prices.downtime * time[i]
    return 0
