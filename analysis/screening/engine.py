"""Applying rules in order, and keeping the ledger."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError
from analysis.parameters import Floats, Mask
from analysis.reading.cells.dates import UNIX_EPOCH
from analysis.reading.cells.units import LENGTH_UNITS
from analysis.reading.columns import mixed_rows
from analysis.reading.columns.headers import label
from analysis.reading.records import Records
from analysis.sources.provenance import READING, Provenance, as_sentence

Limits = TypeVar("Limits")
SECONDS_A_DAY = 86400
NOT_DATA = "not_data"  # the ledger's name for rows that never reached the rules


class Rule(NamedTuple):
    """``removes`` takes the values of every row, and the thresholds, and marks rows to remove."""

    name: str
    description: str  # formatted with the thresholds
    needs: tuple[str, ...]  # columns; "a or b" is satisfied by either
    removes: Callable[[pd.DataFrame, Any], ArrayLike]


@dataclass(frozen=True, repr=False)
class Screened:
    """The outcome of screening. Each table is indexed by the row numbers of the file.

    Attributes:
        rows: Every row, under the standard field names, with the first rule that removed it in
            ``removed_by`` (empty if none did).
        dropped: The rows removed, as they stood in the file, with ``removed_by`` and ``reason``.
        ledger: For each rule, whether it was ``applied``, the rows it ``removed`` from those
            still left, the rows it would have removed ``alone``, and the rows ``remaining``.
    """

    rows: pd.DataFrame
    dropped: pd.DataFrame
    ledger: pd.DataFrame
    provenance: Provenance

    @property
    def kept(self) -> pd.DataFrame:
        """The rows that passed, ready for the reader."""
        kept = self.rows[self.rows["removed_by"] == ""].drop(columns="removed_by")
        kept.attrs["origin"] = f"{self.provenance.origin} (screened)"
        return kept

    def __repr__(self) -> str:
        width = self.ledger["rule"].str.len().max()
        lines = [
            f"{self.provenance.origin}: kept {len(self.kept):,}, dropped {len(self.dropped):,}"
        ]
        if "count" in self.kept:
            lines[0] += f"; the rows kept hold {self.kept['count'].sum():,.0f} fish"
        lines += ["", f"{'Rule':<{width}}  {'Removed':>8}  {'Left':>8}  Removes"]
        for entry in self.ledger.itertuples():
            removed = f"{entry.removed:,}" if entry.applied else "-"
            lines.append(
                f"{entry.rule:<{width}}  {removed:>8}  {entry.remaining:>8,}  {entry.description}"
            )
        return "\n".join(lines)


def set_thresholds(defaults: Limits, changes: Mapping[str, Any] | None) -> Limits:
    """The defaults with some changed. Text, as from a command line, is converted."""
    known = vars(defaults)
    converted: dict[str, Any] = {}
    for name, value in (changes or {}).items():
        if name not in known:
            raise InputError(f"there is no threshold {name!r}; there are {', '.join(known)}")
        if isinstance(known[name], tuple):
            words = value.split(",") if isinstance(value, str) else np.atleast_1d(value)
            converted[name] = tuple(map(str, words))
            continue
        converted[name] = pd.to_numeric(value, errors="coerce")
        if np.isnan(converted[name]):
            raise InputError(f"the threshold {name} is a number, not {value!r}")
    return type(defaults)(**known | converted)


def among(words: pd.Series, allowed: Iterable[str]) -> pd.Series:
    """Whether each word is one of those ``allowed``, whatever its case and spacing."""
    return words.isin([label(word) for word in allowed])


def keeping(name: str, description: str, field: str, words: str) -> Rule:
    """A rule that keeps the rows whose ``field`` is among the threshold called ``words``."""
    return Rule(
        name, description, (field,), lambda rows, limits: ~among(rows[field], vars(limits)[words])
    )


def in_cm(records: Records, lengths: Floats) -> Floats:
    """The thresholds are in centimetres, as lengths of no stated unit are taken to be."""
    return lengths * LENGTH_UNITS[records.unit or "cm"] / LENGTH_UNITS["cm"]


def calendar_column(years: Floats, days: Floats) -> NDArray[Any]:
    """Calendar dates where all were written so, or else decimal years."""
    if (np.isnan(days) & np.isfinite(years)).any():
        return years
    seconds = np.round((np.where(np.isnan(years), np.nan, days) - UNIX_EPOCH) * SECONDS_A_DAY)
    return pd.to_datetime(seconds, unit="s").to_numpy()


def month_of(years: Floats, days: Floats) -> Floats:
    """1 to 12, by the calendar or, for a decimal year, in twelfths."""
    by_calendar = pd.to_datetime(days - UNIX_EPOCH, unit="D").month.to_numpy(dtype=float)
    return np.where(np.isnan(days), np.floor(years % 1 * 12) + 1, by_calendar)


def apply_rules(
    records: Records,
    rules: Sequence[Rule],
    limits: Any,
    values: Mapping[str, Any],
    output: Mapping[str, Any],
    skip: Collection[str],
) -> Screened:
    """Run the ``rules`` over ``values``; ``output`` holds the standard fields to write."""
    names = [rule.name for rule in rules]
    skip = [skip] if isinstance(skip, str) else skip
    if unknown := [name for name in skip if name not in names]:
        raise InputError(f"there is no rule {unknown[0]!r}; the rules are {', '.join(names)}")
    table, chosen = pd.DataFrame(values), records.usable.copy()
    removed_by = np.where(chosen, "", NOT_DATA).astype(object)
    ledger = []
    unusable = int((~chosen).sum()) + len(records.table.set_aside)
    if unusable:
        description = "rows not selected, or that the reader could not use"
        ledger.append((NOT_DATA, True, unusable, unusable, chosen.sum(), description))
    for rule in rules:
        absent = [need for need in rule.needs if not set(need.split(" or ")) & set(table)]
        marked = np.zeros(len(table), dtype=bool)
        if rule.name in skip:
            description = "not applied: skipped"
        elif absent:
            description = f"not applied: no column for {', '.join(absent)}"
        else:
            description = rule.description.format(**vars(limits))
            marked[chosen] = rule.removes(table[chosen], limits)
            records.notes += _verdicts_on_words(rule, table[chosen], marked[chosen])
        new = marked & (removed_by == "")
        removed_by[new] = rule.name
        applied = rule.name not in skip and not absent
        remaining = (removed_by == "").sum()
        ledger.append((rule.name, applied, new.sum(), marked.sum(), remaining, description))
    columns = ["rule", "applied", "removed", "alone", "remaining", "description"]
    account = pd.DataFrame(ledger, columns=columns)

    fields = [field for field in records.positions if not field.endswith("unit")]
    texts = {field: records.text(field).to_numpy() for field in fields}
    unit = {"unit": records.unit} if records.unit else {}
    rows = records.frame({**texts, **output, **unit, "removed_by": removed_by})
    records.findings += mixed_rows.findings(rows[removed_by == ""].drop(columns=fields))
    records.findings = [as_sentence(finding, READING, "rows kept") for finding in records.findings]
    reasons = dict(zip(account["rule"], account["description"], strict=True))
    return Screened(rows, _dropped(records, removed_by, reasons), account, records.provenance())


def _verdicts_on_words(rule: Rule, table: pd.DataFrame, marked: Mask) -> list[str]:
    """Notes of the words that a rule on one column kept and removed, so that users can check."""
    if len(rule.needs) > 1:
        return []
    notes = []
    for field in rule.needs[0].split(" or "):
        if field in table and table[field].dtype.kind == "O":
            kept = set(table[field][~marked].unique())
            removed = set(table[field].unique()) - kept
            notes.append(f"{field}: kept {_some_of(kept)}; removed {_some_of(removed)}")
    return notes


def _some_of(words: set[str]) -> str:
    return ", ".join(word or "(blank)" for word in sorted(words)[:12]) or "nothing"


def _dropped(
    records: Records, removed_by: NDArray[Any], reasons: Mapping[str, str]
) -> pd.DataFrame:
    gone = removed_by != ""
    cells = records.table.cells[gone]
    why = {
        entry.row: f"{entry.reason} {entry.detail}".strip()
        for entry in records.provenance().set_aside
    }
    unread = pd.Index([entry.row for entry in records.table.set_aside], name="row", dtype=int)
    rules = [*removed_by[gone], *[NOT_DATA] * len(unread)]
    cells = pd.concat([cells, pd.DataFrame("", unread, cells.columns, dtype=object)])
    reason = [
        why.get(row, "not selected") if rule == NOT_DATA else reasons[rule]
        for row, rule in zip(cells.index, rules, strict=True)
    ]
    verdicts = pd.DataFrame({"removed_by": rules, "reason": reason}, index=cells.index)
    original = cells.set_axis(records.table.headers, axis=1)
    return pd.concat([verdicts, original], axis=1).sort_index(kind="stable")
