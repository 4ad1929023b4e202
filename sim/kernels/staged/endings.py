"""What ends a lane's round, and when: these stages set `outcome` and move `now`.

They keep the times of visits in `cost`, which no stage has filled yet.
"""

from typing import Any

import numpy as np

from sim.kernels import philox
from sim.kernels.dates import Pool, component_of, pool_of
from sim.kernels.jit import inlined, loop
from sim.kernels.layout import Model
from sim.kernels.staged.lanes import (
    EVIDENT,
    FOUND,
    NOTHING,
    RESTORED,
    Lanes,
    Step,
    ages,
    dates_numbered,
    draw_each,
    exponentials,
    fill,
    first_even_date,
    keep_marked,
    locate,
    pick,
    spacing_of,
    stage,
    unmark_from,
    whole,
)
from sim.scenario.size_limits import SAME_INSTANT


@stage()
def locate_rows(model: Model, lanes: Lanes, step: Step) -> int:
    """A failure past the horizon gets the row after the last, and adds nothing to it."""
    locate(pool_of(model), model.row_ends, lanes.failure, lanes.count, lanes.row, lanes.row_end)
    return 0


@stage()
def end_at_failure(model: Model, lanes: Lanes, step: Step) -> int:
    """For an evident mode. `flag` says that there are restorations."""
    for i in range(whole(lanes.count)):
        restoration = lanes.restoration[i] if step.flag else np.inf
        lanes.outcome[i] = EVIDENT if lanes.failure[i] <= restoration else RESTORED
        lanes.now[i] = min(lanes.failure[i], restoration)
    return 0


@stage()
def wait(model: Model, lanes: Lanes, step: Step) -> int:
    """Let a hidden failure last until the horizon or, with `flag`, a restoration."""
    for i in range(whole(lanes.count)):
        _end(lanes, i, np.inf, model.horizon, step.flag)
    return 0


@stage()
def find_at_row_end(model: Model, lanes: Lanes, step: Step) -> int:
    """`locate_rows` and `wait`, if the first `where` rows end in a faultless test of task 0.

    A finding costs `amount`.
    """
    pool, n, rows = pool_of(model), lanes.count, model.row_ends
    horizon, inspected, restores, price = model.horizon, step.where, step.flag, step.amount
    if rows.step == 0.0:
        locate(pool, rows, lanes.failure, n, lanes.row, lanes.row_end)
        for i in range(whole(n)):
            date = lanes.row_end[i] if lanes.row[i] < inspected else np.inf
            lanes.cost[i] = price if _end(lanes, i, date, horizon, restores) else 0.0
        return 0
    even = spacing_of(pool, rows)
    for i in range(whole(n)):
        lanes.row[i], lanes.row_end[i] = row, end = first_even_date(even, lanes.failure[i])
        found = _end(lanes, i, end if row < inspected else np.inf, horizon, restores)
        lanes.cost[i] = price if found else 0.0
    return 0


@inlined
def _end(lanes: Lanes, i: int, finding: float, horizon: float, restores: bool) -> bool:
    restoration = lanes.restoration[i] if restores else np.inf
    found = finding <= min(restoration, horizon)
    lanes.outcome[i] = FOUND if found else RESTORED if restoration <= horizon else NOTHING
    lanes.now[i] = min(finding, restoration, horizon)
    return found


@inlined
def _find_at(lanes: Lanes, visits: Pool, task: int) -> None:
    for i in range(whole(lanes.count)):
        found = visits[i] <= lanes.now[i]
        lanes.outcome[i] = FOUND + task if found else lanes.outcome[i]
        lanes.now[i] = min(visits[i], lanes.now[i])


@stage()
def find(model: Model, lanes: Lanes, step: Step) -> int:
    """End the failure at the first of a faultless task's `dates`, unless it has ended before."""
    locate(pool_of(model), step.dates, lanes.failure, lanes.count, lanes.date, lanes.cost)
    _find_at(lanes, lanes.cost, step.task)
    return 0


@stage()
def search(model: Model, lanes: Lanes, step: Step) -> int:
    """The same for a task that can be skipped or miss the failure.

    Lanes try one date after another, and most are done at the first.
    """
    pool, n, visits, works = pool_of(model), lanes.count, lanes.cost, lanes.j
    locate(pool, step.dates, lanes.failure, n, lanes.date, visits)
    fill(works, n, 1)
    _try_luck(model, lanes, step, n, lanes.owner, lanes.date)
    for i in range(whole(n)):
        lanes.marked[i] = (works[i] == 0) & (visits[i] <= lanes.now[i])
    n = pick(lanes, n)
    while n:
        for j in range(n):
            lane = np.uint64(lanes.picked[j])
            lanes.picked_index[j] = lanes.date[lane] = k = lanes.date[lane] + 1
            lanes.picked_owner[j], visits[lane] = lanes.owner[lane], pool[step.dates.start + k]
            works[j], lanes.marked[j] = 1, visits[lane] <= lanes.now[lane]
        _try_luck(model, lanes, step, n, lanes.picked_owner, lanes.picked_index)
        left = 0
        for j in range(n):
            lanes.picked[np.uint64(left)] = lanes.picked[j]
            left += (works[j] == 0) & (lanes.marked[j] != 0)
        n = left
    _find_at(lanes, visits, step.task)
    return 0


@loop
def _try_luck(model: Model, lanes: Lanes, step: Step, n: int, owners: Any, dates: Any) -> None:
    """Clear `j` where the inspection on that date is skipped or misses the failure."""
    component, works = component_of(model, step.component), lanes.j
    skip, detection = component.tasks[step.task].skip, component.tasks[step.task].detection
    if skip > 0.0:
        source = philox.stream(philox.SKIP, step.channel if component.stagger else 0, step.task, 0)
        draw_each(lanes, n, source, owners, dates)
        for j in range(whole(n)):
            works[j] &= lanes.z[j] >= skip
    if detection < 1.0:
        draw_each(lanes, n, step.stream, owners, dates)
        for j in range(whole(n)):
            works[j] &= lanes.z[j] < detection


@stage("passed")
def search_late(model: Model, lanes: Lanes, step: Step) -> int:
    """The same for a task that is also late by `law`, and at most by `amount`.

    A lane goes back to the first date that could come after its failure.
    """
    n, index = lanes.count, lanes.picked_index
    for i in range(whole(n)):
        lanes.x[i] = min(lanes.failure[i], lanes.now[i]) - step.amount
    locate(pool_of(model), step.dates, lanes.x, n, index, lanes.x)
    for i in range(whole(n)):
        lanes.passed[i] = index[i] = max(index[i], lanes.passed[i])
        lanes.picked[i], lanes.picked_owner[i] = i, lanes.owner[i]
        lanes.w[i], lanes.y[i], lanes.duration[i] = lanes.failure[i], 0.0, lanes.now[i]
    while n:
        n = _try_late_dates(model, lanes, step, n)
    _find_at(lanes, lanes.cost, step.task)
    return 0


@inlined
def _try_late_dates(model: Model, lanes: Lanes, step: Step, n: int) -> int:
    """Try one date for each of the picked lanes, and keep those that have to go on."""
    owners, index, date, late = lanes.picked_owner, lanes.picked_index, lanes.x, lanes.z
    failure, visit, end, works = lanes.w, lanes.y, lanes.duration, lanes.j
    together = step.channel if component_of(model, step.component).stagger else 0
    draw_each(lanes, n, philox.stream(philox.JITTER, together, step.task, 0), owners, index)
    exponentials(late, n)
    ages(model, lanes, step.law, late, n)
    dates_numbered(pool_of(model), step.dates, index, n, date)
    for j in range(whole(n)):
        visit[j] = max(visit[j], date[j] + (late[j] if late[j] > SAME_INSTANT * date[j] else 0.0))
        works[j] = visit[j] >= failure[j]
    _try_luck(model, lanes, step, n, owners, index)
    for j in range(whole(n)):
        lanes.marked[j] = (works[j] == 0) & (visit[j] <= end[j])
        works[j] = (visit[j] < failure[j]) & (visit[j] <= end[j])  # now: whether it has passed
        index[j] += 1
    if n == lanes.count:  # then each is still in its own lane
        for i in range(whole(n)):
            lanes.cost[i] = visit[i]
            lanes.passed[i] += works[i]
    else:
        for j in range(n):
            lane = np.uint64(lanes.picked[j])
            lanes.cost[lane] = visit[j]
            lanes.passed[lane] += works[j]
    unmark_from(lanes, n)
    left = keep_marked(lanes, n, lanes.picked, lanes.picked)
    if 0 < left < n:
        for values in (failure, visit, end):
            keep_marked(lanes, n, values, values)
        for numbers in (owners, index):
            keep_marked(lanes, n, numbers, numbers)
    return left
