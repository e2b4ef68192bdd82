"""What a header says: the field that it names, and its unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from analysis.errors import InputError
from analysis.reading.cells.dates import ORDERS
from analysis.reading.cells.languages import in_english, spaced
from analysis.reading.cells.numbers import is_missing
from analysis.reading.cells.units import LENGTH_UNITS, SPAN_UNITS, TIME_UNITS, unit_called

_LENGTH = (
    r"(?:(?:fork|total|standard|body|fish|shell|carapace)?(?:length|len|lgth|lngth|size)"
    r"(?:fl|tl|sl)?|fl|tl|sl|lcf|ljfl)"
)
# Less usual names for an animal's length, in English and as the initials of other languages.
_RARE_LENGTH = (
    r"(?:stretched|curved|straight)?(?:fork|total|carapace|mantle|precaudal|snoutvent|[ftsc])"
    r"(?:length|len)|length(?:of|in)?(?:total|fork|standard|carapace|fish)|shellheight"
    r"|carapacewidth|stl|pcl|cfl|sfl|efl|svl|scl|ccl|dml|cl|cw|lc|lt|lf|ls|lh|lj|lrc|lcc|ct"
)
ANY_LENGTH = f"(?:{_LENGTH}|{_RARE_LENGTH})"
_BRACKETS = r"[(\[{]([^()\[\]{}]*)[)\]}]"
_FORM_SECTIONS = re.compile(r"^.* > (?=[^\W\d])")  # as in "Sampling > Fish > Length"
_DATE = r"(?:date|dates|time)"
RELEASE = r"(?:release|released|rel|tag|tagging|tagged|mark|marking|marked|initial|first)"
RECAPTURE = r"(?:recapture|recaptured|recap|rec|recovery|recovered|return|final|last)"
CAPTURE = r"(?:capture|captured|catch|caught|collection|collected|sample|sampling|sampled)"
_LIBERTY = r"(?:(?:at|in|of)?(?:liberty|large)|free|out|elapsed)"
_SPAN = f"(?:{'|'.join(SPAN_UNITS)})"
_LOWER = "(?:lower|from)(?:limit|bound|edge)?"
_LOWER_LENGTH = (
    f"lngtclass?|lcat\\d*|{_LOWER}(?:{_LENGTH})?|(?:{_LENGTH}|(?:{_LENGTH})?(?:class|bin)){_LOWER}"
)


def _either_order(event: str, quantity: str) -> str:
    return f"{event}{quantity}|{quantity}(?:at|of|on)?{event}"


# Patterns for a header in lower case, with its unit and all but letters and digits removed.
# A field's own name always matches, and is preferred.
ALIASES = {
    "release_length": _either_order(RELEASE, f"(?:{_LENGTH}|l)") + f"|(?:{_LENGTH}|l)1|lm",
    "recapture_length": _either_order(RECAPTURE, f"(?:{_LENGTH}|l)") + f"|(?:{_LENGTH}|l)2|lr",
    "release_date": _either_order(RELEASE, _DATE) + f"|(?:{_DATE}|t)1|released|tagged",
    "recapture_date": _either_order(RECAPTURE, _DATE) + f"|(?:{_DATE}|t)2|recaptured",
    "years_at_liberty": f"(?:years?|yrs?){_LIBERTY}|years|yrs",
    "days_at_liberty": f"days?{_LIBERTY}|days|dal",
    "time_at_liberty": f"dt|deltat|δt|tal|liberty|time|(?:time|months|weeks){_LIBERTY}",
    "measurer": f"(?:l2|{RECAPTURE})?(?:measurer|measuredby)",
    "length": f"{_LENGTH}|l|lengths|midlengths?|midpoint"
    "|(?:class|bin)(?:centre|center|mid|midpoint)|(?:length|size)(?:class|bin)",
    "age": "ages?|agein(?:days|months|years).*|age(?:days|months|years|yrs)"
    "|(?:decimal|otolith|final|estimated|mean)age",
    "bands": "(?:n|no|number)?(?:of)?(?:bands?|annuli|rings|zones)(?:count)?|finalcount",
    "capture_date": _either_order(CAPTURE, _DATE) + "|date",
    "minimum_length": "(?:min|minimum|legal|minimumlegal)(?:length|len|size)|sizelimit|lml",
    "mean_length": f"(?:mean|modal)(?:{_LENGTH})?|mode|mu|{_LENGTH}",
    "se": "stderr|stderror|standarderror|sem|(?:mean|mode)se",
    "date": _either_order(CAPTURE, _DATE) + "|dates|periodstart",
    "animal": "(?:tag|pit|pittag|fish|ind|indiv|individual|animal|specimen|otolith|turtle|shark)"
    "(?:id|no|nr|num|number|code)?",
    "time": f"t|(?:time|{_SPAN})(?:elapsed|since(?:first|release|tagging).*)"
    "|elapsed|years|days|months",
    "count": "n|counts|(?:catch|fish)count|catch|numbers?|freq|frequency|nfish|numberoffish",
    "scale_factor": "(?:scale|scaling|raising)(?:factor)?",
    "weight": f"(?:{RECAPTURE}|whole|dressed)?(?:weight|wt)(?:kg|g|lbs?|{RECAPTURE})?",
    "date_doubt": "date(?:uncertainty|uncertain)",
    "area": "statisticalarea|region",
    "sample_size": "n|nsamps?|nsamples?|(?:input|eff|effective)n|neff|(?:n|no|number)measured"
    "|nfish|numberoffish",
    "selection": "selectivity|selex|sel|retention|probability",
}
# Less usual names, which serve only if a field has no other column and just one of these.
FALLBACKS = {
    "age": f"age(?:in)?{_SPAN}|{_SPAN}(?:ofage|old)|dailyage|dph|dpf|dah|wph|agerings|individualage"
    f"|(?:age)?{_SPAN}(?:post|after|since)(?:hatch|hatching|birth|fertili[sz]ation)",
    "time_at_liberty": f"(?:dt|deltat|deltatime|tal|(?:time)?{_LIBERTY})(?:in)?{_SPAN}"
    f"|deltatime|timediff(?:erence)?|elapsedtime|{_SPAN}{_LIBERTY}|weeks|months|quarters",
    "length": f"{_LOWER_LENGTH}|{_RARE_LENGTH}|class(?:of)?length"
    f"|{_either_order('(?:capture|cap)', ANY_LENGTH)}",
    "release_length": _either_order(RELEASE, ANY_LENGTH) + f"|{ANY_LENGTH}1",
    "recapture_length": _either_order(RECAPTURE, ANY_LENGTH) + f"|{ANY_LENGTH}2",
    "increment": f"(?:growth|{ANY_LENGTH}|l)?(?:increment|incr?)|growth"
    f"|(?:d|delta|δ)(?:{ANY_LENGTH}|l)|{ANY_LENGTH}(?:change|gain|diff|difference)",
    "time": f"(?:time|{_SPAN})(?:from|after|since)(?:first.*|{RELEASE})",
    "animal": "id|identifier|name|subject|(?:id|number)(?:of)?(?:tag|fish|individual)",
    "count": "noatalk|(?:ca|hl)?noatlngt|numberatlength|nooffish|catch(?:no|number)"
    "|(?:number|count)(?:of)?individuals?",
}
OWN, USUAL, TRANSLATED, FALLBACK = 4, 3, 2, 1  # how well a header suits a field
_MOST_LISTED = 25  # headers in a message
_WITH_UNIT = re.compile(rf"(.+):({'|'.join(LENGTH_UNITS)})")


class NoSuchColumn(InputError):
    """A table lacks a column. ``name`` is the header, or the key of ``where``, as it was given."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class Header(NamedTuple):
    """A header with its unit taken off."""

    key: str
    unit: str | None


def squash(text: str) -> str:
    """Text without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def words_of(text: str) -> list[str]:
    """In lower case, and in English."""
    return re.findall(r"[^\W_]+", spaced(in_english(text)).casefold())


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    text = unicodedata.normalize("NFKC", in_english(_FORM_SECTIONS.sub("", text)))
    inside = re.findall(r"[^\W\d_]+", " ".join(re.findall(_BRACKETS, text)).casefold())
    bare = re.sub(_BRACKETS, " ", text)
    words = words_of(bare)
    words += [word for word in inside if re.fullmatch(f"{RELEASE}|{RECAPTURE}", word)]
    # "in" means inches only at the end: "(in mm)" does not.
    named = [
        unit_called(word) for i, word in enumerate(inside, 1) if word != "in" or i == len(inside)
    ]
    unit = next(filter(None, named), None)
    if len(words) > 1 and len(words[-1]) > 1 and unit_called(words[-1]):
        unit = unit_called(words.pop())
        if len(words) > 1 and words[-1] == "in":
            words.pop()
    return Header("".join(words), unit)


@lru_cache(maxsize=65536)
def affinity(field: str, header: str) -> int:
    """How well the header suits the field, from ``OWN`` down to ``FALLBACK``; else 0."""
    if (english := in_english(header)) != header:
        return min(_affinity(field, english), TRANSLATED)
    return _affinity(field, header)


def _affinity(field: str, header: str) -> int:
    key, unit = parse_header(header)
    if unit in TIME_UNITS and not field.endswith(("age", "liberty", "date", "time")):
        return 0  # "catch year" is not the catch, in years
    if squash(field) in (key, squash(header)):
        return OWN
    if field in ALIASES and re.fullmatch(ALIASES[field], key):
        return USUAL
    return FALLBACK if field in FALLBACKS and re.fullmatch(FALLBACKS[field], key) else 0


def any_suits(field: str, headers: Sequence[str]) -> bool:
    return any(affinity(field, header) for header in headers)


def with_letters(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if any(map(str.isalpha, cell))]


def positions_called(name: str, headers: Sequence[str]) -> list[int]:
    """The columns that a user's name refers to: ``L1``, ``L1#2`` (its second use), or ``#3``."""
    if unit_given(name) and name not in headers:
        name = name.rpartition(":")[0]
    for simplify in (str.strip, squash, lambda text: parse_header(text).key):
        wanted = simplify(name)
        matches = [j for j, header in enumerate(headers) if simplify(header) == wanted]
        if wanted and matches:
            return matches
        if numbered := re.fullmatch(r"(.*)#(\d{1,6})", name.strip()):
            stem, ordinal = numbered[1], int(numbered[2])
            matches = positions_called(stem, headers) if stem else list(range(len(headers)))
            return matches[ordinal - 1 : ordinal] if ordinal else []
    return []


def unit_given(name: str) -> str | None:
    """The unit of length that a user has put after a header, as in ``FL:in``."""
    match = _WITH_UNIT.fullmatch(name)
    return match[2] if match else None


def find_column(origin: str, name: str, headers: Sequence[str]) -> int:
    matches = positions_called(name, headers)
    if not matches:

        def likeness(header: str) -> float:
            ratio = SequenceMatcher(None, squash(name), squash(header[:40])).ratio()
            return ratio if ratio > 0.5 else 0.0

        shown = sorted(headers, key=likeness, reverse=True)
        raise NoSuchColumn(f"{origin}: there is no column {name!r}; {listing(shown)}", name)
    if len(matches) > 1:
        raise InputError(
            f"{origin}: {len(matches)} columns are called {name!r}; "
            f"say which, as {name + '#1'!r} or {name + '#2'!r}"
        )
    return matches[0]


def listing(headers: Sequence[str]) -> str:
    shown = ", ".join(repr(_FORM_SECTIONS.sub("", name)[:40]) for name in headers[:_MOST_LISTED])
    more = f" and {len(headers) - _MOST_LISTED:,} more" if len(headers) > _MOST_LISTED else ""
    return f"the columns are {shown}{more}"


def named_columns(
    origin: str, headers: Sequence[str], fields: Sequence[str], chosen: Mapping[str, str]
) -> dict[str, int]:
    """The position of each field whose header the user has ``chosen``."""
    if unknown := [field for field in chosen if field not in fields]:
        raise InputError(f"there is no field {unknown[0]!r}; the fields are {', '.join(fields)}")
    positions: dict[str, int] = {}
    for field in filter(chosen.get, fields):
        # One repeated header, given for as many fields as it has uses, serves them in order.
        sharing = [name for name in fields if chosen.get(name) == chosen[field]]
        matches = positions_called(chosen[field], headers)
        if len(matches) == len(sharing):
            positions[field] = matches[sharing.index(field)]
        else:
            positions[field] = find_column(origin, chosen[field], headers)
    if len(set(positions.values())) < len(positions):
        raise InputError(f"{origin}: one column cannot hold two fields")
    return positions


def unit_owner(header: str) -> str | None:
    """What a column of units is for: "age" for "Age units", "" for "Unit", None for any other."""
    match = re.fullmatch(r"(?!unused)(.*?)(?:units?|uom)\d?", squash(in_english(header)))
    return match[1] if match else None


def time_unit(header: str) -> str | None:
    """The unit of time that a header states: in its name, as "days free" does, or after it."""
    key, unit = parse_header(header)
    named = next((name for name in TIME_UNITS if name in key), None)
    return named or (unit if unit in TIME_UNITS else None)


def span_unit(header: str) -> str | None:
    """The unit that the header of an age or a time at liberty states, however briefly.

    >>> [span_unit(header) for header in ("age.mon", "week", "AGEQTR", "D age")]
    ['months', 'weeks', 'quarters', None]
    """
    words = words_of(unicodedata.normalize("NFKC", header))
    after = [word for before, word in pairwise(words) if before in ("age", "in")]
    inner = [word for word in (*words[:1], *after) if len(word) > 1]
    joined = re.fullmatch(
        f"(?:age|dt|tal)(?:in)?(?!.$)({_SPAN})|({_SPAN})(?:{_LIBERTY}|old)", "".join(words)
    )
    spellings = (*words[-1:], *inner, *(joined.groups() if joined else ()))
    return time_unit(header) or next(filter(None, map(SPAN_UNITS.get, spellings)), None)


def states_lower_limit(header: str) -> bool:
    """Whether a header of lengths says that each is the lower limit of its class."""
    stated = re.search(r"lower\W*(?:limit|bound|edge|\)|$)", header.casefold())
    return bool(stated or re.fullmatch(_LOWER_LENGTH, parse_header(header).key))


def date_order(header: str) -> str | None:
    """The order that a header such as "Date (dd/mm/yyyy)" states."""
    stated = re.search(
        r"(?<![a-z])([dmy])\1*[/.-]([dmy])\2*[/.-]([dmy])\3*(?![a-z])", header.lower()
    )
    order = "".join(stated.groups()) if stated else None
    return order if order in ORDERS else None


def label(cell: str) -> str:
    """A word from a list of choices, without case or punctuation; empty for "nothing"."""
    word = "unknown" if cell.strip().casefold() in ("?", "unk", "missing") else squash(cell)
    return "" if is_missing(cell) and word != "unknown" else word
