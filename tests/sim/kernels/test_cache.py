"""How kernels are cached, and that they are right when compiled in other ways."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import sim
from sim.kernels import jit

ROOT = Path(sim.__file__).parent.parent
DRAW = "from sim.kernels import jit, philox; print(philox.uniform(1, 2, 3, 4), jit.cache_folder())"


def python(*arguments, cwd=ROOT, **env):
    run = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=os.environ | env, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout.split()


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "sim", tmp_path / "sim", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


@pytest.mark.slow
def test_a_change_to_any_kernel_source_gets_a_new_cache(copy):
    env = {"cwd": copy, "NUMBA_CACHE_DIR": str(copy / "cache")}
    _, before = python("-c", DRAW, **env)
    assert list(Path(before).rglob("*.nbc"))
    with (copy / "sim/kernels/staged/demands.py").open("a") as source:
        source.write("# changed\n")
    assert python("-c", DRAW, **env)[1] != before


@pytest.mark.slow
def test_kernels_compile_without_a_writable_cache(copy):
    blocked = copy / "sim/kernels/__pycache__"
    blocked.write_text("a file where the folder would be")
    value, folder = python("-c", DRAW, cwd=copy, NUMBA_CACHE_DIR=str(blocked))
    assert (value, folder) == (python("-c", DRAW)[0], "None")


def doubled(x):
    return 2 * x


def compilations():
    """How many it takes to call a fresh kernel and a fresh routine, as a new process would."""
    kernel, routine = jit.entry(doubled), jit.Routine(doubled, numba.int64, [numba.int64])
    assert kernel(4) == 8 and routine.address and routine._compiled.ctypes(5) == 10
    return sum(kernel.stats.cache_misses.values()) + 1 - routine._compiled.cache_hits


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:300] + bytes(400) + data[700:],  # in the machine code
    ],
    ids=["empty", "truncated", "zeroed"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    assert compilations() == 2
    for file in tmp_path.rglob("*.*"):
        file.write_bytes(damage(file.read_bytes()))
    assert (compilations(), compilations()) == (2, 0)


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    assert (compilations(), compilations()) == (2, 2)
    (inner,) = tmp_path.iterdir()
    inner.rmdir()  # no draft is left in it
    inner.touch()
    assert (compilations(), compilations()) == (2, 2)


PLAIN_CPU = {"NUMBA_CPU_NAME": "generic"}
BOUNDS = {"NUMBA_BOUNDSCHECK": "1"}


@pytest.mark.parametrize(
    ("switch", "marks"),
    [
        # Each switch means compiling everything again, so CI tries the two at once.
        pytest.param(PLAIN_CPU | BOUNDS, "not thorough", marks=pytest.mark.slow),
        pytest.param(PLAIN_CPU, "not thorough", marks=pytest.mark.thorough),
        pytest.param(BOUNDS, "", marks=pytest.mark.thorough),
    ],
    ids=["both", "plain CPU", "bounds"],
)
def test_kernels_pass_on_a_plain_cpu_and_with_bounds_checked(switch, marks, tmp_path):
    tests = ["engines/test_agreement.py", "kernels/test_random.py", "running/test_rare.py"]
    paths = [f"tests/sim/{name}" for name in tests]
    strict = "-Werror::pytest.PytestUnraisableExceptionWarning"  # a routine cannot raise
    switch = {"NUMBA_CACHE_DIR": str(tmp_path), "PROPERTY_SCALE": "1", **switch}
    words = python("-m", "pytest", "-q", strict, "-m", marks, *paths, **switch)
    assert "passed" in " ".join(words)
