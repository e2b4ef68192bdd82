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
# > **Question.** Can histograms of the catch, with no ages in them, give a growth curve with honest
# > errors?
# >
# > **Answer.** Yes, for young fish. Find each age group's mean length in each sample, and fit a curve
# > to those means. But let them stray from the curve together: treating them as independent cuts a
# > standard error here from {glue:text}`full_error` to a false {glue:text}`simple_error` cm.
#
# Bluefin spawn in summer and grow fast, so the one-, two- and three-year-olds stand apart as peaks.
# Watch a peak from one half-month to the next and you see the fish grow.
#
# Appendix 7 of {cite:t}`polacheck2003` works in two stages. First it splits each histogram into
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
    number,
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
# a bound, the sample cannot support so many groups: we drop one and fit again. We do the same when
# two groups end within $\sigma$ of each other, a rule that the appendix does not have.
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
book.table(
    pd.DataFrame(
        {
            "Age": printed.age,
            "Start": starts,
            "Lower bound": lower,
            "Upper bound": upper,
        }
    ),
    "starts",
    "Starts and bounds in cm for late January 1965. After Table 3 of Appendix 7.",
    data="archive",
    formats=".1f",
)

# %% [markdown]
# One call does this for every sample. The fishing year starts on 1 October, so fish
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
    reduced=int((found.samples.groups < 5).sum()),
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
    """Six samples from the fishing year 1981/82 with their fitted groups. Triangles mark the modes.
    After Figure 1 of Appendix 7.""",
    alt="Six histograms, each overlaid with a sum of up to five normal curves.",
    data="archive",
)

# %% [markdown]
# Of {glue:text}`samples` samples, {glue:text}`reduced` lost at least one of their five groups. The
# fifth soaks up all older fish, so we leave out its {glue:text}`catch_all` means, and also
# {glue:text}`small` groups of under 50 fish. The other {glue:text}`used` go on to the second stage,
# each with a standard error from the observed information.
#
# Read `found.notes` before going on. It names every sample that lost a group, and the
# {glue:text}`doubtful` modes that lie nearly as close to another age's expected length as to their own.
#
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
coverage, counts = {}, []
for size, colour, marker in zip(sizes, (ORANGE, BLUE), "so", strict=True):
    tallies = np.array(
        [
            [trial[size, sd] for sd in spreads]
            for trial in trials.results.values()
        ]
    )
    counts.append(tallies)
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
covered, fitted = np.moveaxis(np.array(counts), -1, 0)
distinct = covered[..., :2].sum() / fitted[..., :2].sum()
merged = covered[..., -1].sum() / fitted[..., -1].sum()
after_loss = covered[fitted < 3].sum() / fitted[fitted < 3].sum()
book.say(trials=len(trials.results))
book.say(".0%", distinct=distinct, merged=merged, after_loss=after_loss)
book.claim(not trials.failures, "every trial was completed")
book.claim(abs(distinct - 0.95) < 0.025, "distinct groups are covered")
book.claim(merged < 0.9, "coverage falls as groups merge")
book.claim(after_loss < merged - 0.05, "it is worse when a group is lost")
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
    book.claim(hit[4] < hit[2] - 0.03, "older modes are covered less often")
book.say(in_archive=in_archive)
book.figure(
    figure,
    "coverage",
    "Coverage of the modes' 95% intervals, with two standard errors, as the groups merge.",
    alt="Coverage is near 95% for well separated groups and falls when they overlap.",
    data="simulated",
)

# %% [markdown]
# Over {glue:text}`trials` trials, groups four or more standard deviations apart are covered
# {glue:text}`distinct` of the time. At one and a half that falls to {glue:text}`merged`, and groups
# begin to be dropped ({numref}`length-frequency-coverage`). In the samples that lose one, it is only
# {glue:text}`after_loss`.
#
# {glue:text}`in_archive` So trust the errors of the older groups least. Exercise 3 shows a further
# hazard for them: the catch-all is several ages, and not one normal curve.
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
bands = [band for _, band in used.groupby(["decade", "age_class"])]
trends = [stats.linregress(b.half_month, b.mean_length) for b in bands]
scatter = np.median(
    [
        (b.mean_length - line.slope * b.half_month).std()
        for b, line in zip(bands, trends, strict=True)
    ]
)
book.say(".1f", scatter=scatter, usual_se=used.se.median())
book.claim(min(line.slope for line in trends) > 0, "every age group climbs")
book.claim(scatter > 4 * used.se.median(), "sampling error is a small part")
book.figure(
    figure,
    "by-decade",
    "Modes through the fishing year, in each decade. After Figures 2 to 4 of Appendix 7.",
    alt="In each of three panels, four bands of points rise gently from November to July.",
    data="archive",
)

# %% [markdown]
# Each age group climbs through the summer ({numref}`length-frequency-by-decade`). The modes scatter
# about a typical band by {glue:text}`scatter` cm, though their median standard error is
# {glue:text}`usual_se` cm. Sampling error is a small part of what moves a mode.
#
# ## Stage two: from modes to a curve
#
# The appendix gives that scatter a structure. For fishing year $i$, half-month $j$ and age group $k$,
# the mode at age $a_{ijk}$ is
#
# $$
# \begin{aligned}
# \hat\mu_{ijk} = {}& \mu_\infty f(a_{ijk} - a_0) \\
# &+ \tau_i + \nu_{ij} + \omega_{ik} + \varepsilon_{ijk} + e_{ijk}.
# \end{aligned}
# $$
#
# Here $f$ is the fraction of the asymptote reached. The other terms are independent and normal:
#
# | Term | What it moves |
# |---|---|
# | $\tau$, the year effect | all modes of a fishing year |
# | $\nu$, the sample effect | all modes of a half-month |
# | $\omega$, the age effect | one age group, all year |
# | $\varepsilon$, the remainder | one mode |
# | $e$, the sampling error | one mode, with the variance found in stage one |
#
# So the modes of one fishing year are correlated, and the likelihood takes them together, as one
# draw from a multivariate normal. The package calls the four unknown standard deviations
# `sigma_season`, `sigma_sample`, `sigma_age` and `sigma_eps`.
#
# We fit the seasonal von Bertalanffy curve, with amplitude $u$ and phase $w$, to each decade and to
# all three. Four-year-olds are far from the asymptote, so like the authors we fix it at 185 cm.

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
WORDS = {
    "k": "k (per year)",
    "a0": "a₀ (years)",
    "u": "u",
    "w": "w (years)",
    "sigma_season": "SD of year effects (cm)",
    "sigma_sample": "SD of sample effects (cm)",
    "sigma_age": "SD of age effects (cm)",
    "sigma_eps": "SD of the remainder (cm)",
}
LABELS = {name: f"{name}s" if name.isdigit() else "Combined" for name in fits}


def with_error(result, name):
    spec = ".3f" if name == "k" else ".2f"
    error = number(result.standard_errors[name], spec)
    error = "–" if name in result.at_bound else error
    return f"{number(result.estimates[name], spec)} ({error})"


book.table(
    pd.DataFrame(
        {"Parameter": WORDS.values()}
        | {LABELS[d]: [with_error(fits[d], q) for q in WORDS] for d in fits}
    ),
    "second-stage",
    """The second stage, with standard errors in brackets. An estimate on a bound has none. After
    Table 7 of Appendix 7.""",
    data="archive",
)
book.claim(all(f.converged for f in fits.values()), "the fits converged")
for d in ("1960", "1970", "1980"):
    relative = pd.Series(fits[d].standard_errors) / pd.Series(
        fits[d].estimates
    )
    book.claim(
        relative.sigma_season > 0.3 > 0.15 > relative.sigma_eps,
        "a decade fixes the remainder well, and the year effects poorly",
    )

# %% [markdown]
# A decade has many modes but few fishing years. It measures the remainder well,
# and the spread of the year effects poorly.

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
at_four = {d: fits[d].length_at(4.2)["mean"][0] for d in fits}
book.claim(
    at_four["1980"] > max(at_four["1960"], at_four["1970"]) + 3,
    "the curve of the 1980s ends highest",
)
book.figure(
    figure,
    "curves",
    "The modes against age, with each decade's seasonal curve. After Figure 5 of Appendix 7.",
    alt="Three wavy curves. That of the 1980s ends highest.",
    data="archive",
)

# %% [markdown]
# What if growth changed and we had not split by decade? The combined fit has one curve, so a
# change should show in its year effects. We read them off as best linear unbiased predictions.

# %%
years = fits["combined"].random_effects().query("effect == 'season'")

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(7.2, 2.9))
axes.axhline(0, color=GREY, linewidth=0.8)
axes.plot(years.season, years.estimate, "o-", linewidth=1)
axes.set(xlabel="Fishing year", ylabel=r"Year effect $\hat\tau$ (cm)")
book.say(".2f", serial=years.estimate.autocorr())
early, late = years.groupby(years.season >= 1980).estimate.mean()
book.claim(late > early + 1, "the year effects are higher from 1980")
book.claim(years.estimate.autocorr() > 0.4, "neighbouring years are alike")
book.figure(
    figure,
    "years",
    "Year effects under one curve for all years. After Figure 6 of Appendix 7.",
    alt="Effects by year, lower on the whole before 1980 and higher after.",
    data="archive",
)

# %% [markdown]
# The model says that these are independent, yet neighbouring years have a correlation of
# {glue:text}`serial`. The authors saw a smooth trend in theirs, and took it as the sign that
# growth itself had changed. The synthetic archive was drawn with steps, at 1970 and 1980.
#
# ### The simple error model
#
# Joined with tags and otoliths, the four-part model was unstable for the authors, and their integrated
# fit keeps only $\varepsilon$ and $e$. That is what `Modes` does unless asked for more.

# %%
simple = fit(curve, parts["1980"], fix={"mu_inf": 185})

# %% tags=["remove-cell"]
errors = [f.length_at(2.2).se[0] for f in (simple, fits["1980"])]
book.say(".2f", simple_error=errors[0], full_error=errors[1])
book.say(".0f", aic_gain=simple.aic - fits["1980"].aic)
book.claim(errors[0] < 0.7 * errors[1], "the simple model looks more precise")
book.claim(simple.aic > fits["1980"].aic + 10, "AIC prefers the full model")

# %% [markdown]
# The price is false precision. For two-year-olds in March of the 1980s, the simple model gives
# mean length a standard error of {glue:text}`simple_error` cm, and the full one
# {glue:text}`full_error` cm. AIC prefers the full one by {glue:text}`aic_gain`.
#
# ## Why two stages?
#
# Stopping half-way lets you see how the modes stray before you choose a model for it.
# {cite:t}`leigh2000` instead fitted all the samples of a fishing year at once, with each group's mean
# on a straight line. That keeps each group's age from sample to sample, but a line cannot follow
# growth that flattens in autumn; see {doc}`leigh-hearn`. The appendix also sketches a curve fitted to the
# histograms themselves, which is the subject of {doc}`one-stage`.
#
# ## Does a long spawning period matter?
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
widening = exact / one_birthday
book.claim(np.allclose(approximate, exact, rtol=0.02), "the two sums agree")
book.claim(widening.argmax() == 0, "variable births add most at age one")
book.claim(
    (np.diff(exact) > 0).all() and np.ptp(exact) < 0.6 * np.ptp(one_birthday),
    "the spread rises with age, and variable births flatten the rise",
)
book.figure(
    figure,
    "spawning",
    "The spread of an age group in March, with and without variable birth dates.",
    alt="Spread rises with age. Variable births add most at age one, which flattens the rise.",
    data="printed",
)

# %% [markdown]
# The approximation is close. Variable births widen the one-year-olds by {glue:text}`widening_one`,
# and the four-year-olds by only {glue:text}`widening_four`. Differences in $L_\infty$ widen the older
# groups most, so the total is fairly even. That is the argument for one $\sigma$ in bluefin. It fails
# for the pike in {doc}`real-data`, where `sd="power"` lets the spread follow the mean. By default
# `find_modes` changes to that when the evidence is strong.


# %% tags=["remove-cell"]
def for_reference(table, quantity, theirs, ours):
    book.compare(
        f"Appendix 7, {table}", quantity, theirs, ours, kind="not testable"
    )


edges = np.union1d(*windows(printed.start.to_numpy(), margin=30))
for age, edge in enumerate([*printed.lower, printed.upper.iloc[-1]], 1):
    side = f"Lower bound at age {age}" if age < 6 else "Upper bound at age 5"
    book.compare(
        "Appendix 7, Table 3",
        f"{side}, from the printed starts",
        edge,
        edges[age - 1],
        1e-4,  # both it and the starts are rounded
        kind="arithmetic",
    )
for row, start in zip(printed.itertuples(), starts, strict=True):
    for_reference("Table 3", f"Start at age {row.age}", row.start, start)

theirs = printed.dropna().set_index("age")
example = groups.query("season == 1982 and half_month == 7 and age_class < 5")
for row in example.itertuples():
    book.compare(
        "Appendix 7, Table 4",
        f"Mode at age {row.age_class}, early April 1982",
        theirs["mode"][row.age_class],
        row.mean_length,
        np.nan if book.synthetic else theirs.se[row.age_class],
        kind="not testable" if book.synthetic else "reproduced",
    )

one_year = frequencies.subset(season_of(frequencies["date"]) == 1965)
mid_march = 1965 + 5 / 24
lines = fit_fishing_year(one_year, guide(np.arange(1, 6) + 5 / 24, mid_march))
level, later = (
    lines.means_at(date).set_index("age_class").mean_length
    for date in (mid_march, mid_march + 1 / 24)
)
for age, row in theirs.iterrows():
    for quantity, value, ours in (
        ("Mid-March length", row.level, level[age]),
        ("Growth in a half-month", row.slope, later[age] - level[age]),
    ):
        for_reference("Table 5", f"{quantity} at age {age}", value, ours)

# %% tags=["remove-cell"]
table_6 = published("appendix-07-table-6").set_index("season")
annex = published("appendix-03-annex").query("effective_size >= 50")
sampled = annex.groupby(season_of(annex.year + (annex.period - 0.5) / 24))
for year, row in table_6.iterrows():
    name = f"{year - 1}/{year % 100}"
    book.compare(
        "Appendix 7, Table 6",
        f"Effects in {name}: the year, four ages, and the Annex's samples of 50 fish or more",
        row.effects,
        1 + 4 + sampled.size()[year],
        0,
        kind="arithmetic",
    )
    ours = (used.season == year).sum()
    for_reference("Table 6", f"Modes in {name}", row.modes, ours)
book.compare(
    "Appendix 7, text",
    "Start of the last fishing year fitted (erratum)",
    1998,
    table_6.index.max() - 1,
    0,
    kind="arithmetic",
)

table_7 = published("appendix-07-table-7", as_printed=True).set_index("decade")
for d, result in fits.items():
    for q, text in table_7.loc[d].items():
        quantity = f"{WORDS[q]}, {LABELS[d].lower()}"
        # Only the separate decades' standard deviations were used to draw the synthetic data.
        if not book.synthetic or (q.startswith("sigma") and d.isdigit()):
            scale = 1 if q in ("a0", "w") else np.nan  # a year
            book.compare_estimate(
                "Appendix 7, Table 7", quantity, text, result, q, scale=scale
            )
        else:
            for_reference("Table 7", quantity, text, result.estimates[q])
scored = book.comparisons("Appendix 7, Table 7")
scored = scored[scored.quantity.str.match("SD.*0s$")]
book.claim(not scored.agrees.eq(False).any(), "no spread is contradicted")
book.say(confirmed=int(scored.agrees.eq(True).sum()))

# %% tags=["remove-cell"]
outside = ~found.samples.date.between(1964.75, 1989.75)
before = int((found.samples.date[outside] < 1970).sum())
shifts = []
for d in ("1960", "1980"):
    part = parts[d].subset(
        np.isin(season_of(parts[d]["date"]), range(1965, 1990))
    )
    without = fit(
        curve, part.with_random_effects(year_start=0.75), fix={"mu_inf": 185}
    )
    ours, theirs = (
        f.length_at(np.arange(1, 5) + 0.2) for f in (fits[d], without)
    )
    shifts.append(abs(ours["mean"] - theirs["mean"]).max())
book.remark(
    "disagreement",
    """The text has the mixtures fitted up to 1998/89. Its Table 6 and the Annex show that this means
    1988/89.""",
)
for text in (
    f"""The appendix fits 1964/65 to 1988/89, and says that reliable data begin in January 1965. We use
    every sample that passes screening. That adds {before} from 1963/64, and {outside.sum() - before}
    from late 1989, which we count with the 1980s. Leaving them out moves no decade's fitted length in
    March, at ages 1 to 4, by more than {max(shifts):.2f} cm. The later chapters use the same modes.""",
    """The appendix fits one group fewer when a parameter ends on a bound. We also drop a group when two
    means end within σ of each other, when one has no standard error, or when the fit fails to converge.
    Of the groups at fault we drop the smallest. We do not seek an age group if no fish lies nearest to
    its expected length.""",
    """The authors gave groups their ages by judgement, and omitted some one-year-old modes of 1974. We
    match groups to the nearest expected lengths, and omit none by hand.""",
    """Their starting means come from a seasonal VB log k curve through tags, and σ usually starts at 4 cm.
    Ours come from a seasonal von Bertalanffy curve for each decade, anchored at 59.6 cm for
    one-year-olds in early March, and σ starts at no more than a quarter of the gap between groups.""",
    "For Table 5 we fit five groups, the last a catch-all, where the appendix fits four.",
    """The appendix writes ε for the sampling error and e for the remainder. We swap them, to match the
    σ(ε) of the integrated model.""",
):
    book.remark("departure", text)
for text in (
    """Table 1 is a few rows of the raw records, and Table 2 defines the half-months, so neither has a
    result to score. Of Table 4 we list only the modes: all of it needs the real sample.""",
    """Table 7's curves and combined fit cannot be recovered from the synthetic archive, whose means follow
    Appendix 10's curves. The figures, too, are redrawn from the archive and not scored.""",
    """The chapter does not derive the likelihoods' derivatives, or the matrix identities that speed up the
    second stage. The package does that work.""",
):
    book.remark("omission", text)

# %% [markdown]
# ## What we found
#
# - Bounded mixtures turn raw histograms into modes without hand-tuning. Their standard errors
#   are right for distinct groups, and too small where groups merge.
# - The report's modes, and so the synthetic ones, stray from the curve by far more than their
#   sampling error, and they stray together. Ignoring that makes the curve look more certain than it is.
# - Length frequencies show how young fish grow through the year. The asymptote must come from elsewhere.
#
# The synthetic histograms were drawn with the appendix's four standard deviations for each decade.
# Our estimates contradict none of the twelve, but only {glue:text}`confirmed` are precise enough to
# confirm. See {doc}`reproduction`, which also lists where our method departs from theirs.
#
# ## Exercises
#
# **1.** We fixed the asymptote at 185 cm. Refit the 1980s at 170 and at 200 cm. What happens to $k$,
# and to the lengths at ages 1 to 4?

# %% tags=["solution"]
eighties = parts["1980"].with_random_effects(year_start=0.75)
low, high = (fit(curve, eighties, fix={"mu_inf": x}) for x in (170, 200))
in_march = np.arange(1, 5) + 0.2
gap = abs(low.length_at(in_march)["mean"] - high.length_at(in_march)["mean"])
book.claim(low.estimates["k"] > 1.2 * high.estimates["k"], "k falls")
book.claim(gap.max() < 1.5, "the lengths hardly move")
print(
    f"k falls from {low.estimates['k']:.3f} to {high.estimates['k']:.3f}, but "
    f"no length moves by more than {gap.max():.1f} cm.\n"
    "Compare lengths between studies, and not k alone."
)

# %% [markdown]
# **2.** Under one curve, neighbouring year effects were correlated. Are they still, when each decade
# has its own curve?

# %% tags=["solution"]
effects = pd.concat(fits[d].random_effects() for d in ("1960", "1970", "1980"))
serial = effects.query("effect == 'season'").estimate.autocorr()
book.claim(serial < 0.2, "a curve for each decade removes the likeness")
print(
    f"The correlation falls from {years.estimate.autocorr():.2f} to "
    f"{serial:.2f}: the decades' curves take up the change."
)

# %% [markdown]
# **3.** Draw a sample with equal numbers of ages 1 to 7, and seek five groups. Compare the
# appendix's single catch-all with the default, `add_older=True`, which lets it become several groups.

# %% tags=["solution"]
rng = np.random.default_rng(3)
by_age = np.array([60, 78, 92, 104, 114, 122, 129])
lengths = rng.normal(np.repeat(by_age, 3000), 4).round()
sample = LengthFrequencies({"length": lengths, "count": 1})
one, several = (
    find_modes(sample, by_age[:5], sd="constant", add_older=older).groups
    for older in (False, True)
)
single, split = (g.query("age_class == 4").iloc[0] for g in (one, several))
book.claim(single.mean_length > 107, "one catch-all misleads")
book.claim(abs(split.mean_length - 104) < 1.5, "several do not")
print(
    f"One catch-all pulls the four-year-olds from 104 cm to "
    f"{single.mean_length:.1f} ± {single.se:.1f}.\n"
    f"Several groups give {split.mean_length:.1f} ± {split.se:.1f}."
)
