"""A distribution of release age that changes from one tagging campaign to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.differentiable import PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.likelihoods.release_age import LogNormal
from analysis.parameters import Array, Parameter, Values

LONGEST, BREAK, FEWEST = 6.0, 2.0, 40  # years in a period, years between two, and fish in one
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
        own = zip(*map(self._names, _NAMES), strict=True)
        ends = [LogNormal().bulk({_NAMES[0]: p[m], _NAMES[1]: p[s]}) for m, s in own if m in p]
        return float(np.min(ends)), float(np.max(ends))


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
