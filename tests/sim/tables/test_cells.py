"""The readers of cells and headings that records, task lists and draws share."""

import pandas as pd
import pytest

import sim
from sim.tables.cells.dates import is_dated
from sim.tables.cells.text import is_error
from sim.tables.headings import Vocabulary


@pytest.mark.parametrize(
    "cell", ["2024-01-05 10:00", "31.12.2024", "1/2/24", "2024-03", "Mar-24", "3. Juni 2024"]
)
def test_days_and_months_are_dates(cell):
    assert is_dated(cell)


@pytest.mark.parametrize("cell", ["32-11-01", "1.2.10", "20240101", 20240101.0, "2.5", "1oo2"])
def test_the_numbers_of_tasks_are_no_dates(cell):
    assert not is_dated(cell)


def test_errors_are_told_from_labels():
    assert all(map(is_error, ["#REF!", "#DIV/0!", "#N/A", "#WERT!", "Err:502", "#####"]))
    assert not any(map(is_error, ["#3", "# of units", 502]))


def test_a_heading_is_guessed_with_its_bracket_first():
    vocabulary = Vocabulary({"unit cost": "cost", "Unit cost (old)": "previous"})
    headings = ["UNIT-COST", "unit cost ($)", "unit_cost (old)", "cost"]
    assert [*map(vocabulary.guess, headings)] == ["cost", "cost", "previous", None]


@pytest.mark.parametrize(
    ("cells", "total"), [(["1.234,5 h", "2.000 h"], 3234.5), (["0.500 h", "1.200 h"], 1.7)]
)
def test_one_quantity_shows_the_decimal_mark_of_the_others(cells, total):
    assert sim.fit(pd.DataFrame({"time": cells}), law="exponential").exposure == pytest.approx(
        total
    )


def test_none_is_no_current_interval():
    tasks = pd.DataFrame({"mtbf": [20_000], "current interval": ["none"], "max pfd": [0.03]})
    (problem,) = sim.programme(tasks, "A=500", seed=1).problems["problem"]
    assert problem == "is no interval; give one, or leave it empty for a new task"
