"""One self-contained, printable page for any result, study, check or fit."""

from dormant.presenting import present
from dormant.report.page import write_page
from sim.files import PathLike, check_writable

__all__ = ["write_report"]


def write_report(outcome: object, path: PathLike, *, command: str | None = None) -> None:
    """Write the page that `--report` writes. `command` is shown as the way to get it again."""
    check_writable(path)
    write_page(present(outcome), path, command)
