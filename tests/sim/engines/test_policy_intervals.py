"""Under a policy, the interval table is of each unit's own intervals."""

import json
import math
from bisect import bisect_right

import numpy as np
import pytest

import sim
from dormant import plots
from dormant.report import write_report
from sim.running.checkpoint_file import digest
from sim.scenario.schema.law_keys import fixed_value
from tests.random_systems import SCALE
from tests.strategies import check_all, safety_scenarios, scenarios, workshop_scenarios

COLUMNS = ("unavailability", "finding", "no_failed_demand")
WORST = ["peak_unavailability", "min_no_failed_demand"]
PLAN_KEYS = ("interval", "first", "times", "phases")


def test_the_peak_is_that_of_the_dates_that_the_policy_sets():
    life = {"law": "exponential", "mean": 10_000}
    scenario = sim.Scenario(horizon=8000, failure=life, inspection={"times": [100, 8000]})

    def relax_late(seen):
        return sim.Decision(interval=500 if seen.time < 5000 else 3000)

    limit = "peak_unavailability<=0.1"
    result = sim.simulate(scenario, 2000, seed=1, policy=relax_late, workers=1, limit=limit)
    exact = 1 + math.expm1(-0.29) / 0.29  # from 5100 to 8000
    assert result["peak_unavailability"].low < exact < result["peak_unavailability"].high
    assert result.verdict == "broken"


def _as_a_policy(written):
    """Another plan and a policy that together give the dates of `written`.

    A policy hears nothing of an inspection that is not done, nor which channel was tested. So
    where that matters, the plan keeps its dates.
    """
    keys = written.to_dict()
    tables = np.atleast_1d(keys["inspection"]).tolist()
    may_be_missed = written.clock == "calendar" or any(table.skip for table in written.inspection)
    turns = written.voting.channels if written.voting.stagger else 1
    plans = {}
    for number, (table, own) in enumerate(zip(written.inspection, tables, strict=True), 1):
        dates = np.r_[0, table.dates(written.end)]
        late = fixed_value(table.jitter)
        if not (may_be_missed or late is None or (turns > 1 and dates[-1] <= written.end)):
            each = np.interp(
                np.arange(len(dates) * turns - turns + 1) / turns, range(len(dates)), dates
            )
            plans[number] = each, late
            for key in PLAN_KEYS:
                own.pop(key, None)
            own["times"] = [dates[1] + k * 333.3 for k in range(3)]

    def policy(seen):
        if seen.inspection not in plans:
            return None
        dates, late = plans[seen.inspection]
        k = bisect_right(dates, seen.time - late + 1e-6) - 1
        return sim.Decision(interval=dates[k + turns] - dates[k] if k + turns < len(dates) else 1e9)

    return sim.Scenario(**keys | {"inspection": tables}), policy, bool(plans)


def _without_piling_up(scenario):
    """A policy cannot give the next date while the last inspection is still not over."""
    keys = scenario.to_dict()
    tables = np.atleast_1d(keys["inspection"]).tolist()
    for table in tables:
        if isinstance(table.get("jitter"), dict):
            table["jitter"] = {"law": "uniform", "low": 0, "high": 20}
    if scenario.voting.in_turn and keys.get("restoration", {}).pop("after_inspections", None):
        keys["restoration"]["interval"] = 300
    return sim.Scenario(**keys | {"inspection": tables})


@pytest.mark.no_cover
@pytest.mark.parametrize(
    ("strategy", "count"),
    [(scenarios(), 40), (safety_scenarios(), 12), (workshop_scenarios(), 8)],
    ids=["unit", "safety", "workshop"],
)
def test_a_policy_that_sets_fixed_dates_gives_what_those_dates_give(strategy, count):
    def check(scenario, seed):
        if not scenario.inspection:
            return None
        written = _without_piling_up(scenario)
        ruled, policy, moved = _as_a_policy(written)
        options = {"replications": 6, "seed": seed, "engine": "simpy", "workers": 1}
        ours = sim.simulate(ruled, policy=policy, **options)
        theirs = sim.simulate(written, **options)

        def assert_close(actual, expected):
            np.testing.assert_allclose(
                actual, expected, 1e-6, 1e-6, err_msg=repr(written.to_dict())
            )

        same = ["start", "end", *COLUMNS, *(f"{name}_stderr" for name in COLUMNS)]
        # A mean's low bound goes by the sign of the skew, which for a symmetric sample is rounding.
        same.append("unavailability_high")
        if not written.resources:
            same.append("finding_low")
        assert_close(ours.intervals[same], theirs.intervals[same])
        assert_close(
            ours.estimates[["mean", "stderr"]].drop(WORST),
            theirs.estimates[["mean", "stderr"]].drop(WORST),
        )
        assert_close(
            ours.estimates.loc[WORST, ["mean", "high"]],
            theirs.estimates.loc[WORST, ["mean", "high"]],
        )
        return moved

    outcomes = check_all(check, strategy, count * SCALE)
    assert sum(x is not None for x in outcomes) >= count / 3
    assert count < 40 or outcomes.count(True) >= 8


def test_a_policy_leaves_the_order_of_a_queue_as_it_is():
    scenario = sim.Scenario(
        horizon=1000,
        clock="calendar",
        fleet={"size": 3},
        failure={"law": "exponential", "mean": 300},
        inspection={"interval": 100},
        voting={"channels": 2, "needed": 1},
        resources={"spares": 1, "lead_time": 100},
    )
    ours = sim.simulate(scenario, 6, seed=1, policy=lambda seen: None)
    theirs = sim.simulate(scenario, 6, seed=1, engine="simpy")
    assert ours["unavailability"].mean == pytest.approx(theirs["unavailability"].mean)


def test_a_late_inspection_does_not_move_the_dates_behind_it():
    keys = {
        "horizon": 1000,
        "failure": {"law": "exponential", "mean": 300},
        "costs": {"campaign": 1},
    }
    scenario = sim.Scenario(**keys, inspection={"interval": 100, "jitter": 250})
    result = sim.simulate(scenario, 1, seed=1, policy=lambda seen: sim.Decision(interval=100))
    assert list(result.intervals["end"]) == list(range(100, 1001, 100))
    assert [result[name].mean for name in ("inspections", "cost")] == [7, 10]


# A unit is tested at 100, and from then on every 100 if it passed and every 450 if not. Its
# failures are exponential, so the chance that an interval holds one depends on its length alone.
RATE = 1 / 2000
FORKING = sim.Scenario(
    horizon=1000, failure={"law": "exponential", "rate": RATE}, inspection={"interval": 100}
)


def fork(seen):
    return sim.Decision(interval=450) if seen.found and seen.time == 100 else None


def _time_down(length):
    return length + math.expm1(-RATE * length) / RATE


@pytest.mark.slow
def test_rows_are_ratios_of_means_whose_intervals_cover():
    forked = -math.expm1(-RATE * 100)
    length = forked * 450 + (1 - forked) * 100
    exact = {
        "unavailability": (forked * _time_down(450) + (1 - forked) * _time_down(100)) / length,
        "finding": -forked * math.expm1(-RATE * 450) + (1 - forked) * forked,
    }
    runs = [
        sim.simulate(FORKING, 100, seed=seed, policy=fork, workers=1) for seed in range(40 * SCALE)
    ]
    rows = [run.intervals.iloc[1] for run in runs]
    for name, value in exact.items():
        assert np.mean([row[f"{name}_low"] <= value <= row[f"{name}_high"] for row in rows]) >= 0.92
        means = np.array([row[name] for row in rows])
        assert abs(means.mean() - value) < 3 * means.std() / math.sqrt(len(means))
        assert np.mean([row[f"{name}_stderr"] for row in rows]) == pytest.approx(
            means.std(), rel=0.3
        )
    assert np.mean([row["end"] for row in rows]) == pytest.approx(100 + length, abs=4)
    table = runs[0].intervals
    assert table["units_seen"][2] == 100 > table["units_seen"][3]
    assert list(table.iloc[-1][["start", "end"]]) == [900, 1000]


def halve(seen):
    return sim.Decision(interval=seen.interval / 2) if seen.found and seen.interval > 20 else None


def test_rows_that_few_units_have_cannot_meet_a_limit():
    limits = ["peak_unavailability<=0.5", "peak_unavailability<=0.002", "unavailability<=0.5"]
    result = sim.simulate(FORKING, 500, seed=1, policy=halve, workers=1, limit=limits)
    assert result.intervals["units_seen"].iloc[-1] < 3
    assert [x.status for x in result.limits] == ["undecided", "broken", "met"]
    assert result.limits[0].replications_needed is None
    assert "more replications may not decide it" in str(result)
    assert any("peak_unavailability is poorly known" in text for text in result.warnings)


def test_an_unseen_failure_would_last_as_long_as_the_policy_lets_it():
    scenario = FORKING.with_settings({"failure.rate": 1e-9})
    written = scenario.with_settings({"inspection.times": [100, 1000]})
    ours = sim.simulate(scenario, 50, seed=1, policy=lambda seen: sim.Decision(interval=900))
    theirs = sim.simulate(written, 50, seed=1)
    assert ours["unavailability"].high == pytest.approx(theirs["unavailability"].high)


def test_the_table_is_kept_in_checkpoints_and_files(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.running.job.Job.block_size", 16)
    options = {"seed": 1, "policy": halve, "workers": 1}
    whole = sim.simulate(FORKING, 100, **options)
    path = tmp_path / "checkpoint.json"
    sim.simulate(FORKING, 40, checkpoint=path, **options)
    assert sim.simulate(FORKING, 100, checkpoint=path, **options) == whole

    older = json.loads(path.read_text())
    del older["checkpoint"]["tally"]["unit_intervals"]
    older["checkpoint"]["revision"] = 2
    path.write_text(json.dumps(older | {"sha256": digest(older["checkpoint"])}))
    again = sim.simulate(FORKING, 100, checkpoint=path, **options)
    assert again.intervals.equals(whole.intervals)
    assert "has started again" in again.warnings[0]

    whole.save(tmp_path / "result.json")
    assert sim.Result.load(tmp_path / "result.json") == whole
    rows = whole.presentation().data().query("table == 'intervals' and metric == 'finding'")
    assert list(rows["units_seen"]) == list(whole.intervals["units_seen"])


def test_the_table_is_plotted_and_reported(tmp_path):
    from matplotlib.figure import Figure

    result = sim.simulate(FORKING, 300, seed=1, policy=halve, workers=1)
    ax = plots.unavailability(result, Figure().subplots())
    assert ax.get_ylim()[1] < 0.5  # the bands of rare rows reach 1
    write_report(result, tmp_path / "report.html")
    assert "units seen" in (tmp_path / "report.html").read_text(encoding="utf-8")
