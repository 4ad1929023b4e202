"""The commands, gathered into one program."""

import logging
from collections.abc import Sequence
from typing import Annotated

import typer

from dormant.cli import MACHINE_FAILED, checks, fitting, programme, running, studies, terminal
from dormant.cli.session import as_command
from sim.errors import InputError, MachineError

COMMANDS = (
    running.examples,
    running.run,
    checks.check,
    studies.compare,
    checks.sweep,
    studies.optimize,
    studies.postpone,
    studies.stress,
    studies.propagate,
    programme.programme,
    fitting.records,
    fitting.fit,
    checks.validate,
)

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Start with: dormant run relief-valve",
)
for _command in COMMANDS:
    app.command()(as_command(_command))


@app.callback(invoke_without_command=True)
def _program(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Simulate fleets whose failures stay hidden, and decide how to inspect them."""
    if version:
        from importlib import metadata

        terminal.out(f"dormant {metadata.version('dormant')}\n")
        raise typer.Exit
    if context.invoked_subcommand is None:
        terminal.out(context.get_help() + "\n")


class _Warnings(logging.Handler):
    """What the library has to say in mid-run, such as that a checkpoint cannot be written."""

    def emit(self, record: logging.LogRecord) -> None:
        terminal.tell("Warning", record.getMessage())


def execute(arguments: Sequence[str]) -> int:
    """Parse and run one command line, and give its exit code."""
    log = logging.getLogger("dormant")
    log.addHandler(handler := _Warnings())
    try:
        app(list(arguments), prog_name="dormant", obj=tuple(arguments))
    except SystemExit as end:
        return int(end.code or 0)
    except (InputError, MachineError) as error:
        terminal.tell("Error", str(error), wrap=False)
        return 2 if isinstance(error, InputError) else MACHINE_FAILED
    finally:
        log.removeHandler(handler)
    return 0
