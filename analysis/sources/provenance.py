"""The account of how a table of data came from a file."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import NamedTuple, Self

from analysis.findings import Finding, warning

# The names of a reader's findings: in general, of a column that shows several species or units,
# and of a survey that is known to choose its aged fish by length.
READING, MIXED_ROWS, BY_LENGTH = "reading", "mixed_rows", "aged-by-length"


class SetAside(NamedTuple):
    """A row that could not be used: its number in the file, why, and the offending cell."""

    row: int | str  # where files were joined, such as "12 of ages.csv"
    reason: str
    detail: str = ""


def in_file_order(entries: Iterable[SetAside]) -> tuple[SetAside, ...]:
    def place(entry: SetAside) -> tuple[str, int, str]:
        number, _, file = str(entry.row).partition(" of ")
        return file, int(number), entry.reason

    return tuple(sorted(entries, key=place))


@dataclass(frozen=True)
class Provenance:
    """Where data came from, which column was taken for which field, and what was left out.

    Attributes:
        unit: Of length, where the file or the user stated it.
        assumptions: Those of the ``notes`` that every fit should repeat.
        findings: What may make a fit wrong. A reader leaves each message as a clause, for the
            dataset or the screening to complete with ``as_sentence``.
    """

    origin: str = "the data"
    columns: tuple[tuple[str, str], ...] = ()
    set_aside: tuple[SetAside, ...] = ()
    notes: tuple[str, ...] = ()
    unit: str | None = None
    assumptions: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def doubts(self) -> tuple[SimpleNamespace, ...]:
        """The ``findings`` as an earlier release gave them, each with its ``text``."""
        return tuple(SimpleNamespace(text=finding.message) for finding in self.findings)

    def _assuming(self, text: str) -> Self:
        return replace(self, notes=(*self.notes, text), assumptions=(*self.assumptions, text))

    def _warning(self, text: str, name: str = READING) -> Self:
        return replace(self, findings=(*self.findings, warning(name, text)))

    def reasons(self) -> dict[str, int]:
        """The number of rows set aside for each reason, commonest first."""
        return dict(Counter(entry.reason for entry in self.set_aside).most_common())

    def describe(self) -> list[str]:
        """The account in sentences."""
        lines = []
        if self.columns:
            taken = ", ".join(f"{field} = {header!r}" for field, header in self.columns)
            lines.append(f"columns taken: {taken}")
        lines += self.notes
        for reason, count in self.reasons().items():
            first = [entry for entry in self.set_aside if entry.reason == reason][:3]
            rows = ", ".join(
                f"{entry.row} ({entry.detail[:42]})" if entry.detail else str(entry.row)
                for entry in first
            )
            noun = "row" if count == 1 else "rows"
            more = ", ..." if count > len(first) else ""
            lines.append(f"set aside {count:,} {noun}, {reason}: {noun} {rows}{more}")
        return lines


def as_sentence(finding: Finding, name: str, subject: str) -> Finding:
    """A reader's finding under another ``name``, as "In the {subject}, ..."."""
    return warning(name, f"In the {subject}, " + finding.message + ".")
