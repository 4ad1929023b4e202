import itertools
import json
import pickle

import pytest

from sim.errors import InputError
from sim.mechanisms.describing import assumptions
from sim.presenting.words import in_words
from sim.scenario import Gate, Scenario, loads, parse_setting
from sim.scenario.checks.cautions import cautions
from sim.scenario.editing.kinds import kind_of

RATE = {"law": "exponential", "rate": 1e-5}
WEAR = {"law": "weibull", "scale": 9000, "shape": 2}
PART, EVIDENT = {"failure": RATE}, {"failure": {**RATE, "hidden": False}}
EVERY = {"interval": 100}
LOOP = loads("""
horizon = "10 years"
clock = "calendar"
system = {works = "SENSORS and logic and (valve or XV-2)"}
demand = {law = "exponential", mean = "5 years", repair_duration = "1 day"}
restoration = {interval = "5 years"}
costs = {inspection = 10, campaign = 3, dead_time = "48 per day"}
inspection = [
    {name = "partial", interval = "1 month", finds = ["stuck"], coverage = "60 %"},
    {name = "proof", interval = "1 year", repair_duration = "8 h", detection = 0.9},
]
[component.Sensors]
failure = {law = "exponential", rate = "700 FIT", diagnostic_coverage = 0.9, repair_duration = 8}
voting = {channels = 3, needed = 2, common_cause = "5 %", common_cause_detected = "2 %"}
[component.logic]
failure = {law = "exponential", rate = 1e-6, hidden = false}
restoration = []
[component.valve]
failure = [{name = "Stuck", law = "exponential", rate = 2e-6}, {law = "exponential", rate = 1e-6}]
costs = {repair = 7}
[component.XV-2]
failure = {law = "weibull", scale = "20 years", shape = 2}
inspection = []
""")


def system(works="a and b", parts=None, **keys):
    keys = {"horizon": 1000, "component": parts or {"a": PART, "b": PART}, **keys}
    return Scenario(**{"system": {"works": works}, **keys})


def unit(**keys):
    return Scenario(**{"horizon": 1000, "failure": RATE, **keys})


def faults(make, *args, **keys):
    with pytest.raises(InputError) as caught:
        make(*args, **keys)
    return str(caught.value).splitlines()


@pytest.mark.parametrize(
    ("works", "truth"),
    [
        ("a or b AND c", lambda a, b, c: a or (b and c)),
        ("(A or b)\nand ((c))", lambda a, b, c: (a or b) and c),
        ("2 of (a, b, c)", lambda a, b, c: a + b + c >= 2),
        ("2 of(a and b, c, 1 of (a, c))or b", lambda a, b, c: (a and b) + c + (a or c) >= 2 or b),
    ],
)
def test_the_structure_has_the_truth_table_of_its_text(works, truth):
    gate = system(works, dict.fromkeys("abc", PART)).structure
    for state in itertools.product([False, True], repeat=3):
        assert gate.works(set(itertools.compress("abc", state))) == truth(*state)


def test_a_scenario_without_a_system_is_a_system_of_one():
    alone = unit()
    assert alone.components["unit"] is alone and alone.structure == Gate(1, ("unit",))
    assert alone.key_of("unit", "failure.rate") == "failure.rate"
    assert system("a", {"a": PART}).structure == Gate(1, ("a",))


@pytest.mark.parametrize(
    ("works", "start"),
    [
        ("", "1: expected a component"),
        ("a and", "6: expected a component"),
        ("a & b", '3: expected "and", "or" or the end, but found "&"'),
        ("(a or b", '8: expected "and", "or" or ")", but found the end'),
        ("a and not b", "7: expected a component"),
        ("3 of (a, b)", "1: this vote needs a number from 1 to 2"),
        ("a or 0 of (b)", "6: this vote needs"),
        ("2 (a, b)", '3: expected "of"'),
        ("a and b and zz", '13: no component is called "zz"'),
        ("__import__('os')", "11: expected"),
        ("(" * 33 + "a or b" + ")" * 33, "33: brackets are nested over 32"),
        ("a or " * 2000 + "b", "10001: has over 2,000 names"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_expression_is_refused_with_its_place(works, start):
    (line,) = faults(system, works)
    assert line.startswith(f"system.works: at character {start}")


def test_the_limits_on_an_expression_are_inclusive():
    assert system("1 of (a and " * 32 + "b" + ")" * 32).structure.works({"a", "b"})
    assert len(system("a or " * 1999 + "b").structure.inputs) == 2000


def own(**tables):
    return {"parts": {"a": PART | tables, "b": PART}}


REFUSED = [
    ({"works": "a"}, "component.b: is not in system.works"),
    ({"system": None}, "system: missing"),
    ({"failure": {"rate": 1}}, "failure: belongs to a component"),
    ({"voting": {"channels": 2}}, "voting: belongs to a component"),
    ({"component": [PART]}, "component: must be tables with names"),
    ({"parts": {"a": PART, "A": PART}}, "component.A: is given twice"),
    ({"parts": {"a.b": PART}}, 'component: "a.b" cannot be a name'),
    ({"parts": {"a": 3}}, "component.a: must be one table"),
    ({"parts": {f"c{k}": PART for k in range(201)}}, "component: has 201 components"),
    (own(failure=None), "component.a.failure: missing"),
    (own(inspection={"interval": 0}), "component.a.inspection.interval: must be above 0"),
    (own(restoration={"age": 0}), "component.a.restoration.age: must be above 0"),
    (own(inspection={**EVERY, "finds": "x"}), "component.a.inspection.finds: unknown mode"),
    (own(demand=RATE), "component.a.demand: belongs to the whole"),
    (own(costs={"campaign": 0}), "component.a.costs.campaign: belongs to the whole"),
    ({"inspection": {**EVERY, "finds": "x"}}, 'inspection.finds: "x" is hidden in no component'),
    ({"inspection": {**EVERY, "offline": False}}, "inspection.offline: has no effect"),
    ({"inspection": {"interval": 1.5e-3}}, "inspection.interval: gives 1,333,332 planned dates"),
    ({"resources": {"crews": 1}}, "resources: needs clock"),
    (
        {"inspection": {**EVERY, "coverage": 0.5}, "parts": {"a": EVIDENT, "b": EVIDENT}},
        "inspection.coverage: has no effect",
    ),
    (
        {"inspection": EVERY, "parts": dict.fromkeys("ab", PART | {"inspection": []})},
        "inspection: serves no component",
    ),
    (
        {"costs": {"repair": 1}, "parts": dict.fromkeys("ab", PART | {"costs": {}})},
        "costs.repair: has no effect",
    ),
    (
        {
            "inspection": [{**EVERY, "finds": "x"}, EVERY],
            "restoration": {"after_inspections": 2},
            **own(failure={**RATE, "name": "x"}),
        },
        "restoration.after_inspections: counts the first [[inspection]], which looks for nothing",
    ),
    ({"horizon": "long-run", **own(inspection=EVERY)}, "horizon: for component b, there is no"),
    ({"horizon": "cycle", **own(restoration=EVERY)}, 'horizon: for component b, "cycle" needs'),
    (
        {"horizon": "cycle", "restoration": {"age": 50}, **own(restoration=EVERY)},
        'horizon: "cycle" needs one time for all, but a is restored at 100 and b at 50',
    ),
]


@pytest.mark.parametrize(("keys", "start"), REFUSED, ids=[start for _, start in REFUSED])
def test_a_fault_of_a_system_gets_one_line(keys, start):
    (line,) = faults(system, **keys)
    assert line.startswith(start)


def test_the_faults_of_all_components_come_at_once():
    parts = {"a": {"failure": [RATE, {**RATE, "rate": -1}]}, "b": PART | {"voting": {"needed": 2}}}
    keys = [line.partition(":")[0] for line in faults(system, "a b", parts)]
    assert keys == ["system.works", "component.a.failure.2.rate", "component.b.voting.needed"]


def test_a_system_survives_saving():
    for copy in (
        Scenario(**LOOP.to_dict()),
        loads(json.dumps(LOOP.to_dict())),
        loads(LOOP.to_toml()),
        pickle.loads(pickle.dumps(LOOP)),
        LOOP.with_settings({}),
    ):
        assert copy == LOOP and hash(copy) == hash(LOOP)
        assert copy.to_dict() == LOOP.to_dict() and copy.components == LOOP.components
    assert LOOP.to_dict()["stated"]["component.Sensors.failure.rate"]["text"] == "700 FIT"
    assert LOOP.with_settings({"component.logic.restoration": None}) != LOOP
    in_years = LOOP.with_settings({"time_unit": "year"})
    assert in_years.get("component.sensors.failure.rate") == pytest.approx(700e-9 * 8760)
    assert in_years.get("component.logic.inspection.interval") == 1


def test_each_component_is_a_valid_scenario_with_what_it_inherits():
    sensors, logic, valve, other = views = LOOP.components.values()
    assert LOOP.failure == () and LOOP.components["logic"] is logic
    assert LOOP.structure == Gate(3, ("Sensors", "logic", Gate(1, ("valve", "XV-2"))))
    assert all(loads(view.to_toml()) == view for view in views)
    assert [len(view.inspection) for view in views] == [1, 1, 2, 0]
    assert valve.inspection[0].finds == ("Stuck",)
    assert (logic.restoration, other.restoration.interval) == (None, 43800)
    assert (sensors.costs.inspection, valve.costs.inspection, valve.costs.dead_time) == (10, 0, 2)
    assert LOOP.ages and LOOP.work_runs_over and LOOP.end == 87600
    assert {key: time for key, time in LOOP.durations.items() if time} == {
        "demand.repair_duration": 24,
        "inspection.2.repair_duration": 8,
        "component.Sensors.failure.repair_duration": 8,
    }
    assert system(horizon="cycle", restoration={"age": 100}, **own(restoration=EVERY)).end == 100


@pytest.mark.parametrize(
    ("name", "key", "whole"),
    [
        ("sensors", "failure.rate", "component.Sensors.failure.rate"),
        ("Sensors", "inspection.1.interval", "inspection.2.interval"),
        ("valve", "inspection.partial.interval", "inspection.partial.interval"),
        ("XV-2", "inspection.interval", "component.XV-2.inspection.interval"),
        ("valve", "restoration.interval", "restoration.interval"),
        ("logic", "restoration.interval", "component.logic.restoration.interval"),
        ("valve", "costs.repair", "component.valve.costs.repair"),
        ("valve", "costs.campaign", "costs.campaign"),
        ("logic", "demand.mean", "demand.mean"),
    ],
)
def test_the_key_that_sets_a_value_for_a_component(name, key, whole):
    assert LOOP.key_of(name, key) == whole
    views = {k.lower(): x for k, x in LOOP.with_settings({whole: 77}).components.items()}
    assert views[name.lower()].get(key) == 77


def test_a_setting_copies_an_inherited_table():
    key, value = parse_setting("Component.VALVE.inspection.partial.interval=2 months")
    changed = LOOP.with_settings({key: value, "component.logic.costs.repair": 5})
    assert (LOOP.get(key), changed.get(key), kind_of(key)) == (730, 1460, "time")
    assert changed.get("component.valve.inspection.partial.coverage") == 0.6
    assert changed.get("component.logic.costs") == {"inspection": 10, "repair": 5}
    assert changed.components["Sensors"] == LOOP.components["Sensors"]
    assert kind_of("component.rate.failure.seal.rate") == "rate"


def test_a_shared_table_goes_when_settings_leave_it_no_use():
    served = ["sensors", "valve", "logic"]
    for count in 1, 2, 3:
        keys = [f"component.{name}.inspection.proof.interval" for name in served[:count]]
        changed = LOOP.with_settings(dict.fromkeys(keys, 500))
        assert [changed.get(key) for key in keys] == [500] * count
        assert len(changed.inspection) == 3 - count
    late = dict.fromkeys(keys, 500) | {"inspection.proof.interval": 9}
    assert faults(LOOP.with_settings, late)[0].startswith("inspection: serves no component")
    slip = {"inspection.partial.finds": ["stuk"], keys[0]: 500}
    assert "did you mean stuck?" in faults(LOOP.with_settings, slip)[0]


def test_components_are_added_removed_and_not_misspelt():
    changes = {"component.b": None, "component.New.failure": WEAR, "system.works": "a or new"}
    assert list(system().with_settings(changes).components) == ["a", "New"]
    assert "did you mean logic?" in faults(LOOP.with_settings, {"component.logik.voting": {}})[0]
    assert "did you mean logic?" in faults(LOOP.get, "component.logik.voting")[0]
    assert "set it to []" in faults(LOOP.with_settings, {"component.valve.inspection": None})[0]
    assert "belongs to a component" in faults(LOOP.with_settings, {"failure.rate": 1})[0]


def test_shares_are_nested_and_start_with_one_of_each_mode():
    seal = {**RATE, "diagnostic_coverage": 0.5, "on_demand": 0.01, "common_cause": 0.2}
    shares = unit(
        failure=[seal, EVIDENT["failure"], {**RATE, "rate": 0, "on_demand": 0.1}],
        inspection=[{**EVERY, "coverage": 0.9}, {**EVERY, "coverage": 0.6}],
        voting={"channels": 2, "common_cause": 0.1, "common_cause_detected": 0},
    ).shares
    assert [
        (x.mode, x.kind, round(x.fraction, 12), x.chance, x.common_cause, x.finders, x.hidden)
        for x in shares
    ] == [
        (0, "hidden", 0.3, 0, 0.2, (0, 1), True),
        (1, "evident", 1, 0, 0.1, (), False),
        (2, "on demand", 0, 0.1, 0.1, (0, 1), True),
        (0, "hidden", 0.15, 0, 0.2, (0,), True),
        (0, "hidden", 0.05, 0, 0.2, (), True),
        (0, "diagnosed", 0.5, 0, 0, (), False),
        (0, "on demand", 0, 0.01, 0.2, (0, 1), True),
    ]
    assert [x.fraction for x in unit(failure=[RATE, {**RATE, "rate": 0}]).shares] == [1, 1]


PAIR, LONG = {"channels": 2}, {"horizon": "long-run"}
NEW_KEYS = [
    ({"failure": {**EVIDENT["failure"], "on_demand": 0.1}}, "failure.on_demand: has no effect"),
    ({"failure": {**EVIDENT["failure"], "diagnostic_coverage": 1}}, "failure.diagnostic_coverage"),
    ({"failure": {**RATE, "common_cause": 0.1}}, "failure.common_cause: has no effect"),
    ({"failure": {**RATE, "common_cause": 2}}, "failure.common_cause: must be from 0 to 1"),
    (
        {"failure": {**RATE, "common_cause": 0}, "voting": {**PAIR, "common_cause": 0.1}},
        "voting.common_cause: has no effect",
    ),
    ({"voting": {**PAIR, "common_cause_detected": 0.1}}, "voting.common_cause_detected: has no"),
    ({"voting": {"in_turn": True}}, "voting.in_turn: has no effect with one channel"),
    ({"voting": {**PAIR, "in_turn": True}}, "voting.in_turn: has no effect on the operating"),
    ({"voting": {**PAIR, "in_turn": True, "stagger": True}}, "voting.in_turn: cannot go with"),
    ({"voting": {**PAIR, "in_turn": True}, "clock": "calendar"}, "voting.in_turn: has no effect w"),
    ({"inspection": {**EVERY, "offline": False}, "clock": "calendar"}, "inspection.offline: has"),
    (
        {"failure": [RATE] * 7, "inspection": [{**EVERY, "coverage": k / 7} for k in range(1, 7)]},
        "failure: coverages split the modes into 49 hazard parts",
    ),
    ({**LONG, "inspection": {**EVERY, "coverage": 0.9}}, "that no inspection covers is never"),
    ({**LONG, "failure": {**RATE, "rate": 0, "on_demand": 0.1}}, "is never found"),
    ({**LONG, "failure": {**WEAR, "diagnostic_coverage": 0.5}}, "is never found"),
    ({**LONG, "failure": {**WEAR, "diagnostic_coverage": 1, "repair": "minimal"}}, "set failure.r"),
]


@pytest.mark.parametrize(("keys", "text"), NEW_KEYS, ids=[text for _, text in NEW_KEYS])
def test_a_fault_in_a_key_of_a_safety_function(keys, text):
    (line,) = faults(unit, **keys)
    assert text in line


def test_diagnostics_can_give_a_long_run():
    assert unit(**LONG, failure={**WEAR, "diagnostic_coverage": 0.5}, inspection=EVERY).ages
    assert unit(**LONG, failure={**WEAR, "diagnostic_coverage": 1}).repairs_can_renew


def test_cautions_look_at_every_component():
    assert cautions(LOOP) == []
    rare = {"failure": {**RATE, "rate": 1e-12}}
    assert cautions(system(inspection={"interval": 48}, **own(**rare)).with_settings(
        {"component.b.failure.rate": 1e-3}
    )) == []  # fmt: skip
    (text,) = cautions(system(**own(inspection={"interval": 6})))
    assert "component.a.inspection.interval is 6 h" in text
    (text,) = cautions(system(inspection={**EVERY, "duration": 2}, **own(costs={"downtime": 1})))
    assert text.startswith("inspection.duration has no effect on the operating clock")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("system.works", "sensors and logic and valve and xv-2"),
        ("component.sensors.failure.diagnostic_coverage", 0.5),
        ("component.sensors.failure.repair_duration", 5),
        ("component.sensors.failure.on_demand", 0.01),
        ("component.sensors.voting.common_cause_detected", 0),
        ("component.sensors.voting.in_turn", True),
        ("component.valve.costs.repair", 9),
        ("component.valve.restoration", []),
        ("inspection.partial.coverage", 0.5),
        ("inspection.proof.offline", False),
        ("costs.inspection", 9),
    ],
)
def test_a_setting_shows_in_the_assumptions_of_a_system(key, value):
    loop = LOOP.with_settings({"inspection.proof.duration": 2})
    assert assumptions(loop.with_settings({key: value})) != assumptions(loop)


def test_the_largest_system_in_few_words():
    parts = {f"c{k}": {"failure": {**RATE, "rate": 1e-6 * (k + 1)}} for k in range(200)}
    large = system(" and ".join(parts), parts, inspection=EVERY)
    assert len(" ".join(assumptions(large))) < 4000
    assert in_words("component.XV-2.failure.mean") == "mean life of XV-2"
