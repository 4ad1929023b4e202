import json
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

from analytic.lienhardt import Fleet
from sim.errors import InputError
from sim.results.estimate import from_columns
from sim.running.workers import Workers
from validation.papers import ahmadi, couallier, extended_life, lienhardt, replay
from validation.papers.claim import FORMULA, Claim, Explanation, Probe
from validation.papers.study import judge
from validation.suite import running

ERRATA = (Path(__file__).parents[3] / "docs" / "background" / "errata.md").read_text(
    encoding="utf-8"
)


@pytest.fixture(scope="module")
def study():
    return replay(seed=1)


@pytest.fixture(scope="module")
def claims():
    return [x for paper in (lienhardt, ahmadi, extended_life, couallier) for x in paper.claims()]


@pytest.fixture(scope="module")
def valve():
    return lienhardt.claims()[0]


def judged(claim, **options):
    with Workers(options.pop("workers", 1)) as workers:
        return judge({"paper": [claim]}, workers, 1, **options)


def test_every_row_passes_and_says_why(study):
    table = study.table
    assert study.ok, study.answer
    assert table["paper"].nunique() == 4
    assert not table.duplicated(["paper", "where", "claim"]).any()
    assert (table["simulated"].isna() == table["note"].str.startswith("not simulated")).all()
    assert table["explanation"][table["status"].isin(["explained", "erratum"])].ne("").all()
    assert table["simulated"].count() * (1 - study.confidence) < 1e-4


@pytest.mark.parametrize(
    ("claim", "value"),
    [  # from direct numerical integration, apart from the analytic package
        ("cost rate at I = 500", 0.185775),
        ("longest interval with P(no CM) ≥ 79.73 %", 1973.6),
        ("cost rate as I → ∞", 0.254237),
        ("best T over 20000 FH", 465.1),
        ("best T with restoration", 886.8),
        ("best T with MFDT ≤ 0.05", 645.2),
        ("cost rate at T = 387, K = 52", 0.20855),
        ("cost rate at T = 1000, K = 6", 0.21876),
        ("lowest cost rate with MFDT ≤ 0.05", 0.203622),
        ("cost rate at T = 21.7, N = 46", 5.974),
        ("HNRC MTTF", 1939.123),
        ("ORDC MTTF", 2317.916),
        ("ORDC reliability at t = 3000", 0.239185),
        ("ORDC reliability less its bound, at t = 2000", 0.553117 - 0.572315),
    ],
)
def test_recomputed_values(study, claim, value):
    assert study.table.set_index("claim")["recomputed"][claim] == pytest.approx(value, rel=5e-5)


def off_by(claim, share):
    """A value of 0 moves by a share of the quantity that it was taken from, or else of 1."""
    value = float(claim.recomputed)
    scale = abs(value) or getattr(claim.probe, "minus", 0) or 1
    return replace(claim, recomputed=value + share * scale)


@pytest.mark.parametrize("share", [math.nan, math.inf, -math.inf, 0.03, -0.03, 1e-3, -1e-3])
def test_every_row_fails_on_a_wrong_recomputed_value(study, claims, share):
    for claim, row in zip(claims, study.table.to_dict("records"), strict=True):
        simulated = from_columns(row, "simulated")
        assert claim.verdict(simulated) == (row["status"], "")
        assert off_by(claim, share).verdict(simulated)[0] == "failed", claim.claim


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_derivations_that_break_alike_do_not_agree(value):
    assert not judged(Claim("", "", None, value, FORMULA, rederived=value)).ok


@pytest.mark.parametrize(
    ("share", "verdict"),
    [(0, "passed"), (math.nan, "disagrees"), (0.03, "disagrees"), (-0.03, "disagrees")],
)
def test_the_suite_holds_unsimulated_rows_against_the_second_derivation(claims, share, verdict):
    chosen = [off_by(x, share) for x in claims if not isinstance(x.probe, Probe)]
    with Workers(1) as workers:
        lines = running._replayed(judge({"paper": chosen}, workers, 1))
    assert {line.verdict for line in lines} == {verdict}
    assert [line.observed.mean for line in lines] == [float(x.rederived) for x in chosen]


def test_a_fault_in_a_solver_fails_a_row_that_the_paper_cannot_check(monkeypatch):
    optimum = Fleet.optimum

    def faulty(self, **limit):
        best = optimum(self, **limit)
        return best._replace(interval=1.02 * best.interval)

    monkeypatch.setattr(Fleet, "optimum", faulty)
    found = judged(next(x for x in lienhardt.claims() if x.claim == "best interval"))
    assert not found.ok and "a second derivation gives 513.37" in found.answer


def test_simulation_tells_the_integral_from_the_midpoint(study):
    row = study.table.set_index("claim").loc["cost rate at T = 450, K = 44"]
    assert row["simulated_low"] < row["recomputed"] < row["simulated_high"] < row["reproduced"]


def test_the_study_is_strict_json_and_readable(study):
    saved = json.loads(json.dumps(study.to_dict(), allow_nan=False))
    row = saved["table"][0]
    assert saved["scenarios"][row["run"]]["inspection"]["interval"] == 500
    assert saved["replications"][row["run"]] == 100_000
    assert "0.1872" in repr(study) and "0.1872" in study._repr_html_()


def test_the_errata_page_is_true_and_complete(study):
    assert study.table["status"].value_counts().to_string() in ERRATA
    differing = study.table[study.table["status"].isin(["explained", "erratum"])]
    listed = re.findall(
        r"^\| (.+?) \| ≥? ?([\d.]+) \| (-?[\d.]+) \| (\w+) \|", ERRATA, re.MULTILINE
    )
    restated = {"20000 / best T", "best restoration time at T = 1000"}
    rows = {(row.claim, row.printed): row for row in differing.itertuples()}
    assert {(claim, float(printed)) for claim, printed, *_ in listed} == {
        key for key in rows if key[0] not in restated
    }
    for claim, printed, shown, status in listed:
        row = rows[claim, float(printed)]
        assert row.status == status
        assert f"{row.recomputed:.{len(shown.partition('.')[2])}f}" == shown


@pytest.mark.parametrize(
    ("printed", "value", "options", "fits"),
    [
        ("0.1910", 0.19109, {}, True),
        ("0.1910", 0.19096, {}, True),
        ("0.1910", 0.19094, {}, False),
        ("0.1910", 0.1911, {}, False),
        ("10", 11, {}, False),
        ("10", 9, {}, False),
        ("270", 274, {"step": 10}, True),
        ("0.15", 0.1502, {"relation": "≤"}, False),
        ("0", -0.01, {"relation": "≥"}, False),
        ("1", float("nan"), {}, False),
    ],
)
def test_a_printed_value_is_rounded_or_cut(printed, value, options, fits):
    assert Claim("", "", printed, value, FORMULA, rederived=value, **options).fits(value) is fits


def test_a_difference_needs_an_explanation_that_holds(claims):
    claim = replace(next(x for x in claims if x.printed == "0.2042"), probe=FORMULA)
    assert judged(claim).table["status"].item() == "explained"
    unexplained = judged(replace(claim, explanation=Explanation("")))
    assert not unexplained.ok and "nothing explains it" in unexplained.answer
    for gives in 0.2043, math.nan:
        wrong = Explanation("Another formula.", gives)
        assert "does not give" in judged(replace(claim, explanation=wrong)).answer


@pytest.mark.parametrize(
    "claim",
    [
        "cost rate at I = 500",  # only with one check added
        "cost rate at T = 800, K = 12",  # only with 0.01 added
        "postponement from 6000 FH at T = 500",  # only with half an interval taken off
        "cost rate at T = 950, K = 7",  # only with another K
        "T_op, printed as 25.xx",  # only from another age
        "N at T_op",  # the same
        "best T over 20000 FH with MFDT ≤ 0.15",  # only if 274 may be printed as 270
    ],
)
def test_a_figure_that_the_papers_own_method_misses_is_an_erratum(study, claim):
    row = study.table.set_index("claim").loc[claim]
    assert row["status"] == "erratum" and math.isnan(row["reproduced"])


def test_a_biased_hazard_fails(valve):
    run = valve.probe.run
    biased = run._replace(scenario=run.scenario.with_settings({"failure.rate": 1.02 / 5000}))
    found = judged(replace(valve, probe=Probe(biased, "cost_rate")))
    assert not found.ok and "disagrees" in found.answer


def test_a_wrong_midpoint_fails(monkeypatch):
    exact = ahmadi.Unit.cost_rate
    monkeypatch.setattr(ahmadi.Unit, "cost_rate", lambda self, t, k, *_: exact(self, t, k))
    claim = next(claim for claim in ahmadi.claims() if claim.printed == "0.2042")
    assert not judged(replace(claim, probe=FORMULA)).ok


def test_a_wide_interval_fails(valve):
    found = judged(valve, replications=100)
    assert not found.ok and "wider than ±0.5 %" in found.answer


def test_workers_do_not_change_the_table(valve):
    assert judged(valve).table.equals(judged(valve, workers=2).table)


@pytest.mark.parametrize("options", [{"seed": -1}, {"replications": 0}, {"workers": 0}])
def test_bad_input(options):
    with pytest.raises(InputError, match=next(iter(options))):
        replay(**options)
