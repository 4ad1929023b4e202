import json
import pickle

import numpy as np
import pytest

from sim.errors import InputError
from sim.scenario import Inspection, Scenario, Weibull, load, loads

LIFE = {"law": "weibull", "scale": 1000, "shape": 2}
EVIDENT = {**LIFE, "hidden": False}
RATE = {"law": "exponential", "rate": 1e-3}
CONTROL = {**RATE, "acceleration": 2}
EVERY = {"interval": 100}
MODES = [{**LIFE, "name": "Seal"}, {**EVIDENT, "name": "motor"}, RATE]


def make(**keys):
    return Scenario(**{"horizon": 1000, "failure": LIFE, **keys})


def test_every_kind_of_value_survives_saving():
    scenario = make(
        name='Pump "A"\\\n\x7f\x1b é 😀',
        clock="calendar",
        fleet={"size": 2, "initial_age": [0, 1e-7], "frailty": 0.5},
        failure=MODES,
        demand={"law": "piecewise", "times": [5, 10], "rates": [1, 0], "period": 1e22},
        inspection=[
            {"phases": [{"until": 500, "interval": 100}, {"interval": 50}], "finds": "seal"},
            {"times": [1, 2.5], "repair": {"kijima": 2, "q": 1}},
            {**EVERY, "jitter": {"law": "uniform", "low": 0, "high": 5}},
        ],
        control={
            **RATE,
            "acceleration": {"model": "inverse_power", "exponent": 2, "normal": 1, "failed": 3},
        },
        resources={"spares": 0, "lead_time": RATE},
    )
    for copy in (
        Scenario(**scenario.to_dict()),
        loads(json.dumps(scenario.to_dict(), allow_nan=False)),
        loads(scenario.to_toml()),
        pickle.loads(pickle.dumps(scenario)),
    ):
        assert copy == scenario
        assert hash(copy) == hash(scenario)
        assert copy.to_dict() == scenario.to_dict()


def test_only_keys_that_were_set_are_saved():
    assert make(inspection=[EVERY], demand=None).to_dict() == {
        "format": 1,
        "horizon": 1000,
        "failure": LIFE,
        "inspection": EVERY,
    }
    assert "inspection" not in make(inspection=[]).to_dict()


def test_a_scenario_cannot_be_changed():
    with pytest.raises(ValueError, match="frozen"):
        make().fleet.size = 3


def test_python_values_are_accepted():
    scenario = make(
        horizon=np.float32(8),
        failure=Weibull(scale=np.int64(1000), shape=2),
        fleet={"size": 3.0, "initial_age": np.arange(3)},
        inspection={"times": np.array([1.0, 2.0])},
        voting={"stagger": np.False_},
    )
    assert json.loads(json.dumps(scenario.to_dict()))["fleet"] == {
        "size": 3,
        "initial_age": [0, 1, 2],
    }
    assert type(scenario.fleet.size) is int
    assert scenario.failure == make(failure={**LIFE, "law": "power_law"}).failure


def test_a_piecewise_rate_is_zero_before_its_first_time():
    law = make(failure={"law": "piecewise", "times": [5], "rates": [2]}).failure[0].law
    assert (law.times, law.rates) == ((0, 5), (0, 2))


def test_what_each_inspection_finds():
    scenario = make(
        failure=MODES,
        control={**CONTROL, "inspected": True},
        inspection=[EVERY, {**EVERY, "finds": ["MODE 3", "seal"]}, {**EVERY, "finds": ["Control"]}],
    )
    assert scenario.mode_names == ("Seal", "motor", "mode 3")
    assert scenario.inspection[1].finds == ("mode 3", "Seal")
    assert [scenario.found_by(table) for table in scenario.inspection] == [(0, 2), (0, 2), ()]
    assert [scenario.sees_control(table) for table in scenario.inspection] == [True, False, True]


@pytest.mark.parametrize(
    ("plan", "until", "dates"),
    [
        ({"interval": 0.1}, 0.3, [0.1, 0.2, 3 * 0.1, 0.4]),
        ({"interval": 0.1, "first": 0.1}, 0.65, [k * 0.1 for k in range(1, 8)]),
        ({"interval": 100, "first": 30}, 230, [30, 130, 230, 330]),
        ({"interval": 100}, 50, [100]),
        ({"times": [1, 5, 9, 12]}, 5, [1, 5, 9]),
        ({"times": [1, 5]}, 9, [1, 5]),
        ({"phases": [{"until": 10, "interval": 4}, {"interval": 1}]}, 12, [4, 8, 11, 12, 13]),
        ({"phases": [{"until": 10, "interval": 4}, {"interval": 1}]}, 9, [4, 8, 11]),
        ({"phases": [{"until": 0.3, "interval": 0.1}]}, 9, [0.1, 0.2, 3 * 0.1]),
        ({"phases": [{"until": 1e40, "interval": 1}, {"interval": 1}]}, 2, [1, 2, 3]),
    ],
)
def test_planned_dates(plan, until, dates):
    inspection = Inspection(**plan)
    assert inspection.dates(until).tolist() == dates
    assert [inspection.date(k + 1) for k in range(len(dates))] == dates


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        ({"restoration": {"interval": 700}}, 700),
        (
            {
                "restoration": {"age": 700},
                "clock": "calendar",
                "inspection": {**EVERY, "duration": 1},
            },
            700,
        ),
        ({"restoration": {"after_inspections": 3}, "inspection": {**EVERY, "first": 10}}, 210),
        ({"restoration": {"age": 700}, "fleet": {"size": 2, "initial_age": [50, 50]}}, 650),
    ],
)
def test_the_length_of_a_cycle(keys, end):
    assert make(horizon="Cycle", **keys).end == end


def test_acceleration_models():
    def factor(**table):
        return make(control={**RATE, "acceleration": table}).control.factor

    # 0.7 eV / 8.617333e-5 eV/K × (1/328.15 K − 1/398.15 K) = 4.35216, whose exponential is 77.645.
    energy = {"model": "arrhenius", "activation_energy": 0.7}
    assert factor(**energy, normal_celsius=55, failed_kelvin=398.15) == pytest.approx(77.645, 1e-4)
    assert factor(model="inverse_power", exponent=3, normal=10, failed=20) == pytest.approx(8)


def test_defaults_and_idle_prices_are_never_contradictions():
    scenario = make(
        failure={**LIFE, "repair": "perfect", "repair_duration": 0},
        demand={**RATE, "reveals": False, "repair": {"kijima": 1, "q": 1}},
        control={**CONTROL, "recurs": True, "inspected": False},
        voting={"common_cause": 0, "stagger": False},
        costs={"restoration": 5},
    )
    assert scenario.demand.repair.minimal


def test_the_limit_on_dates_is_inclusive():
    assert make(inspection={"interval": 1e-3}).inspection[0].count(1000) == 1_000_000


BY_AGE = {"horizon": "cycle", "restoration": {"age": 500}}
REFUSED = [
    ({"horizon": None}, "horizon: missing"),
    ({"horizon": 0}, "horizon: must be above 0"),
    ({"horizon": "1000"}, "horizon: must be a time"),
    ({"horizon": True}, "horizon: must be a number, not true"),
    ({"horizon": float("nan")}, "horizon: must be a finite"),
    ({"horizon": 10**400}, "horizon: is too large"),
    ({"horizon": 1e-60}, "horizon: is too close to 0"),
    ({"format": 2, "novelty": 1}, "format: is 2, but"),
    ({"interval": 5}, "interval: unknown key here; it belongs under [inspection]"),
    ({"inspections": EVERY}, "inspections: unknown key; did you mean inspection?"),
    ({"Horizon": 5}, "horizon: is given twice"),
    ({"name": 7}, "name: must be text"),
    ({"fleet": {1: 2}}, "fleet.1: unknown key"),
    ({"fleet": 5}, "fleet: must be one table"),
    ({"fleet": {"size": 2.5}}, "fleet.size: must be a whole number"),
    ({"fleet": {"size": 1_000_001}}, "fleet.size: must be a whole number"),
    ({"fleet": {"initial_age": [1, 2]}}, "fleet.initial_age: lists 2 ages"),
    ({"fleet": {"size": 2, "initial_age": [1, -2]}}, "fleet.initial_age.2: must be 0 or more"),
    ({"fleet": {"initial_age": 5}, "failure": {"law": "fixed", "value": 5}}, "fleet.initial_age"),
    ({"failure": []}, "failure: has 0 tables"),
    ({"failure": [LIFE] * 9}, "failure: has 9 tables"),
    ({"failure": "weibull"}, "failure: must be one table"),
    ({"failure": {"rate": 1}}, "failure.law: missing"),
    ({"failure": {**LIFE, "law": "weibul"}}, 'failure.law: unknown law "weibul"; did you mean w'),
    ({"failure": {**LIFE, "rate": 1}}, "failure.rate: is not a key of this law"),
    ({"failure": {"law": "gamma", "scale": 1, "shap": 1}}, "failure.shap: unknown key; did you"),
    ({"failure": [LIFE, {**LIFE, "shape": -1}]}, "failure.2.shape: must be above 0"),
    ({"failure": {**RATE, "mean": 5}}, "failure.mean: cannot go with rate"),
    ({"failure": {"law": "fixed", "value": 0}}, "failure.value: must be above 0"),
    ({"failure": {"law": "uniform", "low": 2, "high": 2}}, "failure.high: must be above low"),
    ({"failure": {"law": "lognormal", "mu": 5000, "sigma": 1}}, "failure.mu: must be the mean of"),
    ({"failure": {"law": "piecewise", "times": [0, 1], "rates": [1]}}, "failure.rates: needs"),
    ({"failure": {"law": "piecewise", "times": [3], "rates": [1], "period": 3}}, "failure.period"),
    ({"failure": {**LIFE, "hidden": 1}}, "failure.hidden: must be true or false"),
    ({"failure": {**LIFE, "repair": "minimal"}}, "failure.repair: has no effect"),
    ({"failure": {**EVIDENT, "ages_while_failed": False}}, "failure.ages_while_failed: has no"),
    ({"failure": [{**LIFE, "name": "a"}, {**LIFE, "name": "A"}]}, "failure.2.name"),
    ({"demand": {"law": "fixed", "value": 5}}, "demand.law: cannot be fixed"),
    ({"demand": {**RATE, "reveals": False, "repair": "perfect"}}, "demand.repair: has no effect"),
    ({"failure": EVIDENT, "demand": {**RATE, "repair_duration": 1}}, "demand.repair_duration"),
    ({"inspection": {"intervall": 5}}, "inspection.intervall: unknown key; did you mean interval?"),
    ({"inspection": {}}, "inspection.interval: missing; give interval, times or phases"),
    ({"inspection": {"interval": 1e-12}}, "inspection.interval: gives 1e+15 planned dates"),
    ({"inspection": {"interval": 1e-8, "first": 1000}}, "inspection.interval: gives dates within"),
    ({"inspection": {"times": [5], "first": 1}}, "inspection.first: has no effect"),
    ({"inspection": {"times": [5, 3]}}, "inspection.times: must increase"),
    ({"inspection": {"times": [5, "6"]}}, "inspection.times.2: must be a number"),
    ({"inspection": {"phases": [EVERY, EVERY]}}, "inspection.phases.1.until: missing"),
    ({"inspection": {**EVERY, "detection": 90}}, "inspection.detection: must be from 0 to 1"),
    ({"inspection": {**EVERY, "repair": "perfekt"}}, "inspection.repair: unknown repair"),
    ({"inspection": {**EVERY, "repair": {"q": 0.5}}}, "inspection.repair.kijima: missing"),
    ({"inspection": {**EVERY, "duration": {**RATE, "rate": 0}}}, "inspection.duration: this exp"),
    ({"inspection": {**EVERY, "jitter": {**LIFE, "shape": 0}}}, "inspection.jitter.shape: must"),
    ({"inspection": {**EVERY, "finds": ["control"]}}, 'inspection.finds: "control" needs'),
    (
        {"failure": MODES, "inspection": {**EVERY, "finds": ["seel"]}},
        'inspection.finds: unknown mode "seel"; did you mean Seal?',
    ),
    ({"failure": MODES, "inspection": {**EVERY, "finds": ["motor"]}}, 'inspection.finds: "motor"'),
    ({"failure": EVIDENT, "inspection": {**EVERY, "false_alarm": 0.1}}, "inspection.false_alarm"),
    (
        {"inspection": {"interval": 1.5e-3}, "voting": {"channels": 2, "stagger": True}},
        "inspection.interval: gives 1,333,332 planned dates",
    ),
    ({"restoration": {"age": 1e-6}}, "restoration.age: gives"),
    ({"restoration": {"after_inspections": 2}}, "restoration.after_inspections: needs an"),
    (
        {"restoration": {"after_inspections": 2}, "inspection": {"times": [5]}},
        "restoration.after_inspections: is never reached",
    ),
    ({"horizon": "cycle"}, 'horizon: "cycle" needs a [restoration]'),
    ({**BY_AGE, "fleet": {"size": 2, "initial_age": [1, 2]}}, 'horizon: "cycle" has no fixed'),
    ({**BY_AGE, "fleet": {"initial_age": 500}}, 'horizon: "cycle" has no fixed'),
    ({**BY_AGE, "failure": EVIDENT}, 'horizon: "cycle" has no fixed'),
    ({**BY_AGE, "inspection": {**EVERY, "repair": "perfect"}}, 'horizon: "cycle" has no fixed'),
    ({"control": RATE}, "control.acceleration: missing"),
    ({"control": {**CONTROL, "repair_delay": 5}}, "control.repair_delay: has no effect"),
    ({"control": {**CONTROL, "policy": "repaired"}}, "control.repair_delay: missing"),
    ({"control": {**CONTROL, "recurs": False}}, "control.recurs: has no effect"),
    ({"control": {**CONTROL, "inspected": True}}, "control.inspected: has no effect"),
    ({"control": {**RATE, "acceleration": {"model": "arhenius"}}}, "control.acceleration.model"),
    ({"voting": {"needed": 2}}, "voting.needed: must not exceed"),
    ({"voting": {"common_cause": 0.1}}, "voting.common_cause: has no effect"),
    ({"voting": {"channels": 2, "stagger": True}}, "voting.stagger: has no effect"),
    ({"resources": {"crews": 1}}, 'resources: needs clock = "calendar"'),
    ({"resources": {}}, "resources: is empty"),
    ({"resources": {"spares": 1}}, "resources.lead_time: missing"),
    ({"resources": {"crews": 1, "lead_time": 0}}, "resources.lead_time: has no effect"),
    ({"costs": {"repair": -1}}, "costs.repair: must be 0 or more"),
]


@pytest.mark.parametrize(("keys", "start"), REFUSED, ids=[start for _, start in REFUSED])
def test_a_fault_gets_one_line_that_names_its_key(keys, start):
    with pytest.raises(InputError) as caught:
        make(**keys)
    (line,) = str(caught.value).splitlines()
    assert line.startswith(start)


def test_faults_are_listed_together_but_briefly():
    with pytest.raises(InputError) as caught:
        make(horizon=-1, voting={"needed": 2}, inspection={"times": [-1] * 50})
    lines = str(pickle.loads(pickle.dumps(caught.value))).splitlines()
    assert lines[0].startswith("horizon")
    assert lines[10:] == ["and 42 more"]


def test_each_fault_keeps_its_fields_through_a_file_and_a_pickle(tmp_path):
    path = tmp_path / "valve.toml"
    path.write_text('horizon = 9\nclok = 1\n[failure]\nlaw = "weibul"\n[fleet]\nsize = 1e60\n')
    with pytest.raises(InputError) as caught:
        load(path)
    error = pickle.loads(pickle.dumps(caught.value))
    assert [(x.source, x.key, x.problem, x.fix) for x in error.problems] == [
        (str(path), "clok", "unknown key", "did you mean clock?"),
        (str(path), "fleet.size", "is too large", "the limit is 1e+50"),
        (str(path), "failure.law", 'unknown law "weibul"', "did you mean weibull?"),
    ]
    assert (error.key, error.fix) == ("clok", "did you mean clock?")
    assert str(error) == str(caught.value)
    assert str(error).splitlines()[0] == f"{path}: clok: unknown key; did you mean clock?"
