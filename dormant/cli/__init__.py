"""The command line. See docs/commands.md.

Commands import the simulator when they run, so that `--help` and `examples` answer at once.
"""

import os
import sys
from collections.abc import Sequence

__all__ = ["main"]

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `dormant` with these arguments, or the process's own, and give its exit code."""
    try:
        from dormant.cli.app import execute

        code = execute(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        code = INTERRUPTED
    if code == INTERRUPTED and arguments is None:
        os._exit(code)  # Python would wait for a kernel that is still running on another thread
    return code
