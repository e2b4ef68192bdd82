"""Rough curves through data, for starting values that suit any species and unit."""

import numpy as np

from analysis.curves.base import Curve, Sketch
from analysis.parameters import Floats, Integers, Values

TYPICAL_ROWS = 300  # enough for starting values
NEVER_ZERO = 1e-3  # a curve that starts above this share of its asymptote


def thin(count: int, most: int = 1000) -> Integers:
    """Positions of at most ``most`` evenly spaced rows."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def fabens_sketch(l1: Floats, l2: Floats, dt: Floats, at_least: float) -> tuple[float, float]:
    """Least-squares (L∞, k) for growth from ``l1`` to ``l2`` in ``dt``, with a plausible L∞."""
    # On a grid of rates, since for each one l2 − l1 = (L∞ − l1) × gain is linear in L∞.
    rates = np.geomspace(0.005, 5.0, 80)[:, None] / np.mean(dt)
    gain = -np.expm1(-rates * dt)
    best = np.sum(gain * (l2 - l1 + gain * l1), axis=1) / np.sum(gain**2, axis=1)
    l_inf = np.clip(best, at_least, max(2 * np.quantile(l2, 0.99), at_least))
    chosen = np.argmin(np.sum((l2 - l1 - (l_inf[:, None] - l1) * gain) ** 2, axis=1))
    return float(l_inf[chosen]), float(rates[chosen, 0])


def growing_fraction(length: Floats, mu_inf: float) -> Floats:
    """Length as a fraction of ``mu_inf``, kept where a curve can be inverted."""
    return np.clip(length / mu_inf, 0.03, 0.95)


def length_at_age_sketch(age: Floats, length: Floats) -> Sketch:
    """A least-squares von Bertalanffy curve through lengths at age, with a plausible L∞."""
    span = max(float(np.ptp(age)), 0.2 * float(np.mean(age)), 1e-3)
    rates = np.geomspace(0.05, 30.0, 80) / span
    # For a given rate, length = L∞ − deficit × decay is a straight line in the decay.
    decay = np.exp(-rates[:, None] * (age - age.min()))
    centred = decay - decay.mean(axis=1, keepdims=True)
    slope = centred @ length / (np.sum(centred**2, axis=1) + 1e-12)
    intercept = length.mean() - slope * decay.mean(axis=1)
    l_inf = np.clip(intercept, 1.05 * np.median(length), 2 * np.quantile(length, 0.99))
    deficit = np.sum(decay * (l_inf[:, None] - length), axis=1) / np.sum(decay**2, axis=1)
    deficit = np.clip(deficit, 0.02 * l_inf, 0.98 * l_inf)
    fitted = l_inf[:, None] - deficit[:, None] * decay
    best = np.argmin(np.sum((length - fitted) ** 2, axis=1))
    youngest = np.log(l_inf[best] / deficit[best]) / rates[best]
    return Sketch(float(l_inf[best]), float(rates[best]), age - age.min() + youngest)


def years_to_zero_length(curve: Curve, p: Values, lengths: Floats) -> float:
    """The time from a0 until growth seems to start. It is zero if the curve starts from nothing.

    Any other has its a0 far earlier. Growth then seems to start where the von Bertalanffy curve
    does that is most like it over these ``lengths``.
    """
    shape = curve.core
    if any(parameter.name not in p for parameter in shape.parameters):
        return 0.0  # a trend has replaced its rate, so it has no one shape
    if shape.uses_time != "never" or not shape(np.array([1e-6]), 0.0, p)[0] > NEVER_ZERO:
        return 0.0
    fractions = growing_fraction(np.linspace(*np.quantile(lengths, [0.02, 0.98])), p["mu_inf"])
    past_a0 = shape.age_at(fractions, 0 * fractions, p)
    return float(past_a0[0] - length_at_age_sketch(past_a0, p["mu_inf"] * fractions).ages[0])
