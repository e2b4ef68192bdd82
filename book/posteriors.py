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
# {cite:t}`polacheck2003` tried a Bayesian fit, but their sampler stalled on the VB log k curve.
# In Appendix 10 they expected that one would give somewhat larger errors than maximum likelihood.
# Does it? And what can a prior do for a sample that has no old fish?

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
eighties = posterior(likeliest, book.replicates(full=4000, default=1200))

# %% tags=["hide-input"]
symbols = {
    "mu_inf": "μ∞",
    "k1": "k₁",
    "k2": "k₂",
    "alpha": "α",
    "beta": "β",
    "a0": "a₀",
}
summary = eighties.table()
profiles = {name: profile_interval(likeliest, name) for name in symbols}
table = pd.DataFrame(
    {
        "Parameter": symbol,
        "Prior": eighties.priors[name].replace("-", "−"),
        "Posterior mean": summary["mean"][name],
        "Posterior 95%": "{lower:.4g} to {upper:.4g}".format(
            **summary.loc[name]
        ),
        "Maximum likelihood": likeliest.estimates[name],
        "Profile 95%": f"{profiles[name].lower:.4g} to {profiles[name].upper:.4g}",
    }
    for name, symbol in symbols.items()
).replace("-", "−", regex=True)
widths = [
    (summary["upper"][name] - summary["lower"][name]) / (own.upper - own.lower)
    for name, own in profiles.items()
    if name != "beta"
]
book.say(draws=len(eighties.draws), divergences=eighties.divergences)
book.say(".0f", ess=summary["ess"].min())
book.say(
    ".2f",
    rhat=summary["rhat"].max(),
    narrowest=min(widths),
    widest=max(widths),
)
book.table(
    table,
    "intervals",
    "The posterior of the curve, beside its profile intervals.",
    data="archive",
    formats=".4g",
)

# %% [markdown]
# The four chains gave {glue:text}`draws` draws, of which {glue:text}`divergences` diverged. The
# largest R-hat is {glue:text}`rhat`, and the least effective size {glue:text}`ess`. Leaving $\beta$
# aside, the posterior intervals are {glue:text}`narrowest` to {glue:text}`widest` times as wide as the
# profile's. With thousands of fish the two methods say much the same.

# %% tags=["hide-input"]
figure, grid = plt.subplots(2, 3, figsize=(7.2, 4.2))
for axes, (name, symbol) in zip(grid.flat, symbols.items(), strict=True):
    draws, own = eighties.draws[name], profiles[name]
    axes.hist(draws, 30, density=True, color=GREY, label="Posterior")
    x = np.linspace(draws.min(), draws.max(), 200)
    se = likeliest.standard_errors[name]
    bell = np.exp(-0.5 * ((x - likeliest.estimates[name]) / se) ** 2) / (
        2.507 * se
    )
    axes.plot(x, bell, color=BLUE, label="Normal, from the standard error")
    ends = np.clip(
        [own.lower, own.upper], None, likeliest.model.parameter(name).upper
    )
    axes.plot(
        ends,
        [0, 0],
        "|-",
        color=ORANGE,
        linewidth=4,
        clip_on=False,
        label="Profile 95%",
    )
    axes.set(xlabel=symbol, yticks=[])
    axes.locator_params(axis="x", nbins=4)
    axes.spines["left"].set_visible(False)
figure.legend(
    *axes.get_legend_handles_labels(), loc="outside upper center", ncols=3
)
book.figure(
    figure,
    "marginals",
    "Each parameter's posterior. Lengths are in cm, ages in years and rates per year.",
    alt="Five histograms are close to their normal curves. That of beta has a long right tail.",
    data="archive",
)

# %% [markdown]
# The exception is $\beta$. Once the change of rate is abrupt, the data cannot tell a larger $\beta$
# from a smaller, so its posterior has a long tail that only the prior and the bound of 30 end. No
# standard error describes that.
#
# We do not know why the report's sampler stalled, but this curve holds three traps. The tail of
# $\beta$ is one. Another is the thin ridge along which $\mu_\infty$, the rates and $a_0$ move
# together. The third is that in a small sample $\alpha$ has several valleys. {doc}`bayes` says how
# the sampler meets each.
#
# Is the second rate needed? AIC does not hold under a prior, so we ask how well each curve predicts
# an observation that is left out.

# %%
one_rate = posterior(fit(Seasonal(VonBertalanffy()), *sources), 600)
scores = leave_one_out([eighties, one_rate])

# %% tags=["hide-input"]
headings = {
    "model": "Curve",
    "gap": "Log score below the best",
    "gap_se": "Its error",
    "parameters": "Effective parameters",
    "unreliable": "Unreliable rows",
}
book.table(
    scores[list(headings)].rename(columns=headings),
    "loo",
    "The two curves, by leave-one-out.",
    data="archive",
    formats=dict.fromkeys(list(headings.values())[1:4], ".1f"),
)

# %% [markdown]
# ## A sample with no old fish
#
# We simulate 80 fish, none older than three, from a stock whose asymptote is 100 cm. Another study
# puts it near 110, give or take 15%. We sample the posterior without that knowledge, and with it.

# %%
curve, rng = VonBertalanffy(), np.random.default_rng(2003)
truth = {"mu_inf": 100, "sigma_inf": 7, "k": 0.2, "a0": -0.5, "sigma_gamma": 2}
design = Otoliths({"age": rng.uniform(0.5, 3, 80), "length": 50})
young = design.simulate(curve, truth, rng)

vague = posterior(fit(curve, young), 1200)
guided = posterior(
    fit(curve, young, priors={"mu_inf": "lognormal(110, 0.15)"}), 1200
)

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
book.figure(
    figure,
    "rescue",
    "Mean length at age from young fish alone, under two priors for the asymptote.",
    alt="Both bands are tight over the data. Beyond them, the left one is far wider.",
    data="simulated",
)

# %% [markdown]
# The true mean at age 15 is {glue:text}`true` cm. The default prior gives {glue:text}`vague`, and the
# other study's {glue:text}`guided`. The prior has narrowed the answer, but the fish have not, and the
# checks say where each answer comes from.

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
# - The Bayesian VB log k fit can be done, in well under a minute.
# - On data like those of the 1980s its intervals are close to the profile's. The report's other
#   reasons for doubting its errors, such as fish that are not independent, apply to both.
# - A prior matters where the data are silent, and the answer is then only as good as the prior.
