import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, linalg

from analytic import every, hidden_mode, lienhardt
from analytic.laws import Exponential, Piecewise, Weibull

RATES = (1 / 5000, 1 / 900)
COSTS = {"size": 10, "campaign": 15, "repair": 60, "failed_demand": 150}
VALVES = lienhardt.Fleet(life=Exponential(RATES[0]), demand=Exponential(RATES[1]), **COSTS)


def test_relief_valve():
    rate = VALVES.cost_rate(every(500, 10_000), 10_000)
    assert rate == approx(0.185775, abs=5e-7)
    assert rate + 15 / 10_000 == approx(0.187275, abs=5e-7)  # the printed value has a 21st check
    assert VALVES.long_run_cost_rate(500) == approx(rate)
    assert VALVES.limiting_cost_rate() == approx(0.254237, abs=5e-7)
    assert VALVES.long_run_cost_rate(1e12) == approx(VALVES.limiting_cost_rate())
    assert lienhardt.no_failed_demand(*RATES, 1700) == approx(0.834814, abs=5e-7)
    assert lienhardt.longest_interval(*RATES, 0.7973) == approx(1973.6, abs=0.05)


def test_optima():
    best = VALVES.optimum(min_no_failed_demand=0.7973)
    assert best.interval == approx(513.4, abs=0.05)
    assert best.cost_rate < VALVES.long_run_cost_rate([513, 514]).min()
    assert VALVES.best_of(range(100, 10_001, 100), 10_000, accounting="printed").interval == 500
    assert VALVES.best_of(10_000 / np.arange(1, 60), 10_000).interval == approx(526.3, abs=0.05)
    assert VALVES.optimum(min_no_failed_demand=0.99).no_failed_demand == approx(0.99)
    with pytest.raises(ValueError, match="no interval"):
        VALVES.best_of([5000], 10_000, min_no_failed_demand=0.99)


def test_no_inspection_pays_if_each_aircraft_is_charged():
    fleet = lienhardt.Fleet(life=VALVES.life, demand=VALVES.demand, **COSTS | {"campaign": 150})
    assert fleet.optimum() == (np.inf, fleet.limiting_cost_rate(), 0)


def test_printed_cost_rate_jumps_at_a_short_residual():
    dates = every(500, 10_000)
    printed = VALVES.cost_rate(dates, 10_001, accounting="printed")
    assert printed == approx(VALVES.long_run_cost_rate([500, 1]).sum())
    assert VALVES.cost_rate(dates, 10_001) == approx(0.185775, rel=2e-4)


def test_closed_forms_against_the_matrix_exponential():
    state = linalg.expm(np.array([[-0.3, 0.8], [0.3, -0.8]]) * 2)[:, 0]
    forms = [lienhardt.availability(0.3, 0.8, 2), lienhardt.unavailability(0.3, 0.8, 2)]
    assert_allclose(forms, state)
    assert_allclose(lienhardt.unavailability(0.3, 0.8, 1e4), 3 / 11)
    assert_allclose(lienhardt.limiting_unavailability(0.3, 0.8), 3 / 11)
    assert_allclose(lienhardt.no_failed_demand(2, [2, 2 + 1e-12], 1), 3 * np.exp(-2))
    assert lienhardt.no_failed_demand(1, 2, 1e4) == 0


def test_matrix_exponential_needs_proportional_rates():
    life = Weibull(1, 3)
    for demand, error in ((Weibull(0.7, 3), 0), (Exponential(2), -0.318)):
        exact = hidden_mode(life, [1], 1, demand=demand).findings
        printed = lienhardt.matrix_exponential_unavailability(life, demand, 1)
        assert printed / exact - 1 == approx(error, abs=0.05 if error else 1e-9)


def test_recursion_under_rising_demand():
    table = lienhardt.recursion(Weibull(4000, 2.5), Weibull(1500, 1.4), every(1000, 10_300), 10_300)
    assert_allclose(
        [10 * table.findings, 10 * table.failed_demands.sum()], [19.16, 19.17], atol=5e-3
    )


def test_recursion_against_an_ode_solver():
    life, demand = Weibull(2, 2.5), Weibull(1, 1.4)
    table = lienhardt.recursion(life, demand, [1], 2.5)
    renewed = table.failed_at_end[0]

    def slope(t, y):
        hazard = (1 - renewed) * life.hazard(t) + renewed * life.hazard(t - 1)
        return hazard * (1 - y) - demand.hazard(t) * y

    path = integrate.solve_ivp(slope, (1, 2.5), [0], rtol=1e-11, atol=1e-13)
    assert_allclose(table.failed_at_end[1], path.y[0, -1], rtol=1e-8)


@pytest.mark.parametrize("life", [Weibull(2, 1), Piecewise([0, 0.7], [0.5, 0.5])])
def test_recursion_is_exact_for_a_constant_rate(life):
    general = lienhardt.recursion(life, Exponential(2), [1, 1.5, 4], 4.2)
    closed = lienhardt.recursion(Exponential(0.5), Exponential(2), [1, 1.5, 4], 4.2)
    for column, expected in zip(general, closed, strict=True):
        assert_allclose(column, expected, rtol=1e-8)


def test_laws_go_by_position_and_must_be_laws():
    assert lienhardt.Fleet(VALVES.life, VALVES.demand, **COSTS) == VALVES
    with pytest.raises(ValueError, match=r"demand must be a law from analytic.laws"):
        lienhardt.recursion(VALVES.life, 1e-3, [100], 200)
