"""How far groups differ, in their parameters and in their lengths at age."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.curves.spellings import name_of_length
from analysis.errors import InputError
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.predictions import Z_95, with_errors
from analysis.fitting.result import Fit
from analysis.inference.observations import age_range, observations
from analysis.parameters import Floats, Parameter, Traced, Values, base_name, group_of

COLUMNS = ["quantity", "group", "minus", "difference", "se", "lower", "upper"]
SHARES = (0.0, 0.1, 0.3, 0.6, 1.0)  # of the way through the ages; closer where growth is fast
NO_DIFFERENCE = 1e-8  # as a share of a length: it is shared or fixed


def differences(result: Fit, ages: Sequence[float] | None = None) -> pd.DataFrame:
    """Each group less the first, with 95% intervals: by the delta method, or from any draws."""
    if ages is not None and not all(0 <= age < np.inf for age in ages):
        raise InputError("each age must be a finite number, from zero up")
    rows = [*_in_parameters(result), *_in_lengths(result, ages)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _summary(gap: float, se: float, drawn: Floats | None) -> tuple[float, ...]:
    if drawn is None:
        return gap, se, gap - Z_95 * se, gap + Z_95 * se
    return drawn.mean(), drawn.std(ddof=1), *np.quantile(drawn, [0.025, 0.975])


def _in_parameters(result: Fit) -> Iterator[tuple]:
    versions: dict[str, list[Parameter]] = defaultdict(list)
    growth = result.model.growth_names
    for parameter in result.model.estimated:
        plain = base_name(parameter.name)
        if plain != parameter.name and plain in growth and age_of(plain) is None:
            versions[plain].append(parameter)
    covariance, contrast = result.covariance, np.array([1.0, -1.0])
    for plain, (first, *others) in versions.items():
        for other in others:
            names = [other.name, first.name]
            variance = contrast @ covariance.loc[names, names].to_numpy() @ contrast
            se = np.nan if result.unidentified.intersection(names) else np.sqrt(max(variance, 0))
            drawn = result._over_draws(lambda p, names=names: p[names[0]] - p[names[1]])  # type: ignore[misc]
            if drawn is not None and first.kind == "phase":
                drawn -= np.round(drawn.mean())  # whole years
            summary = _summary(first.beside_start(other.start) - first.start, se, drawn)
            yield plain, group_of(other.name), group_of(first.name), *summary


def _in_lengths(result: Fit, ages: Sequence[float] | None) -> Iterator[tuple]:
    model = result.model
    groups = [group for group in result.groups if "a0" in model.names_for(group)]
    if len(groups) < 2:
        return
    first, *others = groups
    age = np.array(_ages_in_common(result, groups) if ages is None else ages, dtype=float)
    if not len(age):
        return

    def lengths(group: str, p: Values) -> Traced:
        return model.length_at(age, model._in_group(group, p))

    least = NO_DIFFERENCE * model.curve.asymptote(model._in_group(first, result.estimates))
    for group in others:

        def gaps(p: Values, group: str = group) -> Traced:
            return lengths(group, p) - lengths(first, p)

        drawn = result._over_draws(gaps)
        gap, se = with_errors(result, gaps, len(age))
        for i in np.flatnonzero((abs(gap) > least) | ~(se < 100 * least)):
            summary = _summary(gap[i], se[i], None if drawn is None else drawn[:, i])
            yield name_of_length(age[i]), group, first, *summary


def _ages_in_common(result: Fit, groups: Sequence[str]) -> list[float]:
    """Up to five round ages within those that every group's data cover."""
    youngest, oldest = np.transpose([age_range(observations(result.group(g))) for g in groups])
    low, high = max(youngest.max(), 0.0), oldest.min()
    if not low < high:
        return []
    per_year = 10 ** max(-int(np.floor(np.log10((high - low) / 3))), 0)  # whole years, if many
    low, high = np.ceil(low * per_year), np.floor(high * per_year)
    return sorted({round(low + share * (high - low)) / per_year for share in SHARES})
