"""Reading length frequencies: a row for each fish or each class, or a column for each sample."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.likelihoods.length_frequencies import LengthFrequencies
from analysis.parameters import Array
from analysis.reading import dates, numbers
from analysis.reading.lengths import read_lengths
from analysis.reading.mixed_units import refuse_tenfold, tenfold_cluster
from analysis.reading.records import ReadOptions, Records
from analysis.reading.table import TableLike

FIELDS = ("date", "length", "count", "scale_factor", "period_type", "unit")
PERIODS_A_MONTH = {"h": 2, "m": 1}  # the report's codes for half-monthly and monthly samples


def read_length_frequencies(source: TableLike, **options: Unpack[ReadOptions]) -> LengthFrequencies:
    """Read length frequencies from a text file, a workbook or a DataFrame.

    The fields are ``length`` and ``date`` (without which the file is one sample); optionally
    ``count`` (without which a row is a fish), ``scale_factor`` and ``unit``. In place of
    ``date`` and ``count``, the counts may stand under headers that are dates. A length is the
    centre of its class, or a range such as ``10-12``. The ``options`` are those of ``read_tags``.

    >>> wide = pd.DataFrame({"length": [10, 11], "2020-01-15": [4, 0], "2020-02-15": [1, 3]})
    >>> read_length_frequencies(wide)["count"].tolist()
    [4.0, 0.0, 1.0, 3.0]
    """
    records = long_records(source, FIELDS, **options)
    (length,) = read_lengths(records, "length")
    records.demand("length", length, above_zero=True)
    fields = {"length": length, "count": np.ones(len(length))}
    if records.has("date"):
        fields["date"] = sample_dates(records)
        records.demand("date", fields["date"])
    else:
        records.notes.append("there is no date, so all rows are one sample")
    if records.has("count"):
        fields["count"] = records.numbers("count")
        records.demand("count", fields["count"])
        records.reject(fields["count"] < 0, "count is below zero", "count")
    else:
        records.notes.append("there is no count, so each row is one fish")
    if records.has("scale_factor"):
        fields["scale_factor"] = records.numbers("scale_factor")
        records.demand("scale_factor", fields["scale_factor"], above_zero=True)
    refuse_tenfold(records, tenfold_cluster(length[records.usable]), "length")
    data, provenance = records.finish(fields)
    return LengthFrequencies(data, provenance=provenance)


def long_records(
    source: TableLike, fields: Sequence[str], **options: Unpack[ReadOptions]
) -> Records:
    """The records with a row for each count, and ranges of length replaced by their centres."""
    records = Records.read(source, fields, _is_cross_table, **options)
    names, named = records.table.headers, options.get("columns", {})
    spare = [j for j in range(len(names)) if j not in records.positions.values()]
    dated = [j for j in spare if _is_date(names[j])]
    sized = [j for j in spare if math.isfinite(_centre(_bare(names[j])))]
    if "count" not in named and dated and not records.has("date"):
        if not records.has("length") and not names[0]:
            records.positions["length"] = 0  # the empty corner of a cross-table
        records.require("length")
        records = _stacked(records, dated, "date", fields)
    elif "count" not in named and len(sized) > 2 and not records.has("length"):
        records = _stacked(records, sized, "length", fields)
    elif "count" not in named and records.has("count"):
        steps = np.diff(records.numbers("count"))
        if len(steps) >= 10 and (steps == 1).all():
            records.notes.append(f"{records.header('count')!r} only numbers the rows")
            records.ignore("count")
    records.require("length")
    lengths = records.text("length")
    centres = {cell: repr(_centre(cell)) for cell in lengths.unique() if _RANGE.fullmatch(cell)}
    records.table.cells[records.positions["length"]] = lengths.map(lambda c: centres.get(c, c))
    return records


_RANGE = re.compile(
    r"(\d+(?:[.,]\d+)?) ?(?:-|–|to) ?(\d+(?:[.,]\d+)?)|[\[(]([\d.]+), ?([\d.]+)[\])]"
)


def _centre(cell: str) -> float:
    ends = filter(None, match.groups()) if (match := _RANGE.fullmatch(cell)) else [cell]
    return float(np.mean([numbers.parse_number(end, ".")[0] for end in ends]))


def _bare(header: str) -> str:
    """A header without the X that R puts before one that starts with a digit."""
    return re.sub(r"^X(?=\d)", "", header)


def _is_date(header: str) -> bool:
    return any(dates.parse_date(_bare(header), order).year > 1000 for order in dates.ORDERS)


def _is_cross_table(cells: Sequence[str]) -> bool:
    """Whether a row has an empty corner, and then only dates."""
    return len(cells) > 1 and not cells[0] and all(map(_is_date, cells[1:]))


def _stacked(records: Records, wide: list[int], field: str, fields: Sequence[str]) -> Records:
    """Stack the ``wide`` columns of counts, whose headers are the values of ``field``."""
    table = records.table
    rest = [j for j in range(len(table.headers)) if j not in wide]
    if odd := [table.headers[j] for j in rest if _bare(table.headers[j])[:1].isdigit()]:
        raise InputError(
            f"{records.origin}: the header {odd[0]!r} is among the {field}s but is not one; "
            "correct it, or remove its column"
        )
    if records.has("count"):  # beside counts by date, this can only be their total
        rest.remove(records.positions.pop("count"))
    blocks = []
    for j in wide:
        block = table.cells[rest].set_axis(range(len(rest)), axis=1)
        block[len(rest)] = _bare(table.headers[j])
        block[len(rest) + 1] = table.cells[j].where(table.cells[j] != "", "0")
        blocks.append(block.astype(object))
    long = replace(
        table,
        headers=[*(table.headers[j] for j in rest), field, "count"],
        cells=pd.concat(blocks),
        notes=[*table.notes, f"{len(wide)} columns hold counts by {field}; a blank counts as zero"],
    )
    chosen = {name: f"#{rest.index(j) + 1}" for name, j in records.positions.items()}
    refused = {
        name: "" for name, header in records.options.get("columns", {}).items() if not header
    }
    return Records(long, fields, records.options | {"columns": chosen | refused})


def sample_dates(records: Records) -> Array:
    """Decimal years. A sample with a ``period_type`` is put in the middle of its period."""
    years, days = records.dates("date")
    if not records.has("period_type"):
        return years
    per_month = pd.Series(records.words_in("period_type")).map(PERIODS_A_MONTH).to_numpy(float)
    known = np.isfinite(days) & np.isfinite(per_month)
    start = pd.DatetimeIndex((days[known] - dates.UNIX_EPOCH).astype(int).astype("datetime64[D]"))
    # Appendix 7 counts every month as a twelfth of the year.
    period = (start.month - 1) * per_month[known] + (per_month[known] == 2) * (start.day >= 16)
    years[known] = start.year + (period + 0.5) / (12 * per_month[known])
    return years
