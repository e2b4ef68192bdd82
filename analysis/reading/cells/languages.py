"""Headers and months in other languages, by the table ``words.csv``."""

import csv
import re
import unicodedata
from functools import lru_cache
from pathlib import Path

_SPECIAL_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ð": "d", "þ": "th"})
_LETTERS = re.compile(r"[^\W\d_]+")
_SMALL_WORDS = ("of", "in")  # their foreign forms are also initials, so they need company
_SHORTEST_PART = 3  # letters, of a compound word


def plain(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_SPECIAL_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _read_words() -> dict[str, str]:
    _, *rows = csv.reader(Path(__file__).with_name("words.csv").read_text("utf-8").splitlines())
    return {plain(word): english for english, *cells in rows for word in " ".join(cells).split()}


_ENGLISH = _read_words()
_PARTS = {english: english for english in _ENGLISH.values()} | {"nr": "number"} | _ENGLISH
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)


def _month_numbers() -> dict[str, int]:
    """By the first three or more letters of any name, unless two months share them, as "jui"."""
    meanings: dict[str, set[int]] = {}
    for name, english in _PARTS.items():
        if english in MONTHS:
            for end in range(3, len(name) + 1):
                meanings.setdefault(name[:end], set()).add(MONTHS.index(english) + 1)
    clear = {start: min(numbers) for start, numbers in meanings.items() if len(numbers) == 1}
    return clear | {name[:3]: number for number, name in enumerate(MONTHS, 1)}


MONTH_NUMBERS = _month_numbers()


def _translated(word: str) -> str | None:
    """A word of the table, or two that are written as one, as in Fangdatum or märkningslängd."""
    if word in _ENGLISH:
        return _ENGLISH[word]
    for cut in range(_SHORTEST_PART, min(len(word), 20) - 1):
        second = word[cut:]
        for first in (word[:cut], word[:cut].removesuffix("s")):
            known = first in _PARTS and second in _PARTS
            if known and (first in _ENGLISH or second in _ENGLISH):
                parts = _PARTS[first], _PARTS[second]
                if not set(parts) & {*_SMALL_WORDS, *MONTHS}:
                    return " ".join(parts)
    return None


def spaced(header: str) -> str:
    """With the words of RecFLIn or TLmm set apart."""
    header = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])(?![A-Z][cm]m\b)", " ", header)
    return re.sub(r"(?i)(length|len|\b[ftsc]l)([cm]m)\b", r"\1 \2", header)


@lru_cache(maxsize=4096)
def in_english(header: str) -> str:
    """The header word by word in English, or just as it is if it has no foreign word.

    >>> in_english("Fecha de recaptura"), in_english("Totallänge (mm)"), in_english("Age_a")
    ('date of recapture', 'total length (mm)', 'Age_a')
    """
    text = plain(spaced(unicodedata.normalize("NFKC", header)))
    english = {word: _translated(word) for word in _LETTERS.findall(text)}
    # "age" is French for itself, and foreign only with its accent.
    foreign = [word for word in english if english[word] not in (None, word, *_SMALL_WORDS)]
    linked = any(len(word) > 1 and english[word] == "of" for word in list(english)[1:-1])
    if not (foreign or linked) and (header.isascii() or not any(english.values())):
        return header
    text = _LETTERS.sub(lambda word: english[word[0]] or word[0], text)
    return re.sub(r"\bof\W+of\b", "of", text)  # as from "de la"
