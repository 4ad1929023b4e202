"""Quantities in the arguments of studies."""

import math

import pandas as pd
import pytest

import sim
from sim import InputError
from sim.running.limits import Limit, parse_limits
from sim.running.packages import parse_packages
from sim.studies.core.ranges import parse_vary
from sim.studies.uncertainty.inputs import draw_inputs

VALVE = sim.Scenario(
    horizon="20 years",
    usage={"FH": "3000 per year"},
    failure={"law": "exponential", "rate": "2000 FIT"},
    demand={"law": "exponential", "mean": "10 years", "reveals": False},
    inspection={"interval": "4 years"},
    costs={"inspection": 100},
)


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        ("inspection.interval=3 months,600 FH,5000", (2190, 1752, 5000)),
        ("inspection.interval=6 months:1.5 years:6 months", (4380, 8760, 13140)),
        ({"restoration.interval": ["1 year", "2 years"]}, (8760, 17520)),
        ("failure.rate=100 FIT,2e-6/h", (1e-7, 2e-6)),
        ("inspection.detection=90%:100%:5%", (0.9, 0.95, 1)),
    ],
)
def test_varied_values_are_converted(vary, values):
    assert parse_vary(VALVE, vary)[0].grid() == values


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("inspection.interval=3,6,12 months", "3 has no unit"),
        ("inspection.interval=1:12 months", "1 has no unit"),
        ("inspection.interval=3:12:3 months", "3 has no unit"),
        ("inspection.interval=5 FIT,6 FIT", "must be a time"),
        (["usage.FH=1000 per year,2000 per year", "horizon=600 FH,900 FH"], "cannot vary"),
    ],
)
def test_doubtful_varied_values_are_refused(vary, message):
    with pytest.raises(InputError, match=message):
        parse_vary(VALVE, vary)


def test_limits_and_packages_are_converted():
    given = "PFD<=0.1 %, failed_demand_rate<=0.876 per year, cost_rate<=48/day, sil>=2"
    assert [x.value for x in parse_limits(given, VALVE)] == [0.001, 1e-4, 2, 0.01]
    assert Limit.parse(str(Limit.parse("SIL 3"))) == Limit("unavailability", 0.001, sil=3)
    assert Limit.parse("first_failure_time>=2 years", VALVE).value == 17520
    assert parse_packages("C=24 MO,A=600 FH or 4 months", VALVE.units) == {"A": 1752, "C": 17520}
    for text in "sil<=2", "sil>=5", "unavailability<=5 h", "cost_rate<=5 per year":
        with pytest.raises(InputError, match=r"^limit: "):
            Limit.parse(text)


def test_uncertain_inputs_are_drawn_in_the_unit_of_their_key():
    laws = [
        "failure.rate={law=uniform, low=100 FIT, high=300 FIT}",
        "demand.mean={law=normal, mean=10 years, sd=1 month}",
        "inspection.detection={law=uniform, low=80 %, high=100 %}",
        pd.DataFrame({"inspection.interval (years)": [2, "6 months"] * 50}),
    ]
    means = draw_inputs(VALVE, laws, None, 1).mean().tolist()
    assert means == pytest.approx([10950, 2e-7, 87600, 0.9], rel=2e-3)
    with pytest.raises(InputError, match="must be a rate"):
        draw_inputs(VALVE, "failure.rate={law=uniform, low=1 h, high=2 h}", None, 1)


def test_a_sil_is_met_by_the_longest_interval_in_its_band():
    """λT / 2 is 0.0088 at one year and 0.0175 at two."""
    packages = "H=6 months,Y=1 year,Y2=2 years"
    study = sim.optimize(VALVE, limit="sil>=2", packages=packages, replications=20_000, seed=1)
    assert study.best.settings == {"inspection.interval": 8760}
    assert "8,760 h (1 year)" in study.answer
    assert "SIL 2" in study.answer


def test_a_sil_is_refused_where_any_draw_has_high_demand():
    inputs = pd.DataFrame({"demand.mean": ["10 years"] * 9 + ["1 week"]})
    with pytest.raises(InputError, match="at most one demand a year"):
        sim.propagate(VALVE, inputs, limit="sil>=2", replications=10, seed=1)


def test_no_sil_is_given_for_numbers_that_look_like_mixed_units():
    mixed = VALVE.with_settings({"horizon": 20, "inspection.interval": 4, "voting.channels": 2})
    assert sim.simulate(mixed, 100, seed=1).sil is None
    with pytest.raises(InputError, match="units may be mixed"):
        sim.stress(mixed, limit="sil>=4", replications=100, seed=1)


def test_times_in_arguments_and_a_saved_result(tmp_path):
    result = sim.simulate(VALVE, 20_000, at=["3 years"], confidence="99.9 %", seed=1)
    (row,) = result.at.itertuples()
    assert row.time == 26_280
    assert row.reliability_low < math.exp(-2e-6 * 26_280) < row.reliability_high
    result.save(tmp_path / "result.json")
    saved = sim.Result.load(tmp_path / "result.json")
    assert saved == result
    assert saved.scenario.with_settings({"time_unit": "years"}).end == 20
    question = {"age": "8 years", "by": "2 years", "intervals": "1 year", "limit": "pfd<=5%"}
    study = sim.postpone(VALVE, **question, replications=500, seed=1)
    assert (study.age, study.best.interval, study.best.postponement) == (70_080, 8760, 17_520)
