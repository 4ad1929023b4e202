"""Failure on demand: the outcome of a channel's next call is drawn after each one."""

from sim.kernels import philox
from sim.kernels.general import draws
from sim.kernels.general.events import fail
from sim.kernels.general.state import Unit, channel_of, state_of
from sim.kernels.jit import inner
from sim.kernels.layout import Component, Model


@inner
def draw_next_call(model: Model, unit: Unit, component: Component, which: int) -> None:
    """The common cause of all the channels if `which` is 0, or else channel `which` − 1's own."""
    state = state_of(unit, component)
    if which == 0:
        modes, first, last = state.called, 0, component.channels
        state.called, state.calls = 0, state.calls + 1
    else:
        channel, first, last = channel_of(unit, component, which - 1), which - 1, which
        modes, channel.called = channel.called, 0
    for m in range(component.mode_count):
        mode = component.modes[m]
        chance = mode.on_demand * (1.0 - mode.common_cause if which else mode.common_cause)
        source = philox.stream(philox.CALL if which else philox.COMMON_CALL, first, 0, m)
        source |= component.stream
        if modes >> m & 1 and draws.mishap(unit, chance, source, state.calls - 1, unit.now):
            for c in range(first, last):
                if not channel_of(unit, component, c).failed >> m & 1:
                    fail(unit, component, c, m)
