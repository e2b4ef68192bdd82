"""A table whose columns have been matched to fields, and the account of its unusable rows."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.messages import remedy
from analysis.parameters import Floats, Mask
from analysis.reading import selection
from analysis.reading.cells import dates, day_numbers, numbers
from analysis.reading.cells.units import LENGTH_UNITS, SPAN_UNITS, TIME_UNITS
from analysis.reading.columns import date_pieces, headers, mixed_rows
from analysis.reading.columns.choice import Choice, Need
from analysis.reading.columns.evidence import Evidence
from analysis.reading.columns.headers import FALLBACK, affinity
from analysis.reading.files.table import Table, TableLike, read_table
from analysis.reading.selection import FIRST_YEAR
from analysis.sources.provenance import READING, Provenance, SetAside


class ReadOptions(TypedDict, total=False):
    """Options that every reader takes. ``read_tags`` gives their meanings."""

    columns: Mapping[str, str]
    where: Mapping[str, Any]
    date_order: str | None
    date_origin: str | int | None
    decimal: str | None
    unit: str | None
    check_units: bool
    encoding: str | None
    sheet: str | int | None


_MOST_PER_YEAR_CODED = 50  # 999 may mean "missing" in months or years, but not in weeks or days
_ONLY_IF_NEEDED = ("increment", "sample_size", "upper_length")  # else their headers stay
_FLAGS: dict[str | float, int] = {"": 0, 0: 0, "false": 0, 1: 1, "true": 1}


def words(field: str) -> str:
    return field.replace("_", " ")


class Records:
    """Values of fields, parsed on request. Arrays always cover every row of the table."""

    def __init__(self, table: Table, fields: Sequence[str], options: ReadOptions) -> None:
        self.table, self.options, self.origin = table, options, table.origin
        self.fields = fields
        self.notes, self._set_aside = list(table.notes), list(table.set_aside)
        self.assumptions: list[str] = []
        self.findings: list[Finding] = []
        self._parsed: dict[int, tuple[Floats, NDArray[Any]]] = {}
        self.rows: NDArray[Any] = table.cells.index.to_numpy()
        self.unit: str | None = None
        self.bare_years: set[str] = set()  # the fields whose dates proved to be only years
        self.not_in_years: set[str] = set()  # the lengths of time that were all in other units
        self.stacked = False  # whether the counts stood across the page
        self.rejected: Mask = np.zeros(len(self.rows), dtype=bool)
        self.usable: Mask = np.ones(len(self.rows), dtype=bool)
        for key, wanted in options.get("where", {}).items():
            self._select(selection.condition_on(table, key, wanted))
        chosen = self._with_made_columns(options.get("columns", {}))
        self.evidence = Evidence(table, self.usable)
        self.choice = Choice(self.evidence, fields, chosen)
        self.positions = self.choice.positions
        # Of lengths, where the user or the kind of file says more than the header.
        self.units = {field: headers.unit_given(name) for field, name in chosen.items()}

    def _with_made_columns(self, chosen: Mapping[str, str]) -> dict[str, str]:
        """Add the columns that the user has named as pieces of a date, or as a sample's size."""
        names = {field: str(name) if name else "" for field, name in chosen.items()}
        for field, name in names.items():
            if field.endswith("date") and "+" in name:
                date_pieces.add_named(self.table, name)
            elif field in ("lower_length", "mid_length") and name == "length":
                # Lengths that run across the page have no column to name.
                names[field] = name if headers.positions_called(name, self.table.headers) else ""
            elif field == "sample_size" and np.isfinite(numbers.parse_number(name, ".")[0]):
                names[field] = f"#{self.table.add(f'{name} in each', name) + 1}"
        return names

    @classmethod
    def read(
        cls,
        source: TableLike | Table,
        fields: Sequence[str],
        header_score: Callable[[Sequence[str]], int] = lambda cells: 0,
        section: str = "",
        /,
        **options: Unpack[ReadOptions],
    ) -> "Records":
        """The header is the row that names most fields, plus any ``header_score`` of its cells."""
        _check_options(options)
        given = map(str, filter(None, options.get("columns", {}).values()))
        names = [name for name in given if name[0] != "#"]

        def recognise(cells: Sequence[str]) -> int:
            titles = headers.with_letters(cells)
            named = sum(bool(headers.positions_called(name, titles)) for name in names)
            usual = sum(headers.any_suits(field, titles) for field in fields)
            return named + usual + header_score(cells)

        encoding, sheet = options.get("encoding"), options.get("sheet")
        table = read_table(source, recognise, encoding=encoding, sheet=sheet, section=section)
        return cls(table, fields, options)

    def _select(self, condition: selection.Condition) -> None:
        """Keep only the rows that meet the condition."""
        cells = self.table.column(condition.position)
        if condition.relation in selection.ORDERINGS:
            decimal, order = self._decimal(condition.position), self.options.get("date_order")
            meets, undecided = selection.in_order(self.table, condition, decimal, order)
            for row, cell in cells[undecided & self.usable].items():
                why = f"cannot tell whether {condition}"
                self._set_aside.append(SetAside(row, why, repr(cell[:40]) if cell else ""))
        else:
            _, ambiguous_cell = numbers.decimal_evidence(cells.unique())
            likely = "," if ambiguous_cell and self._file_marks == {","} else "."
            decimal = self.options.get("decimal") or likely
            equal = selection.equal_to_any(cells, condition.values, decimal)
            meets = equal if condition.relation == "=" else ~equal
        seen = ", ".join(repr(cell[:20]) for cell in cells.unique()[:8])
        if not (meets & self.usable).any():
            among = "" if not meets.any() else " among those kept so far"
            reason = f"no row{among} has {condition}; values include {seen}"
            raise selection.NoSuchRow(f"{self.origin}: {reason}", reason, condition.on_labels)
        if condition.relation == "!=" and meets.all():
            self.assume(f"{condition} dropped no row; values include {seen}")
        kept, before = (self.usable & meets).sum(), self.usable.sum()
        self.notes.append(f"kept {kept:,} of {before:,} rows: {condition}")
        self.usable &= meets

    def has(self, *fields: str) -> bool:
        return all(field in self.positions for field in fields)

    def header(self, field: str) -> str:
        return self.table.headers[self.positions[field]]

    def stated_unit(self, field: str) -> str | None:
        """The unit of a field's lengths, from the user or from its header."""
        unit = self.units.get(field) or headers.parse_header(self.header(field)).unit
        return unit if unit in LENGTH_UNITS else None

    def require(self, *needs: Need) -> None:
        """Refuse the table if a need has no column, or if the choice of any is in dispute."""
        self.choice.require(needs)

    def named(self, field: str) -> bool:
        """Whether the user chose the field's column, or chose to go without."""
        return field in self.options.get("columns", {})

    @property
    def spare(self) -> list[int]:
        """The columns that hold no field."""
        return self.choice.spare

    def peek(self, position: int) -> Floats:
        """The numbers in any column, read with a decimal point, to judge what it holds."""
        return _parts(self.table.cells[position], numbers.parse_number, ".", float)[0]

    def assume(self, text: str) -> None:
        """Add a note that bears on what the estimates mean, so that every fit repeats it."""
        self.notes.append(text)
        self.assumptions.append(text)

    def warn(self, text: str) -> None:
        """Add a finding. ``text`` is a clause, to follow words such as "In the tags,"."""
        self.findings.append(warning(READING, text))

    def ignore(self, *fields: str) -> None:
        for field in fields:
            self.positions.pop(field, None)

    def text(self, field: str) -> pd.Series:
        return self.table.column(self.positions[field])

    def words_in(self, field: str) -> NDArray[Any]:
        return _per_cell(self.text(field), headers.label, object)

    def missing(self, field: str) -> Mask:
        return _per_cell(self.text(field), numbers.is_missing, bool)

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks proven anywhere in the file."""
        samples = (self.table.cells[j].unique()[:2000] for j in self.table.cells)
        return set().union(*(numbers.decimal_evidence(cells)[0] for cells in samples))

    def _decimal(self, position: int) -> str:
        if chosen := self.options.get("decimal"):
            return chosen
        column = self.table.column(position)
        proven, unsure = numbers.decimal_evidence(column.unique())
        if unsure is None:
            return "."
        marks = proven if len(proven) == 1 else self._file_marks
        if len(marks) == 1:
            return next(iter(marks))
        if self.table.separator == "," or ("," not in unsure and self.table.separator != ";"):
            return "."
        raise InputError(
            f"{self.origin}, row {column.eq(unsure).idxmax()}: {unsure!r} under "
            f"{self.table.headers[position]!r} could have a decimal mark or grouped thousands; "
            "give " + remedy(decimal=".") + " or " + remedy(decimal=",")
        )

    def quantities(self, field: str) -> tuple[Floats, NDArray[Any]]:
        """The numbers, NaN where there is none, and the unit written after each, if any."""
        if self.positions[field] not in self._parsed:
            cells, decimal = self.text(field), self._decimal(self.positions[field])
            self.restate(field, *_parts(cells, numbers.parse_number, decimal, float, object))
        return self._parsed[self.positions[field]]

    def restate(self, field: str, values: Floats, units: NDArray[Any]) -> None:
        """Replace what ``quantities`` gives for a field."""
        self._parsed[self.positions[field]] = values.astype(float), units

    def spans(self, field: str) -> numbers.Span:
        """Arrays of the ends of the cells that are not numbers but classes, as 10-12 and 8+ are."""
        odd, decimal = np.isnan(self.quantities(field)[0]), self.options.get("decimal") or "."
        if not odd.any():
            return numbers.Span(*(np.broadcast_to(blank, len(odd)) for blank in numbers.Span()))
        cells = self.text(field).where(odd, "")
        return numbers.Span(
            *_parts(cells, numbers.parse_span, decimal, float, float, object, object)
        )

    def numbers(self, field: str) -> Floats:
        values, units = self.quantities(field)
        return np.where(pd.isna(units), values, np.nan)

    def time_units(self, field: str) -> pd.Series:
        """The unit of each length of time, where its cell, a column or the header states one."""
        units, header = pd.Series(self.quantities(field)[1], dtype=object), self.header(field)
        owners = ("", headers.squash(header), "age" if field == "age" else "time")
        for j, name in enumerate(self.table.headers):
            owner = headers.unit_owner(name)
            if owner not in owners:
                continue
            labels = pd.Series(_per_cell(self.table.cells[j], headers.label, object), dtype=object)
            known = labels.isin(SPAN_UNITS)
            if not owner:  # under a bare "unit", one letter is too little to go by
                known &= labels.str.len() > 1
            if known.sum() > (labels != "").sum() / 2:
                # A word that is no unit is kept, so that its row is not taken for years.
                stated = labels.map(lambda word: SPAN_UNITS.get(word, word or None))
                units = units.where(units.notna(), stated)
                self.positions[f"{field} unit"] = j
        names = [name.casefold() for name in self.table.headers]
        if header[-1:] in "dD" and f"{header[:-1].casefold()}c" in names:
            return units  # beside age_c, age_d is a fourth reading
        return units.where(units.notna(), headers.span_unit(header))

    def flags(self, field: str) -> Mask:
        """Which rows are marked in a column of ones and zeros. Any other column is left unused."""
        if self.has(field):
            cells = self.text(field)
            flags = _per_cell(cells, lambda cell: _FLAGS.get(selection.comparable(cell), -1), int)
            if (flags >= 0).all():
                return flags == 1
        self.ignore(field)
        return np.zeros(len(self.rows), dtype=bool)

    def years(self, field: str, unit: str = "years") -> Floats:
        """A length of time in years, from its ``time_units``, or else from ``unit``."""
        values, units = self.quantities(field)[0], self.time_units(field).fillna(unit)
        used = units[self.usable & np.isfinite(values)].unique()
        if others := [name for name in TIME_UNITS if name in used and name != "years"]:
            text = f"{self.header(field)!r} was converted from {' and '.join(others)} to years"
            if field == "age" or others != ["days"]:  # days at liberty go without saying
                self.assume(text)
            if "years" not in used:
                self.not_in_years.add(field)
        per_year = units.map(TIME_UNITS).to_numpy(dtype=float)
        coded = per_year < _MOST_PER_YEAR_CODED
        return np.where(coded, numbers.without_codes(values), values) / per_year

    @cached_property
    def _date_order(self) -> str:
        first_rows: dict[str, int] = {}
        for field in self.positions:
            if field.endswith("date") and not headers.date_order(self.header(field)):
                distinct = self.text(field).drop_duplicates()
                first_rows = dict(zip(distinct, distinct.index, strict=True)) | first_rows
        stated = set(filter(None, map(headers.date_order, self.table.headers)))
        order = stated.pop() if len(stated) == 1 else dates.decide_order(self.origin, first_rows)
        if order:
            self.notes.append(f"dates were read in the order {order}")
        return order or "dmy"

    def dates(self, field: str) -> tuple[Floats, Floats]:
        """Decimal years, and day numbers where the cell was a calendar date."""
        header, decimal = self.header(field), self._decimal(self.positions[field])
        calendar = "date" in headers.in_english(header).casefold() or "+" in header
        if headers.time_unit(header) not in (None, "years") and not calendar:
            return self.years(field), np.full(len(self.rows), np.nan)  # "T1 (days)"
        if seasons := dates.fishing_years(self.text(field).unique()):
            self.assume(
                f"each fishing year, as {min(seasons)!r}, was put on the 1 January within it"
            )
            self.bare_years.add(field)
            year = self.text(field).map(seasons).to_numpy(float)
            return year, np.full(len(year), np.nan)
        order = self.options.get("date_order") or headers.date_order(header) or self._date_order
        dated = [j for name, j in self.positions.items() if name.endswith("date")]
        cells, notes = day_numbers.as_dates(
            self.table, self.positions[field], dated, decimal, self.options.get("date_origin")
        )
        self.notes += notes
        parse = partial(dates.parse_date, order=order)
        year, day, month_only = _parts(cells, parse, decimal, float, float, bool)
        # Among real dates, a bare 0 or 99 is a code for "missing", and a bare year is no date.
        known = np.isfinite(year).sum()
        if 2 * (year > FIRST_YEAR).sum() > known:
            year = np.where(year > FIRST_YEAR, year, np.nan)
        if 2 * np.isfinite(day).sum() > known:
            year = np.where(np.isnan(day) & (year % 1 == 0), np.nan, year)
        if count := (month_only & self.usable).sum():
            self.notes.append(f"{count:,} {words(field)}s have no day, and were put mid-month")
        if np.isnan(day).all() and np.nanmax(year % 1, initial=0) == 0 and np.isfinite(year).any():
            self.notes.append(f"each {words(field)} is a bare year, and was put on 1 January")
            self.bare_years.add(field)
        return year, day

    def reject(self, unusable: Mask, reason: str, field: str | None = None) -> None:
        """Set rows aside, each for the first reason that applies, quoting the ``field``'s cell."""
        new = np.flatnonzero(unusable & self.usable)
        cells = self.text(field).to_numpy()[new] if field else [""] * len(new)
        for row, cell in zip(self.rows[new].tolist(), cells, strict=True):
            self._set_aside.append(SetAside(row, reason, repr(cell[:40]) if cell else ""))
        self.usable[new], self.rejected[new] = False, True

    def demand(
        self, field: str, values: Floats, *, above_zero: bool = False, blank_allowed: bool = False
    ) -> None:
        """Set aside the rows in which ``field`` is missing, unreadable or out of range."""
        if not blank_allowed:
            self.reject(self.missing(field), f"no {words(field)}")
        kind = "date" if field.endswith("date") else "number"
        self.reject(np.isnan(values), f"{words(field)} is not a usable {kind}", field)
        if above_zero:
            self.reject(values <= 0, f"{words(field)} is zero or less", field)

    def frame(self, fields: Mapping[str, Any]) -> pd.DataFrame:
        """Every row, with ``fields`` and then the file's other columns as text."""
        columns = dict(fields)
        for j in self.spare:
            name = self.table.headers[j]
            # A column that was not taken for a field must not pass for one, now or later.
            fields_sought = (field for field in self.fields if field not in _ONLY_IF_NEEDED)
            like_a_field = any(affinity(field, name) > FALLBACK for field in fields_sought)
            if like_a_field or headers.unit_owner(name) is not None:
                name = f"unused {name}"
            if name in (*columns, "", "row"):
                name = f"{name} #{j + 1}".strip()
            columns[name] = self.table.cells[j].to_numpy()
        return pd.DataFrame(columns, index=self.table.cells.index)

    def finish(
        self, fields: Mapping[str, NDArray[Any]], by_fleet: bool = False
    ) -> tuple[pd.DataFrame, Provenance]:
        """The usable rows, and the account of the rest. ``by_fleet`` is as for ``mixed_rows``."""
        if not self.usable.any():
            why = Provenance(set_aside=self._account_of_rows()).describe()
            raise InputError(f"{self.origin}: {'; '.join(['no usable rows', *why])}")
        data = self.frame(fields)[self.usable]
        for doubt in self.choice.doubts():
            self.warn(doubt)
        self.findings += mixed_rows.findings(data.drop(columns=list(fields)), by_fleet)
        return data, self.provenance()

    def _account_of_rows(self) -> tuple[SetAside, ...]:
        """A row whose counts were stacked is listed once for each reason, and not for each cell."""
        return tuple(sorted(set(self._set_aside)))

    def provenance(self) -> Provenance:
        names, columns = self.table.headers, []
        for field, j in self.positions.items():
            ordinal = f"#{names[: j + 1].count(names[j])}" if names.count(names[j]) > 1 else ""
            columns.append((field, names[j] + ordinal))
        # A column of sexes in another language answers to "sex" as well as to its own header.
        sexes = [name for name in names if affinity("sex", name)]
        if len(sexes) == 1 and affinity("sex", sexes[0]) == headers.TRANSLATED:
            columns.append(("sex", sexes[0]))
        return Provenance(
            self.origin,
            tuple(columns),
            set_aside=self._account_of_rows(),
            notes=tuple(dict.fromkeys(self.notes)),
            unit=self.unit,
            assumptions=tuple(dict.fromkeys(self.assumptions)),
            findings=tuple(self.findings),
        )


def _per_cell(column: pd.Series, function: Callable[..., Any], dtype: type) -> NDArray[Any]:
    """``function`` of every cell, computed once for each distinct one."""
    codes, distinct = pd.factorize(column)
    return np.array([function(cell) for cell in distinct.tolist()], dtype=dtype)[codes]


def _parts(
    column: pd.Series, parse: Callable[..., Any], decimal: str, *dtypes: type
) -> list[NDArray[Any]]:
    """Parse every cell, giving an array for each of the first ``len(dtypes)`` parts of a result."""
    codes, distinct = pd.factorize(column)
    parsed = [parse(cell, decimal=decimal) for cell in distinct.tolist()]
    return [np.array([row[i] for row in parsed], dtype)[codes] for i, dtype in enumerate(dtypes)]


def _check_options(options: ReadOptions) -> None:
    if unknown := sorted(options.keys() - ReadOptions.__annotations__.keys()):
        raise TypeError(f"there is no option {unknown[0]!r}")
    choices = {"date_order": dates.ORDERS, "decimal": (".", ","), "unit": tuple(LENGTH_UNITS)}
    for name, allowed in choices.items():
        if options.get(name) not in (None, *allowed):
            raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}")
