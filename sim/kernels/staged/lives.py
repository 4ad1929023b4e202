"""Starting a mode's lanes, drawing each life, and dropping the lanes that are finished."""

import numpy as np

from sim.kernels import fastmath, law_tables, layout, philox
from sim.kernels.dates import after, component_of, on_grid, pool_of
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Model
from sim.kernels.memory import address_of, integers_at
from sim.kernels.staged.lanes import (
    LANES,
    WIDTH,
    Lanes,
    Step,
    ages,
    draw_pairs,
    exponentials,
    fill,
    keep_marked,
    stage,
    unmark_from,
    whole,
)

_SPARE = LANES.fields["spare"][1]  # type: ignore[index]
_REPLICATION = (1 << philox.REPLICATION_BITS) - 1
_MOST_ROBUST = 1e290  # so that a frailty that underflows leaves the hazard finite


@inlined
def clear_carried(lanes: Lanes, step: Step, n: int) -> None:
    for k in range(step.carried_count):
        fill(integers_at(address_of(lanes) + step.carried[k], WIDTH), n, 0)
    lanes.count, lanes.round = n, 0


@inlined
def list_owners(lanes: Lanes) -> None:
    """Give a lane to each of the batch's replications of each unit."""
    batch = lanes.batch
    for unit in range(lanes.units):
        who = philox.owner(lanes.first_replication, lanes.first_unit + unit)
        owners = lanes.owner[unit * batch :]
        for i in range(batch):
            owners[i] = who + i


@stage()
def start(model: Model, lanes: Lanes, step: Step) -> int:
    """Start the lanes of the mode whose life has this `law`."""
    pool, initial, batch = pool_of(model), model.initial_ages, lanes.batch
    plan = component_of(model, step.component).restoration
    clear_carried(lanes, step, lanes.units * batch)
    list_owners(lanes)
    size = batch if initial.count > 1 else lanes.count  # of the runs of lanes that are alike
    for first in range(0, lanes.count, size):
        age = pool[initial.start + min(lanes.first_unit + first // batch, initial.count - 1)]
        level, due = law_tables.hazard(pool, step.law, age), pool[plan.dates.start]
        if plan.age < np.inf:
            due = due_by_age(model, 0.0, plan.age - age)
        for i in range(size):
            lane = np.uint64(first + i)
            lanes.origin[lane], lanes.now[lane] = -age, 0.0
            lanes.hazard[lane], lanes.restoration[lane] = level, due
    return 0


@inner
def due_by_age(model: Model, now: float, left: float) -> float:
    """When a restoration comes that is due in this time; infinity if that is past the horizon."""
    due = on_grid(model, now, now + left)
    return due if due <= model.horizon else np.inf


@stage("inverse_frailty")
def draw_frailty(model: Model, lanes: Lanes, step: Step) -> int:
    n = lanes.count
    draw_pairs(lanes, n, philox.stream(philox.FRAILTY, 0, 0, 0), 0, lanes.x, lanes.y)
    exponentials(lanes.x, n)
    ages(model, lanes, model.frailty, lanes.x, n)
    for i in range(whole(n)):
        lanes.inverse_frailty[i] = min(1.0 / lanes.x[i], _MOST_ROBUST)
    return 0


@stage("owner", "spare")
def draw_life(model: Model, lanes: Lanes, step: Step) -> int:
    """Turn `hazard` into the age of the next failure. `flag` says that there is frailty."""
    n, uniforms = lanes.count, lanes.spare
    if not lanes.round & 1:
        uniforms = lanes.x
        draw_pairs(lanes, n, step.stream, lanes.round >> 1, uniforms, lanes.spare)
    if step.flag:
        for i in range(whole(n)):
            lanes.hazard[i] -= fastmath.log(uniforms[i]) * lanes.inverse_frailty[i]
    else:
        for i in range(whole(n)):
            lanes.hazard[i] -= fastmath.log(uniforms[i])
    ages(model, lanes, step.law, lanes.hazard, n)
    return 0


@stage("origin", "failure")
def time_failures(model: Model, lanes: Lanes, step: Step) -> int:
    for i in range(whole(lanes.count)):
        lanes.failure[i] = max(lanes.origin[i] + lanes.hazard[i], after(lanes.now[i]))
    return 0


@stage()
def drop_finished(model: Model, lanes: Lanes, step: Step) -> int:
    """Keep the lanes with a failure or a restoration to come, and jump if there are none."""
    n, horizon, left = lanes.count, model.horizon, 0
    other = lanes.restoration if step.flag else lanes.failure
    for i in range(whole(n)):
        lanes.marked[i] = min(lanes.failure[i], other[i]) <= horizon
    unmark_from(lanes, n)
    for k in range(step.carried_count):
        if step.carried[k] != _SPARE or not lanes.round & 1:
            values = address_of(lanes) + step.carried[k]
            left = keep_marked(lanes, n, values, values)
            if left == n:
                break
    first, batch = philox.owner(lanes.first_replication, lanes.first_unit), np.uint32(lanes.batch)
    for i in range(whole(left)):
        lanes.place[i] = lanes.owner[i] - first
    if lanes.units > 1:
        for i in range(whole(left)):
            unit = np.uint32(np.uint64(lanes.place[i]) >> np.uint64(philox.REPLICATION_BITS))
            lanes.place[i] = np.int64(unit * batch) + (lanes.place[i] & _REPLICATION)
    lanes.count = left
    return left == 0


@stage()
def next_round(model: Model, lanes: Lanes, step: Step) -> int:
    lanes.round += 1
    if lanes.round == layout.MAX_EVENTS:
        lanes.ending = layout.RUNAWAY
    return 1
