"""The file of a checkpoint: held by one process, checked when read, and written when it can be."""

import hashlib
import json
import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from sim.errors import InputError, MachineError
from sim.files import PathLike, check_writable, write_atomically

LOG = logging.getLogger("dormant")
"""For what cannot wait until there is a result."""

_KINDS = {"checkpoint": "a run", "study": "a study"}  # by the key that holds the content
_EVERY_SECONDS, _BYTES_A_SECOND, _WORK_PER_WRITE = 1.0, 1e6, 20
_LAST_PAUSES = (0.1, 0.4)  # seconds before each further try at the last save
_HEAD = 100  # bytes, which include the digest


class CheckpointFile:
    """It is locked until `close`. The system drops the lock of a process that is killed."""

    def __init__(self, path: PathLike, kind: str, format: int) -> None:
        check_writable(path)
        self._name, self._path, self._kind, self._format = path, Path(path).resolve(), kind, format
        self._due, self._failure = 0.0, ""
        self._ours: list[bytes] = []  # how the file starts, unless another process has written it
        self._lock = self._locked()
        try:
            self.saved: dict[str, Any] = self._read() if self._path.exists() else {}
        except BaseException:
            self.close()
            raise

    def _locked(self) -> Any:
        from filelock import FileLock, Timeout

        lock = FileLock(self._path.with_name(f".{self._path.name}.lock"))
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                self._name, "is in use by another run", "wait for that, or name another file"
            ) from None
        except (OSError, NotImplementedError):  # a drive without locks: `_replace` still guards
            return None
        return lock

    def close(self) -> None:
        if lock := self._lock:
            self._lock = None
            if self._is_ours():
                with suppress(OSError):  # on Windows it is the release that removes it
                    Path(lock.lock_file).unlink()
            with suppress(OSError):
                lock.release()

    def _read(self) -> dict[str, Any]:
        try:
            data = self._path.read_bytes()
            self._ours = [data[:_HEAD]]
            whole = json.loads(data)
            kind = next((kind for kind in _KINDS if kind in whole), self._kind)
            newer = whole["format"] > self._format
            intact = newer or whole["sha256"] == digest(whole[kind])
        except OSError as error:
            raise self.refusal(f"cannot be read ({error.strerror})") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            intact = False
        if not intact:
            raise self.refusal("is damaged, or is not a checkpoint")
        if kind != self._kind:
            raise self.refusal(f"is a checkpoint of {_KINDS[kind]}, not of {_KINDS[self._kind]}")
        if newer:
            raise InputError(
                self._name, f"is a file of format {whole['format']}", "upgrade dormant"
            )
        return whole[kind]

    def refusal(self, reason: str) -> InputError:
        return InputError(self._name, reason, "name another file")

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def write(self, content: dict[str, Any], *, last: bool = False) -> None:
        """A failure is logged and the work goes on, since the next write may succeed."""
        started, failed_before = time.monotonic(), bool(self._failure)
        whole = {"format": self._format, "sha256": digest(content), self._kind: content}
        data = json.dumps(whole).encode() + b"\n"
        self._failure = self._replace(data)
        for pause in _LAST_PAUSES if last else ():
            if self._failure:
                time.sleep(pause)
                self._failure = self._replace(data)
        if self._failure and not failed_before:
            LOG.warning("%s; the work goes on, but is not saved for now", self._failure)
        spent = time.monotonic() - started
        self._due = started + max(
            _EVERY_SECONDS, len(data) / _BYTES_A_SECOND, _WORK_PER_WRITE * spent
        )

    def _replace(self, data: bytes) -> str:
        """Gives what went wrong, if anything did."""
        if not self._is_ours():
            return f"{self._name}: has been written by another program"
        try:
            self._ours.append(data[:_HEAD])
            write_atomically(self._path, data)
        except (InputError, MachineError, OSError) as error:
            return f"{self._name}: {getattr(error.__cause__ or error, 'problem', error)}"
        del self._ours[:-1]
        return ""

    def _is_ours(self) -> bool:
        """The lock is lost if the folder is moved, and another run may then take the name."""
        try:
            with self._path.open("rb") as stream:
                return stream.read(_HEAD) in self._ours
        except OSError:
            return True

    @property
    def warnings(self) -> list[str]:
        behind = f"the checkpoint {self._name} could not be saved, so it lacks some of this work"
        return [behind] if self._failure else []


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
