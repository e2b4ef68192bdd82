"""Rows that are far from the rest, and what they do to the estimates.

A wrong row at an extreme of age, time or length can bend the curve to itself, and so have a small
residual. So the ``_remote`` rows are left out of a refit too, beside those with large residuals,
and each is then judged by a fit that it had no part in.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from analysis.findings import Finding, note, row_list, warning
from analysis.fitting.another_curve import fit_another_curve, request_of
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.inference.replicates import FAILURES
from analysis.messages import remedy
from analysis.parameters import Floats, Mask
from analysis.sources.residuals import FittedSample, quantile

BY_CHANCE = 0.005  # that any sound row lies beyond the limit, on one side
SUSPECT = 0.25  # how much nearer than the limit a row may lie, and still be left out of a refit
MOVES_CURVE, MOVES_SPREAD = 0.75, 3.0  # standard errors
RATE_MATTERS, SPREAD_MATTERS = 0.02, 0.2  # the same changes, as shares; a length is like a rate
REMOTE = 4.0  # the score of the remotest rows that earns a refit
GAP, ASTRAY = 1.5, 2.5  # of rows that stand apart: a ratio to the rest, and their mean's z
TOO_MANY = 0.1  # gross errors, as a share
# Slips that would explain far rows: the field, what it should be multiplied by, and in words.
SLIPS = (
    ("age", 1 / 12, "ages were in months"),
    ("length", 0.1, "lengths were ten times too large"),
    ("length", 10.0, "lengths were ten times too small"),
    ("length", 2.54, "lengths were in inches"),
    ("length", 25.4, "lengths were in inches"),
)
LISTED = 40  # rows
WILDER = 6  # a ratio of two residuals
REFITS, SETTLED = 4, 0.05  # the most, and the share of suspects that may change in the last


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
    remote, islands = zip(*map(_remote, samples), strict=True)
    suspects = [_far(sample, sample.misfit.z, SUSPECT) for sample in samples]
    suspects = list(map(np.logical_or, suspects, remote))
    clean: Fit | None = result
    residuals = [sample.misfit.z for sample in samples]
    for attempt in range(REFITS):
        if not any(map(np.any, suspects)):
            return
        clean = refit_without(clean or result, evidence, suspects)
        if clean is None:
            break
        residuals = [misfit.z for misfit in evidence.misfits(clean.model)]
        tried, suspects = suspects, list(map(np.logical_or, map(_far, samples, residuals), islands))
        if not attempt:  # a wild row may have cast suspicion on sound ones, so it goes first
            worst = np.max(abs(np.concatenate(residuals)))
            suspects = [
                far & (abs(z) > worst / WILDER) for far, z in zip(suspects, residuals, strict=True)
            ]
        suspects = [
            far | _slip(sample, far, clean)[1]
            for sample, far in zip(samples, suspects, strict=True)
        ]
        changed = np.concatenate(tried) != np.concatenate(suspects)
        if changed.sum() <= SETTLED * np.concatenate(tried).sum():
            break
    moved, largest_move = moves(evidence, clean) if clean else ("", 0.0)
    # A lone old fish is far from the others' curve only because they cannot say where it goes.
    z = np.concatenate([sample.misfit.z for sample in samples])[np.concatenate(suspects)]
    is_wild = np.max(abs(np.concatenate(residuals))) > WILDER * ASTRAY
    if largest_move < MOVES_SPREAD and not (is_wild or (abs(z) > 2).any()):
        return
    for sample, far, by_clean in zip(samples, suspects, residuals, strict=True):
        if far.any():
            finding = of_group(sample.group, _describe(sample, far, by_clean, clean, moved))
            if clean and moved:
                evidence.corrected[finding] = clean
            yield finding


def _far(sample: FittedSample, z: Floats, nearer: float = 0.0) -> Mask:
    """The rows beyond where any of so many should be, on a robust scale."""
    if sample.source.gross_errors:
        return np.zeros(len(z), dtype=bool)
    size = sample.source.size
    counts = sample.source.counts * (z != 0)  # an animal caught once has no residual
    robust_sd = quantile(abs(z), 0.75, counts) / ndtri(0.875)  # 1 for a normal
    scale = np.clip(robust_sd, 0.5, 1.0) if size >= 50 or robust_sd < 0.6 else 1.0
    # A class is only as far as its nearer edge.
    slack = sample.source.column("class_width", 0.0) / (2 * sample.misfit.sd)
    return (abs(z) - slack) / scale > max(4.0, -ndtri(BY_CHANCE / size)) - nearer


def _remote(sample: FittedSample) -> tuple[Mask, Mask]:
    """The few highest rows that may have bent the curve, and those of them that stay suspect.

    The m highest rows along any axis score gap × (1 + |Σz| / √m), where the gap is the ratio of
    their least value to the next. So a wide gap, residuals of one sign, or some of each will do.
    Several beyond a gap stay suspect, since the others cannot say where the curve goes out there.
    """
    source, z = sample.source, sample.misfit.z
    remote, island = np.zeros((2, len(z)), dtype=bool)
    axes = list(sample.misfit.along.values())
    if source.is_counted or not axes or len(z) < 4:
        return remote, island
    if source.kind == "captures":  # an animal caught once has only its length
        axes.append(source["release_length"])
    kept = np.flatnonzero(sample.gross < 0.5)
    for values in axes:
        top = kept[np.argsort(-values[kept])][: len(kept) // 14 + 2]  # the highest 7%, falling
        gap = values[top[:-1]] / values[top[1:]]
        astray = abs(np.cumsum(z[top[:-1]])) / np.sqrt(np.arange(1, len(top)))
        for rows, chosen in (
            (remote, gap * (1 + astray) > REMOTE),
            (island, (gap > GAP) & (astray > ASTRAY) & (np.arange(len(gap)) > 0)),
        ):
            rows[top[: np.flatnonzero(chosen).max(initial=-1) + 1]] = True
    return remote, island


def refit_without(start: Fit, evidence: Evidence, suspects: list[Mask]) -> Fit | None:
    sources = evidence.without(suspects)
    if min(map(len, sources)) < (1 if start.model.pooling else 3):
        return None
    model = replace(start.model, sources=sources, settled=frozenset(start.estimates))
    try:
        if "mu_inf" in start.unidentified and not (start.groups or model.penalties):
            # Estimates that a wild row has driven along a ridge are no place to start from.
            return fit_another_curve(start, start.curve, request_of(start, sources))
        return refit(model)
    except FAILURES:
        return None


def moves(evidence: Evidence, clean: Fit) -> tuple[str, float]:
    """The changes that matter, in words, and the largest in standard errors."""
    before, errors_before = evidence.result.estimates, evidence.result.standard_errors
    errors, choose_error = clean.standard_errors, np.fmax if evidence.result.cluster else np.fmin
    curve, spreads, largest = [], [], 0.0
    vague = clean.unidentified & evidence.result.unidentified
    for q in clean.model.free:
        # Without an asymptote, all the parameters slide together along a ridge.
        if q.name in vague or "mu_inf" in vague:
            continue
        shift = abs(q.beside_start(before[q.name]) - q.start)
        size = shift / choose_error(errors[q.name], errors_before[q.name])
        largest = max(largest, np.nan_to_num(shift / errors[q.name]))
        change = f"{q.name} is {q.start:.4g}, not {before[q.name]:.4g}"
        is_spread = q.kind in ("spread", "positive")  # the second, as a CV is
        if q.name in evidence.growth:
            # A change of a0 is judged beside the time scale of growth, 1 / k.
            scale = 1 / before.get("k", np.inf) if q.name == "a0" else 0.0
            scale = q.start if q.kind == "positive" else scale
            if size > MOVES_CURVE and not shift < RATE_MATTERS * scale:
                curve.append(change)
        elif is_spread and size > MOVES_SPREAD and shift > SPREAD_MATTERS * q.start:
            spreads.append(change)
    return "; ".join((curve or spreads)[:3]), largest


def _describe(sample: FittedSample, far: Mask, z: Floats, clean: Fit | None, moved: str) -> Finding:
    """``moved`` is empty if no change matters, and ``clean`` is None if the refit failed."""
    source, order = sample.source, np.argsort(-abs(z), kind="stable")
    rows = source.rows[order[far[order]]]
    count = round(source.counts @ far)
    lie, them = ("lie", "them") if count > 1 else ("lies", "it")
    matters = bool(moved) or clean is None
    shown = row_list(rows, LISTED if matters and len(rows) <= LISTED else 8)
    text = f"Of the {source.kind}, {count:,} {lie} far from the rest: {shown}. "
    if not matters:
        return note("outliers", f"{text}The curve is much the same without {them}.")
    text += f"Without {them}, {moved}." if moved else f"The fit fails without {them}."
    if clean and (slip := _slip(sample, far, clean)[0]):
        fits = "Most would fit if the" if count > 1 else "It would fit if such"
        return warning("outliers", f"{text} {fits} {slip}, so check and correct {them}.")
    text += " Look for slips in the lengths, ages or dates."
    if source.independent_rows and not source.gross_errors:
        text += " To allow for gross errors, give " + remedy(outliers=True) + "."
    return warning("outliers", text)


def _slip(sample: FittedSample, far: Mask, clean: Fit) -> tuple[str, Mask]:
    """Any slip of unit that puts most far aged fish on the curve, and all the rows it suits."""
    fish, none = sample.source, np.zeros(len(far), dtype=bool)
    if fish.kind != "otoliths" or fish._sums_over_ages or clean.model.pooling or not far.any():
        return "", none
    p = clean.model.values_for(fish, sample.group)
    astray = abs(fish.misfit(sample.curve, p).z) > ASTRAY
    for field, factor, words in SLIPS:
        mended = fish._with_data(fish._data.assign(**{field: fish[field] * factor}))
        fits = abs(mended.misfit(sample.curve, p).z) < 3
        if np.mean(fits[far]) >= 0.75:
            return words, fits & astray
    return "", none
