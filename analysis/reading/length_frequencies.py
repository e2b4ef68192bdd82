"""Reading length frequencies: a row for each fish or each class, or a column for each sample."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.formatting import listed
from analysis.messages import remedy
from analysis.parameters import Floats
from analysis.reading.cells import dates
from analysis.reading.cells.date_labels import as_dates
from analysis.reading.cells.numbers import on_grid, rank_correlation, usual_step
from analysis.reading.columns import classes, dating, datras, shares, wide
from analysis.reading.columns.counts import NAME_COUNT, NO_COUNT, possible_tallies, read_counts
from analysis.reading.columns.headers import parse_header, states_lower_limit
from analysis.reading.columns.mixed_units import check_sizes
from analysis.reading.files.table import Table, TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.reading.several import datasets, joined_table, or_several
from analysis.sources.lengths.frequencies import LengthFrequencies

FIELDS = (
    *("date", "length", "count", "sample_size", "scale_factor", "period_type", "unit"),
    *classes.FIELDS,
)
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
    ``count`` (without which a row is a fish), ``scale_factor`` and ``unit``. The counts may instead
    stand under headers that are dates or lengths, and raw lengths under headers that are dates.
    Shares need a ``sample_size``. A length is the centre of its class, a range such as ``10-12``,
    or an open class such as ``240+``. The file may also be one of ICES DATRAS, or the data of
    Stock Synthesis. The ``options`` are those of ``read_tags``.

    Returns:
        The counts by date and length, for ``find_modes`` or ``LengthSamples``.

    >>> wide = pd.DataFrame({"length": [10, 11], "2020-01-15": [4, 0], "2020-02-15": [1, 3]})
    >>> read_length_frequencies(wide)["count"].tolist()
    [4.0, 0.0, 1.0, 3.0]
    """
    return from_table(source, options)


def from_table(source: TableLike | Table, options: ReadOptions) -> LengthFrequencies:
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
    if unused := dating.unused(records, "date"):
        records.warn("samples of different times may have been pooled: " + unused)
    if records.has("count"):
        fields["count"] = read_counts(records)
    else:
        records.notes.append("there is no count, so each row is one fish")
    if records.has("scale_factor"):
        fields["scale_factor"] = records.numbers("scale_factor")
        records.demand("scale_factor", fields["scale_factor"], above_zero=True)
    check_sizes(records, length)
    data, provenance = records.finish(fields, by_fleet=True)
    if "class_width" in data:
        data, width = classes.regrouped(records.origin, data)
        text = "the classes are of unequal widths, which a direct fit allows for and modes do not"
        if width:
            text = f"classes of several widths overlap, and were regrouped to a width of {width:g}"
        provenance = provenance._assuming(text)
    return LengthFrequencies(data, provenance=provenance)


def long_records(
    source: TableLike | Table, fields: Sequence[str], **options: Unpack[ReadOptions]
) -> Records:
    """The records with a row for each count."""
    records = Records.read(source, fields, _is_row_of_dates, "HL", **options)
    classes.take_limits(records)
    datras.prepare(records, "date")
    if not records.named("count"):
        records = _stacked_if_wide(records)
    if not records.stacked:
        _take_dates(records, [j for j in records.spare if _is_of_months(records, j)])
    records.require("length")
    if not (records.stacked or records.named("count")):
        _check_counts(records)
    shares.to_numbers_of_fish(records)
    return records


def class_centres(records: Records) -> dict[str, Floats]:
    """``length``; ``longer`` if a class is open; and ``class_width`` if the classes are unequal."""
    fields = classes.read_classes(records, aged=False)
    width = fields.get("class_width", np.zeros(len(records.rows)))
    if len(np.unique(width[records.usable & (width > 0)].round(6))) < 2:
        fields.pop("class_width", None)
    return fields


def _stacked_if_wide(records: Records) -> Records:
    """Stack any counts that stand under dates or lengths, and any lengths under dates."""
    names, spare = records.table.headers, records.spare
    dated = {spare[i]: day for i, day in as_dates([names[j] for j in spare]).items()}
    sized = {j: label for j in spare if (label := wide.as_length(_unsexed(names[j], names)))}
    # Q1, M2 or a lone n_2019 could head anything, unless the rows are plainly length classes.
    vague = all(re.fullmatch(r"(?i)[qm]\d+", names[j]) for j in dated) or (
        len(dated) == 1 and any(label != wide.bare(names[j]) for j, label in dated.items())
    )
    if dated and vague and records.has("length") and not possible_tallies(records):
        dated = {}
    if not records.has("length") and len(sized) > max(2, 2 * len(dated)):  # mm may pass for years
        dated = {}
    if dated and not records.has("date"):
        left = [names[j] for j in spare if j not in dated]
        if yearless := as_dates(left):
            raise InputError(
                f"{records.origin}: the header {left[min(yearless)]!r} has no year, though other "
                "samples have one; give each its year"
            )
        if not records.has("length") and not _take_classes(records, dated):
            stack = wide.stacked(records, dated, "date", holding="length")
            stack.assume("each number under a date was taken for the length of one fish")
            return _in_years(stack)
        records.require("length")
        _warn_of_second_table(records, dated)
        return _in_years(wide.stacked(records, dated, "date"))
    if len(sized) > 2 and not records.has("length"):
        _take_dates(records, [j for j in spare if j not in sized])
        if len(set(sized.values())) < len(sized):
            records.assume("columns of one length, as for each sex, were added together")
        stack = wide.stacked(records, sized, "length")
        _note_centres(stack)
        return stack
    return records


def _unsexed(header: str, names: Sequence[str]) -> str:
    """F10 and M10 are one class. So is F10.1, which is how R writes a second F10."""
    stem = header.removesuffix(".1")
    if stem in names and f"{stem}.2" not in names:
        header = stem
    return re.sub(r"(?i)^[fmu][ ._-]?(?=\d)", "", header)


def _note_centres(stack: Records) -> None:
    """Headers that are multiples of their step might as well be lower limits."""
    labels = stack.evidence.numbers(stack.positions["length"])
    settled = states_lower_limit(stack.header("length")) or any(map(stack.named, classes.LIMITS))
    if not settled and np.isfinite(stack.numbers("length")).any():
        step = usual_step(labels)[0]
        if step and on_grid(labels, step):
            stack.assume(
                f"each header was taken for the centre of a class {step:g} wide; if they are lower "
                "limits, give " + remedy(column={"lower_length": "length"})
            )


def _warn_of_second_table(records: Records, dated: Mapping[int, str]) -> None:
    """Classes that start again, with no column to say why, may be another table under the first."""
    length = pd.Series(records.peek(records.positions["length"]), records.rows)[records.usable]
    again = length.duplicated() & length.notna()
    labelled = any(records.evidence.share("label", j) for j in records.spare if j < min(dated))
    if again.any() and not labelled:
        records.warn(
            f"the length classes start again at row {again.idxmax()}, and the numbers from there "
            "on were added to those above. If they are another table, remove it"
        )


def _take_classes(records: Records, dated: Mapping[int, str]) -> bool:
    """Whether the dated columns hold counts. If so, any lone column that rises is their length.

    Counts of classes have zeros, or change smoothly from row to row. Raw lengths do neither.
    """
    names, evidence = records.table.headers, records.evidence
    cells = np.column_stack([evidence.numbers(j) for j in dated])
    smooth = np.median([rank_correlation(column[1:], column[:-1]) for column in cells.T]) > 0.5
    before = [j for j in records.spare if j < min(dated) and evidence.share("length", j)]
    rising = [j for j in before if np.mean(np.diff(evidence.numbers(j)) > 0) > 0.7]
    serial = [j for j in rising if (evidence.numbers(j) == np.arange(1, len(cells) + 1)).all()]
    limits = [j for j in rising if j not in serial]
    numbers_rows = not smooth and all(_numbers_rows(names[j]) for j in serial)
    if not (limits or (cells == 0).any()) and (not serial or numbers_rows):
        return False
    possible = records.choice.candidates("length", records.positions)
    rising = [j for j in limits or serial if j in possible or not names[j]]
    if len(rising) == 1:
        (position,) = rising
        records.positions["length"] = position
        if names[position]:
            records.assume(f"{names[position]!r} was taken for the length, as it rises by classes")
    elif not names[0]:
        records.positions["length"] = 0  # the empty corner of a cross-table
    return True


def _numbers_rows(header: str) -> bool:
    return parse_header(header).key in ("", "x", "id", "no", "n", "number", "row", "fish")


def _check_counts(records: Records) -> None:
    """Drop a count that is none, and refuse a list of classes whose counts were not found."""
    if records.has("count"):
        steps = np.diff(records.numbers("count"))
        if len(steps) >= 10 and (steps == 1).all():
            records.notes.append(f"{records.header('count')!r} only numbers the rows")
            records.ignore("count")
    shares.take_share_column(records)
    tallies = [] if records.has("count") else possible_tallies(records)
    if tallies:
        shown = ", ".join(map(repr, tallies[:3])) + (" and others" if len(tallies) > 3 else "")
        likely = ", perhaps " + remedy(column={"count": tallies[0]}) if len(tallies) == 1 else ""
        raise InputError(
            f"{records.origin}: the rows look like length classes, but it is not clear what "
            f"{shown} may count; head each sample with its date or month, or name one column "
            "with " + NAME_COUNT + likely + ", or if each row is one fish give " + NO_COUNT
        )


def _is_of_months(records: Records, position: int) -> bool:
    return parse_header(records.table.headers[position]).key in ("month", "quarter")


def _take_dates(records: Records, labels: list[int]) -> None:
    """Join the pieces of a date, or else take the first of the ``labels`` that names times."""
    dating.join_pieces(records, "date", year_will_do=True)
    for j in [] if records.has("date") or records.named("date") else labels:
        cells, header = records.table.cells[j], records.table.headers[j]
        written = list(cells.unique())
        numbered = all(map(str.isdigit, written))
        if numbered and not _is_of_months(records, j):
            continue
        unit = parse_header(header).key
        as_read = as_dates([f"{unit} {cell}" if numbered else cell for cell in written])
        if len(as_read) == len(written):
            records.table.cells[j] = cells.map(dict(zip(written, as_read.values(), strict=True)))
            records.positions["date"] = j
            _in_years(records)
            return


def _in_years(records: Records) -> Records:
    """Months with no year take it from a column of years, or else are in the year 0."""
    if not records.has("date"):
        return records
    time = records.peek(records.positions["date"])
    if not (time < 100).all():  # they have years already
        return records
    years = [j for j in records.spare if parse_header(records.table.headers[j]).key == "year"]
    if years:
        full = records.peek(years[0]) + time % 1
        records.table.cells[records.positions["date"]] = [f"{date:.6f}" for date in full]
    else:
        records.assume("the samples have no year, so their dates count from the year 0")
    return records


def _is_row_of_dates(cells: Sequence[str]) -> bool:
    """Whether a row has only dates, after any corner. Bare numbers must rise, as years do."""
    labels = cells[1:] if len(cells) > 1 and not cells[0][:1].isdigit() else cells
    years = [int(label) for label in labels if label.isdecimal()]
    if not cells[0] or (len(labels) > 1 and years == sorted(set(years))):
        return bool(labels) and len(as_dates(labels)) == len(labels)
    return False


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
