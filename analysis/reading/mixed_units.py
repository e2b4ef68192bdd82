"""What to do with lengths that are ten times the others."""

import numpy as np

from analysis.errors import InputError
from analysis.parameters import Array
from analysis.reading.records import Records

STRAYS = 0.01  # up to this share of rows, or one row, are slips to set aside; more is a mixture


def refuse_tenfold(records: Records, suspect: Array, field: str) -> None:
    """Set aside a stray, and refuse a file that is partly in another unit.

    ``suspect`` has an entry for each row that is still usable.
    """
    if not records.options.get("check_units", True) or not suspect.any():
        return
    rows = np.flatnonzero(records.usable)[suspect]
    if len(rows) > max(1, STRAYS * len(suspect)):
        raise InputError(
            f"{records.origin}, row {records.rows[rows[0]]}: the lengths in this row and "
            f"{len(rows) - 1} more differ about tenfold from others, as if in mixed units; "
            "add a 'unit' column or units in the headers, or if they are right give "
            "--no-unit-check (check_units=False in Python)"
        )
    stray = np.zeros(len(records.rows), dtype=bool)
    stray[rows] = True
    records.reject(stray, "length about tenfold from the others", field)
