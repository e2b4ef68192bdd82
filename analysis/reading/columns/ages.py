"""What a column of ages means: its unit, its codes and its plus groups."""

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.findings import span as range_of
from analysis.formatting import counted
from analysis.messages import option, remedy
from analysis.parameters import Floats, Mask
from analysis.reading.cells.numbers import rank_correlation
from analysis.reading.cells.units import SPAN_UNITS, TIME_UNITS
from analysis.reading.columns.choice import TRACKS_LENGTH
from analysis.reading.columns.headers import in_english, squash, words_of
from analysis.reading.records import Records
from analysis.sources.sketching import thin

OLDEST_MEDIAN = 60.0  # years; beyond it, ages of no stated unit are more likely days
_CODES = (0, 88, 98, 99, 999)  # that are written for "not aged"
_FEWEST_CODED = 3
_SOME, _MANY = 0.1, 0.3  # shares of an age's fish that are of the wrong size; a code gives a half
_INITIALS = {"m": "months", "w": "weeks", "q": "quarters"}  # or male, whole and quality


class CannotApply(InputError):
    """Some ``options`` for ages were given for a file that they do not suit."""

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


def take_bare_unit(records: Records) -> None:
    """A lone header such as ``week`` is the age, if nothing else can be and it tracks length."""
    names = records.table.headers
    if records.has("age") or records.has("bands") or records.named("age"):
        return
    if not records.has("length"):
        return
    spare = {j: squash(in_english(names[j])) for j in records.spare}
    candidates = [j for j, word in spare.items() if len(word) > 1 and word in SPAN_UNITS]
    if len(candidates) != 1 or any("age" in word for word in spare.values()):
        return
    (position,) = candidates
    evidence = records.evidence
    time = evidence.numbers(position)
    calendar_years = SPAN_UNITS[spare[position]] == "years" and (time > OLDEST_MEDIAN).any()
    rises = evidence.correlation(position, records.positions["length"]) > TRACKS_LENGTH
    if rises and not calendar_years:
        records.positions["age"] = position
        records.assume(f"{names[position]!r} was taken for the age, and not for a time of year")


def read_ages(records: Records, unit: str | None) -> Floats:
    """In years. The user's ``unit`` is that of the ages for which the file states none."""
    if unit not in (None, *TIME_UNITS):
        raise InputError(f"age_unit must be one of {', '.join(map(repr, TIME_UNITS))}")
    header = records.header("age")
    stated = records.time_units("age")[records.usable & np.isfinite(records.quantities("age")[0])]
    unstated = stated.isna().any()
    others = set(stated) - {unit}
    if unit and others and not unstated:
        raise CannotApply(
            f"{records.origin}: the file says that {header!r} is in {min(others)}, which "
            "contradicts " + option("age_unit", unit),
            "age_unit",
        )
    ages = records.years("age", unit or "years")
    if unit or not unstated:
        return ages
    cure = f"state its unit in the header, as in '{header} (days)', or give " + option("age_unit")
    median = pd.Series(ages)[stated.index[stated.isna()]].dropna().median()
    if median > OLDEST_MEDIAN:
        raise InputError(
            f"{records.origin}: read as years, {header!r} has a median of {median:g}; " + cure
        )
    if initial := _INITIALS.get("".join(words_of(header)[1:])):
        records.warn(
            f"{header!r} was read as years, but may be in {initial}. Give "
            + remedy(age_unit=initial)
        )
    return ages


def coded_ages(records: Records, field: str, length: Floats) -> Mask:
    """The rows whose age, such as 0 or 99, holds fish of every size, and so stands for none.

    The youngest fish should be smaller than a middling one, and the oldest larger.
    """
    age, coded = records.quantities(field)[0], np.zeros(len(length), dtype=bool)
    known = records.usable & (length > 0) & (age >= 0)
    others = known & ~np.isin(age, _CODES)
    if not (others.any() and records.options.get("check_units", True)):
        return coded
    middling = np.median(length[others & (age >= min(2, age[others].max()))])
    for code in _CODES:
        rows = known & (age == code)
        if code and code < age[others].max():
            continue
        misfits = np.sum(length[rows] < middling if code else length[rows] > middling)
        if misfits < max(_FEWEST_CODED, _SOME * rows.sum()):
            continue
        sample = np.flatnonzero(others)[thin(int(others.sum()))]
        if rank_correlation(age[sample], length[sample]) < TRACKS_LENGTH / 2:
            continue
        header = records.header(field)
        text = f"age {code} holds fish of every size ({range_of(length[rows].tolist())}), so it "
        if misfits >= _MANY * rows.sum():
            coded |= rows
            text += f"was taken for a code for no age, in {counted(rows.sum(), 'row')}. If those "
            records.warn(text + "are true ages, give " + option("no_unit_check"))
        else:
            text += "may also be a code for no age. Blank those cells, or give "
            records.warn(text + remedy(where={f"{header} !=": code}))
    return coded


def plus_groups(records: Records, field: str) -> Mask:
    """Which rows are of their age or older. From now on, a cell such as 8+ reads as its number."""
    (value, unit), span = records.quantities(field), records.spans(field)
    is_open = np.isinf(span.high)
    if is_open.any():
        # More than 8 whole years is 9 or more.
        low = span.low + ((span.mark == ">") & (np.nanmax(value % 1, initial=0) == 0))
        value = np.where(is_open, low, value)
        records.restate(field, value, np.where(is_open, span.unit, unit))
    plus = (span.mark == "+") & records.usable
    if plus.any():
        ages, marked = value[records.usable & (value >= 0)], np.unique(value[plus])
        young = marked[0] <= ages.min() + 1 and marked[0] < ages.max()
        if young or (len(marked) > 2 and marked[0] <= np.median(ages)):
            records.assume(
                f"young fish have a plus too, so {marked[-1]:g}+ was taken for {marked[-1]:g} "
                f"and part of another year; write >={marked[-1]:g} for that age or older"
            )
            is_open &= span.mark != "+"
        elif marked[0] < ages.max():
            records.warn(
                f"{marked[0]:g}+ was taken for {marked[0]:g} or older, though other fish were aged "
                f"up to {ages.max():g}. If it means only part of another year, remove the plus"
            )
    if (is_open & records.usable).any():
        first = records.text(field).iloc[np.argmax(is_open & records.usable)]
        records.notes.append(f"{first!r} is a plus group, of that age or older")
    return is_open | records.flags("older")
