"""Known selection at release and at recapture, and the chance that normal lengths pass it."""

from collections.abc import Sequence
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtr

from analysis.differentiable import (
    HALF_LOG_2PI,
    PullBack,
    at_least,
    hand_differentiated,
    log_normal_cdf,
    log_sum,
)
from analysis.parameters import Floats, Traced
from analysis.sources.scatter import TINY
from analysis.sources.selection import Selectivity

# The logistic function is Σ share Φ(x / sd) to within 1e-6, with these least-squares values.
LOGISTIC_SHARES = (0.04641938, 0.29994087, 0.42738678, 0.20355313, 0.02269984)
LOGISTIC_SDS = (0.89485036, 1.25061273, 1.74435243, 2.44284277, 3.43830674)
ROUNDING = 1e-12  # a table's mean selection is a difference, which has no digits below this
LEAST_VARIANCE = 1e-24  # stands for no error of measurement
REACH, WIDEST_GAP = 6.0, 0.75  # of the nodes over an animal's own size, in standard deviations
FINER = 1.5  # the ratio of the numbers of nodes at successive levels


class Gear(NamedTuple):
    """The selectivity at an animal's first capture, and at each later one. None is no selection."""

    release: Selectivity | None = None
    recapture: Selectivity | None = None

    def log_selection(self, lengths: Floats) -> Floats:
        """log Π s(length), over the captures in the first axis."""
        total = np.zeros(lengths.shape[1:])
        for curve, measured in ((self.release, lengths[:1]), (self.recapture, lengths[1:])):
            if curve:
                total += np.log(np.maximum(curve(measured), TINY)).sum(axis=0)
        return total


class Event(NamedTuple):
    """A capture: its selection, which is a curve or a size limit, and its normal length."""

    selection: Selectivity | Floats
    mean: Traced
    variance: Traced

    def log_chance(self) -> Traced:
        """log E s(length)."""
        curve, mean, variance = self
        if not isinstance(curve, Selectivity):
            return log_normal_cdf((mean - curve) / anp.sqrt(variance))
        first, second = np.reshape(curve.numbers, (2, -1))
        if curve.form == "table":
            return _log_mean_table(mean, variance, first, second / second.max())
        if curve.form == "logistic":
            return _log_mean_logistic(mean - first[0], variance, (second - first)[0] / np.log(19))
        return _log_mean_dome(mean - first[0], variance, second[0])


def log_chance_of_all(events: Sequence[Event], loadings: Sequence[Traced], level: int) -> Traced:
    """log E Π s(lengthⱼ), if lengthⱼ = meanⱼ + loadingⱼ Z + an independent normal error.

    Z is the animal's own size, a standard normal. Given Z the chances multiply, and the integral
    over Z is by the trapezoidal rule, with more nodes at a higher ``level``.
    """
    if len(events) == 1:
        return events[0].log_chance()
    count = round(REACH / WIDEST_GAP * FINER**level)
    z = np.linspace(-REACH, REACH, 2 * count + 1).reshape(-1, 1, 1)
    terms = np.log(REACH / count) - z * z / 2 - HALF_LOG_2PI
    for (selection, mean, variance), loading in zip(events, loadings, strict=True):
        error_variance = at_least(variance - loading * loading, LEAST_VARIANCE)
        terms = terms + Event(selection, mean + loading * z, error_variance).log_chance()
    return log_sum(terms)


@hand_differentiated
def _log_mean_dome(gap: Floats, variance: Floats, sd: float) -> tuple[Floats, PullBack]:
    """E exp(−x² / 2 sd²) = sd / √v exp(−gap² / 2v), where E x = gap and v = Var x + sd²."""
    total = variance + sd * sd
    pull = gap / total

    def pull_back(weights: Floats) -> list[Floats]:
        return [-weights * pull, weights * (pull * pull - 1 / total) / 2]

    return np.log(sd * sd / total) / 2 - gap * pull / 2, pull_back


@hand_differentiated
def _log_mean_logistic(gap: Floats, variance: Floats, scale: float) -> tuple[Floats, PullBack]:
    """The logistic is a mixture of Φ(x / sd), and E Φ(x / sd) = Φ(gap / √(Var x + sd²))."""
    widths = [np.sqrt(variance + (scale * sd) ** 2) for sd in LOGISTIC_SDS]
    parts = list(zip(LOGISTIC_SHARES, widths, strict=True))
    chance = TINY + sum(share * ndtr(gap / width) for share, width in parts)

    def pull_back(weights: Floats) -> list[Floats]:
        by_gap = by_variance = np.zeros(np.shape(chance))
        for share, width in parts:
            slope = share / width * _standard_density(gap / width)
            by_gap, by_variance = by_gap + slope, by_variance - slope * gap / (2 * width * width)
        return [weights * by_gap / chance, weights * by_variance / chance]

    return np.log(chance), pull_back


@hand_differentiated
def _log_mean_table(
    mean: Floats, variance: Floats, lengths: Floats, selections: Floats
) -> tuple[Floats, PullBack]:
    """A broken line is its first value plus Σ bend × max(x − corner, 0).

    With z = (mean − corner) / sd, E max(x − corner, 0) = sd (z Φ(z) + φ(z)).
    """
    bends = np.diff(np.diff(selections) / np.diff(lengths), prepend=0, append=0)
    sd = np.sqrt(variance)
    chance, by_mean, by_sd = np.zeros((3, *np.broadcast(mean, sd).shape))
    for corner, bend in zip(lengths[bends != 0], bends[bends != 0], strict=True):
        z = (mean - corner) / sd
        above, density = bend * ndtr(z), bend * _standard_density(z)
        chance += sd * (z * above + density)
        by_mean += above
        by_sd += density
    chance = np.maximum(chance + selections[0], 0) + ROUNDING

    def pull_back(weights: Floats) -> list[Floats]:
        return [weights * by_mean / chance, weights * by_sd / (2 * sd * chance)]

    return np.log(chance), pull_back


def _standard_density(z: Floats) -> Floats:
    return np.exp(-z * z / 2 - HALF_LOG_2PI)
