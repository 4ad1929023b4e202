"""Any continuous distribution of scipy.stats, by its name."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from sim.scenario.laws import distributions
from sim.scenario.laws.base import Law
from sim.scenario.laws.piecewise import Piecewise
from sim.scenario.messages import Problem, at_key, shown, under
from sim.scenario.schema.base import folded
from sim.scenario.schema.quantities import Quantity
from sim.scenario.schema.values import number

TIMES = ("loc", "scale")
"""The parameters that are times. The others are shapes."""


def _parameters(value: Any) -> tuple[tuple[str, float], ...]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must be a table such as {{scale = 100}}, not {shown(value)}")
    pairs = []
    for name, item in sorted(folded(value).items()):
        if item is not None:
            with at_key(name):
                pairs.append((name, (Quantity("time", number) if name in TIMES else number)(item)))
    return tuple(pairs)


class Scipy(Law):
    """A continuous distribution of scipy.stats, by name; `parameters` holds (name, value) pairs."""

    law: Literal["scipy"] = "scipy"
    distribution: Annotated[str, PlainValidator(distributions.checked_name)]
    parameters: Annotated[tuple[tuple[str, float], ...], PlainValidator(_parameters)] = ()

    def _problems(self) -> Iterator[Problem]:
        try:
            self.compiled_as()
        except ValueError as error:
            yield from under("parameters", error)

    def frozen(self) -> Any:
        """The frozen scipy.stats distribution."""
        return distributions.freeze(self.distribution, dict(self.parameters))

    def stretched(self, factor: float) -> dict[str, Any]:
        given = {"scale": 1.0, **dict(self.parameters)}
        moved = {name: given[name] * factor for name in TIMES if name in given}
        return self.to_dict() | {"parameters": given | moved}

    def reshaped(self, factor: float) -> dict[str, Any]:
        shapes = {k: x * factor for k, x in self.parameters if k not in TIMES}
        return self.to_dict() | {"parameters": dict(self.parameters) | shapes} if shapes else {}

    def compiled_as(self) -> Piecewise:
        """The table of H(t) − H(0) that the engines draw from."""
        return _tabulated(self)

    @property
    def endless(self) -> bool:
        return not math.isfinite(self.frozen().mean())

    @property
    def longest(self) -> float:
        return float(self.frozen().support()[1])

    @property
    def constant_rate(self) -> float | None:
        given = {"loc": 0.0, "scale": 1.0, **dict(self.parameters)}
        return 1 / given["scale"] if self.distribution == "expon" and given["loc"] <= 0 else None

    def entries(self) -> dict[str, Any]:
        return {**super().entries(), "parameters": dict(self.parameters)}

    def to_dict(self) -> dict[str, Any]:
        return self.entries()


@lru_cache(maxsize=32)
def _tabulated(law: Scipy) -> Piecewise:
    return Piecewise(**distributions.tabulate(law.frozen()))
