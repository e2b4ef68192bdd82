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
from typing import Any

from analysis.errors import InputError
from analysis.reading.files import frames, r_objects, text as files, workbooks
from analysis.reading.files.text import Layout, check_size, refusing

STANDARD_INPUT = Path("-")
MAX_WRAPPINGS = 3
# Parsed XML takes many times its own size, and no real workbook packs nearly so tightly.
MAX_PACKING, SMALL_WORKBOOK = 200, 5_000_000

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_NOT_DATA = re.compile(r"(?i)\.|(read.?me|licen[cs]e|citation)\b|thumbs\.db")


def origin_of(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def layouts(
    path: Path, encoding: str | None, sheet: str | int | None
) -> tuple[list[Layout], list[str]]:
    """The candidate layouts of a file, likeliest first, and notes on how it was opened."""
    origin = origin_of(path)
    notes: list[str] = []
    if not (found := _opened(origin, load(path), encoding, notes)):
        raise InputError(f"{origin}: the workbook has no sheet of cells")
    if sheet is None:
        return found, notes
    chosen = _chosen(origin, found, sheet)
    if chosen.sheet.casefold() != str(sheet).casefold():
        notes.append(f"read the {chosen.noun} {chosen.sheet!r}")
    return [chosen], notes


def _chosen(origin: str, found: list[Layout], sheet: str | int) -> Layout:
    """Text is a name, or else a place counted from 1. An integer counts from 0, as in pandas."""
    if not found[0].sheet:
        raise InputError(f"{origin}: only a workbook, or an R file of named objects, has sheets")
    name = str(sheet)
    named = [layout for layout in found if layout.sheet == name]
    named += [layout for layout in found if layout.sheet.casefold() == name.casefold()]
    first = int(isinstance(sheet, str))
    placed = [layout for place, layout in enumerate(found, first) if str(place) == name]
    if matches := named + placed if first else placed + named:
        return matches[0]
    listing = ", ".join(f"{layout.sheet} ({place})" for place, layout in enumerate(found, first))
    raise InputError(f"{origin}: no {found[0].noun} {sheet!r}; it has {listing}")


def load(path: Path) -> bytes:
    try:
        if path == STANDARD_INPUT:
            content = _remembered(sys.stdin)
        else:
            check_size(str(path), path.stat().st_size)
            with path.open("rb") as stream:
                content = stream.read(files.MAX_BYTES + 1)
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
    return stream.buffer.read(files.MAX_BYTES + 1)


def _opened(origin: str, content: bytes, encoding: str | None, notes: list[str]) -> list[Layout]:
    for _ in range(MAX_WRAPPINGS + 1):
        if unpack := next((f for mark, f in _STREAMS.items() if re.match(mark, content)), None):
            with refusing(f"{origin}: the compressed file is damaged or cut short"):
                content = _unpacked(origin, unpack(io.BytesIO(content)))
        elif content.startswith(b"PK\x03\x04"):
            with refusing(f"{origin}: not a readable .xlsx, .ods or .zip; save it again"):
                archive = _archive(origin, content)
                if reader := workbooks.reader_of(archive):
                    _check_workbook(origin, archive, len(content))
                    return reader(origin, content)
                content = _unpacked(origin, archive.open(name := _only_table(origin, archive)))
                notes.append(f"read {name!r} from the archive")
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            return workbooks.xls_sheets(origin, content, encoding)
        elif content.startswith(b"PAR1") and b"\x00" in content:
            return [frames.parquet_table(origin, content, notes)]
        elif r_objects.MARK.match(content):
            return r_objects.tables(origin, content, encoding, notes)
        else:
            return files.text_layouts(origin, content, encoding, notes)
    raise InputError(f"{origin}: packed more than {MAX_WRAPPINGS} times over; unpack it")


def _unpacked(origin: str, stream: Any) -> bytes:
    content = io.BytesIO()
    with stream:
        while piece := stream.read(2**20):
            content.write(piece)
            check_size(origin, content.tell(), unpacked=True)
    return content.getvalue()


def _archive(origin: str, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(origin, sum(member.file_size for member in archive.infolist()), unpacked=True)
    for member in archive.infolist():
        # Other methods cannot be unpacked a piece at a time.
        usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & 1 or not usual:
            raise InputError(f"{origin}: locked, or packed in an unusual way; unpack it first")
    return archive


def _check_workbook(origin: str, archive: zipfile.ZipFile, packed: int) -> None:
    """Measure the parts, whose declared sizes may be false."""
    size = 0
    for member in map(copy.copy, archive.infolist()):
        member.file_size = sys.maxsize
        with archive.open(member) as stream:
            while piece := stream.read(2**20):
                check_size(origin, size := size + len(piece), unpacked=True)
                if size > max(SMALL_WORKBOOK, MAX_PACKING * packed):
                    raise InputError(
                        f"{origin}: unpacks to over the limit of {MAX_PACKING} times its size; "
                        "save the sheet as CSV"
                    )


def _only_table(origin: str, archive: zipfile.ZipFile) -> str:
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    tables = [name for name in names if not _NOT_DATA.match(PurePosixPath(name).name)]
    if len(tables) != 1:
        raise InputError(
            f"{origin}: a .zip must hold one table, and this holds {', '.join(names[:8]) or 'none'}"
            f"{', ...' * (len(names) > 8)}; unpack it, and give the file that you want"
        )
    return tables[0]
