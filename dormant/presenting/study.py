"""What the presentations of all studies and checks share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from dormant.presenting.parts import Plot, Presentation, Table
from dormant.presenting.wording import compact, estimate_in, figure, percent, unit_of
from sim.scenario.messages import shown
from sim.studies.ranges import is_number

Row = Mapping[Any, Any]
Cell = Callable[[Row], str]


def of_study(
    study: Any,
    kind: str,
    tables: Iterable[Table],
    plots: Callable[[Any], Iterable[Plot]],
    *,
    each: str = "",
    **parts: Any,
) -> Presentation:
    """`plots` is given the module `dormant.plots`. `each` says what the replications are for."""

    def drawn() -> list[Plot]:
        import dormant.plots

        return list(plots(dormant.plots))

    scenario, count = getattr(study, "scenario", None), getattr(study, "replications", None)
    facts = {
        "Confidence": percent(study.confidence),
        "Replications": f"{count:,} {each}".strip() if isinstance(count, int) else None,
        "Engine": getattr(study, "engine", None),
        "Method": "rare-event splitting" if getattr(study, "method", "") == "splitting" else None,
        "Seed": str(study.seed),
    }
    usual = {
        "title": f"{kind}: {scenario.name}" if scenario and scenario.name else kind,
        "answer": study.answer,
        "data": lambda: study.table,
        "warnings": study.warnings,
        "facts": {name: value for name, value in facts.items() if value},
        "scenarios": {"": scenario} if scenario else {},
        "versions": study.versions,
        "seed": study.seed,
        "ok": study.ok,
    }
    return Presentation(tables=list(tables), plots=drawn, **usual | parts)


class Words:
    """A column of words, as against one of numbers."""

    def __init__(self, cell: str | Cell) -> None:
        self._cell = plain(cell) if isinstance(cell, str) else cell

    def __call__(self, row: Row) -> str:
        return self._cell(row)


def text_of(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return (
        figure(value) if isinstance(value, float) else value if type(value) is str else shown(value)
    )


def setting_text(value: Any) -> str:
    """A varied key's value. A table has NaN where the key was removed."""
    return text_of(value) or "none"


def takes_numbers(values: pd.Series) -> bool:
    return bool(values.map(is_number).all() and values.notna().all())


def setting(key: str) -> Cell:
    return lambda row: setting_text(row[key])


def plain(name: str) -> Cell:
    return lambda row: text_of(row.get(name))


def estimated(name: str, *, signed: bool = False) -> Cell:
    return lambda row: compact(estimate_in(row, name), signed=signed)


def tabled(title: str, frame: pd.DataFrame, columns: Mapping[str, Any], **parts: Any) -> Table:
    """A row for each of the frame's, from a `Cell` by heading. Empty columns are left out."""
    records = frame.to_dict("records")
    cells = {heading: [*map(cell, records)] for heading, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(column)}
    return Table(
        title=title,
        header=list(cells),
        rows=list(zip(*cells.values(), strict=True)),
        words=[k for k, heading in enumerate(cells) if isinstance(columns[heading], Words)],
        **parts,
    )


def positions(chosen: Iterable[Any]) -> list[int]:
    return [k for k, is_chosen in enumerate(chosen) if is_chosen]


def units_note(metrics: Sequence[str], time_unit: str) -> str:
    return "; ".join(f"{name}: {unit_of(name, time_unit)}" for name in metrics) + "."
