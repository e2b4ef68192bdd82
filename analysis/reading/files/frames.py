"""Parquet files and polars frames, as DataFrames."""

import io
from typing import Any

import pandas as pd

from analysis.errors import InputError
from analysis.reading.files.text import Layout, Marks, check_shape, check_size, refusing


def from_polars(source: Any) -> Any:
    """A polars frame as a DataFrame, and anything else as it is."""
    kinds = (kind for kind in type(source).__mro__ if kind.__module__.startswith("polars."))
    if not any(kind.__name__ in ("DataFrame", "LazyFrame") for kind in kinds):
        return source
    return pd.DataFrame(source.lazy().collect().to_dict(as_series=False))  # to_pandas needs pyarrow


def parquet_table(origin: str, content: bytes, notes: list[str]) -> Layout:
    try:
        from pyarrow import parquet, types
    except ImportError:
        raise InputError(
            f"{origin}: reading Parquet needs pyarrow; run 'pip install pyarrow', or save as CSV"
        ) from None
    with refusing(f"{origin}: not a readable Parquet file"):
        about = parquet.read_metadata(io.BytesIO(content))
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        rows = max(about.num_rows, sum(group.num_rows for group in groups))
        check_shape(origin, rows, about.num_columns, rows * about.num_columns)
        size = sum(group.total_byte_size for group in groups)
        size += rows * sum(max(column.length, 0) for column in about.schema)  # of fixed width
        check_size(origin, size, unpacked=True)
        fields = about.schema.to_arrow_schema()
        if nested := [field.name for field in fields if types.is_nested(field.type)]:
            notes.append(f"columns of lists or records were not read: {', '.join(nested)}")
        # Text that repeats is kept as a dictionary, so a long cell is not copied for every row.
        coded = [
            j
            for j in range(about.num_columns)
            if not any("DELTA" in "".join(group.column(j).encodings) for group in groups)
        ]
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=coded)
        wanted = [name for name in fields.names if name not in nested]
        frame = file.read(wanted, use_threads=False).to_pandas(use_threads=False)
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    return Layout.of_frame(frame, Marks())
