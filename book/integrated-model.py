# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Three sources, one curve
#
# Tags follow single fish, but do not know their age. Modes show young fish month by month, and
# nothing past four. Otoliths reach the old fish, but are few. Each source is blind where another
# sees, so why not fit them together?
#
# Appendix 9 of {cite:t}`polacheck2003` does that for the 1980s, the decade with the best data of
# all three kinds. We repeat its five fits on the {glue:text}`data` archive, and then ask what
# each source is worth.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis import (
    Seasonal,
    VBLogK,
    VonBertalanffy,
    check,
    compare,
    fit,
    from_parameters,
    plot_fit,
    plot_residuals,
)
from analysis.book import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    Chapter,
    decade_parameters,
    number,
    published,
    sources_with_decades,
)

book = Chapter("integrated-model")
printed = published("appendix-09-tables-1-and-2", as_printed=True)

# %% [markdown]
# ## The likelihood
#
# A fish of age $a$ has length $L_\infty f(a - a_0)$, and $L_\infty$ varies among fish with mean
# $\mu_\infty$ and standard deviation $\sigma_\infty$. The three sources share that model, and each
# adds its own noise.
#
# | Source | One observation | Its distribution |
# |---|---|---|
# | Tags | two lengths | the joint density of {doc}`tag-likelihood` |
# | Otoliths | one fish's length | normal, mean $\mu_\infty f$, variance $\sigma_\infty^2 f^2 + \sigma_\gamma^2$ |
# | Modes | a group's mean length, with standard error $s$ | normal, mean $\mu_\infty f$, variance $s^2 + \sigma_\varepsilon^2$ |
#
# Here $\sigma_\gamma$ and $\sigma_\varepsilon$ are the noise of an otolith's fish and of a mode,
# `sigma_gamma` and `sigma_eps` in the tables. A mode averages over many fish, so $\sigma_\infty$
# drops out of it. The sources are independent, and their negative log-likelihoods (nll) simply add:
#
# $$
# \Lambda = \Lambda_\text{tags} + \Lambda_\text{otoliths} + \Lambda_\text{modes}.
# $$
#
# There are no weights to choose. Each source estimates its own variance, and so earns its own
# weight. This works because the tag model describes lengths, as the others do. A model of
# *increments* would give $L_\infty$ another meaning, and could not share it.
#
# We start from the raw files. One call screens them as in {doc}`data-screening`, and turns the
# histograms into modes as in {doc}`length-frequency`. The 1980s are the fish tagged in that
# decade, the otoliths of fish born in it, and the modes seen in it.

# %%
tags, otoliths, modes = (
    source.subset(source["decade"] == 1980)
    for source in sources_with_decades(book.archive)
)
result = fit(Seasonal(VBLogK()), tags, otoliths, modes)
result

# %% [markdown]
# The fit {doc}`checks itself <checks>`, and it is right to complain. The modes of one year stray
# from the curve together, and this likelihood counts them as independent. Their chance pull then
# looks like a quarrel with the other sources. Give them the shared effects of Appendix 7, and see
# what is left.

# %%
with_effects = fit(result.curve, tags, otoliths, modes.with_random_effects())
left = check(with_effects).warnings

# %% tags=["remove-input"]
moves = (with_effects.table().estimate - result.table().estimate).abs()
growth = ["mu_inf", "k1", "k2", "alpha", "a0", "u", "w"]
book.say(warnings_left=len(left))
book.say(".1f", largest_move=(moves / result.table().se)[growth].max())

# %% [markdown]
# That leaves {glue:text}`warnings_left` warnings. No parameter of the curve moves by more than
# {glue:text}`largest_move` standard errors, so we follow the appendix and keep the simple model.

# %% tags=["hide-input"]
book.figure(
    plot_fit(result, close_up=5),
    "overlay",
    """All three sources on the seasonal VB log k curve, and below, the first five years. Tagged
    fish are drawn at their estimated ages. After Figure 6 of Appendix 9, which leaves out age one.""",
    alt="Tags, otoliths and modes overlap in one band around a curve that ripples each year.",
    data="archive",
)

# %% [markdown]
# The sources lie on top of each other, as they must if joining them is to make sense. Synthetic
# ones are drawn that way; with real ones, look at this first. Do not be
# impressed by how tightly the tags hug the curve, though. Their ages were estimated from it.
#
# ## Five fits
#
# The appendix tries three curves. It also distrusts the one-year-olds: those sampled in South
# Australia are the larger of their year, and a few months' doubt about a birthday matters most in
# the young. So it refits without the modes of age one and the otoliths under 1.5 years.

# %%
older = (
    tags,
    otoliths.subset(otoliths["age"] >= 1.5),
    modes.subset(modes["age_class"] > 1),
)
all_ages = {
    "VB": fit(VonBertalanffy(), tags, otoliths, modes),
    "VB log k": fit(VBLogK(), tags, otoliths, modes),
    "Seasonal VB log k": result,
}
from_two = {
    "VB log k": fit(VBLogK(), *older),
    "Seasonal VB log k": fit(Seasonal(VBLogK()), *older),
}

# %% tags=["hide-input"]
five = all_ages | {f"{name}, 2+": f for name, f in from_two.items()}
printed.index = printed.curve + np.where(
    printed.without_age_one == "Yes", ", 2+", ""
)


def cell(fitted, name):
    name = "k" if name == "k1" and "k" in fitted.estimates else name
    if name not in fitted.estimates:
        return ""
    flag = "*" if name in fitted.at_bound | fitted.unidentified else ""
    digits = 1 if name == "beta" or name.endswith("inf") else 3
    return number(fitted.estimates[name], f".{digits}f") + flag


book.say(
    tags=len(tags),
    otoliths=len(otoliths),
    modes=len(modes),
    converged=sum(fitted.converged for fitted in five.values()),
)
book.table(
    pd.DataFrame(
        {"Parameter": list(result.estimates)}
        | {
            label: [cell(fitted, name) for name in result.estimates]
            for label, fitted in five.items()
        }
    ),
    "five-fits",
    """The five fits; 2+ leaves out the one-year-olds, and the one rate of VB is in the row of k1. A
    star would mark an estimate that is on a bound or not identified. After Table 1 of Appendix 9.""",
    data="archive",
)

# %% [markdown]
# These use {glue:text}`tags` tags, {glue:text}`otoliths` otoliths and {glue:text}`modes` modes.
# From automatic starts, {glue:text}`converged` of the 5 fits converged.
#
# The appendix lists all five AICs in one table, where the fits without one-year-olds look best by
# some 800 points. They have fewer rows to explain, so that comparison means nothing, and `compare`
# refuses to make it. We rank each set by itself.

# %%
ranks = {"All ages": compare(all_ages), "2+": compare(from_two)}

# %% tags=["hide-input"]
ranking = pd.concat(ranks, names=["rows"]).reset_index("rows")
their_aic = printed.aic.astype(float)
their_gap = their_aic - their_aic.groupby(printed.without_age_one).transform(
    "min"
)
labels = ranking.model + np.where(ranking.rows == "2+", ", 2+", "")
ranking["published"] = their_gap[labels].to_numpy()
for label, row in zip(labels, ranking.itertuples(), strict=True):
    if row.published:
        book.compare(
            "Appendix 9, Table 2",
            f"AIC above the best: {label}",
            row.published,
            row.delta_aic,
            kind="not testable",
        )
columns = {
    "rows": "Rows",
    "model": "Curve",
    "parameters": "Parameters",
    "nll": "nll",
    "delta_aic": "AIC above the best",
    "published": "Published",
}
book.table(
    ranking[list(columns)].rename(columns=columns),
    "aic",
    "The fits ranked within each set of rows. After Table 2 of Appendix 9.",
    data="archive",
    formats=dict.fromkeys(["nll", "AIC above the best", "Published"], ".1f"),
)

# %% [markdown]
# The order is the published one: the change of rate and the season are both detected. The sizes of
# the gaps depend on details that the archive has to assume, such as when fish were recaptured.
#
# The synthetic fish were drawn from the published seasonal fit with all ages, so that is the one
# fit we can test, to three standard errors.

# %% tags=["hide-input"]
TABLE = "Appendix 9, Table 1"
theirs = printed.loc["Seasonal VB log k"].copy()
swapped = ["sigma_eps", "sigma_gamma"]  # see the errata
theirs[swapped] = theirs[swapped[::-1]].to_numpy()
for name in result.estimates:
    book.compare_estimate(TABLE, name, theirs[name], result, name)
book.say(verdict=book.verdict(TABLE))
book.say(
    ".1f",
    eps_all=result.estimates["sigma_eps"],
    eps_older=from_two["Seasonal VB log k"].estimates["sigma_eps"],
)
book.show_comparisons(
    "recovered",
    "The seasonal VB log k fit with all ages, beside the published one.",
    TABLE,
    data="archive",
    folded="All 15 parameters",
)

# %% [markdown]
# {glue:text}`verdict` The modes' $\sigma_\varepsilon$ is not a fair test, since
# {doc}`the archive <archive>` builds their scatter from Appendix 7's effects and gives the
# one-year-olds no bias. Leaving those fish out takes it from {glue:text}`eps_all` to
# {glue:text}`eps_older` cm, where the appendix found 4.3 and 2.5. As for $\beta$, any value above a
# few makes the change of rate quick, and the data can barely tell quick from quicker.
#
# ## Residuals
#
# A tagged fish has no residual until we give it an age and an $L_\infty$. The posterior mean age
# will not do, because it is pulled towards the average fish. We use Appendix 5's $\tilde A_f$, the
# age at which the fish's two lengths are likeliest, and the $L_\infty$ expected at that age.
# (Appendix 9 pairs $\tilde A_f$ with the posterior mean $L_\infty$. Then a large fish is counted
# as both old and fast, and the residuals slope even when the model is right.)

# %% tags=["hide-input"]
book.figure(
    plot_residuals(all_ages),
    "residuals",
    """Residuals under the three curves, with a local linear smooth. After Figures 2 to 5 of
    Appendix 9, but always with age one.""",
    alt="""Twelve panels of residuals against age. Under VB the smooths for recaptures and otoliths
    bend away from zero; under VB log k they are flatter.""",
    data="archive",
)

# %% [markdown]
# Look at the recaptures and the otoliths. One rate cannot be both fast enough for the young and
# slow enough for the middle-aged, so the smooths under VB swing about zero. VB log k flattens
# them. In the report, the modes of age one lay above every curve. The synthetic ones have no such
# bias.
#
# The nll says which source notices each improvement. Only the total has to fall, so one source's
# gain can be negative.

# %% tags=["hide-input"]
parts = pd.DataFrame(
    {
        name: {part.kind: part.nll for part in fitted.parts}
        for name, fitted in all_ages.items()
    }
)
vb, log_k, seasonal = (parts[name] for name in all_ages)
book.table(
    pd.DataFrame(
        {
            "Source": parts.index.str.capitalize(),
            "Rows": pd.Series(result.n),
            "nll": seasonal,
            "Share": seasonal / seasonal.sum(),
            "Gain from two rates": vb - log_k,
            "Gain from the season": log_k - seasonal,
        }
    ),
    "shares",
    "Each source's part of the seasonal VB log k fit's nll, and how far each step lowered it.",
    data="archive",
    formats={
        "nll": ".1f",
        "Share": ".0%",
        "Gain from two rates": ".1f",
        "Gain from the season": ".1f",
    },
)

# %% [markdown]
# ## What each source is worth
#
# A share of the nll is not a share of the information. It counts rows, and it would change if we
# measured in inches. To see what a source contributes, take it away.

# %%
curve = Seasonal(VBLogK())
without = {
    "All three": result,
    "No tags": fit(curve, otoliths, modes),
    "No otoliths": fit(curve, tags, modes),
    "No modes": fit(curve, tags, otoliths),
}


# %% tags=["hide-input"]
def with_error(fitted, name):
    value, error = fitted.estimates[name], fitted.standard_errors[name]
    flag = "*" if name in fitted.at_bound | fitted.unidentified else ""
    digits = 1 if name.endswith("inf") else 3
    spread = f" ± {error:.{digits}f}" if np.isfinite(error) else ""
    return number(value, f".{digits}f") + spread + flag


shown = ["mu_inf", "sigma_inf", "k1", "k2", "alpha", "a0", "u", "w"]
book.say(left_out_converged=sum(f.converged for f in without.values()))
book.table(
    pd.DataFrame(
        {"Parameter": shown}
        | {
            label: [with_error(fitted, name) for name in shown]
            for label, fitted in without.items()
        }
    ),
    "leave-one-out",
    """Estimates and standard errors with each source left out. A star would mark an estimate that is on
    a bound or not identified.""",
    data="archive",
)

# %% tags=["hide-input"]
ages = np.arange(1, 26)
reference = from_parameters(curve, decade_parameters()[1980]).length_at(ages)
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.3))
looks = zip((INK, BLUE, ORANGE, GREEN), ("-", "--", "-.", ":"), strict=True)
for (label, fitted), look in zip(without.items(), looks, strict=True):
    lengths = fitted.length_at(ages)
    style = {"color": look[0], "linestyle": look[1], "label": label}
    left.plot(ages, lengths["mean"] - reference["mean"], **style)
    right.plot(ages, lengths["se"], **style)
left.axhline(0, color="0.8", linewidth=0.8, zorder=0)
left.set(xlabel="Age (years)", ylabel="Mean length less the published (cm)")
right.set(xlabel="Age (years)", ylabel="Standard error (cm)", ylim=(0, None))
right.legend()
book.figure(
    figure,
    "worth",
    "Mean length on 1 January and its standard error, with each source left out.",
    alt="Standard errors are smallest with all three sources, and rise with age without one.",
    data="archive",
)

# %% [markdown]
# Of these 4 fits, {glue:text}`left_out_converged` converged. Tags are the only source that sees
# one fish twice, so they help to separate $\sigma_\infty$ from noise, and they place the change of rate
# and the season. Otoliths hold down the old end. Modes add least here, where the other two are
# plentiful. Either otoliths or modes can fix $a_0$; with neither, the curve
# would have no ages at all.
#
# ## What we found
#
# - Three likelihoods that share one model of length can simply be added, and any subset works.
# - The method recovers the curve that the archive was drawn from. The change of rate and the
#   season are both easy to detect in samples of the report's size.
# - Otoliths are a small part of the nll, but without them the asymptote is poorly known. Judge a source
#   by leaving it out, and never compare AICs across fits to different rows.
