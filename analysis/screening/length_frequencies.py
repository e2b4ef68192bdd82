"""The rules for length frequencies (Appendices 3 and 7)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from analysis.reading.columns.mixed_units import check_sizes
from analysis.reading.files.table import TableLike
from analysis.reading.length_frequencies import FIELDS, class_centres, long_records
from analysis.reading.records import ReadOptions
from analysis.screening.engine import (
    Rule,
    Screened,
    apply_rules,
    calendar_column,
    in_cm,
    keeping,
    set_thresholds,
)


@dataclass(frozen=True)
class FrequencyThresholds:
    """The report's values for southern bluefin tuna."""

    areas: tuple[str, ...] = ("SA", "South Australia")
    first_year: float = 1964
    last_year: float = 1989
    max_length: float = 130.0


RULES = (
    Rule(
        "incomplete",
        "no usable length or count",
        ("length", "count"),
        lambda rows, _: ~((rows["length"] > 0) & (rows["count"] >= 0)),
    ),
    keeping("area", "catches from other areas", "area", "areas"),
    Rule(
        "years",
        "samples from outside {first_year:g} to {last_year:g}",
        ("date",),
        lambda rows, limits: ~np.floor(rows["date"]).between(limits.first_year, limits.last_year),
    ),
    Rule(
        "large_fish",
        "length classes above {max_length:g} cm",
        ("length",),
        lambda rows, limits: rows["length"] > limits.max_length,
    ),
    Rule(
        "no_scale_factor",
        "samples with no scale factor, and so no effective size",
        ("scale_factor",),
        lambda rows, _: ~(rows["scale_factor"] > 0),
    ),
)


def screen_length_frequencies(
    source: TableLike,
    *,
    thresholds: Mapping[str, Any] | None = None,
    skip: Collection[str] = (),
    **options: Unpack[ReadOptions],
) -> Screened:
    """Apply the report's rules to length frequencies.

    Each row gains an ``effective_count``, its count over its scale factor. Their sum over a
    sample is its effective size. The arguments and the result are as for ``screen_tags``.
    """
    limits = set_thresholds(FrequencyThresholds(), thresholds)
    records = long_records(source, (*FIELDS, "area"), **options)
    output = class_centres(records)
    length = output["length"]
    check_sizes(records, length)
    count = records.numbers("count") if records.has("count") else np.ones(len(length))
    output |= {"count": count, "effective_count": count}
    if records.has("scale_factor"):
        scale = output["scale_factor"] = records.numbers("scale_factor")
        output["effective_count"] = count / np.where(scale > 0, scale, np.nan)
    values: dict[str, Any] = output | {"length": in_cm(records, length)}
    if records.has("date"):
        values["date"], days = records.dates("date")
        output["date"] = calendar_column(values["date"], days)
    if records.has("area"):
        values["area"] = records.words_in("area")
    return apply_rules(records, RULES, limits, values, output, skip)
