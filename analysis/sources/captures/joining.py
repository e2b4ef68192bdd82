"""From rows as they were recorded to histories that one animal could have had."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.findings import row_list
from analysis.messages import option, remedy
from analysis.parameters import Floats
from analysis.sources.captures.captures import Captures
from analysis.sources.provenance import Provenance, SetAside, in_file_order
from analysis.sources.tags.tags import Tags

_FIELDS = ("animal", "length", "date", "age", "time")
DAY = 0.9 / 365  # years; captures closer than this are on one day
SAME_CAPTURE = 0.012  # years; dates rounded to 0.01 may put one capture this far from itself
AGES_APART = 0.45  # years between a birth date and its animal's median, beyond which ages disagree
SHRANK, ANOTHER = 0.1, 0.2  # relative falls in length that are noted, and that mark another animal


def clock_of(fields: Container[str]) -> str:
    """The field that puts an animal's captures in order."""
    return next(name for name in ("date", "time", "age") if name in fields)


def tidied(table: pd.DataFrame, provenance: Provenance) -> tuple[pd.DataFrame, Provenance]:
    """The captures in order, without duplicates, and with any tag that was used again split.

    The provenance gains a note or a warning for each kind of oddity.
    """
    clock = clock_of(table)
    table = table.iloc[np.lexsort((table[clock], pd.factorize(table["animal"])[0]))]
    twice = table.duplicated(["animal", clock, "length"]).to_numpy()
    aside = [SetAside(row, "a duplicate of another row") for row in table.index[twice].tolist()]
    provenance = replace(provenance, set_aside=in_file_order([*provenance.set_aside, *aside]))
    rows, table = table.index.to_numpy()[~twice], table[~twice].reset_index(drop=True)
    histories, length = table.groupby("animal", sort=False), table["length"]

    def named(marked: pd.Series) -> str:
        return row_list(pd.unique(rows[marked.to_numpy()]).tolist())

    same_day = histories[clock].diff() < DAY
    if same_day.any():
        text = f"an animal has two lengths on one day, and both were used: {named(same_day)}"
        provenance = provenance._assuming(text)
    previous, following = histories["length"].shift(), histories["length"].shift(-1)
    two_before = histories["length"].shift(2).fillna(previous)
    largest_from_here = length[::-1].groupby(table["animal"], sort=False).cummax()[::-1]
    fall = (previous - length) / np.maximum(previous, length.median() / 2)
    # After one wrong length the history resumes. After a tag is used again, the lengths stay low.
    stays_low = (largest_from_here < previous) | (following < (previous + length) / 2)
    reused = (fall > ANOTHER) & ~same_day & (length < two_before) & stays_low
    if reused.any():
        provenance = provenance._warning(
            f"an animal is over {ANOTHER:.0%} shorter than it was, so its tag was taken to be on "
            f"another from there on: {named(reused)}. Correct the length if it is a slip"
        )
        use = reused.groupby(table["animal"]).cumsum() + 1
        table["animal"] = table["animal"].where(use == 1, table["animal"] + " #" + use.astype(str))
    shrank = (fall > SHRANK) & ~reused
    if shrank.any():
        text = f"an animal shrank by over {SHRANK:.0%}, and was kept: {named(shrank)}"
        provenance = provenance._assuming(text)
    if "age" in table and clock != "age":
        born = table[clock] - table["age"]
        apart = abs(born - born.groupby(table["animal"]).transform("median")) > AGES_APART
        if apart.any():
            provenance = provenance._warning(
                f"an animal's ages do not keep step with its {clock}s, and their median was taken: "
                f"{named(apart)}. Check them, and " + option("birthday")
            )
    return table.set_axis(rows), provenance


def from_pairs(tags: Tags, column: str) -> Captures:
    """The tags, with the rows of each animal that ``column`` names joined into one history."""
    origin, names = tags.provenance.origin, tags.labels(column)
    if names is None:
        raise InputError(f"{origin}: there is no column {column!r} to name the animals")
    if np.isfinite(tags.limits).any():
        raise InputError(
            f"{origin}: histories cannot allow for a minimum_length; use " + remedy(cluster=column)
        )
    fish, provenance = tags.recaptures(), tags.provenance
    row_names = [f"row {row}" for row in tags.rows]
    names = np.where(names == "", row_names, names)
    clock = "date" if tags.has("release_date") else "time"
    starts = tags["release_date"] if clock == "date" else _chained(names, tags)
    loose = np.isnan(starts)
    if loose.any():
        provenance = provenance._warning(
            "with no dates, some rows could not be placed in their animal's history, and count as "
            f"other animals: {row_list(tags.rows[loose].tolist())}. Add dates, or give "
            + remedy(cluster=column)
        )
        names = np.where(loose, row_names, names)
    starts = np.nan_to_num(starts)
    others = tags.data[[name for name in tags.other_columns if name != "measurer"]]
    others = others.rename(columns=lambda name: f"unused {name}" if name in _FIELDS else name)
    releases = {"length": fish.l1, clock: starts, "measurer": "scientist"}
    measurer = np.where(fish.fisher, "fisher", "scientist")
    recaptures = {"length": fish.l2, clock: starts + fish.dt, "measurer": measurer}
    table = pd.concat(others.assign(animal=names, **end) for end in (releases, recaptures))
    # A recapture that is also a release is one capture, though its two dates may round apart.
    table = table.sort_values(["animal", "length", clock], kind="stable")
    again = table.groupby(["animal", "length"])[clock].diff().to_numpy() < SAME_CAPTURE
    again &= table.index != np.roll(table.index, 1)
    table = table[~again].sort_index(kind="stable")
    joined = np.sum(np.unique(names, return_counts=True)[1] > 1)
    text = (
        f"by {column!r}, {joined:,} animals are in several rows, which were joined into histories"
    )
    table, provenance = tidied(table, provenance._assuming(text))
    return Captures(table, release_age=tags._chosen_ages, provenance=provenance)


def _chained(names: NDArray[Any], tags: Tags) -> Floats:
    """When each row starts in its animal's history, by the lengths that rows share; else NaN."""
    fish, starts = tags.recaptures(), np.zeros(len(tags))
    for rows in pd.Series(names).groupby(names).indices.values():
        rows = rows[np.argsort(fish.l1[rows], kind="stable")]
        known = {fish.l1[rows[0]]: 0.0}
        for i in rows:
            starts[i] = known.get(fish.l1[i], np.nan)
            known.setdefault(fish.l2[i], starts[i] + fish.dt[i])
    return starts
