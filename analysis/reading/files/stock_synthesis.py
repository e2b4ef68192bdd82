"""The length compositions of a Stock Synthesis 3.30 data file, as a row for each class.

Comments differ from one file to the next, so each block is found by the shape of its numbers.
"""

import math
import re
from collections.abc import Iterator
from itertools import dropwhile, islice, pairwise, takewhile
from typing import NamedTuple

from analysis.errors import InputError
from analysis.reading.files.text import Layout, Marks, Row, check_shape
from analysis.sources.provenance import SetAside

HEADERS = ["date", "length", "count", "sample size", "fleet", "sex", "partition"]
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?")
_OPENING = 20_000  # characters, within which the file must show what it is
_FIRST_FLEET = 10  # the lines before it hold the model's dimensions
_END_OF_BLOCK = -9999
_LENGTH_UNITS = {3: "cm", 4: "in"}  # of a generalised size composition; 1 and 2 are weights
_IN_NUMBERS = 2  # and not in biomass
# For each code of sex, the labels of the two halves of a row. None marks a half that is not data.
_HALVES = {0: ("", None), 1: ("F", None), 2: (None, "M"), 3: ("F", "M")}


class Line(NamedTuple):
    row: int
    values: list[float]  # the numbers with which it starts
    rest: list[str]


class Composition(NamedTuple):
    row: int
    values: list[float]  # year, month, fleet, sex, partition, sample size, and then the classes
    lower_limits: list[float]
    unit: str | None  # None if these are not numbers at length


def _lines(text: str) -> Iterator[Line]:
    for row, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].split()
        values = [float(word) for word in takewhile(_NUMBER.fullmatch, words)]
        if values:
            yield Line(row, values, words[len(values) :])


def is_data_file(text: str) -> bool:
    """Whether it opens with two years, a number of seasons, and the months in each of those."""
    opening = [line.values for line in islice(_lines(text[:_OPENING]), 4)]
    if [len(values) for values in opening[:3]] != [1, 1, 1] or len(opening) < 4:
        return False
    (start,), (end,), (seasons,), months = opening
    in_a_year = len(months) == seasons and 0 < sum(months) < 12.5
    return start <= end and in_a_year and "#" in text[:_OPENING] and start > 1000


def layout(origin: str, text: str, notes: list[str]) -> Layout:
    lines = list(_lines(text))
    fleets = int(lines[_FIRST_FLEET - 1].values[0]) if len(lines) > _FIRST_FLEET else 0
    names = [" ".join(line.rest) for line in lines[_FIRST_FLEET : _FIRST_FLEET + fleets]]
    if not (names and all(names)):
        raise InputError(f"{origin}: only the data files of Stock Synthesis 3.30 can be read")
    sexes = abs(int(lines[6].values[0]))
    compositions = [*_length_compositions(origin, lines), *_size_compositions(origin, lines)]
    if not compositions:
        raise InputError(f"{origin}: this Stock Synthesis file has no length or size compositions")
    check_shape(origin, rows=sum(len(sample.values) for sample in compositions))
    marks, rows = Marks(), [(1, HEADERS)]
    for sample in compositions:
        if len(sample.values) < 6 + sexes * len(sample.lower_limits):
            raise InputError(
                f"{origin}, row {sample.row}: too few numbers for a composition of "
                f"{len(sample.lower_limits)} classes"
            )
        year, _, fleet = sample.values[:3]
        if not sample.unit:
            marks.set_aside.append(SetAside(sample.row, "a composition by weight"))
        elif year < 0 or fleet < 0:
            marks.set_aside.append(SetAside(sample.row, "left out of the assessment by a minus"))
        elif not 1 <= fleet <= fleets or sample.values[3] not in _HALVES:
            raise InputError(f"{origin}, row {sample.row}: there is no such fleet or code of sex")
        else:
            rows += _classes(sample, names[int(fleet) - 1], sexes)
    notes.append(
        f"this Stock Synthesis data file has {len(compositions):,} compositions, whose months "
        "count from the start of the model's year"
    )
    return Layout(rows.__iter__, marks)


def _are_limits(values: list[float]) -> bool:
    return len(values) > 2 and all(low < high for low, high in pairwise(values))


def _length_compositions(origin: str, lines: list[Line]) -> list[Composition]:
    """They follow a number of classes and their limits. Other limits are followed by one number."""
    for i, (count, limits, first) in enumerate(zip(lines, lines[1:], lines[2:], strict=False)):
        listed = count.values == [len(limits.values)] and _are_limits(limits.values)
        if listed and (len(first.values) > len(limits.values) or first.values[0] == _END_OF_BLOCK):
            block = list(takewhile(lambda line: line.values[0] != _END_OF_BLOCK, lines[i + 2 :]))
            if i + 2 + len(block) == len(lines):
                raise InputError(f"{origin}, row {first.row}: the compositions have no last line")
            return [Composition(line.row, line.values, limits.values, "cm") for line in block]
    return []


def _size_compositions(origin: str, lines: list[Line]) -> list[Composition]:
    """They follow a number of methods, five lines with a value for each, and each one's limits."""
    for i, line in enumerate(lines):
        settings = [setting.values for setting in lines[i + 1 : i + 6]]
        if len(line.values) > 1 or [len(values) for values in settings] != line.values * 5:
            continue
        classes, kinds, scales, _, samples = settings
        if min(classes) < 3 or {*kinds} - {1, 2} or {*scales} - {1, 2, 3, 4} or min(samples) < 1:
            continue
        rest = dropwhile(lambda line, n=classes[0]: len(line.values) != n, lines[i + 6 :])  # type: ignore[misc]
        limits = [list(map(abs, method.values)) for method in islice(rest, len(classes))]
        if list(map(len, limits)) != classes or not all(map(_are_limits, limits)):
            continue
        compositions = []
        for row, (method, *values), _ in islice(rest, int(sum(samples))):
            if method not in range(1, len(classes) + 1) or len(values) < 6:
                raise InputError(f"{origin}, row {row}: this should be a size composition")
            place = int(method) - 1
            unit = _LENGTH_UNITS.get(int(scales[place])) if kinds[place] == _IN_NUMBERS else None
            compositions.append(Composition(row, values, limits[place], unit))
        return compositions
    return []


def _classes(sample: Composition, fleet: str, sexes: int) -> Iterator[Row]:
    """The last class is open. Month 1 is the start of the year, and a minus joins periods."""
    year, month, _, sex, partition, size, *counts = sample.values
    date, limits = f"{year + (abs(month) - 1) / 12:.6f}", sample.lower_limits
    labels = [f"{low:g}-{high:g} {sample.unit}" for low, high in pairwise(limits)]
    labels.append(f"{limits[-1]:g}+ {sample.unit}")
    for half, label in enumerate(_HALVES[int(sex)] if sexes == 2 else ("",)):
        if label is not None:
            start = half * len(limits)
            for length, count in zip(labels, counts[start : start + len(limits)], strict=True):
                numbers = [f"{value:.10f}" for value in (count, math.fabs(size))]
                yield sample.row, [date, length, *numbers, fleet, label, f"{partition:g}"]
