"""The units that a table's title states for the columns below it."""

import re
from collections.abc import Callable

from sim.units.spelling import tidy

_LONGEST = 5000
_MOST_WORDS = 5
# "In days" and "(days)" state a unit. "5 years of data", "3000 FH per year" and "in year 2" do not.
_OPENING = re.compile(r"\bin |[(\[:,=] ?|(?=\bper |\bFITs?\b|\bFPMH\b)|(?<=[a-z])(?= ?/)", re.I)
_CLOSING = re.compile(r"[)\];:]|[.,](?!\d)| [-–] ")
_NO_UNIT = re.compile(r"[^h]|\d{1,3} .*|[Ss]econd|[Ff]its?|/ ?[^h]")  # "(B)", "in 5 years", "F/S"
_QUANTITY = re.compile(r"\d ?[^\W\d]* ?$")


def units_in_title(title: str, is_unit: Callable[[str], object]) -> list[str]:
    """Such as "days" in "Lives in days", or "per 10^6 h" in "Failure rates per 10^6 h"."""
    found = []
    for line in map(tidy, title[:_LONGEST].splitlines()):
        line = re.sub(r"(?i)\b(thousand|million)s of\b", r"\1", line)
        line = re.sub(r"(?i)\b(operating|running|service) (?=h)", "", line)
        for opening in _OPENING.finditer(line):
            if not opening[0] and _QUANTITY.search(line[: opening.start()]):
                continue
            words = _CLOSING.split(line[opening.end() :], maxsplit=1)[0].split()
            for count in range(min(len(words), _MOST_WORDS), 0, -1):
                unit = " ".join(words[:count])
                if not is_unit(unit):
                    continue
                is_period = re.match(r"\d", "".join(words[count:]))
                if not (is_period or _NO_UNIT.fullmatch(unit)):
                    found.append(unit)
                break
    return list(dict.fromkeys(found))
