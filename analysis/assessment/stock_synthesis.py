"""A fit as Stock Synthesis's growth: the choice of its model, for one sex or two."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from analysis.assessment.control_file import Estimates, control_lines, round_down
from analysis.assessment.distribution import true_length
from analysis.assessment.synthesis_match import Form, Synthesis
from analysis.assessment.synthesis_rules import (
    ASYMPTOTE,
    CESSATION,
    CV_BY_AGE,
    CV_BY_LENGTH,
    K_BY_AGE,
    OLD_PLUS_GROUP,
    RICHARDS,
    SD_BY_AGE,
    SD_BY_LENGTH,
    USUAL_DECAY,
    VON_BERTALANFFY,
    Rules,
)
from analysis.errors import InputError
from analysis.fitting.grouping.sexes import female_and_male
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.predictions import AT_SAMPLING, aged_parameters
from analysis.fitting.result import Fit
from analysis.messages import spelt
from analysis.options.spelling import as_flag

MODELS = (VON_BERTALANFFY, RICHARDS, CESSATION, K_BY_AGE)  # from the simplest on
PATTERNS = (CV_BY_LENGTH, CV_BY_AGE, SD_BY_LENGTH, SD_BY_AGE)
GOOD_ENOUGH = 0.003  # of the greatest length or SD: a later choice must narrow the gap by more
MOST_CHANGES = 6  # of K, when the model is chosen
FIRST_AGES = (0, 1)  # among which the best a_min is chosen
HIGHEST_BIN = 0.9  # of the length at a_min, which leaves that parameter room to move
STEP = 0.25  # of a standard error, for finite differences


def stock_synthesis(
    result: Fit,
    a_min: int | Literal["best"],
    a_max: int,
    *,
    k_until: int | None = None,
    year: int | None = None,
    model: int | Sequence[int] | Literal["best"] | None = None,
    cv_pattern: int | Literal["best"] = 0,
    plus_group: int | None = None,
    decay: float = USUAL_DECAY,
    smallest_bin: float | None = None,
    sexes: Sequence[str] | None = None,
) -> Synthesis:
    """Approximate a fit by Stock Synthesis's growth parameters, with reference ages as given.

    The errors are measured every quarter of a calendar year, by that program's rules, so they
    include any season of growth. Ages count from the birthday, which is taken for settlement.

    Args:
        a_min: A whole age, or the ``best`` of 0 and 1. The program grows fish in a straight line
            until this age, so only 0 is exact. That needs a length above zero at settlement.
        a_max: A whole age, or with a plus group 999, which stands for the asymptote.
        k_until: Give K a multiplier at each age up to this one (growth model 3). The second
            reference length is then the asymptote. By default there is one K (model 1).
        year: Whose lengths at age to match, if the curve changes over time.
        model: 1, 2 (Richards), 3, 8 (cessation), or the simplest that is about the ``best``.
            Given several, it is the best of those. Model 8 has its own reference ages, 0 and 999.
        cv_pattern: A CV by length (0) or age (1), an SD by length (2) or age (3), or the ``best``.
        plus_group: The oldest age of the assessment. The comparison then runs from settlement to
            the plus group, and not only between the reference ages.
        decay: The yearly mortality within the plus group, or −999 for the rule of version 3.24.
        smallest_bin: The first length bin, from which growth is linear until ``a_min``. By default
            it is the smaller sex's length at settlement, and at most 0.9 of that at ``a_min``.
        sexes: The groups of the females and the males, unless their labels are those words
            or F and M.

    Returns:
        An object with the ``settings`` and ``parameters``, a table of ``comparison`` with the fit,
        its ``largest_mean_error`` and ``largest_sd_error``, and the same for any ``male``. Its
        ``control()`` gives the lines of a control file.
    """
    parts = _by_sex(result, sexes)
    first_ages = FIRST_AGES if a_min == "best" else (a_min,)
    check_ages(first_ages[0], a_max, plus_group)
    oldest = min(a_max, plus_group or a_max)
    models = _models(model, k_until)
    if k_until is not None and k_until not in range(int(first_ages[0]) + 1, int(oldest)):
        raise InputError("k_until is a whole year between a_min and a_max")
    if cv_pattern not in ("best", *PATTERNS):
        raise InputError("the cv_pattern is 0 to 3, or 'best'")
    if not (decay > 0 or decay == OLD_PLUS_GROUP):
        raise InputError("the decay is a mortality above zero, or −999")
    if smallest_bin is not None and not smallest_bin >= 0:
        raise InputError("the smallest_bin is a length, from zero up")

    forms = []  # from the simplest on
    for number in models:
        for first_age in first_ages[:1] if number == CESSATION else first_ages:
            first_bin = smallest_bin
            if first_bin is None:
                first_bin = _first_bin(parts, 0 if number == CESSATION else first_age, year)
            rules = Rules(number, first_age, a_max, result.birthday, plus_group, decay, first_bin)
            if number == K_BY_AGE and not k_until:
                last_changes = range(int(first_age) + 1, int(oldest))[:MOST_CHANGES]
                forms += [Form(rules, last_change, year) for last_change in last_changes]
            else:
                forms.append(Form(rules, k_until or 0, year))
    form = _simplest_good_form(forms, parts)
    pattern = _best_pattern(form, parts) if cv_pattern == "best" else cv_pattern
    form = form._replace(cv_pattern=pattern)
    females, *males = map(form.match, parts)
    matched = replace(females, male=males[0] if males else None)
    return replace(matched, _lines=partial(_lines, result, parts, form, matched.remarks))


def check_ages(a_min: float, a_max: float, plus_group: int | None) -> None:
    if not (a_min in range(ASYMPTOTE) and a_max in range(int(a_min) + 2, ASYMPTOTE + 1)):
        raise InputError("the reference ages are whole years, at least two apart")
    youngest = a_min + 2 if a_max == ASYMPTOTE else a_max
    if plus_group is not None and plus_group not in range(int(youngest), ASYMPTOTE):
        raise InputError(
            f"with these reference ages, the plus group is a whole year from {youngest:g} "
            f"to {ASYMPTOTE - 1}"
        )


def _models(model: int | Sequence[int] | str | None, k_until: int | None) -> Sequence[int]:
    if model is None:
        return [K_BY_AGE if k_until else VON_BERTALANFFY]
    if isinstance(model, str) and model == "best":
        return MODELS
    asked = np.atleast_1d(model).tolist()
    if not asked or not set(asked) <= set(MODELS):
        raise InputError("the model is 1, 2, 3, 8 or 'best'")
    if k_until is not None and K_BY_AGE not in asked:
        raise InputError("k_until is for growth model 3")
    return [known for known in MODELS if known in asked]


def _by_sex(result: Fit, sexes: Sequence[str] | None) -> list[Fit]:
    if sexes is None and len(result.groups) == 2:
        sexes = female_and_male(result.groups)
    if sexes is not None and not len(sexes) == len(set(sexes)) == 2:
        raise InputError("sexes names two groups, the females first")
    parts = [result.group(label) for label in sexes] if sexes else [result]
    for part in parts:
        aged_parameters(part)
    return parts


def _first_bin(parts: Sequence[Fit], a_min: int, year: int | None) -> float:
    """With an ``a_min`` of zero the bin has no part in growth, and so sets no bound."""
    if a_min == 0:
        return 0.0
    ages = np.array([0.0, a_min])
    settled, first = np.min([true_length(part, ages, year=year).mean for part in parts], axis=0)
    return round_down(min(settled, HIGHEST_BIN * first))


def _simplest_good_form(forms: Sequence[Form], parts: Sequence[Fit]) -> Form:
    """The first whose largest gap in mean length is about as small as any."""
    gaps, refusals = {}, {}
    for form in forms:
        try:
            matches = [form.match(part) for part in parts]
        except InputError as refusal:
            refusals[form.asked.model] = refusal  # for each model, keep that of its last form
            continue
        gaps[form] = max(sex.largest_mean_error for sex in matches)
        slack = GOOD_ENOUGH * matches[0].comparison["mean"].max()
        if gaps[form] <= slack and len(gaps) == 1:  # no later form could gain enough
            break
    if not gaps:
        raise next(iter(refusals.values()))
    return next(form for form, gap in gaps.items() if gap <= min(gaps.values()) + slack)


def _best_pattern(form: Form, parts: Sequence[Fit]) -> int:
    """The first whose largest gap in the standard deviation is about as small as any."""
    # Without a plus group, a spread by age has no end when Amax stands for the asymptote.
    endless = form.asked.plus_group is None and form.asked.model in (K_BY_AGE, CESSATION)
    gaps = {}
    for pattern in (CV_BY_LENGTH, SD_BY_LENGTH) if endless else PATTERNS:
        matches = [form._replace(cv_pattern=pattern).match(part) for part in parts]
        gaps[pattern] = max(sex.largest_sd_error for sex in matches)
    slack = GOOD_ENOUGH * matches[0].comparison["sd"].max()
    return next(pattern for pattern, gap in gaps.items() if gap <= min(gaps.values()) + slack)


def _lines(result: Fit, parts: Sequence[Fit], form: Form, gaps: Sequence[str], group: str) -> str:
    remarks = [f"Growth from sbt-growth: the {result.curve.name} curve."]
    if not result.converged:
        remarks.append("The fit did not converge, so do not rely on these values.")
    if result.scatter != "normal":
        remarks.append(
            f"The fit's scatter is {result.scatter}. These lines give normal lengths, with the "
            "same mean and SD."
        )
    if result.ages_at_sampling:
        remarks.append(spelt(AT_SAMPLING, as_flag))
    sexes = [_with_errors(part, form) for part in parts]
    return control_lines(form.rules, form.cv_pattern, sexes, [*remarks, *gaps], group)


def _with_errors(result: Fit, form: Form) -> Estimates:
    """The program's parameters, and their standard errors by the delta method.

    The derivatives are finite differences along the principal axes of the fit's covariance, in
    the optimiser's coordinates. A fit with no covariance gives errors of zero.
    """
    parameters = form.match(result).parameters
    space = Coordinates(result.model.estimated)
    z = space.encode(result.estimates)
    slope = space.slope(z)
    variances, axes = np.linalg.eigh(np.nan_to_num(result.covariance) / np.outer(slope, slope))
    variance = np.zeros(len(parameters))
    for move in STEP * (axes * np.sqrt(variances.clip(0))).T[variances > 0]:
        ends = []
        for sign in (1, -1):
            values = space.decode(np.clip(z + sign * move, space.lower, space.upper))
            with suppress(InputError):  # as when the length at settlement passes zero
                moved = form.match(replace(result, model=result.model.at(values)))
                ends.append(list(moved.parameters.values()))
        if len(ends) == 2:
            variance += (np.subtract(ends[0], ends[1]) / (2 * STEP)) ** 2
        elif ends:
            variance += (np.subtract(ends[0], list(parameters.values())) / STEP) ** 2
        else:
            variance += np.inf
        if not np.isfinite(variance).all():
            raise InputError("the fit is too uncertain for its errors to be carried over")
    return Estimates(parameters, dict(zip(parameters, np.sqrt(variance), strict=True)))
