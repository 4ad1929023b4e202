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
def test_an_installed_package_runs_an_example(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    environment = tmp_path / "env"
    venv.create(environment)
    pip = sys.executable, "-m", "pip", "--python", environment
    install = *pip, "install", "--quiet", "--no-compile"
    scripts = environment / ("Scripts" if os.name == "nt" else "bin")
    command = scripts / "dormant", "run", "relief-valve", "--seed", "1", "--json"

    def assert_it_runs(report):
        saved = json.loads(run(*command, "--report", report, cwd=tmp_path))
        cost_rate = saved["estimates"]["cost_rate"]
        assert abs(cost_rate["mean"] - 0.185775) < 4 * cost_rate["stderr"]
        assert "Pressure relief valve" in (tmp_path / report).read_text("utf-8")

    run(*install, wheel, cwd=tmp_path)
    assert_it_runs("wheel.html")
    if (ROOT / ".git").exists():  # in the same environment, whose dependencies are slow to install
        run(*pip, "uninstall", "--yes", "dormant", cwd=tmp_path)
        run(*install, f"git+{ROOT.as_uri()}", cwd=tmp_path)
        assert_it_runs("git.html")
