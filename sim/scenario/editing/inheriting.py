"""Changing the components of a system, which get their own copies of the tables they inherit."""

from collections.abc import Iterable
from typing import Any

from sim.scenario.messages import Problems, fold
from sim.scenario.schema.base import Table, plain
from sim.scenario.schema.system import (
    SHARED,
    WHOLE_PRICES,
    Component,
    Inspections,
    Targets,
    is_empty,
    no_such_component,
)


class _Shared(Table):
    inspection: Inspections


class Components:
    """The components among a scenario's `keys`, while settings are made in them."""

    def __init__(self, keys: dict[str, Any], *, may_add: bool) -> None:
        self.keys, self.may_add = keys, may_add
        self.left: dict[str, list[dict[str, Any]]] = {}
        """For each shared table, the components that have stopped using it since it was set."""
        self.changed: set[str] = set()

    def note(self, table: str) -> None:
        """A top-level table is being changed."""
        self.changed.add(table)
        self.left.pop(table, None)
        if table == "component":
            self.left.clear()

    def place(self, key: str) -> tuple[dict[str, Any], str]:
        """The table of all components, and the name in it of the one that `key` is about."""
        if not isinstance(self.keys.get("component"), dict):
            self.keys["component"] = {}
        tables, name = self.keys["component"], key.split(".")[1].strip()
        known = next((each for each in tables if fold(each) == fold(name)), None)
        if known is None and not self.may_add:
            raise Problems([(key, *no_such_component(name, list(tables)))])
        return tables, known or name

    def opened(self, key: str, parts: list[str], value: Any) -> dict[str, Any]:
        """The keys of a component, ready for `value` to be set at the path `parts` within them."""
        tables, name = self.place(key)
        if not isinstance(tables.get(name), dict):
            tables[name] = {}
        own, table = tables[name], parts[0]
        if table in SHARED and own.get(table) is None and self.keys.get(table):
            if len(parts) > 1:
                own[table] = self._copy(table, [own])
            elif value is None:
                none = "{}" if table == "costs" else "[]"
                raise Problems([(key, f"is the shared [{table}]", f"for none, set it to {none}")])
            self.left.setdefault(table, []).append(own)
        if table == "restoration" and len(parts) > 1 and is_empty(own.get(table)):
            if value is None:
                return {}  # nothing to remove
            own[table] = {}
        return own

    def tidy(self) -> None:
        """Take from the shared tables what only those components used that now have their own."""
        for table, left in self.left.items():
            everyone = [x for x in self.keys["component"].values() if isinstance(x, dict)]
            users, shared = [x for x in everyone if x.get(table) is None], self.keys[table]
            if table in self.changed and self._has_idle_keys(table, users + left):
                continue  # a setting without effect, which the checks will refuse
            if table == "inspection":
                self.keys[table] = self._copy(table, users) if users else None
            elif table == "costs" and not users and isinstance(shared, dict):
                self.keys[table] = {k: x for k, x in shared.items() if k in WHOLE_PRICES}
            elif not users:
                self.keys[table] = None

    def _has_idle_keys(self, table: str, users: list[dict[str, Any]]) -> bool:
        return table == "inspection" and self._fitted(users) != self._fitted(None)

    def _copy(self, table: str, users: list[dict[str, Any]]) -> Any:
        shared = plain(self.keys[table])
        if table == "costs" and isinstance(shared, dict):
            return {key: value for key, value in shared.items() if key not in WHOLE_PRICES}
        fitted = self._fitted(users) if table == "inspection" else None
        return shared if fitted is None else fitted

    def _fitted(self, users: Iterable[dict[str, Any]] | None) -> list[Any] | None:
        """The shared inspections as they serve `users`; None while either is not yet valid."""
        try:
            tables = _Shared(inspection=self.keys["inspection"]).inspection
            if users is None:
                return plain(tables)
            parts = (
                Component(failure=x.get("failure", ()), control=x.get("control")) for x in users
            )
            return plain(list(filter(None, map(Targets.of(parts).fitted, tables))))
        except Problems:
            return None
