"""What every command does around its one library call: files, progress, output and exit code."""

from __future__ import annotations

import dataclasses
import inspect
import json
import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from dormant.cli import INTERRUPTED, MACHINE_FAILED, terminal
from dormant.cli.flags import Changes, Group, Outputs
from dormant.cli.messages import in_flags
from sim.errors import InputError
from sim.files import check_writable

if TYPE_CHECKING:
    from dormant.report.figures import Plot
    from sim import Scenario
    from sim.presenting.parts import Presentation
    from sim.presenting.presentable import Presentable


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
            function(session, **values)
        except InputError as error:
            raise InputError(session.in_flags(str(error))) from None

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
            raise InputError(f"{names[0]}: {fault}; keep one")


class Session:
    """One run of one command."""

    def __init__(self, context: typer.Context) -> None:
        self._words: tuple[str, ...] = context.obj
        self._flags = {
            str(p.name): p.opts[0] for p in context.command.params if p.opts[0].startswith("--")
        }
        self._claimed: dict[str, str] = {}
        self._sources: list[str] = []
        self._input = ""
        self._outputs = Outputs()
        self._keys: dict[str, str] = {}  # the flag that gives each scenario key its value

    def in_flags(self, message: str) -> str:
        return in_flags(message, self._flags)

    def reads(self, path: str) -> str:
        """Note an input file, so that no output takes its place."""
        self._input = path
        if os.path.isfile(path):
            self._claimed[path] = "is an input of this command"
        return path

    def scenario(self, source: str, changes: Changes) -> Scenario:
        from dormant import examples
        from dormant.cli.settings import changed

        self._sources.append(source)
        self._keys |= dict.fromkeys(map(_key, changes.settings or ()), "--set")
        scenario = examples.load(self.reads(source))
        if changes.fragment is not None:
            self.reads(changes.fragment)
        return changed(scenario, source, changes)

    def varies(self, name: str, texts: list[str] | None) -> list[str]:
        """Note the keys that a flag takes over, from KEY or KEY=VALUES, and give back the texts."""
        for key in map(_key, texts or ()):
            if self._keys.get(key) == "--set":
                raise InputError(f"--set {key}: has no effect, since {name} sets it; keep one")
            self._keys[key] = name
        return texts or []

    def writes(self, name: str, path: str | None, check: Callable[[str], None]) -> None:
        """Refuse an output path before the work starts. Call it once the inputs are noted."""
        if path is None:
            return
        if not path or path.startswith("-"):  # as in --csv --json
            raise InputError(f"{name}: give a file name")
        for other, role in self._claimed.items():
            if _same_file(path, other):
                raise InputError(f"{name} {path}: {role}; name another file")
        try:
            check(path)
        except OSError as error:
            raise InputError(f"{name} {path}: cannot be written ({error.strerror})") from None
        except InputError as error:
            raise InputError(f"{name} {error}") from None
        self._claimed[path] = f"is also the file of {name}"

    def prepare(self, outputs: Outputs) -> None:
        self._outputs = outputs
        if outputs.json or os.path.isfile("/dev/stdout"):
            self._claimed["/dev/stdout"] = "is where the result is printed"
        self.writes("--csv", outputs.csv, check_table)
        self.writes("--report", outputs.report, _check_page)

    @contextmanager
    def working(self, *groups: Group) -> Iterator[dict[str, Any]]:
        """Around a library call that simulates. It gives the groups' options, and `progress`."""
        from sim import Scenario
        from sim.kernels.jit import on_compile
        from sim.scenario.messages import naming

        def notice() -> None:
            terminal.tell("Note", "compiling the kernels, once; later runs start at once.")

        options = {k: x for group in groups for k, x in group.given().items()}
        self.writes("--checkpoint", options.get("checkpoint"), check_writable)
        try:
            with on_compile(notice), terminal.progress_bar() as progress:
                yield {**options, "progress": progress}
        except InputError as error:
            key = _key(str(error).partition(": ")[0])
            flag = f" {self._keys[key]}" if key in self._keys else ""
            if self._sources and (flag or key.partition(".")[0] in Scenario.model_fields):
                with naming(f"{' or '.join(self._sources)}{flag}"):
                    raise
            raise

    def finish(
        self,
        outcome: Presentable,
        files: Mapping[str | None, Callable[[str], None]] = {},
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
        if outputs.csv is not None:
            write_table(shown.data(), outputs.csv)
        for path, write in files.items():
            if path is not None:
                write(path)
        if outputs.report is not None:
            from dormant.report import curves, figures, page

            if shown.partial:  # drawing takes longer than anyone waits after Ctrl-C
                plots = []
            elif plots is None:
                plots = figures.plots_of(outcome, curves.curves_for(outcome))
            page.write_page(shown, plots, outputs.report, self._command(shown.seed))
        if shown.faults:
            raise InputError("\n".join(f"{self._input}: {fault}" for fault in shown.faults))
        if shown.machine_failed:
            raise typer.Exit(MACHINE_FAILED)
        raise typer.Exit(INTERRUPTED if shown.partial else 0 if shown.ok else 1)

    def _command(self, seed: int | None) -> str:
        """The command line that gives this result again."""
        seeded = seed is None or any(word.partition("=")[0] == "--seed" for word in self._words)
        return shlex.join(["dormant", *self._words, *(() if seeded else ("--seed", str(seed)))])


def _key(setting: str) -> str:
    return setting.partition("=")[0].strip().casefold()


def check_table(path: str) -> None:
    from dormant.tables import writing  # it loads pandas

    writing.check_table_path(path)


def write_table(frame: Any, path: str) -> None:
    from dormant import tables

    tables.write_table(frame, path)


def _check_page(path: str) -> None:
    check_writable(path)
    if not path.lower().endswith((".html", ".htm")):
        raise InputError(f"{path}: a report is a web page; end the name in .html")


def _same_file(one: str, other: str) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
