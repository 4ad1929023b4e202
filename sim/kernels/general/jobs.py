"""The jobs that keep channels out of service where a fleet shares crews or spares."""

from typing import Annotated, Any

from sim.kernels.general.state import Unit, channel_of
from sim.kernels.jit import inner
from sim.kernels.layout import B, Component, F, I, record
from sim.kernels.memory import address_of, record_view, records_view

# Jobs link to each other, and to their unit and channel, by address; 0 is none.
JOB = record(
    next=I,  # on the same channel
    behind=I,  # in whichever queue of the workshop it is in
    unit=I,
    channel=I,
    component=I,
    channel_number=I,
    repair=I,  # its number among the channel's repairs, or -1 for planned work
    duration=F,
)
Job = Annotated[Any, JOB]
QUEUE = record(first=I, last=I)
Queue = Annotated[Any, QUEUE]
WORKSHOP = record(
    now=F,
    crews=I,  # that are free
    spares=I,  # on the shelf
    ready=QUEUE,  # jobs that have reached the head of their channel
    for_spare=QUEUE,
    for_crew=QUEUE,
    waiting=I,
    counted_to=F,
    totals=I,  # their address
    room=I,  # for so many jobs, and as many orders
    full=B,
    jobs=I,  # their address, the number ever used, and the address of the first to use again
    jobs_used=I,
    free_job=I,
    orders=I,  # the address of a heap of the times when they arrive
    order_count=I,
)
Workshop = Annotated[Any, WORKSHOP]
job_at, workshop_at = record_view(JOB), record_view(WORKSHOP)
_jobs_at = records_view(JOB)


@inner
def join(queue: Queue, job: Job) -> None:
    job.behind = 0
    if queue.first:
        job_at(queue.last).behind = address_of(job)
    else:
        queue.first = address_of(job)
    queue.last = address_of(job)


@inner
def add_job(unit: Unit, component: Component, c: int, duration: float, repair: int) -> None:
    """Put a job after those that the channel has."""
    shop, channel = workshop_at(unit.workshop), channel_of(unit, component, c)
    if shop.free_job:
        job = job_at(shop.free_job)
        shop.free_job = job.next
    elif shop.jobs_used < shop.room:
        job = _jobs_at(shop.jobs, 0, shop.jobs_used, shop.room)
        shop.jobs_used += 1
    else:
        shop.full = True
        return
    job.next, job.unit, job.channel = 0, address_of(unit), address_of(channel)
    job.component, job.channel_number = component.number, c
    job.duration, job.repair = duration, repair
    unit.jobs += 1
    if channel.first_job:
        job_at(channel.last_job).next = address_of(job)
    else:
        channel.first_job = address_of(job)
        join(shop.ready, job)
    channel.last_job = address_of(job)
