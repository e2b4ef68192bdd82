"""The kinds of value that options take.

Each reads a value from the words of a command or from Python, and writes it as words again.
A value that cannot be read raises ``ValueError``.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from types import MappingProxyType
from typing import Any


def number(given: Any) -> float:
    try:
        if math.isfinite(float(given)) and not isinstance(given, bool):
            return float(given)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{given!r} is not a number")


def numbers(given: Any) -> tuple[float, ...]:
    """From ``"1,2"``, ``[1, 2]`` or ``["1,2", "5"]``."""
    return tuple(map(number, _between_commas(given)))


def limits(given: Any) -> tuple[float, ...]:
    """Words must be finite, but Python may leave an end open with ``inf``."""
    ends = numbers(given) if isinstance(given, str) else tuple(map(float, _items(given)))
    if len(ends) != 2:
        raise ValueError(f"{given!r} is not of the form LOW,HIGH")
    return ends


def pair(text: str) -> tuple[str, str]:
    # A group's label, in brackets, may hold an equals sign.
    name, equals, value = text.rpartition("=") if "]=" in text else text.partition("=")
    if not (equals and name.strip()):
        raise ValueError(f"{text!r} is not of the form NAME=VALUE")
    return name.strip(), value


def condition(text: str) -> tuple[str, str]:
    """A key of the readers' ``where``, which holds any relation but =, and its value.

    >>> condition("sex=F"), condition("Age != 0"), condition("Age<5"), condition("class=<5")
    (('sex', 'F'), ('Age !=', '0'), ('Age <', '5'), ('class', '<5'))
    """
    relations = "!=|<=|>=|==?" if "=" in text else "<>|<|>"
    parts = re.fullmatch(rf"(?s)(.*?)({relations})(.*)", text)
    if not (parts and parts[1].strip()):
        raise ValueError(
            f"{text!r} is not of the form HEADER=VALUE, or one with !=, <, <=, > or >=; "
            "in a shell, put it in quotes"
        )
    header, relation, value = parts[1].strip(), parts[2].replace("<>", "!="), parts[3]
    return (header, value) if relation in ("=", "==") else (f"{header} {relation}", value.strip())


def _items(given: Any) -> list[Any]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_several else [given]


def _between_commas(given: Any) -> list[Any]:
    parts: list[Any] = []
    for item in _items(given):
        parts += item.split(",") if isinstance(item, str) else [item]
    return parts


def _word(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_word, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass
class Text:
    """Any text, such as a header. The other kinds build on it."""

    metavar: str | None = None
    repeats = False  # whether a second flag adds to the first, or replaces it
    unset: Any = None

    def read(self, given: Any) -> Any:
        if not isinstance(given, str | int):
            raise ValueError(f"{given!r} is not text")
        return str(given)

    def words(self, value: Any) -> list[str]:
        """What follows the flag, each time that it is given."""
        return [_word(value)]

    def with_tables(self, value: Any, change: Callable[[Any], Any]) -> Any:
        """The value, with any path or table to be read replaced by what ``change`` makes of it."""
        return value

    def joined(self, first: Any, second: Any) -> Any:
        """The value when the option is given twice."""
        return tuple(dict.fromkeys((*first, *second))) if self.repeats else second


class Headers(Text):
    """One header or several, kept as text with commas, since a header may hold one itself."""

    def read(self, given: Any) -> Any:
        if isinstance(given, list | tuple) and given:
            return ",".join(map(super().read, given))
        return super().read(given)


class Switch(Text):
    def __init__(self) -> None:
        super().__init__(unset=False)

    def read(self, given: Any) -> bool:
        if given not in (True, False):
            raise ValueError(f"{given!r} is neither True nor False")
        return bool(given)


class Number(Text):
    def read(self, given: Any) -> float:
        return number(given)


class Whole(Text):
    def read(self, given: Any) -> int:
        if not number(given).is_integer():
            raise ValueError(f"{given!r} is not a whole number")
        return int(given) if str(given).isdigit() else int(number(given))


class Output(Text):
    def read(self, given: Any) -> Path:
        return Path(given)


class Choice(Text):
    """One of some names. If they map to public classes, each name chooses its class.

    ``alone`` is what the flag means with no value, and ``True`` in Python.
    """

    def __init__(self, names: Collection[str], metavar: str | None = None, alone: str = "") -> None:
        super().__init__(metavar or "|".join(names))
        self.names, self.alone = names, alone

    def read(self, given: Any) -> str | None:
        if self.alone and isinstance(given, bool):
            return self.alone if given else None
        if str(given) not in self.names:
            raise ValueError(f"invalid choice: {given!r} (choose from {', '.join(self.names)})")
        return str(given)


class Numbers(Text):
    def __init__(self, metavar: str, repeats: bool = False) -> None:
        super().__init__(metavar)
        self.repeats = repeats

    def read(self, given: Any) -> tuple[float, ...]:
        return numbers(given)


class Names(Text):
    """Without ``commas``, each name needs its own flag, and may hold a comma."""

    repeats = True

    def __init__(self, metavar: str, commas: bool = True) -> None:
        super().__init__(metavar, unset=())
        self.commas = commas

    def read(self, given: Any) -> tuple[str, ...]:
        names = _between_commas(given) if self.commas else _items(given)
        return tuple(str(name).strip() for name in names)

    def words(self, value: Any) -> list[str]:
        return [_word(value)] if self.commas else _items(value)


class Files(Text):
    """Paths, or in Python any table that the readers take, such as a data frame."""

    repeats = True

    def __init__(self) -> None:
        super().__init__("FILE", unset=())

    def read(self, given: Any) -> tuple[Any, ...]:
        tables = given if isinstance(given, list | tuple) else [given]
        # A frame is copied, so that later changes to it are not the plan's.
        return tuple(Path(t) if isinstance(t, str | os.PathLike) else copy(t) for t in tables)

    def words(self, value: Any) -> list[str]:
        tables = value if isinstance(value, list | tuple) else [value]
        return [str(table) if isinstance(table, str | Path) else "TABLE" for table in tables]

    def with_tables(self, value: Any, change: Callable[[Any], Any]) -> Any:
        return tuple(map(change, value))


class Named(Text):
    """A value for each of some names: ``NAME=VALUE``, or a dictionary.

    The last for a name counts, unless a second is refused as ``clash``.
    """

    repeats = True

    def __init__(self, metavar: str, read_value: Callable[[Any], Any], clash: str = "") -> None:
        super().__init__(metavar, unset=MappingProxyType({}))
        self.read_value, self.clash = read_value, clash

    def read(self, given: Any) -> Mapping[str, Any]:
        values = {}
        for name, value in given.items() if hasattr(given, "items") else map(pair, _items(given)):
            if self.clash and name in values:
                raise ValueError(f"{name} {self.clash}")
            values[name] = self.read_value(value)
        return MappingProxyType(values)

    def joined(self, first: Any, second: Any) -> Any:
        return first | second

    def words(self, value: Mapping[str, Any]) -> list[str]:
        return [name if held is None else f"{name}={_word(held)}" for name, held in value.items()]


class Selections(Named):
    """A curve of selection for each target. That of length ``samples`` has forms of its own.

    >>> dict(Selections().read(["35,50", "normal(50,12)", "gear:net=logistic(40,50)"]))
    {'samples': (35.0, 50.0), 'otoliths': 'normal(50,12)', 'gear:net': 'logistic(40,50)'}
    """

    def __init__(self) -> None:
        super().__init__("[TARGET=]CURVE", self._curve)

    def read(self, given: Any) -> Mapping[str, Any]:
        if isinstance(given, Mapping):
            return super().read(given)
        words = _items(given)
        if all(isinstance(word, Real) for word in words):
            words = [_word(words)]
        return super().read(dict(map(self._targeted, map(str, words))))

    def words(self, value: Any) -> list[str]:
        curves = value if isinstance(value, Mapping) else self.read(value)
        return [_word(v) if key == "samples" else f"{key}={_word(v)}" for key, v in curves.items()]

    def with_tables(self, value: Any, change: Callable[[Any], Any]) -> Any:
        return {key: v if isinstance(v, str | tuple) else change(v) for key, v in value.items()}

    @staticmethod
    def _targeted(word: str) -> tuple[str, str]:
        if re.fullmatch(r"estimate|none|[-+\d.eE, ]+", word):
            return "samples", word
        target, _, curve = word.rpartition("=")
        if target not in ("", "otoliths", "release", "recapture") and ":" not in target:
            raise ValueError(f"{target!r} is not otoliths, release, recapture or HEADER:LABEL")
        return target or "otoliths", curve

    @staticmethod
    def _curve(given: Any) -> Any:
        """Two lengths, a name or a formula; or else a table."""
        if isinstance(given, list | tuple) or re.fullmatch(r"[-+\d.eE, ]+", str(given)):
            return numbers(given)
        if re.fullmatch(r"estimate|none|\s*\w+\s*\(.*\)\s*", str(given)):
            return str(given)
        return Files().read(given)[0]


class Conditions(Text):
    """The values that each header, with any relation, is compared with."""

    repeats = True

    def __init__(self) -> None:
        super().__init__("HEADER=VALUE", unset=MappingProxyType({}))

    def read(self, given: Any) -> Mapping[str, tuple[Any, ...]]:
        allowed: dict[str, tuple[Any, ...]] = {}
        pairs = given.items() if isinstance(given, Mapping) else map(condition, _items(given))
        for key, values in pairs:
            allowed[key] = (*allowed.get(key, ()), *_items(values))
        return MappingProxyType(allowed)

    def joined(self, first: Any, second: Any) -> Any:
        return first | {key: (*first.get(key, ()), *second[key]) for key in second}

    def words(self, value: Mapping[str, Any]) -> list[str]:
        words = []
        for key, values in value.items():
            header, _, relation = key.rpartition(" ")
            start = header + relation if relation in ("!=", "<", "<=", ">", ">=") else f"{key}="
            words += [start + _word(each) for each in _items(values)]
        return words
