import re

import pytest

import sim
from sim import Estimate
from sim.running.limits import Limit
from sim.studies.core import sentences
from sim.studies.core.ranges import parse_vary
from sim.studies.core.space import Space
from sim.studies.optimize.remarks import round_settings

T = "inspection.interval"
VALVE = sim.Scenario(
    horizon="long-run",
    failure={"law": "exponential", "mean": 400_000},
    inspection={"interval": 500},
    costs={"inspection": 10, "dead_time": 1},
)
QUICK = {"replications": 2000, "seed": 1}


def said_interval(study):
    return float(re.match(r"Inspect every ([\d,.]+) h", study.answer)[1].replace(",", ""))


def test_a_free_interval_is_rounded_down_and_its_table_keeps_it_exact():
    study = sim.optimize(VALVE, {T: "1001:9000"}, **QUICK)
    exact = study.best.settings[T]
    assert said_interval(study) == exact // 10 * 10
    space = Space(VALVE, parse_vary(VALVE, {T: "1001:9000"}))
    assert round_settings(space, (2577.0,), ()) == {T: 2570}
    assert re.search(rf"{T} +{exact:g}\b", repr(study))
    assert re.search(r"\(about [\d.]+ months\)\. That costs .* per hour\.", study.answer)


@pytest.mark.parametrize(
    ("settings", "vary", "limit"),
    [
        ({}, "101:9000", "unavailability<=0.003"),
        ({"horizon": 10_000}, "1001:4000", None),  # just past a drop of the sawtooth
        ({}, [2577, 90_000], None),
    ],
)
def test_an_interval_is_exact_where_rounding_could_change_the_answer(settings, vary, limit):
    study = sim.optimize(VALVE.with_settings(settings), {T: vary}, limit=limit, **QUICK)
    assert study.best.settings[T] % 10 and said_interval(study) == study.best.settings[T]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (2580, "h", "2,580 h (about 3.5 months)"),
        (2580, "FH", "2,580 FH"),  # flight hours are no calendar time
        (730, "Days", "730 Days (2 years)"),
        (20, "h", "20 h"),
        (10_000 / 19, "FH", "10000/19 FH (about 526.316)"),
    ],
)
def test_a_time_in_words(value, unit, text):
    assert sentences.time(value, unit, calendar=True) == text


def test_a_risk_that_meets_its_limit_never_reads_as_over_it():
    risk = {"unavailability": Estimate(0.04, 0.005, 0.03, 0.05012)}
    for value, said in (
        (0.06, "at most 0.051"),
        (0.0502, "at most 0.0502"),
        (0.045, "0.040 ± 0.011"),
    ):
        text = sentences.risks([Limit("unavailability", value)], risk, "h")
        assert text == f"the unavailability is {said} (limit {value})"


def test_a_comparison_of_settings_names_them_as_policies():
    study = sim.compare(VALVE, VALVE.with_settings({T: 100}), **QUICK)
    assert re.match(
        r"Inspecting every 100 h costs .* per hour \(.* %\) more than inspecting every 500 h\.",
        study.answer,
    )
    assert study.differences[0].verdict == "dearer" and "dearer" not in repr(study)
