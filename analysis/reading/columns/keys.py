"""Age–length keys: counts of fish, with the ages across the page or down it."""

import re
from collections.abc import Sequence

import numpy as np

from analysis.errors import InputError
from analysis.parameters import Array
from analysis.reading.cells.numbers import rank_correlation
from analysis.reading.columns import wide
from analysis.reading.columns.headers import affinity, span_unit, squash
from analysis.reading.records import Records

_ROMAN = "0 i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx"
_NUMERALS = {numeral: str(value) for value, numeral in enumerate(_ROMAN.split())}


def _as_age(header: str) -> str | None:
    """The age in a header such as ``3``, ``Age_3``, ``III`` or ``8+`` (``X8.`` from R)."""
    label = re.sub(r"^(?:age[ ._-]*(?:class|group)?[ ._-]*|[ax][._]?(?=\d))", "", header.casefold())
    label = re.sub(r"(?<=\d)(?:\.|[ ._]?plus|p)$", "+", re.sub(r"[ -](?:group|gp)$", "", label))
    label = _NUMERALS.get(stem := label.removesuffix("+"), stem) + label[len(stem) :]
    return label if 0 <= wide.start_of(label) < 1000 else None


def header_score(cells: Sequence[str]) -> int:
    """A corner and then a run of ages outweighs a row above it that says "length, age"."""
    if len(cells) < 4 or (cells[0] and not any(affinity(f, cells[0]) for f in ("length", "age"))):
        return 0
    labels = [_as_age(cell) or "" for cell in cells[1:] if cell and squash(cell) != "total"]
    run = [wide.start_of(label) for label in labels]
    steps = np.diff(run)
    even = len(steps) > 2 and steps[0] > 0 and (steps == steps[0]).all()
    return 3 * bool(even or run in ([0, 1, 2], [1, 2, 3]))


def stacked_if_key(records: Records) -> Records:
    if records.named("count") or records.has("bands") or records.has("age", "length"):
        return records
    names, spare = records.table.headers, records.spare
    ages = {j: label for j in spare if (label := _as_age(names[j]))}
    if "ii" not in (names[j].casefold() for j in ages):  # X is then no numeral
        ages = {j: label for j, label in ages.items() if names[j].casefold() not in ("x", "v", "i")}
    lengths = {j: label for j in spare if (label := wide.as_length(names[j]))}
    if max(len(ages), len(lengths)) < 2:
        return records
    side = records.positions.get("length", records.positions.get("age", min(ages | lengths) - 1))
    if side < 0:
        return records
    down = records.table.cells[side].map(lambda cell: wide.start_of(_as_age(cell) or cell))
    down = down.to_numpy(float)
    if records.has("length") or records.has("age"):
        ages_across = records.has("length")
    else:  # the corner is blank, or names both; the ages are the side that starts lower
        first = min(map(wide.start_of, (ages | lengths).values()))
        ages_across = len(ages) > len(lengths) or first < np.nanmin(down, initial=np.inf)
    labels = ages if ages_across else lengths
    if len(labels) < 2 or not _holds_counts(records, labels, down):
        return records
    records.positions["length" if ages_across else "age"] = side
    if not ages_across:
        cells = records.table.cells[side]
        records.table.cells[side] = cells.map(lambda cell: _as_age(cell) or cell)
    if not names[side] or (ages_across and span_unit(names[side])):
        names[side] = "length" if ages_across else "age"
    return wide.stacked(records, labels, "age" if ages_across else "length", zeros=False)


def _holds_counts(records: Records, labels: dict[int, str], down: Array) -> bool:
    """Whether the cells lie in a rising band, as readings and mean lengths do not."""
    cells = np.nan_to_num(np.column_stack([records.peek(j) for j in labels]))
    across = np.array([wide.start_of(label) for label in labels.values()])
    filled = (cells > 0).any(axis=1)
    cells, down = cells[filled].clip(0), down[filled]
    if not len(cells) or np.mean(cells[:, across.argmin()] > 0) > 0.8:
        return False
    totals = cells.sum(axis=1)
    if rank_correlation(cells @ across / totals, down) < 0.3:
        return False
    for sums in (totals, cells.sum(axis=0)[cells.any(axis=0)]):
        shares = (cells % 1).any() and np.mean(abs(sums - 1) < 0.03) > 0.8
        if shares or (len(sums) > 3 and np.mean(abs(sums - 100) < 3) > 0.9):
            raise InputError(
                f"{records.origin}: this age–length key holds shares, which do not say how many "
                "fish were aged; give the numbers of fish"
            )
    return True
