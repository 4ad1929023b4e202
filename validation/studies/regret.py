"""`regret`: what it truly costs, and risks, to take the interval that a formula picks."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.presenting.numbers import format_estimate, percent
from sim.presenting.parts import Presentation
from sim.presenting.words import capitalised
from sim.results.estimate import Estimate, from_columns, to_columns
from sim.running import arguments, budget
from sim.running.goal import has_costs
from sim.running.limits import RATE, Limit, allowing_for, estimates_of, overall, parse_limits
from sim.scenario import Scenario
from sim.scenario.checks.long_run import restoration_gap
from sim.scenario.schema.values import is_number
from sim.studies.core import ranges, sentences
from sim.studies.core.options import Options, StudyBatch, evenly_spread, open_batch
from sim.studies.core.study import NO_CHANGE, Study
from sim.studies.core.tables import (
    Words,
    estimated,
    percentage,
    plain,
    positions,
    settings,
    tabled,
    words,
)
from sim.studies.optimize.candidates import Candidates, Question
from sim.studies.optimize.optimizing import search, side_by_side
from sim.studies.optimize.optimum import Choice, Optimum
from validation.catalogue.anyway import Used, chosen, used
from validation.catalogue.terms import Formula
from validation.studies.verdicts import used_anyway

_INTERVAL = "inspection.interval"
_REACH, _STEP = 8, 1.02  # the factor either side of the scenario's interval, and between candidates
_FIRST_LOOK = 13  # of those, before a formula's search closes in
_MOST_LISTED = 1000  # candidates, each of which every formula is solved for

Settings = dict[str, Any]
_Pick = tuple[Settings, Used]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regret(Study):
    """What `regret` gives. With a limit, its `ok` is False unless every pick is shown to meet it.

    Attributes:
        table: A row for each `formula`: what was `left_out`, the value that it picks for each
            key, and the estimates `cost_rate`, `extra_cost` (over the best) and `regret` (that,
            as a fraction of the best; without costs, the fraction more tasks). With a limit it has
            each limited estimate, and the true `status`. "METRIC by formula" is what the formula
            expected, if it gives that.
        best: The `Choice` that the simulation finds, with estimates on the table's random numbers.
        scenario: The scenario that was given.
        vary: Each key's candidates.
        limits: The risk limits that were asked for.
        replications: Of each pick, and of the best.
        method: "plain", or "splitting" for rare events.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    vary: dict[str, list[Any]]
    limits: tuple[Limit, ...]
    best: Choice
    replications: int
    method: str

    def _status(self, limit: Limit, row: Any) -> str:
        policy = self.best.scenario.with_settings({key: row[key] for key in self.vary})
        truth = {limit.metric: from_columns(row, limit.metric)}
        return overall(allowing_for(policy, [limit]), truth)

    def presentation(self) -> Presentation:
        table = self.table
        name = words("formula")
        picks = name | settings(self.vary)
        best = f"The best is {ranges.described(self.best.settings)}"
        if has_costs(self.scenario):
            title = "What each formula picks, and its true cost"
            picks["expects"] = plain("cost_rate by formula")
            picks["cost_rate"] = estimated("cost_rate")
            picks["regret"] = percentage("regret", signed=True)
            best += f", with a cost_rate of {format_estimate(self.best['cost_rate'])}"
        else:
            title = "What each formula picks"
            picks["tasks, against the best"] = percentage("regret", signed=True)
        tables = [tabled(title, table, picks, note=f"{best}.")]
        for limit in self.limits:
            own = {
                "expects": plain(f"{limit.metric} by formula"),
                limit.metric: estimated(limit.metric),
                "the limit is": Words(lambda row, x=limit: self._status(x, row)),  # type: ignore[misc]
            }
            blind = table[f"{limit.metric} by formula"].isna().any()
            note = "A formula that expects nothing does not give this, and picks without it."
            unmet = positions(table["status"] != "met")
            title = f"Against {limit}"
            tables.append(
                tabled(title, table, name | own, note=note if blind else "", marked=unmet)
            )
        tables.append(used_anyway(table[table["left_out"] != ""]))
        return self._presented("Regret", tables, "for each pick")


def regret(
    scenario: Scenario,
    vary: Any = None,
    *,
    limit: Any = None,
    formula: str | Sequence[str] | None = None,
    **options: Unpack[Options],
) -> Regret:
    """Let each published formula pick a policy, and find what following it truly costs and risks.

    A formula is used as `check` uses it with `anyway`. It picks the candidate that it rates
    cheapest within the limits; without costs, the one with the fewest tasks, as in `optimize`.
    The best is searched for by simulation, and then compared with each pick in pairs, on fresh
    random numbers.

    Args:
        scenario: The fleet and its maintenance.
        vary: The candidates, as in `sweep`. By default, inspection intervals from 1/8 to 8 times
            the scenario's, which divide the time up to its restoration or horizon.
        limit: One or several, such as "peak_unavailability<=0.05".
        formula: One or several names, as `check` shows them. By default those that apply to the
            scenario or, if none does, all that can be used anyway.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each pick, and the search is sized by it as in `optimize`.

    Returns:
        A `Regret`, with a row for each formula that picks anything.

    Example:
        >>> import dormant
        >>> unit = dormant.examples.load("ageing", {"inspection.detection": 0.7})
        >>> vary, limit = {"inspection.interval": [200, 250, 400]}, "unavailability<=0.09"
        >>> study = dormant.regret(unit, vary, limit=limit, formula="Vaurio", replications=2000)
        >>> study.table["status"].item(), study.ok
        ('broken', False)
    """
    given = scenario = arguments.scenario_only(scenario)
    limits = parse_limits(limit, scenario)
    formulas = chosen(scenario, formula)
    grids = ranges.parse_grids(scenario, vary)
    if by_default := not grids:
        scenario, grids = _own_candidates(scenario)
    elif (count := math.prod(map(len, grids.values()))) > _MOST_LISTED:
        raise InputError("vary", f"gives {count:,} candidates, and the limit is {_MOST_LISTED:,}")
    candidates = ranges.combinations(grids)
    question = Question(scenario, grids, limits, None)
    question.check_aim()
    with open_batch(options) as batch:
        names = [x.name for x in formulas]
        batch.ask("regret", scenario=scenario, vary=grids, limits=limits, formulas=names)
        for each in limits:
            each.check(batch.job(scenario))
        picks = {x: _pick(scenario, candidates, x, question, by_default) for x in formulas}
        if not any(picks.values()):
            scenario.with_settings(candidates[0])  # it says so if the candidates are at fault
            problem = f"{'; '.join(names)}: with no cost, a pick needs a limit on what it gives"
            raise InputError("limit", problem)
        found = search(Candidates(scenario, question, batch))
        rows, best, size = _compared(found, question, {x: y for x, y in picks.items() if y}, batch)
    warnings = [f"{x.name} gives neither a cost nor what is limited" for x in picks if not picks[x]]
    answer = list(_answer(rows, found, best))
    if scenario.restoration != given.restoration:
        gap = sentences.time(restoration_gap(given) or 0.0, given.time_unit)
        answer.append(f"Whatever the interval, the unit is still restored every {gap}.")
    return batch.outcome(
        Regret,
        table=pd.DataFrame(rows),
        answer=" ".join(answer),
        varied=grids,
        ok=all(row.get("status", "met") == "met" for row in rows),
        warnings=(*warnings, *found.warnings, *_edges(rows, found, grids)),
        scenario=given,
        vary=grids,
        limits=limits,
        best=best,
        replications=size,
        method=found.method,
    )


def _own_candidates(scenario: Scenario) -> tuple[Scenario, dict[str, list[Any]]]:
    """Intervals about the scenario's own, and the scenario with its restoration held in place."""
    tables = scenario.inspection
    if scenario.system or len(tables) != 1 or not (own := tables[0].interval):
        raise InputError(
            "vary",
            "name the interval that a formula is to pick, with its candidates, as in "
            f"{next(iter(ranges.component_intervals(scenario)), _INTERVAL)}=100:2000",
        )
    steps = math.ceil(math.log(_REACH, _STEP))
    wanted = own * _STEP ** np.arange(-steps, steps + 1)
    span, work = min(scenario.end, restoration_gap(scenario) or math.inf), scenario.restoration
    if work and work.after_inspections:
        scenario = scenario.with_settings({"restoration.interval": restoration_gap(scenario)})
    if span == math.inf:
        return scenario, {_INTERVAL: sorted({float(f"{x:.3g}") for x in wanted})}
    return scenario, {_INTERVAL: sorted({span / max(round(span / x), 1) for x in wanted.tolist()})}


def _pick(
    scenario: Scenario,
    candidates: list[Settings],
    formula: Formula,
    question: Question,
    closing_in: bool,
) -> _Pick | None:
    """The formula's choice and its values there, or None if it has nothing to choose by."""

    @cache
    def rated(place: int) -> tuple[tuple[float, float], Used | None]:
        with suppress(ValueError):  # the candidate is not valid, or the formula has no value
            policy = scenario.with_settings(candidates[place])
            found = used(policy, formula)
            values = found.values
            if "failed_demands" in values:
                values[RATE] = values["failed_demands"] / policy.end
            limits = [limit for limit in question.limits if limit.metric in values]
            excess = sum(max(x.relative_excess(values[x.metric]), 0.0) for x in limits)
            if has_costs(policy) and "cost_rate" in values:
                return (excess, values["cost_rate"]), found
            if limits:
                return (excess, question.task_rate(policy)), found
        return (math.inf, math.inf), None

    places = range(len(candidates))
    if closing_in:
        place = _least(lambda k: rated(k)[0], places)
    else:
        place = min(places, key=lambda k: rated(k)[0])
    return (candidates[place], found) if (found := rated(place)[1]) else None


def _least(merit: Callable[[int], Any], places: Sequence[int]) -> int:
    """The best of some places spread over a range, and then of those about it, and so on."""
    tried = evenly_spread(places, _FIRST_LOOK)
    best = tried.index(min(tried, key=merit))
    if len(tried) == len(places):
        return tried[best]
    return _least(merit, range(tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)] + 1))


def _compared(
    found: Optimum, question: Question, picks: dict[Formula, _Pick], batch: StudyBatch
) -> tuple[list[dict[str, Any]], Choice, int]:
    """The picks beside the best, on random numbers that had no part in finding or confirming it."""
    policies = [found.best.scenario, *(found.scenario.with_settings(x) for x, _ in picks.values())]
    distinct = list(dict.fromkeys(policies))
    seed = batch.seed_for("regret")
    results, differences = side_by_side(distinct, found, batch, seed, budget.DIFFERENCE)
    extras = [NO_CHANGE, *(each["cost_rate"] for each in differences)]
    best, limits, rows = replace(found.best, estimates=estimates_of(results[0])), found.limits, []
    for (formula, (picked, own)), policy in zip(picks.items(), policies[1:], strict=True):
        truth, extra = estimates_of(results[k := distinct.index(policy)]), extras[k]
        metrics = dict.fromkeys(["cost_rate", *(limit.metric for limit in limits)])
        left_out = max((own.left_out.get(metric, "") for metric in metrics), key=len)
        row = {"formula": formula.name, "left_out": left_out} | picked
        relative = _ratio(extra, best["cost_rate"])
        if not has_costs(policy) and (fewest := question.task_rate(best.scenario)):
            more = question.task_rate(policy) / fewest - 1
            relative = Estimate(more, 0.0, more, more)
        row |= to_columns({"regret": relative, "extra_cost": extra})
        for metric in metrics:
            row |= {f"{metric} by formula": own.values.get(metric, math.nan)}
            row |= to_columns({metric: truth[metric]})
        status = overall(allowing_for(policy, limits), truth)
        rows.append(row | ({"status": status} if limits else {}))
    return rows, best, results[0].replications


def _ratio(part: Estimate, whole: Estimate) -> Estimate:
    """A ratio, with the widest bounds that the two intervals allow."""
    if whole.low <= 0:
        return Estimate(math.nan, math.inf, -math.inf, math.inf)
    ends = [x / y for x in (part.low, part.high) for y in (whole.low, whole.high)]
    return Estimate(part.mean / whole.mean, part.stderr / whole.mean, min(ends), max(ends))


def _edges(rows: list[dict[str, Any]], found: Optimum, grids: Settings) -> Iterator[str]:
    """A choice at the end of a range may not be the one that a wider range would give."""
    choices = {"the best": found.best.settings} | {f"the pick of {x['formula']}": x for x in rows}
    for key, values in grids.items():
        if len(values) > 2 and all(map(is_number, values)):
            ends = {min(values), max(values)} - {found.scenario.end}
            for name in (name for name, choice in choices.items() if choice[key] in ends):
                yield f"{name} is at an end of the candidates for {key}; give a wider range"


def _answer(rows: list[dict[str, Any]], found: Optimum, best: Choice) -> Iterator[str]:
    scenario, limits = found.scenario, found.limits
    policy = sentences.policy(scenario, best.settings)
    if found.ok:
        yield f"The best candidate{' within the limits' if limits else ''} is {policy}."
    else:
        yield f"No candidate is shown to meet the limits; the least risky is {policy}."
    for row in rows:
        picked = {key: row[key] for key in best.settings}
        extra = from_columns(row, "regret")
        name = row["formula"] + (", used anyway," if row["left_out"] else "")
        text = f"{name} picks {sentences.policy(scenario, picked)}"
        size = percent(abs(extra.mean), 2)
        if picked == best.settings:
            text = f"{name} picks the same"
        elif not has_costs(scenario):
            text += f", which needs {size} {'fewer' if extra.mean < 0 else 'more'} tasks"
        elif extra.low > 0 or extra.high < 0:
            text += f", which costs {size} {'more' if extra.low > 0 else 'less'}"
        else:
            text += ", whose cost cannot be told from the best"
        if (status := row.get("status", "met")) != "met":
            truth = {x.metric: from_columns(row, x.metric) for x in limits}
            verb = "breaks" if status == "broken" else "is not shown to meet"
            text += f", and {verb} the limit: {sentences.risks(limits, truth, scenario.time_unit)}"
        yield f"{capitalised(text)}."
