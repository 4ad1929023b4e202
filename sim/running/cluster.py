"""A Dask cluster as an executor, after checking that it runs this very code."""

import asyncio
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from sim.errors import InputError, MachineError
from sim.running import versions

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 30  # for a cluster that has no workers, or has stopped answering


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("scheduler", "needs Dask", "install dormant with [cluster]") from None
        if not isinstance(address, str) or not address.strip():
            raise InputError("scheduler", "give an address such as tcp://host:8786")
        self._name = f"scheduler {address}"
        try:
            with warnings.catch_warnings(action="ignore"):
                self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            fix = "check the address, as in tcp://host:8786, and that the scheduler is running"
            raise InputError(self._name, "cannot be reached", fix) from None
        self._staffed, self._had_workers = time.monotonic(), False
        try:
            self._check_builds()
        except BaseException:
            self.close()
            raise
        self.executor = self._client.get_executor(pure=False)

    def _check_builds(self) -> None:
        def build() -> str:  # a local function travels by value, so it runs without the package
            try:
                from sim.running.versions import build
            except ImportError:
                return "no version"
            return build()

        for worker, theirs in self._client.run(build).items():
            _compare(f"{self._name}: worker {worker}", theirs, versions.build())

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask tells of a lost scheduler in many ways, by where the loss finds it."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise self._lost() from error

    def _lost(self) -> MachineError:
        return MachineError(f"{self._name}: the connection was lost; check the scheduler")

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        with self._connected():
            return self.executor.submit(
                _checked, self._name, versions.build(), function, *arguments
            )

    def result(self, future: Future) -> Any:
        from distributed import KilledWorker

        with self._connected():
            error = future.exception()
        if isinstance(error, KilledWorker):
            message = "several workers died over the same work; check their logs and memory"
            raise MachineError(f"{self._name}: {message}") from error
        if isinstance(error, CancelledError):
            raise self._lost() from error
        return future.result()

    def _count_threads(self) -> int:
        with self._connected():
            count = sum(self._client.nthreads(callback_timeout=PATIENCE_SECONDS).values())
        if count:
            self._staffed, self._had_workers = time.monotonic(), True
        return count

    def threads(self) -> int:
        return max(self._count_threads(), 1)

    def check_alive(self) -> None:
        """Dask reruns a lost worker's tasks, but would wait for ever if none were left."""
        if self._client.status != "running":
            raise self._lost()
        if not self._count_threads() and time.monotonic() - self._staffed > PATIENCE_SECONDS:
            kind = MachineError if self._had_workers else InputError
            raise kind(f"{self._name}: has had no workers for {PATIENCE_SECONDS} s; start some")

    def close(self) -> None:
        log = logging.getLogger("distributed.client")
        log.addFilter(_is_no_cancellation)
        with suppress(OSError, CancelledError):  # a lost scheduler must not cost the result
            self._client.close(timeout=CONNECT_SECONDS)
        log.removeFilter(_is_no_cancellation)


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    """Closing cancels Dask's attempt to connect again, for which it logs a traceback."""
    return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)


def _checked(name: str, ours: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Workers can join after the first check."""
    _compare(f"{name}: a worker", versions.build(), ours)
    return function(*arguments)


def _compare(worker: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"{worker} has {theirs} of dormant, and this machine has {ours}; "
            "install the same version on every worker"
        )
