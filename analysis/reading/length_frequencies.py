"""Reading length frequencies: a row for each fish or each class, or a column for each sample."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.formatting import listed
from analysis.messages import option
from analysis.parameters import Floats
from analysis.reading.cells import dates
from analysis.reading.cells.date_labels import as_dates
from analysis.reading.cells.numbers import usual_step
from analysis.reading.columns import classes, datras, wide
from analysis.reading.columns.counts import NAME_COUNT, NO_COUNT, possible_tallies, read_counts
from analysis.reading.columns.mixed_units import check_sizes
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.reading.several import datasets, joined_table, or_several
from analysis.sources.lengths.frequencies import LengthFrequencies

FIELDS = ("date", "length", "count", "scale_factor", "period_type", "unit", *classes.FIELDS)
_WIDTHS_APART = 1.5  # the ratio beyond which two files have classes of different widths
PERIODS_A_MONTH = {"h": 2, "m": 1}  # the report's codes for half-monthly and monthly samples


def _joined(read: dict[str, Any], options: Mapping[str, Any]) -> LengthFrequencies:
    data, provenance = joined_table(read)
    widths = {name: usual_step(part.lengths)[0] for name, part in datasets(read).items()}
    if max(widths.values()) > _WIDTHS_APART * min(filter(None, widths.values()), default=np.inf):
        shown = listed([f"{width:g} in {name}" for name, width in widths.items()])
        provenance = provenance._warning(
            f"the classes are of different widths ({shown}), which gives false peaks; regroup them"
        )
    return LengthFrequencies(data, provenance=provenance)


@or_several(_joined)
def read_length_frequencies(source: TableLike, **options: Unpack[ReadOptions]) -> LengthFrequencies:
    """Read length frequencies from a text file, a workbook or a DataFrame.

    The fields are ``length`` and ``date`` (without which the file is one sample); optionally
    ``count`` (without which a row is a fish), ``scale_factor`` and ``unit``. In place of
    ``date`` and ``count``, the counts may stand under headers that are dates or months. A length
    is the centre of its class, a range such as ``10-12``, or an open class such as ``240+``. The
    ``options`` are those of ``read_tags``.

    Returns:
        The counts by date and length, for ``find_modes`` or ``LengthSamples``.

    >>> wide = pd.DataFrame({"length": [10, 11], "2020-01-15": [4, 0], "2020-02-15": [1, 3]})
    >>> read_length_frequencies(wide)["count"].tolist()
    [4.0, 0.0, 1.0, 3.0]
    """
    records = long_records(source, FIELDS, **options)
    fields = class_centres(records)
    length = fields["length"]
    records.demand("length", length, above_zero=True)
    fields["count"] = np.ones(len(length))
    if records.has("date"):
        fields["date"] = sample_dates(records)
        records.demand("date", fields["date"])
    else:
        records.notes.append("there is no date, so all rows are one sample")
    if records.has("count"):
        fields["count"] = read_counts(records)
    else:
        records.notes.append("there is no count, so each row is one fish")
    if records.has("scale_factor"):
        fields["scale_factor"] = records.numbers("scale_factor")
        records.demand("scale_factor", fields["scale_factor"], above_zero=True)
    check_sizes(records, length)
    data, provenance = records.finish(fields)
    return LengthFrequencies(data, provenance=provenance)


def long_records(
    source: TableLike, fields: Sequence[str], **options: Unpack[ReadOptions]
) -> Records:
    """The records with a row for each count."""
    records = Records.read(source, fields, _is_cross_table, **options)
    classes.take_named_limit(records)
    if not records.named("count"):
        records = _with_counts(records)
    records.require("length")
    datras.prepare(records, "date")
    return records


def class_centres(records: Records) -> dict[str, Floats]:
    """``length``, and ``longer`` if a class is open."""
    fields = classes.read_classes(records, aged=False)
    width = fields.pop("class_width", np.zeros(len(records.rows)))
    if records.has(datras.CODE) and len(np.unique(width[records.usable & (width > 0)])) > 1:
        raise InputError(
            f"{records.origin}: {records.header(datras.CODE)!r} shows classes of several widths; "
            "choose one with " + option("where")
        )
    return fields


def _with_counts(records: Records) -> Records:
    """Stack any counts that stand under dates or lengths, or else check the column of counts."""
    names, spare = records.table.headers, records.spare
    dated = {spare[i]: day for i, day in as_dates([names[j] for j in spare]).items()}
    sized = {j: label for j in spare if (label := wide.as_length(names[j]))}
    # Q1, M2 or a lone n_2019 could head anything, unless the rows are plainly length classes.
    vague = all(re.fullmatch(r"(?i)[qm]\d+", names[j]) for j in dated) or (
        len(dated) == 1 and any(label != wide.bare(names[j]) for j, label in dated.items())
    )
    if dated and vague and records.has("length") and not possible_tallies(records):
        dated = {}
    if dated and not records.has("date"):
        if not records.has("length") and not names[0]:
            records.positions["length"] = 0  # the empty corner of a cross-table
        records.require("length")
        left = [names[j] for j in spare if j not in dated]
        if yearless := as_dates(left):
            raise InputError(
                f"{records.origin}: the header {left[min(yearless)]!r} has no year, though other "
                "samples have one; give each its year"
            )
        return _in_years(wide.stacked(records, dated, "date"))
    if len(sized) > 2 and not records.has("length"):
        if not (records.has("date") or records.named("date")):
            _take_dates(records, [j for j in spare if j not in sized])
        return _in_years(wide.stacked(records, sized, "length"))
    if records.has("count"):
        steps = np.diff(records.numbers("count"))
        if len(steps) >= 10 and (steps == 1).all():
            records.notes.append(f"{records.header('count')!r} only numbers the rows")
            records.ignore("count")
    uncounted = records.has("length") and not records.has("count")
    tallies = possible_tallies(records) if uncounted else []
    if tallies:
        shown = ", ".join(map(repr, tallies[:3])) + (" and others" if len(tallies) > 3 else "")
        raise InputError(
            f"{records.origin}: the rows look like length classes, but it is not clear what "
            f"{shown} may count; head each sample with its date or month, or name one column "
            "with " + NAME_COUNT + ", or if each row is one fish give " + NO_COUNT
        )
    return records


def _take_dates(records: Records, positions: list[int]) -> None:
    """Take the first of these columns that holds only dates or months."""
    for j in positions:
        cells, header = records.table.cells[j], records.table.headers[j].casefold()
        written = list(cells.unique())
        numbered = all(map(str.isdigit, written))
        if numbered and header not in ("month", "quarter"):
            continue
        as_read = as_dates([f"{header} {cell}" if numbered else cell for cell in written])
        if len(as_read) == len(written):
            records.table.cells[j] = cells.map(dict(zip(written, as_read.values(), strict=True)))
            records.positions["date"] = j
            return


def _in_years(records: Records) -> Records:
    """Months with no year take it from a column of years, or else are in the year 0."""
    if not records.has("date"):
        return records
    time = records.peek(records.positions["date"])
    if not (time < 100).all():  # they have years already
        return records
    years = [j for j in records.spare if records.table.headers[j].casefold() == "year"]
    if years:
        full = records.peek(years[0]) + time % 1
        records.table.cells[records.positions["date"]] = [f"{date:.6f}" for date in full]
    else:
        records.assume("the samples have no year, so their dates count from the year 0")
    return records


def _is_cross_table(cells: Sequence[str]) -> bool:
    """Whether a row has an empty corner, and then only dates."""
    return len(cells) > 1 and not cells[0] and len(as_dates(cells[1:])) == len(cells) - 1


def sample_dates(records: Records) -> Floats:
    """Decimal years. A sample with a ``period_type`` is put in the middle of its period."""
    years, days = records.dates("date")
    if not records.has("period_type"):
        return years
    per_month = pd.Series(records.words_in("period_type")).map(PERIODS_A_MONTH).to_numpy(float)
    known = np.isfinite(days) & np.isfinite(per_month)
    start = pd.DatetimeIndex((days[known] - dates.UNIX_EPOCH).astype(int).astype("datetime64[D]"))
    # Appendix 7 counts every month as a twelfth of the year.
    second_half = (per_month[known] == 2) & (start.day >= 16)
    period = (start.month - 1) * per_month[known] + second_half
    years[known] = start.year + (period + 0.5) / (12 * per_month[known])
    return years
