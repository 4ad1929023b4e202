"""What every command does around its one library call: files, progress, output and exit code."""

from __future__ import annotations

import dataclasses
import inspect
import json
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from dormant.cli import INTERRUPTED, MACHINE_FAILED, terminal
from dormant.cli.delivery import Delivery, Writer
from dormant.cli.flags import Changes, Group, Outputs
from dormant.cli.messages import error_in_flags, in_flags
from dormant.cli.repeating import command_for
from sim.errors import InputError, MachineError
from sim.files import check_writable, write_atomically

if TYPE_CHECKING:
    from dormant.cli.settings import Settings
    from dormant.report.figures import Plot
    from sim import Scenario
    from sim.presenting.parts import Presentation
    from sim.presenting.presentable import Presentable
    from sim.scenario.effects import Taken


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """The function as Typer wants it: a `Session` made for it, and its groups spread into flags."""
    own, groups = [], {}
    for name, parameter in inspect.signature(function).parameters.items():
        kind = parameter.annotation
        if inspect.isclass(kind) and issubclass(kind, Group):
            groups[name] = kind
        elif kind is not Session:
            own.append(parameter)
    shared = [p for kind in groups.values() for p in inspect.signature(kind).parameters.values()]

    def command(context: typer.Context, **values: Any) -> None:
        for name, kind in groups.items():
            values[name] = kind(**{f.name: values.pop(f.name) for f in dataclasses.fields(kind)})
        session = Session(context)
        try:
            _refuse_repeats(context)
            with session.delivering():
                function(session, **values)
        except InputError as error:
            raise error_in_flags(error, session.flags) from None

    first = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    parameters = [first, *(p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared))]
    command.__name__, command.__doc__ = function.__name__, function.__doc__
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return command


def _refuse_repeats(context: typer.Context) -> None:
    """The parser would silently keep the last value of a flag that takes only one."""
    given = [word.partition("=")[0] for word in context.obj]
    for option in context.command.params:
        names = [name for name in given if name in (*option.opts, *option.secondary_opts)]
        if len(names) > 1 and names[0].startswith("--") and not option.multiple:
            fault = "is given twice" if names[0] == names[1] else f"contradicts {names[1]}"
            raise InputError(names[0], fault, "keep one")


class Session:
    """One run of one command."""

    def __init__(self, context: typer.Context) -> None:
        self._words: tuple[str, ...] = context.obj
        self.flags = {
            str(p.name): p.opts[0] for p in context.command.params if p.opts[0].startswith("--")
        }
        self._claimed: dict[str, str] = {}
        self._delivery = Delivery(self._claimed)
        self._sources: list[str] = []
        self._unchanged: list[Scenario] = []
        self._settings: Settings | None = None
        self._taken: list[Taken] = []
        self._worked = self._resumed = False
        self._input = ""
        self._outputs = Outputs()
        self._keys: dict[str, str] = {}  # the flag that gives each scenario key its value

    def in_flags(self, message: str) -> str:
        return in_flags(message, self.flags)

    def reads(self, path: str) -> str:
        """Note an input file, so that no output takes its place."""
        self._input = path
        if os.path.isfile(path):
            self._claimed[path] = "is an input of this command"
        return path

    def scenario(self, source: str, changes: Changes) -> Scenario:
        from dormant import examples
        from dormant.cli.settings import Settings

        self._sources.append(source)
        self._keys |= dict.fromkeys(map(_key, changes.settings or ()), "--set")
        self._unchanged.append(examples.load(self.reads(source)))
        if changes.fragment is not None:
            self.reads(changes.fragment)
        self._settings = self._settings or Settings(changes)
        changed = self._settings.made(self._unchanged[-1], source)
        for note in self._settings.notes(changed):
            terminal.tell("Note", note)
        return changed

    def varies(self, name: str, texts: list[str] | None) -> list[str]:
        """Note the keys that a flag takes over, from KEY or KEY=VALUES, and give back the texts."""
        if self._settings and name.startswith("--draws"):
            self._settings.excuse_file()
        if keys := list(map(_key, texts or ())):
            self.takes(name, lambda _: keys)
            self._keys |= dict.fromkeys(keys, name)
        return texts or []

    def takes(self, name: str, keys: Taken) -> None:
        """Refuse a `--set` or `--with` that has no effect, now that a flag sets these keys too."""
        assert self._settings is not None
        self._taken.append(keys)
        self._settings.refuse_undone(
            self._unchanged, name, lambda scenario: [k for x in self._taken for k in x(scenario)]
        )

    def writes(self, name: str, path: str | None, check: Callable[[str], None]) -> None:
        """Refuse an output path before the work starts. Call it once the inputs are noted."""
        if path is None:
            return
        if not path or path.startswith("-"):  # as in --csv --json
            raise InputError(name, "give a file name")
        for other, role in self._claimed.items():
            if _same_file(path, other):
                raise InputError(f"{name} {path}", f"{role}", "name another file")
        if self._is_printed_to(path):
            raise InputError(
                f"{name} {path}", "is where the result is printed", "name another file"
            )
        try:
            check(path)
        except InputError as error:
            raise InputError(f"{name} {error.key}", error.problem, error.fix) from None
        self._claimed[path] = f"is also the file of {name}"

    def _is_printed_to(self, path: str) -> bool:
        """A table may follow the text in a pipe, but not JSON, and not in a file."""
        printed = terminal.stdout_status()
        if printed and (self._outputs.json or stat.S_ISREG(printed.st_mode)):
            with suppress(OSError):
                return os.path.samestat(printed, os.stat(path))
        return False

    def fits(self, name: str, path: str | None, rows: float) -> None:
        """Refuse a workbook, before the work, for a table that will have about so many rows."""
        if path is not None:
            from sim.tables.files.writing import check_rows

            check_rows(f"{name} {path}", rows)

    def prepare(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self.writes("--csv", outputs.csv, check_table)
        self.writes("--report", outputs.report, _check_page)

    @contextmanager
    def working(self, *groups: Group) -> Iterator[dict[str, Any]]:
        """Around a library call that simulates. It gives the groups' options, and `progress`."""
        from sim import Scenario
        from sim.kernels.jit import on_compile
        from sim.scenario.messages import naming

        def notice() -> None:
            terminal.tell("Note", "compiling the kernels that this needs; later runs reuse them.")

        options = {k: x for group in groups for k, x in group.given().items()}
        self.writes("--checkpoint", options.get("checkpoint"), check_writable)
        self._resumed = os.path.isfile(options.get("checkpoint", ""))
        try:
            with on_compile(notice), terminal.progress_bar() as progress:
                yield {**options, "progress": progress}
        except InputError as error:
            key = _key(error.source or error.key)
            flag = f" {self._keys[key]}" if key in self._keys else ""
            if self._sources and (flag or key.partition(".")[0] in Scenario.model_fields):
                with naming(f"{' or '.join(self._sources)}{flag}"):
                    raise
            raise

    @contextmanager
    def delivering(self) -> Iterator[None]:
        """Around a whole command. It keeps a result that stdout lost, and settles the exit code."""
        code = 0
        with terminal.keeping_unprinted() as lost:
            try:
                yield
            except typer.Exit as end:
                code = end.exit_code
            except InputError as error:
                if not (lost.fault or self._delivery.code):
                    raise
                terminal.tell("Error", str(error_in_flags(error, self.flags)), wrap=False)
        if lost.fault and not self._worked:
            raise MachineError(lost.fault)
        if lost.fault:
            like = Path("dormant-result.json" if self._outputs.json else "dormant-result.txt")
            self._delivery.rescue(lost.fault, like, lambda x: write_atomically(x, lost.text))
        raise typer.Exit(max(code, self._delivery.code))

    def write(self, path: str | None, write: Writer) -> str | None:
        """Write an output, if it was asked for. Gives where it is, which may be another place."""
        self._worked = True
        return None if path is None else self._delivery.write(path, write)

    def finish(
        self,
        outcome: Presentable,
        files: Mapping[str | None, Writer] = {},
        *,
        shown: Presentation | None = None,
        plots: Iterable[Plot] | None = None,
    ) -> None:
        """Print the outcome, write the files asked for, and end with the exit code.

        `files` are the command's own, by path. `shown` and `plots` replace the usual ones.
        """
        shown, outputs = shown or outcome.presentation(), self._outputs
        shown = dataclasses.replace(shown, warnings=[*map(self.in_flags, shown.warnings)])
        if outputs.json:
            terminal.out(json.dumps(outcome.to_dict(), allow_nan=False, indent=2) + "\n")
        else:
            terminal.show(shown)
        for warning in shown.warnings:
            terminal.tell("Warning", warning)
        self.write(outputs.csv, lambda path: write_table(shown.data(), path))
        for path, write in files.items():
            self.write(path, write)
        if outputs.report is not None:
            from dormant.report import curves, figures, page

            if shown.partial:  # drawing takes longer than anyone waits after Ctrl-C
                plots = []
            elif plots is None:
                plots = figures.plots_of(outcome, curves.curves_for(outcome))
            command = command_for(self._words, outcome, shown.seed, resumed=self._resumed)
            text = page.page_of(shown, plots, command)
            self.write(outputs.report, lambda path: write_atomically(path, text))
        if shown.faults:
            raise InputError("\n".join(f"{self._input}: {fault}" for fault in shown.faults))
        if shown.machine_failed:
            raise typer.Exit(MACHINE_FAILED)
        raise typer.Exit(INTERRUPTED if shown.partial else 0 if shown.ok else 1)


def _key(setting: str) -> str:
    return setting.partition("=")[0].strip().casefold()


def check_table(path: str) -> None:
    from sim.tables.files import writing  # it loads pandas

    writing.check_table_path(path)


def write_table(frame: Any, path: str) -> None:
    from dormant import tables

    tables.write_table(frame, path)


def _check_page(path: str) -> None:
    check_writable(path)
    if not path.lower().endswith((".html", ".htm")):
        raise InputError(path, "a report is a web page", "end the name in .html")


def _same_file(one: str, other: str) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
