"""The covariance of the estimates, and what to tell the user about an optimum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.findings import Finding, note, warning
from analysis.fitting.optimising.finishing import Optimum
from analysis.fitting.optimising.objective import Objective
from analysis.messages import option
from analysis.parameters import Array, Parameter, base_name

# In the optimiser's coordinates, where one unit is a change that matters (a factor of e in a rate).
FLAT = 1e-3  # curvature below this gives no standard error
# A larger standard error than this means "not identified". For mu_inf the 95% interval then spans
# a factor of four, for a rate a factor of sixteen, and for a phase more than half the year.
VAGUE = {"mu_inf": 0.35, "positive": 0.7, "phase": 0.7, "linear": 2.5, "spread": np.inf}

ADVICE = {
    "mu_inf": "add older fish (younger ones, if all are nearly full grown), or fix mu_inf at a "
    "value from another study",
    "alpha": "use the plain von Bertalanffy curve, or fix alpha",
    "beta": "fix beta, which matters little once the change of rate is abrupt",
    "speed": "fix speed, which matters little once the steps are abrupt",
    "w": "leave out the season, or fix w",
    "a0": "add younger fish, or fix a0",
}
# The likelihood is often flat in these, or greatest at an end, with no harm to the curve.
SPEEDS = ("beta", "speed")


class Diagnosis(NamedTuple):
    covariance: Array  # of the free parameters, NaN where there is no standard error
    at_bound: frozenset[str]
    unidentified: frozenset[str]
    findings: tuple[Finding, ...]


def diagnose(objective: Objective, optimum: Optimum, flat: Sequence[str] = ()) -> Diagnosis:
    """``flat`` names parameters already known not to be identified."""
    space, z = objective.coordinates, optimum.point.z
    covariance = invert(optimum.hessian, ~optimum.on_bound)
    slope, values = space.slope(z), space.decode(z)
    errors = dict(zip(space.names, np.sqrt(np.diag(covariance)) * slope, strict=True))
    found, unidentified = [], []
    if not optimum.converged:
        found.append(
            warning(
                "convergence",
                "The fit did not converge, so neither the estimates nor their errors can be "
                "trusted. Try other starting values, a simpler curve, or fixing a parameter.",
            )
        )
    for j, q in enumerate(space.parameters):
        if optimum.on_bound[j]:
            found.append(_on_bound(q, upper=z[j] == space.upper[j]))
        if q.name in flat or _is_unidentified(q, optimum.on_bound[j], np.sqrt(covariance[j, j])):
            unidentified.append(q)
    if unidentified:
        found.append(_not_identified(unidentified))
    spreads = (q.name for q in space.parameters if q.kind == "spread" and not q.ordinary)
    if faint := [name for name in spreads if errors[name] > values[name]]:
        found.append(
            note(
                "bound",
                f"The data cannot tell {', '.join(faint)} from zero. So near a bound, a profile is "
                "a better guide than the standard error.",
            )
        )
    return Diagnosis(
        covariance * np.outer(slope, slope),
        frozenset(np.compress(optimum.on_bound, space.names).tolist()),
        frozenset(q.name for q in unidentified),
        (*found, *objective.findings()),
    )


def _not_identified(vague: Sequence[Parameter]) -> Finding:
    """A warning, unless the mean curve is much the same whatever their values."""
    names = [base_name(q.name) for q in vague]
    advice = next((ADVICE[name] for name in ADVICE if name in names), None)
    harmless = (
        q.kind == "spread" or q.ordinary or base_name(q.name) in ("w", *SPEEDS) for q in vague
    )
    say = note if all(harmless) else warning
    return say(
        "identified",
        f"The data do not identify {', '.join(q.name for q in vague)}: very different values fit "
        "about as well, whatever the standard errors say. To go on, "
        f"{advice or 'fix one of these or use a simpler model'}.",
    )


def invert(hessian: Array, active: Array) -> Array:
    """The inverse over the ``active`` coordinates; NaN for any that a flat direction moves."""
    covariance = np.full_like(hessian, np.nan)
    values, vectors = np.linalg.eigh(hessian[np.ix_(active, active)])
    curved = values > FLAT
    inverse = (vectors[:, curved] / values[curved]) @ vectors[:, curved].T
    lost = np.linalg.norm(vectors[:, ~curved], axis=1) > 0.01
    inverse[lost], inverse[:, lost] = np.nan, np.nan
    covariance[np.ix_(active, active)] = inverse
    return covariance


def _is_unidentified(q: Parameter, on_bound: bool, error: float) -> bool:
    name = base_name(q.name)
    if on_bound:
        return name in ("mu_inf", "alpha", "k", "k1", "k2")
    return not error <= (np.inf if q.ordinary else VAGUE.get(name, VAGUE[q.kind]))


def _on_bound(q: Parameter, upper: bool) -> Finding:
    """A note for a natural end, such as a variance of zero, and a warning for any other."""
    bound, side = (q.upper, "upper") if upper else (q.lower, "lower")
    where, natural = f"its {side} bound, {bound:.4g}", bound in q.ordinary
    if not upper and q.kind == "spread" and q.lower < 0.25 * q.step:
        where, natural = "its lower bound, in effect zero", True
    text = (
        f"{q.name} is on {where}. It has no standard error, and the other errors treat it as known."
    )
    if natural or (upper and base_name(q.name) in SPEEDS):
        return note("bound", text)
    return warning(
        "bound", f"{text} If the bound is arbitrary, move it with " + option("bound") + "."
    )
