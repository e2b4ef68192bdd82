"""Reading tag-recapture data."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.messages import option, remedy, sentence_of
from analysis.parameters import Floats, Mask
from analysis.reading.cells.numbers import without_codes
from analysis.reading.cells.units import DAYS_PER_YEAR, LENGTH_UNITS
from analysis.reading.columns import dating, headers
from analysis.reading.columns.choice import Need
from analysis.reading.columns.lengths import lengths_and_limits, reject_below_limit
from analysis.reading.columns.mixed_units import (
    check_inches,
    check_sizes,
    refuse_tenfold,
    tenfold_at_age,
    tenfold_cluster,
)
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.reading.several import joined_table, or_several
from analysis.sources.sketching import fabens_sketch, thin
from analysis.sources.tags.release_age import ReleaseAge
from analysis.sources.tags.tags import Tags

LENGTHS = ("release_length", "recapture_length")
DATES = ("release_date", "recapture_date")
DURATIONS = ("years_at_liberty", "days_at_liberty", "time_at_liberty")
FIELDS = (*LENGTHS, *DATES, *DURATIONS, "increment", "measurer", "minimum_length", "unit")

LONGEST_AT_LIBERTY = 100.0  # years
MOST_SHRINKAGE = 5  # a length that falls by a larger factor is in another unit
# 0 and 1 are the codes of the report's own programs.
SCIENTISTS = ("scientist", "scientists", "sci", "s", "0", "staff", "observer", "researcher")
FISHERS = ("fisher", "fishers", "fisherman", "fishermen", "f", "1", "crew", "factory", "angler")


def _joined(read: dict[str, Any], options: Mapping[str, Any]) -> Tags:
    data, provenance = joined_table(read)
    return Tags(data, release_age=options.get("release_age"), provenance=provenance)


@or_several(_joined)
def read_tags(
    source: TableLike,
    *,
    min_days: float = 0,
    release_age: ReleaseAge | None = None,
    **options: Unpack[ReadOptions],
) -> Tags:
    """Read tags from a text file, a workbook or a DataFrame.

    The fields are ``release_length``; ``recapture_length`` or ``increment``; ``release_date`` and
    ``recapture_date``, or ``years_at_liberty``, or ``days_at_liberty``; and optionally
    ``measurer``, ``minimum_length`` and ``unit``. Rows that cannot be used are listed in the
    result's ``set_aside``. Every reader also takes a list of tables, and joins them with a column
    ``file``.

    Args:
        min_days: Set aside fish that were at liberty for less than this.
        release_age: The distribution of age at release; lognormal by default.
        options: Those below, which every reader takes. They settle what the file cannot.

    Keyword Args:
        columns: The header of each field, as in ``{"release_length": "FL1"}``. ``FL#2`` is the
            second ``FL``, ``#3`` is the third column, and ``""`` does without the field.
            ``FL:in`` states a length's unit, and ``Yr+Mo+Dy`` joins the pieces of a date.
        where: The rows to keep: for each header, a value or a list of values. A header may be
            followed by ``!=``, ``<``, ``<=``, ``>`` or ``>=``, as in ``{"Age >=": 2}``.
        date_order: ``dmy``, ``mdy`` or ``ymd``, for dates such as 03/04/05.
        date_origin: The year from which day numbers count: 1900, 1904, 1960 or 1970.
        decimal: The decimal mark, ``"."`` or ``","``.
        unit: The unit of the result's lengths, and of any whose unit the file does not state.
        check_units: False, if lengths and ages that look like other units or codes are right.
        encoding: The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252.
        sheet: A workbook's sheet or an R object, by its name or by its place counted from 0.

    Returns:
        The usable tags, as a source for ``fit``.

    >>> import pandas as pd
    >>> read_tags(pd.DataFrame({"L1": [50, 61, 55], "L2": [72, 60, None], "days": [400, 9, 0]}))
    2 tags from the DataFrame
      columns taken: release_length = 'L1', recapture_length = 'L2', days_at_liberty = 'days'
      set aside 1 row, no recapture length: row 2
    """
    records = Records.read(source, FIELDS, **options)
    timing = choose_columns(records)
    if records.has("recapture_date"):
        never_seen = records.missing("recapture_length") & records.missing("recapture_date")
        records.reject(never_seen, "no recapture")

    fields = lengths_and_limits(records, *LENGTHS)
    for field in LENGTHS:
        records.demand(field, fields[field], above_zero=True)
    reject_below_limit(records, fields, _limited_length(records, fields))
    times = read_times(records, timing)
    for field in timing:
        records.demand(field, times.get(field, times["years_at_liberty"]))
    liberty = fields["years_at_liberty"] = times["years_at_liberty"]
    if "release_date" in times:
        fields["release_date"] = times["release_date"]
    elif unused := dating.unused(records, "release_date"):
        records.notes.append(unused)
    records.reject(liberty < 0, "recaptured before release")
    records.reject(liberty > LONGEST_AT_LIBERTY, "at liberty for over a century")
    records.reject(too_brief(liberty, min_days), f"at liberty for under {min_days:g} days")
    if records.has("measurer"):
        fields |= measurers(records)
    check_inches(records, fields["release_length"], fields["recapture_length"], liberty)
    _check_units(records, fields["release_length"], fields["recapture_length"], liberty)
    data, provenance = records.finish(fields)
    return Tags(data, release_age=release_age, provenance=provenance)


def _limited_length(records: Records, lengths: dict[str, Floats]) -> str:
    """A ``minimum_length`` is on the releases, unless only the recaptures keep to it."""
    limit = lengths.get("minimum_length", 0.0)
    released, recaptured = (np.sum(records.usable & (lengths[field] < limit)) for field in LENGTHS)
    # It takes 5 releases below the limit, 5% of the rows, and 20 for each such recapture.
    if released < max(5, 0.05 * records.usable.sum(), 20 * recaptured):
        return "release_length"
    records.notes.append(
        f"{released:,} fish were released below their minimum length and {recaptured:,} recaptured "
        "below it, so it is taken as a limit on the recaptures"
    )
    return "recapture_length"


def too_brief(years: Floats, days: float) -> Mask:
    return years * DAYS_PER_YEAR < days - 1e-6


class RowPerCapture(InputError):
    """A table that was given as tags has one length in each row, and names the animal."""


def choose_columns(records: Records) -> tuple[str, ...]:
    """Require both lengths and a time at liberty; return the fields that give that time."""
    _pair_repeated_headers(records)
    if records.has(*DATES):  # then there is no need to ask which duration is meant
        records.ignore(*(field for field in DURATIONS if not records.named(field)))
    # Pieces may give only the month, so a duration is better than a recapture date made of them.
    for field in DATES[:1] if any(map(records.has, DURATIONS)) else DATES:
        dating.join_pieces(records, field)
    if records.named("increment") and not records.named("recapture_length"):
        records.ignore("recapture_length")
    needs: list[Need] = ["release_length", ("recapture_length", "increment")]
    if not any(map(records.has, DURATIONS)):
        needs += [(field, *DURATIONS[:2]) for field in DATES]
    names = records.table.headers
    single = headers.any_suits("animal", names) and headers.any_suits("length", names)
    paired = records.has(*LENGTHS) or records.has("release_length", "increment")
    if single and not paired:
        hint = " (for a row per capture, use " + option("captures") + ")"
        raise RowPerCapture(records.choice.complaint(needs, hint))
    records.require(*needs)
    if not records.has("recapture_length"):
        _add_increments(records)
    records.ignore("increment")
    timing = _choose_timing(records)
    records.ignore(*(field for field in (*DATES, *DURATIONS) if field not in timing))
    return timing


def _add_increments(records: Records) -> None:
    """Make the length at recapture, in the unit of that at release."""
    (release, in_cell), (gain, gain_in_cell) = map(
        records.quantities, ("release_length", "increment")
    )
    unit = pd.Series(in_cell).fillna(records.stated_unit("release_length") or "")
    gain_unit = pd.Series(gain_in_cell).fillna(records.stated_unit("increment") or "")
    factor = (gain_unit.map(LENGTH_UNITS) / unit.map(LENGTH_UNITS)).fillna(1.0).to_numpy(float)
    total = release + without_codes(gain) * factor
    cells = [
        f"{length:.10f} {unit or ''}".strip() for length, unit in zip(total, in_cell, strict=True)
    ]
    name = f"{records.header('release_length')} plus {records.header('increment')}"
    written = np.where(
        np.isfinite(total), cells, records.text("increment").where(np.isnan(gain), "")
    )
    records.units["recapture_length"] = records.stated_unit("release_length")
    records.assume(f"{records.header('increment')!r} was taken for the whole growth at liberty")
    records.positions["recapture_length"] = records.table.add(name, written)


def _pair_repeated_headers(records: Records) -> None:
    """A field sheet may head both lengths alike, each after its own date, and the dates too."""
    names = records.table.headers
    if any(records.has(field) or records.named(field) for field in LENGTHS):
        return
    lengths = [j for j, name in enumerate(names) if headers.affinity("length", name)]
    dates = [j for j, name in enumerate(names) if headers.affinity("date", name)]
    if any(records.has(field) or records.named(field) for field in DATES):
        dates = [records.positions[field] for field in DATES if records.has(field)]
    if len(lengths) == len(dates) == 2 and dates[0] < lengths[0] < dates[1] < lengths[1]:
        records.positions |= dict(zip((*LENGTHS, *DATES), (*lengths, *dates), strict=True))


def _choose_timing(records: Records) -> tuple[str, ...]:
    """The user's choice, or else the two dates, or else a column of durations."""
    durations = [field for field in DURATIONS if records.has(field)]
    named = [field for field in durations if records.named(field)]
    if records.has(*DATES) and not named:
        return DATES
    duration = (named or durations)[0]
    return ("release_date", duration) if records.has("release_date") else (duration,)


def read_times(records: Records, timing: tuple[str, ...]) -> dict[str, Floats]:
    """``years_at_liberty``, and in decimal years the dates among the ``timing`` fields."""
    moments = {field: records.dates(field) for field in timing if field in DATES}
    times = {field: years for field, (years, _) in moments.items()}
    if timing == DATES:
        (year1, day1), (year2, day2) = moments.values()
        liberty = np.where(np.isnan(day2 - day1), year2 - year1, (day2 - day1) / DAYS_PER_YEAR)
    else:
        liberty = records.years(timing[-1], duration_unit(records, timing[-1]))
    known = liberty[records.usable & np.isfinite(liberty)]
    if len(known) and np.median(known) > LONGEST_AT_LIBERTY / 4:
        raise InputError(
            f"{records.origin}: read as years, {records.header(timing[-1])!r} puts half the fish "
            f"at liberty for {np.median(known):.0f} years or more; if it is in days, give the "
            "time at liberty with " + option("column", {"days_at_liberty": "HEADER"})
        )
    return times | {"years_at_liberty": liberty}


def duration_unit(records: Records, field: str) -> str:
    """The unit of durations that state none: years if they are small, days if they are large."""
    header = records.header(field)
    if field in DURATIONS[:2]:
        return field.partition("_")[0]
    values, _ = records.quantities(field)
    bare = values[(values > 0) & records.time_units(field).isna().to_numpy()]
    if not len(bare):
        return "years"
    share_whole = np.mean(bare == np.round(bare))
    if (field == "time" or (share_whole < 0.5 and np.median(bare) < 3)) and bare.max() < 50:
        unit = "years"
    elif np.median(bare) > 60 and bare.max() > 200:
        unit = "days"
    elif field == "time":
        raise InputError(f"{records.origin}: state the unit in the header, as in '{header} (days)'")
    else:
        raise InputError(
            f"{records.origin}: the unit of {header!r} (median {np.median(bare):g}) is not clear; "
            "give " + sentence_of([remedy(column={name: header}) for name in DURATIONS[:2]], " or ")
        )
    records.notes.append(f"{header!r} states no unit; its values were taken to be {unit}")
    return unit


def measurers(records: Records) -> dict[str, NDArray[Any]]:
    """The field ``measurer``. Unless the user named it, over 70% of its entries must be known."""
    who = records.words_in("measurer")
    scientist, fisher = np.isin(who, SCIENTISTS), np.isin(who, FISHERS)
    blank, header = np.isin(who, ("", "unknown")), records.header("measurer")
    named = records.named("measurer")
    if (scientist | fisher).sum() <= (0 if named else 0.7 * (~blank).sum()):
        if named:
            raise InputError(f"{records.origin}: {header!r} never says scientist or fisher")
        records.notes.append(f"{header!r} does not say scientist or fisher, and was not used")
        records.ignore("measurer")
        return {}
    records.reject(~(scientist | fisher | blank), "measurer not known", "measurer")
    if count := (blank & records.usable).sum():
        records.notes.append(f"{count:,} recaptures name no measurer, and count as a fisher's")
    return {"measurer": np.where(scientist, "scientist", "fisher")}


def _check_units(records: Records, release: Floats, recapture: Floats, liberty: Floats) -> None:
    """Look for lengths in another unit, among the tags' lengths l1 and l2 and their times dt."""
    l1, l2, dt = (column[records.usable] for column in (release, recapture, liberty))
    if not len(l1):
        return
    growth = l2 / l1
    # A small animal can grow sixfold, but not even the soonest recaptured, and none shrinks so.
    all_leapt = np.quantile(growth, 0.05) > 6
    leapt = tenfold_at_age(growth, dt) & (growth > 5)
    unexplained = release.copy()
    if leapt.any() and np.sum(~leapt & (dt > 0)) >= 30:
        # A leap is no error if a Fabens curve through the other fish predicts it:
        # l2 = l1 + (mu_inf - l1) (1 - exp(-k dt)).
        sample = np.flatnonzero(~leapt)[thin(int(np.sum(~leapt)))]
        mu_inf, k = fabens_sketch(l1[sample], l2[sample], dt[sample], np.median(l1))
        residual = abs(l2 - l1 + (mu_inf - l1) * np.expm1(-k * dt))
        expected = leapt & (residual <= min(5 * np.quantile(residual[sample], 0.7), mu_inf / 3))
        unexplained[np.flatnonzero(records.usable)[expected]] = np.nan
        leapt &= ~expected
    # A very large fish is an error if it also grew more than 90% of the rest.
    apart, gain = tenfold_cluster(l1), abs(l2 - l1)
    outgrew = apart & (l1 > np.median(l1)) & (gain > np.quantile(gain[~apart], 0.9))
    refuse_tenfold(
        records, outgrew | leapt | all_leapt | (growth < 1 / MOST_SHRINKAGE), "recapture_length"
    )
    check_sizes(records, unexplained)
