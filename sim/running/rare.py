"""When to split histories for the sake of rare events."""

from dataclasses import replace

from sim.errors import InputError
from sim.kernels import layout
from sim.results.estimator import FEW_EVENTS
from sim.results.tally import Tally
from sim.running.job import Job

RARE = 1e-3  # of units: below this share, splitting gains more than it costs
_PILOT_UNITS, _PILOT_SECONDS = 50_000, 0.3
_PILOT_SEED = 0x5DEECE66D  # apart from the run's, so that the choice cannot bias its estimates


def obstacle(job: Job) -> str | None:
    """Why splitting does not apply, if it does not."""
    tables = job.scenario.inspection
    if job.engine != "compiled":
        return "it needs the compiled engine"
    if any(table.induces_failure for table in tables):
        return "it cannot force the failures that inspections induce"
    if job.scenario.clock == "calendar" and any(table.false_alarm for table in tables):
        return "it cannot force the false alarms that take a channel out of service"
    return None


def risk_columns(job: Job) -> list[int]:
    """The totals that measure risk in this scenario."""
    sizes = job.estimator.event_sizes
    columns = [layout.DEAD_TIME if sizes[layout.DEAD_TIME] else layout.LOST_TIME]
    return columns + [layout.FAILED_DEMANDS] * bool(sizes[layout.FAILED_DEMANDS])


def effective_sample_size(job: Job, tally: Tally) -> float:
    return float(job.estimator.evidence(tally.totals)[risk_columns(job)].min())


def too_few_events(job: Job, tally: Tally) -> bool:
    return effective_sample_size(job, tally) < min(FEW_EVENTS, tally.count / 2)


def with_splitting(job: Job, wanted: bool | None, metric: str = "") -> Job:
    """The job with splitting on or off. If `wanted` is None, a short plain run decides."""
    reason = obstacle(job)
    if wanted and reason:
        raise InputError(f"rare_events: splitting does not apply, since {reason}; leave it off")
    if wanted is None and not reason:
        wanted = _is_rare(job, metric)
    return replace(job, splitting=True) if wanted else job


def _is_rare(job: Job, metric: str) -> bool:
    fleet = job.scenario.fleet
    units = max(min(_PILOT_UNITS, int(_PILOT_SECONDS * fleet.size / job.seconds)), 1)
    ages = fleet.initial_age
    if fleet.size > (most := max(units // 100, 1)):  # a hundred smaller fleets, as varied in age
        some = ages[:: fleet.size // most][:most] if isinstance(ages, tuple) else ages
        smaller = job.scenario.with_settings({"fleet.size": most, "fleet.initial_age": some})
        job = replace(job, scenario=smaller)
    size = job.scenario.fleet.size
    count = units // size
    pilot = replace(job, seed=_PILOT_SEED).run(0, count).tally
    columns = risk_columns(job)
    if metric in ("failures", "findings", "control_findings", "evident_failures"):
        columns.append(job.estimator.columns[metric][0])
    return job.estimator.evidence(pilot.totals)[columns].min() < min(
        RARE * count * size, count / 10
    )
