"""The library's messages, reworded for someone who typed flags."""

import re
from collections.abc import Mapping

from sim.errors import InputError

_ADVICE = ("contradicts", "go with", "leave out", "raise", "Raise", "set")
_PHRASES = {  # other ways in which the library speaks of an argument
    "precision": {
        "without a precision": "without --precision",
        "run to a precision": "use --precision",
    },
    "model": {"the model (?=lives|recurrent|control)": "--model "},
    "layout": {"the layout (?=lives|inspections|failures)": "--layout "},
    "sheet": {"leave sheet out": "leave out --sheet"},
}


def error_in_flags(error: InputError, flags: Mapping[str, str]) -> InputError:
    """The error with flags for Python arguments. A key that came from a file is no argument."""
    from sim.scenario.messages import reworded

    def with_flags(each: InputError) -> InputError:
        name, bracket, position = each.key.partition("[")
        key = each.key if each.source else flags.get(name, name) + bracket + position
        problem = in_flags(each.problem, flags, opens=not (each.key or each.source))
        fix = in_flags(each.fix, flags, opens=False)
        return InputError(key, problem, fix, source=flags.get(each.source, each.source))

    return reworded(error, with_flags)


def in_flags(text: str, flags: Mapping[str, str], *, opens: bool = True) -> str:
    """The text with each Python argument that it names written as its flag.

    A command's parameters have the names of the library's. A name that is also a plain word
    counts only where it `opens` a message or follows a verb that gives advice.
    """
    after_advice = "|".join(rf"(?<=\b{verb} )" for verb in _ADVICE)
    for name, flag in flags.items():
        places = [rf"(?:{after_advice}){name}\b"]
        if opens:
            places.append(rf"^{name}(?=[:\[]| is | applies | does | needs? )")
        if "_" in name:
            places.append(rf"(?<![\w./'\"-]){name}(?![\w/]|\.\w)")
        text = re.sub("|".join(places), flag, text)
        for phrase, rewritten in _PHRASES.get(name, {}).items():
            text = re.sub(phrase, rewritten, text)
    return text
