import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from analytic import laws

PAIRS = [
    (laws.Exponential(0.01), stats.expon(scale=100)),
    (laws.Weibull(100, 0.6), stats.weibull_min(0.6, scale=100)),
    (laws.LogNormal(4, 0.8), stats.lognorm(0.8, scale=np.exp(4))),
    (laws.LogLogistic(100, 2.5), stats.fisk(2.5, scale=100)),
    (laws.Gamma(40, 2.5), stats.gamma(2.5, scale=40)),
    (laws.Gompertz(100, 0.3), stats.gompertz(0.3, scale=100)),
    (laws.Uniform(0, 400), stats.uniform(0, 400)),
    (laws.Frozen(stats.invgauss(2, scale=90)), stats.invgauss(2, scale=90)),
]


@pytest.mark.parametrize(("law", "reference"), PAIRS)
def test_law_matches_scipy(law, reference):
    t = np.array([0.5, 30, 100, 350])
    assert_allclose(law.failure_probability(0, t), reference.cdf(t), rtol=1e-11)
    assert_allclose(law.survival(t), reference.sf(t), rtol=1e-11)
    assert_allclose(law.density(t), reference.pdf(t), rtol=1e-11)
    assert_allclose(law.inverse(law.cumulative(t)), t, rtol=1e-9)
    assert_allclose(law.increment(100, 1e-11), 1e-11 * law.hazard(100), rtol=1e-9)
    assert law.cumulative(0) == law.inverse(0) == 0


@pytest.mark.parametrize("law", [pair[0] for pair in PAIRS[:6]])
def test_inverse_reaches_tiny_and_huge_hazards(law):
    hazards = np.array([1e-15, 1e-3, 50, 599, 601, 1500])
    assert_allclose(law.cumulative(law.inverse(hazards)), hazards, rtol=1e-10)


def test_far_tail_of_gamma_is_erlang():
    x = np.array([500, 800, 1e5])
    assert_allclose(laws.Gamma(1, 3).cumulative(x), x - np.log(1 + x + x**2 / 2), rtol=1e-13)


def test_piecewise_with_seasons_and_gaps():
    law = laws.Piecewise([2, 5, 8], [1, 0, 3], period=10)
    assert_allclose(law.cumulative([1, 4, 7, 9, 10, 24]), [0, 2, 3, 6, 9, 20])
    assert_allclose(law.inverse([2, 3, 6, 9, 20]), [4, 5, 9, 10, 24])
    assert_allclose(law.hazard([0, 2, 15, 19]), [0, 1, 0, 3])
    assert_allclose(law.kinks(15)[:6], [2, 5, 8, 10, 12, 15])
    assert laws.Piecewise([0, 1], [1, 0]).inverse(2) == np.inf
    assert_allclose(laws.Piecewise([0, 1], [100, 1e-15]).increment(2, 3), 3e-15)


@pytest.mark.parametrize(
    "make",
    [
        lambda: laws.Exponential(-1),
        lambda: laws.Weibull(1, np.nan),
        lambda: laws.Uniform(2, 2),
        lambda: laws.Piecewise([0, 0], [1, 1]),
        lambda: laws.Piecewise([0, 5], [1, 1], period=5),
        lambda: laws.Frozen(stats.norm()),
        lambda: laws.Frozen(stats.poisson(2)),
    ],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(ValueError, match="must"):
        make()


def test_import_stays_light():
    code = "import sys, analytic; assert not {'scipy.stats', 'sim', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_table_has_kinks_only_at_large_steps():
    assert laws.Tabulated([0, 1, 2, 3], [1.0, 1.001, 1.002, 5.0]).kinks(10).tolist() == [3.0]
