"""The command that plans a task list."""

from dataclasses import replace
from typing import Annotated

from dormant.cli import flags, terminal
from dormant.cli.flags import argument, flag
from dormant.cli.session import Session
from dormant.cli.studies import Packages
from dormant.cli.table_flags import Encoding, Headings


def programme(
    session: Session,
    tasks: Annotated[str, argument("TASKS", "A table; `dormant examples programme` prints one.")],
    packages: Packages,
    reading: flags.Reading,
    headings: Headings,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    horizon: Annotated[
        str | None,
        flag(
            "--horizon",
            "TIME",
            "For the rows that give none. Default: long-run, where there is one.",
        ),
    ] = None,
    usage: Annotated[
        list[str] | None, flag("--usage", "COUNT=RATE", 'As in "FH=3000 per year". Repeatable.')
    ] = None,
    unit: Annotated[
        list[str] | None,
        flag("--unit", "HEADING=UNIT", 'Of a column, as in "lambda=per hour". Repeatable.'),
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Give each task of a spreadsheet its best check package."""
    from dormant.programme import plan
    from sim.scenario import parse_setting

    given = None if horizon is None else parse_setting(f"horizon={horizon}")[1]
    told = flags.given(
        horizon=given,
        encoding=encoding,
        usage=flags.pairs("--usage", flags.items(usage), '"FH=3000 per year"'),
        unit=flags.pairs("--unit", unit, '"lambda=per hour"'),
    )
    session.reads(tasks)
    session.prepare(outputs)
    with session.working(reading, headings, sampling, machines, keeping) as options:
        study = plan(tasks, ",".join(packages or ()), **told, **options)
    shown = study.presentation()
    account = [session.in_flags(sentence) for sentence in study.reading]
    if not outputs.json:
        terminal.say(" ".join(account))
        terminal.out("\n")
    session.finish(
        study, shown=replace(shown, notes=(), assumptions=[*account, *shown.assumptions])
    )
