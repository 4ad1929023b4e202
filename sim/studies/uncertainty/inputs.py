"""Uncertain inputs as a table of draws, with a column for each dotted key."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sim.errors import InputError
from sim.running.arguments import quantities, whole
from sim.scenario import Scenario, Scipy, parse_setting
from sim.scenario.editing.kinds import kind_of
from sim.scenario.messages import fold, naming, shown
from sim.scenario.schema.base import folded
from sim.scenario.schema.law_keys import as_law, is_law
from sim.scenario.schema.quantities import Quantity, reading
from sim.scenario.schema.values import is_number, number
from sim.studies.core.ranges import refuse_usage
from sim.studies.stress.assumptions import quantiles
from sim.units import Units

Inverse = Callable[[np.ndarray], np.ndarray]

FEWEST_DRAWS, USUAL_DRAWS, MAX_DRAWS = 10, 400, 20_000
_EXAMPLE = 'failure.scale={law="lognormal", mu=9, sigma=0.2}'


def draw_inputs(scenario: Scenario, inputs: Any, count: int | None, seed: int) -> pd.DataFrame:
    """Joint draws keep their rows and index. Distributions are sampled by Latin hypercube."""
    if count is not None:
        count = whole("draws", count, FEWEST_DRAWS, MAX_DRAWS)
    draws, inverses = read_inputs(scenario, inputs, count)
    if draws is None:
        draws = pd.DataFrame(index=range(1, (count or USUAL_DRAWS) + 1))
    random = np.random.default_rng(seed)
    for key, inverse in inverses.items():
        fractions = (random.permutation(len(draws)) + random.random(len(draws))) / len(draws)
        draws[key] = inverse(fractions)
    return draws


def read_inputs(
    scenario: Scenario, inputs: Any, count: int | None = None
) -> tuple[pd.DataFrame | None, dict[str, Inverse]]:
    """The first `count` joint draws, if there are any, and each other key's quantile function."""
    parts = list(_parts(inputs))
    tables = [part for part in parts if isinstance(part, pd.DataFrame)]
    pairs = [part for part in parts if not isinstance(part, pd.DataFrame)]
    if len(tables) > 1:
        raise InputError("inputs", "give one table of joint draws", "join the tables side by side")
    joint = _joint(tables[0], count, scenario.units) if tables else None
    columns = () if joint is None else joint.columns
    keys = [fold(str(key)) for key in (*columns, *(key for key, _ in pairs))]
    if not keys:
        raise InputError("inputs", "none is given", f"write one like {_EXAMPLE}")
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError("inputs", f"{shown(twice[0])} is given twice", "keep one")
    refuse_usage(keys)
    inverses = {}
    for key, given in pairs:
        with naming(shown(key).strip('"')), reading(scenario.units, kind_of(str(key))):
            inverses[str(key).strip()] = _inverse(given)
    return joint, inverses


def cannot_run(source: str, draw: str, error: InputError) -> InputError:
    return InputError(source, f"{draw} cannot be run", f"correct or bound the inputs.\n{error}")


def has_joint_draws(inputs: Any) -> bool:
    return any(isinstance(part, pd.DataFrame) for part in _parts(inputs))


def _parts(inputs: Any) -> Iterator[Any]:
    if isinstance(inputs, pd.DataFrame):
        yield inputs
    elif isinstance(inputs, Mapping):
        for key, given in inputs.items():
            yield parse_setting(f"{key}={given}") if isinstance(given, str) else (key, given)
    elif isinstance(inputs, str):
        yield parse_setting(inputs)
    elif isinstance(inputs, list | tuple):
        for item in inputs:
            yield from _parts(item)
    elif inputs is not None:
        raise InputError(
            "inputs", "give distributions by dotted key, or a DataFrame such as a fit's draws()"
        )


def _joint(table: pd.DataFrame, count: int | None, units: Units) -> pd.DataFrame:
    with naming(str(table.attrs.get("source", "inputs"))):
        if count is not None and count > len(table):
            raise InputError(f"has {len(table):,} rows, fewer than the {count:,} draws asked for")
        table = table.iloc[:count].copy()
        if not FEWEST_DRAWS <= len(table) <= MAX_DRAWS:
            span = f"from {FEWEST_DRAWS} to {MAX_DRAWS:,}"
            raise InputError(f"has {len(table):,} draws; give {span}")
        for row, column in np.argwhere(table.isna().to_numpy())[:1]:
            where = f"draw {table.index[row]}, column {shown(table.columns[column])}"
            raise InputError(where, "is empty", "give a value")
        keys = []
        for place, heading in enumerate(table.columns):
            key, unit = _key_and_unit(str(heading).strip(), units)
            keys.append(key)
            cells = table.iloc[:, place]
            if unit or (kind_of(key) and not pd.api.types.is_numeric_dtype(cells)):
                texts = [f"{x} {unit}" if unit and is_number(x) else x for x in cells]
                table.isetitem(place, quantities(key, texts, kind_of(key), units))
    return table.set_axis(keys, axis="columns")


def _key_and_unit(heading: str, units: Units) -> tuple[str, str]:
    """From "failure.scale (years)". A key such as restoration.interval stays whole."""
    return units.heading(heading) if heading.endswith((")", "]")) else (heading, "")


def _inverse(given: Any) -> Inverse:
    """The quantile function of a distribution or law."""
    if inverse := getattr(given, "ppf", None) or getattr(given, "icdf", None):
        if getattr(given, "shapes", None) or isinstance(given, type):
            parameters = getattr(given, "shapes", "its parameters")
            raise InputError(f"must be frozen: call the distribution with {parameters}")
        if np.ndim(inverse(0.5)):
            raise InputError("must be one distribution, but its parameters are lists")
        return inverse
    if callable(given) or not (isinstance(given, Mapping) or is_law(given)):
        raise InputError(f"must be a distribution, not {shown(given)}; write one like {_EXAMPLE}")
    if isinstance(given, Mapping) and fold(str(folded(given).get("law"))) == "normal":
        return _normal(folded(given)).ppf
    law = as_law(given)
    return (
        law.frozen().ppf if isinstance(law, Scipy) else lambda fractions: quantiles(law, fractions)
    )


def _normal(keys: dict[str, Any]) -> Any:
    """It is cut off only where the user says so, never to make a draw valid."""
    if not {"mean", "sd"} <= keys.keys() <= {"law", "mean", "sd", "low", "high"}:
        raise InputError("a normal takes mean and sd, and optionally low and high")
    given = {"low": -math.inf, "high": math.inf}
    for name in sorted(keys.keys() - {"law"}):
        try:
            given[name] = Quantity("time", number)(keys[name])
        except ValueError as error:
            raise InputError(name, error) from None
    mean, sd, low, high = (given[name] for name in ("mean", "sd", "low", "high"))
    if not (sd > 0 and low < high):
        raise InputError("a normal needs sd above 0, and low below high")
    return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
