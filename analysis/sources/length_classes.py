"""Normal lengths that were recorded as a class, or as "this or more"."""

import numpy as np
from scipy.special import log_ndtr

from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.parameters import Array


def log_class_density(
    length: Array, mean: Array, sd: Array, width: Array, longer: Array = False
) -> tuple[Array, Array, Array]:
    """A normal log density, and its derivatives by the mean and by log sd.

    Where there is a ``width``, the density is averaged over the class. Where ``longer`` is set, it
    is the chance of this length or more.
    """
    z = (length - mean) / sd
    found = -0.5 * z**2 - np.log(sd) - HALF_LOG_2PI, z / sd, z**2 - 1
    if np.any(width):
        found = _where(width > 0, _in_class(z, sd, np.where(width > 0, width, 1.0)), found)
    if np.any(longer):
        hazard = np.exp(-0.5 * z**2 - HALF_LOG_2PI - (tail := log_ndtr(-z)))
        found = _where(longer, (tail, hazard / sd, hazard * z), found)
    return found


def _where(chosen: Array, first: tuple, second: tuple) -> tuple[Array, Array, Array]:
    if np.all(chosen):
        return first
    a, b, c = (np.where(chosen, x, y) for x, y in zip(first, second, strict=True))
    return a, b, c


def _in_class(z: Array, sd: Array, width: Array) -> tuple[Array, Array, Array]:
    # By symmetry, work in the lower tail, where the difference keeps its digits.
    near, far = width / (2 * sd) - abs(z), -width / (2 * sd) - abs(z)
    log_near = log_ndtr(near)
    log_mass = log_near + np.log(-np.expm1(log_ndtr(far) - log_near))
    at_near, at_far = (np.exp(-0.5 * end**2 - HALF_LOG_2PI - log_mass) for end in (near, far))
    by_mean = np.sign(z) * (at_near - at_far) / sd
    return log_mass - np.log(width), by_mean, far * at_far - near * at_near


@hand_differentiated
def recorded_log_density(
    mean: Array, variance: Array, length: Array, width: Array, longer: Array
) -> tuple[Array, PullBack]:
    value, by_mean, by_log_sd = log_class_density(length, mean, np.sqrt(variance), width, longer)
    return value, lambda weights: [weights * by_mean, weights * by_log_sd / (2 * variance)]
