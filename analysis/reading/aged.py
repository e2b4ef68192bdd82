"""Reading lengths at age: otoliths and modes."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError
from analysis.findings import row_list
from analysis.messages import option, remedy, sentence_of
from analysis.parameters import Floats
from analysis.reading import length_frequencies
from analysis.reading.cells.numbers import without_codes
from analysis.reading.columns import classes, dating, datras, wide
from analysis.reading.columns.ages import (
    CannotApply,
    coded_ages,
    plus_groups,
    read_ages,
    take_bare_unit,
)
from analysis.reading.columns.counts import fish_counts
from analysis.reading.columns.headers import FALLBACK, affinity
from analysis.reading.columns.lengths import read_lengths, reject_below_limit
from analysis.reading.columns.mixed_units import refuse_tenfold, tenfold_at_age
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records, words
from analysis.reading.several import datasets, joined_table, or_several, stacked
from analysis.sources.aged import age_from_bands, are_whole_years
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.modes import Modes
from analysis.sources.otoliths.otoliths import Otoliths
from analysis.sources.otoliths.readings import reading_column
from analysis.sources.provenance import Provenance

OTOLITH_FIELDS = (
    *("length", "age", "bands", "capture_date", "minimum_length", "unit"),
    *("count", "sample_size", "older", *classes.FIELDS),
)
MODE_FIELDS = ("age", "mean_length", "se", "date", "left_out", "unit")
_TIMING = ("sampled_at", "exact_ages")


def age_in_months(zones: ArrayLike, month: ArrayLike, birth_month: int = 5) -> NDArray[Any]:
    """Whole months of age from a count of zones, as Fowler and Short age King George whiting.

    The month of birth is month 1 of life, and a zone is counted from each 1 January but the first.

    Args:
        month: Of capture, from 1 to 12.

    Returns:
        ``12 * zones + (13 - birth_month) + month``.

    >>> age_in_months([0, 2], [1, 5]).tolist()
    [9, 37]
    """
    zones, month = np.broadcast_arrays(zones, month)
    months = np.isin(np.append(month, birth_month), np.arange(1, 13))
    if not (months.all() and (zones >= 0).all() and (zones % 1 == 0).all()):
        raise InputError("zones are whole numbers from 0, and months are from 1 to 12")
    return 12 * zones + (13 - birth_month) + month


def _joined(read: dict[str, Any], options: Mapping[str, Any]) -> Otoliths | Modes:
    parts = datasets(read)
    untimed = [name for name, data in parts.items() if data.ages_at_sampling]
    if 0 < len(untimed) < len(parts):
        timed = next(name for name in parts if name not in untimed)
        cures = option("sampled_at") + " or " + remedy(exact_ages=True)
        raise InputError(
            f"the ages in {untimed[0]} are whole years with no time of year, unlike those in "
            f"{timed}, so they may be up to a year apart; give " + cures
        )
    first = next(iter(parts.values()))
    data, provenance = joined_table(read)
    birthday = options.get("birthday") or None
    whole = type(first)(data, provenance=provenance, birthday=birthday, exact_ages=not untimed)
    if isinstance(whole, Otoliths):
        whole.band_date = first.band_date
        unaged = {name: fish.unaged for name, fish in parts.items() if fish.unaged is not None}
        whole.unaged = stacked(unaged) if unaged else None
        if all(fish.measured is not None for fish in parts.values()):
            table = stacked({name: fish.measured.data for name, fish in parts.items()})
            whole.measured = LengthFrequencies(table, provenance=Provenance(provenance.origin))
    return whole


@or_several(_joined)
def read_otoliths(
    source: TableLike,
    *,
    birthday: float = 0.0,
    band_date: float = 0.5,
    sampled_at: float | None = None,
    exact_ages: bool = False,
    age_unit: str | None = None,
    readings: Sequence[str] = (),
    **options: Unpack[ReadOptions],
) -> Otoliths:
    """Read aged fish from a text file, a workbook or a DataFrame.

    The fields are ``length``; ``age``, or ``bands`` and ``capture_date``; and optionally
    ``count``, ``minimum_length`` and ``unit``. The table may also be an age–length key, or an ICES
    DATRAS file. Ages in whole years count birthdays, so the time since the last is added,
    from the ``capture_date`` or from ``sampled_at``. An age of ``8+`` is 8 or older.

    Args:
        birthday: The time of year at which fish are born (0 is 1 January).
        band_date: For ages from bands, the time of year at which a new band is first counted.
        sampled_at: The time of year at which undated fish with whole-year ages were caught.
        exact_ages: Take the ages just as they are written.
        age_unit: ``years``, ``quarters``, ``months``, ``weeks`` or ``days``, if the file does not
            say. The result is always in years.
        readings: The headers of several readings of each fish, for ``with_ageing_error``. Any may
            be blank, and a fish's age is the first that it has.
        options: As for ``read_tags``.

    Returns:
        The usable fish, as a source for ``fit``. Its ``set_aside`` lists the other rows.

    >>> import pandas as pd
    >>> read_otoliths(pd.DataFrame({"Age (months)": [6, 18], "FL": [21, 40]}))["age"].tolist()
    [0.5, 1.5]
    """
    later = {reading_column(reader): header for reader, header in enumerate(readings) if reader}
    if readings:
        options["columns"] = {**options.get("columns", {}), "age": readings[0], **later}
    records = otolith_records(source, (*OTOLITH_FIELDS, *later), **options)
    fields = otolith_fields(records, birthday, band_date, age_unit)
    if later:
        fields |= _readings(records, fields["age"], list(later))
    length, count = fields["length"], fields.get("count")
    records.demand("length", length, above_zero=True)
    coded = coded_ages(records, "age" if records.has("age") else "bands", length)
    age = fields["age"] = np.where(coded, np.nan, fields["age"])
    unaged = records.usable & np.isnan(age) & ~(length < fields.get("minimum_length", 0))
    reject_below_limit(records, fields, "length")
    records.reject(coded, "a code for no age")
    if records.has("age"):
        records.ignore("bands")
        records.reject(records.missing("age") & np.isnan(age), "no age")
        records.demand("age", age, blank_allowed=True)  # a later reading may stand in
        records.reject(age < 0, "age is below zero")
        timed, exact_ages = _timed(records, age, "capture_date", birthday, sampled_at, exact_ages)
        fields |= timed
    else:
        if sampled_at is not None or exact_ages:
            raise _not_for_bands(records, *_TIMING)
        date, _ = records.dates("capture_date")
        records.demand("capture_date", date)
        records.demand("bands", age)
        fields |= {"bands": records.numbers("bands"), "capture_date": date}
        records.reject(age < 0, "age is below zero")
    _check_units(records, "length", length, age)
    lost = 0 if count is None else count[records.rejected & (count > 0)].sum()
    if lost:
        records.notes.append(f"the rows set aside hold {lost:,.0f} fish")
    measured = _first_phase(records) if datras.is_datras(records.table) else None
    data, provenance = records.finish(fields)
    fish = Otoliths(data, provenance=provenance, birthday=birthday or None, exact_ages=exact_ages)
    fish.band_date, fish.measured = band_date, measured
    if unaged.any():
        table = records.frame({"count": np.ones(len(length))} | fields)[unaged]
        fish.unaged = table.drop(columns=["age", "bands", "older"], errors="ignore")
    return fish


def _first_phase(records: Records) -> LengthFrequencies | None:
    """Warn that DATRAS fish are aged by length, and read the catch that they were chosen from."""
    lengths, measured = records.table.section("HL"), None
    where = datras.conditions_on_lengths(records, lengths) if lengths else None
    if lengths and where is None:
        records.assume("the HL records cannot be chosen as these fish were, and were not read")
    elif lengths and where:
        options: ReadOptions = {"where": where, "unit": records.unit, "check_units": False}
        try:
            measured = length_frequencies.from_table(lengths, options)
        except InputError as error:
            records.assume("the HL records were not read: " + error.message)
    if measured is not None:
        reasons = measured.provenance.reasons().items()
        lost = "".join(f"; {rows:,} of their rows were set aside, {why}" for why, rows in reasons)
        records.notes.append(f"the HL records hold a catch of {measured['count'].sum():,.0f}{lost}")
    datras.warn_of_design(records, measured is not None)
    return measured


def _readings(records: Records, first: Floats, later: list[str]) -> dict[str, Floats]:
    """Each reader's column, and the ``age`` that is the first of them to be filled."""
    if "age" in records.not_in_years:
        raise InputError(f"{records.origin}: several readings must be in years")
    columns, age = {reading_column(0): first}, first
    for field in later:
        columns[field] = without_codes(records.numbers(field))
        unreadable = ~records.missing(field) & ~(records.numbers(field) >= 0)
        records.reject(unreadable, f"{records.header(field)!r} is not an age", field)
        age = np.where(np.isnan(age) & records.missing("age"), columns[field], age)
    return columns | {"age": age}


def otolith_records(
    source: TableLike, fields: Sequence[str], **options: Unpack[ReadOptions]
) -> Records:
    """The records with a row for each fish or each count, whatever the layout."""
    # A header alone does not show a count of fish, so unless it is named it is sought later.
    named = options.get("columns", {})
    by_header = [field for field in fields if field != "count" or field in named]
    records = Records.read(source, by_header, wide.key_header_score, "CA", **options)
    records.fields = fields
    classes.take_limits(records)
    records = wide.stacked_if_key(records)
    datras.prepare(records, "capture_date")
    dating.join_pieces(records, "capture_date")
    return records


def otolith_fields(
    records: Records, birthday: float, band_date: float, age_unit: str | None
) -> dict[str, Floats]:
    """``length`` and ``age`` for every row, and whichever optional fields the file has."""
    take_bare_unit(records)
    field = _age_field(records)
    records.require("length", ("age", "bands"), *(["capture_date"] if field == "bands" else []))
    older = plus_groups(records, field) | datras.plus_groups(records, field)
    if field == "age":
        age = read_ages(records, age_unit)
    elif age_unit:
        raise _not_for_bands(records, "age_unit")
    else:
        age = _from_bands(records, birthday, band_date)
    counts = fish_counts(records, age)
    fields = classes.read_classes(records, aged=True) | {"age": age} | counts
    fields |= classes.if_wide(records, fields)
    if (older & records.usable).any():
        fields["older"] = older.astype(float)
    return fields


def _age_field(records: Records) -> str:
    """Ages are from their own column, unless there is none or the user has named the bands."""
    if not records.has("bands"):
        return "age"
    if not records.has("age") or records.named("age"):
        return "age" if records.has("age") else "bands"
    unusual = affinity("age", records.header("age")) == FALLBACK and records.has("capture_date")
    return "bands" if records.named("bands") or unusual else "age"


def _not_for_bands(records: Records, *options: str) -> CannotApply:
    named = sentence_of(map(option, options), " and ")
    start = f"{records.origin}: the ages are from bands and dates, so "
    return CannotApply(start + named + " cannot apply", *options)


def _from_bands(records: Records, birthday: float, band_date: float) -> Floats:
    records.ignore("age")
    records.notes.append(
        f"ages are from bands, with the birthday at {birthday:g} and new bands at "
        f"{band_date:g} of the year"
    )
    bands = records.numbers("bands")
    bands = np.where((bands < 0) | (bands % 1 != 0), np.nan, without_codes(bands))
    return age_from_bands(bands, records.dates("capture_date")[0], birthday, band_date)


@or_several(_joined)
def read_modes(
    source: TableLike,
    *,
    birthday: float = 0.0,
    sampled_at: float | None = None,
    exact_ages: bool = False,
    age_unit: str | None = None,
    **options: Unpack[ReadOptions],
) -> Modes:
    """Read mean lengths of age groups: ``age``, ``mean_length``, ``se`` and optionally ``date``.

    A row with any text under ``left_out`` is set aside. The ``options`` are those of
    ``read_tags``, and the other arguments are as for ``read_otoliths``.

    Returns:
        The usable groups, as a source for ``fit``.
    """
    records = Records.read(source, MODE_FIELDS, **options)
    dating.join_pieces(records, "date")
    records.require("age", "mean_length", "se")
    if records.has("left_out"):
        records.reject(~records.missing("left_out"), "marked as left out", "left_out")
    # The modes command writes each group's class beside an age that is complete, and in years.
    from_command = "age_class" in records.table.headers
    if from_command and "fraction" in records.table.headers and age_unit not in (None, "years"):
        raise CannotApply(
            f"{records.origin}: the modes command wrote these ages in years", "age_unit"
        )
    records.reject(plus_groups(records, "age"), "a plus group has no one age", "age")
    mean, se = read_lengths(records, "mean_length", "se")
    age = read_ages(records, age_unit)
    records.demand("age", age)
    records.demand("mean_length", mean, above_zero=True)
    records.demand("se", se)
    records.reject(age < 0, "age is below zero", "age")
    records.reject(se < 0, "se is below zero", "se")
    _check_units(records, "mean_length", mean, age)
    exact_ages |= from_command and records.has("date") and sampled_at is None
    timed, exact_ages = _timed(records, age, "date", birthday, sampled_at, exact_ages)
    data, provenance = records.finish({"age": age, "mean_length": mean, "se": se} | timed)
    return Modes(data, provenance=provenance, birthday=birthday or None, exact_ages=exact_ages)


def _timed(
    records: Records,
    age: Floats,
    field: str,
    birthday: float,
    sampled_at: float | None,
    exact: bool,
) -> tuple[dict[str, Floats], bool]:
    """The ages, with whole years completed, and any dates; and whether the ages are now exact.

    A whole-year age gains ``(time of capture - birthday) mod 1``. Where that time is unknown, it
    gains the mean of the others' gains.
    """
    if not all(0 <= time < 1 for time in (birthday, sampled_at or 0)):
        raise InputError(
            "the birthday and " + option("sampled_at") + " are fractions of the year, from 0 to 1"
        )
    date = _optional_dates(records, field)
    dated = np.isfinite(date) & records.usable
    exact |= "age" in records.not_in_years
    whole_years = (age % 1 == 0) & (not exact and are_whole_years(age[records.usable]))
    bare_years = field in records.bare_years  # they say nothing of the time of year
    untimed = whole_years & records.usable & (~dated | bare_years)
    if sampled_at is not None:
        if not untimed.any():
            text = option("sampled_at") + " is for whole-year ages with no date, and cannot be "
            text += "joined with " + option("exact_ages") + "; there are no such ages here"
            raise CannotApply(f"{records.origin}: " + text, *_TIMING)
        if bare_years:
            date = date + sampled_at
    time = np.where(untimed, np.nan if sampled_at is None else sampled_at, date)
    elapsed = np.round(time - birthday, 9) % 1
    known = whole_years & records.usable & np.isfinite(elapsed)
    if known.any():
        age = age + whole_years * np.where(known, elapsed, elapsed[known].mean())
        until = [f"the {words(field)}"] if (known & ~untimed).any() else []
        if sampled_at is not None:
            until.append(f"sampling at {sampled_at:g} of the year")
        records.notes.append(
            f"whole-year ages were completed by the time from the birthday, at {birthday:g} of the "
            f"year, to {' or to '.join(until)}; " + option("exact_ages") + " takes them as written"
        )
        exact = True
    return {"age": age} | ({field: date} if dated.any() else {}), exact


def _optional_dates(records: Records, field: str) -> Floats:
    """A date is optional beside an age, so a row without one is no reason to lose the row."""
    if not records.has(field):
        if unused := dating.unused(records, field):
            records.notes.append(unused)
        return np.full(len(records.rows), np.nan)
    date, _ = records.dates(field)
    lacking = records.rows[np.isnan(date) & records.usable]
    if len(lacking):
        records.notes.append(
            f"no usable {words(field)} in {len(lacking):,} of the rows, which are kept as undated: "
            + row_list(lacking.tolist())
        )
    if len(lacking) == records.usable.sum():
        records.ignore(field)
    return date


def _check_units(records: Records, field: str, length: Floats, age: Floats) -> None:
    refuse_tenfold(records, tenfold_at_age(length[records.usable], age[records.usable]), field)
