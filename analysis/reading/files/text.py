"""The layouts and size limits that all file formats share, and the reader of text files."""

import codecs
import csv
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import pandas as pd

from analysis.errors import InputError
from analysis.messages import option
from analysis.sources.provenance import SetAside

MAX_BYTES = 250_000_000  # a file, or its unpacked contents
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
MAX_LINE = 1_000_000  # characters
ROW_COST = 20  # a row takes about as long to read as this many characters
SEPARATORS = ",;\t|"
UNSAVED = "(a formula with no saved value)"

# The header of a block of DATRAS records, and the type of the first of them.
_SECTION = re.compile(r'\n[ "]*(?i:record[ _.]?(?:type|header))\b.*\W{1,2000}?([A-Z]{2})\b')
_RECORD = re.compile(r'^[ "]*(?:HH|HL|CA)"?[,;\t|]', re.MULTILINE)

Row = tuple[int, list[str]]  # the row's number in the file, and its cells


@dataclass
class Marks:
    """What a file tells besides its cells. It is complete once every row has been read."""

    date_origin: str = ""  # the year from which its program counts days
    hidden: set[int] = field(default_factory=set)
    merged: set[tuple[int, int, int]] = field(default_factory=set)  # column, first and last row
    unsaved: bool = False  # whether any cell is UNSAVED
    notes: list[str] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)


class Layout(NamedTuple):
    """One way to read a file: with one separator, from one sheet, or from one data frame."""

    rows: Callable[[], Iterator[Row]]
    marks: Marks
    separator: str = ""  # " " for any white space
    sheet: str = ""
    lines: int = 0  # where they can be counted without reading them
    frame: pd.DataFrame | None = None
    section: str = ""  # the type of its records, where a file stacks several

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, marks: Marks, name: str = "") -> "Layout":
        """Its only row of text is the header, and its own rows count from 1."""
        header = [(1, [as_text(column) for column in frame.columns])]
        return cls(header.__iter__, marks, sheet=name, frame=frame.set_axis(frame.index + 1))

    @property
    def noun(self) -> str:
        return "sheet" if self.frame is None else "object"


def check_size(origin: str, size: int, unpacked: bool = False) -> None:
    if size > MAX_BYTES:
        limit = f"{MAX_BYTES // 10**6} MB" + (" when unpacked" if unpacked else "")
        raise InputError(f"{origin}: over the limit of {limit}; keep only the columns needed")


def check_shape(place: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")
    for size, limit, what in sizes:
        if size > limit:
            raise InputError(f"{place}: over the limit of {limit:,} {what}")


def reading_cost(cells: list[str]) -> int:
    return ROW_COST + len(cells) + sum(map(len, cells))


@contextmanager
def refusing(message: str) -> Iterator[None]:
    """Refuse a file on any error from a library, and silence its warnings about cell styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except Exception:
        raise InputError(message) from None


def decoded(origin: str, content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, within the limits on size, and with one kind of line ending."""
    text = _decode(origin, content, encoding, notes)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_shape(origin, text.count("\n"), cells=max(map(text.count, SEPARATORS)))
    for start in range(0, len(text) - MAX_LINE, MAX_LINE):
        if text.find("\n", start, start + MAX_LINE) < 0:
            row = text.count("\n", 0, start) + 1
            raise InputError(f"{origin}, row {row}: over the limit of {MAX_LINE:,} characters")
    return text


def text_layouts(origin: str, text: str) -> list[Layout]:
    """One for each separator, and for each type of record if several are stacked."""
    headings = list(_SECTION.finditer("\n" + text))
    sections = {"": [(0, text)]}
    if headings and (stray := _RECORD.search(text, 0, headings[0].start())):
        row = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"{origin}, row {row}: these DATRAS records have no header of RecordType")
    if len({heading[1] for heading in headings}) > 1:
        sections, above = {}, text.count("\n", 0, headings[0].start())
        bounds = pairwise([*(heading.start() for heading in headings), len(text)])
        for heading, (start, end) in zip(headings, bounds, strict=True):
            sections.setdefault(heading[1], []).append((above, text[start:end]))
            above += text.count("\n", start, end)
    layouts = []
    for section, blocks in sections.items():
        lines = sum(block.count("\n") for _, block in blocks)
        for separator in (*SEPARATORS, _WORD, _PHRASE):
            rows = partial(_rows, origin, blocks, separator)
            shown = separator if isinstance(separator, str) else " "
            layouts.append(Layout(rows, Marks(), shown, lines=lines, section=section))
    return layouts


def _rows(
    origin: str, blocks: list[tuple[int, str]], separator: str | re.Pattern[str]
) -> Iterator[Row]:
    """Of blocks of text, each with the number of lines above it."""
    if isinstance(separator, str):
        return chain.from_iterable(_delimited(origin, text, separator, n) for n, text in blocks)
    return chain.from_iterable(_spaced(text, separator, above) for above, text in blocks)


def _decode(origin: str, content: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = encoding or _marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding called {encoding!r}") from None
    except UnicodeError as error:
        if marked:
            row = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(f"{origin}, row {row}: not valid {marked} text") from None
        text = from_windows(content)
        notes.append(
            "not UTF-8, so read as Windows-1252; if names look wrong, use " + option("encoding")
        )
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{origin}: not a table in any form that can be read; save it as CSV")
    return text


def from_windows(content: bytes) -> str:
    """Five bytes have no meaning in Windows-1252. Latin-1 keeps them, where "replace" would not."""
    return content.decode("latin-1").translate(_WINDOWS)


_WINDOWS = {i: bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(0x80, 0xA0)}


def _marked_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    head = content[:400]  # with no byte-order mark, UTF-16 shows as a zero in every other byte
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > 4 * head[1 - start :: 2].count(0):
            return name
    return None


def _lines(text: str) -> Iterator[str]:
    return (match.group() for match in re.finditer(r".*\n|.+", text))


def _delimited(origin: str, text: str, separator: str, above: int) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    number = above + 1
    try:
        for cells in reader:
            # A line break inside quotes is text, unless what follows it looks like more rows.
            if above + reader.line_num > number and any(
                line.count(separator) >= max(len(cells) - 1, 1) and re.search(r"\d", line)
                for cell in cells
                for line in cell.split("\n")[1:]
            ):
                raise csv.Error
            yield number, cells
            number = above + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{origin}, row {number}: a quotation mark is never closed, or a cell is far too long"
        ) from None


# A cell is a quotation, a word with any bracketed unit, or words with single spaces between them.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s()\[\]]*[)\]])?)')
_PHRASE = re.compile(r'"([^"]*)"|(\S+(?: \S+)*)')


def _spaced(text: str, cell: re.Pattern[str], above: int) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), above + 1):
        cells = [quoted or bare for quoted, bare in cell.findall(line)]
        if len(cells) > 1 and cells[0] == "#":
            cells[:2] = [f"# {cells[1]}"]
        yield number, cells


def as_text(value: Any) -> str:
    """A spreadsheet's or DataFrame's value, written so that it reads back exactly."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        naive = value.replace(tzinfo=None) if value.tzinfo else value
        return naive.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{as_text(value / timedelta(days=1))} days"
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for thousands.
        text = repr(float(value)).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value)
