"""Numbers and estimates as text, with no more digits than their intervals support."""

import math
from typing import Literal, NamedTuple, Protocol

_LOPSIDED = 1.25  # one side of an interval over the other, beyond which ± would mislead


class Interval(Protocol):
    """An `Estimate`, or anything else with its mean and bounds."""

    @property
    def mean(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


class Bounds(NamedTuple):
    """An `Interval` that has no standard error."""

    mean: float
    low: float
    high: float


def figure(value: float, digits: int = 6) -> str:
    """A number that has no sampling error."""
    if math.isnan(value):
        return ""
    value = float(f"{value:.{digits}g}")
    return f"{value:,.12g}" if abs(value) >= 1e4 else f"{value:.12g}"


def percent(share: float, digits: int = 6) -> str:
    return f"{figure(100 * share, digits)} %"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def rounded(value: float, low: float, high: float) -> tuple[str, str, str]:
    """The three as text, to the second digit of the interval's half-width, rounded outwards."""
    half, largest = (high - low) / 2, max(abs(low), abs(high))
    if not 0 < half < math.inf or half < 1e-13 * largest:
        return f"{value:.6g}", f"{low:.6g}", f"{high:.6g}"
    place = math.floor(math.log10(half)) - 1
    step = 10.0**place
    low, high = math.floor(low / step + 1e-6) * step, math.ceil(high / step - 1e-6) * step

    def text(x: float) -> str:
        if x == 0:
            return "0"
        if 1e-4 <= largest < 1e10:
            return f"{round(x, -place):.{max(-place, 0)}f}"
        return f"{x:.{max(math.floor(math.log10(abs(x))) - place, 0)}e}"

    return text(value), text(low), text(high)


Style = Literal["table", "sentence", "brackets"]


def format_estimate(
    estimate: Interval,
    style: Style = "table",
    *,
    signed: bool = False,
) -> str:
    """Mean ± half-width, or the bounds where the interval is lopsided. It is never narrowed.

    The style "sentence" has fewer digits and more words; "brackets" always gives the bounds.
    """
    value, down, up = estimate.mean, estimate.mean - estimate.low, estimate.high - estimate.mean
    mean, low, high = rounded(value, estimate.low, estimate.high)
    sign = "+" if signed and value > 0 else ""
    if style == "brackets":
        return mean if estimate.low == estimate.high else f"{sign}{mean} [{low}, {high}]"
    if math.isnan(value):
        return ""
    if low == high:
        return sign + mean
    in_sentence = style == "sentence"
    if value == estimate.low == 0 and math.isfinite(up):
        return f"less than {high}" if in_sentence else f"< {high}"
    if value == estimate.high == 1:
        return f"more than {low}" if in_sentence else f"> {low}"
    if max(down, up) <= _LOPSIDED * min(down, up) < math.inf:
        return sign + _plus_or_minus(value, max(down, up), brief=in_sentence)
    if in_sentence:
        return f"{sign}{mean} ({estimate_cells(estimate)[1]})"
    if math.isinf(up):
        mean, low = figure(value, 3), figure(estimate.low, 3)
    return f"{sign}{mean} [{low}, {high}]"


def _plus_or_minus(value: float, half: float, *, brief: bool) -> str:
    """Two digits of the half-width, rounded outwards; fewer if the mean would get more than six.

    `brief` keeps only one, unless that would widen the interval much or take it across 0.
    """
    place = math.floor(math.log10(half) + 0.003) - 1  # 0.0995 is about to become 0.10
    if brief and 20 * 10.0**place <= half < abs(value) / 2:
        place += 1
    size = math.floor(math.log10(max(abs(value), half)))
    if not 0.99 < value <= 1:  # the nines of a probability are not its digits
        place = max(place, size - 5)
    exact, value = value, round(value, -place) + 0.0
    half = math.ceil((half + abs(value - exact)) / 10.0**place - 1e-5) * 10.0**place
    if not -4 <= size < 10:
        digits = max(math.floor(math.log10(half) + 1e-9) - place, 0)
        return f"{value:.{size - place}e} ± {half:.{digits}e}"
    return f"{value:.{max(-place, 0)}f} ± {half:.{max(-place, 0)}f}"


def estimate_cells(estimate: Interval) -> tuple[str, str]:
    """The mean and its interval, for two columns. What was never seen has only its bound."""
    mean, low, high = rounded(estimate.mean, estimate.low, estimate.high)
    if estimate.low == estimate.high:
        return mean, "exact"
    if estimate.mean == estimate.low == 0 and math.isfinite(estimate.high):
        return "none seen", f"below {high}"
    if math.isinf(estimate.high - estimate.low) or 0 <= 10 * estimate.low < estimate.high:
        # Rounding by so wide an interval would turn its low end, and even the mean, into 0.
        mean, low, high = (figure(x, 3) for x in (estimate.mean, estimate.low, estimate.high))
    return mean, f"{low} or more" if math.isinf(estimate.high) else f"{low} to {high}"


def format_percent(share: Interval, style: Style = "table", *, signed: bool = False) -> str:
    scaled = Bounds(100 * share.mean, 100 * share.low, 100 * share.high)
    text = format_estimate(scaled, style, signed=signed)
    return text and f"{text} %"


def supported(estimate: Interval) -> str:
    """The mean alone, down to the first digit that its interval leaves in doubt."""
    half = (estimate.high - estimate.low) / 2
    if not 0 < half < abs(estimate.mean):
        return figure(estimate.mean, 2 if half else 6)
    digits = math.floor(math.log10(abs(estimate.mean))) - math.floor(math.log10(half)) + 1
    return figure(estimate.mean, min(max(digits, 2), 6))
