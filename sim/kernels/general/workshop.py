"""A fleet that shares crews or spares: its units take their steps in the order of time."""

import numpy as np

from sim.kernels import layout, philox
from sim.kernels.dates import component_of, on_grid
from sim.kernels.general import draws
from sim.kernels.general import state as s
from sim.kernels.general.histories import FOLLOW, Work, close, new_unit, unit_in
from sim.kernels.general.jobs import WORKSHOP, Job, Queue, Workshop, job_at, join, workshop_at
from sim.kernels.general.state import Channel, Unit
from sim.kernels.general.steps import ENDED, call_advance
from sim.kernels.general.tournament import enter, node_of
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import DONE, OUT_OF_ROOM, RUNAWAY, Model
from sim.kernels.memory import address_of, floats_at
from sim.scenario.size_limits import MAX_FLEET

# A tournament of the units' next events lies after the workshop. An event's order there is its
# rank, and then its unit's number.
_UNIT_BITS, _WORKSHOP = 20, WORKSHOP.itemsize
assert MAX_FLEET <= 1 << _UNIT_BITS
_DELIVERY = s.DELIVERY << s.KIND_SHIFT + _UNIT_BITS


@FOLLOW.routine
def follow(model: Model, work: Work) -> int:
    shop = workshop_at(work.scratch)
    _open(model, work, shop)
    orders, first = floats_at(shop.orders, shop.room + 1), node_of(shop, _WORKSHOP, model.size, 1)
    events = 0
    while min(first.time, orders[0]) <= model.horizon:
        if orders[0] < first.time or (orders[0] == first.time and first.order > _DELIVERY):
            shop.now = _take_first_order(shop)
            _deliver(model, work, shop)
            continue
        unit = unit_in(model, work, first.order & (1 << _UNIT_BITS) - 1)
        shop.now = unit.time
        kind, number, c = s.unpack(unit.rank)
        if kind == s.RETURN or kind == s.HAND_BACK:
            _end_job(model, work, shop, unit, s.channel_of(unit, component_of(model, number), c))
        elif call_advance(work.advance, model, unit, 0) == ENDED:
            unit.time = unit.now = np.inf
        if kind == s.END_SEGMENT:
            _count_waiting(shop, 0)
            shop.totals = unit.totals
        _move_on(model, work, shop, unit)
        while shop.ready.first:
            _begin(model, work, shop, _leave(shop.ready))
        events += kind != s.INSPECT
        if shop.full or events > layout.MAX_EVENTS * model.size:
            return OUT_OF_ROOM if shop.full else RUNAWAY
    _close(model, work, shop)
    return DONE


@inlined
def _open(model: Model, work: Work, shop: Workshop) -> None:
    shop.now = shop.counted_to = 0.0
    shop.crews, shop.spares = model.resources.crews, model.resources.spares
    shop.ready.first = shop.for_spare.first = shop.for_crew.first = 0
    shop.waiting = shop.jobs_used = shop.free_job = shop.order_count = 0
    shop.totals = address_of(work.ledger)
    floats_at(shop.orders, 1)[0] = np.inf
    for n in range(1, 2 * model.size):
        node_of(shop, _WORKSHOP, model.size, n).time = np.inf
    for number in range(model.size):
        unit = new_unit(model, work, number, number)
        unit.workshop = address_of(shop)
        _move_on(model, work, shop, unit)


@inlined
def _close(model: Model, work: Work, shop: Workshop) -> None:
    shop.now = model.horizon
    _count_waiting(shop, 0)
    for number in range(model.size):
        unit = unit_in(model, work, number)
        if unit.now < np.inf:
            call_advance(work.advance, model, unit, 0)
    for segment in range(model.segment_count):
        totals = work.ledger.totals[segment * layout.SEGMENT_COLUMNS :]
        totals[layout.WAITING_PLUS_REPAIRS] = totals[layout.WAITING_TIME] + totals[layout.REPAIRS]
    close(model, work, 1.0 / model.size)  # units are not independent, so the fleet is the sample


@inner
def _move_on(model: Model, work: Work, shop: Workshop, unit: Unit) -> None:
    """Enter the unit's next event in the tournament, once it is one that can concern others."""
    while unit.rank >> s.KIND_SHIFT == s.START or (
        unit.rank >> s.KIND_SHIFT == s.FAILURE and unit.time <= model.horizon and not unit.jobs
    ):
        call_advance(work.advance, model, unit, 0)
    order = unit.rank << _UNIT_BITS | unit.number
    enter(shop, _WORKSHOP, model.size, unit.number, unit.time, order)


@inlined
def _leave(queue: Queue) -> Job:
    job = job_at(queue.first)
    queue.first = job.behind
    return job


@inlined
def _count_waiting(shop: Workshop, change: int) -> None:
    """Book the waiting so far, before the number of repairs that wait changes."""
    totals = floats_at(shop.totals, layout.SEGMENT_COLUMNS)
    totals[layout.WAITING_TIME] += shop.waiting * (shop.now - shop.counted_to)
    shop.waiting, shop.counted_to = shop.waiting + change, shop.now


@inlined
def _begin(model: Model, work: Work, shop: Workshop, job: Job) -> None:
    """A job has reached the head of its channel. A repair first takes a spare, and orders one."""
    if job.repair < 0:
        _work_on(model, work, shop, job)
        return
    _count_waiting(shop, 1)
    if model.resources.spares >= 0:
        unit, source = (
            s.unit_at(job.unit),
            philox.stream(philox.LEAD_TIME, job.channel_number, 0, 0),
        )
        source |= component_of(model, job.component).stream
        lead_time = draws.plain(model, unit, model.resources.lead_time, source, job.repair)
        _add_order(shop, on_grid(model, shop.now, shop.now + lead_time))
        if shop.spares == 0:
            floats_at(shop.totals, layout.SEGMENT_COLUMNS)[layout.STOCK_OUTS] += 1.0
            join(shop.for_spare, job)
            return
        shop.spares -= 1
    _call_crew(model, work, shop, job)


@inlined
def _deliver(model: Model, work: Work, shop: Workshop) -> None:
    if shop.for_spare.first:
        _call_crew(model, work, shop, _leave(shop.for_spare))
    else:
        shop.spares += 1


@inner
def _call_crew(model: Model, work: Work, shop: Workshop, job: Job) -> None:
    if shop.crews == 0:
        join(shop.for_crew, job)
        return
    shop.crews -= model.resources.crews >= 0
    _count_waiting(shop, -1)
    # A segment that stands for a repeating one gains as much work at its start as it leaves.
    left = np.inf if model.segment_count > 1 else model.horizon - shop.now
    floats_at(shop.totals, layout.SEGMENT_COLUMNS)[layout.CREW_TIME] += min(job.duration, left)
    _work_on(model, work, shop, job)


@inner
def _work_on(model: Model, work: Work, shop: Workshop, job: Job) -> None:
    unit, channel = s.unit_at(job.unit), s.channel_at(job.channel)
    channel.back = on_grid(model, shop.now, shop.now + job.duration) if job.duration else shop.now
    channel.back_kind = s.RETURN if job.duration else s.HAND_BACK
    unit.time, unit.rank = unit.now, s.rank_of(s.REPLAN_COMPONENT, job.component, 0)
    call_advance(work.advance, model, unit, 0)
    _move_on(model, work, shop, unit)


@inlined
def _end_job(model: Model, work: Work, shop: Workshop, unit: Unit, channel: Channel) -> None:
    job = job_at(channel.first_job)
    channel.first_job, frees_crew = job.next, job.repair >= 0 and model.resources.crews >= 0
    job.next, shop.free_job = shop.free_job, address_of(job)
    unit.jobs -= 1
    call_advance(work.advance, model, unit, 0)
    if channel.first_job:
        join(shop.ready, job_at(channel.first_job))
    if frees_crew:
        shop.crews += 1
        if shop.for_crew.first:
            _call_crew(model, work, shop, _leave(shop.for_crew))


@inlined
def _add_order(shop: Workshop, time: float) -> None:
    """The orders are a binary heap, followed by an infinite time."""
    orders, n = floats_at(shop.orders, shop.room + 1), shop.order_count
    if n == shop.room:
        shop.full = True
        return
    shop.order_count, orders[n + 1] = n + 1, np.inf
    while n and orders[n - 1 >> 1] > time:
        orders[n], n = orders[n - 1 >> 1], n - 1 >> 1
    orders[n] = time


@inlined
def _take_first_order(shop: Workshop) -> float:
    orders, count = floats_at(shop.orders, shop.room + 1), shop.order_count - 1
    first, last, n = orders[0], orders[count], 0
    shop.order_count, orders[count] = count, np.inf
    while 2 * n + 1 < count:
        child = 2 * n + 1 + (orders[2 * n + 2] < orders[2 * n + 1])
        if orders[child] >= last:
            break
        orders[n], n = orders[child], child
    if count:
        orders[n] = last
    return first
