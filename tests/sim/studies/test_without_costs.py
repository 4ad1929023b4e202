"""`optimize` with limits alone, and what studies say of a key that some components override."""

import pytest

import sim
import validation

YEAR = 8760
VALVE = sim.Scenario(
    horizon="6 years",
    failure={"law": "exponential", "rate": "5000 FIT"},
    inspection={"interval": "1 year"},
)
LOOP = sim.Scenario(
    horizon="12 years",
    system={"works": "pt and plc"},
    inspection={"interval": "1 year"},
    component={
        "pt": {
            "failure": {"law": "exponential", "rate": "2000 FIT"},
            "inspection": {"interval": "1 year"},
        },
        "plc": {"failure": {"law": "exponential", "rate": "1000 FIT"}},
    },
)
VARY = {"inspection.interval": "1 year,2 years,4 years,6 years"}
MOVES = "inspection.interval moves only plc, not pt"
QUICK = {"replications": 20_000, "seed": 1, "rare_events": False}


def test_the_longest_interval_meets_the_limit_over_whole_intervals():
    # Whole intervals meet it up to 4.90 years. Over these 6 years, so would 5.5.
    vary = {"inspection.interval": "1 year:20 years"}
    study = sim.optimize(VALVE, vary, limit="pfd<=0.1", **QUICK | {"replications": 200_000})
    assert study.ok and 4.7 < study.best.settings["inspection.interval"] / YEAR < 4.90
    assert "cost" not in repr(study) and study.best["cost_rate"].high == 0


def test_an_interval_past_the_horizon_does_not_win():
    vary = {"inspection.interval": "1 year,6 years,20 years"}
    study = sim.optimize(VALVE, vary, limit="pfd<=0.2", **QUICK)
    assert study.best.settings == {"inspection.interval": 6 * YEAR}
    assert 'set horizon = "long-run"' in study.answer


@pytest.mark.parametrize("question", [{"vary": VARY}, {"vary": VARY, "packages": "A=1 y,B=4 y"}])
def test_optimize_names_the_component_that_it_moves(question):
    study = sim.optimize(LOOP, limit="pfd<=0.03", **question, **QUICK)
    assert study.best.settings == {"inspection.interval": 4 * YEAR}
    assert "packages" in question or study.answer.startswith("Test plc every 4 years (35,040 h).")
    assert MOVES in study.answer and "cost" not in repr(study)


def test_other_studies_name_it_too():
    few = QUICK | {"replications": 200}
    longer = LOOP.with_settings({"inspection.interval": "2 years"})
    doubts = {"inspection.interval": {"law": "uniform", "low": 8000, "high": 9000}}
    assert MOVES in sim.sweep(LOOP, VARY, **few).answer
    assert MOVES in sim.compare(LOOP, longer, **few).answer
    assert MOVES in sim.propagate(LOOP, doubts, draws=10, **few).answer
    assert MOVES in validation.regret(LOOP, VARY, limit="pfd<=0.03", **few).answer
    both = {"inspection.interval": [YEAR], "component.pt.inspection.interval": [YEAR]}
    assert "moves only" not in sim.sweep(LOOP, both, **few).answer


def test_regret_counts_tasks_as_optimize_does():
    missing = VALVE.with_settings({"inspection.detection": 0.5})
    vary = {"inspection.interval": "6 months,1 year,2 years,3 years"}
    study = validation.regret(missing, vary, limit="pfd<=0.05", formula="IEC 61508-6", **QUICK)
    assert (
        study.best.settings == sim.optimize(missing, vary, limit="pfd<=0.05", **QUICK).best.settings
    )
    # The formula knows of no missed detections, so it tests every 2 years and not every 6 months.
    (row,) = study.table.to_dict("records")
    assert (row["inspection.interval"], row["regret"], row["status"]) == (2 * YEAR, -0.75, "broken")
    assert "needs 75 % fewer tasks" in study.answer and "cost" not in repr(study)
    assert study.best["cost_rate"].high == 0
