"""The rules for tag returns (Appendix 3)."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.parameters import Floats, Mask
from analysis.reading import tags as reading
from analysis.reading.cells.units import KILOGRAMS
from analysis.reading.columns.lengths import lengths_and_limits
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.screening.engine import (
    Rule,
    Screened,
    among,
    apply_rules,
    calendar_column,
    in_cm,
    keeping,
    set_thresholds,
)

NO = ("", "no", "n", "false", "0")
QUALITIES = ("release_length_quality", "recapture_length_quality")
LABELS = (
    "tagger",
    *QUALITIES,
    "weight_type",
    "vessel",
    "date_doubt",
    "injury",
    "farm",
    "re_released",
)


@dataclass(frozen=True)
class TagThresholds:
    """The report's values for southern bluefin tuna. An empty word stands for a blank cell."""

    untrained_taggers: tuple[str, ...] = (
        *(word for word in reading.FISHERS if word != "1"),
        "contract fisherman",
        "crewmember",
        "unknown",
        "",
    )
    accurate: tuple[str, ...] = ("accurate", "measured")
    # Whole weight in kg is a × length^b: Robins (1963) for small fish, and for large ones
    # Warashina and Hisada (1970), whose relation is for dressed weight.
    small_a: float = 3.131e-5
    small_b: float = 2.9058
    large_a: float = 2.178e-6
    large_b: float = 3.4229
    large_from: float = 130.0
    dressed_factor: float = 1.15
    min_ratio: float = 0.64
    max_ratio: float = 1.27
    vessel_share: float = 0.20
    vessel_confidence: float = 0.95
    allowed_date_doubts: tuple[str, ...] = (*NO, "day")
    allowed_injuries: tuple[str, ...] = (*NO, "slight")
    min_days: float = 30.0
    no: tuple[str, ...] = (*NO, "wild")

    def __post_init__(self) -> None:
        if not (0 < self.vessel_confidence < 1 and 0 <= self.vessel_share <= 1):
            raise InputError("vessel_confidence and vessel_share are fractions, from 0 to 1")


def expected_weight(length: ArrayLike, limits: TagThresholds) -> Floats:
    """Whole weight in kg at a fork length in cm, by the two power laws of the ``limits``."""
    length = np.where(np.greater(length, 0), length, np.nan)
    small = limits.small_a * length**limits.small_b
    large = limits.dressed_factor * limits.large_a * length**limits.large_b
    return np.where(length < limits.large_from, small, large)


def weight_ratio(tags: pd.DataFrame, limits: TagThresholds) -> pd.Series:
    """Expected over reported whole weight; NaN where the fish was not weighed."""
    whole = tags["weight"].where(tags["weight"] > 0)
    if "weight_type" in tags:
        dressed = tags["weight_type"].str.startswith("d")
        whole = whole * np.where(dressed, limits.dressed_factor, 1.0)
    return expected_weight(tags["recapture_length"], limits) / whole


def _weight_outlier(tags: pd.DataFrame, limits: TagThresholds) -> pd.Series:
    ratio = weight_ratio(tags, limits)
    return (ratio < limits.min_ratio) | (ratio > limits.max_ratio)


def _unreliable_vessel(tags: pd.DataFrame, limits: TagThresholds) -> pd.Series:
    """Whether the Clopper–Pearson interval of a vessel's share of outliers is above the limit."""
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    judged = weight_ratio(tags, limits).notna() & (tags["vessel"] != "")
    outliers = _weight_outlier(tags, limits)[judged].groupby(tags["vessel"][judged])
    count, total = outliers.sum(), outliers.size()
    lower, _ = proportion_confint(
        count.to_numpy(), total.to_numpy(), 1 - limits.vessel_confidence, method="beta"
    )
    return tags["vessel"].isin(count.index[lower > limits.vessel_share])


def _unreliable_length(tags: pd.DataFrame, limits: TagThresholds) -> Mask:
    reported = [among(tags[field], limits.accurate) for field in QUALITIES if field in tags]
    return ~np.all(reported, axis=0)


RULES = (
    Rule(
        "tagger",
        "fish tagged by a fisher, the crew or someone unknown",
        ("tagger",),
        lambda tags, limits: among(tags["tagger"], limits.untrained_taggers),
    ),
    Rule(
        "missing_length",
        "a length that is missing, unreadable or not above zero",
        reading.LENGTHS,
        lambda tags, _: ~((tags["release_length"] > 0) & (tags["recapture_length"] > 0)),
    ),
    Rule(
        "unreliable_length",
        "a length not reported as accurate",
        (" or ".join(QUALITIES),),
        _unreliable_length,
    ),
    Rule(
        "weight_length",
        "expected weight outside {min_ratio:g} to {max_ratio:g} of the reported weight",
        ("recapture_length", "weight"),
        _weight_outlier,
    ),
    Rule(
        "vessel",
        "vessels whose share of weight outliers is surely above {vessel_share:.0%}",
        ("recapture_length", "weight", "vessel"),
        _unreliable_vessel,
    ),
    keeping(
        "uncertain_date",
        "a recapture whose month or year is in doubt",
        "date_doubt",
        "allowed_date_doubts",
    ),
    keeping("injury", "more than slight injury at tagging", "injury", "allowed_injuries"),
    Rule(
        "short_liberty",
        "at liberty for under {min_days:g} days, or for an unknown time",
        ("years_at_liberty",),
        lambda tags, limits: (
            reading.too_brief(tags["years_at_liberty"], limits.min_days)
            | tags["years_at_liberty"].isna()
        ),
    ),
    keeping("farm", "fish harvested from a farm", "farm", "no"),
    keeping(
        "re_release", "a recapture after which the fish was released again", "re_released", "no"
    ),
)


def _kilograms(records: Records) -> Floats:
    """Each weight, from the unit in its cell or header, or else in kilograms."""
    values, units = records.quantities("weight")
    header = re.sub(r"(?i)(?<=weight)|(?<=wt)", " ", records.header("weight")).lower()
    stated = next((word for word in re.findall(r"[a-z]+", header) if word in KILOGRAMS), "kg")
    return values * pd.Series(units).fillna(stated).map(KILOGRAMS).to_numpy(dtype=float)


def screen_tags(
    source: TableLike,
    *,
    thresholds: Mapping[str, Any] | None = None,
    skip: Collection[str] = (),
    **options: Unpack[ReadOptions],
) -> Screened:
    """Apply the report's rules to raw tag returns. A rule without its columns is not applied.

    Args:
        thresholds: Values to use in place of the report's, such as ``{"min_days": 60}``.
        skip: The names of rules to leave out.
        options: As for ``read_tags``.

    Returns:
        An object whose tables hold the rows ``kept`` and ``dropped``, and the rules' ``ledger``.

    >>> raw = pd.DataFrame({"L1": [50, 61], "L2": [72, 60], "days": [400, 9]})
    >>> screen_tags(raw).dropped["removed_by"].tolist()
    ['short_liberty']
    """
    limits = set_thresholds(TagThresholds(), thresholds)
    records = Records.read(source, (*reading.FIELDS, *LABELS, "weight"), **options)
    timing = reading.choose_columns(records)
    output: dict[str, Any] = lengths_and_limits(records, *reading.LENGTHS)
    values: dict[str, Any] = {field: in_cm(records, output[field]) for field in reading.LENGTHS}
    values["years_at_liberty"] = reading.read_times(records, timing)["years_at_liberty"]
    for field in timing:
        if field in reading.DATES:
            output[field] = calendar_column(*records.dates(field))
        else:
            output["years_at_liberty"] = values["years_at_liberty"]
    values |= {field: records.words_in(field) for field in LABELS if records.has(field)}
    if records.has("weight"):
        values["weight"] = output["weight"] = _kilograms(records)
        if "dressed" in records.header("weight").casefold():
            values["weight_type"] = output["weight_type"] = "dressed"
        unread = np.sum(np.isnan(values["weight"]) & ~records.missing("weight"))
        if unread:
            records.notes.append(f"{unread:,} weights are not numbers, and count as not weighed")
    return apply_rules(records, RULES, limits, values, output, skip)
