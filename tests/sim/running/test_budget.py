import pytest

from sim.running import budget
from sim.running.job import Job


@pytest.fixture(scope="module")
def job(case):
    """Slow enough that time limits its runs, and no cap on their number does."""
    return Job(case("relief-valve", {"fleet.size": 2000}), "compiled", 1)


@pytest.mark.parametrize(("runs", "seconds"), [(1, 1), (2, 2), (50, 5)])
def test_runs_get_their_fraction_and_together_at_most_the_budget(job, runs, seconds):
    count = budget.replications([job], budget.DIFFERENCE, runs=runs)
    assert seconds / 2 < runs * count * job.seconds <= seconds  # it is rounded down to one digit


def test_a_size_keeps_within_its_bounds(job):
    assert budget.replications([job], budget.FIRST_LOOK, runs=10**6) == budget.FEWEST["compiled"]
    assert budget.replications([job], budget.FIRST_LOOK, times=10**6) == budget.FIRST_LOOK.most
    assert budget.replications([job], budget.VERDICT, most=50) == 50
