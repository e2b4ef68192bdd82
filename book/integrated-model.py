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
# > **Question.** Can tags, otoliths and length frequencies be fitted together, and what does each add?
# >
# > **Answer.** Yes: give them one model of length at age, and add their log-likelihoods. In our
# > {glue:text}`data` sample, leaving out the otoliths multiplies the error of the asymptote by
# > {glue:text}`no_otoliths`, and leaving out the tags multiplies that of the season's strength by
# > {glue:text}`no_tags`.
#
# Tags follow single fish, but do not know their age. Modes show young fish month by month, and
# nothing past four. Otoliths reach the old fish, but are few. Appendix 9 of
# {cite:t}`polacheck2003` joins them for the 1980s, the decade with the best data of all three kinds.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis import (
    Otoliths,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    check,
    compare,
    fit,
    plot_fit,
    plot_residuals,
)
from analysis.book import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    Chapter,
    number,
    published,
    sources_with_decades,
)

book = Chapter("integrated-model")

# %% [markdown]
# ## The likelihood
#
# A fish of age $a$ has length $L_\infty f(a - a_0)$, and $L_\infty$ varies among fish with mean
# $\mu_\infty$ and standard deviation $\sigma_\infty$. The three sources share that model, and each
# adds its own noise.
#
# - **Tags** give two lengths, with the joint density of {doc}`tag-likelihood`.
# - **An otolith** gives one length at a known age. It is normal, with mean $\mu_\infty f$ and
#   variance $\sigma_\infty^2 f^2 + \sigma_\gamma^2$.
# - **A mode** gives an age group's mean length, with standard error $s$. It has the same mean, and
#   variance $s^2 + \sigma_\varepsilon^2$. It averages over many fish, so $\sigma_\infty$ drops out.
#
# The sources are independent, so their negative log-likelihoods (nll) add:
#
# $$
# \Lambda = \Lambda_\text{tags} + \Lambda_\text{otoliths} + \Lambda_\text{modes}.
# $$
#
# There are no weights to choose. Each source estimates its own variance, and so earns its own
# weight. This works because the tag model describes lengths, as the others do. A model of
# *increments* would give $L_\infty$ another meaning, and could not share it.
#
# We start from the {glue:text}`data` files. One call screens them as in {doc}`data-screening`, and
# turns the histograms into modes as in {doc}`length-frequency`. The 1980s are the fish tagged in that
# decade, the otoliths of fish born in it, and the modes seen in it. In the output, `sigma_gamma`
# and `sigma_eps` are $\sigma_\gamma$ and $\sigma_\varepsilon$.

# %%
tags, otoliths, modes = (
    source.subset(source["decade"] == 1980)
    for source in sources_with_decades(book.archive)
)
result = fit(Seasonal(VBLogK()), tags, otoliths, modes)
result

# %% [markdown]
# The fit {doc}`checks itself <checks>`, and warns that the sources disagree. But the modes of one
# fishing year stray from the curve together, and this likelihood counts them as independent. Their
# chance pull can then look like a quarrel. To tell the two apart, give the modes the shared
# random effects of {doc}`length-frequency`, and check again.

# %%
with_effects = fit(result.curve, tags, otoliths, modes.with_random_effects())
left = check(with_effects).warnings

# %% tags=["remove-cell"]
moves = (with_effects.table().estimate - result.table().estimate).abs()
growth = ["mu_inf", "k1", "k2", "alpha", "a0", "u", "w"]
largest_move = (moves / result.table().se)[growth].max()
book.say(".1f", largest_move=largest_move)
book.claim(
    any("sources disagree" in text for text in check(result).warnings),
    "the fit warns that the sources disagree",
)
book.claim(not left, "shared effects remove the warnings")
book.claim(largest_move < 1, "shared effects hardly move the curve")

# %% [markdown]
# The warnings are gone. The asymptote, rates, ages and season move by at most
# {glue:text}`largest_move` standard errors, so we follow the appendix and keep the simple model.

# %% tags=["hide-input"]
book.figure(
    plot_fit(result, close_up=5),
    "overlay",
    """All three sources on the seasonal VB log k curve, and below, the first five years. Tagged
    fish are drawn at their estimated ages. After Figure 6 of Appendix 9.""",
    alt="Tags, otoliths and modes overlap in one band around a curve that ripples each year.",
    data="archive",
)

# %% [markdown]
# The sources must overlap like this if joining them is to make sense. Synthetic ones are drawn that
# way; with real ones, look at this first. Do not be impressed by how tightly the tags hug the
# curve, since their ages were estimated from it.
#
# ## Which curve?
#
# We try the von Bertalanffy curve (VB), then a second rate (VB log k), and then a season. The
# appendix also distrusts the one-year-olds: those sampled in South Australia are the larger of
# their year, and doubt about a birthday matters most in the young. So two fits leave them out.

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
ranks = {"All ages": compare(all_ages), "2+": compare(from_two)}

# %% tags=["hide-input"]
five = all_ages | {f"{name}, 2+": f for name, f in from_two.items()}
ranking = pd.concat(ranks, names=["rows"]).reset_index("rows")
columns = {
    "rows": "Rows",
    "model": "Curve",
    "parameters": "Parameters",
    "nll": "nll",
    "delta_aic": "AIC above the best",
}
book.table(
    ranking[list(columns)].rename(columns=columns),
    "aic",
    """The fits ranked within each set of rows; 2+ leaves out the one-year-olds. After Table 2 of
    Appendix 9.""",
    data="archive",
    formats=".1f",
)


# %% tags=["hide-input"]
def estimates_of(fitted):
    """With the one rate of VB under the name of the first."""
    return pd.Series(fitted.estimates).rename({"k": "k1"})


def digits(name):
    return ".3f" if name in ("k1", "k2", "u", "w") else ".2f"


estimates = pd.DataFrame({label: estimates_of(f) for label, f in five.items()})
estimates = estimates.loc[list(result.estimates)]
book.table(
    estimates.apply(
        lambda row: row.apply(number, args=[digits(row.name)]), axis=1
    )
    .rename_axis("Parameter")
    .reset_index(),
    "five-fits",
    """The five fits. The one rate of VB is in the row of k₁. After Table 1 of Appendix 9.""",
    data="archive",
    folded="The estimates of all five fits",
)

# %% tags=["remove-cell"]
shortfall = result.estimates["mu_inf"] - all_ages["VB"].estimates["mu_inf"]
book.say(".0f", shortfall=shortfall)
book.claim(all(f.converged for f in five.values()), "all five fits converged")
for own in (all_ages, from_two):
    steps = np.diff([f.aic for f in own.values()])
    book.claim((steps < -50).all(), "each step lowers the AIC by far")
book.claim(shortfall > 3, "VB has the lower asymptote")
book.claim(
    max(f.nll for f in from_two.values()) < result.nll,
    "the fits to fewer rows have the lower nll",
)

# %% [markdown]
# The second rate and the season each lower the AIC by far more than chance would, as they did in
# the appendix. Choosing badly matters: VB puts the asymptote {glue:text}`shortfall` cm lower.
#
# The fits without one-year-olds have the lowest nll of all, but they have fewer rows to explain.
# Likelihoods of different rows cannot be ranked, and `compare` refuses to try.
#
# ## Residuals
#
# The AIC says which curve is best, and residuals say where the others go wrong. A tagged fish has
# none until we give it an age. We use $\tilde A_f$ from {doc}`release-age`, the age at which its
# two lengths are likeliest.

# %% tags=["hide-input"]
book.figure(
    plot_residuals(all_ages),
    "residuals",
    """Residuals under the three curves, with a local linear smooth. After Figures 2 to 5 of
    Appendix 9.""",
    alt="""Twelve panels of residuals against age. Under VB the smooths for recaptures and otoliths
    dip below zero in middle age; under VB log k they dip less.""",
    data="archive",
)

# %% [markdown]
# One rate cannot be both fast enough for the young and slow enough for the middle-aged. Under VB,
# otoliths aged 5 to 12 lie {glue:text}`vb_miss` cm below the curve on average, and the
# recaptures dip at the same ages. With two rates the otoliths miss by {glue:text}`log_k_miss` cm.
#
# ## What each source is worth
#
# The tags make up {glue:text}`tag_share` of the nll and the otoliths {glue:text}`otolith_share`.
# But a share of the nll is no measure of information: it would change if we measured in inches. To
# see what a source contributes, take it away.


# %% tags=["remove-cell"]
def middle_aged(fitted, kind, event=""):
    table = fitted.residuals(kind)
    return table[f"{event}residual"][
        table[f"{event}age"].between(5, 12)
    ].mean()


misses = [middle_aged(all_ages[n], "otoliths") for n in ("VB", "VB log k")]
dips = [
    middle_aged(all_ages[n], "tags", "recapture_") for n in ("VB", "VB log k")
]
book.say(".1f", vb_miss=-misses[0], log_k_miss=abs(misses[1]))
for one, two in (misses, dips):
    book.claim(one < -1.5 * abs(two), "two rates mend a dip in middle age")
shares = {part.kind: part.nll / result.nll for part in result.parts}
book.say(".0%", tag_share=shares["tags"], otolith_share=shares["otoliths"])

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
    pair = fitted.estimates[name], fitted.standard_errors[name]
    spec = ".1f" if name.endswith("inf") else ".3f"
    return " ± ".join(number(value, spec) for value in pair)


shown = ["mu_inf", "sigma_inf", "k1", "k2", "alpha", "a0", "u", "w"]
book.table(
    pd.DataFrame(
        {"Parameter": shown}
        | {
            label: [with_error(fitted, name) for name in shown]
            for label, fitted in without.items()
        }
    ),
    "leave-one-out",
    "Estimates and standard errors with each source left out.",
    data="archive",
)

# %% tags=["hide-input"]
ages = np.arange(1, 26)
precision = {label: f.length_at(ages)["se"] for label, f in without.items()}
figure, axes = plt.subplots(figsize=(7.2, 3.3))
looks = zip((INK, BLUE, ORANGE, GREEN), ("-", "--", "-.", ":"), strict=True)
for (label, error), (colour, dash) in zip(
    precision.items(), looks, strict=True
):
    axes.plot(ages, error, dash, color=colour, label=label)
axes.set(xlabel="Age (years)", ylabel="Standard error (cm)", ylim=(0, None))
axes.legend()
book.figure(
    figure,
    "worth",
    "The standard error of mean length on 1 January, with each source left out.",
    alt="Without otoliths the error climbs steeply with age. The other three lines stay low.",
    data="archive",
)

# %% tags=["remove-cell"]
errors = pd.DataFrame({n: f.standard_errors for n, f in without.items()})
growth_in = errors.div(errors["All three"], axis=0).loc[shown]
book.say(
    ".0f",
    no_otoliths=growth_in["No otoliths"].mu_inf,
    no_tags=growth_in["No tags"].u,
)
book.claim(
    all(f.converged for f in without.values()), "any two sources can be fitted"
)
book.claim(growth_in["No otoliths"].mu_inf > 4, "otoliths fix the asymptote")
book.claim(
    all(
        precision["No otoliths"].iloc[-1] > 3 * precision[label].max()
        for label in ("All three", "No tags", "No modes")
    ),
    "only the loss of the otoliths makes the error climb steeply",
)
book.claim(
    (growth_in["No tags"][["alpha", "u", "w"]] > 2).all(),
    "tags place the change of rate and the season",
)
book.claim(growth_in["No modes"].max() < 1.6, "modes add least")

# %% [markdown]
# Otoliths hold down the old end of the curve. Tags place the change of rate, $\alpha$, and the
# season, $u$ and $w$. Modes add least here, where the other two are plentiful. Either otoliths or
# modes can fix $a_0$; with neither, the curve would have no ages at all.
#
# ## What we found
#
# - Likelihoods that share one model of length can be added, with no weights, and any two of the
#   three sources will serve.
# - A change of rate and a season like the published ones are easy to detect in samples of the
#   report's size.
# - Judge a source by leaving it out, and never compare AICs across fits to different rows.
#
# The curves rank as they do in the appendix. The best fit is also that of the 1980s in
# {doc}`decades`, under which {doc}`reproduction` scores it.

# %% tags=["remove-cell"]
printed = published("appendix-09-tables-1-and-2", as_printed=True)
printed.index = printed.curve + np.where(
    printed.without_age_one == "Yes", ", 2+", ""
)
TABLE_1, TABLE_2, BEST = (
    "Appendix 9, Table 1",
    "Appendix 9, Table 2",
    "Seasonal VB log k",
)
for label, row in printed.iterrows():
    aic = 2 * float(row.nll) + 2 * int(row.parameters)
    book.compare(
        TABLE_2, f"AIC, {label}", row.aic, aic, 0.15, kind="arithmetic"
    )
    book.compare(
        TABLE_2, f"nll, {label}", row.nll, five[label].nll, kind="not testable"
    )
    if label == BEST:
        continue
    for name, value in estimates[label].dropna().items():
        quantity = f"{name}, {label}"
        if book.synthetic:  # it was not drawn from these fits
            book.compare(
                TABLE_1, quantity, row[name], value, kind="not testable"
            )
        else:
            own = "k" if (label, name) == ("VB", "k1") else name
            book.compare_estimate(
                TABLE_1, quantity, row[name], five[label], own
            )

elsewhere = published("appendix-10-table-2").set_index("decade").loc[1980]
for name in ("sigma_eps", "sigma_gamma"):
    book.compare(
        TABLE_1,
        f"{name}, {BEST} (erratum)",
        printed.loc[BEST, name],
        elsewhere[name],
        0.1,
        kind="arithmetic",
    )

their_nll = printed.nll.astype(float)
book.remark(
    "disagreement",
    r"""The fourth row of Table 1 swaps $\sigma_\varepsilon$ and $\sigma_\gamma$. The main text and
    Appendix 10 print the same fit with the two the other way round.""",
)
book.remark(
    "disagreement",
    f"""Log-likelihoods are not judged, but one gap is large. The season lowers our nll by
    {all_ages["VB log k"].nll - result.nll:.0f}, and the appendix's by
    {their_nll["VB log k"] - their_nll[BEST]:.0f}. We cannot explain that.""",
)
book.remark(
    "departure",
    """The seasonal fit with all ages is the 1980s of Appendix 10, Table 2, and is counted there
    alone. The synthetic archive was not drawn from the other four fits, so it cannot test them.""",
)
book.remark(
    "departure",
    f"""We fit {len(tags):,} tags, {len(otoliths)} otoliths and {len(modes)} modes, where the
    appendix had 2,181, 668 and 269. The modes are found automatically, as in
    {{doc}}`length-frequency`, and dated by Appendix 7's half-months.""",
)
book.remark(
    "departure",
    r"""For a tag's residuals we use the $L_\infty$ expected at the age $\tilde A_f$. The appendix
    uses its posterior mean over all ages.""",
)
book.remark(
    "departure",
    """The appendix lists five AICs in one table. We rank the fits with and without one-year-olds
    apart. The fits with shared effects and with a source left out are our own.""",
)
book.remark(
    "omission",
    rf"""Figures 4 to 6 leave out the one-year-olds, and ours keep them. Real modes of that age lay
    above the curve, and the synthetic ones have no such bias. Leaving them out takes our
    $\sigma_\varepsilon$ from {estimates[BEST].sigma_eps:.1f} to
    {estimates[f"{BEST}, 2+"].sigma_eps:.1f} cm, and the appendix's from 4.3 to 2.5.""",
)
book.remark(
    "omission",
    "Figure 1, of growth against time at liberty, is a picture of the raw records.",
)

# %% [markdown]
# ## Exercises
#
# **1.** Ageing is dear. Keep just 50 otoliths, first the youngest and then the oldest. Which set
# says more about the asymptote?

# %% tags=["solution"]
by_age = np.argsort(otoliths["age"], kind="stable")
young, old = (
    fit(curve, tags, otoliths.subset(np.sort(rows)), modes).standard_errors[
        "mu_inf"
    ]
    for rows in (by_age[:50], by_age[-50:])
)
print(
    f"The asymptote's error is {young:.1f} cm with the youngest,\n"
    f"and {old:.1f} cm with the oldest. Age the old fish."
)

# %% [markdown]
# **2.** Suppose that every otolith was read one year too old. Fit tags and otoliths alone, with and
# without that error. Does the likelihood notice? Do the modes?

# %% tags=["solution"]
misread = Otoliths(otoliths.data.assign(age=otoliths["age"] + 1))
two, three = (
    fit(curve, tags, misread, *more).nll
    - fit(curve, tags, otoliths, *more).nll
    for more in ([], [modes])
)
print(
    f"Beside tags alone the nll rises by {abs(two):.1f}: a₀ absorbs\n"
    f"the error. With modes it rises by {three:.0f}, so it\n"
    "takes a second source of ages to expose it."
)

# %% tags=["remove-cell"]
book.claim(young > 2 * old, "old otoliths say more about the asymptote")
book.claim(
    abs(two) < 0.1 and three > 50, "only the modes expose a shift in age"
)
