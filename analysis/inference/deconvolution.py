"""The distribution of a quantity that is seen only with error (Cordy and Thomas, 1997)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.differentiable import normal_log_density
from analysis.errors import InputError
from analysis.parameters import Floats
from analysis.sources.lengths.shares import likeliest_shares


@dataclass(frozen=True)
class Deconvolution:
    """A mixture of normals with these ``means`` and ``weights``, each of spread ``bandwidth``."""

    means: Floats
    weights: Floats
    bandwidth: float
    converged: bool

    def density(self, x: ArrayLike) -> Floats:
        """The density of the true values."""
        x = np.asarray(x, dtype=float)[..., None]
        return np.exp(normal_log_density(x, self.means, self.bandwidth)) @ self.weights


def deconvolve(
    values: ArrayLike, errors: ArrayLike, bandwidth: float | None = None
) -> Deconvolution:
    """Estimate the distribution of true values, each observed with its own normal error.

    The truth is taken to be a mixture of many narrow normals, evenly spaced. Each observation
    widens them by its own error, and the EM algorithm finds the likeliest weights.

    Args:
        values: The observations, such as ``unbiased_2`` from ``release_ages``.
        errors: Their standard errors.
        bandwidth: The finest detail to allow; by default half the median error.

    Returns:
        The mixture's ``means``, ``weights`` and ``bandwidth``, and its ``density(x)``.

    >>> mixture = deconvolve([1.0, 1.1, 0.9, 3.0], [0.2, 0.1, 0.2, 0.3])
    >>> round(float(mixture.weights[mixture.means < 2].sum()), 2)
    0.75
    """
    values, errors = np.asarray(values, float), np.asarray(errors, float)
    if errors.ndim and len(errors) != len(values):
        raise InputError(f"there are {len(values)} values, and {len(errors)} errors")
    values, errors = np.broadcast_arrays(values, errors)
    bad = np.flatnonzero(~(np.isfinite(values + errors) & (errors >= 0)))
    if len(bad):
        raise InputError(f"value {bad[0]} or its error is missing or negative; leave such rows out")
    if len(values) < 2 or not np.ptp(values):
        raise InputError("give at least two different values")
    if bandwidth is None:
        bandwidth = max(float(np.median(errors)) / 2, np.ptp(values) / 200)
    if not bandwidth >= np.ptp(values) / 2000:
        raise InputError("the bandwidth must be at least a 2,000th of the range of the values")
    means = np.linspace(values.min(), values.max(), int(np.ptp(values) / bandwidth) + 2)
    spreads = np.hypot(errors, bandwidth)[:, None]
    kernel = np.exp(normal_log_density(values[:, None], means, spreads).clip(-200))
    weights, converged = likeliest_shares(kernel, np.ones(len(values)), within=0.1)
    return Deconvolution(means, weights, bandwidth, converged)
