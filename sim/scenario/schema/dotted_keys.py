"""The parts of a dotted key, such as `inspection.2.interval`, and the table that they mean."""

from collections.abc import Sequence
from typing import Any

from sim.scenario.messages import Problems, either, fold, shown, suggestion
from sim.scenario.schema.law_keys import PARAMETERS
from sim.scenario.schema.maintenance import Inspection
from sim.scenario.schema.tables import Failure

REPEATED = {
    "failure": [*Failure.model_fields, *PARAMETERS],
    "inspection": [*Inspection.model_fields],
}
"""The tables of which a scenario may have several, with their keys."""

MOST_PARTS = 50
_LONGEST_KEY = 1000


def parts_of(key: str) -> list[str]:
    parts = [fold(part) for part in str(key).split(".")]
    if not all(parts) or len(parts) > MOST_PARTS or len(str(key)) > _LONGEST_KEY:
        raise Problems([("", f"{shown(key)} is not a key", "write one like inspection.interval")])
    return parts


def position(key: str, part: str, size: int) -> int:
    if not (part.isdecimal() and len(part) < 10 and 1 <= int(part) <= size):
        raise Problems([(key, f"needs a position from 1 to {size} in place of {shown(part)}")])
    return int(part) - 1


def choose(key: str, given: Sequence[Any], parts: list[str]) -> tuple[int, list[str]]:
    """Which of the repeated tables a key means, and the rest of the key.

    The index is one past the last table where the key asks for a new one.
    """
    table, *rest = parts
    names = [str(name or "") for name in given]
    if table == "failure":
        unnamed = "failure" if len(names) == 1 else "mode {}"
        names = [name or unnamed.format(i) for i, name in enumerate(names, 1)]
    for index, name in sorted(enumerate(names), key=lambda pair: -len(pair[1])):
        words = [fold(word) for word in name.split(".")]
        tail = rest[len(words) :]
        # A lone mode may be called "scale"; failure.scale is then still its parameter.
        is_key = len(names) == 1 and rest[0] in REPEATED[table]
        if rest[: len(words)] == words and (not is_key or (tail and tail[0] in REPEATED[table])):
            return index, tail
    if rest[0].isdecimal():
        return position(key, rest[0], len(names) + 1), rest[1:]
    if len(names) <= 1 and (len(rest) == 1 or rest[0] in REPEATED[table] or not any(names)):
        return 0, rest
    labels = [name or str(number) for number, name in enumerate(names, 1)]
    if rest[0] in REPEATED[table]:
        choices = either(".".join([table, label, *rest]) for label in labels)
        raise Problems([(key, f"there are {len(names)} [[{table}]] tables", f"use {choices}")])
    choices = suggestion(rest[0], labels if len(names) > 1 else [*labels, *REPEATED[table]])
    raise Problems([(key, f"no [[{table}]] is called {shown(rest[0])}", choices)])
