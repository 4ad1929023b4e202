"""Quantities in scenarios, against conversions done by hand."""

import json
import math
import pickle

import pytest

from sim import InputError, Scenario, loads
from sim.mechanisms.describing import assumptions
from sim.scenario import Weibull, parse_setting
from sim.scenario.checks.cautions import cautions
from sim.scenario.editing.kinds import kind_of

VALVE = Scenario(
    horizon="20 years",
    usage={"FH": "3000 per year"},
    failure={"law": "exponential", "rate": "2000 FIT"},
    inspection={"interval": "600 FH or 4 months"},
)


@pytest.mark.parametrize(
    ("settings", "key", "hours"),
    [
        (["inspection.first=3 weeks"], "inspection.first", 504),
        (["inspection.times=[3 months, 1 year]"], "inspection.times", [2190, 8760]),
        (["inspection.phases=[{interval=6 MO}]"], "inspection.phases.1.interval", 4380),
        (["inspection.jitter={law=uniform, low=0, high=2 days}"], "inspection.jitter.high", 48),
        (["inspection.duration=90 min"], "inspection.duration", 1.5),
        (["inspection.detection=95 %"], "inspection.detection", 0.95),
        (["inspection.repair={kijima=1, q=40%}"], "inspection.repair.q", 0.4),
        (["fleet.size=2", "fleet.initial_age=[0, 2 years]"], "fleet.initial_age", [0, 17520]),
        (["failure.mtbf=5 years"], "failure.rate", 1 / 43800),
        (["failure={law=lognormal, median=2 days, sigma=1}"], "failure.mu", math.log(48)),
        (["demand={law=piecewise, times=[0], rates=[2.4/day]}"], "demand.rates", [0.1]),
        (["restoration.age=3000 FH"], "restoration.age", 8760),
        (["costs.downtime=480 per day"], "costs.downtime", 20),
        (["costs.discount_rate=5 %/year"], "costs.discount_rate", math.log(1.05) / 8760),
        (
            ["failure={law=scipy, distribution=expon, parameters={scale=1 year}}"],
            "failure.parameters.scale",
            8760,
        ),
        ([], "inspection.interval", 1752),
        (["usage.FH=2000 per year"], "inspection.interval", 2628),
        (["usage.fh=1000 per year"], "inspection.interval", 2920),
        (["time_unit=years"], "inspection.interval", 0.2),
        (["time_unit=FH"], "failure.rate", 2e-6 * 8760 / 3000),
    ],
)
def test_a_quantity_is_converted_and_kept_whole(settings, key, hours):
    scenario = VALVE.with_settings(dict(map(parse_setting, settings)))
    assert scenario.get(key) == pytest.approx(hours, rel=1e-14)
    assert (kind_of(key) is None) == (key == "failure.mu")
    saved = json.loads(json.dumps(scenario.to_dict()))
    for again in Scenario(**saved), loads(scenario.to_toml()), pickle.loads(pickle.dumps(scenario)):
        assert again == scenario
        assert again.with_settings({"time_unit": "days"}).get("horizon") == 7300


def test_json_has_numbers_and_an_edited_number_counts():
    saved = VALVE.to_dict()
    assert (type(saved["horizon"]), saved["horizon"]) == (float, 175_200)
    assert Scenario(**saved | {"horizon": 100}).end == 100
    assert Scenario(**saved | {"time_unit": "years"}).end == 20
    assert VALVE.get("usage.fh") == "3000 per year"
    assert "1752 h (600 FH or 4 months)" in " ".join(assumptions(VALVE))


def test_a_law_made_apart_is_read_in_the_unit_of_its_scenario():
    law = Weibull(scale="2 years", shape=3)
    for failure in law, {"law": law}, [law]:
        assert Scenario(time_unit="months", horizon=60, failure=failure).get("failure.scale") == 24
    assert law.stretched(2)["scale"] == 35_040


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("horizon=6 m", "horizon: .*minutes or months"),
        ("failure.rate=5 years", "failure.rate: must be a rate"),
        ("inspection.interval=900 FC", r'inspection.interval: .*FC = "\.\.\. per year"'),
        ("usage=none", "inspection.interval: .*without the usage"),
        ("usage.FH=3000", "usage.fh: must say how many"),
        ("time_unit=missions", "horizon: .*cannot be converted to missions"),
        ("inspection.detection=120 %", "inspection.detection: must be from 0 to 1"),
        ("inspection.times=[3, 6, 12 months]", 'inspection.times: 3 has no unit.*"3 months"'),
        ("failure={law=lognormal, mu=9 h, sigma=1}", "failure.mu: .*median"),
        ("costs.discount_rate=5 %", "costs.discount_rate: .*5 %/year"),
        ("costs.repair=5 per hour", "costs.repair: must be a number"),
        ("horizon=1e60 years", "horizon: is too large"),
    ],
)
def test_a_doubtful_quantity_is_refused_by_key(setting, message):
    with pytest.raises(InputError, match=f"^{message}"):
        VALVE.with_settings(dict([parse_setting(setting)]))


@pytest.mark.parametrize("value", ["4 years", "1%", "2e-6/h", "[1, 2 years]", "10,000 FH"])
def test_no_advice_drops_a_unit(value):
    with pytest.raises(InputError, match="its unit in quotes"):
        loads(f"horizon = {value}\n")


@pytest.mark.parametrize(
    ("time_unit", "horizon", "interval", "rate", "mixed"),
    [
        ("h", 20, 4, 2e-6, True),
        ("h", "20 years", 4, "2000 FIT", True),
        ("h", "long-run", 12, 2e-6, True),
        ("years", "20 years", "4 years", 2e-6, True),
        ("h", "20 years", "1 year", 0.02, True),
        ("h", 175_200, 35_040, 2e-6, False),
        ("years", 20, 4, 0.0175, False),
        ("h", 43_800, 24, 1e-5, False),
        ("h", "20 h", "4 h", "1 FIT", False),
        ("h", "20 years", "1 day", 1e-9, False),
    ],
)
def test_numbers_that_look_like_mixed_units_get_a_caution(
    time_unit, horizon, interval, rate, mixed
):
    keys = {"failure": {"law": "exponential", "rate": rate}, "inspection": {"interval": interval}}
    found = cautions(Scenario(time_unit=time_unit, horizon=horizon, **keys))
    assert ["the units may be mixed" in text for text in found] == ([True] if mixed else [])


def test_a_yearly_discount_rate_read_per_hour_gets_a_caution():
    (text,) = cautions(VALVE.with_settings({"costs.discount_rate": 0.05}))
    assert "5 %/year" in text
