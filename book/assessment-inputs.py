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
# # Inputs for a stock assessment
#
# An assessment does not want fifteen parameters. It wants to know how long a five-year-old was in
# 1975, how much five-year-olds vary, and what to assume for fish that were never sampled or are not
# yet born. The Discussion of {cite:t}`polacheck2003` answers these from its decade curves.
#
# So do we. This chapter uses the published parameters, not the archive, and its lengths are the
# report's real results for southern bluefin tuna. Every function here takes your own fit as well.

# %% tags=["hide-input"]
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from analysis import (
    LengthFrequencies,
    Seasonal,
    VBLogK,
    age_length_matrix,
    catch_at_age,
    density_weights,
    from_parameters,
    lengths_by_year,
    load_fit,
    period_weights,
    regime_weights,
    save_fit,
    stock_synthesis,
    variance_at_age,
)
from analysis.book import (
    BLUE,
    DECADE_COLOURS,
    DECADE_MARKERS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Chapter,
    decade_parameters,
    published,
    rounding,
)

book = Chapter("assessment-inputs")

# %% [markdown]
# The main report's Table 2 gives the most digits. Its $\sigma_f$ is on another scale, as we shall
# see, so we take that one from Appendix 10. The report builds the spread at age on the tags' error
# of measurement. The package would take the otoliths', which holds errors of age too, so we ask.

# %%
curve = Seasonal(VBLogK())
table_2 = published("main-table-2").set_index("decade")
parameters = {
    decade: {**table_2.loc[decade].dropna(), "sigma_f": p["sigma_f"]}
    for decade, p in decade_parameters().items()
}


def as_reported(p):
    return from_parameters(curve, p).with_spread_from("tags")


fits = {decade: as_reported(p) for decade, p in parameters.items()}

# %% [markdown]
# ## Length by year and age
#
# A fish keeps the curve that it was born to. The report's Table 5 gives the 1960s curve to the
# cohorts of 1958 to 1967, since those were the young fish tagged and measured in the 1960s, and so
# on every ten years. That makes growth jump from one cohort to the next. `smooth` spreads each jump
# over some years.

# %%
first_cohorts = {1960: 1958, 1970: 1968, 1980: 1978, 1990: 1988}
ages = np.arange(1, 31)

stepped = lengths_by_year(fits, period_weights(first_cohorts, 1997), ages)
gradual = period_weights(first_cohorts, 1997, smooth=6)
smoothed = lengths_by_year(fits, gradual, ages)

# %% tags=["hide-input"]
table_5 = published("main-table-5").set_index("year").rename(columns=int)
book.table(
    stepped.loc[1960:2000:5, [1, 2, 3, 4, 5, 7, 10, 15, 20, 30]]
    .rename(index=str, columns=str)
    .rename_axis(index="Year", columns=None)
    .reset_index(),
    "by-year",
    """Mean length in cm on 1 January, with a column for each age. A dash marks a cohort that has no
    curve. After Table 5 of the main report.""",
    data="printed",
    formats=".0f",
)

# %% tags=["hide-input"]
digits = published("main-table-2", as_printed=True).set_index("decade")


def means(p):
    return from_parameters(curve, p).length_at(ages)["mean"].to_numpy()


figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.4))
for age, colour in ((3, BLUE), (4, ORANGE), (5, GREEN)):
    left.plot(table_5[age], ".", color=colour)
    left.plot(stepped[age], color=colour, linewidth=1, drawstyle="steps-mid")
    left.plot(smoothed[age], "--", color=colour, linewidth=1.2)
    top = table_5[age].iloc[3 + age]
    left.text(1960, top + 2.2, f"Age {age}", color=colour)
left.set(xlabel="Year", ylabel="Mean length (cm)")
largest = {}
for decade, first in first_cohorts.items():
    p, text = parameters[decade], digits.loc[str(decade)]
    theirs = np.array(
        [table_5[age].get(first + 1 + age) for age in ages], float
    )
    gap = means(p) - theirs
    # The most that the rounding of the parameters, and of the table, could explain.
    slack = 0.5 + sum(
        abs(means(p | {name: p[name] + rounding(text[name])}) - means(p))
        for name in p
    )
    for age in (1, 2, 3, 5, 10):
        book.compare(
            "Main report, Table 5",
            f"{decade}s, age {age}",
            theirs[age - 1],
            means(p)[age - 1],
            slack[age - 1],
            kind="reproduced",
        )
    largest[f"gap_{decade}"] = np.nanmax(abs(gap))
    if decade == 1990:
        largest["gap_flat"] = np.nanmax(abs(means(p | {"u": 0}) - theirs))
    right.plot(
        ages,
        gap,
        marker=DECADE_MARKERS[decade],
        markersize=3,
        linewidth=1,
        color=DECADE_COLOURS[decade],
        label=f"{decade}s",
    )
right.axhspan(-0.5, 0.5, color="0.92", zorder=0)
right.set(xlabel="Age (years)", ylabel="Computed − printed (cm)")
right.legend(loc="lower right")
book.say(".1f", **largest)
book.say(verdict=book.verdict("Main report, Table 5"))
book.figure(
    figure,
    "table-5",
    """Left: Table 5 as printed (dots), as computed (steps), and smoothed over six years (dashes).
    Right: the gaps at every age; the table's own rounding is shaded.""",
    alt="Computed lengths follow the printed steps, but the 1970s fall short by up to four cm.",
    data="printed",
)

# %% [markdown]
# Table 5 is said to follow from Table 2, and it nearly does. The largest gaps are
# {glue:text}`gap_1960` cm for the 1960s and {glue:text}`gap_1980` for the 1980s, but
# {glue:text}`gap_1970` for the 1970s and {glue:text}`gap_1990` for the 1990s. The last falls to
# {glue:text}`gap_flat` without the seasonal term, so the table may have left it out there.
#
# The rates are printed to only two digits. We test five ages in each decade, allowing the most
# that such rounding could do. {glue:text}`verdict` We cannot explain the young fish of the 1970s,
# and have not adjusted anything to hide it.
#
# ## How much fish of one age vary
#
# A model that fits catch at length needs the spread at each age too. Suppose that a share $p_j$ of
# a year's catch is taken at time $j$, when the mean length of an age class is $\mu_j = \mu_\infty f_j$. Its
# measured lengths then have variance (the report's equations 15 and 16)
#
# $$
# \underbrace{\sum_j p_j \sigma_\infty^2 f_j^2}_\text{individuals}
# + \underbrace{\sigma_s^2}_\text{measurement}
# + \underbrace{\sigma_f^2}_\text{fishers}
# + \underbrace{\sum_j p_j (\mu_j - \bar\mu)^2}_\text{growth in the year}.
# $$
#
# The report's four components are individuals, change from year to year, measurement, and growth in
# the year. The second and third cannot be separated, so $\sigma_s^2$ holds both, and $\sigma_f^2$ is
# added when fishers do the measuring.
#
# It recommends averages over decades for the first three terms: $\sigma_\infty$ from the two
# decades that have old fish, and the others from all four.

# %%
recommended = {
    "sigma_inf": table_2.sigma_inf[[1960, 1970]].mean(),
    "sigma_s": np.sqrt((table_2.sigma_s**2).mean()),
}
as_printed = (table_2.sigma_f**2).mean()
extra = (table_2.sigma_s + table_2.sigma_f) ** 2 - table_2.sigma_s**2
corrected = extra.mean()

# %% tags=["remove-input"]
TEXT = "Main report, Discussion"
for quantity, printed, value in (
    ("Average sigma_inf", "7.46", recommended["sigma_inf"]),
    ("Scientists' variance", "4.4", recommended["sigma_s"] ** 2),
    ("Fishers' variance, as the report computes it", "7.4", as_printed),
):
    book.compare(
        TEXT, quantity, printed, value, rounding(printed), kind="reproduced"
    )
book.say(".1f", as_printed=as_printed, corrected=corrected)
book.say(converted=", ".join(f"{value:.2f}" for value in np.sqrt(extra)))

# %% [markdown]
# The fishers' term needs care. The report gives {glue:text}`as_printed` cm², the mean square of
# Table 2's $\sigma_f$. But those values add to $\sigma_s$ as standard deviations, where the model
# adds variances. Converted by $\sqrt{(\sigma_s + \sigma_f)^2 - \sigma_s^2}$ they are
# {glue:text}`converted`, which to within rounding are Appendix 10's 3.1, 4.7, 4.2 and 4.9. So the extra variance
# should be {glue:text}`corrected` cm². We show both, on the 1980s curve.


# %%
def spread(fishers_variance, **options):
    p = parameters[1980] | recommended | {"sigma_f": fishers_variance**0.5}
    return variance_at_age(as_reported(p), ages, fisher_share=1, **options)


by_scientists, by_report, by_fishers = map(spread, (0, as_printed, corrected))
summer = spread(corrected, timing={0.04: 0.3, 0.12: 0.5, 0.21: 0.2})

# %% tags=["hide-input"]
figure, ((a, b), (c, d)) = plt.subplots(2, 2, figsize=(7.2, 6), sharex=True)
for table, dash, label in (
    (by_fishers, "-", "Fished all year"),
    (summer, "--", "January to March"),
):
    a.plot(
        ages, 100 * table.within_year**0.5 / table["mean"], dash, label=label
    )
a.set(title="Growth in the year", ylabel="Coefficient of variation (%)")
layers = {
    "Measurement": by_fishers.measurement,
    "Fishers, as printed": by_report.fishers,
    "Fishers, the rest": by_fishers.fishers - by_report.fishers,
    "Individuals": by_fishers.individual,
    "Growth in the year": by_fishers.within_year,
}
colours = [GREY, ORANGE, "#f5d999", BLUE, GREEN]
b.stackplot(ages, *layers.values(), labels=list(layers), colors=colours)
b.set(title="The components", ylabel="Variance (cm²)", ylim=(0, 150))
for table, dash, colour, label in (
    (by_fishers, "-", RED, "Fishers, corrected"),
    (by_report, "--", ORANGE, "Fishers, as printed"),
    (by_scientists, ":", INK, "Scientists"),
):
    c.plot(ages, 100 * table.cv, dash, color=colour, label=label)
    for side in (-1.96, 1.96):
        edge = table["mean"] + side * table.sd
        d.plot(ages, edge, dash, color=colour, linewidth=1)
d.plot(ages, by_fishers["mean"], color=BLUE)
c.set(title="All together", ylabel="Coefficient of variation (%)")
c.set(xlabel="Age (years)", ylim=(0, None))
d.set(
    title="Mean and 95% of lengths", xlabel="Age (years)", ylabel="Length (cm)"
)
a.legend()
b.legend(reverse=True, fontsize=8, loc="upper right")
c.legend()
book.say(
    ".1%",
    cv_one=by_fishers.cv[0],
    cv_ten=by_fishers.cv[9],
    cv_ten_printed=by_report.cv[9],
)
book.say(".1f", sd_year=by_fishers.sd[0], sd_summer=summer.sd[0])
book.figure(
    figure,
    "variance",
    "The spread of length at age in a year's catch. After Figures 6 to 9 of the main report.",
    alt="""Growth within the year dominates the variance at ages one and two, and differences among
    individuals after that. The coefficient of variation falls from about 14% to 5%.""",
    data="printed",
)

# %% [markdown]
# Young fish vary mostly because they grow while the year goes by. A summer fishery cuts the
# standard deviation at age one from {glue:text}`sd_year` to {glue:text}`sd_summer` cm. Old fish vary
# because their asymptotes do. The correction for fishers is modest: at age ten it raises the
# coefficient of variation from {glue:text}`cv_ten_printed` to {glue:text}`cv_ten`.
#
# The report puts that coefficient at around 10% for most ages. From its own components we get
# {glue:text}`cv_one` at age one, but only about 5% in adults. Two standard
# deviations would be 10%, which may be what was meant.
#
# ## Before 1960
#
# No data on growth reach the cohorts that the fishery began on, but the catch holds a puzzle.
# Before 1970, under 0.05% of the fish on the spawning ground were over 184 cm. Appendix 10 argues
# that it should have been over 9%. In an unfished stock with natural mortality $M$, a share
# $e^{-15M}$ of fish aged ten or more are over 25, and half of those should pass 184 cm.

# %%
mortality = np.array([0.08, 0.10])
by_rule = 0.5 * np.exp(-15 * mortality)

adults = np.arange(10, 150)
numbers = np.exp(-np.outer(mortality, adults))
numbers /= numbers.sum(axis=1, keepdims=True)


def share_over_184(result):
    return numbers @ age_length_matrix(result, adults, [0, 184])[184]


# %% [markdown]
# One answer is that the asymptote was then much lower. The report offers curves with $\mu_\infty$
# at 165 cm and three values of $k_2$. That alone would shrink the young fish too, so it also moves
# $a_0$ to keep two-year-olds as long as in the 1960s.

# %%
sixties = parameters[1960]


def at_two(p):
    return from_parameters(curve, p).length_at(2)["mean"][0]


def early(k2, adjust):
    p = sixties | {"mu_inf": 165.0, "k2": k2}
    if adjust:
        target = at_two(sixties)
        p["a0"] = brentq(lambda a0: at_two(p | {"a0": a0}) - target, -5, 0)
    return as_reported(p)


# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.4))
long, short = np.linspace(1, 40, 40), np.linspace(1, 8, 200)
for axes, span in ((left, long), (right, short)):
    lengths = fits[1960].length_at(span)["mean"]
    axes.plot(span, lengths, color=INK, label="1960s", linewidth=1.2)
    axes.set(xlabel="Age (years)", ylabel="Mean length (cm)")
for k2, colour in ((0.15, GREEN), (0.125, ORANGE), (0.1, BLUE)):
    moved, kept = early(k2, adjust=True), early(k2, adjust=False)
    style = {"color": colour, "linewidth": 1.4}
    label = f"$k_2$ = {k2}"
    left.plot(long, moved.length_at(long)["mean"], label=label, **style)
    right.plot(short, moved.length_at(short)["mean"], **style)
    right.plot(short, kept.length_at(short)["mean"], "--", **style)
left.legend(loc="lower right")
full, small = share_over_184(fits[1960]), share_over_184(early(0.15, True))
book.compare(
    "Appendix 10, Discussion",
    "Least per cent of adults over 184 cm",
    9,
    100 * by_rule.min(),
    0.5,
    kind="reproduced",
)
book.say(
    ".0%",
    rule_low=by_rule.min(),
    rule_high=by_rule.max(),
    full_low=full.min(),
    full_high=full.max(),
    from_eight=0.5 * np.exp(-17 * mortality.max()),
)
book.say(".2%", small_high=small.max())
book.say(".2f", moved_a0=moved.estimates["a0"], kept_a0=sixties["a0"])
book.figure(
    figure,
    "early",
    r"""Possible curves for fish born before 1960, with $a_0$ adjusted. The close-up adds the same curves
    unadjusted (dashes). After Figures 10 and 11 of the main report.""",
    alt="Three curves level off near 165 cm. Unadjusted, they are also lower for young fish.",
    data="printed",
)

# %% [markdown]
# The rule gives {glue:text}`rule_low` to {glue:text}`rule_high`. That is "over 9%", but we cannot
# get 9% itself from the stated inputs; maturity at eight would give {glue:text}`from_eight`. The
# full distribution of length under the 1960s curve gives {glue:text}`full_low` to
# {glue:text}`full_high`, so the puzzle is, if anything, understated. With an asymptote of 165 cm, and
# $a_0$ moved from {glue:text}`kept_a0` to {glue:text}`moved_a0`, at most {glue:text}`small_high`
# pass 184 cm, which is the right order of size. These curves are hypotheses, and the report lists rivals:
# a long failure of recruitment, higher mortality, gear that missed large fish, or biased measurements.
#
# ## After 2000
#
# A projection must guess why growth changed. If fish grew faster because they were fewer, a
# recovering stock will slow down again. If the ocean changed, it may change again at any time.
#
# For the first, say what the recruitment was under each curve, and supply a future series. The
# numbers below are made up, to show the method: recruitment recovers from a quarter of its level in
# the 1960s. For the second, name the regimes and how long one lasts.

# %%
cohorts = np.arange(2000, 2041)
recruitment = pd.Series(np.linspace(0.25, 1.0, len(cohorts)), cohorts)
seen_at = {1960: 1.0, 1970: 0.8, 1980: 0.45, 1990: 0.25}

crowded = lengths_by_year(fits, density_weights(recruitment, seen_at), [4])
shifting = [
    lengths_by_year(
        fits, regime_weights(recruitment, [1990, 1960], 20, rng=i), [4]
    )
    for i in range(200)
]

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(7.2, 3.2))
paths = pd.concat(shifting, axis=1)
axes.plot(crowded, color=BLUE, label="Density dependence")
axes.plot(paths.mean(axis=1), "--", color=ORANGE, label="Regimes, on average")
axes.plot(
    shifting[0],
    color=GREY,
    linewidth=1,
    drawstyle="steps-mid",
    label="Regimes, one draw",
    zorder=0,
)
axes.set(xlabel="Year", ylabel="Mean length at age four (cm)")
axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
book.figure(
    figure,
    "projections",
    "Two accounts of future growth, from the published curves and a made-up recovery.",
    alt="Under density dependence, length falls as recruitment rises, and then recovers a little. Under regimes it jumps between two levels.",
    data="none",
)

# %% [markdown]
# Under density dependence the four-year-olds shrink as the stock recovers. The last years rise a
# little, because the 1960s curve lies above that of the 1970s at this age. Under regimes any one
# future jumps between two lengths, and the average is a length that no cohort has.
#
# ## From length to age
#
# An age–length matrix gives the chance of each length class at each age. We use one to make a
# catch whose ages we know, with a strong five-year-old class, and then try to get the ages back.
# *Cohort slicing* cuts the lengths half-way between ages. The *likelihood* method finds the
# fractions whose mixture best fits the histogram.

# %%
classes, lengths = np.arange(1, 13), np.arange(30, 200)
true = np.exp(-0.3 * classes) * np.where(classes == 5, 3, 1)
true /= true.sum()

matrix = age_length_matrix(fits[1980], classes, lengths - 0.5)
counts = np.random.default_rng(5).multinomial(20_000, true @ matrix)
catch = LengthFrequencies({"length": lengths, "count": counts})

sliced = catch_at_age(fits[1980], catch, classes, method="slicing")
likeliest = catch_at_age(fits[1980], catch, classes)

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2))
left.bar(lengths, counts, width=1, color="0.85")
left.plot(lengths, counts.sum() * (matrix.T * true), color=INK, linewidth=0.7)
left.set(xlabel="Length (cm)", ylabel="Fish")
right.bar(classes, 100 * true, color="0.85", label="True")
right.plot(classes, 100 * sliced.fraction, "s", color=ORANGE, label="Slicing")
right.plot(
    classes, 100 * likeliest.fraction, "o", color=BLUE, label="Likelihood"
)
right.set(xlabel="Age (years)", ylabel="Share of the catch (%)")
right.legend()
book.say(
    ".0%",
    strong_true=true[4],
    strong_sliced=sliced.fraction[4],
    strong_likeliest=likeliest.fraction[4],
)
book.figure(
    figure,
    "catch-at-age",
    "A catch with its age classes, and the ages recovered from it in two ways.",
    alt="Slicing spreads the strong fifth age class into its neighbours. The likelihood does not.",
    data="simulated",
)

# %% [markdown]
# Five-year-olds are {glue:text}`strong_true` of this catch. Slicing finds
# {glue:text}`strong_sliced` and hands the rest to their neighbours, which is how it flattens strong
# and weak years alike. The likelihood finds {glue:text}`strong_likeliest`. It has its own price: it
# leans on the assumed spread, and grows noisy at ages that overlap.
#
# ## For Stock Synthesis
#
# Stock Synthesis {cite:p}`methot2013` describes growth by the lengths at two ages, a rate $K$, and
# a coefficient of variation at each end. It has no VB log k, but it can let $K$ vary by age.

# %%
one_k = stock_synthesis(fits[1980], a_min=1, a_max=30)
by_age = stock_synthesis(fits[1980], a_min=1, a_max=30, k_until=4)

# %% tags=["hide-input"]
forms = {"One K": one_k, "K by age": by_age}
columns = {
    label: {name: str(value) for name, value in form.settings.items()}
    | {name: f"{value:.4g}" for name, value in form.parameters.items()}
    | {
        "Largest error in the mean (cm)": f"{form.largest_mean_error:.1f}",
        "Largest error in the SD (cm)": f"{form.largest_sd_error:.1f}",
    }
    for label, form in forms.items()
}
table = pd.DataFrame(columns).loc[list(columns["K by age"])].fillna("")
gaps = by_age.comparison.query("age % 1 == 0").eval("ss_mean - mean")
book.say(".0e", birthday_error=gaps.abs().max())
book.table(
    table.rename_axis("Entry").reset_index(),
    "synthesis",
    "The 1980s curve as entries for a control file, with the errors of each form from age 1 to 30.",
    data="printed",
)

# %% [markdown]
# An `Amax` of 999 tells the program that `L_at_Amax` is the asymptote. The errors are measured every quarter of a year. With $K$ by age, the error on birthdays is at
# most {glue:text}`birthday_error` cm, and the rest is the season, which Stock Synthesis's curve
# lacks here. The formulas follow its manual and source code for version 3.30. We have not run the
# program itself.
#
# ## Keeping a fit
#
# A fit saves to JSON without its data. It loads again with its errors and warnings, and can do
# everything in this chapter.

# %%
with tempfile.TemporaryDirectory() as folder:
    save_fit(fits[1980], Path(folder, "eighties.json"))
    loaded = load_fit(Path(folder, "eighties.json"))

again = variance_at_age(loaded, [2, 5, 10])

# %% tags=["remove-input"]
headings = {"age": "Age", "mean": "Mean (cm)", "sd": "SD (cm)", "cv": "CV"}
book.table(
    again[list(headings)].rename(columns=headings),
    "loaded",
    "Length at age in a year's catch, from the 1980s curve after saving and loading it.",
    data="printed",
    formats={"Mean (cm)": ".1f", "SD (cm)": ".1f", "CV": ".1%"},
)

# %% [markdown]
# ## What we found
#
# - Table 5 follows from the published curves, except in young fish of the 1970s and 1990s.
# - The spread at age comes from growth within the year in the young, and from individuals in the
#   old. The fishers' extra variance is over twice the printed value.
# - The lack of large fish before 1970 is at least as strange as the report says.
# - Slicing blurs strong year classes; a likelihood keeps them.
