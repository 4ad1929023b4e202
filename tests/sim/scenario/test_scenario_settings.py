import re

import pytest

from sim.errors import InputError
from sim.scenario import Scenario, Weibull, parse_setting

LIFE = {"law": "weibull", "scale": 1000, "shape": 2}
RATE = {"law": "exponential", "rate": 0.001}
ONE = Scenario(
    horizon=1000,
    failure={**LIFE, "name": "scale"},
    demand=RATE,
    inspection={"interval": 100, "first": 50},
    restoration={"interval": 500},
)
TWO = Scenario(
    horizon=1000,
    failure=[{**RATE, "name": "Seal no. 1"}, LIFE],
    inspection=[{"name": "full", "interval": 500}, {"phases": [{"interval": 50}]}],
)


@pytest.mark.parametrize(
    ("settings", "key", "expected"),
    [
        ({"Inspection.INTERVAL": 450}, "inspection", {"interval": 450, "first": 50}),
        ({"inspection.times": [1, 2]}, "inspection", {"times": [1, 2]}),
        ({"inspection.first": None}, "inspection.first", 100),
        ({"inspection": None}, "inspection", []),
        ({"inspection.2.interval": 7}, "inspection.2", {"interval": 7}),
        ({"inspection.repair.q": 0.5, "inspection.repair.kijima": 1}, "inspection.repair.q", 0.5),
        (
            {"inspection.jitter.law": "fixed", "inspection.jitter.value": 2},
            "inspection.jitter.value",
            2,
        ),
        ({"restoration.age": 300}, "restoration", {"age": 300}),
        ({"demand.mean": 50}, "demand", {"law": "exponential", "mean": 50}),
        ({"demand.mean": 50}, "demand.rate", 0.02),
        ({"demand": None}, "demand", None),
        ({"demand.law": Weibull(scale=1000, shape=2)}, "demand", LIFE),
        ({"demand": Weibull(scale=1000, shape=2), "demand.shape": 3}, "demand.shape", 3),
        ({"failure.law": "gamma"}, "failure.shape", 2),
        ({"failure.mean": 9, "failure.law": "Exponential"}, "failure.mean", 9),
        ({"failure.scale": 5}, "failure.scale", 5),
        ({"failure.scale.shape": 5}, "failure.shape", 5),
        ({"voting.channels": 2.0}, "voting", {"channels": 2}),
        ({"control.recurs": None}, "control", None),
        ({}, "inspection.repair", "minimal"),
        ({}, "costs.repair", 0),
    ],
)
def test_settings_on_single_tables(settings, key, expected):
    before = ONE.to_dict()
    assert ONE.with_settings(settings).get(key) == expected
    assert ONE.to_dict() == before


def test_settings_reach_lists_by_name_and_position():
    changed = TWO.with_settings(
        {
            "failure.seal no. 1.rate": 5,
            "failure.mode 2.shape": 6,
            "inspection.2.phases.1.interval": 7,
            "inspection.full": None,
        }
    )
    assert (changed.failure[0].law.rate, changed.failure[1].law.shape) == (5, 6)
    assert changed.get("inspection") == {"phases": [{"interval": 7}]}


def test_a_kijima_repair_stays_one_at_its_neutral_value():
    neutral = ONE.with_settings({"inspection.repair": {"kijima": 2, "q": 1}})
    assert neutral.with_settings({"inspection.repair.q": 0.5}).inspection[0].repair.q == 0.5


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        (TWO, {"inspection.interval": 1}, "use inspection.full.interval or inspection.2.interval"),
        (TWO, {"inspection.ful.interval": 1}, "did you mean full?"),
        (TWO, {"inspection.4.interval": 1}, "position from 1 to 3"),
        (ONE, {"inspection.repair.q": 0.5}, "needs kijima = 1 or 2"),
        (ONE, {"inspection.repair.kijima": 1}, "inspection.repair.q: missing"),
        (ONE, {"inspection.intervall": 1}, "did you mean interval?"),
        (ONE, {"inspection.firts": None}, "did you mean first?"),
        (ONE, {"demnd.rate": None}, "did you mean demand?"),
        (ONE, {"demand.rate": 1, "demand.mean": 2}, "cannot go with rate"),
        (ONE, {"demand.rate": 1, "demand.law": "gamma"}, "demand.rate: is not a key of this law"),
        (ONE, {"horizon.days": 1}, "horizon: must be a number"),
        (ONE, {"inspection..interval": 1}, "is not a key"),
    ],
)
def test_bad_settings(scenario, settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        scenario.with_settings(settings)


@pytest.mark.parametrize("key", ["control.rate", "fleet.sise", "horizon.x", "inspection.2.skip"])
def test_reading_a_key_that_is_not_there(key):
    with pytest.raises(InputError, match=key):
        ONE.get(key)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("k=450", 450),
        ("k = 1e-3", 0.001),
        ("k=.5", 0.5),
        ("k=1000/46", 1000 / 46),
        ("k=1/0", "1/0"),
        ("k=10_000", 10_000),
        ("k=False", False),
        ("k=perfect", "perfect"),
        ("k=None", None),
        ('k="none"', "none"),
        ("k=[1, 2.5]", [1, 2.5]),
        ("k=[seal, mode 2]", ["seal", "mode 2"]),
        ("k={law=fixed,value=1e3}", {"law": "fixed", "value": 1000}),
        ("name=2024 # a=b", "2024 # a=b"),
    ],
)
def test_parsing_a_setting(text, value):
    assert parse_setting(text) == (text.partition("=")[0].strip(), value)


@pytest.mark.parametrize("text", ["horizon", "=5", "horizon=", "k=[1, 2"])
def test_a_malformed_setting(text):
    with pytest.raises(InputError):
        parse_setting(text)
