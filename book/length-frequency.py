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
# # Growth from length frequencies
#
# A histogram of the catch has no ages in it, but it has peaks. Bluefin spawn in one season and
# grow fast, so the one-, two- and three-year-olds stand apart. Watch a peak from one half-month
# to the next and you see the fish grow. How do we turn that into a growth curve, with honest
# errors?
#
# Appendix 7 of {cite:t}`polacheck2003` does it in two stages. First it splits each histogram into
# age groups, and keeps each group's mean length, or *mode*. Then it fits a curve to the modes.
# We follow it through the {glue:text}`data` archive.

# %% tags=["hide-input"]
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from analysis import (
    LengthFrequencies,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    find_modes,
    fit,
    fit_fishing_year,
    plot_modes,
    replicate,
)
from analysis.book import (
    BLUE,
    DECADE_COLOURS,
    DECADE_MARKERS,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    Chapter,
    colour_of_age,
    decade_of,
    decade_parameters,
    guide_from_tags,
    published,
    season_of,
    windows,
)

book = Chapter("length-frequency")
printed = published("appendix-07-tables-3-to-5")

# %% [markdown]
# ## Stage one: from a histogram to modes
#
# A sample has $m_j$ fish of length $l_j$, counted as the effective numbers of
# {doc}`data-screening`. We treat it as a mixture of $K$ normal groups with fractions $\pi_k$, means
# $\mu_k$ and one standard deviation $\sigma$, and maximise
#
# $$
# \sum_j m_j \log \sum_{k=1}^{K} \frac{\pi_k}{\sigma}\,
# \phi\!\left(\frac{l_j - \mu_k}{\sigma}\right),
# $$
#
# where $\phi$ is the standard normal density.
#
# Left alone, an optimiser will swap groups, or put two on one peak. So each mean starts at the
# length expected for its age, and may go only half-way to its neighbours. If a parameter ends on
# a bound, or two groups end within $\sigma$ of each other, one is not really there: we drop it
# and fit again.
#
# The expected lengths come from a curve through the same decade's tags. Tags do not give ages,
# so we anchor the curve to the usual length of one-year-olds.

# %%
frequencies = book.archive.length_frequencies()
guide = guide_from_tags(book.archive.tags())

date = 1965 + 1.5 / 24  # late January
starts = guide(np.arange(1, 6) + date % 1, date)
lower, upper = windows(starts, margin=30)

# %% tags=["remove-input"]
bounds = windows(printed.start.to_numpy(), margin=30)
gap = np.abs(np.array(bounds) - printed[["lower", "upper"]].T.to_numpy()).max()
book.compare(
    "Appendix 7, Table 3",
    "Largest gap between the printed bounds and those from the printed starts",
    0,
    gap,
    1e-4,
    kind="reproduced",
)
book.table(
    pd.DataFrame(
        {
            "Age": printed.age,
            "Start": starts,
            "Lower bound": lower,
            "Upper bound": upper,
            "Published start": printed.start,
        }
    ),
    "starts",
    "Starts and bounds in cm for late January 1965. After Table 3 of Appendix 7.",
    data="archive",
    formats=".1f",
)

# %% [markdown]
# One call does this for every sample. The fishing year, or *season*, starts on 1 October, so fish
# caught in December already belong to the class that they will join on their birthday, 1 January.
# We ask for the appendix's mixture, with one $\sigma$ and no group beyond the fifth.

# %%
as_reported = {"margin": 30, "sd": "constant", "add_older": False}
found = find_modes(
    frequencies, guide, first_age=1, year_start=0.75, **as_reported
)
modes = found.modes()

# %% tags=["hide-input"]
book.archive.once("modes", lambda: found)  # later chapters use them too
groups = found.groups.assign(season=season_of(found.groups.date))
groups["half_month"] = np.round(
    (groups.date - groups.season) * 24 + 0.5
).astype(int)
reasons = groups.left_out.value_counts()
book.say(
    samples=len(found.samples),
    unfitted=int((found.samples.groups == 0).sum()),
    reduced=int(found.samples.groups.between(1, 4).sum()),
    groups=len(groups),
    catch_all=int(reasons.get("the catch-all group", 0)),
    small=int(reasons.get("under 50 fish", 0)),
    used=len(modes),
    doubtful=sum("might be" in note for note in found.notes),
)
shown = groups[
    (groups.season == 1982) & groups.half_month.isin([-1, 1, 3, 5, 7, 11])
]
book.figure(
    plot_modes(found, shown["sample"].unique()),
    "mixtures",
    """Six samples from the 1981/2 season with their fitted groups. Triangles mark the modes.
    After Figure 1 of Appendix 7.""",
    alt="Six histograms, each closely followed by a sum of up to five normal curves.",
    data="archive",
)

# %% [markdown]
# Of {glue:text}`samples` samples, {glue:text}`reduced` lost at least one of their five groups and
# {glue:text}`unfitted` could not be fitted. That gives {glue:text}`groups` groups. The fifth
# soaks up all older fish, so its {glue:text}`catch_all` means belong to no one age. Another
# {glue:text}`small` groups hold under 50 fish. The other {glue:text}`used` go on to the second
# stage, each with a standard error from the observed information.
#
# `found.notes` names every sample that lost a group, and the {glue:text}`doubtful` modes that
# lie nearly as close to another age's expected length as to their own.

# %% tags=["remove-input"]
example = groups[(groups.season == 1982) & (groups.half_month == 7)].merge(
    printed.dropna(),
    left_on="age_class",
    right_on="age",
    suffixes=("", "_printed"),
)
for row in example.itertuples():
    kind = "not testable" if book.synthetic else "reproduced"
    book.compare(
        "Appendix 7, Table 4",
        f"Mode at age {row.age_class}, early April 1982",
        row.mode,
        row.mean_length,
        np.nan if book.synthetic else row.se_printed,
        kind=kind,
    )
columns = {
    "age_class": "Age",
    "mean_length": "Mode (cm)",
    "se": "Std. error",
    "fish": "Fish",
    "mode": "Published mode",
    "se_printed": "Its error",
    "fish_printed": "Its fish",
}
book.table(
    example[list(columns)].rename(columns=columns),
    "one-sample",
    "The modes of early April 1982, beside those of the real sample. After Table 4 of Appendix 7.",
    data="archive",
    formats={
        "Mode (cm)": ".1f",
        "Std. error": ".2f",
        "Fish": ".0f",
        "Published mode": ".1f",
        "Its error": ".2f",
        "Its fish": ".0f",
    },
)

# %% [markdown]
# ### Can the standard errors be trusted?
#
# The second stage takes them as known, so we had better check. We draw samples of three groups
# 20 cm apart, make the groups wider and wider, and count how often a 95% interval holds the true
# mean.


# %%
true_means = np.array([60, 80, 100])
spreads, sizes = [4, 5, 6.7, 8, 10, 13.3], [150, 1500]


def count_covered(rng, size, sd):
    centres = rng.choice(true_means, size, p=[0.3, 0.5, 0.2])
    lengths = rng.normal(centres, sd).round()
    sample = LengthFrequencies({"length": lengths, "count": 1})
    plain = {"recentre": False, "sd": "constant", "add_older": False}
    g = find_modes(sample, true_means, **plain).groups
    miss = abs(g.mean_length - true_means[g.age_class - 1])
    return (miss < 1.96 * g.se).sum(), len(g)


def one_trial(rng):
    designs = product(sizes, spreads)
    return {design: count_covered(rng, *design) for design in designs}


trials = replicate(one_trial, book.replicates(full=200, default=30), seed=7)

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2, sharex=True, figsize=(7.2, 3.3))
coverage = {}
for size, colour, marker in zip(sizes, (ORANGE, BLUE), "so", strict=True):
    tallies = np.array(
        [
            [trial[size, sd] for sd in spreads]
            for trial in trials.results.values()
        ]
    )
    covered, fitted = tallies[..., 0], tallies[..., 1]
    coverage[size] = covered.sum(axis=0) / fitted.sum(axis=0)
    # The three intervals of one sample are not independent, so the error is taken over samples.
    error = (
        (covered - coverage[size] * fitted).std(axis=0)
        / fitted.mean(axis=0)
        / np.sqrt(len(tallies))
    )
    apart = 20 / np.array(spreads)
    left.errorbar(
        apart,
        100 * coverage[size],
        200 * error,
        fmt=f"{marker}-",
        color=colour,
        label=f"{size:,} fish",
    )
    right.plot(
        apart, 100 * (fitted < 3).mean(axis=0), f"{marker}-", color=colour
    )
left.axhline(95, color=GREY, linewidth=1, zorder=0)
left.set(title="(a) Intervals that hold the truth", ylabel="Per cent")
right.set(title="(b) Samples that lose a group", ylabel="Per cent")
figure.supxlabel(
    "Distance between groups (standard deviations)", fontsize="medium"
)
left.legend(loc="lower right")
book.say(trials=len(trials.results), failed_trials=len(trials.failures))
book.say(
    ".0%",
    distinct=np.mean([c[:2] for c in coverage.values()]),
    worst=min(c.min() for c in coverage.values()),
)
in_archive = "The supplied records have no known truth to check against."
if book.archive.has_truth:
    true = book.archive.truth("length-frequencies").query("area == 'SA'")
    true["key"] = true.year * 24 + true.period - 1
    both = (
        groups.query("left_out == ''")
        .assign(key=lambda g: np.floor(g.date * 24))
        .merge(true, on=["key", "age_class"])
    )
    hit = (
        (abs(both.mean_length - both["mean"]) < 1.96 * both.se)
        .groupby(both.age_class)
        .mean()
    )
    in_archive = f"In the synthetic archive the intervals cover {hit[2]:.0%} of the true means at age 2, and {hit[4]:.0%} at age 4."
book.say(in_archive=in_archive)
book.figure(
    figure,
    "coverage",
    "Coverage of the modes' 95% intervals, with two standard errors, as the groups merge.",
    alt="Coverage is near 95% for well separated groups and falls when they overlap.",
    data="simulated",
)

# %% [markdown]
# Over {glue:text}`trials` trials ({glue:text}`failed_trials` failed), groups four or more standard
# deviations apart are covered {glue:text}`distinct` of the time. As they merge, coverage falls as
# low as {glue:text}`worst`, and groups begin to be dropped
# ({numref}`length-frequency-coverage`). The groups that remain take in the lost group's fish,
# and their standard errors make no allowance for that.
#
# {glue:text}`in_archive` There the model is slightly wrong as well: the catch-all group is
# several ages, not one normal curve, and it distorts its neighbour and the common $\sigma$.
# By default `find_modes` guards against that. If the samples together call for it, the catch-all
# becomes as many groups as improve the fit, and all of them are left out.
#
# ## What the modes show

# %% tags=["hide-input"]
used = groups.query("left_out == ''").assign(
    decade=lambda g: np.minimum(decade_of(g.season), 1980)
)
figure, panels = plt.subplots(
    1, 3, sharex=True, sharey=True, figsize=(7.2, 4.2)
)
for axes, (decade, part) in zip(panels, used.groupby("decade"), strict=True):
    for marker, (age, same) in zip(
        MARKERS, part.groupby("age_class"), strict=False
    ):
        axes.scatter(
            same.half_month,
            same.mean_length,
            9,
            colour_of_age(age),
            marker=marker,
            label=f"Age {age}",
        )
    axes.set(
        title=f"{decade}s",
        xticks=[-3, 1, 5, 9, 13],
        xticklabels=["Nov", "Jan", "Mar", "May", "Jul"],
    )
panels[0].set(ylabel="Mode (cm)")
figure.legend(
    *panels[0].get_legend_handles_labels(),
    loc="outside upper right",
    ncols=4,
    markerscale=2,
)
book.figure(
    figure,
    "by-decade",
    "Modes through the fishing year, in each decade. After Figures 2 to 4 of Appendix 7.",
    alt="In each of three panels, four bands of points rise gently from November to July.",
    data="archive",
)

# %% [markdown]
# Each age group climbs through the summer ({numref}`length-frequency-by-decade`). The scatter
# about each band is several centimetres, though most standard errors are a fraction of one.
# Sampling error is the least of what moves a mode.
#
# ## Stage two: from modes to a curve
#
# The appendix gives that scatter a structure. For season $i$, half-month $j$ and age group $k$,
# the mode at age $a_{ijk}$ is
#
# $$
# \hat\mu_{ijk} = \mu_\infty f(a_{ijk} - a_0) + \tau_i + \nu_{ij} + \omega_{ik} + \varepsilon_{ijk}
# + e_{ijk}.
# $$
#
# A whole season may be good or poor ($\tau$). So may one half-month's catch ($\nu$), or one age
# group in one season ($\omega$). The term $\varepsilon$ is what is left, apart from the sampling
# error $e$, whose variance we know. The package calls the four unknown standard deviations
# `sigma_season`, `sigma_sample`, `sigma_age` and `sigma_eps`.
#
# Seasons are independent. Within one, the $n$ modes have covariance $D + XX'$, where $D$ is
# diagonal and $X$ has a column for each of the $p$ shared effects. With $Y = D^{-1/2}X$,
#
# $$
# \begin{aligned}
# |D + XX'| &= |D|\,|I + Y'Y|, \\
# (I + YY')^{-1} &= I - Y(I + Y'Y)^{-1}Y',
# \end{aligned}
# $$
#
# so only matrices of order $p$ need be factorised.

# %% tags=["remove-input"]
table_6 = published("appendix-07-table-6").set_index("season")
annex = published("appendix-03-annex").query("effective_size >= 50")
from_annex = (
    1
    + 4
    + annex.groupby(season_of(annex.year + (annex.period - 0.5) / 24)).size()
)
shape = (
    used.groupby("season")
    .agg(
        n=("age", "size"),
        samples=("date", "nunique"),
        ages=("age_class", "nunique"),
    )
    .reindex(table_6.index, fill_value=0)
)
for season, row in table_6.iterrows():
    book.compare(
        "Appendix 7, Table 6",
        f"Effects in {season - 1}/{season % 100}, from the Annex's samples and four ages",
        row.effects,
        from_annex[season],
        0,
        kind="reproduced",
    )
book.table(
    pd.DataFrame(
        {
            "Season": [f"{s - 1}/{s % 100}" for s in table_6.index],
            "n": shape.n,
            "p": 1 + shape.samples + shape.ages,
            "Published n": table_6.modes,
            "Published p": table_6.effects,
        }
    ),
    "dimensions",
    "Modes and shared effects in each season of the 1980s. After Table 6 of Appendix 7.",
    data="archive",
    folded="How much smaller is p?",
)
book.say(shape_verdict=book.verdict("Appendix 7, Table 6"))

# %% [markdown]
# The published $p$ can be checked against the report's Annex of real samples, as one effect for the
# season, four for the ages and one for each sample of 50 fish or more. {glue:text}`shape_verdict`
#
# We fit the seasonal von Bertalanffy curve to each decade, and to all three. Four-year-olds say
# nothing of the asymptote, so like the authors we fix it at 185 cm.

# %%
curve = Seasonal(VonBertalanffy())
decade = np.minimum(decade_of(season_of(modes["date"])), 1980)
parts = {str(d): modes.subset(decade == d) for d in (1960, 1970, 1980)}
parts["combined"] = modes

fits = {
    name: fit(
        curve, part.with_random_effects(year_start=0.75), fix={"mu_inf": 185}
    )
    for name, part in parts.items()
}

# %% tags=["hide-input"]
table_7 = published("appendix-07-table-7", as_printed=True).set_index("decade")
shown = {"Parameter": table_7.columns}
for name, result in fits.items():
    label = f"{name}s" if name.isdigit() else "Combined"
    shown[label] = [
        f"{result.estimates[q]:.{3 if q == 'k' else 2}f}{'*' * (q in result.at_bound)} ({float(text):.{3 if q == 'k' else 2}f})".replace(
            "-", "−"
        )
        for q, text in table_7.loc[name].items()
    ]
    for q, text in table_7.loc[name].items():
        # Only the separate decades' standard deviations were used to draw the synthetic data.
        if not book.synthetic or (q.startswith("sigma") and name.isdigit()):
            book.compare_estimate(
                "Appendix 7, Table 7", f"{q}, {label}", text, result, q
            )
        else:
            book.compare(
                "Appendix 7, Table 7",
                f"{q}, {label}",
                float(text),
                result.estimates[q],
                kind="not testable",
            )
book.table(
    pd.DataFrame(shown),
    "second-stage",
    """The second stage, with the published values in brackets. An asterisk marks a bound. After
    Table 7 of Appendix 7.""",
    data="archive",
)
book.say(
    effects_verdict=book.verdict("Appendix 7, Table 7"),
    second_stage="All four fits converged."
    if all(f.converged for f in fits.values())
    else "Not all the fits converged.",
)

# %% [markdown]
# {glue:text}`second_stage` The synthetic histograms were drawn with each decade's four published
# standard deviations, so those can be recovered. {glue:text}`effects_verdict` The report warns
# that such estimates are unsteady, and with so few seasons to a decade, so are ours. The curve's
# own parameters need not agree, because the means were drawn from Appendix 10's curves.

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(7.2, 4))
ages = np.linspace(0.8, 4.6, 300)
for d, part in used.groupby("decade"):
    axes.scatter(
        part.age,
        part.mean_length,
        8,
        DECADE_COLOURS[d],
        marker=DECADE_MARKERS[d],
        alpha=0.5,
    )
    axes.plot(
        ages,
        fits[str(d)].length_at(ages)["mean"],
        color=DECADE_COLOURS[d],
        label=f"{d}s",
    )
axes.set(xlabel="Age (years)", ylabel="Mode (cm)")
axes.legend()
book.figure(
    figure,
    "curves",
    "The modes against age, with each decade's seasonal curve. After Figure 5 of Appendix 7.",
    alt="Three wavy curves. That of the 1980s starts lowest and ends highest.",
    data="archive",
)

# %% [markdown]
# What if growth changed and we had not split by decade? The combined fit has one curve, so a
# change should show in its season effects. We read them off as best linear unbiased predictions.

# %%
seasons = fits["combined"].random_effects().query("effect == 'season'")

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(7.2, 2.9))
axes.axhline(0, color=GREY, linewidth=0.8)
axes.plot(seasons.season, seasons.estimate, "o-", linewidth=1)
axes.set(xlabel="Fishing year", ylabel=r"Season effect $\hat\tau$ (cm)")
book.say(".2f", serial=seasons.estimate.autocorr())
book.figure(
    figure,
    "seasons",
    "Season effects under one curve for all years. After Figure 6 of Appendix 7.",
    alt="Effects by year, lower on the whole before 1980 and higher after.",
    data="archive",
)

# %% [markdown]
# The model says that these are independent, yet neighbouring years have a correlation of
# {glue:text}`serial`. The authors saw a smooth trend in theirs, and took it as the sign that
# growth itself had changed. In the synthetic archive the change comes in steps, at 1970 and 1980.
#
# ### The simple error model
#
# Joined with tags and otoliths, the four-part model proved unstable, and the report's integrated
# fit keeps only $\varepsilon$ and $e$. That is what `Modes` does unless asked for more.

# %%
simple = fit(curve, parts["1980"], fix={"mu_inf": 185})

# %% tags=["remove-cell"]
errors = [f.length_at(2.2).se[0] for f in (simple, fits["1980"])]
book.say(".2f", simple_error=errors[0], full_error=errors[1])
book.say(".0f", aic_gain=simple.aic - fits["1980"].aic)

# %% [markdown]
# The price is false precision. For two-year-olds in March of the 1980s, the simple model gives
# mean length a standard error of {glue:text}`simple_error` cm, and the full one
# {glue:text}`full_error` cm. AIC prefers the full one by {glue:text}`aic_gain`.
#
# ## Why two stages?
#
# The appendix also sketches {doc}`a fit to the histograms themselves <one-stage>`, but does not make
# it. {cite:t}`leigh2000` fitted all the samples of a season at once, with each group's mean rising
# along a straight line. Here is their method on the 1964/5 season.

# %%
season = frequencies.subset(season_of(frequencies["date"]) == 1965)
mid_march = 1965 + 5 / 24
lines = fit_fishing_year(season, guide(np.arange(1, 6) + 5 / 24, mid_march))

# %% tags=["remove-input"]
level = lines.means_at(mid_march).set_index("age_class").mean_length
slope = (
    lines.means_at(mid_march + 1 / 24).set_index("age_class").mean_length
    - level
)
theirs = printed.dropna().set_index("age")
table_5 = pd.DataFrame(
    {
        "Mid-March length": level,
        "Growth in a half-month": slope,
        "Published length": theirs.level,
        "Published growth": theirs.slope,
    }
).loc[theirs.index]
for age, row in table_5.iterrows():
    book.compare(
        "Appendix 7, Table 5",
        f"Mid-March length at age {age}",
        row.iloc[2],
        row.iloc[0],
        kind="not testable",
    )
    book.compare(
        "Appendix 7, Table 5",
        f"Growth in a half-month at age {age}",
        row.iloc[3],
        row.iloc[1],
        kind="not testable",
    )
book.table(
    table_5.rename_axis("Age").reset_index(),
    "lines",
    "Straight lines through the 1964/5 season, in cm. After Table 5 of Appendix 7.",
    data="archive",
    formats=".2f",
)

# %% [markdown]
# A level and a slope cannot describe growth that flattens in autumn, and they hide the scatter
# that the second stage measures. A {doc}`later chapter <leigh-hearn>` gives that method its due.
#
# ## Does a long spawning season matter?
#
# We gave every fish the same birthday, but spawning lasts for months. If birth dates have
# standard deviation $\sigma_\Delta$, and mean length rises by $b$ per year of age, a group's
# variance grows by about $b^2\sigma_\Delta^2$. We check that against the exact integral over birth
# dates, with the appendix's six weeks and the published curve for the 1980s.

# %%
p, shape = decade_parameters()[1980], Seasonal(VBLogK())
sigma_birth, march = 6 / 52, 0.2
age = np.arange(1, 6) + march


def fraction(age):
    return shape(age - p["a0"], march, p)


one_birthday = np.hypot(p["sigma_inf"] * fraction(age), p["sigma_s"])
rise = p["mu_inf"] * (fraction(age + 0.005) - fraction(age - 0.005)) / 0.01
approximate = np.hypot(one_birthday, rise * sigma_birth)

births = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, scale=sigma_birth)
f = fraction(age[:, None] + births)
within = (p["sigma_inf"] * f) ** 2 + p["sigma_s"] ** 2
exact = np.sqrt(within.mean(axis=1) + (p["mu_inf"] * f).var(axis=1))

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(7.2, 3.2))
axes.plot(age - march, one_birthday, "s--", color=ORANGE, label="One birthday")
axes.plot(
    age - march, exact, "o-", color=BLUE, label="Births spread by six weeks"
)
axes.plot(
    age - march,
    approximate,
    "x",
    color=INK,
    markersize=8,
    label="The linear approximation",
)
axes.set(
    xlabel="Age group",
    ylabel="Standard deviation of length (cm)",
    xticks=range(1, 6),
    ylim=(0, None),
)
axes.legend(loc="lower right")
book.say(
    ".0%",
    widening_one=exact[0] / one_birthday[0] - 1,
    widening_four=exact[3] / one_birthday[3] - 1,
)
book.figure(
    figure,
    "spawning",
    "The spread of an age group in March, with and without variable birth dates.",
    alt="Spread rises with age. Variable births add most at age one, which flattens the rise.",
    data="printed",
)

# %% [markdown]
# Variable births widen the one-year-olds by {glue:text}`widening_one`, and the four-year-olds by
# only {glue:text}`widening_four`. Differences in $L_\infty$ widen the older groups most, so the
# total is fairly even. That is the argument for one $\sigma$ in bluefin. It fails in other species:
# see the pike in {doc}`real-data`, where `sd="power"` lets the spread follow the mean. By default
# `find_modes` changes to that when the evidence is strong, and warns when it is only suggestive.
#
# ## What we found
#
# - Bounded mixtures turn raw histograms into modes without hand-tuning. Their standard errors
#   are right for distinct groups, and too small where groups merge.
# - The report's modes, and so the synthetic ones, stray from the curve by far more than their
#   sampling error, and they stray together. Ignoring that makes the curve look more certain than it is.
# - Length frequencies show how young fish grow through the year, and say nothing of the asymptote.
