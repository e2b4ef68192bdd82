"""Several files of one kind, read one by one and then joined.

Each file keeps its own headers, units, dates and decimal marks. The joined table has a column
``file``, and its rows are named like "12 of ages.csv".
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from itertools import combinations
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.formatting import listed
from analysis.messages import remedy
from analysis.reading.columns import mixed_rows
from analysis.reading.columns.ages import CannotApply
from analysis.reading.columns.headers import NoSuchColumn
from analysis.reading.files.containers import origin_of
from analysis.reading.files.table import TableLike
from analysis.reading.selection import NoSuchRow
from analysis.sources.dataset import Dataset, check_one_unit
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.provenance import MIXED_ROWS, Provenance, SetAside

Tables: TypeAlias = TableLike | Sequence[TableLike]
Read = TypeVar("Read")
Result = TypeVar("Result", covariant=True)
Options = ParamSpec("Options")
Join: TypeAlias = Callable[[dict[str, Any], Mapping[str, Any]], Any]

FILE = "file"
_BEYOND_CHANCE = 5  # times the number of matching rows that chance gives, for two files to overlap
# What a file means by leaving out a field that another has.
IF_ABSENT = {
    "count": 1.0,
    "scale_factor": 1.0,
    "minimum_length": 0.0,
    "class_width": 0.0,
    "older": 0.0,
    "longer": 0.0,
    "measurer": "scientist",
}


class Reader(Protocol[Options, Result]):
    __name__: str

    def __call__(
        self, source: Tables, *args: Options.args, **options: Options.kwargs
    ) -> Result: ...


def or_several(
    join: Join,
) -> Callable[[Callable[Concatenate[TableLike, Options], Read]], Reader[Options, Read]]:
    """Let a reader take a list of tables too.

    ``join`` is given what was read, by the name of each table, and the reader's keywords.
    """

    def decorate(reader: Callable[..., Read]) -> Any:
        @wraps(reader)
        def read(source: Tables, **options: Any) -> Read:
            if not isinstance(source, list | tuple):
                return reader(source, **options)
            if not source:
                raise InputError("the list of files is empty")
            if len(source) == 1:
                return reader(source[0], **options)
            return join(_read_each(reader, source, options), options)

        return read

    return decorate


def _read_each(
    reader: Callable[..., Any], tables: Sequence[TableLike], options: dict[str, Any]
) -> dict[str, Any]:
    """What each table holds, or only its provenance if ``where`` keeps none of its rows.

    A named column, or an option for ages, goes to the tables that it suits, and must suit one.
    A column of ``where`` must be in all.
    """
    read: dict[str, Any] = {}
    refusals: dict[str, list[InputError]] = {}
    unfiltered = []

    def pass_over(choice: str, error: InputError) -> None:
        """Note that a table cannot take this choice, and raise if no table can."""
        refusals.setdefault(choice, []).append(error)
        if len(refusals[choice]) == len(tables):
            raise refusals[choice][0]

    for name, table in zip(_names(tables), tables, strict=True):
        columns, lacking = dict(options.get("columns", {})), {}
        suited = options | {"columns": columns}
        while name not in read:
            try:
                read[name] = reader(table, **suited)
            except NoSuchRow as error:
                pass_over("where", error)
                read[name] = _without_rows(name, error)
            except CannotApply as error:
                for keyword in error.options:
                    pass_over(keyword, error)
                    suited.pop(keyword, None)
            except NoSuchColumn as error:
                pass_over(f"column {error.name}", error)
                if error.name in columns.values():
                    for field, header in list(columns.items()):
                        if header == error.name:
                            lacking[field] = columns.pop(field)
                else:  # it is a column of ``where``
                    unfiltered.append(error)
                    read[name] = None
        if isinstance(read[name], Dataset):
            _warn_of_substitutes(read[name], lacking)
    if unfiltered:
        raise InputError(unfiltered[0].message + ". Every file that is joined needs it")
    return read


def _without_rows(name: str, error: NoSuchRow) -> Provenance:
    account, text = Provenance(name), f"nothing was used, as {error.reason}"
    return account._warning(text) if error.on_labels else account._assuming(text)


def _warn_of_substitutes(data: Dataset, lacking: Mapping[str, str]) -> None:
    """Say which column stood in for each that the user named and this table lacks."""
    for field, header in data.provenance.columns:
        if field in lacking:
            data.provenance = data.provenance._warning(
                f"there is no column {lacking[field]!r}, so {header!r} was taken for the {field}"
            )


def _names(tables: Sequence[TableLike]) -> list[str]:
    """As short as will tell them apart."""
    paths = [
        Path(origin_of(Path(table)) if isinstance(table, str | os.PathLike) else f"table {number}")
        for number, table in enumerate(tables, 1)
    ]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        names = [Path(*path.parts[-depth:]).as_posix() for path in paths]
        if len(set(names)) == len(names):
            return names
    raise InputError(f"{max(paths, key=paths.count)} is given twice, so its fish would count twice")


def datasets(read: Mapping[str, Any]) -> dict[str, Any]:
    """Of what was read, the tables that had any rows to keep."""
    return {name: data for name, data in read.items() if not isinstance(data, Provenance)}


def joined_table(read: Mapping[str, Any]) -> tuple[pd.DataFrame, Provenance]:
    """The rows of all the datasets, and one account of them."""
    parts = datasets(read)
    first = next(iter(parts.values()))
    for field in set(first.optional) - IF_ABSENT.keys() - set(first.may_be_blank):
        having = [name for name, data in parts.items() if data.has(field)]
        if 0 < len(having) < len(parts):
            lacking = next(name for name in parts if name not in having)
            raise InputError(
                f"{having[0]} has a {field} and {lacking} has none, so they cannot be joined; "
                f"add it there, or do without it by " + remedy(column={field: ""})
            )
    table = stacked({name: data.data for name, data in parts.items()})
    fields = [*first.required, *first.optional]
    return table, joined_account(read, table.drop(columns=fields, errors="ignore"))


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One under another. Headers that differ only in case are one column."""
    spellings: dict[str, str] = {}
    blocks = []
    for name, table in tables.items():
        headers = {}
        for header in table:
            usual = spellings.setdefault(header.casefold(), header)
            headers[header] = header if usual in table else usual
        block = table.rename(columns=headers).rename(columns={FILE: f"{FILE} in the table"})
        for header in block.select_dtypes(exclude="number"):
            if header != "animal" and _numbers_the_rows(block[header]):
                block[header] = [f"{number} of {name}" for number in block[header]]
        rows = pd.Index([f"{row} of {name}" for row in table.index], name="row", dtype=object)
        blocks.append(block.assign(**{FILE: name}).set_axis(rows))
    for field, value in IF_ABSENT.items():
        if any(field in block for block in blocks):
            blocks = [
                block if field in block else block.assign(**{field: value}) for block in blocks
            ]
    whole = pd.concat(blocks)
    return whole.fillna(dict.fromkeys(whole.select_dtypes(exclude="number"), ""))


def _numbers_the_rows(cells: pd.Series) -> bool:
    """Whether these are serial numbers, which start again in the next file with other fish."""
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    whole = len(numbers) >= 8 and (numbers % 1 == 0).all()
    return bool(whole and numbers[0] <= 1 and np.median(np.diff(numbers)) == 1 and cells.is_unique)


def joined_account(read: Mapping[str, Any], other_columns: pd.DataFrame) -> Provenance:
    """One account of all the files, in which each remark names its file."""
    parts = datasets(read)
    sizes = listed([f"{len(data):,} from {name}" for name, data in parts.items()])
    whole = Provenance(listed(list(read)), notes=(f"the files were joined: {sizes}",))
    for name, data in read.items():
        account = data if isinstance(data, Provenance) else data.provenance
        aside = [SetAside(f"{row} of {name}", *why) for row, *why in account.set_aside]
        assumed = [f"in {name} " + text for text in account.assumptions]
        whole = replace(
            whole,
            columns=tuple(dict.fromkeys(whole.columns + account.columns)),
            set_aside=(*whole.set_aside, *aside),
            notes=(*whole.notes, *(f"in {name}, " + text for text in account.notes)),
            unit=whole.unit or account.unit,
            assumptions=(*whole.assumptions, *assumed),
        )
        for finding in account.findings:
            if finding.name != MIXED_ROWS:  # those are sought again below, across the files
                whole = whole._warning(f"in {name} " + finding.message, finding.name)
    for first, second in combinations(parts, 2):
        check_one_unit(parts[first], parts[second])
        if _same_rows(parts[first], parts[second]):
            raise InputError(f"{first} and {second} hold the same rows, which would count twice")
        if shared := _rows_in_both(parts[first], parts[second]):
            text = f"{shared:,} rows are in both {first} and {second}, and count twice"
            whole = whole._warning(text)
    by_fleet = all(isinstance(data, LengthFrequencies) for data in parts.values())
    return replace(whole, findings=(*whole.findings, *mixed_rows.findings(other_columns, by_fleet)))


def _same_rows(first: Dataset, second: Dataset) -> bool:
    return first.data.reset_index(drop=True).equals(second.data.reset_index(drop=True))


def _rows_in_both(first: Dataset, second: Dataset) -> int:
    """The number of fish that are alike in every field, if it is far beyond chance; else zero.

    Repeats within each table show how often two different fish are alike. With n and m rows, and
    ``alike_within`` ordered pairs, about ``alike_within * n m / (n² + m²)`` match across tables.
    """
    if first.kind not in ("tags", "otoliths") or first.has("count") or second.has("count"):
        return 0
    fields = list(filter(second.has, filter(first.has, (*first.required, *first.optional))))
    counts = [data.data[fields].round(6).value_counts(dropna=False) for data in (first, second)]
    alike_within = sum((count * (count - 1)).sum() for count in counts)
    by_chance = alike_within * len(first) * len(second) / (len(first) ** 2 + len(second) ** 2)
    in_both = pd.concat(counts, axis=1, join="inner")
    if in_both.prod(axis=1).sum() < _BEYOND_CHANCE * (by_chance + 1):
        return 0
    return int(in_both.min(axis=1).sum())
