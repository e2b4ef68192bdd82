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
# # When does a band form?
#
# An otolith gains one translucent band each winter. So two fish of the same year class, one caught
# in April and one in October, differ by a band. To turn a count into an age we must know when in
# the year the band appears, and for a two-year-old a slip of one year is an error of 20 cm.
#
# Appendix 11 of {cite:t}`polacheck2003` looks for that date. Its tables hold the real counts, so
# nothing about tuna in this chapter is synthetic.

# %% tags=["hide-input"]
import calendar

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit

from analysis import compare_readings, plot_age_bias
from analysis.book import (
    BLUE,
    DECADE_COLOURS,
    DECADE_MARKERS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Chapter,
    published,
    symmetry_test,
)

book = Chapter("band-timing")
counts = published("appendix-11-tables-1-and-3")
counts["time"] = (counts.month - 0.5) / 12


def as_date(time):
    day = pd.Timestamp("2001-01-01") + pd.Timedelta(days=round(365 * time))
    return f"{day.day} {day:%B}"


# %% [markdown]
# ## A time stamp in the ear
#
# Some tagged fish were injected with strontium, which leaves a mark in the otolith. When one is
# recaptured we know how many whole winters it has seen since. Any band beyond those is this
# year's. That works only if the mark itself is clearly before or after a band, so fish released in
# winter are left out.


# %%
def band_formed(released, recaptured, bands_after_mark):
    """Whether the band of the year of recapture shows; None if unknown."""
    if 4 / 12 <= released % 1 < 9 / 12:  # May to September
        return None
    first_winter = round(released)
    extra = bands_after_mark - (int(recaptured) - first_winter)
    return {0: False, 1: True}.get(extra)


formed = band_formed(1990.05, 1994.55, 4)
book.say(example="had" if formed else "had not")

# %% [markdown]
# The appendix's example was marked in January 1990, and had four more bands in July 1994. So it
# {glue:text}`example` formed its band for that year.
#
# ## The date
#
# The appendix tallies 56 such fish by month, and reads off "about 1 July". A logistic regression
# on the middle of each month puts an interval on that.

# %%
main = counts[counts.study == "main"]


def regress(rows, design):
    family = sm.families.Binomial()
    return sm.GLM(rows[["yes", "no"]], design, family=family).fit()


model = regress(main, sm.add_constant(main.time))
intercept, slope = model.params
middle = -intercept / slope


def excess(date):
    """The rise in deviance if half the fish had formed a band by `date`."""
    rise = regress(main, main.time - date).deviance - model.deviance
    return rise - stats.chi2.ppf(0.95, 1)


interval = brentq(excess, 0.4, middle), brentq(excess, middle, 0.65)

# %% tags=["hide-input"]
assumed = expit(30 * (main.time - 0.5))
misfit = sm.families.Binomial().deviance(
    main.yes / (main.yes + main.no), assumed, var_weights=main.yes + main.no
)
slope_se = model.bse.iloc[1]
book.say(
    middle=as_date(middle),
    first=as_date(interval[0]),
    last=as_date(interval[1]),
)
book.say(
    ".0f", slope=slope, slope_se=slope_se, days=365 * np.pi / 3**0.5 / slope
)
book.say(".2f", p_assumed=stats.chi2.sf(misfit - model.deviance, 2))
date_se = (
    np.sqrt(np.array([1, middle]) @ model.cov_params() @ [1, middle]) / slope
)
ASSUMED = "Appendices 11 and 12, text"
book.compare(
    ASSUMED,
    "band date (fraction of year)",
    0.5,
    middle,
    3 * date_se,
    kind="reproduced",
)
book.compare(ASSUMED, "slope", 30, slope, 3 * slope_se, kind="reproduced")

time = np.linspace(0, 1, 300)
figure, axes = plt.subplots()
axes.plot(interval, [0.5, 0.5], "|-", color=BLUE, markersize=8, linewidth=1.2)
axes.plot(time, expit(intercept + slope * time), color=BLUE, label="Fitted")
axes.plot(
    time,
    expit(30 * (time - 0.5)),
    "--",
    color=INK,
    lw=1.2,
    label="Assumed in Appendix 12",
)
looks = {
    "main": ("Main study", BLUE, "o"),
    "whole": ("Pilot, whole", ORANGE, "^"),
    "sectioned": ("Pilot, sectioned", GREEN, "s"),
}
for offset, (study, (label, colour, marker)) in zip(
    (0, -0.012, 0.012), looks.items(), strict=True
):
    own = counts[counts.study == study]
    fish = own.yes + own.no
    axes.scatter(
        own.time + offset,
        own.yes / fish,
        12 * fish,
        colour,
        marker=marker,
        label=label,
        zorder=3,
    )
axes.set_xticks((np.arange(12) + 0.5) / 12, calendar.month_abbr[1:])
axes.set(
    xlabel="Month of recapture",
    ylabel="Share with the year's band",
    xlim=(0, 1),
)
axes.legend(loc="center right")
book.figure(
    figure,
    "date",
    """Fish that had formed the year's band, and a 95% interval for the date at which half had.
    A symbol's area is the number of fish.""",
    alt="The main study rises from none in May to all in September. The pilot's points fall from May to July.",
    data="printed",
)

# %% [markdown]
# Half the fish have a band by {glue:text}`middle`, with a 95% profile interval from
# {glue:text}`first` to {glue:text}`last`. The slope is {glue:text}`slope` ± {glue:text}`slope_se` a
# year, which means that the date varies among fish by about {glue:text}`days` days. The 1 July and
# slope of 30 that {doc}`Appendix 12 <otolith-models>` assumes fit these data well
# (P = {glue:text}`p_assumed`). But only two months have fish of both kinds, and August has no fish at all.
#
# ### The pilot study disagrees
#
# To sharpen the date, the authors read more winter fish, this time asking whether a band showed on
# the otolith's edge. Each fish had one otolith read whole and the other sectioned.

# %% tags=["hide-input"]
rows = []
for study in ("whole", "sectioned"):
    own = counts[(counts.study == study) & (counts.month <= 7)]
    for month in own.itertuples():
        fish = month.yes + month.no
        expected = fish * expit(intercept + slope * month.time)
        rows.append(
            (
                study.capitalize(),
                calendar.month_name[month.month],
                fish,
                month.yes,
                expected,
            )
        )
early = counts[counts.month.isin([5, 6])].groupby("study")[["yes", "no"]].sum()
book.say(
    ".4f", p_pilot=stats.fisher_exact(early.loc[["main", "whole"]]).pvalue
)
book.table(
    pd.DataFrame(
        rows, columns=["Method", "Month", "Fish", "With a band", "Expected"]
    ),
    "pilot",
    "The pilot study's counts, from Table 3 of Appendix 11, and what the main study predicts.",
    data="printed",
    formats=".1f",
)

# %% [markdown]
# Most of the pilot's May fish already had a band, and most of its July fish had none, which is the
# wrong way round. The appendix puts this down to small samples. Yet for whole otoliths in May and
# June, the two studies differ by more than chance would allow (Fisher's exact test,
# P = {glue:text}`p_pilot`). They scored different things, a count in one and the look of the edge in
# the other. So our interval is too narrow for the real doubt, and the report was wise to treat all
# of May to September as uncertain.
#
# ## Whole or sectioned?
#
# In the pilot, whole otoliths often had one band more. A larger study read 227 pairs. If neither
# method is biased, a difference of +1 should be as common as one of −1, and likewise for 2.

# %%
pairs = published("appendix-11-readings").set_index("difference")
tests = {
    study: symmetry_test(n[[1, 2]].to_numpy(), n[[-1, -2]].to_numpy())
    for study, n in pairs.items()
}

# %% tags=["hide-input"]
RESULTS = "Appendix 11, Results"
shares = 100 * pairs.main / pairs.main.sum()
for difference, theirs in {0: 64.3, 1: 7.5, 2: 1.8, -1: 24.2, -2: 2.2}.items():
    book.compare(
        RESULTS,
        f"% of pairs differing by {difference}",
        theirs,
        shares[difference],
        0.05,
        kind="reproduced",
    )
book.compare(
    RESULTS, "average percentage error", 5.8, np.nan, kind="not testable"
)
book.say(".1f", agree=shares[0])
book.say(".2f", mean_gap=-np.average(pairs.index, weights=pairs.main))
table = pairs.T.rename(
    columns=lambda d: f"{d:+d}".replace("-", "−") if d else "Same"
)
table.insert(0, "Study", ["Pilot", "Main"])
table["χ²"] = [test.statistic for test in tests.values()]
table["df"] = [test.df for test in tests.values()]
table["P"] = [test.p_value for test in tests.values()]
book.table(
    table,
    "symmetry",
    "Pairs by the whole reading less the sectioned one, and a test of symmetry.",
    data="printed",
    formats={"χ²": ".1f", "P": ".5f"},
)

# %% [markdown]
# The methods agree for {glue:text}`agree`% of fish, as printed. Where they differ, the *sectioned*
# count is usually higher, by {glue:text}`mean_gap` bands over all fish, and that is no accident. It
# is the opposite of the pilot's result. The gap was the same in every month, so it is a bias of
# method and says nothing about the date.
#
# ### Your own paired readings
#
# The appendix also gives an average percentage error (APE) of 5.8%, which needs the ages
# themselves. For two readings $a$ and $b$, the APE is the mean of $|a - b| / (a + b)$
# {cite:p}`beamish1981`, and the mean coefficient of variation is $\sqrt 2$ times that. Here are
# both for invented fish, whose second reader misses bands in the old.

# %%
rng = np.random.default_rng(11)
age = rng.integers(1, 13, 300)
first = np.round(rng.normal(age, 0.05 * age))
second = np.round(rng.normal(age - 0.3 * np.maximum(age - 7, 0), 0.05 * age))
found = compare_readings(first, second)

# %% tags=["hide-input"]
book.say(".1f", ape=found.ape, cv=found.cv, exact=found.exact)
book.figure(
    plot_age_bias(found),
    "age-bias",
    "An age-bias plot, with 95% intervals. A circle's area is the number of fish.",
    alt="The mean difference is near zero up to age seven, and then falls below minus one.",
    data="simulated",
)

# %% [markdown]
# They agree on {glue:text}`exact`% of fish, with an APE of {glue:text}`ape`% and a CV of
# {glue:text}`cv`%. That would pass the usual limit of 10%, and it hides a bias that the plot makes
# plain. On real alewife readings the same function {doc}`meets the published values <real-data>`.
#
# ## The distance between bands
#
# An otolith also records how fast its owner grew. The main report measured the gaps between the
# first five bands in 489 fish, and gives their means by decade of birth. This evidence uses no growth curve.

# %%
increments = published("main-table-3").set_index(["bands", "decade"])


def contrast(bands, earlier, later):
    a, b = increments.loc[bands, earlier], increments.loc[bands, later]
    return (b["mean"] - a["mean"]) / np.hypot(a.se, b.se)


# %% tags=["hide-input"]
spans = increments.index.unique("bands")
figure, axes = plt.subplots(figsize=(7.2, 3.2))
for i, (decade, own) in enumerate(increments.groupby("decade")):
    base = increments.xs(1960, level="decade")["mean"].to_numpy()
    axes.errorbar(
        np.arange(len(spans)) + (i - 1.5) * 0.17,
        100 * (own["mean"] / base - 1),
        196 * own.se / base,
        fmt=DECADE_MARKERS[decade],
        color=DECADE_COLOURS[decade],
        linewidth=1.2,
        label=f"{decade}s",
    )
axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
axes.set_xticks(range(len(spans)), spans.str.replace("-", " to "))
axes.set(xlabel="Between bands", ylabel="Increment, above the 1960s (%)")
figure.legend(loc="outside upper center", ncols=4)
book.figure(
    figure,
    "increments",
    "Mean otolith increments by decade of birth, with 95% intervals, from the main report's Table 3.",
    alt="The 1970s are level with or below the 1960s. The 1980s and 1990s are well above, most of all for the first bands.",
    data="printed",
)

# %% tags=["hide-input"]
steps = [(1960, 1970), (1960, 1980), (1970, 1980), (1980, 1990)]
book.table(
    pd.DataFrame(
        {"Bands": spans.str.replace("-", " to ")}
        | {
            f"{b}s − {a}s": [contrast(s, a, b) for s in spans]
            for a, b in steps
        }
    ),
    "contrasts",
    """Differences between decades, in standard errors. The means are printed to 0.01, which can move
    an entry by one or two.""",
    data="printed",
    formats=".1f",
)

# %% [markdown]
# The pattern is that of {doc}`the decades <decades>`. The first two are alike, and the young of the
# 1980s grew clearly faster. The later bands differ in the same way, but less surely.
#
# The rows are not independent, since they come from the same otoliths. The report's Table 4 gives
# the correlations within each of 31 cohorts, most of them too small to read alone. We pool them on
# Fisher's $z$ scale, with weights $n - 3$.

# %%
cohorts = published("main-table-4").set_index("cohort")
cohorts = cohorts[cohorts.n > 4]  # one of four fish has r = 1.00
weight = cohorts.pop("n") - 3
z = np.arctanh(cohorts)
pooled = z.mul(weight, axis=0).sum() / weight.sum()
half = 1.96 / np.sqrt(weight.sum())

# %% tags=["hide-input"]
unevenness = ((z - pooled) ** 2).mul(weight, axis=0).sum()
book.say(cohorts=len(cohorts))
book.table(
    pd.DataFrame(
        {
            "Increments": cohorts.columns,
            "Correlation": np.tanh(pooled),
            "2.5%": np.tanh(pooled - half),
            "97.5%": np.tanh(pooled + half),
            "P, for equal cohorts": stats.chi2.sf(unevenness, len(z) - 1),
        }
    ),
    "correlations",
    """Pooled correlations between the increments of one otolith, with 95% intervals, and a test of
    whether all cohorts have the same.""",
    data="printed",
    formats=".2f",
)

# %% [markdown]
# Over the {glue:text}`cohorts` cohorts with more than four fish, neighbouring increments are clearly
# correlated, although a misplaced band would push them apart. The report takes this as support for
# a random $L_\infty$. The correlation fades with distance, though, and is gone between the first
# increment and the last. A lifelong difference in scale would not fade, so something
# shorter-lived is at work too.
#
# ## What we found
#
# - The main study puts band formation near 1 July, and fits the curve that Appendix 12 assumes.
#   The pilot study contradicts it, so winter fish have doubtful ages.
# - Sectioned otoliths read a little older than whole ones, in every month.
# - Otolith increments confirm, with no model, that young fish grew faster after the 1970s.
