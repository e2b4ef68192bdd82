"""Which column holds which field, by its header and by its values.

A header proposes a column, and the ``Evidence`` of the values confirms it, doubts it or offers
another. What they cannot settle is asked, for all the fields in one message.
"""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from analysis.errors import InputError
from analysis.formatting import listed
from analysis.messages import option, remedy, sentence_of
from analysis.reading.cells.units import LENGTH_UNITS
from analysis.reading.columns import headers
from analysis.reading.columns.evidence import EARLIEST_YEAR, Evidence
from analysis.reading.columns.headers import FALLBACK, OWN, TRANSLATED, USUAL, affinity

Need: TypeAlias = str | tuple[str, ...]  # a field, or a field and others that would do as well

TRACKS_LENGTH = 0.6  # the least rank correlation that shows an age, when its header does not
_FULLER = 2  # times the support of a column, with which another challenges it
_FEWEST_RECAPTURES = 5  # that show an identifier, when its header does not
_MOST_JUDGED = 80  # columns for one field, those with likely headers first
_CHALLENGED = ("length", "release_length", "recapture_length", "animal")
# These have a column only if the user names one, or if it is found by the layout.
_NEVER_BY_HEADER = ("unit", "lower_length", "upper_length", "mid_length", "sample_size")
# For each word in the name of a field, the words in a header that suggest it.
_SIGNS = {
    "length": rf".*(length|lngt|lgth|size).*|len.*|.*len|({headers.ANY_LENGTH}|l)\d?|long|height"
    "|width",
    "age": r"age.*|(est|final|oto|agreed|read)\w*age|read(ing|er)?\d?|agreed?|final|consensus",
    "bands": r".*(band|ring|annul|zone|increment).*",
    "date": r".*date.*|when",
    "liberty": r".*(time|libert|elapsed|delta|duration|interval).*|dt|free|days|years",
    "release": r"(rel|tag|mark|init|first|start).*|.*1",
    "recapture": r"(rec|ret|final|second|end).*|.*2",
    "animal": r".*(tag|flipper|animal|indiv).*|pit|mark|fish|id|name|band|ring",
    "time": r"time|elapsed|since|days|years",
    "se": r"se|sd|.*err.*",
}
_SETTLED = re.compile("agree|final|consensus|best|resolved")
# Words that make a column of numbers something other than an animal's length or age.
_OTHER = re.compile(
    r".*(weight|mass|depth|temp|diff|error|gonad).*|wt|w|lat.*|lon|longitude|tail|head|net|radius"
    r"|girth|sd|cv|log"
)
_CHANGE = re.compile("change|gain|growth|incr?|increment|delta")
_LABEL = re.compile(r".*(year|month|id|code)|age|day|quarter|sex|no|number|n|station|haul|area|")


class Choice:
    """The ``positions`` of the fields that have a column, and the ``rivals`` for any in dispute.

    Args:
        chosen: The user's header for each field. A field chosen as "" is left without.
    """

    def __init__(
        self, evidence: Evidence, fields: Sequence[str], chosen: Mapping[str, str]
    ) -> None:
        self.evidence, self.names, self.chosen = evidence, evidence.table.headers, chosen
        self.positions = headers.named_columns(evidence.table.origin, self.names, fields, chosen)
        self.rivals: dict[str, list[int]] = {}
        self._in_file = len(self.names)  # any later column was made from others
        for rank in (OWN, USUAL, TRANSLATED, FALLBACK):
            for field in fields:
                if field not in (*chosen, *self.positions, *self.rivals, *_NEVER_BY_HEADER):
                    self._match(field, rank)
        taken = self.positions
        self.positions = {field: taken[field] for field in fields if field in taken}

    @property
    def spare(self) -> list[int]:
        return [j for j in range(len(self.names)) if j not in self.positions.values()]

    def _match(self, field: str, rank: int) -> None:
        """A usual name is enough by itself. Any other needs values that suit the field."""
        matches = [j for j in self.spare if affinity(field, self.names[j]) == rank]
        dated = [j for j in matches if "date" in self.names[j].casefold()]
        if len(dated) == 1:
            matches = dated  # "release date" beside "release time"
        if len(matches) > 1 or rank < USUAL:
            possible = [j for j in matches if self.evidence.share(field, j)]
            matches = possible if possible or rank < USUAL else matches
        if len(matches) > 1:
            self.rivals[field] = matches
        if len(matches) == 1 or (matches and rank >= USUAL):
            self.positions[field] = matches[0]

    def name_of(self, position: int) -> str:
        """What a user can call the column."""
        name = self.names[position]
        if not name:
            return f"#{position + 1}"
        ordinal = self.names[: position + 1].count(name)
        return name if self.names.count(name) == 1 else f"{name}#{ordinal}"

    def require(self, needs: Sequence[Need], aside: str = "") -> None:
        if complaint := self.complaint(needs, aside):
            raise InputError(complaint)

    def complaint(self, needs: Sequence[Need], aside: str = "") -> str:
        """Of every need that has no column and every field in dispute; "" if there are none."""
        either = [(need,) if isinstance(need, str) else need for need in needs]
        unmet = [fields for fields in either if not self.positions.keys() & fields]
        wanted = {field for fields in unmet for field in fields} | self.positions.keys()
        clauses, offers = [], {}
        for field in [field for field in self.rivals if field in wanted]:
            best, second = self._ranked(field, self.rivals[field], self.positions)[:2]
            clauses.append(self._both(field, best, second))
            offers[field] = best
        absent = [fields for fields in unmet if not offers.keys() & fields]
        # The animal comes last, since it is judged by the lengths and the times.
        for fields in sorted(absent, key=lambda fields: fields[0] == "animal"):
            if not offers.keys() & fields:
                hint = self._hint(fields, self.positions | offers)
                for field, best in hint.items():
                    if (equal := self._equal_of(field, best, self.positions | offers)) is not None:
                        clauses.append(self._both(field, best, equal))
                offers |= hint
        for field in _CHALLENGED:
            given = field in self.positions and self.positions[field] < self._in_file
            by_header = given and field not in (*self.chosen, *offers)
            if by_header and (challenge := self._challenge(field, self.positions | offers)):
                clauses.append(challenge[0])
                offers[field] = challenge[1]
        if not (absent or clauses):
            return ""
        cure = remedy(column={field: self.name_of(j) for field, j in offers.items()})
        if absent:
            clauses.insert(0, "no column found for " + _in_words(absent) + aside)
            unnamed = [f[0] for f in absent if len(absent) == 1 or not offers.keys() & f]
            clauses.append(self._advice(absent, unnamed, offers, cure))
        else:
            clauses.append("say which, as in " + cure)
        return f"{self.evidence.table.origin}: " + sentence_of(clauses, "; ")

    def _both(self, field: str, first: int, second: int) -> str:
        return f"both {self.names[first]!r} and {self.names[second]!r} could be {field}"

    def _equal_of(self, field: str, best: int, taken: Mapping[str, int]) -> int | None:
        """Another candidate whose header suits the field as well as that of the ``best``."""
        others = (j for j in self.candidates(field, taken) if j != best)
        score = self._named_like(field, best)
        return next((j for j in others if self._named_like(field, j) == score > 0), None)

    def _advice(
        self, absent: list[tuple[str, ...]], unnamed: list[str], offers: dict[str, int], cure: str
    ) -> str:
        """The columns, likeliest first, and the options that name them."""

        def promise(j: int) -> tuple[bool, bool, bool]:
            fields = [field for need in absent for field in need]
            named = any(self._named_like(field, j) for field in fields)
            return j in offers.values(), named, j in self.positions.values()

        order = sorted(range(len(self.names)), key=promise, reverse=True)
        advice = headers.listing([self.names[j] for j in order])
        if not unnamed:
            return advice + "; perhaps " + cure
        advice += "; name it with " if len(unnamed) == 1 else "; name them with "
        advice += option("column", dict.fromkeys(unnamed, "HEADER"))
        if not offers:
            return advice
        return advice + (", perhaps " if len(absent) == 1 else ", and perhaps add ") + cure

    def _ranked(self, field: str, columns: Sequence[int], taken: Mapping[str, int]) -> list[int]:
        """Best first. Among those that are about as well supported, the header decides."""
        support = {j: self.evidence.support(field, j, taken) for j in columns}
        enough = max(support.values(), default=0) / _FULLER

        def merit(j: int) -> tuple[bool, float, float]:
            return support[j] >= enough, self._named_like(field, j), round(support[j], 1)

        return sorted(columns, key=merit, reverse=True)

    def _hint(self, fields: Sequence[str], taken: Mapping[str, int]) -> dict[str, int]:
        """The likeliest column for one of the fields, unless several have no header to go by."""
        candidates = {field: self.candidates(field, taken) for field in fields}
        firsts = {field: columns[0] for field, columns in candidates.items() if columns}
        if not firsts:
            return {}
        field = max(firsts, key=lambda field: self._named_like(field, firsts[field]))
        alone = len({j for columns in candidates.values() for j in columns}) == 1
        if alone or field == "animal" or self._named_like(field, firsts[field]):
            return {field: firsts[field]}
        return {}

    def candidates(self, field: str, taken: Mapping[str, int]) -> list[int]:
        """The columns not ``taken`` whose values allow the field, best first."""
        spare = [j for j in range(len(self.names)) if j not in taken.values()]
        if len(spare) > _MOST_JUDGED:
            spare = sorted(spare, key=lambda j: -self._named_like(field, j))[:_MOST_JUDGED]
        return self._ranked(field, [j for j in spare if self._could_be(field, j, taken)], taken)

    def _could_be(self, field: str, position: int, taken: Mapping[str, int]) -> bool:
        evidence, words = self.evidence, headers.words_of(self.names[position]) or [""]
        if any(map(_OTHER.fullmatch, words)) or not evidence.share(field, position):
            return False
        if field.endswith("length") and any(map(_CHANGE.fullmatch, words)):
            return False
        if evidence.doubt(field, position, taken) or affinity("sample_size", self.names[position]):
            return False
        if self._named_like(field, position):
            return True
        # With no help from the header, the values must show more than that they are possible.
        values = evidence.numbers(position)
        values = values[np.isfinite(values)]
        if field.endswith("date"):
            return bool(2 * len(values) < evidence.filled(position).sum())
        if field == "animal":
            recaptures = evidence.support(field, position, taken) * len(evidence.cells(position))
            # Tag numbers can pass for day numbers, so numbers are dates only by their header.
            as_dates = not len(values) or self._named_like("date", position)
            labels = not (values % 1).any() and not (as_dates and evidence.share("date", position))
            # Fish of one size class hang together too.
            size = "length" in taken and abs(evidence.correlation(position, taken["length"])) > 0.9
            return recaptures >= _FEWEST_RECAPTURES and labels and not size
        if any(map(_LABEL.fullmatch, words)) or (len(values) > 1 and not np.ptp(values)):
            return False
        if field in ("age", "bands", "time"):
            rises = "length" in taken and evidence.correlation(position, taken["length"])
            return bool(rises > TRACKS_LENGTH and np.median(values) < EARLIEST_YEAR)
        return True

    def _named_like(self, field: str, position: int) -> float:
        """Zero unless the header names the field's quantity; more, the less else it says."""
        header = self.names[position]
        words = [word for word in headers.words_of(header) if not word.isdigit()]
        *event, quantity = (_SIGNS.get(part, part) for part in field.split("_"))
        unit = headers.parse_header(header).unit
        in_its_unit = unit in LENGTH_UNITS and field.endswith("length")
        if field.endswith(("age", "liberty")) and headers.span_unit(header):
            in_its_unit = bool(unit)
        rank = affinity(field, header)
        if not (rank or any(re.fullmatch(quantity, word) for word in words)):
            return 0.1 * in_its_unit
        signs = "|".join([*event, quantity])
        recognised = sum(bool(re.fullmatch(signs, word)) for word in words) + in_its_unit
        of_event = any(re.fullmatch(sign, word) for sign in event for word in words)
        settled = field == "age" and any(map(_SETTLED.match, words))
        return rank + recognised / max(len(words), 1) + of_event + settled

    def _challenge(self, field: str, taken: Mapping[str, int]) -> tuple[str, int] | None:
        """Why a column that its header chose should give way, and to which."""
        evidence, position = self.evidence, taken[field]
        doubt, share = evidence.doubt(field, position, taken), evidence.share(field, position)
        support = evidence.support(field, position, taken)
        for j in self.spare if field == "length" else ():
            plausible = affinity(field, self.names[j]) and evidence.share(field, j)
            if plausible and evidence.is_part_of(position, j):
                why = f"it is much shorter than {self.names[j]!r}"
                return f"by its header {self.names[position]!r} is the {field}, but {why}", j
        if support * _FULLER > 1 or (field == "animal" and support and share * _FULLER > 1):
            return None
        for j in self.candidates(field, taken):
            plausible = field == "animal" or affinity(field, self.names[j])
            if plausible and evidence.support(field, j, taken) > _FULLER * support:
                if not doubt and share * _FULLER > 1:
                    doubt = "it shows no recaptures"
                why = doubt or f"only {share:.0%} of the rows have one"
                return (
                    f"by its header {self.names[position]!r} is the {field}, but {why}, and "
                    f"{self.names[j]!r} suits better",
                    j,
                )
        return None

    def doubts(self) -> list[str]:
        """A clause on each column that is in use, though its values speak against it."""
        clauses = []
        for field in ("animal", "age", "recapture_length"):
            if field in self.positions:
                position = self.positions[field]
                if doubt := self.evidence.doubt(field, position, self.positions):
                    clause = f"{self.names[position]!r} was taken for the {field}, but {doubt}. "
                    better = self._hint([field], self.positions)
                    if better:
                        clause += "Try " + remedy(column={field: self.name_of(better[field])})
                    else:
                        clause += "Check that it is the right column"
                    clauses.append(clause)
        return clauses


def _in_words(needs: Sequence[tuple[str, ...]]) -> str:
    """Alternatives that serve for several needs follow the last of those."""
    names = []
    for (field, *others), following in zip(needs, [*needs[1:], ("",)], strict=True):
        shown = others and others != list(following[1:])
        names.append(f"{field} (or {', or '.join(others)})" if shown else field)
    return listed(names)
