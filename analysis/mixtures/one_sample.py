"""Splitting one sample into age groups, by the procedure of Appendix 7."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from analysis.mixtures.mixture import Mixture, MixtureFit
from analysis.mixtures.samples import WIDE, Sample, stack
from analysis.parameters import Array

DISTINCT = 2.0  # standard deviations apart at which two equal groups show two peaks
AIC_PRICE = 2.0  # of a group, in nll
MOST_OLDER = 6  # groups added beyond the catch-all


class Split(NamedTuple):
    """``groups`` says which of the expected groups each fitted mean is.

    Any further groups in the fit are older, and have as coefficients their gaps from the one
    before. ``holds_older`` says whether the last of ``groups`` was fitted as a catch-all.
    """

    fit: MixtureFit
    groups: Array
    binned: bool
    holds_older: bool

    @property
    def size(self) -> int:
        """The number of groups, older ones included."""
        return len(self.fit.coefficients)

    @property
    def errors(self) -> Array:
        """Of every group's mean. A gap on its bound is taken as known."""
        basis = _basis(len(self.groups), self.size)
        return np.sqrt(np.diag(basis @ np.nan_to_num(self.fit.covariance) @ basis.T))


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
    older_price: float = np.inf  # the fall in nll that earns a group beyond the catch-all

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
        open_ended = self.older_price < np.inf and len(expected) - 1 in active

        def attempt(centres: Array, start: Array) -> MixtureFit:
            power = self.power and len(start) > 1
            mixture = Mixture(data, np.eye(len(start))[None], binned, power)
            lower, upper = windows(centres, margin)
            lower[0], upper[-1] = max(expected[0] - margin, 1e-3 * sd), expected[-1] + margin
            fit = mixture.fit(start, lower, upper, float(sd))
            if open_ended and len(start) > 1:
                return self._with_older(mixture, fit, start, (lower, upper), room - len(start))
            return fit

        while room > 0 and (count := len(active)):
            fit = attempt(expected[active], expected[active])
            if self.recentre and fit.on_bound[:count].any():
                moved = fit
                for _ in range(3):
                    means = moved.coefficients[:count]
                    if moved.on_bound[:count].any() and (np.diff(means) > 0).all():
                        moved = attempt(means, means)
                if not _faulty(moved, count).any() and _distinct(moved, count):
                    fit = moved
            if not (faulty := _faulty(fit, count)).any():
                distance = (fit.coefficients[:count, None] - expected) ** 2
                return Split(fit, linear_sum_assignment(distance)[1], binned, open_ended)
            fraction = fit.components.fraction[0]
            dropped = np.argmin(np.where(faulty, fraction[:count], np.inf))
            if dropped == count - 1:  # its fish, if it had any, pass to the group before
                open_ended = open_ended and fraction[dropped:].sum() > 0
            active = np.delete(active, dropped)
        return None

    def _with_older(
        self, mixture: Mixture, fit: MixtureFit, start: Array, ends: tuple[Array, Array], room: int
    ) -> MixtureFit:
        """Add groups beyond the oldest until one more no longer helps.

        They only have to take the shape of the older fish, so they need not be age classes.
        """
        data, count, fits = mixture.data, len(start), [fit]
        largest = data.length[np.searchsorted(np.cumsum(data.count), 0.995 * data.count.sum())]
        for older in range(1, min(room, MOST_OLDER) + 1):
            sd = fit.components.sd[0]
            least, most = sd[count - 2] / 2, np.ptp(data.length) + sd.max()
            gap = max((largest - sd[-1] - start[-1]) / older, 3 * least)
            larger = replace(mixture, basis=_basis(count, count + older)[None]).fit(
                np.append(start, [gap] * older),
                np.append(ends[0], [least] * older),
                np.append(ends[1], [most] * older),
                float(sd[0]),
            )
            if not (larger.converged and larger.nll < fit.nll - self.older_price):
                break
            fits.append(fit := larger)
        # The number of groups is uncertain too, so add the scatter of the means among these fits,
        # by their Akaike weights (Buckland and others, 1997).
        weights = softmax([-f.nll - AIC_PRICE * older for older, f in enumerate(fits)])
        shifts = np.array([f.coefficients[:count] for f in fits]) - fit.coefficients[:count]
        covariance = fit.covariance.copy()
        covariance[:count, :count] += (shifts.T * weights) @ shifts
        return replace(fit, covariance=covariance)


def _basis(count: int, size: int) -> Array:
    """From ``count`` means, and then gaps, to the means of ``size`` groups."""
    basis = np.eye(size)
    basis[count - 1 :, count - 1 :] = np.tri(size - count + 1)
    return basis


def _faulty(fit: MixtureFit, count: int) -> Array:
    """Of the first groups, those on a bound, on one peak or with no error; all, for a bad fit."""
    mean, sd, fraction = (part[0, :count] for part in fit.components)
    own = (fraction == 0) | ~(np.diag(fit.covariance)[:count] > 0) | on_one_peak(mean, sd)
    return own if own.any() else np.full(count, fit.spread_on_bound or not fit.converged)


def _distinct(fit: MixtureFit, count: int) -> bool:
    mean, sd, _ = (part[0, :count] for part in fit.components)
    return bool((np.diff(mean) > DISTINCT * np.minimum(sd[1:], sd[:-1])).all())
