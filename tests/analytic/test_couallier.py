import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from analytic import SolverError
from analytic.couallier import ControlledLife, step_stress_reliability
from analytic.laws import Exponential, LogLogistic, Weibull

LIFE, DEVICE = Weibull(3000, 2), Weibull(2000, 4)


@pytest.mark.parametrize(
    ("delay", "mttf", "reliability"),
    [
        (0, 2658.681, [0.894839, 0.641180, 0.367879]),
        (None, 1939.123, [0.888996, 0.483528, 0.065473]),
        (300, 2317.916, [0.890158, 0.553117, 0.239185]),
    ],
)
def test_the_papers_example(delay, mttf, reliability):
    model = ControlledLife(LIFE, DEVICE, acceleration=3, repair_delay=delay)
    assert_allclose([model.mttf(), model.capped_mean(20_000)], mttf, atol=5e-4, rtol=0)
    assert_allclose(model.reliability([0, 1000, 2000, 3000]), [1, *reliability], atol=5e-7, rtol=0)


def test_equation_9_is_an_upper_bound():
    model = ControlledLife(LIFE, DEVICE, acceleration=3, repair_delay=300)
    t = np.linspace(0, 6000, 25)
    assert_allclose(model.reliability_bound(2000), 0.572315, atol=5e-7, rtol=0)
    assert np.all(model.reliability_bound(t) >= model.reliability(t))


def test_step_stress():
    values = step_stress_reliability(LIFE, [500, 2000], change=1000, acceleration=3)
    assert_allclose(values, np.exp([-1 / 36, -16 / 9]))


@pytest.mark.parametrize("life", [LIFE, Weibull(3000, 0.6)])
@pytest.mark.parametrize("acceleration", [0.5, 1, 20])
@pytest.mark.parametrize(
    ("device", "options"),
    [
        (Weibull(2000, 0.5), {}),
        (DEVICE, {"repair_delay": 300}),
        (Exponential(1e-4), {"repair_delay": 3000, "recurs": True}),
    ],
)
def test_density_and_means_follow_from_reliability(life, acceleration, device, options):
    model = ControlledLife(life, device, acceleration=acceleration, **options)
    t = np.array([100, 1000, 4000])
    slope = (model.reliability(t - 0.01) - model.reliability(t + 0.01)) / 0.02
    assert_allclose(model.density(t), slope, rtol=1e-6)
    if life is LIFE:
        assert_allclose(model.mttf(), model.capped_mean(40_000), rtol=1e-8)


def test_a_device_that_recurs(agrees):
    rng, units = np.random.default_rng(6), 100_000
    left, time = LIFE.inverse(rng.exponential(size=units)), np.zeros(units)
    while left.any():
        for length, speed in ((rng.exponential(1000, units), 1), (300, 3)):
            used = np.minimum(left, length * speed)
            left, time = left - used, time + used / speed
    model = ControlledLife(LIFE, Exponential(1e-3), acceleration=3, repair_delay=300, recurs=True)
    agrees(time, model.mttf())
    agrees(np.minimum(time, 1500), model.capped_mean(1500))
    agrees(time[:, None] > [200, 1000, 3000], model.reliability([200, 1000, 3000]))


def test_heavy_tails():
    plain = ControlledLife(Weibull(1, 0.3), DEVICE, acceleration=1)
    assert_allclose(plain.mttf(), special.gamma(1 + 1 / 0.3), rtol=1e-9)
    with pytest.raises(SolverError, match="heavy"):
        ControlledLife(LogLogistic(1, 0.9), DEVICE, acceleration=2).mttf()
    with pytest.raises(SolverError, match="exponential"):
        ControlledLife(LIFE, DEVICE, acceleration=2, repair_delay=1, recurs=True)
