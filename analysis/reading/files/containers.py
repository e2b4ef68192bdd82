"""From a file's name to its unpacked bytes, and from those to the ways of reading them."""

import bz2
import copy
import gzip
import io
import lzma
import re
import sys
import zipfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

from analysis.errors import InputError
from analysis.reading.files import r_objects, stock_synthesis, text, workbooks
from analysis.reading.files.text import Layout, Marks, check_shape, check_size, refusing

STANDARD_INPUT = Path("-")
MAX_WRAPPINGS = 3  # layers of compression
MEBIBYTE = 2**20
# Parsed XML takes many times its own size, and no real workbook packs nearly so tightly.
MAX_PACKING, SMALL_WORKBOOK = 200, 5_000_000

# Each kind of file is known by its first bytes, whatever its name.
_ZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_NOT_DATA = re.compile(r"(?i)\.|(read.?me|licen[cs]e|citation)\b|disclaimer|thumbs\.db|.*\.pdf$")


def origin_of(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def layouts(
    path: Path, encoding: str | None, sheet: str | int | None
) -> tuple[list[Layout], list[str]]:
    """The candidate layouts of a file, likeliest first, and notes on how it was opened."""
    origin = origin_of(path)
    notes: list[str] = []
    candidates = _opened(origin, load(path), encoding, notes)
    if not candidates:
        raise InputError(f"{origin}: the workbook has no sheet of cells")
    if sheet is None:
        return candidates, notes
    chosen = _chosen(origin, candidates, sheet)
    if chosen.sheet.casefold() != str(sheet).casefold():
        notes.append(f"read the {chosen.noun} {chosen.sheet!r}")
    return [chosen], notes


def _chosen(origin: str, sheets: list[Layout], sheet: str | int) -> Layout:
    """Text is a name, or else a place counted from 1. An integer counts from 0, as in pandas."""
    if not sheets[0].sheet:
        raise InputError(f"{origin}: only a workbook, or an R file of named objects, has sheets")
    name, is_text = str(sheet), isinstance(sheet, str)
    numbered = list(enumerate(sheets, 1 if is_text else 0))
    named = [layout for layout in sheets if layout.sheet == name]
    named += [layout for layout in sheets if layout.sheet.casefold() == name.casefold()]
    placed = [layout for place, layout in numbered if str(place) == name]
    if named or placed:
        return (named + placed if is_text else placed + named)[0]
    listing = ", ".join(f"{layout.sheet} ({place})" for place, layout in numbered)
    raise InputError(f"{origin}: no {sheets[0].noun} {sheet!r}; it has {listing}")


def load(path: Path) -> bytes:
    try:
        if path == STANDARD_INPUT:
            content = _remembered(sys.stdin)
        else:
            check_size(str(path), path.stat().st_size)
            with path.open("rb") as stream:
                content = stream.read(text.MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{origin_of(path)}: cannot be read ({error.strerror})") from None
    check_size(origin_of(path), len(content))
    return content


@lru_cache(maxsize=1)
def _remembered(stream: Any) -> bytes:
    """A stream can be read only once, and a command may need it again."""
    if not hasattr(stream, "buffer"):  # closed, or in a notebook
        raise InputError("there is no standard input to read; give a file's name")
    return stream.buffer.read(text.MAX_BYTES + 1)


def _opened(origin: str, content: bytes, encoding: str | None, notes: list[str]) -> list[Layout]:
    for _ in range(MAX_WRAPPINGS + 1):
        compression = next((mark for mark in _DECOMPRESSORS if re.match(mark, content)), None)
        if compression:
            with refusing(f"{origin}: the compressed file is damaged or cut short"):
                content = _unpacked(origin, _DECOMPRESSORS[compression](io.BytesIO(content)))
        elif content.startswith(_ZIP):
            with refusing(f"{origin}: not a readable .xlsx, .ods or .zip; save it again"):
                archive = _archive(origin, content)
                if reader := workbooks.reader_of(archive):
                    _check_workbook(origin, archive, len(content))
                    return reader(origin, content)
                name = _only_table(origin, archive)
                content = _unpacked(origin, archive.open(name))
                notes.append(f"read {name!r} from the archive")
        elif content.startswith(_XLS):
            return workbooks.xls_sheets(origin, content, encoding)
        elif content.startswith(_PARQUET) and b"\x00" in content:
            return [_parquet_table(origin, content, notes)]
        elif r_objects.MARK.match(content):
            return r_objects.tables(origin, content, encoding, notes)
        else:
            decoded = text.decoded(origin, content, encoding, notes)
            if stock_synthesis.is_data_file(decoded):
                return [stock_synthesis.layout(origin, decoded, notes)]
            return text.text_layouts(origin, decoded)
    raise InputError(f"{origin}: packed more than {MAX_WRAPPINGS} times over; unpack it")


def _unpacked(origin: str, stream: IO[bytes]) -> bytes:
    content = io.BytesIO()
    with stream:
        while piece := stream.read(MEBIBYTE):
            content.write(piece)
            check_size(origin, content.tell(), unpacked=True)
    return content.getvalue()


def _archive(origin: str, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(origin, sum(member.file_size for member in archive.infolist()), unpacked=True)
    for member in archive.infolist():
        # Other methods cannot be unpacked a piece at a time.
        usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        encrypted = member.flag_bits & 1
        if encrypted or not usual:
            raise InputError(f"{origin}: locked, or packed in an unusual way; unpack it first")
    return archive


def _check_workbook(origin: str, archive: zipfile.ZipFile, packed: int) -> None:
    """Measure the parts, whose declared sizes may be false."""
    size = 0
    for member in map(copy.copy, archive.infolist()):
        member.file_size = sys.maxsize
        with archive.open(member) as stream:
            while piece := stream.read(MEBIBYTE):
                size += len(piece)
                check_size(origin, size, unpacked=True)
                if size > max(SMALL_WORKBOOK, MAX_PACKING * packed):
                    raise InputError(
                        f"{origin}: unpacks to over the limit of {MAX_PACKING} times its size; "
                        "save the sheet as CSV"
                    )


def _only_table(origin: str, archive: zipfile.ZipFile) -> str:
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    tables = [name for name in names if not _NOT_DATA.match(PurePosixPath(name).name)]
    if len(tables) != 1:
        shown = [*names[:8], "..."] if len(names) > 8 else names
        raise InputError(
            f"{origin}: a .zip must hold one table, and this holds {', '.join(shown) or 'none'}; "
            "unpack it, and give the file that you want"
        )
    return tables[0]


def _parquet_table(origin: str, content: bytes, notes: list[str]) -> Layout:
    try:
        from pyarrow import parquet, types
    except ImportError:
        raise InputError(
            f"{origin}: reading Parquet needs pyarrow; run 'pip install pyarrow', or save as CSV"
        ) from None
    with refusing(f"{origin}: not a readable Parquet file"):
        metadata = parquet.read_metadata(io.BytesIO(content))
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
        check_shape(origin, rows, metadata.num_columns, rows * metadata.num_columns)
        size = sum(group.total_byte_size for group in groups)
        size += rows * sum(max(column.length, 0) for column in metadata.schema)  # of fixed width
        check_size(origin, size, unpacked=True)
        fields = metadata.schema.to_arrow_schema()
        nested = [field.name for field in fields if types.is_nested(field.type)]
        if nested:
            notes.append(f"columns of lists or records were not read: {', '.join(nested)}")
        # Text that repeats is kept as a dictionary, so a long cell is not copied for every row.
        as_dictionary = [
            j
            for j in range(metadata.num_columns)
            if not any("DELTA" in "".join(group.column(j).encodings) for group in groups)
        ]
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=as_dictionary)
        wanted = [name for name in fields.names if name not in nested]
        frame = file.read(wanted, use_threads=False).to_pandas(use_threads=False)
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    return Layout.of_frame(frame, Marks())
