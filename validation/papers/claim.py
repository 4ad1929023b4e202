"""A result that a paper prints, and how to judge it."""

import math
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Literal, NamedTuple, SupportsFloat

from sim.results.estimate import Estimate, from_columns
from sim.results.result import Result
from sim.scenario import Scenario

OPTIMUM = "not simulated: sampling error blurs the place of an optimum"
THRESHOLD = "not simulated: sampling error blurs the place where a limit is crossed"
LIMIT = "not simulated: no finite run reaches a limit"
FORMULA = "not simulated: it is the value of a formula, not of a history"

_WIDEST, _WIDEST_COST = 0.025, 0.005  # half-widths, as fractions of the value
_SOLVER_ERROR = 1e-6  # the relative gap allowed between the two derivations


class Run(NamedTuple):
    scenario: Scenario
    replications: int
    at: tuple[float, ...] = ()


@dataclass(frozen=True)
class Probe:
    """The estimate of a run that measures a claim, less a constant."""

    run: Run
    metric: str
    _: KW_ONLY
    table: Literal["intervals", "at"] | None = None
    row: int = -1
    minus: float = 0.0

    def read(self, result: Result) -> Estimate:
        if self.table is None:
            found = result[self.metric]
        else:
            found = from_columns(getattr(result, self.table).iloc[self.row], self.metric)
        shift = self.minus
        return Estimate(found.mean - shift, found.stderr, found.low - shift, found.high - shift)

    def fault(self, simulated: Estimate, exact: float) -> str:
        if not simulated.low <= exact <= simulated.high:
            return "the simulation disagrees with the recomputed value"
        widest = _WIDEST_COST if self.metric == "cost_rate" else _WIDEST
        if simulated.high - simulated.low > 2 * widest * abs(exact + self.minus):
            return f"the simulated interval is wider than ±{100 * widest:g} %"
        return ""


class Explanation(NamedTuple):
    """Why a printed value differs. If it `gives` a number, that must be the printed one.

    That number must come from the paper's own equations and inputs, by an approximation that the
    paper names or a search over round values. If it takes an added constant, another input or a
    looser reading of the digits, the printed value is an erratum: leave `gives` out.
    """

    text: str
    gives: SupportsFloat | None = None


@dataclass(frozen=True)
class Claim:
    """`printed` keeps the paper's digits. It is None where the paper only plots the result.

    `recomputed` comes from `analytic`, and `rederived` is the same quantity from `direct`.
    `probe` is a simulation, or the reason why there is none. `step` is the place of the last
    printed digit, where the text does not show it.
    """

    where: str
    claim: str
    printed: str | None
    recomputed: SupportsFloat
    probe: Probe | str
    explanation: Explanation = Explanation("")  # noqa: RUF009
    _: KW_ONLY
    rederived: SupportsFloat
    relation: Literal["=", "≤", "≥"] = "="
    step: float | None = None

    def fits(self, value: SupportsFloat) -> bool:
        """Whether a value bears out the printed one. The papers round some values and cut most."""
        assert self.printed is not None
        gap = float(value) - float(self.printed)
        if self.relation != "=":
            return gap <= 0 if self.relation == "≤" else gap >= 0
        step = self.step or 10.0 ** int(Decimal(self.printed).as_tuple().exponent)
        return -0.5 <= gap / step < 1 - 1e-9

    def derivations_agree(self) -> bool:
        """A difference is judged on the scale of the quantity that it was taken from."""
        first, second = float(self.recomputed), float(self.rederived)
        shift = self.probe.minus if isinstance(self.probe, Probe) else 0.0
        return math.isfinite(second) and abs(first - second) <= _SOLVER_ERROR * abs(second + shift)

    def verdict(self, simulated: Estimate | None) -> tuple[str, str]:
        """The status, and what is wrong if that is "failed"."""
        if not self.derivations_agree():
            return "failed", f"a second derivation gives {float(self.rederived):.8g}"
        if isinstance(self.probe, Probe):
            assert simulated is not None
            if fault := self.probe.fault(simulated, float(self.recomputed)):
                return "failed", fault
        if self.printed is None:
            return "not printed", ""
        text, gives = self.explanation
        if gives is not None and not self.fits(gives):
            return "failed", "the explanation does not give the printed value"
        if self.fits(self.recomputed):
            return "agrees", ""
        if not text:
            return "failed", "the printed value differs, and nothing explains it"
        return "erratum" if gives is None else "explained", ""
