import json
from typing import NamedTuple

import matplotlib
import pytest

from dormant.cli import main

matplotlib.use("agg")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)

    @property
    def text(self):
        """stdout, whatever its line breaks and padding."""
        return " ".join(self.out.split())


@pytest.fixture
def dormant(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, on a terminal 80 wide."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return Ran(code, *capsys.readouterr())

    return run
