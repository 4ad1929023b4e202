"""What `compare` gives, and how it is put in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sim.presenting.numbers import format_estimate, percent
from sim.presenting.parts import Presentation, Table
from sim.presenting.words import capitalised, in_words, listed, noun, unit_of, with_unit
from sim.results.estimate import Estimate
from sim.results.metrics import COSTS
from sim.results.verdict import Status
from sim.running.limits import Limit, joined
from sim.scenario import Scenario
from sim.studies.core import sentences
from sim.studies.core.ranges import described, format_setting
from sim.studies.core.study import Study, negated
from sim.studies.core.tables import Words, estimated, tabled

UNDECIDED, SAME = "cannot tell yet", "the same"
_KEYS_IN_A_LABEL = 3
_VERDICTS_SHOWN = {"cheaper": "costs less", "dearer": "costs more"}
VERDICTS = {
    "cost_rate": ("cheaper", "dearer"),
    "cost": ("cheaper", "dearer"),
    "unavailability": ("safer", "riskier"),
    "peak_unavailability": ("safer", "riskier"),
    "failed_demands": ("safer", "riskier"),
    "failed_demand_rate": ("safer", "riskier"),
    "failure_frequency": ("safer", "riskier"),
    "min_no_failed_demand": ("riskier", "safer"),
}
_AS_A_COUNT = {"lower": "fewer", "higher": "more"}


@dataclass(frozen=True)
class Difference:
    """One scenario minus the first.

    Attributes:
        name: Of that scenario.
        estimates: The differences by name; `difference["cost_rate"]` gives one.
        verdict: On the comparison's `metric`: "cheaper", "dearer" (it costs more), "safer",
            "riskier", "lower", "higher", "the same" or "cannot tell yet". It is empty for a
            total over different horizons.
        variance_saved: The fraction of that difference's variance that pairing removed; NaN if it
            has none.
        chance_lower: With uncertain inputs, the `Estimate` of the chance that the `metric` is lower
            than the first scenario's; else None.
    """

    name: str
    estimates: dict[str, Estimate]
    verdict: str
    variance_saved: float
    chance_lower: Estimate | None = None

    def __getitem__(self, metric: str) -> Estimate:
        return self.estimates[metric]

    def to_dict(self) -> dict[str, Any]:
        """The attributes that a saved study holds, by name."""
        return dict(vars(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Study):
    """What `compare` gives.

    Attributes:
        differences: A `Difference` for each scenario but the first.
        table: A row for each scenario and metric: `name`, `metric`, `value`, `difference`,
            `variance_saved` and `verdict`.
        long_run: For horizons that are times, the same comparison in the long run, if all have
            one.
        limits: The risk limits that were asked for.
        status: With limits, how each scenario stands to them, by name: "met", "undecided" or
            "broken". The study is `ok` only if all meet them.
        draws: How many draws of uncertain inputs the values are means over; else None.
        chances: With those and limits, the `Estimate` of the chance that each scenario meets them.
        probability: The least such chance that counts as "met".
        scenarios: Those compared.
        names: Their names, in the same order.
        metric: What the verdicts are on.
        metrics: The estimates that matter most here; the table has the others too.
        replications: Of each scenario.
        engine: "compiled" or "simpy".
        method: "plain", or "splitting" for rare events.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenarios: tuple[Scenario, ...]
    names: tuple[str, ...]
    differences: tuple[Difference, ...]
    metric: str
    metrics: tuple[str, ...]
    replications: int
    engine: str
    method: str
    long_run: "Comparison | None" = None
    limits: tuple[Limit, ...] = ()
    status: dict[str, Status] = field(default_factory=dict)
    draws: int | None = None
    chances: dict[str, Estimate] = field(default_factory=dict)
    probability: float | None = None

    def presentation(self) -> Presentation:
        table, unit = self.table, self.scenarios[0].time_unit
        fleet = any(scenario.fleet.size > 1 for scenario in self.scenarios)
        columns = {
            "": Words("name"),
            "value": estimated("value"),
            "minus the first": estimated("difference", signed=True),
            "verdict": Words(lambda row: _VERDICTS_SHOWN.get(row["verdict"]) or row["verdict"]),
        }
        happen = table["metric"][table["value_high"] > 0]
        if not {"failed_demands", "failed_demand_rate"} & set(happen):
            happen = happen[happen != "min_no_failed_demand"]
        tables = [self._limits()] + [
            tabled(
                f"{metric} ({unit_of(metric, unit, fleet=fleet)})",
                table[table["metric"] == metric],
                columns,
                in_summary=metric in self.metrics,
            )
            for metric in dict.fromkeys([*self.metrics, *happen])
        ]

        notes = [
            f"Pairing saved {math.floor(1000 * gap.variance_saved) / 10:g} % of the variance for "
            f"{gap.name}."
            for gap in self.differences
            if gap.variance_saved >= 0.01
        ]
        shared = ["All scenarios meet the same random numbers, and differences are taken in pairs."]
        titles = {scenario.name for scenario in self.scenarios}
        kind = f"Comparison: {min(titles)}" if len(titles) == 1 and min(titles) else "Comparison"
        each = f"of each in {self.draws:,} draws" if self.draws else "of each"
        if self.draws:
            shared.append(
                "Each draw of the uncertain inputs takes the place of their values above."
            )
        shown = self._presented(kind, tables, each, notes=notes, assumptions=shared)
        return replace(shown, scenarios=dict(zip(self.names, self.scenarios, strict=True)))

    def _limits(self) -> Table:
        chances = {name: [sentences.chance(x)] for name, x in self.chances.items()}
        return Table(
            title=f"Against {joined(self.limits)}",
            header=["", *(["chance that it holds"] if chances else []), ""],
            rows=[[name, *chances.get(name, []), status] for name, status in self.status.items()],
            words=(0, 1 + bool(chances)),
        )


def relative_difference(study: Comparison, gap: Difference) -> tuple[float, float, float]:
    """The low end, mean and high end of a difference, relative to the first scenario's value."""
    base = study.table["value"][study.table["metric"] == study.metric].iloc[0] or math.inf
    change = gap[study.metric]
    return change.low / base, change.mean / base, change.high / base


def labels_of(cases: Sequence[Scenario]) -> list[str]:
    """Their names if those tell them apart, or else the few keys in which they differ."""
    names, differing = [case.name for case in cases], differing_keys(cases)
    distinct = all(names) and len(set(names)) == len(names)
    if distinct or not 0 < len(differing[0]) <= _KEYS_IN_A_LABEL:
        return names
    return list(map(_label, differing))


def _label(settings: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} unset" if value is None else f"{key}={format_setting(key, value)}"
        for key, value in settings.items()
    )


def numbers_of(scenario: Scenario) -> dict[str, Any]:
    """Its keys, whatever its name and the units in which they were written."""
    return {key: x for key, x in scenario.to_dict().items() if key not in ("name", "stated")}


def differing_keys(cases: Sequence[Scenario]) -> list[dict[str, Any]]:
    """Each scenario's values of the keys in which any of them differ."""
    flat = [dict(_flattened(numbers_of(case))) for case in cases]
    keys = dict.fromkeys(key for each in flat for key in each)
    differing = [key for key in keys if any(each.get(key) != flat[0].get(key) for each in flat)]
    return [{key: each.get(key) for key in differing} for each in flat]


def subjects_of(study: Comparison) -> dict[str, str]:
    """How a sentence calls each scenario: by its name, or in words if that only lists settings."""
    return {
        name: sentences.policy(scenario, settings)
        if name in (_label(settings), described(settings))
        else name
        for name, scenario, settings in zip(
            study.names, study.scenarios, differing_keys(study.scenarios), strict=True
        )
    }


def _flattened(keys: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in keys.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def answer_of(study: Comparison) -> str:
    said, table, subjects = [], study.table, subjects_of(study)
    risks = table[table["metric"] == "unavailability"].set_index("name")["verdict"]
    for gap in study.differences:
        name = subjects[gap.name]
        if name != gap.name and gap.verdict:  # a user's own name keeps its letter case
            name = capitalised(name)
        said.append(f"{finding_of(study, gap, name, subjects[study.names[0]])}.")
        if study.metric in COSTS and (risk := risks[gap.name]) in VERDICTS["unavailability"]:
            change = gap["unavailability"]
            size = format_estimate(_size(change), "sentence")
            side = "higher" if change.mean > 0 else "lower"
            said.append(f"It is {risk}: its unavailability is {size} {side}.")
        if gap.chance_lower and gap.verdict not in ("", SAME):
            lower = f"{noun(study.metric)} is lower".replace("the ", "its ", 1)
            said.append(f"The chance that {lower} is {sentences.chance(gap.chance_lower)}.")
    if study.draws:
        said.insert(0, "These differences are means over the uncertain inputs.")
    return " ".join([*_limits_in_words(study, subjects), *said])


def _limits_in_words(study: Comparison, subjects: Mapping[str, str]) -> Iterator[str]:
    if not study.limits:
        return
    clauses = []
    for status, by in ("met", "by"), ("undecided", "for"), ("broken", "by"):
        if names := [subjects[name] for name, own in study.status.items() if own == status]:
            clauses.append(f"{status} {by} {listed(names)}")
    subject = sentences.limits(study.limits)
    if study.probability:
        subject += f", with a chance of at least {percent(study.probability)},"
    yield f"{capitalised(subject)} {'are' if study.limits[1:] else 'is'} {'; '.join(clauses)}."


def finding_of(study: Comparison, gap: Difference, name: str, first: str) -> str:
    """How one scenario stands to the first in the estimate of the verdict."""
    metric, unit = study.metric, study.scenarios[0].time_unit
    change = gap[metric]
    if not gap.verdict:
        return f"No verdict on {name}: {noun(metric)} is a total, and the horizons differ"
    if gap.verdict == SAME:
        return f"{name} and {first} do not differ in {noun(metric)}"
    if gap.verdict == UNDECIDED:
        return (
            f"{name} cannot yet be told from {first}: {noun(metric)} differs by "
            f"{with_unit(metric, change, unit)}; run more replications"
        )
    size = with_unit(metric, _size(change), unit)
    if fraction := relative_difference(study, gap)[1]:
        size += f" ({percent(abs(fraction), 2)})"
    rises = change.mean > 0
    if metric in COSTS:
        return f"{name} costs {size} {'more' if rises else 'less'} than {first}"
    if metric in VERDICTS:
        side = "higher" if rises else "lower"
        return f"{name} is {gap.verdict} than {first}: {noun(metric)} is {size} {side}"
    more = _AS_A_COUNT[gap.verdict] if metric.endswith("s") else f"a {gap.verdict}"
    return f"{name} has {more} {in_words(metric)} than {first}, by {size}"


def _size(change: Estimate) -> Estimate:
    return negated(change) if change.mean < 0 else change
