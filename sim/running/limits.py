"""Risk limits, and when an estimate can be said to meet one."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, replace
from typing import Any

from sim.errors import InputError
from sim.presenting.words import TIMES
from sim.results.estimate import Estimate
from sim.results.metrics import RATES, WORST_ROWS
from sim.results.result import Result
from sim.results.sil import why_not_low_demand, why_understated
from sim.results.verdict import Status, worst
from sim.results.whole_intervals import allowance, why_uneven
from sim.running.goal import metric_called
from sim.running.job import Job
from sim.scenario import Scenario
from sim.scenario.messages import fold, shown, suggestion
from sim.scenario.schema.quantities import Stated, converted
from sim.units import Kind, Units, has_unit
from sim.units.spelling import tidy

RATE = "failed_demand_rate"
"""Failed demands of the whole fleet per unit of time."""

FREQUENCY = "failure_frequency"

_DEMAND_METRICS = (RATE, "failed_demands", "min_no_failed_demand")
_FRACTIONS = ("unavailability", "peak_unavailability", "min_no_failed_demand", "crew_use")
MORE_IS_SAFER = ("min_no_failed_demand", "first_failure_time")
_LESS_IS_SAFER = (RATE, FREQUENCY, "failed_demands", "unavailability", "peak_unavailability")
_MEAN_RISKS = ("unavailability", FREQUENCY)
_FORM = re.compile(r"(\w+) ?(<=?|>=?|≤|≥) ?(.+)")
_SIL = re.compile(r"sil ?(?:>=|≥|==?)? ?([1-4])")


@dataclass(frozen=True)
class Limit:
    """A bound on one estimate. It is met only if the whole confidence interval meets it.

    Attributes:
        metric: The name of the estimate.
        value: The bound.
        upper: True if the estimate must stay at or below it, False if at or above.
        sil: The safety integrity level that it stands for, or 0. Level n is an unavailability
            below 10^-n, with at most one demand a year.

    Example:
        >>> import dormant
        >>> dormant.Limit.parse("peak_unavailability<=5%")
        Limit(metric='peak_unavailability', value=0.05, upper=True)
    """

    metric: str
    value: float
    upper: bool = True
    sil: int = field(default=0, repr=False)
    # How many times as high the risk may be over whole test intervals; see `allowing_for`.
    _allowance: float = field(default=1.0, repr=False, compare=False, kw_only=True)
    _as_simulated: bool = field(default=False, repr=False, compare=False, kw_only=True)

    @classmethod
    def parse(cls, text: "str | Limit", scenario: Scenario | None = None) -> "Limit":
        """Read a limit.

        Args:
            text: Such as "peak_unavailability<=5 %", "failed_demand_rate<=0.1 per year" or
                "sil>=2", or a `Limit`. `pfd` is another name for `unavailability`, and `pfh` for
                `failure_frequency`, with a bare number per hour whatever the `time_unit`.
            scenario: The one into whose `time_unit` a time or a rate is converted.

        Returns:
            The limit.
        """
        if isinstance(text, Limit):
            if scenario and isinstance(text.value, Stated):  # it may come from another scenario
                return replace(text, value=_bound(text.metric, text.value.text, scenario))
            return text
        words = tidy(text) if isinstance(text, str) else ""
        if level := _SIL.fullmatch(fold(words)):
            return cls("unavailability", float(f"1e-{level[1]}"), sil=int(level[1]))
        if fold(words).startswith("sil"):
            raise InputError(
                "limit", f"cannot read {shown(text)}", "write one from sil>=1 to sil>=4"
            )
        match = _FORM.fullmatch(words)
        metric, value = "", math.nan
        if match:
            metric = metric_called(match[1])
            value = _bound(metric, match[3], scenario)
            if fold(match[1]) == "pfh" and 0 <= value < math.inf and not has_unit(match[3]):
                value = _bound(metric, f"{match[3]} per h", scenario)
        if not (match and math.isfinite(value)):
            raise InputError(
                "limit",
                f"cannot read {shown(text)}",
                "write one like peak_unavailability<=0.05 or min_no_failed_demand>=0.8",
            )
        limit = cls(metric, value, match[2][0] in "<≤")
        if limit.metric in (MORE_IS_SAFER if limit.upper else _LESS_IS_SAFER):
            meant = cls(limit.metric, value, not limit.upper)
            raise InputError(
                "limit", f"{limit} asks for more risk, not less", f"did you mean {meant}?"
            )
        if value < 0 or (limit.metric in _FRACTIONS and value > 1):
            span = "lies from 0 to 1" if limit.metric in _FRACTIONS else "is never negative"
            raise InputError("limit", f"{limit.metric} {span}, so {value:g} is no limit on it")
        return limit

    def __str__(self) -> str:
        if self.sil:
            return f"sil>={self.sil}"
        return f"{self.metric}{'<=' if self.upper else '>='}{self.value:.12g}"

    def to_dict(self) -> str:
        """Its text, which `parse` reads."""
        return str(self)

    def estimated_from(self, job: Job) -> str:
        """The name under which the job's own estimates hold what is limited.

        Args:
            job: A prepared simulation.

        Returns:
            The name of an estimate.
        """
        return job.estimator.name_of("failed_demands") if self.metric == RATE else self.metric

    def check(self, job: Job) -> None:
        """Refuse a limit on something that the job's scenario does not have.

        Args:
            job: A prepared simulation.
        """
        known = [*job.estimator.metrics, RATE]
        if self.metric not in known:
            if job.long_run and (
                self.metric in RATES or self.metric in ("cost", "first_failure_time")
            ):
                instead = RATES.get(self.metric, "a rate")
                raise InputError("limit", f"the long run has no {self.metric}", f"limit {instead}")
            fix = suggestion(self.metric, known)
            raise InputError("limit", f"unknown estimate {shown(self.metric)}", fix)
        if self.metric in _DEMAND_METRICS and job.scenario.demand is None:
            raise InputError(
                "limit",
                f"{self.metric} needs a [demand] in the scenario",
                "add one, or limit unavailability or peak_unavailability",
            )
        check_bands([self], job.scenario)

    def excess(self, value: float) -> float:
        """How far a value lies on the wrong side of the limit.

        Args:
            value: Of the limited metric.

        Returns:
            The distance, which is negative on the right side.
        """
        return self._allowance * value - self.value if self.upper else self.value - value

    def relative_excess(self, value: float) -> float:
        """`excess` as a fraction of the limit.

        Args:
            value: Of the limited metric.

        Returns:
            The fraction, or the distance itself if the limit is 0.
        """
        return self.excess(value) / (self.value or 1.0)

    def bound(self, estimate: Estimate) -> float:
        """The end of the confidence interval that has to meet the limit.

        Args:
            estimate: Of the limited metric.

        Returns:
            Its high end for an upper limit, and else its low end.
        """
        return estimate.high if self.upper else estimate.low

    def status(self, estimates: Mapping[str, Estimate]) -> Status:
        """Judge estimates by the limit.

        Args:
            estimates: By name, the limited one among them.

        Returns:
            "met" if the whole confidence interval meets it, "broken" if none of it does, and else
            "undecided".
        """
        estimate = estimates[self.metric]
        # The allowance errs on the high side, so it cannot show that a limit is broken.
        plain = replace(self, _allowance=1.0)
        excesses = [plain.excess(estimate.low), self.excess(estimate.high)]
        ends = [excess < 0 if self.sil else excess <= 0 for excess in excesses]
        return "met" if all(ends) else "undecided" if any(ends) else "broken"


def _bound(metric: str, text: str, scenario: Scenario | None) -> float:
    """NaN for what is no number."""
    is_rate = metric.endswith("_rate") or metric == FREQUENCY
    kind: Kind = "rate" if is_rate else "time" if metric in TIMES else "share"
    units = scenario.units if scenario else Units("h" if metric == FREQUENCY else "")
    try:
        if not has_unit(text):
            return float(text)
        if kind == "share":
            return units.share(text)
        return converted(text, "price" if metric == "cost_rate" else kind, units)
    except ValueError as error:
        if has_unit(text):
            raise InputError("limit", f"{metric}: {error}") from None
        return math.nan


def parse_limits(given: Any, scenario: Scenario | None = None) -> tuple[Limit, ...]:
    """From None, one limit or several. Text may hold several, between commas or semicolons."""
    if given is None:
        return ()
    if isinstance(given, str):
        given = re.split(r"[,;](?=\s*[^\W\d])", given)
    several = isinstance(given, Iterable) and not isinstance(given, Mapping)
    return tuple(dict.fromkeys(Limit.parse(x, scenario) for x in (given if several else [given])))


def check_bands(limits: Iterable[Limit], scenario: Scenario) -> None:
    """Refuse a SIL where its band does not apply, and a limit on a risk that is understated."""
    for limit in limits:
        if limit.sil and (reason := why_not_low_demand(scenario)):
            instead = f"; in high demand, limit the PFH, as in pfh<=1e-{limit.sil + 4}"
            fix = instead if "demand" in reason else ""
            raise InputError("limit", f"{limit} cannot be judged: {reason}{fix}")
        if is_on_risk(limit) and (reason := why_understated(scenario)):
            raise InputError("limit", f"{limit} cannot be judged: {reason}")


def is_on_risk(limit: Limit) -> bool:
    """Whether it is about the equipment's time down or failures, and not one horizon's totals."""
    return limit.metric in (*_MEAN_RISKS, "peak_unavailability") and not limit._as_simulated


def as_simulated(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    """The limits, for a question about the scenario's own horizon and clock, whatever they are."""
    return tuple(replace(limit, _as_simulated=True) for limit in limits)


def allowing_for(scenario: Scenario, limits: Iterable[Limit]) -> tuple[Limit, ...]:
    """The limits, to be met even with the risk that an unfinished last interval leaves out."""
    return tuple(
        replace(limit, _allowance=allowance(scenario))
        if limit.metric in _MEAN_RISKS and not limit._as_simulated
        else limit
        for limit in limits
    )


def why_undecided(
    scenario: Scenario, limits: Iterable[Limit], estimates: Mapping[str, Estimate]
) -> str | None:
    """The fault and its fix, if a limit is left undecided by the horizon, and not by chance."""
    for limit in allowing_for(scenario, limits):
        plain = replace(limit, _allowance=1.0)
        mean = estimates[limit.metric].mean
        mean_crosses = plain.excess(mean) <= 0 < limit.excess(mean)
        if mean_crosses or plain.status(estimates) != limit.status(estimates):
            return why_uneven(scenario)
    return None


def overall(limits: Iterable[Limit], estimates: Mapping[str, Estimate]) -> Status:
    """The worst status among the limits; "met" if there are none."""
    return worst(limit.status(estimates) for limit in limits)


def hold_in_the_long_run(limits: Iterable[Limit]) -> bool:
    """Whether all are on fractions and rates, which keep their meaning as the horizon grows."""
    rates = (RATE, "cost_rate", "unavailability", "crew_use", "wait_per_repair", *WORST_ROWS)
    return all(limit.metric in (*rates, FREQUENCY) for limit in limits)


def joined(limits: Iterable[Limit]) -> str:
    return " and ".join(map(str, limits))


def with_rate(estimates: Mapping[str, Estimate], horizon: float) -> dict[str, Estimate]:
    """The estimates, with the rate of failed demands among them."""
    if RATE in estimates:
        return dict(estimates)
    rate = Estimate(*(value / horizon for value in astuple(estimates["failed_demands"])))
    return {**estimates, RATE: rate}


def estimates_of(result: Result) -> dict[str, Estimate]:
    """All that a limit can name, from a result."""
    return with_rate({name: result[name] for name in result}, result.scenario.end)
