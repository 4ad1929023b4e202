"""Where blocks run: here, on threads, in spawned processes, on a cluster or a caller's executor."""

import itertools
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from types import TracebackType
from typing import Any, TypeVar

from sim.errors import InputError, MachineError
from sim.running.arguments import whole
from sim.running.cluster import Cluster

T = TypeVar("T")

MAX_WORKERS = 1024
_WORTH_THREADS, _WORTH_PROCESSES = 0.005, 3.0  # seconds of work
_WORTH_A_TRIP = 0.3  # seconds of work to send away as one task
_TRIES = 3  # at a task whose worker dies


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
            raise InputError("scheduler", "a cluster brings its own workers", "leave out workers")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor", "must be a concurrent.futures executor")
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
        if isinstance(error, KeyboardInterrupt | MachineError):
            self.abandon()
        if self._cluster:
            self._cluster.close()

    def abandon(self) -> None:
        """End the worker processes, whatever they are doing."""
        if self._processes:
            self._processes.shutdown(wait=True, kill_workers=True)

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
        Our own processes are replaced if they die. Any other loss raises `MachineError`.
        """
        executor, width = self._choose(engine, count, seconds)
        if executor is None:
            yield from itertools.starmap(function, calls)
            return
        size = 1
        if not isinstance(executor, ThreadPoolExecutor):
            size = int(max(min(_WORTH_A_TRIP * count / seconds, count / (4 * width)), 1))
        calls, deaths = iter(calls), 0
        pending: deque[_Bundle] = deque()
        try:
            while True:
                while len(pending) <= 2 * width and (bundle := list(itertools.islice(calls, size))):
                    pending.append(_Bundle(bundle))
                if not pending:
                    return
                try:
                    # The last try is made alone, lest another call, or their memory, be to blame.
                    for each in itertools.islice(pending, 1 if deaths == _TRIES - 1 else None):
                        each.future = each.future or self._submit(executor, function, each.calls)
                    values = self._values(pending[0].future)
                except BrokenExecutor as error:
                    deaths += 1
                    executor = self._replaced(error, deaths, width)
                    for each in pending:
                        each.forget_unless_finished()
                    continue
                pending.popleft()
                deaths = 0
                yield from values
        finally:
            for each in pending:
                if each.future:
                    each.future.cancel()

    def _submit(self, executor: Executor, function: Callable[..., T], bundle: list[Any]) -> Future:
        if self._cluster:
            return self._cluster.submit(_call_each, function, bundle)
        return executor.submit(_call_each, function, bundle)

    def _values(self, future: Any) -> list[Any]:
        while not wait([future], timeout=0.25).done:
            if self._cluster:
                self._cluster.check_alive()
        return self._cluster.result(future) if self._cluster else future.result()

    def _replaced(self, error: BrokenExecutor, deaths: int, width: int) -> Executor:
        """New processes. A call depends on its arguments alone, so it gives the same bits there."""
        if not self._processes:
            raise MachineError("a worker of the executor was lost") from error
        if deaths == _TRIES:
            raise MachineError(
                f"a worker process died {_TRIES} times over the same work; check the free memory"
            ) from error
        return self._spawned(width)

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
        return self._spawned(width), width

    def _spawned(self, width: int) -> Executor:
        # loky spawns without importing the caller's script again, and can send a notebook's policy.
        from loky import get_reusable_executor

        self._processes = get_reusable_executor(width, initializer=_serve, initargs=(os.getpid(),))
        return self._processes


@dataclass
class _Bundle:
    """Calls that are sent as one task."""

    calls: list[Sequence[Any]]
    future: Future | None = None

    def forget_unless_finished(self) -> None:
        if not (self.future and self.future.done() and self.future.exception() is None):
            self.future = None


def _call_each(function: Callable[..., T], calls: list[Sequence[Any]]) -> list[T]:
    return list(itertools.starmap(function, calls))


def _serve(parent: int) -> None:
    """In a worker process: leave Ctrl-C to the parent, and end when the parent does."""

    def end_with_parent() -> None:
        if os.name == "nt" and (process := multiprocessing.parent_process()):
            process.join()  # an orphan keeps its parent's number there
        else:
            while os.getppid() == parent:
                time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if ctrl_break := getattr(signal, "SIGBREAK", None):  # Windows sends it to the workers too
        signal.signal(ctrl_break, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
