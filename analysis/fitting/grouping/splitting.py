"""From labels or coordinates in the rows to groups."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage

from analysis.effects import on_the_globe
from analysis.errors import InputError
from analysis.findings import row_list
from analysis.fitting.grouping.sexes import sex_of
from analysis.formatting import listed
from analysis.messages import option
from analysis.parameters import Array
from analysis.sources.dataset import BLANK
from analysis.sources.source import Source

PLACE = "place of the surface"
MOST_PLACES, MOST_SPOTS = 80, 2000
SPELLINGS = {
    "latitude": ("latitude", "lat", "lat_dd", "decimallatitude", "shootlat"),
    "longitude": ("longitude", "lon", "long", "lng", "lon_dd", "decimallongitude", "shootlong"),
}


def split(
    sources: Sequence[Source], by: str, most: int, fewest: int
) -> tuple[dict[str, list[Source]], list[str]]:
    """Each group's sources, and notes on the rows that are in none."""
    members: dict[str, list[Source]] = {}
    spelling: dict[str, str] = {}
    notes = []
    for source in sources:
        origin, labels = source.provenance.origin, source.labels(by)
        if labels is None:
            raise InputError(f"{origin}: there is no column {by!r} to split by")
        codes, distinct = pd.factorize(labels, sort=True)
        if (count := len(set(distinct) - {""})) > most:
            cure = ", or more with " + option("pool") if fewest > 1 else ""
            raise InputError(f"{origin}: {by!r} has {count} values; the limit is {most}" + cure)
        if len(source) and not count:
            raise InputError(f"{origin}: the column {by!r} is empty")
        for code, label in enumerate(distinct):
            size = source.counts @ (rows := codes == code)
            if label and size >= fewest:
                group = spelling.setdefault(label.casefold(), label)
                members.setdefault(group, []).append(source.subset(rows))
                continue
            why = f"have no {by} (it is blank, NA, ? or -)"
            why = f"are too few for {by} = {label}" if label else why
            why = "have no latitude or longitude" if by == PLACE else why
            left = f"and were left out: {row_list(source.rows[rows])}"
            notes.append(f"{size:,.0f} of the {source._rows_are} {why}, {left}.")
    return dict(sorted(members.items())), [*_unmatched_labels(members, by), *notes]


def _unmatched_labels(members: Mapping[str, Sequence[Source]], by: str) -> list[str]:
    """A warning if one group may go by two labels, as when two files code the sexes differently."""
    kinds = {label: {source.kind for source in sources} for label, sources in members.items()}
    sexes = {label: sex_of(label, by) for label in members}
    cure = "Each was fitted as a group of its own. If they are the same, give them one label."
    for first, second in combinations(sorted(members), 2):
        short, long = sorted((first.casefold(), second.casefold()), key=len)
        one_sex = sexes[first] is not None and sexes[first] == sexes[second]
        in_other_files = not kinds[first] & kinds[second]
        if one_sex or (in_other_files and short.isalpha() and long.startswith(short)):
            return [f"The labels of {by} do not match: there are {listed(sorted(members))}. {cure}"]
    every_kind = sorted(set().union(*kinds.values()))
    if len(every_kind) > 1 and all(len(own) == 1 for own in kinds.values()):
        lists = []
        for kind in every_kind:
            labels = [label for label in sorted(members) if kind in kinds[label]]
            lists.append(f"the {kind} have labels such as {listed(labels[:3])}")
        return [f"The labels of {by} do not match: {'; '.join(lists)}. {cure}"]
    return []


def set_apart(
    sources: Sequence[Source], by: str, unknown: Sequence[str]
) -> tuple[list[Source], list[Source]]:
    """The sources without the rows that have those labels, and those rows."""
    wanted = {
        "" if (word := label.strip().casefold()) in BLANK else word: label for label in unknown
    }
    known, either, seen = [], [], set()
    for source in sources:
        labels = source.labels(by) if unknown else None
        words = [] if labels is None else [label.casefold() for label in labels]
        seen |= {*words}
        if not (rows := np.isin(words, [*wanted])).any():
            known.append(source)
            continue
        if source.pooled is None or not source.independent_rows:
            raise InputError(f"{source.provenance.origin}: rows of unknown group must stand alone")
        known += [source.subset(~rows)] * (not rows.all())
        either.append(source.subset(rows))
    if missing := wanted.keys() - seen:
        raise InputError(f"no row has {by} = {wanted[min(missing)]}")
    if unknown and len(seen - {"", *wanted}) < 2:
        raise InputError(f"rows of unknown {by} need two or more groups to belong to")
    return known, either


def coordinates(source: Source) -> Array:
    """Each row's latitude and longitude, or NaN; None if there are no such columns."""
    columns = []
    for (name, spellings), limit in zip(SPELLINGS.items(), (90, 360), strict=True):
        found = (source.labels(f"{event}{s}") for event in ("", "release_") for s in spellings)
        if (text := next((own for own in found if own is not None), None)) is None:
            return None
        values = pd.to_numeric(pd.Series(text).str.replace(",", "."), errors="coerce").to_numpy()
        if len(bad := np.flatnonzero((text != "") & ~(abs(values) <= limit))):
            raise InputError(
                f"{source.provenance.origin}, row {source.rows[bad[0]]}: the {name}, "
                f"{text[bad[0]]!r}, is not in decimal degrees"
            )
        columns.append(values)
    return np.column_stack(columns).astype(float)


def require_coordinates(source: Source) -> Array:
    if (places := coordinates(source)) is None:
        raise InputError(f"{source.provenance.origin}: a surface needs a latitude and a longitude")
    return places


def middle(places: Array) -> tuple[float, float]:
    """Of those that are known, even across the date line."""
    x, y, z = np.mean(on_the_globe(places[np.isfinite(places).all(axis=1)]), axis=0)
    north, east = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(5)
    return float(north), float(east)


def gathered(sources: Sequence[Source]) -> list[Source]:
    """The sources with a column ``PLACE``, which puts near rows together by Ward's method."""
    each = [require_coordinates(source) for source in sources]
    places = np.vstack(each)
    known, labels = np.isfinite(places).all(axis=1), np.full(len(places), "", dtype=object)
    for cell in np.geomspace(1e-5, 30, 30):  # degrees
        spots, spot = np.unique(np.round(places[known] / cell), axis=0, return_inverse=True)
        if len(spots) <= MOST_SPOTS:
            break
    if len(spots) > MOST_PLACES:
        spot = fcluster(linkage(on_the_globe(spots * cell), "ward"), MOST_PLACES, "maxclust")[spot]
    names = {own: "{:.3f} {:.3f}".format(*middle(places[known][spot == own])) for own in set(spot)}
    labels[known] = [names[own] for own in spot]
    parts = np.split(labels, np.cumsum(list(map(len, each)))[:-1])
    return [source.assign(**{PLACE: own}) for source, own in zip(sources, parts, strict=True)]
