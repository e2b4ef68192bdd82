"""Whether each prior agrees with the data."""

from collections.abc import Iterator
from dataclasses import replace

from scipy.special import chdtrc

from analysis.findings import Finding, warning
from analysis.fitting.model import Model, propose_models
from analysis.fitting.optimising.finishing import ROUGH
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import minimise
from analysis.fitting.penalties.penalty import age_of
from analysis.inference.checks.evidence import Evidence
from analysis.parameters import base_name

CONFLICT = 0.005


def conflicts(evidence: Evidence) -> Iterator[Finding]:
    """A likelihood-ratio test that the prior, taken as one more observation, is of this stock."""
    model = evidence.result.model.holding(evidence.result.model.settings)
    for prior in (q for q in model.penalties if q.is_prior and not (q.default or q.exact)):
        name, freed = (
            prior.names[0],
            replace(model, penalties=tuple(q for q in model.penalties if q is not prior)),
        )
        if name in model.fixed:
            continue
        if prior.flat and name in model.starts:
            q = model.parameter(name)
            if q.start not in (q.lower, q.upper):
                continue
            usual = propose_models(model.curve, model.whole, {})[0].parameter(base_name(name))
            freed = freed.bounded({name: (min(usual.lower, q.lower), max(usual.upper, q.upper))})
        objective = Objective(freed)
        start = objective.start()
        end = minimise(objective, start, objective.lower, objective.upper, ROUGH / 50)
        stretch = prior.standardised(_value(name, model))
        if (p_value := chdtrc(1, 2 * (start.value - end.value) + stretch**2)) < CONFLICT:
            alone = _value(name, model.at(objective.values(end.z)))
            yield warning(
                "prior-conflict",
                f"The prior on {name}, {prior.density}, conflicts with the data, which without it "
                f"give {alone:.4g} (P = {max(p_value, 1e-16):.1g}). The result is a compromise "
                "that neither supports. Check the prior's source and unit, and the curve's form.",
            )


def _value(name: str, model: Model) -> float:
    if name in (values := model.starts):
        return values[name]
    names = model.names_for(model.lengths([name])[name])
    return float(model.length_at(age_of(name), {plain: values[n] for plain, n in names.items()}))
