"""The tables in an R file. It is parsed as data, and nothing in it is evaluated."""

import re
import struct
from contextlib import suppress
from datetime import UTC, datetime, time
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.reading.files.text import Layout, Marks, as_text, check_shape, from_windows, refusing

# The first bytes: a header if it is a workspace (.RData), then the format, of which X is usual.
MARK = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n(?=\0\0\0)|B\n(?=.\0\0\0)|A\r?\n(?=[23]\s+\d{6}\s))")
MAX_OBJECTS = 200_000  # vectors, attributes and the parts of functions; not their elements
MAX_NESTING = 3  # of lists that are searched for tables
_PAIRS, _TEXT, _TEXTS, _LIST = 2, 9, 16, 19  # R's codes for types
_BYTECODE = (2, 6, 21, 239, 240, 243, 244)  # the types within a compiled function
# A saved model may hold types that rdata lacks. Each is read as one with the same layout.
_STAND_INS = {24: _TEXT, 248: 249, 250: 253, 252: 253}  # raw, package, base and unbound
_TYPE, _LATIN_1, _UTF_8 = 0xFF, 1 << 14, 1 << 15  # bits of an object's flags
_DAYS = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
_ALONE = "save a plain data frame alone, with saveRDS() or write.csv()"

Columns = list[tuple[str, Any]]


def tables(origin: str, content: bytes, encoding: str | None, notes: list[str]) -> list[Layout]:
    mark = MARK.match(content)
    if not mark or mark[2] != b"X\n":
        raise InputError(f"{origin}: save it from R in the usual form, without ascii = TRUE")
    with refusing(
        f"{origin}: a damaged R file, or one with objects that cannot be read here; {_ALONE}"
    ):
        objects = _parse(origin, memoryview(content)[mark.end() :], encoding, bool(mark[1]))
    faults: list[str] = []
    layouts = []
    for name, node in objects.items():
        layouts += _search(origin, name, node, faults)
    if faults and not layouts:
        raise InputError(f"{origin}, " + faults[0])
    if not layouts:
        held = f" among {', '.join(list(objects)[:8])}" if mark[1] and objects else ""
        raise InputError(f"{origin}: there is no data frame, matrix or lfq list{held}")
    notes += ["passed over " + fault for fault in faults]
    return layouts


def _parse(
    origin: str, content: memoryview, encoding: str | None, workspace: bool
) -> dict[str, Any]:
    from rdata.parser import DEFAULT_ALTREP_MAP  # slow to import
    from rdata.parser._xdr import ParserXDR

    class Parser(ParserXDR):
        """rdata's parser with limits, and with text kept as strings, not an object for each."""

        objects = cells = 0
        native = "utf-8"

        def spend(self, length: int) -> None:
            self.cells += max(length, 0)
            check_shape(origin, length, cells=self.cells)

        def parse_R_object(self, *given: Any, **named: Any) -> Any:
            self.objects += 1
            if self.objects > MAX_OBJECTS:
                raise InputError(f"{origin}: over the limit of {MAX_OBJECTS:,} R objects; {_ALONE}")
            if named.get("info_int") not in _BYTECODE:  # so the object's flags come next
                flags = self.parse_int()
                self.file.seek(-1, 1)  # overwrite its type with any stand-in, and rewind
                self.file.write(bytes([_STAND_INS.get(flags & _TYPE, flags & _TYPE)]))
                self.file.seek(-4, 1)
            return super().parse_R_object(*given, **named)

        def parse_int(self) -> int:
            return struct.unpack(">i", self.file.read(4))[0]

        def _parse_array_values(self, dtype: Any, length: int) -> Any:
            self.spend(length)
            return super()._parse_array_values(dtype, length)

        def _parse_vector_value(self, *given: Any, **named: Any) -> list[Any]:
            length = self.parse_int()
            self.spend(length)
            values: list[Any] = []
            for _ in range(length):
                flags = self.parse_int()
                if flags & _TYPE != _TEXT:
                    self.file.seek(-4, 1)
                    values.append(self.parse_R_object(*given, **named))
                elif (size := self.parse_int()) < 0:
                    values.append(None)
                else:
                    code = "utf-8" if flags & _UTF_8 else "cp1252" if flags & _LATIN_1 else None
                    values.append(_decoded(self.file.read(size), code or self.native))
            return values

        def expand_altrep_to_object(self, info: Any, state: Any) -> Any:
            if isinstance(state.value, np.ndarray):  # 1:n, which is stored as n, 1 and 1
                self.spend(abs(int(state.value[0])))
            return super().expand_altrep_to_object(info, state)

    # Numbers that R has yet to write as text can stay numbers.
    compact = {**DEFAULT_ALTREP_MAP, b"deferred_string": DEFAULT_ALTREP_MAP[b"wrap_real"]}
    parser = Parser(content, expand_altrep=True, altrep_constructor_dict=compact)
    declared = parser.parse_extra_info(parser.parse_versions()).encoding
    parser.native = encoding or declared or "utf-8"
    objects = {} if workspace else {"": parser.parse_R_object()}
    references: list[Any] = []
    while workspace and parser.parse_int() & _TYPE == _PAIRS:  # rdata would recurse for each
        name = _name(parser.parse_R_object(references))
        objects[name] = parser.parse_R_object(references)
    parser.check_complete()
    return objects


@lru_cache(maxsize=4096)  # so that a repeated word is held once
def _decoded(text: bytes, encoding: str) -> str:
    try:
        return text.decode(encoding)
    except (UnicodeError, LookupError):
        with suppress(UnicodeError):
            return text.decode()
        return from_windows(text)


def _name(symbol: Any) -> str:
    return _decoded((symbol.referenced_object or symbol).value.value, "utf-8")


def _attribute(node: Any, name: str) -> list[Any]:
    pair = node.attributes
    while pair is not None and pair.info.type.value == _PAIRS:
        if _name(pair.tag) == name:
            return [] if pair.value[0].value is None else list(pair.value[0].value)
        pair = pair.value[1]
    return []


def _parts(node: Any) -> Columns:
    names = _attribute(node, "names") or [""] * len(node.value)
    return list(zip(map(as_text, names), node.value, strict=True))


def _is_vector(node: Any) -> bool:
    return isinstance(node.value, np.ndarray) or node.info.type.value == _TEXTS


def _search(origin: str, name: str, node: Any, faults: list[str], depth: int = 0) -> list[Layout]:
    """The tables in an object. One that is faulty does not keep the others from being read."""
    marks = Marks(date_origin="1970")
    place = name or origin
    try:
        with refusing(f"{place}: this object cannot be read as a table; {_ALONE}"):
            if columns := _table(place, node, marks.notes):
                if len({len(values) for _, values in columns}) > 1:
                    raise InputError(f"{place}: its columns differ in length")
                frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
                frame.columns = [header for header, _ in columns]
                return [Layout.of_frame(frame, marks, name)]
            parts = _parts(node) if node.info.type.value == _LIST and depth < MAX_NESTING else []
    except InputError as error:
        if not name:  # it is the file's only object
            raise
        faults.append(error.message)
        return []
    layouts = []
    for number, (part, value) in enumerate(parts, 1):
        label = f"{name}${part}".removeprefix("$") if part else f"{name}[[{number}]]"
        layouts += _search(origin, label, value, faults, depth + 1)
    return layouts


def _table(place: str, node: Any, notes: list[str]) -> Columns:
    """The columns of an object, if it is a table."""
    if _is_vector(node) and len(_attribute(node, "dim")) == 2:
        rows, names = _dimnames(node)
        columns = _columns(place, "", node, notes) if names else []
        return [("", rows), *columns] if rows and names else columns
    if node.info.type.value != _LIST:
        return []
    parts = _parts(node)
    if {"midLengths", "catch"} <= dict(parts).keys():
        return _length_frequencies(place, dict(parts), notes)
    check_shape(place, columns=len(parts))
    if "data.frame" not in _attribute(node, "class"):
        sizes = {len(value.value) if name and _is_vector(value) else 0 for name, value in parts}
        if len(sizes) != 1 or sizes.pop() < 2:
            return []
    rows = _attribute(node, "row.names")
    named = any(isinstance(row, str) and row != str(i) for i, row in enumerate(rows, 1))
    columns = [("", rows)] if named else []
    for name, value in parts:
        columns += _columns(place, name, value, notes)
    return columns


def _dimnames(node: Any) -> list[list[Any]]:
    sides = _attribute(node, "dimnames")
    return [[] if side.value is None else list(side.value) for side in sides] or [[], []]


def _columns(place: str, name: str, node: Any, notes: list[str]) -> Columns:
    """One column of a data frame, which may itself be a matrix or a data frame."""
    if "data.frame" in _attribute(node, "class"):
        return [(f"{name}.{part}", values) for part, values in _table(place, node, notes)]
    if not _is_vector(node) and "POSIXlt" not in _attribute(node, "class"):
        notes.append(f"the column {name!r} holds lists, and was not read")
        return []
    values, shape = _values(name, node, notes), _attribute(node, "dim")
    if len(shape) != 2 or (name and shape[1] == 1):
        return [(name, values)]
    rows, width = map(int, shape)
    check_shape(place, rows, width)
    return [
        (f"{name}.{as_text(part)}".removeprefix("."), values.array[j * rows : (j + 1) * rows])
        for j, part in enumerate(_dimnames(node)[1] or range(1, width + 1))
    ]


def _values(name: str, node: Any, notes: list[str]) -> pd.Series:
    classes = _attribute(node, "class")
    if "POSIXlt" in classes:
        part = {key: _values(name, value, notes) for key, value in _parts(node)[:6]}
        day = {"year": part["year"] + 1900, "month": part["mon"] + 1, "day": part["mday"]}
        clock = {"hour": part["hour"], "minute": part["min"], "second": part["sec"]}
        return pd.to_datetime(pd.DataFrame(day | clock), errors="coerce")
    if "integer64" in classes:
        whole = pd.Series(node.value.view(np.int64), dtype="Int64")
        return whole.mask(whole == np.iinfo(np.int64).min)
    values = pd.Series(node.value, dtype=object if isinstance(node.value, list) else None)
    if "factor" in classes:
        return values.map(dict(enumerate(_attribute(node, "levels"), 1)))
    if "difftime" in classes:
        days = values * _DAYS[_attribute(node, "units")[0]]
        return days.map(lambda value: f"{as_text(value)} days", na_action="ignore")
    if "Date" in classes:
        return _moments(np.floor(values) * 86400.0)
    if "POSIXct" in classes:
        return _local(name, _moments(values), _attribute(node, "tzone"), notes)
    return values


def _moments(seconds: pd.Series) -> pd.Series:
    known = seconds.where(seconds.between(-6e10, 2.5e11))  # the years that Python can write
    return pd.Series(known.round().to_numpy(float).astype("datetime64[s]"))


def _local(name: str, times: pd.Series, zone: list[str], notes: list[str]) -> pd.Series:
    """The times as their author's clock showed them, as far as the file tells."""
    with suppress(LookupError, ValueError, TypeError, OSError):
        return times.dt.tz_localize("UTC").dt.tz_convert(ZoneInfo(zone[0])).dt.tz_localize(None)
    moments = times.dropna().drop_duplicates()
    if (moments == moments.dt.floor("D")).all():
        return times
    # R shows such times on the clock of whatever computer reads them.
    here = pd.Series([_clock(moment, None) for moment in moments], moments, times.dtype)
    hours = set((here - here.dt.floor("D")) / pd.Timedelta(hours=1))
    # A computer that keeps UTC may be anywhere, so its noon is no evidence.
    made_here = hours in ({0}, {12}) and (here.to_numpy() != moments.to_numpy()).any()
    if not made_here and _are_midnights(moments):
        notes.append(f"{name!r} has no time zone; its times were taken for local midnights")
        return (times + pd.Timedelta(hours=13)).dt.floor("D")  # from Hawaii to New Zealand
    notes.append(f"{name!r} has no time zone, and was read on this computer's clock, as R does")
    return times.map(here)


def _clock(moment: pd.Timestamp, zone: ZoneInfo | None) -> datetime:
    """A time in UTC as it is shown in a zone, or on this computer."""
    in_utc = moment.to_pydatetime().replace(tzinfo=UTC)
    with suppress(OSError, OverflowError, ValueError):  # Windows has no zones before 1970
        return in_utc.astimezone(zone).replace(tzinfo=None)
    return in_utc.replace(tzinfo=None)


def _are_midnights(moments: pd.Series) -> bool:
    """Whether some zone, with its own dates of summer time, has them all at midnight."""
    times = list(moments)
    return any(
        all(_clock(moment, zone).time() == time() for moment in times)
        for zone in map(ZoneInfo, available_timezones())
    )


def _length_frequencies(place: str, parts: dict[str, Any], notes: list[str]) -> Columns:
    """TropFishR's list, whose ``catch`` has a row for each length and a column for each date."""
    lengths = _values("midLengths", parts["midLengths"], notes)
    catch = [values for _, values in _columns(place, "catch", parts["catch"], notes)]
    key = "dates" if "dates" in parts else "years"
    dated = key in parts and parts[key].value is not None
    dates = _values(key, parts[key], notes) if dated else pd.Series([None])
    if len(catch) != len(dates) or any(len(counts) != len(lengths) for counts in catch):
        raise InputError(
            f"{place}: 'catch' needs a row for each of its {len(lengths)} midLengths, and a "
            f"column for each of its {len(dates) if dated else 'missing'} dates"
        )
    date_column = [("date", dates.repeat(len(lengths)).array)] if dated else []
    return [
        ("length", np.tile(lengths, len(dates))),
        *date_column,
        ("count", np.concatenate(catch)),
    ]
