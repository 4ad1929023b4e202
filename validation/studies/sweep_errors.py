"""The errors of the published formulas over a sweep, wherever they apply or not."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sim.presenting.numbers import counted, percent
from sim.presenting.parts import Table
from sim.presenting.words import noun
from sim.results.estimate import column_names, from_columns, to_columns
from sim.studies.core.tables import Words, plain, positions, settings, tabled, words
from sim.studies.sweep import Sweep
from validation.catalogue.anyway import PUBLISHED
from validation.catalogue.matching import ANYWAY, SEPARATOR
from validation.studies.verdicts import is_unsafe, judged, signed_error, verdict_and_side

_NAMED = 3  # formulas in the answer
_JUDGED = [*column_names("simulated"), *column_names("error"), "verdict", "side"]


def errors_of(study: Sweep, solved: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """A row for each value of a published formula."""
    names = [formula.name for formula in PUBLISHED]
    own = solved[solved["formula"].isin(names) & solved["metric"].isin(study.table.columns)]
    simulated, rows = study.table.to_dict("records"), []
    for value in own[["row", "formula", "metric", "kind", "left_out", "value"]].to_dict("records"):
        truth = from_columns(simulated[value["row"]], value["metric"])
        verdicts = judged(value["metric"], value["value"], truth, tolerance)
        varied = {key: simulated[value["row"]][key] for key in study.vary}
        rows.append(varied | value | to_columns({"simulated": truth}) | verdicts)
    columns = ["row", *study.vary, "formula", "metric", "kind", "left_out", "value", *_JUDGED]
    return pd.DataFrame(rows, columns=columns)


def error_columns(study: Sweep, errors: pd.DataFrame) -> pd.DataFrame:
    """The main estimates' errors side by side, with a row for each of the sweep's."""
    columns: dict[str, Any] = {}
    for metric in study.metrics:
        for name, rows in errors[errors["metric"] == metric].groupby("formula", sort=False):
            own, label = rows.set_index("row"), f"{metric}: {name}, {ANYWAY}"
            columns[label] = own["value"]
            for part in (*column_names("error"), "verdict", "side", "left_out"):
                columns[f"{label}: {part}"] = own[part]
    return pd.DataFrame(columns, index=study.table.index)


def main_metric(study: Sweep, errors: pd.DataFrame) -> str:
    """The first of the sweep's main estimates that a formula gives."""
    given = list(errors["metric"].unique())
    return next(metric for metric in (*study.metrics, *given) if metric in given)


def ranked_formulas(errors: pd.DataFrame, metric: str) -> list[str]:
    """Those that apply somewhere, or have least left out, first; then the largest errors."""
    own = errors[errors["metric"] == metric]
    gone = own["left_out"].map(lambda text: text.count(SEPARATOR) + bool(text))
    keys = own.assign(gone=gone, size=-own["error"].abs())
    least = keys.groupby("formula", sort=False)[["gone", "size"]].min()
    return list(least.sort_values(["gone", "size"], kind="stable").index)


def in_brief(study: Sweep, errors: pd.DataFrame, tolerance: float) -> Iterator[str]:
    if errors.empty:
        return
    metric = main_metric(study, errors)
    for place, name in enumerate(ranked_formulas(errors, metric)[:_NAMED]):
        rows = errors[(errors["metric"] == metric) & (errors["formula"] == name)]
        if (seen := rows.dropna(subset="error").sort_values("error")).empty:
            continue
        least, most = (signed_error(seen.iloc[k]) for k in (0, -1))
        subject = f"the error of {name}" + ("" if place else f" in {noun(metric)}")
        used = "Used anyway, " if (rows["kind"] == ANYWAY).any() else "Where it applies, "
        span = f"is {least}" if len(seen) == 1 else f"runs from {least} to {most}"
        yield (
            f"{used}{subject} {span}; it is unsafe by more than {percent(tolerance)} at "
            f"{is_unsafe(rows).sum()} of {counted(len(rows), 'setting')}."
        )


def error_tables(study: Sweep, errors: pd.DataFrame, tolerance: float) -> Iterator[Table]:
    if errors.empty:
        return
    keys = settings(study.vary)
    first = main_metric(study, errors)
    for metric in dict.fromkeys([first, *study.metrics]):
        for place, name in enumerate(ranked_formulas(errors, metric)):
            rows = errors[(errors["metric"] == metric) & (errors["formula"] == name)]
            gone = dict.fromkeys(x for text in rows["left_out"] for x in text.split(SEPARATOR) if x)
            columns = {
                "value": plain("value"),
                "error": signed_error,
                "verdict": Words(verdict_and_side),
                "applies": Words(lambda row: "no" if row["kind"] == ANYWAY else "yes"),
            }
            yield tabled(
                f"{metric}: {name}{', used anyway' if gone else ''}",
                rows,
                keys | columns,
                note=f"Left out where it does not apply: {SEPARATOR.join(gone)}." if gone else "",
                keys=len(keys),
                marked=positions(is_unsafe(rows)),
                in_summary=metric == first and not place,
            )
    yield tabled(
        "Every published formula, whether it applies or not",
        pd.DataFrame(_ranges(errors[errors["metric"].isin([first, *study.metrics])])),
        words("metric", "formula")
        | {name: plain(name) for name in ("lowest error", "highest error", "unsafe")},
        keys=2,
        note="The last column counts the settings at which it is unsafe by more than "
        f"{percent(tolerance)}. Each interval alone has {percent(study.confidence)} confidence.",
    )


def _ranges(errors: pd.DataFrame) -> Iterator[dict[str, str]]:
    for metric in errors["metric"].unique():
        for name, rows in errors[errors["metric"] == metric].groupby("formula", sort=False):
            seen = rows.dropna(subset="error").sort_values("error")
            ends = [signed_error(seen.iloc[k]) if len(seen) else "" for k in (0, -1)]
            yield {
                "metric": metric,
                "formula": str(name),
                "lowest error": ends[0],
                "highest error": ends[1],
                "unsafe": f"{is_unsafe(rows).sum()} of {len(rows)}",
            }
