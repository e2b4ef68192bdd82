"""Each animal's own age, L∞ and k given its lengths, and the residuals about its own curve."""

import numpy as np
from scipy.special import softmax

from analysis.curves.base import Curve
from analysis.parameters import Floats, Values
from analysis.sources.captures.histories import Histories, History, OverFirstAge
from analysis.sources.captures.selected import among_selected
from analysis.sources.error_structures import LINK
from analysis.sources.tags.gear import Gear
from analysis.sources.tags.release_age import ReleaseAge

STEP = 1e-4  # relative, for slopes by differences


def first_ages(animals: Histories, curve: Curve, family: ReleaseAge, p: Values) -> Floats:
    """Each animal's known or expected age at first capture, in years past ``a0``, as one row."""
    if animals.is_aged:
        return animals.age[:1] - p["a0"]
    density = OverFirstAge(animals, curve, family)  # type: ignore[arg-type]
    return density.posterior_ages(p)[None]


def own_growth(animals: Histories, curve: Curve, age: Floats, p: Values) -> tuple[Floats, Floats]:
    """The mean and covariance of each animal's L∞ and k, in the last axes, given each ``age``.

    A random k is found by Gauss–Newton steps, and taken as normal.
    """
    (centre, prior), history = _among_animals(p), History(animals, curve, age, p)
    growth = np.tile(centre, (*age.shape, 1))
    noise = np.maximum(history.noise_by_length, (1e-6 * p["mu_inf"]) ** 2)
    for _ in range(10 if "sigma_k" in p else 1):
        fitted, slopes = _linear(animals, curve, age, growth, p)
        gap = history.length - fitted + np.sum(slopes * (growth - centre), axis=-1)
        information = np.einsum("c...i,c...j->...ij", slopes / noise[..., None], slopes)
        covariance = np.linalg.solve(np.eye(2) + prior @ information, prior)
        pull = np.sum(slopes * (gap / noise)[..., None], axis=0)
        last_k, growth = growth[..., 1], centre + np.einsum("...ij,...j->...i", covariance, pull)
        growth[..., 1] = np.clip(growth[..., 1], last_k / 2, last_k * 2)
    return growth, covariance


def _among_animals(p: Values) -> tuple[Floats, Floats]:
    """The mean and covariance of L∞ and k."""
    spreads, link = np.array([p.get("sigma_inf", 0.0), p.get("sigma_k", 0.0)]), p.get(LINK, 0.0)
    covariance = np.outer(spreads, spreads) * [[1, link], [link, 1]]
    return np.array([p["mu_inf"], p.get("k", 1.0)]), covariance


def _linear(
    animals: Histories, curve: Curve, age: Floats, growth: Floats, p: Values
) -> tuple[Floats, Floats]:
    """The lengths of animals with this L∞ and k, and in a last axis their slopes in those two."""

    def fraction_at(k: Floats) -> Floats:
        p_by_animal = {**p, "k": k} if "sigma_k" in p else p
        return curve(age + animals.elapsed[:, None], animals.date[:, None], p_by_animal)

    l_inf, k = growth[..., 0], growth[..., 1]
    fraction = fraction_at(k)
    by_k = (fraction_at(k * (1 + STEP)) - fraction) / (STEP * k)
    return l_inf * fraction, np.stack([fraction, l_inf * by_k], axis=-1)


def innovations(
    animals: Histories, curve: Curve, family: ReleaseAge, age: Floats, p: Values, gear: Gear
) -> tuple[Floats, Floats, Floats]:
    """Each fitted length; the standardised error of predicting it from earlier ones; and its SD.

    The model is linearised about the animal's own L∞, k and expected ``age``, so that a wide
    spread of k excuses only what another k could explain. If the age is unknown, the first length
    only sets it, and its innovation is zero.
    """
    growth = own_growth(animals, curve, age, p)[0]
    centre, prior = _among_animals(p)
    fitted, slopes = _linear(animals, curve, age, growth, p)
    gaps = animals.length[:, None] - fitted + np.sum(slopes * (growth - centre), axis=-1)
    covariance = np.einsum("c...i,ij,d...j->...cd", slopes, prior, slopes)[0]
    if not animals.is_aged:
        mean_log_age, variance = _log_age_moments(animals, family, p)
        by_log_age = (_linear(animals, curve, age * (1 + STEP), growth, p)[0] - fitted) / STEP
        gaps = gaps - by_log_age * (mean_log_age - np.log(age))
        covariance += np.einsum("ca,da->acd", variance * by_log_age[:, 0], by_log_age[:, 0])
    noise = History(animals, curve, age, p).noise_by_length + (1e-5 * p["mu_inf"]) ** 2
    root = np.linalg.cholesky(covariance + np.eye(len(noise)) * noise[:, 0].T[:, None])
    scores = np.linalg.solve(root, gaps[:, 0].T[..., None])[..., 0].T
    sd = np.einsum("aii->ia", root)
    if any(gear):
        scores, sd = among_selected(animals.length, scores, root, gear)
    if not animals.is_aged:
        scores[0] = 0.0
    return fitted[:, 0], scores, sd


def _log_age_moments(animals: Histories, family: ReleaseAge, p: Values) -> tuple[Floats, Floats]:
    low, high = family.bulk(p)
    grid = np.linspace(1.5 * low - high / 2, 1.5 * high - low / 2, 60)[:, None]
    shares = softmax(family.log_density(grid, family.on_dates(animals.t1, p)), axis=0)
    centre = np.sum(shares * grid, axis=0)
    return centre, np.sum(shares * (grid - centre) ** 2, axis=0)
