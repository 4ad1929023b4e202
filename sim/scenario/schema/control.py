"""The control device, and how much faster a unit ages while it is failed."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import PlainValidator

from sim.errors import InputError
from sim.scenario.messages import Problem, Problems, at_key, either
from sim.scenario.schema.base import Table, folded
from sim.scenario.schema.law_keys import Duration, TableWithLaw
from sim.scenario.schema.values import (
    Flag,
    NonNegative,
    Number,
    Positive,
    bounded,
    one_of,
    positive,
    word,
)
from sim.scenario.size_limits import LARGEST

_BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # eV/K, exact in the SI
_ZERO_CELSIUS = 273.15

_Celsius = Annotated[float, PlainValidator(bounded("above -273.15", lambda x: x > -_ZERO_CELSIUS))]


def _kelvin(celsius: float | None, kelvin: float | None) -> float:
    return kelvin or (celsius or 0.0) + _ZERO_CELSIUS


class _StressModel(Table):
    model: str

    def to_dict(self) -> dict[str, Any]:
        return {"model": self.model, **super().to_dict()}


class Arrhenius(_StressModel):
    """Factor exp(E / k × (1 / T_normal − 1 / T_failed)), with E in eV."""

    alternatives: ClassVar = (
        ("normal_celsius", "normal_kelvin"),
        ("failed_celsius", "failed_kelvin"),
    )

    model: Literal["arrhenius"] = "arrhenius"
    activation_energy: NonNegative
    normal_celsius: _Celsius | None = None
    normal_kelvin: Positive | None = None
    failed_celsius: _Celsius | None = None
    failed_kelvin: Positive | None = None

    @property
    def log_factor(self) -> float:
        normal = _kelvin(self.normal_celsius, self.normal_kelvin)
        failed = _kelvin(self.failed_celsius, self.failed_kelvin)
        return self.activation_energy / _BOLTZMANN * (1 / normal - 1 / failed)


class InversePower(_StressModel):
    """Factor (failed / normal)^exponent, for two levels of a stress."""

    model: Literal["inverse_power"] = "inverse_power"
    exponent: Number
    normal: Positive
    failed: Positive

    @property
    def log_factor(self) -> float:
        return self.exponent * math.log(self.failed / self.normal)


STRESS_MODELS: dict[str, Any] = {"arrhenius": Arrhenius, "inverse_power": InversePower}


def _acceleration(value: Any) -> Any:
    if isinstance(value, Mapping):
        keys = folded(value)
        if (name := keys.pop("model", None)) is None:
            raise Problems([("model", "missing", f"use {either(STRESS_MODELS)}")])
        with at_key("model"):
            kind = STRESS_MODELS[word(name, STRESS_MODELS, "model")]
        value = kind(**keys)
    if not isinstance(value, Arrhenius | InversePower):
        return positive(value)
    if abs(value.log_factor) > math.log(LARGEST):
        raise InputError("", f"gives a factor beyond {LARGEST:g} or its inverse", "check the units")
    return value


class Control(TableWithLaw):
    """A device, such as a cooler, whose failure makes the unit age faster."""

    acceleration: Annotated[float | Arrhenius | InversePower, PlainValidator(_acceleration)]
    policy: Annotated[
        Literal["hidden", "repaired"], one_of("hidden", "repaired", kind="policy")
    ] = "hidden"
    repair_delay: Duration | None = None
    recurs: Flag = True
    inspected: Flag = False

    def _problems(self) -> Iterator[Problem]:
        yield from super()._problems()
        if self.policy == "repaired":
            yield from self.idle(["inspected"], 'with policy = "repaired"', 'use "hidden"')
            if self.repair_delay is None:
                yield "repair_delay", "missing", 'policy = "repaired" needs it'
        else:
            yield from self.idle(["repair_delay"], 'with policy = "hidden"', 'use "repaired"')
            if not self.inspected:
                yield from self.idle(["recurs"], "on a device that is never repaired or inspected")

    @property
    def factor(self) -> float:
        """How many times as fast the unit ages while the device is failed."""
        if isinstance(self.acceleration, Arrhenius | InversePower):
            return math.exp(self.acceleration.log_factor)
        return self.acceleration
