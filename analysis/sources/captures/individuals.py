"""What its lengths say of each animal, and what each length says of the model."""

import numpy as np
from scipy.special import softmax

from analysis.curves.base import Curve
from analysis.parameters import Array, Values
from analysis.sources.captures.histories import Histories, History, OverFirstAge, with_noise
from analysis.sources.error_structures import LINK
from analysis.sources.tags.release_age import ReleaseAge


def first_ages(animals: Histories, curve: Curve, family: ReleaseAge, p: Values) -> Array:
    """One row of expected years past ``a0``."""
    if animals.is_aged:
        return animals.age[:1] - p["a0"]
    density = OverFirstAge(animals, curve, family)  # type: ignore[arg-type]
    return density.posterior_ages(p)[None]


def own_growth(animals: Histories, curve: Curve, age: Array, p: Values) -> tuple[Array, Array]:
    """The mean and covariance of each animal's L∞ and k, in the last axes, given each ``age``.

    A random k is found by Gauss–Newton steps, and taken as normal.
    """
    spreads, link = np.array([p.get("sigma_inf", 0.0), p.get("sigma_k", 0.0)]), p.get(LINK, 0.0)
    prior, centre = (
        np.outer(spreads, spreads) * [[1, link], [link, 1]],
        [p["mu_inf"], p.get("k", 1)],
    )
    history, own = History(animals, curve, age, p), np.tile(centre, (*age.shape, 1))
    noise = np.maximum(history.noise, (1e-6 * p["mu_inf"]) ** 2) + 0 * history.length
    for _ in range(6 if "sigma_k" in p else 1):
        f = own_fractions(animals, curve, age, own[..., 1], p)
        slope = (own_fractions(animals, curve, age, own[..., 1] * 1.0001, p) - f) / 1e-4
        slopes = np.stack([f, slope * own[..., 0] / own[..., 1]], axis=-1)
        gap = history.length - own[..., 0] * f + np.sum(slopes * (own - centre), axis=-1)
        information = np.einsum("c...i,c...j->...ij", slopes / noise[..., None], slopes)
        covariance = np.linalg.solve(np.eye(2) + prior @ information, prior)
        pull = np.sum(slopes * (gap / noise)[..., None], axis=0)
        own = centre + np.einsum("...ij,...j->...i", covariance, pull)
        own[..., 1] = np.maximum(own[..., 1], centre[1] / 20)
    return own, covariance


def own_fractions(animals: Histories, curve: Curve, age: Array, k: Array, p: Values) -> Array:
    own = {**p, "k": k} if "sigma_k" in p else p
    return curve(age + animals.elapsed[:, None], animals.date[:, None], own)


def surprises(
    animals: Histories, curve: Curve, family: ReleaseAge, age: Array, p: Values
) -> tuple[Array, Array]:
    """How far each length is from what the earlier ones foretell, and the spread of that.

    An unknown age is one more random effect, in a model that is linear about its expected ``age``.
    The first length then only sets it, and has no surprise.
    """
    history = History(animals, curve, age, p)
    gaps, covariance = history.length - history.true.mean, history.covariance()
    if not animals.is_aged:
        centre, variance = _log_age_moments(animals, family, p)
        slope = (History(animals, curve, age * 1.0001, p).true.mean - history.true.mean) / 1e-4
        gaps = gaps - slope * (centre - np.log(age))
        covariance = covariance + variance * slope[:, None] * slope
    root = np.linalg.cholesky(with_noise(covariance, history.noise + (1e-5 * p["mu_inf"]) ** 2)[0])
    scores, sd = (
        np.linalg.solve(root, gaps[:, 0].T[..., None])[..., 0].T,
        np.einsum("aii->ia", root),
    )
    scores[0] *= animals.is_aged
    return scores, sd


def _log_age_moments(animals: Histories, family: ReleaseAge, p: Values) -> tuple[Array, Array]:
    low, high = family.bulk(p)
    grid = np.linspace(1.5 * low - high / 2, 1.5 * high - low / 2, 60)[:, None]
    shares = softmax(family.log_density(grid, family.on_dates(animals.t1, p)), axis=0)
    centre = np.sum(shares * grid, axis=0)
    return centre, np.sum(shares * (grid - centre) ** 2, axis=0)
