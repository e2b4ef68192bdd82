"""Estimating where k(t) changes, one knot at a time (Appendix 8)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.logistic import LogisticTrend
from analysis.curves.trends.time_varying import TimeVarying, time_varying_part
from analysis.errors import InputError
from analysis.fitting.fit import fit
from analysis.fitting.model import Bounds, Model, Request, date_range
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import Point, minimise
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit
from analysis.parameters import Floats
from analysis.sources.source import Source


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
    whichever dates promise most, and the nll never rises along the list. A fit's knots are
    ``result.knots``. The ``speed`` that its steps share is estimated too, unless the trend was
    given a ``beta``.

    Args:
        curve: For example ``TimeVarying(VonBertalanffy(), LogisticTrend(5))``.
        sources: These, ``fix``, ``start`` and ``bounds`` are as for ``fit``.
        tries: The number of dates to follow up for each new knot. Each knot is chosen without
            regard to the next, so more tries can end in a worse last fit. Compare a few values.

    Returns:
        A ``Fit`` for each number of knots, the fewest first.
    """
    part = time_varying_part(curve)
    if part is None or not isinstance(part.trend, LogisticTrend) or tries < 1:
        raise InputError("fit_knots needs a curve with a LogisticTrend, and at least one try")
    if curve.effects or any(source.effects for source in sources):
        raise InputError("knots cannot be estimated beside a smooth part; use a smooth trend")
    fix, start, bounds = dict(fix or {}), dict(start or {}), dict(bounds or {})
    for name in (*fix, *start, *bounds):
        if name.startswith(("kappa", "knot", "gap")):
            raise InputError(
                f"{name} changes its meaning as knots are added; give the knots' dates"
            )
    first, last = date_range(curve, sources)
    full = part.trend.for_dates(first, last).changed(estimate_knots=True)
    if not part.trend.has_set_speed:
        full = full.changed(beta=None, estimate_speed=True).for_dates(first, last)
    middle = full.changed(knots=[(first + last) / 2], estimate_knots=False, estimate_speed=False)
    held, begun, limits = (_take_speed(settings, full) for settings in (fix, start, bounds))
    steady = fit(_with_trend(curve, middle), *sources, fix=fix, start=start, bounds=bounds)
    dates = np.linspace(first, last, max(2 * full.count, 12) + 2)[1:-1]
    level = (steady.estimates["kappa0"] + steady.estimates["kappa1"]) / 2
    candidates = [_moved(steady, full, np.array([date]), np.full(2, level)) for date in dates]
    candidates = [model.bounded(limits).starting(begun).fixing(held) for model in candidates]
    fits = [_best(candidates, tries)]
    while len(fits) < full.count:
        before = fits[-1]
        knots = before.knots
        levels = [before.estimates[f"kappa{i}"] for i in range(len(knots) + 1)]
        # A knot between two equal κ changes nothing, so each candidate starts at the last nll.
        spare = [*dates, *(knots + full.smoothing), knots[0] - full.smoothing]
        candidates = []
        for date in spare:
            if abs(knots - date).min() > full.closest:
                i = np.searchsorted(knots, date)
                inserted = np.insert(knots, i, date), np.insert(levels, i, levels[i])
                candidates.append(_moved(before, full, *inserted))
        fits.append(_best(candidates, tries))
    settings = {"fix": fix | held, "start": start | begun, "bounds": bounds | limits}
    fits = [replace(result, _request=Request(sources, settings)) for result in fits]
    return [_with_own_beta(result, full) for result in fits] if full.estimate_speed else fits


def _take_speed(settings: dict[str, Any], trend: LogisticTrend) -> dict[str, Any]:
    """Remove and return what the settings say of the speed, which only later fits have."""
    return {"speed": settings.pop("speed")} if trend.estimate_speed and "speed" in settings else {}


def _with_own_beta(result: Fit, like: LogisticTrend) -> Fit:
    trend = like.changed(knots=result.knots, beta=result.estimates["speed"])
    return replace(result, model=replace(result.model, curve=_with_trend(result.curve, trend)))


def _with_trend(curve: Curve, trend: LogisticTrend) -> Curve:
    if isinstance(curve, Seasonal):
        return Seasonal(_with_trend(curve.curve, trend), curve.form)
    assert isinstance(curve, TimeVarying)
    return TimeVarying(curve.curve, trend, curve.k21_from)


def _moved(result: Fit, like: LogisticTrend, knots: Floats, levels: Floats) -> Model:
    """The model of ``result``, at its estimates, but with these knots and κ."""
    trend, level = like.changed(knots=knots), result.model.parameter("kappa0")
    first, last = date_range(result.curve, result.sources)
    new = {parameter.name: parameter for parameter in trend.parameters}
    for name, kappa in zip(trend.levels, levels.tolist(), strict=True):
        new[name] = replace(level, name=name, start=kappa)
    reach = 2 * trend.smoothing
    new["knot1"] = replace(new["knot1"], lower=min(first - reach, knots[0]), upper=last + reach)
    if "speed" in result.estimates:
        new["speed"] = result.model.parameter("speed")
    elif trend.estimate_speed:
        # Any slower, and the data would hold too little of a step to show where it levels off.
        speed = trend.propose(100.0, level.start)[-1]
        new["speed"] = replace(speed, lower=min(2 / (last - first), speed.start))
    mu_inf, *rest = (old for old in result.model.parameters if old.name not in new)
    parameters = (mu_inf, *new.values(), *rest)
    curve, searched = _with_trend(result.curve, trend), frozenset([*result.estimates, *new])
    return replace(result.model, curve=curve, parameters=parameters, settled=searched)


def _best(candidates: list[Model], tries: int) -> Fit:
    """Follow the most promising starts a little way, at each of a few speeds, and finish one."""
    starts, followed = [], []
    for speed in _speeds(candidates[0]):
        starts += _ranked([model.at(speed) for model in candidates])[:tries]
    for objective, point in starts:
        if len(starts) > 1:
            point = minimise(objective, point, objective.lower, objective.upper, 0.01, rounds=2)
        followed.append((point.value, objective.model_at(point)))
    return refit(min(followed, key=lambda entry: entry[0])[1])


def _speeds(model: Model) -> list[dict[str, float]]:
    """Starts for the speed: its present value, and a gradual and a sharp one unless near that."""
    if "speed" not in model.starts.keys() - model.fixed:
        return [{}]
    speed = model.parameter("speed")
    tries = np.geomspace(speed.lower, speed.upper, 5)[[1, 3]]
    far = abs(np.log(tries / speed.start)) > 0.7  # by a factor of two
    return [{}, *({"speed": value} for value in tries[far])]


def _ranked(models: list[Model]) -> list[tuple[Objective, Point]]:
    """The models' starts, in order of the nll that their score statistics promise."""

    def promised(point: Point) -> float:
        step = np.linalg.solve(point.curvature + np.eye(len(point.z)), point.gradient)
        return float(point.value - point.gradient @ step / 2)

    starts = [(objective, objective.start()) for objective in map(Objective, models)]
    return sorted(starts, key=lambda entry: promised(entry[1]))
