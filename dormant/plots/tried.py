"""The settings that a sweep or a search tried: which to plot, and which meet the limits."""

from typing import Any

import pandas as pd

from dormant.plots import style
from sim import InputError, Scenario
from sim.results.estimate import Estimate, from_columns
from sim.results.sil import why_understated
from sim.results.verdict import Status
from sim.running.goal import metric_called
from sim.running.limits import Limit, allowing_for, is_on_risk, overall, parse_limits
from sim.scenario.messages import suggestion
from sim.studies.optimize.optimum import Optimum
from sim.studies.sweep import Sweep


def by_variety(study: Sweep | Optimum) -> list[str]:
    """The varied keys: an interval first, and then those with most values."""
    count = {key: study.table[key].map(repr).nunique() for key in study.vary}
    return sorted(count, key=lambda k: (count[k] < 3 or not k.endswith("interval"), -count[k]))


def chosen_key(study: Sweep | Optimum, key: str | None, usual: list[str]) -> str:
    if key is not None and key not in study.vary:
        raise InputError(key, "was not varied", suggestion(key, study.vary))
    if key is None and not usual:
        raise InputError("a map needs two varied keys that take numbers")
    return key or usual[0]


def chosen_metric(study: Sweep | Optimum, metric: str | None) -> str:
    known = [str(name) for name in study.table if f"{name}_low" in study.table]
    return style.chosen(metric and metric_called(metric), study.metrics[0], known)


def judged(study: Sweep | Optimum, limit: Any) -> tuple[pd.DataFrame, tuple[Limit, ...]]:
    """The table with a column `limits`, and those limits."""
    limits = parse_limits(limit, study.scenario) or (
        study.limits if isinstance(study, Optimum) else ()
    )
    names = [chosen_metric(study, each.metric) for each in limits]
    rows = study.table.to_dict("records")
    settings = [{key: row[key] for key in study.vary} for row in rows]
    statuses = [
        _status(study.scenario, own, limits, {name: from_columns(row, name) for name in names})
        for own, row in zip(
            study.settings if isinstance(study, Sweep) else settings, rows, strict=True
        )
    ]
    table = study.table.assign(limits=statuses)
    if "best" in table and study.ok and limit is None:
        table.loc[table["best"], "limits"] = "met"  # a longer run has shown it
    return table, limits


def _status(
    scenario: Scenario,
    settings: dict[str, Any],
    limits: tuple[Limit, ...],
    estimates: dict[str, Estimate],
) -> Status:
    status = overall(limits, estimates)
    if status != "met" or not any(map(is_on_risk, limits)):
        return status
    tried = scenario.with_settings(settings)
    if why_understated(tried):
        return "undecided"
    return overall(allowing_for(tried, limits), estimates)
