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
# # Length samples in one stage
#
# > **Question.** Can a growth curve be fitted straight to length histograms, with no modes picked first?
# >
# > **Answer.** Yes, if cohorts may stray from the curve at random. On the {glue:text}`data` archive
# > that gives $k$ = {glue:text}`k_one` a year, against {glue:text}`k_two` from the modes. It needs no
# > guesses, but is no more precise.
#
# The report turns each histogram into a few modes, and then fits a curve to those. That needs
# guesses of where the modes lie, and it drops every group that is small or old. Appendix 7 of
# {cite:t}`polacheck2003` sketches a model of the histograms themselves, and leaves it for the
# future. We fit one beside the {doc}`two stages <length-frequency>`.

# %% tags=["hide-input"]
import numpy as np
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
    SEASON_START,
    Chapter,
    decade_of,
    decade_parameters,
    season_of,
    sources_with_decades,
)

book = Chapter("one-stage")

# %% [markdown]
# ## The model
#
# A sample is a mixture of the cohorts alive on its date. In length class $j$ we expect
#
# $$
# \begin{aligned}
# \lambda_j &= S(l_j) \sum_c N_c \left[\Phi(z_{jc}^+) - \Phi(z_{jc}^-)\right], \\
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
# | The count itself | negative binomial, with a variance in proportion to $\lambda_j$ |
#
# These effects are integrated out by Laplace's method, a fishing year at a time. That has a useful
# price. With free shares, a curve with a tiny $k$ can fit any histogram, by using its many ages
# as thin slices. In the integral, every cohort that is used must pay for its freedom.
#
# Two floors keep the errors honest. Cohorts differ in log abundance by at least 0.4, and stray from
# the curve by at least 3% of a typical length, whatever a few years may suggest. The other
# spreads have weak lognormal priors, which are counted in the nll.
#
# ## The 1980s, from lengths alone
#
# We give no guesses. As in Appendix 7 we fix the asymptote, since these fish are young. The
# report assumes no selection within an age group, and so do we.

# %%
catch = book.archive.length_frequencies()
catch = catch.subset(decade_of(season_of(catch["date"])) >= 1980)
samples = LengthSamples(catch, selectivity=None, year_start=SEASON_START)
one = fit(Seasonal(VonBertalanffy()), samples, fix={"mu_inf": 185})

tags, otoliths, modes = (
    source.subset(source["decade"] == 1980)
    for source in sources_with_decades(book.archive)
)
modes = modes.with_random_effects(SEASON_START)
two = fit(one.curve, modes, fix={"mu_inf": 185})

# %% tags=["hide-input"]
book.figure(
    plot_cohorts(one),
    "cohorts",
    "Each half-month's histogram, drawn to the left of its date, and the fitted cohorts.",
    alt="Curves rise across the page, passing through the peaks of each summer's histograms.",
    data="archive",
)

# %% tags=["hide-input"]
book.figure(
    plot_mixtures(one, most=6),
    "mixtures",
    "Six of the samples, with their fitted cohorts and random effects.",
    alt="The sum of a few bell curves follows each histogram closely.",
    data="archive",
)


# %% tags=["hide-input"]
def side_by_side(first, second, names):
    def column(result):
        table = result.table().loc[names]
        return [
            f"{value:.4g} ± {se:.2g}".replace("-", "−").removesuffix(" ± nan")
            for value, se in zip(table.estimate, table.se, strict=True)
        ]

    columns = {"One stage": column(first), "Two stages": column(second)}
    labels = [shifts.get(name, name) for name in names]
    return pd.DataFrame({"Parameter": labels} | columns)


def apart(first, second, names):
    """The largest gap between two fits, in the larger of their errors."""
    a, b = (result.table().loc[names] for result in (first, second))
    return ((a.estimate - b.estimate).abs() / np.fmax(a.se, b.se)).max()


shifts = {
    "sigma_season": "SD of year effects",
    "sigma_sample": "SD of sample effects",
    "sigma_age": "SD of age effects",
    "sigma_eps": "SD of interactions",
}
book.say(".3f", k_one=one.estimates["k"], k_two=two.estimates["k"])
book.claim(one.converged and two.converged, "both fits converged")
book.claim(apart(one, two, ["k", "u", "w"]) < 2.5, "the two methods agree")
book.claim(
    one.standard_errors["k"] > two.standard_errors["k"],
    "one stage is no more precise",
)
book.claim(abs(one.estimates["a0"]) < 1, "a₀ is taken within a year of zero")
book.say(fish=one.n["lengths"], modes=two.n["modes"])
book.say(".1f", alone_apart=apart(one, two, ["k", "u", "w"]))
book.table(
    side_by_side(one, two, ["k", "a0", "u", "w", *shifts]),
    "alone",
    "The seasonal von Bertalanffy curve from the lengths alone, with standard errors. One on a bound has none.",
    data="archive",
)

# %% [markdown]
# One fit has {glue:text}`fish` effective fish and the other {glue:text}`modes` modes, yet the first is
# no surer of $k$. The random shifts set the limit, and not the number of fish; the exercises
# show that for the modes. In $k$, $u$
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

# %% tags=["hide-input"]
names = ["mu_inf", "sigma_inf", "k1", "k2", "alpha", "a0", "u", "w"]
table = side_by_side(joint_one, joint_two, names)
published = decade_parameters()[1980]
table["Published"] = [published[name] for name in names]
fits = one, two, joint_one, joint_two
warned = {f.name for r in fits for f in check(r) if f.level == "warning"}
book.claim(
    all(result.converged for result in fits) and not warned,
    "all four fits converged, with no warnings",
)
book.claim(apart(joint_one, joint_two, names) < 2, "the joint fits agree")
book.claim(
    joint_one.standard_errors["k1"] > 0.8 * joint_two.standard_errors["k1"],
    "the measured fish do not take over",
)
book.say(".0f", ratio=joint_one.n["lengths"] / (len(tags) + len(otoliths)))
book.say(".1f", joint_apart=apart(joint_one, joint_two, names))
ages = [1, 2, 3, 4]
truth = from_parameters(curve, published).length_at(ages)["mean"]
book.say(
    ".1f",
    gap_one=(joint_one.length_at(ages)["mean"] - truth).abs().max(),
    gap_two=(joint_two.length_at(ages)["mean"] - truth).abs().max(),
)
book.table(
    table,
    "joint",
    "The integrated model of the 1980s, with the lengths taken in each way.",
    data="archive",
    formats={"Published": "g"},
)

# %% [markdown]
# All four fits converged, with no warnings. The two joint
# fits are at most {glue:text}`joint_apart` standard errors apart. From age one to four, one stage is
# within {glue:text}`gap_one` cm of the published curve, and two stages within {glue:text}`gap_two`.
# The synthetic fish were drawn from that curve, so this tests the methods and says nothing of tuna.
#
# The measured fish outnumber the tagged and aged ones {glue:text}`ratio` to one, but they do not take over. The
# random shifts limit what they can say of the curve. They also get a spread of their own,
# since the fish of one landing are sorted by size.
#
# ## What we found
#
# - The model that Appendix 7 left undone can be fitted, with no guesses.
# - On samples like these it agrees with the two stages, and is no more precise. The report's
#   simpler method lost little.
# - One stage earns its keep where modes are hard to pick, or where lengths are all that you have.
#   {doc}`lengths` tests it on simulated stocks and real ones, beside ELEFAN.
#
# ## Exercises
#
# **1.** Would more fish help? Measuring 100 times as many would divide each mode's standard error by
# ten. Do that, and refit the modes.

# %% tags=["solution"]
sharper = Modes(modes.data.assign(se=modes["se"] / 10))
sharper = sharper.with_random_effects(SEASON_START)
more_fish = fit(one.curve, sharper, fix={"mu_inf": 185})
before, after = (f.standard_errors["k"] for f in (two, more_fish))
print(f"The error of k was {before:.4f}, and is still {after:.4f}.")

# %% [markdown]
# **2.** Would fewer years hurt? Fit the modes of three fishing years alone, from 1980.

# %% tags=["solution"]
three = modes.subset(season_of(modes["date"]) < 1983)
fewer = fit(one.curve, three, fix={"mu_inf": 185}).standard_errors["k"]
print(f"The error of k grows from {before:.4f} to {fewer:.4f}.")

# %% tags=["remove-cell"]
book.claim(after > 0.9 * before, "more fish would hardly help")
book.claim(fewer > 1.3 * before, "fewer years widen the error")
