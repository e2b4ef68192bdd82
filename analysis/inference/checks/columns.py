"""Whether a column that the fit did not use divides the animals into groups that grow differently.

A column such as maturity or weight follows length, so its groups differ in length at age without
being its cause. They can be told apart: animals that grow faster are longer at a given age *and*
younger at a given length, and those merely labelled by their length are not.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import Finding, note, rounded, warning
from analysis.fitting.grouping.sexes import sex_of
from analysis.formatting import listed
from analysis.inference.checks.coverage import UNKNOWN_LABELS
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.checks.sampling import OUTING
from analysis.messages import option, remedy
from analysis.parameters import Floats
from analysis.reading.columns.headers import squash
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.residuals import RARE, Effect, FittedSample, quantile
from analysis.sources.tags.recaptured import Recaptured

MOST_LABELS, FEWEST_ROWS = 30, 10  # in a column; with one label
MOST_APART = 8  # groups to fit one by one; more are pooled
LARGE = 0.18  # the root mean square of the groups' effects, in standard deviations
BORNE_OUT = 0.5  # the share of an effect at a given age that must remain at a given length
_GEAR = re.compile(r"gear|mesh|fleet|net$|hook")
_OUTCOME = re.compile(r"^mat$|matur|stage|gonad|weight|^wt$|mass")
_OF_THE_MODEL = ("age_class", "since_birthday", "captures", "first_age", "measurer")


class _Division(NamedTuple):
    column: str
    labels: Any  # of each row
    groups: list[str]  # those that are large enough to compare
    effect: Effect
    follows_length: bool


def unused_columns(evidence: Evidence) -> Iterator[Finding]:
    """Name the column that explains most, with a Bonferroni allowance for the number tried."""
    settings = evidence.result._request.settings if evidence.result._request else {}
    in_use = {squash(name) for name in str(settings.get("by") or "").split(",")}
    tried = [
        (sample, division)
        for sample in evidence.of_kind(AgedFish, Recaptured)
        for column in _candidates(sample)
        if squash(column) not in in_use and (division := _divide(sample, column))
    ]
    sure = [
        (sample, division)
        for sample, division in tried
        if division.effect.p_value < 2 * RARE / len(tried)
        and (not division.follows_length or _GEAR.search(squash(division.column)))
    ]
    if not sure:
        return
    sure.sort(key=lambda pair: (pair[1].follows_length, -pair[1].effect.size))
    sample, division = sure[0]
    text = _difference(sample, division)
    others = {repr(d.column): None for _, d in sure if d.effect.size > LARGE}
    others.pop(repr(division.column), None)
    if others:
        text += f" They also differ by {listed(list(others))}."
    say = warning if division.effect.size > LARGE else note
    if division.follows_length:
        text += " At a given length their ages are alike, as when gears select by size. Give each "
        text += "gear's curve with " + option("selectivity") + "."
        yield of_group(sample.group, say("gears-differ", text))
        return
    if say is note:
        text += " That is small beside their scatter."
    advice = " Try " + remedy(**_grouping(division, settings)) + "."
    yield of_group(sample.group, say("groups-differ", text + advice))


def _candidates(sample: FittedSample) -> list[str]:
    """The columns that neither the model nor the check of clusters has used."""
    source = sample.source
    used = {*_OF_THE_MODEL, *dict(source.provenance.columns)}
    if isinstance(source, AgedFish):
        parts = source._gears, source._effects, source.ageing
        for name in ("column", "region", "reader"):
            used |= {getattr(part, name, None) for part in parts}
    used = {squash(name) for name in used if isinstance(name, str)}
    return [
        column
        for column in source.other_columns
        if squash(column) not in used and not _OUTCOME.search(squash(column))
    ]


def _divide(sample: FittedSample, column: str) -> _Division | None:
    """Test for a level and a trend of each group's own, beyond any misfit that all share."""
    source = sample.source
    codes, distinct = pd.factorize(source[column], use_na_sentinel=False)
    if not 2 <= len(distinct) <= MOST_LABELS:
        return None
    # Labels are slow to make, so they are made for one row of each value.
    labels = source.subset(np.unique(codes, return_index=True)[1]).labels(column)[codes]
    names, codes = np.unique(labels.astype(str), return_inverse=True)
    large = names[np.bincount(codes, source.counts) >= FEWEST_ROWS].tolist()
    groups = [label for label in large if not _is_unknown(label)]
    if len(groups) < 2 or (len(groups) >= 5 and OUTING.fullmatch(squash(column))):
        return None
    member = names[codes, None] == np.array(groups)
    rows = member.any(axis=1)
    axes = list(sample.misfit.along.values())
    rank = np.searchsorted(np.sort(axes[0]), axes[0])[:, None] / len(source) - 0.5
    shared = np.hstack([rank, *map(sample.spline, axes)])
    effect = sample.regress(np.hstack([member, member * rank]), shared, rows=rows)
    follows_length = False
    if effect.p_value < 2 * RARE and not all(sex_of(label, column) for label in groups):
        levels = sample.regress(member * 1.0, shared, rows=rows)
        at_length = sample.regress(member @ levels.slopes, _of_lengths(sample), rows=rows)
        is_younger = at_length.p_value < 0.01 and at_length.slopes[0] > 0
        follows_length = not (is_younger and at_length.size > BORNE_OUT * levels.size)
    return _Division(column, labels, groups, effect, follows_length)


def _of_lengths(sample: FittedSample) -> Floats:
    """Columns that span any function of the length, or of a tag's last length or its growth."""
    source = sample.source
    measures = [source.lengths]
    if isinstance(source, Recaptured):
        measures = [source["recapture_length"], source.growth]
    return np.hstack([sample.spline(values, 30) for values in measures])


def _is_unknown(label: str) -> bool:
    return not label or squash(label) in UNKNOWN_LABELS


def _difference(sample: FittedSample, division: _Division) -> str:
    """The widest gap between two groups, in either half of the data, since curves may cross."""
    axis, values = next(iter(sample.misfit.along.items()))
    is_upper = values > quantile(values, 0.5, sample.source.counts)
    rows = sample.usual & np.isin(division.labels, division.groups)
    lengths = pd.Series(division.effect.fitted * sample.misfit.sd)[rows]
    means = lengths.groupby([is_upper[rows], division.labels[rows]]).mean().unstack()
    gaps = means.max(axis=1) - means.min(axis=1)
    upper = gaps.idxmax()
    longest, shortest = means.loc[upper].idxmax(), means.loc[upper].idxmin()
    size = f"{rounded(gaps[upper], 2)} {sample.source.provenance.unit or ''}".rstrip()
    return (
        f"The {sample.source.noun} differ by {division.column!r}, which the fit did not use. In "
        f"the {'upper' if upper else 'lower'} half by {axis}, {longest[:30]!r} are longer than "
        f"{shortest[:30]!r} by about {size}."
    )


def _grouping(division: _Division, settings: Any) -> dict[str, Any]:
    """The options that fit these groups, within any that the fit has."""
    if settings.get("by"):
        return {"by": f"{settings['by']},{division.column}"}
    if len(division.groups) > MOST_APART:
        return {"by": division.column, "pool": True}
    # Unsexed young belong to both sexes, and cannot have a curve of their own.
    unknown = sorted(label or "NA" for label in set(division.labels) if _is_unknown(label))
    return {"by": division.column} | ({"unknown": unknown} if unknown else {})
