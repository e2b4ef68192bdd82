"""The density of an animal's lengths given its rate k, and the integral of that over k.

Given k, an animal's lengths are exactly normal, with the mean L∞ (1 − exp(−k τ)) after a growing
time τ. The rate is a gamma variable of mean ``k`` and spread ``sigma_k``. We write it as
k exp(cv z), with cv = sigma_k / k, so that z is nearly a standard normal however small the spread.
Each integral over z has its nodes placed on its own peak.
"""

from functools import cache
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval
from scipy.special import digamma, gammaln

from analysis.differentiable import (
    HALF_LOG_2PI,
    PullBack,
    at_least,
    hand_differentiated,
    log_sum,
    plain_values,
)
from analysis.parameters import Floats, Traced, Values
from analysis.sources.error_structures import LINK

LEAST_CV = 1e-6
FINEST = 5  # the level of the rule with most nodes
FASTEST = 20.0  # the greatest log k above its mean, so that far nodes do not overflow
LONGEST_STEP = 0.7  # in log k, on the way to a peak
AT_PEAK = 0.003  # a step of so many widths ends the search
REACH, STRETCH = 40.0, 2.0  # in widths: of the finer rules, and of their dense middle


class Lengths(NamedTuple):
    """Arrays with the captures of an animal along the first axis."""

    length: Floats
    time: Traced  # τ
    noise: Traced  # the variance of each measurement


@hand_differentiated
def log_density_given_rate(
    f: Floats, mu: Floats, sigma: Floats, noise: Floats, length: Floats
) -> tuple[Floats, PullBack]:
    """Appendix 4's equation 4 for any number of lengths, at a cost in proportion to them.

    The lengths, along the first axis, are L∞ f plus errors of variance ``noise``. L∞ is normal,
    with mean ``mu`` and standard deviation ``sigma``. So their covariance is
    sigma² f fᵀ + diag(noise), which the Sherman–Morrison formula inverts.
    """
    weighted, residual = f / noise, length - mu * f
    information = (weighted * f).sum(axis=0)
    inflation = 1 + sigma**2 * information
    pull = (weighted * residual).sum(axis=0) / inflation
    excess = sigma**2 * pull  # the animal's expected L∞, less the mean
    error = residual - excess * f
    scaled_error = error / noise
    value = (scaled_error * error + np.log(noise)).sum(axis=0) + excess * pull + np.log(inflation)

    def pull_back(weights: Floats) -> list[Floats]:
        gain = sigma**2 / inflation * weighted
        return [
            weights * (scaled_error * (mu + excess) - gain),
            weights * pull,
            weights * sigma * (pull * pull - information / inflation),
            weights / 2 * (scaled_error * scaled_error + gain * weighted - 1 / noise),
        ]

    return -value / 2 - len(f) * HALF_LOG_2PI, pull_back


def log_density_over_rates(lengths: Lengths, p: Values, level: int) -> Traced:
    """The log density of each history. A higher ``level`` has more nodes."""
    centre, width = _peaks(Lengths(*map(getval, lengths)), plain_values(p))
    nodes, log_weights = (column.reshape(-1, *[1] * centre.ndim) for column in _rule(level))
    cv = at_least(p["sigma_k"] / p["k"], LEAST_CV)
    z = np.minimum(centre + width * nodes, FASTEST / np.max(getval(cv)))
    change = anp.expm1(cv * z)  # in k, as a share of its mean
    l_inf, spread = p["mu_inf"], p.get("sigma_inf", 0.0)
    if LINK in p:  # L∞ is linear in k, plus a normal
        l_inf = l_inf + p[LINK] * spread / cv * change
        spread = spread * anp.sqrt(1 - p[LINK] ** 2)
    fraction = _fraction(lengths.time[:, None], p["k"] * (1 + change))
    noise = lengths.noise[:, None] if np.ndim(lengths.noise) == 3 else lengths.noise
    given_rate = log_density_given_rate(fraction, l_inf, spread, noise, lengths.length[:, None])
    return log_sum(given_rate + _log_density_of_z(cv, z) + (log_weights + np.log(width)))


@cache
def _rule(level: int) -> tuple[Floats, Floats]:
    """Nodes and log weights about a peak of unit width.

    Gauss–Hermite rules suit a peak that is nearly normal. One that is skewed needs the midpoint
    rule, with nodes that spread out as sinh.
    """
    if level < 2:
        nodes, weights = np.polynomial.hermite_e.hermegauss((5, 11)[level])
        return nodes, np.log(weights) + nodes**2 / 2
    count, end = 7 * 2**level, np.arcsinh(REACH / STRETCH)
    gap = 2 * end / count
    t = gap * (np.arange(count) + 0.5) - end
    return STRETCH * np.sinh(t), np.log(STRETCH * gap * np.cosh(t))


def _peaks(lengths: Lengths, p: Values) -> tuple[Floats, Floats]:
    """The z at which each integrand is highest, and its width there, by Fisher's scoring."""
    length, time, noise = np.broadcast_arrays(*lengths)
    shape = length.shape[1:]
    length, time, noise = (array.reshape(len(array), -1) for array in (length, time, noise))
    cv = max(p["sigma_k"] / p["k"], LEAST_CV)
    z, width = np.zeros(length.shape[1]), np.ones(length.shape[1])
    limit, last_step = np.full(len(z), LONGEST_STEP / cv), np.zeros(len(z))
    moving = np.arange(len(z))
    for _ in range(40):
        score, information = _score(Lengths(length, time, noise), z[moving], cv, p)
        step = np.nan_to_num(score / information)
        limit = np.where(step * last_step < 0, np.minimum(limit, 0.6 * abs(last_step)), limit)
        step = np.clip(step, -limit, limit)
        z[moving] += step
        width[moving] = information**-0.5
        still = abs(step) > AT_PEAK * width[moving]
        if not still.any():
            break
        moving, limit, last_step = moving[still], limit[still], step[still]
        length, time, noise = (array.compress(still, axis=1) for array in (length, time, noise))
    return z.reshape(shape), width.reshape(shape)


def _score(lengths: Lengths, z: Floats, cv: float, p: Values) -> tuple[Floats, Floats]:
    """The slope of the log integrand in z, and its expected curvature, with L∞ integrated out."""
    length, time, noise = lengths
    ratio, link, spread = np.exp(cv * z), p.get(LINK, 0.0), p.get("sigma_inf", 0.0)
    l_inf, variance = p["mu_inf"] + link * spread * (ratio - 1) / cv, spread**2 * (1 - link**2)
    exponent = time * (p["k"] * ratio)
    remaining = np.exp(-exponent)
    f, f_by_z = 1 - remaining, cv * exponent * remaining
    weighted = f / noise
    # The variance and mean of L∞, given the lengths.
    v_given = variance / (1 + variance * (weighted * f).sum(axis=0))
    l_inf_given = l_inf + v_given * (weighted * (length - l_inf * f)).sum(axis=0)
    mean_by_z = l_inf_given * f_by_z + link * spread * ratio * f
    slope = ((length - l_inf_given * f) * mean_by_z / noise).sum(axis=0)
    slope -= v_given * (weighted * f_by_z).sum(axis=0)
    curvature = (mean_by_z**2 / noise).sum(axis=0)
    curvature -= v_given * (weighted * mean_by_z).sum(axis=0) ** 2
    return slope + (1 - ratio) / cv, np.maximum(curvature, 0.0) + ratio


@hand_differentiated
def _fraction(time: Floats, k: Floats) -> tuple[Floats, PullBack]:
    remaining = np.exp(-k * time)

    def pull_back(weights: Floats) -> list[Floats]:
        by_exponent = weights * remaining
        return [by_exponent * k, by_exponent * time]

    return 1 - remaining, pull_back


@hand_differentiated
def _log_density_of_z(cv: Floats, z: Floats) -> tuple[Floats, PullBack]:
    """−(exp(cv z) − 1 − cv z) / cv² − ½ log 2π, less Stirling's error in log Γ(1/cv²)."""
    shape, y = cv**-2.0, cv * z
    excess = np.expm1(y) - y
    large = shape > 100  # there the exact forms lose their digits, and one term is enough
    stirling = (shape - 0.5) * np.log(shape) - shape + HALF_LOG_2PI
    error = np.where(large, 1 / (12 * shape), gammaln(shape) - stirling)
    by_shape = np.where(large, -1 / (12 * shape**2), digamma(shape) - np.log(shape) + 0.5 / shape)

    def pull_back(weights: Floats) -> list[Floats]:
        return [weights * shape / cv * (2 * (excess + by_shape) - y * (excess + y))]

    return -shape * excess - HALF_LOG_2PI - error, pull_back
