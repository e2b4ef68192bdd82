"""Errors that do not take the model, or the independence of rows, on trust."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.findings import warning
from analysis.fitting.model import Model
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.penalties.term import PenaltyTerm
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit_by_curvature
from analysis.messages import option
from analysis.parameters import Floats, Integers
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.source import Source

# A column of whichever sources have it, or a column for each kind of source.
Cluster: TypeAlias = str | Mapping[str, str] | None
FEW_CLUSTERS = 20


def _labels(source: Source, cluster: Cluster) -> NDArray[Any] | None:
    column = cluster.get(source.kind) if isinstance(cluster, Mapping) else cluster
    labels = source.labels(column) if column else None
    if column and labels is None and isinstance(cluster, Mapping):
        raise InputError(f"{source.provenance.origin}: there is no column {column!r}")
    return labels


def cluster_codes(model: Model, cluster: Cluster) -> list[Integers]:
    """For each source, a number for each row's cluster. A row with no label is its own.

    Clusters are never shared between kinds of source, and are between the groups of one kind.
    """
    if not cluster:
        ends = np.cumsum([len(source) for source in model.sources])
        return np.split(np.arange(ends[-1]), ends[:-1])
    numbers: dict[tuple[object, ...], int] = {}
    codes, labelled = [], False
    for position, source in enumerate(model.sources):
        labels = _labels(source, cluster)
        labelled |= labels is not None and any(labels)
        keys = (
            (source.kind, label.casefold()) if label else (position, row)
            for row, label in enumerate([""] * len(source) if labels is None else labels)
        )
        codes.append(np.array([numbers.setdefault(key, len(numbers)) for key in keys]))
    if not labelled:
        raise InputError(f"no source has a column {cluster!r} with labels to cluster by")
    return codes


def scarcity(model: Model, codes: Sequence[Integers], times: Floats) -> list[str]:
    """Warnings about sources with few clusters. One cluster shows no scatter, and is refused."""
    warnings, by_sample = [], defaultdict(list)
    for (source, group), clusters in zip(model.parts(), codes, strict=True):
        rows = f"{source.kind} of group {group}" if group and not model.pooling else source.kind
        by_sample[rows].append(clusters)
    for rows, of_sample in by_sample.items():
        count = round(times[np.unique(np.concatenate(of_sample))].sum())
        if count < 2:
            raise InputError(
                f"the {rows} are all in one cluster, or share one season or random effect, so "
                "their robust errors cannot be found"
            )
        if count < FEW_CLUSTERS:
            warnings.append(f"The {rows} form only {count} clusters, so errors may be too small.")
    return warnings


def units_of(model: Model, cluster: Cluster) -> list[Integers]:
    """For each source, the independent unit of each log density. Units are numbered from zero."""
    codes = cluster_codes(model, cluster)
    for i, source in enumerate(model.sources):
        if not source.independent_rows:  # its random effects are its clusters
            codes[i] = max(map(np.max, codes)) + 1 + source.independent_units()
    used = np.unique(np.concatenate(codes))
    return [np.searchsorted(used, of_source) for of_source in codes]


def multiplicity(model: Model, cluster: Cluster, units: Sequence[Integers]) -> Floats:
    """How many independent units each stands for: a counted row in no cluster is many."""
    times = np.ones(max(map(np.max, units)) + 1)
    for source, unit in zip(model.sources, units, strict=True):
        if source.is_counted and source.independent_rows:
            labels = _labels(source, cluster)
            alone = slice(None) if labels is None else labels == ""
            times[unit[alone]] = source.counts[alone]
    return times


class UnitScores(NamedTuple):
    """Scores of independent units, in the optimiser's coordinates."""

    scaled: Floats  # each times its root, so that their cross-products are the sum over all units
    root: Floats  # of each one's multiplicity; ``root @ scaled`` is the total score
    units: list[Integers]  # of each source


def cluster_scores(model: Model, cluster: Cluster, exact: bool = True) -> UnitScores:
    objective, units = Objective(model), units_of(model, cluster)
    z = objective.coordinates.encode(model.starts)
    if exact:
        objective.refine(z)
    root = np.sqrt(multiplicity(model, cluster, units))
    totals = np.zeros((len(root), len(z)))
    terms = objective.terms(z)
    for source, unit, (columns, scored) in zip(model.sources, units, terms, strict=True):
        scores = scored.scores * source.counts if source.is_counted else scored.scores
        np.add.at(totals, (unit[:, None], columns), scores.T)
    return UnitScores(totals / root[:, None], root, units)


def _summed_over_clusters(model: Model, cluster: Cluster) -> list[int]:
    """The positions of the length samples whose histograms add up the rows of several clusters."""
    positions = []
    for position, source in enumerate(model.sources):
        labels = _labels(source, cluster) if isinstance(source, LengthSamples) else None
        if labels is not None:
            dates = source.column("date", 0.0)
            if len(set(zip(dates, labels, strict=True))) > len(set(dates)):
                positions.append(position)
    return positions


def _scores_by_deletion(model: Model, cluster: Cluster, summed: Sequence[int]) -> Floats:
    """Each of those clusters' score: what the total loses without it, as in a jackknife."""
    codes, losses = cluster_codes(model, cluster), []
    for left_out in np.unique(np.concatenate([codes[position] for position in summed])):
        sources = list(model.sources)
        for position in summed:
            table = sources[position].data
            # A trace of the cluster stays, so that the samples keep their dates and classes.
            table.loc[codes[position] == left_out, "count"] *= 1e-3
            sources[position] = sources[position]._with_data(table)
        losses.append(Objective(replace(model, sources=tuple(sources))).start().gradient)
    return losses - np.mean(losses, axis=0)


def _widened(covariance: Floats, excess: Floats) -> Floats:
    """The covariance, plus the ``excess`` in those directions in which that is positive."""
    errors = np.sqrt(np.diag(np.nan_to_num(covariance, nan=1.0)))
    scale = np.outer(errors, errors)
    sizes, directions = np.linalg.eigh(excess / scale)
    return covariance + scale * (directions * np.maximum(sizes, 0) @ directions.T)


def check_sandwich(model: Model, cluster: Cluster, pooled: bool = False) -> list[str]:
    """Refuse a model that can have no robust errors. Returns warnings about few clusters."""
    if (model.random or pooled) and not cluster:
        text = "with a smooth part or pooled groups, robust errors need a cluster: use "
        raise InputError(text + option("cluster"))
    units = units_of(model, cluster)
    times = multiplicity(model, cluster, units)
    rows = cluster_codes(model, cluster)
    for position in _summed_over_clusters(model, cluster):
        units[position] = len(times) + rows[position]
    times = np.append(times, np.ones(max(map(np.max, rows)) + 1))
    return scarcity(model, units, times)


def sandwich(result: Fit, cluster: Cluster = None) -> Fit:
    """Return the same fit with robust standard errors, from H⁻¹ (Σ s s′) H⁻¹ n / (n − 1).

    H is the observed information. Each of the n scores s is that of one row, or the total for one
    ``cluster``: the rows that share a value in that column, such as a school or a fishing year.
    Length samples are clustered by season, unless that column divides their samples. Either way
    their errors can only widen.
    """
    result.model.require_data()
    if result.errors != Fit.errors:
        raise InputError(f"give the whole, original fit; this one's errors are by {result.errors}")
    warnings = check_sandwich(result.model, cluster)
    totals, root, codes = cluster_scores(result.model, cluster)
    summed = _summed_over_clusters(result.model, cluster)
    if summed:
        others = ~np.isin(np.arange(len(root)), np.concatenate([codes[i] for i in summed]))
        by_deletion = _scores_by_deletion(result.model, cluster, summed)
        totals = np.vstack([totals[others], by_deletion])
        root = np.append(root[others], np.ones(len(by_deletion)))
    count = round(float(root @ root))
    for position, source in enumerate(result.sources):
        ignored = not source.independent_rows and position not in summed
        if ignored and _labels(source, cluster) is not None:
            text = f"The {source.kind} are clustered by their random effects, not by column."
            warnings.insert(0, text)
    what = "clusters" if cluster else "rows" if count == len(root) else "fish"
    space = Coordinates(result.model.free)
    covariance = result.covariance.to_numpy()
    of_lengths = any(isinstance(source, LengthSamples) for source in result.sources)
    by_curvature = refit_by_curvature(result.model) if of_lengths else result
    slope = space.slope(space.encode(result.estimates))
    bread = np.nan_to_num(by_curvature.covariance.to_numpy())
    # From the score of each free parameter to the change in every estimated one.
    response = bread[result.covariance.index.get_indexer(space.names)] / slope[:, None]
    influence = totals @ response
    robust = influence.T @ influence * count / (count - 1)
    # What a prior adds is not in the rows' scores.
    of_priors = PenaltyTerm(result.model).of_priors(result.estimates)[2] @ bread
    robust += of_priors.T @ of_priors
    if of_lengths:  # all clusters share their cohorts and rivals, which only the fit's errors hold
        robust = _widened(covariance, robust - bread)
    elif result.model.random:  # their errors rest on the penalty too, so clusters can only add
        rows = cluster_scores(result.model, None).scaled @ response
        robust = _widened(covariance, influence.T @ influence - rows.T @ rows)
    return replace(
        result,
        errors=f"sandwich over {count:,} {what}",
        cluster=cluster,
        _covariance=np.where(np.isnan(covariance), np.nan, robust),
    ).with_findings(*(warning("clusters", text) for text in warnings))
