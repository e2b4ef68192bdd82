"""Lengths that stand for classes: ranges, lower limits, mid-points and open classes."""

import re

import numpy as np
import pandas as pd

from analysis.messages import remedy, sentence_of
from analysis.parameters import Floats
from analysis.reading.cells.numbers import usual_step, without_codes
from analysis.reading.columns import datras
from analysis.reading.columns.headers import squash, states_lower_limit
from analysis.reading.columns.lengths import lengths_and_limits
from analysis.reading.records import Records

LIMITS = ("lower_length", "mid_length")  # names for the length that say where in its class it is
FIELDS = (*LIMITS, "longer")
WIDE = 0.5  # a class is wide beyond this share of the standard deviation of length at age


def take_named_limit(records: Records) -> None:
    for field in filter(records.has, LIMITS):
        records.positions["length"] = records.positions.pop(field)


def _user_named(records: Records, limit: str) -> bool:
    return bool(records.options.get("columns", {}).get(limit))


def read_classes(records: Records, *, aged: bool) -> dict[str, Floats]:
    """``length``, with any ``minimum_length``, ``class_width`` and ``longer``.

    A closed class stands at its centre, and an open one at its start. ``aged`` fish may each have
    their own width, so that "<10" is a class too.
    """
    (value, unit), span = records.quantities("length"), records.spans("length")
    header, value = records.header("length"), without_codes(value)
    is_open, is_range = np.isinf(span.high), np.isfinite(span.high) & (span.mark != "<")
    if aged and is_range.sum() <= np.isfinite(value).sum():
        is_range[:] = False  # among measurements, a range is a guess
    longer, width = is_open | records.flags("longer"), _stated_widths(records)
    lower = _user_named(records, "lower_length") or states_lower_limit(header)
    if coded := datras.length_classes(records):
        unit, width, plus = coded
        longer, lower = longer | plus, True
    if is_range.any():
        low, high = np.unique([span.low[is_range], span.high[is_range]], axis=1)
        gap = np.min(low[1:] - high[:-1], initial=np.inf)
        gap = gap if 0 < gap <= 1 else 0  # classes written as 10-14, 15-19 are 5 wide
        width = np.where(is_range, span.high - span.low + gap, width)
        value = np.where(is_range, (span.low + span.high) / 2, value)
        records.notes.append("each range of lengths is a class, centred between its ends")
    elif lower and not _user_named(records, "mid_length"):
        if not width.any():
            width = width + usual_step(value[records.usable])[0]
        value = np.where(value >= 0, value + width / 2 * ~longer, value)
        _note_place_in_class(records, "the lower limit", width)
    if aged and (is_range.any() or width.any() or records.has("count")):
        under = span.mark == "<"
        value, width = np.where(under, span.high / 2, value), np.where(under, span.high, width)
    value[is_open] = span.low[is_open]
    records.restate("length", value, np.where(pd.isna(span.unit), unit, span.unit))
    fields = lengths_and_limits(records, "length")
    if width.any():  # the widths are converted as their lengths were
        fields["class_width"] = (fields["length"] / np.where(value != 0, value, 1) * width).round(9)
    if (longer & records.usable).any():
        first = records.text("length").iloc[np.argmax(longer & records.usable)]
        records.assume(f"{first!r} was taken for an open class, of that length or more")
        fields["longer"] = 1.0 * longer
    return fields


def _stated_widths(records: Records) -> Floats:
    if not records.has("class_width"):
        return np.zeros(len(records.rows))
    width = np.where(records.missing("class_width"), 0.0, records.quantities("class_width")[0])
    records.reject(~(width >= 0), "class width is not a usable number", "class_width")
    return np.where(width >= 0, width, 0.0)


def _note_place_in_class(records: Records, place: str, width: Floats) -> None:
    widths = np.unique(width[records.usable & (width > 0)])
    alike = len(widths) == 1 and not records.has(datras.CODE)
    size = f"a class {widths[0]:g} wide" if alike else "its class"
    records.assume(f"each {records.header('length')!r} was taken for {place} of {size}")


def if_wide(records: Records, fields: dict[str, Floats]) -> dict[str, Floats]:
    """Class centres and ``class_width``, where lengths are in wide classes of unstated width.

    Only lengths that are counted, or headed as classes, are considered. Others give nothing.
    """
    header, length = records.header("length"), fields["length"]
    tabled = records.stacked or re.search("class|bin|group|interval", squash(header))
    if not (tabled or "count" in fields or _user_named(records, "mid_length")):
        return {}
    width = fields.get("class_width", np.zeros(len(length)))
    longer = fields.get("longer", np.zeros(len(length))) > 0
    written = records.quantities("length")[0]
    known = records.usable & (length > 0) & ~longer & np.isfinite(fields["age"]) & (width == 0)
    size, share = usual_step(written[known])
    if share < 0.5:
        return {}
    count = fields.get("count", np.ones(len(length)))[known]
    ages = np.unique(fields["age"][known] // 1, return_inverse=True)[1]
    means = np.bincount(ages, count * written[known]) / np.bincount(ages, count)
    sd = np.sqrt(np.average((written[known] - means[ages]) ** 2, weights=count))
    # Whole centimetres are how lengths are measured, and seldom classes.
    if size <= sd * (WIDE if size > 1 else 1) or not _on_grid(np.diff(written[known]), size):
        return {}
    centred = _user_named(records, "mid_length") or re.search("mid|cent(re|er)", squash(header))
    unclear = not centred and _on_grid(written[known], size)
    lower = unclear and (tabled or (longer.any() and _on_grid(written[longer], size)))
    _note_place_in_class(
        records, "the lower limit" if lower else "the mid-point", np.full(len(length), size)
    )
    if unclear:
        otherwise = "mid-points, every length is" if lower else "lower limits, every length is"
        options = sentence_of([remedy(column={limit: header}) for limit in LIMITS], " or ")
        records.warn(
            f"the lengths are in classes {size:g} wide. If they are written as {otherwise} "
            f"{size / 2:g} too {'high' if lower else 'low'}. Say which, with " + options
        )
    size *= np.median(length[known] / written[known])
    centres = np.where(~longer & (width == 0), length + size / 2, length) if lower else length
    return {"length": centres, "class_width": np.where(width == 0, size, width)}


def _on_grid(values: Floats, step: float) -> bool:
    return bool((abs(values / step - np.round(values / step)) < 1e-3).all())
