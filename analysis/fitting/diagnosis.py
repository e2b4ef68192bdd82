"""The covariance of the estimates, and what to tell the user about an optimum."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from analysis.findings import Finding, warning
from analysis.fitting.model import Model
from analysis.fitting.optimising.finishing import Optimum
from analysis.fitting.optimising.objective import Objective
from analysis.messages import option
from analysis.parameters import Floats, Mask, Parameter, base_name, group_of

# In the optimiser's coordinates, where one unit is a change that matters (a factor of e in a rate).
FLAT = 1e-3  # curvature below this gives no standard error
# A larger standard error than this means "not identified". For mu_inf the 95% interval then spans
# a factor of four, for a rate a factor of sixteen, and for a phase more than half the year.
VAGUE = {"mu_inf": 0.35, "positive": 0.7, "phase": 0.7, "linear": 2.5, "spread": np.inf}

NOT_CONVERGED = (
    "The fit did not converge, so neither the estimates nor their errors can be trusted. Try other "
    "starting values, a simpler curve, or fixing a parameter."
)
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
    covariance: Floats  # of the estimated parameters, NaN where there is no standard error
    at_bound: frozenset[str]
    unidentified: frozenset[str]
    findings: tuple[Finding, ...]


def diagnose(objective: Objective, optimum: Optimum, flat: Sequence[str] = ()) -> Diagnosis:
    """``flat`` names parameters already known not to be identified."""
    space, z = objective.coordinates, optimum.point.z
    covariance = invert(optimum.hessian, ~optimum.on_bound)
    slope, values = space.slope(z), space.decode(z)
    errors = np.sqrt(np.diag(covariance))  # of the coordinates
    findings, unidentified, faint = [], [], []
    if not optimum.converged:
        findings.append(warning("convergence", NOT_CONVERGED))
    for j, parameter in enumerate(space.parameters):
        name, on_bound = parameter.name, optimum.on_bound[j]
        if on_bound:
            findings.append(bound_finding(parameter, upper=z[j] == space.upper[j]))
        if name in flat or _is_unidentified(parameter, on_bound, errors[j]):
            unidentified.append(parameter)
        is_spread = parameter.kind == "spread" and not parameter.ordinary
        if is_spread and errors[j] * slope[j] > values[name]:
            faint.append(name)
    at_bound = frozenset(np.compress(optimum.on_bound, space.names).tolist())
    model = objective.model_at(optimum.point)
    covariance = with_solved(covariance * np.outer(slope, slope), model, at_bound)
    for parameter, error in zip(model.estimated, np.sqrt(np.diag(covariance)), strict=True):
        if parameter.name in model.solved:
            unit = parameter.start if parameter.kind == "positive" else parameter.step
            if parameter.name in flat or _is_unidentified(parameter, False, error / unit):
                unidentified.append(parameter)
    # A random effect that the data say little of is held by its distribution.
    if vague := [entry for entry in unidentified if entry.name not in model.coefficients]:
        findings.append(_not_identified(vague))
    if faint:
        text = (
            f"The data cannot tell {', '.join(faint)} from zero. So near a bound, a profile is a "
            "better guide than the standard error."
        )
        findings.append(Finding("bound", "note", text, group_of(*faint)))
    return Diagnosis(
        covariance,
        at_bound,
        frozenset(parameter.name for parameter in unidentified),
        (*findings, *objective.findings()),
    )


def with_solved(covariance: Floats, model: Model, at_bound: Collection[str]) -> Floats:
    """From the covariance V of the free parameters to J V J′, that of all the estimated ones.

    One that is solved has no error if it depends on another with none, unless that is on a bound.
    """
    if not model.solved:
        return covariance
    jacobian = model.jacobian(model.starts)
    extended = jacobian @ np.nan_to_num(covariance) @ jacobian.T
    unknown = np.isnan(np.diag(covariance))
    on_bound = np.array([name in at_bound for name in model._free_names], dtype=bool)
    for i, name in enumerate(model._estimated_names):
        if jacobian[i, unknown & ~on_bound if name in model.solved else unknown].any():
            extended[i], extended[:, i] = np.nan, np.nan
    return extended


def _not_identified(vague: Sequence[Parameter]) -> Finding:
    """A warning, unless the mean curve is much the same whatever their values."""
    names = [parameter.name for parameter in vague]
    advice = [ADVICE[name] for name in ADVICE if name in map(base_name, names)]
    text = (
        f"The data do not identify {', '.join(names)}: very different values fit about as well, "
        "whatever the standard errors say. To go on, "
        f"{advice[0] if advice else 'fix one of these or use a simpler model'}."
    )
    harmless = all(
        parameter.kind == "spread" or parameter.ordinary or base_name(name) in ("w", *SPEEDS)
        for name, parameter in zip(names, vague, strict=True)
    )
    return Finding("identified", "note" if harmless else "warning", text, group_of(*names))


def invert(hessian: Floats, active: Mask) -> Floats:
    """The inverse over the ``active`` coordinates; NaN for any that a flat direction moves."""
    covariance = np.full_like(hessian, np.nan)
    values, vectors = np.linalg.eigh(hessian[np.ix_(active, active)])
    curved = values > FLAT
    inverse = (vectors[:, curved] / values[curved]) @ vectors[:, curved].T
    lost = np.linalg.norm(vectors[:, ~curved], axis=1) > 0.01
    inverse[lost], inverse[:, lost] = np.nan, np.nan
    covariance[np.ix_(active, active)] = inverse
    return covariance


def _is_unidentified(parameter: Parameter, on_bound: bool, error: float) -> bool:
    name = base_name(parameter.name)
    if on_bound:
        return name in ("mu_inf", "alpha", "k", "k1", "k2")
    return not error <= (np.inf if parameter.ordinary else VAGUE.get(name, VAGUE[parameter.kind]))


def bound_finding(parameter: Parameter, upper: bool) -> Finding:
    """A note for a natural end, such as a variance of zero, and a warning for any other."""
    name = parameter.name
    bound, side = (parameter.upper, "upper") if upper else (parameter.lower, "lower")
    where, natural = f"its {side} bound, {bound:.4g}", bound in parameter.ordinary
    if not upper and parameter.kind == "spread" and bound < 0.25 * parameter.step:
        where, natural = "its lower bound, in effect zero", True
    text = (
        f"{name} is on {where}. It has no standard error, and the other errors treat it as known."
    )
    if natural or (upper and base_name(name) in SPEEDS):
        return Finding("bound", "note", text, group_of(name))
    advice = " If the bound is arbitrary, move it with " + option("bound") + "."
    return Finding("bound", "warning", text + advice, group_of(name))
