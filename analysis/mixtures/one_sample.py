"""Splitting one sample into age groups, by the procedure of Appendix 7."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from analysis.mixtures.mixture import Mixture, MixtureFit
from analysis.mixtures.samples import WIDE, Sample, stack
from analysis.parameters import Array

DISTINCT = 2.0  # standard deviations apart at which two equal groups show two peaks


class Split(NamedTuple):
    """``groups`` says which of the expected groups each fitted mean is."""

    fit: MixtureFit
    groups: Array
    binned: bool


def windows(means: Array, margin: float) -> tuple[Array, Array]:
    """Bounds that keep groups in order: half-way to each neighbour (Appendix 7, Table 3).

    >>> [bound.tolist() for bound in windows(np.array([55.0, 73.0, 88.0]), margin=30)]
    [[25.0, 64.0, 80.5], [64.0, 80.5, 118.0]]
    """
    edges = np.concatenate([means[:1] - margin, (means[1:] + means[:-1]) / 2, means[-1:] + margin])
    return edges[:-1], edges[1:]


def on_one_peak(means: Array, sd: Array) -> Array:
    """The groups within a standard deviation of a neighbour, which no sample can separate."""
    close = np.diff(means) < np.minimum(sd[1:], sd[:-1])
    return np.append(close, False) | np.append(False, close)


@dataclass(frozen=True)
class Splitter:
    width: float
    binned: bool | None
    power: bool
    margin: float | None
    recentre: bool

    def split(self, sample: Sample, expected: Array) -> Split | None:
        """The most groups that fit without touching a bound; None if not even one does."""
        found = self._split(sample, expected, bool(self.binned))
        if self.binned is None and (not found or self.width > WIDE * found.fit.components.sd.min()):
            return self._split(sample, expected, binned=True)
        return found

    def _split(self, sample: Sample, expected: Array, binned: bool) -> Split | None:
        gaps = np.diff(expected)
        margin = self.margin or max(0.55 * expected[0], *(1.5 * gaps), 0)
        overall = np.sqrt(np.cov(sample.length, aweights=sample.count, bias=True))
        sd = max(min(overall, np.median(gaps) / 4 if len(gaps) else np.inf), self.width / 2)
        nearest = np.argmin(abs(sample.length[:, None] - expected), axis=1)
        nearby = np.bincount(nearest, sample.count, len(expected))
        # A group costs two parameters, which the sample's classes and fish must outnumber.
        room = int(min(len(sample.length) - 1 - self.power, sample.count.sum() - 1) // 2)
        active = np.sort(np.argsort(-nearby)[: min(room, np.count_nonzero(nearby))])
        data = stack([sample], self.width)

        def attempt(centres: Array, start: Array) -> MixtureFit:
            mixture = Mixture(data, np.eye(len(start))[None], binned, self.power and len(start) > 1)
            lower, upper = windows(centres, margin)
            lower[0], upper[-1] = max(expected[0] - margin, 1e-3 * sd), expected[-1] + margin
            return mixture.fit(start, lower, upper, float(sd))

        while room > 0 and len(active):
            fit = attempt(expected[active], expected[active])
            if self.recentre and fit.on_bound.any():
                moved = fit
                for _ in range(3):
                    if moved.on_bound.any() and (np.diff(moved.coefficients) > 0).all():
                        moved = attempt(moved.coefficients, moved.coefficients)
                if not _faulty(moved).any() and _distinct(moved):
                    fit = moved
            if not (faulty := _faulty(fit)).any():
                distance = (fit.coefficients[:, None] - expected) ** 2
                return Split(fit, linear_sum_assignment(distance)[1], binned)
            active = np.delete(
                active, np.argmin(np.where(faulty, fit.components.fraction[0], np.inf))
            )
        return None


def _faulty(fit: MixtureFit) -> Array:
    """The groups on a bound, on one peak or with no error; all, if the whole fit is at fault."""
    own = (fit.components.fraction[0] == 0) | ~(np.diag(fit.covariance) > 0)
    own |= on_one_peak(fit.coefficients, fit.components.sd[0])
    return own if own.any() else np.full(len(own), fit.spread_on_bound or not fit.converged)


def _distinct(fit: MixtureFit) -> bool:
    sd = fit.components.sd[0]
    return bool((np.diff(fit.coefficients) > DISTINCT * np.minimum(sd[1:], sd[:-1])).all())
