"""What each row's status, event or result says. Tools disagree on numbers, but not on words."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.scenario.messages import fold
from sim.tables.cells.text import labels, quoted, some, text_of
from sim.tables.headings import phrases
from sim.tables.records.columns import Columns
from sim.tables.records.vocabulary import OUTCOMES

WORKING, FAILED, LEFT, INTERVAL, START = range(5)  # the first four are R's codes too

_FOUND = "found, found failed, finding, fault found, defect found, faulty, defective, not ok, nok, "
_FOUND += "unserviceable, unsatisfactory, unsat"
_NOT_FOUND = "not found, no finding, no findings, nil, no fault found, nff, no defect, p, pass, "
_NOT_FOUND += "passed, found working, serviceable, satisfactory, sat"
_ENDED = (
    "end, e, censored, cens, right, right censored, right cens, rc, suspended, suspension, susp"
)
_WORDS = {
    FAILED: f"f, fail, failed, failure, exact, {_FOUND}",
    WORKING: "s, c, r, ok, good, working, running, in service, survived, survivor, uf, unfailed, "
    f"unfail, nf, no fail, no failure, not failed, r censored, {_ENDED}, {_NOT_FOUND}",
    LEFT: "left, left censored, l censored, lc",
    INTERVAL: "interval, interval censored, i censored, ic",
    START: "start, begin",
}
_KINDS = phrases(_WORDS)
_EVENTS = dict.fromkeys(["repair", "repaired", "replacement", "demand", "event"], FAILED)
_FLAGS = dict.fromkeys(["1", "true", "yes", "y"], FAILED)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n"], WORKING)
_MEANINGS = {"working": WORKING, "left": LEFT, "interval": INTERVAL}
# Numbers, initials and words by which a table may mean that a unit failed at some time before.
_MAY_BE_LEFT = re.compile(r"-?\d+|.|.*(cens|zens|left|interval|before|between|found|[<≤]).*")
# Headings under which a 1 or a yes can only be a failure.
_OF_FAILURES = {"failed", "fail", "failure", "finding", "findings"}
_OF_EVENTS = {"status", "event", "event observed", "observed", "value"}


class Codes(NamedTuple):
    """How the outcomes were read."""

    role: str | None
    inspected: bool = False  # a row is an inspection, so a failure lies before it
    remark: str = ""


def _word(cell: object) -> str:
    text = fold(text_of(cell)).replace("−", "-")
    if text[-1:].isdigit():
        return text.removesuffix(".0")
    return " ".join(text.replace("_", " ").replace("-", " ").split())


def are_outcomes(names: Iterable[str], *, surely: bool = False) -> bool:
    """Whether some of the words are outcomes; `surely`, all are, and say failed and working."""
    kinds = {_KINDS.get(_word(name)) for name in names}
    if surely:
        return None not in kinds and {FAILED, WORKING} <= kinds
    return bool(kinds - {None})


def says_working(name: str) -> bool:
    """By a word: a letter such as C may name a mode of failure."""
    return len(name) > 1 and _KINDS.get(_word(name)) == WORKING


def read_codes(columns: Columns, failed: Any, *, histories: bool) -> Codes:
    """Fill `columns.values["kind"]`."""
    role = next((role for role in OUTCOMES if role in columns), None)
    if role is None:
        if failed is not None:
            raise columns.error("no column says which rows failed; set column to status=HEADING")
        return Codes(None)
    codes, names = labels(columns.frame[columns.heading[role]])
    words = [*map(_word, names)]
    vocabulary = _KINDS | _EVENTS if histories else _KINDS
    letters = {word for word in words if word in _KINDS and len(word) == 1}
    # An R may be a repair and an E an event; and of two letters, one is likely to be a failure.
    doubtful = {"r"} if histories else {"e"}
    if len(words) > 1 and not {vocabulary.get(word) for word in words} - {WORKING}:
        doubtful |= letters
    vocabulary = {word: kind for word, kind in vocabulary.items() if word not in doubtful}
    inspected = role == "result" or bool({*words} & {*f"{_FOUND}, {_NOT_FOUND}".split(", ")})
    inspected &= not {*words} & {*_ENDED.split(", ")}
    if failed is None:
        vocabulary = vocabulary | _numbers(columns, role, words, histories)
        kinds = [*(vocabulary.get(word, -1) for word in words), -1]
        _ask(columns, role, names, kinds[:-1])
    else:
        kinds = _as_told(columns, role, failed, names, vocabulary, inspected, histories)
    kind = np.array(kinds)[codes]
    columns.reject((kind < 0) & (codes < 0), role, "needs a value")
    fix = "correct it, or remove the row if nothing was inspected" if inspected else "correct it"
    columns.reject(kind < 0, role, f"is not understood; {fix}")
    columns.values["kind"] = kind
    meanings = {
        "Failed": [name for name, k in zip(names, kinds, strict=False) if k == FAILED],
        "Failed by then": [x for x, k in zip(names, kinds, strict=False) if k in (LEFT, INTERVAL)],
        "Not failed": [name for name, k in zip(names, kinds, strict=False) if k == WORKING],
    }
    remark = " ".join(f"{meaning}: {some(own)}." for meaning, own in meanings.items() if own)
    return Codes(role, inspected, remark)


def _numbers(columns: Columns, role: str, words: list[str], histories: bool) -> dict[str, int]:
    """The meaning of numbers, and of yes and no, where the layout leaves no doubt."""
    said, present = columns.said(role), set(words)
    heading = "" if said.unit else " ".join(said.words)  # a bracket may give other meanings
    if heading == "cost" and histories:  # JMP ends a history with a cost of 0, and SAS with −1
        costs = dict(zip(words, pd.to_numeric(pd.Series(words), errors="coerce"), strict=True))
        end = "-1" if "-1" in present else "0"
        return {word: FAILED for word, cost in costs.items() if cost >= 0} | {end: WORKING}
    if heading not in _OF_FAILURES and (role == "result" or heading not in _OF_EVENTS):
        return {}
    if columns.said("upper").words == ("time2",) and "3" in present:
        return {str(kind): kind for kind in (WORKING, FAILED, LEFT, INTERVAL)}
    if histories and role != "result" and "0" not in present:
        return _FLAGS | {"-1": WORKING}
    return _FLAGS


def _ask(columns: Columns, role: str, names: list[str], kinds: list[int]) -> None:
    """Codes of the user's own. A stray word among known ones is a fault of its row instead."""
    unknown = [name for name, kind in zip(names, kinds, strict=True) if kind < 0]
    numbers = pd.to_numeric(pd.Series(names, dtype=object).map(_word), errors="coerce").dropna()
    if not unknown or ({FAILED, WORKING} <= set(kinds) and len(numbers) == 0):
        return
    fixes = ["set failed to each value that means a failure, and the others count as still working"]
    if len(names) > 2 or (numbers < 0).any():
        fixes.append(
            "If a value means failed at some time before, as SurPyval's −1 and R's 2 do, also set "
            "failed to VALUE=left"
        )
    if "upper" in columns and "lower" in columns and columns.cells("upper").isna().any():
        fixes.append(f"Or {columns.codes_beside_bounds(role)}")
    elif numbers.min() >= 0 and numbers.max() > 1 and {*numbers} != {1, 2}:
        choice = columns.choice("failures", columns.heading[role])
        fixes.append(f"If they are counts of failures in each row's time, set {choice} instead")
    raise columns.error(
        f"column {columns.name(role)} holds {some(names)}, which tools and people use in different "
        f"ways; {'. '.join(fixes)}"
    )


def _as_told(
    columns: Columns,
    role: str,
    failed: Any,
    names: list[str],
    vocabulary: dict[str, int],
    inspected: bool,
    histories: bool,
) -> list[int]:
    """The kind of each name, and last that of an empty cell."""
    given = failed if isinstance(failed, list | tuple | set) else [failed]
    words = [*map(_word, names)]
    told = set()
    meant = {}
    for value in given:  # a list with commas, unless a cell has those commas
        for item in [value] if _word(value) in words else text_of(value).split(","):
            code, _, meaning = text_of(item).rpartition("=")
            if code and fold(meaning) in _MEANINGS:
                meant[_word(code)] = _MEANINGS[fold(meaning)]
            else:
                told.add(_word(item))
    vocabulary = vocabulary | meant
    absent = {*told, *meant} - {*words}
    if absent and (len(words) > 1 or absent - {*vocabulary, *_FLAGS}):
        problem = f"{quoted(min(absent))} is not in column {columns.name(role)}"
        raise InputError("failed", f"{problem}, which holds {some(names)}")
    others = [word for word in words if word not in told]
    for name, word in zip(names, words, strict=True):
        if word in others and vocabulary.get(word) == FAILED and len(word) > 1:
            raise InputError("failed", f"{quoted(name)} is a failure too", "name it as well")
    rest = [word for word in others if vocabulary.get(word, WORKING) == WORKING]
    unsure = [x for x in rest if x not in vocabulary and _MAY_BE_LEFT.fullmatch(x)]
    # One code that is left over is that of the survivors. Of several, one may not be.
    if unsure and len(rest) > 1 and not (histories or inspected):
        listed = some(name for name, word in zip(names, words, strict=True) if word in unsure)
        raise columns.error(
            f"in column {columns.name(role)}, {listed} could mean still working, or failed at some "
            "time before; for each, set failed to VALUE=working, VALUE=left or VALUE=interval"
        )

    def kind(word: str) -> int:
        known = vocabulary.get(word)
        if known in (LEFT, INTERVAL, START):
            return known
        if word in told:
            return FAILED
        # Beside a pass, another word may be an inspection that was not done.
        is_doubtful = inspected and known != WORKING and len({*others} - {word}) > 0
        return -1 if is_doubtful else WORKING

    return [*map(kind, words), -1 if others and (inspected or told <= {*_FLAGS}) else WORKING]
