"""A fit as Stock Synthesis's growth: the choice of its model, for one sex or two."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from analysis.assessment.control_file import control_lines
from analysis.assessment.distribution import true_length
from analysis.assessment.synthesis_match import Synthesis, match
from analysis.assessment.synthesis_rules import (
    ASYMPTOTE,
    CESSATION,
    K_BY_AGE,
    OLD_PLUS_GROUP,
    RICHARDS,
    VON_BERTALANFFY,
    Rules,
)
from analysis.errors import InputError
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.predictions import AT_SAMPLING, aged_parameters
from analysis.fitting.result import Fit

MODELS, PATTERNS = (VON_BERTALANFFY, RICHARDS, CESSATION, K_BY_AGE), (0, 1, 2, 3)
GOOD_ENOUGH = 0.003  # of the greatest length or spread: what a later choice must gain
MOST_CHANGES = 6  # of K, when the model is chosen


def stock_synthesis(
    result: Fit,
    a_min: int,
    a_max: int,
    *,
    k_until: int | None = None,
    year: int | None = None,
    model: int | Literal["best"] | None = None,
    cv_pattern: int | Literal["best"] = 0,
    plus_group: int | None = None,
    decay: float = 0.2,
    smallest_bin: float | None = None,
    sexes: Sequence[str] | None = None,
) -> Synthesis:
    """Approximate a fit by Stock Synthesis's growth parameters, with reference ages as given.

    The errors are measured every quarter of a calendar year, by that program's rules, so they
    include any season of growth. Ages count from the birthday, which is taken for settlement.

    Args:
        k_until: Give K a multiplier at each age up to this one (growth model 3). The second
            reference length is then the asymptote. By default there is one K (model 1).
        year: Whose lengths at age to match, if the curve changes over time.
        model: 1, 2 (Richards), 3, 8 (cessation), or the simplest that is about the ``best``.
        cv_pattern: A CV by length (0) or age (1), an SD by length (2) or age (3), or the ``best``.
        plus_group: The oldest age of the assessment. The comparison then runs from settlement to
            the plus group, and not only between the reference ages.
        decay: The yearly mortality within the plus group, or −999 for the rule of version 3.24.
        smallest_bin: The first length bin, from which growth is linear until ``a_min``. By default
            it is the length at settlement.
        sexes: The groups of the females and the males, if their labels do not show it.
    """
    parts = _by_sex(result, sexes)
    if not (a_min == int(a_min) and a_max == int(a_max) and 0 <= a_min < a_max - 1):
        raise InputError("a_min and a_max are whole years, at least two apart")
    if k_until is not None and k_until not in range(int(a_min) + 1, int(a_max)):
        raise InputError("k_until is a whole year between a_min and a_max")
    if model not in (None, "best", *MODELS) or cv_pattern not in ("best", *PATTERNS):
        raise InputError("the model is 1, 2, 3, 8 or 'best', and the cv_pattern 0 to 3 or 'best'")
    if plus_group is not None and plus_group not in range(int(a_max), ASYMPTOTE):
        raise InputError("the plus group is a whole year, and no younger than a_max")
    if not (decay > 0 or decay == OLD_PLUS_GROUP):
        raise InputError("the decay is a mortality above zero, or −999")
    if k_until is not None and model not in (None, "best", K_BY_AGE):
        raise InputError("k_until is for growth model 3")
    if smallest_bin is None:
        smallest_bin = float(true_length(parts[0], np.zeros(1), year=year).mean[0])
    given = Rules(0, a_min, a_max, result.birthday, plus_group, decay, round(smallest_bin, 2))
    nearest = partial(match, given=given, year=year)
    usual = K_BY_AGE if k_until else VON_BERTALANFFY
    models: Sequence[int] = MODELS if model == "best" else [model or usual]
    lasts = [k_until] if k_until else range(a_min + 1, min(a_min + 1 + MOST_CHANGES, a_max))
    found: list[tuple[float, int, int]] = []
    error = None
    for own, last in [(m, last) for m in models for last in (lasts if m == K_BY_AGE else [0])]:
        try:
            each = [nearest(part, own, last, 0)[1] for part in parts]
            found.append((max(one.largest_mean_error for one in each), own, last))
        except InputError as unsuited:
            error = error or unsuited
    if not found:
        raise error  # type: ignore[misc]
    enough = min(found)[0] + GOOD_ENOUGH * each[0].comparison["mean"].max()
    chosen = next(entry[1:] for entry in found if entry[0] <= enough)
    # Without a plus group, a spread by age has no end when Amax stands for the asymptote.
    usable = PATTERNS if plus_group or chosen[0] < K_BY_AGE else PATTERNS[::2]
    tried = {
        own: [nearest(part, *chosen, own) for part in parts]
        for own in (usable if cv_pattern == "best" else [cv_pattern])
    }
    gaps = {own: max(one.largest_sd_error for _, one in both) for own, both in tried.items()}
    slack = GOOD_ENOUGH * each[0].comparison["sd"].max()
    pattern = next(own for own in gaps if gaps[own] <= min(gaps.values()) + slack)
    rules, matched = tried[pattern][0][0], [one for _, one in tried[pattern]]

    def lines() -> str:
        def parameters(part: Fit) -> dict[str, float]:
            return nearest(part, *chosen, pattern)[1].parameters

        remarks = [f"Growth from sbt-growth: the {result.curve.name} curve."]
        remarks += [AT_SAMPLING] * result.ages_at_sampling
        remarks += [
            f"{sex} in that program stray from the fit by at most "
            f"{one.largest_mean_error:.2g} in mean length, and "
            f"{one.largest_sd_error:.2g} in its SD."
            for sex, one in zip(
                ["Females", "Males"] if parts[1:] else ["Fish"], matched, strict=True
            )
        ]
        both = [
            (one.parameters, _errors(part, parameters))
            for one, part in zip(matched, parts, strict=True)
        ]
        return control_lines(rules, pattern, both, remarks)

    return replace(matched[0], male=matched[1] if parts[1:] else None, _lines=lines)


def _by_sex(result: Fit, sexes: Sequence[str] | None) -> list[Fit]:
    labels = sorted(result.groups, key=str.casefold)
    if sexes is None and [label[0].casefold() for label in labels] == ["f", "m"]:
        sexes = labels
    if sexes is not None and len(set(sexes)) != 2:
        raise InputError("sexes names two groups, the females first")
    parts = [result.group(label) for label in sexes] if sexes else [result]
    for part in parts:
        aged_parameters(part)
    return parts


def _errors(result: Fit, parameters: Callable[[Fit], dict[str, float]]) -> dict[str, float]:
    """By small moves along the axes of the fit's covariance. Zero where there is none."""
    usual = parameters(result)
    space = Coordinates(result.model.free)
    slope = space.slope(z := space.encode(result.estimates))
    variances, axes = np.linalg.eigh(np.nan_to_num(result.covariance) / np.outer(slope, slope))
    total = np.zeros(len(usual))
    for move in (axes * np.sqrt(variances.clip(0))).T[variances > 0] / 4:
        ends = (np.clip(z + sign * move, space.lower, space.upper) for sign in (1, -1))
        up, down = (
            parameters(replace(result, model=result.model.at(space.decode(e)))) for e in ends
        )
        total += (2 * np.subtract(list(up.values()), list(down.values()))) ** 2
    return dict(zip(usual, np.sqrt(total), strict=True))
