# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
# ---

# %% [markdown]
# # Length samples in one stage
#
# > **Question.** Can a growth curve be fitted straight to length histograms, with no modes picked first?
# >
# > **Answer.** Only roughly, and only where the young make modes. Of {glue:text}`stocks` real stocks,
# > {glue:text}`unusable` give no usable curve. Over all of them the median error in $k$ is
# > {glue:text}`our_k`%, and ELEFAN's is {glue:text}`their_k`%. The {glue:text}`data` archive has clear
# > modes, and gives $k$ = {glue:text}`k_one` a year, against {glue:text}`k_two` in two stages.
#
# The report turns each histogram into a few modes, and then fits a curve to those. That needs
# guesses of where the modes lie, and it drops every group that is small or old. Appendix 7 of
# {cite:t}`polacheck2003` sketches a model of the histograms themselves, and leaves it for the
# future. We judge one on real stocks, and then fit it beside the
# {doc}`two stages <length-frequency>`.

# %%
import matplotlib.pyplot as plt
import pandas as pd

from analysis import (
    LengthSamples,
    Modes,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    check,
    fit,
    from_parameters,
    plot_cohorts,
    plot_mixtures,
)
from analysis.book import (
    BLUE,
    GREY,
    ORANGE,
    SEASON_START,
    Chapter,
    decade_of,
    decade_parameters,
    season_of,
    sources_with_decades,
    stored_estimates,
)

book = Chapter("one-stage")

# %% [markdown]
# ## What lengths alone are worth
#
# Each of these stocks was surveyed for length, and some of its fish were aged. We fitted a von
# Bertalanffy curve to the lengths and nothing else, and the ages give the truth. The first year's
# growth is the gap between the two youngest ages, past age 0, that were well sampled. The lengths
# are not ours to publish, so the book keeps only the estimates; {doc}`lengths` gives the method.

# %%
stocks = stored_estimates("lengths/real-stocks").query("stock != 'pbf'")
stocks["usable"] = ~stocks["warnings"].str.contains("no-cohorts", na=False)
for name in ("growth", "k"):
    stocks[f"our {name}"] = stocks[name] / stocks[f"true_{name}"]
    stocks[f"ELEFAN's {name}"] = (
        stocks[f"elefan_{name}"] / stocks[f"true_{name}"]
    )

ratios = stocks[["our growth", "ELEFAN's growth", "our k", "ELEFAN's k"]]
median_errors = 100 * (ratios - 1).abs().median()
for label, error in median_errors.items():
    print(f"Median error of {label}: {error:.0f}%")

# %% tags=["hide-input"]
shown = stocks.sort_values(["usable", "our growth"], ignore_index=True)
figure, pair = plt.subplots(
    1, 2, figsize=(8, 5.2), sharey=True, layout="constrained"
)
kinds = {
    True: ("One stage", BLUE),
    False: ("One stage: no usable curve", GREY),
}
titles = {"growth": "First year's growth", "k": "k"}
for axes, (name, title) in zip(pair, titles.items(), strict=True):
    axes.axvline(1, color="black", linewidth=0.8)
    for usable, (label, colour) in kinds.items():
        rows = shown[shown["usable"] == usable]
        reach = 1.96 * rows[f"{name}_se"] / rows[f"true_{name}"]
        ours = rows[f"our {name}"]
        axes.errorbar(
            ours, rows.index, xerr=reach, fmt="o", color=colour, label=label
        )
    theirs = shown[f"ELEFAN's {name}"]
    axes.plot(theirs, shown.index + 0.25, "^", color=ORANGE, label="ELEFAN")
    axes.set(xscale="log", xlim=(0.08, 6), xlabel=f"{title}, over the truth")
    axes.set_xticks(
        [0.1, 0.25, 0.5, 1, 2, 4], ["0.1", "0.25", "0.5", "1", "2", "4"]
    )
    axes.minorticks_off()
pair[0].set_yticks(shown.index, shown["stock"])
figure.legend(
    *pair[0].get_legend_handles_labels(), loc="outside lower center", ncols=3
)
book.figure(
    figure,
    "real",
    "Estimates from lengths alone, over those from ages, with 95% intervals. ELEFAN is "
    "TropFishR's, and was not run on three stocks. The names end in ns91 for the North Sea in "
    "1991, and in bal09 for the Baltic in 2009.",
    alt="Six stocks have intervals near the truth. Nine have very wide ones. ELEFAN's points scatter widely.",
    data="real",
)

# %% [markdown]
# Where no cohort stands apart, or quite different curves fit alike, the fit says that there is no
# usable curve. In the other stocks its median error is {glue:text}`usable_growth`% in the first year's
# growth and {glue:text}`usable_k`% in $k$. The intervals for $k$ cover the truth in
# {glue:text}`covered` stocks, but only by being wide.
#
# ## The model
#
# A sample is a mixture of the cohorts alive on its date. In length class $j$ we expect
#
# $$
# \begin{aligned}
# \lambda_j &= S(l_j)\, e^{g(l_j)} \sum_c N_c \left[\Phi(z_{jc}^+) - \Phi(z_{jc}^-)\right], \\
# z_{jc}^\pm &= (l_j^\pm - \mu_c - \delta_c) / \sigma_c
# \end{aligned}
# $$
#
# fish, where $l_j^\pm$ are the edges of the class and $S$ is the gear's logistic selection. A
# cohort's mean $\mu_c$ lies on the curve. Its spread $\sigma_c$ follows from the curve too, through
# differences among its fish in asymptote, rate and date of birth.
#
# The rest is random, because a catch is no random draw from the sea.
#
# | What varies | How |
# |---|---|
# | The shift $\delta_c$ | by fishing year, sample, age and their interaction, as in Appendix 7 |
# | The number $N_c$ | lognormally about a smooth rise and fall with age, by cohort and by sample |
# | The spread $\sigma_c$ | by one factor for each fishing year, and one for each sample |
# | The shape $g$ | by smooth ripples, each about as wide as a cohort |
# | The count itself | negative binomial, with a variance in proportion to $\lambda_j$ |
#
# These effects are integrated out by Laplace's method, a fishing year at a time. That has a useful
# price. With free shares, a curve with a tiny $k$ can fit any histogram, by using its many ages
# as thin slices. In the integral, every cohort that is used must pay for its freedom.
#
# That price is not enough for real fish. A cohort from several grounds, or from two pulses of birth,
# is skewed or double, and with thousands of fish it still pays to slice it. The ripples let a shape
# be wrong at less cost than another cohort, and no sample counts for more than 300 fish. Weak priors,
# which are counted in the nll, do the rest; {doc}`lengths` lists them.
#
# ## The 1980s, from lengths alone
#
# We give no guesses. As in Appendix 7 we fix the asymptote, since these fish are young, and we
# say that the larger ones live elsewhere. The report assumes no selection within an age group, and
# so do we.

# %%
catch = book.archive.length_frequencies()
catch = catch.subset(decade_of(season_of(catch["date"])) >= 1980)
samples = LengthSamples(
    catch, selectivity=None, year_start=SEASON_START, nursery=True
)

seasonal_vb = Seasonal(VonBertalanffy())
one_stage = fit(seasonal_vb, samples, fix={"mu_inf": 185})

# %% tags=["hide-input"]
book.figure(
    plot_cohorts(one_stage),
    "cohorts",
    "Each half-month's histogram, drawn to the left of its date, and the fitted cohorts.",
    alt="Curves rise across the page, passing through the peaks of each summer's histograms.",
    data="archive",
)

# %% tags=["hide-input"]
book.figure(
    plot_mixtures(one_stage, most=6),
    "mixtures",
    "Six of the samples, with their fitted cohorts and random effects.",
    alt="The sum of a few bell curves follows each histogram closely.",
    data="archive",
)

# %% [markdown]
# For the two stages we take the modes that were found in the same decade's samples. They get the same
# random shifts, and the same curve.

# %%
tags, otoliths, modes = (
    source.subset(source["decade"] == 1980)
    for source in sources_with_decades(book.archive)
)
modes = modes.with_random_effects(SEASON_START)
two_stages = fit(seasonal_vb, modes, fix={"mu_inf": 185})

# %% tags=["hide-input"]
LABELS = {
    "mu_inf": "mu_inf (cm)",
    "sigma_inf": "sigma_inf (cm)",
    "k": "k (per year)",
    "k1": "k1 (per year)",
    "k2": "k2 (per year)",
    "alpha": "alpha (years)",
    "a0": "a0 (years)",
    "u": "Amplitude, u",
    "w": "Phase, w (years)",
    "sigma_season": "SD of year effects (cm)",
    "sigma_sample": "SD of sample effects (cm)",
    "sigma_age": "SD of age effects (cm)",
    "sigma_eps": "SD of interactions (cm)",
}


def side_by_side(first, second, names):
    table = pd.DataFrame({"Parameter": [LABELS[name] for name in names]})
    for heading, result in (("One stage", first), ("Two stages", second)):
        table[heading] = [
            f"{row.estimate:.4g} ± {row.se:.2g}".removesuffix(" ± nan")
            for row in result.table().loc[names].itertuples()
        ]
    return table.replace("-", "−", regex=True)


shifts = ["sigma_season", "sigma_sample", "sigma_age", "sigma_eps"]
book.table(
    side_by_side(one_stage, two_stages, ["k", "a0", "u", "w", *shifts]),
    "alone",
    "The seasonal von Bertalanffy curve from the lengths alone, with standard errors. One on a bound has none.",
    data="archive",
)

# %% [markdown]
# One fit has {glue:text}`fish` fish and the other {glue:text}`modes` modes, yet the first is
# no surer of $k$. The random shifts set a limit, whatever the number of fish; the exercises
# show that for the modes. One stage also adds the errors that real stocks have shown. In $k$, $u$
# and $w$ the fits are at most {glue:text}`alone_apart` standard errors apart.
#
# Lengths show when a cohort starts to grow, but not in which year. So one stage knows $a_0$ only to
# within whole years, and takes it within a year of zero. The modes were told their ages.
#
# ## With tags and otoliths
#
# Otoliths anchor the ages, and give the asymptote. We hold $\beta$ at its published value, since
# {doc}`the data can hardly tell it <integrated-model>`.

# %%
curve, held = Seasonal(VBLogK()), {"beta": 18.3}
joint_one = fit(curve, tags, otoliths, samples, fix=held)
joint_two = fit(curve, tags, otoliths, modes, fix=held)
published = decade_parameters()[1980]

four_fits = one_stage, two_stages, joint_one, joint_two
print("Converged:", sum(result.converged for result in four_fits), "of 4")
print("Warnings:", sum(len(check(result).warnings) for result in four_fits))

# %% tags=["hide-input"]
names = ["mu_inf", "sigma_inf", "k1", "k2", "alpha", "a0", "u", "w"]
table = side_by_side(joint_one, joint_two, names)
table["Published"] = [published[name] for name in names]
book.table(
    table,
    "joint",
    "The integrated model of the 1980s, with the lengths taken in each way, and standard errors.",
    data="archive",
    formats={"Published": "g"},
)

# %% [markdown]
# All four fits converged, with no warnings. The two joint fits are at most {glue:text}`joint_apart`
# standard errors apart. The length samples speak mostly of ages one to four, so we compare each fit with the
# published curve there.

# %%
ages = [1, 2, 3, 4]
published_mean = from_parameters(curve, published).length_at(ages)["mean"]
for label, result in (("One stage", joint_one), ("Two stages", joint_two)):
    gaps = result.length_at(ages)["mean"] - published_mean
    print(f"{label}: within {gaps.abs().max():.1f} cm of the published curve")

# %% [markdown]
# The fish of the synthetic archive were drawn from that curve, so with them this tests the methods and says
# nothing of tuna.
#
# The measured fish outnumber the tagged and aged ones {glue:text}`ratio` to one, but they do not take over. The
# random shifts limit what they can say of the curve. They also get a spread of their own,
# since the fish of one landing are sorted by size.
#
# ## What we found
#
# - The model that Appendix 7 left undone can be fitted, with no guesses.
# - On real stocks, lengths alone give the growth of the young roughly, or give nothing. They are no
#   substitute for ages or tags.
# - On samples with clear modes it agrees with the two stages, and is no more precise. The report's
#   simpler method lost little.
# - One stage earns its keep where modes are hard to pick, or where lengths are all that you have.
#   {doc}`lengths` has its options, and its tests on simulated stocks.
#
# ## Exercises
#
# **1.** Would more fish help? Measuring 100 times as many would divide each mode's standard error by
# ten. Do that, and refit the modes.

# %% tags=["solution"]
sharper = Modes(modes.data.assign(se=modes["se"] / 10))
sharper = sharper.with_random_effects(SEASON_START)
more_fish = fit(seasonal_vb, sharper, fix={"mu_inf": 185})
before, after = two_stages.standard_errors["k"], more_fish.standard_errors["k"]
print(f"The error of k was {before:.4f}, and is still {after:.4f}.")

# %% [markdown]
# **2.** Would fewer years hurt? Fit the modes of three fishing years alone, from 1980.

# %% tags=["solution"]
three_years = modes.subset(season_of(modes["date"]) < 1983)
fewer_years = fit(seasonal_vb, three_years, fix={"mu_inf": 185})
before = two_stages.standard_errors["k"]
after = fewer_years.standard_errors["k"]
print(f"The error of k grows from {before:.4f} to {after:.4f}.")
