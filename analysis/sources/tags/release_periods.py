"""A distribution of release age that changes from one tagging campaign to the next."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from analysis.differentiable import PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.parameters import Floats, Integers, Parameter, Traced, Values
from analysis.sources.tags.release_age import NARROWEST, LogNormal

LONGEST = 6.0  # years in a period
BREAK = 2.0  # years without tagging that start a new period
FEWEST = 40  # fish in a period, and for each of its stretches
MOST_STRETCHES = 6  # in one period
_NAMES = ("mu_log_a", "sigma_log_a")


@dataclass(frozen=True)
class ByPeriod(LogNormal):
    """A lognormal for each period of release, with parameters such as ``mu_log_a_1980``.

    Args:
        starts: The date at which each period begins. The first also takes any earlier fish.
    """

    starts: Sequence[float]

    def __post_init__(self) -> None:
        rising = (np.diff(self.starts, prepend=-np.inf) > 0.01).all()
        if not (len(self.starts) and rising):
            raise InputError("the periods need their first dates, in rising order")

    def _period(self, dates: Floats) -> Integers:
        return np.maximum(np.searchsorted(self.starts, dates, side="right") - 1, 0)

    def _names(self, name: str) -> list[str]:
        return [f"{name}_{start:g}" for start in self.starts]

    def propose_for(self, ages: Floats, dates: Floats) -> tuple[Parameter, ...]:
        period = self._period(dates)
        return tuple(
            replace(parameter, name=self._names(parameter.name)[j])
            for j in np.unique(period)
            for parameter in self.propose(ages[period == j])
        )

    def on_dates(self, dates: Floats, p: Values) -> Values:
        period, by_fish = self._period(dates), {}
        for name in _NAMES:
            by_period = [p.get(dated_name, np.nan) for dated_name in self._names(name)]
            by_fish[name] = _choose(period, *by_period)
        return by_fish

    def bulk(self, p: Values) -> tuple[float, float]:
        at_corners = self.on_dates(np.append(self.starts, getattr(self, "stretches", ())), p)
        half = 2 * np.maximum(at_corners["sigma_log_a"], NARROWEST)
        centre = at_corners["mu_log_a"]
        return float(np.nanmin(centre - half)), float(np.nanmax(centre + half))


@dataclass(frozen=True)
class Drifting(ByPeriod):
    """``ByPeriod``, with a mean log age that follows a broken line within each period.

    ``drift_log_a_1980`` is its change along the stretch that begins in 1980, and ``mu_log_a`` is
    midway between its values at the period's two ends.

    Args:
        stretches: The first and last date of each straight part.
    """

    stretches: Sequence[tuple[float, float]] = ()

    @classmethod
    def following(cls, dates: Floats, lengths: Floats) -> Self:
        """A period for each campaign, with as many stretches as the lengths at release call for."""
        starts = campaigns(dates)
        period = ByPeriod(starts)._period(dates)
        stretches = []
        for j in range(len(starts)):
            stretches += _stretches(dates[period == j], lengths[period == j])
        return cls(starts, tuple(stretches))

    def _names(self, name: str) -> list[str]:
        return super()._names(name) if len(self.starts) > 1 else [name]

    def _drifts(self) -> list[str]:
        return [f"drift_log_a_{first:g}" for first, _ in self.stretches]

    def _basis(self, dates: Floats) -> Floats:
        """What a drift of one along each stretch adds to the mean on each date."""
        first, last = np.reshape(self.stretches, (-1, 2)).T
        dates = np.asarray(dates)[..., None]
        return _ramps(dates, first, last) * (self._period(dates) == self._period(first))

    def propose_for(self, ages: Floats, dates: Floats) -> tuple[Parameter, ...]:
        levels = self._period(dates)[:, None] == np.unique(self._period(dates))
        design, drifts = levels.astype(float), []
        for name, column in zip(self._drifts(), self._basis(dates).T, strict=True):
            # One group's fish may be too few, or of too few dates, to show this drift.
            unexplained = column - design @ np.linalg.lstsq(design, column)[0]
            if unexplained @ unexplained > 0.25:
                design = np.column_stack([design, column])
                drifts.append(Parameter(name, 0.0, -6.0, 6.0))
        return (*super().propose_for(ages, dates), *drifts)

    def on_dates(self, dates: Floats, p: Values) -> Values:
        level = super().on_dates(dates, p)
        drifts = (p.get(name, 0.0) for name in self._drifts())
        return {**level, "mu_log_a": level["mu_log_a"] + _combine(self._basis(dates), *drifts)}


def _ramps(dates: Floats, first: Floats, last: Floats) -> Floats:
    """−½ up to the first date, rising in a straight line to ½ at the last."""
    return np.clip((dates - first) / (last - first), 0, 1) - 0.5


def _stretches(dates: Floats, lengths: Floats) -> list[tuple[float, float]]:
    """The parts of the broken line through one period's lengths that has the lowest AIC."""

    def aic(corners: Floats) -> float:
        ramps = _ramps(dates[:, None], corners[:-1], corners[1:])
        design = np.column_stack([np.ones(len(dates)), ramps])
        misfit = lengths - design @ np.linalg.lstsq(design, lengths)[0]
        return len(dates) * np.log(misfit @ misfit + 1e-12) + 2 * len(corners)

    most = int(np.clip(len(dates) // FEWEST, 1, MOST_STRETCHES))
    shares = (np.linspace(0, 1, count + 2) for count in range(most))
    lines = (np.unique(np.quantile(dates, share, method="nearest").round(2)) for share in shares)
    return list(pairwise(min(lines, key=aic).tolist()))


@hand_differentiated
def _combine(basis: Floats, *values: float) -> tuple[Floats, PullBack]:
    def pull_back(weights: Floats) -> list[Traced]:
        return [None, *(weights * basis[..., j] for j in range(len(values)))]

    return basis @ np.array(values), pull_back


@hand_differentiated
def _choose(period: Integers, *values: float) -> tuple[Floats, PullBack]:
    def pull_back(weights: Floats) -> list[Traced]:
        return [None, *(weights * (period == j) for j in range(len(values)))]

    return np.array(values)[period], pull_back


def campaigns(dates: Floats) -> list[float]:
    """First dates of periods, cut at long breaks in tagging and so that none is very long."""
    dates = np.sort(dates)
    before, after = dates[FEWEST - 1 : -FEWEST], dates[FEWEST : len(dates) - FEWEST + 1]
    if len(dates) >= 2 * FEWEST:
        gaps, span = after - before, np.ptp(dates)
        if gaps.max() < BREAK:  # then only length forces a cut, which should be near the middle
            near_middle = abs(after - dates[0] - span / 2) < span / 4
            gaps = np.where(near_middle & (span > LONGEST), gaps, 0.0)
        if gaps.max() > 0.01:
            low, high = before[np.argmax(gaps)], after[np.argmax(gaps)]
            roundest_first = (np.floor(high * scale) / scale for scale in (1, 10, 100))
            cut = next(date for date in roundest_first if date > low)
            return [*campaigns(dates[dates < cut]), cut, *campaigns(dates[dates >= cut])[1:]]
    return [float(np.floor(dates[0]))]


def unlike_release_ages(models: Sequence[Collection[str]]) -> list[str]:
    """From some models' parameters, a note for each; none if their release ages are alike."""
    periods = [sum(name.startswith(_NAMES[0]) for name in names) for names in models]
    drifts = [any(name.startswith("drift_log_a") for name in names) for names in models]
    unequal, some_drift = len(set(periods) - {0}) > 1, len(set(drifts)) > 1
    notes = [""] * len(models)
    for j, count in enumerate(periods):
        if unequal and count > 1:
            notes[j] = f"release ages for {count} periods"
        elif some_drift and drifts[j]:
            notes[j] = "release ages that drift"
    return notes if any(notes) else []
