"""The estimating equations that Appendix 4 discusses and rejects.

They need no distribution of release age. With S the integrated rate and
η = l₂ − l₁ − (μ∞ − l₁)(1 − exp(−S)), they set Σ η and each Σ η ∂S/∂θ to zero (James, 1991).
As printed, S depends on the time at liberty alone, and so it does here.
"""

from collections.abc import Mapping
from typing import NamedTuple

import autograd.numpy as np
from scipy.optimize import least_squares

from analysis.curves.base import Curve
from analysis.differentiable import differentiate
from analysis.parameters import Floats, Values
from analysis.sources.tags.tags import Tags


class Solution(NamedTuple):
    estimates: dict[str, float]
    solved: bool


def estimating_equations(curve: Curve, tags: Tags, p: Values) -> Floats:
    """The left-hand sides, as means over fish: for ``mu_inf``, then each curve parameter."""
    fish, names = tags.recaptures(), [q.name for q in curve.parameters]
    integral, slopes = differentiate(
        lambda q: -np.log1p(-curve(fish.dt, fish.t1, q)), p, names, len(tags)
    )
    eta = fish.l2 - fish.l1 + (p["mu_inf"] - fish.l1) * np.expm1(-integral)
    return np.append(np.mean(eta), np.mean(slopes(eta), axis=1))


def solve_estimating_equations(curve: Curve, tags: Tags, start: Mapping[str, float]) -> Solution:
    """A root near ``start``. The equations of the VB log k curve have many."""
    names = ["mu_inf", *(q.name for q in curve.parameters)]

    def imbalance(values: Floats) -> Floats:
        return estimating_equations(curve, tags, dict(zip(names, values, strict=True)))

    first = np.array([start[name] for name in names], dtype=float)
    with np.errstate(all="ignore"):
        root = least_squares(imbalance, first, x_scale="jac", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    largest = float(np.max(np.abs(root.fun)))
    estimates = dict(zip(names, root.x.tolist(), strict=True))
    return Solution(estimates, largest < 1e-8 * start["mu_inf"])
