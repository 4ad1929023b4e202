"""The studies that are too long to run often, on a few samples, so that they keep working."""

import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent.parent / "benchmarks"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "printed"),
    [
        # With two failures expected, some samples have none.
        ("fit_coverage.py --trials 12 --failures 2", "| law chosen by AIC, weibull | 2 |"),
        ("control_study.py --trials 2 --sizes 250", "AF known: coverage"),
    ],
    ids=["fit_coverage", "control_study"],
)
def test_a_short_study_prints_its_table(line, printed):
    script, *flags = line.split()
    run = subprocess.run([sys.executable, FOLDER / script, *flags], capture_output=True, text=True)
    assert printed in run.stdout, run.stderr
