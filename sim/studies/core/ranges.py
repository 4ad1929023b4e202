"""The keys that a study varies, and the values that each may take."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sim.errors import InputError
from sim.running.arguments import quantities
from sim.scenario import Scenario
from sim.scenario.editing.kinds import kind_of
from sim.scenario.editing.settings import parse_setting
from sim.scenario.messages import fold, shown
from sim.scenario.schema.dotted_keys import REPEATED, parts_of
from sim.scenario.schema.quantities import Stated
from sim.scenario.schema.system import SHARED, WHOLE_PRICES
from sim.scenario.schema.values import is_list, is_number, number
from sim.scenario.size_limits import SAME_INSTANT
from sim.units import Kind, Units
from sim.units.spelling import ONE_NUMBER_OR_A_LIST, may_be_one_number

MAX_POINTS = 10_000
"""Combinations of values in one study."""

_FORMS = 'write "LOW:HIGH", "LOW:HIGH:STEP" or "A,B,C"'
_STEPS = 25  # at most, in a range that has no step of its own
_ALL_WHOLE = 50  # a range with up to this many whole numbers takes them all
_DECADES = 100  # a range whose ends differ by more than this factor is spread by ratio
_DATES = ("interval", "first", "until", "age", "horizon", "postponement")  # how such keys end
_MOST_PARTS = 10_000  # the largest denominator that is shown


@dataclass(frozen=True)
class Range:
    """One key's listed `values`, or else everything from `low` to `high`, both included."""

    key: str
    values: tuple[Any, ...] = ()
    low: float = math.nan
    high: float = math.nan
    whole: bool = False
    has_units: bool = False

    @property
    def numeric(self) -> bool:
        return not math.isnan(self.low)

    @property
    def blank(self) -> bool:
        """Whether the key was named without any values."""
        return not (self.values or self.numeric)

    def check_filled(self) -> None:
        if self.blank:
            raise InputError(self.key, "has no values", _FORMS)

    def listing(self, values: Iterable[Any]) -> "Range":
        """The same key with these values, each once."""
        kept = tuple({repr(value): value for value in values}.values())
        Range(self.key, kept).check_filled()
        if not all(map(is_number, kept)):
            return Range(self.key, kept, has_units=self.has_units)
        kept = tuple(dict.fromkeys(kept))
        return replace(self, values=kept, low=min(kept), high=max(kept))

    def grid(self) -> tuple[Any, ...]:
        """The listed values, or about twenty round ones with both ends."""
        low, high = self.low, self.high
        self.check_filled()
        if self.values:
            return self.values
        if self.whole and high - low < _ALL_WHOLE:
            return tuple(range(int(low), int(high) + 1))
        if low > 0 and high > _DECADES * low:
            inner = [float(f"{x:.2g}") for x in np.geomspace(float(low), float(high), 21)[1:-1]]
        else:
            power = 10.0 ** math.floor(math.log10((high - low) / _STEPS))
            step = next(k * power for k in (1, 2, 5, 10) if k * power * _STEPS >= high - low)
            counts = range(math.ceil(low / step), math.floor(high / step) + 1)
            inner = [float(f"{k * step:.15g}") for k in counts]
        values = [low, *(x for x in inner if low < x < high), high]
        return tuple(dict.fromkeys(map(round, values) if self.whole else values))

    def to_dict(self) -> Any:
        """What `vary` takes for this key."""
        return list(self.values) or f"{self.low!r}:{self.high!r}"


def parse_vary(scenario: Scenario, vary: Any) -> list[Range]:
    """From a mapping of dotted keys to values, or from "KEY=VALUES" texts."""
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        texts = list(vary) if is_list(vary) else [] if vary is None else [vary]
        if not all(isinstance(text, str) for text in texts):
            raise InputError(
                "vary", 'give keys and values, as in {"inspection.interval": "100:900"}'
            )
        pairs = [(key, rest or None) for key, _, rest in (text.partition("=") for text in texts)]
    keys = [str(label).strip() for label, _ in pairs]
    refuse_overlap(scenario, keys, "is varied twice")
    found = [
        _typed(scenario, parse_range(key, given, kind_of(key), scenario.units))
        for key, (_, given) in zip(keys, pairs, strict=True)
    ]
    if any(each.has_units for each in found) or "time_unit" in map(fold, keys):
        refuse_usage(keys)
    return found


def parse_grids(scenario: Scenario, vary: Any) -> dict[str, list[Any]]:
    """Each key's values, for a study that tries them all."""
    return {each.key: list(each.grid()) for each in parse_vary(scenario, vary)}


def combinations(grids: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    check_size(math.prod(map(len, grids.values())))
    return [dict(zip(grids, values, strict=True)) for values in itertools.product(*grids.values())]


def refuse_usage(keys: Iterable[str]) -> None:
    """For a study that converts its quantities once, by the scenario's own usage."""
    for key in keys:
        if parts_of(key)[0] in ("usage", "time_unit"):
            raise InputError(
                key,
                "cannot vary in this study, since other quantities are converted by it",
                "run the study once for each value",
            )


def refuse_overlap(scenario: Scenario, keys: Iterable[str], fault: str) -> None:
    """A later key must not undo an earlier one, as failure.1.mean or failure does failure.mean."""
    seen: dict[tuple[str, ...], str] = {}
    for key in keys:
        path = _path(scenario, key)
        for other in (earlier for held, earlier in seen.items() if held[: len(path)] == path):
            also = f", as {key} too" if fold(key) != fold(other) else ""
            raise InputError(other, f"{fault}{also}", "keep one")
        seen[path] = key
        if path[0] in SHARED and path[-1] not in WHOLE_PRICES:
            _refuse_after_copy(scenario, key, path[0], seen.values())


def _refuse_after_copy(scenario: Scenario, key: str, table: str, earlier: Iterable[str]) -> None:
    """A component that changes a table that it inherits gets a copy, which later keys miss."""
    for other in earlier:
        name, _, own = located(scenario, other)
        if (
            name
            and own.split(".")[0] == table
            and getattr(dict(scenario.component)[name], table) is None
        ):
            raise InputError(
                key,
                f"would not reach {name}, since {other} gives it a table of its own",
                f"write [component.{name}.{table}] in the scenario, and name its keys",
            )


class Located(NamedTuple):
    component: str
    """Empty for a key of the whole."""
    scenario: Scenario
    key: str


def located(scenario: Scenario, key: str) -> Located:
    """The scenario, of the whole or of one component, that holds a key, and the key within it."""
    parts = parts_of(key)
    if scenario.system and parts[0] == "component" and len(parts) > 2:
        for name, alone in scenario.components.items():
            if fold(name) == parts[1]:
                return Located(name, alone, ".".join(parts[2:]))
    return Located("", scenario, ".".join(parts))


def moved_by(scenario: Scenario, key: str) -> list[str]:
    """The components that a dotted key applies to. Without a system, that is the unit."""
    if name := located(scenario, key).component:
        return [name]
    table, *rest = parts_of(key)
    if not scenario.system or table not in SHARED or set(rest) & set(WHOLE_PRICES):
        return list(scenario.components)
    return [
        name
        for name, own in scenario.component
        if getattr(own, table) is None
        and (table != "inspection" or any(mode.inspectable for mode in own.failure) or own.control)
    ]


def _path(scenario: Scenario, key: str) -> tuple[str, ...]:
    """A dotted key's parts, with a repeated table known by its position."""
    component, alone, own = located(scenario, key)
    if component:
        return "component", fold(component), *_path(alone, own)
    table, *rest = own.split(".")
    if table not in REPEATED or not rest:
        return table, *rest
    for place, each in enumerate(getattr(scenario, table), 1):
        name = [fold(part) for part in (each.name or "").split(".")]
        if rest[: len(name)] == name:
            return table, str(place), *rest[len(name) :]
    return (table, *rest) if rest[0].isdigit() else (table, "1", *rest)


def inspection_index(scenario: Scenario, key: str) -> int | None:
    """Which [[inspection]] table a key such as "inspection.proof.interval" sets the interval of.

    It counts among the tables of the scenario in which the key is `located`.
    """
    match _path(*located(scenario, key)[1:]):
        case ("inspection", place, "interval") if place.isdecimal() and int(place):
            return int(place) - 1
    return None


def component_intervals(scenario: Scenario) -> list[str]:
    """A key for each inspection interval of each of a system's components."""
    return [
        f"component.{name}.inspection{f'.{place}' if len(alone.inspection) > 1 else ''}.interval"
        for name, alone in scenario.components.items()
        for place, table in enumerate(alone.inspection, 1)
        if table.interval
    ]


def parse_range(key: str, given: Any, kind: Kind | None, units: Units) -> Range:
    """From text, a slice (whose end is included, as in the text), a list, an array or one value."""
    if given is None:
        return Range(key)
    large = kind == "time" or ("costs" in key.split(".") and not key.endswith("discount_rate"))
    if isinstance(given, str) and may_be_one_number(given, large=large):
        raise InputError(key, f"{shown(given)} {ONE_NUMBER_OR_A_LIST}")
    is_span = isinstance(given, slice) or (isinstance(given, str) and ":" in given)
    values = _ends(key, given) if is_span else _values(key, given)
    if kind:
        values = quantities(key, values, kind, units)
    stated = [isinstance(value, Stated) for value in values]
    if is_span and kind == "discount" and len(values) > 2 and any(stated):
        raise InputError(key, "steps in a yearly percentage are not even", "list the values")
    found = _span(key, values) if is_span else Range(key).listing(values)
    return replace(found, has_units=any(stated))


def _ends(key: str, given: slice | str) -> list[Any]:
    if isinstance(given, str):
        return [_read(key, part) for part in given.split(":")]
    return [given.start, given.stop, *([] if given.step is None else [given.step])]


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        given = _read(key, f"[{given}]") if "{" in given else given.strip("[] ").split(",")
        given = [_read(key, part) if isinstance(part, str) else part for part in given]
    elif isinstance(given, tuple) and len(given) == 2 and all(map(is_number, given)):
        a, b = map(shown, given)
        raise InputError(
            key,
            f"({a}, {b}) could mean two things",
            f'write "{a}:{b}" or slice({a}, {b}) for the range, or [{a}, {b}] for the two values',
        )
    several = isinstance(given, Iterable) and not isinstance(given, Mapping)
    values = list(itertools.islice(given, MAX_POINTS + 1)) if several else [given]
    if len(values) > MAX_POINTS:
        raise InputError(key, f"has more values than the limit of {MAX_POINTS:,}", "list fewer")
    values = [x.tolist() if isinstance(x, np.generic | np.ndarray) else x for x in values]
    for value in filter(is_number, values):
        _number(key, value)
    return values


def _read(key: str, text: str) -> Any:
    if not text.strip():
        raise InputError(key, "a value is missing", _FORMS)
    return parse_setting(f"{key or 'vary'}={text}")[1]


def _number(key: str, value: Any) -> float:
    try:
        return number(value)
    except ValueError as error:
        raise InputError(key, error, _FORMS) from None


def _span(key: str, parts: Sequence[Any]) -> Range:
    if len(parts) > 3:
        raise InputError(key, "has too many colons", _FORMS)
    low, high, *step = (_number(key, part) for part in parts)
    if low > high:
        raise InputError(key, "LOW is above HIGH", f"write {shown(high)}:{shown(low)}")
    if not step:
        return Range(key, (), low, high) if low < high else Range(key).listing([low])
    if step[0] <= 0:
        raise InputError(key, f"the step must be above 0, not {shown(step[0])}")
    count = math.floor((high - low) / step[0] + 1e-9) + 1
    check_size(count, key)
    # In decimals, 0.1 + 2 × 0.1 is the 0.3 that was meant.
    start, stride = Decimal(repr(low)), Decimal(repr(step[0]))
    return Range(key).listing(min(float(start + k * stride), high) for k in range(count))


def _typed(scenario: Scenario, given: Range) -> Range:
    """With whole numbers if the scenario keeps that key as one. A misspelt key is refused."""
    key, held = given.key, None
    with suppress(InputError):
        held = scenario.get(key)
    ends = [math.ceil(given.low), math.floor(given.high)] if given.numeric else [1]
    for probe in () if is_number(held) else (*given.values[:1], *ends):
        try:
            held = scenario.with_settings({key: probe}).get(key)
            break
        except InputError as error:
            if any(each.problem.startswith("unknown key") for each in error.problems):
                raise
    if not (isinstance(held, int) and is_number(held)):
        floats = (x if isinstance(x, Stated) else float(x) for x in given.values)
        return given.listing(floats) if given.values and given.numeric else given
    if not given.numeric:
        return replace(given, whole=True)
    for value in given.values or (given.low, given.high):
        if value != int(value):
            raise InputError(key, f"takes whole numbers, not {shown(value)}")
    given = replace(given, low=int(given.low), high=int(given.high), whole=True)
    return given.listing(map(int, given.values)) if given.values else given


def check_size(count: int, key: str = "vary") -> None:
    if count > MAX_POINTS:
        size = f"{count:,}" if count < 10**12 else "countless"
        raise InputError(
            key,
            f"gives {size} combinations, and the limit is {MAX_POINTS:,}",
            "take longer steps or fewer keys",
        )


def format_setting(key: str, value: Any) -> str:
    """A setting to six digits, or exactly if it fixes dates, in a form that `--set` reads.

    Over a horizon of 10,000, an interval of 526.316 has one inspection fewer than 10000/19.
    """
    if not (isinstance(value, float) and math.isfinite(value)):
        return shown(value)
    short = shown(float(f"{value:.6g}"))
    if not fold(key).endswith(_DATES):
        return short
    ratio = Fraction(value).limit_denominator(_MOST_PARTS)
    brief = shown(value) == shown(float(f"{value:.9g}"))
    if brief or not math.isclose(ratio, value, rel_tol=SAME_INSTANT / 100):
        return shown(value)
    return f"{ratio} (about {short})"


def described(settings: Mapping[str, Any]) -> str:
    """Settings as they read in a sentence."""
    return ", ".join(f"{key} = {format_setting(key, value)}" for key, value in settings.items())


def skipped_warning(
    problems: Sequence[tuple[Mapping[str, Any], InputError]], valid: int
) -> list[str]:
    """Says how many settings were no valid scenario, and why the first was not.

    Raises if none was valid.
    """
    if not problems:
        return []
    settings, error = problems[0]
    example = f"with {described(settings)}: {error.problems[0]}"
    if not valid:
        raise InputError("vary", "no combination is a valid scenario", example)
    counts = f"{len(problems):,} of {len(problems) + valid:,}"
    return [f"skipped {counts} combinations that are not valid scenarios; {example}"]
