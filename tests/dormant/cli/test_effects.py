"""A setting that another undoes is refused, however the two are spelt."""

from pathlib import Path

import pytest

import sim
import validation

DOUBT = "failure.scale={law=lognormal,mu=9,sigma=0.2}"
POSTPONE = "--age 5000 --limit pfd<=0.2"


@pytest.fixture
def refusal(dormant, monkeypatch):
    """Gives what a command says if it stops before its study, and otherwise None."""

    def study(*arguments, **options):
        raise sim.MachineError("the study began")

    for name in "simulate", "compare", "optimize", "hedge", "postpone", "propagate", "stress":
        monkeypatch.setattr(sim, name, study)
    monkeypatch.setattr(validation, "sweep", study)
    Path("rate.toml").write_bytes(b'[failure]\nlaw = "exponential"\nrate = 0.5')
    Path("law.toml").write_bytes(b'[failure]\nlaw = "weibull"\nshape = 2.5\nscale = 9000')
    Path("shape.toml").write_bytes(b"failure.shape = 5")
    Path("d.csv").write_bytes(b"failure.1.scale,failure.shape\n" + b"9000,2\n" * 10)

    def run(line):
        ran = dormant(line)
        return None if "the study began" in ran.err else ran.err

    return run


@pytest.mark.parametrize(
    ("line", "setting", "culprit"),
    [
        ("sweep relief-valve --vary failure.mean=100,200", "--set failure.rate=0.1", "--vary"),
        ("sweep relief-valve --vary failure.mean=100,200", "--with rate.toml", "--vary"),
        ("sweep ageing --vary inspection.interval=1:9", "--set inspection.times=[9]", "--vary"),
        (
            "sweep ageing --vary inspection.interval=1:9",
            "--set Inspection.1.interval=500",
            "--vary",
        ),
        ("compare ageing restoration --vary horizon=9", "--set horizon=8", "--vary"),
        (
            "sweep trip-loop --vary component.valves.failure.1.rate=1e-6,2e-6",
            "--set component.VALVES.failure.1.mean=1000",
            "--vary",
        ),
        (f"propagate ageing --uncertain {DOUBT}", "--set failure.1.scale=100", "--uncertain"),
        ("propagate ageing --draws d.csv", "--set failure.scale=100", "--draws d.csv"),
        (
            f"optimize ageing --uncertain {DOUBT} --vary failure.shape=2:3",
            "--with law.toml",
            "--vary",
        ),
        (f"postpone ageing {POSTPONE}", "--set fleet.initial_age=5", "--age"),
        (f"postpone ageing {POSTPONE} --by 900", "--set horizon=3000", "--by"),
        (
            f"postpone ageing {POSTPONE} --intervals 250",
            "--set inspection.interval=9",
            "--intervals",
        ),
        (f"postpone restoration {POSTPONE} --by 900", "--set restoration.age=3000", "--by"),
        ("optimize ageing --packages A=250,B=500", "--set inspection.interval=300", "--packages"),
        (
            "optimize restoration --packages A=9",
            "--set restoration.after_inspections=3",
            "--packages",
        ),
        ("optimize trip-loop --packages A=4380", "--set inspection.interval=8000", "--packages"),
        ("run relief-valve --set failure.1.mean=200", "--set failure.mean=100", "a later --set"),
        ("run ageing --set inspection=none", "--set inspection.detection=0.5", "a later --set"),
        ("run ageing --set failure.shape=2", "--with shape.toml", "a later --set"),
    ],
)
def test_a_setting_without_effect_is_refused(refusal, line, setting, culprit):
    command, _, rest = line.partition(" ")
    said = refusal(f"{command} {setting} {rest}")
    assert f"{setting.partition('=')[0]}: has no effect, since {culprit} sets" in said
    assert refusal(line) is None


@pytest.mark.parametrize(
    "line",
    [
        "sweep ageing --vary inspection.times.1=10,20 --set inspection.times=[10,30]",
        "sweep ageing --vary failure.scale=1:9 --with law.toml",
        "sweep ageing --vary horizon=1:9 --set inspection.interval=500",  # as in the file
        "sweep ageing --vary failure.law=weibull,gamma --set failure.shape=2",
        "sweep relief-valve --vary failure.scale=1:9 --set failure.law=weibull "
        "--set failure.shape=2 --set failure.scale=5",  # no valid scenario without it
        "run restoration --set restoration=none --set restoration.interval=900",
        "optimize ageing --packages A=250 --set restoration.interval=900",  # adds a task
        f"postpone ageing {POSTPONE} --set horizon=9000 --set inspection.interval=300",
        f"postpone ageing {POSTPONE} --intervals 250 --set inspection.interval=300 "
        "--set inspection.detection=0.5",  # its past inspections may have missed a failure
        "stress ageing --amount scale=0.3 --amount control_loss=0",
        "run ageing --with law.toml --set failure.shape=2",
        "propagate relief-valve --draws d.csv --with law.toml",
        "propagate ageing --draws d.csv --with law.toml",  # it names the law of the draws
    ],
)
def test_one_that_counts_is_not(refusal, line):
    assert refusal(line) is None


def test_an_amount_for_what_the_scenario_lacks_is_refused(refusal):
    said = refusal("stress ageing --amount control_loss=0.3")
    assert "--amount control_loss: has no effect, since the scenario has no [control]" in said


@pytest.mark.parametrize(
    "values", ["1,000", "10,000", "1,500", "500,1,500", "1,500,2,500", "10,500,17,520"]
)
@pytest.mark.parametrize("line", ["run ageing --at ", "compare ageing --vary horizon="])
def test_a_thousands_separator_is_not_taken_for_a_list(refusal, line, values):
    assert "could be one number or a list" in refusal(line + values)


@pytest.mark.parametrize(
    "line",
    [
        "run ageing --at {}",
        "sweep ageing --no-formulas --vary inspection.interval={}",
        "sweep ageing --no-formulas --vary costs.repair={}",
        "optimize ageing --vary inspection.interval={}",
        f"postpone ageing {POSTPONE} --set restoration.interval=15000 --intervals {{}}",
    ],
)
def test_either_meaning_of_a_comma_can_be_spelt(dormant, line):
    def ran(values):
        words = [word.format(values) for word in line.split()]
        return dormant("", *words, "--replications", 20, "--seed", 1, "--workers", 1, "--json")

    assert (
        'as in 10500, or put a space after each comma of a list, as in "10, 500"'
        in ran("1,500").err
    )
    assert "could be one number" in ran("10,500, 11,500").err
    if "optimize" not in line:  # it reads --vary as sweep does, and takes longer
        assert ran("10500").json != ran("10, 500").json


def test_a_pair_of_times_is_asked_about_if_the_horizon_has_room_for_one(refusal):
    assert "could be one number" in refusal("run ageing --at 10,500")
    assert "could be one number" in refusal("check ageing --at 10,500")
    assert refusal("run ageing --at 50,100") is None
    assert refusal("compare ageing --vary inspection.interval=50,100") is None
    assert "could be one number" in refusal("run ageing --set horizon=175200 --at 175,200")
    assert refusal("run ageing --at 175,200") is None
    assert refusal("run ageing --at 10 --at 500") is None


@pytest.mark.parametrize(
    "line",
    [
        "run ageing --set horizon=10,500",
        "run ageing --set inspection.times=10,500",
        "optimize ageing --packages A=10,500",
        "stress ageing --amount late_inspections=1,500",
        "run ageing --limit cost<=10,500",
    ],
)
def test_other_flags_refuse_a_thousands_separator(dormant, line):
    assert dormant(line).code == 2


@pytest.mark.parametrize("values", ["450,500", "1,100,1000", "0.5,100", "1,2,5,100"])
def test_plain_lists_are_lists(refusal, values):
    assert refusal(f"run ageing --at {values}") is None
    assert refusal("compare ageing --vary fleet.size=1,100") is None
