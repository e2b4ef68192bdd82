"""The rules for otolith readings (Appendix 3)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.reading.aged import OTOLITH_FIELDS, otolith_fields, otolith_records
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions
from analysis.screening.engine import (
    Rule,
    Screened,
    among,
    apply_rules,
    calendar_column,
    month_of,
    set_thresholds,
)

LABELS = ("area", "coast")


@dataclass(frozen=True)
class OtolithThresholds:
    """The report's values for southern bluefin tuna."""

    birthday: float = 0.0
    band_date: float = 0.5
    first_band_month: float = 5
    last_band_month: float = 9
    spawning_grounds: tuple[str, ...] = ("Indonesia",)
    youngest_spawner: float = 8
    oldest_spawner: float = 14
    nursery_coasts: tuple[str, ...] = ("west", "w", "west coast")


def _in_band_months(fish: pd.DataFrame, limits: OtolithThresholds) -> pd.Series:
    # Counted round the year, since the season may span New Year.
    first = limits.first_band_month
    return ~((fish["capture_date"] - first) % 12 > (limits.last_band_month - first) % 12)


def _young_spawner(fish: pd.DataFrame, limits: OtolithThresholds) -> pd.Series:
    young = np.floor(fish["age"]).between(limits.youngest_spawner, limits.oldest_spawner)
    return young & among(fish["area"], limits.spawning_grounds)


RULES = (
    Rule(
        "incomplete",
        "no usable length or age",
        ("length", "age"),
        lambda fish, _: ~(fish["length"] > 0) | fish["age"].isna(),
    ),
    Rule(
        "band_months",
        "caught in months {first_band_month:g} to {last_band_month:g}, when bands form, or undated",
        ("capture_date",),
        _in_band_months,
    ),
    Rule(
        "spawning_ground",
        "aged {youngest_spawner:g} to {oldest_spawner:g} on the spawning ground",
        ("age", "area"),
        _young_spawner,
    ),
    Rule(
        "west_coast",
        "one band, from the west coast",
        ("bands", "coast"),
        lambda fish, limits: (fish["bands"] == 1) & among(fish["coast"], limits.nursery_coasts),
    ),
    Rule("no_bands", "no bands", ("bands",), lambda fish, _: fish["bands"] == 0),
)


def screen_otoliths(
    source: TableLike,
    *,
    thresholds: Mapping[str, Any] | None = None,
    skip: Collection[str] = (),
    age_unit: str | None = None,
    **options: Unpack[ReadOptions],
) -> Screened:
    """Apply the report's rules to otolith readings, and give each fish a decimal ``age``.

    The arguments and the result are as for ``screen_tags``, and ``age_unit`` is as for
    ``read_otoliths``.
    """
    limits = set_thresholds(OtolithThresholds(), thresholds)
    records = otolith_records(source, (*OTOLITH_FIELDS, *LABELS), **options)
    output = otolith_fields(records, limits.birthday, limits.band_date, age_unit)
    if records.has("bands"):
        output["bands"] = records.numbers("bands")
    values = output | {field: records.words_in(field) for field in LABELS if records.has(field)}
    if records.has("capture_date"):
        moments = records.dates("capture_date")
        output["capture_date"] = calendar_column(*moments)
        values["capture_date"] = month_of(*moments)
    return apply_rules(records, RULES, limits, values, output, skip)
