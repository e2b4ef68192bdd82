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
from itertools import takewhile
from string import Formatter
from typing import Any, NamedTuple, Self

from analysis.errors import InputError
from analysis.options.spelling import Language, as_twin

TOGETHER = " and "  # between the options of one remedy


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
    """Name options and their whole values, which may cure the fault when added to the plan."""
    mentions = (Message(Mention(name, value, is_remedy=True)) for name, value in change.items())
    return sentence_of(mentions, TOGETHER)


def remedies_in(text: str) -> list[dict[str, Any]]:
    """Each change of plan that a message offers, in order."""
    changes: list[dict[str, Any]] = []
    pieces = Message(text).pieces
    for i, piece in enumerate(pieces):
        if isinstance(piece, Mention) and piece.is_remedy:
            if not (changes and pieces[i - 1] == TOGETHER):
                changes.append({})
            changes[-1][piece.name] = piece.value
    return changes


def without_remedies(text: str) -> str:
    """The same words, with no option offered as a remedy."""
    pieces = Message(text).pieces
    return Message(*(p if isinstance(p, str) else p._replace(is_remedy=False) for p in pieces))


def before_advice(text: str) -> str:
    """The sentences before the first that names an option.

    >>> before_advice("The sexes differ. Give " + remedy(by="sex") + ". It is quick.")
    'The sexes differ.'
    """
    pieces = Message(text).pieces
    words = list(takewhile(lambda piece: isinstance(piece, str), pieces))
    if len(words) == len(pieces):
        return text
    sentences, stop, _ = "".join(map(str, words)).rpartition(". ")
    return sentences + stop.strip()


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
