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
# A fish is caught, measured, tagged and let go. Months or years later someone catches it again
# and measures it. We know two lengths and the time between them. We do not know how old the fish
# was, and no two fish grow alike. What do a few hundred such records say about growth?
#
# Appendix 4 of {cite:t}`polacheck2003`, also published as {cite:t}`laslett2002`, answers with a
# likelihood that works for any growth curve. This chapter builds it, checks its arithmetic,
# re-runs the authors' simulations, and fits it to {glue:text}`data` bluefin tags from the 1980s.

# %% tags=["hide-input"]
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import trapezoid

from analysis import (
    GeneralisedVB,
    Logistic,
    NormalMixture,
    Seasonal,
    Tags,
    VBLogK,
    VonBertalanffy,
    compare,
    fit,
    likelihood_ratio_test,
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
    add_smooth,
    decade_of,
    decade_parameters,
    estimating_equations,
    published,
    rounding,
    simulation_tolerance,
    solve_estimating_equations,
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
# l_1 = L_\infty f(A) + \varepsilon_1, \qquad l_2 = L_\infty f(A + \delta) + \varepsilon_2 .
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

# %% [markdown]
# The 95% profile interval for $\mu_\infty$ runs from {glue:text}`lower` to {glue:text}`upper` cm,
# and the estimate give or take 1.96 standard errors from {glue:text}`wald_lower` to
# {glue:text}`wald_upper`. Here they agree. Where old fish are scarce they do not, and the profile
# is the one to trust.
#
# ## The integral
#
# Equation {eq}`tags-joint` has no closed form, and a fit needs it for every fish at every step.
# Luckily the integrand, taken over $\log a$, is usually one smooth bump. Seven Gauss–Hermite
# nodes, centred on the bump and scaled to its width, measure it very well. At the optimum the
# package scans each fish's integrand for second peaks and long tails, compares each rule with a
# finer one, and gives more nodes to the fish that need them.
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

# %% [markdown]
# The grid gives a negative log-likelihood (nll) of {glue:text}`brute_force`, and the fit
# reported {glue:text}`adaptive`. The package refines its nodes until it judges that sum to be
# within 0.002.
#
# Scaled to unit area, the integrand is what we know of a fish's age after seeing its lengths
# ({numref}`tag-likelihood-integrand`). A small fish is dated closely. A large one could be old
# or could be a fast grower. `first.residuals()` gives each fish's `posterior_age`, and its
# posterior mean $L_\infty$, which averages this over $a$:
#
# $$
# E(L_\infty \mid l_1, l_2, a) = \mu_\infty +
# \frac{\sigma_\infty^2 \sum_i f_i (l_i - \mu_\infty f_i)/v_i}
#      {1 + \sigma_\infty^2 \sum_i f_i^2/v_i} .
# $$
#
# With $v_1 = v_2$ this is the appendix's equation 12.
#
# With no measurement error at all, the bump becomes a spike at the age $a^*$ where
# $f_1/l_1 = f_2/l_2$, and the integral can be done by hand:
#
# $$
# h_0(l_1, l_2) = \frac{p(a^*)}{\sigma_\infty \,(l_2 f_1' - l_1 f_2')}\;
# \phi\!\left(\frac{l_2/f_2 - \mu_\infty}{\sigma_\infty}\right),
# $$
#
# where $\phi$ is the standard normal density and a prime is a derivative by $a$. The package
# uses this when you pass `fix={"sigma_s": 0}`.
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
# ## Does it work? The simulation studies
#
# The appendix tests the method on ten designs. Each replicate draws a study, fits it, and keeps
# the estimates. Unless a design says otherwise it has 100 fish, the parameters of our first
# example, and exponential times at liberty with a mean of a year.
#
# Two designs ask whether the shape of $p(a)$ matters. Tagging happens in summer, so real release
# ages bunch near whole years. The authors built such ages from their own release dates, which we
# lack. We imitate them: four fish in five are one-year-olds and the rest two-year-olds, born on
# 1 January give or take six weeks, and tagged in early February give or take eight.


# %%
def summer_ages(count, rng):
    age_class = rng.choice([1, 2], count, p=[0.8, 0.2])
    return (
        age_class + rng.normal(0.1, 0.156, count) - rng.normal(0, 0.125, count)
    )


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
log_k = partial(study, curve=VBLogK(), count=500)
wide = {"k1": (0.05, 2), "k2": (0.05, 2), "beta": (0.5, 30)}
designs = {
    (1, 1): (
        "No error, σ estimated",
        partial(vb, change=exact, bounds={"sigma_s": (0.001, 50)}),
    ),
    (1, 2): ("No error, σ fixed at 0", partial(vb, change=exact, fix=exact)),
    (1, 3): ("Error of 2 cm", vb),
    (1, 4): ("Error of 4 cm", partial(vb, change={"sigma_s": 4})),
    (1, 5): (
        "Summer ages, as a mixture",
        partial(vb, summer=True, assume=NormalMixture(2)),
    ),
    (1, 6): ("Summer ages, as lognormal", partial(vb, summer=True)),
    (2, 1): ("Logistic", partial(study, curve=Logistic())),
    (2, 2): (
        "Generalised VB",
        partial(study, curve=GeneralisedVB(), change={"r": 2}),
    ),
    (3, 1): (
        "VB log k, β fixed",
        partial(log_k, change=two_rates, fix={"beta": 4}),
    ),
    (3, 2): (
        "VB log k, β free",
        partial(
            log_k, change=two_rates | {"alpha": 2.5}, long=True, bounds=wide
        ),
    ),
}

# %%
count = book.replicates(full=100, default=10)
runs = {
    key: replicate(task, count, seed=[4, *key])
    for key, (_, task) in designs.items()
}

# %% tags=["hide-input"]
printed = published("appendix-04-tables-1-to-3", as_printed=True)
rows, bounded = [], {}
for (table, row), (label, _) in designs.items():
    fits = list(runs[table, row].results.values())
    bounded[table, row] = sum(bool(f.at_bound) for f in fits)
    if (table, row) == (
        3,
        2,
    ):  # the paper averages only the runs that stayed off these bounds
        fits = [f for f in fits if not f.at_bound & wide.keys()]
    estimates = pd.DataFrame([f.estimates for f in fits])
    for cell in printed[
        (printed.table == str(table)) & (printed.row == str(row))
    ].itertuples():
        ours = estimates[cell.parameter]
        tolerance = simulation_tolerance(
            cell.mean,
            float(cell.sd),
            int(cell.replicates),
            ours.std(),
            len(ours),
        )
        # We chose the summer ages to resemble the paper's, so their parameters are not a test.
        imitated = label.startswith("Summer") and cell.parameter.endswith(
            ("_a", "_a1", "_a2")
        )
        entry = book.compare(
            f"Appendix 4, Table {table}",
            f"{label}: {cell.parameter}",
            float(cell.mean),
            ours.mean(),
            tolerance,
            kind="recovered" if imitated else "reproduced",
        )
        digits = len(cell.mean.partition(".")[2]) + 1
        rows.append(
            {
                "table": table,
                "Design": label,
                "Parameter": cell.parameter,
                "Published": f"{cell.mean} ({cell.sd})",
                "Ours": f"{ours.mean():.{digits}f} ({ours.std():.{digits}f})",
                "Agrees": "yes" if entry.agrees else "NO",
                "mean": ours.mean(),
                "sd": ours.std(),
                "their_mean": float(cell.mean),
                "their_sd": float(cell.sd),
            }
        )
results = pd.DataFrame(rows)
book.say(
    count=count,
    failed=sum(len(run.failures) for run in runs.values()),
    all_fits=count * len(runs),
    simulation_verdict=book.verdict(),
)

figure, panels = plt.subplots(1, 3, sharey=True, figsize=(7.2, 4.4))
position = {label: -i for i, (label, _) in enumerate(designs.values())}
shown = [
    (["mu_inf"], r"$\mu_\infty$ (cm)", 100),
    (["sigma_inf"], r"$\sigma_\infty$ (cm)", 5),
    (["k", "k2"], "$k$ or $k_2$ (per year)", None),
]
for axes, (names, title, true_value) in zip(panels, shown, strict=True):
    part = results[results.Parameter.isin(names)]
    y = part.Design.map(position)
    true_values = true_value or part.Parameter.map({"k": 0.5, "k2": 0.3})
    axes.vlines(
        true_values + 0 * y,
        y - 0.5,
        y + 0.5,
        color=GREY,
        linewidth=1,
        label="Truth",
    )
    axes.errorbar(
        part.their_mean,
        y + 0.16,
        xerr=part.their_sd,
        fmt="s",
        color=ORANGE,
        label="Published",
    )
    axes.errorbar(
        part["mean"], y - 0.16, xerr=part.sd, fmt="o", color=BLUE, label="Ours"
    )
    axes.set(
        xlabel=title,
        yticks=list(position.values()),
        yticklabels=list(position),
    )
figure.legend(
    *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3
)
book.figure(
    figure,
    "simulations",
    "Mean estimates in each design. Bars reach one standard deviation either side.",
    alt="For ten designs, published and re-run estimates of three parameters lie near the truth.",
    data="simulated",
)

# %% [markdown]
# This build ran {glue:text}`count` replicates of each design; the paper, and `--full`, run 100.
# Of the {glue:text}`all_fits` fits, {glue:text}`failed` failed. We compare every printed mean with
# ours, allowing three standard errors of the difference plus half the last printed digit.
# {glue:text}`simulation_verdict`

# %% tags=["remove-input"]
columns = ["Design", "Parameter", "Published", "Ours", "Agrees"]
book.table(
    results[columns],
    "simulation-means",
    "Mean estimates, with standard deviations in brackets. After Tables 1 to 3 of Appendix 4.",
    data="simulated",
    folded="Every mean, beside the published one",
)
health = [
    (label, len(runs[key].results), len(runs[key].failures), bounded[key])
    for key, (label, _) in designs.items()
]
book.table(
    pd.DataFrame(
        health,
        columns=[
            "Design",
            "Converged",
            "Failed",
            "With a parameter on a bound",
        ],
    ),
    "simulation-health",
    "What became of the replicates.",
    data="simulated",
    folded="Failures and bounds",
)
by_cell = results.set_index(["Design", "Parameter"])
free_beta = runs[3, 2].results.values()
book.say(
    ".1f",
    noisy_sigma_inf=by_cell.loc[("Error of 4 cm", "sigma_inf"), "mean"],
    sd_estimated=by_cell.loc[("No error, σ estimated", "mu_inf"), "sd"],
    sd_fixed=by_cell.loc[("No error, σ fixed at 0", "mu_inf"), "sd"],
)
book.say(".2f", sd_alpha=by_cell.loc[("VB log k, β fixed", "alpha"), "sd"])
book.say(beta_left_out=sum(bool(f.at_bound & wide.keys()) for f in free_beta))

# %% [markdown]
# {numref}`tag-likelihood-simulations` shows the pattern. The von Bertalanffy $\mu_\infty$ and $k$
# are unbiased. With noisy lengths $\sigma_\infty$ comes out low, at {glue:text}`noisy_sigma_inf` cm
# for a true 5, because a hundred young fish say little about how adults vary. With $\beta$ free,
# the paper left out 18 runs in 100 that reached a bound, without printing the bounds. We allowed
# rates from 0.05 to 2 and $\beta$ from 0.5 to 30, and left out {glue:text}`beta_left_out` in
# {glue:text}`count`.
#
# Two printed standard deviations look wrong. The two designs without error fit practically the
# same likelihood, so they should scatter alike. For $\mu_\infty$ ours do, at
# {glue:text}`sd_estimated` and {glue:text}`sd_fixed` cm, while the paper prints 1.8 and 0.8; we
# cannot say why. And with $\beta$ fixed it prints 1.1 for $\alpha$, where we find
# {glue:text}`sd_alpha`. That may be 0.11 misprinted.
#
# The summer designs are good news. A lognormal is a poor likeness of those ages
# ({numref}`tag-likelihood-summer`), and yet the growth parameters hardly notice.

# %% tags=["hide-input"]
summer = summer_ages(2000, rng)
summer_tags = simulate_tags(
    VonBertalanffy(), truth, rng.gamma(1, 1, 2000), ages=summer, rng=rng
)
as_lognormal = fit(VonBertalanffy(), summer_tags)
as_mixture = fit(
    VonBertalanffy(), summer_tags.with_release_age(NormalMixture(2))
)
figure, axes = plt.subplots(figsize=(7.2, 3.1))
axes.hist(summer, bins=50, density=True, color="0.85", label="True ages")
a = np.linspace(0.3, 3, 300)
for result, label, style in (
    (as_lognormal, "lognormal", "-"),
    (as_mixture, "mixture", "--"),
):
    density = (
        np.exp(
            result.sources[0].release_age.log_density(
                np.log(a), result.estimates
            )
        )
        / a
    )
    axes.plot(
        a,
        density,
        style,
        label=f"Fitted {label}: $k$ = {result.estimates['k']:.3f}",
    )
axes.set(xlabel="Release age (years past $a_0$)", ylabel="Density")
axes.legend()
book.figure(
    figure,
    "summer",
    """The release ages of 2,000 fish tagged in summer, and two densities fitted from their lengths
    alone. The true $k$ is 0.5. After Figure 1 of Appendix 4.""",
    alt="A histogram with peaks at one and two years. The mixture follows both; the lognormal neither.",
    data="simulated",
)

# %% [markdown]
# ## Bluefin tagged in the 1980s
#
# Now for the {glue:text}`data` archive, screened as in {doc}`data-screening`. Like the authors,
# we keep fish that were at liberty for at least 270 days, so that the seasons mostly cancel. We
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
table_4 = published("appendix-04-table-4", as_printed=True).drop(
    columns=["curve", "errors"]
)
side_by_side = {"Parameter": [*table_4.columns[:-2], "ΔAIC"]}
for (label, result), (_, theirs) in zip(
    fits.items(), table_4.iterrows(), strict=True
):
    ours = result.estimates | {
        "k1": result.estimates.get("k1", result.estimates.get("k"))
    }
    cells = []
    for name, text in theirs.iloc[:-2].items():
        if pd.isna(text) or name not in ours:
            cells.append("")
            continue
        digits = len(text.partition(".")[2])
        star = "*" if name in result.at_bound else ""
        cells.append(f"{ours[name]:.{digits}f}{star} ({text})")
        error = result.standard_errors.get(
            name, result.standard_errors.get("k")
        )
        kind = "not testable" if book.synthetic else "reproduced"
        tolerance = (
            np.nan if book.synthetic else np.nan_to_num(error) + rounding(text)
        )
        book.compare(
            "Appendix 4, Table 4",
            f"{label}: {name}",
            float(text),
            ours[name],
            tolerance,
            kind=kind,
        )
    their_gap = float(theirs.aic) - table_4.aic.astype(float).min()
    side_by_side[label] = [
        *cells,
        f"{ranking.delta_aic[label]:.1f} ({their_gap:.1f})",
    ]
    book.compare(
        "Appendix 4, Table 4",
        f"{label}: nll",
        float(theirs.nll),
        result.nll,
        kind="not testable",
    )
    aic = 2 * (float(theirs.nll) + theirs.iloc[:-2].notna().sum())
    book.compare(
        "Appendix 4, Table 4",
        f"{label}: AIC from the printed nll",
        float(theirs.aic),
        aic,
        0.15,
        kind="reproduced",
    )
book.table(
    pd.DataFrame(side_by_side),
    "four-fits",
    f"""Four fits to {len(two_errors):,} tags, with the published fits to 1,412 real tags in
    brackets. For VB, k1 is the one rate. An asterisk marks a bound. After Table 4 of Appendix 4.""",
    data="archive",
)
plain, best = fits["VB, two errors"], fits["VB log k, two errors"]
book.say(
    winner=ranking.index[0],
    troubles=" ".join(
        f"The fit “{label}” did not converge."
        for label, f in fits.items()
        if not f.converged
    )
    or "All four fits converged.",
)
book.say(
    ".0f", vb_mu=plain.estimates["mu_inf"], log_k_mu=best.estimates["mu_inf"]
)
book.say(".1f", statistic=likelihood_ratio_test(plain, best).statistic)

# %% [markdown]
# {glue:text}`troubles` AIC prefers “{glue:text}`winner`”. The synthetic tags were drawn from the
# report's later, seasonal fit to all its data, not from this table, so the bracketed values are
# for reference only. The pattern is what to look at. The simple curve has to bend early to follow
# the young fish, and so puts $\mu_\infty$ at {glue:text}`vb_mu` cm, against
# {glue:text}`log_k_mu` cm with two rates.
#
# The likelihood-ratio statistic for the second rate is {glue:text}`statistic`. Its usual
# $\chi^2$ reference is only a guide, since $\alpha$ and $\beta$ mean nothing when $k_1 = k_2$.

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
        label="Truth, without its season",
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
# ### Is the estimator right?
#
# The fair test of the code is to fit the model that the tags were drawn from. That means all the
# 1980s fish, and a seasonal term: `Seasonal` replaces $x$ by
# $x + u \sin(2\pi(t - w))/2\pi$ at time of year $t$, so growth peaks at $t = w$.

# %%
seasonal = fit(Seasonal(VBLogK()), eighties)
seasonal

# %% tags=["hide-input"]
printed_truth = (
    published("appendix-10-table-2", as_printed=True)
    .set_index("decade")
    .loc["1980"]
)
for name in seasonal.estimates:
    book.compare_estimate(
        "Appendix 10, Table 2",
        f"{name} from 1980s tags",
        printed_truth[name],
        seasonal,
        name,
    )
beta_interval = profile_interval(seasonal, "beta", level=0.997)
book.say(".1f", beta_lower=beta_interval.lower, beta_upper=beta_interval.upper)
book.say(recovery_verdict=book.verdict("Appendix 10, Table 2"))
book.show_comparisons(
    "recovery",
    "The seasonal fit beside Appendix 10's values. The tolerance is three standard errors.",
    "Appendix 10, Table 2",
    data="archive",
    folded="Each parameter",
)

# %% [markdown]
# The warning is fair: these fish were tagged young, so $\mu_\infty$ is an extrapolation, which
# {doc}`otoliths will mend <integrated-model>`.
#
# We compare each estimate with the value in Appendix 10.
# {glue:text}`recovery_verdict`
#
# A standard error is a poor guide for $\beta$, because the likelihood flattens as the change
# becomes abrupt. The profile interval at the same level as three standard errors runs from
# {glue:text}`beta_lower` to {glue:text}`beta_upper`, and 30 is the bound.
#
# ### A slip in the appendix
#
# For the VB log k curve with one error, the appendix gives $k_1$ and $k_2$ standard errors of
# 0.011 and 0.013, with a correlation of 0.918, and then gives their difference a standard error
# of 0.017. That is what comes out if the correlation is forgotten.

# %%
without_correlation = np.hypot(0.011, 0.013)
with_correlation = np.sqrt(0.011**2 + 0.013**2 - 2 * 0.918 * 0.011 * 0.013)

# %% tags=["remove-cell"]
book.say(
    ".3f",
    without_correlation=without_correlation,
    with_correlation=with_correlation,
)
book.compare(
    "Appendix 4, text",
    "Standard error of k1 − k2",
    0.017,
    with_correlation,
    0.001,
    kind="reproduced",
)

# %% [markdown]
# The first is {glue:text}`without_correlation` and the second, the right one,
# {glue:text}`with_correlation`. The evidence for two rates was stronger than the authors claimed.
#
# ## How abrupt is the change of rate?
#
# On the real tags $\beta$ ran to its upper bound of 30, which would mean a switch within weeks.
# The authors doubted it, and simulated 1,400 fish from their fit with a gentle $\beta$ of 3.
# We do the same, with times at liberty drawn from the archive.


# %%
def gentle_change(rng, liberty):
    tags = simulate_tags(VBLogK(), gentle, rng.choice(liberty, 1400), rng=rng)
    return fit(VBLogK(), tags)


fitted_then = table_4.iloc[2].dropna().astype(float).drop(["nll", "aic"])
gentle = fitted_then.to_dict() | {"beta": 3.0}
task = partial(gentle_change, liberty=two_errors["years_at_liberty"])
experiment = replicate(task, count, seed=[4, 4])

# %% tags=["hide-input"]
found = experiment.table()
on_bound = ["beta" in f.at_bound for f in experiment.results.values()]
ran_off = np.array(on_bound) & (found.beta > gentle["beta"]).to_numpy()
share = 1 - ran_off.mean()
book.say(
    beta_failed=len(experiment.failures),
    ran_off=int(ran_off.sum()),
    beta_runs=len(found),
)
book.say(slow=int((found.beta < 1.5).sum()))
book.say(".1f", median_beta=found.beta[~ran_off].median())
book.compare(
    "Appendix 4, text",
    "β = 3: amount by which the share of runs off the bound falls short of a half",
    0,
    max(0.5 - share, 0),
    3 * np.sqrt(0.25 / len(found)),
    kind="reproduced",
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
    axes.plot(found.beta, found[name], "o", alpha=0.6)
    axes.set(
        xscale="log", xlabel=r"Estimate of $\beta$ (per year)", ylabel=label
    )
    axes.set_xticks([1, 3, 10, 30], labels=["1", "3", "10", "30"])
book.figure(
    figure,
    "beta",
    r"Estimates of $\beta$ against those of three other parameters. Grey lines mark the truth.",
    alt="Estimates of beta spread from about one to the bound of thirty.",
    data="simulated",
)

# %% [markdown]
# Of {glue:text}`beta_runs` fits ({glue:text}`beta_failed` more failed), {glue:text}`ran_off` ran to
# the upper bound, and the median of the rest is {glue:text}`median_beta`. That matches the authors'
# account, in which more than half found about the right value and the others went to 30. So a
# $\beta$ on its bound is no evidence of an abrupt change.
#
# They add that the other parameters came out well whatever $\beta$ did. We find that only for
# large $\beta$ ({numref}`tag-likelihood-beta`). In {glue:text}`slow` of our fits the best $\beta$
# is below 1.5, a change spread over years, and both rates and $\alpha$ can then stray far. Our search
# tries slow changes on purpose; the appendix does not say where its optimiser started, or what
# lower bound it had.
#
# ## Why not estimating equations?
#
# The likelihood needs a model for release age. The estimating equations of {cite:t}`james1991`
# do not, which makes them tempting. Let $S(\delta)$ be the integral of the rate $k$ over the time
# at liberty, and let
#
# $$
# \eta = l_2 - l_1 - (\mu_\infty - l_1)\left(1 - e^{-S(\delta)}\right)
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
at_best = estimating_equations(VBLogK(), two_errors, best.estimates)
book.say(".0e", imbalance=abs(imbalance).max())
book.say(".2g", at_best=abs(at_best).max())
book.say(".0f", equations_mu=simple["mu_inf"])

# %% [markdown]
# The largest of the five left-hand sides is {glue:text}`imbalance` per fish, against
# {glue:text}`at_best` at the maximum-likelihood estimates. So the equations accept a single rate,
# with $\mu_\infty$ = {glue:text}`equations_mu` cm, for the very tags in which the likelihood
# finds two. The cause is in $S$. Without a release age it can depend only on time at liberty,
# so it cannot know which fish were young.
#
# ## What we found
#
# - Treating both lengths as responses, with release age and $L_\infty$ random, gives nearly
#   unbiased growth parameters from a hundred fish, under any of the curves tried.
# - The shape assumed for release age matters little. The choice of curve matters a great deal
#   beyond the ages that were recaptured.
# - $\sigma_\infty$ comes out low in small, noisy studies, and $\beta$ is barely estimable.
# - The appendix's simulations stand up. One standard error in its text is too large, and its
#   conclusion survives.
#
# The {doc}`reproduction page <reproduction>` lists every comparison.
