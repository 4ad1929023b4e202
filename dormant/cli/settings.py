"""`--with` and `--set`: changes to a scenario from the command line."""

from collections.abc import Sequence
from typing import Any

from dormant.cli.flags import Changes, pairs
from sim.errors import InputError
from sim.scenario import Scenario, parse_setting
from sim.scenario.editing.settings import read_toml
from sim.scenario.effects import Taken, is_undone
from sim.scenario.loading import read_bytes
from sim.scenario.messages import naming
from sim.text import decode


class Settings:
    """Those of the file, and then those of `--set`."""

    def __init__(self, changes: Changes) -> None:
        self._values: dict[str, Any] = {}
        self._keys: dict[str, list[str]] = {}  # by the flag that gives them
        self._causes: list[str] = []
        if changes.fragment is not None:
            self._values = _fragment(changes.fragment)
            self._causes.append(f"--with {changes.fragment}")
        pairs("--set", changes.settings, "inspection.interval=450")
        with naming("--set"):
            given = dict(map(parse_setting, changes.settings or ()))
        self._values = {key: x for key, x in self._values.items() if key not in given}
        if self._causes:
            self._keys[self._causes[0]] = list(self._values)
        if given:
            self._values |= given
            self._keys |= {f"--set {key}": [key] for key in given}
            self._causes.append("--set")

    def made(self, scenario: Scenario, source: str) -> Scenario:
        with naming(" ".join([source, *self._causes])):
            changed = scenario.with_settings(self._values) if self._values else scenario
        if len(self._keys) > 1:
            self.refuse_undone([scenario], "a later --set", lambda _: ())
        return changed

    def notes(self, changed: Scenario) -> list[str]:
        """Which components the top-level keys have moved, if that is not all of them."""
        if not (changed.system and self._values):
            return []
        from sim.studies.core.sentences import what_they_move

        return what_they_move(changed, self._values)

    def excuse_file(self) -> None:
        """Joint draws replace a fitted law's numbers, but it is the file that names their law."""
        self._keys = {flag: keys for flag, keys in self._keys.items() if flag.startswith("--set")}

    def refuse_undone(self, scenarios: Sequence[Scenario], culprit: str, taken: Taken) -> None:
        """Refuse a flag of which nothing is left, in any scenario, once a study sets its keys."""
        for flag, keys in self._keys.items():
            if not keys or all(is_undone(each, self._values, keys, taken) for each in scenarios):
                what = "it" if flag.startswith("--set") else "all that it changes"
                raise InputError(flag, f"has no effect, since {culprit} sets {what}", "keep one")


def _fragment(path: str) -> dict[str, Any]:
    """A TOML file as dotted keys. What it does not name, such as `failure.hidden`, is kept."""
    with naming(f"--with {path}"):
        data = read_bytes(path)
    text = decode(data, f"--with {path}")
    try:
        tables = read_toml(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"--with {path}", f"is not valid TOML ({error})") from None
    settings: dict[str, Any] = {}
    for name, table in tables.items():
        is_table = isinstance(table, dict)
        settings |= {f"{name}.{k}": v for k, v in table.items()} if is_table else {name: table}
    if not settings:
        raise InputError(f"--with {path}", "has no keys", "give a file that `dormant fit` wrote")
    return settings
