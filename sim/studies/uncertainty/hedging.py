"""`hedge`: the policy of least expected cost when the inputs are uncertain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.presenting.numbers import percent
from sim.presenting.parts import Presentation
from sim.presenting.words import with_unit
from sim.results.confidence import for_proportion
from sim.results.estimate import Estimate, from_columns
from sim.running import arguments
from sim.running.goal import has_costs
from sim.running.limits import Limit, parse_limits
from sim.scenario import Scenario
from sim.studies.core import ranges, sentences
from sim.studies.core.options import Options, StudyBatch, open_batch
from sim.studies.core.tables import Words, estimated, settings, tabled
from sim.studies.optimize import remarks
from sim.studies.optimize.candidates import Question
from sim.studies.optimize.optimum import Choice, choice_table, search_in_words, unconfirmed
from sim.studies.uncertainty.ensemble import Ensemble
from sim.studies.uncertainty.hedge_search import HedgeSearch
from sim.studies.uncertainty.inputs import FEWEST_DRAWS, draw_inputs, has_joint_draws
from sim.studies.uncertainty.propagating import Propagation, least_chance, summary

_SPARE = (3.0, 1.0, 0.3, -0.3, -1.0)  # standard errors over the fraction needed, safest first


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hedge(Propagation):
    """What `hedge` gives: the chosen policy, propagated over the draws that confirmed it.

    Those draws decide how far down a list of ever riskier policies the choice goes. The lower bound
    of `chance` keeps its confidence all the same, but its mean leans high.

    Attributes:
        best: The winning `Choice`, with means over the inputs; if `ok` is False, the least
            risky one. In a partial study it is the best so far. `chance` is then None, and the
            estimates and tables are empty unless 10 draws of that policy were finished.
        optima: A DataFrame of the best policy if a mild, central or severe draw were known to
            be true.
        vary: Each key's range or values.
        packages: The check packages' intervals by name, if any were given.
        probability: The least chance of meeting the limits that was asked for; None without
            limits.
        table, chance, importance, draws, scenario, limits, replications, method: As in
            `Propagation`.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    vary: dict[str, Any]
    packages: dict[str, float] | None
    probability: float | None
    best: Choice
    optima: pd.DataFrame

    def presentation(self) -> Presentation:
        columns = {
            "draw": Words("case"),
            **settings(self.vary),
            "cost_rate": estimated("cost_rate"),
            "": Words(lambda row: "" if row["feasible"] else "not feasible"),
        }
        tables = [
            choice_table(self.best, self, near_best={}, edges={}),
            tabled("The best policy if one draw were known to be true", self.optima, columns),
            *(self._tables() if len(self.draws) else ()),
        ]
        assumed = [self._what_is_drawn(), *search_in_words(self.vary, self.best, self.packages)]
        title = "Optimum under uncertain inputs"
        shown = self._presented(
            title, tables, "for each draw", assumptions=assumed, described=self.best.scenario
        )
        if not self.partial:
            return shown
        policy = pd.DataFrame([self.best.settings])
        data = policy.join(self.table, how="cross") if len(self.table) else policy
        return replace(shown, data=lambda: self._marked(data))


def hedge(
    scenario: Scenario,
    inputs: Any,
    vary: Any = None,
    *,
    limit: Any = None,
    probability: float | None = None,
    packages: Any = None,
    draws: int | None = None,
    **options: Unpack[Options],
) -> Hedge:
    """Optimise under uncertain inputs: the least expected cost that meets the limits likely enough.

    Ctrl-C gives the best so far. It is unconfirmed: `partial` is set, and `ok` is False.

    Args:
        scenario: The fleet and its maintenance.
        inputs: The uncertain keys' distributions, or joint draws of them, as in `propagate`.
        vary: Dotted keys with their ranges or values, as in `optimize`.
        limit: One or several, such as "peak_unavailability<=0.05".
        probability: The least chance that the limits hold, 0.9 by default. The lower confidence
            bound of the chance must reach it.
        packages: Check packages on which the tasks must fall, as in `optimize`.
        draws: How many. By default 400, or all the rows of a DataFrame.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each draw.

    Returns:
        A `Hedge`, whose `best` is the policy to adopt if `ok` is True.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> inputs = {"failure.mean": {"law": "uniform", "low": 4000, "high": 6000}}
        >>> vary = {"inspection.interval": [100, 500, 5000]}
        >>> study = dormant.hedge(valve, inputs, vary, draws=10, replications=50, seed=1)
        >>> study.best.settings
        {'inspection.interval': 500.0}
    """
    scenario = arguments.scenario_only(scenario)
    limits = parse_limits(limit, scenario)
    if probability is not None and not limits:
        raise InputError("probability", "has no effect without a limit", "give one")
    wanted = least_chance(probability)
    if not has_costs(scenario):
        raise InputError("costs", "all are 0, so nothing is cheapest", "add [costs]")
    question = Question(scenario, vary, limits, packages)
    with open_batch(options) as batch:
        searched, judged = _two_sets_of_draws(scenario, inputs, draws, question, wanted, batch)
        keys = [*judged.columns, *question.keys]
        ranges.refuse_overlap(scenario, keys, "is both varied and uncertain")
        fraction = _needed(len(judged), wanted, batch.confidence) / len(judged) if limits else 1.0
        drawn = judged.to_dict("list")
        batch.ask("hedge", scenario=scenario, draws=drawn, probability=wanted, **question.to_dict())
        # The two sets' fractions differ by chance, and a draw near a limit can fall either way.
        apart = 0.0 if searched is judged else 1 / len(searched) + 1 / len(judged)
        stderr = max(math.sqrt(fraction * (1 - fraction) * apart), 1 / len(judged))
        fractions = [fraction + spare * stderr for spare in (_SPARE if limits else (0.0,))]
        search = HedgeSearch(Ensemble(batch, scenario, searched, limits, "search"), question)
        ensemble = Ensemble(batch, scenario, judged, limits, "draws")
        with batch.until_stopped():
            point, outcomes, chance = search.run(fractions, ensemble, wanted)
            fields = summary(ensemble, outcomes, search.space.settings(point))
            fields["warnings"] += tuple(search.horizon_warnings(point))
    if batch.stop:
        point, fields = search.so_far(ensemble)
    means = {row["metric"]: from_columns(row, "mean") for row in fields["table"].to_dict("records")}
    best = question.choice(question.space(scenario), point, means)
    if batch.stop:
        answer = [unconfirmed(best, limits), fields["answer"]]
    else:
        fields["ok"] = not limits or chance.low >= wanted
        answer = [_verdict(best, limits, fields["chance"], wanted)]
        if fields["ok"] and not question.packaging:
            edges = remarks.edges(search.space, point)
            answer += remarks.edge_advice(best.scenario, edges, limited=bool(limits))
    fields["answer"] = " ".join(answer)
    axes = question.packaging.restricted if question.packaging else question.free
    return batch.outcome(
        Hedge,
        varied=keys,
        **fields,
        vary={each.key: each.to_dict() for each in axes},
        packages=question.packages,
        probability=wanted if limits else None,
        best=best,
        optima=search.optima,
    )


def _two_sets_of_draws(
    scenario: Scenario,
    inputs: Any,
    count: int | None,
    question: Question,
    probability: float,
    batch: StudyBatch,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The draws to search on, and those to judge on.

    A table of draws cannot be drawn again. With one key it serves for both, since the order of
    the policies by risk is then known beforehand. With several, a third is set aside for the
    search.
    """
    judged = draw_inputs(scenario, inputs, count, batch.seed)
    if not has_joint_draws(inputs):
        return draw_inputs(scenario, inputs, count, batch.seed_for("search")), judged
    if len(question.free) == 1 or not question.limits:
        return judged, judged
    spare = len(judged) - _fewest_draws(probability, batch.confidence)
    if spare < FEWEST_DRAWS:
        raise InputError(
            "draws",
            f"{len(judged):,} are too few both to choose several keys and to show a probability "
            f"of {probability:g}",
            f"give at least {len(judged) - spare + FEWEST_DRAWS:,}",
        )
    order = np.random.default_rng(batch.seed_for("search")).permutation(len(judged))
    first, rest = np.split(order, [min(max(len(judged) // 3, FEWEST_DRAWS), spare)])
    return judged.iloc[np.sort(first)], judged.iloc[np.sort(rest)]


def _fewest_draws(probability: float, confidence: float) -> int:
    return math.ceil(math.log((1 - confidence) / 2) / math.log(probability))


def _needed(count: int, probability: float, confidence: float) -> int:
    """The fewest draws that must meet the limits, for the lower bound to reach the probability."""
    enough = for_proportion(np.arange(count + 1), count, confidence)[:, 2] >= probability
    if not enough.any():
        least = _fewest_draws(probability, confidence)
        raise InputError(
            "draws",
            f"{count:,} cannot show a probability of {probability:g}",
            f"give at least {least:,}, and better {4 * least:,}",
        )
    return int(enough.argmax())


def _verdict(best: Choice, limits: Sequence[Limit], chance: Estimate | None, wanted: float) -> str:
    cost = with_unit("cost_rate", best["cost_rate"], best.scenario.time_unit)
    expected = f"Averaged over the uncertain inputs, that costs {cost}."
    if chance is None:
        return f"{remarks.advice(best, best.settings)} {expected}"
    if chance.low >= wanted:
        return (
            f"{remarks.advice(best, best.settings)} {expected} It meets {sentences.limits(limits)} "
            f"with a chance of {sentences.chance(chance)}, where {percent(wanted)} was asked for."
        )
    return (
        f"No policy was shown to meet {sentences.limits(limits)} with a chance of at least "
        f"{percent(wanted)}. The nearest is {sentences.policy(best.scenario, best.settings)}, "
        f"with a chance of {sentences.chance(chance)}. {expected}"
    )
