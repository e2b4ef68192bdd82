"""From a file's bytes to rows of text, in each way that the file might be split."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from analysis.errors import InputError

MAX_BYTES = 250_000_000  # a file, or the unpacked contents of a workbook
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000

Row = tuple[int, list[str]]  # the row's number in the file, and its cells


class Layout(NamedTuple):
    """One way to read a file: with one separator, or from one sheet."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""  # " " for any white space
    sheet: str = ""
    lines: int = 0  # where they can be counted without reading them


def layouts(path: Path, encoding: str | None, sheet: str | None) -> tuple[list[Layout], list[str]]:
    """The candidate layouts of a file, likeliest first, and notes on how it was decoded."""
    content = _load(path)
    if content.startswith(b"PK\x03\x04"):
        return _sheets(path, content, sheet), []
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or locked Excel file; save it as .xlsx or CSV")
    if sheet is not None:
        raise InputError(f"{path}: only a workbook has sheets")
    text, notes = _decode(path, content, encoding)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (lines := text.count("\n")) > MAX_ROWS:
        raise InputError(f"{path}: over the limit of {MAX_ROWS:,} rows")
    delimited = [Layout(partial(_delimited, path, text, s), s, lines=lines) for s in ",;\t|"]
    spaced = [Layout(partial(_spaced, text, cell), " ", lines=lines) for cell in (_WORD, _PHRASE)]
    return delimited + spaced, notes


def _load(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = b"" if path.stat().st_size > MAX_BYTES else stream.read(MAX_BYTES + 1)
        size = max(len(content), path.stat().st_size)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    _check_size(path, size)
    return content


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: over the limit of {MAX_BYTES // 10**6} MB; keep only the columns needed"
        )


def _decode(path: Path, content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes, marked = [], encoding or _marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding called {encoding!r}") from None
    except UnicodeError as error:
        if marked:
            row = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(f"{path}, row {row}: not valid {marked} text") from None
        # Five bytes have no meaning in Windows-1252. Latin-1 keeps them, where "replace" would not.
        text = content.decode("latin-1").translate(_WINDOWS)
        notes.append("not UTF-8, so read as Windows-1252; if names look wrong, use --encoding")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: not a table in text or xlsx form")
    return text, notes


_WINDOWS = {b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(0x80, 0xA0)}


def _marked_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    head = content[:400]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > 4 * head[1 - start :: 2].count(0):
            return name
    return None


def _lines(text: str) -> Iterator[str]:
    return (match.group() for match in re.finditer(r".*\n|.+", text))


def _delimited(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A line break inside quotes is text, unless what follows it looks like more rows.
            if reader.line_num > number and any(
                line.count(separator) >= max(len(cells) - 1, 1) and re.search(r"\d", line)
                for cell in cells
                for line in cell.split("\n")[1:]
            ):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, row {number}: a quotation mark is never closed, or a cell is far too long"
        ) from None


# A cell is a quotation, a word with any bracketed unit, or words with single spaces between them.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]*[)\]])?)')
_PHRASE = re.compile(r'"([^"]*)"|(\S+(?: \S+)*)')


def _spaced(text: str, cell: re.Pattern[str]) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), 1):
        cells = [quoted or bare for quoted, bare in cell.findall(line)]
        if len(cells) > 1 and cells[0] == "#":
            cells[:2] = [f"# {cells[1]}"]
        yield number, cells


def _sheets(path: Path, content: bytes, wanted: str | None) -> list[Layout]:
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(path, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other features that are not data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail in any of its parsers
        raise InputError(
            f"{path}: not a readable .xlsx workbook; save it again, or as CSV"
        ) from None
    sheets = [s for s in book.worksheets if wanted is None or s.title.lower() == wanted.lower()]
    if not sheets:
        raise InputError(f"{path}: no sheet {wanted!r}; it has {', '.join(book.sheetnames)}")
    return [Layout(partial(_sheet_rows, path, sheet), sheet=sheet.title) for sheet in sheets]


def _sheet_rows(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    number = 0
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [as_text(value) for value in values]
    except Exception:  # as above
        raise InputError(f"{path}, row {number + 1}: the sheet is damaged") from None


def as_text(value: Any) -> str:
    """A spreadsheet's or DataFrame's value, written so that it reads back exactly."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{as_text(value / timedelta(days=1))} days"
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for thousands.
        text = repr(float(value)).removesuffix(".0")
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return str(value)
