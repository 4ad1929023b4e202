"""A load on the vector path, as a change of time scale.

Modes age in step with the age gained since time 0, less what tests that take the time `amount`
would have added. In that scale `dates` are those of the tests, and at `where` lies what the first k
of them take out. `origin` is in it from `time_failures` to `update_ages`.
"""

import numpy as np

from sim.kernels import laws
from sim.kernels.dates import Pool, after, pool_of
from sim.kernels.jit import loop
from sim.kernels.layout import Model
from sim.kernels.staged.lanes import Lanes, Step, locate, stage, whole
from sim.kernels.staged.stepped import evaluate_steps

_NEVER, _FEW_STEPS = 1e200, 32


@loop
def rescale(model: Model, lanes: Lanes, values: Pool, inverted: bool) -> None:
    """Turn times into the age gained by then or, if `inverted`, back."""
    pool, at, n = pool_of(model), model.load + laws.NUMBERS, whole(lanes.count)
    span, rise = (pool[at + 1], pool[at]) if inverted else (pool[at], pool[at + 1])
    pace, most = (1.0 / span, span) if pool[at] else (0.0, _NEVER)
    for i in range(n):
        value = min(values[i], _NEVER)
        periods = np.floor(value * pace)
        values[i], lanes.results[i] = min(value - periods * span, most), periods * rise
    count, within = int(pool[at + 2]), lanes.z
    if count > _FEW_STEPS:
        evaluate_steps(pool, at, values, n, lanes.pieces, np.int64(inverted))
    else:  # trying each step is faster than looking one up
        for i in range(n):
            within[i], values[i] = values[i], 0.0
        for k in range(count):
            place = at + 3 + k
            time, age, factor = pool[place], pool[place + count], pool[place + 2 * count]
            start, level, slope = (age, time, 1.0 / factor) if inverted else (time, age, factor)
            for i in range(n):
                values[i] = level + (within[i] - start) * slope if within[i] > start else values[i]
    for i in range(n):
        values[i] += lanes.results[i]


@loop
def _to_scale(model: Model, lanes: Lanes, step: Step, times: Pool) -> None:
    pool, n = pool_of(model), lanes.count
    if step.amount:
        locate(pool, model.row_ends, times, n, lanes.j, lanes.y)
    if model.load:
        rescale(model, lanes, times, False)
    if step.amount:
        for i in range(n):
            times[i] -= pool[step.where + max(lanes.j[i], lanes.passed[i])]


@loop
def _to_time(model: Model, lanes: Lanes, step: Step, values: Pool) -> None:
    pool, n = pool_of(model), lanes.count
    if step.amount:
        locate(pool, step.dates, values, n, lanes.j, lanes.y)
    if step.amount:
        for i in range(n):
            values[i] += pool[step.where + max(lanes.j[i], lanes.passed[i])]
    if model.load:
        rescale(model, lanes, values, True)


@stage("origin", "failure", "passed", "load_adjusted_time")
def time_failures(model: Model, lanes: Lanes, step: Step) -> int:
    """Find when each lane reaches the age in `hazard`.

    With `flag`, `load_adjusted_time` is that of `now` already.
    """
    n, test = lanes.count, step.amount
    if not step.flag:
        for i in range(whole(n)):
            lanes.load_adjusted_time[i] = lanes.now[i]
        _to_scale(model, lanes, step, lanes.load_adjusted_time)
    for i in range(whole(n)):
        lanes.origin[i] += lanes.load_adjusted_time[i] - (
            lanes.now[i] - test * np.int32(lanes.passed[i])
        )
        lanes.hazard[i] += lanes.origin[i]
    _to_time(model, lanes, step, lanes.hazard)
    for i in range(whole(n)):
        lanes.failure[i] = max(lanes.hazard[i], after(lanes.now[i]))
    return 0


@stage()
def time_delays(model: Model, lanes: Lanes, step: Step) -> int:
    """Move `failure` on from each defect until the mode has aged by `hazard`."""
    n = lanes.count
    for i in range(whole(n)):
        lanes.x[i] = lanes.failure[i]
    _to_scale(model, lanes, step, lanes.x)
    for i in range(whole(n)):
        lanes.x[i] += lanes.hazard[i]
    _to_time(model, lanes, step, lanes.x)
    for i in range(whole(n)):
        lanes.failure[i] = max(lanes.x[i], after(lanes.failure[i]))
    return 0


@stage()
def update_ages(model: Model, lanes: Lanes, step: Step) -> int:
    """Make `origin` the time less the age again. With `flag`, a failed mode does not age."""
    n, stops = lanes.count, step.flag
    for i in range(whole(n)):
        lanes.load_adjusted_time[i] = min(lanes.failure[i], lanes.now[i]) if stops else lanes.now[i]
    _to_scale(model, lanes, step, lanes.load_adjusted_time)
    for i in range(whole(n)):
        lanes.origin[i] += lanes.now[i] - lanes.load_adjusted_time[i]
    return 0
