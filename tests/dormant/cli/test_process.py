"""What only a real process shows, and the command reference."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

import pandas as pd
import psutil
import pytest

from dormant import examples
from sim import MachineError
from sim.running.workers import Workers

PROGRAM = [sys.executable, "-m", "dormant"]
ROOT = Path(__file__).parents[3]
posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes, signals and terminals")


def imported_by(*lines):
    script = f"""
import sys
from dormant.cli import main
assert not any(main(line.split()) for line in {lines!r})
print(*sys.modules, file=sys.stderr)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return set(done.stderr.decode().split())


def test_help_and_examples_import_nothing_heavy():
    modules = imported_by("--help", "optimize --help", "--version", "examples", "examples ageing")
    assert "typer" in modules and not modules & {"numba", "numpy", "pandas", "matplotlib"}


@pytest.mark.slow
def test_a_run_imports_neither_pandas_nor_matplotlib():
    modules = imported_by("run ageing --replications 10", "run ageing --replications 10 --json")
    assert "numba" in modules and not modules & {"pandas", "matplotlib"}


def test_version_and_examples(dormant):
    assert dormant("--version").out == f"dormant {metadata.version('dormant')}\n"
    assert dormant("examples ageing").out == examples.text("ageing")
    assert set(examples.names()) < set(dormant("examples").text.split())
    assert "did you mean ageing?" in dormant("examples aging").err


@pytest.mark.slow
def test_an_ascii_locale_gets_plain_signs():
    line = ["run", "ageing", "--replications", "1000", "--set", 'name="Caf\\u00e9 \\u9600"']
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.run([*PROGRAM, *line], env=env, capture_output=True, check=True).stdout
    assert out.decode("ascii").startswith("Cafe \\u9600\n") and b" +/- " in out


@posix
def test_a_closed_pipe_is_no_fault():
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([*PROGRAM, "examples"], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr) == (0, b"")


@posix
@pytest.mark.slow
def test_a_long_run_shows_a_bar_and_ctrl_c_ends_it():
    terminal, far_end = os.openpty()
    line = [*PROGRAM, "run", "ageing", "--replications", "1e12", "--json"]
    env = os.environ | {"TERM": "xterm"}
    # Tests that run as a background job ignore Ctrl-C, and the program would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=far_end, env=env) as process:
        signal.signal(signal.SIGINT, before)
        try:
            shown = b""
            while b"0%" not in shown:
                assert select.select([terminal], [], [], 180)[0]
                shown += os.read(terminal, 4096)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
            os.close(terminal)
            os.close(far_end)
    assert process.returncode == 130 and json.loads(out)["partial"]


SIMPY_SWEEP = (
    "sweep relief-valve --vary costs.repair=1:12:1 --engine simpy --replications 60 --no-formulas "
    "--json --checkpoint c"
)


@contextmanager
def sweeping(folder):
    """The command and its child processes, once it has saved some work."""
    line = [*PROGRAM, *SIMPY_SWEEP.split(), "--workers", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, cwd=folder, **pipes) as process:
        try:
            while not (folder / "c").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.01)
            yield process, psutil.Process(process.pid).children()
        finally:
            process.kill()


def all_end(processes):
    def runs(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    end = time.monotonic() + 30
    while (left := list(filter(runs, processes))) and time.monotonic() < end:
        time.sleep(0.05)
    for process in left:
        process.kill()
    return len(processes) >= 2 and not left


@pytest.mark.slow
def test_a_killed_study_leaves_no_worker_or_lock_and_resumes(dormant, tmp_path):
    with sweeping(tmp_path) as (process, children):
        assert "in use by another run" in dormant(SIMPY_SWEEP).err
        process.kill()
    assert process.returncode and all_end(children)
    resumed = dormant(f"{SIMPY_SWEEP} --workers 1").json
    assert resumed == dormant(f"{SIMPY_SWEEP}2 --seed {resumed['seed']} --workers 1").json


@posix
@pytest.mark.slow
def test_sigterm_acts_like_ctrl_c(tmp_path):
    with sweeping(tmp_path) as (process, children):
        time.sleep(0.3)
        process.terminate()
        time.sleep(0.02)
        process.terminate()  # as `timeout` does
        out, err = process.communicate(timeout=60)
    assert process.returncode == 130 and json.loads(out)["partial"] and all_end(children)
    assert err.decode() == "Warning: the study is partial: it was interrupted\n"


@posix
@pytest.mark.slow
def test_ctrl_break_acts_like_ctrl_c(tmp_path, monkeypatch):
    """SIGUSR1 stands in for it: that too ends a process that has no handler."""
    site = tmp_path / "site"
    site.mkdir()
    (site / "sitecustomize.py").write_bytes(b"import signal\nsignal.SIGBREAK = signal.SIGUSR1\n")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), str(ROOT)]))
    with sweeping(tmp_path) as (process, children):
        workers = [child for child in children if "popen_loky" in " ".join(child.cmdline())]
        while not all(worker.num_threads() > 1 for worker in workers):  # until they are set up
            time.sleep(0.01)
        for worker in workers:
            worker.send_signal(signal.SIGUSR1)
        time.sleep(0.2)
        assert len(workers) == 2 and all(x.status() != psutil.STATUS_ZOMBIE for x in workers)
        process.send_signal(signal.SIGUSR1)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 130 and json.loads(out)["partial"] and all_end(children)
    assert err.decode() == "Warning: the study is partial: it was interrupted\n"


@pytest.mark.parametrize(
    ("line", "stop", "code"),
    [
        ("sweep relief-valve --vary costs.repair=1,2", KeyboardInterrupt, 130),
        ("sweep relief-valve --vary costs.repair=1,2 --no-formulas", MachineError("lost"), 3),
        ("run relief-valve", MachineError("lost"), 3),
    ],
)
def test_every_output_of_partial_work_is_marked(dormant, monkeypatch, line, stop, code):
    usual = Workers.map

    def stopped(self, *arguments, **options):
        yield next(usual(self, *arguments, **options))
        raise stop

    monkeypatch.setattr(Workers, "map", stopped)
    ran = dormant(f"{line} --replications 100 --json --csv a.csv --report a.html")
    assert ran.code == code and ran.json["partial"] and "partial" in ran.err
    assert pd.read_csv("a.csv")["partial"].all()
    assert "(partial)" in Path("a.html").read_text(encoding="utf-8")
