"""Reading a yearly covariate."""

from typing import Unpack

import numpy as np
import pandas as pd

from analysis.curves.trends.covariate import Covariate
from analysis.errors import InputError
from analysis.formatting import listed
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.reading.several import Tables

FIELDS = ("year", "covariate")


def read_covariate(source: Tables, **options: Unpack[ReadOptions]) -> Covariate:
    """Read the fields ``year`` and ``covariate``. The second may be any lone column of numbers.

    Every year is needed, so a row that cannot be used is an error. The years may be in a list of
    tables. The ``options`` are those of ``read_tags``.
    """
    tables = source if isinstance(source, list | tuple) else [source]
    series = [_series(table, options) for table in tables]
    try:
        return Covariate([pair for _, pairs in series for pair in pairs])
    except InputError as error:
        raise InputError(f"{listed([origin for origin, _ in series])}: " + error.message) from None


def _series(source: TableLike, options: ReadOptions) -> tuple[str, list[list[float]]]:
    """The name of the table, and its pairs of year and value."""
    records = Records.read(source, FIELDS, **options)
    records.require("year")
    numeric = [j for j in records.spare if np.isfinite(records.peek(j)).any()]
    if len(numeric) == 1:
        records.positions.setdefault("covariate", numeric[0])
    records.require("covariate")
    columns = {field: records.numbers(field) for field in FIELDS}
    for field, values in columns.items():
        if len(bad := np.flatnonzero(np.isnan(values) & records.usable)):
            row, cell = records.rows[bad[0]], records.text(field).iloc[bad[0]]
            raise InputError(f"{records.origin}, row {row}: the {field} {cell!r} is not a number")
    return records.origin, pd.DataFrame(columns)[records.usable].to_numpy().tolist()
