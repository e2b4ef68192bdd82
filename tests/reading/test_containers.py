import bz2
import gzip
import io
import lzma
import sys
import tracemalloc
import zipfile
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet
from writers import (
    ods,
    ods_cell,
    ods_of,
    r_dates,
    r_frame,
    r_numbers,
    r_strings,
    rda,
    rds,
    xls,
    xlsx,
    zipped,
)

from analysis import InputError, read_otoliths, read_tags
from analysis.reading.files.table import read_table

rng = np.random.default_rng(1)
RELEASED = [date(1995, 1, 1) + timedelta(int(day)) for day in rng.integers(0, 900, 30)]
COLUMNS = {
    "L1": rng.uniform(40, 60, 30).round(3).tolist(),
    "L2": [None, *rng.uniform(60, 80, 29).tolist()],
    "T1": RELEASED,
    "T2": [day + timedelta(int(rng.integers(30, 900))) for day in RELEASED],
    "site": ["Møre", "Åland", None] * 10,
}
SHEET = {"S": [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]}
CSV = pd.DataFrame(COLUMNS).to_csv(index=False).encode()
R_TYPES = (r_numbers, r_numbers, r_dates, r_dates, r_strings)
FRAME = r_frame(**{name: r(COLUMNS[name]) for name, r in zip(COLUMNS, R_TYPES, strict=True)})


def as_parquet(columns, **options):
    parquet.write_table(pa.table(columns), stream := io.BytesIO(), **options)
    return stream.getvalue()


SOURCES = {
    "gz": lambda: gzip.compress(CSV),
    "zip": lambda: zipped({"a/t.csv": CSV, "__MACOSX/a/._t.csv": b"\0", "README.txt": "Tags"}),
    "xlsx in a zip": lambda: zipped({"t.xlsx": xlsx(SHEET)}),
    "xls": lambda: xls(SHEET),
    "ods": lambda: ods(SHEET),
    "rds": lambda: gzip.compress(rds(FRAME)),
    "rda by bzip2": lambda: bz2.compress(rda(tags=FRAME)),
    "rda by xz": lambda: lzma.compress(rda(tags=FRAME)),
    "parquet": lambda: as_parquet(COLUMNS | {"scans": [[1, 2]] * 30}),
    "parquet by deltas": lambda: as_parquet(
        COLUMNS, use_dictionary=False, column_encoding={"site": "DELTA_BYTE_ARRAY"}
    ),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "lazy polars": lambda: pl.LazyFrame(COLUMNS),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_container_gives_the_same_data(write, kind):
    expected, source = read_tags(write(CSV)), SOURCES[kind]()
    tags = read_tags(write(source, "no-suffix") if isinstance(source, bytes) else source)
    tables = (found.data.reset_index(drop=True) for found in (tags, expected))
    pd.testing.assert_frame_equal(*tables, rtol=1e-14, atol=0)
    assert tags.provenance.reasons() == {"no recapture length": 1}


def test_standard_input_can_be_read_twice(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CSV))))
    assert [len(read_tags("-")), len(read_tags("-"))] == [29, 29]
    with pytest.raises(InputError, match=r"^standard input: no column"):
        read_otoliths("-")


def test_parquet_keeps_a_named_index(write):
    frame = pd.DataFrame({"sst": [1.5, 2.5, 2]}, pd.RangeIndex(2000, 2003, name="year"))
    table = read_table(write(frame.to_parquet()))
    assert table.headers == ["year", "sst"]
    assert table.cells.loc[1].tolist() == ["2000", "1.5"]


def test_parquet_without_pyarrow(write, monkeypatch):
    path = write(as_parquet(COLUMNS))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_tags(path)


@pytest.mark.parametrize("kind", [kind for kind in SOURCES if "polars" not in kind])
def test_a_file_cut_short_is_refused(write, kind):
    content = SOURCES[kind]()
    with pytest.raises(InputError, match=r"data.csv: .*(damaged|not a readable)"):
        read_tags(write(content[: len(content) // 2]))


def ods_run(rows, columns):
    cell = ods_cell(1, f't:number-columns-repeated="{columns}"')
    row = f'<t:table-row t:number-rows-repeated="{rows}">{cell}</t:table-row>'
    return ods_of(f'<t:table t:name="S">{row}</t:table>')


BIG = 40_000_000
TOO_MUCH = {
    "gz": (lambda: gzip.compress(bytes(BIG), 1), "8 MB when unpacked"),
    "bz2": (lambda: bz2.compress(bytes(BIG // 10)) * 10, "8 MB when unpacked"),
    "xz": (lambda: lzma.compress(bytes(BIG), preset=0), "8 MB when unpacked"),
    "zip": (lambda: zipped({"t.csv": bytes(BIG)}), "8 MB when unpacked"),
    "gz in a zip": (lambda: zipped({"t": gzip.compress(bytes(BIG), 1)}), "8 MB when unpacked"),
    "one line": (lambda: gzip.compress(b"1," * 2_000_000), "row 1: .* 1,000,000 characters"),
    "words": (lambda: gzip.compress((b"1 " * 30_000 + b"\n") * 100), "5,000 columns"),
    "markup": (lambda: ods_of("<x:p/>" * 1_000_000), "200 times its size"),
    "ods rows": (lambda: ods_run(10**9, 2), "5,000,000 rows"),
    "ods columns": (lambda: ods_run(1, 10**9), "5,000 columns"),
    "ods cells": (lambda: ods_run(10**6, 1000), "50,000,000 cells"),
    "parquet rows": (lambda: as_parquet({"age": pa.nulls(6_000_000)}), "5,000,000 rows"),
    "parquet text": (lambda: as_parquet({"a": ["x" * BIG]}, compression="zstd"), "8 MB when"),
    "wrappings": (
        lambda: zipped({"a": zipped({"b": zipped({"c": zipped({"d": CSV})})})}),
        "3 times",
    ),
    "two tables": (lambda: zipped({"a.csv": CSV, "b.csv": CSV}), "holds a.csv, b.csv; unpack"),
    "zip by bzip2": (lambda: zipped({"a": CSV}, zipfile.ZIP_BZIP2), "in an unusual way"),
}


@pytest.mark.parametrize("kind", TOO_MUCH)
def test_too_much_is_refused_in_little_memory(write, monkeypatch, kind):
    make, message = TOO_MUCH[kind]
    path = write(make())
    monkeypatch.setattr("analysis.reading.files.text.MAX_BYTES", 8_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"data.csv.*{message}"):
            read_otoliths(path)
        assert tracemalloc.get_traced_memory()[1] < BIG / 2
    finally:
        tracemalloc.stop()
