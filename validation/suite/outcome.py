"""One line of the suite's report."""

from typing import NamedTuple

from sim.results.estimate import Estimate
from sim.running.job import Job

PASSED = "passed"
DISAGREES = "disagrees"
TOO_WIDE = "too wide"


class Line(NamedTuple):
    case: str
    engine: str
    quantity: str
    expected: float
    observed: Estimate
    verdict: str
    against: str
    """Where `expected` comes from."""


def verdict(disagrees: bool, narrow: bool = True) -> str:
    if disagrees:
        return DISAGREES
    return PASSED if narrow else TOO_WIDE


def method_of(job: Job) -> str:
    return "splitting" if job.splitting else job.engine
