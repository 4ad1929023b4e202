"""The study notebooks are committed with clean outputs, and still run to their closing asserts."""

import re
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")

FOLDER = Path(__file__).parents[1] / "notebooks"
MACHINE_PATH = re.compile(
    r"(?<![\w<])/(home|Users|root|tmp|work|usr|opt|var)/|\b[A-Z]:\\|site-packages"
)

each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda p: p.stem
)


def read(path):
    return nbformat.read(path, as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def complaints(notebook):
    return [o for o in outputs(notebook) if o.output_type == "error" or o.get("name") == "stderr"]


def texts(notebook):
    yield from (cell.source for cell in notebook.cells)
    for output in outputs(notebook):
        yield output.get("text", "")
        yield from (
            text for kind, text in output.get("data", {}).items() if kind.startswith("text/")
        )


def test_the_notebooks_are_found():
    assert list(FOLDER.glob("*.ipynb"))


@each_notebook
def test_committed_after_one_clean_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(notebook)
    assert not complaints(notebook)


@each_notebook
def test_committed_without_traces_of_a_machine(path):
    notebook = read(path)
    assert not [text for text in texts(notebook) if MACHINE_PATH.search(text)]
    assert not [cell.metadata for cell in notebook.cells if "execution" in cell.metadata]
    assert notebook.metadata.kernelspec.name == "python3"


SMALLER = {
    "3-restoration-under-a-risk-limit": {
        "optimize(cycle, vary, ": "optimize(cycle, vary, replications=10_000, ",
    },
    "6-records-to-interval": {
        "300:1000:25": "300:600:100",
        "fit.draws(400": "fit.draws(60",
        "range(2, 102)": "range(2, 5)",
    },
    "8-broken-assumptions": {
        '"Ahmadi midpoint"], seed=1': '"Ahmadi midpoint"], replications=3000, seed=1',
        'recursion", seed=1': 'recursion", replications=1000, seed=1',
        "assumptions=others, ": "assumptions=others, replications=5000, rare_events=False, ",
        '"replications": 15_000': '"replications": 200',
        '"replications": 300_000': '"replications": 5000',
    },
}
"""What to change in the longest notebooks, so that their code runs in seconds."""


def run_and_compare(notebook):
    from docs.scripts.notebooks import run

    shown = pictures(notebook)
    executed = run(notebook)
    assert not complaints(executed)
    assert pictures(executed) == shown


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=[pytest.mark.thorough] if path.stem in SMALLER else [])
        for path in sorted(FOLDER.glob("*.ipynb"))
    ],
)
def test_runs(name):
    run_and_compare(read(FOLDER / f"{name}.ipynb"))


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALLER)
def test_runs_at_a_smaller_size(name):
    notebook = read(FOLDER / f"{name}.ipynb")
    notebook.cells.pop()  # the closing asserts need the full size
    for old, new in SMALLER[name].items():
        (cell,) = [cell for cell in code_cells(notebook) if old in cell.source]
        cell.source = cell.source.replace(old, new)
    run_and_compare(notebook)


def test_the_docs_quote_the_table_of_breaking_points():
    shown = (o.get("data", {}) for o in outputs(read(FOLDER / "8-broken-assumptions.ipynb")))
    (table,) = [data["text/markdown"] for data in shown if "text/markdown" in data]
    assert table in (FOLDER.parent / "docs" / "background" / "approximations.md").read_text(
        encoding="utf-8"
    )
