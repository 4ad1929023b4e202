"""The work that ends a round: its price and duration, and what it does to age."""

import numpy as np

from sim.kernels import fastmath, laws
from sim.kernels.dates import after, component_of, first_from, pool_of
from sim.kernels.layout import Model
from sim.kernels.staged.lanes import (
    RESTORED,
    Lanes,
    Step,
    ages,
    draw_marked,
    fill,
    hazards,
    pick,
    stage,
    whole,
)
from sim.kernels.staged.lives import due_by_age


@stage()
def price_work(model: Model, lanes: Lanes, step: Step) -> int:
    """Lanes with this `outcome` pay `amount`, and for a fixed duration. `flag` spares the rest."""
    time = pool_of(model)[step.law + laws.NUMBERS]
    price = step.amount + component_of(model, step.component).prices.downtime * time
    outcome, spares = step.outcome, step.flag
    for i in range(whole(lanes.count)):
        other = lanes.cost[i] if spares else 0.0
        lanes.cost[i] = price if lanes.outcome[i] == outcome else other
    if model.calendar:
        for i in range(whole(lanes.count)):
            other = lanes.duration[i] if spares else 0.0
            lanes.duration[i] = time if lanes.outcome[i] == outcome else other
    return 0


@stage("repairs", "restorations")
def draw_duration(model: Model, lanes: Lanes, step: Step) -> int:
    """Give lanes with this `outcome` a duration by `law`, and charge for it."""
    n, price = lanes.count, component_of(model, step.component).prices.downtime
    for i in range(whole(n)):
        lanes.marked[i] = lanes.outcome[i] == step.outcome
    draws = lanes.restorations if step.outcome == RESTORED else lanes.repairs
    count = draw_marked(lanes, n, draws, step.stream)
    ages(model, lanes, step.law, lanes.z, count)
    for j in range(count):
        lane = np.uint64(lanes.picked[j])
        lanes.duration[lane] = lanes.z[j]
        lanes.cost[lane] += price * lanes.z[j]
    return 0


@stage()
def discount_work(model: Model, lanes: Lanes, step: Step) -> int:
    rate = model.prices.discount_rate
    for i in range(whole(lanes.count)):
        lanes.cost[i] *= fastmath.exp(-rate * lanes.now[i])
    return 0


@stage()
def stop_ageing(model: Model, lanes: Lanes, step: Step) -> int:
    """For a mode that does not age while it is failed."""
    for i in range(whole(lanes.count)):
        lanes.origin[i] += max(lanes.now[i] - lanes.failure[i], 0.0)
    return 0


@stage()
def rework(model: Model, lanes: Lanes, step: Step) -> int:
    """Do `work` to the lanes whose outcome has its bit in `outcome`. `flag` keeps `base`."""
    q, outcomes, adds = step.work.q, step.outcome, step.work.kijima == 1 and step.work.q != 0.0
    if not step.flag:
        for i in range(whole(lanes.count)):
            origin = lanes.now[i] - q * (lanes.now[i] - lanes.origin[i])
            lanes.origin[i] = origin if outcomes >> lanes.outcome[i] & 1 else lanes.origin[i]
        return 0
    for i in range(whole(lanes.count)):
        done, base = outcomes >> lanes.outcome[i] & 1, lanes.base[i] if adds else 0.0
        age = base + q * (lanes.now[i] - lanes.origin[i] - base)
        lanes.base[i] = age if done else lanes.base[i]
        lanes.origin[i] = lanes.now[i] - age if done else lanes.origin[i]
    return 0


@stage()
def hazards_now(model: Model, lanes: Lanes, step: Step) -> int:
    """H at the age that the work has left."""
    for i in range(whole(lanes.count)):
        lanes.hazard[i] = lanes.now[i] - lanes.origin[i]
    hazards(model, lanes, step.law, lanes.hazard, lanes.count)
    return 0


@stage()
def hazards_of_new(model: Model, lanes: Lanes, step: Step) -> int:
    """Where every outcome renews."""
    fill(lanes.hazard, lanes.count, 0.0)
    return 0


@stage()
def hazards_at_dates(model: Model, lanes: Lanes, step: Step) -> int:
    """Where all lanes have one age at each date, H lies at `where`. `flag`: dates are rows."""
    pool, dates, where = pool_of(model), lanes.row if step.flag else lanes.date, step.where
    for i in range(lanes.count):
        lanes.hazard[i] = pool[where + dates[i]]
    if step.outcome:
        for i in range(whole(lanes.count)):
            lanes.hazard[i] = 0.0 if step.outcome >> lanes.outcome[i] & 1 else lanes.hazard[i]
    return 0


@stage("restoration")
def plan_restorations(model: Model, lanes: Lanes, step: Step) -> int:
    """For the lanes whose outcome has its bit in `outcome`."""
    pool, plan = pool_of(model), component_of(model, step.component).restoration
    for i in range(whole(lanes.count)):
        lanes.marked[i] = step.outcome >> lanes.outcome[i] & 1
    for j in range(pick(lanes, lanes.count)):
        lane = np.uint64(lanes.picked[j])
        if plan.age < np.inf:
            lanes.restoration[lane] = due_by_age(model, lanes.now[lane], plan.age)
        else:
            k = first_from(pool, plan.dates, after(lanes.now[lane]))
            lanes.restoration[lane] = pool[plan.dates.start + k]
    return 0
