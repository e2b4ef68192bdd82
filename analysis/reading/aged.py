"""Reading lengths at age: otoliths and modes."""

from typing import Unpack

import numpy as np

from analysis.errors import InputError
from analysis.likelihoods.aged import Modes, Otoliths, age_from_bands
from analysis.parameters import Array
from analysis.reading.headers import time_unit
from analysis.reading.lengths import read_lengths
from analysis.reading.mixed_units import refuse_tenfold, tenfold_at_age
from analysis.reading.numbers import without_codes
from analysis.reading.records import ReadOptions, Records, words
from analysis.reading.table import TableLike

OTOLITH_FIELDS = ("length", "age", "bands", "capture_date", "minimum_length", "unit")
MODE_FIELDS = ("age", "mean_length", "se", "date", "left_out", "unit")
OLDEST_MEDIAN = 60.0  # years; beyond it, ages of no stated unit are more likely days


def age_in_months(zones: Array, month: Array, birth_month: int = 5) -> Array:
    """Whole months of age from a count of zones, as Fowler and Short age King George whiting.

    The month of birth is month 1 of life, and a zone is counted from each 1 January but the first.

    Args:
        month: Of capture, from 1 to 12.

    >>> age_in_months([0, 2], [1, 5]).tolist()
    [9, 37]
    """
    zones, month = np.broadcast_arrays(zones, month)
    months = np.isin(np.append(month, birth_month), np.arange(1, 13))
    if not (months.all() and (zones >= 0).all() and (zones % 1 == 0).all()):
        raise InputError("zones are whole numbers from 0, and months are from 1 to 12")
    return 12 * zones + (13 - birth_month) + month


def read_otoliths(
    source: TableLike,
    *,
    birthday: float = 0.0,
    band_date: float = 0.5,
    **options: Unpack[ReadOptions],
) -> Otoliths:
    """Read aged fish from a text file, a workbook or a DataFrame.

    The fields are ``length``; ``age``, or ``bands`` and ``capture_date``; and optionally
    ``minimum_length`` and ``unit``.

    Args:
        birthday: For ages from bands, the time of year at which fish are born (0 is 1 January).
        band_date: For ages from bands, the time of year at which a new band is first counted.
        options: As for ``read_tags``.

    >>> import pandas as pd
    >>> read_otoliths(pd.DataFrame({"Age (months)": [6, 18], "FL": [21, 40]}))["age"].tolist()
    [0.5, 1.5]
    """
    records = Records.read(source, OTOLITH_FIELDS, **options)
    fields = otolith_lengths(records)
    length, age = fields["length"], otolith_ages(records, birthday, band_date)
    records.demand("length", length, above_zero=True)
    if records.has("age"):
        records.ignore("bands")
        records.demand("age", age)
        fields |= {"age": age} | _dates_if_complete(records, "capture_date")
    else:
        date, _ = records.dates("capture_date")
        records.demand("capture_date", date)
        records.demand("bands", age)
        fields |= {"age": age, "bands": records.numbers("bands"), "capture_date": date}
    records.reject(age < 0, "age is below zero")
    if records.has("minimum_length"):
        records.demand("minimum_length", fields["minimum_length"], blank_allowed=True)
        records.reject(length < fields["minimum_length"], "below its minimum length", "length")
    _check_units(records, "length", length, age)
    data, provenance = records.finish(fields)
    fish = Otoliths(data, provenance=provenance)
    fish.band_date = band_date
    return fish


def otolith_lengths(records: Records) -> dict[str, Array]:
    """``length``, and any ``minimum_length`` with zero for none."""
    records.require("length")
    names = [field for field in ("length", "minimum_length") if records.has(field)]
    fields = dict(zip(names, read_lengths(records, *names), strict=True))
    if records.has("minimum_length"):
        fields["minimum_length"][records.missing("minimum_length")] = 0.0
    return fields


def otolith_ages(records: Records, birthday: float, band_date: float) -> Array:
    """Ages from their own column, unless there is none or the user has named the bands."""
    named = records.options.get("columns", {})
    if not records.has("bands") or (
        records.has("age") and ("age" in named or "bands" not in named)
    ):
        records.require("age", alternatives=" (or bands and capture_date)")
        return _ages(records)
    records.require("capture_date")
    records.ignore("age")
    records.notes.append(
        f"ages are from bands, with the birthday at {birthday:g} and new bands at "
        f"{band_date:g} of the year"
    )
    bands = records.numbers("bands")
    bands = np.where((bands < 0) | (bands % 1 != 0), np.nan, without_codes(bands))
    return age_from_bands(bands, records.dates("capture_date")[0], birthday, band_date)


def read_modes(source: TableLike, **options: Unpack[ReadOptions]) -> Modes:
    """Read mean lengths of age groups: ``age``, ``mean_length``, ``se`` and optionally ``date``.

    A row with any text under ``left_out`` is set aside. The ``options`` are those of ``read_tags``.
    """
    records = Records.read(source, MODE_FIELDS, **options)
    records.require("age", "mean_length", "se")
    if records.has("left_out"):
        records.reject(~records.missing("left_out"), "marked as left out", "left_out")
    (mean, se), age = read_lengths(records, "mean_length", "se"), _ages(records)
    records.demand("age", age)
    records.demand("mean_length", mean, above_zero=True)
    records.demand("se", se)
    records.reject(age < 0, "age is below zero", "age")
    records.reject(se < 0, "se is below zero", "se")
    _check_units(records, "mean_length", mean, age)
    fields = {"age": age, "mean_length": mean, "se": se} | _dates_if_complete(records, "date")
    data, provenance = records.finish(fields)
    return Modes(data, provenance=provenance)


def _ages(records: Records) -> Array:
    ages = records.years("age")
    if np.isfinite(ages).any() and (median := np.nanmedian(ages)) > OLDEST_MEDIAN:
        header = records.header("age")
        if not time_unit(header):
            raise InputError(
                f"{records.origin}: read as years, {header!r} has a median of {median:g}; "
                f"state its unit in the header, as in '{header} (days)' or '{header} (years)'"
            )
    return ages


def _dates_if_complete(records: Records, field: str) -> dict[str, Array]:
    """A date is optional beside an age, so a row without one is no reason to lose the row."""
    if not records.has(field):
        return {}
    date, _ = records.dates(field)
    if lacking := records.rows[np.isnan(date) & records.usable].tolist():
        records.notes.append(
            f"{len(lacking):,} rows have no usable {words(field)} (the first is row {lacking[0]}), "
            "so none is used: the fraction of each age stands for the time of year"
        )
        records.ignore(field)
        return {}
    return {field: date}


def _check_units(records: Records, field: str, length: Array, age: Array) -> None:
    refuse_tenfold(records, tenfold_at_age(length[records.usable], age[records.usable]), field)
