import re
from pathlib import Path

import pandas as pd
import pytest

import sim
import validation
from dormant import examples
from validation.suite import running

QUICK = "--seed 1 --replications 1000"
FILES = "--csv out.csv --report out.html"
SCALE = "failure.scale={law=lognormal,mu=9.2,sigma=0.2}"
LIVES = "lower,upper,count\n0,4000,4\n4000,8000,25\n8000,12000,38\n12000,,33\n"


def ageing(**settings):
    return examples.load("ageing", settings)


CALLS = {
    "check ageing --tolerance 10% --at 700": lambda **k: validation.check(
        ageing(), tolerance=0.1, at=[700], **k
    ),
    "compare ageing restoration --set horizon=9000 --metric failures": lambda **k: sim.compare(
        {name: examples.load(name, {"horizon": 9000}) for name in ("ageing", "restoration")},
        metric="failures",
        **k,
    ),
    "sweep ageing --vary inspection.interval=1000,2000": lambda **k: validation.sweep(
        ageing(), {"inspection.interval": [1000, 2000]}, **k
    ),
    "optimize ageing --packages A=1000,B=2000 --limit unavailability<=0.2": lambda **k: (
        sim.optimize(ageing(), packages="A=1000,B=2000", limit="unavailability<=0.2", **k)
    ),
    "postpone ageing --age 5000 --by 2000 --limit unavailability<=0.1 --intervals 500,1000": (
        lambda **k: sim.postpone(
            ageing(), age=5000, by=2000, limit="unavailability<=0.1", intervals=[500, 1000], **k
        )
    ),
    "stress ageing --amount scale=0.1 --amount shape=0": lambda **k: sim.stress(
        ageing(), amounts={"scale": 0.1, "shape": 0}, **k
    ),
    f"propagate ageing --uncertain {SCALE} --samples 10": lambda **k: sim.propagate(
        ageing(), SCALE, draws=10, **k
    ),
}


@pytest.mark.parametrize("line", CALLS, ids=lambda line: line.split()[0])
def test_a_command_is_one_library_call_shown_in_every_way(dormant, line):
    study = CALLS[line](seed=1, replications=1000)
    assert dormant(f"{line} {QUICK} --json").json == study.to_dict()
    ran = dormant(f"{line} {QUICK} {FILES}")
    assert ran.code == 0 and study.answer in ran.text
    assert max(map(len, ran.out.splitlines())) <= 80 and "nan" not in ran.text.split()
    assert pd.read_csv("out.csv").shape == study.table.shape
    assert "<img" in Path("out.html").read_text(encoding="utf-8")


def test_check_shows_vaurio_beside_the_exact_value(dormant):
    settings = f"--set inspection.interval={1000 / 46!r} --set restoration.after_inspections=46"
    text = dormant(f"check extended-life {QUICK} {settings}").text
    exact, vaurio = (re.search(rf"{x} life (\d\S*)", text)[1] for x in ("Extended", "extended"))
    assert [float(exact), float(vaurio)] == pytest.approx([5.97, 10.48], abs=0.005)
    assert "outside, safe" in text and "Not applicable" in text


def test_one_scenario_is_compared_at_two_settings(dormant):
    ran = dormant(f"compare ageing --vary inspection.interval=500,2000 {QUICK} --json")
    (difference,) = ran.json["differences"]
    assert difference["name"] == "inspection.interval = 2000"
    assert difference["estimates"]["inspections"]["mean"] == 10 - 40


@pytest.mark.parametrize("command", ["sweep", "optimize"])
def test_a_key_can_be_varied_to_nothing(dormant, command):
    vary = "--vary inspection.interval=1000,2000 --vary restoration.interval=none,5000"
    ran = dormant(f"{command} ageing {vary} --set horizon=6000 {QUICK} {FILES}")
    assert ran.code == 0 and "<td>none</td>" in Path("out.html").read_text(encoding="utf-8")


def test_a_limit_that_cannot_be_met_exits_with_1(dormant):
    vary = "--vary inspection.interval=1000,2000"
    ran = dormant(f"optimize ageing {vary} --limit unavailability<=0.001 {QUICK}")
    assert ran.code == 1 and "The least risky policy" in ran.out


def test_a_programme_runs_its_good_rows_and_names_its_bad_ones(dormant):
    head, valve, *_ = dormant("examples programme").out.splitlines()
    Path("tasks.csv").write_text(f"{head}\n{valve}\n=Bad,weibul,5\n")
    ran = dormant(f"programme tasks.csv --packages A=250 --packages B=500 {QUICK} {FILES}")
    assert ran.code == 2 and "Relief valve 250 B (500 h)" in ran.text
    assert "tasks.csv: row 3, column law: unknown law" in ran.err
    assert list(pd.read_csv("out.csv")["status"]) == ["planned", "bad row"]


def test_from_records_to_a_policy(dormant):
    Path("lives.csv").write_text(LIVES)
    fitted = dormant("fit lives.csv --law weibull --json --fragment law.toml --draws d.csv").json
    assert fitted == sim.fit(pd.read_csv("lives.csv"), law="weibull").to_dict() | {
        "source": "lives.csv"
    }
    # The scenario's own law is exponential, so both files must bring theirs along.
    run = dormant(f"run relief-valve --with law.toml --set failure.shape=2 {QUICK} --json").json
    scale = fitted["parameters"]["scale"]["value"]
    assert run["scenario"]["failure"] == {"law": "weibull", "scale": scale, "shape": 2}
    vary = "--vary inspection.interval=500,1000"
    ran = dormant(f"optimize relief-valve {vary} --draws d.csv --samples 20 {QUICK} {FILES}")
    assert ran.code == 0 and "Over 20 draws" in ran.text


def test_records_are_the_librarys_and_a_drawn_seed_gives_them_again(dormant):
    ran = dormant("records ageing --set horizon=5000 --layout inspections --units 7 --csv log.csv")
    assert ran.code == 0 and "Wrote 70 rows of unit, time, result to log.csv" in ran.text
    seed = int(re.search(r"Seed: (\d+)", ran.text)[1])
    expected = sim.records(ageing(horizon=5000), "inspections", units=7, seed=seed)
    assert pd.read_csv("log.csv").values.tolist() == expected.values.tolist()


@pytest.mark.slow
def test_a_fit_shows_its_rivals(dormant):
    Path("lives.csv").write_text(LIVES)
    ran = dormant(f"fit lives.csv {FILES}")
    assert "From 67 failures" in ran.text and "exponential" in ran.text
    assert Path("out.html").read_text(encoding="utf-8").count("<img") == 3
    assert "shape 2 (fixed)" in dormant("fit lives.csv --law weibull --fix shape=2").text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit lives.csv --seed 1", "--seed: has no effect without --draws"),
        ("fit lives.csv --contour a,b", "--contour: has no effect without --report"),
        ("fit lives.csv --contour a,b --report a.html", "--contour: name two"),
        ("fit lives.csv --repair-delay 1", "--repair-delay applies to --model control"),
        ("fit lives.csv --fix shape=2", "--fix: "),
        ("fit lives.csv --draws lives.csv", "--draws lives.csv: is an input"),
        ("fit lives.csv --model recurent", '--model: unknown model "recurent"; did you mean'),
        ("fit lives.csv --sheet a", "leave out --sheet"),
        ("fit valve.toml", "valve.toml: looks like a scenario"),
        ("run lives.csv", "this looks like a table, not a scenario"),
        ("run ageing --csv --json", "--csv: give a file name"),
        ("run ageing --with a.toml --with=b.toml", "--with: is given twice"),
        ("run ageing --rare-events --no-rare-events", "--rare-events: contradicts --no-rare"),
        ("records ageing --layout live --csv a.csv", "--layout: unknown layout"),
        ("records ageing --layout lives --units 0 --csv a.csv", "--units: must be"),
        (
            "records ageing --layout failures --csv a.csv",
            "ageing: failure.hidden: is true; use --l",
        ),
        ("postpone ageing --age 10,000 --limit cost<=1", "'10,000' is not a number"),
        ("programme lives.csv --packages A=1", "names from the template: name, law"),
        ("compare ageing --vary horizon=500", "give a second scenario"),
        ("compare ageing restoration --metric cots", "--metric: "),
        ("records ageing --layout lives --units 1e6 --csv a.csv", "--units: their events would"),
        ("records ageing --layout inspections --set horizon=9 --csv a.csv", "no records"),
        ("compare ageing", "give a second scenario"),
        ("sweep ageing --vary horizn=1,2", "ageing --vary: horizn: unknown key"),
        ("sweep ageing --vary horizon=1,2 --set horizon=3", "--set horizon: has no effect"),
        ("optimize ageing", "--vary: missing"),
        ("optimize ageing --packages A=1 --probability .9", "--probability: has no effect"),
        ("optimize ageing --packages A=1 --samples 50", "--samples: has no effect"),
        ("optimize ageing --packages A=1 --limit risk", "--limit: "),
        ("postpone ageing --age -1 --limit cost<=1", "--age: must be 0 or more"),
        ("stress ageing --amount luck=1", "--amount: unknown assumption"),
        ("propagate ageing", "give --uncertain KEY=LAW or --draws FILE"),
        ("propagate ageing --draws lives.csv", "lives.csv: none of the headings"),
        (f"propagate ageing --uncertain {SCALE} --samples 2", "--samples: must be"),
        (f"propagate ageing --uncertain {SCALE} --sheet a", "--sheet: has no effect"),
        ("programme lives.csv --packages A=1 --csv lives.csv", "--csv lives.csv: is an input"),
    ],
)
def test_bad_input_names_the_flag(dormant, line, message):
    Path("lives.csv").write_text(LIVES)
    ran = dormant(line)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err and len(ran.err) < 500


@pytest.mark.slow
def test_validate_shows_a_failure_and_exits_with_1(dormant, monkeypatch):
    usual = running.run

    def with_one_failure(tasks, *rest):
        table = usual(tasks[-1:], *rest)
        table.loc[0, ["verdict", "quantity"]] = "disagrees", "planted"
        return table

    monkeypatch.setattr(running, "run", with_one_failure)
    ran = dormant(f"validate {FILES}")
    assert ran.code == 1 and "planted" in ran.text


@pytest.mark.slow
def test_the_papers_are_shown_in_full(dormant):
    ran = dormant(f"validate --papers {FILES}")
    assert ran.code == 0 and "…" not in ran.out
    explanations = pd.read_csv("out.csv")["explanation"].dropna()
    assert len(explanations) and all(text in ran.text for text in explanations)
    assert Path("out.html").read_text(encoding="utf-8").count("<img") == 3


def test_check_lists_near_misses_and_the_rest_on_request(dormant):
    line = f"check extended-life {QUICK}"
    reasons = {
        row["formula"]: row["reason"] for row in dormant(f"{line} --json").json["not_applicable"]
    }
    near, everything = dormant(line).text, dormant(f"{line} --all").text
    others = [name for name, reason in reasons.items() if "; " in reason]
    assert f"rule out {len(others)} other formulas" in near and "other formulas" not in everything
    assert "Lienhardt" in everything and "Lienhardt" not in near and "Ahmadi integral" in near
    assert "--all: has no effect with --json" in dormant(f"{line} --all --json").err
