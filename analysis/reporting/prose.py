"""A fit in words: its answer for any reader, and its methods for an author to adapt."""

import re
from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
import pandas as pd

from analysis.curves.seasonal import Seasonal
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.formatting import listed
from analysis.inference.intervals import interval
from analysis.parameters import base_name
from analysis.reporting.citations import Citations
from analysis.sources.source import Source
from analysis.sources.tags.increments import Increments

# In these texts, {key} cites a work of the bibliography.
CURVES = {
    "VB log k": "{laslett2002}",
    "Schnute": "{schnute1981}",
    "growth cessation": "{maunder2018}",
    "Akamine–Richards": "{akamine1993}",
    "two-phase": "{hearn2003}",
}
SEASONS = {"report": "{polacheck2003}", "somers": "{somers1988}", "pauly": "{pauly1992}"}
SOURCES = {
    "tags": "The two lengths of each of {n} tagged animals were modelled jointly, with its age at "
    "release as a random effect {laslett2002}.",
    "captures": "The {n} lengths of marked animals were modelled as jointly normal within an "
    "animal, with any unknown age at first capture as a random effect {laslett2002}.",
    "otoliths": "The lengths of {n} aged animals were taken as {scatter} about the curve.",
    "modes": "The mean lengths of {n} age groups were taken as normal about the curve, allowing "
    "for their standard errors {polacheck2003}.",
    "lengths": "Samples of {n} lengths were modelled as mixtures of ages {macdonald1979}.",
}
# What a fit has allowed for, by the parameters that it then has.
ALLOWED = {
    "sigma_inf": "differences among animals in asymptotic length",
    "sigma_k": "differences among animals in growth rate",
    "theta": "scatter that grows with length",
    "sigma_f": "a larger error in fishers' measurements",
    "outliers.*": "a share of gross errors",
    "cv": "a constant coefficient of variation",
    "sd_zero": "a standard deviation that is linear in mean length",
    "reading_cv": "an error of ageing, estimated from repeated readings",
    "z_plus": "a plus group of ages",
    "sigma_season": "effects of fishing year, sample and age on the lengths of age groups",
    r"kappa\d+": "a rate that changes between dated knots",
    "tau_trend": "a rate that follows a random walk over the years",
    "effect": "a yearly covariate of the rate",
    "tau_year": "random effects of year on the rate",
    "tau_cohort": "random effects of cohort on the rate",
    "tau_year_inf": "random effects of year on the asymptote",
    "tau_cohort_inf": "random effects of cohort on the asymptote",
    "range_km": "a smooth change with place",
}


def answer(result: Fit, lengths: pd.DataFrame, unit: str, sees_asymptote: bool) -> str:
    """For one group. ``lengths`` is its table of length at age."""

    def length(value: float, lower: float = np.nan, upper: float = np.nan) -> str:
        digits = max(2 - int(np.log10(max(value, 1e-9))), 0)
        text = f"{value:,.{digits}f} {unit}".strip()
        if np.isfinite(lower + upper):
            text += f" ({lower:,.{digits}f} to {upper:,.{digits}f})"
        return text

    def estimate(name: str) -> str:
        if isinstance(result, Posterior) and name not in result.fixed:
            return length(*result.table().loc[name, ["mean", "lower", "upper"]])
        return length(p[name], *interval(result, name))

    sentences, p = [], result.estimates
    seen = lengths[lengths["extrapolated"] == "no"]
    if "a0" in p and len(seen):
        rows = seen.iloc[np.unique([0, len(seen) // 3, len(seen) - 1])].itertuples()
        at_ages = [f"{length(r.mean, r.lower, r.upper)} at age {r.age:g}" for r in rows]
        recent = " in the last year of the data" if result.curve.uses_time == "calendar" else ""
        sentences.append(f"Mean length{recent} is {listed(at_ages)}.")
    elif "a0" not in p:
        sentences.append("These data show how fast animals grow, but not how old they are.")
        if len(seen) > 1 and "g_alpha" not in p:
            pair = seen.iloc[[0, len(seen) // 2]]
            first, last = (length(mean) for mean in pair["mean"])
            years = f"{np.ptp(pair['years_past_a0']):g}"
            noun = "year" if years == "1" else "years"
            sentences.append(f"From {first} to {last} takes about {years} {noun}.")
    if "mu_inf" in result.fixed:
        sentences.append(f"The asymptotic length was fixed at {length(p['mu_inf'])}.")
    elif result.curve.has_mu_inf and result.curve.core.claims_asymptote:
        top = estimate("mu_inf")
        if sees_asymptote and not {"mu_inf"} & (result.unidentified | result.at_bound):
            sentences.append(f"Growth levels off at a mean length of {top}.")
        else:
            sentences.append("The data do not show where growth levels off.")
    if "g_alpha" in p:
        for name, at in zip(
            ("g_alpha", "g_beta"), result.curve.core.settings().values(), strict=True
        ):
            sentences.append(f"An animal of {at:g} grows {estimate(name)} in a year.")
    return " ".join(sentences)


def _of_source(source: Source, count: int) -> str:
    if not isinstance(source, Increments):
        text = SOURCES.get(source.kind, f"The data included {{n}} {source.kind}.")
        scatter = source.scatter.name.replace("student", "Student's t")
        return text.replace("{n}", f"{count:,}").replace("{scatter}", scatter)
    works = {"FrancisIncrements": "francis1988", "MeasuredIncrements": "hearn2003"}
    key = works.get(type(source).__name__, "fabens1965,hampton1991")
    return (
        f"The growth of {count:,} tagged animals was modelled given their first length {{{key}}}."
    )


def _on_the_model(result: Fit) -> Iterator[str]:
    """Sentences with citations, and so with none of the user's labels."""
    curve, model = result.curve, result.model
    cited = (text for name, text in CURVES.items() if name in curve.name)
    yield " ".join(["Growth was described by the", curve.core.name, "curve", *cited]) + (
        f", with a yearly cycle {SEASONS[curve.form]}." if type(curve) is Seasonal else "."
    )
    for kind, source in {source.kind: source for source in result.sources}.items():
        yield _of_source(source, result.n[kind])
    if len(result.n) > 1:
        yield "The sources shared one curve, and their likelihoods were multiplied {polacheck2003}."
    free = {base_name(q.name) for q in model.free}
    had = [text for key, text in ALLOWED.items() if any(re.fullmatch(key, n) for n in free)]
    if any(getattr(source, "_by_length", False) for source in result.sources):
        had.append("the choice by length of the animals to age")
    given = {"selectivity": "a known selectivity", "ageing-error": "a known error of ageing"}
    had += [text for name, text in given.items() if any(f.name == name for f in result.findings)]
    if had:
        yield f"The model allowed for {listed(had)}."
    if count := len(result.groups):
        how = "drawn from one distribution" if model.pooling else "estimated for each"
        yield f"There were {count} groups, and the parameters not shared were {how}."
    if model.random:
        yield "The spreads of the smooth or random terms were chosen by marginal likelihood."


def _on_the_fitting(result: Fit) -> Iterator[str]:
    if held := sorted(result.fixed - {name for q in result.model.effects for name, _ in q.frame}):
        yield f"We fixed {listed([f'{name} at {result.estimates[name]:g}' for name in held])}."
    if result.priors:
        yield "The priors were as in the table of estimates."
    program = f"sbt-growth {version('sbt-growth')}"
    if isinstance(result, Posterior):
        yield f"We took {len(result.draws):,} draws by the no-U-turn sampler, using {program}."
    else:
        method = "penalised" if result.priors else "maximum"
        yield f"We fitted it by {method} likelihood, using {program}."
        yield f"Standard errors are from the {result.errors}."


def methods(result: Fit) -> tuple[str, list[str]]:
    """A paragraph, and its references."""
    citations = Citations()

    def cite(keys: re.Match[str]) -> str:
        return citations.in_brackets(*keys[1].split(","))

    model = re.sub(r"\{(.+?)\}", cite, " ".join(_on_the_model(result)))
    return " ".join([model, *_on_the_fitting(result)]), citations.references()
