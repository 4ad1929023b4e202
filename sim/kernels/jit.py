"""How kernels are compiled and cached.

numba's cache notices a change only in the file of the function it caches, so the cache folder is
named after all kernel sources: an edit or an upgrade never runs old code.
"""

import functools
import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core import config, event
from numba.core.ccallback import CFunc
from numba.core.errors import TypingError
from numba.core.types import unliteral
from numba.extending import register_jitable

from sim.errors import InputError
from sim.files import check_writable
from sim.kernels import cache
from sim.scenario import laws, size_limits

# Kernels allocate nothing, so reference counting is off: it would cost more than their arithmetic.
# Only the views that check bounds need it.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": bool(config.BOUNDSCHECK)}


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for this version of the kernels; None means compile every time."""
    switches = (numba.__version__, sys.version, config.BOUNDSCHECK, config.CPU_NAME)
    digest = hashlib.sha256(repr(switches).encode())
    folders = Path(__file__).parent, Path(laws.__file__).parent
    sources = [source for folder in folders for source in sorted(folder.rglob("*.py"))]
    for source in [*sources, Path(size_limits.__file__)]:
        digest.update(source.read_bytes())
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    for base in (
        config.CACHE_DIR or os.path.expanduser(user),
        Path(__file__).parent / "__pycache__",
    ):
        folder = Path(base) / "dormant" / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            check_writable(folder / "kernel")
        except (OSError, InputError):
            continue
        return folder
    return None


def _kernel(**options: Any) -> Any:
    return numba.njit(no_cfunc_wrapper=True, **_OPTIONS, **options)


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It is cached on disk and releases the GIL."""
    return _cached(_kernel(nogil=True)(function))


def small_entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls, too short to be worth releasing the GIL for."""
    return _cached(_kernel()(function))


def reduction(function: Callable[..., Any]) -> Any:
    """A kernel that Python may call, and whose sums may be reordered to run as vectors."""
    return _cached(_kernel(fastmath={"contract", "reassoc"})(function))


class Routine:
    """A function that kernels call by its address; see `memory.Signature`.

    It is compiled, or loaded from the cache, only when that address is first asked for.
    """

    _lock = threading.RLock()

    def __init__(self, function: Callable[..., Any], result: Any, arguments: list[Any]) -> None:
        _check_records(function, arguments)
        self._function = function
        self.signature = arguments, result
        self._compiled: Any = None

    @property
    def address(self) -> int:
        with self._lock:
            if self._compiled is None:
                options = _OPTIONS | {"fastmath": {"contract"}, "nopython": True}
                compiled = CFunc(self._function, self.signature, {}, options)
                _enable_caching(compiled, self._function)
                compiled.compile()
                self._compiled = compiled
        return self._compiled.address


def _cached(kernel: Any) -> Any:
    _enable_caching(kernel, kernel.py_func)
    return _once(kernel)


def _enable_caching(kernel: Any, function: Callable[..., Any]) -> None:
    if (folder := cache_folder()) is not None:
        cache.keep_in(folder, kernel, function)


def _inner(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        return _once(_kernel(no_cpython_wrapper=True, **options)(function))

    return decorate


def _once(kernel: Any) -> Any:
    """Check each call from another kernel, and do not compile anew for each constant in one."""
    resolve = kernel.get_call_template

    def checked(arguments: Any, keywords: Any) -> Any:
        _check_records(kernel.py_func, arguments)
        return resolve(tuple(map(unliteral, arguments)), keywords)

    kernel.get_call_template = checked
    return kernel


def _check_records(function: Callable[..., Any], arguments: Sequence[Any]) -> None:
    """A parameter of the type `Annotated[Any, dtype]` takes only records of that dtype."""
    for name, given in zip(function.__code__.co_varnames, arguments, strict=False):
        for dtype in getattr(function.__annotations__.get(name), "__metadata__", ()):
            if getattr(given, "dtype", None) != dtype:
                raise TypingError(f"{function.__name__} is given the wrong record for `{name}`")


# These are called from other kernels only.
inner = _inner()
inlined = _inner(forceinline=True, fastmath={"contract"})
exact = _inner(forceinline=True)  # no fused multiply-adds, so dates keep the schedule's bits
loop = _inner(fastmath={"contract"})


def callable_from_kernels(function: Callable[..., Any]) -> None:
    """Let kernels call a plain function, from a module that must not import numba."""
    register_jitable(error_model="numpy", _nrt=False)(function)


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, if a kernel has to be compiled inside the block."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: event.Event) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
