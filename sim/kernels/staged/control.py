"""The control device on the vector path."""

import numpy as np

from sim.kernels import laws, philox
from sim.kernels.dates import Pool, after
from sim.kernels.jit import inlined, inner, stage
from sim.kernels.layout import Record
from sim.kernels.staged.lanes import ages, draw_missing, hazards


@stage
def fit_devices(model: Record, pool: Pool, lanes: Record, n: int, initial: bool) -> None:
    """Give a life to each renewed device. Only the initial ones can be used already."""
    law = model.device.law
    count = draw_missing(lanes, n, lanes.switch, lanes.device_draws, philox.DEVICE_LIFE)
    if initial:
        for i in range(n):
            lanes.x[i] = -lanes.origin[i]
        hazards(pool, law, lanes.x, n)
        for i in range(n):
            lanes.z[i] += lanes.x[i]
    ages(pool, law, lanes.z, count)
    for j in range(count):
        i = lanes.picked[j]
        now = lanes.now[i]
        lanes.switch[i] = max(lanes.z[j] + (lanes.origin[i] if initial else now), after(now))
        lanes.broken[i] = 0


@stage
def time_failures(model: Record, pool: Pool, lanes: Record, n: int) -> None:
    """Find when each lane reaches the age in `hazard`, following its device on the way."""
    for i in range(n):
        stop = min(lanes.restoration[i], model.horizon)
        lanes.failure[i] = _run(model, pool, lanes, i, lanes.now[i], stop, lanes.hazard[i])


@stage
def age_while_down(model: Record, pool: Pool, lanes: Record, n: int) -> None:
    for i in range(n):
        if lanes.failure[i] < lanes.now[i]:
            _run(model, pool, lanes, i, lanes.failure[i], lanes.now[i], np.inf)


@inlined
def _run(
    model: Record, pool: Pool, lanes: Record, i: int, now: float, stop: float, age: float
) -> float:
    """Age lane i from `now`; give the time at which it reaches `age`, or infinity after `stop`."""
    while True:
        speed = model.device.factor if lanes.broken[i] else 1.0
        reached = max(now + (age - (now - lanes.origin[i])) / speed, after(now))
        until = min(min(reached, stop), lanes.switch[i])
        lanes.origin[i] -= (speed - 1.0) * (until - now)
        if until in (reached, stop):
            return reached if reached <= stop else np.inf
        now = until
        _switch(model.device, pool, lanes, i, now)


@inner
def _switch(device: Record, pool: Pool, lanes: Record, i: int, now: float) -> None:
    key, who = lanes.key, lanes.owner[i]
    lanes.broken[i] ^= 1
    lanes.switch[i] = np.inf
    if lanes.broken[i] and device.repaired:
        source = philox.stream(philox.DEVICE_DELAY, 0, 0, 0)
        lanes.switch[i] = now + laws.draw(
            pool, device.delay, key, who, source, lanes.delay_draws[i]
        )
        lanes.delay_draws[i] += 1
    elif not lanes.broken[i] and device.recurs:
        source = philox.stream(philox.DEVICE_LIFE, 0, 0, 0)
        life = laws.draw(pool, device.law, key, who, source, lanes.device_draws[i])
        lanes.switch[i] = max(now + life, after(now))
        lanes.device_draws[i] += 1
