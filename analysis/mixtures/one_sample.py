"""Splitting one sample into age groups, by the procedure of Appendix 7."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from analysis.mixtures.mixture import Mixture, MixtureFit
from analysis.mixtures.samples import Sample
from analysis.parameters import Floats, Integers, Mask

DISTINCT = 2.0  # standard deviations apart at which two equal groups show two peaks
WIDE = 0.5  # a class wider than this many standard deviations needs its exact probability
AIC_PENALTY = 2.0  # in nll, for a group's two parameters
RECENTRINGS = 3  # the most times that the bounds follow the fitted means
MOST_OLDER = 6  # groups added beyond the catch-all


class Split(NamedTuple):
    """``groups`` says which of the expected groups each fitted mean is.

    Any further groups in the fit are older, and have as coefficients their gaps from the one
    before. ``holds_older`` says whether the last of ``groups`` was fitted as a catch-all.
    """

    fit: MixtureFit
    groups: Integers
    binned: bool
    holds_older: bool

    @property
    def size(self) -> int:
        """The number of groups, older ones included."""
        return len(self.fit.coefficients)

    @property
    def errors(self) -> Floats:
        """The standard error of every group's mean. A gap on its bound is taken as known."""
        basis = _basis(len(self.groups), self.size)
        return np.sqrt(np.diag(basis @ np.nan_to_num(self.fit.covariance) @ basis.T))


def windows(means: Floats, margin: float) -> tuple[Floats, Floats]:
    """Bounds that keep groups in order: half-way to each neighbour (Appendix 7, Table 3).

    >>> [bound.tolist() for bound in windows(np.array([55.0, 73.0, 88.0]), margin=30)]
    [[25.0, 64.0, 80.5], [64.0, 80.5, 118.0]]
    """
    edges = np.concatenate([means[:1] - margin, (means[1:] + means[:-1]) / 2, means[-1:] + margin])
    return edges[:-1], edges[1:]


def is_rising(means: Floats) -> bool:
    return len(means) > 0 and bool((np.diff(means, prepend=0) > 0).all())


def on_one_peak(means: Floats, sd: Floats) -> Mask:
    """The groups within a standard deviation of a neighbour, which no sample can separate."""
    close = np.diff(means) < np.minimum(sd[1:], sd[:-1])
    return np.append(close, False) | np.append(False, close)


@dataclass(frozen=True)
class Splitter:
    """The options of ``find_modes`` that apply to each sample."""

    width: float
    binned: bool | None
    power: bool
    margin: float | None
    recentre: bool
    older_penalty: float = np.inf  # the fall in nll needed to add a group beyond the catch-all

    def split(self, sample: Sample, expected: Floats) -> Split | None:
        """The most groups that fit without touching a bound; None if not even one does."""
        if not sample.catch or not len(expected):
            return None
        split = self._split(sample, expected, bool(self.binned))
        if self.binned is None and (not split or self.width > WIDE * split.fit.components.sd.min()):
            return self._split(sample, expected, binned=True)
        return split

    def _split(self, sample: Sample, expected: Floats, binned: bool) -> Split | None:
        gaps = np.diff(expected)
        # By default the outer means may move by 55% of the first, or 1.5 times the widest gap.
        margin = self.margin or max(0.55 * expected[0], *(1.5 * gaps), 0)
        overall_sd = float(np.sqrt(np.cov(sample.length, aweights=sample.count, bias=True)))
        quarter_gap = float(np.median(gaps)) / 4 if len(gaps) else np.inf
        sd = max(min(overall_sd, quarter_gap), self.width / 2)  # its starting value
        nearest = np.argmin(abs(sample.length[:, None] - expected), axis=1)
        nearby = np.bincount(nearest, sample.count, len(expected))
        # A group costs two parameters, which the sample's classes and fish must outnumber.
        room = int(min(len(sample.length) - 1 - self.power, sample.count.sum() - 1) // 2)
        active = np.sort(np.argsort(-nearby)[: min(room, np.count_nonzero(nearby))])
        open_ended = self.older_penalty < np.inf and len(expected) - 1 in active

        def attempt(start: Floats) -> MixtureFit:
            """Fit from these means, within bounds that are centred on them."""
            lower, upper = windows(start, margin)
            lower[0], upper[-1] = max(expected[0] - margin, 1e-3 * sd), expected[-1] + margin
            spare = room - len(start) if open_ended and len(start) > 1 else 0
            return self._fit(sample, np.array([start, lower, upper]), sd, binned, spare)

        # Fit the active groups, and drop the smallest faulty one until none is faulty.
        while room > 0 and len(active):
            count = len(active)
            fit = attempt(expected[active])
            if self.recentre and fit.on_bound[:count].any():
                moved = fit
                for _ in range(RECENTRINGS):
                    means = moved.coefficients[:count]
                    if moved.on_bound[:count].any() and (np.diff(means) > 0).all():
                        moved = attempt(means)
                if not _faulty(moved, count).any() and _distinct(moved, count):
                    fit = moved
            faulty = _faulty(fit, count)
            if not faulty.any():
                distance = (fit.coefficients[:count, None] - expected) ** 2
                return Split(fit, linear_sum_assignment(distance)[1], binned, open_ended)
            fraction = fit.components.fraction[0]
            dropped = np.argmin(np.where(faulty, fraction[:count], np.inf))
            if dropped == count - 1:  # its fish, if it had any, pass to the group before
                open_ended = open_ended and fraction[dropped:].sum() > 0
            active = np.delete(active, dropped)
        return None

    def _fit(self, sample: Sample, means: Floats, sd: float, binned: bool, room: int) -> MixtureFit:
        """Fit some groups, then add up to ``room`` older ones, until one more no longer helps.

        The rows of ``means`` are the starting values, lower bounds and upper bounds. The older
        groups only have to take the shape of the older fish, so they need not be age classes.
        """
        count = means.shape[1]
        power = self.power and count > 1
        fit = Mixture([sample], np.eye(count)[None], sd, self.width, binned, power).fit(*means)
        fits = [fit]
        top = sample.length[np.searchsorted(np.cumsum(sample.count), 0.995 * sample.count.sum())]
        for older in range(1, min(room, MOST_OLDER) + 1):
            sds = fit.components.sd[0]
            least, most = sds[count - 2] / 2, np.ptp(sample.length) + sds.max()
            gap = max((top - sds[-1] - means[0, -1]) / older, 3 * least)  # to span the older fish
            gaps = np.tile([[gap], [least], [most]], older)
            basis = _basis(count, count + older)[None]
            mixture = Mixture([sample], basis, float(sds[0]), self.width, binned, power)
            larger = mixture.fit(*np.hstack([means, gaps]))
            if not (larger.converged and larger.nll < fit.nll - self.older_penalty):
                break
            fit = larger
            fits.append(fit)
        if len(fits) == 1:
            return fit
        # The number of groups is uncertain too, so add the scatter of the means among these fits,
        # by their Akaike weights (Buckland and others, 1997).
        weights = softmax([-rival.nll - AIC_PENALTY * older for older, rival in enumerate(fits)])
        shifts = np.array([rival.coefficients[:count] for rival in fits]) - fit.coefficients[:count]
        covariance = fit.covariance.copy()
        covariance[:count, :count] += (shifts.T * weights) @ shifts
        return replace(fit, covariance=covariance)


def _basis(count: int, size: int) -> Floats:
    """From ``count`` means, and then gaps, to the means of ``size`` groups."""
    basis = np.eye(size)
    basis[count - 1 :, count - 1 :] = np.tri(size - count + 1)
    return basis


def _faulty(fit: MixtureFit, count: int) -> Mask:
    """Which of the first groups are empty, merged or without an error; all, if the fit failed."""
    mean, sd, fraction = (part[0, :count] for part in fit.components)
    faulty = (fraction == 0) | ~(np.diag(fit.covariance)[:count] > 0) | on_one_peak(mean, sd)
    return faulty if faulty.any() else np.full(count, fit.spread_on_bound or not fit.converged)


def _distinct(fit: MixtureFit, count: int) -> bool:
    mean, sd, _ = (part[0, :count] for part in fit.components)
    return bool((np.diff(mean) > DISTINCT * np.minimum(sd[1:], sd[:-1])).all())
