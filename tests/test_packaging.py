"""The package as users install it, run from outside the checkout."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_an_example(source, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "pip", "install", "--quiet", package, cwd=tmp_path)
    command = [scripts / "dormant", "run", "relief-valve", "--seed", "1"]
    saved = json.loads(run(*command, "--json", "--report", "valve.html", cwd=tmp_path))
    cost_rate = saved["estimates"]["cost_rate"]
    assert abs(cost_rate["mean"] - 0.185775) < 4 * cost_rate["stderr"]
    assert "Pressure relief valve" in (tmp_path / "valve.html").read_text("utf-8")
