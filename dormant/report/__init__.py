"""One self-contained, printable page for any result, study, check or fit."""

from dormant.report.curves import curves_for
from dormant.report.figures import plots_of
from dormant.report.page import page_of
from sim.errors import InputError
from sim.files import PathLike, check_writable, write_atomically
from sim.presenting.presentable import Presentable

__all__ = ["write_report"]


def write_report(outcome: Presentable, path: PathLike, *, command: str | None = None) -> None:
    """Write the page that `--report` writes: the answer, plots, tables and assumptions.

    The curves of a result come from a further short run with its seed, and those of an optimum's
    formulas are solved here. A partial outcome has no plots.

    Args:
        outcome: A result, a study, a check or a fit.
        path: The HTML file to write. One that exists is replaced.
        command: Shown on the page as the way to get the outcome again.

    Example:
        >>> import pathlib
        >>> import dormant
        >>> study = dormant.formulas(dormant.examples.load("relief-valve"))
        >>> dormant.report.write_report(study, "valve.html")
        >>> "<h2>Assumptions</h2>" in pathlib.Path("valve.html").read_text(encoding="utf-8")
        True
    """
    if not isinstance(outcome, Presentable):
        kind = type(outcome).__name__
        raise InputError("outcome", f"must be a result, a study, a check or a fit, not a {kind}")
    check_writable(path)
    shown = outcome.presentation()
    plots = () if shown.partial else plots_of(outcome, curves_for(outcome))
    write_atomically(path, page_of(shown, plots, command))
