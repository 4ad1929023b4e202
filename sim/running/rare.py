"""When to split histories for the sake of rare events."""

from collections.abc import Sequence
from dataclasses import replace

from sim.engines.decision_diagram import decision_diagram
from sim.errors import InputError
from sim.mechanisms.catalogue import any_has
from sim.results.confidence import FEW_EVENTS
from sim.results.metrics import WORST_ROWS, total_of
from sim.results.tally import Tally
from sim.running import budget
from sim.running.job import Job

RARE = 1e-3  # of units: below this share, splitting gains more than it costs
_PILOT_UNITS = 50_000
_WORTH_SPLITTING = 2  # times as fast, since a split run has no quantiles
_PILOT_SEED = 0x5DEECE66D  # apart from the run's, so that the choice cannot bias its estimates


def why_no_splitting(job: Job) -> str | None:
    """Why splitting does not apply, if it does not."""
    if any_has(job.scenario, "couples_units"):
        return "units share crews or spares"
    if decision_diagram(job.scenario.structure) is None:
        return "system.works repeats its components in too many ways"
    return None if job.engine == "compiled" else "it needs the compiled engine"


def risk_columns(job: Job) -> list[int]:
    """The totals that measure risk in this scenario."""
    return [job.estimator.columns[name][0] for name in job.estimator.risks]


def effective_sample_size(job: Job, tally: Tally) -> float:
    return float(job.estimator.evidence(tally.totals)[risk_columns(job)].min())


def too_few_events(job: Job, tally: Tally) -> bool:
    return effective_sample_size(job, tally) < min(FEW_EVENTS, tally.count / 2)


def with_splitting(
    job: Job, wanted: bool | None, metrics: Sequence[str] = (), precision: float | None = None
) -> Job:
    """The job with splitting on or off. If `wanted` is None, short pilot runs decide.

    They split if events are rare, or if that brings `metrics` to `precision` much sooner.
    """
    reason = why_no_splitting(job)
    if wanted and reason:
        raise InputError("rare_events", f"splitting does not apply, since {reason}", "leave it off")
    if wanted is None and not reason:
        wanted = _splitting_pays(job, metrics, precision)
    return job if bool(wanted) == job.splitting else replace(job, splitting=bool(wanted))


def _splitting_pays(job: Job, metrics: Sequence[str], precision: float | None) -> bool:
    plain, tally = _pilot(replace(job, splitting=False))
    columns = risk_columns(job)
    counts = ("failures", "findings", "defects_found", "control_findings", "evident_failures")
    columns += [job.estimator.columns[name][0] for name in metrics if total_of(name) in counts]
    units = tally.count * plain.scenario.fleet.size
    if plain.estimator.evidence(tally.totals)[columns].min() < min(RARE * units, tally.count / 10):
        return True
    if precision is None or not metrics:
        return False
    seconds = _seconds_to_reach(plain, tally, metrics, precision)
    if seconds < budget.seconds(budget.ESTIMATE):
        return False
    split, tally = _pilot(replace(job, splitting=True))
    return _seconds_to_reach(split, tally, metrics, precision) < seconds / _WORTH_SPLITTING


def _pilot(job: Job) -> tuple[Job, Tally]:
    fleet = job.scenario.fleet
    most_units = _PILOT_UNITS // 20 if job.splitting else _PILOT_UNITS
    units = max(min(most_units, int(budget.seconds(budget.PART) * fleet.size / job.seconds)), 1)
    ages = fleet.initial_age
    if fleet.size > (most := max(units // 100, 1)):  # a hundred smaller fleets, as varied in age
        some = ages[:: fleet.size // most][:most] if isinstance(ages, tuple) else ages
        smaller = job.scenario.with_settings({"fleet.size": most, "fleet.initial_age": some})
        job = replace(
            job, scenario=smaller, past=job.past and job.past.with_settings({"fleet.size": most})
        )
    job = replace(job, seed=_PILOT_SEED)
    return job, job.run(0, units // job.scenario.fleet.size).tally


def _seconds_to_reach(job: Job, tally: Tally, metrics: Sequence[str], precision: float) -> float:
    found = job.estimator.estimates(tally, 0.95, rows=any(name in WORST_ROWS for name in metrics))
    errors = [found[name][1] / found[name][0] for name in metrics if found[name][0] > 0]
    return (2 * max(errors, default=0.0) / precision) ** 2 * tally.count * job.seconds
