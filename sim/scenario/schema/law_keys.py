"""Reading a law from a scenario's keys, where it is a table of its own or part of one."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from sim.errors import InputError
from sim.scenario.laws import ALL_LAWS, Fixed, Law, Scipy, Weibull, distributions, tabulated
from sim.scenario.messages import Problem, Problems, at_key, either, fold
from sim.scenario.schema.base import Table, folded
from sim.scenario.schema.quantities import time_or_zero
from sim.scenario.schema.values import word

LAWS: dict[str, Any] = {
    **{kind.model_fields["law"].default: kind for kind in ALL_LAWS},
    "power_law": Weibull,
}
PARAMETERS = list(dict.fromkeys(k for law in LAWS.values() for k in law.model_fields if k != "law"))


def parameters_of(law: Any) -> list[str]:
    """The keys that may stand beside `law = ...`; any law's, if the name is missing or wrong."""
    if law is not None and not isinstance(law, str):
        return []
    kind = LAWS.get(fold(law or ""))
    return [key for key in kind.model_fields if key != "law"] if kind else PARAMETERS


def is_law(value: Any) -> bool:
    return isinstance(value, Law) or tabulated.is_code(value)


def as_law(value: Any) -> Any:
    """A law object from a table of keys, a law object, or what `from_code` takes."""
    if isinstance(value, Law):
        return value
    if distributions.is_distribution(value) and (named := distributions.describe(value)):
        return Scipy(**named)
    if is_law(value):
        return tabulated.from_code(value)
    keys = folded(value) if isinstance(value, Mapping) else {"law": value}
    if (name := keys.pop("law", None)) is None:
        raise Problems([("law", "missing", f"use {either(LAWS)}")])
    with at_key("law"):
        kind = LAWS[word(name, LAWS, "law")]
    return kind(**keys)


def _duration(value: Any) -> Any:
    if not (isinstance(value, Mapping) or is_law(value)):
        return time_or_zero(value)
    law = as_law(value)
    if law.endless:
        raise InputError(
            "", f"this {law.law} law may never end, or has no finite mean", "choose another"
        )
    return law


Duration = Annotated[float | Law, time_or_zero, PlainValidator(_duration)]


def fixed_value(duration: Duration) -> float | None:
    """The duration, if it is not random."""
    if isinstance(duration, Fixed):
        return duration.value
    return duration if isinstance(duration, float | int) else None


class TableWithLaw(Table):
    """A table in which a law's keys stand beside the table's own; `law` gathers them."""

    law: Annotated[Law, PlainValidator(as_law)]

    @classmethod
    def _known(cls, keys: Mapping[str, Any]) -> list[str]:
        return [*cls.model_fields, *parameters_of(keys.get("law"))]

    @classmethod
    def _misplaced(cls, key: str, known: list[str]) -> Problem | None:
        if key not in PARAMETERS:
            return None
        own = [name for name in known if name in PARAMETERS]
        return key, f"is not a key of this law, which takes {', '.join(own) or 'no other keys'}"

    @classmethod
    def _arrange(cls, given: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(given.get("law", ""), str):
            return given
        law = {key: value for key, value in given.items() if key == "law" or key in PARAMETERS}
        return {**{key: value for key, value in given.items() if key not in law}, "law": law}

    @classmethod
    def _locate(cls, key: str, given: Mapping[str, Any]) -> str:
        return key.removeprefix("law.")

    def _problems(self) -> Iterator[Problem]:
        if isinstance(self.law, Fixed) and self.law.value == 0:
            yield "value", "must be above 0"

    def entries(self) -> dict[str, Any]:
        return {**super().entries(), **self.law.entries()}

    def to_dict(self) -> dict[str, Any]:
        own = super().to_dict()
        name = {"name": own.pop("name")} if "name" in own else {}
        return {**name, **own.pop("law"), **own}


def as_table(value: Any) -> Any:
    """Let a bare law stand for a table that has nothing but the law."""
    return {"law": value} if is_law(value) else value


def law_name(law: str) -> str:
    """As it is written in a sentence."""
    return law.capitalize() if law in ("weibull", "gompertz") else law
