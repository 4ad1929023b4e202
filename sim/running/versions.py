"""Which code made a result."""

import functools
import hashlib
import platform
from importlib import metadata
from pathlib import Path


@functools.cache
def _installed(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def versions() -> dict[str, str]:
    packages = ("dormant", "numba", "numpy", "scipy", "simpy")
    return {**{name: _installed(name) for name in packages}, "python": platform.python_version()}


@functools.cache
def build() -> str:
    """The version, with a digest of the code that draws histories, for comparing machines."""
    root, digest = Path(__file__).parent.parent, hashlib.sha256()
    for part in ("engines", "kernels", "scenario"):
        for source in sorted((root / part).rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{_installed('dormant')} ({digest.hexdigest()[:8]})"
