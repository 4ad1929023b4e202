"""What a repair does to age."""

from dataclasses import dataclass
from typing import Literal

from analytic import _checks as check
from analytic._numerics import Array


@dataclass(frozen=True)
class Kijima:
    """Kijima's imperfect repair of kind 1 or 2. q = 0 is perfect, 1 minimal, above 1 harmful.

    Attributes:
        kind: 1 acts on the age gained since the last work; 2 acts on the whole age.
        q: The fraction of that age which the repair leaves.
    """

    kind: int
    q: float

    def __post_init__(self) -> None:
        check.one_of((1, 2), kind=self.kind)
        check.non_negative(q=self.q)

    def age_after(self, age: Array, base: Array) -> Array:
        """The virtual age just after the repair.

        Args:
            age: The age just before the repair.
            base: The age left by the last work that was not minimal.
        """
        return base + self.q * (age - base) if self.kind == 1 else self.q * age


Repair = Literal["minimal", "perfect"] | Kijima
MINIMAL, PERFECT = Kijima(2, 1.0), Kijima(2, 0.0)


def as_kijima(repair: Repair, name: str = "repair") -> Kijima:
    if isinstance(repair, Kijima):
        return {0.0: PERFECT, 1.0: MINIMAL}.get(repair.q, repair)
    check.one_of(("minimal", "perfect"), **{name: repair})
    return MINIMAL if repair == "minimal" else PERFECT
