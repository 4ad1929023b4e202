import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dormant import examples
from sim import scenario
from sim.errors import InputError

ROOT = Path(__file__).parents[2]
CASES = json.loads((ROOT / "tests" / "cases" / "expected.json").read_text())


def test_the_examples_are_the_reference_cases_and_five_more():
    extra = ["aircraft-function", "crews-and-spares", "shutdown-valve", "template", "trip-loop"]
    assert examples.names() == sorted([*CASES, *extra])


@pytest.mark.parametrize("name", examples.names())
def test_an_example_loads_and_has_a_summary(name):
    assert examples.load(name).name
    assert examples.text(name).startswith(f"# {examples.summary(name)}\n#\n")


@pytest.mark.parametrize("source", ["dormant/examples/template.toml", "docs/reference/keys.md"])
def test_every_key_is_explained(source):
    words = set(re.findall(r"\w+", (ROOT / source).read_text(encoding="utf-8")))
    tables = [getattr(scenario, name) for name in scenario.__all__]
    keys = {key for table in tables for key in getattr(table, "model_fields", ())}
    assert keys - words == set()


def test_a_file_comes_before_an_example_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ageing").write_text(examples.text("rare-pair"))
    Path("restoration").mkdir()
    assert examples.load("ageing").horizon == 60_000
    assert examples.load("restoration").horizon == 9500


def test_settings_apply_and_their_errors_name_the_example():
    assert examples.load("Relief_Valve", {"fleet.size": 3}).fleet.size == 3
    with pytest.raises(InputError, match=r"^ageing: fleet\.size"):
        examples.load("ageing", {"fleet.size": 0})


@pytest.mark.parametrize("read", [examples.load, examples.text])
@pytest.mark.parametrize("name", ["aging", "ageing.toml"])
def test_a_near_miss_is_only_suggested(read, name):
    with pytest.raises(InputError, match=r"did you mean ageing\?"):
        read(name)


def test_heavy_libraries_are_not_imported():
    code = """
import sys
from dormant import examples
[examples.summary(name) for name in examples.names()]
assert "sim.scenario" not in sys.modules
examples.load("template")
assert not {"numba", "pandas", "scipy"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
