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
# # How old was a tagged fish?
#
# > **Question.** To plot tagged fish on a growth curve we need their ages, which no tag records. How
# > should we estimate them?
# >
# > **Answer.** Not by the posterior mean, which is biased by {glue:text}`posterior_days` days on
# > average and makes a correct curve look wrong. Use the age at which each fish's two lengths are
# > likeliest. Its bias is {glue:text}`fixed_days` days.
#
# Appendix 5 of {cite:t}`polacheck2003` explains the trap, and finds better estimates. We test them on
# fish simulated from the appendix's own fit, so that we know every true age, and then use them to
# check a model on the {glue:text}`data` archive.

# %% tags=["hide-input"]
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import find_peaks

from analysis import (
    NormalMixture,
    Tags,
    VBLogK,
    VonBertalanffy,
    deconvolve,
    fit,
    from_parameters,
    plot_envelopes,
    profile,
    release_ages,
    simulate_tags,
)
from analysis.book import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    Chapter,
    ClosedForm,
    ReleaseAges,
    decade_of,
    normal_log_density,
    plain_values,
    published,
    rounding,
    spread,
    symbols,
)

book = Chapter("release-age")
printed = published("appendix-05", True).set_index("quantity")["value"]
truth = printed[:"sigma_s"].astype(float).to_dict()
rng = np.random.default_rng(5)
every = book.archive.tags()
eighties = every.subset(decade_of(every["release_date"]) == 1980)
long_gone = eighties.subset(eighties["years_at_liberty"] >= 270 / 365.25)
one_error = long_gone.data.drop(columns="measurer", errors="ignore")
sample = Tags(one_error, provenance=long_gone.provenance)
book.say(fish=len(sample))

# %% [markdown]
# ## A correct curve that misses its data
#
# As in {doc}`tag-likelihood`, $A$ is the age at release in years past $a_0$. Its natural
# estimate is the posterior mean, $\hat A = E[A \mid l_1, l_2]$. We draw {glue:text}`fish` fish from a von
# Bertalanffy curve, fit that same curve, and ask for their ages.

# %%
curve = VonBertalanffy()
tags = simulate_tags(curve, truth, sample["years_at_liberty"], rng=rng)
result = fit(curve, tags)
ages = release_ages(result)

# %% tags=["hide-input"]
NAMES = {
    "posterior": r"$\hat A$",
    "linearised": r"$\tilde A_l$",
    "fixed_effect": r"$\tilde A_f$",
    "unbiased": r"$\tilde A$",
    "unbiased_2": r"$\tilde A^{(2)}$",
}
line = result.length_at(np.linspace(0.8, 3.2, 50))
shown = {
    "True age, $A$": tags["true_release_age"],
    f"Posterior mean, {NAMES['posterior']}": ages.posterior,
    f"Unbiased, {NAMES['unbiased_2']}": ages.unbiased_2,
}
figure, row = plt.subplots(1, 3, sharex=True, sharey=True, figsize=(7.2, 3))
for axes, (title, age) in zip(row, shown.items(), strict=True):
    axes.plot(age, tags["release_length"], ".", color=SKY, markersize=2)
    axes.plot(line.age, line["mean"], color=INK, linewidth=1)
    axes.set(title=title, xlabel="Years past $a_0$")
row[0].set_ylabel("Release length (cm)")
book.figure(
    figure,
    "misfit",
    """The same fish against three ages, with the fitted curve, which is of the right form. After
    Figures 1 and 5 of Appendix 5.""",
    alt="""Against true age the fish scatter widely about the curve. Against the posterior mean
    they form a narrow band steeper than the curve. Against the unbiased age the band follows it.""",
    data="simulated",
)
slope, scatter = [], []
for age in shown.values():
    gap = tags["release_length"] - result.estimates["mu_inf"] * curve(
        np.asarray(age), 0, result.estimates
    )
    aged = np.isfinite(gap)
    slope.append(np.polyfit(age[aged], gap[aged], 1)[0])
    scatter.append(gap[aged].std())
book.claim(
    slope[1] > 5 and abs(slope[2]) < 1,
    "the fish climb too steeply against the posterior mean, but not the unbiased age",
)
book.claim(
    max(scatter[1:]) < 0.6 * scatter[0],
    "no estimate restores the true scatter",
)

# %% [markdown]
# Two things are odd in the middle panel. The fish climb more steeply than the curve, and they
# scatter far less than they truly do.
#
# ## Why: a straight line
#
# Let growth be linear, $l_i = c_i + b_i A + \varepsilon_i$, with errors of covariance $\Sigma$ and
# $A$ normal with mean $\mu_A$ and variance $\sigma_A^2$. Regressing a fish's two lengths on the
# slopes $b$ gives, with a prime for the transpose,
#
# $$
# \tilde A = \frac{b' \Sigma^{-1} (l - c)}{b' \Sigma^{-1} b},
# $$
#
# which is *conditionally unbiased*: it is right on average for fish of any one age. The posterior
# mean is the same estimate pulled towards the average fish,
#
# $$
# \begin{aligned}
# \hat A &= \mu_A + \frac{\tilde A - \mu_A}{1 + r}, \\
# r &= 1 / (\sigma_A^2\, b' \Sigma^{-1} b).
# \end{aligned}
# $$
#
# The pull lowers the mean squared error. It also squeezes the age axis, so that lengths rise
# against $\hat A$ with slope $b_1 (1 + r)$.
#
# The thin scatter has another cause, which $\tilde A$ shares. A fish that is long for its age is
# taken to be older, and what is left has variance $\Sigma_{ii} - b_i^2 / b' \Sigma^{-1} b$. That
# is smallest when the two errors are correlated, as they are through $L_\infty$, and at release,
# where the curve is steeper. A simulation bears the theory out.

# %%
mean_age, sd_age, count = 1.75, 0.3, 100_000
slopes = np.array([27.0, 16.0])
covariance = np.array([[27.0, 19.0], [19.0, 46.0]])

true_age = rng.normal(mean_age, sd_age, count)
errors = rng.multivariate_normal([0, 0], covariance, count)
lengths = true_age[:, None] * slopes + errors

weights = np.linalg.solve(covariance, slopes)
precision = weights @ slopes
r = 1 / (sd_age**2 * precision)
regression = lengths @ weights / precision
shrunk = mean_age + (regression - mean_age) / (1 + r)

# %% tags=["hide-input"]
left = (lengths - regression[:, None] * slopes).std(axis=0)
expected = np.sqrt(np.diag(covariance) - slopes**2 / precision)
rows = [
    (
        "Slope of release length on the posterior mean (cm a year)",
        slopes[0] * (1 + r),
        np.polyfit(shrunk, lengths[:, 0], 1)[0],
    ),
    (
        "Slope on the unbiased age",
        slopes[0],
        np.polyfit(regression, lengths[:, 0], 1)[0],
    ),
    (
        "True scatter at release (cm)",
        covariance[0, 0] ** 0.5,
        errors[:, 0].std(),
    ),
    ("Scatter against the unbiased age, at release", expected[0], left[0]),
    ("True scatter at recapture", covariance[1, 1] ** 0.5, errors[:, 1].std()),
    ("Scatter against the unbiased age, at recapture", expected[1], left[1]),
]
book.table(
    pd.DataFrame(rows, columns=["Quantity", "Theory", "Simulation"]),
    "linear",
    "The linear theory, with slopes and errors like those of a young tuna at liberty for two years.",
    data="simulated",
    formats=".2f",
)
book.claim(
    all(abs(seen / theory - 1) < 0.02 for _, theory, seen in rows)
    and left[0] < left[1],
    "the simulation bears out the linear theory",
)

# %% [markdown]
# ## Four ways to remove the pull
#
# On a line these are all one estimate. On a curve they differ.
#
# | Estimate | How it is found |
# |---|---|
# | Linearised, $\tilde A_l$ | The regression above, on the tangent to the curve at $\hat A$ |
# | Fixed effect, $\tilde A_f$ | The age at which the fish's two lengths are likeliest, with no distribution of $A$ |
# | Unbiased, $\tilde A$ | Solve $m(\tilde A) = \hat A$, where $m(A) = E[\hat A \mid A]$ |
# | Unbiased twice, $\tilde A^{(2)}$ | Do the same again, to $\tilde A$ |
#
# The third asks which true age would give, on average, the posterior mean that we saw. Each value
# of $m$ is a triple integral, so `release_ages` tabulates it over age and time at liberty, and
# reads it by splines.
#
# To measure the bias we follow the appendix: for true ages from 1 to 3 and times at liberty from
# 0.6 to 12 years, we average each estimate over all the lengths that such a fish could have.

# %% tags=["hide-input"]
grid_ages = np.linspace(1, 3, 21)
grid_times = np.exp(np.linspace(-0.5, 2.5, 31))
design = simulate_tags(curve, truth, grid_times, rng=rng)
estimators = ReleaseAges(from_parameters(curve, truth), design, span=(0.2, 8))

# Ten nodes for each length: not those from which m was tabulated.
fish, shares = estimators.outcomes(estimators.fish, grid_ages, nodes=10)
found = estimators.estimate(fish, np.arange(len(fish.l1)) % len(grid_times))
error = {
    name: found[name].to_numpy().reshape(len(shares), 21, 31)
    - grid_ages[:, None]
    for name in NAMES
}
bias = {name: np.tensordot(shares, e, 1) for name, e in error.items()}

# %% tags=["hide-input"]
COLOURS = dict(zip(NAMES, (INK, ORANGE, BLUE, GREEN, RED), strict=True))
DASHES = dict(zip(NAMES, ("-", "--", "-.", ":", "-"), strict=True))
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2))
two_years = np.argmin(abs(grid_times - 2))
left.plot(grid_ages, grid_ages, color=GREY, linewidth=1, label="No bias")
m = grid_ages + bias["posterior"][:, two_years]
left.plot(grid_ages, m, color=INK, label=r"$m(A) = E[\hat A \mid A]$")
left.plot(
    [1, grid_ages[16], grid_ages[16]], [m[16], m[16], 1], ":", color=GREEN
)
left.annotate(NAMES["posterior"], (1.03, m[16] + 0.04), color=GREEN)
left.annotate(NAMES["unbiased"], (grid_ages[16] + 0.04, 1.04), color=GREEN)
left.set(xlim=(1, 3), ylim=(1, 3), ylabel="Mean estimate (years)")
left.legend(loc="upper left")
for name in list(NAMES)[1:]:
    days = 365.25 * bias[name][:, two_years]
    right.plot(
        grid_ages, days, DASHES[name], color=COLOURS[name], label=NAMES[name]
    )
right.axhline(0, color=GREY, linewidth=0.8, zorder=0)
right.set_ylabel("Bias (days)")
right.legend(ncols=2)
figure.supxlabel("True age at release (years past $a_0$)", fontsize="medium")
book.figure(
    figure,
    "inversion",
    """For a fish at liberty two years. Left: reading $\\tilde A$ off $m$, after Figure 3 of
    Appendix 5. Right: the bias that each correction leaves.""",
    alt="""The mean posterior age rises more slowly than the true age. The four corrected
    estimates are out by a few days at most, and the twice-corrected one by almost nothing.""",
    data="printed",
)

# %% tags=["hide-input"]
SOURCE = "Appendix 5, text"
LABELS = {
    "posterior": "Posterior mean",
    "linearised": "Linearised",
    "fixed_effect": "Fixed effect",
    "unbiased": "Unbiased",
    "unbiased_2": "Unbiased twice",
}
population = stats.lognorm(
    truth["sigma_log_a"], scale=np.exp(truth["mu_log_a"])
)
common = population.pdf(grid_ages) / population.pdf(grid_ages).sum()
rows = []
for name, label in LABELS.items():
    size, squared = (
        abs(bias[name]).mean(),
        np.tensordot(shares, error[name] ** 2, 1),
    )
    rows.append((label, 365.25 * size, common @ squared.mean(axis=1)))
    if name in printed:
        book.compare(
            SOURCE,
            f"Mean absolute bias, {label.lower()}",
            printed[name],
            size,
            rounding(printed[name]),
            kind="reproduced",
        )
_, days, squares = zip(*rows, strict=True)
book.say(".0%", dearer=squares[2] / squares[0] - 1)
book.say(".0f", posterior_days=days[0])
book.say(".1f", fixed_days=days[2])
book.claim(
    days[0] > 30 and 1.5 > days[1] > days[2] > days[4] and days[3] < 1.5,
    "each correction leaves about a day or less, in the published order",
)
book.claim(
    max(abs(bias[name][:, two_years]).max() for name in list(NAMES)[1:])
    < 5 / 365
    and days[4] < 0.1
    and np.ptp(m) < 0.8 * np.ptp(grid_ages),
    "m rises slowly, and the corrections are out by a few days at most",
)
book.claim(
    min(squares[1:]) > 1.2 * squares[0],
    "the corrections have a larger squared error",
)
headings = [
    "Estimate",
    "Mean absolute bias (days)",
    "Mean squared error (years²)",
]
book.table(
    pd.DataFrame(rows, columns=headings),
    "bias",
    """Conditional bias, averaged over the appendix's grid. The squared error is averaged over the
    grid's times at liberty and the fitted distribution of age.""",
    data="printed",
    formats=dict(zip(headings[1:], (".2f", ".4f"), strict=True)),
)

# %% [markdown]
# Even the worst correction is out by only about a day on average. The price, for $\tilde A_f$, is a
# mean squared error {glue:text}`dearer` higher than that of $\hat A$. So use $\hat A$ to guess one
# fish's age, and a corrected age to check a model.

# %% tags=["hide-input"]
figure, row = plt.subplots(1, 2, sharey=True, figsize=(7.2, 2.8))
for axes, name in zip(row, ("linearised", "fixed_effect"), strict=True):
    days = 365.25 * (ages[name] - ages.unbiased_2)
    book.claim(
        abs(days).quantile(0.95) < 5 and 365.25 * ages.se.median() > 40,
        "the gaps are mostly a few days, and small beside the standard error",
    )
    axes.plot(ages.unbiased_2, days, ".", color=COLOURS[name], markersize=2)
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.set(
        title=f"{NAMES[name]} − {NAMES['unbiased_2']}",
        xlabel=f"{NAMES['unbiased_2']} (years past $a_0$)",
    )
row[0].set_ylabel("Difference (days)")
book.say(".0f", se_days=365.25 * ages.se.median())
book.figure(
    figure,
    "agreement",
    "The two quick estimates against the best one, fish by fish. After Figure 4 of Appendix 5.",
    alt="Both differences are mostly within a few days of zero.",
    data="simulated",
)

# %% [markdown]
# These gaps are small beside a typical standard error of {glue:text}`se_days` days. $\tilde A_f$
# needs no table, so `result.residuals()` and every plot in this package use it.
#
# ## Checking a curve
#
# Now take the archive's tags of the 1980s that were at liberty for 270 days or more, and fit the
# von Bertalanffy curve as the appendix did. The thin scatter makes such a plot hard to judge by eye. So `plot_envelopes`
# simulates 20 studies from the fit, ages them in the same way, and draws where their fish fall.

# %%
one_rate = fit(curve, sample)

# %% tags=["hide-input"]
book.figure(
    plot_envelopes(one_rate),
    "envelopes",
    "A von Bertalanffy fit, against what it predicts. After Figure 5 of Appendix 5.",
    alt="""Releases follow the simulated median. The oldest recaptures lie above it, and those of
    middle age below.""",
    data="archive",
)
own, p = one_rate.residuals(), one_rate.estimates
gap = sample["recapture_length"] - p["mu_inf"] * curve(own.recapture_age, 0, p)
at_release = sample["release_length"] - p["mu_inf"] * curve(
    own.release_age, 0, p
)
book.claim(
    gap[own.recapture_age > 7].median() > 3
    and gap[own.recapture_age.between(4, 6)].median() < -1
    and abs(at_release.median()) < 0.5,
    "releases follow the curve, the oldest recaptures lie above it and the middle ones below",
)

# %% [markdown]
# The releases say almost nothing, since their ages were chosen to fit them. Look at the
# recaptures. The oldest lie above the curve. The same pattern in the real tags told the authors
# that one rate gives too low an asymptote.
#
# ## Why not give every fish its own age?
#
# If $\tilde A_f$ is so good, we might fit the curve that way too, with a free age for each fish and
# no distribution at all. The appendix tries it, by least squares. A source of data needs only a
# density, so we can do the same, first on the simulated fish.


# %% tags=["hide-input"]
class FreeAges(Tags):
    """Tags with one L∞, in which each fish takes the age that suits it."""

    def propose(self, curve, p):
        return (spread("sigma_s", 3.0, p["mu_inf"]),)

    def likelihood(self, curve, zero=()):
        fish = self.recaptures()
        lengths = np.array([fish.l1, fish.l2])
        since = np.array([0 * fish.dt, fish.dt])

        def fitted(age, p):
            return p["mu_inf"] * curve(age + since, 0, p)

        def log_density(p):
            # At the best ages, moving them changes nothing, so they
            # need no derivatives.
            plain = plain_values(p)
            rate = plain.get("k1", plain.get("k"))
            age = -np.log1p(-fish.l1 / 1.2 / fish.l2.max()) / rate
            for _ in range(6):  # Gauss–Newton
                now = fitted(age, plain)
                slope = (fitted(age + 1e-6, plain) - now) / 1e-6
                step = (slope * (lengths - now)).sum(0) / (slope**2).sum(0)
                age = np.maximum(age + step, 0.01)
            both = normal_log_density(lengths, fitted(age, p), p["sigma_s"])
            return both[0] + both[1]

        return ClosedForm(log_density, len(self))


# %%
free = fit(curve, FreeAges(tags.data))

# %% tags=["remove-cell"]
(free_mu, free_se), (random_mu, random_se) = (
    (f.estimates["mu_inf"], f.standard_errors["mu_inf"])
    for f in (free, result)
)
book.say(
    ".1f",
    free_mu=free_mu,
    free_se=free_se,
    random_mu=random_mu,
    random_se=random_se,
    true_mu=truth["mu_inf"],
)
book.claim(
    free_mu - truth["mu_inf"] > 2.5 * free_se
    and abs(random_mu - truth["mu_inf"]) < 2 * random_se
    and free_se < 0.7 * random_se,
    "free ages miss the truth, with a smaller standard error",
)

# %% [markdown]
# The true $\mu_\infty$ is {glue:text}`true_mu` cm. Lognormal ages give {glue:text}`random_mu`, with a
# standard error of {glue:text}`random_se`. Free ages, and one $L_\infty$ for all fish, give
# {glue:text}`free_mu` with an error of {glue:text}`free_se`: wrong, and more confident.
#
# The appendix had another complaint. With the VB log k curve its likelihood had two deep valleys, with
# $\mu_\infty$ of {glue:text}`their_low` and {glue:text}`their_high` cm, and the less credible one
# fitted better. A profile over $\alpha$ shows such valleys. Here it is for the archive.

# %%
two_rates = partial(fit, VBLogK(), fix={"beta": 10})
fits = {"A free age for each fish": two_rates(FreeAges(sample.data))}
fits["Lognormal ages"] = two_rates(sample)
alphas = np.linspace(1, 7, book.replicates(full=25, default=9))
profiles = {name: profile(f, "alpha", alphas) for name, f in fits.items()}

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(7.2, 3.2))
for (name, table), look in zip(profiles.items(), ("o-", "s--"), strict=True):
    axes.plot(table.value, table.rise, look, label=name)
axes.set(
    xlabel=r"Age at the change of rate, $\alpha$ (years past $a_0$)",
    ylabel="nll above the best",
)
axes.legend()
theirs = published("appendix-05-table-1")
book.say(".1f", their_low=theirs.mu_inf[0], their_high=theirs.mu_inf[1])
book.claim(
    all(table.converged.all() for table in profiles.values()),
    "every fit along the profiles converged",
)
rises = [table.set_index("value").rise for table in profiles.values()]
book.claim(
    all(
        2 < rise.idxmin() < 4.5 and 10 < rise.iloc[-1] < rise.loc[4:].max() - 3
        for rise in rises
    ),
    "each profile has one deepest valley, and falls again on the right",
)
book.claim(
    rises[0].max() > 1.3 * rises[1].max(),
    "the valley is deeper with free ages",
)
book.figure(
    figure,
    "free-ages",
    "Profiles over $\\alpha$, with $\\beta$ held at 10. After Figure 2 of Appendix 5.",
    alt="Each profile has one deep valley and falls again on the right. That with free ages is the deeper.",
    data="archive",
)

# %% [markdown]
# Every fit converged. Each profile has one deepest valley, but both fall again on the right, where a
# search could get stuck. So a distribution of ages does not by itself make the surface simple, which is
# why `fit` tries several values of $\alpha$.
#
# ## The distribution of release age
#
# Was the lognormal a fair assumption? A histogram of $\hat A$ is too narrow to say, and one of
# $\tilde A^{(2)}$ is too wide, since it adds each estimate's error. The appendix offers two
# remedies. The quick one shrinks $\tilde A^{(2)}$ about its mean to the fitted spread. The better
# one takes the errors out, by fitting a mixture of many narrow normals, each widened by the
# fish's own standard error {cite:p}`cordy1997`.
#
# To test them, we tag two age classes, and fit a lognormal as if we did not know.

# %%
classes = stats.norm([[1.5], [2.3]], 0.12)
older = rng.random(len(sample)) < 0.3
both = classes.rvs((2, len(sample)), random_state=rng)
mixed = simulate_tags(
    curve,
    truth,
    sample["years_at_liberty"],
    ages=np.where(older, both[1], both[0]),
    rng=rng,
)
unaware = fit(curve, mixed)
estimated = release_ages(unaware).dropna()
found = deconvolve(estimated.unbiased_2, estimated.se)

# %% tags=["hide-input"]
x = np.linspace(0.8, 3.2, 300)
cases = {
    "Truly lognormal": (result, ages.dropna(), population.pdf(x)),
    "Two age classes": (unaware, estimated, [0.7, 0.3] @ classes.pdf(x)),
}
figure, row = plt.subplots(1, 2, sharey=True, figsize=(7.2, 3.4))
for axes, (title, (fitted, table, true)) in zip(
    row, cases.items(), strict=True
):
    p, age = fitted.estimates, table.unbiased_2
    assumed = stats.lognorm(p["sigma_log_a"], scale=np.exp(p["mu_log_a"]))
    rescaled = age.mean() + (age - age.mean()) * assumed.std() / age.std()
    bins = np.arange(0.8, 3.25, 0.08)
    axes.hist(
        rescaled, bins, density=True, color="0.85", label="Rescaled ages"
    )
    axes.plot(x, true, color=INK, linewidth=1, label="Truth")
    axes.plot(x, assumed.pdf(x), "--", color=ORANGE, label="Fitted lognormal")
    density = deconvolve(age, table.se).density(x)
    axes.plot(x, density, color=BLUE, label="Deconvolved")
    axes.set(title=title, xlabel="Release age (years past $a_0$)")
row[0].set_ylabel("Density (per year)")
figure.legend(
    *row[0].get_legend_handles_labels(), loc="outside upper center", ncols=4
)
share_older = found.weights[found.means > 1.9].sum()
book.say(".0%", share_older=share_older)
first, between, second = found.density([1.5, 1.9, 2.3])
book.claim(
    abs(share_older - 0.3) < 0.05 and between < 0.2 * min(first, second),
    "the deconvolution finds both classes",
)
book.claim(
    np.mean(abs(rescaled - 1.9) < 0.1) > 2 * 0.2 * between,
    "the histogram blurs the classes",
)
smooth = deconvolve(*ages.dropna()[["unbiased_2", "se"]].T.values).density(x)
book.claim(
    len(find_peaks(smooth, prominence=0.05)[0]) > 1,
    "the deconvolution shows false bumps",
)
book.claim(
    ages.posterior.std()
    < 0.95 * population.std()
    < 0.9 * ages.unbiased_2.std(),
    "the posterior means are too narrow and the unbiased ages too wide",
)
book.figure(
    figure,
    "deconvolution",
    "Two checks of the release-age distribution. After Figure 6 of Appendix 5.",
    alt="""With one class, the deconvolved density wavers about the true one. With two, the deconvolved density has two
    sharp peaks at the true ones, which the fitted lognormal misses.""",
    data="simulated",
)

# %% [markdown]
# The deconvolution finds both classes, and puts {glue:text}`share_older` of the fish in the older
# one, which has 30%. The histogram blurs them. On the left, though, the deconvolution shows bumps
# that are not there, so believe only large features. When it shows two classes, refit with
# `NormalMixture`.
#
# ## What we found
#
# - The posterior mean age makes a correct curve look too shallow. Never plot against it.
# - All four corrections remove nearly all the bias. The simplest good one, $\tilde A_f$, is this
#   package's default.
# - No estimate of age restores the true scatter. Judge a plot against simulated envelopes.
# - Free ages are for checking a curve, and not for fitting one.
#
# The biases fall in the order that the appendix found, though ours for $\tilde A_l$ is smaller; see
# {doc}`reproduction`.

# %% tags=["remove-cell"]
book.compare(
    SOURCE,
    "Mean of the fitted lognormal",
    printed["mean_age"],
    population.mean(),
    # Its two parameters are rounded too.
    rounding(printed["mean_age"]) + population.mean() * 0.0005 * (1 + 0.172),
    kind="arithmetic",
)
best = fits["A free age for each fish"].estimates
for name in ("mu_inf", "k1", "k2", "alpha"):
    quantity = f"{symbols(name)}, the better solution"
    book.compare(
        "Appendix 5, Table 1",
        quantity,
        theirs[name][0],
        best[name],
        kind="not testable",
    )
linearised = abs(bias["linearised"]).mean()
book.claim(
    linearised < 0.0035, "our bias for the linearised age is the smaller"
)
book.remark(
    "disagreement",
    f"""We cannot explain the bias of the linearised age: {linearised:.4f} years against the printed
    0.004, on the same grid and parameters. The appendix does not say how it integrated this one.""",
)
for text in (
    """Each bias is averaged over the two lengths by Gauss–Hermite quadrature. The appendix used
    adaptive integration, and cut off unlikely lengths for the fixed-effect age.""",
    """We tabulate $m$ at 30 ages, not 76, and invert it by bisection, not by the iteration of
    equation 15. The fixed-effect age is sought only where the curve is between 0.2% and 99% of its
    asymptote.""",
    """Figures 1, 3, 4 and 6 are redrawn for simulated fish, whose true ages are known. Figure 3 has
    lognormal ages in place of a mixture, and Figure 4 keeps only the differences. The envelopes of
    Figure 5 use the fixed-effect age, not the twice-corrected one.""",
    "In the fits with free ages, β is held at 10. The appendix estimated it, and it ran to that bound.",
):
    book.remark("departure", text)
for text in (
    """The second solution of Table 1, both sums of squares, and the mean, errors and distribution of
    the real fish's ages all need the real tags.""",
    """The appendix reports that the linearised age fails on some other data, which it does not
    describe, so we do not repeat that.""",
):
    book.remark("omission", text)

# %% [markdown]
# ## Exercises
#
# **1.** The pull comes from error in the lengths. Simulate the first study again with a measurement
# error of 1 cm, and regress the posterior mean on the true age in both. A slope of 1 means no pull.

# %% tags=["solution"]
careful = simulate_tags(
    curve, truth | {"sigma_s": 1}, sample["years_at_liberty"], rng=1
)
for study in (tags, careful):
    refit = fit(curve, study)
    posterior = refit.residuals().posterior_age
    pull = np.polyfit(study["true_release_age"], posterior, 1)[0]
    sigma = refit.estimates["sigma_s"]
    print(f"With an error of {sigma:.1f} cm, the slope is {pull:.2f}.")

# %% [markdown]
# **2.** Give free ages their best chance, with fish that all have the same $L_\infty$. What
# becomes of the error variance? Would more fish help? Count the lengths and the ages.

# %% tags=["solution"]
for copies in (1, 5):
    liberty = np.tile(sample["years_at_liberty"], copies)
    alike = simulate_tags(curve, truth | {"sigma_inf": 0}, liberty, rng=2)
    sigma = fit(curve, FreeAges(alike.data)).estimates["sigma_s"]
    share = (sigma / truth["sigma_s"]) ** 2
    print(f"{len(alike):,} fish give {share:.0%} of the true variance.")
print(
    "Each fish's age uses up one of its two lengths, however many there are."
)

# %% tags=["remove-cell"]
book.claim(abs(share - 0.5) < 0.07, "free ages halve the variance")

# %% [markdown]
# **3.** Refit the two age classes with `NormalMixture(2)`. Does AIC notice? Does $k$?

# %% tags=["solution"]
aware = fit(curve, mixed.with_release_age(NormalMixture(2)))
change = aware.estimates["k"] - unaware.estimates["k"]
print(
    f"AIC falls by {unaware.aic - aware.aic:.0f}, and k moves by {change:+.3f},"
)
print(f"against a standard error of {aware.standard_errors['k']:.3f}.")
