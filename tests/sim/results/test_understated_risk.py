"""No band, and no limit met, where the horizon or the clock leaves out part of the risk."""

import math
import re

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis.strategies import one_of

import sim
from sim.results.whole_intervals import allowance, why_too_short, why_uneven
from tests import strategies

YEAR = 8760
SHORT = sim.Scenario(
    horizon="1 year",
    failure={"law": "exponential", "rate": "200 FIT"},
    inspection={"interval": "5 years"},
)
REPAIRED = sim.Scenario(
    horizon="10 years",
    failure={
        "law": "exponential",
        "rate": "1e-5 per h",
        "diagnostic_coverage": "99 %",
        "repair_duration": "72 h",
    },
    inspection={"interval": "1 year", "repair_duration": "72 h"},
    voting={"channels": 1},
)
# Its PFDavg is 0.0107 over whole intervals, and 0.0093 over these 1.2.
UNEVEN = SHORT.with_settings({"horizon": "6 years", "failure.rate": "490 FIT"})
PARTIAL = {"interval": "1 year", "coverage": 0.6}
QUICK = {"replications": 400_000, "seed": 1, "rare_events": False}


def following(scenario, message):
    return scenario.with_settings(dict(re.findall(r'set (\w+) = "(.+?)"', message)))


@pytest.mark.parametrize(
    ("scenario", "exact", "band"),
    [
        (SHORT, 200e-9 * 5 * YEAR / 2, 2),
        (REPAIRED, 1e-7 * YEAR / 2 + 1e-5 * 72, 2),
        (REPAIRED.with_settings({"costs.downtime": 1}), 1e-7 * YEAR / 2 + 1e-5 * 72, 2),
        (UNEVEN, 0.010655, 1),
        (
            SHORT.with_settings({"inspection": [PARTIAL, {"interval": "5 years"}]}),
            200e-9 * (0.6 + 0.4 * 5) * YEAR / 2,
            2,
        ),
        (
            SHORT.with_settings({"inspection": PARTIAL, "restoration.after_inspections": 5}),
            200e-9 * (0.6 + 0.4 * 5) * YEAR / 2,
            2,
        ),
    ],
)
def test_the_band_is_withheld_and_the_advice_gives_the_right_one(scenario, exact, band):
    result = sim.simulate(scenario, **QUICK)
    saved = result.to_dict()["safety"]
    assert result.sil is None and saved["sil"] is None
    assert saved["no_band"] in result.presentation().answer
    assert not re.search(r"SIL \d|PFDavg", repr(result))
    assert "sil_low_demand" not in set(result.presentation().data()["metric"])
    right = sim.simulate(following(scenario, saved["no_band"]), **QUICK)
    assert abs(right["unavailability"].mean - exact) < 4 * right["unavailability"].stderr
    assert right.sil["band"] == band


@pytest.mark.parametrize("limit", ["sil>=3", "pfd<=0.001", "pfh<=1e-4", "peak_unavailability<=0.1"])
@pytest.mark.parametrize("scenario", [SHORT, REPAIRED])
def test_every_study_refuses_the_limit(scenario, limit):
    rates = {"failure.rate": {"law": "uniform", "low": 1e-7, "high": 2e-7}}
    studies = [
        lambda: sim.simulate(scenario, limit=limit),
        lambda: sim.compare(scenario, scenario, limit=limit),
        lambda: sim.stress(scenario, limit=limit),
        lambda: sim.propagate(scenario, rates, limit=limit),
        lambda: sim.optimize(scenario, {"inspection.interval": "2 years,3 years"}, limit=limit),
    ]
    for study in studies:
        with pytest.raises(sim.InputError, match=r"cannot be judged.*set (horizon|clock)"):
            study()


def test_a_limit_that_only_an_unfinished_interval_meets_is_not_met(tmp_path):
    result = sim.simulate(UNEVEN, limit="sil>=2", **QUICK)
    assert result["unavailability"].high < 0.01 and result.verdict == "undecided"
    result.save(tmp_path / "result.json")
    reason = sim.Result.load(tmp_path / "result.json").limits[0].reason
    assert sim.simulate(following(UNEVEN, reason), limit="sil>=2", **QUICK).verdict == "broken"
    compared = sim.compare(UNEVEN, UNEVEN, limit="sil>=2", **QUICK)
    assert set(compared.status.values()) == {"undecided"} and reason in compared.warnings[0]
    with pytest.raises(sim.InputError, match="partway"):
        sim.stress(UNEVEN, limit="sil>=2", **QUICK)
    rates = {"failure.rate": {"law": "uniform", "low": 489e-9, "high": 491e-9}}
    drawn = sim.propagate(UNEVEN, rates, limit="sil>=2", draws=10, **QUICK)
    assert drawn.chance.mean == 0 and reason in drawn.warnings[-1]


def test_what_an_unfinished_interval_cannot_change_is_given():
    result = sim.simulate(SHORT.with_settings({"horizon": "6 years"}), limit="sil>=2", **QUICK)
    assert (result.verdict, result.sil["band"]) == ("met", 2)
    ends = SHORT.with_settings({"restoration.interval": "1 year"})
    assert sim.simulate(ends, **QUICK).sil["band"] == 3


def test_the_allowance_covers_the_exact_ratio():
    assert allowance(UNEVEN) == pytest.approx(1.2 / (1 + 0.2**2), rel=0.005)
    assert 1.2 / (1 + 0.2**3) < allowance(UNEVEN.with_settings({"voting.channels": 2})) < 1.4
    assert allowance(UNEVEN.with_settings({"horizon": "15 years"})) == 1
    # With a hazard of t², interval k is down in proportion to k + 1/3.
    wears = {"law": "weibull", "scale": "300 years", "shape": 2}
    keys = {"failure": wears, "inspection.interval": "1 year", "restoration.interval": "5 years"}
    exact = (2 + 1 / 3) / (10 / 6 + 1 / 3)
    assert allowance(UNEVEN.with_settings(keys)) == pytest.approx(exact, rel=0.005)


def test_each_component_counts_by_its_own_interval_and_weight():
    loop = sim.Scenario(
        horizon="6 years",
        system={"works": "valve and logic"},
        component={
            name: {"failure": {"law": "exponential", "rate": rate}, "inspection": {"interval": gap}}
            for name, rate, gap in [("valve", "900 FIT", "2 years"), ("logic", "40 FIT", "5 years")]
        },
    )
    assert allowance(loop) == pytest.approx(2000 / (1800 + 200 * 1.04 / 1.2), rel=0.001)
    short = loop.with_settings({"horizon": "4 years"})
    with pytest.raises(sim.InputError, match=r'of logic.*set horizon = "10 years"'):
        sim.simulate(short, limit="sil>=2")


def test_a_programme_does_not_meet_a_limit_by_its_horizon():
    rows = {"lambda (FIT)": 490, "sil": 2, "horizon": ["6 years", "2 years"], "interval": "5 years"}
    table = sim.programme(pd.DataFrame(rows), "Y=1 year,F=5 years", **QUICK).table
    assert (table["package"][0], table["current_status"][0]) == ("Y", "undecided")
    assert 'set horizon = "10 years"' in table["note"][0]
    assert table["status"][1] == "bad row" and 'set horizon = "5 years"' in table["note"][1]


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(one_of(strategies.scenarios(), strategies.safety_scenarios(), strategies.system_scenarios()))
@pytest.mark.slow
def test_any_scenario_has_an_allowance_and_advice_that_settles_it(scenario):
    assert 1 <= allowance(scenario) < math.inf
    if allowance(scenario) > 1 or why_too_short(scenario):
        advised = following(scenario, why_uneven(scenario))
        assert advised == scenario or (allowance(advised) == 1 and not why_too_short(advised))
