"""The distribution of length at an age, given its mean and its variance.

Each is a symmetric standard distribution, of z = (T(length) − location) / scale.
"""

from functools import partial

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval
from scipy.special import digamma, gammaln, ndtr, ndtri, stdtr, stdtrit

from analysis.differentiable import (
    HALF_LOG_2PI,
    PullBack,
    at_least,
    hand_differentiated,
    log_normal_cdf,
    normal_log_density_by_variance,
)
from analysis.errors import InputError
from analysis.parameters import Floats, Mask, Parameter, Traced, Values
from analysis.sources.length_classes import recorded_log_density

TINY = 1e-300
LEAST_MEAN = 1e-6  # a lognormal has no mean of zero, which a curve gives before a0
# At 100 it is all but normal, and at 2 it would have no variance.
STUDENT_DF = Parameter("student_df", 8.0, 2.2, 100.0, "positive", ordinary=(100.0,))


class Scatter:
    """Normal: T is the identity, the location is the mean, and the scale is the SD."""

    name = "normal"
    parameters: tuple[Parameter, ...] = ()

    def _transformed(self, length: Traced) -> Traced:
        return length

    def _restored(self, value: Floats) -> Floats:
        return value

    def location_and_scale(
        self, mean: Traced, variance: Traced, p: Values
    ) -> tuple[Traced, Traced]:
        return mean, variance**0.5

    def standard_cdf(self, z: Floats, p: Values) -> Floats:
        return ndtr(z)

    def _standard_quantile(self, share: Traced, p: Values) -> Floats:
        return ndtri(share)

    def standard_log_density(self, z: Traced, p: Values) -> Traced:
        return -0.5 * z * z - HALF_LOG_2PI

    def _standard_log_cdf(self, z: Traced, p: Values) -> Traced:
        return log_normal_cdf(z)

    def z(self, length: Traced, location: Traced, scale: Traced) -> Traced:
        return (self._transformed(length) - location) / scale

    def below(self, length: Traced, mean: Floats, variance: Floats, p: Values) -> Floats:
        """The chance of a shorter fish."""
        return self.standard_cdf(self.z(length, *self.location_and_scale(mean, variance, p)), p)

    def log_above(self, length: Traced, mean: Traced, variance: Traced, p: Values) -> Traced:
        """The log chance of a longer fish."""
        z = self.z(length, *self.location_and_scale(mean, variance, p))
        return self._standard_log_cdf(-z, p)

    def quantile(self, share: Traced, mean: Traced, variance: Traced, p: Values) -> Floats:
        location, scale = self.location_and_scale(mean, variance, p)
        return self._restored(location + scale * self._standard_quantile(share, p))

    def log_density(
        self,
        length: Floats,
        mean: Traced,
        variance: Traced,
        p: Values,
        width: Traced = 0.0,
        longer: Mask | bool = False,
    ) -> Traced:
        """Of a length as recorded: exact, the centre of a class of this ``width``, or ``longer``.

        That of a class is its chance over its width.
        """
        if np.any(width) or np.any(longer):
            return recorded_log_density(mean, variance, length, width, longer)
        return normal_log_density_by_variance(length, mean, variance)


class _NotNormal(Scatter):
    def _log_slope(self, length: Floats) -> Traced:
        """log T′(length)."""
        return 0.0

    def log_density(
        self,
        length: Floats,
        mean: Traced,
        variance: Traced,
        p: Values,
        width: Traced = 0.0,
        longer: Mask | bool = False,
    ) -> Traced:
        location, scale = self.location_and_scale(mean, variance, p)
        z = self.z(length, location, scale)
        density = self.standard_log_density(z, p) - anp.log(scale) + self._log_slope(length)
        if np.any(width):
            wide = np.where(width > 0, width, 1.0)
            low, high = (self.z(length + side * wide / 2, location, scale) for side in (-1, 1))
            density = anp.where(width > 0, self._log_between(low, high, p) - np.log(wide), density)
        if np.any(longer):
            density = anp.where(longer, self._standard_log_cdf(-z, p), density)
        return density

    def _log_between(self, low: Traced, high: Traced, p: Values) -> Traced:
        # By symmetry, work in the lower tail, where the difference keeps its digits.
        upper = getval(low) + getval(high) > 0
        near = self._standard_log_cdf(anp.where(upper, -low, high), p)
        far = self._standard_log_cdf(anp.where(upper, -high, low), p)
        return near + anp.log(TINY - anp.expm1(far - near))


class Lognormal(_NotNormal):
    """T is the logarithm, scale² = log(1 + CV²), and location = log(mean) − scale² / 2."""

    name = "lognormal"

    def _transformed(self, length: Traced) -> Traced:
        return np.log(np.maximum(length, TINY))

    def _restored(self, value: Floats) -> Floats:
        return np.exp(value)

    def _log_slope(self, length: Floats) -> Traced:
        return -self._transformed(length)

    def location_and_scale(
        self, mean: Traced, variance: Traced, p: Values
    ) -> tuple[Traced, Traced]:
        mean = at_least(mean, LEAST_MEAN)
        square = anp.log1p(variance / (mean * mean))
        return anp.log(mean) - square / 2, square**0.5


class Student(_NotNormal):
    """Student's t on ν = ``student_df`` degrees of freedom, with scale² = variance (ν − 2) / ν."""

    name = "student"
    parameters = (STUDENT_DF,)

    def location_and_scale(
        self, mean: Traced, variance: Traced, p: Values
    ) -> tuple[Traced, Traced]:
        return mean, (variance * (1 - 2 / p[STUDENT_DF.name])) ** 0.5

    def standard_cdf(self, z: Floats, p: Values) -> Floats:
        return stdtr(p[STUDENT_DF.name], z)

    def _standard_quantile(self, share: Traced, p: Values) -> Floats:
        return stdtrit(p[STUDENT_DF.name], share)

    def standard_log_density(self, z: Traced, p: Values) -> Traced:
        return _t_log_density(z, p[STUDENT_DF.name])

    def _standard_log_cdf(self, z: Traced, p: Values) -> Traced:
        return _t_log_cdf(z, p[STUDENT_DF.name])


@hand_differentiated
def _t_log_density(z: Floats, df: Floats) -> tuple[Floats, PullBack]:
    log_base, power = np.log1p(z * z / df), (df + 1) / 2
    value = gammaln(power) - gammaln(df / 2) - np.log(np.pi * df) / 2 - power * log_base

    def pull_back(weights: Floats) -> list[Floats]:
        by_z = -2 * power * z / (df + z * z)
        by_df = (digamma(power) - digamma(df / 2) - 1 / df - log_base - by_z * z / df) / 2
        return [weights * by_z, weights * by_df]

    return value, pull_back


def slope_by_df(function: partial[Floats], df: Traced) -> Floats:
    """A central difference, since the slope of Student's CDF by ν has no closed form."""
    step = 1e-5 * df
    return (function(df + step) - function(df - step)) / (2 * step)


@hand_differentiated
def _t_log_cdf(z: Floats, df: Floats) -> tuple[Floats, PullBack]:
    def log_cdf(z: Floats, df: Floats) -> Floats:
        return np.log(stdtr(df, z) + TINY)

    value = log_cdf(z, df)

    def pull_back(weights: Floats) -> list[Floats]:
        by_z = np.exp(_t_log_density(z, df) - value)
        return [weights * by_z, weights * slope_by_df(partial(log_cdf, z), df)]

    return value, pull_back


SCATTERS = {scatter.name: scatter for scatter in (Scatter(), Lognormal(), Student())}
NORMAL = SCATTERS["normal"]


def scatter_named(name: str) -> Scatter:
    if name not in SCATTERS:
        raise InputError(f"there is no scatter {name!r}; there are {', '.join(SCATTERS)}")
    return SCATTERS[name]
