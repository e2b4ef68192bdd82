"""From rows as they were recorded to histories that one animal could have had."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.findings import row_list
from analysis.messages import option, remedy
from analysis.parameters import Array
from analysis.sources.captures.captures import Captures
from analysis.sources.provenance import Provenance, SetAside, in_file_order
from analysis.sources.tags.tags import Tags

_FIELDS = ("animal", "length", "date", "age", "time")
DAY = 0.9 / 365
SHRANK, ANOTHER = 0.1, 0.2  # falls in length that are named, and that mark another animal


def tidied(table: pd.DataFrame, provenance: Provenance) -> tuple[pd.DataFrame, Provenance]:
    """Without duplicates, and with any tag that was used again split. What is odd is named."""
    clock = next(name for name in ("date", "time", "age") if name in table)
    table = table.iloc[np.lexsort((table[clock], pd.factorize(table["animal"])[0]))]
    twice = table.duplicated(["animal", clock, "length"]).to_numpy()
    aside = [SetAside(row, "a duplicate of another row") for row in table.index[twice].tolist()]
    table = table[~twice]
    rows, table = table.index.to_numpy(), table.reset_index(drop=True)
    by, length = table.groupby("animal", sort=False), table["length"]
    provenance = replace(provenance, set_aside=in_file_order([*provenance.set_aside, *aside]))

    def named(marked: Array) -> str:
        return row_list(pd.unique(rows[np.asarray(marked)]).tolist())

    if (same_day := by[clock].diff() < DAY).any():
        provenance = provenance._assuming(
            f"an animal has two lengths on one day, and both were used: {named(same_day)}"
        )
    before, floor = by["length"].shift(), length.median() / 2
    fall = (before - length) / np.maximum(before, floor)
    later = length[::-1].groupby(table["animal"], sort=False).cummax()[::-1]
    earlier = before.fillna(0).groupby(table["animal"]).shift().replace(0, np.nan).fillna(before)
    # A slip is soon left behind. A tag that is used again starts small, and long after.
    anew = (fall > ANOTHER) & ~same_day & (length < earlier)
    anew &= (later < before) | (by["length"].shift(-1) < (before + length) / 2)
    if anew.any():
        provenance = provenance._warning(
            f"an animal is over {ANOTHER:.0%} shorter than it was, so its tag was taken to be on "
            f"another from there on: {named(anew)}. Correct the length if it is a slip"
        )
        life = anew.groupby(table["animal"]).cumsum()
        table["animal"] = table["animal"].where(
            life == 0, table["animal"] + " #" + (life + 1).astype(str)
        )
    if (shrank := (fall > SHRANK) & ~anew).any():
        provenance = provenance._assuming(
            f"an animal shrank by over {SHRANK:.0%}, and was kept: {named(shrank)}"
        )
    if "age" in table and clock != "age":
        born = table[clock] - table["age"]
        if (apart := abs(born - born.groupby(table["animal"]).transform("median")) > 0.45).any():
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
    names = np.where(names == "", [f"row {row}" for row in tags.rows], names)
    starts = fish.t1 if (dated := tags.has("release_date")) else _chained(names, tags)
    if (loose := np.isnan(starts)).any():
        provenance = provenance._warning(
            "with no dates, some rows could not be placed in their animal's history, and count as "
            f"other animals: {row_list(tags.rows[loose])}. Add dates, or give "
            + remedy(cluster=column)
        )
        names = np.where(loose, [f"row {row}" for row in tags.rows], names)
    clock, starts = "date" if dated else "time", np.nan_to_num(starts)
    others = tags.data[[name for name in tags.other_columns if name != "measurer"]]
    others = others.rename(columns=lambda name: f"unused {name}" if name in _FIELDS else name)
    ends = ((fish.l1, starts, 0 * fish.fisher), (fish.l2, starts + fish.dt, fish.fisher))
    table = pd.concat(
        others.assign(
            animal=names,
            length=length,
            **{clock: when},
            measurer=np.where(fisher, "fisher", "scientist"),
        )
        for length, when, fisher in ends
    )
    # A recapture that is also a release is one capture, though its two dates may round apart.
    table = table.sort_values(["animal", "length", clock], kind="stable")
    again = table.groupby(["animal", "length"])[clock].diff().to_numpy() < 0.012
    again &= table.index != np.roll(table.index, 1)
    table = table[~again].sort_index(kind="stable")
    joined = np.sum(np.unique(names, return_counts=True)[1] > 1)
    text = (
        f"by {column!r}, {joined:,} animals are in several rows, which were joined into histories"
    )
    table, provenance = tidied(table, provenance._assuming(text))
    return Captures(table, release_age=tags._chosen_ages, provenance=provenance)


def _chained(names: Array, tags: Tags) -> Array:
    """When each row starts in its animal's history, by the lengths that rows share; else NaN."""
    fish, starts = tags.recaptures(), np.zeros(len(tags))
    for rows in pd.Series(names).groupby(names).indices.values():
        rows = rows[np.argsort(fish.l1[rows], kind="stable")]
        known = {fish.l1[rows[0]]: 0.0}
        for i in rows:
            starts[i] = known.get(fish.l1[i], np.nan)
            known.setdefault(fish.l2[i], starts[i] + fish.dt[i])
    return starts
