"""Reading a yearly covariate."""

from typing import Unpack

import numpy as np
import pandas as pd

from analysis.curves.trends.covariate import Covariate
from analysis.errors import InputError
from analysis.formatting import listed
from analysis.reading.records import ReadOptions, Records
from analysis.reading.several import Tables

FIELDS = ("year", "covariate")


def read_covariate(source: Tables, **options: Unpack[ReadOptions]) -> Covariate:
    """Read the fields ``year`` and ``covariate``. The second may be any lone column of numbers.

    Every year is needed, so a row that cannot be used is an error. The years may be in a list of
    tables. The ``options`` are those of ``read_tags``.

    Returns:
        The yearly values, as a trend for ``TimeVarying``.
    """
    tables = source if isinstance(source, list | tuple) else [source]
    records = [Records.read(table, FIELDS, **options) for table in tables]
    pairs = [pair for table in records for pair in _years_and_values(table)]
    try:
        return Covariate(pairs)
    except InputError as error:
        origins = listed([table.origin for table in records])
        raise InputError(f"{origins}: " + error.message) from None


def _years_and_values(records: Records) -> list[list[float]]:
    records.require("year")
    numeric = [j for j in records.spare if np.isfinite(records.peek(j)).any()]
    if len(numeric) == 1:
        records.positions.setdefault("covariate", numeric[0])
    records.require("covariate")
    columns = {field: records.numbers(field) for field in FIELDS}
    for field, values in columns.items():
        bad = np.flatnonzero(np.isnan(values) & records.usable)
        if len(bad):
            row, cell = records.rows[bad[0]], records.text(field).iloc[bad[0]]
            raise InputError(f"{records.origin}, row {row}: the {field} {cell!r} is not a number")
    return pd.DataFrame(columns)[records.usable].to_numpy().tolist()
