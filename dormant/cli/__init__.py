"""The command line. See docs/reference/commands.md.

Commands import the simulator when they run, so that `--help` and `examples` answer at once.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence

__all__ = ["main"]

MACHINE_FAILED, INTERRUPTED = 3, 130
_SAME_SIGNAL_SECONDS = 1.0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `dormant` with these arguments, or the process's own, and give its exit code."""
    try:
        if arguments is None:
            _take_sigterm_as_ctrl_c()
            _take_ctrl_break_as_ctrl_c()
        from dormant.cli.app import execute

        code = execute(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        code = INTERRUPTED
    if code == INTERRUPTED and arguments is None:
        _exit_at_once()
    return code


def _take_sigterm_as_ctrl_c() -> None:
    """`timeout` signals a process and then its group, and the echo must not cut the output off."""
    due = 0.0

    def interrupt(*_: object) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SAME_SIGNAL_SECONDS
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, interrupt)


def _take_ctrl_break_as_ctrl_c() -> None:
    """Only Windows has it, and there it would end the process at once, with nothing shown."""
    if number := getattr(signal, "SIGBREAK", None):
        signal.signal(number, signal.default_int_handler)


def _exit_at_once() -> None:
    """Python would wait for a kernel on another thread, and then spend a second on its objects."""
    alone = sum(not thread.daemon for thread in threading.enumerate()) == 1
    if not (alone and "loky" in sys.modules):  # its semaphores need an orderly exit
        os._exit(INTERRUPTED)
    gc.freeze()
