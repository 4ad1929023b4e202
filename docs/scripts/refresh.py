"""Brings the docs up to date with the code: `python -m docs.scripts.refresh [FILE ...]`.

It writes the generated reference, and the outputs that the pages show. Given pages or notebooks, it
runs only those; a notebook is run only when it is named.
"""

import os
import sys
from pathlib import Path

from docs.scripts import notebooks, outputs, reference


def _write(path, text):
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8", newline="\n")
        print(f"rewrote {os.path.relpath(path)}", flush=True)


def refresh(paths):
    for path, text in reference.pages().items():
        _write(path, text)
    for path in paths:
        if path.suffix == ".ipynb":
            _write(path, notebooks.with_fresh_outputs(path))
        else:
            _write(path, outputs.with_fresh_outputs(path.read_text("utf-8")))
    quoting = outputs.ROOT / "docs" / "background" / "approximations.md"
    _write(quoting, notebooks.with_table_of_breaking_points(quoting.read_text("utf-8")))


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    refresh([Path(name) for name in sys.argv[1:]] or outputs.PAGES)
