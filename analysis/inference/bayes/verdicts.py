"""What to say of a posterior's chains, and of how much it owes to its priors."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.findings import Finding, note, warning
from analysis.fitting.diagnosis import SPEEDS, bound_finding
from analysis.fitting.model import Model
from analysis.fitting.penalties.penalty import BIRTH
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.messages import option
from analysis.parameters import Floats, base_name, group_of

# Beyond the first of each pair there is a warning, and beyond the second no convergence.
RHAT, ESS, DIVERGENT = (1.01, 1.05), (300, 100), (0.0025, 0.01)
# The posterior's spread beside the prior's, on the scale on which the prior is uniform.
ONLY_PRIOR, LEANING = 0.85, 0.4
UNEQUAL = 0.1  # the standard error of a valley's weight


def has_converged(result: Posterior) -> bool:
    table, share = result.table(), result.divergences / len(result.draws)
    rhat, ess = table["rhat"].max(), table["ess"].min()
    return bool(rhat < RHAT[1] and ess > ESS[1] and share < DIVERGENT[1])


def of_chains(result: Posterior) -> Iterator[Finding]:
    rhat, ess, count = result.table()["rhat"], result.table()["ess"], len(result.draws)
    verdict = "Its intervals are rough" if has_converged(result) else "It cannot be trusted"
    simplify = option("prior") + " for a vague parameter, or use a simpler model."
    cure = "Raise " + option("draws") + ", set " + simplify
    if rhat.max() >= min(RHAT[0] + 20 / count, RHAT[1]):  # with few draws, chance adds to it
        text = f"The posterior's chains disagree: R-hat is {rhat.max():.2f} for {rhat.idxmax()}."
        yield warning("r-hat", f"{text} {verdict}. " + cure)
    if ess.min() <= ESS[0]:
        text = f"The posterior has only {ess.min():.0f} effective draws of {ess.idxmin()}."
        yield warning("effective-size", f"{text} {verdict}. " + cure)
    text = f"{result.divergences} of the {count:,} trajectories diverged"
    if result.divergences >= min(max(DIVERGENT[0] * count, 3), DIVERGENT[1] * count):
        text += f", so the posterior may lack a narrow part. {verdict}. Set " + simplify
        yield warning("divergences", text)
    elif result.divergences:
        yield note("divergences", f"{text}, which is too few to matter.")


def of_valleys(parts: Sequence[Model], weights: Floats, uncut: Sequence[str]) -> Iterator[Finding]:
    """``weights`` has a row for each chain."""
    if uncut:
        text = f"The posterior has too many valleys along {', '.join(uncut)} to weigh them, and "
        text += "the chains may have missed some. Choose one with " + option("prior")
        yield warning("valleys", text + ", or use a simpler curve.")
    shares, error = weights.mean(axis=0), weights.std(axis=0, ddof=1).max() / len(weights) ** 0.5
    if np.sum(shares > 0.01) < 2:
        return
    cut = [q.name for q in parts[0].free if len({p.parameter(q.name).upper for p in parts}) > 1]
    places = []
    for share, part in zip(shares, parts, strict=True):
        if share > 0.01:
            optimum = " and ".join(f"{name} {part.starts[name]:.3g}" for name in cut)
            places.append(f"{share:.0%} near {optimum}")
    text = (
        f"The posterior has several valleys, which were sampled apart and weighed, to within about "
        f"{max(error, 0.01):.0%}: {'; '.join(places)}. Its intervals span them, but a mean may "
        "lie between."
    )
    yield (warning if error > UNEQUAL else note)("valleys", text)


def of_bounds(mode: Fit) -> Iterator[Finding]:
    for q in (q for q in mode.model.free if q.name in mode.at_bound):
        if q.kind != "phase" and bound_finding(q, upper=q.start == q.upper).level == "warning":
            text = f"The posterior of {q.name} is highest at its bound, {q.start:.4g}, and is cut "
            text += "off there. If that is arbitrary, move it with " + option("bound")
            yield Finding(
                "bound", "warning", text + ", or widen a uniform prior.", group_of(q.name)
            )


def of_learning(result: Posterior) -> Iterator[Finding]:
    """Only the mean curve's parameters are worth a warning."""
    model, draws = result.model, result.draws
    matter = {BIRTH, *model.growth_names} - {"w", "u", *SPEEDS}
    unmoved, unmoved_nuisance, leaning = [], [], []
    for prior in (q for q in model.penalties if q.is_prior and q.names[0] in draws):
        name, ends = prior.names[0], (0.0, np.inf)
        if name in model.starts:
            ends = model.parameter(name).lower, model.parameter(name).upper
        low, high = prior.share_below(np.array(ends))
        ranks = (prior.share_below(draws[name].to_numpy()) - low) / (high - low)
        ratio = np.std(ranks) * 12**0.5  # a uniform's variance is 1/12
        only_prior = ratio > ONLY_PRIOR and abs(ranks.mean() - 0.5) < 0.15
        if only_prior and base_name(name) in matter:
            unmoved.append(name)
        elif only_prior:
            unmoved_nuisance.append(name)
        elif ratio > LEANING and prior.default and base_name(name) in matter:
            leaning.append(name)
    for say, names in ((warning, unmoved), (note, unmoved_nuisance)):
        if names:
            text = f"The posterior of {', '.join(names)} is little more than the prior: the data "
            finding = say("only-prior", text + "add almost nothing, so report it as an assumption.")
            yield finding._replace(group=group_of(*names))
    if leaning:
        yield warning(
            "default-prior",
            f"The data say so little of {', '.join(leaning)} that the posterior leans on the "
            "default prior. Give your own, from other studies, with " + option("prior") + ".",
        )._replace(group=group_of(*leaning))
