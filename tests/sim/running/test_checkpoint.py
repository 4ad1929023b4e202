import errno
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sim
from sim.running import checkpoint_file

CASE = Path(__file__).parents[3] / "dormant/examples/relief-valve.toml"
KILLED = """
import sys, sim
from sim.running import checkpoint
checkpoint.Checkpoint.due = True  # write after every block, so that a kill may well hit a write
sim.simulate(sim.load(sys.argv[1]), 10**10, seed=3, checkpoint=sys.argv[2], workers=1)
"""


def saved_count(path):
    tally = json.loads(path.read_text())["checkpoint"]["tally"] if path.exists() else None
    return tally["count"] if tally else 0


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_bits_of_an_unbroken_one(tmp_path):
    path = tmp_path / "run.json"
    for pause in (0.0, 0.013):
        before = saved_count(path)
        with subprocess.Popen([sys.executable, "-c", KILLED, CASE, path]) as process:
            while saved_count(path) == before and process.poll() is None:
                time.sleep(0.002)
            time.sleep(pause)
            process.kill()
        assert before < saved_count(path)
    done, goal = [], saved_count(path) + 100_000
    resumed = sim.simulate(
        sim.load(CASE), goal, checkpoint=path, progress=lambda n, _: done.append(n)
    )
    assert resumed == sim.simulate(sim.load(CASE), goal, seed=3)
    assert done[0] > before


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("relief-valve", {"replications": 40_000}, {"replications": 90_001}),
        ("relief-valve", {"replications": 32_768}, {"replications": 32_768}),
        ("rare-pair", {"precision": 0.02}, {"precision": 0.01}),
        ("rare-pair", {"precision": 0.02}, {"precision": 0.02}),
    ],
)
def test_a_finished_run_can_be_repeated_or_extended(case, tmp_path, name, first, second):
    sim.simulate(case(name), seed=3, at=[90], checkpoint=tmp_path / "c", **first)
    extended = sim.simulate(case(name), at=[90], checkpoint=tmp_path / "c", **second)
    assert extended == sim.simulate(case(name), seed=3, at=[90], **second)


@pytest.mark.parametrize(
    ("damage", "options", "message"),
    [
        (lambda text: text[:-50], {}, "damaged"),
        (lambda text: "", {}, "damaged"),
        (lambda text: text.replace('"count": 3', '"count": 4'), {}, "damaged"),
        (lambda text: text.replace('"format": 1', '"format": 2', 1), {}, "upgrade"),
        (str, {"scenario": sim.load(CASE, {"fleet.size": 11})}, "another scenario"),
        (str, {"seed": 4}, "seed = 3"),
        (str, {"engine": "simpy"}, "engine = compiled"),
        (str, {"at": [5]}, "at = "),
        (str, {"replications": 10}, "already holds"),
    ],
)
def test_a_checkpoint_that_does_not_fit_is_refused_and_left_alone(
    tmp_path, damage, options, message
):
    path = tmp_path / "run.json"
    usual = {"scenario": sim.load(CASE), "replications": 40_000, "seed": 3, "checkpoint": path}
    sim.simulate(**usual)
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(sim.InputError, match=rf"run\.json: .*{message}"):
        sim.simulate(**usual | options)
    assert path.read_text() == text
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_a_checkpoint_tells_policies_of_one_name_apart(case, tmp_path):
    def every(interval):
        return lambda seen: sim.Decision(interval=interval)

    options = {"replications": 20, "seed": 1, "checkpoint": tmp_path / "c"}
    first = sim.simulate(case("ageing"), policy=every(900), **options)
    assert sim.simulate(case("ageing"), policy=every(900), **options) == first
    with pytest.raises(sim.InputError, match="policy that decides otherwise"):
        sim.simulate(case("ageing"), policy=every(2000), **options)


def run(**options):
    return sim.simulate(sim.load(CASE), 40_000, seed=3, **options)


def sweep(**options):
    vary = {"costs.repair": [1]}
    return sim.sweep(
        sim.load(CASE), vary, replications=40_000, seed=3, rare_events=False, **options
    )


def but_for_warnings(outcome):
    return outcome.to_dict() | {"warnings": []}


@pytest.fixture
def always_due(monkeypatch):
    monkeypatch.setattr(checkpoint_file.CheckpointFile, "due", True)
    monkeypatch.setattr(checkpoint_file, "_LAST_PAUSES", (0, 0))


@pytest.mark.skipif(os.name == "nt", reason="a folder with an open file cannot be renamed")
@pytest.mark.parametrize("work", [run, sweep])
def test_a_folder_renamed_midway_costs_only_the_checkpoint(work, tmp_path, always_due, caplog):
    (folder := tmp_path / "here").mkdir()

    def rename(done, total):
        if folder.exists():
            folder.rename(tmp_path / "there")

    outcome, unbroken = work(checkpoint=folder / "c", progress=rename), work()
    assert but_for_warnings(outcome) == but_for_warnings(unbroken)
    assert "could not be saved" in outcome.warnings[0]
    assert len(caplog.messages) == 1 and "does not exist" in caplog.text
    assert work(checkpoint=tmp_path / "there/c").to_dict() == unbroken.to_dict()


@pytest.mark.parametrize("work", [run, sweep])
@pytest.mark.parametrize(("failures", "saved"), [(4, True), (100, False)])
def test_a_full_disk_is_tried_again(work, failures, saved, tmp_path, always_due, monkeypatch):
    calls, sync = iter(range(100)), os.fsync

    def full(descriptor):
        if 0 < next(calls) <= failures:  # four reach into the last save
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", full)
    outcome = work(checkpoint=tmp_path / "c")
    assert not outcome.partial and bool(outcome.warnings) != saved
    assert list(tmp_path.iterdir()) == [tmp_path / "c"]


@pytest.mark.parametrize("work", [run, sweep])
def test_a_checkpoint_in_use_is_refused(work, tmp_path):
    refused = []

    def second(done, total):
        with pytest.raises(sim.InputError, match="c: is in use") as error:
            work(checkpoint=tmp_path / "c")
        refused.append(error)

    first = work(checkpoint=tmp_path / "c", progress=second)
    assert refused and work(checkpoint=tmp_path / "c").to_dict() == first.to_dict()


def test_what_another_run_wrote_despite_the_lock_is_not_overwritten(tmp_path, always_due):
    path = tmp_path / "c"
    result = run(checkpoint=path, progress=lambda *_: path.write_text("another's"))
    assert path.read_text() == "another's" and "could not be saved" in result.warnings[0]
