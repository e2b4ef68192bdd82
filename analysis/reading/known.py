"""Small tables of what is known from elsewhere: a gear's selection, and the error of ageing."""

from typing import Unpack

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.formatting import listed
from analysis.parameters import Floats
from analysis.reading.files.table import TableLike
from analysis.reading.records import ReadOptions, Records
from analysis.sources.selection import Selectivity


def read_selectivity(source: TableLike, **options: Unpack[ReadOptions]) -> Selectivity:
    """Read a table with the columns ``length`` and ``selection``, in the fish's own unit.

    Args:
        options: As for ``read_tags``.

    Returns:
        The curve that joins its points, for ``with_selectivity``.
    """
    origin, columns = whole_table(source, ("length", "selection"), options)
    try:
        return Selectivity("table", tuple(np.ravel(columns).tolist()))
    except InputError as error:
        raise InputError(f"{origin}: " + error.message) from None


def read_ageing_error(source: TableLike, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """Read a table with the columns ``age``, ``mean`` and ``sd``, as Stock Synthesis takes them.

    Args:
        options: As for ``read_tags``.

    Returns:
        Those columns in order of age, for ``Otoliths.with_ageing_error``.
    """
    _, columns = whole_table(source, ("age", "mean", "sd"), options)
    return pd.DataFrame(columns.T, columns=["age", "mean", "sd"])


def whole_table(
    source: TableLike, fields: tuple[str, ...], options: ReadOptions
) -> tuple[str, Floats]:
    """A row for each field, in order of the first. Every cell must be a number."""
    records = Records.read(source, fields, **options)
    if not records.has(*fields):
        raise InputError(f"{records.origin}: the columns must be headed {listed(list(fields))}")
    columns = np.array([records.numbers(field) for field in fields])
    for field, values in zip(fields, columns, strict=True):
        if not np.isfinite(values).all():
            row = records.rows[np.argmin(np.isfinite(values))]
            raise InputError(f"{records.origin}, row {row}: the {field} is not a number")
    if set_aside := records.provenance().set_aside:
        raise InputError(f"{records.origin}, row {set_aside[0].row}: {set_aside[0].reason}")
    return records.origin, columns[:, np.argsort(columns[0])]
