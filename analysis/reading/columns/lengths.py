"""Lengths in one unit, whatever units the cells, other columns or the headers state."""

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.parameters import Floats
from analysis.reading.cells import numbers
from analysis.reading.cells.units import LENGTH_UNITS, spelt, unit_called
from analysis.reading.columns import headers
from analysis.reading.records import Records


def read_lengths(records: Records, *fields: str) -> list[Floats]:
    """The lengths of each field. Where some rows have a unit, those without are set aside."""
    by_row = _unit_columns(records, fields)
    stated = [records.stated_unit(field) for field in fields]
    # One header's unit serves another that has none; a tenfold difference is caught later.
    fallback = records.options.get("unit") or next(filter(None, stated), None)
    values, units, in_use = [], [], set()
    for field, in_header in zip(fields, stated, strict=True):
        number, in_cell = records.quantities(field)
        unit = pd.Series(in_cell, dtype=object)
        if field in by_row:
            cells = records.text(by_row[field])
            filled = [cell for cell in cells.unique() if not numbers.is_missing(cell)]
            named = {cell: unit_called(cell) or cell for cell in filled}
            unit = unit.where(unit.notna(), cells.map(named).to_numpy())
        number, unit = (
            numbers.without_codes(number),
            unit.where(unit.notna(), in_header or fallback),
        )
        values.append(number)
        units.append(unit)
        in_use.update(unit[records.usable & np.isfinite(number)].dropna().unique())
    known_units = sorted(in_use & LENGTH_UNITS.keys())
    if not known_units:
        pairs = zip(values, units, strict=True)
        return [np.where(unit.isna(), value, np.nan) for value, unit in pairs]

    target = records.unit = records.options.get("unit") or (
        known_units[0] if len(known_units) == 1 else "cm"
    )
    if known_units != [target]:
        mixed = " and ".join(map(spelt, known_units))
        records.notes.append(f"lengths in {mixed} were converted to {spelt(target)}")
    factors = {name: size / LENGTH_UNITS[target] for name, size in LENGTH_UNITS.items()}
    converted = []
    for field, value, unit in zip(fields, values, units, strict=True):
        factor = unit.map(factors).to_numpy(dtype=float)
        unknown = np.isfinite(value) & np.isnan(factor)
        records.reject(unknown, "unit of length not known", by_row.get(field, field))
        converted.append(value * factor)
    return converted


def lengths_and_limits(records: Records, *fields: str) -> dict[str, Floats]:
    """The lengths of each field, and any ``minimum_length`` with zero for none."""
    names = [*fields, "minimum_length"] if records.has("minimum_length") else fields
    lengths = dict(zip(names, read_lengths(records, *names), strict=True))
    if records.has("minimum_length"):
        lengths["minimum_length"][records.missing("minimum_length")] = 0.0
    return lengths


def reject_below_limit(records: Records, lengths: dict[str, Floats], field: str) -> None:
    if records.has("minimum_length"):
        records.demand("minimum_length", lengths["minimum_length"], blank_allowed=True)
        below = lengths[field] < lengths["minimum_length"]
        records.reject(below, "below its minimum length", field)


def _unit_columns(records: Records, fields: tuple[str, ...]) -> dict[str, str]:
    """For each length that has a column of units, the name under which ``records`` holds it."""
    table = records.table
    if records.named("unit"):
        return dict.fromkeys(fields, "unit") if records.has("unit") else {}
    stems = {}  # of each column of units, the rest of its header
    for j, header in enumerate(table.headers):
        stem = headers.unit_owner(header)
        cells = table.cells[j].unique() if stem is not None else ()
        if any(unit_called(cell) in LENGTH_UNITS for cell in cells):
            stems[j] = stem or ""
    columns = {}
    for j, stem in stems.items():
        if len(stems) == 1 and (not stem or headers.affinity("length", stem)):
            records.positions["unit"] = j
            return dict.fromkeys(fields, "unit")
        named = [field for field in fields if headers.any_suits(field, [stem, stem + "length"])]
        owners = named or [field for field in fields if records.positions[field] == j - 1]
        if len(owners) == 1:
            columns[owners[0]] = f"{owners[0]} unit"
            records.positions[columns[owners[0]]] = j
        elif not stem:
            raise InputError(
                f"{records.origin}: it is not clear which length the units in column {j + 1} "
                "are for; put each column of units just after its length"
            )
    return columns
