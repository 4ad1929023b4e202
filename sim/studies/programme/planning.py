"""`programme`: the best check package for each hidden function of a task list."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import pandas as pd

from sim.errors import InputError
from sim.results.estimate import Estimate, column_names
from sim.scenario import Scenario
from sim.studies.core.options import Options, StudyBatch, open_batch
from sim.studies.programme.package_choice import choose
from sim.studies.programme.plan import COLUMNS, NOT_RUN, Programme, answer
from sim.studies.programme.tasks import read_task
from sim.tables.tasks.task_list import TaskList, read_list
from sim.tables.tasks.units import Row, in_programme_words
from sim.tables.tasks.vocabulary import LIMIT, NAME, VOTING

__all__ = ["Programme", "programme"]


def programme(
    tasks: pd.DataFrame,
    packages: Any,
    *,
    horizon: float | str | None = None,
    usage: Mapping[str, str] | None = None,
    column: Mapping[str, str] | None = None,
    ignore: Iterable[str] | str | None = None,
    unit: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> Programme:
    """Give each hidden function the cheapest check package that meets its risk limit.

    A bad row is reported, and the others still run. `ok` is False unless every row has a package.
    Ctrl-C gives the rows that are finished, with `partial` set; the others are "not run".

    Args:
        tasks: A row for each function, named by its index; docs/guides/programme.md lists the
            columns.
        packages: Their intervals, as {"A1": 250, "A2": 500} or "A=600 FH,C=24 MO".
        horizon: For the rows that give none: a time, "cycle" or "long-run". By default it is
            the long run, wherever a row has one.
        usage: What relates flight hours or cycles to the calendar, as {"FH": "3000 per year"}.
        column: The heading of each column that is not known by its own, as {"mtbf": "MTBUR"}.
        ignore: The headings of columns that have no bearing on the plan.
        unit: The unit of each column that states none, as {"lambda": "per hour"}.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each package of each row; by default a row gets more until it is decided. `progress`
            counts rows.

    Returns:
        A `Programme`, with a row for each task.

    Example:
        >>> import pandas as pd
        >>> import sim
        >>> task = {"mtbf": 5000, "interval": 250, "inspection cost": 10, "max pfd": 0.07}
        >>> tasks = pd.DataFrame([task])
        >>> study = sim.programme(tasks, "A=250,B=500,C=1000", replications=500, seed=1)
        >>> study.table["package"].tolist()
        ['B']
    """
    if not isinstance(tasks, pd.DataFrame):
        raise InputError(
            "tasks", "must be a pandas DataFrame", "dormant.programme.plan reads a file"
        )
    listed = read_list(tasks, packages, horizon, usage, column, ignore, unit)
    given, packages = listed.rows, listed.clock.packages
    labels = [
        {"row": number, "name": str(cells.get(NAME, ""))}
        for number, cells in zip(listed.given.index, given, strict=True)
    ]
    progress = options.pop("progress", None)
    done: list[_Outcome] = []
    with open_batch(options) as batch:
        batch.ask(
            "programme",
            tasks=[{key: str(cell) for key, cell in cells.items()} for cells in given],
            packages=packages,
            horizon=listed.horizon,
            usage=listed.clock.units.usage,
        )
        with batch.until_stopped():
            for cells in given:
                done.append(_outcome(batch, cells, listed))
                if progress:
                    progress(len(done), len(given))
    batch.need(done)
    done += [_Outcome({"status": NOT_RUN, "note": ""})] * (len(given) - len(done))
    rows, problems, candidates = [], [], []
    for label, outcome in zip(labels, done, strict=True):
        rows.append(label | outcome.row)
        problems += [label | {"column": c, "problem": text} for c, text in outcome.faults]
        candidates += [label | candidate for candidate in outcome.candidates]
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"replications": "Int64"})
    # Rows share their random numbers; adding the bounds is safe whatever their correlation.
    saving = Estimate(*(float(table[c].sum()) for c in column_names("saving")))
    clock = listed.clock
    return batch.outcome(
        Programme,
        table=table,
        answer=answer(table, saving, clock.units.time_unit),
        ok=bool((table["status"] == "planned").all()),
        packages=packages,
        scenarios=tuple(outcome.scenario for outcome in done),
        replications=batch.replications,
        problems=pd.DataFrame(problems, columns=["row", "name", "column", "problem"]),
        candidates=pd.DataFrame(candidates),
        saving=saving,
        time_unit=clock.units.time_unit,
        reading=listed.reading,
        _given=listed.given.reset_index(drop=True),
        _texts={name: clock.written(x) for name, x in packages.items()},
    )


class _Outcome(NamedTuple):
    row: dict[str, Any]
    scenario: Scenario | None = None
    candidates: Sequence[dict[str, Any]] = ()
    faults: Sequence[tuple[str, str]] = ()


def _outcome(batch: StudyBatch, cells: Row, listed: TaskList) -> _Outcome:
    try:
        return _Outcome(*choose(batch, read_task(cells, listed), listed.clock.packages))
    except InputError as error:
        faults = _faults(error, listed.headings, cells)
        note = "; ".join(f"column {c}: {text}" if c else text for c, text in faults)
        return _Outcome({"status": "bad row", "note": note}, faults=faults)


def _faults(
    error: InputError, headings: dict[str, Any], cells: dict[str, Any]
) -> list[tuple[str, str]]:
    """Each fault with its column: the one that sets its key, or else the nearest to it."""
    faults = []
    for key, text in ((each.key, each.text) for each in error.problems):
        below = [k for k in (*cells, *headings) if k.startswith(f"{key}.")]
        above = [k for k in cells if key.startswith(f"{k}.") or (key == LIMIT and k.endswith("="))]
        if key.startswith("voting") and VOTING in headings:
            below.append(VOTING)
        if key == LIMIT:
            below += [k for k in headings if k.endswith("=")]
        nearest = key if key in headings else next(iter(above + below), key)
        text = text if nearest == key or key == LIMIT else f"{key}: {text}"
        faults.append((str(headings.get(nearest, key)), in_programme_words(text)))
    return list(dict.fromkeys(faults))
