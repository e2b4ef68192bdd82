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
# > **Question.** When in the year does a bluefin's otolith gain its band?
# >
# > **Answer.** Half the fish have it by about {glue:text}`middle`. But that rests on few fish, and
# > a second study disagrees, so a fish caught from May to September may be aged a year wrong.
#
# An otolith gains one translucent band each winter. So two fish of the same year class, one caught
# in April and one in October, differ by a band. To turn a count into an age we must know when the
# band appears. Appendix 11 of {cite:t}`polacheck2003` looks for that date. Its tables hold the real
# counts, so nothing about tuna in this chapter is synthetic.

# %% tags=["hide-input"]
import calendar
from itertools import combinations, product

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


band_formed(released=1990.05, recaptured=1994.55, bands_after_mark=4)

# %% [markdown]
# This fish, the appendix's example, was marked in January 1990 and had four more bands in July
# 1994. Those are the winters of 1990 to 1993, so it had yet to form that year's.
#
# ## The date
#
# The appendix tallies 56 such fish by month, and reads off "about 1 July". A logistic regression
# puts an interval on that. If half the fish have their band by date $d$, then at time of year $t$
#
# $$
# \operatorname{logit} \Pr(\text{band}) = b\,(t - d).
# $$
#
# We put each fish at the middle of its month, and find the interval for $d$ by profile likelihood.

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

# %% tags=["remove-cell"]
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
p_assumed = stats.chi2.sf(misfit - model.deviance, 2)
book.say(".2f", p_assumed=p_assumed)
book.claim(
    band_formed(1990.05, 1994.55, 4) is False, "the example had no band"
)
book.claim(p_assumed > 0.2, "Appendix 12's curve fits these data")
book.claim(interval[0] < 0.5 < interval[1], "the date is near 1 July")
mixed = main[(main.yes > 0) & (main.no > 0)]
book.claim(list(mixed.month) == [6, 7], "only June and July have both kinds")

# %% tags=["hide-input"]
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
# (P = {glue:text}`p_assumed`). But only June and July have fish of both kinds, and August has none.
#
# ### Does the year matter?
#
# A warm autumn might delay the band. Only the fish of June and July can show that, and they are too
# few for a regression. So we use an exact test: deal each month's bands among its fish in every
# possible way, and count how often the years differ as much as they really did.

# %%
by_year = published("appendix-11-table-2")
winter = by_year[by_year.month.isin([6, 7])]
years = winter.year.unique()


def deals(month):
    """The bands of each year, for every way to share out a month's."""
    fish = np.repeat(month.year.to_numpy(), month.yes + month.no)
    ways = combinations(fish, month.yes.sum())
    return [[way.count(year) for year in years] for way in ways]


ways = product(*(deals(month) for _, month in winter.groupby("month")))
possible = np.sum(list(ways), axis=1)
observed = winter.groupby("year").yes.sum().to_numpy()
distance = ((np.vstack([observed, possible]) - possible.mean(0)) ** 2).sum(1)
p_years = np.mean(distance[1:] >= distance[0] - 1e-9)

# %% tags=["hide-input"]
tally = winter.yes.astype(str) + " of " + (winter.yes + winter.no).astype(str)
table = winter.assign(tally=tally).pivot(
    index="year", columns="month", values="tally"
)
book.table(
    pd.DataFrame(
        {
            "Year": years.astype(str),
            "June": table[6],
            "July": table[7].fillna("no fish"),
            "Bands": observed,
            "Expected": possible.mean(0),
        }
    ),
    "years",
    """Fish with the year's band, and the number expected if years were alike. From Table 2 of
    Appendix 11.""",
    data="printed",
    formats=".1f",
)

# %% tags=["remove-cell"]
book.say(".2f", p_years=p_years)
book.say(winter_fish=int((winter.yes + winter.no).sum()))
book.claim(0.03 < p_years < 0.1, "the difference between years is borderline")
book.claim(
    list(years[np.argsort(observed - possible.mean(0))[[-1, 0]]])
    == [1992, 1994],
    "1992 looks early, and 1994 late",
)

# %% [markdown]
# The bands of 1992 look early, and those of 1994 late (P = {glue:text}`p_years`). That is a hint,
# but it rests on {glue:text}`winter_fish` fish.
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
book.table(
    pd.DataFrame(
        rows, columns=["Method", "Month", "Fish", "With a band", "Expected"]
    ),
    "pilot",
    "The pilot study's counts, from Table 3 of Appendix 11, and what the main study predicts.",
    data="printed",
    formats=".1f",
)

# %% tags=["remove-cell"]
early = counts[counts.month.isin([5, 6])].groupby("study")[["yes", "no"]].sum()
p_pilot = stats.fisher_exact(early.loc[["main", "whole"]]).pvalue
book.say(".3f", p_pilot=p_pilot)
book.claim(p_pilot < 0.01, "the two studies differ")
pilot = counts[counts.study != "main"].set_index("month").eval("yes > no")
book.claim(
    pilot[5].all() and not pilot[7].any(), "the pilot falls from May to July"
)

# %% [markdown]
# Most of the pilot's May fish already had a band, and most of its July fish had none, which is the
# wrong way round. The samples are small. Yet for whole otoliths in May and June, the two studies
# differ by more than chance would allow (Fisher's exact test, P = {glue:text}`p_pilot`). One
# counted bands and the other judged the edge, so they may not measure the same thing. Our interval
# leaves out that doubt, and the report was wise to distrust all of May to September.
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
shares = 100 * pairs.main / pairs.main.sum()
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

# %% tags=["remove-cell"]
book.claim(
    tests["main"].p_value < 0.001, "the methods differ by more than chance"
)
book.claim(
    pairs.main[-1] > pairs.main[1] and pairs.pilot[-1] < pairs.pilot[1],
    "the two studies lean opposite ways",
)

# %% [markdown]
# The methods agree for {glue:text}`agree`% of fish. Where they differ, the *sectioned* count is
# usually the higher, by {glue:text}`mean_gap` bands over all fish: the opposite of the pilot's
# result. The appendix found the same gap in every month, so it says nothing about the date.
#
# ### Your own paired readings
#
# Two readings $a$ and $b$ are often summed up by the average percentage error (APE), the mean of
# $|a - b| / (a + b)$ {cite:p}`beamish1981`. The mean coefficient of variation (CV) is $\sqrt 2$
# times that. Here are both for invented fish, whose second reader misses bands in the old.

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

# %% tags=["remove-cell"]
gap = second - first
book.claim(found.ape < 10, "the APE passes the limit")
book.claim(
    abs(gap[first <= 7].mean()) < 0.2 and gap[first >= 12].mean() < -1,
    "the readers part only in old fish",
)

# %% [markdown]
# They agree on {glue:text}`exact`% of fish, with an APE of {glue:text}`ape`% and a CV of
# {glue:text}`cv`%. That passes the appendix's limit of 10%, and hides a bias that the plot makes
# plain. Always draw it. {doc}`real-data` does the same for real alewife readings.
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

# %% tags=["remove-cell"]
for span in ("1-2", "2-3", "1-4", "1-5"):
    book.claim(
        contrast(span, 1970, 1980) > 3, "young fish of the 1980s grew faster"
    )
for span in spans:
    book.claim(
        contrast(span, 1960, 1970) <= 0, "the 1970s are not above the 1960s"
    )
    book.claim(contrast(span, 1980, 1990) > 0, "the 1990s are above the 1980s")
for span in ("3-4", "4-5"):
    book.claim(
        0 < contrast(span, 1970, 1980) < 3, "later bands differ less surely"
    )

# %% [markdown]
# As in the report's {doc}`curves for each decade <decades>`, the young of the 1980s grew clearly
# faster than those before them. The later bands differ in the same way, but less surely.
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

# %% tags=["remove-cell"]
neighbours = pooled[["1-2 and 2-3", "2-3 and 3-4", "3-4 and 4-5"]]
book.claim(
    (neighbours > 2 * half).all(), "neighbouring increments are correlated"
)
book.claim(abs(pooled["1-2 and 4-5"]) < half, "the first and last are not")

# %% [markdown]
# Over the {glue:text}`cohorts` cohorts with more than four fish, neighbouring increments are clearly
# correlated, although a misplaced band would push them apart. The report takes this as support for
# a random $L_\infty$. But the first increment and the last show no correlation, so these data
# do not show that a fish keeps its lead for life.
#
# ## What we found
#
# - The main study puts band formation near 1 July, perhaps varying by year. The pilot study
#   contradicts it, so winter fish have doubtful ages.
# - Sectioned otoliths read a little older than whole ones. An APE would not show that.
# - Otolith increments show, with no model, that young fish grew faster after the 1970s.
#
# The date and the tallies agree with the appendix, which gives no intervals or tests; see
# {doc}`reproduction`.

# %% tags=["remove-cell"]
RESULTS = "Appendix 11, Results"
slopes = np.array([1, middle]) / slope
date_se = np.sqrt(slopes @ model.cov_params() @ slopes)
# No two times of year are more than half a year apart.
book.compare(
    RESULTS,
    "Date of the band (fraction of a year)",
    0.5,
    middle,
    3 * date_se,
    kind="reproduced",
    scale=0.5,
)
book.compare(
    "Appendix 12, text",
    "Assumed slope of band formation",
    30,
    slope,
    3 * slope_se,
    kind="reproduced",
)
for difference, theirs in {0: 64.3, 1: 7.5, 2: 1.8, -1: 24.2, -2: 2.2}.items():
    quantity = f"Pairs that differ by {difference} (%)".replace("-", "−")
    book.compare(
        RESULTS, quantity, theirs, shares[difference], 0.05, kind="arithmetic"
    )
book.compare(
    RESULTS, "Average percentage error", 5.8, np.nan, kind="not testable"
)
for table, rows in (("Table 1", main), ("Table 2", by_year)):
    for quantity, theirs, ours in (
        ("Fish with the band", 15, rows.yes.sum()),
        ("Fish without it", 41, rows.no.sum()),
    ):
        book.compare(
            f"Appendix 11, {table}",
            quantity,
            theirs,
            ours,
            0,
            kind="arithmetic",
        )

book.remark(
    "departure",
    f"""The appendix reads its tables by eye. The regression, the tests of years, of the pilot and of
    symmetry, and the pooling of the main text's Table 4 are ours. The regression puts every fish
    at mid-month, and its slope, {slope:.0f} ± {slope_se:.0f}, is too vague to confirm 30.""",
)
book.remark(
    "departure",
    "We pool the pilot's pairs in Table 4 over months, and leave out cohorts of under five fish.",
)
book.remark(
    "omission",
    """The average percentage error, Figures 1 and 4 to 6, and the tallies by area and age need each
    fish's readings, which are not printed. Figures 2 and 3 show otoliths.""",
)
book.remark(
    "omission",
    """The main text's Figure 3, and its correlations among cohorts and years, need each otolith's
    increments.""",
)

# %% [markdown]
# ## Exercises
#
# **1.** The pilot's sectioned otoliths also had their bands counted from the mark. Add them to the
# main study. What happens to the date, and to its spread among fish?

# %% tags=["solution"]
both = counts[counts.study != "whole"]
level, rise = regress(both, sm.add_constant(both.time)).params
before, after = 365 * np.pi / 3**0.5 / np.array([slope, rise])
print(
    f"The date is now {as_date(-level / rise)}, but its spread grows\n"
    f"from {before:.0f} days to {after:.0f}."
)

# %% [markdown]
# **2.** Suppose that you ignore the doubt, and assume that every band forms on 1 July. By the fitted
# curve, what share of the fish caught in June and July get the wrong age? And of those caught from
# October to April?

# %% tags=["solution"]
day = (np.arange(365) + 0.5) / 365
formed = expit(intercept + slope * day)
wrong = np.where(day < 0.5, formed, 1 - formed)
midwinter = wrong[(day > 5 / 12) & (day < 7 / 12)].mean()
summer = wrong[(day < 4 / 12) | (day > 9 / 12)].mean()
print(
    f"{midwinter:.0%} are a year out in June and July,\n"
    f"against {summer:.2%} from October to April."
)

# %% tags=["remove-cell"]
book.claim(after > 1.3 * before, "the pilot's fish widen the spread")
