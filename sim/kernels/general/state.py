"""A unit's state: a `UNIT` record, and after it as many smaller ones as its scenario needs.

Those are its clocks (each component's modes by channel, shocks, device and, with defects, a delay
for each of those modes and shocks; last of all the demand), then each component's state, channels
and visits, and last a system's gates.
"""

from typing import Annotated, Any

import numpy as np

from sim.kernels.general.tournament import NODE
from sim.kernels.jit import inlined
from sim.kernels.layout import B, Component, F, I, Model, record
from sim.kernels.memory import record_view, records_view
from sim.scenario.size_limits import MAX_CHANNELS, MAX_COMPONENTS, MAX_SHARES

# The kinds of event, in their order at one instant. The first three stand for no event at all.
(
    START,
    REPLAN_UNIT,
    REPLAN_COMPONENT,
    HAND_BACK,  # the end of a repair that had to queue, but takes no time
    FAILURE,
    DEMAND,
    LOOK,
    INSPECT,
    REPAIR_EVIDENT,
    DELIVERY,
    RETURN,
    DEVICE_BACK,
    RESTORE,
    END_SEGMENT,
    NEXT_CALL,
) = range(15)
KIND_SHIFT, COMPONENT_SHIFT = 20, 12
# An event's subject is a clock, or a task and a channel of four bits. A mode is a bit of a word.
assert MAX_COMPONENTS <= 1 << KIND_SHIFT - COMPONENT_SHIFT
assert 2 * (MAX_CHANNELS + 1) * MAX_SHARES + 1 <= 1 << COMPONENT_SHIFT
assert MAX_CHANNELS <= 1 << 4 and MAX_SHARES < 63

# A clock's age runs at `speed` from `since`. Its next event comes at `due`, at the age `target`.
CLOCK = record(
    due=F,
    speed=F,
    armed=B,
    of_mode=B,  # or of its shock or delay; `since` is then in the unit's `load_adjusted_time` time
    frail=B,
    age=F,
    since=F,
    target=F,
    base=F,  # the age left by the last work that was not minimal
    replaced=F,  # when it last had a perfect repair
    share=F,  # multiplies the law's hazard
    hazard=F,  # in splitting: over the step...
    odds=F,  # ...how much its event is wanted, if that is forced, or else 0...
    measure=I,  # ...and the code under which the guide adds up its hazard
    law=I,
    stream=I,
    draws=I,
    spare=F,  # the second uniform of the last Philox call...
    spare_key=I,  # ...which had this key
)
Clock = Annotated[Any, CLOCK]
CHANNEL = record(
    failed=I,  # a bit per mode
    shocked=I,  # the failures or defects that a shock caused, until the first of them is repaired
    defects=I,  # of its own...
    common_defects=I,  # ...and from a shock
    out=B,  # of service
    under_repair=B,  # out of service because of a failure
    back=F,  # when its work ends; infinite if it has none, or waits
    back_kind=I,  # RETURN or HAND_BACK
    out_since=F,
    repairs=I,
    called=I,  # the modes whose outcome at the next call is still to be drawn
    first_job=I,  # addresses, where there is a workshop; 0 for none
    last_job=I,
)
Channel = Annotated[Any, CHANNEL]
# A task's next inspection of a channel.
VISIT = record(
    date=I,  # its number
    time=F,  # once that is known
    # If the unit has dates of its own, they go on at this interval from the date of this number.
    own_interval=F,
    own_origin=F,
    own_first=I,
)
Visit = Annotated[Any, VISIT]
COMPONENT_STATE = record(
    time=F,  # of its next event...
    rank=I,  # ...and what that is
    planned=F,  # the time of its next event that is not a clock's
    down=B,
    working=I,  # a bit per channel
    device_failed=B,
    device_spent=B,
    device_back=F,
    device_repairs=I,
    restoration=F,
    restorations=I,
    called=I,  # the same for the common cause
    calls=I,
)
ComponentState = Annotated[Any, COMPONENT_STATE]
SHARED_DRAWS = 32
SHARED_DRAW = record(source=I, index=I, value=F)
SharedDraw = Annotated[Any, SHARED_DRAW]
UNIT = record(
    time=F,  # of its next event...
    rank=I,  # ...and what that is
    now=F,
    load_adjusted_time=F,  # the time, or under a load the age gained since `origin`
    load=I,
    clock_count=I,
    down=B,
    unfailed=B,
    just_failed=B,  # whether a failure came in this step
    down_count=I,  # of a system's components
    key=I,
    owner=I,
    number=I,
    ledger=I,  # addresses: of the ledger, of its totals for this segment, and of any workshop
    totals=I,
    workshop=I,
    jobs=I,  # that it has there
    chosen_time=I,
    row=I,  # the last one that was looked up
    found_row=I,
    demand_row=I,
    segment=I,
    restarts=I,
    segment_start=F,
    segment_end=F,  # or its next restart; infinite until it is known
    origin=F,  # the time at which that of the demand law and the load is 0
    renewals=I,  # that were fresh starts
    renewed=F,  # when the last of them was
    weight=F,  # 1, unless the history has been split
    # Only splitting uses these; see splitting.py and draws.py.
    conditioned=B,  # whether this step's draws are split
    shares_draws=B,
    splits=I,
    forced_component=I,  # that of the branch's last forced event or rare draw, or else -1
    awaits=I,
    rare_below=F,  # the chance below which draws are split
    draws_met=I,
    chosen_draw=I,  # at which a branch takes the rare part, counted from 1...
    held_weight=F,  # ...and gets this weight and key
    held_key=I,
    rare_draws=I,  # that still raise the risk, with minus the log of their chance...
    rarity=F,
    rare_until=F,  # ...up to this time
    frailty_rarity=F,
    shared_count=I,
)
Unit = Annotated[Any, UNIT]

unit_at = record_view(UNIT)
channel_at = record_view(CHANNEL)
_clock_at = records_view(CLOCK)
_channel_at = records_view(CHANNEL)
_visit_at = records_view(VISIT)
_state_at = records_view(COMPONENT_STATE)
_shared_at = records_view(SHARED_DRAW)
_UNIT = UNIT.itemsize


def lay_out(model: np.void, components: np.ndarray) -> None:
    """Give the model and its components their places in a unit."""
    clocks = 0
    for component in components:
        modes = component["mode_count"]
        component["first_clock"] = clocks
        component["shock_clock"] = clocks = clocks + component["channels"] * modes
        component["device_clock"] = clocks = clocks + (modes if component["has_shocks"] else 0)
        delays = clocks - component["first_clock"] if component["has_defects"] else 0
        component["delay_clock"] = clocks = clocks + component["device"]["present"]
        component["end_clock"] = clocks = clocks + delays
    size = _UNIT + (clocks + 1) * CLOCK.itemsize
    for component in components:
        component["state_at"] = size
        component["channels_at"] = size = size + COMPONENT_STATE.itemsize
        component["visits_at"] = size = size + component["channels"] * CHANNEL.itemsize
        size += component["channels"] * component["task_count"] * VISIT.itemsize
    model["demand_clock"], model["gates_at"] = clocks, size
    if model["is_system"]:
        model["tournament_at"] = size = size + 8 * (model["gate_count"] + components.size)
        size += 2 * components.size * NODE.itemsize
    model["shared_at"] = size
    together = (components["channels"] > 1) & ~components["stagger"]
    shares = model["splits_draws"] and together.any()
    model["unit_bytes"] = size + (SHARED_DRAWS * SHARED_DRAW.itemsize if shares else 0)


@inlined
def rank_of(kind: int, component: int, which: int) -> int:
    """An event as one number. Of two events at one instant, the lower comes first."""
    return kind << KIND_SHIFT | component << COMPONENT_SHIFT | which


@inlined
def unpack(rank: int) -> tuple[int, int, int]:
    """The kind, the component and the subject of an event."""
    return rank >> KIND_SHIFT, rank >> COMPONENT_SHIFT & 255, rank & (1 << COMPONENT_SHIFT) - 1


@inlined
def clock_of(unit: Unit, index: int) -> Clock:
    return _clock_at(unit, _UNIT, index, unit.clock_count)


@inlined
def life_of(unit: Unit, component: Component, c: int, m: int) -> Clock:
    """The clock of mode m in channel c."""
    return clock_of(unit, component.first_clock + c * component.mode_count + m)


@inlined
def delay_of(unit: Unit, component: Component, index: int) -> Clock:
    """The clock that runs on from a defect of the mode or shock whose clock has this index."""
    return clock_of(unit, component.delay_clock + index - component.first_clock)


@inlined
def state_of(unit: Unit, component: Component) -> ComponentState:
    return _state_at(unit, component.state_at, 0, 1)


@inlined
def channel_of(unit: Unit, component: Component, c: int) -> Channel:
    return _channel_at(unit, component.channels_at, c, component.channels)


@inlined
def unsound(channel: Channel) -> int:
    """A bit for each mode that is failed or has a defect."""
    return channel.failed | channel.defects | channel.common_defects


@inlined
def visit_of(unit: Unit, component: Component, t: int, c: int) -> Visit:
    count = component.task_count * component.channels
    return _visit_at(unit, component.visits_at, t * component.channels + c, count)


@inlined
def shared_draw(model: Model, unit: Unit, place: int) -> SharedDraw:
    return _shared_at(unit, model.shared_at, place, SHARED_DRAWS * unit.shares_draws)
