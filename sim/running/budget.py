"""How many replications a run gets when the user does not say.

There is one budget of work, and a run gets a fraction of it that depends on what the run is for.
Work is reckoned from the scenario and never from a clock, so a seed always gives the same answer.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from sim.running.arguments import MAX_REPLICATIONS
from sim.running.job import Job

SECONDS = 5.0
"""Of one core: about how long a user is kept waiting for an answer."""

FEWEST = {"compiled": 200, "simpy": 20}
"""The replications that a run gets however slow they are, since fewer give no useful interval."""

GROWTH = 4
"""How many times the replications a run gets next, when it is too close to call."""


class Purpose(NamedTuple):
    fraction: float
    """Of the budget, for one run."""
    most: int = 20_000_000
    """A quick scenario is known well enough by then, and leaves the rest of its time unused."""
    most_on_simpy: int = 20_000
    longer_on_simpy: float = 1.0
    """For runs so short that SimPy would otherwise give them only the fewest replications."""


FIRST_LOOK = Purpose(0.0008, 20_000)  # at one package of one task, in a list of hundreds
TASK = Purpose(0.0024, 200_000)  # the figures of such a task
STRESS = Purpose(0.03, 200_000, longer_on_simpy=7)  # one of a hundred or so stressed scenarios
PART = Purpose(0.06)  # a pilot run, or one of several rows that each take a search
WINNER = Purpose(0.12)  # the fresh run of a search's winner; the search takes ten times as long
ESTIMATE = Purpose(0.2, 100_000, 10_000)  # the figures of one scenario
DIFFERENCE = Purpose(0.2, 1_000_000, 10_000)  # one of the scenarios that are set side by side
DRAW = Purpose(0.2, 50_000, longer_on_simpy=8)  # one draw of uncertain inputs
VERDICT = Purpose(0.6, MAX_REPLICATIONS, MAX_REPLICATIONS)  # it stops as soon as it can tell
USUAL_PRECISION = Purpose(1, MAX_REPLICATIONS, MAX_REPLICATIONS)
ASKED_PRECISION = Purpose(60, MAX_REPLICATIONS, MAX_REPLICATIONS)
FORMULAS = Purpose(4)  # solving them, for all the rows of a sweep


def seconds(purpose: Purpose, runs: int = 1) -> float:
    """For each of this many runs. Several of them take at most the whole budget between them."""
    return SECONDS * (purpose.fraction if runs == 1 else min(purpose.fraction, 1 / runs))


def replications(
    jobs: Sequence[Job],
    purpose: Purpose,
    *,
    runs: int | None = None,
    times: float = 1.0,
    least: int | None = None,
    most: int = MAX_REPLICATIONS,
) -> int:
    """A round number for each of these jobs, or for each of `runs` jobs that are like them.

    `times` scales the work, for a run that matters more or less than others of its purpose.
    """
    slowest = max(jobs, key=lambda job: job.seconds)
    on_simpy = slowest.engine == "simpy"
    each = times * seconds(purpose, runs or len(jobs))
    if on_simpy:
        each *= purpose.longer_on_simpy
    most = min(most, purpose.most_on_simpy if on_simpy else purpose.most)
    least = min(least or FEWEST[slowest.engine], most)
    mean = fmean(job.seconds for job in jobs)
    return slowest.affordable(each * (slowest.seconds / mean), least, most)


def can_grow(job: Job, count: int, purpose: Purpose) -> bool:
    """Whether a run of `count` replications may be followed by one that is `GROWTH` times that."""
    return GROWTH * count * job.seconds <= seconds(purpose)
