"""From labels or coordinates in the rows to groups."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage

from analysis.effects import on_the_globe
from analysis.errors import InputError
from analysis.findings import Finding, row_list, warning
from analysis.fitting.grouping.sexes import sex_of
from analysis.fitting.solving import MOST_TOGETHER
from analysis.formatting import listed
from analysis.messages import option
from analysis.parameters import Floats
from analysis.sources.dataset import BLANK
from analysis.sources.source import Source

MOST_APART = 200  # groups that have nothing in common
PLACE = "place of the surface"
MOST_PLACES = 80
MOST_SPOTS = 2000  # distinct positions to cluster; any more are first rounded to a grid
SPELLINGS = {
    "latitude": ("latitude", "lat", "lat_dd", "decimallatitude", "shootlat"),
    "longitude": ("longitude", "lon", "long", "lng", "lon_dd", "decimallongitude", "shootlong"),
}


def split(
    sources: Sequence[Source], by: str, most: int, fewest: int
) -> tuple[dict[str, list[Source]], list[Finding]]:
    """The sources of at ``most`` so many groups, and warnings of the rows that are in none."""
    members: dict[str, list[Source]] = {}
    spelling: dict[str, str] = {}
    left_out = []
    for source in sources:
        origin, labels = source.provenance.origin, source.labels(by)
        if labels is None:
            raise InputError(f"{origin}: there is no column {by!r} to split by")
        codes, distinct = pd.factorize(labels, sort=True)
        count = len(set(distinct) - {""})
        if count > most:
            cure = ", or more with " + option("pool") if fewest > 1 else ""
            if most == MOST_TOGETHER:
                cure = f", or {MOST_APART} with nothing shared and no random effects" + cure
            raise InputError(f"{origin}: {by!r} has {count} values; the limit is {most}" + cure)
        if len(source) and not count:
            raise InputError(f"{origin}: the column {by!r} is empty")
        for code, label in enumerate(distinct):
            rows = codes == code
            size = source.counts @ rows
            if label and size >= fewest:
                group = spelling.setdefault(label.casefold(), label)
                members.setdefault(group, []).append(source.subset(rows))
                continue
            why = f"have no {by} (it is blank, NA, ? or -)"
            why = f"are too few for {by} = {label}" if label else why
            why = "have no latitude or longitude" if by == PLACE else why
            left = f"and were left out: {row_list(source.rows[rows])}"
            left_out.append(f"{size:,.0f} of the {source._rows_are} {why}, {left}.")
    members = dict(sorted(members.items()))
    findings = [warning("groups", text) for text in left_out]
    if mismatch := _unmatched_labels(members, by):
        cure = "Each was fitted as a group of its own. If they are the same, give them one label."
        findings.insert(
            0, warning("groups", f"The labels of {by} do not match: {mismatch}. {cure}")
        )
    return members, findings


def _unmatched_labels(members: Mapping[str, Sequence[Source]], by: str) -> str:
    """Any sign that a group has two labels, as when two files code the sexes differently."""
    kinds = {label.casefold(): {source.kind for source in members[label]} for label in members}

    def is_abbreviated(word: str) -> bool:
        """Whether its first letters are a label too, and only in other kinds of data."""
        starts = (word[:end] for end in range(1, len(word)) if word[:end].isalpha())
        return any(start in kinds and not kinds[start] & kinds[word] for start in starts)

    sexes = [sex_of(label, by) for label in members]
    if max(sexes.count("female"), sexes.count("male")) > 1 or any(map(is_abbreviated, kinds)):
        return f"there are {listed(list(members))}"
    every_kind = sorted(set().union(*kinds.values()))
    if len(every_kind) < 2 or max(map(len, kinds.values())) > 1:
        return ""
    examples = []  # no label occurs in two kinds of data
    for kind in every_kind:
        labels = [label for label in members if kind in kinds[label.casefold()]]
        examples.append(f"the {kind} have labels such as {listed(labels[:3])}")
    return "; ".join(examples)


def set_apart(
    sources: Sequence[Source], by: str, unknown: Sequence[str]
) -> tuple[list[Source], list[Source]]:
    """The sources without the rows that have the ``unknown`` labels, and those rows."""
    wanted = {}
    for label in unknown:
        word = label.strip().casefold()
        wanted["" if word in BLANK else word] = label
    known, either, seen = [], [], set()
    for source in sources:
        labels = source.labels(by) if unknown else None
        words = [] if labels is None else [label.casefold() for label in labels]
        seen |= {*words}
        rows = np.isin(words, [*wanted])
        if not rows.any():
            known.append(source)
            continue
        if source.pooled is None or not source.independent_rows:
            raise InputError(f"{source.provenance.origin}: rows of unknown group must stand alone")
        if not rows.all():
            known.append(source.subset(~rows))
        either.append(source.subset(rows))
    if missing := wanted.keys() - seen:
        raise InputError(f"no row has {by} = {wanted[min(missing)]}")
    if unknown and len(seen - {"", *wanted}) < 2:
        raise InputError(f"rows of unknown {by} need two or more groups to belong to")
    return known, either


def coordinates(source: Source) -> Floats:
    """Each row's latitude and longitude, or NaN."""
    origin, columns = source.provenance.origin, []
    for (name, spellings), limit in zip(SPELLINGS.items(), (90, 360), strict=True):
        headers = [*spellings, *(f"release_{spelling}" for spelling in spellings)]
        text = next((cells for cells in map(source.labels, headers) if cells is not None), None)
        if text is None:
            raise InputError(f"{origin}: a surface needs a latitude and a longitude")
        values = pd.to_numeric(pd.Series(text).str.replace(",", "."), errors="coerce").to_numpy()
        bad = np.flatnonzero((text != "") & ~(abs(values) <= limit))
        if len(bad):
            raise InputError(
                f"{origin}, row {source.rows[bad[0]]}: the {name}, {text[bad[0]]!r}, is not in "
                "decimal degrees"
            )
        columns.append(values)
    return np.column_stack(columns).astype(float)


def middle(places: Floats) -> tuple[float, float]:
    """The mean position of those that are known, even across the date line."""
    x, y, z = np.mean(on_the_globe(places[np.isfinite(places).all(axis=1)]), axis=0)
    north, east = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(5)
    return float(north), float(east)


def gathered(sources: Sequence[Source]) -> list[Source]:
    """The sources with a column ``PLACE``, which puts near rows together by Ward's method."""
    places = np.vstack([coordinates(source) for source in sources])
    known, labels = np.isfinite(places).all(axis=1), np.full(len(places), "", dtype=object)
    for cell in np.geomspace(1e-5, 30, 30):  # degrees
        spots, spot = np.unique(np.round(places[known] / cell), axis=0, return_inverse=True)
        if len(spots) <= MOST_SPOTS:
            break
    if len(spots) > MOST_PLACES:
        spot = fcluster(linkage(on_the_globe(spots * cell), "ward"), MOST_PLACES, "maxclust")[spot]
    names = {i: "{:.3f} {:.3f}".format(*middle(places[known][spot == i])) for i in set(spot)}
    labels[known] = [names[i] for i in spot]
    parts = np.split(labels, np.cumsum(list(map(len, sources)))[:-1])
    return [source.assign(**{PLACE: part}) for source, part in zip(sources, parts, strict=True)]
