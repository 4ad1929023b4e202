"""Reading and changing a scenario by dotted keys, such as `inspection.2.interval`."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from sim.scenario.editing.inheriting import Components
from sim.scenario.laws import Exponential, Lognormal
from sim.scenario.messages import Problems, fold, shown, suggestion
from sim.scenario.schema.base import Table, folded, plain
from sim.scenario.schema.control import STRESS_MODELS, Arrhenius
from sim.scenario.schema.dotted_keys import MOST_PARTS, REPEATED, choose, parts_of, position
from sim.scenario.schema.law_keys import PARAMETERS, is_law, parameters_of
from sim.scenario.schema.maintenance import Inspection, Restoration
from sim.scenario.schema.scenario_tables import ScenarioTables
from sim.scenario.schema.system import (
    OWN,
    WHOLE_PRICES,
    Component,
)
from sim.scenario.schema.values import is_list
from sim.units import has_unit

_ALTERNATIVES = [
    group
    for kind in (Exponential, Lognormal, Inspection, Restoration, Arrhenius)
    for group in kind.alternatives
]
_TEXT_KEYS = ("name", "time_unit", "works")
_TOO_DEEP = re.compile(rf"(?:\.[ \t]*+[^\s.,=]++[ \t]*+){{{MOST_PARTS}}}")


def read_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`, whose time and memory grow with the square of a dotted key's length."""
    if _TOO_DEEP.search(text):
        raise ValueError("a key has too many dots")
    return tomllib.loads(text)


def parse_setting(text: str) -> tuple[str, Any]:
    """Split "KEY=VALUE". The value is TOML; a bare word is a string, and `none` is None."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise Problems([("", f"{shown(text)}: write KEY=VALUE, as in inspection.interval=450")])
    if fold(value) == "none":
        return key, None
    if fold(key).rpartition(".")[2] in _TEXT_KEYS and value[0] not in "\"'":
        return key, value
    if fold(value) in ("true", "false"):
        return key, fold(value) == "true"
    # The shell strips quotes, so words and quantities in lists and tables arrive bare as well.
    for spelling in value, _BARE_WORD.sub(_quoted, value):
        try:
            (parsed,) = read_toml(f"value = {spelling}").values()
            return key, parsed
        except (ValueError, RecursionError):
            continue
    if value[0] in "[{\"'":
        raise Problems([(key, f"cannot read {shown(value)}", "check its brackets and quotes")])
    above, slash, below = value.partition("/")
    try:
        return key, float(above) / (float(below) if slash else 1)  # 1000/46, .5 and 5. are not TOML
    except (ValueError, ZeroDivisionError):
        return key, value


_BARE_WORD = re.compile(r"(?<=[\[,=])\s*(?!(?:true|false)\b)([\w.+-][^\]\[{},=\x22']*)(?=[,\]}])")


def _quoted(match: re.Match[str]) -> str:
    text = match[1].strip()
    return f'"{text}"' if text[0].isalpha() or has_unit(text) else text


def belongs_to_a_component(table: str) -> tuple[str, str]:
    return "belongs to a component in a system", f"set component.NAME.{table}"


def read(scenario: ScenarioTables, key: str) -> Any:
    parts = parts_of(key)
    if scenario.system and parts[0] in OWN:
        raise Problems([(key, *belongs_to_a_component(parts[0]))])
    if parts[0] != "component" or len(parts) == 1:
        return _read(scenario, key, parts)
    name, own = scenario._own_tables(parts[1], key)
    if len(parts) == 2 or parts[2] not in Component.model_fields:
        return _read(own, key, parts[2:])
    value = _read(scenario.components[name], key, parts[2:])
    if parts[2:] == ["costs"]:
        return {price: x for price, x in value.items() if price not in WHOLE_PRICES}
    return value


def _read(scenario: Table, key: str, parts: list[str]) -> Any:
    node: Any = scenario
    is_all = len(parts) == 1 and parts[0] in REPEATED
    if len(parts) > 1 and parts[0] in REPEATED:
        tables = getattr(scenario, parts[0])
        index, rest = choose(key, [table.name for table in tables], parts)
        if index == len(tables):
            raise Problems([(key, f"the scenario has no such [{parts[0]}]")])
        node, parts = tables[index], rest
    for part in parts:
        entries = node.entries() if isinstance(node, Table) else node
        if isinstance(entries, tuple):
            node = entries[position(key, part, len(entries))]
        elif not isinstance(entries, dict):
            state = "is not set" if node is None else "is a single value"
            raise Problems([(key, f"what should hold {part} {state} in this scenario")])
        elif part in (entries := folded(entries)):
            node = entries[part]
        else:
            raise Problems([(key, "unknown key", suggestion(part, entries))])
    return plain(node[0] if is_all and len(node) == 1 else node)


def apply(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Make the changes, in their order, in the keys of a valid scenario."""
    if isinstance(keys.get("usage"), Mapping):
        keys["usage"] = folded(keys["usage"])
    reshapes = any(parts_of(key)[0] == "system" for key in changes)
    editor = _Editor(keys, Components(keys, may_add=reshapes))
    for key, value in changes.items():
        if fold(str(key)) == "component" and isinstance(value, Mapping):  # names keep their case
            editor.change(key, {str(name): _editable(own) for name, own in value.items()})
        else:
            editor.change(key, _editable(value))
    editor.components.tidy()
    return keys


def _editable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _editable(item) for key, item in folded(value).items()}
    if is_list(value):
        return [_editable(item) for item in value]
    return value if is_law(value) else plain(value)


class _Editor:
    """Changes keys, and remembers which, so that one setting never silently undoes another."""

    def __init__(self, keys: dict[str, Any], components: Components) -> None:
        self.keys, self.components = keys, components
        self.changed: list[tuple[dict[str, Any], str]] = []

    def change(self, key: str, value: Any) -> None:
        root, parts = self.keys, parts_of(key)
        if parts[0] != "component" or len(parts) == 1:
            self.components.note(parts[0])
        elif len(parts) == 2:
            tables, name = self.components.place(key)
            tables[name] = value
            return
        else:
            root, parts = self.components.opened(key, parts[2:], value), parts[2:]
        node, parts = self._start(root, key, parts, creates=value is not None)
        if node is None:
            return
        *path, last = parts
        for part in path:
            slot: Any = position(key, part, len(node)) if isinstance(node, list) else part
            child = node[slot] if isinstance(node, list) else node.get(slot)
            if not isinstance(child, dict | list):
                if value is None and not is_law(child):
                    node[slot] = child  # nothing to remove, but a misspelt table is still reported
                    return
                child = node[slot] = _opened(child)
            node = child
        if isinstance(node, dict):
            self._set(node, last, value)
        elif value is None:
            del node[position(key, last, len(node))]
        else:
            node[position(key, last, len(node))] = value

    @staticmethod
    def _start(
        root: dict[str, Any], key: str, parts: list[str], *, creates: bool
    ) -> tuple[Any, list[str]]:
        """Where to start walking, with a name among repeated tables turned into a position."""
        if parts[0] not in REPEATED or len(parts) == 1:
            return root, parts
        given = root.get(parts[0])
        given = [] if given is None else given
        tables = given if isinstance(given, list) else [given]
        names = [table.get("name") if isinstance(table, dict) else None for table in tables]
        index, rest = choose(key, names, parts)
        if index == len(tables):
            if not creates:
                return None, []
            tables.append({})
        root[parts[0]] = tables
        return tables, [str(index + 1), *rest]

    def _set(self, table: dict[str, Any], key: str, value: Any) -> None:
        if value is not None:
            for rival in _replaced(table, key, value):
                if not any(done is table and name == rival for done, name in self.changed):
                    table.pop(rival, None)
        table[key] = value
        self.changed.append((table, key))


def _opened(value: Any) -> dict[str, Any]:
    """The table that takes the place of a single value when a key inside it is set."""
    if is_law(value):
        return value.to_dict() if isinstance(value, Table) else {"law": value}
    return {}


def _replaced(table: Mapping[str, Any], key: str, value: Any) -> list[str]:
    """The keys that make way when `key` is set."""
    if key == "law":
        return [name for name in PARAMETERS if name not in parameters_of(value)]
    if key == "model" and (kind := STRESS_MODELS.get(fold(str(value)))):
        return [name for name in table if name not in kind.model_fields]
    rivals = [name for group in _ALTERNATIVES if key in group for name in group if name != key]
    return [*rivals, "first"] if "interval" in rivals else rivals
