"""Rows of a task list that seem to be parts of one function, and so must share its target."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.presenting.words import listed
from sim.scenario.messages import fold, shown
from sim.tables.cells.text import is_blank
from sim.tables.tasks.units import Row
from sim.tables.tasks.vocabulary import AVAILABILITY, LIMIT, NAME, RRF, SIL, distinct_words

_LOOP_HEADING = re.compile(r"(sif|loop|function|interlock|ipf|sis)s?(id|no|nr)?")
_LATER_STAGE = re.compile(r"logic( solvers?)?|final elements?")
_ON_THE_WHOLE = re.compile(r"\b(sil|pfd|pfh|unavailability)")
_ROWS_SHOWN = 6


def refuse_shared_targets(
    tasks: pd.DataFrame, rows: Sequence[Row], headings: Mapping[str, Any], unknown: Sequence[Any]
) -> None:
    """`rows` are those of `tasks`, and `unknown` its columns that are neither used nor ignored."""
    for heading in tasks.columns:
        is_name = heading == headings.get(NAME)
        if not (is_name or heading in unknown):
            continue
        for what, places in _groups(heading, tasks[heading].tolist(), is_name=is_name):
            if not (key := _shared_target([rows[place] for place in places])):
                continue
            numbers = [str(tasks.index[place]) for place in places]
            if len(numbers) > _ROWS_SHOWN:
                numbers[_ROWS_SHOWN - 1 :] = [f"{len(numbers) - _ROWS_SHOWN + 1} more"]
            target = shown(headings[key])
            apart = "give each its own name" if is_name else f"set ignore to {shown(heading)}"
            raise InputError(
                f"rows {listed(numbers)} have {what} under {shown(heading)}, and each would get "
                f"the whole target. If they are parts of one function, replace {target} by a "
                'column "pfd budget" whose values add up to the function\'s PFD limit. If they are '
                f"separate functions, {apart}"
            )


def _groups(heading: Any, cells: list[Any], *, is_name: bool) -> Iterator[tuple[str, list[int]]]:
    """The places of rows that this column ties together, after what they have in common."""
    names = ["" if is_blank(cell) else " ".join(fold(str(cell)).split()) for cell in cells]
    names_a_loop = any(map(_LOOP_HEADING.fullmatch, distinct_words(heading)))
    if is_name or names_a_loop:
        places = defaultdict(list)
        current = ""
        for place, name in enumerate(names):
            if name or not names_a_loop:  # a loop is often named on its first row only
                current = name
            places[current].append(place)
        places.pop("", None)
        for group in places.values():
            yield shown(cells[group[0]]), group
    sensors = [place for place, name in enumerate(names) if name in ("sensor", "sensors")]
    others = [place for place, name in enumerate(names) if _LATER_STAGE.fullmatch(name)]
    if sensors and others:
        pair = sorted([sensors[0], others[0]])
        yield listed([shown(cells[place]) for place in pair]), pair


def _shared_target(rows: Sequence[Row]) -> str | None:
    """The key of a target that each of these rows would have to itself."""
    if len(rows) < 2:
        return None
    for key in SIL, RRF, "unavailability<=", AVAILABILITY, LIMIT:
        cells = [fold(str(row[key])) for row in rows if key in row]
        pattern = _ON_THE_WHOLE if key == LIMIT else re.compile(r"\d")
        targets = [cell for cell in cells if pattern.search(cell)]
        # A SIL or RRF is that of a whole function. Bounds that all differ are the rows' own.
        of_a_function = key in (SIL, RRF) or any("sil" in cell for cell in targets)
        if targets and (of_a_function or len(set(targets)) < len(targets)):
            return key
    return None
