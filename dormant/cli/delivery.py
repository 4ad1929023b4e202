"""Outputs that fail after the work is done. None stops another, and each is kept somewhere."""

import itertools
import os
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from dormant.cli import MACHINE_FAILED, terminal
from sim.errors import InputError, MachineError

Writer = Callable[[str], None]


class Delivery:
    """`reserved` are the command's inputs and outputs, whose paths no spare file may take."""

    def __init__(self, reserved: Collection[str]) -> None:
        self._reserved = reserved
        self.code = 0
        """The exit code that the failures so far call for."""

    def write(self, path: str, write: Writer) -> str | None:
        """Write a file, under another name if need be. Gives where it is, or None if it is lost."""
        try:
            write(path)
        except (InputError, MachineError) as error:
            from dormant.tables.writing import SheetError

            if isinstance(error, SheetError):
                return self.rescue(str(error), Path(path).with_suffix(".csv"), write, code=2)
            return self.rescue(str(error), Path(path), write)
        return path

    def rescue(
        self, fault: str, like: Path, write: Writer, code: int = MACHINE_FAILED
    ) -> str | None:
        """Write under a free name that is `like` the one wanted, and say so."""
        self.code = max(self.code, code)
        for folder in _folders(like):
            with suppress(InputError, MachineError):
                write(spare := self._free(folder / like.name))
                terminal.tell("Error", f"{fault}. It is kept as {spare} instead.", wrap=False)
                return spare
        terminal.tell("Error", f"{fault}. No other place would take it either.", wrap=False)
        return None

    def _free(self, path: Path) -> str:
        reserved = set(map(os.path.realpath, self._reserved))
        others = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
        names = map(str, itertools.chain([path], others))
        return next(x for x in names if not (os.path.lexists(x) or os.path.realpath(x) in reserved))


def _folders(path: Path) -> Iterator[Path]:
    """The file's own unless it is a device, the working folder, and a new temporary one."""
    if os.path.isfile(path) or not os.path.exists(path):
        yield path.parent
    if path.parent != Path():
        yield Path()
    with suppress(OSError):
        yield Path(tempfile.mkdtemp(prefix="dormant-"))
