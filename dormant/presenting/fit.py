"""The presentation of a fitted law."""

from collections.abc import Iterator, Sequence
from functools import partial

from dormant.presenting.parts import Plot, Presentation, Table
from dormant.presenting.wording import counted, figure, percent
from sim import Fit, InputError
from sim.running.versions import versions

_CLOSE_AIC = 2.0


def fit(fitted: Fit, contour: Sequence[str] | None = None) -> Presentation:
    table = fitted.parameters
    free = [str(name) for name in table.index[table["note"] != "fixed"]]
    if contour is not None and not (len(contour) == len(set(contour) & set(free)) == 2):
        raise InputError(f"contour: name two of the fitted parameters: {', '.join(free)}")
    axes = contour or (free[-2:] if fitted.model == "control" else free)
    notes = []
    if trend := fitted.trend:
        notes.append(f"Trend: {trend.verdict} ({trend.test} test, p = {trend.p_value:.2g}).")
    return Presentation(
        title=f"Fit to {fitted.source}",
        answer=_answer(fitted),
        tables=[_parameters(fitted), *_ranking(fitted)],
        data=lambda: table.reset_index().assign(law=fitted.law),
        plots=lambda: list(_plots(fitted, axes)),
        notes=[*notes, *fitted.notes],
        assumptions=[
            "All units follow one law, and fail independently of each other.",
            "When a unit is inspected, or its observation ends, says nothing about its state.",
            "Estimates are by maximum likelihood. Their profile-likelihood intervals take the law "
            "as given, and are approximate where failures are few.",
            "Times are in the unit of the records.",
        ],
        warnings=fitted.warnings,
        facts={
            "Model": fitted.model,
            "Log-likelihood": f"{fitted.log_likelihood:.4f}",
            "AIC": f"{fitted.aic:.2f}",
        },
        versions=versions(),
    )


def _law(name: str) -> str:
    return name.capitalize() if name in ("weibull", "gompertz") else name


def _answer(fitted: Fit) -> str:
    parts = [
        f"{name} {figure(row.value, 4)} "
        + ("(fixed)" if row.note == "fixed" else f"({figure(row.low, 4)} to {figure(row.high, 4)})")
        for name, row in zip(fitted.parameters.index, fitted.parameters.itertuples(), strict=True)
    ]
    events = counted(fitted.failures, "demand" if fitted.demands else "failure")
    answer = (
        f"From {events}, the {_law(fitted.law)} law has {', '.join(parts)}, "
        f"at {percent(fitted.confidence)} confidence."
    )
    if (ranking := fitted.ranking) is None:
        return answer
    close = [_law(str(law)) for law in ranking.index[ranking["delta_aic"] < _CLOSE_AIC][1:]]
    rivals = f", but the records hardly tell it from {', '.join(close)}" if close else ""
    return f"{answer} It has the lowest AIC{rivals}."


def _parameters(fitted: Fit) -> Table:
    rows = [
        [
            str(name),
            figure(row["value"]),
            ""
            if row["note"] == "fixed"
            else f"{figure(row['low'], 5)} to {figure(row['high'], 5)}",
            row["note"],
        ]
        for name, row in fitted.parameters.iterrows()
    ]
    header = ["", "estimate", f"{percent(fitted.confidence)} interval", ""]
    return Table(title="Parameters", header=header, rows=rows, words=(0, 2, 3))


def _ranking(fitted: Fit) -> Iterator[Table]:
    if (ranking := fitted.ranking) is None:
        return
    numbers = ["log_likelihood", "aic", "delta_aic"]
    rows = [
        [str(law), *("" if row["reason"] else f"{row[k]:.2f}" for k in numbers), row["reason"]]
        for law, row in ranking.iterrows()
    ]
    header = ["law", "log-likelihood", "AIC", "above best", ""]
    yield Table(title="All laws", header=header, rows=rows, words=(0, 4), marked=(0,))


def _plots(fitted: Fit, axes: Sequence[str]) -> Iterator[Plot]:
    from dormant import plots

    level = percent(fitted.confidence)
    caption = f"The fitted law against an estimate that assumes none, with pointwise {level} bands."
    yield Plot(caption, partial(plots.fit, fitted))
    if len(axes) == 2:
        caption = "Joint confidence regions, from the likelihood with any other parameter refitted."
        yield Plot(caption, partial(plots.likelihood, fitted, x=axes[0], y=axes[1]))
