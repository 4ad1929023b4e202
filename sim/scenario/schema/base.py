"""What all tables of a scenario share: reading keys, reporting faults, giving keys back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError

from sim.scenario.messages import (
    Problem,
    Problems,
    closest,
    either,
    fold,
    shown,
    suggestion,
    translate,
)
from sim.scenario.schema.quantities import all_bare, as_numbers


class Table(BaseModel):
    """An immutable table of a scenario. Bad keys or values raise `InputError`, all at once.

    Keys may be in any letter case, and a key whose value is None counts as left out.
    """

    model_config = ConfigDict(frozen=True)

    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Groups of keys, of each of which exactly one must be given."""

    def __init__(self, /, **keys: Any) -> None:
        keys = folded(keys)
        known = self._known(keys)
        problems, misspelt = [], set()
        for key in keys:
            if key not in known:
                misplaced = self._misplaced(key, known)
                problems.append(misplaced or (key, "unknown key", suggestion(key, known)))
                misspelt.add(None if misplaced else closest(key, known))
        given = {
            k: _keywords(value) for k, value in keys.items() if k in known and value is not None
        }
        try:
            super().__init__(**self._arrange(given))
        except ValidationError as error:
            for path, *rest in translate(error):
                key = self._locate(path, given)
                if key in given or key not in misspelt:
                    problems.append((key, *rest))
        for group in self.alternatives:
            chosen = [key for key in group if key in given]
            if len(chosen) > 1:
                problems.append((chosen[1], f"cannot go with {chosen[0]}", "keep one of them"))
            elif not chosen and misspelt.isdisjoint(group):
                problems.append((group[0], "missing", f"give {either(group)}"))
        if problems := problems or list(self._problems()):
            raise Problems(problems)
        self.__dict__.update(self._resolved())

    @classmethod
    def _known(cls, keys: Mapping[str, Any]) -> list[str]:
        """The keys that this table takes in a file."""
        return list(cls.model_fields)

    @classmethod
    def _misplaced(cls, key: str, known: list[str]) -> Problem | None:
        """What to say of a key that is not `known`, if it is a real one of another table."""
        return None

    @classmethod
    def _arrange(cls, given: dict[str, Any]) -> dict[str, Any]:
        """From a file's keys to the attributes."""
        return given

    @classmethod
    def _locate(cls, key: str, given: Mapping[str, Any]) -> str:
        """From the dotted path of an attribute back to the file's key."""
        return key

    def _problems(self) -> Iterable[Problem]:
        """Contradictions between values that are each valid."""
        return ()

    def _resolved(self) -> dict[str, Any]:
        """Attributes whose final value depends on other keys."""
        return {}

    def _is_default(self, key: str) -> bool:
        value, default = getattr(self, key), type(self).model_fields[key].default
        return value.acts_as(default) if isinstance(value, Table) else bool(value == default)

    def acts_as(self, other: Any) -> bool:
        """Whether this table has the same effect as the value `other`."""
        return bool(self == other)

    def idle(self, keys: Iterable[str], reason: str, fix: str = "") -> Iterator[Problem]:
        """Report, with the `fix`, those of `keys` that are set but, for `reason`, do nothing."""
        return ((key, f"has no effect {reason}", fix) for key in keys if not self._is_default(key))

    def entries(self) -> dict[str, Any]:
        """Every key of the table as a file spells it, with its value or default."""
        return dict(self)

    def to_dict(self) -> Any:
        """The keys that were set, in the shape of a file."""
        return {key: plain(value) for key, value in self if key in self.model_fields_set}

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return ((key, value) for key, value in self if key in self.model_fields_set)


def _keywords(value: Any) -> Any:
    """Pydantic hands an inner table to `__init__` as keywords, which must be strings.

    A table that was made with units is opened, to be read anew in those of its new scenario.
    """
    if isinstance(value, Table) and as_numbers(keys := value.to_dict())[1]:
        return keys
    if isinstance(value, list | tuple):
        return [item if isinstance(item, float) else _keywords(item) for item in value]
    return {str(key): item for key, item in value.items()} if isinstance(value, Mapping) else value


def plain(value: Any) -> Any:
    """A fresh copy made of dicts and lists."""
    if isinstance(value, Table):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(value) if all_bare(value) else [plain(item) for item in value]
    return value


def folded(keys: Mapping[Any, Any]) -> dict[str, Any]:
    """The same table with its keys in lower case."""
    result: dict[str, Any] = {}
    for key, value in keys.items():
        if (name := fold(str(key))) in result:
            raise Problems([(name, "is given twice, in different spellings", "keep one")])
        result[name] = value
    return result


def unsorted(key: str, times: Sequence[float], tolerance: float = 0.0) -> Iterator[Problem]:
    for earlier, later in pairwise(times):
        if later <= earlier * (1 + tolerance):
            yield key, f"must increase, but {shown(later)} follows {shown(earlier)}"
            return
