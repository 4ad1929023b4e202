import math

import numpy as np
import pytest
from scipy import integrate

from sim.errors import InputError
from validation.studies.approximations import approximation_map


def point(name, shape, ratio, **options):
    return approximation_map(name, shapes=shape, ratios=ratio, **options).set_index("quantity")


def test_a_constant_rate_has_closed_forms():
    x = 0.3
    mfdt = 1 + math.expm1(-x) / x
    vaurio, midpoint = point("vaurio", 1, x)["error"], point("midpoint", 1, x)["error"]
    assert vaurio["findings"] == pytest.approx(x / -math.expm1(-x) - 1)
    assert vaurio["unavailability"] == pytest.approx(x / 2 / mfdt - 1)
    assert midpoint["peak_unavailability"] == pytest.approx(-math.expm1(-x / 2) / mfdt - 1)
    lienhardt = point("lienhardt", 1, x, intervals=3)
    assert lienhardt["error"].abs().max() < 1e-6 and lienhardt["safe"].all()


def test_lienhardts_second_interval_by_hand():
    """Without demands, Eq. 5 mixes two hazards where the truth mixes two survival chances."""
    new, old = 0.5**2, 1 - 0.5**2
    first = -math.expm1(-new)
    row = point("lienhardt", 2, 0.5, intervals=2, demand_rate=1e-9).loc["findings"]
    assert row["exact"] == pytest.approx(first + first**2 - (1 - first) * math.expm1(-old))
    assert row["approximate"] == pytest.approx(first - math.expm1(-first * new - (1 - first) * old))


@pytest.mark.parametrize("shape", [2, 3, 4])
def test_short_intervals_leave_an_error_in_mfdt(shape):
    for name, share in (("vaurio", 1 / 6), ("midpoint", -1 / 12)):
        row = point(name, shape, 1e-4, intervals=50).loc["unavailability"]
        assert row["error"] == pytest.approx(share * shape / 50, rel=0.02)
        assert row["safe"] == (share > 0)


@pytest.mark.parametrize("name", ["vaurio", "midpoint"])
@pytest.mark.parametrize(("shape", "ratio"), [(3, 0.2), (4, 0.05), (2, 0.5)])
def test_extra_cost_against_brute_force(name, shape, ratio):
    row = point(name, shape, ratio).loc["cost_rate"]
    span, price = 10 * ratio, row["inspection_cost"]

    def cost(count, method):
        step = span / count
        starts = step * np.arange(count)

        def failed(t):
            return -np.expm1(starts**shape - (starts + t) ** shape).sum()

        if method == "vaurio":
            return price * count + (0.017 + step / 2) * span**shape
        dead = (
            step * failed(step / 2) if method == "midpoint" else integrate.quad(failed, 0, step)[0]
        )
        return price * count + 0.017 * failed(step) + dead

    followed, best = (min(range(1, 40), key=lambda k: cost(k, m)) for m in (name, "exact"))
    assert row["approximate_best_ratio"] == pytest.approx(span / followed)
    assert row["exact_best_ratio"] == pytest.approx(span / best)
    assert row["extra_cost"] == pytest.approx(cost(followed, "exact") / cost(best, "exact") - 1)


def test_the_papers_examples_in_units_of_the_scale():
    row = point("vaurio", 3, 0.05, intervals=40, inspection_cost=0.003).loc["cost_rate"]
    assert row["approximate_best_ratio"] == pytest.approx(2 / 52)
    assert row["exact_best_ratio"] == pytest.approx(2 / 43)
    costs = {"inspection_cost": 0.03, "repair_cost": 0.045}
    row = point("vaurio", 3, 1 / 46, intervals=46, age=6, **costs).loc["cost_rate"]
    discard = 2
    assert row["approximate"] + discard == pytest.approx(10.475, abs=1e-3)
    assert row["exact"] + discard == pytest.approx(5.974, abs=1e-3)
    assert row["extra_cost"] == pytest.approx((5.974 - discard) / (3.066 - discard) - 1, rel=1e-3)


def test_an_optimum_beyond_the_search_is_missing():
    table = point("vaurio", 2, 0.1, inspection_cost=1e-9)
    assert table["extra_cost"].isna().all() and table["error"].notna().all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("vario", {}, "did you mean vaurio"),
        (None, {}, "name"),
        ("vaurio", {"shapes": []}, "shapes: must not be empty"),
        ("vaurio", {"shapes": "3"}, "shapes: must be a number"),
        ("vaurio", {"ratios": [0]}, "ratios: must be from"),
        ("vaurio", {"ratios": [math.nan]}, "ratios"),
        ("vaurio", {"ratios": np.linspace(0.1, 1, 2000)}, "limit is 10,000"),
        ("vaurio", {"intervals": 1}, "intervals"),
        ("vaurio", {"inspection_cost": 0}, "inspection_cost"),
        ("midpoint", {"repair_cost": -1}, "repair_cost"),
        ("midpoint", {"age": 1e20}, "age: must be from 0 to 100"),
        ("midpoint", {"demand_rate": 1}, "demand_rate: has no part"),
        ("lienhardt", {"age": 1}, "age: has no part"),
        ("lienhardt", {"shapes": [20], "ratios": [10]}, "no exact value at shape 20"),
    ],
)
def test_bad_input(name, options, message):
    with pytest.raises(InputError, match=message):
        approximation_map(name, **options)
