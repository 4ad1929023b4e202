"""`--with` and `--set`: changes to a scenario from the command line."""

import tomllib
from typing import Any

from dormant.cli.flags import Changes, pairs
from sim.errors import InputError
from sim.scenario import Scenario, parse_setting
from sim.scenario.limits import MAX_FILE_BYTES
from sim.scenario.messages import naming
from sim.text import decode


def changed(scenario: Scenario, source: str, changes: Changes) -> Scenario:
    """The scenario with the file's keys changed, and then those of `--set`."""
    settings, causes = {}, []
    if changes.fragment is not None:
        settings = _fragment(changes.fragment)
        causes.append(f"--with {changes.fragment}")
    if changes.settings:
        pairs("--set", changes.settings, "inspection.interval=450")
        with naming("--set"):
            settings |= dict(map(parse_setting, changes.settings))
        causes.append("--set")
    with naming(" ".join([source, *causes])):
        return scenario.with_settings(settings) if settings else scenario


def _fragment(path: str) -> dict[str, Any]:
    """A TOML file as dotted keys. What it does not name, such as `failure.hidden`, is kept."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"--with {path}: cannot be read ({error.strerror})") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"--with {path}: is larger than a scenario may be")
    text = decode(data, f"--with {path}")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"--with {path}: is not valid TOML ({error})") from None
    settings: dict[str, Any] = {}
    for name, table in tables.items():
        is_table = isinstance(table, dict)
        settings |= {f"{name}.{k}": v for k, v in table.items()} if is_table else {name: table}
    if not settings:
        raise InputError(f"--with {path}: has no keys; give a file that `dormant fit` wrote")
    return settings
