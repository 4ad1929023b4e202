import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

from analytic import Kijima, SolverError, every, hidden_mode, lienhardt
from analytic.laws import Exponential, Gamma, LogNormal, Piecewise, Uniform, Weibull

AGEING = Weibull(10_000, 3)
TOTALS = ("failures", "findings", "failed_demands", "inspections", "restorations", "unavailability")

# Life, interval, horizon, options, fleet size, cost per date, prices; then TOTALS and cost rate.
CASES = {
    "ageing": (
        (AGEING, 500, 20_000, {}, 1, 0, {"inspection": 30, "repair": 170, "dead_time": 1}),
        (6.74424, 6.74424, 0, 40, 0, 0.0880942, 0.20542),
    ),
    "extended life": (
        (Weibull(1000, 3), 25, 1000, {"initial_age": 6000, "restorations": [1000]}, 1, 0,
         {"inspection": 30, "repair": 45, "dead_time": 1, "restoration": 2000}),
        (38.2616, 38.2616, 0, 40, 1, 0.696147, 5.61792),
    ),
    "relief valve": (
        (Exponential(1 / 5000), 500, 10_000, {"repair": "perfect", "demand": Exponential(1 / 900)},
         10, 15, {"repair": 60, "failed_demand": 150}),
        (19.1869, 14.6699, 4.51704, 200, 0, 0.0406534, 0.185775),
    ),
    "replace on finding": (
        (AGEING, 500, 20_000, {"repair": "perfect"}, 1, 0, {"inspection": 10, "repair": 1000}),
        (1.76322, 1.76322, 0, 40, 0, 0.0219237, 0.108161),
    ),
    "restoration": (
        (AGEING, 950, 9500, {"demand": Exponential(1e-3), "reveals": False, "restorations": [9500]},
         1, 0, {"inspection": 30, "repair": 170, "failed_demand": 1000, "restoration": 1000}),
        (0.795389, 0.795389, 0.368183, 10, 1, 0.0387561, 0.189832),
    ),
    "rising demand": (
        (Weibull(4000, 2.5), 1000, 10_300, {"repair": "perfect", "demand": Weibull(1500, 1.4)},
         10, 15, {"repair": 60, "failed_demand": 150}),
        (32.5566, 16.0287, 15.6069, 100, 0, 0.0951383, 0.335219),
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_reference_cases_to_six_figures(name):
    (life, interval, horizon, options, size, campaign, prices), expected = CASES[name]
    dates = every(interval, horizon)
    unit = hidden_mode(life, dates, horizon, **options)
    counts = [size * getattr(unit, total) for total in TOTALS[:-1]]
    rate = (size * unit.cost(**prices) + campaign * dates.size) / horizon
    assert [float(f"{x:.6g}") for x in (*counts, unit.unavailability, rate)] == list(expected)


@pytest.mark.parametrize("repair", ["minimal", "perfect"])
@pytest.mark.parametrize("demand_repair", ["minimal", "perfect"])
@pytest.mark.parametrize(
    ("hazard", "demands"), [(1e-12, 1e-12), (1e-12, 300), (0.3, 0.3), (400, 0.01), (400, 300)]
)
def test_cohorts_give_the_constant_rate_formulas(repair, demand_repair, hazard, demands):
    unit = hidden_mode(
        Weibull(1 / hazard, 1),  # not Exponential, which needs no cohorts
        [1, 2, 3],
        3.4,
        repair=repair,
        demand=Exponential(demands),
        demand_repair=demand_repair,
        at=[0, 2, 2.5],
    )
    rates, lengths = (hazard, demands), np.diff(unit.edges)
    down, failed = (
        lienhardt.unavailability(*rates, lengths),
        lienhardt.failed_demands(*rates, lengths),
    )
    assert_allclose(unit.interval_finding, [*down[:3], 0], rtol=1e-8)
    assert_allclose(unit.interval_dead_time * demands, failed, rtol=1e-8)
    assert_allclose(unit.failures, down.sum() + failed.sum(), rtol=1e-8)
    assert_allclose(unit.point_unavailability, lienhardt.unavailability(*rates, [0, 1, 0.5]), 1e-8)
    spared = lienhardt.no_failed_demand(*rates, lengths)
    assert_allclose(unit.interval_no_failed_demand, spared, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    ("scale", "shape"), [(1, 0.1), (1, 0.5), (1e-6, 0.5), (0.02, 3), (0.497, 60), (0.2, 8)]
)
def test_dead_time_is_an_incomplete_gamma_function(scale, shape):
    alive = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, scale**-shape)
    assert_allclose(hidden_mode(Weibull(scale, shape), [], 1).dead_time, 1 - alive, rtol=1e-8)


@pytest.mark.parametrize("shapes", [(0.3, 0.6), (0.5, 2), (3, 0.5)])
def test_minimal_repair_at_demands_against_quadrature(shapes):
    life, demand = Weibull(0.5, shapes[0]), Weibull(0.3, shapes[1])
    end = life.cumulative(1)

    def last_failure(h):
        return np.exp(h - end + demand.cumulative(life.inverse(h)) - demand.cumulative(1))

    exact = integrate.quad(last_failure, 0, end, epsabs=0, epsrel=1e-11)[0]
    assert_allclose(hidden_mode(life, [1], 1, demand=demand).findings, exact, rtol=1e-8)


def test_perfect_repair_at_demands_against_a_phase_type_chain():
    """An Erlang life is two phases, and a demand sends a failed unit back to the first."""
    rates = np.array([[-3, 3, 0], [0, -3, 3], [2, 0, -2]])
    state, findings = np.array([1.0, 0, 0]), []
    for _ in range(4):
        path = integrate.solve_ivp(lambda _, y: y @ rates, (0, 1), state, rtol=1e-11, atol=1e-13)
        findings.append(0.7 * path.y[2, -1])
        state = path.y[:, -1] + findings[-1] * np.array([1, 0, -1])
    options = {"repair": "perfect", "demand_repair": "perfect", "detection": 0.7}
    unit = hidden_mode(Gamma(1 / 3, 2), every(1, 4), 4, demand=Exponential(2), **options)
    assert_allclose(unit.interval_finding, findings, rtol=1e-8)


def test_detection_and_skip_are_geometric():
    unit = hidden_mode(Exponential(0.2), every(1, 60), 60, detection=0.8, skip=0.25)
    fails, seen = 1 - np.exp(-0.2), 0.8 * 0.75
    assert_allclose(unit.interval_finding[-1], 1 / (1 / fails + 1 / seen - 1), rtol=1e-12)
    assert unit.inspections == 45


ROUGH = {"detection": 0.7, "false_alarm": 0.2, "induces_failure": 0.1, "skip": 0.15}
BUSY = {"demand": Weibull(1, 1.3), "restorations": [2.5], "initial_age": 0.4, **ROUGH}
WORN = Weibull(1.5, 2.5)


@pytest.mark.parametrize(
    ("life", "options"),
    [
        (WORN, BUSY | {"repair": "minimal", "demand_repair": "perfect"}),
        (WORN, BUSY | {"repair": "perfect", "demand_repair": "minimal"}),
        (WORN, BUSY | {"repair": "perfect", "reveals": False}),
        (LogNormal(0, 0.6), BUSY),
        (Weibull(1, 0.5), BUSY | {"repair": "perfect", "demand_repair": "perfect"}),
        (WORN, BUSY | {"repair": Kijima(1, 0.5), "restoration_repair": Kijima(2, 0.3)}),
        (Weibull(3, 2), {"repair": Kijima(1, 1.6)}),
        (Weibull(3, 2), {"repair": Kijima(2, 1.6)}),
        (WORN, {"restorations": [1.5, 3], "restoration_repair": Kijima(1, 0.4)}),
        (WORN, BUSY | {"repair": "perfect", "restoration_age": 1.37}),
        (Exponential(0.5), {"repair": "perfect", "restoration_age": 1.37}),
        (Uniform(0.3, 2.2), {"repair": "perfect"}),
        (
            Piecewise([0, 0.7], [0.2, 1.5], period=1.9),
            {"repair": "perfect", "demand": Piecewise([0, 0.4], [3, 0.5], period=1.1)},
        ),
    ],
)
def test_against_monte_carlo(life, options, matches_histories):
    arguments = (life, [1, 2, 3, 4], 4.6)
    matches_histories(hidden_mode(*arguments, **options), *arguments, **options)


def test_the_monte_carlo_check_can_fail(matches_histories):
    with pytest.raises(AssertionError):
        matches_histories(hidden_mode(Weibull(1.5 * 1.01, 2.5), [1, 2], 2), WORN, [1, 2], 2)


def test_restoration_by_age_under_minimal_repair_is_periodic():
    dates = every(0.1, 0.9)
    by_age = hidden_mode(WORN, dates, 0.9, restoration_age=0.3)
    by_date = hidden_mode(WORN, dates, 0.9, restorations=every(0.3, 0.9))
    assert_allclose(by_age.restorations, 3)
    assert_allclose(by_age.interval_finding, by_date.interval_finding, rtol=1e-10)
    assert_allclose(by_date.interval_finding, np.tile(by_date.interval_finding[:3], 3))


def test_discounting():
    unit = hidden_mode(Exponential(0.3), [1, 2], 2, discount_rate=0.1)
    at_dates = np.exp(-0.1) + np.exp(-0.2)
    dead = (special.exprel(-0.1) - special.exprel(-0.4)) * (1 + np.exp(-0.1))
    expected = at_dates * (2 + 5 * (1 - np.exp(-0.3))) + 7 * dead
    assert_allclose(unit.cost(inspection=2, repair=5, dead_time=7), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("life", "options", "message"),
    [
        (WORN, {"dates": every(0.01, 1), "repair": Kijima(2, 0.5)}, "too many"),
        (WORN, {"dates": every(1e-4, 1), "repair": "perfect"}, "too many"),
        (WORN, {"restoration_age": 1e-9}, "too short"),
        (WORN, {"restoration_age": 0.5, "repair": Kijima(1, 0.5)}, "restoration_age needs"),
        (Weibull(0.45, 3000), {}, "cannot reach"),
        (Uniform(0, 0.5), {"dates": [0.7, 1], "demand": Exponential(1)}, "infinite"),
    ],
)
def test_refuses_what_it_cannot_solve(life, options, message):
    with pytest.raises(SolverError, match=message):
        hidden_mode(life, **{"dates": [1], "horizon": 1} | options)


@pytest.mark.parametrize(
    "options",
    [{"dates": [2, 1]}, {"horizon": 0}, {"detection": 1.1}, {"repair": "new"}, {"at": [9]}],
)
def test_bad_input_is_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        hidden_mode(WORN, **{"dates": [1], "horizon": 3} | options)
