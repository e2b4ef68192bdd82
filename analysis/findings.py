"""All that the program has to say of data or of a fit."""

import re
import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any, Literal, NamedTuple, Self

from analysis.messages import remedies_in, spelt
from analysis.options.spelling import Language, arguments_for, as_flag


class Finding(NamedTuple):
    """One thing found of the data or of a fit.

    Attributes:
        name: By which to look it up in the manual's page of checks.
        level: A ``warning`` means that the answer may be wrong. A ``note`` is merely worth knowing.
        message: What was found, and what to try.
        group: The group that it concerns, if it concerns only one.
    """

    name: str
    level: Literal["warning", "note"]
    message: str
    group: str = ""

    @property
    def remedy(self) -> dict[str, Any]:
        """The change of plan to try first, for ``with_options``; empty if there is none."""
        return next(iter(remedies_in(self.message)), {})

    def spelt(self, language: Language) -> Self:
        return self._replace(message=spelt(self.message, language))

    def to_dict(self) -> dict[str, Any]:
        """As the command's JSON has it, with any remedy as arguments to add."""
        message = str(spelt(self.message, as_flag))
        entry: dict[str, Any] = {"name": self.name, "level": self.level, "message": message}
        for name, value in self.remedy.items():
            entry.setdefault("remedy", []).extend(arguments_for(name, value))
        return entry

    def __str__(self) -> str:
        return f"{self.level.capitalize()}: {self.message!s} [{self.name}]"


class Findings(tuple[Finding, ...]):
    """A sequence of findings, which shows well in a terminal and in a notebook."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.message for finding in self if finding.level == "warning")

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(finding.message for finding in self if finding.level == "note")

    def spelt(self, language: Language) -> "Findings":
        return Findings(finding.spelt(language) for finding in self)

    def __repr__(self) -> str:
        wrapped = (textwrap.fill(str(finding), 88, break_on_hyphens=False) for finding in self)
        return "\n\n".join(wrapped) or "The checks found nothing."

    def _repr_html_(self) -> str:
        return "".join(map(_as_html, self)) or f"<p>{self!r}</p>"


def _as_html(finding: Finding) -> str:
    """Escaped, and with no line break inside a flag."""
    unbroken = r'<span style="white-space: nowrap">\g<0></span>'
    message = re.sub(r"--[a-z][a-z-]*", unbroken, escape(finding.message))
    return (
        f'<p class="{finding.level}"><b>{finding.level.capitalize()}:</b> {message} '
        f"<small>[{escape(finding.name)}]</small></p>"
    )


def warning(name: str, message: str) -> Finding:
    return Finding(name, "warning", message)


def note(name: str, message: str) -> Finding:
    return Finding(name, "note", message)


def row_list(rows: Sequence[object], most: int = 5) -> str:
    """Some rows of a file, for a sentence.

    >>> row_list([7]), row_list([2, 3, 5], most=2)
    ('row 7', 'rows 2, 3 and more')
    """
    noun = "rows" if len(rows) > 1 else "row"
    more = " and more" if len(rows) > most else ""
    return f"{noun} {', '.join(map(str, rows[:most]))}{more}"


def span(values: Sequence[float]) -> str:
    low, high = f"{min(values):.3g}", f"{max(values):.3g}"
    return low if low == high else f"{low} to {high}"


def rounded(value: float, digits: int) -> str:
    """
    >>> rounded(123.4, 2), rounded(0.01234, 2)
    ('120', '0.012')
    """
    return f"{float(f'{value:.{digits}g}'):,g}"
