import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # test processes already fill the cores

import pytest

import sim

CASES = Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def case():
    """Loads a scenario of tests/cases by name."""
    return lambda name: sim.load(CASES / f"{name}.toml")
