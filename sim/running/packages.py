"""Check packages: the named intervals at which planned work can be done."""

import math
from collections.abc import Mapping
from typing import Any

from sim.errors import InputError
from sim.running.arguments import quantities
from sim.scenario.messages import fold, shown
from sim.units import Units, has_unit

MAX_PACKAGES = 100


def parse_packages(given: Any, units: Units | None = None) -> dict[str, float]:
    """Each package's interval, shortest first, from "A=500,C=24 MO" or a mapping.

    Without `units`, only bare numbers can be read.
    """
    pairs = written_packages(given)
    if not 1 <= len(pairs) <= MAX_PACKAGES:
        raise InputError(
            "packages", f'give from 1 to {MAX_PACKAGES} names with intervals, as in "A1=250,A2=500"'
        )
    packages: dict[str, float] = {}
    given = [value.strip() if has_unit(value) else _interval(value) for _, value in pairs]
    intervals = quantities("packages", given, "time", units or Units(""))
    for (label, _), interval in zip(pairs, intervals, strict=True):
        name = str(label).strip()
        if not (name and 0 < interval < math.inf):
            raise InputError(
                "packages", f"{shown(name)} needs a name and an interval above 0, as in A1=250"
            )
        for other, taken in packages.items():
            if fold(other) == fold(name):
                raise InputError("packages", f"{shown(name)} is given twice", "keep one")
            if taken == interval:
                both = f"{shown(other)} and {shown(name)}"
                raise InputError("packages", f"{both} have the same interval", "keep one")
        packages[name] = interval
    return dict(sorted(packages.items(), key=lambda pair: pair[1]))


def written_packages(given: Any) -> list[tuple[Any, Any]]:
    """Each package's name and its interval as written."""
    if isinstance(given, str):
        return [part.partition("=")[::2] for part in given.split(",") if part.strip()]
    return list(given.items()) if isinstance(given, Mapping) else []


def _interval(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
