"""Errors that do not take the model, or the independence of rows, on trust."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.model import Model
from analysis.fitting.objective import Objective
from analysis.fitting.profiles import check_level
from analysis.fitting.replicates import Replicates, replicate
from analysis.fitting.result import Fit
from analysis.fitting.solving import estimates_only
from analysis.parameters import Array

# A column of whichever sources have it, or a column for each kind of source.
Cluster: TypeAlias = str | Mapping[str, str] | None
FEW_CLUSTERS = 20


def _clusters(model: Model, cluster: Cluster) -> list[Array]:
    """For each source, a number for each row's cluster. A row with no label is its own.

    Clusters are never shared between kinds of source, and are between the groups of one kind.
    """
    numbers: dict[tuple[object, ...], int] = {}
    codes, found = [], False
    for position, source in enumerate(model.sources):
        column = cluster.get(source.kind) if isinstance(cluster, Mapping) else cluster
        labels = source.labels(column) if column else None
        if column and labels is None and isinstance(cluster, Mapping):
            raise InputError(f"{source.provenance.origin}: there is no column {column!r}")
        found |= labels is not None and any(labels)
        keys = (
            (source.kind, label.casefold()) if label else (position, row)
            for row, label in enumerate([""] * len(source) if labels is None else labels)
        )
        codes.append(np.array([numbers.setdefault(key, len(numbers)) for key in keys]))
    if cluster and not found:
        raise InputError(f"no source has a column {cluster!r} with labels to cluster by")
    return codes


def _scarcity(model: Model, codes: Sequence[Array]) -> list[str]:
    """Warnings about sources with few clusters. One cluster shows no scatter, and is refused."""
    warnings = []
    for (source, group), own in zip(model.parts(), codes, strict=True):
        rows, count = source.kind + (f" of group {group}" if group else ""), len(np.unique(own))
        if count < 2:
            raise InputError(f"the {rows} are all in one cluster, so their errors cannot be found")
        if count < FEW_CLUSTERS:
            warnings.append(f"The {rows} form only {count} clusters, so errors may be too small.")
    return warnings


def sandwich(result: Fit, cluster: Cluster = None) -> Fit:
    """The same fit with robust standard errors, H⁻¹ (Σ s s′) H⁻¹.

    Each s is the score of one row, or the total for one ``cluster``: the rows that share a value
    in that column, such as a school or a fishing season.
    """
    objective = Objective(result.model)
    if result.errors != Fit.errors:
        raise InputError(f"give the whole, original fit; this one's errors are by {result.errors}")
    z = objective.coordinates.encode(result.estimates)
    objective.refine(z)
    terms, codes = objective.terms(z), _clusters(result.model, cluster)
    spare, notes = max(own.max() for own in codes) + 1, []
    for i, source in enumerate(result.sources):
        if not source.independent_rows:  # its independent units are its clusters
            column = cluster.get(source.kind) if isinstance(cluster, Mapping) else cluster
            if column and source.labels(column) is not None:
                notes.append(
                    f"The {source.kind} are clustered by their random effects, not by column."
                )
            codes[i] = spare + source.independent_units()
            spare = codes[i].max() + 1
    totals = np.zeros((spare, len(z)))
    for own, (columns, scored) in zip(codes, terms, strict=True):
        np.add.at(totals, (own[:, None], columns), scored.scores.T)
    warnings, count = _scarcity(result.model, codes), len(np.unique(np.concatenate(codes)))
    covariance = result.covariance.to_numpy()
    influence = totals / objective.coordinates.slope(z) @ np.nan_to_num(covariance)
    robust = influence.T @ influence * count / (count - 1)
    return replace(
        result,
        errors=f"sandwich over {count:,} {'clusters' if cluster else 'rows'}",
        warnings=(*result.warnings, *dict.fromkeys(notes), *warnings),
        _covariance=np.where(np.isnan(covariance), np.nan, robust),
    )


@dataclass(frozen=True, repr=False)
class Bootstrap(Replicates):
    """The estimates from each resample, and the resamples that failed."""

    estimates: Mapping[str, float]
    warnings: tuple[str, ...]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: ``estimate``, ``se``, and the percentile ``lower`` and ``upper``."""
        check_level(level)
        draws = self.table().reindex(columns=list(self.estimates))
        lower, upper = (draws.quantile(0.5 + side * level / 2) for side in (-1, 1))
        columns = {"estimate": self.estimates, "se": draws.std(), "lower": lower, "upper": upper}
        return pd.DataFrame(columns).rename_axis("parameter")


def bootstrap(
    result: Fit,
    count: int = 200,
    *,
    seed: int | Sequence[int],
    cluster: Cluster = None,
    workers: int = -1,
) -> Bootstrap:
    """Refit to ``count`` resamples of the rows, or of the clusters, of each source.

    Groups are resampled apart, unless clusters span them. ``cluster`` is as for ``sandwich``.
    """
    result.model.require_data()
    if not all(source.independent_rows for source in result.sources):
        raise InputError("data with random effects cannot be resampled; use sandwich or a profile")
    codes = _clusters(result.model, cluster)
    warnings = tuple(_scarcity(result.model, codes))
    task = partial(_refit_resample, result.model, codes, _strata(codes))
    runs = replicate(task, count, seed=seed, workers=workers)
    estimates = {q.name: q.start for q in result.model.free}
    return Bootstrap(runs.results, runs.failures, estimates, warnings)


def _strata(codes: Sequence[Array]) -> list[Array]:
    """The sets of clusters to draw from: each source's own, joined where sources share any."""
    strata: list[set[int]] = []
    for own in map(set, codes):
        touching = [stratum for stratum in strata if stratum & own]
        strata = [stratum for stratum in strata if not stratum & own] + [own.union(*touching)]
    return [np.array(sorted(stratum)) for stratum in strata]


def _refit_resample(
    model: Model, codes: Sequence[Array], strata: Sequence[Array], rng: np.random.Generator
) -> dict[str, float]:
    drawn = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in strata])
    copies = np.bincount(drawn, minlength=len(drawn))
    sources = tuple(
        source.subset(np.repeat(np.arange(len(own)), copies[own]))
        for source, own in zip(model.sources, codes, strict=True)
    )
    if min(map(len, sources)) < 3:
        raise InputError("the resample left a group with too few rows")
    found, _ = estimates_only(replace(model, sources=sources))
    return {q.name: q.beside_start(found[q.name]) for q in model.free}
