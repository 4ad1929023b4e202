"""Writing a file whole or not at all."""

import itertools
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sim.errors import InputError, MachineError

PathLike = str | os.PathLike[str]

_WAITS = (0.02, 0.05, 0.1, 0.3, 0.6)  # seconds


def check_writable(path: PathLike) -> None:
    """Refuse an output path before any time is spent on what should go there.

    It tries the place out, since `os.access` knows neither Windows' permissions nor its locks.
    """
    try:
        target = _target(path)
        if target.is_file():
            _patiently(lambda: target.open("r+b").close())
        if not _is_stream(target):
            with _draft(target) as draft:
                draft.touch(exist_ok=False)
    except OSError as error:
        raise _failure(path, error) from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new one.

    A path that is no place for a file raises `InputError`, and a write that fails `MachineError`.
    """
    data = content.encode() if isinstance(content, str) else content
    try:
        target = _target(path)
        if _is_stream(target):
            with suppress(BrokenPipeError):  # a reader that has left is no fault
                target.write_bytes(data)
            return
        with _draft(target) as draft:
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError):  # there may be no old file, or no modes on this drive
                shutil.copymode(target, draft)
            _patiently(lambda: draft.replace(target))
    except OSError as error:
        failure = _failure(path, error)
        raise MachineError(str(failure)) from failure


def write_elsewhere(
    like: Path, write: Callable[[str], None], reserved: Iterable[PathLike] = ()
) -> str | None:
    """After a failure, write under a free name that is `like` the one wanted. Gives where."""
    taken = set(map(os.path.realpath, reserved))
    for folder in _spare_folders(like):
        stems = itertools.chain([like.stem], (f"{like.stem}-{n}" for n in itertools.count(2)))
        names = (str(folder / f"{stem}{like.suffix}") for stem in stems)
        spare = next(x for x in names if not (os.path.lexists(x) or os.path.realpath(x) in taken))
        with suppress(InputError, MachineError):
            write(spare)
            return spare
    return None


def where_kept(spare: str | None) -> str:
    return f"It is kept as {spare} instead." if spare else "No other place would take it either."


def _spare_folders(path: Path) -> Iterator[Path]:
    """The file's own unless it is a device, the working folder, and a new temporary one."""
    if os.path.isfile(path) or not os.path.exists(path):
        yield path.parent
    if path.parent != Path():
        yield Path()
    with suppress(OSError):
        yield Path(tempfile.mkdtemp(prefix="dormant-"))


def _target(path: PathLike) -> Path:
    target = Path(path)
    if target.is_dir():
        raise InputError(path, "is a folder", "give a file name")
    if not target.parent.is_dir():
        raise InputError(path, f"the folder {target.parent} does not exist", "create it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(path, "cannot be written", "choose another place")
    return target if _is_stream(target) else Path(os.path.realpath(target))


def _is_stream(target: Path) -> bool:
    """A pipe or a device, which must not be replaced."""
    return target.exists() and not target.is_file()


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{target.name[:60]}.{secrets.token_hex(4)}.tmp")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _patiently(action: Callable[[], object]) -> None:
    """On Windows, a virus scanner or an indexer can hold a file for a moment."""
    for wait in _WAITS:
        with suppress(PermissionError):
            action()
            return
        time.sleep(wait)
    action()


def _failure(path: PathLike, error: OSError) -> InputError:
    held = isinstance(error, PermissionError) and os.path.isfile(path)
    fix = "if Excel or another program has it open, close it" if held else ""
    return InputError(path, f"cannot be written ({error.strerror})", fix)
