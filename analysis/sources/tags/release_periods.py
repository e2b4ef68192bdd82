"""A distribution of release age that changes from one tagging campaign to the next."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from analysis.differentiable import PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.parameters import Array, Parameter, Values
from analysis.sources.tags.release_age import NARROWEST, LogNormal

LONGEST, BREAK, FEWEST = 6.0, 2.0, 40  # years in a period, years between two, and fish in one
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

    def _period(self, dates: Array) -> Array:
        return np.maximum(np.searchsorted(self.starts, dates, side="right") - 1, 0)

    def _names(self, name: str) -> list[str]:
        return [f"{name}_{start:g}" for start in self.starts]

    def propose_for(self, ages: Array, dates: Array) -> tuple[Parameter, ...]:
        period = self._period(dates)
        return tuple(
            replace(q, name=self._names(q.name)[j])
            for j in np.unique(period)
            for q in self.propose(ages[period == j])
        )

    def on_dates(self, dates: Array, p: Values) -> Values:
        period = self._period(dates)
        values = {name: [p.get(own, np.nan) for own in self._names(name)] for name in _NAMES}
        return {name: _choose(period, *values[name]) for name in _NAMES}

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
    def following(cls, dates: Array, lengths: Array) -> Self:
        """A period for each campaign, with as many stretches as the lengths at release call for."""
        starts = campaigns(dates)
        period = ByPeriod(starts)._period(dates)
        own = (_stretches(dates[period == j], lengths[period == j]) for j in range(len(starts)))
        return cls(starts, tuple(stretch for stretches in own for stretch in stretches))

    def _names(self, name: str) -> list[str]:
        return super()._names(name) if len(self.starts) > 1 else [name]

    def _drifts(self) -> list[str]:
        return [f"drift_log_a_{first:g}" for first, _ in self.stretches]

    def _basis(self, dates: Array) -> Array:
        """What a drift of one along each stretch adds to the mean on each date."""
        first, last = np.reshape(self.stretches, (-1, 2)).T
        dates = np.asarray(dates)[..., None]
        return _ramps(dates, first, last) * (self._period(dates) == self._period(first))

    def propose_for(self, ages: Array, dates: Array) -> tuple[Parameter, ...]:
        own, basis = super().propose_for(ages, dates), self._basis(dates)
        levels = self._period(dates)[:, None] == np.unique(self._period(dates))
        design, drifts = levels * 1.0, []
        for name, column in zip(self._drifts(), basis.T, strict=True):
            # One group's fish may be too few, or of too few dates, to show this drift.
            left = column - design @ np.linalg.lstsq(design, column)[0]
            if left @ left > 0.25:
                design = np.column_stack([design, column])
                drifts.append(Parameter(name, 0.0, -6.0, 6.0))
        return (*own, *drifts)

    def on_dates(self, dates: Array, p: Values) -> Values:
        own = super().on_dates(dates, p)
        drifts = (p.get(name, 0.0) for name in self._drifts())
        return {**own, "mu_log_a": own["mu_log_a"] + _combine(self._basis(dates), *drifts)}


def _ramps(dates: Array, first: Array, last: Array) -> Array:
    return np.clip((dates - first) / (last - first), 0, 1) - 0.5


def _stretches(dates: Array, lengths: Array) -> list[tuple[float, float]]:
    """The parts of the broken line through one period's lengths that has the lowest AIC."""

    def aic(corners: Array) -> float:
        ramps = _ramps(dates[:, None], corners[:-1], corners[1:])
        design = np.column_stack([np.ones(len(dates)), ramps])
        misfit = lengths - design @ np.linalg.lstsq(design, lengths)[0]
        return len(dates) * np.log(misfit @ misfit + 1e-12) + 2 * len(corners)

    most = int(np.clip(len(dates) // FEWEST, 1, MOST_STRETCHES))
    shares = (np.linspace(0, 1, count + 2) for count in range(most))
    lines = (np.unique(np.quantile(dates, share, method="nearest").round(2)) for share in shares)
    return list(pairwise(min(lines, key=aic).tolist()))


@hand_differentiated
def _combine(basis: Array, *values: Array) -> tuple[Array, PullBack]:
    return basis @ np.array(values), lambda weights: [
        None,
        *(weights * basis[..., j] for j in range(len(values))),
    ]


@hand_differentiated
def _choose(period: Array, *values: Array) -> tuple[Array, PullBack]:
    return np.array(values)[period], lambda weights: [
        None,
        *(weights * (period == j) for j in range(len(values))),
    ]


def campaigns(dates: Array) -> list[float]:
    """First dates of periods, cut at long breaks in tagging and so that none is very long."""
    dates = np.sort(dates)
    before, after = dates[FEWEST - 1 : -FEWEST], dates[FEWEST : len(dates) - FEWEST + 1]
    if len(dates) >= 2 * FEWEST:
        gaps, span = after - before, np.ptp(dates)
        if gaps.max() < BREAK:  # then only length forces a cut, which should be near the middle
            gaps = gaps * (span > LONGEST) * (abs(after - dates[0] - span / 2) < span / 4)
        if gaps.max() > 0.01:
            low, high = before[np.argmax(gaps)], after[np.argmax(gaps)]
            cut = next(c for n in (1, 10, 100) if (c := np.floor(high * n) / n) > low)
            return [*campaigns(dates[dates < cut]), cut, *campaigns(dates[dates >= cut])[1:]]
    return [float(np.floor(dates[0]))]


def unlike_release_ages(models: Sequence[Collection[str]]) -> list[str]:
    """From some models' parameters, a note for each; none if their release ages are alike."""
    periods = [sum(name.startswith(_NAMES[0]) for name in names) for names in models]
    drifts = [any(name.startswith("drift_log_a") for name in names) for names in models]
    unequal, some_drift = len(set(periods) - {0}) > 1, len(set(drifts)) > 1
    notes = [
        f"release ages for {count} periods" * (unequal and count > 1)
        or "release ages that drift" * (some_drift and drift)
        for count, drift in zip(periods, drifts, strict=True)
    ]
    return notes if any(notes) else []
