"""Signs in the unused columns that the rows are not one population, or not one measure."""

import re

import pandas as pd

from analysis.findings import Finding, warning
from analysis.formatting import counted
from analysis.messages import remedy
from analysis.reading.cells.units import LENGTH_UNITS, SPAN_UNITS, unit_called
from analysis.reading.columns.headers import (
    affinity,
    in_english,
    label,
    parse_header,
    squash,
    unit_owner,
)
from analysis.sources.provenance import MIXED_ROWS

_EVENT = r"(?:unused)?(?:rel|release|rec|recap|recapture|tag|tagging|fish|valid|fao)?"
_SPECIES = re.compile(
    _EVENT + r"(?:species|spp?|spec(?=code)|taxon|taxa|aphia"
    r"|(?:scientific|sci|latin|common)name)"
    r"(?:code|cd|id|name|worms|commonname|scientificname|sampled?)*"
)
_MEASURE = re.compile(
    _EVENT + r"(?:(?:length|len|lngt|lgth|size)(?:meas|measure|measurement)?type(?:code)?"
    r"|typeoflength)"
)
_MEASURES = re.compile(
    r"tl|fl|sl|pcl|cfl|sfl|ljfl|efl|(?:total|fork|standard|precaudal)(?:length)?"
)
_OF_SAMPLES = {"fleet": "fleets", "fishery": "fleets", "stock": "stocks"}
_FINENESS = re.compile("precision|accuracy|resolution|increment|nearest")
_MOST_LABELS = 20  # a column with more different values holds neither units nor kinds of length
_UNKNOWN = ("", "unknown")


def findings(columns: pd.DataFrame, by_fleet: bool = False) -> list[Finding]:
    """A warning for each column of text that shows several species, kinds of length or units.

    Args:
        by_fleet: Warn of several fleets or stocks too. Each has its own selection of lengths.
    """
    warnings, seen = [], []
    # One species can have several codes and names, and has one valid AphiaID.
    settled = any("aphia" in squash(str(name)) for name in columns)
    for name, cells in columns.items():
        kind = _kind(str(name), cells) if cells.dtype.kind == "O" else None
        if not kind or (kind in _OF_SAMPLES.values() and not by_fleet):
            continue
        if kind == "species" and settled and "aphia" not in squash(str(name)):
            continue
        codes, spellings = pd.factorize(cells)
        labels = pd.Series([_meaning(cell, kind) for cell in spellings]).to_numpy()[codes]
        sizes = pd.Series(labels).value_counts().drop(list(_UNKNOWN), errors="ignore")
        division = (kind, pd.factorize(labels)[0].tobytes())  # a code beside a name says no more
        if len(sizes) < 2 or division in seen:
            continue
        seen.append(division)
        commonest = {cells.iloc[(labels == key).argmax()]: size for key, size in sizes[:3].items()}
        shown = [f"{cell[:30]!r} in {counted(size, 'row')}" for cell, size in commonest.items()]
        if len(sizes) > len(shown):
            shown.append("...")
        header = str(name).removeprefix("unused ")
        text = (
            f"the column {header!r} shows {len(sizes):,} {kind} ({', '.join(shown)}), "
            "which were pooled. Give " + remedy(where={header: next(iter(commonest))}) + ", or "
        )
        text += "state each unit in its cell" if kind == "units" else remedy(by=header)
        warnings.append(warning(MIXED_ROWS, text))
    return warnings


def _meaning(cell: str, kind: str) -> str:
    word = label(cell)
    return (unit_called(word) or word) if kind == "units" else word


def _kind(header: str, cells: pd.Series) -> str | None:
    key = squash(in_english(header))
    if _SPECIES.fullmatch(key) or _SPECIES.fullmatch(parse_header(header).key):
        return "species"
    if key in _OF_SAMPLES:
        return _OF_SAMPLES[key]
    if _MEASURE.fullmatch(squash(header)):
        return "kinds of length"
    # The first rows are tried alone for speed.
    if cells.iloc[:100].nunique() > _MOST_LABELS or cells.nunique(dropna=False) > _MOST_LABELS:
        return None
    words = {label(str(cell)) for cell in cells.unique()} - set(_UNKNOWN)
    if words and all(map(_MEASURES.fullmatch, words)):
        return "kinds of length"
    owner = unit_owner(header.removeprefix("unused "))
    of_something_else = owner and not (affinity("length", owner) or affinity("age", owner))
    only_initials = all(len(word) < 2 for word in words)  # M and D are also sexes and stages
    if of_something_else or only_initials or _FINENESS.search(squash(header)):
        return None
    of_length = all(unit_called(word) in LENGTH_UNITS for word in words)
    return "units" if of_length or (owner is not None and words <= SPAN_UNITS.keys()) else None
