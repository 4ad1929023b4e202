"""Studies that are cut short: what they give, and how they go on from a checkpoint."""

import json
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import sim
from dormant import examples
from sim.running import checkpoint_file, study_checkpoint
from sim.running.workers import Workers

VALVE = examples.load("relief-valve")
OFTEN = VALVE.with_settings({"inspection.interval": 100})
VARY = {"inspection.interval": [100, 300, 400, 1000]}
LIMIT = "unavailability<=0.04"
INPUTS = {"failure.mean": {"law": "uniform", "low": 4000, "high": 6000}}
TASKS = pd.DataFrame(
    {"mtbf": [5000, -1, 20_000, 9000], "interval": 250, "inspection cost": 10, "max pfd": 0.07}
)
BLOCKS = 40_000  # replications of the valve that take three blocks
STUDIES = {
    "sweep": lambda **x: sim.sweep(VALVE, {"costs.repair": [1, 2]}, replications=BLOCKS, **x),
    "compare": lambda **x: sim.compare([VALVE, OFTEN], replications=BLOCKS, **x),
    "optimize": lambda **x: sim.optimize(VALVE, VARY, limit=LIMIT, replications=400, **x),
    "programme": lambda **x: sim.programme(TASKS, "A=250,B=500", replications=200, **x),
    "propagate": lambda **x: sim.propagate(
        VALVE, INPUTS, draws=14, limit=LIMIT, replications=50, **x
    ),
    "hedge": lambda **x: sim.hedge(
        VALVE, INPUTS, VARY, draws=14, limit=LIMIT, probability=0.5, replications=50, **x
    ),
    "uncertain compare": lambda **x: sim.compare(
        [VALVE, OFTEN], inputs=INPUTS, draws=14, limit=LIMIT, replications=50, **x
    ),
    "sobol": lambda **x: sim.sobol(
        VALVE, INPUTS | {"demand.mean": INPUTS["failure.mean"]}, draws=64, replications=500, **x
    ),
    "stress": lambda **x: sim.stress(VALVE, replications=100, **x),
    "postpone": lambda **x: sim.postpone(
        examples.load("restoration"),
        age=6000,
        by=2000,
        intervals=[500],
        limit="peak_unavailability<=0.3",
        replications=200,
        **x,
    ),
}
SLOW = ("hedge", "uncertain compare", "sobol", "stress", "postpone")


def slow(name):
    return pytest.param(name, marks=pytest.mark.slow)


@pytest.fixture
def cut(monkeypatch):
    """Runs a study, with Ctrl-C after some blocks. Gives it, or None, and the blocks that ran."""
    usual = Workers.map

    def run(study, after=None, **options):
        ran = 0

        def counted(self, *arguments, **more):
            nonlocal ran
            for block in usual(self, *arguments, **more):
                if ran == after:
                    raise KeyboardInterrupt
                ran += 1
                yield block

        with monkeypatch.context() as patch:
            patch.setattr(Workers, "map", counted)
            try:
                return study(**{"seed": 1, "rare_events": False} | options), ran
            except KeyboardInterrupt:
                return None, ran

    return run


@pytest.mark.parametrize("name", [slow(x) if x in SLOW else x for x in STUDIES])
def test_a_study_resumes_to_the_bits_of_an_unbroken_one_and_repeats_no_work(cut, tmp_path, name):
    study, path = STUDIES[name], tmp_path / "c"
    unbroken, blocks = cut(study)
    _, before = cut(study, 2 * blocks // 3, checkpoint=path, workers=1)
    resumed, after = cut(study, checkpoint=path, seed=None, workers=3)
    assert resumed.to_dict() == unbroken.to_dict() and not resumed.partial
    assert before > 0 and before + after <= blocks
    assert list(tmp_path.iterdir()) == [path]


def test_records_that_are_cut_short_are_not_passed_off_as_whole(cut):
    def records(seed, **_):
        return sim.records(VALVE, "lives", units=20_000, seed=seed)

    assert cut(records, 1) == (None, 1)


def test_a_finished_study_is_given_again_without_work(cut, tmp_path):
    first, _ = cut(STUDIES["compare"], checkpoint=tmp_path / "c", seed=None)
    again, blocks = cut(STUDIES["compare"], checkpoint=tmp_path / "c", seed=None)
    assert (again.to_dict(), blocks) == (first.to_dict(), 0)


def test_a_partial_sweep_has_its_first_rows_and_says_what_it_lacks(cut):
    def sweep(**options):
        return sim.sweep(VALVE, VARY, replications=100, **options)

    part = cut(sweep, 2)[0]
    assert part.partial and not part.ok and len(part.settings) == 2
    assert part.table.equals(cut(sweep)[0].table[:2])
    assert "stops before inspection.interval = 400: it lacks 2 of its 4" in part.answer
    assert cut(sweep, 0)[0] is None


def test_a_partial_programme_lists_the_tasks_that_it_lacks(cut):
    whole, blocks = cut(STUDIES["programme"])
    part = cut(STUDIES["programme"], blocks - 1)[0]
    assert part.table["status"].tolist() == ["planned", "bad row", "planned", "not run"]
    assert part.table[:3].equals(whole.table[:3])
    assert part.saving.mean == pytest.approx(whole.table["saving"][:3].sum())
    assert "lacks 1 of the 4 tasks" in part.answer and part.sheet["partial"].all()
    assert not part.presentation().faults and "column mtbf" in repr(part)


def test_a_partial_propagation_is_a_fair_sample_of_sorted_draws(cut):
    draws = pd.DataFrame({"failure.mean": np.linspace(2000, 8000, 80)})
    part = cut(lambda **x: sim.propagate(VALVE, draws, replications=50, **x), 20)[0]
    assert "20 of the 80 draws" in part.answer
    # The first 20 would average 2,720. A random 20 average 5,000, with a standard error of 340.
    assert abs(part.draws["failure.mean"].mean() - 5000) < 4 * 340
    assert part.draws["failure.mean"].tolist() == draws["failure.mean"][part.draws["draw"]].tolist()
    assert part.importance.set_index("metric")["correlation"]["unavailability"] < -0.9


def test_a_propagation_cut_short_near_a_limit_claims_no_more_than_the_whole(cut):
    whole, part = (cut(STUDIES["propagate"], after)[0] for after in (None, 14))
    assert part.chance.low <= whole.chance.low and "longer run is missing" in part.answer
    assert cut(STUDIES["propagate"], 9)[0] is None  # too few for a spread


@pytest.mark.parametrize("name", ["optimize", slow("hedge")])
def test_a_best_so_far_is_never_said_to_meet_a_limit(cut, name):
    whole, blocks = cut(STUDIES[name])
    assert whole.ok
    for after in 3, blocks // 2, blocks - 1:
        part = cut(STUDIES[name], after)[0]
        assert part.partial and not part.ok and getattr(part, "chance", None) is None
        assert "unconfirmed" in part.answer and "not shown to meet" in part.answer
        assert '"met"' not in json.dumps(part.to_dict())
        assert "so far, unconfirmed" in repr(part) and part.presentation().data()["partial"].all()
    assert part.best.settings == whole.best.settings


def test_a_lost_machine_gives_a_partial_study():
    class Dying(ThreadPoolExecutor):
        def submit(self, function, _, calls):
            if calls[0][0].scenario.get("inspection.interval") == 1000:
                raise BrokenExecutor
            return super().submit(function, _, calls)

    with Dying(1) as executor:
        part = sim.sweep(VALVE, VARY, replications=100, executor=executor)
        assert part.presentation().machine_failed and "worker" in part.warnings[0]
        with pytest.raises(sim.MachineError):
            sim.sweep(VALVE, {"inspection.interval": [1000]}, replications=100, executor=executor)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda **x: sim.sweep(OFTEN, VARY, **x), "scenario"),
        (lambda **x: sim.sweep(VALVE, {"inspection.interval": [100]}, **x), "vary"),
        (lambda **x: sim.sweep(VALVE, VARY, **x | {"seed": 2}), "seed = 1, not 2"),
        (lambda **x: sim.sweep(VALVE, VARY, **x | {"replications": None}), "20, not the default"),
        (lambda **x: sim.sweep(VALVE, VARY, confidence=0.9, **x), "confidence"),
        (lambda **x: sim.optimize(VALVE, VARY, **x), "another question"),
        (lambda **x: sim.compare([VALVE, OFTEN], **x), "another question"),
        (lambda **x: sim.simulate(VALVE, **x), "of a study, not of a run"),
    ],
)
def test_a_checkpoint_of_another_question_is_refused_and_left_alone(tmp_path, other, message):
    options = {"replications": 20, "seed": 1, "rare_events": False, "checkpoint": tmp_path / "c"}
    sim.sweep(VALVE, VARY, **options)
    before = (tmp_path / "c").read_bytes()
    with pytest.raises(sim.InputError, match=f"c: .*{message}"):
        other(**options)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_study_that_states_no_question_is_known_by_its_first_work(tmp_path):
    options = {"replications": 20, "rare_events": False, "checkpoint": tmp_path / "c"}
    sim.compare([VALVE, OFTEN], **options)
    with pytest.raises(sim.InputError, match="another question"):
        sim.compare([VALVE, VALVE.with_settings({"inspection.interval": 200})], **options)


def test_bad_input_leaves_no_checkpoint_to_refuse_the_corrected_question(tmp_path):
    with pytest.raises(sim.InputError):
        sim.sweep(VALVE, {"inspection.interval": [-1]}, checkpoint=tmp_path / "c")
    assert not list(tmp_path.iterdir())


def test_work_by_methods_since_corrected_is_done_again(cut, tmp_path, monkeypatch, caplog):
    _, blocks = cut(STUDIES["propagate"], checkpoint=tmp_path / "c")
    monkeypatch.setattr(study_checkpoint, "REVISION", study_checkpoint.REVISION + 1)
    assert cut(STUDIES["propagate"], checkpoint=tmp_path / "c")[1] == blocks
    assert "starts again" in caplog.text


def test_a_checkpoint_takes_under_a_kilobyte_a_row_and_few_writes(tmp_path, monkeypatch):
    writes, write = [], checkpoint_file.write_atomically
    monkeypatch.setattr(checkpoint_file, "_EVERY_SECONDS", 1000)
    monkeypatch.setattr(checkpoint_file, "write_atomically", lambda *x: writes.append(write(*x)))
    vary = {"inspection.interval": "100:2000:100"}
    sim.sweep(VALVE, vary, replications=200, rare_events=False, checkpoint=tmp_path / "c")
    assert len(writes) == 2 and (tmp_path / "c").stat().st_size < 20 * 1000
