"""The presentations of studies that doubt a scenario's assumptions or inputs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from dormant.presenting.parts import Plot, Presentation, Table
from dormant.presenting.policies import choice_table, limits_in_words, searched
from dormant.presenting.study import Words, estimated, of_study, plain, setting, tabled, units_note
from dormant.presenting.wording import as_percent, compact, estimate_in, in_words, percent
from sim.studies.hedging import Hedge
from sim.studies.stress import Stress
from sim.studies.uncertainty import Propagation


def stress(study: Stress) -> Presentation:
    table, base = study.table, study.baseline
    metrics = [name for name in (study.risk, "cost_rate") if base[name].high > 0]
    changes = {name: estimated(f"{name}_change", signed=True) for name in metrics}
    unstressed = ", ".join(f"{name} {compact(base[name])}" for name in metrics)
    tables = [
        tabled(
            "The change that each stress brings, the worst for risk first",
            table,
            {"stress": Words("stress")} | changes,
            note=f"Unstressed: {unstressed}. {units_note(metrics, study.scenario.time_unit)}",
        )
    ]
    if study.limits:
        columns = {
            "assumption": Words("assumption"),
            "amount": plain("amount"),
            "limit": Words("status"),
            "as the amount grows, it": Words("margin"),
        }
        tables.append(tabled(f"Against {' and '.join(map(str, study.limits))}", table, columns))
    else:
        columns = {"assumption": Words("assumption"), "amount": plain("amount")}
        tables.append(tabled("Amounts", table, columns | {"": Words("stress")}, in_terminal=False))
    skipped = list(study.skipped.items())
    tables.append(Table(title="Not stressed", header=["", "since"], rows=skipped, words=(0, 1)))

    def plots(draw: Any) -> Iterator[Plot]:
        for metric in metrics:
            if f"{metric}_change" in table:
                caption = f"The change in {in_words(metric)} when one assumption is broken."
                height = 1.2 + 0.3 * len(table)
                yield Plot(caption, partial(draw.tornado, study, metric=metric), height)

    return of_study(
        study,
        "Stress test",
        tables,
        plots,
        each="for each stress",
        assumptions=[
            "Each stress breaks one of these assumptions, and keeps the rest.",
            *limits_in_words(study),
        ],
    )


def _spread(study: Propagation) -> list[Table]:
    table, metric = study.table, {"": Words("metric")}
    moments = {
        "mean": estimated("mean"),
        "sd from the inputs": estimated("sd"),
        "Monte Carlo": lambda row: percent(row["monte_carlo_share"], 2),
    }
    levels = {"5 %": "q05", "median": "q50", "95 %": "q95"}
    shares = {
        "input": Words("input"),
        "variance explained": lambda row: as_percent(estimate_in(row, "share")),
        "rank correlation": estimated("correlation", signed=True),
    }
    note = "The last column is sampling error's share of the variance between draws."
    return [
        tabled(
            f"Over {len(study.draws):,} draws of the inputs",
            table,
            metric | moments,
            note=f"{note} {units_note(list(table['metric']), study.scenario.time_unit)}",
        ),
        tabled("Quantiles", table, metric | {k: estimated(name) for k, name in levels.items()}),
        tabled(
            "Which inputs matter",
            study.importance,
            metric | shares,
            keys=2,
            in_terminal=study.importance["input"].nunique() > 1,
        ),
    ]


def _spread_plots(study: Propagation, draw: Any) -> Iterator[Plot]:
    metrics = list(study.table["metric"])
    for metric in dict.fromkeys([metrics[0], *([x.metric for x in study.limits] or metrics[1:2])]):
        caption = f"How the {in_words(metric)} varies over the draws of the inputs."
        yield Plot(caption, partial(draw.uncertainty, study, metric=metric), 3.0)


def _uncertain(study: Propagation) -> str:
    keys = [name for name in study.draws if "." in str(name) or name == "horizon"]
    return f"In place of the values above, each draw has its own {', '.join(map(str, keys))}."


def propagation(study: Propagation) -> Presentation:
    return of_study(
        study,
        "Uncertain inputs",
        _spread(study),
        partial(_spread_plots, study),
        each="for each draw",
        assumptions=[_uncertain(study), *limits_in_words(study)],
    )


def hedge(study: Hedge) -> Presentation:
    columns = {
        "draw": Words("case"),
        **{key: setting(key) for key in study.vary},
        "cost_rate": estimated("cost_rate"),
        "": Words(lambda row: "" if row["feasible"] else "not feasible"),
    }
    tables = [
        choice_table(study, "The best policy" if study.ok else "The least risky policy"),
        tabled("The best policy if one draw were known to be true", study.optima, columns),
        *_spread(study),
    ]
    return of_study(
        study,
        "Optimum under uncertain inputs",
        tables,
        partial(_spread_plots, study),
        each="for each draw",
        described=study.best.scenario,
        assumptions=[_uncertain(study), *searched(study)],
    )
