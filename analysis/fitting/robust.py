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
from analysis.fitting.replicates import Replicates, replicate
from analysis.fitting.result import Fit
from analysis.fitting.search import explore, is_near_minimum, polish, settle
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
        found |= labels is not None
        keys = (
            (source.kind, label) if label else (position, row)
            for row, label in enumerate([""] * len(source) if labels is None else labels)
        )
        codes.append(np.array([numbers.setdefault(key, len(numbers)) for key in keys]))
    if cluster and model.sources and not found:
        raise InputError(f"no source has a column {cluster!r} to cluster by")
    return codes


def _scarcity(model: Model, codes: Sequence[Array]) -> list[str]:
    """Warnings about the kinds of source that have too few clusters."""
    seen: dict[str, set[int]] = {}
    for source, own in zip(model.sources, codes, strict=True):
        seen.setdefault(source.kind, set()).update(own.tolist())
    return [
        f"The {kind} form only {len(clusters)} clusters, so these errors are likely too small."
        for kind, clusters in seen.items()
        if len(clusters) < FEW_CLUSTERS
    ]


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
    spare = max(own.max() for own in codes) + 1
    for i, (source, (_, scored)) in enumerate(zip(result.sources, terms, strict=True)):
        if not source.independent_rows:  # its independent units are its clusters
            codes[i] = spare + np.arange(len(scored.log_density))
            spare = codes[i][-1] + 1
    totals = np.zeros((spare, len(z)))
    for own, (columns, scored) in zip(codes, terms, strict=True):
        np.add.at(totals, (own[:, None], columns), scored.scores.T)
    if (count := len(np.unique(np.concatenate(codes)))) < 2:
        raise InputError("a sandwich needs at least two clusters")
    covariance = result.covariance.to_numpy()
    influence = totals / objective.coordinates.slope(z) @ np.nan_to_num(covariance)
    robust = influence.T @ influence * count / (count - 1)
    return replace(
        result,
        errors=f"sandwich over {count:,} {'clusters' if cluster else 'rows'}",
        warnings=(*result.warnings, *_scarcity(result.model, codes)),
        _covariance=np.where(np.isnan(covariance), np.nan, robust),
    )


@dataclass(frozen=True, repr=False)
class Bootstrap(Replicates):
    """The estimates from each resample, and the resamples that failed."""

    estimates: Mapping[str, float]
    warnings: tuple[str, ...]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: ``estimate``, ``se``, and the percentile ``lower`` and ``upper``."""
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
    """Refit to ``count`` resamples of the rows, or of the ``cluster``s, of each source.

    A source with groups is resampled within each. ``cluster`` is as for ``sandwich``.
    """
    if not result.sources:
        raise InputError("this needs the data, which a loaded or given fit does not have")
    if not all(source.independent_rows for source in result.sources):
        raise InputError("modes with random effects cannot be resampled; use sandwich or a profile")
    codes = _clusters(result.model, cluster)
    members = [list(pd.RangeIndex(len(own)).groupby(own).values()) for own in codes]
    task = partial(_refit_resample, result.model, [[np.asarray(r) for r in m] for m in members])
    runs = replicate(task, count, seed=seed, workers=workers)
    estimates = {q.name: q.start for q in result.model.free}
    return Bootstrap(runs.results, runs.failures, estimates, tuple(_scarcity(result.model, codes)))


def _refit_resample(
    model: Model, members: list[list[Array]], rng: np.random.Generator
) -> dict[str, float]:
    sources = tuple(
        source.subset(np.concatenate([own[i] for i in rng.integers(len(own), size=len(own))]))
        for source, own in zip(model.sources, members, strict=True)
    )
    objective = Objective(replace(model, sources=sources))
    point = settle(objective, explore(objective, objective.start()))
    if not is_near_minimum(objective, point):  # only then is the Hessian worth its cost
        point, _, _, converged = polish(objective, point)
        if not converged:
            raise ArithmeticError("the fit did not converge")
    found = objective.coordinates.decode(point.z)
    # A phase is kept on the same side of the year's end as the original estimate.
    return {
        q.name: q.start + (found[q.name] - q.start + 0.5) % 1 - 0.5 if q.circular else found[q.name]
        for q in model.free
    }
