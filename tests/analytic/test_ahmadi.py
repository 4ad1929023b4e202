"""Ahmadi and Kumar's example, and the extended-life paper's."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special

from analytic import SolverError, ahmadi, extended_life
from analytic.laws import Exponential, Piecewise, Weibull

LIFE = Weibull(10_000, 3)
FFI = ahmadi.Costs(
    inspection=10,
    repair=100,
    downtime=100,
    dead_time=1,
    inspection_duration=0.2,
    repair_duration=0.7,
)
RESTORED = replace(FFI, restoration=1000)


@pytest.mark.parametrize(
    ("interval", "count", "costs", "midpoint", "exact"),
    [
        (387, 52, FFI, 0.20978, 0.20855),
        (450, 44, FFI, 0.20425, 0.20275),
        (700, 15, RESTORED, 0.19107, 0.19127),
        (800, 12, RESTORED, 0.18984, 0.19020),
        (900, 11, RESTORED, 0.18936, 0.18977),
        (950, 10, RESTORED, 0.18932, 0.18983),
        (1000, 9, RESTORED, 0.18983, 0.19044),
        (950, 12, RESTORED, 0.19407, 0.19425),
        (750, 9, RESTORED, 0.21110, 0.21148),
        (850, 8, RESTORED, 0.20747, 0.20795),
        (950, 7, RESTORED, 0.20763, 0.20824),
        (1000, 6, RESTORED, 0.21812, 0.21876),
        (1050, 6, RESTORED, 0.21173, 0.21246),
    ],
)
def test_cost_rates(interval, count, costs, midpoint, exact):
    for method, expected in (("midpoint", midpoint), ("exact", exact)):
        rate = ahmadi.cost_rate(LIFE, costs, interval, count, method=method)
        assert rate == approx(expected, abs=5e-6)


def test_cost_rate_broadcasts():
    rates = ahmadi.cost_rate(LIFE, RESTORED, [[950], [1000]], [6, 9, 10])
    assert_allclose([rates[0, 2], *rates[1, :2]], [0.18983, 0.21876, 0.19044], atol=5e-6)


def test_mfdt():
    assert ahmadi.mfdt(LIFE, 950, 12) == approx(0.1482, abs=5e-5)
    assert ahmadi.mfdt(LIFE, 950, 12, method="midpoint") == approx(0.1502, abs=5e-5)
    assert_allclose(ahmadi.mfdt(LIFE, 1, 1), 1e-12 / 4, rtol=1e-9)
    assert_allclose(1 - ahmadi.mfdt(Exponential(1e4), 1, 7), 1e-4, rtol=1e-7)
    assert_allclose(ahmadi.mfdt(Piecewise([0.5], [2]), 1, 1), np.exp(-1) / 2, rtol=1e-9)
    for shape in (0.2, 5000):
        alive = 0.499 * special.gamma(1 + 1 / shape)
        alive *= special.gammainc(1 / shape, np.exp(min(-shape * np.log(0.499), 700)))
        assert_allclose(ahmadi.mfdt(Weibull(0.499, shape), 1, 1), 1 - alive, rtol=1e-9)


def test_vaurio():
    best = ahmadi.vaurio_interval(LIFE, FFI, 20_000)
    assert best == approx(387.30, abs=5e-3)
    assert ahmadi.vaurio_cost_rate(LIFE, FFI, best, 20_000) == approx(0.22292, abs=5e-6)


def test_limit_for_many_inspections():
    costs = replace(FFI, dead_time=0)
    assert ahmadi.cost_rate(LIFE, costs, 1000, 1000) == approx(0.19725, abs=5e-6)
    assert ahmadi.limiting_cost_rate(costs, 1000) == approx(0.2)
    assert ahmadi.cost_rate(LIFE, FFI, 1e5, 100) == approx(
        ahmadi.limiting_cost_rate(FFI, 1e5), 1e-2
    )


def test_optima():
    for policy, interval, count, rate in (
        (ahmadi.optimum_over(LIFE, FFI, 20_000), 465.1, 43, 0.205126),
        (ahmadi.joint_optimum(LIFE, RESTORED), 886.8, 11, 0.189719),
        (ahmadi.joint_optimum(LIFE, RESTORED, max_mfdt=0.05), 645.2, 12, 0.203622),
    ):
        assert policy[:3] == (approx(interval, abs=0.05), count, approx(rate, abs=5e-7))
    assert policy.peak_mfdt <= 0.05


def test_an_optimum_that_does_not_exist_is_refused():
    with pytest.raises(SolverError, match="still falls"):
        ahmadi.joint_optimum(Exponential(1e-4), RESTORED, most=50)
    with pytest.raises(SolverError, match="no minimum"):
        ahmadi.joint_optimum(LIFE, replace(RESTORED, dead_time=0.01))


@pytest.mark.parametrize(("method", "count"), [("exact", 75), ("midpoint", 74)])
def test_risk_limits(method, count):
    assert ahmadi.longest_postponement(LIFE, 450, 0.15, method=method) == 35 * 450
    assert ahmadi.longest_postponement(LIFE, 270, 0.15, method=method) == count * 270
    assert ahmadi.longest_postponement(LIFE, 500, 0.05, age=6000, method=method) == 2500


def test_extended_life():
    costs = replace(FFI, repair=15, repair_duration=0.3, restoration=2000)
    model, period = (Weibull(1000, 3), costs), {"age": 6000, "extension": 1000}
    best = extended_life.approximate_interval(*model, **period)
    assert best == approx(21.74, abs=5e-3)
    assert extended_life.approximate_cost_rate(*model, best, **period) == approx(10.475, abs=5e-4)
    rates = extended_life.cost_rate(*model, np.arange(1, 47), **period)
    assert_allclose(rates[[0, 45]], [3.066, 5.974], atol=5e-4)
    assert np.all(np.diff(rates) > 0)
    assert extended_life.optimum(*model, **period).inspections == 1
    limited = extended_life.optimum(*model, **period, max_mfdt=0.5)
    fewer = limited.inspections - 1
    assert limited.peak_mfdt <= 0.5 < ahmadi.mfdt(model[0], 1000 / fewer, fewer, age=6000)


def test_vaurios_figures_follow_from_the_cumulative_hazard():
    life = Weibull(10_000, 3)
    assert ahmadi.vaurio_failures(life, 5000) == approx(0.5**3)
    assert ahmadi.vaurio_mfdt(life, 1000, 10_000) == approx(1000 / 10_000 / 2)
