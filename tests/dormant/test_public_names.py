import re
from importlib import import_module
from pathlib import Path

import pytest

from tests import public_interface

DOCS = Path(__file__).parents[2] / "docs"
MODULES = ["examples", "plots", "programme", "report", "tables"]


@pytest.mark.parametrize(
    "module", ["dormant", "sim", "validation", *(f"dormant.{x}" for x in MODULES)]
)
def test_the_reference_lists_every_public_name(module):
    spans = re.findall(
        r"`([^`\n]+)`", (DOCS / "reference" / "python.md").read_text(encoding="utf-8")
    )
    listed = set(re.findall(r"\w+", " ".join(spans)))
    assert [name for name in import_module(module).__all__ if name not in listed] == []


def test_nothing_released_is_gone_or_has_moved():
    assert sorted(public_interface.released() - public_interface.current()) == []


def test_a_moved_or_renamed_parameter_would_be_noticed(monkeypatch):
    def every(horizon, step): ...

    every.__module__ = "analytic.dates"
    monkeypatch.setattr("analytic.every", every)
    assert {"analytic.every(1: horizon)", "analytic.every(interval=)"} <= (
        public_interface.released() - public_interface.current()
    )
