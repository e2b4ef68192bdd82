"""Sentences that name options, which each front end spells in its own language.

Join the pieces with ``+`` or ``sentence_of``. An f-string would keep only the text.

>>> from analysis.options.spelling import as_flag
>>> message = "The sexes differ. Give " + remedy(by="sex") + ", and check " + option("birthday")
>>> print(message)
The sexes differ. Give by='sex', and check birthday=...
>>> print(spelt(message, as_flag))
The sexes differ. Give --by sex, and check --birthday
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from string import Formatter
from typing import Any, NamedTuple, Self

from analysis.errors import InputError
from analysis.options.spelling import Language, as_twin


class Mention(NamedTuple):
    """An option in a sentence. It is a remedy if the same plan with it may cure the fault."""

    name: str
    value: Any = None
    is_remedy: bool = False


class Message(str):
    """Text in one language, which keeps the ``pieces`` to be spelt in another."""

    pieces: tuple[str | Mention, ...]

    def __new__(cls, *parts: str | Mention, language: Language = as_twin) -> Self:
        pieces = tuple(piece for part in parts for piece in getattr(part, "pieces", [part]))
        texts = (p if isinstance(p, str) else language(p.name, p.value) for p in pieces)
        message = super().__new__(cls, "".join(texts))
        message.pieces = pieces
        return message

    def __add__(self, other: str) -> str:
        return Message(self, other)

    def __radd__(self, other: str) -> str:
        return Message(other, self)


def option(name: str, value: Any = None) -> str:
    """Name an option, with any value as ``analyse`` takes it. None within it is left open."""
    return Message(Mention(name, value))


def remedy(**change: Any) -> str:
    """Name one option and its whole value, which may cure the fault when added to the plan."""
    ((name, value),) = change.items()
    return Message(Mention(name, value, is_remedy=True))


def sentence_of(parts: Iterable[str], between: str = " ") -> str:
    """As ``between.join``, but it keeps the options, and passes over empty parts."""
    pieces: list[str] = []
    for part in filter(None, parts):
        pieces += [between, part] if pieces else [part]
    return Message(*pieces)


def with_options(wording: str) -> str:
    """A declaration's own words, in which ``{name}`` or ``{name:value}`` is an option."""
    pieces: list[str | Mention] = []
    for text, name, value, _ in Formatter().parse(wording):
        pieces += [text, Mention(name, value or None)] if name else [text]
    return Message(*pieces)


def spelt(text: str, language: Language) -> str:
    return Message(text, language=language)


@contextmanager
def spelling_errors(language: Language) -> Iterator[None]:
    """Any ``InputError`` raised within names its options in this language."""
    try:
        yield
    except InputError as error:
        error.args = (spelt(error.message, language),)
        raise
