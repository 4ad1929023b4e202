"""The commands `examples` and `run`."""

from typing import Annotated

import sim
from dormant import examples as bundled
from dormant.cli import flags, terminal
from dormant.cli.flags import argument, flag
from dormant.cli.session import Session, check_table, write_table
from dormant.presenting.parts import Table
from sim.files import check_writable


def examples(
    session: Session,
    name: Annotated[str | None, argument("[NAME]", "The example to print.")] = None,
) -> None:
    """List the bundled scenarios, or print one."""
    if name is not None:
        terminal.out(bundled.text(name))
        return
    table = Table(
        title="Examples",
        header=["", ""],
        rows=[[each, bundled.summary(each)] for each in bundled.names()],
        words=(0, 1),
    )
    advice = "Run one:   dormant run relief-valve\nCopy one:  dormant examples template > my.toml"
    terminal.out(f"{terminal.table_text(table)}\n\n{advice}\n")


def run(
    session: Session,
    scenario: flags.Scenario,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    outputs: flags.Outputs,
    precision: Annotated[
        float | None,
        flag(
            "--precision",
            "REL",
            "Run until the interval's half-width is this share of the mean, as in 0.01.",
            parser=flags.share,
        ),
    ] = None,
    metric: Annotated[
        str | None, flag("--metric", "NAME", "The estimate that --precision is for.")
    ] = None,
    max_replications: Annotated[
        int | None,
        flag("--max-replications", "N", "Where --precision gives up.", parser=flags.whole),
    ] = None,
    at: Annotated[
        list[str] | None,
        flag("--at", "T,T,...", "Times at which to give reliability and point unavailability."),
    ] = None,
    events: Annotated[
        str | None, flag("--events", "FILE", "Write the event log: .csv, .tsv or .xlsx.")
    ] = None,
    checkpoint: Annotated[
        str | None, flag("--checkpoint", "FILE", "Keep the progress here, and resume from it.")
    ] = None,
) -> None:
    """Simulate a fleet, and estimate its risk and cost."""
    times = [flags.number("--at", time) for time in flags.items(at)]
    loaded = session.scenario(scenario, changes)
    session.prepare(outputs)
    session.writes("--events", events, check_table)
    session.writes("--checkpoint", checkpoint, check_writable)
    with session.working() as progress:
        result = sim.simulate(
            loaded,
            at=times,
            precision=precision,
            metric=metric,
            max_replications=max_replications,
            events=events is not None,
            checkpoint=checkpoint,
            progress=progress,
            **sampling.given(),
            **machines.given(),
        )
    session.finish(result, {events: lambda path: write_table(result.events, path)})
