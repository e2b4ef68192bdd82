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
# The report turns each histogram into a few modes, and then fits a curve to those. That needs
# guesses of where the modes lie, and it drops every group that is small or old. Could the curve be
# fitted to the histograms themselves? Appendix 7 of {cite:t}`polacheck2003` sketches such a model and
# leaves it for the future. We fit one to the {glue:text}`data` archive, beside the
# {doc}`two stages <length-frequency>`.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from analysis import (
    LengthSamples,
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
# | What varies | How | Spreads |
# |---|---|---|
# | The shift $\delta_c$ | by season, sample, age and their interaction, as in Appendix 7 | `sigma_season`, `sigma_sample`, `sigma_age`, `sigma_eps` |
# | The number $N_c$ | lognormally about a smooth rise and fall with age, by cohort and by sample | `sigma_recruits`, `sigma_share` |
# | The spread $\sigma_c$ | by one factor for each season, and one for each sample | `sigma_spread` |
# | The count itself | negative binomial, with a variance of `dispersion` times $\lambda_j$ | |
#
# These effects are integrated out by Laplace's method, a season at a time. That has a useful
# price. With free shares, a curve with a tiny $k$ can fit any histogram, by using its many ages
# as thin slices. In the integral, every cohort that is used must pay for its freedom.
#
# Two floors keep the errors honest. Cohorts differ in log abundance by at least 0.4, and stray from
# the curve by at least 3% of a typical length, whatever a few seasons may suggest. The other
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
    return pd.DataFrame({"Parameter": names} | columns)


def apart(first, second, names):
    """The largest gap between two fits, in the larger of their errors."""
    a, b = (result.table().loc[names] for result in (first, second))
    return ((a.estimate - b.estimate).abs() / np.fmax(a.se, b.se)).max()


shifts = ["sigma_season", "sigma_sample", "sigma_age", "sigma_eps"]
book.say(fish=one.n["lengths"], modes=two.n["modes"])
book.say(".1f", alone_apart=apart(one, two, ["k", "u", "w"]))
book.table(
    side_by_side(one, two, ["k", "a0", "u", "w", *shifts]),
    "alone",
    "The seasonal von Bertalanffy curve from the lengths alone.",
    data="archive",
)

# %% [markdown]
# One fit has {glue:text}`fish` effective fish and the other {glue:text}`modes` modes, yet their errors
# are alike. What limits both is the number of seasons, and not the number of fish. In $k$, $u$ and
# $w$ they are at most {glue:text}`alone_apart` standard errors apart.
#
# Lengths show when a cohort starts to grow, but not in which year. So one stage knows $a_0$ only to
# within whole years, and takes it near zero. The modes were told their ages.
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
book.say(
    converged=sum(result.converged for result in fits),
    warned=", ".join(sorted(warned)) or "none",
)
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
# Of the four fits, {glue:text}`converged` converged (warnings: {glue:text}`warned`). The two joint
# fits are at most {glue:text}`joint_apart` standard errors apart. From age one to four, one stage is
# within {glue:text}`gap_one` cm of the published curve, and two stages within {glue:text}`gap_two`.
#
# The measured fish outnumber the tagged and aged ones sixty to one, but they do not take over. The
# random shifts limit what they can say of the curve. They also get a spread of their own,
# `sigma_within`, since the fish of one landing are sorted by size.
#
# ## What we found
#
# - The model that Appendix 7 left undone can be fitted, with no guesses.
# - On samples like these it agrees with the two stages, and is no more precise. The report's
#   simpler method lost little.
# - One stage earns its keep where modes are hard to pick, or where lengths are all that you have.
#   {doc}`lengths` tests it on simulated stocks and real ones, beside ELEFAN.
