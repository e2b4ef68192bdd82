"""A table whose columns have been matched to fields, and the account of its unusable rows."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.parameters import Array
from analysis.provenance import Provenance, SetAside
from analysis.reading import dates, headers, numbers
from analysis.reading.table import Table, TableLike, read_table
from analysis.reading.units import KILOGRAMS, LENGTH_UNITS, TIME_UNITS, unit_called


class ReadOptions(TypedDict, total=False):
    """Options that every reader takes. They settle what a file cannot."""

    columns: Mapping[str, str]  # the header of each field; "" to go without the field
    where: Mapping[str, Any]  # keep the rows with this value, or one of these, under each header
    date_order: str | None  # "dmy", "mdy" or "ymd"
    decimal: str | None  # "." or ","
    unit: str | None  # of the result, and of any length whose unit the file does not state
    check_units: bool  # whether to look for lengths ten times apart
    encoding: str | None
    sheet: str | None


def words(field: str) -> str:
    return field.replace("_", " ")


class Records:
    """Values of fields, parsed on request. Arrays always cover every row of the table."""

    def __init__(self, table: Table, fields: Sequence[str], options: ReadOptions) -> None:
        self.table, self.options, self.origin = table, options, table.origin
        self._fields = fields
        self.positions = headers.match_columns(
            table.origin, table.headers, fields, options.get("columns", {})
        )
        self.notes, self._set_aside = list(table.notes), list(table.set_aside)
        self.rows = table.cells.index.to_numpy()
        self.unit: str | None = None
        self.usable = self._selected(options.get("where", {}))

    @classmethod
    def read(
        cls, source: TableLike, fields: Sequence[str], **options: Unpack[ReadOptions]
    ) -> "Records":
        _check_options(options)
        names = [name for name in options.get("columns", {}).values() if name]

        def recognise(cells: Sequence[str]) -> int:
            named = sum(bool(headers.positions_called(n, cells)) for n in names if n[0] != "#")
            return named + sum(any(headers.affinity(f, c) for c in cells) for f in fields)

        table = read_table(
            source, recognise, encoding=options.get("encoding"), sheet=options.get("sheet")
        )
        return cls(table, fields, options)

    def _selected(self, where: Mapping[str, Any]) -> Array:
        keep = np.ones(len(self.rows), dtype=bool)
        for name, wanted in where.items():
            column = self.table.cells[headers.find_column(self.origin, name, self.table.headers)]
            values = wanted if isinstance(wanted, list | tuple | set | frozenset) else [wanted]
            keys = {_comparable(str(value)) for value in values}
            matches = _each(column, lambda cell, keys=keys: _comparable(cell) in keys, bool)
            condition = f"{name} = {' or '.join(map(str, values))}"
            if not matches.any():
                seen = ", ".join(repr(cell[:20]) for cell in column.unique()[:8])
                raise InputError(f"{self.origin}: no row has {condition}; values include {seen}")
            self.notes.append(
                f"kept {(keep & matches).sum():,} of {keep.sum():,} rows: {condition}"
            )
            keep &= matches
        return keep

    def has(self, *fields: str) -> bool:
        return all(field in self.positions for field in fields)

    def header(self, field: str) -> str:
        return self.table.headers[self.positions[field]]

    def require(self, *fields: str, alternatives: str = "") -> None:
        if absent := [field for field in fields if not self.has(field)]:
            raise InputError(
                f"{self.origin}: no column found for {absent[0]}{alternatives}; "
                f"{headers.listing(self.table.headers)}; name it with --column {absent[0]}=HEADER"
            )

    def ignore(self, *fields: str) -> None:
        for field in fields:
            self.positions.pop(field, None)

    def text(self, field: str) -> pd.Series:
        return self.table.cells[self.positions[field]]

    def words_in(self, field: str) -> Array:
        """The cells without case, spacing or punctuation; empty where missing."""
        return _each(
            self.text(field), lambda c: "" if numbers.is_missing(c) else headers.squash(c), object
        )

    def missing(self, field: str) -> Array:
        return _each(self.text(field), numbers.is_missing, bool)

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks proven anywhere in the file."""
        samples = (self.table.cells[j].unique()[:2000] for j in self.table.cells)
        return set().union(*(numbers.decimal_evidence(cells)[0] for cells in samples))

    def _decimal(self, field: str) -> str:
        if chosen := self.options.get("decimal"):
            return chosen
        column = self.text(field)
        proven, unsure = numbers.decimal_evidence(column.unique())
        if unsure is None:
            return "."
        for marks in (proven, self._file_marks):
            if len(marks) == 1:
                return next(iter(marks))
        if self.table.separator == "," or ("," not in unsure and self.table.separator != ";"):
            return "."
        raise InputError(
            f"{self.origin}, row {column.eq(unsure).idxmax()}: {unsure!r} under "
            f"{self.header(field)!r} could have a decimal mark or grouped thousands; "
            "give --decimal . or --decimal , (decimal= in Python)"
        )

    def quantities(self, field: str) -> tuple[Array, Array]:
        """The numbers, NaN where there is none, and the unit written after each, if any."""
        decimal = self._decimal(field)
        parsed = _each(self.text(field), lambda c: numbers.parse_number(c, decimal), object)
        values, units = parsed.reshape(-1, 2).T
        return values.astype(float), units

    def numbers(self, field: str) -> Array:
        values, units = self.quantities(field)
        return np.where(pd.isna(units), _without_codes(values), np.nan)

    def years(self, field: str, unit: str = "years") -> Array:
        """A length of time in years, from the unit in its cell or header, or else ``unit``."""
        values, units = self.quantities(field)
        stated = headers.time_unit(self.header(field)) or unit
        per_year = pd.Series(units).fillna(stated).map(TIME_UNITS).to_numpy(dtype=float)
        return _without_codes(values) / per_year

    def kilograms(self, field: str) -> Array:
        """A weight, in the unit that ends its header or else in kilograms."""
        last_word = re.findall(r"[a-z]+", self.header(field).lower())[-1:]
        return self.numbers(field) * KILOGRAMS.get("".join(last_word), 1.0)

    def lengths(self, *fields: str) -> list[Array]:
        """Lengths in one unit, from the units in the cells, a units column or the headers."""
        by_row = _each(self.text("unit"), unit_called, object) if self.has("unit") else None
        stated = [headers.length_unit(self.header(field)) for field in fields]
        # One header's unit serves another that has none; a tenfold difference is caught later.
        fallback = self.options.get("unit") or next(filter(None, stated), None)
        values, units = [], []
        for field, in_header in zip(fields, stated, strict=True):
            number, in_cell = self.quantities(field)
            unit = pd.Series(in_cell, dtype=object)
            if by_row is not None:
                unit = unit.where(unit.notna(), by_row)
                unit = unit.mask(unit.isna() & ~self.missing("unit"), "unknown")
            values.append(_without_codes(number))
            units.append(unit.where(unit.notna(), in_header or fallback))
        given = [u[self.usable & np.isfinite(v)] for u, v in zip(units, values, strict=True)]
        found = sorted(set(pd.concat(given).dropna()) & set(LENGTH_UNITS))
        if not found:
            if by_row is not None and (self.usable & ~self.missing("unit")).any():
                self.notes.append(
                    f"{self.header('unit')!r} holds no unit of length, and was not used"
                )
                self.ignore("unit")
                return self.lengths(*fields)
            return [np.where(u.isna(), v, np.nan) for u, v in zip(units, values, strict=True)]
        self.unit = self.options.get("unit") or (found[0] if len(found) == 1 else "cm")
        if found != [self.unit]:
            self.notes.append(f"lengths in {' and '.join(found)} were converted to {self.unit}")
        factors = {name: size / LENGTH_UNITS[self.unit] for name, size in LENGTH_UNITS.items()}
        converted = []
        for field, value, unit in zip(fields, values, units, strict=True):
            factor = unit.map(factors).to_numpy(dtype=float)
            unknown = np.isfinite(value) & np.isnan(factor)
            self.reject(unknown, "unit of length not known", "unit" if self.has("unit") else field)
            converted.append(value * factor)
        return converted

    @cached_property
    def _date_order(self) -> str:
        if chosen := self.options.get("date_order"):
            return chosen
        first_rows: dict[str, int] = {}
        for field in (field for field in self.positions if field.endswith("date")):
            if hint := headers.date_order(self.header(field)):
                return hint
            distinct = self.text(field).drop_duplicates()
            first_rows = dict(zip(distinct, distinct.index, strict=True)) | first_rows
        order = dates.decide_order(self.origin, first_rows)
        if order:
            self.notes.append(f"dates were read in the order {order}")
        return order or "dmy"

    def dates(self, field: str) -> tuple[Array, Array]:
        """Decimal years, and day numbers where the cell was a calendar date."""
        order, decimal = self._date_order, self._decimal(field)
        parsed = _each(self.text(field), lambda c: dates.parse_date(c, order, decimal), float)
        year, day, month_only = parsed.reshape(-1, 3).T
        # A bare 0 or 99 among calendar dates or real years is a code for "missing".
        real = year > 1000
        if real.sum() > (np.isfinite(year) & ~real).sum():
            year = np.where(real, year, np.nan)
        if count := int((month_only.astype(bool) & self.usable).sum()):
            self.notes.append(f"{count:,} {words(field)}s have no day, and were put mid-month")
        return year, day

    def reject(self, unusable: Array, reason: str, field: str | None = None) -> None:
        """Set rows aside, each for the first reason that applies, quoting the ``field``'s cell."""
        new = np.flatnonzero(unusable & self.usable)
        cells = self.text(field).to_numpy()[new] if field else [""] * len(new)
        for row, cell in zip(self.rows[new].tolist(), cells, strict=True):
            self._set_aside.append(SetAside(row, reason, repr(cell[:40]) if cell else ""))
        self.usable[new] = False

    def demand(
        self, field: str, values: Array, *, above_zero: bool = False, blank_allowed: bool = False
    ) -> None:
        """Set aside the rows in which ``field`` is missing, unreadable or out of range."""
        if not blank_allowed:
            self.reject(self.missing(field), f"no {words(field)}")
        kind = "date" if field.endswith("date") else "number"
        self.reject(np.isnan(values), f"{words(field)} is not a usable {kind}", field)
        if above_zero:
            self.reject(values <= 0, f"{words(field)} is zero or less", field)

    def frame(self, fields: Mapping[str, Array]) -> pd.DataFrame:
        """Every row, with ``fields`` and then the file's other columns as text."""
        columns = dict(fields)
        for j, header in enumerate(self.table.headers):
            if j not in self.positions.values():
                # A column that was not taken for a field must not pass for one, now or later.
                clash = header in (*columns, "", "row") or any(
                    headers.affinity(field, header) == 2 for field in self._fields
                )
                name = f"{header} #{j + 1}".strip() if clash else header
                columns[name] = self.table.cells[j].to_numpy()
        return pd.DataFrame(columns, index=self.table.cells.index)

    def finish(self, fields: Mapping[str, Array]) -> tuple[pd.DataFrame, Provenance]:
        """The usable rows, and the account of the rest."""
        if not self.usable.any():
            why = [line for line in self.provenance().describe() if line.startswith("set aside")]
            raise InputError(f"{self.origin}: {'; '.join(['no usable rows', *why])}")
        return self.frame(fields)[self.usable], self.provenance()

    def provenance(self) -> Provenance:
        repeated = {h for h in self.table.headers if self.table.headers.count(h) > 1}
        columns = tuple(
            (field, f"{h}#{self.table.headers[: j + 1].count(h)}" if h in repeated else h)
            for field, j in self.positions.items()
            for h in [self.table.headers[j]]
        )
        set_aside = tuple(sorted(self._set_aside))
        return Provenance(
            self.origin, columns, set_aside, tuple(dict.fromkeys(self.notes)), self.unit
        )


def _each(column: pd.Series, function: Callable[..., Any], dtype: type) -> Array:
    """``function`` of every cell, computed once for each distinct one."""
    codes, distinct = pd.factorize(column)
    return np.array([function(cell) for cell in distinct], dtype=dtype)[codes]


def _comparable(text: str) -> str | float:
    value, unit = numbers.parse_number(text, ".")
    return value if math.isfinite(value) and not unit else numbers.tidy(text).casefold()


def _without_codes(values: Array) -> Array:
    """NaN for 999 and its kin, where they stand far outside the other values."""
    coded = np.isin(abs(values), (999, 999.9, 9999, 99999, 999999)) | (values == -99)
    largest = np.nanmax(abs(values[~coded]), initial=0)
    return np.where(
        coded & ((abs(values) > 3 * largest) | (values < 0)) & (largest > 0), np.nan, values
    )


def _check_options(options: ReadOptions) -> None:
    if unknown := sorted(options.keys() - ReadOptions.__annotations__.keys()):
        raise TypeError(f"there is no option {unknown[0]!r}")
    choices = {"date_order": dates.ORDERS, "decimal": (".", ","), "unit": tuple(LENGTH_UNITS)}
    for name, allowed in choices.items():
        if options.get(name) not in (None, *allowed):
            raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}")
