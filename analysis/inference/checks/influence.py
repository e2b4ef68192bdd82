"""Rows that are far from the rest, and what they do to the estimates.

A wrong row at an extreme of age or time at liberty can bend the curve to itself, and so have a
small residual. Three rules pick such rows for a refit without them, beside the large residuals:

- ``_alone``: a single row with twice any other's age or time, whatever its residual.
- ``_island``: a few rows beyond a gap, whose residuals have one sign. They alone stay suspect
  after the refit, since the other rows cannot say where the curve should go out there.
- ``_masked``: moderate residuals among the highest 3%, with no gap. Sound data have some, so they
  start a refit only if their sum is large, and otherwise join one that is made anyway.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from analysis.findings import Finding, note, row_list, warning
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.replicates import FAILURES
from analysis.parameters import Floats, Mask
from analysis.sources.residuals import FittedSample, quantile

BY_CHANCE = 0.005  # that any sound row lies beyond the limit, on one side
SUSPECT = 0.25  # how much nearer than the limit a row may lie, and still be left out of a refit
MOVES_CURVE, MOVES_SPREAD = 0.75, 3.0  # standard errors
RATE_MATTERS, SPREAD_MATTERS = 0.02, 0.2  # the same changes, as shares; a length is like a rate
GAP, ASTRAY = 1.5, 2.5  # of an island: a ratio to the rest, and its mean's standard errors
TOO_MANY = 0.1  # gross errors, as a share
REFITS, SETTLED = 3, 0.05  # the most, and the share of suspects that may change in the last


def gross_errors(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        source, order = sample.source, np.argsort(-sample.gross, kind="stable")
        likely = order[sample.gross[order] >= 0.5]
        if not (source.gross_errors and len(likely)):
            continue
        rows = [f"{source.rows[i]} ({sample.gross[i]:.0%})" for i in likely[:11]]
        count = round(source.counts[likely].sum())
        text = (
            f"Of the {source.kind}, {count:,} are probably gross errors, and have little "
            f"say in the fit: {row_list(rows, 10)}."
        )
        if count < TOO_MANY * source.size:
            yield of_group(sample.group, note("outliers", text))
        else:
            cause = "So many suggest a second population or unit, or a curve of the wrong shape."
            yield of_group(sample.group, warning("outliers", f"{text} {cause}"))


def influential_rows(evidence: Evidence) -> Iterator[Finding]:
    """Refit without the suspects, and judge each row by the fit that it had no part in."""
    result, samples = evidence.result, evidence.samples
    islands, masked = list(map(_island, samples)), list(map(_masked, samples))
    suspects = [_far(sample, sample.misfit.z, SUSPECT) | _alone(sample) for sample in samples]
    suspects = list(map(np.logical_or, suspects, islands))
    if any(map(np.any, suspects)) or any(map(_have_large_sum, samples, masked)):
        suspects = list(map(np.logical_or, suspects, masked))
    clean: Fit | None = result
    for _ in range(REFITS):
        if not any(map(np.any, suspects)):
            return
        clean = _without(clean or result, evidence, suspects)
        if clean is None:
            break
        residuals = [misfit.z for misfit in evidence.misfits(clean.model)]
        tried, suspects = suspects, list(map(np.logical_or, map(_far, samples, residuals), islands))
        changed = np.concatenate(tried) != np.concatenate(suspects)
        if changed.sum() <= SETTLED * np.concatenate(tried).sum():
            break
    moved, largest_move = _moves(evidence, clean) if clean else ("", 0.0)
    # A lone old fish is far from the others' curve only because they cannot say where it goes.
    z = np.concatenate([sample.misfit.z for sample in samples])[np.concatenate(suspects)]
    if largest_move < MOVES_SPREAD and not (abs(z) > 2).any():
        return
    for sample, far in zip(samples, suspects, strict=True):
        if far.any():
            yield of_group(sample.group, _describe(evidence, sample, far, moved if clean else None))


def _far(sample: FittedSample, z: Floats, nearer: float = 0.0) -> Mask:
    """The rows beyond where any of so many should be, on a robust scale."""
    if sample.source.gross_errors:
        return np.zeros(len(z), dtype=bool)
    size = sample.source.size
    robust_sd = quantile(abs(z), 0.75, sample.source.counts) / ndtri(0.875)  # 1 for a normal
    scale = np.clip(robust_sd, 0.5, 1.0) if size >= 50 or robust_sd < 0.6 else 1.0
    # A class is only as far as its nearer edge.
    slack = sample.source.column("class_width", 0.0) / (2 * sample.misfit.sd)
    return (abs(z) - slack) / scale > max(4.0, -ndtri(BY_CHANCE / size)) - nearer


def _alone(sample: FittedSample) -> Mask:
    alone = np.zeros(len(sample.source), dtype=bool)
    for values in sample.misfit.along.values():
        alone |= values > 2 * np.partition(values, -2)[-2]
    return alone & (sample.source.counts == 1) & (sample.source.gross_errors is None)


def _island(sample: FittedSample) -> Mask:
    island, z = np.zeros(len(sample.source), dtype=bool), sample.misfit.z
    if sample.source.is_counted:
        return island
    for values in sample.misfit.along.values():
        top = np.sort(values)[::-1][: len(values) // 20 + 1]  # the highest 5%, falling
        for edge in top[1:-1][top[1:-1] > GAP * top[2:]]:
            rows = (values >= edge) & (sample.gross < 0.5)
            island |= rows & (abs(z[rows].sum()) > ASTRAY * np.sqrt(rows.sum()))
    return island


def _masked(sample: FittedSample) -> Mask:
    extreme = np.any([x > np.quantile(x, 0.97) for x in sample.misfit.along.values()], axis=0)
    return extreme & (abs(sample.misfit.z) > 2) & (sample.source.gross_errors is None)


def _have_large_sum(sample: FittedSample, masked: Mask) -> bool:
    limit = 6 + 0.6 * np.sqrt(len(masked) / 100)  # two or three rows' worth, and more by chance
    return not sample.source.is_counted and bool(abs(sample.misfit.z[masked].sum()) > limit)


def _without(start: Fit, evidence: Evidence, suspects: list[Mask]) -> Fit | None:
    sources = evidence.without(suspects)
    if min(map(len, sources)) < (1 if start.model.pooling else 3):
        return None
    try:
        return refit(replace(start.model, sources=sources, settled=frozenset(start.estimates)))
    except FAILURES:
        return None


def _moves(evidence: Evidence, clean: Fit) -> tuple[str, float]:
    """The changes that matter, in words, and the largest in standard errors."""
    before, errors_before = evidence.result.estimates, evidence.result.standard_errors
    errors, choose_error = clean.standard_errors, np.fmax if evidence.result.cluster else np.fmin
    curve, spreads, largest = [], [], 0.0
    for q in clean.model.free:
        shift = abs(q.beside_start(before[q.name]) - q.start)
        size = shift / choose_error(errors[q.name], errors_before[q.name])
        largest = max(largest, np.nan_to_num(shift / errors[q.name]))
        change = f"{q.name} is {q.start:.4g}, not {before[q.name]:.4g}"
        if q.name in evidence.growth:
            if size > MOVES_CURVE and not (q.kind == "positive" and shift < RATE_MATTERS * q.start):
                curve.append(change)
        elif q.kind == "spread" and size > MOVES_SPREAD and shift > SPREAD_MATTERS * q.start:
            spreads.append(change)
    return "; ".join((curve or spreads)[:3]), largest


def _describe(evidence: Evidence, sample: FittedSample, far: Mask, moved: str | None) -> Finding:
    """``moved`` is empty if no change matters, and None if the refit failed."""
    source, order = sample.source, np.argsort(-abs(sample.misfit.z), kind="stable")
    rows = source.rows[order[far[order]]]
    count = round(source.counts @ far)
    lie, them = ("lie", "them") if count > 1 else ("lies", "it")
    text = f"Of the {source.kind}, {count:,} {lie} far from the rest: {row_list(rows, 8)}. "
    if moved == "":
        return note("outliers", f"{text}The curve is much the same without {them}.")
    text += f"Without {them}, {moved}." if moved else f"The fit fails without {them}."
    text += " Look for slips in the lengths, ages or dates"
    if source.independent_rows and not source.gross_errors:
        text += ", or allow for gross errors with " + evidence.suggest(outliers=True)
    return warning("outliers", text + ".")
