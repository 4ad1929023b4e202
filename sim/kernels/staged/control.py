"""The control device on the vector path."""

import numpy as np

from sim.kernels import laws, philox
from sim.kernels.dates import Pool, after
from sim.kernels.jit import stage
from sim.kernels.layout import Record
from sim.kernels.staged.lanes import ages, draw_marked, fill, hazards, whole


@stage
def time_failures(model: Record, pool: Pool, lanes: Record, n: int, initial: bool) -> None:
    """Find when each lane reaches the age in `hazard`, following its device on the way."""
    horizon = model.horizon
    for i in range(whole(n)):
        lanes.marked[i] = lanes.switch[i] != lanes.switch[i]
        lanes.broken[i] = 0 if lanes.marked[i] else lanes.broken[i]
        lanes.x[i], lanes.y[i] = lanes.now[i], min(lanes.restoration[i], horizon)
    if initial:
        _fit_used_devices(model, pool, lanes, n)
    else:
        _time_switches(pool, model.device.law, lanes, n, philox.DEVICE_LIFE)
    _walk(model, pool, lanes, n)
    for i in range(whole(n)):
        lanes.failure[i] = lanes.hazard[i]


@stage
def age_while_down(model: Record, pool: Pool, lanes: Record, n: int) -> None:
    for i in range(whole(n)):
        lanes.x[i], lanes.y[i] = min(lanes.failure[i], lanes.now[i]), lanes.now[i]
    fill(lanes.hazard, whole(n), np.inf)
    _walk(model, pool, lanes, n)


@stage
def _fit_used_devices(model: Record, pool: Pool, lanes: Record, n: int) -> None:
    """At time 0, a device is as old as its unit."""
    draw_marked(lanes, n, lanes.device_draws, philox.DEVICE_LIFE)
    for i in range(whole(n)):
        lanes.switch[i] = -lanes.origin[i]
    hazards(pool, model.device.law, lanes.switch, n)
    for i in range(whole(n)):
        lanes.z[i] += lanes.switch[i]
    ages(pool, model.device.law, lanes.z, n)
    for i in range(whole(n)):
        lanes.switch[i] = max(lanes.origin[i] + lanes.z[i], after(0.0))


@stage
def _time_switches(pool: Pool, law: int, lanes: Record, n: int, purpose: int) -> None:
    """Let each marked lane's device switch at a draw of the law after the time in `x`."""
    if pool[law] == laws.FIXED:
        delay = pool[law + 1]
        for i in range(whole(n)):
            lanes.switch[i] = lanes.x[i] + delay if lanes.marked[i] else lanes.switch[i]
        return
    draws = lanes.device_draws if purpose == philox.DEVICE_LIFE else lanes.delay_draws
    count = draw_marked(lanes, n, draws, purpose)
    ages(pool, law, lanes.z, count)
    for j in range(count):
        lane = np.uint64(lanes.picked[j])
        lanes.switch[lane] = max(lanes.x[lane] + lanes.z[j], after(lanes.x[lane]))


@stage
def _walk(model: Record, pool: Pool, lanes: Record, n: int) -> None:
    """Age each lane from the time `x` until the time `y` or the age `hazard`, switch by switch.

    `hazard` becomes the time at which that age was reached, or infinity.
    """
    device = model.device
    factor, pace = device.factor, 1.0 / device.factor
    fill(lanes.walking, whole(n), 0)
    fill(lanes.walking, n, 1)
    while True:
        left = 0
        for i in range(whole(n)):
            now, stop, broken, on = lanes.x[i], lanes.y[i], lanes.broken[i], lanes.walking[i]
            life = lanes.hazard[i] - (now - lanes.origin[i])
            reached = max(now + life * (pace if broken else 1.0), after(now))
            switches = on & (lanes.switch[i] < min(reached, stop))
            until = min(min(reached, stop), lanes.switch[i]) if on else now
            lanes.origin[i] -= (factor - 1.0 if broken else 0.0) * (until - now)
            ended = reached if reached <= stop else np.inf
            lanes.hazard[i] = ended if on != switches else lanes.hazard[i]
            lanes.switch[i] = np.inf if switches else lanes.switch[i]
            lanes.x[i], lanes.broken[i], lanes.walking[i] = until, broken ^ switches, switches
            left += switches
        if left == 0:
            return
        if device.repaired:
            for i in range(whole(n)):
                lanes.marked[i] = lanes.walking[i] & lanes.broken[i]
            _time_switches(pool, device.delay, lanes, n, philox.DEVICE_DELAY)
        if device.repaired and device.recurs:
            for i in range(whole(n)):
                lanes.marked[i] = lanes.walking[i] & ~lanes.broken[i]
            _time_switches(pool, device.law, lanes, n, philox.DEVICE_LIFE)
