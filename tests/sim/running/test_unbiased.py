"""Splitting against plain sampling, over random scenarios with every mechanism."""

import numpy as np
import pytest

from sim.kernels import layout
from sim.running.job import Job
from tests.strategies import fixed_sample, safety_scenarios, scenarios, system_scenarios

RISKS = [layout.DEAD_TIME, layout.FAILED_DEMANDS, layout.FAILURES, layout.LOST_TIME]
UNITS = scenarios(reliable=True)
SYSTEMS = safety_scenarios(reliable=True) | system_scenarios(reliable=True, workshop=False)


def sample(job, seconds):
    """The mean of each risk, and its relative variance."""
    count = max(int(seconds / job.seconds), 20)
    totals = job.run(0, count).tally.totals
    mean = totals.mean[RISKS]
    return mean, totals.squares[RISKS] / (count * np.where(mean > 0, mean, 1.0)) ** 2


def differences(strategy, seeds, seconds):
    """For each scenario and risk, the relative difference and its variance."""
    found = []
    for seed, scenario in zip(seeds, fixed_sample(strategy, seeds), strict=True):
        if Job(scenario, "compiled", 0, splitting=True).seconds > seconds / 100:
            continue  # too few split histories would fit
        (plain, a), (split, b) = (
            sample(Job(scenario, "compiled", 2 * seed + splits, splitting=splits), seconds)
            for splits in (False, True)
        )
        usable = (plain > 0) & (a > 1e-8) & (a + b < 0.1**2)
        gaps = 2 * (split - plain) / np.where(usable, split + plain, 1.0)
        found.append([np.where(usable, gaps, np.nan), a + b])
    return np.transpose(found, (2, 1, 0))


@pytest.mark.parametrize(
    ("strategy", "seeds", "seconds", "bias"),
    [
        pytest.param(UNITS, range(80), 0.03, 0.03, marks=pytest.mark.slow),
        pytest.param(UNITS, range(100, 350), 0.08, 0.01, marks=pytest.mark.thorough),
        pytest.param(SYSTEMS, range(30), 0.08, 0.06, marks=pytest.mark.slow),
        pytest.param(SYSTEMS, range(120), 0.08, 0.03, marks=pytest.mark.thorough),
    ],
    ids=["3 %", "1 %", "systems, 6 %", "systems, 3 %"],
)
def test_splitting_has_no_bias(strategy, seeds, seconds, bias):
    for risk, (gaps, variances) in zip(RISKS, differences(strategy, seeds, seconds), strict=True):
        gaps, variances = gaps[~np.isnan(gaps)], variances[~np.isnan(gaps)]
        assert np.abs(gaps / np.sqrt(variances)).max() < 4.5
        # The floor keeps a few easy scenarios from outweighing all the others.
        weights = 1 / (variances + bias**2)
        pooled, stderr = weights @ gaps, np.sqrt(weights**2 @ variances)
        print(len(gaps), pooled / weights.sum(), stderr / weights.sum())
        assert abs(pooled) < 3.3 * stderr
        if risk != layout.FAILED_DEMANDS:  # too few scenarios have many of those
            assert 4.5 * stderr / weights.sum() < bias, "a bias of this size would not fail"
