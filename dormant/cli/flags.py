"""The flags that commands share, each declared once, and how their values are written."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

import typer

from sim.errors import InputError
from sim.units import has_unit
from sim.units.spelling import ONE_NUMBER_OR_A_LIST, may_be_one_number


def flag(name: str, metavar: str | None, text: str, **options: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, **options)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def whole(text: str) -> int:
    """1000000, 1_000_000, 1,000,000 or 1e6."""
    text = str(text)  # a default comes here too
    grouped = re.fullmatch(r"\d{1,3}(,\d{3})+", text)
    try:
        value = Decimal(text.replace(",", "") if grouped else text)
        if abs(value) < 10**30 and value == int(value):
            return int(value)
    except (InvalidOperation, ArithmeticError):
        pass
    raise typer.BadParameter(f"{text!a} is not a whole number")


def fraction(text: str) -> float:
    """0.05 or 5%."""
    try:
        return float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
    except (ArithmeticError, ValueError):
        raise typer.BadParameter(f"{text!a} is not a number such as 0.05 or 5%") from None


def number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(name, f"{text!r} is not a number") from None


def items(given: Iterable[str] | None) -> list[str]:
    """The values of a flag that takes a list with commas, and may be repeated."""
    return [item.strip() for text in given or () for item in text.split(",")]


def pairs(name: str, given: Iterable[str] | None, example: str) -> dict[str, str]:
    """NAME=VALUE texts as a dict."""
    found: dict[str, str] = {}
    for text in given or ():
        key, _, value = (part.strip() for part in text.partition("="))
        if not (key and value):
            raise InputError(name, f"cannot read {text!r}", f"write it as {example}")
        if key.casefold() in map(str.casefold, found):
            raise InputError(name, f"{key} is given twice", "keep one")
        found[key] = value
    return found


def quantity(name: str, text: str) -> float | str:
    """A bare time, or text with a unit, which the library reads in the scenario's units."""
    try:
        return text if has_unit(text) else float(text)
    except ValueError:
        raise InputError(name, f'{text!r} is not a number such as 10000, or "2 years"') from None


def quantities(at: Iterable[str] | None, horizon: float = 99_999) -> list[float | str]:
    """The times of `--at`. 10,500 is two of them only if the horizon has no room for one."""
    for text in at or ():
        pair = re.fullmatch(r"([1-9]\d{0,2}),(\d{3})(\s*[^\d\s,.].*)?", text.strip())
        if may_be_one_number(text, large=True) or (pair and int(pair[1] + pair[2]) <= horizon):
            raise InputError("--at", f"{text!r} {ONE_NUMBER_OR_A_LIST}")
    return [quantity("--at", text) for text in items(at)]


def needs(name: str, value: object, dependants: Mapping[str, object]) -> None:
    """Refuse the flags that do nothing without the flag `name`."""
    for dependant, setting in dependants.items():
        if setting is not None and value is None:
            raise InputError(dependant, f"has no effect without {name}", "give both, or neither")


def given(**options: Any) -> dict[str, Any]:
    """The options that were set, so that the library's defaults hold for the others."""
    return {name: value for name, value in options.items() if value is not None}


Scenario = Annotated[str, argument("SCENARIO", "A scenario file, or the name of an example.")]
Seed = Annotated[
    int | None, flag("--seed", "N", "Repeat a run. By default one is drawn.", parser=whole)
]
Confidence = Annotated[
    float | None,
    flag("--confidence", "LEVEL", "Of every interval. Default: 0.95.", parser=fraction),
]


At = Annotated[
    list[str] | None,
    flag("--at", "T,T,...", "Times at which to give reliability and point unavailability."),
]


@dataclass(frozen=True)
class Group:
    """Flags that go together. A command takes them all as one parameter."""

    def given(self) -> dict[str, Any]:
        return given(**asdict(self))


@dataclass(frozen=True)
class Changes(Group):
    settings: Annotated[
        list[str] | None,
        flag("--set", "KEY=VALUE", 'Change a key, as in "horizon=10 years". Repeatable.'),
    ] = None
    fragment: Annotated[
        str | None, flag("--with", "FILE", "Change the keys in a TOML file, as `fit` writes one.")
    ] = None


@dataclass(frozen=True)
class Sampling(Group):
    replications: Annotated[
        int | None, flag("--replications", "N", "How many fleets to simulate.", parser=whole)
    ] = None
    seed: Seed = None
    confidence: Confidence = None
    engine: Annotated[str | None, flag("--engine", "NAME", "auto, compiled or simpy.")] = None
    rare_events: Annotated[
        bool | None,
        flag("--rare-events/--no-rare-events", None, "Split histories to reach rare events."),
    ] = None


@dataclass(frozen=True)
class Goal(Group):
    precision: Annotated[
        float | None,
        flag(
            "--precision",
            "REL",
            "Run until the interval's half-width is this fraction of the mean, as in 0.01.",
            parser=fraction,
        ),
    ] = None
    max_replications: Annotated[
        int | None, flag("--max-replications", "N", "Where --precision gives up.", parser=whole)
    ] = None


@dataclass(frozen=True)
class Machines(Group):
    workers: Annotated[
        int | None, flag("--workers", "N", "Default: one per core.", parser=whole)
    ] = None
    scheduler: Annotated[str | None, flag("--scheduler", "ADDRESS", "Run on a Dask cluster.")] = (
        None
    )


@dataclass(frozen=True)
class Keeping(Group):
    checkpoint: Annotated[
        str | None, flag("--checkpoint", "FILE", "Keep the progress here, and resume from it.")
    ] = None


@dataclass(frozen=True)
class Reading(Group):
    sheet: Annotated[str | None, flag("--sheet", "NAME", "The workbook's sheet to read.")] = None
    decimal: Annotated[
        str | None, flag("--decimal", "MARK", '"." or ",", where the table does not show which.')
    ] = None


@dataclass(frozen=True)
class Outputs(Group):
    json: Annotated[bool, flag("--json", None, "Print the result as JSON.")] = False
    csv: Annotated[str | None, flag("--csv", "FILE", "Write the table: .csv, .tsv or .xlsx.")] = (
        None
    )
    report: Annotated[
        str | None, flag("--report", "FILE.html", "Write a page to hand to a reviewer.")
    ] = None
