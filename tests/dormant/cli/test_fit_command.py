"""Tables that once gave a wrong answer or none. The right values are from scipy or closed forms."""

import io
import math
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from scipy import optimize, stats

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
        ("l-censored", W, None, "", 467.64, 0.34311),
        ("l-censored", W, None, "--failed Failed", 467.64, 0.34311),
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


def test_counts_of_failures_in_operating_times(fit):
    assert "set --law to exponential" in fit("events", W).err
    found = fit("events", "--json --report a.html").json
    rate = found["parameters"]["rate"]
    assert (found["failures"], found["exposure"]) == (11, pytest.approx(200_000))
    assert rate["value"] == pytest.approx(5.5e-5, rel=1e-4)

    def mid_p(mean, tail):
        return stats.poisson.cdf(10, mean) + stats.poisson.pmf(11, mean) / 2 - tail

    exact = [optimize.brentq(mid_p, 1, 50, (tail,)) / 200_000 for tail in (0.975, 0.025)]
    assert [rate["low"], rate["high"]] == pytest.approx(exact, rel=0.01)


def test_time_between_windows_of_observation_does_not_count(fit):
    ran = fit("observation", f"{R} --law exponential")
    assert "2 units, 4 failures and 0 survivors, watched for 1400 h" in ran.text
    assert "rate 0.00286 per hour" in ran.text
    assert "leave out --repair" in fit("observation", f"{R} --repair perfect").err


def test_unknown_headings_are_named_and_asked_about(fit):
    question = fit("header").err
    assert "'hrs_to_fail', 'flag'" in question and "--column to time=HEADING" in question
    assert (
        fit("header", "--column time=hrs_to_fail --law exponential --json").json["exposure"] == 1820
    )
    assert "upper=HEADING" in fit("l-u").err.partition("column 'U'")[2]
    bounds = "--column lower=L --column upper=U --law exponential"
    assert "entry=HEADING" in fit("l-u", bounds).err
    assert fit("l-u", f"{bounds} --column entry=T --json").json["failures"] == 5
    assert "is HTML" in fit("html").err


def test_names_can_be_told_apart_on_a_console_that_lacks_their_letters(fit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", console)
    fit("groups", "--by plant --law exponential")
    header, north, south = (
        console.buffer.getvalue().decode().partition("Groups")[2].splitlines()[1:4]
    )
    assert (north.split()[0], south.split()[0]) == (r"\u5317\u5382", r"\u5357\u5382")
    assert header.index("law") == north.index("exponential")


@pytest.mark.parametrize("survivor", ["", "None", "Censored"])
def test_modes_of_failure_are_fitted_together_with_a_note(dormant, survivor):
    Path("a.csv").write_text(f"lower,upper,mode\n10,10,leak\n20,20,stuck\n70,,{survivor}")
    text = dormant("fit a.csv --law exponential").text
    assert "rate 0.02 " in text and "set --by to 'mode'" in text
    groups = dormant("fit a.csv --law exponential --by mode --json").json["groups"]
    assert groups["leak"]["mtbf"]["value"] == pytest.approx(100, rel=1e-4)


def test_a_unit_in_the_title_is_read(dormant):
    Path("a.csv").write_text("Lives in days\n\ntime,status\n10,F\n30,S")
    text = dormant("fit a.csv --law exponential").text
    assert "The title gives the unit, days." in text and "rate 0.025 per day" in text
