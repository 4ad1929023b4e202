"""Delay time on the vector path.

A round first takes its defect for a hidden failure, and finds what ends that: an inspection has the
same draw for both. These stages then put the true failure in `failure`.
"""

import numpy as np

from sim.kernels import laws
from sim.kernels.dates import after, pool_of
from sim.kernels.layout import Model
from sim.kernels.staged.lanes import (
    DEFECT,
    EVIDENT,
    FOUND,
    Lanes,
    Step,
    ages,
    draw_marked,
    fill,
    stage,
    whole,
)


@stage("defects")
def draw_delays(model: Model, lanes: Lanes, step: Step) -> int:
    """Put one by `law` in `hazard`. It is endless if the round ends before the defect arises."""
    n, pool = lanes.count, pool_of(model)
    if pool[step.law] == laws.FIXED:
        fill(lanes.hazard, n, pool[step.law + laws.NUMBERS])
        return 0
    for i in range(whole(n)):
        lanes.marked[i], lanes.hazard[i] = lanes.failure[i] <= lanes.now[i], np.inf
    count = draw_marked(lanes, n, lanes.defects, step.stream)
    ages(model, lanes, step.law, lanes.z, count)
    for j in range(count):
        lanes.hazard[np.uint64(lanes.picked[j])] = lanes.z[j]
    return 0


@stage()
def time_delays(model: Model, lanes: Lanes, step: Step) -> int:
    for i in range(whole(lanes.count)):
        lanes.failure[i] = max(lanes.failure[i] + lanes.hazard[i], after(lanes.failure[i]))
    return 0


@stage()
def end_delays(model: Model, lanes: Lanes, step: Step) -> int:
    """What is found before its failure is a defect. With `flag`, a failure ends the round at once.

    On the calendar clock the work on a defect is a spell down, which `failure` then starts: with
    its test if that takes the time `amount`, and else just after.
    """
    evident, timed, horizon = step.flag, model.calendar, model.horizon
    with_test = step.amount > 0.0
    for i in range(whole(lanes.count)):
        now, failure, outcome = lanes.now[i], lanes.failure[i], lanes.outcome[i]
        caught, shows = (failure > now) & (outcome >= FOUND), (failure <= now) & evident
        lanes.outcome[i] = outcome + (DEFECT - FOUND) if caught else EVIDENT if shows else outcome
        lanes.now[i] = failure if shows else now
        work = now if with_test else after(now) if now < horizon else np.inf
        lanes.failure[i] = work if caught & timed else failure
    return 0
