"""A known step-stress: how fast every mode ages at each time."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import BeforeValidator

from sim.scenario.laws import Piecewise
from sim.scenario.messages import Problem, shown
from sim.scenario.schema.base import Table, unsorted
from sim.scenario.schema.quantities import Time, TimesOrZero
from sim.scenario.schema.values import NonNegative, items

_WIDEST = 1e9  # beyond it, the age gained in a fast step leaves too few digits for a slow one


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
