"""Which groups of a fit are its females and its males."""

import re
import unicodedata
from collections.abc import Iterable

_FEMALE = re.compile(r"fem|females?|femelles?|femeas?|femmin[ae]|hembras?|weib(lich|chen)|♀")
_MALE = re.compile(r"mal|males?|machos?|maschio?|m(a|ae)nn(lich|chen)|♂")
_HEADER = re.compile(r"sex|gender|geschlecht|sesso")
_FEMALE_INITIALS = {"sexo": "h", "geschlecht": "w"}  # besides F, under these headers


def female_and_male(labels: Iterable[str], header: str = "sex") -> tuple[str, str] | None:
    """Their labels, if there is one of each."""
    sexes = {label: sex_of(label, header) for label in labels}
    females = [label for label, sex in sexes.items() if sex == "female"]
    males = [label for label, sex in sexes.items() if sex == "male"]
    if len(females) == len(males) == 1:
        return females[0], males[0]
    return None


def sex_of(label: str, header: str) -> str | None:
    """``female`` or ``male``, if the label means one of those.

    Initials count only under a header that means sex, since F and M may be freshwater and marine.
    Numbers never count, since laboratories disagree on which sex is 1.
    """
    word, header = _plain(label), _plain(header)
    initials_count = bool(_HEADER.search(header))
    if _FEMALE.fullmatch(word) or (initials_count and word in ("f", _FEMALE_INITIALS.get(header))):
        return "female"
    if _MALE.fullmatch(word) or (initials_count and word == "m"):
        return "male"
    return None


def _plain(text: str) -> str:
    """In lower case, with no accents and no closing stop."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(sign for sign in letters if not unicodedata.combining(sign)).strip(" .")
