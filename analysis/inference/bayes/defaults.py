"""Weak, proper priors for the parameters that were given none."""

from dataclasses import replace

import numpy as np

from analysis.fitting.model import Model, propose_models
from analysis.fitting.penalties.penalty import Penalty
from analysis.fitting.penalties.priors import uniform
from analysis.parameters import Parameter, base_name
from analysis.sources.residuals import quantile

OF_ASYMPTOTE, OF_POSITIVE, OF_NUISANCE = 0.75, 1.5, 5.0  # standard deviations of the logarithm
STEPS = 4  # the standard deviation of anything else, in changes that matter


def with_default_priors(model: Model) -> Model:
    """The model with them added. They follow the size and ages of the fish, never the estimates."""
    covered = {name for prior in model.penalties for name in prior.names} | model.coefficients
    covered |= {model.names_for(g)["a0"] for name, g in model.births.items() if name in covered}
    large = max(quantile(s.lengths, 0.99, np.resize(s.counts, len(s.lengths))) for s in model.whole)
    given = {"mu_inf": float(large)} if model.curve.has_mu_inf else {}
    proposed = propose_models(model.curve, model.whole, given)[0].at(given)
    proposed = proposed.with_lengths([base_name(name) for name in model.starts])
    rough = {q.name: q for q in proposed.parameters}
    for q in (q for q in model.parameters if q.name in model.settings):
        usual = 4 * q.step if q.kind == "spread" else abs(q.lower * q.upper) ** 0.5
        rough[base_name(q.name)] = replace(q, start=usual)
    defaults = (
        replace(_weak(q, rough.get(base_name(q.name), q)), default=True)
        for q in model.free
        if q.name not in covered
    )
    return model.penalised([*model.penalties, *defaults])


def _weak(q: Parameter, rough: Parameter) -> Penalty:
    """Lognormal for a positive parameter, half-normal for a spread, else normal or uniform."""

    def rounded(value: float) -> float:
        return float(f"{value:.2g}")

    if q.circular:
        return uniform(q.name, q.start - 0.4999, q.start + 0.4999)
    if q.kind == "positive":
        sd = OF_ASYMPTOTE if rough.name == "mu_inf" else OF_NUISANCE if q.ordinary else OF_POSITIVE
        return Penalty([q.name], np.log(rounded(q.clip(rough.start))), sd, log=True)
    if q.kind == "spread":
        return Penalty([q.name], 0.0, rounded(max(5 * rough.start, rough.upper / 40, q.lower)))
    if q.kind == "phase" or q.upper - q.lower <= STEPS * rough.step:
        return uniform(q.name, q.lower, q.upper)
    sd = rounded(STEPS * rough.step)
    centre = round(q.clip(rough.start), 1 - int(np.floor(np.log10(sd))))
    return Penalty([q.name], centre + 0.0, sd)  # adding zero turns −0.0 into 0.0
