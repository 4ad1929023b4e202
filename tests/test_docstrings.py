"""`help()` describes every public function and class. pytest runs the examples as doctests."""

import inspect
import re

import pytest

import dormant
from tests.public_interface import fields, is_ours, members, parameters, public_objects

PUBLIC = {
    name: value
    for name, value in public_objects().items()
    if (inspect.isclass(value) or inspect.isroutine(value))
    and is_ours(value)
    and not re.fullmatch(r"dormant\.\w+", name)  # these are sim's and validation's
}

# Where a reader starts. Other names have an example only if it teaches something.
ENTRY_POINTS = [
    *("Scenario", "Result", "load", "simulate", "fit"),
    *("compare", "optimize", "postpone", "stress", "sweep", "check"),
]


def unmentioned(names, text):
    return [name for name in names if not re.search(rf"\b{name}\b", text or "")]


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_an_entry_point_has_an_example(name):
    assert ">>>" in getattr(dormant, name).__doc__


@pytest.mark.parametrize("name", PUBLIC)
def test_help_mentions_everything(name):
    value = PUBLIC[name]
    missing = []
    names = [each.name for each in parameters(value)]
    if inspect.isclass(value):
        with_bases = " ".join(base.__doc__ or "" for base in value.__mro__ if is_ours(base))
        missing += unmentioned({*names, *fields(value)}, with_bases)
        for member in members(value):
            method = getattr(value, member, None)
            own = [each.name for each in parameters(method)]
            missing += [f"{member}({x})" for x in unmentioned(own, inspect.getdoc(method))]
    else:
        missing += unmentioned(names, value.__doc__)
    assert missing == []


def test_a_scenario_has_a_signature_that_a_person_can_read():
    signature = str(inspect.signature(dormant.Scenario))
    assert signature.startswith("(*, horizon, failure, format=1, name='', time_unit='h', ")
    assert len(signature) < 400
