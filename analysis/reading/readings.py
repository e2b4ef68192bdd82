"""Reading several counts of each fish's age, where there are no lengths."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from analysis.errors import InputError
from analysis.messages import option
from analysis.reading.cells.numbers import without_codes
from analysis.reading.columns.counts import read_counts
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.reading.several import joined_table, or_several
from analysis.sources.otoliths.readings import Readings, reading_column


def _joined(read: dict[str, Any], options: Mapping[str, Any]) -> Readings:
    data, provenance = joined_table(read)
    return Readings(data, options["readings"], provenance=provenance)


@or_several(_joined)
def read_readings(
    source: TableLike, *, readings: Sequence[str], **options: Unpack[ReadOptions]
) -> Readings:
    """Read the ages that two or more readers gave to the same fish.

    A row is a fish, or as many as its ``count``. Any reading may be blank.

    Args:
        readings: The header of each reader's column.
        options: As for ``read_tags``.

    Returns:
        The readings, for ``fit_readings``. Its ``set_aside`` lists the other rows.
    """
    if isinstance(readings, str) or len(set(readings)) < max(len(readings), 2):
        raise InputError(option("readings") + " needs two or more different columns")
    headers = {reading_column(reader): header for reader, header in enumerate(readings)}
    options["columns"] = {**options.get("columns", {}), **headers}
    records = Records.read(source, ("count", *headers), **options)
    fields = {field: without_codes(records.numbers(field)) for field in headers}
    for field, header in headers.items():
        if np.isinf(records.spans(field).high).any():
            raise InputError(
                f"{records.origin}: {header!r} has ages such as 9+; write the number alone, and "
                "give " + option("plus_group")
            )
        unreadable = ~records.missing(field) & ~(records.numbers(field) >= 0)
        records.reject(unreadable, f"{header!r} is not an age", field)
    records.reject(np.isfinite(list(fields.values())).sum(axis=0) == 0, "no reading")
    if records.has("count"):
        fields["count"] = read_counts(records)
    data, provenance = records.finish(fields)
    return Readings(data, readings, provenance=provenance)
