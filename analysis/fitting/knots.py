"""Estimating where k(t) changes, one knot at a time (Appendix 8)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.seasonal import Seasonal
from analysis.curves.time_varying import TimeVarying, time_varying_part
from analysis.curves.trends import LogisticTrend
from analysis.errors import InputError
from analysis.fitting.fit import fit
from analysis.fitting.model import Bounds, Model, date_range
from analysis.fitting.objective import Objective
from analysis.fitting.optimiser import minimise
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit
from analysis.likelihoods.source import Source
from analysis.parameters import Array


def fit_knots(
    curve: Curve,
    *sources: Source,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    tries: int = 3,
) -> list[Fit]:
    """Fits with 1, 2, ... estimated knots, up to the number in the curve's ``LogisticTrend``.

    The likelihood has many optima. So each fit starts from the one before, with a new knot at
    whichever dates promise most, and every fit has the ``beta`` of the last. The nll therefore
    never rises along the list. A fit's knots are ``result.knots``.

    Args:
        curve: For example ``TimeVarying(VonBertalanffy(), LogisticTrend(5))``.
        sources: These, ``fix``, ``start`` and ``bounds`` are as for ``fit``.
        tries: The number of dates to follow up for each new knot. Each knot is chosen without
            regard to the next, so more tries can end in a worse last fit. Compare a few values.
    """
    part = time_varying_part(curve)
    if part is None or not isinstance(part.trend, LogisticTrend) or tries < 1:
        raise InputError("fit_knots needs a curve with a LogisticTrend, and at least one try")
    for name in (*(fix or {}), *(start or {}), *(bounds or {})):
        if name.startswith(("kappa", "knot", "gap")):
            raise InputError(
                f"{name} changes its meaning as knots are added; give the knots' dates"
            )
    first, last = date_range(curve, sources)
    full = part.trend.for_dates(first, last).changed(estimate_knots=True)
    middle = full.changed(knots=[(first + last) / 2], estimate_knots=False)
    steady = fit(_with_trend(curve, middle), *sources, fix=fix, start=start, bounds=bounds)
    dates = np.linspace(first, last, max(2 * full.count, 12) + 2)[1:-1]
    level = (steady.estimates["kappa0"] + steady.estimates["kappa1"]) / 2
    candidates = [_moved(steady, full, [date], [level] * 2) for date in dates]
    fits = [_best(candidates, tries)]
    while len(fits) < full.count:
        before = fits[-1]
        knots = before.knots
        levels = [before.estimates[f"kappa{i}"] for i in range(len(knots) + 1)]
        # A knot between two equal κ changes nothing, so each candidate starts at the last nll.
        spare = [*dates, *(knots + full.smoothing), knots[0] - full.smoothing]
        candidates = [
            _moved(before, full, np.insert(knots, i, date), np.insert(levels, i, levels[i]))
            for date in spare
            if abs(knots - date).min() > full.closest
            for i in [np.searchsorted(knots, date)]
        ]
        fits.append(_best(candidates, tries))
    return fits


def _with_trend(curve: Curve, trend: LogisticTrend) -> Curve:
    if isinstance(curve, Seasonal):
        return Seasonal(_with_trend(curve.curve, trend), curve.form)
    assert isinstance(curve, TimeVarying)
    return TimeVarying(curve.curve, trend, curve.k21_from)


def _moved(result: Fit, like: LogisticTrend, knots: Array, levels: Array) -> Model:
    """The model of ``result``, at its estimates, but with these knots and κ."""
    trend, level = like.changed(knots=knots), result.model.parameter("kappa0")
    first, last = date_range(result.curve, result.sources)
    own = {q.name: q for q in trend.parameters}
    own |= {n: replace(level, name=n, start=k) for n, k in zip(trend.levels, levels, strict=True)}
    reach = 2 * trend.smoothing
    own["knot1"] = replace(own["knot1"], lower=min(first - reach, knots[0]), upper=last + reach)
    mu_inf, *rest = (q for q in result.model.parameters if q.name not in own)
    parameters = (mu_inf, *own.values(), *rest)
    curve, searched = _with_trend(result.curve, trend), frozenset(q.name for q in parameters)
    return replace(result.model, curve=curve, parameters=parameters, settled=searched)


def _best(candidates: list[Model], tries: int) -> Fit:
    """Rank the starts by their score statistics, follow the best a little way, and finish one."""
    ranked = []
    for model in candidates:
        point = (objective := Objective(model)).start()
        promise = point.gradient @ np.linalg.solve(
            point.curvature + np.eye(len(point.z)), point.gradient
        )
        ranked.append((point.value - promise / 2, objective, point))
    followed = []
    for _, objective, point in sorted(ranked, key=lambda entry: entry[0])[:tries]:
        space = objective.coordinates
        if tries > 1:
            point = minimise(objective, point, space.lower, space.upper, 0.01, rounds=2)
        followed.append((point.value, objective.model.at(objective.values(point.z))))
    return refit(min(followed, key=lambda entry: entry[0])[1])
