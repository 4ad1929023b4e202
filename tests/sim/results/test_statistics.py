from functools import reduce

import numpy as np
import pytest
from scipy import stats

from sim.results.confidence import for_mean, for_proportion
from sim.results.estimate import Estimate
from sim.results.histogram import Histogram
from sim.results.tally import Moments


def moments(values):
    x = np.atleast_2d(np.asarray(values, float))
    return Moments.from_sums(x.shape[1], 0.0, np.stack([(x**k).sum(1) for k in (1, 2, 3)], -1))


def test_merged_moments_are_those_of_the_whole():
    values = np.random.default_rng(1).lognormal(size=1000)
    merged = reduce(Moments.merge, map(moments, np.split(values, [1, 30, 700])))
    assert merged.mean == pytest.approx(values.mean())
    assert merged.squares == pytest.approx(1000 * stats.moment(values, 2))
    assert merged.cubes == pytest.approx(1000 * stats.moment(values, 3))


def test_symmetric_data_get_students_interval():
    values = [7, 8, 9, 10, 11, 12, 13]
    expected = stats.t.interval(0.9, 6, 10, stats.sem(values))
    assert for_mean(moments(values), 0.9, 1.0)[0, 2:] == pytest.approx(expected)


@pytest.mark.parametrize("count", [0, 1, 4, 50])
def test_rare_counts_get_garwoods_interval(count):
    n = 10**6
    low = stats.chi2.ppf(0.025, 2 * count) / 2 if count else 0
    high = stats.chi2.ppf(0.975, 2 * count + 2) / 2
    found = for_mean(moments(np.arange(n) < count), 0.95, 1.0)[0, 2:]
    assert n * found == pytest.approx([low, high], rel=1e-3)


@pytest.mark.parametrize("hits", [0, 3, 97, 100])
def test_proportions_get_the_exact_interval(hits):
    expected = stats.binomtest(hits, 100).proportion_ci(0.95)
    assert for_proportion(np.array([hits]), 100, 0.95)[0, 2:] == pytest.approx(tuple(expected))


@pytest.mark.parametrize("events", [0.3, 1, 2, 3, 5, 12, 40])
def test_coverage_for_rare_events_of_varying_size(events):
    rng, runs, n = np.random.default_rng(2), 4000, 400
    values = rng.uniform(size=(runs, n)) * (rng.uniform(size=(runs, n)) < events / n)
    _, _, low, high = for_mean(moments(values), 0.95, 1.0).T
    covered = np.mean((low <= events / n / 2) & (events / n / 2 <= high))
    assert covered > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)


def test_quantiles_match_order_statistics():
    values = np.random.default_rng(3).lognormal(0, 3, 5000) * (np.arange(5000) % 5 > 0)
    merged = reduce(Histogram.merge, map(Histogram.of, np.split(values, [1, 9, 2000])))
    levels = np.array([0.05, 0.5, 0.99])
    found = Histogram.from_dict(merged.to_dict()).quantiles(levels, 0.95)
    for level, (value, low, high) in zip(levels, found, strict=True):
        expected = stats.quantile_test(values, p=level).confidence_interval(0.95)
        assert value == pytest.approx(np.quantile(values, level, method="inverted_cdf"), rel=1e-3)
        assert (low, high) == pytest.approx(tuple(expected), rel=1e-3)
        assert low <= expected.low <= expected.high <= high


def test_whole_numbers_stay_whole_and_a_small_sample_gives_no_upper_bound():
    found = Histogram.of(np.arange(20.0)).quantiles(np.array([0.5, 0.99]), 0.95)
    assert found.tolist() == [[9, 5, 14], [19, 18, np.inf]]


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((0.185776, 0.18561, 0.18594), "0.18578 [0.18561, 0.18594]"),
        ((8.3331e-10, 8.251e-10, 8.4149e-10), "8.333e-10 [8.251e-10, 8.415e-10]"),
        ((0, 0, 3.689e-5), "0 [0, 3.7e-05]"),
        ((416123, 400900, 431001), "416000 [400000, 432000]"),
        ((200, 200, 200), "200"),
    ],
)
def test_an_estimate_shows_the_digits_that_its_interval_supports(numbers, text):
    assert str(Estimate(numbers[0], 0, *numbers[1:])) == text
