"""Writing a scenario as TOML, in the layout of the bundled examples.

tomlkit takes time quadratic in the length of a list, and a fleet may list a million ages.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

from sim.scenario.schema.quantities import Stated


def to_toml(keys: Mapping[str, Any]) -> str:
    top: dict[str, Any] = {}
    sections = []
    for key, value in keys.items():
        if key == "component":
            sections += [f"[{key}.{_key(name)}]\n{_lines(own)}" for name, own in value.items()]
        elif isinstance(value, dict):
            sections.append(f"[{key}]\n{_lines(value)}")
        elif isinstance(value, list):
            sections += [f"[[{key}]]\n{_lines(table)}" for table in value]
        else:
            top[key] = value
    return "\n".join([_lines(top), *sections])


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{_key(key)} = {_value(value)}\n" for key, value in table.items())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, Stated):
        return _value(value.text)
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    # A JSON string is a TOML string, but for the one control character that JSON leaves bare.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
