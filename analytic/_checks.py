"""Checks of plain arguments. Each raises ValueError and names the argument."""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import ArrayLike

from analytic._numerics import Array, floats


def _require(wanted: str, holds: Callable[[Array], ArrayLike]) -> Callable[..., None]:
    def check(**arguments: ArrayLike) -> None:
        for name, value in arguments.items():
            numbers = floats(value)
            bad = numbers[~(np.isfinite(numbers) & np.asarray(holds(numbers), dtype=bool))]
            if bad.size:
                raise ValueError(f"{name} must be {wanted}, not {bad[0]:g}")

    return check


finite = _require("finite", np.isfinite)
positive = _require("finite and above 0", lambda x: x > 0)
non_negative = _require("finite and at least 0", lambda x: x >= 0)
probability = _require("from 0 to 1", lambda x: (x >= 0) & (x <= 1))
counting = _require("a whole number of at least 1", lambda x: (x >= 1) & (x == np.floor(x)))
whole = _require("a whole number of at least 0", lambda x: (x >= 0) & (x == np.floor(x)))


def one_of(choices: Collection[object], **arguments: object) -> None:
    for name, value in arguments.items():
        if value not in choices:
            raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def laws(**given: object) -> None:
    """None passes, since it stands for a law that is optional."""
    for name, law in given.items():
        if law is not None and not hasattr(law, "kinks"):
            raise ValueError(
                f"{name} must be a law from analytic.laws; wrap a scipy.stats one in Frozen"
            )
