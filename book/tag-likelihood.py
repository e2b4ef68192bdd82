# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#       jupytext_version: 1.19.8
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Growth from tags
#
# > **Question.** A tag gives two lengths and the time between them, but no age, and no two fish grow
# > alike. What do a few hundred such records say about growth?
# >
# > **Answer.** A good deal, if both lengths are modelled together and the unknown age is averaged out.
# > In simulated studies of 100 fish on a simple curve, the asymptote is right on average to within
# > {glue:text}`worst_mu` and the growth rate to within {glue:text}`worst_k`. Beyond the ages that
# > were recaptured, though, the answer depends on the curve that you chose.
#
# The method is that of Appendix 4 of {cite:t}`polacheck2003`, also published as
# {cite:t}`laslett2002`. We build its likelihood, test it by simulation, and fit it to
# {glue:text}`data` bluefin tags from the 1980s.

# %% tags=["hide-input"]
from functools import partial

import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import trapezoid
from scipy.signal import find_peaks

from analysis import (
    Gamma,
    GeneralisedVB,
    Logistic,
    LogNormal,
    NormalMixture,
    Parameter,
    Seasonal,
    Tags,
    VBLogK,
    VonBertalanffy,
    compare,
    fit,
    profile_interval,
    replicate,
    simulate_tags,
)
from analysis.book import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Chapter,
    ClosedForm,
    add_smooth,
    decade_of,
    decade_parameters,
    estimating_equations,
    normal_log_density,
    published,
    rounding,
    simulation_tolerance,
    solve_estimating_equations,
    spread_tolerance,
    symbols,
)

book = Chapter("tag-likelihood")

# %% [markdown]
# ## The model
#
# Write the length of a fish as $L_\infty f(x)$. The curve $f$ climbs from 0 to 1 and is the same
# for every fish. Its argument $x$ is the time since the age $a_0$ at which the curve, traced
# backwards, reaches zero. Two things differ from fish to fish, independently:
#
# - the asymptotic length $L_\infty$, which is normal with mean $\mu_\infty$ and standard
#   deviation $\sigma_\infty$;
# - the value of $x$ at release, which we call the release age $A$. It has a density $p(a)$,
#   lognormal unless we say otherwise.
#
# After a time $\delta$ at liberty, the two measurements are
#
# $$
# \begin{aligned}
# l_1 &= L_\infty f(A) + \varepsilon_1, \\
# l_2 &= L_\infty f(A + \delta) + \varepsilon_2 .
# \end{aligned}
# $$
#
# The errors are normal. A scientist's has variance $\sigma_s^2$, and a fisher's has
# $\sigma_s^2 + \sigma_f^2$. They stand for every departure from the fish's own curve, not only
# slips of the tape. So a fish that seems to have shrunk, or was caught again the same day, is
# ordinary data.
#
# If we knew that $A = a$, the two lengths would be sums of normal variables. With $f_1 = f(a)$,
# $f_2 = f(a + \delta)$ and error variances $v_1$ and $v_2$, they would be bivariate normal, with
#
# $$
# \begin{aligned}
# E(l_i) &= \mu_\infty f_i, \\
# \operatorname{Var}(l_i) &= \sigma_\infty^2 f_i^2 + v_i, \\
# \operatorname{Cov}(l_1, l_2) &= \sigma_\infty^2 f_1 f_2 .
# \end{aligned}
# $$ (tags-conditional)
#
# Call that density $h(l_1, l_2 \mid a)$. We do not know $a$, so we average over it:
#
# $$
# h(l_1, l_2) = \int_0^\infty h(l_1, l_2 \mid a)\, p(a)\, da .
# $$ (tags-joint)
#
# The likelihood is the product of {eq}`tags-joint` over fish. The older method of
# {cite:t}`fabens1965` regresses the increment on the release length, and is biased when fish
# differ, because a fish that is large at release tends to have a large $L_\infty$. Here both
# lengths are responses, and that link is part of the model.
#
# ## A first fit
#
# We make up a study in which we know the answer: 300 fish on a von Bertalanffy curve,
# $f(x) = 1 - e^{-kx}$, most of them caught again within a year. The code spells the symbols
# out, so `mu_log_a` is the mean of $\log A$; {doc}`notation` lists them all.

# %%
truth = {
    "mu_inf": 100,
    "sigma_inf": 5,
    "k": 0.5,
    "mu_log_a": 0.5,
    "sigma_log_a": 0.5,
    "sigma_s": 2,
}
rng = np.random.default_rng(4)
example = simulate_tags(
    VonBertalanffy(), truth, years_at_liberty=rng.gamma(1, 1, 300), rng=rng
)

first = fit(VonBertalanffy(), example)
first

# %% [markdown]
# We gave no starting values. The table has no `a0`, because tags say how long growth takes but
# not when it began, and no `sigma_f`, because no fisher measured these fish.
#
# A standard error assumes that the log-likelihood is a parabola. A profile interval does not.

# %%
interval = profile_interval(first, "mu_inf")

# %% tags=["remove-cell"]
wald = (
    first.estimates["mu_inf"]
    + np.array([-1.96, 1.96]) * first.standard_errors["mu_inf"]
)
book.say(
    ".1f",
    lower=interval.lower,
    upper=interval.upper,
    wald_lower=wald[0],
    wald_upper=wald[1],
)
book.claim(
    np.allclose([interval.lower, interval.upper], wald, atol=0.4),
    "the two intervals agree",
)

# %% [markdown]
# The 95% profile interval for $\mu_\infty$ runs from {glue:text}`lower` to {glue:text}`upper` cm,
# and the estimate give or take 1.96 standard errors from {glue:text}`wald_lower` to
# {glue:text}`wald_upper`. Here they agree. When they do not, trust the profile.
#
# ## The integral
#
# Equation {eq}`tags-joint` has no closed form, and a fit needs it for every fish at every step.
# Luckily the integrand, taken over $\log a$, is usually one smooth bump. Seven Gauss–Hermite
# nodes, centred on the bump and scaled to its width, measure it well, and the package gives more to
# any fish that needs them.
#
# We check it against a method that shares none of that code: equation {eq}`tags-conditional`
# written out, and summed on a fine grid.


# %%
def integrand(fish, ages, p):
    both_ages = np.stack([ages, ages + fish.years_at_liberty], axis=1)
    f = 1 - np.exp(-p["k"] * both_ages)
    among_fish = p["sigma_inf"] ** 2 * f[:, :, None] * f[:, None, :]
    covariance = among_fish + p["sigma_s"] ** 2 * np.eye(2)
    miss = [fish.release_length, fish.recapture_length] - p["mu_inf"] * f
    distance = np.einsum("ai,aij,aj->a", miss, np.linalg.inv(covariance), miss)
    area = 2 * np.pi * np.sqrt(np.linalg.det(covariance))
    median = np.exp(p["mu_log_a"])
    prior = stats.lognorm.pdf(ages, p["sigma_log_a"], scale=median)
    return np.exp(-distance / 2) / area * prior


grid = np.geomspace(0.05, 60, 1500)
curves = np.array(
    [
        integrand(fish, grid, first.estimates)
        for fish in example.data.itertuples()
    ]
)
brute_force = -np.log(trapezoid(curves * grid, np.log(grid))).sum()

# %% tags=["hide-input"]
book.say(".4f", brute_force=brute_force, adaptive=first.nll)
figure, axes = plt.subplots()
prior = stats.lognorm(
    first.estimates["sigma_log_a"], scale=np.exp(first.estimates["mu_log_a"])
)
axes.fill_between(
    grid, prior.pdf(grid), color="0.88", label="All fish, $p(a)$"
)
by_length = np.argsort(example["release_length"])
for i, colour in zip(
    by_length[[30, 200, 292]], (BLUE, ORANGE, GREEN), strict=True
):
    label = f"Released at {example['release_length'][i]:.0f} cm"
    axes.plot(
        grid, curves[i] / trapezoid(curves[i], grid), color=colour, label=label
    )
    axes.plot(
        example["true_release_age"][i],
        0,
        "^",
        color=colour,
        markersize=9,
        clip_on=False,
    )
axes.set(
    xlim=(0, 6.5),
    ylim=0,
    xlabel="Release age (years past $a_0$)",
    ylabel="Density",
)
axes.legend()
book.figure(
    figure,
    "integrand",
    "The integrand for three fish, scaled to unit area. Triangles mark their true release ages.",
    alt="Three bell-shaped curves, narrow for the smallest fish and wide for the largest.",
    data="simulated",
)
book.claim(abs(brute_force - first.nll) < 0.005, "the grid and the fit agree")
three = curves[by_length[[30, 200, 292]]]
widths = trapezoid(three, grid) / three.max(axis=1)
book.claim((np.diff(widths) > 0).all(), "smaller fish are dated more closely")

# %% [markdown]
# The grid gives a negative log-likelihood (nll) of {glue:text}`brute_force`, and the fit
# reported {glue:text}`adaptive`.
#
# Scaled to unit area, the integrand is what we know of a fish's age after seeing its lengths
# ({numref}`tag-likelihood-integrand`). A small fish is dated closely. A large one could be old
# or could be a fast grower. `first.residuals()` gives each fish's posterior mean age, and its posterior
# mean $L_\infty$. At a known age that is $\mu_\infty$ plus
#
# $$
# \frac{\sigma_\infty^2 \sum_i f_i (l_i - \mu_\infty f_i)/v_i}
#      {1 + \sigma_\infty^2 \sum_i f_i^2/v_i} .
# $$
#
# With no measurement error at all, the bump becomes a spike at the age where $f_1/l_1 = f_2/l_2$,
# and the integral can be done by hand. The package does so when you pass `fix={"sigma_s": 0}`.
#
# ## Other curves
#
# Nothing above depends on the form of $f$. The appendix tries a logistic,
# $f = 2/(1 + e^{-kx}) - 1$, and a generalised von Bertalanffy curve, $f = (1 - e^{-kx})^r$.

# %% tags=["hide-input"]
x = np.linspace(0, 12, 300)
figure, (left, right) = plt.subplots(1, 2, sharey=True)
for curve, style in (
    (VonBertalanffy(), "-"),
    (Logistic(), "--"),
    (GeneralisedVB(), ":"),
):
    left.plot(
        x, 100 * curve(x, 0, {"k": 0.5, "r": 2}), style, label=curve.name
    )
left.set(
    title="(a) Three curves", xlabel="Years past $a_0$", ylabel="Length (cm)"
)
left.legend(loc="lower right")
typical = simulate_tags(Logistic(), truth, rng.gamma(1, 1, 100), rng=rng).data
ages = [
    typical.true_release_age,
    typical.true_release_age + typical.years_at_liberty,
]
right.plot(
    ages,
    [typical.release_length, typical.recapture_length],
    color=GREY,
    linewidth=0.6,
)
right.plot(
    ages[0],
    typical.release_length,
    "o",
    color=BLUE,
    markersize=2.5,
    label="Release",
)
right.plot(
    ages[1],
    typical.recapture_length,
    "^",
    color=RED,
    markersize=3,
    label="Recapture",
)
right.plot(
    x, 100 * Logistic()(x, 0, truth), "--", color=ORANGE, label="True curve"
)
right.set(
    title="(b) 100 fish on the logistic curve", xlabel="Years past $a_0$"
)
right.legend(loc="lower right")
book.figure(
    figure,
    "curves",
    r"""Three curves with $\mu_\infty$ = 100 cm, $k$ = 0.5 and $r$ = 2, and a typical study at its
    true ages. Few fish come near the asymptote. After Figure 2 of Appendix 4.""",
    alt="Left, three rising growth curves. Right, pairs of points, mostly under six years old.",
    data="simulated",
)
book.claim((ages[1] < 6).mean() > 0.8, "few fish come near the asymptote")

# %% [markdown]
# Bluefin seem to change pace as they leave the juvenile stage {cite:p}`hearn2003`. To allow for
# that, the appendix lets the von Bertalanffy rate slide from $k_1$ to $k_2$, around age $\alpha$
# and at speed $\beta$:
#
# $$
# \begin{aligned}
# k(x) &= k_1 + \frac{k_2 - k_1}{1 + e^{-\beta (x - \alpha)}}, \\
# f(x) &= 1 - \exp\left(-\int_0^x k(s)\, ds\right).
# \end{aligned}
# $$ (tags-vb-log-k)
#
# This is the *VB log k* curve, `VBLogK()`. Its integral has a closed form.

# %% tags=["hide-input"]
two_rates = {"k1": 0.8, "k2": 0.3, "alpha": 1.5, "beta": 4}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3))
left.plot(x, 0.8 + (0.3 - 0.8) / (1 + np.exp(-4 * (x - 1.5))))
left.set(
    title="(a) The rate", xlabel="Years past $a_0$", ylabel="$k$ (per year)"
)
left.set(xlim=(0, 5), ylim=(0, 0.9))
right.plot(x, 100 * VBLogK()(x, 0, two_rates), label="VB log k")
for k, style in ((0.8, "--"), (0.3, ":")):
    right.plot(
        x,
        100 * VonBertalanffy()(x, 0, {"k": k}),
        style,
        color=GREY,
        label=f"$k$ = {k}",
    )
right.set(
    title="(b) The curve", xlabel="Years past $a_0$", ylabel="Length (cm)"
)
right.legend(loc="lower right")
book.figure(
    figure,
    "vb-log-k",
    r"""The VB log k curve with $k_1$ = 0.8, $k_2$ = 0.3, $\alpha$ = 1.5 and $\beta$ = 4, between
    the two von Bertalanffy curves that it joins. After Figure 3 of Appendix 4.""",
    alt="A rate that falls smoothly from 0.8 to 0.3, and a growth curve that bends where it falls.",
    data="none",
)

# %% [markdown]
# ## Does it work?
#
# The appendix tests the method by simulation. Each replicate draws a study, fits it, and keeps
# the estimates. Unless a design says otherwise it has 100 fish, the parameters of our first
# example, and exponential times at liberty with a mean of a year.
#
# Three designs ask whether the shape of $p(a)$ matters. Tagging happens in summer, so real release
# ages bunch near whole years. In our imitation, four fish in five are one-year-olds and the rest
# two-year-olds, born on 1 January give or take six weeks, and tagged in early February give or take eight.


# %%
def summer_ages(count, rng):
    age_class = rng.choice([1, 2], count, p=[0.8, 0.2])
    tagged, born = rng.normal(0.1, 0.156, count), rng.normal(0, 0.125, count)
    return age_class + tagged - born


def study(
    rng,
    curve,
    change=(),
    count=100,
    long=False,
    summer=False,
    assume=None,
    **options,
):
    liberty = rng.uniform(1, 7, count) if long else rng.gamma(1, 1, count)
    ages = summer_ages(count, rng) if summer else None
    tags = simulate_tags(
        curve, truth | dict(change), liberty, ages=ages, rng=rng
    )
    return fit(
        curve, tags.with_release_age(assume) if assume else tags, **options
    )


# %% tags=["hide-input"]
vb, exact = partial(study, curve=VonBertalanffy()), {"sigma_s": 0}
noisy, summer = partial(vb, change={"sigma_s": 4}), partial(vb, summer=True)
log_k = partial(study, curve=VBLogK(), count=500)
wide = {"k1": (0.05, 2), "k2": (0.05, 2), "beta": (0.5, 30)}
floor, later = {"sigma_s": (0.001, 50)}, two_rates | {"alpha": 2.5}
# By the appendix's table and row, with the replicates of the default build.
# Rows 7 to 9 are described only in its text.
designs = {
    (1, 1): (
        "No error, σ estimated",
        25,
        partial(vb, change=exact, bounds=floor),
    ),
    (1, 2): (
        "No error, σ fixed at 0",
        20,
        partial(vb, change=exact, fix=exact),
    ),
    (1, 3): ("Error of 2 cm", 50, vb),
    (1, 4): ("Error of 4 cm", 100, noisy),
    (1, 8): ("4 cm, 500 fish", 25, partial(noisy, count=500)),
    (1, 9): ("4 cm, 1 to 7 years out", 50, partial(noisy, long=True)),
    (1, 5): (
        "Summer ages, as a mixture",
        20,
        partial(summer, assume=NormalMixture(2)),
    ),
    (1, 6): ("Summer ages, as lognormal", 50, summer),
    (1, 7): ("Summer ages, as gamma", 25, partial(summer, assume=Gamma())),
    (2, 1): ("Logistic", 30, partial(study, curve=Logistic())),
    (2, 2): (
        "Generalised VB",
        20,
        partial(study, curve=GeneralisedVB(), change={"r": 2}),
    ),
    (3, 1): (
        "VB log k, β fixed",
        10,
        partial(log_k, change=two_rates, fix={"beta": 4}),
    ),
    (3, 2): (
        "VB log k, β free",
        10,
        partial(log_k, change=later, long=True, bounds=wide),
    ),
}

# %%
runs = {
    key: replicate(task, book.replicates(100, fewer), seed=[4, *key])
    for key, (_, fewer, task) in designs.items()
}

# %% tags=["hide-input"]
found = {key: run.table() for key, run in runs.items()}
# Like the appendix, we leave out the runs with β free that reached a bound.
off_bounds = [
    not f.at_bound & wide.keys() for f in runs[3, 2].results.values()
]
found[3, 2] = found[3, 2][off_bounds]

figure, panels = plt.subplots(1, 3, sharey=True, figsize=(7.2, 4.6))
shown = {
    "mu_inf": r"$\mu_\infty$ (cm)",
    "sigma_inf": r"$\sigma_\infty$ (cm)",
    "k": "$k$ or $k_2$ (per year)",
}
for axes, (name, title) in zip(panels, shown.items(), strict=True):
    for y, table in enumerate(found.values()):
        own = name if name in table else "k2"
        axes.vlines(
            (truth | two_rates)[own], y - 0.5, y + 0.5, GREY, linewidth=1
        )
        values = table[own]
        axes.errorbar(
            values.mean(),
            y,
            xerr=values.std(),
            fmt="none",
            color=BLUE,
            linewidth=1,
        )
        axes.errorbar(
            values.mean(),
            y,
            xerr=2 * values.sem(),
            fmt="none",
            color=BLUE,
            linewidth=5,
        )
    axes.set(xlabel=title)
labels = [f"{designs[key][0]} ({len(found[key])})" for key in designs]
panels[0].set_yticks(range(len(labels)), labels=labels)
panels[0].invert_yaxis()
panels[0].set_xticks([96, 100, 104])
book.figure(
    figure,
    "simulations",
    """Estimates in each design, with the number of replicates in brackets. Thin bars reach one standard
    deviation either side of the mean, and thick bars two Monte Carlo errors. Grey lines mark the truth.
    The VB log k designs have 500 fish. After Tables 1 to 3 of Appendix 4.""",
    alt="In thirteen designs, the estimates of three parameters scatter around the truth.",
    data="simulated",
)

# %% tags=["remove-cell"]
means = pd.DataFrame({key: table.mean() for key, table in found.items()}).T
simple_curves = means[means.k.notna() & means.r.isna()]
worst_mu = abs(simple_curves.mu_inf / 100 - 1).max()
worst_k = abs(simple_curves.k / 0.5 - 1).max()
book.say(".1%", worst_mu=worst_mu, worst_k=worst_k)
book.claim(worst_mu < 0.015 and worst_k < 0.03, "μ∞ and k are nearly unbiased")
for table in found.values():
    for name in table.columns.intersection([*shown, "k2"]):
        miss = table[name].mean() - (truth | two_rates)[name]
        book.claim(
            abs(miss) < 1.5 * table[name].std(),
            "the estimates scatter around the truth",
        )
book.claim(
    found[2, 2].k.std() > 1.3 * found[1, 3].k.std()
    and found[3, 2].k2.std() > 1.3 * found[1, 3].k.std(),
    "a free shape makes the rate less certain",
)
book.claim(found[3, 2].k2.mean() < 0.28, "k₂ tends to be low with β free")
low, many, long = (found[1, row].sigma_inf for row in (4, 8, 9))
book.say(
    ".1f",
    low=low.mean(),
    low_se=low.sem(),
    many=many.mean(),
    many_se=many.sem(),
    long=long.mean(),
    long_se=long.sem(),
)
book.claim(
    low.mean() < 5 - 3 * low.sem(), "σ∞ comes out low with noisy lengths"
)
book.claim(
    max(abs(many.mean() - 5), abs(long.mean() - 5)) < 0.3,
    "more fish, or longer times at liberty, remove that bias",
)
book.claim(
    all(abs(means.k[1, row] / 0.5 - 1) < 0.04 for row in (5, 6, 7)),
    "the shape assumed for release age hardly matters",
)
book.say(
    failed=sum(len(run.failures) for run in runs.values()),
    all_fits=sum(len(r.results) + len(r.failures) for r in runs.values()),
)

# %% [markdown]
# Of the {glue:text}`all_fits` fits, {glue:text}`failed` failed. On the von Bertalanffy and logistic
# curves, $\mu_\infty$ and $k$ are nearly unbiased ({numref}`tag-likelihood-simulations`). Freeing $r$ or
# $\beta$ makes the rate less certain, and with $\beta$ free $k_2$ tends to come out low. The other weak point is $\sigma_\infty$. With
# errors of 4 cm it averages {glue:text}`low` ± {glue:text}`low_se` cm, for a true 5. Either remedy
# that the appendix suggests removes the bias: 500 fish give {glue:text}`many` ± {glue:text}`many_se`,
# and times at liberty of one to seven years give {glue:text}`long` ± {glue:text}`long_se`.
#
# The summer designs are good news. A lognormal or a gamma is a poor likeness of those ages
# ({numref}`tag-likelihood-summer`), and yet the growth parameters hardly notice.

# %% tags=["hide-input"]
true_ages = summer_ages(2000, rng)
summer_tags = simulate_tags(
    VonBertalanffy(), truth, rng.gamma(1, 1, 2000), ages=true_ages, rng=rng
)
figure, axes = plt.subplots(figsize=(7.2, 3.1))
axes.hist(true_ages, bins=50, density=True, color="0.85", label="True ages")
a = np.linspace(0.3, 3, 300)
for label, family, style, peaks in (
    ("lognormal", LogNormal(), "-", 1),
    ("gamma", Gamma(), ":", 1),
    ("mixture", NormalMixture(2), "--", 2),
):
    p = fit(VonBertalanffy(), summer_tags.with_release_age(family)).estimates
    density = np.exp(family.log_density(np.log(a), p)) / a
    axes.plot(a, density, style, label=f"Fitted {label}: $k$ = {p['k']:.3f}")
    book.claim(
        len(find_peaks(density)[0]) == peaks and abs(p["k"] - 0.5) < 0.025,
        "only the mixture has two peaks, and each gives nearly the true k",
    )
axes.set(xlabel="Release age (years past $a_0$)", ylabel="Density")
axes.legend()
book.figure(
    figure,
    "summer",
    """The release ages of 2,000 fish tagged in summer, and three densities fitted from their lengths
    alone. The true $k$ is 0.5. After Figure 1 of Appendix 4.""",
    alt="A histogram with peaks at one and two years. The mixture has both; the lognormal and the gamma have one.",
    data="simulated",
)

# %% [markdown]
# ### What if the two errors are correlated?
#
# A fish with an odd shape may measure long both times. The appendix notes that a correlation $\rho$
# is easy to allow for, and expects it to be hard to estimate. It adds $\rho \sigma_s^2$ to the
# covariance in {eq}`tags-conditional`. We try it on 300 fish with $\rho$ = 0.5.


# %% tags=["hide-input"]
class CorrelatedErrors(Tags):
    """Tags whose two errors have the correlation rho, summed on a grid."""

    def propose(self, curve, p):
        rho = Parameter("rho", 0, -0.9, 0.9, step=0.3)
        return (*super().propose(curve, p), rho)

    def likelihood(self, curve, zero=()):
        fish = self.recaptures()
        log_age, step = np.linspace([-2.5], [3.5], 120, retstep=True)

        def log_density(p):
            f1, f2 = fish.fractions(curve, np.exp(log_age), p)
            among, error = p["sigma_inf"] ** 2, p["sigma_s"] ** 2
            # The first length, and then the second given the first.
            miss, v1 = fish.l1 - p["mu_inf"] * f1, among * f1**2 + error
            slope = (among * f1 * f2 + p["rho"] * error) / v1
            mean = p["mu_inf"] * f2 + slope * miss
            v2 = among * f2**2 + error - slope**2 * v1
            terms = (
                normal_log_density(miss, 0, v1**0.5)
                + normal_log_density(fish.l2, mean, v2**0.5)
                + self.release_age.log_density(log_age, p)
            )
            return anp.log(anp.exp(terms).sum(axis=0) * step + 1e-300)

        return ClosedForm(log_density, len(self))


# %%
rng = np.random.default_rng([4, 5])
liberty = rng.gamma(1, 1, 300)
linked = simulate_tags(VonBertalanffy(), truth | exact, liberty, rng=rng).data
errors = rng.multivariate_normal([0, 0], [[4, 2], [2, 4]], 300)
linked[["release_length", "recapture_length"]] += errors

assuming = {
    rho: fit(VonBertalanffy(), CorrelatedErrors(linked), fix={"rho": rho})
    for rho in (-0.5, 0, 0.5, 0.8)
}

# %% tags=["hide-input"]
columns = ["mu_inf", "k", "sigma_inf", "sigma_s"]
by_rho = pd.DataFrame(
    {"ρ assumed": rho}
    | {name: f.estimates[name] for name in columns}
    | {"nll": f.nll}
    for rho, f in assuming.items()
)
book.table(
    by_rho,
    "correlated",
    "Four assumptions about the correlation of the errors. The truth is 0.5, with σ(s) of 2 cm.",
    data="simulated",
    formats=dict(
        zip(by_rho, (".1f", ".1f", ".3f", ".2f", ".2f", ".2f"), strict=True)
    ),
)
ignoring = fit(VonBertalanffy(), Tags(linked))
book.claim(
    abs(ignoring.nll - assuming[0].nll) < 0.01,
    "this is the same model when ρ is 0",
)
book.claim(np.ptp(by_rho.nll) < 1, "the data cannot choose ρ")
book.claim(
    all(
        np.ptp(by_rho[n]) < ignoring.standard_errors[n] / 2
        for n in ("mu_inf", "k")
    ),
    "the curve hardly moves with ρ",
)
book.claim(
    (np.diff(by_rho.sigma_inf) < 0).all(), "ignoring a shared error raises σ∞"
)
product = by_rho.sigma_s**2 * (1 - by_rho["ρ assumed"])
book.claim(
    np.ptp(product) < 0.1 * product.mean(), "σ²(1 − ρ) stays nearly fixed"
)

# %% [markdown]
# The nll barely changes, so these data cannot choose $\rho$. They fix only $\sigma_s^2 (1 - \rho)$, the
# part of the error that the two lengths do not share. The mean curve hardly moves, so $\rho$ = 0
# will do for it. But a shared error looks like a difference between fish, and ignoring it raises $\sigma_\infty$.
#
# ## Bluefin tagged in the 1980s
#
# Now for the {glue:text}`data` archive, screened as in {doc}`data-screening`. Like the authors,
# we keep fish that were at liberty for at least 270 days, so that seasonal growth mostly cancels. We
# fit two curves, each with one error variance and with two.

# %%
tags = book.archive.tags()
eighties = tags.subset(decade_of(tags["release_date"]) == 1980)
two_errors = eighties.subset(eighties["years_at_liberty"] >= 270 / 365.25)
one_error = Tags(two_errors.data.drop(columns="measurer", errors="ignore"))

fits = {
    "VB, one error": fit(VonBertalanffy(), one_error),
    "VB, two errors": fit(VonBertalanffy(), two_errors),
    "VB log k, one error": fit(VBLogK(), one_error),
    "VB log k, two errors": fit(VBLogK(), two_errors),
}
ranking = compare(fits).set_index("model")

# %% tags=["hide-input"]
table_4 = published("appendix-04-table-4", as_printed=True)
names = table_4.columns[2:-2]
four = {"Parameter": [*names, "ΔAIC"]}
for label, result in fits.items():
    own = {"k1" if n == "k" else n: v for n, v in result.estimates.items()}
    cells = [f"{own[n]:#.3g}".rstrip(".") if n in own else "" for n in names]
    four[label] = [*cells, f"{ranking.delta_aic[label]:.0f}"]
book.table(
    pd.DataFrame(four),
    "four-fits",
    f"""Four fits to {len(two_errors):,} tags. For the von Bertalanffy (VB) curve, k₁ is the one
    rate. After Table 4 of Appendix 4.""",
    data="archive",
)
plain, best = fits["VB, two errors"], fits["VB log k, two errors"]
book.say(
    ".0f", vb_mu=plain.estimates["mu_inf"], log_k_mu=best.estimates["mu_inf"]
)
book.claim(all(f.converged for f in fits.values()), "all four fits converged")
book.claim(
    ranking.delta_aic.drop("VB log k, two errors").min() > 10,
    "AIC prefers two rates and two errors",
)
book.claim(
    best.estimates["mu_inf"] > plain.estimates["mu_inf"] + 15,
    "one rate gives a much lower asymptote",
)

# %% [markdown]
# All four fits converged, and AIC prefers two rates and two errors, as it did on the real tags. With
# synthetic tags that is no discovery, since they were drawn with both. The lesson is in
# $\mu_\infty$: {glue:text}`vb_mu` cm with one rate, and {glue:text}`log_k_mu` cm with two.

# %% tags=["hide-input"]
x = np.linspace(0, 20, 201)
figure, axes = plt.subplots()
for result, colour, style in ((plain, ORANGE, "--"), (best, BLUE, "-")):
    at_age = result.length_at(x)
    band = at_age["mean"] - 1.96 * at_age.se, at_age["mean"] + 1.96 * at_age.se
    axes.fill_between(x, *band, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, at_age["mean"], style, color=colour, label=result.curve.name)
drawn_from = decade_parameters()[1980]
if book.synthetic:
    true_curve = drawn_from["mu_inf"] * VBLogK()(x, 0, drawn_from)
    axes.plot(
        x,
        true_curve,
        ":",
        color=INK,
        linewidth=1.2,
        label="Truth, without seasonal growth",
    )
axes.axvline(best.estimates["alpha"], color=GREY, linewidth=0.8)
axes.annotate(r"$\alpha$", (best.estimates["alpha"] + 0.15, 5))
oldest = best.residuals().recapture_age
axes.plot(oldest, 0 * oldest, "|", color=GREY, markersize=8)
axes.set(
    xlabel="Years past $a_0$",
    ylabel="Mean length (cm)",
    xticks=range(0, 21, 4),
)
axes.legend(loc="center right")
book.figure(
    figure,
    "fitted-curves",
    """The two curves, each with two errors, and their 95% confidence bands. Ticks mark the
    estimated ages at recapture. After Figure 4 of Appendix 4.""",
    alt="Two growth curves agree where there are many fish and part at older ages.",
    data="archive",
)
one, two = (
    f.length_at([*np.quantile(oldest, [0.1, 0.5, 0.9]), 20])
    for f in (plain, best)
)
apart = abs(one["mean"] - two["mean"]).to_numpy()
book.claim(
    apart[:3].max() < 3 and apart[3] > 5 * one.se.iloc[3],
    "the curves agree where the fish are, and part by far more than the narrow band",
)

# %% [markdown]
# The curves agree where the fish are, and part where they run out
# ({numref}`tag-likelihood-fitted-curves`). A narrow band is no comfort there: it measures the
# error in a curve's parameters, not in the choice of curve.

# %% tags=["hide-input"]
figure, panels = plt.subplots(1, 2, sharey=True, sharex=True)
by_fisher = two_errors.recaptures().fisher == 1
for axes, result, letter in zip(panels, (plain, best), "ab", strict=True):
    own = result.residuals()
    fitted, residual = own.recapture_fitted, own.recapture_residual
    for rows, colour, marker, who in (
        (by_fisher, ORANGE, "+", "Fisher"),
        (~by_fisher, BLUE, ".", "Scientist"),
    ):
        axes.plot(
            fitted[rows],
            residual[rows],
            marker,
            color=colour,
            alpha=0.6,
            markersize=3.5,
            label=who,
        )
    add_smooth(axes, fitted, residual, span=0.15)
    book.claim(
        residual[by_fisher].std() > 1.5 * residual[~by_fisher].std(),
        "the fishers' residuals are the wider",
    )
    if result is plain:
        book.claim(
            residual[fitted.nlargest(15).index].mean() > 2,
            "the simple curve falls short of the largest fish",
        )
    axes.set(
        title=f"({letter}) {result.curve.name}",
        xlabel="Fitted recapture length (cm)",
    )
panels[0].set(ylabel="Observed − fitted (cm)")
figure.legend(
    *panels[0].get_legend_handles_labels(),
    loc="outside upper right",
    ncols=2,
    markerscale=2,
)
book.figure(
    figure,
    "residuals",
    """Recapture residuals about each fish's own curve, with a smooth, by who measured the fish.
    After Figure 5 of Appendix 4.""",
    alt="Two clouds of residuals around zero. Fishers' measurements scatter more than scientists'.",
    data="archive",
)

# %% [markdown]
# The fishers' residuals are plainly the wider, and the simple curve falls short of the largest
# fish ({numref}`tag-likelihood-residuals`). Read such plots with care, though. Each fish's age and
# $L_\infty$ were estimated from its own two lengths, which pulls its residuals towards zero.
# {doc}`release-age` explains which estimate of age to use.
#
# ## How abrupt is the change of rate?
#
# On the real tags $\beta$ ran to its upper bound of 30, which would mean a switch within weeks.
# The authors doubted it, and simulated 1,400 fish from their fit with a gentle $\beta$ of 3.
# We do the same, with times at liberty drawn from the archive.


# %%
fitted_then = table_4.loc[2, names].dropna().astype(float).to_dict()
gentle = fitted_then | {"beta": 3.0}


def gentle_change(rng, liberty=two_errors["years_at_liberty"]):
    tags = simulate_tags(VBLogK(), gentle, rng.choice(liberty, 1400), rng=rng)
    return fit(VBLogK(), tags)


experiment = replicate(gentle_change, book.replicates(100, 12), seed=[4, 4])

# %% tags=["hide-input"]
tried = experiment.table()
abrupt, slow = tried.beta > 29.9, tried.beta < 1.5
about_right = tried.beta.between(1.5, 6)
book.say(
    beta_runs=len(tried),
    about_right=int(about_right.sum()),
    abrupt=int(abrupt.sum()),
    slow=int(slow.sum()),
)
stray = abs(tried.alpha - gentle["alpha"])
book.claim(abrupt.any() and slow.any(), "β is barely estimable")
book.claim(
    stray[slow].median() > 3 * stray[~slow].median()
    and stray[abrupt].median() < 0.5,
    "α strays when β comes out small, and not when it comes out large",
)
figure, panels = plt.subplots(1, 3, sharex=True, figsize=(7.2, 2.9))
labels = {
    "k1": "$k_1$ (per year)",
    "k2": "$k_2$ (per year)",
    "alpha": r"$\alpha$ (years)",
}
for axes, (name, label) in zip(panels, labels.items(), strict=True):
    axes.axhline(gentle[name], color=GREY, linewidth=1)
    axes.axvline(3, color=GREY, linewidth=1)
    axes.plot(
        tried.beta, tried[name].clip(upper=3 * gentle[name]), "o", alpha=0.6
    )
    axes.set(
        xscale="log", xlabel=r"Estimate of $\beta$ (per year)", ylabel=label
    )
    axes.set_xticks([1, 3, 10, 30], labels=["1", "3", "10", "30"])
book.figure(
    figure,
    "beta",
    r"""Estimates of $\beta$ against those of three other parameters. Grey lines mark the truth. Any
    estimate on a vertical axis above three times the truth is drawn at that height.""",
    alt="Estimates of beta spread from under one and a half to the bound of thirty.",
    data="simulated",
)

# %% [markdown]
# Of {glue:text}`beta_runs` fits, {glue:text}`about_right` found $\beta$ within a factor of two, and
# {glue:text}`abrupt` ran to 30. So a $\beta$ on its bound is no evidence of an abrupt change, and it
# seldom harms $\alpha$ ({numref}`tag-likelihood-beta`). The danger is at the other end. In
# {glue:text}`slow` fits $\beta$ fell below 1.5, a change spread over years, and there $\alpha$ strays far.
#
# ## Why not estimating equations?
#
# The likelihood needs a model for release age. The estimating equations of {cite:t}`james1991`
# do not, which makes them tempting. Let $S(\delta)$ be the integral of the rate $k$ over the time
# at liberty, and let
#
# $$
# \eta = l_2 - l_1 - (\mu_\infty - l_1)(1 - e^{-S})
# $$
#
# be the growth that the curve leaves unexplained. The method sets $\sum \eta = 0$, and
# $\sum \eta\, \partial S/\partial\theta = 0$ for each parameter $\theta$ of the curve.
#
# For the VB log k curve that is five equations, and the trouble is that a plain von Bertalanffy
# curve always solves them. Solve its two equations, then put $k_1 = k_2$ and move the change of
# rate to before any time at liberty:

# %%
simple = solve_estimating_equations(
    VonBertalanffy(), two_errors, plain.estimates
).estimates
disguised = simple | {
    "k1": simple["k"],
    "k2": simple["k"],
    "alpha": 0.0,
    "beta": 30.0,
}
imbalance = estimating_equations(VBLogK(), two_errors, disguised)

# %% tags=["remove-cell"]
book.say(".0f", equations_mu=simple["mu_inf"])
book.claim(
    abs(imbalance).max() < 1e-4, "a single rate solves all five equations"
)

# %% [markdown]
# All five left-hand sides vanish. So the equations accept a single rate, with $\mu_\infty$ =
# {glue:text}`equations_mu` cm, for the very tags in which the likelihood finds two. Without a release
# age, $S$ can depend only on time at liberty, so it cannot know which fish were young.
#
# ## What we found
#
# - Treating both lengths as responses, with release age and $L_\infty$ random, gives a nearly
#   unbiased von Bertalanffy curve from a hundred fish.
# - The shape assumed for release age matters little, and so does a correlation between the errors. The
#   choice of curve matters a great deal beyond the ages that were recaptured.
# - $\sigma_\infty$ comes out low in small, noisy studies, and $\beta$ is barely estimable.
#
# Few of the appendix's simulated means and standard deviations disagree with ours; see
# {doc}`reproduction`. Each design gets its 100 replicates under `--full`.

# %% tags=["remove-cell"]
printed = published("appendix-04-tables-1-to-3", as_printed=True)
WORDS = {
    "mean_a1": "younger class's age",
    "mean_a2": "older class's age",
    "sigma_a": "spread within a class",
    "share_a1": "younger class's share",
}
missed, scored = {}, []
for cell in printed.itertuples():
    key, name = (int(cell.table), int(cell.row)), cell.parameter
    ours, source = found[key][name], f"Appendix 4, Table {cell.table}"
    quantity = f"{designs[key][0]}: {WORDS.get(name, symbols(name))}"
    kind = "approximated" if key in [(1, 5), (1, 6), (3, 2)] else "reproduced"
    # The summer ages were chosen to have the printed means.
    imitated = key in [(1, 5), (1, 6)] and (name in WORDS or "log_a" in name)
    sizes = int(cell.replicates), ours.std(), len(ours)
    mean = book.compare(
        source,
        f"{quantity}, mean",
        float(cell.mean),
        ours.mean(),
        simulation_tolerance(cell.mean, float(cell.sd), *sizes),
        kind="recovered" if imitated else kind,
    )
    sd = book.compare(
        source,
        f"{quantity}, SD" + " (erratum)" * ((key, name) == ((3, 1), "alpha")),
        float(cell.sd),
        ours.std(),
        spread_tolerance(cell.sd, *sizes),
        kind=kind,
    )
    scored.append((mean.agrees is False, sd.agrees is False))
    if mean.agrees is False:
        book.remark(
            "disagreement",
            f"""We cannot explain “{mean.quantity}”: {mean.computed:.3g} against the printed
            {cell.mean}. Ours rests on {len(ours)} replicates.""",
        )
    if sd.agrees is False:
        missed[key, name] = sd
book.claim(
    (np.mean(scored, axis=0) < [0.05, 0.2]).all(),
    "few means or standard deviations disagree with the appendix's",
)

# %% tags=["remove-cell"]
r, beta = found[2, 2].r, found[3, 2].beta
trimmed = r[r <= r.quantile(0.95)]
accounts = [
    (
        lambda key, name: key in [(1, 1), (1, 2)],
        f"""The two designs without error fit practically the same likelihood, so they should scatter
        alike. For μ∞ our standard deviations are {found[1, 1].mu_inf.std():.1f} and {found[1, 2].mu_inf.std():.1f} cm,
        while Table 1 prints 1.8 and 0.8. Its second row is too precise for 100 fish: even with known ages,
        μ(log A) would have a standard deviation of 0.05, not 0.03, and σ∞ one of 0.35, not 0.2. We cannot explain either row.""",
    ),
    (
        lambda key, name: (key, name) == ((2, 2), "r"),
        f"""Estimates of r are skewed, which the tolerance does not allow for. Our largest is
        {r.max():.1f}. Without the top 5% their standard deviation falls from {r.std():.2f} to
        {trimmed.std():.2f}, against the printed 0.6.""",
    ),
    (
        lambda key, name: (key, name) == ((3, 1), "alpha"),
        f"""With β fixed, Table 3 prints a standard deviation of 1.1 for α, where we find
        {found[3, 1].alpha.std():.2f}. It may be 0.11 misprinted.""",
    ),
    (
        lambda key, name: (key, name) == ((3, 2), "beta"),
        f"""The standard deviation of β depends on its upper bound, which Table 3 does not print. Ours is
        {beta.std():.1f}, and {beta[beta < 10].std():.1f} among the runs with β under 10, against the
        printed 1.8.""",
    ),
]
for covers, text in accounts:
    if covered := [cell for cell in missed if covers(*cell)]:
        book.remark("disagreement", text)
        missed = {
            cell: sd for cell, sd in missed.items() if cell not in covered
        }
for sd in missed.values():
    book.remark(
        "disagreement",
        f"""We cannot explain “{sd.quantity}”: {sd.computed:.2g} against the printed
        {sd.published:g}.""",
    )
book.remark(
    "disagreement",
    f"""With a true β of 3, the appendix says that over half of its fits found about that value, that the
    rest ran to 30, and that the other parameters were unharmed. Of our {len(tried)} converged
    fits, out of {len(tried) + len(experiment.failures)}, {about_right.sum()} were within a factor of two and
    {abrupt.sum()} ran to 30. In {slow.sum()}, β was under 1.5, and α was out by a median of
    {stray[slow].median():.1f} years. We cannot explain the difference; the appendix gives neither its
    starts nor its lower bound. It prints no number here, so nothing is scored.""",
)

# %% tags=["remove-cell"]
kind = "not testable" if book.synthetic else "reproduced"
for (label, result), (_, theirs) in zip(
    fits.items(), table_4.iterrows(), strict=True
):
    source, shown = "Appendix 4, Table 4", theirs[names].dropna()
    for name, text in shown.items():
        own = "k" if name == "k1" and "k" in result.estimates else name
        if own in result.estimates:
            within = np.nan_to_num(result.standard_errors[own]) + rounding(
                text
            )
            book.compare(
                source,
                f"{label}: {symbols(own)}",
                float(text),
                result.estimates[own],
                np.nan if book.synthetic else within,
                kind=kind,
            )
    nll = float(theirs.nll)
    book.compare(source, f"{label}: nll", nll, result.nll, kind="not testable")
    aic = 2 * (nll + len(shown))
    book.compare(
        source,
        f"{label}: AIC",
        float(theirs.aic),
        aic,
        0.15,
        kind="arithmetic",
    )
for name, theirs in ("mu_inf", 164.5), ("k", 0.265):
    quantity = f"Estimating equations: {symbols(name)}"
    book.compare(
        "Appendix 4, text", quantity, theirs, simple[name], kind="not testable"
    )


def error_of_difference(first, second, correlation):
    return np.sqrt(first**2 + second**2 - 2 * correlation * first * second)


right = error_of_difference(0.011, 0.013, 0.918)
quantity = "Standard error of k₁ − k₂ (erratum)"
book.compare(
    "Appendix 4, text", quantity, 0.017, right, 0.001, kind="arithmetic"
)
book.remark(
    "disagreement",
    f"""The appendix gives k₁ and k₂ standard errors of 0.011 and 0.013, with a correlation of 0.918.
    Their difference then has an error of {right:.3f}. Leaving out the correlation gives
    {error_of_difference(0.011, 0.013, 0):.3f}, which is what it prints.""",
)

# %% tags=["remove-cell"]
fewest = min(len(run.results) + len(run.failures) for run in runs.values())
for text in (
    """We integrate over the logarithm of release age, with nodes added fish by fish. The appendix
    integrates over the age itself. Our fits start from the data, and search over α and β.""",
    """The summer ages of Table 1 came from real release dates, which we lack. We chose ours to have
    the printed mixture, so their means count as recovered and the rest of those rows as approximated.""",
    f"""With β free, the appendix left out 18 runs in 100 that reached a bound, and does not print
    the bounds. We allowed rates from 0.05 to 2 and β from 0.5 to 30, and left out
    {off_bounds.count(False)} in {len(off_bounds)}. That row is approximated.""",
    """For the gamma distribution, the 500 fish, the longer times at liberty and the correlated errors,
    the appendix states conclusions and prints no numbers. We ran each, and nothing is scored. The study
    of a gentle β takes its times at liberty from the archive.""",
    """Equation 12 holds for one error variance, so we weight it for two. The residuals of Figure 5 use
    Appendix 5's fixed-effect age in place of the posterior mean.""",
    """We solve the two estimating equations of the von Bertalanffy curve, and check that the root solves
    all five. The appendix searched the five from its maximum-likelihood estimates.""",
):
    book.remark("departure", text)
if not book.full:
    book.remark(
        "departure",
        f"""This build runs {fewest} to 100 replicates of a design, so many standard deviations are too
        vague to judge. The full build runs the appendix's 100.""",
    )
for text in (
    """The appendix gives k₁ − k₂ a standard error of 0.019 in its fourth fit. It does not print that
    fit's covariances, so we cannot check it.""",
    """Its check of Laplace's approximation, fish by fish, needs the real tags. We check the integral
    against a fine grid instead.""",
):
    book.remark("omission", text)

# %% [markdown]
# ## Exercises
#
# **1.** How biased is Fabens' method? Simulate ten studies of 1,000 fish like those of the first example,
# but with $\sigma_\infty$ = 10 cm and errors of 4 cm. Fit each both ways; `increments()` gives Fabens' model.


# %% tags=["solution"]
def both_ways(rng):
    curve, varied = VonBertalanffy(), truth | {"sigma_inf": 10, "sigma_s": 4}
    fish = simulate_tags(curve, varied, rng.gamma(1, 1, 1000), rng=rng)
    ways = {"The joint method": fish, "Fabens' method": fish.increments()}
    return {way: fit(curve, data).estimates["k"] for way, data in ways.items()}


rates = replicate(both_ways, 10, seed=1).table()
for way, k in rates.items():
    print(f"{way} gives k = {k.mean():.3f} ± {k.sem():.3f}, for a true 0.5.")

# %% tags=["remove-cell"]
joint, fabens = abs(rates.mean() - 0.5) / rates.sem()
book.claim(joint < 3 and fabens > 5, "Fabens' method is biased")

# %% [markdown]
# **2.** Do the two rates of the best bluefin fit differ? Find the standard error of $k_1 - k_2$ from
# `best.covariance`, and then again as if the two estimates were independent. (The appendix made
# that slip.)

# %% tags=["solution"]
v = best.covariance.loc[["k1", "k2"], ["k1", "k2"]].to_numpy()
difference = best.estimates["k1"] - best.estimates["k2"]
right, wrong = np.sqrt([v.trace() - 2 * v[0, 1], v.trace()])
print(f"The rates differ by {difference:.3f}, with an error of {right:.3f}.")
print(f"Forgetting their correlation would make that error {wrong:.3f}.")

# %% [markdown]
# **3.** We dropped the quick returns to avoid seasonal growth. Model it instead. `Seasonal` replaces $x$
# by $x + u \sin(2\pi(t - w))/2\pi$ at time of year $t$, so that growth peaks at $t = w$. Fit all the
# tags of the 1980s with and without it.

# %% tags=["solution"]
steady = fit(VBLogK(), eighties)
seasonal = fit(Seasonal(VBLogK()), eighties)
u, w = seasonal.estimates["u"], seasonal.estimates["w"]
print(f"Seasonal growth lowers AIC by {steady.aic - seasonal.aic:.0f}.")
print(f"In the {'synthetic ' * book.synthetic}tags it swings by {u:.0%},")
print(f"and peaks on day {w % 1 * 365:.0f} of the year.")
