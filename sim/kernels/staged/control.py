"""The control device on the vector path."""

import numpy as np

from sim.kernels import laws, philox
from sim.kernels.dates import after, component_of, pool_of
from sim.kernels.jit import inlined, loop
from sim.kernels.layout import Device, Model
from sim.kernels.staged.lanes import Lanes, Step, ages, draw_marked, hazards, stage, whole
from sim.kernels.staged.load import rescale


@stage("origin", "failure", "broken", "switch", "device_draws", "delay_draws")
def time_failures(model: Model, lanes: Lanes, step: Step) -> int:
    """Find when each lane reaches the age in `hazard`, following its device on the way."""
    n, device = lanes.count, component_of(model, step.component).device
    horizon, first, restores = model.horizon, lanes.round == 0, step.flag
    for i in range(whole(n)):
        lanes.marked[i] = first | (lanes.switch[i] != lanes.switch[i])
        lanes.broken[i] = 0 if lanes.marked[i] else lanes.broken[i]
        lanes.x[i] = lanes.now[i]
        lanes.y[i] = min(lanes.restoration[i], horizon) if restores else horizon
    if first:
        _fit_used_devices(model, device.law, lanes, n)
    else:
        _time_switches(model, device.law, lanes, n, philox.DEVICE_LIFE)
    _walk(model, device, lanes, device.factor, model.load)
    for i in range(whole(n)):
        lanes.failure[i] = lanes.hazard[i]
    return 0


@stage()
def time_delays(model: Model, lanes: Lanes, step: Step) -> int:
    """Move `failure` on from each defect until the mode has aged by `hazard`."""
    n, device = lanes.count, component_of(model, step.component).device
    for i in range(whole(n)):
        lanes.x[i], lanes.y[i] = min(lanes.failure[i], lanes.now[i]), lanes.now[i]
        lanes.hazard[i] += lanes.x[i] - lanes.origin[i]
    _walk(model, device, lanes, device.factor, model.load)
    for i in range(whole(n)):
        lanes.failure[i] = lanes.hazard[i]
    return 0


@stage()
def follow_while_down(model: Model, lanes: Lanes, step: Step) -> int:
    """Meanwhile a failed device makes the mode age `amount` times as fast, under a load `law`."""
    for i in range(whole(lanes.count)):
        lanes.x[i], lanes.y[i] = min(lanes.failure[i], lanes.now[i]), lanes.now[i]
        lanes.hazard[i] = np.inf
    _walk(model, component_of(model, step.component).device, lanes, step.amount, step.law)
    return 0


@stage()
def renew_devices(model: Model, lanes: Lanes, step: Step) -> int:
    """Those of the lanes whose outcome has its bit in `outcome`."""
    for i in range(whole(lanes.count)):
        lanes.switch[i] = np.nan if step.outcome >> lanes.outcome[i] & 1 else lanes.switch[i]
    return 0


@inlined
def _fit_used_devices(model: Model, law: int, lanes: Lanes, n: int) -> None:
    """At time 0, a device is as old as its unit."""
    draw_marked(lanes, n, lanes.device_draws, philox.stream(philox.DEVICE_LIFE, 0, 0, 0))
    for i in range(whole(n)):
        lanes.switch[i] = 0.0 - lanes.origin[i]
    hazards(model, lanes, law, lanes.switch, n)
    for i in range(whole(n)):
        lanes.z[i] += lanes.switch[i]
    ages(model, lanes, law, lanes.z, n)
    for i in range(whole(n)):
        lanes.switch[i] = max(lanes.origin[i] + lanes.z[i], after(0.0))


@loop
def _time_switches(model: Model, law: int, lanes: Lanes, n: int, purpose: int) -> None:
    """Let each marked lane's device switch at a draw of the law after the time in `x`."""
    pool = pool_of(model)
    if pool[law] == laws.FIXED:
        delay = pool[law + laws.NUMBERS]
        for i in range(whole(n)):
            lanes.switch[i] = lanes.x[i] + delay if lanes.marked[i] else lanes.switch[i]
        return
    draws = lanes.device_draws if purpose == philox.DEVICE_LIFE else lanes.delay_draws
    count = draw_marked(lanes, n, draws, philox.stream(purpose, 0, 0, 0))
    ages(model, lanes, law, lanes.z, count)
    for j in range(count):
        lane = np.uint64(lanes.picked[j])
        lanes.switch[lane] = max(lanes.x[lane] + lanes.z[j], after(lanes.x[lane]))


@loop
def _walk(model: Model, device: Device, lanes: Lanes, factor: float, load: int) -> None:
    """Age each lane from the time `x` until the time `y` or the age `hazard`, switch by switch.

    `hazard` becomes the time at which that age was reached, or infinity.
    """
    n, pace, walking = lanes.count, 1.0 / factor, lanes.j
    for i in range(whole(n)):
        walking[i] = i < n
    while True:
        left = 0
        if load:
            _look_ahead(model, lanes, pace)
        for i in range(whole(n)):
            now, stop, broken, on = lanes.x[i], lanes.y[i], lanes.broken[i], walking[i]
            life = lanes.hazard[i] - (now - lanes.origin[i])
            reached = lanes.v[i] if load else now + life * (pace if broken else 1.0)
            reached = max(reached, after(now))
            switches = on & (lanes.switch[i] < min(reached, stop))
            until = min(min(reached, stop), lanes.switch[i]) if on else now
            lanes.origin[i] -= (factor - 1.0 if broken else 0.0) * (until - now)
            ended = reached if reached <= stop else np.inf
            lanes.hazard[i] = ended if on != switches else lanes.hazard[i]
            lanes.switch[i] = np.inf if switches else lanes.switch[i]
            lanes.x[i], lanes.broken[i], walking[i] = until, broken ^ switches, switches
            left += switches
        if load:
            _add_load(model, lanes, factor)
        if left == 0:
            return
        if device.repaired:
            for i in range(whole(n)):
                lanes.marked[i] = walking[i] & lanes.broken[i]
            _time_switches(model, device.delay, lanes, n, philox.DEVICE_DELAY)
        if device.repaired and device.recurs:
            for i in range(whole(n)):
                lanes.marked[i] = walking[i] & ~lanes.broken[i]
            _time_switches(model, device.law, lanes, n, philox.DEVICE_LIFE)


@loop
def _look_ahead(model: Model, lanes: Lanes, pace: float) -> None:
    """Put in `v` when a lane would reach its age under load, and in `w` the load's lead at `x`."""
    n = lanes.count
    for i in range(whole(n)):
        lanes.w[i] = lanes.x[i]
    rescale(model, lanes, lanes.w, False)
    for i in range(whole(n)):
        life = lanes.hazard[i] - (lanes.x[i] - lanes.origin[i])
        lanes.v[i] = lanes.w[i] + life * (pace if lanes.broken[i] else 1.0)
        lanes.w[i] -= lanes.x[i]
    rescale(model, lanes, lanes.v, True)


@loop
def _add_load(model: Model, lanes: Lanes, factor: float) -> None:
    """Age each lane by what the load's lead has grown in its last step."""
    n, switched = lanes.count, lanes.j
    for i in range(whole(n)):
        lanes.v[i] = lanes.x[i]
    rescale(model, lanes, lanes.v, False)
    for i in range(whole(n)):
        speed = factor if lanes.broken[i] != switched[i] else 1.0
        lanes.origin[i] -= speed * (lanes.v[i] - lanes.x[i] - lanes.w[i])
