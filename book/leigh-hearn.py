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
# # A fishing year at a time
#
# Did young bluefin grow faster as the stock was fished down? Before the report,
# {cite:t}`leigh2000` asked that of the length frequencies alone. They wanted no growth curve,
# because a curve forces every year class onto one path, and the differences between year classes
# were the point.
#
# Their method also gives the age composition of the catch. We apply it to the {glue:text}`data`
# archive, and set it beside the knife-edge slicing that assessments then used.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import stats

from analysis import (
    LengthFrequencies,
    Seasonal,
    VBLogK,
    fit_fishing_year,
    read_length_frequencies,
    scale_factor,
    screen_length_frequencies,
)
from analysis.book import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    Chapter,
    colour_of_age,
    decade_parameters,
    draw_sample,
    guide_from_tags,
    legend_of_ages,
    published,
    rounding,
    season_of,
    split_samples,
)

book = Chapter("leigh-hearn")
frequencies = book.archive.length_frequencies()
guide = guide_from_tags(book.archive.tags())

# %% [markdown]
# ## How much is a sample worth?
#
# Suppose that sampled boat $i$ caught $n_i$ fish, of which $m_i$ were measured, that those boats
# caught $n$ between them, and that the whole fleet caught $N$. The raised mean length is as
# precise as that of $N/c$ fish measured at random, where
#
# $$
# c = \frac{N}{n^2} \sum_i \frac{n_i^2}{m_i}.
# $$
#
# This weighting factor is the *scale factor* of the earlier chapters. Take two boats of a fleet
# that landed 20,000 fish, and measure 400 fish in two ways:

# %%
in_proportion = scale_factor(
    caught=[9000, 1000], measured=[360, 40], total=20000
)
lopsided = scale_factor(caught=[9000, 1000], measured=[40, 360], total=20000)

# %% tags=["remove-cell"]
book.say(".0f", in_proportion=20000 / in_proportion, lopsided=20000 / lopsided)

# %% [markdown]
# Measured in proportion to the catches, the sample is worth {glue:text}`in_proportion` fish.
# Measured mostly on the small boat, it is worth {glue:text}`lopsided`. The formula assumes that
# all boats fish one population; if each lands a different school, even this is generous.
#
# ## One year in one likelihood
#
# Each sample is a normal mixture, as in {doc}`length-frequency`, but now the samples of a year
# share their parameters. There is one standard deviation, and each group's mean rises along a
# straight line. The fractions stay free in every sample, and may be exactly zero. A sample rich in
# two-year-olds thus helps to place them in a sample where they are scarce.


# %%
def fit_year(year, **options):
    samples = frequencies.subset(season_of(frequencies["date"]) == year)
    middle = (samples["date"].min() + samples["date"].max()) / 2
    guesses = guide(np.arange(1, 6) + middle - year, middle)
    return fit_fishing_year(samples, guesses, **options)


straight = fit_year(1972)
bent = fit_year(1972, bends=[1972.25])

# %% [markdown]
# The second fit lets each line bend on 1 April. To see whether a line fits, the paper computes
# *empirical means*. Each fish is shared among the groups by its probability of belonging to them,
# and the lengths in each group are averaged, sample by sample.

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(7.2, 4.4))
for result, style, label in (
    (straight, "-", "Straight"),
    (bent, "--", "Bent on 1 April"),
):
    for age, line in result.groups.query("age_class < 5").groupby("age_class"):
        axes.plot(
            line.date - 1972,
            line.mean_length,
            style,
            color=colour_of_age(age),
            linewidth=1.3,
        )
    axes.plot([], [], style, color=INK, linewidth=1.3, label=label)
for age, line in straight.groups.query("age_class < 5 and fish >= 10").groupby(
    "age_class"
):
    axes.scatter(
        line.date - 1972,
        line.empirical_mean,
        8 + line.fish / 12,
        colour_of_age(age),
    )
    axes.annotate(f"Age {age}", (0.51, line.mean_length.iloc[-1]), va="center")
axes.scatter([], [], 30, INK, label="Empirical mean")
axes.set(ylabel="Mean length (cm)", xlim=(0, 0.56))
axes.set_xticks(
    np.arange(7) / 12,
    labels=["1 Jan", "1 Feb", "1 Mar", "1 Apr", "1 May", "1 Jun", "1 Jul"],
)
figure.legend(loc="outside upper right", ncols=3)
book.say(
    zeros=int((straight.groups.fraction == 0).sum()),
    fractions=len(straight.groups),
)
book.say(
    ".1f",
    typical_miss=(
        straight.groups.empirical_mean - straight.groups.mean_length
    )[straight.groups.fish >= 50].std(),
)
book.say(
    ".2f",
    typical_error=straight.groups.se[straight.groups.fish >= 50].median(),
)
book.figure(
    figure,
    "one-year",
    "Fitted and empirical means in 1972. Larger points stand for more fish.",
    alt="Three rising lines and a level one, with points scattered a centimetre or two about each.",
    data="archive",
)

# %% [markdown]
# The straight fit sets {glue:text}`zeros` of its {glue:text}`fractions` fractions to zero. Its
# fitted means have standard errors of about {glue:text}`typical_error` cm, yet the empirical means
# miss them by about {glue:text}`typical_miss` cm ({numref}`leigh-hearn-one-year`). The errors count
# sampling alone. The authors knew that, and tested nothing within a year. A line may not fall, so
# a scarce group's can come out level.
#
# ### Two groups of one age
#
# Off Western Australia the one-year-olds often form two peaks, perhaps from two peaks of spawning.
# Giving two groups the same age handles that.

# %%
west = screen_length_frequencies(
    book.archive.path("length-frequencies"),
    thresholds={"areas": ["WA"], "first_year": 1986, "last_year": 1986},
    unit="cm",
).kept

# %% tags=["hide-input"]
if west.empty:
    print("These records hold no Western Australian samples from 1986.")
else:
    west = read_length_frequencies(west)
    west = west.subset(west["date"] < 1986.5)
    two_peaks = fit_fishing_year(west, [48, 60, 80], ages=[1, 1, 2])
    samples = split_samples(west)
    figure, panels = plt.subplots(1, 2, sharex=True, figsize=(7.2, 2.8))
    for axes, sample in zip(
        panels, (samples[len(samples) // 4], samples[-2]), strict=True
    ):
        draw_sample(
            axes,
            sample,
            two_peaks.groups[two_peaks.groups.date == sample.date].assign(
                sd=two_peaks.sd
            ),
            1.0,
        )
        axes.set(xlabel="Length (cm)")
    panels[0].set(ylabel="Effective number of fish")
    legend_of_ages(figure)
    book.figure(
        figure,
        "two-groups",
        """Two Western Australian samples of 1986, fitted with `ages=[1, 1, 2]`. The means lie on
        lines through the whole season, so they can miss one sample's peaks. After Figure 2 of
        Leigh and Hearn.""",
        alt="Two histograms in which the first two peaks are both coloured as age one.",
        data="archive",
    )

# %% [markdown]
# ## Trends over the years
#
# We fit every year separately and read off the means in the first half of March, when all ages
# are usually being caught. A mean counts only if samples that hold the group lie on both sides
# of that date.

# %%
years = {year: fit_year(year) for year in range(1964, 1990)}


def lengths_on(time_of_year):
    means = {
        year: f.means_at(year + time_of_year).query("spanned")
        for year, f in years.items()
    }
    by_age = {
        year: m.set_index("age_class").mean_length for year, m in means.items()
    }
    return pd.DataFrame(by_age).T.reindex(columns=[1, 2, 3, 4])


march = lengths_on(4.5 / 24)


# %% tags=["hide-input"]
def trend(values, degree=1):
    table = pd.DataFrame({"y": values, "t": values.index - 1960}).dropna()
    return smf.ols("y ~ t" + " + I(t**2)" * (degree - 1), table).fit()


def draw_trend(axes, values, colour, marker, degree=1, label=None):
    line = trend(values, degree)
    axes.plot(values.index, values, marker, color=colour, label=label)
    axes.plot(
        line.fittedvalues.index,
        line.fittedvalues,
        "-" if line.f_pvalue < 0.05 else ":",
        color=colour,
        linewidth=1.2,
    )


figure, axes = plt.subplots(figsize=(7.2, 4))
for age, marker in zip(march, MARKERS, strict=False):
    draw_trend(
        axes, march[age], colour_of_age(age), marker, label=f"Age {age}"
    )
axes.set(xlabel="Fishing year", ylabel="Mean length in early March (cm)")
figure.legend(loc="outside upper right", ncols=4)
book.say(
    years=len(years),
    converged=sum(f.converged for f in years.values()),
    warned=sum(bool(f.warnings) for f in years.values()),
)
book.figure(
    figure,
    "trends",
    """Mean length at age, with linear trends: solid where significant at 5%, dotted where not.
    After Figure 3b of Leigh and Hearn.""",
    alt="Four series of yearly means. Those at age one fall over the years, and those at age three rise.",
    data="archive",
)

# %% [markdown]
# Of the {glue:text}`years` fits, {glue:text}`converged` converged, and
# {glue:text}`warned` carry a warning, such as a line on its bound or a group dropped. Where
# an age is scarce, its group can settle on a neighbour's flank and pull both means off. In the
# synthetic archive the one-year-olds shrink over the years. That comes from the curves of
# Appendix 10, which fit that age poorly; the real one-year-olds showed no trend.
#
# A year class's growth is its length now less its length at a younger age in an earlier year.
# That cancels anything peculiar to its birth.

# %%
growth = {
    "1 to 3": march[3].shift(-2) - march[1],
    "2 to 3": march[3].shift(-1) - march[2],
}

# %% tags=["hide-input"]
figure, panels = plt.subplots(1, 2, sharex=True, figsize=(7.2, 3))
for axes, (ages, values), degree in zip(
    panels, growth.items(), (2, 1), strict=True
):
    draw_trend(axes, values, BLUE, "o", degree)
    axes.set(
        title=f"From age {ages}",
        xlabel=f"Year at age {ages[0]}",
        ylabel="Growth (cm)",
    )
curvature = trend(growth["1 to 3"], 2).compare_f_test(trend(growth["1 to 3"]))
book.say(".1f", curvature_f=curvature[0])
book.say(".2g", curvature_p=curvature[1])
book.figure(
    figure,
    "cohorts",
    """The growth of each year class, with the paper's quadratic and linear trends: solid where
    significant at 5%, dotted where not. After Figure 4
    of Leigh and Hearn.""",
    alt="Two scatter plots in which growth between ages rises over the years.",
    data="archive",
)

# %% tags=["remove-input"]
tests = published("leigh-hearn-tables-3-and-4", as_printed=True)
rows = []
for row in tests.query("state == 'South Australia'").itertuples():
    line = trend(
        growth[row.ages] if row.ages in growth else march[int(row.ages)],
        int(row.df1),
    )
    what = f"{'Growth from' if row.ages in growth else 'Length at'} {row.ages}"
    slope = line.params["t"] if row.df1 == "1" else np.nan
    rows.append(
        (
            what,
            line.fvalue,
            f"{line.df_model:.0f}, {line.df_resid:.0f}",
            line.f_pvalue,
            slope,
            float(row.f),
            float(row.slope),
        )
    )
    book.compare(
        f"Leigh and Hearn, Table {row.table}",
        f"F for {what.lower()}",
        float(row.f),
        line.fvalue,
        kind="not testable",
    )
book.table(
    pd.DataFrame(
        rows,
        columns=[
            "Trend in",
            "F",
            "df",
            "P",
            "cm a year",
            "Published F",
            "Published cm a year",
        ],
    ),
    "tests",
    "F tests of the trends. After Tables 3 and 4 of Leigh and Hearn.",
    data="archive",
    formats={
        "F": ".1f",
        "P": ".1g",
        "cm a year": ".2f",
        "Published F": ".2f",
        "Published cm a year": ".2f",
    },
)
for row in tests.dropna(subset="r_squared").itertuples():
    share, ratio = float(row.r_squared), int(row.df2) / int(row.df1)
    tolerance = ratio * rounding(row.r_squared) / (1 - share) ** 2 + rounding(
        row.f
    )
    book.compare(
        "Leigh and Hearn, F from R²",
        f"F for {row.state}, age {row.ages}",
        float(row.f),
        ratio * share / (1 - share),
        tolerance,
        kind="reproduced",
    )
book.say(f_verdict=book.verdict("Leigh and Hearn, F from R²"))

# %% [markdown]
# Adding the quadratic term to growth from 1 to 3 gives F = {glue:text}`curvature_f` and
# P = {glue:text}`curvature_p`; in the real data it was significant, and the authors concluded
# that the rise had levelled off. All these tests treat years as independent. If good and bad
# years come in runs, the P values are too small.
#
# The paper's own tables can be checked against each other, since F follows from R² and the
# degrees of freedom. {glue:text}`f_verdict` One of that row's two numbers is misprinted; the trend
# is significant at 5% either way.

# %% tags=["remove-input"]
summer = lengths_on(5.5 / 24) - lengths_on(0.5 / 24)
theirs = published("leigh-hearn-tables-2-and-5").set_index("age")


def with_spread(mean, sd):
    return [
        f"{m:.1f} ({s:.1f})" if m == m else ""
        for m, s in zip(mean, sd, strict=True)
    ]


for age, row in theirs.iterrows():
    book.compare(
        "Leigh and Hearn, Table 2",
        f"Average March length at age {age}",
        row.length,
        march[age].mean(),
        kind="not testable",
    )
sds = pd.Series([f.sd for f in years.values()])
book.compare(
    "Leigh and Hearn, Table 6",
    "Average standard deviation of a group",
    4.2,
    sds.mean(),
    3 * sds.sem() + 0.05,
    kind=book.from_archive,
)
book.say(".1f", average_sd=sds.mean())
book.table(
    pd.DataFrame(
        {
            "Age": theirs.index,
            "Length in March": with_spread(march.mean(), march.std()),
            "Published length": with_spread(theirs.length, theirs.length_sd),
            "Growth, January to March": with_spread(
                summer.mean(), summer.std()
            ),
            "Published growth": with_spread(theirs.growth, theirs.growth_sd),
        }
    ),
    "averages",
    """Averages over the years in cm, with standard deviations among years. After Tables 2 and 5 of
    Leigh and Hearn.""",
    data="archive",
)

# %% [markdown]
# The standard deviation within a group averages {glue:text}`average_sd` cm, against a published
# 4.2. It runs high, because whatever a straight line misses is added to it.
#
# ## The age composition of the catch
#
# Fractions times catches, summed over the year, give the catch at age. For the share by weight we
# take weight as proportional to $L^{\lambda}$, with $\lambda$ = 2.9058 {cite:p}`robins1963`, and
# allow for the spread within a group by
# $E(L^\lambda) \approx \mu^\lambda + \tfrac12 \lambda(\lambda - 1)\mu^{\lambda - 2}\sigma^2$.

# %%
composition = pd.concat(
    {year: f.composition(weight_power=2.9058) for year, f in years.items()}
)

# %% tags=["hide-input"]
figure, panels = plt.subplots(2, 1, sharex=True, figsize=(7.2, 4.6))
by_year = composition.droplevel(1).set_index("age_class", append=True)
for axes, measure in zip(panels, ("number", "weight"), strict=True):
    shares = 100 * by_year[f"by_{measure}"].unstack(fill_value=0)
    for age in shares:
        below = shares.loc[:, : age - 1].sum(axis=1)
        axes.bar(
            shares.index,
            shares[age],
            bottom=below,
            color=colour_of_age(age),
            label=f"Age {age}" + "+" * (age == 5),
        )
    axes.set(ylabel=f"Per cent by {measure}", ylim=(0, 100))
panels[1].set(xlabel="Fishing year")
legend_of_ages(figure)
young = composition.query("age_class == 1")
book.say(
    ".0%",
    young_number=young.by_number.mean(),
    young_weight=young.by_weight.mean(),
)
book.figure(
    figure,
    "composition",
    "Age composition of the sampled catch up to 130 cm. After Figure 6b of Leigh and Hearn.",
    alt="Stacked bars by year. Young fish take a smaller share by weight than by number.",
    data="archive",
)

# %% [markdown]
# One-year-olds are {glue:text}`young_number` of the catch by number in an average year, and
# {glue:text}`young_weight` by weight.
#
# ## Against the knife edge
#
# *Cohort slicing* cuts the length axis where the growth curve puts the half-ages, and gives every
# fish the age of its slice. The paper's example of its failure is late March 1973, when the mixture
# found 14.7% one-year-olds, 0.5% two-year-olds and 84.8% three-year-olds, while slicing called
# 22.6% of the fish two.
#
# We rebuild that case. The fractions are the paper's. The fish follow the published curve of the
# 1970s, except that the three-year-olds are 5 cm short, as a slow year class would be.

# %%
p, curve = decade_parameters()[1970], Seasonal(VBLogK())
true_shares, rng = [0.147, 0.005, 0.848, 0.0], np.random.default_rng(1973)


def on_curve(ages, date):
    return p["mu_inf"] * curve(np.add(ages, date - 1973 - p["a0"]), date, p)


def draw(date, fish=3000):
    means = on_curve([1, 2, 3, 4], date) - [0, 0, 5, 0]
    lengths = rng.normal(rng.choice(means, fish, p=true_shares), 4.2).round()
    return pd.DataFrame({"date": date, "length": lengths, "count": 1})


late_march = 1973 + 5.5 / 24
catch = pd.concat(draw(late_march + step / 24) for step in (-2, -1, 0, 1, 2))
sample = catch[catch.date == late_march]

cuts = on_curve([1.5, 2.5, 3.5], late_march)
slices = np.digitize(sample.length, cuts)
sliced = np.bincount(slices, minlength=4) / len(sample)
mixture = fit_fishing_year(
    LengthFrequencies(catch), on_curve([1, 2, 3, 4], late_march)
)

# %% tags=["hide-input"]
fitted = mixture.groups[mixture.groups.date == late_march].assign(
    sd=mixture.sd
)
by_mixture = fitted.set_index("age_class").fraction.reindex(
    [1, 2, 3, 4], fill_value=0
)
figure, (left, right) = plt.subplots(
    1, 2, figsize=(7.2, 3.2), width_ratios=[3, 2]
)
draw_sample(left, split_samples(LengthFrequencies(sample))[0], fitted, 1.0)
for cut in cuts:
    left.axvline(cut, color=INK, linestyle="--", linewidth=0.9)
left.set_title("(a) The sample, and the slicing cuts")
left.set(xlabel="Length (cm)", ylabel="Fish")
for offset, shares, colour, label in (
    (-0.27, true_shares, GREY, "Truth"),
    (0, by_mixture, BLUE, "Mixture"),
    (0.27, sliced, ORANGE, "Slicing"),
):
    right.bar(
        np.arange(1, 5) + offset,
        100 * np.asarray(shares),
        0.27,
        color=colour,
        label=label,
    )
right.set(
    title="(b) Age composition",
    xlabel="Age",
    ylabel="Per cent",
    xticks=[1, 2, 3, 4],
)
right.legend(loc="upper left")
book.say(".1%", sliced_two=sliced[1], mixture_two=by_mixture[2])
book.compare(
    "Leigh and Hearn, text",
    "Per cent sliced as age 2, late March 1973",
    22.6,
    100 * sliced[1],
    kind="not testable",
)
book.figure(
    figure,
    "slicing",
    "A weak year class beside a strong, slow-growing one.",
    alt="The large third peak spills across a cut, so slicing finds many two-year-olds that are not there.",
    data="simulated",
)

# %% [markdown]
# The truth is 0.5% two-year-olds. The mixture finds {glue:text}`mixture_two`, and slicing
# {glue:text}`sliced_two`: the small members of the strong class fall across the cut
# ({numref}`leigh-hearn-slicing`). Slicing always moves fish from strong classes to weak
# neighbours, so an assessment built on it sees recruitment as steadier than it was.
#
# ## The objection to straight lines
#
# Appendix 7 of {cite:t}`polacheck2003` turned this method down for estimating growth. Its
# one-year-olds of 1964/5 were 59.69 cm in mid-March and gained 1.81 cm a half-month. Run that on
# for a year:

# %%
a_year_on = 59.69 + 24 * 1.81

# %% tags=["hide-input"]
book.compare(
    "Appendix 7, text",
    "One-year-olds' line after a year (cm)",
    103.13,
    a_year_on,
    0.005,
    kind="reproduced",
)
sign_test = stats.binomtest(13, 14).pvalue
book.compare(
    "Leigh and Hearn, text",
    "P for faster summer growth in 13 seasons of 14",
    0.002,
    sign_test,
    0.0005,
    kind="reproduced",
)
book.say(".0f", a_year_on=a_year_on)
book.say(".3f", sign_test=sign_test)
lines = published("appendix-07-tables-3-to-5").dropna()
p = decade_parameters()[1960]
figure, axes = plt.subplots(figsize=(7.2, 3.4))
ages = np.linspace(0.9, 4.6, 300)
axes.plot(
    ages,
    p["mu_inf"] * curve(ages - p["a0"], ages, p),
    color=GREY,
    label="The report's curve for the 1960s",
)
for row in lines.itertuples():
    steps = np.array([-3.5, 3.5])
    axes.plot(
        row.age + (5 + steps) / 24,
        row.level + row.slope * steps,
        color=BLUE,
        linewidth=3,
        label="Lines through 1964/5" if row.age == 1 else None,
    )
axes.plot(
    [1 + 5 / 24, 2 + 5 / 24],
    [59.69, a_year_on],
    ":",
    color=BLUE,
    label="The first line, run on",
)
axes.set(xlabel="Age (years)", ylabel="Mean length (cm)")
axes.legend(loc="lower right")
book.figure(
    figure,
    "objection",
    "Summer's straight lines against the whole curve, from Appendices 7 and 10.",
    alt="Short steep segments lie along a wavy curve. Extended, the first overshoots it by far.",
    data="printed",
)

# %% [markdown]
# They would be {glue:text}`a_year_on` cm, when two-year-olds were 78. The lines describe the
# summer and nothing else. Leigh and Hearn saw the cause themselves: growth off South Australia in
# summer beat that off New South Wales in spring in 13 seasons of 14 (P = {glue:text}`sign_test`).
#
# ## What we found
#
# - Fitting a year at once gives mean lengths and catch at age without a growth curve, and copes
#   with absent and doubled groups.
# - It gives a weak year class far fewer false members than slicing does.
# - Its standard errors are far too small, and its slopes must not be carried beyond the season.
#   For a growth curve, use the two stages of {doc}`length-frequency`.
