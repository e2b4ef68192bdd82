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
# # Priors and posteriors
#
# > **Question.** Does a Bayesian fit give wider errors than maximum likelihood? And what can a prior
# > do for a sample with no old fish?
# >
# > **Answer.** With thousands of fish, not by much: most of its intervals are {glue:text}`narrowest` to
# > {glue:text}`widest` times as wide. With young fish alone a prior narrows the answer, which is then only
# > as good as the prior.
#
# {cite:t}`polacheck2003` tried a Bayesian fit, but their sampler stalled on the VB log k curve.
# In Appendix 10 they expected that one would give somewhat larger errors.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

from analysis import (
    Otoliths,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    check,
    fit,
    from_parameters,
    leave_one_out,
    plot_predictive,
    posterior,
    profile_interval,
)
from analysis.book import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Chapter,
    sources_with_decades,
)

book = Chapter("posteriors")

# %% [markdown]
# ## The 1980s, with VB log k
#
# The posterior is the likelihood of {doc}`the integrated model <integrated-model>` times a prior.
# We give no priors, so each parameter gets a weak one that follows the size of the fish. The data
# are the tags, otoliths and modes of the {glue:text}`data` archive.

# %%
sources = [
    source.subset(source["decade"] == 1980)
    for source in sources_with_decades(book.archive)
]
likeliest = fit(Seasonal(VBLogK()), *sources)
eighties = posterior(likeliest, book.replicates(full=1600, default=400))

# %% tags=["hide-input"]
symbols = {
    "mu_inf": "μ∞",
    "k1": "k₁",
    "k2": "k₂",
    "alpha": "α",
    "beta": "β",
    "a0": "a₀",
}
summary, errors = eighties.table(), likeliest.standard_errors
normal = {
    name: likeliest.estimates[name] + np.array([-1.96, 1.96]) * errors[name]
    for name in symbols
}
table = pd.DataFrame(
    {
        "Parameter": symbol,
        "Prior": eighties.priors[name],
        "Posterior 95%": "{lower:.4g} to {upper:.4g}".format(
            **summary.loc[name]
        ),
        "Estimate ± 1.96 SE": "{:.4g} to {:.4g}".format(*normal[name]),
    }
    for name, symbol in symbols.items()
).replace("-", "−", regex=True)
widths = [
    (summary["upper"][name] - summary["lower"][name]) / np.ptp(ends)
    for name, ends in normal.items()
    if name != "beta"
]
book.say(draws=len(eighties.draws), divergences=eighties.divergences)
book.say(".0f", ess=summary["ess"].min())
book.say(".2f", rhat=summary["rhat"].max())
book.say(".1f", narrowest=min(widths), widest=max(widths))
book.claim(
    summary["rhat"].max() < 1.1 and summary["ess"].min() > 150,
    "the chains agree",
)
book.claim(
    min(widths) > 0.8 and 1 < max(widths) < 1.5,
    "the posterior's intervals are at most a little wider",
)
book.table(
    table,
    "intervals",
    "Intervals for the curve from the posterior, and from maximum likelihood.",
    data="archive",
)

# %% [markdown]
# The four chains gave {glue:text}`draws` draws, of which {glue:text}`divergences` diverged. The
# largest R-hat is {glue:text}`rhat` and the least effective size {glue:text}`ess`, so the chains agree.
# Leaving $\beta$ aside, the posterior intervals are {glue:text}`narrowest` to {glue:text}`widest` times as
# wide as those from the standard errors. With thousands of fish the two methods say much the same.

# %% tags=["hide-input"]
figure, grid = plt.subplots(2, 3, figsize=(7.2, 4.2))
for axes, (name, symbol) in zip(grid.flat, symbols.items(), strict=True):
    draws = eighties.draws[name]
    axes.hist(draws, 25, density=True, color=GREY, label="Posterior")
    x = np.linspace(draws.min(), draws.max(), 200)
    bell = norm.pdf(x, likeliest.estimates[name], errors[name])
    axes.plot(x, bell, color=BLUE, label="Normal, from the standard error")
    axes.set(xlabel=symbol, yticks=[])
    axes.locator_params(axis="x", nbins=4)
    axes.spines["left"].set_visible(False)
figure.legend(
    *axes.get_legend_handles_labels(), loc="outside upper center", ncols=2
)
profile = profile_interval(likeliest, "beta")
book.say(".0f", profile_low=profile.lower, profile_high=profile.upper)
book.claim(
    min(summary["upper"]["beta"], profile.upper) > 1.5 * normal["beta"][1],
    "β has a tail that its standard error misses",
)
book.figure(
    figure,
    "marginals",
    "Each parameter's posterior. Lengths are in cm, ages in years and rates per year.",
    alt="Five histograms are about as wide as their normal curves. That of beta has a long right tail.",
    data="archive",
)

# %% [markdown]
# The exception is $\beta$. Once the change of rate is abrupt, the data can hardly tell a larger $\beta$
# from a smaller, so its posterior has a long tail. No standard error describes that, though a profile
# interval does: it runs from {glue:text}`profile_low` to {glue:text}`profile_high`.
#
# We do not know why the report's sampler stalled, but this curve holds three traps. The tail of
# $\beta$ is one. Another is the thin ridge along which $\mu_\infty$, the rates and $a_0$ move
# together. The third is that in a small sample $\alpha$ has several valleys. {doc}`bayes` says how
# the sampler meets each.
#
# ## A sample with no old fish
#
# We simulate 80 fish, none older than three, from a stock whose asymptote is 100 cm, and take the
# error of measurement as known. Another study puts the asymptote near 110, give or take 15%.
# We sample the posterior without that knowledge, and with it.

# %%
curve, rng = VonBertalanffy(), np.random.default_rng(2003)
truth = {"mu_inf": 100, "sigma_inf": 7, "k": 0.2, "a0": -0.5, "sigma_gamma": 2}
design = Otoliths({"age": rng.uniform(0.5, 3, 80), "length": 50})
young = design.simulate(curve, truth, rng)

known, study = {"sigma_gamma": 2}, {"mu_inf": "lognormal(110, 0.15)"}
vague = posterior(fit(curve, young, fix=known), 1000)
guided = posterior(fit(curve, young, fix=known, priors=study), 1000)

# %% tags=["hide-input"]
ages = np.linspace(0, 20, 100)
true = from_parameters(curve, truth).length_at(ages)["mean"]
figure, pair = plt.subplots(1, 2, sharey=True)
cases = {"The default prior": vague, "The other study's prior": guided}
for axes, (title, found) in zip(pair, cases.items(), strict=True):
    band = found.length_at(ages)
    axes.fill_between(
        ages,
        band["lower"],
        band["upper"],
        color="0.85",
        label="95% for the mean",
    )
    axes.plot(ages, band["mean"], color=BLUE, label="Posterior mean")
    axes.plot(ages, true, "--", color=INK, linewidth=1, label="Truth")
    axes.plot(young["age"], young["length"], "+", color=ORANGE)
    axes.set(title=title, xlabel="Age (years)")
pair[0].set(ylabel="Length (cm)", ylim=(0, None))
pair[1].legend(loc="lower right")
old = [found.length_at(15).iloc[0] for found in cases.values()]
book.say(
    vague="{lower:.0f} to {upper:.0f}".format(**old[0]),
    guided="{lower:.0f} to {upper:.0f}".format(**old[1]),
    true=f"{np.interp(15, ages, true):.0f}",
)
book.claim(
    all(found.table()["rhat"].max() < 1.1 for found in cases.values()),
    "the chains agree under both priors",
)
wide, narrow = (own["upper"] - own["lower"] for own in old)
book.claim(wide > 1.5 * narrow, "the other study's prior narrows the band")
book.claim(
    all(
        own["lower"] < np.interp(15, ages, true) < own["upper"] for own in old
    ),
    "both bands hold the truth",
)
book.claim(
    any(
        "little more than the prior" in text for text in check(guided).warnings
    ),
    "the checks trace the answer to the prior",
)
book.figure(
    figure,
    "rescue",
    "Mean length at age from young fish alone, under two priors for the asymptote.",
    alt="Both bands are tight over the data. Beyond them, the left one is far wider.",
    data="simulated",
)

# %% [markdown]
# The true mean at age 15 is {glue:text}`true` cm. The default prior gives {glue:text}`vague`, and the
# other study's {glue:text}`guided`. Both hold the truth. It is the prior that has narrowed the
# answer, and not the fish, and the checks say so.

# %%
check(vague)

# %%
check(guided)

# %% [markdown]
# Before trusting a prior, see what it implies. Its curves should be ones that the species could
# have, and should surround the data.

# %% tags=["hide-input"]
book.figure(
    plot_predictive(guided),
    "predictive",
    "Curves and simulated samples, from the priors and from the posterior.",
    alt="The prior's curves fan out widely around the data, and the posterior's follow them.",
    data="simulated",
)

# %% [markdown]
# ## What we found
#
# - The Bayesian VB log k fit can be done.
# - On data like those of the 1980s its intervals are close to those of maximum likelihood, except for
#   $\beta$. The report's other reasons for doubting its errors, such as fish that are not independent, apply to both.
# - A prior matters where the data are silent, and the answer is then only as good as the prior.
#
# ## Exercises
#
# **1.** Any function of the draws has a posterior too. In the fit to the {glue:text}`data` 1980s, by how much does the rate fall
# from $k_1$ to $k_2$?

# %% tags=["solution"]
fall = 1 - eighties.draws["k2"] / eighties.draws["k1"]
low, high = fall.quantile([0.025, 0.975])
print(f"With 95% probability, it falls by {low:.0%} to {high:.0%}.")

# %% [markdown]
# **2.** AIC does not hold under a prior, but `leave_one_out` scores how well a posterior predicts each
# fish that is left out. A gap under about 4 means little. Can the young fish choose between the two priors?

# %% tags=["solution"]
gap = leave_one_out([vague, guided])["gap"].max()
print(f"No: the log scores differ by only {gap:.1f}.")

# %% [markdown]
# **3.** Suppose that the other study was wrong, and gave 150 cm, give or take 5%. Fit under that prior,
# without sampling. Do the young fish correct it?

# %% tags=["solution"]
wrong = {"mu_inf": "lognormal(150, 0.05)"}
misled = fit(curve, young, fix=known, priors=wrong)
asymptote = misled.estimates["mu_inf"]
print(f"No: the asymptote is {asymptote:.0f} cm, for a true 100.")

# %% tags=["remove-cell"]
book.claim(gap < 2, "the young fish cannot choose between the priors")
book.claim(asymptote > 140, "the young fish do not correct a wrong prior")
