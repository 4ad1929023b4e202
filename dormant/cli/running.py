"""The commands `examples` and `run`."""

from typing import Annotated

import sim
from dormant import examples as bundled
from dormant.cli import flags, terminal
from dormant.cli.flags import argument, flag
from dormant.cli.session import Session, check_table, write_table
from dormant.cli.studies import Limit, joined
from sim.presenting.parts import Table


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
        rows=[[each, bundled.summary(each)] for each in bundled.names()]
        + [["programme", "A task list for `dormant programme`, as CSV."]]
        + [["findings", "An airline's inspection log, for `dormant fit findings`."]],
        words=(0, 1),
    )
    advice = "Run one:   dormant run relief-valve\nCopy one:  dormant examples template > my.toml"
    terminal.out(f"{terminal.renderer().table(table)}\n\n{advice}\n")


def run(
    session: Session,
    scenario: flags.Scenario,
    goal: flags.Goal,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    metric: Annotated[
        str | None, flag("--metric", "NAME", "The estimate that --precision is for.")
    ] = None,
    at: flags.At = None,
    events: Annotated[
        str | None, flag("--events", "FILE", "Write the event log: .csv, .tsv or .xlsx.")
    ] = None,
    per_replication: Annotated[
        str | None, flag("--per-replication", "FILE", "Write each replication's totals, likewise.")
    ] = None,
    limit: Limit = None,
) -> None:
    """Simulate a fleet, and estimate its risk and cost."""
    from dormant.cli import sizes

    loaded = session.scenario(scenario, changes)
    session.prepare(outputs)
    session.writes("--events", events, check_table)
    session.writes("--per-replication", per_replication, check_table)
    with session.working(goal, sampling, machines, keeping) as options:
        session.fits("--per-replication", per_replication, sampling.replications or 0)
        if events is not None:
            session.fits("--events", events, sizes.events(loaded, sampling.replications))
        result = sim.simulate(
            loaded,
            at=flags.quantities(at, loaded.end),
            metric=metric,
            limit=joined(limit),
            events=events is not None,
            per_replication=per_replication is not None,
            **options,
        )
    files = {
        events: lambda path: write_table(result.events, path),
        per_replication: lambda path: write_table(result.per_replication, path),
    }
    session.finish(result, files)
