"""How units are spelt, and where the number in a quantity ends."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

CALENDAR = ""
"""The clock of hours, days and years. Every other clock is a count, known by its name."""

HOURS = {
    "year": Fraction(8760),
    "month": Fraction(730),
    "week": Fraction(168),
    "day": Fraction(24),
    "hour": Fraction(1),
    "minute": Fraction(1, 60),
    "second": Fraction(1, 3600),
}
FLIGHT = {"fh": "FH", "fc": "FC"}
_SPELLINGS = {
    "year": "a y yr yrs ye annum",
    "month": "mo mos mth mths",
    "week": "w wk wks",
    "day": "d dy dys",
    "hour": "h hr hrs",
    "minute": "min mins",
    "second": "s sec secs",
    "fh": "fhs flighthour flighthours flyinghour flyinghours flthr flthrs flighthrs",
    "fc": "fcs flightcycle flightcycles",
}
_NAMES = {
    spelling: name
    for name, others in _SPELLINGS.items()
    for spelling in (name, f"{name}s", *others.split())
}
_RATES = {"fit": "per 1e9 h", "fits": "per 1e9 h", "fpmh": "per 1e6 h"}
_SHARES = {"%": 100, "percent": 100, "pct": 100, "‰": 1000, "ppm": 10**6}
_MULTIPLES = {"thousand": 10**3, "million": 10**6, "billion": 10**9}

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–", "0123456789---")
_NUMBER = re.compile(
    r"([+-]?[.,]?\d(?:[\d.,_'’]|\s(?=\d{3}(?!\d)))*(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL
)
_POWER_OF_TEN = re.compile(
    r"(?:[x×*·] ?)?(?:(?:10\^|1?e)([+-]?\d{1,2})|1((?:0|[, ]000)*))(?![\d.])"
)
_PER = re.compile(r"(.*?) ?(?:/|(?<![^\W\d])per\b) ?(.+)|()(.+?) ?\^?-1")
_COUNT = re.compile(r"(\d{1,12}(?:\.\d{1,12})?) ?(.+)")


class Unit(NamedTuple):
    """`size` × (`span` of the time called `name`) ^ `power`."""

    power: int
    name: str = ""
    size: Fraction = Fraction(1)
    span: Fraction = Fraction(1)
    counted: str = ""
    """What stands above the line of a rate: "%", "failures" or nothing."""


def tidy(text: str) -> str:
    """With plain blanks, digits and signs. 10⁶ becomes 10^6, and not 106."""
    if not text.isascii():
        text = re.sub("[⁰¹²³⁴-⁹⁻]+", r"^\g<0>", text).translate(_RAISED)
        text = unicodedata.normalize("NFKC", text)
    return " ".join(text.split())


def split(text: str) -> tuple[str, str] | None:
    """The number that starts `text` and all that follows, each as text; None without a number."""
    match = _NUMBER.fullmatch(tidy(text))
    return (match[1], match[2]) if match else None


def has_unit(value: object) -> bool:
    """Whether `value` is text in which something follows a number."""
    return isinstance(value, str) and bool((split(value) or ("", ""))[1])


ONE_NUMBER_OR_A_LIST = (
    "could be one number or a list; write a number without commas, as in 10500, or put a space "
    'after each comma of a list, as in "10, 500"'
)


def may_be_one_number(text: str, *, large: bool) -> bool:
    """Whether a comma of a list looks like a thousands separator, as in 1,000.

    Among values that are often `large`, such as times and prices, so does that of 1,500. A list of
    two that rises, such as 50,100, is a list.
    """
    patterns = [r"(?<![\d.])[1-9]\d{0,2},0\d\d(?![\d.])"]
    if large:
        patterns.append(r"^\s*[1-9],\d{3}(?![\d.,])")
        patterns.append(r"(?<![\d.,])[1-9]\d?,\d{3},\s|,\s+[1-9]\d?,\d{3}(?!\d)")  # among spaces
        patterns.append(r"\d{3},[1-9]\d?,\d{3}(?!\d)")  # a list would fall back there
    return any(re.search(pattern, text) for pattern in patterns)


def name_of(unit: str) -> str:
    """One name for all spellings of a unit of time or a count, such as "hour" for "Hrs"."""
    word = tidy(unit.replace("_", " ")).casefold()
    known = _NAMES.get(re.sub(r"^calendar|[ -]|\.$", "", word))
    return known or (word.removesuffix("s") if len(word) > 2 else word)


def parse(unit: str) -> Unit:
    """The parts of a unit. Its name may be of no known time."""
    size, text = _multiple(tidy(unit.replace("_", " ")).casefold())
    if text in _SHARES:
        return Unit(0, size=size / _SHARES[text])
    if text in _RATES:
        return parse(_RATES[text])._replace(size=size, counted="failures")
    if not (rate := _PER.fullmatch(re.sub(r"(?:p\.a\.|\ba year)$", "per year", text))):
        return Unit(1, name_of(text), span=size)
    counted, below = rate[1] or "", rate[2] or rate[4]
    span, below = _multiple(below.removeprefix("(").removesuffix(")"))
    if (count := _COUNT.fullmatch(below)) and span == 1 and float(count[1]):
        span, below = _multiple(count[2])
        span *= Fraction(count[1])
    if counted in _SHARES:
        size, counted = size / _SHARES[counted], "%"
    return Unit(-1, name_of(below), size, span, counted)


def _multiple(text: str) -> tuple[Fraction, str]:
    """The power of ten that starts a unit, as in "million hours" or "1e-6/h", and the rest."""
    size = Fraction(1)
    if (power := _POWER_OF_TEN.match(text)) and not text[power.end() :].startswith(("^", ",")):
        size = Fraction(10) ** (int(power[1]) if power[1] else power[2].count("0"))
        text = text[power.end() :].strip()
    word, _, rest = text.partition(" ")
    return (size * _MULTIPLES[word], rest) if word in _MULTIPLES else (size, text)
