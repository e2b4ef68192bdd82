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
# Between 1960 and 2000 the bluefin stock fell to a small part of its former size. Did the fish
# that were left grow differently? Appendix 10 of {cite:t}`polacheck2003` fits the
# {doc}`integrated model <integrated-model>` to each decade and finds that they did. This is the
# report's main result.
#
# We repeat the analysis on the {glue:text}`data` archive. Synthetic fish are drawn from the
# published curves, so finding those curves again shows that the method can see such changes. It is
# no new evidence about tuna. Then we take up a doubt of the authors' own: that their standard
# errors are too small.

# %% tags=["hide-input"]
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
    profile,
    profile_interval,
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
)

book = Chapter("decades")
printed = published("appendix-10-tables-3-to-8").set_index("decade")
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
theirs = published("appendix-10-table-2", as_printed=True).set_index("decade")
TABLE = "Appendix 10, Table 2"
rows = {}
for decade, result in fits.items():
    column = rows.setdefault(f"{decade}s", {})
    for name, value in result.estimates.items():
        source = theirs.loc[str(decade), name]
        flag = "*" if name in result.at_bound | result.unidentified else ""
        digits = len(source.partition(".")[2]) + (abs(value) < 1)
        column[name] = (
            f"{number(value, f'.{digits}f')}{flag} ({source.replace('-', '−')})"
        )
        book.compare_estimate(TABLE, f"{decade}s {name}", source, result, name)
    column |= {kind.capitalize(): f"{n:,}" for kind, n in result.n.items()}
    column["Converged"] = "yes" if result.converged else "NO"
book.say(
    verdict=book.verdict(TABLE),
    early=sum(int((s["decade"] < 1960).sum()) for s in everything),
)
book.table(
    pd.DataFrame(rows).fillna("").rename_axis(" ").reset_index(),
    "estimates",
    """Each decade's estimates, with the published ones in brackets. A star marks an estimate that
    is on a bound or not identified. After Tables 1 and 2 of Appendix 10.""",
    data="archive",
)

# %% [markdown]
# We compare each estimate with the published one, to three standard errors. {glue:text}`verdict`
# The archive builds the scatter of modes from Appendix 7's effects, not from these values of
# $\sigma_\varepsilon$, so those need not agree. Another {glue:text}`early` otoliths are of fish born
# before 1960, and belong to no decade. For the 1980s' $\beta$, see {doc}`tag-likelihood`.
#
# The 1970s are the hard case. The published $\sigma_\gamma$ is zero, and with only old otoliths it
# can hardly be told from $\sigma_\infty$. The fit finishes, and says what it could not find.

# %% tags=["hide-input"]
abrupt = fit(curve, *sources_of(1970), fix={"beta": 30})
book.say("+.1f", abrupt=abrupt.nll - fits[1970].nll)
book.say(".2g", beta_1970=fits[1970].estimates["beta"])
book.table(
    pd.DataFrame(
        [(f"{d}s", text) for d in DECADES for text in check(fits[d]).warnings],
        columns=["Decade", "Warning"],
    ),
    "warnings",
    "What the four fits say of themselves.",
    data="archive",
)

# %% [markdown]
# When $k_1$ and $k_2$ are close, or few fish are seen near the age of the change, the nll is
# almost level in $\alpha$ and $\beta$. It has several shallow dips, and the deepest need not be
# near the truth. That is why the 1960s miss their $\alpha$ and $k_2$, with errors that describe one
# dip alone. For the 1970s the best $\beta$ is {glue:text}`beta_1970`, yet holding it at
# the published 30, a switch within weeks, alters the nll by only {glue:text}`abrupt`. Read such a
# fit by its lengths at the ages that were sampled, not by its parameters.
#
# The warnings about the modes come from their good and bad years, to which we return below.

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
    """The four curves, and below, their differences on 1 January, with 95% bands where
    the fits have errors. Circles are the
    differences between the published curves. After Figures 1 and 2 of Appendix 10.""",
    alt="""Four close growth curves. Those of the 1980s and 1990s are several centimetres above the
    1960s from about age three to ten.""",
    data="archive",
)

# %% [markdown]
# The published curves say that from about age three, young fish of the 1980s were several
# centimetres longer than those of the 1960s, and that the 1990s added more up to age four. The
# fits follow the circles, except from about five to twelve, ages at which the first two decades have
# few fish.
# Below age two the later curves are the lower, but the report does not trust that end.
#
# ## Which differences are real?
#
# Each question below is a pair of nested fits. Do neighbouring decades need separate curves? Does
# a decade need two rates? Does it need a season?

# %%
pooled = {a: fit(curve, *sources_of(a, b)) for a, b in pairwise(DECADES)}
one_rate = {
    d: fit(Seasonal(VonBertalanffy()), *sources_of(d)) for d in DECADES
}
no_season = {d: fit(VBLogK(), *sources_of(d)) for d in DECADES}

# %% tags=["hide-input"]
tests = []


def add_test(question, simple, fuller, source="", their_gain=np.nan):
    gain = simple.nll - sum(f.nll for f in fuller)
    extra = sum(f.n_parameters for f in fuller) - simple.n_parameters
    chance = stats.chi2.sf(2 * gain, extra)
    tests.append(
        {
            "Fuller model": question,
            "Extra parameters": extra,
            "Gain in nll": gain,
            "Published": their_gain,
            "P": "<0.001" if chance < 0.001 else f"{chance:.3f}",
            "Converged": "yes"
            if all(f.converged for f in (simple, *fuller))
            else "NO",
        }
    )
    if source:
        book.compare(source, question, their_gain, gain, kind="not testable")


for a, b in pairwise(DECADES):
    add_test(
        f"{a}s and {b}s apart",
        pooled[a],
        [fits[a], fits[b]],
        "Appendix 10, Table 3",
        printed.pooled_gain[a],
    )
for d in DECADES:
    gain = printed.nll_vb[d] - printed.nll[d]  # Table 8 has a slip
    question = f"Two rates, {d}s"
    add_test(question, one_rate[d], [fits[d]], "Appendix 10, Table 8", gain)
for d in DECADES:
    add_test(f"A season, {d}s", no_season[d], [fits[d]])
book.table(
    pd.DataFrame(tests),
    "tests",
    "Likelihood-ratio tests. After Tables 3 and 8 of Appendix 10.",
    data="archive",
    formats={"Gain in nll": ".1f", "Published": ".1f"},
)

# %% [markdown]
# Pooling costs hundreds of units of nll, as it did in the report. Not all of that is growth: separate
# fits also have their own release ages and measurement errors, and those differ a good deal. Two
# rates are plain in the 1980s and 1990s, and doubtful in the 1960s. Their P-values are only a
# guide, since with one rate $\alpha$ and $\beta$ mean nothing.
#
# ## One asymptote?
#
# The published $\mu_\infty$ is 3 cm higher in the 1960s than later. To test that, we fit all the
# decades at once, each with its own parameters but for $\mu_\infty$. Any column can define groups
# in this way, such as a sex or a region.

# %%
common = fit(curve, *sources_of(*DECADES), by="decade", share=["mu_inf"])

# %% tags=["hide-input"]
gain = common.nll - sum(f.nll for f in fits.values())
their_gain = (printed.nll_common_mu_inf - printed.nll).sum()
book.compare(
    "Appendix 10, Table 4",
    "Gain from separate asymptotes",
    their_gain,
    gain,
    kind="not testable",
)
book.compare_estimate(
    "Appendix 10, Table 7", "Common mu_inf", "185.6", common, "mu_inf"
)
book.say(
    ".1f",
    common=common.estimates["mu_inf"],
    common_se=common.standard_errors["mu_inf"],
    common_gain=gain,
    their_gain=their_gain,
)
book.say(".2g", common_p=stats.chi2.sf(2 * gain, 3))
book.say(
    common_parameters=common.n_parameters,
    common_state="converged" if common.converged else "did NOT converge",
    common_flags=", ".join(
        name.replace("[", " of the ").replace("]", "s")
        for name in sorted(common.at_bound | common.unidentified)
    )
    or "none",
)
offsets = np.linspace(-3, 3, 9 if book.full else 5)
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.4))
failed = 0
for decade, result in fits.items():
    values = result.estimates["mu_inf"] + offsets
    found = profile(result, "mu_inf", values)
    failed += (~found.converged).sum()
    # The signed root of a profile is nearly straight, so it interpolates well.
    root = np.sign(offsets) * np.sqrt(found.rise.clip(lower=0))
    fine = np.linspace(values[0], values[-1], 100)
    left.plot(fine, np.interp(fine, values, root) ** 2, **look(decade))
    left.plot(values, found.rise, "o", color=DECADE_COLOURS[decade])
    shift = (
        common.group(decade).length_at(whole)["mean"]
        - result.length_at(whole)["mean"]
    )
    right.plot(whole, shift, **look(decade))
left.axhline(1.92, color=GREY, linewidth=0.8, zorder=0)
left.set(xlabel=r"$\mu_\infty$ (cm)", ylabel="Rise in nll", ylim=(0, 10))
right.axhline(0, color=GREY, linewidth=0.8, zorder=0)
right.set(xlabel="Age (years)", ylabel="Change in mean length (cm)")
figure.legend(
    *right.get_legend_handles_labels(), ncols=4, loc="outside upper center"
)
book.say(profile_failed=failed)
book.figure(
    figure,
    "asymptote",
    """Left: each decade's profile, with the 95% limit in grey. Right: how far a common asymptote
    moves each curve. After Figures 3 and 4 of Appendix 10.""",
    alt="""The profile of the 1960s lies to the right of the other three. A common asymptote moves
    the curves by a few centimetres at most.""",
    data="archive",
)

# %% [markdown]
# The joint fit of {glue:text}`common_parameters` parameters {glue:text}`common_state` (on a bound or
# not identified: {glue:text}`common_flags`), and {glue:text}`profile_failed` of the fits along the
# profiles failed. The common asymptote is {glue:text}`common` ± {glue:text}`common_se` cm, against
# a published 185.6. It costs {glue:text}`common_gain` in nll for three fewer parameters
# (P = {glue:text}`common_p`); the report lost {glue:text}`their_gain`. So a difference of this size
# can be detected. Forcing it away bends the early curves in middle age, where they have almost no
# data, and leaves the young fish alone.
#
# A kink in a profile is where another dip in $\alpha$ and $\beta$ becomes the deepest. The profile
# of the 1990s is flat for want of old fish.
#
# A check that needs no curve is the mean length of fish over 25, which have nearly stopped
# growing. Only the first two decades have any, and in the report those of the 1960s are the longer.

# %% tags=["hide-input"]
otoliths = everything[1].data
old = otoliths[(otoliths.age > 25) & otoliths.decade.isin(DECADES)]
summary = old.groupby("decade").length.agg(["size", "mean", "sem"])
summary = summary.join(printed[["old_fish", "old_mean", "old_se"]])
for row in summary.itertuples():
    book.compare(
        "Appendix 10, Table 6",
        f"Mean length over 25, {row.Index}s",
        row.old_mean,
        row.mean,
        3 * np.hypot(row.sem, row.old_se),
        kind=book.from_archive,
    )
summary.index = [f"{decade}s" for decade in summary.index]
headings = ["Born", "Fish", "Mean (cm)", "Std. error"]
headings += ["Published fish", "Their mean", "Their error"]
book.table(
    summary.reset_index().set_axis(headings, axis=1),
    "old-fish",
    "Fish over 25 years old. After Table 6 of Appendix 10.",
    data="archive",
    formats=dict(
        zip(headings[2:], (".1f", ".2f", ".0f", ".1f", ".2f"), strict=True)
    ),
)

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

# %% [markdown]
# The synthetic archive has random effects by year, but no drift. Its modes of one year and age miss
# together, as the real ones did. The likelihood counts them as independent, which brings
# us to the standard errors.
#
# ## How precise, really?
#
# The usual standard errors come from the inverse of the Hessian $H$, the curvature of the nll at
# its minimum. The report gives each as a percentage of its estimate.

# %% tags=["hide-input"]
their_cv = published("appendix-10-table-10").set_index("parameter")


def percent(value):
    return f"{value:.1f}" if np.isfinite(value) else "none"


cvs = {"Parameter": their_cv.index}
for decade, result in fits.items():
    table = result.table().reindex(their_cv.index)
    ours = 100 * table.se / table.estimate.abs()
    pairs = zip(ours, their_cv[str(decade)], strict=True)
    cvs[f"{decade}s"] = [f"{percent(a)} ({percent(b)})" for a, b in pairs]
book.table(
    pd.DataFrame(cvs),
    "cvs",
    """Coefficients of variation in per cent, with the published ones in brackets. After Table 10
    of Appendix 10.""",
    data="archive",
)

# %% tags=["hide-input"]
names = ["mu_inf", "k1", "k2", "alpha", "a0", "mu_log_a", "u", "w"]
names += ["sigma_inf", "sigma_s", "sigma_gamma"]
symbols = [r"\mu_\infty", "k_1", "k_2", r"\alpha", "a_0", r"\mu_{\log A}"]
symbols += ["u", "w", r"\sigma_\infty", r"\sigma_s", r"\sigma_\gamma"]
symbols = [f"${symbol}$" for symbol in symbols]
figure, grid = plt.subplots(2, 2, figsize=(7.2, 6.2), sharex=True, sharey=True)
for axes, (decade, result) in zip(grid.flat, fits.items(), strict=True):
    correlation = result.correlation.loc[names, names]
    image = axes.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1)
    axes.set_xticks(range(len(names)), symbols, rotation=90)
    axes.set_yticks(range(len(names)), symbols)
    axes.set_title(f"{decade}s")
figure.colorbar(image, ax=grid, shrink=0.6, label="Correlation")
book.say(".2f", mu_k2=fits[1980].correlation.loc["mu_inf", "k2"])
book.figure(
    figure,
    "correlations",
    "Correlations between the main estimates. After Annex 3 of Appendix 10.",
    alt="Four grids of correlations, with strong blocks among k1, alpha, a0 and release age.",
    data="archive",
)

# %% [markdown]
# The strong correlations are those of any growth curve. A higher asymptote goes with a slower
# approach to it: $\mu_\infty$ and $k_2$ have a correlation of {glue:text}`mu_k2` in the 1980s,
# against a published −0.84.
#
# Many coefficients of variation are near the published ones. The spreads and $\alpha$ in the early
# decades are not, nor are the curves of the 1970s and 1990s. We cannot explain all of that, but the
# printed 0.3% for the last $\mu_\infty$ is hard to square with a profile as flat as ours.
#
# Errors of 1% on a growth rate look too good, and the authors said so. The Hessian assumes that
# the model is right, that the likelihood is quadratic, and that every row is independent. There
# are three remedies, for different faults.
#
# - A **profile interval** follows the likelihood's real shape, but still trusts the model.
# - A **sandwich** replaces $H^{-1}$ by $H^{-1} \left(\sum_c s_c s_c'\right) H^{-1}$, where $s_c$
#   is the gradient from one row, or from one whole cluster.
# - A **bootstrap** refits to rows, or whole clusters, drawn with replacement.
#
# Here are the last two for the 1980s. A cluster is a day's tag releases, which stands in for a
# school, or one cohort's modes in one fishing year.

# %%
tags, otoliths, modes = sources_of(1980)
year_and_age = 10 * season_of(modes["date"]) + modes["age_class"]
eighties = fit(curve, tags, otoliths, modes.assign(cluster=year_and_age))
clusters = {"tags": "release_date", "modes": "cluster"}

robust = sandwich(eighties, clusters)
resamples = book.replicates(full=100, default=10)
resampled = bootstrap(eighties, resamples, cluster=clusters, seed=10)

# %% tags=["hide-input"]
names = ["mu_inf", "k1", "k2", "a0", "u"]
errors = pd.DataFrame(
    {
        "Estimate": eighties.estimates,
        "Hessian": eighties.standard_errors,
        "Sandwich, rows": sandwich(eighties).standard_errors,
        "Sandwich, clusters": robust.standard_errors,
        "Bootstrap, clusters": resampled.summary().se,
    }
).loc[names]
interval = profile_interval(eighties, "mu_inf")
book.say(".1f", profile_low=interval.lower, profile_high=interval.upper)
book.say(resamples=resamples, resamples_failed=len(resampled.failures))
book.say(
    ".1f", inflation=errors["Sandwich, clusters"].a0 / errors["Hessian"].a0
)
book.table(
    errors.rename_axis("Parameter").reset_index(),
    "errors",
    "Four standard errors for the 1980s.",
    data="archive",
    formats=".4f",
)

# %% [markdown]
# Of the {glue:text}`resamples` resamples, {glue:text}`resamples_failed` failed. The bootstrap's
# column is rough, and can be well away from the sandwich's. In the sandwich,
# allowing for clusters multiplies the error of $a_0$ by {glue:text}`inflation`, because it leans on
# the modes. The synthetic tags have no schools in them, so real records may well show more. The
# profile interval for $\mu_\infty$ is {glue:text}`profile_low` to {glue:text}`profile_high` cm,
# much what the Hessian gives.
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


def covers(result, error):
    return abs(result.estimates["k"] - TRUE_K) < 1.96 * error


def by_formula(rng, shared):
    result = study(rng, shared)
    at_truth = profile(result, "k", [TRUE_K]).iloc[0]
    if not (result.converged and at_truth.converged):
        raise ArithmeticError("a fit did not converge")
    versions = {
        "Hessian": result,
        "Sandwich, rows": sandwich(result),
        "Sandwich, schools": sandwich(result, "school"),
    }
    return {"Profile": at_truth.rise < 1.92} | {
        name: covers(result, version.standard_errors["k"])
        for name, version in versions.items()
    }


def by_resampling(rng, shared):
    result, covered = study(rng, shared), {}
    for name, cluster in (("rows", None), ("schools", "school")):
        seed = rng.integers(2**31)
        runs = bootstrap(result, DRAWS, cluster=cluster, seed=seed, workers=1)
        if runs.failures or not result.converged:
            raise ArithmeticError("a fit did not converge")
        covered[f"Bootstrap, {name}"] = covers(result, runs.summary().se["k"])
    return covered


DRAWS = book.replicates(full=30, default=20)
counts = {
    by_formula: book.replicates(full=1000, default=80),
    by_resampling: book.replicates(full=100, default=12),
}
trials = {
    (shared, method): replicate(
        lambda rng, method=method, shared=shared: method(rng, shared),
        count,
        seed=11,
    )
    for shared in (0.0, 0.5)
    for method, count in counts.items()
}

# %% tags=["hide-input"]
order = ["Hessian", "Profile", "Sandwich, rows", "Bootstrap, rows"]
order += ["Sandwich, schools", "Bootstrap, schools"]
figure, axes = plt.subplots(figsize=(7.2, 3.4))
versions = (
    (0.0, "Independent fish", BLUE, "o", -0.12),
    (0.5, "Fish alike within a school", ORANGE, "s", 0.12),
)
coverage = {}
for shared, label, colour, marker, nudge in versions:
    hits = pd.concat([trials[shared, method].table() for method in counts])
    hits = hits[order].astype(float)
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
    bootstrap_schools=coverage[0.5]["Bootstrap, schools"],
)
book.say(
    formula_trials=counts[by_formula],
    resampling_trials=counts[by_resampling],
    draws=DRAWS,
    trials_failed=sum(len(runs.failures) for runs in trials.values()),
)
book.figure(
    figure,
    "coverage",
    "How often each interval held the true $k$. Bars are 95% limits on the simulation's own error.",
    alt="""With independent fish every method is near 95%. With schools, only the two methods that
    treat schools as units stay near it; the rest fall far below it.""",
    data="simulated",
)

# %% [markdown]
# Each version ran {glue:text}`formula_trials` times, and {glue:text}`resampling_trials` times for
# the bootstraps, which take 1.96 standard errors from {glue:text}`draws` resamples. In all,
# {glue:text}`trials_failed` trials failed.
#
# With independent fish the Hessian's interval holds the truth {glue:text}`hessian_alone` of the
# time. With schools that falls to {glue:text}`hessian_schools`, and neither a profile nor a
# "robust" method that works on rows does any better. Naming the cluster is what helps: the
# sandwich reaches {glue:text}`sandwich_schools` and the bootstrap {glue:text}`bootstrap_schools`.
# Expect both to fall short with so few clusters.
#
# ## What we found
#
# - With samples of the report's size and design, changes of the published size are found, even in
#   decades that lack a source.
# - Where the two rates are close, $\alpha$ and $\beta$ are poorly known, and so are lengths at ages
#   that were not sampled.
# - Standard errors from the Hessian are too small when rows come in clusters. Record the school or
#   the trip. No method repairs a sample that is not representative.
