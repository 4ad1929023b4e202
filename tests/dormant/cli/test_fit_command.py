"""Tables that once gave a wrong answer or none. The right values are from scipy or closed forms."""

import math
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

RECORDS = Path(__file__).parents[2] / "fixtures" / "records"
W, R = "--law weibull", "--model recurrent"


@pytest.fixture
def fit(dormant):
    def run(number, flags="", *more):
        (path,) = RECORDS.glob(f"{number}-*")
        shutil.copy(path, ".")
        return dormant(f"fit {path.name} {flags}", *more)

    return run


@pytest.mark.parametrize(
    ("number", "flags", "asks", "answer", "scale", "shape"),
    [
        ("01", R, None, "", 857.227, 0.94944),
        ("02", W, "--failed", "--failed 1", 1666.08, 1.1702),
        ("03", W, None, "", 187.285, 1.432),
        ("04", W, None, "", 30545.2, 1.2625),
        ("05", W, None, "", 7646.38, 0.90248),
        ("06", W, "--model recurrent", R, 857.227, 0.94944),
        ("07", R, "--installed", "--installed 2018-01-01", 1041.74, 1.2325),
        ("08", R, "--times to gaps", "--times gaps", 357.224, 1.3277),
        ("09", R, None, "", 584.266, 2.5796),
        ("13", W, "--failed", "--failed 0", 612.633, 0.77851),
        ("14", W, None, "", 4205.87, 2.1398),
        ("15", W, None, "", 2592.16, 1.3714),
        ("16", W, None, "", 3778.69, 2.2869),
        ("17", R, "--installed", "--installed 2018-01-01", 1041.74, 1.2325),
        ("18", W, None, "", 4711.58, 2.0489),
    ],
)
def test_read_rightly_or_asked(fit, number, flags, asks, answer, scale, shape):
    if asks:
        ran = fit(number, flags)
        assert ran.code == 2 and asks in ran.err
    found = fit(number, f"{flags} {answer} --json").json["parameters"]
    values = [found[name]["value"] for name in ("scale", "shape")]
    assert values == pytest.approx([scale, shape], rel=1e-4)


def test_a_law_that_the_records_barely_identify(fit):
    assert "barely identify mu" in fit("19").err


def test_no_failures_give_the_weibayes_bound(fit):
    assert "--fix to shape=VALUE" in fit("20", W).err
    ran = fit("20", f"{W} --fix shape=2 --at 1000 --json --fragment law.toml --report a.html")
    bound = 1500 * math.sqrt(20 / math.log(20))
    assert bound == pytest.approx(3875.7, abs=0.05)
    scale = {"value": None, "low": pytest.approx(bound), "high": None, "fixed": False}
    assert ran.json["parameters"]["scale"] == scale
    assert ran.json["at"][0]["low"] == pytest.approx(math.exp(-((1000 / bound) ** 2)))
    assert tomllib.loads(Path("law.toml").read_text())["failure"]["scale"] == pytest.approx(bound)


def test_a_lopsided_interval_keeps_its_digits(fit):
    ran = fit("21", f"{W} --csv a.csv")
    low, high = pd.read_csv("a.csv").loc[0, ["low", "high"]]
    assert f"scale 6560 ({round(low, -1):.0f} to {round(high, -2):,.0f})" in ran.text


def test_an_airlines_findings_are_read_unaided(dormant):
    found = dormant("fit findings --json").json
    assert (found["failures"], found["exposure"], found["time_unit"]) == (5, 186_562, "FH")
    assert found["parameters"]["rate"]["value"] == pytest.approx(2.7004e-5, rel=1e-4)
    assert found["mtbf"]["value"] == pytest.approx(37_031, abs=1)
    text = dormant("fit findings").text
    assert text.startswith("Fit to findings. Read as an inspection log: 'Tail' is the unit")
    assert "24 units, 5 failures and 19 survivors, watched for 186,562 FH" in text


def test_tasks_are_not_pooled(fit):
    ran = fit("28")
    assert ran.code == 2 and "--by to 'Task'" in ran.err
    groups = fit("28", "--by Task --json --csv a.csv --report a.html").json["groups"]
    assert groups["Task 1"]["parameters"]["rate"]["value"] == pytest.approx(2.7004e-5, rel=1e-4)
    assert groups["Task 2"]["parameters"]["rate"]["high"] == pytest.approx(1.606e-5, rel=5e-4)
    assert set(pd.read_csv("a.csv")["group"]) == {"Task 1", "Task 2"}
    assert '--by "Task=Task 1"' in fit("28", "--by Task --draws d.csv").err
    assert fit("28", "--draws d.csv --samples 4000 --by", "Task=Task 2").code == 0
    rates = pd.read_csv("d.csv")["failure.rate"].str.removesuffix(" per FH").astype(float)
    assert (rates < 1.606e-5).mean() == pytest.approx(0.95, abs=3 * math.sqrt(0.0475 / 4000))


@pytest.mark.parametrize("at", ["1,000", "1,500", "600,1,000", "10,000"])
def test_thousands_are_not_taken_for_a_list(fit, at):
    ran = fit("14", f"--at {at}")
    assert ran.code == 2 and "could be one number or a list" in ran.err


def test_a_header_of_other_words_and_groups_that_look_like_numbers(dormant):
    Path("a.csv").write_text("Zeit;Lage;Karte\n10;hin;32.1\n30;gut;32.1\n50;hin;32.10\n")
    assert "--column to time=HEADING" in dormant("fit a.csv").err
    said = "--column time=Zeit --column status=Lage --failed hin --by Karte --law exponential"
    groups = dormant(f"fit a.csv {said} --json").json["groups"]
    lives = {name: group["mtbf"]["value"] for name, group in groups.items()}
    assert lives == pytest.approx({"32.1": 40, "32.10": 50}, rel=1e-4)
