"""The conventions of the ICES trawl survey database, DATRAS, under its old headers or its new."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.parameters import Floats, Mask
from analysis.reading.columns.headers import squash
from analysis.reading.records import Records

CODE = "length unit"  # the name under which the records hold LngtCode
# The ICES vocabulary LngtCode: the unit of a LngtClass, and the width of its class in that unit.
CODE_UNITS = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}
CODE_WIDTHS = {".": 1, "0": 5, "1": 1, "2": 2, "5": 5}
OPEN_CLASS = "9"
_MISSING = ("-9", "-9.0", "-9,0", "-9.00", "−9")
_OLD_CLASS = ("lngtclass", "lngtclas")
_CLASS, _CODE = (*_OLD_CLASS, "lengthclass"), ("lngtcode", "lengthcode")


def _find(records: Records, *names: str) -> int | None:
    headers = map(squash, records.table.headers)
    return next((j for j, header in enumerate(headers) if header in names), None)


def prepare(records: Records, date_field: str) -> None:
    """If these are DATRAS records, blank each −9, and date them if their quarters differ."""
    table, code = records.table, _find(records, *_CODE)
    # Other files too may have a "length class", so that header counts only beside a length code.
    if _find(records, *(_OLD_CLASS if code is None else _CLASS)) is None:
        return
    table.cells = table.cells.mask(table.cells.isin(_MISSING), "")
    records.notes.append("these are ICES DATRAS records, in which -9 is missing")
    if code is not None and records.positions.get("length") == _find(records, *_CLASS):
        records.positions[CODE] = code
    year, quarter = _find(records, "year"), _find(records, "quarter")
    if year is None or quarter is None or records.has(date_field) or records.named(date_field):
        return
    middle = records.peek(year) + (records.peek(quarter) - 0.5) / 4
    if len(np.unique(middle[records.usable & np.isfinite(middle)] % 1)) > 1:
        records.positions[date_field] = len(table.headers)
        table.cells[len(table.headers)] = [f"{date:.4f}" for date in middle]
        table.headers.append(f"{table.headers[year]} and {table.headers[quarter]}")
        records.assume("each fish was dated at the middle of its quarter")


def length_classes(records: Records) -> tuple[NDArray[Any], Floats, Mask] | None:
    """Each row's unit and width of class, and whether it is open; None without length codes."""
    if not records.has(CODE):
        return None
    codes = records.text(CODE).map(lambda cell: cell.removesuffix(".0").replace(",", "."))
    unit, width = codes.map(CODE_UNITS), codes.map(CODE_WIDTHS)
    is_open = (codes == OPEN_CLASS).to_numpy()
    units = unit[records.usable].dropna().unique()
    if len(units) == 1:  # an open class states none
        unit = unit.astype(object).mask(is_open, units[0])
    unknown = pd.isna(unit).to_numpy() & ~records.missing("length")
    records.reject(unknown, "unit of length not known", CODE)
    return unit.to_numpy(object), width.to_numpy(float, na_value=0.0), is_open


def plus_groups(records: Records, field: str) -> Mask:
    """The rows whose PlusGr is a plus, or is their age."""
    position = _find(records, "plusgr", "ageplusgroup")
    if position is None:
        return np.zeros(len(records.rows), dtype=bool)
    age, marks = records.quantities(field)[0], records.table.cells[position].str.strip("'")
    older = (marks == "+").to_numpy() | ((records.peek(position) == age) & (age > 1))
    if (older & records.usable).any():
        records.notes.append(f"{records.table.headers[position]!r} marks the plus groups")
    return older
