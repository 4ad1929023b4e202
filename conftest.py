"""Settings for the tests and for the examples in docstrings."""

import gc
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # test processes already fill the cores
os.environ.setdefault("MPLBACKEND", "agg")

import pytest

# Importing and compiling make millions of lasting objects, which the collector would keep visiting.
gc.set_threshold(20_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _workers_compile_different_kernels(request):
    """Each then loads the other's from the cache. Left alone, both would compile both at once."""
    worker = getattr(request.config, "workerinput", {}).get("workerid")
    examples = {"gw0": ["relief-valve", "ageing", "control-hidden"], "gw1": ["rare-pair"]}
    for name in examples.get(worker, ()):
        import dormant

        dormant.simulate(dormant.examples.load(name), 100, seed=1, rare_events=worker == "gw1")


@pytest.fixture(autouse=True)
def _examples_run_in_an_empty_folder(request):
    """A docstring's example may write files and open figures, and leaves neither behind."""
    is_example = isinstance(request.node, pytest.DoctestItem)
    if is_example:
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    if is_example and "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
