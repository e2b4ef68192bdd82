"""An option in each front end's own language. A value of None stands for none in particular."""

import os
import shlex
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from analysis.options.declarations import OPTIONS
from analysis.options.kinds import Choice, Switch

Language = Callable[[str, Any], str]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def arguments_for(name: str, value: Any) -> list[str]:
    """The words of a command that give the option this value."""
    if value is None or value is True:
        return [flag_of(name)]
    arguments = []
    for word in OPTIONS[name].kind.words(value):
        # A value that starts with a dash would pass for another flag.
        arguments += [f"{flag_of(name)}={word}"] if word.startswith("-") else [flag_of(name), word]
    return arguments


def command_for(command: str, options: Mapping[str, Any]) -> str:
    """The line to type, quoted for this system's shell."""
    words = ["sbt-growth", command]
    for name, value in options.items():
        words += arguments_for(name, value)
    if os.name == "nt":
        from subprocess import list2cmdline  # slow to import

        return list2cmdline(words)
    return shlex.join(words)


def as_flag(name: str, value: Any) -> str:
    """For the command.

    >>> as_flag("by", "sex"), as_flag("seasonal", None), as_flag("where", {"Age !=": 0})
    ('--by sex', '--seasonal', "--where 'Age!=0'")
    """
    return shlex.join(arguments_for(name, value))


def as_keyword(name: str, value: Any) -> str:
    """For ``analyse``.

    >>> as_keyword("by", "sex"), as_keyword("seasonal", None), as_keyword("fix", {"k": None})
    ("by='sex'", 'seasonal=True', "fix={'k': ...}")
    """
    return f"{name}={_as_code(name, value)}"


def as_twin(name: str, value: Any) -> str:
    """For ``fit`` and the objects that it takes.

    >>> as_twin("by", "sex"), as_twin("seasonal", None), as_twin("trend", "smooth")
    ("by='sex'", 'Seasonal(curve)', 'TimeVarying(curve, SmoothTrend())')
    """
    kind, twin = OPTIONS[name].kind, OPTIONS[name].twin
    if isinstance(kind, Choice) and isinstance(kind.names, Mapping):
        return twin.format(name if value is None else f"{kind.names[value]}()")
    if isinstance(kind, Choice) and kind.alone:
        return twin.format("correlated=True" if value == "ar1" else "")
    return twin.format(_as_code(name, value)) if twin else as_keyword(name, value)


def _as_code(name: str, value: Any) -> str:
    kind = OPTIONS[name].kind
    if value is None and (isinstance(kind, Switch) or (isinstance(kind, Choice) and kind.alone)):
        return "True"
    return _literal(value)


def _literal(value: Any) -> str:
    """Users' text enters code only through ``repr``."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_literal(value[key])}" for key in value) + "}"
    if isinstance(value, list | tuple) and len(value) == 1:
        return _literal(value[0])
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    if isinstance(value, Path):
        return repr(value.as_posix())
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0").replace("inf", "float('inf')")
    if isinstance(value, str | int):
        return repr(value)
    if isinstance(value, Real):  # one of numpy's
        return _literal(float(value))
    return "..."
