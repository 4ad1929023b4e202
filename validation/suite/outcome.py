"""One line of the suite's report."""

from typing import NamedTuple

from sim.results.estimate import Estimate
from sim.running.job import Job

PASSED, DISAGREES, TOO_WIDE = "passed", "disagrees", "too wide"


class Line(NamedTuple):
    case: str
    engine: str
    quantity: str
    expected: float
    observed: Estimate
    verdict: str
    against: str
    """Where `expected` comes from."""


def method_of(job: Job) -> str:
    return "splitting" if job.splitting else job.engine
