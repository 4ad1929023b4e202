"""The commands `records` and `fit`."""

from dataclasses import dataclass, replace
from typing import Annotated

import sim
from dormant import examples
from dormant.cli import flags, table_flags, terminal
from dormant.cli.flags import argument, flag
from dormant.cli.repeating import quoted
from dormant.cli.session import Session, check_table, write_table
from sim.errors import InputError
from sim.files import check_writable, write_atomically
from sim.presenting.numbers import counted


def records(
    session: Session,
    scenario: flags.Scenario,
    changes: flags.Changes,
    layout: Annotated[str, flag("--layout", "NAME", "inspections, lives, failures or demands.")],
    csv: Annotated[str, flag("--csv", "FILE", "Where to write them: .csv, .tsv or .xlsx.")],
    units: Annotated[
        int | None, flag("--units", "N", "Default: the size of the fleet.", parser=flags.whole)
    ] = None,
    seed: flags.Seed = None,
) -> None:
    """Simulate the field records that a scenario would leave."""
    from dormant.cli import sizes

    loaded = session.scenario(scenario, changes)
    session.writes("--csv", csv, check_table)
    with session.working():
        each = {"inspections": sizes.inspections, "demands": sizes.demands}.get(layout.lower())
        session.fits("--csv", csv, (units or loaded.fleet.size) * each(loaded) if each else 0)
        table = sim.records(loaded, layout, units=units, seed=seed)
    rows = f"{counted(len(table), 'row')} of {', '.join(table.columns)}"
    if path := session.write(csv, lambda path: write_table(table, path)):
        terminal.say(f"Wrote {rows} to {path}. Seed: {table.attrs['seed']}.")


@dataclass(frozen=True)
class Meanings(flags.Group):
    """What the rows of records mean, where they do not show it."""

    failed: Annotated[
        list[str] | None,
        flag("--failed", "VALUE", "A value that means a failure, or as in 2=left. Repeatable."),
    ] = None
    by: Annotated[
        str | None, flag("--by", "HEADING", "A fit for each group; HEADING=VALUE fits one.")
    ] = None
    installed: Annotated[
        str | None, flag("--installed", "DATE", "When all the units were new.")
    ] = None
    entry: Annotated[
        str | None, flag("--entry", "WHEN", "The date or age at which observation began.")
    ] = None
    until: Annotated[
        str | None, flag("--until", "WHEN", 'The date or age at which it ended, or "last".')
    ] = None
    times: Annotated[
        str | None, flag("--times", "KIND", "ages, or gaps if each runs from the row before.")
    ] = None
    dates: Annotated[
        str | None, flag("--dates", "ORDER", "dmy, mdy or ymd, where the dates do not show which.")
    ] = None


def fit(
    session: Session,
    records: Annotated[
        str, argument("RECORDS", "A CSV file or a workbook, or the example findings.")
    ],
    reading: flags.Reading,
    headings: table_flags.Headings,
    meanings: Meanings,
    outputs: flags.Outputs,
    model: Annotated[
        str | None,
        flag(
            "--model",
            "NAME",
            "lives, recurrent or control. Default: lives, or recurrent for a log.",
        ),
    ] = None,
    law: Annotated[
        str | None, flag("--law", "NAME", "By default, lives get the law with the lowest AIC.")
    ] = None,
    fixed: Annotated[
        list[str] | None, flag("--fix", "NAME=VALUE", "Hold a parameter, as in shape=2.")
    ] = None,
    repair: Annotated[
        str | None, flag("--repair", "KIND", "For recurrent: minimal (the default) or perfect.")
    ] = None,
    demands: Annotated[
        bool, flag("--demands", None, "For recurrent: the events are demands.")
    ] = False,
    policy: Annotated[
        str | None, flag("--policy", "NAME", "For control: hidden (HNRC) or repaired (ORDC).")
    ] = None,
    repair_delay: Annotated[
        str | None, flag("--repair-delay", "TIME", "For control: how long a repair takes.")
    ] = None,
    at: Annotated[
        list[str] | None, flag("--at", "T,T,...", "Ages at which to give the reliability.")
    ] = None,
    encoding: table_flags.Encoding = None,
    hidden_rows: Annotated[
        str | None, flag("--hidden-rows", "WHAT", "use or skip a workbook's hidden rows.")
    ] = None,
    confidence: flags.Confidence = None,
    fragment: Annotated[
        str | None, flag("--fragment", "FILE", "Write the law as TOML, for a scenario or --with.")
    ] = None,
    draws: Annotated[
        str | None, flag("--draws", "FILE", "Write joint draws of the parameters as a table.")
    ] = None,
    n: Annotated[
        int | None, flag("--samples", "N", "How many draws. Default: 1000.", parser=flags.whole)
    ] = None,
    seed: Annotated[
        int | None, flag("--seed", "N", "For the draws. Default: 0.", parser=flags.whole)
    ] = None,
    contour: Annotated[
        str | None, flag("--contour", "X,Y", "The two parameters of the report's contour plot.")
    ] = None,
) -> None:
    """Fit a law to field records."""
    flags.needs("--draws", draws, {"--samples": n, "--seed": seed})
    flags.needs("--report", outputs.report, {"--contour": contour})
    held = flags.pairs("--fix", flags.items(fixed), "shape=2")
    session.reads(records)
    session.prepare(outputs)
    session.writes("--fragment", fragment, check_writable)
    session.writes("--draws", draws, check_table)

    from dormant.tables import read_records

    said = headings.given() | meanings.given()
    with examples.records_file(records) as path:
        names = {name: said.get(name) for name in ("column", "by")}
        table = read_records(
            path, **reading.given(), encoding=encoding, hidden_rows=hidden_rows, **names
        )
    table.attrs["source"] = table.attrs["source"].replace(str(path), records, 1)
    fitted = sim.fit(
        table,
        fixed={x: flags.quantity("--fix", y) for x, y in held.items()},
        demands=demands,
        at=flags.quantities(at),
        **said,
        **flags.given(model=model, law=law, repair=repair, confidence=confidence),
        **flags.given(policy=policy, repair_delay=repair_delay),
    )
    for name, value in {"--draws": draws, "--fragment": fragment, "--contour": contour}.items():
        if value is not None and not isinstance(fitted, sim.Fit):
            one = quoted(f"{meanings.by}={next(iter(fitted))}")
            raise InputError(name, "is for one fit", f"name the group, as in --by {one}")
    sample = None if draws is None else fitted.draws(**flags.given(n=n, seed=seed))
    files = {
        fragment: lambda path: write_atomically(path, fitted.to_toml()),
        draws: lambda path: write_table(sample, path),
    }
    plots = None
    if contour is not None:
        from dormant.report.curves import Curves
        from dormant.report.figures import fit_plots
        from sim.fitting.result import free_parameters

        axes, free = flags.items([contour]), free_parameters(fitted)
        if not len(axes) == len(set(axes) & set(free)) == 2:
            raise InputError("contour", f"name two of the fitted parameters: {', '.join(free)}")
        plots = fit_plots(fitted, Curves(), axes)
    shown = fitted.presentation()
    shown = replace(shown, notes=[*map(session.in_flags, shown.notes)])
    session.finish(fitted, files, shown=shown, plots=plots)
