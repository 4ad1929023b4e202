"""Print each dependency pinned to the lower bound that pyproject.toml declares, for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["cluster"]):
    bounded = re.match(r"(.+?)>=([\d.]+)", requirement)
    if bounded is None:
        raise SystemExit(f"{requirement}: has no lower bound")
    print(f"{bounded[1]}=={bounded[2]}")
