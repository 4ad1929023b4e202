"""The calendar clock: a channel is down, and does not age, during its tests and repairs.

Every test takes the time `amount`, and all of them are booked beforehand for every unit. Between
rounds, `origin` is in time in service, which leaves them out. A spell then takes back the tests
that it covers, and the price of those that it makes the unit drop.
"""

import numpy as np

from sim.kernels import layout
from sim.kernels.dates import after, pool_of
from sim.kernels.layout import F, Model, record
from sim.kernels.memory import address_of, records_view
from sim.kernels.staged.lanes import DEFECT, Lanes, Step, locate, pick, stage, whole
from sim.scenario.size_limits import SAME_INSTANT

# For each date, sums over the tests before it.
SUMS = record(time=F, cost_of_time=F, price=F, date_before=F)
_sums_at = records_view(SUMS)


@stage("origin", "failure", "passed")
def time_failures(model: Model, lanes: Lanes, step: Step) -> int:
    """`dates` are those of the tests, in time in service."""
    n, test = lanes.count, step.amount
    for i in range(whole(n)):
        lanes.hazard[i] += lanes.origin[i]
    locate(pool_of(model), step.dates, lanes.hazard, n, lanes.j, lanes.x)
    for i in range(whole(n)):
        tests = test * np.int32(max(lanes.j[i], lanes.passed[i]))
        lanes.failure[i] = max(lanes.hazard[i] + tests, after(lanes.now[i]))
        lanes.origin[i] += tests
    return 0


@stage()
def rest_in_tests(model: Model, lanes: Lanes, step: Step) -> int:
    """A failed mode does not age in the tests that miss it."""
    for i in range(whole(lanes.count)):
        lanes.origin[i] += step.amount * np.int32(lanes.date[i] - lanes.row[i])
    return 0


@stage()
def take_time(model: Model, lanes: Lanes, step: Step) -> int:
    """Move `now` to the end of the work, and put the time of the spell's tests in `duration`.

    The sums for `dates` lie at `where`.
    """
    pool, n, test, dates = pool_of(model), lanes.count, step.amount, step.dates
    work, back, visited = lanes.w, lanes.x, lanes.picked_index
    locate(pool, dates, lanes.now, n, visited, lanes.y)
    for i in range(whole(n)):
        found = lanes.outcome[i] >= DEFECT
        work[i] = lanes.duration[i] + (test if found else 0.0)
        visited[i] += lanes.y[i] == lanes.now[i]
        back[i] = (lanes.now[i] + work[i]) * (1.0 + SAME_INSTANT if work[i] else 1.0 + 2.0**-47)
    locate(pool, dates, back, n, lanes.passed, lanes.y)
    for i in range(whole(n)):
        lanes.origin[i] += work[i] - test * np.int32(lanes.passed[i])
        lanes.now[i] += work[i]
    sums = address_of(pool) + 8 * step.where
    room = dates.count + 1
    if test:
        for i in range(n):
            first = _sums_at(sums, 0, min(lanes.row[i], lanes.passed[i]), room)
            end = _sums_at(sums, 0, lanes.passed[i], room)
            lanes.duration[i] = end.time - first.time
            lanes.cost[i] -= end.cost_of_time - first.cost_of_time
    for i in range(whole(n)):
        lanes.marked[i] = lanes.passed[i] > visited[i]
    for j in range(pick(lanes, n)):
        i = lanes.picked[j]
        first, end = _sums_at(sums, 0, visited[i], room), _sums_at(sums, 0, lanes.passed[i], room)
        lanes.cost[i] -= end.price - first.price
        lanes.totals[layout.INSPECTIONS, lanes.place[i]] -= lanes.passed[i] - visited[i]
        lanes.now[i] = max(lanes.now[i], after(end.date_before))
    return 0
