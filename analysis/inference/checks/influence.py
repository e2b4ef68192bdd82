"""Rows that are far from the rest, and what they do to the estimates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from analysis.findings import Finding, note, row_list, warning
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.replicates import FAILURES
from analysis.parameters import Array
from analysis.sources.residuals import FittedSample, quantile

SUSPECT = 0.25  # how much nearer than the limit a row may lie, and still be tried without
MOVES_CURVE, MOVES_SPREAD = 0.75, 3.0  # standard errors
GAP, ASTRAY = 1.5, 2.5  # of an island: a ratio to the rest, and its mean's standard errors
MATTERS = 0.02  # of a rate or a length
TOO_MANY = 0.1  # gross errors, as a share


def gross_errors(evidence: Evidence) -> Iterator[Finding]:
    for sample in evidence.samples:
        source, order = sample.source, np.argsort(-sample.gross, kind="stable")
        if not (source.gross_errors and len(likely := order[sample.gross[order] >= 0.5])):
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
    suspects = [_far(sample, sample.misfit.z, SUSPECT) | _alone(sample) for sample in samples]
    islands = list(map(_island, samples))
    suspects = [far | more for far, more in zip(suspects, islands, strict=True)]
    straining = list(map(_straining, samples))
    if any(map(np.any, suspects)) or any(map(_in_concert, samples, straining)):
        suspects = [far | more for far, more in zip(suspects, straining, strict=True)]
    clean: Fit | None = result
    for _ in range(3):
        if not any(map(np.any, suspects)):
            return
        if (clean := _without(clean or result, evidence, suspects)) is None:
            break
        scores = (misfit.z for misfit in evidence.misfits(clean.model))
        tried, suspects = suspects, list(map(np.logical_or, map(_far, samples, scores), islands))
        changed = sum(np.sum(a != b) for a, b in zip(tried, suspects, strict=True))
        if changed <= 0.05 * sum(map(np.sum, tried)):
            break
    moved, errors = _moves(evidence, clean) if clean else ("", 0.0)
    # A lone old fish is far from the others' curve only because they cannot say where it goes.
    if errors < MOVES_SPREAD and not any(
        (abs(s.misfit.z[far]) > 2).any() for s, far in zip(samples, suspects, strict=True)
    ):
        return
    for sample, far in zip(samples, suspects, strict=True):
        if far.any():
            yield of_group(
                sample.group, _describe(evidence, sample, far, moved, judged=clean is not None)
            )


def _far(sample: FittedSample, z: Array, nearer: float = 0.0) -> Array:
    """Beyond where any of these rows should be, on a scale that wild ones cannot inflate."""
    if sample.source.gross_errors:
        return np.zeros(len(z), dtype=bool)
    robust, size = quantile(abs(z), 0.75, sample.source.counts) / ndtri(0.875), sample.source.size
    scale = np.clip(robust, 0.5, 1.0) if size >= 50 or robust < 0.6 else 1.0
    # A class is only as far as its nearer edge.
    slack = sample.source.column("class_width", 0.0) / (2 * sample.misfit.sd)
    return (abs(z) - slack) / scale > max(4.0, -ndtri(0.005 / size)) - nearer


def _alone(sample: FittedSample) -> Array:
    """A row with twice any other's age or time can bend the curve to itself, and so look sound."""
    alone = np.zeros(len(sample.source), dtype=bool)
    for values in sample.misfit.along.values():
        alone |= values > 2 * np.partition(values, -2)[-2]
    return alone & (sample.source.counts == 1) & (sample.source.gross_errors is None)


def _island(sample: FittedSample) -> Array:
    """A few rows far beyond the others in age or time, which all miss the curve on one side.

    They have bent it their way, so that none need look wild even once they are left out.
    """
    found, z = np.zeros(len(sample.source), dtype=bool), sample.misfit.z
    if sample.source.is_counted:
        return found
    for values in sample.misfit.along.values():
        top = np.sort(values)[::-1][: len(values) // 20 + 1]
        for edge in top[1:-1][top[1:-1] > GAP * top[2:]]:
            rows = (values >= edge) & (sample.gross < 0.5)
            found |= rows & (abs(z[rows].sum()) > ASTRAY * np.sqrt(rows.sum()))
    return found


def _straining(sample: FittedSample) -> Array:
    """Several wrong rows at one extreme pull the curve their way, and so hide each other."""
    extreme = np.any([x > np.quantile(x, 0.97) for x in sample.misfit.along.values()], axis=0)
    return extreme & (abs(sample.misfit.z) > 2) & (sample.source.gross_errors is None)


def _in_concert(sample: FittedSample, straining: Array) -> bool:
    return not sample.source.is_counted and bool(
        abs(sample.misfit.z[straining].sum()) > 6 + 0.6 * np.sqrt(len(straining) / 100)
    )


def _without(start: Fit, evidence: Evidence, suspects: list[Array]) -> Fit | None:
    sources = evidence.without(suspects)
    if min(map(len, sources)) < (1 if start.model.pooling else 3):
        return None
    try:
        return refit(replace(start.model, sources=sources, settled=frozenset(start.estimates)))
    except FAILURES:
        return None


def _moves(evidence: Evidence, clean: Fit) -> tuple[str, float]:
    """The changes that matter, in words, and the largest in standard errors."""
    before, errors = evidence.result.estimates, clean.standard_errors
    otherwise, curve, spreads, largest = evidence.result.standard_errors, [], [], 0.0
    for q in clean.model.free:
        shift = abs(q.beside_start(before[q.name]) - q.start)
        both = errors[q.name], otherwise[q.name]
        size = shift / (np.fmax if evidence.result.cluster else np.fmin)(*both)
        largest = max(largest, np.nan_to_num(shift / errors[q.name]))
        change = f"{q.name} is {q.start:.4g}, not {before[q.name]:.4g}"
        if q.name in evidence.growth:
            slight = q.kind == "positive" and shift < MATTERS * q.start
            curve += [change] * bool(size > MOVES_CURVE and not slight)
        elif q.kind == "spread":
            spreads += [change] * bool(size > MOVES_SPREAD and shift > 0.2 * q.start)
    return "; ".join((curve or spreads)[:3]), largest


def _describe(
    evidence: Evidence, sample: FittedSample, far: Array, moved: str, judged: bool
) -> Finding:
    source, order = sample.source, np.argsort(-abs(sample.misfit.z), kind="stable")
    rows = source.rows[order[far[order]]]
    count = round(source.counts @ far)
    lie, them = ("lie", "them") if count > 1 else ("lies", "it")
    text = f"Of the {source.kind}, {count:,} {lie} far from the rest: {row_list(rows, 8)}."
    if judged and not moved:
        return note("outliers", f"{text} The curve is much the same without {them}.")
    effect = f"Without {them}, {moved}." if judged else f"The fit fails without {them}."
    advice = "Look for slips in the lengths, ages or dates"
    if source.independent_rows and not source.gross_errors:
        advice += ", or allow for gross errors with " + evidence.suggest(outliers=True)
    return warning("outliers", f"{text} {effect} " + advice + ".")
