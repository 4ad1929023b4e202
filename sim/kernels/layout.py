"""The records that kernels read, and the columns that both engines fill.

numba gives a record's fields as attributes. A kernel's parameter is annotated with the alias that
follows its record, such as `Model`, and a call with any other record then fails to compile.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from sim.scenario import size_limits

MAX_CHANNELS = size_limits.MAX_CHANNELS
MAX_MODES = size_limits.MAX_SHARES
MAX_TASKS = size_limits.MAX_INSPECTIONS
MAX_EVENTS = 3 * size_limits.MAX_EVENTS  # in one unit's history, should the estimate be wrong

# A replication's totals. LOST_TIME is the horizon minus the first failure time.
(
    COST,
    FAILED_DEMANDS,
    FAILURES,
    FINDINGS,
    DEAD_TIME,
    LOST_TIME,
    RESTORATIONS,
    INSPECTIONS,
    EVIDENT_FAILURES,
    CONTROL_FINDINGS,
    FALSE_ALARMS,
    REPAIRS,
    WAITING_TIME,
    STOCK_OUTS,
    CREW_TIME,
    WAITING_PLUS_REPAIRS,  # its variance gives the covariance of the two
    BREAKDOWNS,  # passages from up to down through a failure
    DEFECTS_FOUND,
) = range(18)
TOTALS = 18
# A history in segments has these totals for each segment, and three more that add up its units'
# time: as it passes, discounted, and that of the units whose last cycle did not end in time.
LENGTH, DISCOUNTED_LENGTH, UNFINISHED = range(TOTALS, TOTALS + 3)
SEGMENT_COLUMNS = TOTALS + 3
MAX_SEGMENTS = 3
SPREADS = 2  # the first totals, whose quantiles are reported

# The table has a row per inspection interval, then one per chosen time, in a system one per
# component and one for the whole, and a last one that counts the units that failed by the horizon.
# Each quantity takes three columns: the sums of x, x² and x³ over samples. Kernels book an
# interval's DOWN as a time; a tally holds it as a share.
DOWN, FOUND, FAILED_DEMAND = 0, 3, 6
FAILED_BY_THEN = FOUND  # in the rows after the intervals'
# In a component's row: the time in which the system would work if it were up, and the root of that
# time's product with the system's whole time down.
DECISIVE, DECISIVE_PRODUCT = FOUND, FAILED_DEMAND
TABLE_COLUMNS = 9

DONE, RUNAWAY, OUT_OF_ROOM = range(3)  # how a kernel ends


class Output(NamedTuple):
    """The arrays that an engine fills."""

    sums: np.ndarray  # per total: an origin, and the sums of three powers about it
    kept: np.ndarray  # the first totals of every replication
    table: np.ndarray


def record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


F, I, B = np.float64, np.int64, np.bool_  # noqa: E741

# Sorted times in the pool. The k-th is near origin + k / pace. If `step` is above 0, all but the
# last are exactly origin + (k + skipped) × step.
RUN = record(start=I, count=I, origin=F, pace=F, step=F, skipped=F)
Run = Annotated[Any, RUN]
WORK = record(kijima=I, q=F, duration=I)  # a repair or restoration; laws are places in the pool
Repair = Annotated[Any, WORK]
# What is a mode here is a hazard part of one in the scenario; see sim/scenario/schema/shares.py.
MODE = record(
    law=I,  # on its age: that of its defect, if it has one
    delay=I,  # the law from a defect to the failure, or else 0
    hidden=B,
    ages_while_failed=B,
    ages=B,  # whether its hazard changes with age
    same_mode_mask=I,  # a bit for each hazard part of its mode, this one too
    fraction=F,
    on_demand=F,
    common_cause=F,
    repair=WORK,
)
Mode = Annotated[Any, MODE]
TASK = record(
    dates=(RUN, (MAX_CHANNELS,)),
    finds=I,  # a bit per mode
    sees_device=B,
    offline=B,
    detection=F,
    false_alarm=F,
    induces_failure=F,
    skip=F,
    jitter=I,
    duration=I,
    repair=WORK,
)
# Demands on a unit that is up are drawn only if they can make it fail.
DEMAND = record(present=B, law=I, reveals=B, repair=WORK, all_matter=B)
RESTORATION = record(present=B, dates=RUN, age=F, work=WORK)  # age is infinite if it goes by dates
DEVICE = record(present=B, law=I, factor=F, repaired=B, delay=I, recurs=B)
Device = Annotated[Any, DEVICE]
RESOURCES = record(present=B, crews=I, spares=I, lead_time=I)  # -1 for one that is never short
WORK_PRICES = record(
    inspection=F, repair=F, evident_failure=F, restoration=F, downtime=F, defect_repair=F
)
UNIT_PRICES = record(failed_demand=F, dead_time=F, discount_rate=F)

# Like channels, with their modes and maintenance.
COMPONENT = record(
    number=I,
    stream=I,  # sets its random numbers apart
    first_gate=I,  # where the model's `gates` list those that it is an input of
    end_gate=I,
    channels=I,
    needed=I,
    has_shocks=B,
    has_defects=B,
    stagger=B,
    in_turn=B,
    # Unless an inspection of a working channel can change something, kernels jump over those, and
    # the model's `fixed_cost` has them.
    visits_all=B,
    mode_count=I,
    evident_modes=I,  # a bit per mode
    on_demand_modes=I,
    task_count=I,
    # Where its state lies in a unit of the general path; see general/state.py.
    state_at=I,
    channels_at=I,
    visits_at=I,
    first_clock=I,
    shock_clock=I,
    device_clock=I,
    delay_clock=I,
    end_clock=I,
    prices=WORK_PRICES,
    restoration=RESTORATION,
    device=DEVICE,
    modes=(MODE, (MAX_MODES,)),
    tasks=(TASK, (MAX_TASKS,)),
)
Component = Annotated[Any, COMPONENT]
MODEL = record(
    pool=I,  # its address
    pool_size=I,
    components=I,  # their address
    component_count=I,
    is_system=B,
    components_react=B,  # whether all are retimed when a channel goes down or comes back
    has_calls=B,  # whether any mode can fail on demand
    # The address of integers: for each gate, how many inputs down put it down, and the gate that it
    # is an input of, or -1; then the components' lists.
    gates=I,
    gates_size=I,
    gate_count=I,
    horizon=F,
    calendar=B,
    size=I,
    initial_ages=RUN,  # one for all units, or one each
    frailty=I,
    load=I,  # the law whose H is the age gained by each time, or else 0...
    first_load=I,  # ...and the same up to the first restart
    demand=DEMAND,
    resources=RESOURCES,
    prices=UNIT_PRICES,
    grid=RUN,
    row_ends=RUN,
    chosen_times=RUN,
    # See sim/engines/window.py.
    segment_count=I,
    segment_ends=(F, (MAX_SEGMENTS,)),  # times, or counts of renewals
    by_renewals=B,
    restart_ages=RUN,  # if there are any, each segment starts at these ages...
    restarts=RUN,  # ...and so does the first one again, at these times
    first_counted=I,  # the first segment that the table takes in...
    first_row=I,  # ...its first row...
    rows=I,  # ...and the number of rows after which the table starts again
    last_row=I,
    # What chance does not change, for each segment; between renewals, per unit-hour.
    fixed_inspections=(F, (MAX_SEGMENTS,)),
    fixed_cost=(F, (MAX_SEGMENTS,)),
    splits_draws=B,  # whether anything but a clock is drawn that bears on risk
    # Of a unit of the general path.
    demand_clock=I,  # which is also the number of clocks before it
    gates_at=I,
    tournament_at=I,
    shared_at=I,
    unit_bytes=I,
)
Model = Annotated[Any, MODEL]
