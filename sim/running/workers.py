"""Where blocks run: here, on threads, in spawned processes, on a cluster or a caller's executor."""

import itertools
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from types import TracebackType
from typing import Any, TypeVar

from sim.errors import InputError
from sim.running.arguments import whole
from sim.running.cluster import Cluster

T = TypeVar("T")

MAX_WORKERS = 1024
_WORTH_THREADS, _WORTH_PROCESSES = 0.005, 3.0  # seconds of work
_WORTH_A_TRIP = 0.3  # seconds of work to send away as one task


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Workers:
    """Runs calls side by side and gives their values in order. Use it as a context manager."""

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        executor: Executor | None = None,
    ) -> None:
        if scheduler is not None and (workers is not None or executor is not None):
            raise InputError("scheduler: a cluster brings its own workers; leave out workers")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor: must be a concurrent.futures executor")
        self._asked = None if workers is None else whole("workers", workers, 1, MAX_WORKERS)
        self._executor = executor
        self._cluster = None if scheduler is None else Cluster(scheduler)
        self._threads: ThreadPoolExecutor | None = None
        self._processes: Any = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._threads:
            self._threads.shutdown(wait=False, cancel_futures=True)
        if self._processes and isinstance(error, KeyboardInterrupt):
            self._processes.shutdown(wait=True, kill_workers=True)
        if self._cluster:
            self._cluster.close()

    def map(
        self,
        function: Callable[..., T],
        calls: Iterable[Sequence[Any]],
        *,
        engine: str,
        count: int,
        seconds: float,
    ) -> Generator[T, None, None]:
        """`function(*call)` for each of `count` calls, which take about `seconds` in all.

        Only a few calls are under way at once, so memory does not grow with their number.
        """
        executor, width = self._choose(engine, count, seconds)
        if executor is None:
            yield from itertools.starmap(function, calls)
            return
        size = 1
        if not isinstance(executor, ThreadPoolExecutor):
            size = int(max(min(_WORTH_A_TRIP * count / seconds, count / (4 * width)), 1))
        calls = iter(calls)
        pending: deque[Future[list[T]]] = deque()
        try:
            while True:
                while len(pending) <= 2 * width and (bundle := list(itertools.islice(calls, size))):
                    pending.append(self._submit(executor, function, bundle))
                if not pending:
                    return
                while not wait([pending[0]], timeout=0.25).done:
                    if self._cluster:
                        self._cluster.check_alive()
                yield from pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, executor: Executor, function: Callable[..., T], bundle: list[Any]) -> Future:
        if self._cluster:
            return self._cluster.submit(_call_each, function, bundle)
        return executor.submit(_call_each, function, bundle)

    def _choose(self, engine: str, count: int, seconds: float) -> tuple[Executor | None, int]:
        width = self._asked or cores()
        if self._cluster:
            return self._cluster.executor, self._cluster.threads()
        if self._executor:
            return self._executor, self._asked or getattr(self._executor, "_max_workers", width)
        if engine == "compiled":
            if seconds < _WORTH_THREADS:
                return None, 1
            # Even one worker gets a thread: a kernel on the main thread would hold up Ctrl-C.
            self._threads = self._threads or ThreadPoolExecutor(width)
            return self._threads, width
        if width == 1 or count == 1 or (self._asked is None and seconds < _WORTH_PROCESSES):
            return None, 1
        # loky spawns without importing the caller's script again, and can send a notebook's policy.
        from loky import get_reusable_executor

        self._processes = get_reusable_executor(width, initializer=_ignore_interrupts)
        return self._processes, width


def _call_each(function: Callable[..., T], calls: list[Sequence[Any]]) -> list[T]:
    return list(itertools.starmap(function, calls))


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
