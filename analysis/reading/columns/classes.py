"""Lengths that stand for classes: ranges, lower limits, mid-points and open classes."""

import re

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.messages import option, remedy, sentence_of
from analysis.parameters import Floats, Mask
from analysis.reading.cells.numbers import is_missing, on_grid, usual_step, without_codes
from analysis.reading.columns import datras
from analysis.reading.columns.headers import parse_header, squash, states_lower_limit
from analysis.reading.columns.lengths import lengths_and_limits
from analysis.reading.files.text import check_shape
from analysis.reading.records import Records

LIMITS = ("lower_length", "mid_length")  # names for the length that say where in its class it is
FIELDS = (*LIMITS, "upper_length", "class_width", "longer")
_OF_CLASS = "(?:l|len|length|size|[fts]l|class|bin|limit|lim|bound|edge|of)*"
_ENDS = {
    "lower_length": re.compile(f"{_OF_CLASS}(?:lower|low|lo|from|min|start|inf){_OF_CLASS}"),
    "upper_length": re.compile(f"{_OF_CLASS}(?:upper|high|hi|to|max|end|sup){_OF_CLASS}"),
}
_MOST_SPANNED = 100
_COMMON = 0.1  # the share of the fish whose classes make a width worth keeping
WIDE = 0.5  # a class is wide beyond this share of the standard deviation of length at age


def take_limits(records: Records) -> None:
    """Make the length of a column that the user named as a limit, or of a pair of limits."""
    ends = _pair_of_limits(records)
    for field in filter(records.has, LIMITS):
        records.positions["length"] = records.positions.pop(field)
        records.units["length"] = records.units.get(field)
    if not ends:
        return
    lower, upper = ends
    names, low, high = records.table.headers, records.peek(lower), records.peek(upper)
    cells = records.table.column(upper)
    is_open = cells.map(is_missing).to_numpy(bool) | cells.str.casefold().isin(("inf", "+", "∞"))
    ranges = [
        f"{start:.4f}+" if has_no_end else f"{start:.4f}-{end:.4f}"
        for start, end, has_no_end in zip(low, high, is_open, strict=True)
    ]
    as_written = records.table.column(lower) + " up to " + cells
    written = np.where((low <= high) | (is_open & (low >= 0)), ranges, as_written)
    records.ignore("upper_length", *(f for f, j in records.positions.items() if j in ends))
    records.positions["length"] = records.table.add(f"{names[lower]} to {names[upper]}", written)
    records.units["length"] = records.units.get("length") or parse_header(names[lower]).unit


def _pair_of_limits(records: Records) -> tuple[int, int] | None:
    """The columns of lower and upper limits: as named, or by their headers if none overlap."""
    keys = [parse_header(name).key for name in records.table.headers]
    ends = []
    for field, pattern in _ENDS.items():
        headed = [j for j, key in enumerate(keys) if pattern.fullmatch(key)]
        if records.named(field):
            headed = [records.positions[field]] if records.has(field) else []
        ends += headed if len(headed) == 1 else []
    if len(ends) < 2:
        if records.has("upper_length"):
            lower = option("column", {"lower_length": "HEADER"})
            raise InputError(f"{records.origin}: name the lower limits too, with " + lower)
        return None
    if records.has("upper_length"):
        return ends[0], ends[1]
    if records.has("mid_length") or records.positions.get("length", ends[0]) != ends[0]:
        return None
    pairs = np.column_stack([records.evidence.numbers(j) for j in ends])
    low, high = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0).T
    in_order = len(low) > 1 and (low <= high).all() and (high[:-1] <= low[1:]).all()
    return (ends[0], ends[1]) if in_order else None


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
            width = _widths_above(value, records.usable)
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


def _widths_above(lower: Floats, usable: Mask) -> Floats:
    """The usual step between lower limits, or each one's own if they widen in runs with length."""
    limits = np.unique(lower[usable & np.isfinite(lower)])
    steps = np.diff(limits).round(4)
    if len(steps) > 3 and (np.diff(steps) >= 0).all() and steps[-1] == steps[-3]:
        return steps[np.searchsorted(limits, lower).clip(max=len(steps) - 1)]
    return np.full(len(lower), usual_step(lower[usable])[0])


def regrouped(origin: str, table: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Counts in classes that overlap, on one set of classes; and its width, or 0 if none overlap.

    The new width is the widest that is common. A count that spans several is shared by length.
    """
    closed = (table["class_width"] > 0) & (table.get("longer", 0.0) == 0)
    width = table["class_width"].where(closed, 0.0).to_numpy()
    low = table["length"].to_numpy() - width / 2
    starts, ends = np.unique(np.round([low[closed], (low + width)[closed]], 6), axis=1)
    if (starts[1:] >= ends[:-1]).all():
        return table, 0.0
    fish = table["count"][closed].groupby(width[closed]).sum()
    step = float(fish.index[fish >= min(_COMMON * fish.sum(), fish.max())].max())
    edge = low[width == step][0]
    first = np.floor((low - edge) / step + 1e-6)
    spanned = np.where(closed, np.ceil((low + width - edge) / step - 1e-6) - first, 1)
    if spanned.max() > _MOST_SPANNED:
        raise InputError(
            f"{origin}, row {table.index[spanned.argmax()]}: this class spans over "
            f"{_MOST_SPANNED} of the others; correct its limits, or write it as an open class"
        )
    check_shape(origin, rows=int(spanned.sum()))
    pieces = spanned.astype(int)
    rows = np.repeat(np.arange(len(table)), pieces)
    place = np.arange(len(rows)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    start = edge + (first[rows] + place) * step
    overlap = np.minimum(start + step, (low + width)[rows]) - np.maximum(start, low[rows])
    share = np.divide(overlap, width[rows], out=np.ones(len(rows)), where=width[rows] > 0)
    table = table.iloc[rows].drop(columns="class_width")
    centres = np.where(width[rows] > 0, (start + step / 2).round(6), table["length"])
    return table.assign(length=centres, count=table["count"] * share.round(9)), step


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
    if size <= sd * (WIDE if size > 1 else 1) or not on_grid(np.diff(written[known]), size):
        return {}
    centred = _user_named(records, "mid_length") or re.search("mid|cent(re|er)", squash(header))
    unclear = not centred and on_grid(written[known], size)
    lower = unclear and (tabled or (longer.any() and on_grid(written[longer], size)))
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
