"""Reading animals that were measured many times."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.findings import row_list, warning
from analysis.formatting import listed
from analysis.messages import option
from analysis.parameters import Floats
from analysis.reading import tags
from analysis.reading.cells.numbers import is_missing
from analysis.reading.columns import dating, headers
from analysis.reading.columns.ages import coded_ages, plus_groups, read_ages
from analysis.reading.columns.lengths import read_lengths
from analysis.reading.columns.mixed_units import refuse_tenfold, tenfold_giants
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.reading.selection import FIRST_YEAR
from analysis.reading.several import FILE, datasets, joined_account, or_several, stacked
from analysis.sources.aged import are_whole_years
from analysis.sources.captures.captures import Captures
from analysis.sources.captures.joining import SHRANK, clock_of, from_pairs, tidied
from analysis.sources.provenance import READING, SetAside
from analysis.sources.tags.release_age import ReleaseAge

FIELDS = ("animal", "length", "date", "age", "time", "measurer", "unit")
_NET_RISES = 0.3  # the least share of steps between annuli by which rises outnumber falls
_ANNULUS = re.compile(
    r"(x|a|l|len|length|[fts]l|bcl?|age|lengthatage|an|ann|anu|annulus|)(\d{1,2})"
)


def _joined(read: dict[str, Any], options: Mapping[str, Any]) -> Captures:
    """Dated captures of one name are of one animal, whichever file they are in."""
    tables = {
        name: animals.captures.drop(columns=["elapsed", "fisher"])
        for name, animals in datasets(read).items()
    }
    clocks = {name: clock_of(table) for name, table in tables.items()}
    if len(set(clocks.values())) > 1:
        timed_by = listed([f"{name} by {clock}" for name, clock in clocks.items()])
        raise InputError(f"files of captures must be timed alike to be joined, unlike {timed_by}")
    table = stacked(tables)
    provenance = joined_account(read, table.drop(columns=list(FIELDS), errors="ignore"))
    names = table["animal"].str.casefold().to_numpy()
    in_several = (table.groupby(names)[FILE].transform("nunique") > 1).to_numpy()
    if in_several.any():
        count = len(set(names[in_several]))
        text = f"{count:,} names are in more than one file, and were taken for"
        if "date" in table:
            text += " the same animals"
            table["animal"] = table.groupby(names)["animal"].transform("first").to_numpy()
            histories, provenance = tidied(table[in_several], provenance)
            if _shrinks_between_files(table[in_several]):
                cause = (
                    "some animals shrink from one file to another. If the names start again in "
                    "each file, make them distinct"
                )
                # It goes first, since it is the likely cause of the other findings.
                findings = (warning(READING, cause), *provenance.findings)
                provenance = replace(provenance, findings=findings)
            table = pd.concat([table[~in_several], histories])
        else:
            text += " different animals, as there are no dates to join them by"
            qualified = table["animal"] + " of " + table[FILE]
            table["animal"] = np.where(in_several, qualified, table["animal"])
        provenance = provenance._assuming(text)
    birthday, first_age = options.get("birthday") or None, options.get("release_age")
    return Captures(table, release_age=first_age, birthday=birthday, provenance=provenance)


def _shrinks_between_files(table: pd.DataFrame) -> bool:
    table = table.reset_index(drop=True).sort_values("date")
    before = table.groupby("animal")[["length", FILE]].shift()
    shrank = table["length"] < (1 - SHRANK) * before["length"]
    return bool((shrank & (before[FILE] != table[FILE])).any())


@or_several(_joined)
def read_captures(
    source: TableLike,
    *,
    birthday: float = 0.0,
    exact_ages: bool = False,
    age_unit: str | None = None,
    release_age: ReleaseAge | None = None,
    **options: Unpack[ReadOptions],
) -> Captures:
    """Read a row for each capture: ``animal``, ``length``, and ``date``, ``age`` or ``time``.

    ``time`` is in years from any start, unless its header says otherwise. Ages may be known for
    only some animals. The table may also hold back-calculated lengths, with a column for each
    annulus (``L1``, ``L2``, ...), or be a file of tags in which an identifier repeats.

    Args:
        birthday: The time of year from which whole-year ages are completed by their dates.
        exact_ages: Take the ages just as they are written.
        options: These, ``age_unit`` and ``release_age`` are as for ``read_otoliths`` and
            ``read_tags``.

    Returns:
        The animals and their histories, as a source for ``fit``.

    >>> wide = pd.DataFrame({"fish": ["a", "b"], "L1": [9, 8], "L2": [17, 15], "L3": [23, None]})
    >>> read_captures(wide).captures["age"].tolist()
    [1.0, 2.0, 3.0, 1.0, 2.0]
    """
    chosen = options.get("columns", {})
    named = {"animal": chosen["animal"]} if "animal" in chosen else {}
    others = {field: header for field, header in chosen.items() if field != "animal"}
    # The layout decides which other fields there are, so at first only the animal is matched.
    unmatched = Records.read(source, ["animal"], _header_score, **options | {"columns": named})
    unmatched.options = options
    annuli = _annuli(unmatched)
    has_pairs = _has_pairs(unmatched.table.headers)
    if annuli:
        records = _stacked(unmatched, annuli)
    elif others.keys() - {*FIELDS} or (has_pairs and "length" not in others):
        unmatched.require("animal")
        pairs = tags.read_tags(source, release_age=release_age, **options | {"columns": others})
        return from_pairs(pairs, unmatched.header("animal"))
    else:
        records = Records(unmatched.table, FIELDS, options)
    return _read_rows(records, birthday, exact_ages or bool(annuli), age_unit, release_age)


def _has_pairs(names: Sequence[str]) -> bool:
    """Two lengths beside a single time are two measures of one capture, and not a tag's."""

    def has(field: str) -> bool:
        return headers.any_suits(field, names)

    two_lengths = has("release_length") and (has("recapture_length") or has("increment"))
    two_times = any(map(has, (*tags.DATES, *tags.DURATIONS)))
    return two_lengths and (two_times or not (has("date") or has("age")))


def _header_score(cells: Sequence[str]) -> int:
    fields, titles = (*FIELDS[1:], *tags.FIELDS), headers.with_letters(cells)
    return sum(any(headers.affinity(field, title) for field in fields) for title in titles)


def _annuli(records: Records) -> dict[int, int]:
    """The column of each age, if three or more have one name, and numbers that count from one."""
    stems: dict[str, dict[int, int]] = {}
    if records.named("length"):
        return {}
    for j in records.spare:
        if match := _ANNULUS.fullmatch(headers.parse_header(records.table.headers[j]).key):
            stems.setdefault(match[1], {})[int(match[2])] = j
    runs = [series for series in stems.values() if {1, 2, 3} <= series.keys()]
    if len(runs) > 1:
        first, second = (records.table.headers[series[1]] for series in runs[:2])
        raise InputError(
            f"{records.origin}: both {first!r} and {second!r} start a series of annuli; keep one"
        )
    return runs[0] if runs else {}


def _check_annuli(records: Records, annuli: dict[int, int]) -> None:
    """Refuse columns that hold increments or radii, and not lengths."""
    names = records.table.headers
    lengths = np.array([records.peek(j) for _, j in sorted(annuli.items())])
    steps = np.diff(lengths, axis=0)
    if np.nansum(np.sign(steps)) < _NET_RISES * np.isfinite(steps).sum():
        raise InputError(
            f"{records.origin}: the columns from {names[annuli[1]]!r} on do not rise, so they are "
            "not lengths at each annulus; add up increments first"
        )
    last = pd.DataFrame(lengths).ffill().to_numpy()[-1]
    for j in records.spare:
        at_capture = headers.affinity("length", re.sub("(?i)cap(ture)?", "", names[j]))
        if at_capture and j not in annuli.values():
            ratio = pd.Series(last / records.peek(j)).dropna().median()
            if ratio <= 0.5 or ratio >= 1.5:
                raise InputError(
                    f"{records.origin}: the last annuli are nothing like {names[j]!r}, so they may "
                    "be radii, or in another unit; back-calculate the lengths first"
                )


def _stacked(records: Records, annuli: dict[int, int]) -> Records:
    """A row for each annulus of each animal."""
    _check_annuli(records, annuli)
    table, names = records.table, records.table.headers
    rest = [j for j in records.spare if j not in annuli.values()]
    animal = records.text("animal") if records.has("animal") else table.cells.index.astype(str)
    blocks = []
    for age, j in annuli.items():
        block = table.cells[rest].assign(animal=animal, age=str(age), length=table.column(j))
        measured = ~table.cells[j].map(is_missing).to_numpy(bool)
        blocks.append(block[measured].set_axis(range(len(rest) + 3), axis=1))
    unmeasured = table.cells.index.difference(pd.concat(blocks).index)
    unmeasured = unmeasured.intersection(table.cells.index[records.usable])
    set_aside = [*table.set_aside, *(SetAside(row, "no usable annulus") for row in unmeasured)]
    unit = headers.parse_header(names[annuli[1]]).unit
    added = {
        "animal": "animal",
        "age": "annulus",
        "length": f"length ({unit})" if unit else "length",
    }
    titles = [*(names[j] for j in rest), *added.values()]
    long = replace(
        table, headers=titles, cells=pd.concat(blocks).astype(object), set_aside=set_aside
    )
    columns = {field: f"#{place}" for place, field in enumerate(added, len(rest) + 1)}
    columns |= {"date": "", "time": "", "measurer": ""}
    stack = Records(long, FIELDS, records.options | {"columns": columns})
    stack.stacked = True
    stack.assume(
        f"the {len(annuli)} columns from {names[annuli[1]]!r} on were taken for lengths at the "
        "exact ages 1, 2 and so on; any length at capture was not used"
    )
    return stack


def _read_rows(
    records: Records,
    birthday: float,
    exact: bool,
    age_unit: str | None,
    first_age: ReleaseAge | None,
) -> Captures:
    if not records.has("time"):
        dating.join_pieces(records, "date", year_will_do=not records.has("age"))
    if _has_one_date_for_all_ages(records):
        records.assume(f"{records.header('date')!r} is the same at all ages, and was not used")
        records.ignore("date")
    elif not (records.stacked or records.has("time") or records.has("date")):
        records.notes += filter(None, [dating.unused(records, "date")])
    records.require("animal", "length", ("date", "age", "time"))
    (length,) = read_lengths(records, "length")
    records.reject(records.missing("animal"), "no animal")
    records.demand("length", length, above_zero=True)
    animal = records.text("animal").str.strip().str.removesuffix(".0")
    fields = {
        "animal": animal.groupby(animal.str.casefold().to_numpy()).transform("first").to_numpy()
    }
    fields |= {"length": length} | _times(records, length, birthday, exact, age_unit)
    if records.has("measurer"):
        fields |= tags.measurers(records)
    _check_units(records, length, fields["animal"], fields[clock_of(fields)])
    table, provenance = tidied(*records.finish(fields))
    return Captures(table, release_age=first_age, birthday=birthday or None, provenance=provenance)


def _has_one_date_for_all_ages(records: Records) -> bool:
    """Back-calculated lengths have several ages for an animal, and the one date of its capture."""
    if not records.has("animal", "date", "age") or records.named("date"):
        return False
    animal, date, age = (
        records.evidence.cells(records.positions[field]) for field in ("animal", "date", "age")
    )
    by_animal = pd.DataFrame({"dates": date, "ages": age}).groupby(animal.to_numpy()).nunique()
    dates = by_animal.loc[by_animal["ages"] > 1, "dates"]
    return len(dates) > 1 and bool(np.mean(dates == 1) > 0.5)


def _times(
    records: Records, length: Floats, birthday: float, exact: bool, age_unit: str | None
) -> dict[str, Floats]:
    times = {}
    dated = records.has("date") and not records.missing("date").all() and not records.named("time")
    if dated or not (records.has("time") or records.has("age")):
        records.ignore("time")
        dates = records.dates("date")[0]
        records.demand("date", dates)
        times["date" if np.nanmax(dates, initial=0) > FIRST_YEAR else "time"] = dates
    elif records.has("time"):
        records.ignore("date")
        times["time"] = records.years("time", tags.duration_unit(records, "time"))
        records.demand("time", times["time"])
    if not records.has("age"):
        return times
    older, age = plus_groups(records, "age"), read_ages(records, age_unit)
    coded = coded_ages(records, "age", length)
    if times:  # then a row needs no age
        age = np.where(older | coded | (age < 0), np.nan, age)
        unread = np.isnan(age) & ~records.missing("age") & records.usable
        if unread.any():
            records.notes.append(
                f"an age is not exact, and was not used: {row_list(records.rows[unread].tolist())}"
            )
    else:
        records.reject(older, "a plus group has no one age", "age")
        records.reject(coded, "a code for no age")
        records.demand("age", age)
        records.reject(age < 0, "age is below zero")
    exact |= "age" in records.not_in_years
    timed = "date" in times and "date" not in records.bare_years
    if timed and not exact and are_whole_years(age[np.isfinite(age) & records.usable]):
        age = age + np.round(times["date"] - birthday, 9) % 1
        records.assume(
            f"whole-year ages were completed by the time from the birthday, at {birthday:g} of the "
            "year, to the date; " + option("exact_ages") + " takes them as written"
        )
    return times | {"age": age}


def _check_units(records: Records, length: Floats, animal: NDArray[Any], when: Floats) -> None:
    """No animal shrinks to a fifth, so the less typical of two such lengths is in another unit.

    A giant among all the lengths is one too, even if its animal was caught only once.
    """
    table = pd.DataFrame({"length": length, "animal": animal, "when": when})[records.usable]
    histories = table.sort_values("when", kind="stable").groupby("animal")["length"]
    typical = np.log(table["length"].median()) if len(table) else 0.0
    suspect = pd.Series(tenfold_giants(table["length"].to_numpy()), table.index)
    for lag in (1, -1):
        adjacent = histories.shift(lag).reindex(table.index)
        less_typical = abs(np.log(table["length"]) - typical) > abs(np.log(adjacent) - typical)
        suspect |= ((table["length"] / adjacent) ** lag < 1 / tags.MOST_SHRINKAGE) & less_typical
    refuse_tenfold(records, suspect.to_numpy(), "length")
