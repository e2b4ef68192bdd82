"""Where the animals of each length class are after a step of time."""

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, log_ndtr, ndtri, ndtri_exp

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.parameters import Array, Values
from analysis.sources.error_structures import LINK

PARTS, ASYMPTOTES, RATES = 8, 60, 11  # of a class; and the kinds of animal in each part
OF_INCREMENTS = {"sigma_e", "sigma_m", "sigma_scientist", "sigma_fisher", "nu"}


def size_transition(
    result: Fit,
    edges: Array,
    step: float = 1.0,
    *,
    time: float = 0.0,
    year: int | None = None,
    mortality: float | None = None,
) -> pd.DataFrame:
    """The chance of going from each length class (rows) to each (columns) in ``step`` years.

    The lengths are true ones, so no animal shrinks, and growth varies only as the fit's animals
    differ: by ``sigma_inf``, ``sigma_k`` or Francis's ``nu``. Each row sums to one.

    Args:
        edges: The lower edges of the classes. The last class also takes all larger animals.
        time: The fraction of a year after the birthday at which the step starts.
        year: The year of that birthday, if the curve changes over time.
        mortality: Yearly. A class holds young animals that will grow large and old ones that will
            not, and this sets their shares. By default it is 1.5 over the years taken to reach 63%
            of the asymptote, which is 1.5 k for von Bertalanffy. A fit to increments needs none.
    """
    if result.groups:
        raise InputError(f"choose a group, as in result.group({result.groups[0]!r})")
    edges, curve, p = np.asarray(edges, dtype=float), result.curve, result.estimates
    if len(edges) < 2 or not ((np.diff(edges) > 0).all() and edges[0] >= 0 and edges[-1] < np.inf):
        raise InputError("give two or more rising edges of length classes, from zero up")
    if not (0 < step < np.inf and (mortality is None or 0 < mortality < np.inf)):
        raise InputError("the step, in years, and any mortality are above zero")
    if year is None and curve.uses_time == "calendar":
        raise InputError(f"the {curve.name} curve changes over time, so give a year")
    t = (year or 0) + result.birthday + time
    by_increments = bool(p.keys() & OF_INCREMENTS) or not curve.has_mu_inf
    mortality = mortality or 1.5 / float(curve.age_at(np.array(0.632), t, p))
    matrix = np.eye(len(edges))
    for i in range(len(edges) - 1):
        cuts = np.linspace(max(edges[i], 1e-6 * edges[-1]), edges[i + 1], PARTS + 1)[:, None, None]
        if by_increments:
            ends, weights = _by_increments(curve, p, cuts, t, step)
        else:
            ends, weights = _by_ages(curve, p, cuts, t, step, mortality)
        if weights.sum() > 0:  # else no animal is so large, and one that were would stay
            low, width = ends[:-1].ravel(), np.maximum(np.diff(ends, axis=0).ravel(), 1e-12)
            below = np.clip((edges[i + 1 :, None] - low) / width, 0, 1) @ weights.ravel()
            matrix[i, i:] = np.diff(below / weights.sum(), prepend=0, append=1).round(12).clip(0)
    matrix /= matrix.sum(axis=1, keepdims=True)
    return pd.DataFrame(matrix, pd.Index(edges, name="from"), pd.Index(edges, name="to"))


def _shares(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _animals(p: Values) -> tuple[Values, Array, Array]:
    """The curve's parameters for each rate, and the mean and spread of L∞ at each."""
    spread, sigma_k = p.get("sigma_inf", 0.0), p.get("sigma_k", p.get("cv_k", 0) * p.get("k", 0))
    if not sigma_k:
        return p, p.get("mu_inf", np.nan), spread
    k = gammaincinv((p["k"] / sigma_k) ** 2, _shares(RATES)) * sigma_k**2 / p["k"]
    link = p.get(LINK, 0.0)
    centre = p["mu_inf"] + link * spread * (k - p["k"]) / sigma_k
    return {**p, "k": k}, centre, spread * (1 - link**2) ** 0.5


def _by_ages(
    curve: Curve, p: Values, cuts: Array, t: float, step: float, mortality: float
) -> tuple[Array, Array]:
    """Where each cut ends for each kind of animal, and how many there are between two cuts."""
    own, centre, spread = _animals(p)
    spread, shares = max(spread, 1e-9 * p["mu_inf"]), _shares(ASYMPTOTES if spread else 1)[:, None]
    # Only the asymptotes that can reach the class, spaced so as to cover the far tail too.
    reach = log_ndtr((centre - cuts[0]) / spread) if curve.core.claims_asymptote else 0.0
    l_inf = centre - spread * ndtri_exp(reach + 2 * np.log(shares))
    fractions = np.broadcast_to(cuts / l_inf, np.broadcast(cuts, l_inf, own.get("k", 0)).shape)
    ages = curve.age_at(fractions, t, own)
    alive = np.exp(-mortality * ages) * (fractions < curve(1e4, t, own))
    ends = cuts + l_inf * (curve(ages + step, t + step, own) - curve(ages, t, own))
    weights = -np.diff(alive, axis=0) * shares * np.exp(reach - np.max(reach))
    if not weights.sum() > 0 and fractions.max() < 0.5:  # shorter than the curve ever is
        weights = np.ones_like(weights)
    return np.maximum(ends, cuts), weights


def _by_increments(
    curve: Curve, p: Values, cuts: Array, t: float, step: float
) -> tuple[Array, Array]:
    own, centre, spread = _animals(p)
    scores = ndtri(_shares(ASYMPTOTES))[:, None]
    growth = curve.increment(cuts, t, step, {**own, "mu_inf": centre + spread * scores})
    ends = cuts + np.maximum(growth * (1 + p.get("nu", 0.0) * scores), 0)
    return ends, np.ones_like(ends[1:])
