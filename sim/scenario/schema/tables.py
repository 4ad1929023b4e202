"""The tables that describe the fleet, its failures, demands and load, resources and prices."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator

from sim.scenario.laws import Fixed, Law, Piecewise, Uniform
from sim.scenario.messages import Problem, Problems, shown, under
from sim.scenario.schema.base import Table, unsorted
from sim.scenario.schema.law_keys import Duration, TableWithLaw, as_law
from sim.scenario.schema.maintenance import MINIMAL, PERFECT, RepairKey
from sim.scenario.schema.quantities import (
    DiscountRate,
    PricePerTime,
    Probability,
    Time,
    TimesOrZero,
    one_reading,
    time_or_zero,
)
from sim.scenario.schema.values import Flag, Name, NonNegative, is_list, items, whole
from sim.scenario.size_limits import MAX_CHANNELS, MAX_FLEET, MAX_STOCK

_WIDEST = 1e9  # beyond it, the age gained in a fast step leaves too few digits for a slow one


def _ages(value: Any) -> float | tuple[float, ...]:
    if not is_list(value):
        return time_or_zero(value)
    ages: list[float] = []
    try:
        for age in value:
            ages.append(time_or_zero(age))
    except ValueError as error:
        raise Problems(under(str(len(ages) + 1), error)) from None
    return tuple(one_reading(ages))


class Fleet(Table):
    """How many units there are, how old, and how much their hazards differ."""

    size: Annotated[int, whole(1, MAX_FLEET)] = 1
    initial_age: Annotated[float | tuple[float, ...], time_or_zero, PlainValidator(_ages)] = 0.0
    frailty: NonNegative = 0.0

    def _problems(self) -> Iterator[Problem]:
        if isinstance(self.initial_age, tuple) and len(self.initial_age) != self.size:
            counts = f"lists {len(self.initial_age)} ages, but size is {self.size}"
            yield "initial_age", f"{counts}", "give one number, or one for each unit"


def _defect(value: Any) -> Any:
    """As in the mode's own table, `law` may hold a law that was made in Python."""
    is_wrapped = isinstance(value, Mapping) and [*value] == ["law"]
    return as_law(value["law"] if is_wrapped else value)


class Failure(TableWithLaw):
    """One failure mode. With a `defect`, its own law runs from the defect to the failure."""

    name: Name | None = None
    hidden: Flag = True
    ages_while_failed: Flag = True
    repair: RepairKey = PERFECT
    repair_duration: Duration = 0.0
    diagnostic_coverage: Probability = 0.0
    common_cause: Probability | None = None
    on_demand: Probability = 0.0
    defect: Annotated[Law, PlainValidator(_defect)] | None = None

    def _problems(self) -> Iterator[Problem]:
        yield from super()._problems()
        if isinstance(self.defect, Fixed) and self.defect.value == 0:
            yield "defect.value", "must be above 0"
        if self.hidden and not self.diagnostic_coverage:
            fix = "set it under [inspection] or [demand]"
            yield from self.idle(["repair", "repair_duration"], "on a hidden failure", fix)
        elif not self.hidden:
            reason = "on an evident failure, which is repaired at once"
            yield from self.idle(["ages_while_failed", "diagnostic_coverage", "on_demand"], reason)

    @property
    def onset(self) -> Law:
        """The law that runs on the mode's age: that of its defect, or else of its failure."""
        return self.defect or self.law

    @property
    def inspectable(self) -> bool:
        """Whether an inspection can find anything: a hidden failure, or a defect."""
        return self.hidden or self.defect is not None


class Demand(TableWithLaw):
    """Calls on a unit: a Poisson process with mean count H(t)."""

    reveals: Flag = True
    repair: RepairKey = MINIMAL
    repair_duration: Duration = 0.0

    def _problems(self) -> Iterator[Problem]:
        if isinstance(self.law, Fixed | Uniform):
            reason = "demands are a Poisson process with mean count H(t), and this H turns infinite"
            yield "law", f"cannot be {self.law.law}: {reason}", "use exponential or piecewise"
        if not self.reveals:
            yield from self.idle(["repair", "repair_duration"], "with reveals = false")


class Load(Table):
    """From each of `times` on, modes age its factor times as fast; before the first, as usual."""

    times: TimesOrZero
    factors: Annotated[tuple[NonNegative, ...], BeforeValidator(items)]
    period: Time | None = None

    def _problems(self) -> Iterator[Problem]:
        yield from unsorted("times", self.times)
        if len(self.factors) != len(self.times):
            yield "factors", f"needs one factor for each of the {len(self.times)} times"
        elif not any(self.ageing.rates):
            yield "factors", "are all 0, so nothing ever ages", "give one above 0"
        elif max(rates := self.ageing.rates) > _WIDEST * min(filter(None, rates)):
            yield "factors", f"differ by more than {_WIDEST:g} times", "write the least as 0"
        if self.period is not None and self.period <= self.times[-1]:
            yield "period", f"must be above the last time, {shown(self.times[-1])}"

    @property
    def ageing(self) -> Piecewise:
        """The law whose rate is the factor, so that H(t) is the age gained by the time t."""
        steps = [(0.0, 1.0)] if self.times[0] else []
        times, rates = zip(*steps, *zip(self.times, self.factors, strict=True), strict=True)
        return Piecewise.model_construct(times=times, rates=rates, period=self.period)


class Voting(Table):
    """A unit works while `needed` of its `channels` do."""

    channels: Annotated[int, whole(1, MAX_CHANNELS)] = 1
    needed: Annotated[int, whole(1, MAX_CHANNELS)] = 1
    common_cause: Probability = 0.0
    stagger: Flag = False
    common_cause_detected: Probability | None = None
    in_turn: Flag = False

    def _problems(self) -> Iterator[Problem]:
        if self.needed > self.channels:
            yield "needed", f"must not exceed channels, which is {self.channels}"
        if self.channels == 1:
            keys = ("common_cause", "stagger", "common_cause_detected", "in_turn")
            given = [key for key in keys if getattr(self, key)]
            yield from self.idle(given, "with one channel", "set channels")
        elif self.in_turn and self.stagger:
            yield "in_turn", "cannot go with stagger", "keep one of them"


class Resources(Table):
    """Crews and spares that the fleet shares. One that is left out is never short."""

    crews: Annotated[int, whole(1, MAX_STOCK)] | None = None
    spares: Annotated[int, whole(0, MAX_STOCK)] | None = None
    lead_time: Duration | None = None

    def _problems(self) -> Iterator[Problem]:
        if self.spares is not None and self.lead_time is None:
            yield "lead_time", "missing", "spares need the time that an order takes"
        elif self.spares is None and self.lead_time is not None:
            yield "lead_time", "has no effect without spares"
        elif self.spares is None and self.crews is None:
            yield "", "is empty", "give crews or spares, or remove the table"


class Costs(Table):
    """Prices, and the rate per unit of time at which they are discounted."""

    inspection: NonNegative = 0.0
    campaign: NonNegative = 0.0
    repair: NonNegative = 0.0
    failed_demand: NonNegative = 0.0
    evident_failure: NonNegative = 0.0
    restoration: NonNegative = 0.0
    downtime: PricePerTime = 0.0
    dead_time: PricePerTime = 0.0
    crew: PricePerTime = 0.0
    spare: PricePerTime = 0.0
    discount_rate: DiscountRate = 0.0
    defect_repair: NonNegative = 0.0
