import math

import numpy as np
import pytest

import dormant
from dormant import examples
from sim import Estimate
from sim.mechanisms.describing import assumptions
from sim.presenting.numbers import format_estimate
from sim.presenting.parts import Table
from sim.presenting.text import TextRenderer
from sim.presenting.words import unit_of


@pytest.mark.parametrize(
    ("mean", "low", "high", "text"),
    [
        (0.18600, 0.18576, 0.18624, "0.18600 ± 0.00024"),
        (8.324e-10, 8.242e-10, 8.406e-10, "8.324e-10 ± 8.2e-12"),
        (0.05040001, 0.0504, 0.05040002, "0.0504000 ± 0.0000001"),
        (1 - 4e-9, 1 - 5e-9, 1 - 3e-9, "0.9999999960 ± 0.0000000010"),
        (-1e-6, -2.6e-4, 2.6e-4, "0.00000 ± 0.00027"),
        (1.0e-4, 5e-5, 2e-4, "0.000100 [0.000050, 0.000200]"),
        (0, 0, 3.69e-5, "< 3.7e-05"),
        (1, 0.999963, 1, "> 0.999963"),
        (200, 200, 200, "200"),
        (3, 0, math.inf, "3 [0, inf]"),
        (math.nan, math.nan, math.nan, ""),
    ],
)
def test_an_estimate_in_one_cell(mean, low, high, text):
    assert format_estimate(Estimate(mean, 0, low, high)) == text


@pytest.mark.parametrize(
    ("mean", "low", "high", "text"),
    [
        (0.18598, 0.18574, 0.18622, "0.1860 ± 0.0003"),
        (4.526, 4.5125, 4.5395, "4.526 ± 0.014"),
        (2.4, 0.3, 4.5, "2.4 ± 2.1"),  # 2 ± 3 would reach across 0
        (0, 0, 3.69e-5, "less than 3.7e-05"),
        (0.225, 0.21, 0.256, "0.225 (0.210 to 0.256)"),
    ],
)
def test_an_estimate_in_a_sentence(mean, low, high, text):
    assert format_estimate(Estimate(mean, 0, low, high), "sentence") == text


@pytest.mark.parametrize("style", ["table", "sentence"])
def test_what_is_shown_never_narrows_an_interval(style):
    random = np.random.default_rng(1)
    for mean, share in zip(
        10 ** random.uniform(-12, 12, 2000), 10 ** random.uniform(-9, 0, 2000), strict=True
    ):
        low, high = mean * (1 - 0.9 * share), mean * (1 + share)
        middle, half = map(float, format_estimate(Estimate(mean, 0, low, high), style).split(" ± "))
        assert middle - half <= low + 1e-6 * half and high - 1e-6 * half <= middle + half


def test_a_wide_table_is_split_and_loses_no_number():
    rows = [
        [f"the task in row {k}", *(f"{k}.{j}00000 ± 0.00001" for j in range(4))] for k in range(3)
    ]
    text = TextRenderer(50).table(Table(title="T", header=["", *"abcd"], rows=rows, words=[0]))
    assert max(map(len, text.splitlines())) <= 50
    assert all(text.count(cell) == 1 for row in rows for cell in row[1:])


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        *(("template", f"costs.{key}", 7) for key in ("campaign", "dead_time", "downtime")),
        *(("template", f"inspection.{key}", 0.25) for key in ("detection", "skip", "false_alarm")),
        *(("template", f"inspection.{key}", 0.25) for key in ("induces_failure", "duration")),
        ("template", "inspection.first", 70),
        ("template", "inspection.jitter", {"law": "uniform", "low": 0, "high": 9}),
        ("template", "inspection.times", [70, 90]),
        ("template", "inspection.phases", [{"until": 90, "interval": 30}, {"interval": 70}]),
        ("template", "inspection.repair", {"kijima": 1, "q": 0.3}),
        ("template", "costs.discount_rate", 1e-5),
        ("template", "clock", "calendar"),
        ("template", "fleet.frailty", 0.5),
        ("template", "fleet.initial_age", 70),
        ("template", "failure.ages_while_failed", False),
        ("template", "restoration.age", 7000),
        ("rare-pair", "voting.stagger", True),
        ("rare-pair", "voting.common_cause", 0.1),
        ("control-repaired", "control.repair_delay", 70),
        ("control-hidden", "control.acceleration", 7),
        ("crews-and-spares", "resources.spares", 7),
        ("shutdown-valve", "inspection.partial.finds", ["leak"]),
    ],
)
def test_a_setting_shows_in_the_assumptions(name, key, value):
    assert assumptions(examples.load(name, {key: value})) != assumptions(examples.load(name))


@pytest.mark.parametrize(
    ("time_unit", "one"),
    [("days", "day"), ("cycles", "cycle"), ("h", "h"), ("s", "s"), ("ms", "ms")],
)
def test_a_rate_is_per_one_unit_of_time(time_unit, one):
    assert unit_of("cost_rate", time_unit) == f"per {one}, whole fleet"
    assert unit_of("cost_rate", time_unit, fleet=False) == f"per {one}"


@pytest.mark.parametrize("size", [1, 3])
def test_studies_speak_of_a_fleet_only_where_there_is_one(size):
    scenario = examples.load("ageing", {"fleet.size": size})
    other = scenario.with_settings({"inspection.interval": 200})
    quick = {"replications": 50, "seed": 1}
    for study in (
        dormant.sweep(scenario, {"inspection.interval": [100, 200]}, **quick),
        dormant.compare([scenario, other], **quick),
        dormant.check(scenario, **quick),
    ):
        assert ("whole fleet" in repr(study)) == (size > 1)
        assert size > 1 or "fleet total" not in repr(study)
    assert "whole fleet" in repr(dormant.sweep(scenario, {"fleet.size": [1, 2]}, **quick))
