"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from sim.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Refuse an output path before any time is spent on what should go there."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder; give a file name")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist; create it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written; choose another place")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new one."""
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    draft = None
    try:
        if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
            target.write_bytes(data)
            return
        target = target.resolve()
        draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    finally:
        if draft is not None:
            draft.unlink(missing_ok=True)
