"""`compare` with limits and uncertain inputs, against the exact unavailability of a tested unit."""

import math

import pytest
from scipy import integrate, optimize, stats

import sim

RATES = stats.uniform(1e-4, 9e-4)


def unit(interval):
    return sim.Scenario(
        horizon=1000,
        failure={"law": "exponential", "rate": 5e-4},
        inspection={"interval": interval},
        costs={"inspection": 1, "dead_time": 0.4},
    )


def down(rate, interval):
    return 1 + math.expm1(-rate * interval) / (rate * interval)


def dearer_by(rate):
    return 1 / 200 - 1 / 100 + 0.4 * (down(rate, 200) - down(rate, 100))


CASES = {"often": unit(100), "seldom": unit(200)}


def test_each_scenario_is_held_against_the_limit():
    study = sim.compare(CASES, limit="pfd<=0.03", replications=20_000, seed=1)
    assert (study.status, study.ok) == ({"often": "met", "seldom": "broken"}, False)
    assert study.answer.startswith("The limit of 0.03 on the unavailability is met by often; bro")
    assert sim.compare(CASES, limit="pfd<=0.1", replications=2000, seed=1).ok


def test_uncertain_inputs_give_means_and_chances():
    study = sim.compare(
        CASES, inputs={"failure.rate": RATES}, draws=60, limit="pfd<=0.06", seed=1,
        replications=5000,
    )  # fmt: skip
    (gap,) = study.differences
    mean = integrate.quad(lambda share: dearer_by(RATES.ppf(share)), 0, 1)[0]
    assert gap["cost_rate"].low < mean < gap["cost_rate"].high
    cheaper = RATES.cdf(optimize.brentq(dearer_by, 1e-4, 1e-3))
    assert gap.chance_lower.low < cheaper < gap.chance_lower.high < 0.5
    holds = RATES.cdf(optimize.brentq(lambda rate: down(rate, 200) - 0.06, 1e-4, 1e-3))
    assert study.chances["seldom"].low < holds < study.chances["seldom"].high
    assert study.status == {"often": "met", "seldom": "broken"}


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (
            {"inputs": {"inspection.interval": stats.uniform(50, 9)}},
            "in which the scenarios differ",
        ),
        ({"draws": 20}, "draws: has no effect"),
        ({"limit": "pfd<=0.1", "probability": 0.5}, "probability: has no effect"),
        ({"limit": "failed_demands<=1"}, r"needs a \[demand\]"),
    ],
)
def test_refusals(asked, message):
    with pytest.raises(sim.InputError, match=message):
        sim.compare(CASES, **asked)
