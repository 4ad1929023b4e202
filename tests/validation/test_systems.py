"""Formulas for systems, and for the keys that safety functions need."""

import json
import math

import pytest

import sim
import validation
from analytic import iec61508
from validation.catalogue.matching import CATALOGUE

EXACT, SUMMED, PRODUCT = "Independent components", "IEC 61508-6, summed", "Product of averages"


def exponential(rate, **keys):
    return {"law": "exponential", "rate": rate, **keys}


def hidden(rate, interval=1000, **tables):
    return {"failure": exponential(rate), "inspection": {"interval": interval}, **tables}


def system(works, components, **keys):
    keys = {"horizon": 4000} | keys
    return sim.Scenario(system={"works": works}, component=components, **keys)


def loop(**keys):
    voted = {"channels": 3, "needed": 2, "common_cause": 0.05}
    parts = {"sensors": hidden(1e-6, 500, voting=voted), "logic": hidden(1e-9, 2000)}
    parts |= {"valve_a": hidden(2e-5), "valve_b": hidden(2e-5)}
    return system("sensors and logic and (valve_a or valve_b)", parts, **keys)


def group(architecture, rate, mttr=8, coverage=0.9):
    needed, channels = map(int, architecture.split("oo"))
    voting = {"channels": channels, "needed": needed}
    betas = {"common_cause": 0.1, "common_cause_detected": 0.05} if channels > 1 else {}
    return sim.Scenario(
        horizon=87_600,
        clock="calendar",
        failure=exponential(rate, diagnostic_coverage=coverage, repair_duration=mttr),
        inspection={"interval": 8760, "repair_duration": 8},
        voting=voting | betas,
    )


def values(scenario, metric="unavailability", **options):
    table = validation.formulas(scenario, **options).table
    return dict(table[table["metric"] == metric][["formula", "value"]].to_numpy())


def reasons(scenario):
    return validation.formulas(scenario).not_applicable.groupby("formula")["reason"].sum()


def test_scrams_pressure_protection_benchmark():
    repair = {"hidden": False, "repair_duration": exponential(0.1)}
    parts = {"sensors": hidden(7e-7, 720, voting={"channels": 3, "needed": 2})}
    parts |= {"common": hidden(3.5e-8, 720), "logic": {"failure": exponential(1e-6, **repair)}}
    parts |= {f"solenoid_{k}": hidden(4.1e-6, 2160) for k in (1, 2)}
    parts |= {f"valve_{k}": hidden(2.6e-6, 1440) for k in (1, 2)}
    scenario = system(" and ".join(parts), parts, horizon=8760, clock="calendar")
    assert values(scenario)[EXACT] == pytest.approx(0.012366, abs=5e-7)
    at_the_end = values(scenario, "unavailability at 8760", at=[8760])
    assert at_the_end == {EXACT: pytest.approx(0.0016209, abs=5e-8)}
    by_hand = (7e-7 * 720) ** 2 + 3.5e-8 * 360 + 1e-5 + 4.1e-6 * 2160 + 2.6e-6 * 1440
    assert values(scenario)[SUMMED] == pytest.approx(by_hand)


@pytest.mark.parametrize("horizon", [4000, "long-run"])
def test_the_hand_methods_beside_the_exact_answer(horizon):
    scenario = loop(horizon=horizon)
    found = values(scenario)
    assert set(found) == {EXACT, SUMMED, PRODUCT}
    rest = (0.95e-6 * 500) ** 2 + 0.05e-6 * 250 + 1e-9 * 1000
    assert found[SUMMED] == pytest.approx(rest + 0.02**2 / 3)
    valve = 1 + math.expm1(-0.02) / 0.02
    assert found[PRODUCT] == pytest.approx(rest + valve**2, rel=1e-4)
    both = 2 * valve - 1 - math.expm1(-0.04) / 0.04
    assert found[EXACT] == pytest.approx(rest + both, rel=1e-4)
    frequency = values(scenario, "failure_frequency")
    assert frequency[SUMMED] == pytest.approx(frequency[EXACT], rel=0.02)


def test_check_calls_the_product_of_averages_unsafe():
    study = validation.check(loop(), replications=100_000, seed=1)
    rows = study.table.set_index(["formula", "metric"]).sort_index()
    product = rows.loc[PRODUCT, "unavailability"]
    assert (product.verdict, product.side) == ("outside tolerance", "unsafe")
    for metric in "unavailability", "failure_frequency", "share of valve_a":
        assert rows.loc[EXACT, metric].verdict == "agrees"
    assert study.ok and PRODUCT in study.answer and "share of valve_a" in repr(study)
    json.dumps(study.to_dict(), allow_nan=False)


def test_sweep_has_a_systems_formulas():
    vary = {"component.valve_b.inspection.interval": [1000, 2000]}
    table = validation.sweep(loop(), vary, replications=200, seed=1).table
    assert table[f"unavailability: {EXACT}"][0] == values(loop())[EXACT]
    assert list(table[f"unavailability: {SUMMED}"].isna()) == [False, True]  # unlike valves
    assert not any("share of" in column for column in table)


def test_the_sum_takes_channels_of_several_parts_but_no_repeated_name():
    parts = {"a": hidden(1e-6), "b": hidden(2e-6), "c": hidden(3e-6)}
    assert values(system("(a and b) or c", parts))[SUMMED] == pytest.approx(3e-3**2 / 3)
    repeated = system("(a or b) and (a or c)", parts)
    assert "as a does" in reasons(repeated)[SUMMED]
    assert values(repeated)[EXACT] == pytest.approx(5e-6 / 3, rel=5e-3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fleet.frailty": 0.5}, "fleet.frailty = 0.5"),
        ({"demand": exponential(1e-4)}, "demands that reveal"),
        ({"component.logic.inspection.skip": 0.1}, "component.logic.inspection.skip = 0.1"),
        ({"clock": "calendar", "resources.crews": 1}, "resources.crews = 1"),
    ],
)
def test_what_no_formula_for_a_system_models(settings, words):
    scenario = loop().with_settings(
        {"clock": "calendar"} | settings | {"component.logic.inspection.repair_duration": 8}
    )
    assert not values(scenario) and words in reasons(scenario)[EXACT]


@pytest.mark.parametrize(
    ("settings", "in_the_standard"),
    [
        ({"inspection.coverage": 0.9}, True),
        ({"failure.diagnostic_coverage": 0.5}, True),
        ({"failure.common_cause": 0.2}, True),
        ({"failure.diagnostic_coverage": 0.5, "voting.common_cause_detected": 0.2}, True),
        ({"failure.on_demand": 0.01}, False),
        ({"clock": "calendar", "inspection.duration": 4, "inspection.offline": False}, False),
        ({"clock": "calendar", "inspection.duration": 4, "voting.in_turn": True}, False),
    ],
)
def test_only_formulas_that_model_a_key_claim_it(settings, in_the_standard):
    pair = sim.Scenario(horizon=4000, **hidden(1e-5), voting={"channels": 2})
    found = validation.formulas(pair.with_settings(settings))
    assert set(found.table["formula"]) == {EXACT} | ({"IEC 61508-6"} if in_the_standard else set())
    assert {*found.table["formula"], *found.not_applicable["formula"]} == {
        x.name for x in CATALOGUE
    }


def test_the_standards_coverage_waits_for_a_full_test_a_restoration_or_the_horizon():
    partial, full = {"interval": 100, "coverage": 0.6}, {"interval": 1000}
    for keys in (
        {"horizon": 4000, "inspection": [partial, full]},
        {"horizon": "long-run", "inspection": partial, "restoration": full},
        {"horizon": 1000, "inspection": partial},
    ):
        found = values(sim.Scenario(failure=exponential(1e-7), **keys))
        assert found["IEC 61508-6"] == pytest.approx(1e-7 * (0.6 * 50 + 0.4 * 500))
        assert found[EXACT] == pytest.approx(found["IEC 61508-6"], rel=1e-4)


def test_a_fixed_repair_of_a_diagnosed_failure_is_not_called_exact():
    scenario = group("1oo2", 1e-6)
    assert set(values(scenario)) == {"IEC 61508-6", "Markov model"}
    assert "failure.repair_duration has an exponential law" in reasons(scenario)[EXACT]
    assert "shuts the plant down" in reasons(scenario)["IEC 61508-6"]
    random = group("1oo2", 1e-6, exponential(1 / 8))
    assert values(random)[EXACT] == values(scenario)["Markov model"]
    figures = {"detected_rate": 9e-7, "detected_common_cause": 0.05, "restoration_time": 8}
    by_hand = iec61508.pfd_avg("1oo2", 1e-7, 8760, common_cause=0.1, repair_time=8, **figures)
    assert values(scenario)["IEC 61508-6"] == pytest.approx(by_hand)


@pytest.mark.parametrize(
    "architecture",
    ["1oo1", "1oo2", *(pytest.param(x, marks=pytest.mark.thorough) for x in ("2oo3", "1oo3"))],
)
@pytest.mark.slow
def test_the_standards_main_case_is_within_a_few_per_cent_of_simulation(architecture):
    study = validation.check(group(architecture, 2.5e-6), tolerance=0.03, precision=0.008, seed=1)
    rows = study.table.set_index(["formula", "metric"]).sort_index()
    assert rows.loc["IEC 61508-6", "unavailability"].verdict == "within tolerance"


def test_shares_are_left_out_for_mixed_ages():
    worn = {"failure": {"law": "weibull", "scale": 1e4, "shape": 2}}
    parts, fleet = {"a": worn, "b": hidden(1e-5)}, {"size": 2, "initial_age": [0, 9000]}
    metrics = set(validation.formulas(system("a and b", parts, fleet=fleet)).table["metric"])
    assert "unavailability of a" in metrics and "share of a" not in metrics
