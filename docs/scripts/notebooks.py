"""Runs a notebook on this interpreter and this copy of the code, in an empty folder."""

import os
import tempfile
from pathlib import Path
from unittest import mock

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


def run(notebook):
    """The notebook, with new outputs."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ):
        os.environ.update(IPYTHONDIR=str(Path(folder, "ipython")), PYTHONPATH=str(ROOT))
        os.environ.pop("MPLBACKEND", None)
        client = NotebookClient(
            notebook,
            kernel_name="python3",
            record_timing=False,
            resources={"metadata": {"path": folder}},
        )
        # With no folders to search, "python3" is ipykernel on the running interpreter.
        client.create_kernel_manager().kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        return client.execute()


def with_fresh_outputs(path):
    """The text of a notebook's file, after running it."""
    return nbformat.writes(run(nbformat.read(path, as_version=4))) + "\n"


def with_table_of_breaking_points(page):
    """A page's text, with that table as the eighth notebook now has it."""
    notebook = nbformat.read(ROOT / "notebooks" / "8-broken-assumptions.ipynb", as_version=4)
    shown = (out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ()))
    (table,) = [data["text/markdown"] for data in shown if "text/markdown" in data]
    start = page.index(table.partition("\n")[0])
    return page[:start] + table + page[page.index("\n\n", start) :]
