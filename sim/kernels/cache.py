"""Compiled kernels on disk. A file that is damaged, or cannot be written, costs only a compilation.

numba's own files have no checksum, and it would run a damaged one's machine code. They also share
an index, which two processes can leave pointing at the wrong file. So each has a file of its own.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from sim.errors import InputError, MachineError
from sim.files import write_atomically

_SUM = hashlib.sha256().digest_size


def keep_in(folder: Path, kernel: Any, function: Callable[..., Any]) -> None:
    """Cache a dispatcher or a `CFunc`, made from `function`, under the folder."""
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        cache = _Cache(function)
    except RuntimeError:  # numba found nowhere to write
        return
    finally:
        config.CACHE_DIR = usual
    if Path(cache.cache_path).is_relative_to(folder):  # elsewhere, old code could be served
        kernel._cache = cache


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _Files(stem, self._impl.locator.get_source_stamp())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, InputError, MachineError):
            super().save_overload(signature, compiled)


class _Files:
    """In place of numba's `IndexDataCacheFile`. A key holds the signature and the processor."""

    def __init__(self, stem: Path, stamp: Any) -> None:
        self._stem, self._stamp = stem, stamp

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc")

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        if content[:_SUM] != hashlib.sha256(content[_SUM:]).digest():
            return None
        *made_for, data = pickle.loads(content[_SUM:])
        return data if made_for == [key, self._stamp] else None

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, self._stamp, data))
        write_atomically(self._path(key), hashlib.sha256(content).digest() + content)
