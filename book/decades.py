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
# # Four decades compared
#
# > **Question.** Did bluefin growth change between 1960 and 2000, and can these data show it?
# >
# > **Answer.** The report found that it did: by its curves, a four-year-old of the 1980s was
# > {glue:text}`their_gap` cm longer than one of the 1960s. From the {glue:text}`data` records we
# > get {glue:text}`our_gap` cm, with a standard error of {glue:text}`gap_se`. Such errors are too
# > small if fish come in schools.
#
# In those years the stock fell to a small part of its former size. Appendix 10 of
# {cite:t}`polacheck2003` fits the {doc}`integrated model <integrated-model>` to each decade, and
# this is the report's main result. Synthetic fish are drawn from its curves, so finding them again
# shows that the method can see such changes. It is no new evidence about tuna.

# %% tags=["hide-input"]
from functools import partial
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from analysis import (
    Otoliths,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    bootstrap,
    check,
    fit,
    from_parameters,
    plot_residuals,
    profile,
    replicate,
    sandwich,
)
from analysis.book import (
    BLUE,
    DECADE_COLOURS,
    GREY,
    MARKERS,
    ORANGE,
    Chapter,
    colour_of_age,
    decade_parameters,
    number,
    published,
    season_of,
    sources_with_decades,
    symbols,
)

book = Chapter("decades")
DECADES = (1960, 1970, 1980, 1990)
DASHES = dict(zip(DECADES, ("-", "--", "-.", ":"), strict=True))


def look(decade):
    return {
        "color": DECADE_COLOURS[decade],
        "linestyle": DASHES[decade],
        "label": f"{decade}s",
    }


# %% [markdown]
# ## A curve for each decade
#
# A tag belongs to the decade of its release, an otolith to that of the fish's birth, and a mode to
# that of its fishing year. The decades are very unlike. All otoliths were collected late, so the
# 1960s have only old ones and the 1990s only young. The 1970s have few tags, and the 1990s no
# modes.

# %%
curve = Seasonal(VBLogK())
everything = sources_with_decades(book.archive)


def sources_of(*decades):
    chosen = (s.subset(np.isin(s["decade"], decades)) for s in everything)
    return [source for source in chosen if len(source)]


fits = {decade: fit(curve, *sources_of(decade)) for decade in DECADES}


# %% tags=["hide-input"]
def column(result):
    """Each estimate with its error, or a star if it has no usable one."""
    cells = {}
    for name, value in result.estimates.items():
        spec = ".3f" if name.startswith(("k", "sigma_log")) else ".2f"
        error = f" ± {result.standard_errors[name]:{spec}}"
        doubtful = name in result.at_bound | result.unidentified | result.fixed
        row = "k1" if name == "k" else name
        cells[row] = number(value, spec) + ("*" if doubtful else error)
    return cells | {
        kind.capitalize(): f"{n:,}" for kind, n in result.n.items()
    }


def side_by_side(results):
    table = pd.DataFrame({label: column(f) for label, f in results.items()})
    return table.fillna("").rename_axis("Parameter").reset_index()


book.table(
    side_by_side({f"{d}s": result for d, result in fits.items()}),
    "estimates",
    """Each decade's estimates and standard errors. A star marks one that is on a bound or not
    identified. After Table 2 of Appendix 10.""",
    data="archive",
)

# %% [markdown]
# The parameters trade off against each other, so compare the curves and not the columns.

# %% tags=["hide-input"]
ages = np.linspace(1, 30, 700)
whole = np.arange(1, 31)
mean = {d: fits[d].length_at(ages)["mean"] for d in DECADES}
given = {
    decade: from_parameters(curve, p).length_at(whole)["mean"]
    for decade, p in decade_parameters().items()
}
figure, panels = plt.subplot_mosaic("aa;bc", figsize=(7.2, 6))
for decade in DECADES:
    panels["a"].plot(ages, mean[decade], **look(decade))
for key, base, others in (("b", 1960, DECADES[1:]), ("c", 1980, [1990])):
    axes, baseline = panels[key], fits[base].length_at(whole)
    for decade in others:
        own = fits[decade].length_at(whole)
        gap = own["mean"] - baseline["mean"]
        half = 1.96 * np.hypot(own["se"], baseline["se"])
        colour = DECADE_COLOURS[decade]
        axes.fill_between(
            whole, gap - half, gap + half, color=colour, alpha=0.15, lw=0
        )
        axes.plot(whole, gap, **look(decade))
        axes.plot(
            whole,
            given[decade] - given[base],
            "o",
            color=colour,
            ms=3.5,
            mfc="none",
            mew=0.7,
        )
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel="Age (years)", ylabel=f"Difference from {base}s (cm)")
panels["a"].set(xlabel="Age (years)", ylabel="Mean length (cm)")
panels["a"].legend(loc="lower right")
book.figure(
    figure,
    "curves",
    """The four curves, and below, their differences on 1 January, with 95% bands. Circles are the
    differences between the published curves. After Figures 1 and 2 of Appendix 10.""",
    alt="""Four close growth curves. Those of the 1980s and 1990s are several centimetres above the
    1960s from about age three to ten.""",
    data="archive",
)

# %% tags=["remove-cell"]
at_age = {d: fits[d].length_at(whole).set_index(whole) for d in DECADES}
strays = pd.DataFrame(
    {d: at_age[d]["mean"] - given[d].to_numpy() for d in DECADES}
).abs()
gaps = at_age[1980]["mean"] - at_age[1960]["mean"]
gap_se = np.hypot(at_age[1980].se[4], at_age[1960].se[4])
early = DECADES[:2]
book.say(
    ".1f",
    their_gap=given[1980][3] - given[1960][3],
    our_gap=gaps[4],
    gap_se=gap_se,
    young_stray=strays.loc[:4].max(axis=None),
    middle_stray=strays.max(axis=None),
)
book.claim(all(f.converged for f in fits.values()), "the four fits converged")
book.claim(
    all(
        (at_age[d]["mean"] - at_age[1960]["mean"]).loc[3:10].min() > 3
        for d in (1980, 1990)
    ),
    "the later decades are several centimetres above the 1960s",
)
book.claim(gaps[4] > 5 * gap_se, "the change is found")
book.claim(
    strays.max().idxmax() in early and 5 < strays.max(axis=1).idxmax() < 13,
    "the fits stray most in the early decades' middle age",
)
for decade in early:
    aged = np.concatenate([s["age"] for s in sources_of(decade)[1:]])
    book.claim(
        np.mean((aged > 6) & (aged < 11)) < 0.02,
        "the early decades have few fish of middle age",
    )
book.claim(
    any("several valleys" in text for text in check(fits[1960]).warnings),
    "the fit to the 1960s warns of valleys",
)

# %% [markdown]
# In the published curves, young fish of the 1980s are several centimetres longer than those of the
# 1960s from age three, and the 1990s add more up to age four. The report does not trust the curves
# below age two. Our fits stay within {glue:text}`young_stray` cm of them up to age four. They stray
# by up to {glue:text}`middle_stray` cm in middle age, where the first two decades have few
# fish.
#
# When few fish are seen near the change of rate, the nll is almost level in $\alpha$ and $\beta$.
# It has several shallow valleys, and the standard errors describe only one. The fit to the 1960s
# warns of this. Trust such a fit only at the ages that were sampled, which the residuals show.

# %% tags=["hide-input"]
book.figure(
    plot_residuals({f"{d}s": result for d, result in fits.items()}),
    "residuals",
    "Residuals from each decade's curve, with a smooth. After Annex 1 of Appendix 10.",
    alt="""Residuals scatter about zero for each source and decade. Otoliths cover only old ages in
    the 1960s, and only young ones in the 1990s.""",
    data="archive",
)

# %% [markdown]
# ## Which differences are real?
#
# Each question below is a pair of nested fits. Do neighbouring decades need separate curves? Does
# a decade need two rates? Does it need a season, given its $\beta$?

# %%
pooled = {a: fit(curve, *sources_of(a, b)) for a, b in pairwise(DECADES)}
one_rate = {
    d: fit(Seasonal(VonBertalanffy()), *sources_of(d)) for d in DECADES
}
no_season = {
    d: fit(VBLogK(), *sources_of(d), fix={"beta": fits[d].estimates["beta"]})
    for d in DECADES
}


# %% tags=["hide-input"]
def gain(simple, *fuller):
    """The fall in nll, and the parameters that it took."""
    extra = sum(f.n_parameters for f in fuller) - simple.n_parameters
    return simple.nll - sum(f.nll for f in fuller), extra


tests = {
    f"{a}s and {b}s apart": gain(pooled[a], fits[a], fits[b])
    for a, b in pairwise(DECADES)
}
tests |= {f"Two rates, {d}s": gain(one_rate[d], fits[d]) for d in DECADES}
tests |= {
    f"A season, {d}s": (no_season[d].nll - fits[d].nll, 2) for d in DECADES
}
tests = pd.DataFrame(
    tests.values(), list(tests), ["Gain in nll", "Extra parameters"]
)
chance = stats.chi2.sf(2 * tests["Gain in nll"], tests["Extra parameters"])
tests["P"] = ["<0.001" if p < 0.001 else f"{p:.3f}" for p in chance]
book.table(
    tests.reset_index(names="Fuller model"),
    "tests",
    "Likelihood-ratio tests. After Tables 3 and 8 of Appendix 10.",
    data="archive",
    formats=".1f",
)

# %% tags=["remove-cell"]
gains = tests["Gain in nll"]
book.claim(
    all(
        f.converged
        for own in (pooled, one_rate, no_season)
        for f in own.values()
    ),
    "the simpler fits converged",
)
book.claim(gains.filter(like="apart").min() > 200, "pooling costs hundreds")
book.claim(
    gains.filter(like="season").min() > 20, "every decade needs a season"
)
book.claim(
    gains["Two rates, 1960s"] < 8
    and min(gains[f"Two rates, {d}s"] for d in (1980, 1990)) > 50,
    "two rates are plain late, and doubtful in the 1960s",
)

# %% [markdown]
# Every decade needs a season, and pooling costs hundreds of units of nll. Not all of that cost is
# growth, since separate fits also have their own release ages and errors (see the first exercise).
# Two rates are plain in the 1980s and 1990s, and doubtful in the 1960s. Those P-values are only a
# guide, because a search over $\alpha$ gains something even from noise.
#
# ## One asymptote?
#
# The published $\mu_\infty$ is 3 cm higher in the 1960s than later. To test such a gap, fit the
# decades at once, each with its own parameters but for $\mu_\infty$. Any column can define groups
# in this way, such as a sex or a region. The first two decades say little about $\beta$, so here we
# hold theirs at 30, an abrupt change.


# %%
def one_asymptote(*decades):
    held = {"beta[1960]": 30, "beta[1970]": 30}
    data = sources_of(*decades)
    return fit(curve, *data, by="decade", share=["mu_inf"], fix=held)


apart = fits | {
    d: fit(curve, *sources_of(d), fix={"beta": 30}) for d in (1960, 1970)
}
common, common_early = one_asymptote(*DECADES), one_asymptote(1960, 1970)

# %% tags=["hide-input"]
offsets = np.linspace(-3, 3, book.replicates(full=9, default=5))
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.4))
profiles, shifts = {}, {}
for decade, result in apart.items():
    values = result.estimates["mu_inf"] + offsets
    profiles[decade] = found = profile(result, "mu_inf", values)
    # The signed root of a profile is nearly straight, so it interpolates well.
    root = np.sign(offsets) * np.sqrt(found.rise.clip(lower=0))
    fine = np.linspace(values[0], values[-1], 100)
    left.plot(fine, np.interp(fine, values, root) ** 2, **look(decade))
    left.plot(values, found.rise, "o", color=DECADE_COLOURS[decade])
    shifts[decade] = (
        common.group(decade).length_at(whole)["mean"]
        - result.length_at(whole)["mean"]
    )
    right.plot(whole, shifts[decade], **look(decade))
left.axhline(1.92, color=GREY, linewidth=0.8, zorder=0)
left.set(xlabel=r"$\mu_\infty$ (cm)", ylabel="Rise in nll", ylim=(0, 10))
right.axhline(0, color=GREY, linewidth=0.8, zorder=0)
right.set(xlabel="Age (years)", ylabel="Change in mean length (cm)")
figure.legend(
    *right.get_legend_handles_labels(), ncols=4, loc="outside upper center"
)
book.figure(
    figure,
    "asymptote",
    """Left: each decade's profile, with the 95% limit in grey. A profile can kink where it passes
    to another valley. Right: how far a common asymptote moves each curve. After Figures 3 and 4 of Appendix 10.""",
    alt="""The profile of the 1960s lies to the right of the other three. A common asymptote moves
    the curves by a few centimetres at most.""",
    data="archive",
)

# %% tags=["hide-input"]
book.table(
    side_by_side(
        {f"{d}s": common.group(d) for d in DECADES}
        | {"1960s, one rate": one_rate[1960]}
    ),
    "simpler",
    """The decades with a common asymptote, and the 1960s alone with one rate, k₁. A star marks a value
    that is held, on a bound or not identified. After Tables 7 and 9 of Appendix 10.""",
    data="archive",
    folded="The estimates of the simpler models",
)

# %% tags=["remove-cell"]
costs = {
    "common": (common, gain(common, *apart.values())),
    "early": (common_early, gain(common_early, apart[1960], apart[1970])),
}
for name, (result, (cost, extra)) in costs.items():
    book.say(".1f", **{name: result.estimates["mu_inf"], f"{name}_cost": cost})
    book.claim(
        result.converged and stats.chi2.sf(2 * cost, extra) < 0.005,
        "one asymptote is rejected",
    )
shifts = pd.DataFrame(shifts).set_index(whole).abs()
book.claim(shifts[1960].loc[6:15].max() > 2, "the 1960s bend in middle age")
book.claim(
    all(p.converged.all() for p in profiles.values()), "the profiles converged"
)
book.claim(profiles[1990].rise.max() < 1, "the profile of the 1990s is flat")
book.claim(
    all(
        apart[1960].estimates["mu_inf"] > apart[d].estimates["mu_inf"] + 2
        for d in DECADES[1:]
    ),
    "the 1960s have the highest asymptote",
)
book.claim(
    shifts.loc[:4].max(axis=None) < 1 < shifts.max(axis=None) < 6,
    "a common asymptote moves older fish by a few centimetres, and the young by under one",
)

# %% [markdown]
# One asymptote of {glue:text}`common` cm costs {glue:text}`common_cost` in nll, for three fewer
# parameters. The profile of the 1990s is flat, since they have no old fish, and the fairest test is
# between the first two decades, which have many. Their common value is {glue:text}`early` cm, and
# costs {glue:text}`early_cost` for one parameter. Both tests reject one asymptote (P < 0.005). Forcing it
# bends the 1960s in middle age, but moves young fish by under a centimetre.
#
# Would the residuals have shown it? Here each early decade is forced to the published asymptote
# of other decades. The last column tries one rate for the 1960s.

# %% tags=["hide-input"]
forced = {
    f"{d}s, μ∞ = {value}": fit(
        curve, *sources_of(d), fix={"beta": 30, "mu_inf": value}
    )
    for d, value in ((1960, 184.4), (1970, 187.8))
}
forced["1960s, one rate"] = one_rate[1960]
book.figure(
    plot_residuals(forced),
    "forced",
    "Residuals from three constrained fits. After Annexes 1 and 2 of Appendix 10.",
    alt="The residuals scatter widely about zero, and the smooths stay close to it.",
    data="archive",
)

# %% tags=["remove-cell"]
oldest = [
    f.residuals("otoliths").query("age > 25").residual for f in forced.values()
]
forced_miss = max(abs(r.mean()) for r in oldest)
book.say(".1f", forced_miss=forced_miss)
book.say(".0f", old_scatter=np.mean([r.std() for r in oldest]))
book.claim(
    all(f.converged for f in forced.values()), "the constrained fits converged"
)
book.claim(
    forced_miss < oldest[0].std() / 4, "the scatter hides the wrong asymptote"
)

# %% [markdown]
# Hardly. The other parameters make up for it, so fish over 25 miss by at most
# {glue:text}`forced_miss` cm on average, amid a scatter of {glue:text}`old_scatter` cm. A likelihood
# can see what the eye cannot.

# %% [markdown]
# ## Change within a decade
#
# The decades are a convenience. If growth drifted within one, its modes will miss the curve in
# runs of years, or of cohorts.

# %% tags=["hide-input"]
modes = everything[2].data
modes["residual"] = pd.concat(
    fits[decade].residuals("modes").residual for decade in DECADES[:3]
)
modes["Fishing year"] = season_of(modes.date)
modes["Cohort"] = modes["Fishing year"] - modes.age_class
figure, grid = plt.subplots(2, figsize=(7.2, 5), sharex=True, sharey=True)
for axes, by in zip(grid, ("Fishing year", "Cohort"), strict=True):
    for age, own in modes.groupby("age_class"):
        axes.plot(
            own[by] + 0.15 * (age - 2.5),
            own.residual,
            MARKERS[int(age) - 1],
            color=colour_of_age(int(age)),
            markersize=3,
            alpha=0.7,
            label=f"Age {age:.0f}",
        )
    axes.plot(modes.groupby(by).residual.mean(), color="0.15", linewidth=1.2)
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel=by, ylabel="Observed − fitted (cm)")
    axes.tick_params(labelbottom=True)
grid[0].legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
book.figure(
    figure,
    "years",
    """Residuals of the modes from their decade's curve, with each year's mean. After Figures 5 and
    6 of Appendix 10.""",
    alt="Residuals of one year and age cluster together, above or below zero.",
    data="archive",
)

# %% tags=["remove-cell"]
together = modes.groupby(["Fishing year", "age_class"]).residual.transform(
    "mean"
)
shared_part = together.var() / modes.residual.var()
book.say(".0%", shared_part=shared_part)
book.claim(shared_part > 0.5, "the modes of one year and age miss together")

# %% [markdown]
# The report saw growth quicken through the 1970s. The synthetic archive has year effects but no such
# drift. Its modes of one year and age miss together, which accounts for {glue:text}`shared_part` of
# their variance. The likelihood counts them as independent, and that brings us to the standard
# errors.
#
# ## How precise, really?
#
# The usual standard errors and correlations come from the inverse of the Hessian $H$, the curvature
# of the nll at its minimum.

# %% tags=["hide-input"]
names = ["mu_inf", "k1", "k2", "alpha", "a0", "mu_log_a", "u", "w"]
names += ["sigma_inf", "sigma_s", "sigma_gamma"]
ticks = [r"\mu_\infty", "k_1", "k_2", r"\alpha", "a_0", r"\mu_{\log A}"]
ticks += ["u", "w", r"\sigma_\infty", r"\sigma_s", r"\sigma_\gamma"]
ticks = [f"${tick}$" for tick in ticks]
figure, grid = plt.subplots(2, 2, figsize=(7.2, 6.2), sharex=True, sharey=True)
for axes, (decade, result) in zip(grid.flat, fits.items(), strict=True):
    correlation = result.correlation.loc[names, names]
    image = axes.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1)
    axes.set_xticks(range(len(names)), ticks, rotation=90)
    axes.set_yticks(range(len(names)), ticks)
    axes.set_title(f"{decade}s")
figure.colorbar(image, ax=grid, shrink=0.6, label="Correlation")
book.say(".2f", mu_k2=fits[1980].correlation.loc["mu_inf", "k2"])
book.figure(
    figure,
    "correlations",
    "Correlations between the main estimates. After Annex 3 of Appendix 10.",
    alt="Four grids of correlations, with strong ones between the asymptote and the second rate, and among the first rate, the age at length zero and the age at release.",
    data="archive",
)

# %% tags=["remove-cell"]
for result in fits.values():
    tie = result.correlation
    book.claim(
        tie.mu_inf.k2 < -0.5, "a higher asymptote goes with a slower approach"
    )
    book.claim(
        tie.k1.mu_log_a < -0.5 < 0.5 < tie.k1.a0,
        "the first rate is tied to the ages",
    )
k1_cv = fits[1980].standard_errors["k1"] / fits[1980].estimates["k1"]
book.say(".1%", k1_cv=k1_cv)

# %% [markdown]
# A higher asymptote goes with a slower approach to it: $\mu_\infty$ and $k_2$ have a correlation of
# {glue:text}`mu_k2` in the 1980s. Even so, that decade's $k_1$ has an error of only
# {glue:text}`k1_cv`. The report's errors are as small, and its authors thought them too good. The
# Hessian assumes that the model is right, that the likelihood is quadratic, and that every row is
# independent. There are three remedies, for different faults.
#
# - A **profile interval** follows the likelihood's real shape, but still trusts the model.
# - A **sandwich** replaces $H^{-1}$ by $H^{-1} S H^{-1}$. Here $S$ is the sum of $s s'$, and $s$
#   is the gradient from one row, or from one whole cluster.
# - A **bootstrap** refits to rows, or whole clusters, drawn with replacement.
#
# Here is the sandwich for the 1980s. A cluster is a day's tag releases, which stands in for a
# school, or one cohort's modes in one fishing year.

# %%
tags, otoliths, modes = sources_of(1980)
year_and_age = 10 * season_of(modes["date"]) + modes["age_class"]
eighties = fit(curve, tags, otoliths, modes.assign(cluster=year_and_age))
clusters = {"tags": "release_date", "modes": "cluster"}

robust = sandwich(eighties, clusters)

# %% tags=["hide-input"]
names = ["mu_inf", "k1", "k2", "a0", "u"]
errors = pd.DataFrame(
    {
        "Estimate": eighties.estimates,
        "Hessian": eighties.standard_errors,
        "Sandwich, rows": sandwich(eighties).standard_errors,
        "Sandwich, clusters": robust.standard_errors,
    }
).loc[names]
inflation = errors["Sandwich, clusters"] / errors["Hessian"]
book.say(".1f", inflation=inflation.a0)
book.claim(
    inflation.idxmax() == "a0" and inflation.a0 > 1.2,
    "clusters matter most to a0",
)
book.table(
    errors.rename_axis("Parameter").reset_index(),
    "errors",
    "Three kinds of standard error for the 1980s.",
    data="archive",
    formats=".4f",
)

# %% [markdown]
# Clusters matter most to $a_0$, whose error they multiply by {glue:text}`inflation`. The synthetic
# tags have no schools in them, so real records may well show more.
#
# ### Which interval keeps its promise?
#
# To find out we need a known truth and many repeats, so we use a small study: 400 aged fish from
# 40 schools, each school of one age. In one version the fish are independent. In the other, half
# the variance of $L_\infty$ is shared within a school. We count how often each 95% interval for
# $k$ holds the true value.

# %%
TRUE_K, SCHOOLS, EACH = 0.2, 40, 10
school = np.repeat(np.arange(SCHOOLS), EACH)


def study(rng, shared):
    age = rng.uniform(1, 15, SCHOOLS)[school]
    common, own = rng.normal(size=SCHOOLS), rng.normal(size=len(school))
    l_inf = 185 + 8 * (
        shared**0.5 * common[school] + (1 - shared) ** 0.5 * own
    )
    length = l_inf * (1 - np.exp(-TRUE_K * (age + 0.4)))
    fish = Otoliths({"age": age, "length": length, "school": school})
    return fit(VonBertalanffy(), fish, fix={"sigma_gamma": 0})


def covered(rng, shared):
    result = study(rng, shared)
    at_truth = profile(result, "k", [TRUE_K]).iloc[0]
    if not (result.converged and at_truth.converged):
        raise ArithmeticError("a fit did not converge")
    versions = {
        "Hessian": result,
        "Sandwich, rows": sandwich(result),
        "Sandwich, schools": sandwich(result, "school"),
    }
    miss = abs(result.estimates["k"] - TRUE_K)
    return {"Profile": at_truth.rise < 1.92} | {
        name: miss < 1.96 * version.standard_errors["k"]
        for name, version in versions.items()
    }


count = book.replicates(full=1000, default=100)
trials = {
    shared: replicate(partial(covered, shared=shared), count, seed=11)
    for shared in (0.0, 0.5)
}

# %% tags=["hide-input"]
order = ["Hessian", "Profile", "Sandwich, rows", "Sandwich, schools"]
figure, axes = plt.subplots(figsize=(7.2, 3.4))
versions = (
    (0.0, "Independent fish", BLUE, "o", -0.12),
    (0.5, "Fish alike within a school", ORANGE, "s", 0.12),
)
coverage = {}
for shared, label, colour, marker, nudge in versions:
    hits = trials[shared].table()[order].astype(float)
    coverage[shared] = rate = hits.mean()
    limits = np.transpose(
        [
            stats.binomtest(
                int(hits[name].sum()), hits[name].count()
            ).proportion_ci(method="wilson")
            for name in order
        ]
    )
    axes.errorbar(
        100 * rate,
        np.arange(len(order)) + nudge,
        xerr=100 * abs(limits - rate.to_numpy()),
        fmt=marker,
        color=colour,
        linewidth=1.2,
        label=label,
    )
axes.axvline(95, color=GREY, linewidth=0.8, zorder=0)
axes.set_yticks(range(len(order)), order)
axes.invert_yaxis()
axes.set_xlabel("Coverage of a 95% interval (%)")
figure.legend(loc="outside upper center", ncols=2)
book.say(
    ".0%",
    hessian_alone=coverage[0.0]["Hessian"],
    hessian_schools=coverage[0.5]["Hessian"],
    sandwich_schools=coverage[0.5]["Sandwich, schools"],
)
book.claim(
    all(len(runs.failures) <= count / 100 for runs in trials.values()),
    "the trials were fitted",
)
book.claim(
    coverage[0.0].min() > 0.88, "every interval works on independent fish"
)
book.claim(coverage[0.5][:3].max() < 0.75, "methods that work on rows fail")
book.claim(coverage[0.5].iloc[3] > 0.85, "naming the cluster helps")
book.figure(
    figure,
    "coverage",
    f"How often each interval held the true $k$, in {count:,} trials. Bars are 95% limits on that.",
    alt="""With independent fish every method is near 95%. With schools, only the sandwich that
    treats schools as units stays near it; the rest fall far below it.""",
    data="simulated",
)

# %% [markdown]
# With independent fish the Hessian's interval holds the truth {glue:text}`hessian_alone` of the
# time. With schools that falls to {glue:text}`hessian_schools`, and neither a profile nor a
# "robust" method that works on rows mends it. Naming the cluster is what helps: the sandwich then
# reaches {glue:text}`sandwich_schools`.
#
# ## What we found
#
# - With samples of the report's size and design, changes of the published size are found, even in
#   decades that lack a source.
# - Where few fish span the change of rate, $\alpha$ and $\beta$ are poorly known, and so are
#   lengths at ages that were not sampled.
# - Standard errors from the Hessian are too small when rows come in clusters. Record the school or
#   the trip. No method repairs a sample that is not representative.
#
# Most of the published parameters are recovered. Those that are missed, or too vague to judge, are
# mainly the ones that shape the change of rate; see {doc}`reproduction`.

# %% tags=["remove-cell"]
TABLE_2 = "Appendix 10, Table 2"
# Zero is arbitrary for these. Their scales are a year of age, and the half year by which two
# times of year can differ.
SCALES = {"a0": 1.0, "w": 0.5}


def score(table, quantity, theirs, result, name, drawn=False):
    """Synthetic records can test only the values that they were drawn from."""
    if name == "beta" and name in result.at_bound and drawn:
        # One refit spares a whole profile, if the other bound is within three errors too.
        beta = result.model.parameter(name)
        other = beta.lower + beta.upper - result.estimates[name]
        if profile(result, name, [other]).rise.item() < 4.5:
            found, within = result.estimates[name], beta.upper - beta.lower
            book.compare(
                table, quantity, theirs, found, within, kind=book.from_archive
            )
            return
    if drawn or not book.synthetic:
        scale = SCALES.get(name, np.nan)
        book.compare_estimate(
            table, quantity, theirs, result, name, scale=scale
        )
    else:
        book.compare(
            table,
            quantity,
            theirs,
            result.estimates[name],
            kind="not testable",
        )


table_2 = published("appendix-10-table-2", as_printed=True).set_index("decade")
for d, result in fits.items():
    for name in result.estimates:
        theirs = table_2.loc[str(d), name]
        score(
            TABLE_2, f"{name}, {d}s", theirs, result, name, name != "sigma_eps"
        )

simpler = published("appendix-10-tables-7-and-9", as_printed=True).set_index(
    ["table", "decade"]
)
score("Appendix 10, Table 5", "Common mu_inf", "186", common_early, "mu_inf")
score("Appendix 10, Table 7", "Common mu_inf", "185.6", common, "mu_inf")
for d, row in simpler.loc["7"].iterrows():
    for name, theirs in row.drop("mu_inf").dropna().items():
        if (own := f"{name}[{d}]") not in common.fixed:
            score("Appendix 10, Table 7", f"{name}, {d}s", theirs, common, own)
for name, theirs in simpler.loc["9", "1960"].dropna().items():
    score("Appendix 10, Table 9", name, theirs, one_rate[1960], name)

# %% tags=["remove-cell"]
printed = published("appendix-10-tables-3-to-8").set_index("decade")


def untested(table, quantity, theirs, ours):
    book.compare(
        f"Appendix 10, {table}", quantity, theirs, ours, kind="not testable"
    )


def arithmetic(table, quantity, theirs, ours, terms):
    """Each term, and the result, is rounded to 0.1."""
    within = 0.05 * (terms + 1)
    book.compare(
        f"Appendix 10, {table}",
        quantity,
        theirs,
        ours,
        within,
        kind="arithmetic",
    )


for a, b in pairwise(DECADES):
    pair, theirs = f"{a}s and {b}s", printed.pooled_gain[a]
    untested(
        "Table 3", f"Gain in nll, {pair} apart", theirs, gains[f"{pair} apart"]
    )
    difference = printed.nll_pooled[a] - printed.nll[a] - printed.nll[b]
    arithmetic("Table 3", f"Difference, {pair}", theirs, difference, 3)
for table, heading, total, name in (
    ("Table 4", "nll_common_mu_inf", 53464.5, "common"),
    ("Table 5", "nll_early_mu_inf", 12981.1, "early"),
):
    own = printed[heading].dropna()
    arithmetic(
        table, "Total nll with one asymptote", total, own.sum(), len(own)
    )
    untested(
        table,
        "Cost of one asymptote",
        (own - printed.nll).sum(),
        costs[name][1][0],
    )
for d, row in printed.iterrows():
    difference, slip = row.nll_vb - row.nll, " (erratum)" * (d == 1990)
    arithmetic(
        "Table 8", f"Difference, {d}s{slip}", row.vb_log_k_gain, difference, 2
    )
    untested(
        "Table 8", f"nll with one rate, {d}s", row.nll_vb, one_rate[d].nll
    )
arithmetic(
    "Table 8",
    "nll with two rates, 1990s (erratum)",
    printed.nll_vb_log_k[1990],
    printed.nll[1990],
    1,
)
for d in early:
    ours = sources_of(d)[1].data.query("age > 25").length.mean()
    untested(
        "Table 6", f"Mean length over 25, {d}s", printed.old_mean[d], ours
    )
their_cv = published("appendix-10-table-10").set_index("parameter")
our_cv = {
    d: 100 * f.table().eval("se / abs(estimate)") for d, f in fits.items()
}
for d, theirs in zip(DECADES, (-0.65, -0.92, -0.84, -0.65), strict=True):
    for name, cv in their_cv[str(d)].dropna().items():
        untested("Table 10", f"CV of {name} (%), {d}s", cv, our_cv[d][name])
    ours = fits[d].correlation.mu_inf.k2
    untested("Annex 3", f"Correlation of mu_inf and k2, {d}s", theirs, ours)

main = published("main-table-2").set_index("decade")
for d in DECADES:
    book.compare(
        "Main text, Table 2",
        f"sigma_f, {d}s (erratum)",
        main.sigma_f[d],
        table_2.sigma_f[str(d)],
        0.055,
        kind="arithmetic",
    )
book.compare(
    "Appendix 10, Results",
    "Length at 2 in the 1980s, as a share of that at 3 in the 1960s (erratum)",
    1,
    given[1980][1] / given[1960][2],
    0.05,
    kind="reproduced",
)

scored = (
    book.comparisons(TABLE_2)
    .query("kind != 'not testable'")
    .set_index("quantity")
    .agrees
)
missed, vague = (
    list(scored.index[rows]) for rows in (scored.eq(False), scored.isna())
)
rises = {}
for d in (1960, 1980):
    truth = decade_parameters()[d]
    held = fit(
        curve, *sources_of(d), fix={n: truth[n] for n in ("alpha", "beta")}
    )
    rises[d] = held.nll - fits[d].nll
    book.claim(
        rises[d] < 3, "the published change of rate fits almost as well"
    )
    for name in {
        q.split(",")[0] for q in missed if q.endswith(f"{d}s")
    } - held.fixed:
        book.claim(
            abs(held.estimates[name] - truth[name])
            < 3 * held.standard_errors[name],
            "the other misses go when the change of rate is held",
        )
book.claim(
    all(q.endswith(("1960s", "1980s")) for q in missed),
    "two decades have misses",
)
book.claim(scored.eq(True).mean() > 0.7, "most parameters are recovered")
book.claim(
    np.mean([q.startswith(("alpha", "beta", "k")) for q in missed + vague])
    > 0.5,
    "the rest mainly shape the change of rate",
)
book.claim("beta, 1970s" in vague, "the 1970s say nothing of beta")
book.remark(
    "disagreement",
    rf"""In Table 2 we miss {symbols("; ".join(missed))}. The standard errors describe one valley of
    a nearly level likelihood. Holding $\alpha$ and $\beta$ at the published values raises the nll
    by only {rises[1960]:.1f} in the 1960s and {rises[1980]:.1f} in the 1980s, and the other misses
    then go. Our $\beta$ of {fits[1970].estimates["beta"]:.2f} for the 1970s neither confirms nor
    refutes the published 30, since its interval spans the whole range.""",
)
converted = np.sqrt((main.sigma_s + main.sigma_f) ** 2 - main.sigma_s**2)
book.remark(
    "disagreement",
    rf"""The main text's Table 2 is the same fit as Appendix 10's, and is counted once. Its
    $\sigma_f$ differs because it adds to $\sigma_s$ as a standard deviation. As a variance it gives
    {", ".join(f"{value:.2f}" for value in converted)}, close to the appendix's values.""",
)
book.remark(
    "disagreement",
    f"""Table 8 drops a digit from the nll of the 1990s, and another from the difference. The text
    says that a two-year-old of the 1980s was nearly as long as a three-year-old of the 1960s,
    which we take to mean within 5%. Table 2 gives {given[1980][1]:.0f} and
    {given[1960][2]:.0f} cm.""",
)
book.remark(
    "disagreement",
    rf"""Table 10 is not judged, since errors depend on the real sample. We cannot explain two wide
    gaps. It gives $\mu_\infty$ of the 1990s a CV of 0.3%, where ours is
    {our_cv[1990].mu_inf:.1f}% and the appendix calls its own profile flat. And it gives
    $\sigma_\gamma$ of the 1980s 159%, where ours is {our_cv[1980].sigma_gamma:.0f}%.""",
)
book.remark(
    "departure",
    r"""The synthetic archive was drawn from Table 2, so it cannot test Tables 3 to 10, whose values
    are shown for reference. Nor can it test $\sigma_\varepsilon$, because its modes scatter by
    Appendix 7's effects.""",
)
book.remark(
    "departure",
    r"""For Tables 4, 5 and 7, the profiles and the fits with $\mu_\infty$ forced, we hold $\beta$ at
    30 in the 1960s and 1970s. The appendix estimated it, and reached that bound. It also had to fix
    several parameters to find standard errors; we fix only those on a bound. Our tests for a
    season hold $\beta$ at each decade's estimate.""",
)
book.remark(
    "departure",
    f"""Our modes are found automatically, and number {len(everything[2])} against the appendix's 676. Tags'
    residuals are as in {{doc}}`integrated-model`. The sandwich and the study of coverage are
    ours.""",
)
book.remark(
    "omission",
    """Figures 7 to 9 need the lengths of the Japanese longline catch, which are not printed. The
    argument from them, that the asymptote was lower before 1960, is in {doc}`assessment-inputs`.""",
)
book.remark(
    "omission",
    r"""To keep the chapter short, we do not fit one asymptote to the last three decades alone for
    Figure 4. The Annexes' fits are shown as residuals only. Of Annex 3 we list one correlation and
    draw the main ones, and we leave out the CVs and correlations of the fit with one rate.""",
)

# %% [markdown]
# ## Exercises
#
# **1.** Do the 1980s and 1990s differ in *growth*? Let them share one curve, but keep their own
# release ages and errors. How much of the cost of pooling remains?

# %% tags=["solution"]
growth = ["mu_inf", "k1", "k2", "alpha", "beta", "a0", "u", "w"]
one_curve = fit(
    curve,
    *sources_of(1980, 1990),
    by="decade",
    share=growth,
    start={"alpha": 3},
)
separate = fits[1980].nll + fits[1990].nll
remains, in_all = one_curve.nll - separate, pooled[1980].nll - separate
print(
    f"{remains:.0f} of {in_all:.0f} remains. Growth does differ, but\n"
    "most of the cost of pooling was in the other parameters."
)

# %% [markdown]
# **2.** Compare the first two asymptotes with no curve at all, by the mean length of fish over 25.
# Why might that overstate the gap?

# %% tags=["solution"]
old = everything[1].data.query("age > 25").groupby("decade")
length, error, age = old.length.mean(), old.length.sem(), old.age.mean()
print(
    f"The 1960s are {length[1960] - length[1970]:.1f} ± "
    f"{np.hypot(error[1960], error[1970]):.1f} cm longer. But they are\n"
    f"also {age[1960] - age[1970]:.0f} years older, and the fish are still growing."
)

# %% [markdown]
# **3.** Bootstrap one sample of schooling fish, first by rows and then by schools. Which agrees with
# the sandwich by schools?

# %% tags=["solution"]
sample = study(np.random.default_rng(1), shared=0.5)
by_rows, by_schools = (
    bootstrap(sample, 60, cluster=cluster, seed=2).summary().se["k"]
    for cluster in (None, "school")
)
target = sandwich(sample, "school").standard_errors["k"]
print(
    f"The error of k is {by_rows:.4f} by rows and {by_schools:.4f} by\n"
    f"schools. Only the second is near the sandwich's {target:.4f}."
)

# %% tags=["remove-cell"]
book.claim(
    one_curve.converged and 20 < remains < in_all / 2,
    "growth is the lesser cost",
)
book.claim(
    length[1960] > length[1970] and age[1960] > age[1970],
    "the 1960s are older",
)
book.claim(
    by_rows < 0.7 * target < by_schools < 1.4 * target,
    "only the bootstrap by schools is near the sandwich",
)
