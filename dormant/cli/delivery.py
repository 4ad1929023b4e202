"""Outputs that fail after the work is done. None stops another, and each is kept somewhere."""

from collections.abc import Callable, Collection
from pathlib import Path

from dormant.cli import MACHINE_FAILED, terminal
from sim.errors import InputError, MachineError
from sim.files import where_kept, write_elsewhere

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
            from sim.tables.files.writing import SheetError

            if isinstance(error, SheetError):
                return self.rescue(str(error), Path(path).with_suffix(".csv"), write, code=2)
            return self.rescue(str(error), Path(path), write)
        return path

    def rescue(
        self, fault: str, like: Path, write: Writer, code: int = MACHINE_FAILED
    ) -> str | None:
        """Write under a free name that is `like` the one wanted, and say so."""
        self.code = max(self.code, code)
        spare = write_elsewhere(like, write, self._reserved)
        terminal.tell("Error", f"{fault}. {where_kept(spare)}", wrap=False)
        return spare
