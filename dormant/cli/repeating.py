"""The command line that gives a result again, quoted so that it can be pasted into any shell."""

import os
import re
import shlex
import subprocess
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

from sim.errors import InputError

_WINDOWS = os.name == "nt"
_GOAL = ("--replications", "--precision", "--max-replications", "--metric", "--engine")
_SETTINGS = ("--set", "--vary", "--uncertain")
_BARE = re.compile(r"[\w.:=/+-]+")
# What sh, cmd.exe or PowerShell still acts on between double quotes.
_ACTIVE = re.compile(r'["“”„$`!\n]|%\w+%|\\\\|\\$|^$')


def command_for(words: Sequence[str], outcome: Any, seed: int | None, *, resumed: bool) -> str:
    """The words as typed, with all that was drawn or came from a checkpoint written out."""
    from sim.results.result import Result

    words = list(_without(words, ["--checkpoint"]))
    added = [] if seed is None or _has(words, "--seed") else ["--seed", str(seed)]
    if isinstance(outcome, Result) and (resumed or outcome.partial):
        words = list(_without(words, _GOAL))
        added += ["--replications", str(outcome.replications), "--engine", outcome.engine]
        if outcome.method == "splitting" and not _has(words, "--rare-events"):
            added.append("--rare-events")
    end = words.index("--") if "--" in words else len(words)
    words = ["dormant", *words[:end], *added, *words[end:]]
    return " ".join(
        quoted(_respelt(word) if before in _SETTINGS else word)
        for before, word in zip(["", *words], words, strict=False)
    )


def quoted(word: str) -> str:
    """As sh, cmd.exe and PowerShell all read it; where that cannot be, for this system's shell."""
    if _BARE.fullmatch(word):
        return word
    if not _ACTIVE.search(word):
        return f'"{word}"'
    if not _WINDOWS:
        return shlex.quote(word)
    escaped = subprocess.list2cmdline([f" {word}"])  # only a blank makes it add the quotes
    return f'"{escaped[2:]}'


def _respelt(setting: str) -> str:
    """With TOML's single quotes for its double ones, if that means the same."""
    from sim.scenario import parse_setting

    with suppress(InputError):
        if parse_setting(other := setting.replace('"', "'")) == parse_setting(setting):
            return other
    return setting


def _has(words: Sequence[str], flag: str) -> bool:
    return any(word.partition("=")[0] == flag for word in words)


def _without(words: Sequence[str], flags: Collection[str]) -> Iterator[str]:
    """The words less these flags, each of which has a value."""
    rest = iter(words)
    for word in rest:
        if word in flags:
            next(rest, None)
        elif word.partition("=")[0] not in flags:
            yield word
