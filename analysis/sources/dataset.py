"""A checked table of data, with the account of where it came from."""

import copy
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError
from analysis.findings import Finding, Findings
from analysis.messages import option
from analysis.parameters import Floats
from analysis.sources.provenance import MIXED_ROWS, Provenance, SetAside, as_sentence

# Fewer than a reader's marks for a missing number, since "unknown" or "none" can name a group.
BLANK = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "?", "-", ".")
UNITS_APART = 6.0  # two datasets whose large fish differ by this factor may not share a unit


def _composed(value: object) -> str:
    return unicodedata.normalize("NFC", str(value).strip())


def _folded(name: object) -> str:
    return _composed(name).casefold()


class Dataset:
    """Checked data of one kind, which cannot be changed once made.

    The index of ``data`` holds the row numbers of the file, and columns beyond the
    dataset's own fields are carried along.
    """

    kind: ClassVar[str]
    required: ClassVar[tuple[str, ...]]
    optional: ClassVar[tuple[str, ...]] = ()  # numeric fields, complete if present
    may_be_blank: ClassVar[tuple[str, ...]] = ()  # of those, the ones that need not be

    def __init__(
        self, data: pd.DataFrame | Mapping[str, ArrayLike], *, provenance: Provenance | None = None
    ) -> None:
        self.provenance = provenance or Provenance(f"the {self.kind}")
        # About the data, which every fit to them should repeat.
        self.findings = Findings(
            as_sentence(finding, self.kind, self.kind) for finding in self.provenance.findings
        )
        self._data = pd.DataFrame(data).copy()
        self._arrays: dict[str, NDArray[Any]] = {}  # a cache, since pandas is slow for a fit
        for field in self.required:
            if field not in self._data:
                raise InputError(f"{self.provenance.origin}: there is no column {field!r}")
        for field in (*self.required, *filter(self.has, self.optional)):
            blank = self._data[field].isna().to_numpy() & (field in self.may_be_blank)
            self._data[field] = pd.to_numeric(self._data[field], errors="coerce").astype(float)
            self._demand(np.isfinite(self[field]) | blank, f"{field} is not a number")
        self._check()

    @property
    def doubts(self) -> tuple[str, ...]:
        """The messages of the warnings among the ``findings``."""
        return self.findings.warnings

    def _with_findings(self, *findings: Finding) -> Self:
        copied = self._with_data(self._data)
        copied.findings = Findings([*self.findings, *findings])
        return copied

    def _check(self) -> None:
        """Refuse values that are numbers but make no sense."""

    def _demand(self, valid: ArrayLike, complaint: str) -> None:
        if not np.all(valid):
            row = self._data.index[np.argmin(valid)]
            raise InputError(f"{self.provenance.origin}, row {row}: " + complaint)

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the table."""
        return self._data.copy()

    @property
    def set_aside(self) -> pd.DataFrame:
        """The rows of the file that could not be used, with ``row``, ``reason`` and ``detail``."""
        return pd.DataFrame(list(self.provenance.set_aside), columns=SetAside._fields)

    @property
    def rows(self) -> NDArray[Any]:
        """The number of each row in the file."""
        return self._data.index.to_numpy(copy=True)

    @property
    def other_columns(self) -> list[str]:
        """The names of the columns that are not fields, and are only carried along."""
        return [str(name) for name in self._data if name not in (*self.required, *self.optional)]

    def __len__(self) -> int:
        return len(self._data)

    def __getitem__(self, field: str) -> NDArray[Any]:
        """One column, as an array."""
        if field not in self._arrays:
            self._arrays[field] = self._data[field].to_numpy()
        return self._arrays[field].copy()

    def column(self, field: str, otherwise: float) -> Floats:
        """An optional field, or one value for every row if there is none."""
        if field in self.optional and self.has(field):
            return self[field]
        return np.full(len(self), otherwise)

    def has(self, field: str) -> bool:
        return field in self._arrays or field in self._data.columns

    def __repr__(self) -> str:
        held = f"{len(self):,} {self.kind}"
        if "count" in (*self.required, *self.optional) and self.has("count"):
            rows = held if "count" in self.required else f"{len(self):,} rows of {self.kind}"
            held = f"{rows} ({self['count'].sum():,.0f} fish)"
        lines = [f"{held} from {self.provenance.origin}", *self.provenance.describe()]
        return "\n  ".join([*lines, *("Warning: " + text for text in self.doubts)])

    def subset(self, keep: ArrayLike) -> Self:
        """The rows picked by a boolean mask or by positions, as data of the same kind."""
        part = self._with_data(self._data.iloc[np.asarray(keep)])
        for finding in self.provenance.findings:
            if finding.name != MIXED_ROWS:
                continue
            # Its remedy selects by the mixed column. With one value left, nothing is mixed.
            (header,) = finding.remedy["where"]
            labels = part.labels(header)
            if labels is not None and len(set(labels) - {""}) < 2:
                settled = as_sentence(finding, self.kind, self.kind)
                part.findings = Findings(kept for kept in part.findings if kept != settled)
        return part

    def assign(self, **columns: ArrayLike) -> Self:
        """The same rows with extra columns, such as a group or a cluster for each."""
        if taken := columns.keys() & {*self.required, *self.optional}:
            raise InputError(f"{min(taken)} is a field; make new data to change it")
        return self._with_data(self._data.assign(**columns))

    def labels(self, column: str) -> NDArray[Any] | None:
        """A column as text, empty where it is missing; None if there is no such column.

        Labels that differ only in case or in Unicode normal form take the first spelling.
        Headers joined by commas, as in ``sex,area``, give labels such as ``F/north``, unless a
        column has that very header. Those are missing where any of their parts is.
        """
        if (whole := self._labels_in(column)) is not None:
            return whole
        headers = column.split(",")
        for end in range(len(headers) - 1, 0, -1):  # a header may hold commas itself
            first = self._labels_in(",".join(headers[:end]).strip())
            rest = None if first is None else self.labels(",".join(headers[end:]).strip())
            if first is not None and rest is not None:
                known = (first != "") & (rest != "")
                joined = np.where(known, first + "/" + rest, "")
                if len({*joined[known]}) < len({*zip(first[known], rest[known], strict=True)}):
                    raise InputError(f"two groups of {column!r} would have one label; remove the /")
                return joined
        return None

    def _labels_in(self, column: str) -> NDArray[Any] | None:
        wanted = _folded(column)
        fields = [field for field, header in self.provenance.columns if _folded(header) == wanted]
        fields += [header for field, header in self.provenance.columns if field == wanted]
        others = [name for name in self._data if _folded(name) in (wanted, f"unused {wanted}")]
        name = next(filter(self.has, (column, *fields, *others)), None)
        if name is None:
            return None
        values = self._data[name]
        text = values.map(lambda value: _composed(value).removesuffix(".0")).where(
            values.notna(), ""
        )
        folded = text.map(str.casefold)
        first_spelling = text.groupby(folded.to_numpy()).transform("first")
        return first_spelling.mask(folded.isin(BLANK), "").to_numpy()

    def _take_over(self, original: "Dataset") -> None:
        """Copy all the data and settings of ``original``, to become a variant of it."""
        vars(self).update(vars(original), _arrays={})

    def _with_data(self, data: pd.DataFrame) -> Self:
        copied = copy.copy(self)
        copied._data, copied._arrays = data, {}
        return copied


Data = TypeVar("Data", bound=Dataset)


def joined(parts: Sequence[Data]) -> Data:
    """Subsets of one table, together again, in the order given."""
    return parts[0]._with_data(pd.concat([part._data for part in parts]))


def check_one_unit(first: Any, second: Any) -> None:
    """Refuse two datasets whose ``lengths`` are, or seem to be, in different units."""
    units = first.provenance.unit, second.provenance.unit
    if not (len(first) and len(second)):
        return
    sizes = [np.quantile(data.lengths, 0.9) for data in (first, second)]
    if all(units):
        if units[0] == units[1]:
            return
        complaint = f"are in {units[0]} and in {units[1]}"
    elif max(sizes) > UNITS_APART * min(sizes):
        complaint = f"reach {sizes[0]:.3g} and {sizes[1]:.3g}, as if in different units"
    else:
        return
    raise InputError(
        f"the lengths of {first.provenance.origin} and {second.provenance.origin} {complaint}; "
        "state each unit in the headers and choose one to work in with " + option("unit")
    )
