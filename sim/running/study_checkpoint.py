"""A study's progress on disk: what each piece of work gave, under a digest of that work.

A study follows from its question and its seed alone. So it resumes by starting again and looking
up the work that is done, and no study has to save its own state. A key covers all that its work
depends on, so the worst that a change to a study can do is to miss.
"""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from sim.files import PathLike
from sim.results.revision import REVISION
from sim.running.checkpoint_file import LOG, CheckpointFile
from sim.running.job import Job
from sim.running.versions import versions

FORMAT = 1


class NoCheckpoint:
    """What a batch asks of a checkpoint. Values come back as plain JSON data."""

    seed: int | None = None

    @property
    def warnings(self) -> list[str]:
        return []

    def check_options(self, **options: Any) -> None:
        """Refuse a checkpoint that was made with others."""

    def check_question(self, study: str, **parts: Any) -> None:
        """Refuse a checkpoint of another. By default the question is the study's first work."""

    def key(self, jobs: Sequence[Job], replications: int, *about: Any) -> str:
        """`about` says what is made of the jobs."""
        return ""

    def get(self, key: str) -> Any:
        return None

    def keep(self, key: str, value: Any) -> None:
        """What finished work gave."""

    def keep_for_now(self, key: str, value: Any) -> None:
        """What the work under way has given so far."""

    def step(self, about: Any, work: Callable[[], Any]) -> Any:
        """What `work` gives, which is kept in place of all that it simulated."""
        return work()

    def close(self) -> None:
        """Save what is not yet saved, and let the file go."""


class StudyCheckpoint(NoCheckpoint):
    def __init__(self, path: PathLike) -> None:
        self._file = CheckpointFile(path, "study", FORMAT)
        saved = self._saved = self._file.saved
        self.seed = saved["options"]["seed"] if saved else None
        self._options: dict[str, Any] = {}
        self._question: dict[str, str] = {}
        self._work: dict[str, str] = saved.get("work", {})
        self._under_way: dict[str, Any] = {}
        self._in_step: list[str] = []
        self._changed = False

    @property
    def warnings(self) -> list[str]:
        return self._file.warnings

    def check_options(self, **options: Any) -> None:
        self._options = options
        for name, was in self._saved.get("options", {}).items():
            if was != options[name]:
                old, new = ("the default" if x is None else x for x in (was, options[name]))
                raise self._file.refusal(f"was made with {name} = {old}, not {new}")

    def check_question(self, study: str, **parts: Any) -> None:
        question = {"study": study} | {name: _key(part, _roughly) for name, part in parts.items()}
        for name, was in self._saved.get("question", {}).items():
            if was != question.get(name):
                what = f" ({name}: not the same)" if study and name != "study" else ""
                raise self._file.refusal(f"is a checkpoint of another question{what}")
        self._question = question
        if self._saved.get("revision", REVISION) != REVISION:
            LOG.warning("the checkpoint's methods have been corrected, so the study starts again")
            self._work = {}

    def key(self, jobs: Sequence[Job], replications: int, *about: Any) -> str:
        if not self._question:
            self.check_question("", first=[[(job.scenario, job.past) for job in jobs], about])
        metrics = [job.estimator.metrics for job in jobs]  # a later release may have more
        key = _key([list(map(_described, jobs)), metrics, replications, about])
        self._in_step.append(key)
        return key

    def get(self, key: str) -> Any:
        packed = self._work.get(key)
        return packed and json.loads(zlib.decompress(base64.b64decode(packed)))

    def keep(self, key: str, value: Any) -> None:
        self._work[key] = _packed(value)
        self._note({})

    def keep_for_now(self, key: str, value: Any) -> None:
        self._note({key: value})  # few of these are ever written, so they are packed only then

    def _note(self, under_way: dict[str, Any]) -> None:
        self._under_way, self._changed = under_way, True
        if self._file.due:
            self._save(last=False)

    def step(self, about: Any, work: Callable[[], Any]) -> Any:
        key = _key(about)
        if key not in self._work:
            self._in_step = []
            value = work()
            for part in self._in_step:
                self._work.pop(part, None)
            self.keep(key, value)
        return self.get(key)

    def _save(self, *, last: bool) -> None:
        content = {
            "question": self._question,
            "options": self._options,
            "revision": REVISION,
            "versions": versions(),
            "work": self._work | {key: _packed(x) for key, x in self._under_way.items()},
        }
        self._file.write(content, last=last)

    def close(self) -> None:
        try:
            if self._changed:
                self._save(last=True)
        finally:
            self._file.close()


def _described(job: Job) -> Mapping[str, Any]:
    """Defaults are left out, so that a job can gain a field and keep its key."""
    return {x.name: value for x in fields(job) if (value := getattr(job, x.name)) != x.default}


def _plain(item: Any) -> Any:
    return item.tolist() if hasattr(item, "tolist") else item.to_dict()


def _roughly(item: Any) -> Any:
    """A question may hold any object, such as a scipy law. The keys of its work stay exact."""
    try:
        return _plain(item)
    except (AttributeError, ValueError):
        return [type(item).__name__, getattr(item, "args", None), getattr(item, "kwds", None)]


def _text(value: Any, plain: Callable[[Any], Any] = _plain) -> bytes:
    return json.dumps(value, default=plain, separators=(",", ":")).encode()


def _key(value: Any, plain: Callable[[Any], Any] = _plain) -> str:
    return hashlib.sha256(_text(value, plain)).hexdigest()[:32]


def _packed(value: Any) -> str:
    return base64.b64encode(zlib.compress(_text(value))).decode()
