"""Normal lengths that were recorded as a class, or as "this or more"."""

from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.special import log_ndtr

from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.parameters import Floats, Mask, Traced

# A log density, and its derivatives by the mean and by log sd.
WithSlopes: TypeAlias = tuple[Traced, Traced, Traced]


def log_class_density(
    length: Traced, mean: Traced, sd: Traced, width: Traced, longer: Mask | bool = False
) -> WithSlopes:
    """A normal log density, and its derivatives.

    With z = (length − mean) / sd and h = width / (2 sd), the density is::

        φ(z) / sd                        for an exact length
        (Φ(z + h) − Φ(z − h)) / width    where there is a width
        1 − Φ(z)                         where ``longer`` is set
    """
    z = (length - mean) / sd
    density = -0.5 * z**2 - np.log(sd) - HALF_LOG_2PI, z / sd, z**2 - 1
    if np.any(width):
        density = _where(width > 0, _in_class(z, sd, np.where(width > 0, width, 1.0)), density)
    if np.any(longer):
        log_tail = log_ndtr(-z)
        hazard = np.exp(-0.5 * z**2 - HALF_LOG_2PI - log_tail)
        density = _where(longer, (log_tail, hazard / sd, hazard * z), density)
    return density


def _where(chosen: Mask | bool, first: WithSlopes, second: WithSlopes) -> WithSlopes:
    if np.all(chosen):
        return first
    value, by_mean, by_log_sd = map(partial(np.where, chosen), first, second)
    return value, by_mean, by_log_sd


def _in_class(z: Floats, sd: Floats, width: Floats) -> WithSlopes:
    # By symmetry, work in the lower tail, where the difference keeps its digits.
    near, far = width / (2 * sd) - abs(z), -width / (2 * sd) - abs(z)
    log_near = log_ndtr(near)
    log_mass = log_near + np.log(-np.expm1(log_ndtr(far) - log_near))
    at_near, at_far = (np.exp(-0.5 * end**2 - HALF_LOG_2PI - log_mass) for end in (near, far))
    by_mean = np.sign(z) * (at_near - at_far) / sd
    return log_mass - np.log(width), by_mean, far * at_far - near * at_near


@hand_differentiated
def recorded_log_density(
    mean: Floats, variance: Floats, length: Floats, width: Floats, longer: Mask
) -> tuple[Floats, PullBack]:
    value, by_mean, by_log_sd = log_class_density(length, mean, np.sqrt(variance), width, longer)
    return value, lambda weights: [weights * by_mean, weights * by_log_sd / (2 * variance)]
