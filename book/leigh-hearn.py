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
# > **Question.** Can length frequencies give mean length at age, and the catch at age, without
# > assuming a growth curve?
# >
# > **Answer.** Yes, if all the samples of a fishing year are fitted together. In a simulated catch
# > with 0.5% two-year-olds this finds {glue:text}`mixture_two`, where slicing by length finds
# > {glue:text}`sliced_two`. But its standard errors are too small, and its lines hold only within the year.
#
# {cite:t}`leigh2000` asked whether young bluefin grew faster as the stock was fished down. They
# wanted no growth curve, because a curve forces every year class onto one path. We apply their
# method to the {glue:text}`data` archive.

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
SOURCE = "Leigh and Hearn"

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
book.claim(lopsided > 2 * in_proportion, "the lopsided sample is worth less")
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
plenty = straight.groups.query("fish >= 50")
miss = (plenty.empirical_mean - plenty.mean_length).std()
book.say(".1f", typical_miss=miss)
book.say(".2f", typical_error=plenty.se.median())
book.claim(straight.converged and bent.converged, "both fits converged")
book.claim(miss > 3 * plenty.se.median(), "the errors are far too small")
gains = straight.groups.groupby("age_class").mean_length.agg(np.ptp)
book.claim(
    (gains.loc[:3] > 2).all() and gains.get(4, 0) < 0.5,
    "three lines rise and one is level",
)
book.figure(
    figure,
    "one-year",
    "Fitted and empirical means in 1972. Larger points stand for more fish.",
    alt="Three rising lines and a level one, with points scattered a centimetre or two about each.",
    data="archive",
)

# %% [markdown]
# The fitted means have standard errors of about {glue:text}`typical_error` cm, yet the empirical
# means miss them by about {glue:text}`typical_miss` cm ({numref}`leigh-hearn-one-year`). The errors
# count only the sampling of fish. The authors distrusted them too, and tested nothing within a
# year. A line may not fall, so it can come out level.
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
    book.claim(two_peaks.groups.group.nunique() == 3, "age one has two peaks")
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
        lines through the whole fishing year, so they can miss one sample's peaks. After Figure 2 of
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
book.claim(all(f.converged for f in years.values()), "every fit converged")
slopes = {age: trend(march[age]).params["t"] for age in march}
book.claim(slopes[1] < -0.1 and slopes[3] > 0.1, "age 1 falls and age 3 rises")
when = 4.5 / 24
drawn_from = [
    p["mu_inf"] * Seasonal(VBLogK())(1 + when - p["a0"], when, p)
    for p in map(decade_parameters().get, (1960, 1970, 1980))
]
book.claim(
    (np.diff(drawn_from) < 0).all(),
    "the one-year-olds shrink in the curves of Appendix 10",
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
# The synthetic one-year-olds shrink over the years, as they do in the report's curves, from
# which they were drawn. The real ones showed no trend.
#
# To follow a year class, take its length now less its length at a younger age in an earlier year.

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
book.claim(
    all(trend(values).params["t"] > 0 for values in growth.values()),
    "growth between ages rises",
)
book.figure(
    figure,
    "cohorts",
    """The growth of each year class, with the paper's quadratic and linear trends: solid where
    significant at 5%, dotted where not. After Figure 4
    of Leigh and Hearn.""",
    alt="Two scatter plots in which growth between ages rises over the years.",
    data="archive",
)

# %% [markdown]
# What did the real records show? The paper ran these regressions for three states.

# %% tags=["hide-input"]
tests = published("leigh-hearn-tables-3-and-4", as_printed=True)
tests["what"] = np.where(tests.table == "3", "Length at ", "Growth, ")
tests["what"] += tests.ages
chances = stats.f.sf(*tests[["f", "df1", "df2"]].astype(float).T.to_numpy())
book.table(
    pd.DataFrame(
        {
            "State": tests.state,
            "Trend in": tests.what,
            "cm a year": tests.slope.astype(float),
            "P": chances,
        }
    ),
    "states",
    """The paper's Tables 3 and 4, with P from its F. A dash marks a slope that it does not print.
    South Australia's trend from 1 to 3 is quadratic.""",
    data="printed",
    formats={"cm a year": ".2f", "P": ".1g"},
)
older = tests.what.isin(["Length at 2", "Length at 3"])
book.claim(
    (tests.slope[older].astype(float).round(1).between(0.2, 0.5)).all()
    and (chances[older] < 0.05).sum() == 4,
    "ages 2 and 3 lengthened, significantly in four series of five",
)

# %% tags=["remove-cell"]
for row in tests.itertuples():
    table, what = f"{SOURCE}, Table {row.table}", row.what.lower()
    if pd.notna(row.r_squared):
        share, ratio = float(row.r_squared), int(row.df2) / int(row.df1)
        slack = ratio * rounding(row.r_squared) / (1 - share) ** 2
        book.compare(
            table,
            f"F from R², {row.state}, {what}"
            + " (erratum)" * (row.ages == "2 to 3"),
            row.f,
            ratio * share / (1 - share),
            slack + rounding(row.f),
            kind="arithmetic",
        )
    if row.state == "South Australia":
        series = growth[row.ages] if row.table == "4" else march[int(row.ages)]
        ours = trend(series, int(row.df1)).fvalue
        book.compare(
            table, f"F, {row.state}, {what}", row.f, ours, kind="not testable"
        )
for (ages, values), theirs in zip(growth.items(), (6.95, 3.66), strict=True):
    book.compare(
        f"{SOURCE}, text",
        f"F for a quadratic term in growth, {ages}",
        theirs,
        trend(values, 2).compare_f_test(trend(values))[0],
        kind="not testable",
    )
implied = 25 * 0.191 / (1 - 0.191)
book.claim(stats.f.sf(implied, 1, 25) < 0.05, "it is significant either way")
book.remark(
    "disagreement",
    f"""Table 4 gives F = 6.77 for South Australian growth from 2 to 3, but its R² of 0.191 implies
    {implied:.2f}. We cannot tell which is misprinted. The trend is significant at 5% either way.""",
)

# %% [markdown]
# Real two- and three-year-olds lengthened by 0.2 to 0.5 cm a year, significantly in four series of
# five. These tests treat years as independent. If good and bad years come in runs, the P values
# are too small.
#
# The same fits give the growth within each summer.

# %%
summer = lengths_on(5.5 / 24) - lengths_on(0.5 / 24)

# %% tags=["hide-input"]
figure, panels = plt.subplots(
    1, 3, sharex=True, sharey=True, figsize=(7.2, 2.8)
)
for age, (axes, marker) in enumerate(zip(panels, MARKERS, strict=False), 1):
    axes.plot(summer[age], marker, color=colour_of_age(age))
    axes.axhline(summer[age].mean(), color=GREY, linewidth=0.8, zorder=0)
    axes.set(title=f"Age {age}", xlabel="Fishing year")
panels[0].set_ylabel("Growth (cm)")
book.claim(
    (summer[[1, 2, 3]].std() > 1).all(), "summers differ by centimetres"
)
book.figure(
    figure,
    "summers",
    """Growth from early January to late March, with its average. After Figure 5 of Leigh and
    Hearn.""",
    alt="At each age, the summer's growth differs among years by several centimetres.",
    data="archive",
)

# %% tags=["remove-cell"]
theirs = published("leigh-hearn-tables-2-and-5").set_index("age")
for table, column, ours, what in (
    (2, "length", march, "March length"),
    (5, "growth", summer, "summer growth"),
):
    for age, row in theirs.dropna(subset=column).iterrows():
        for word, *numbers in (
            ("average", row[column], ours[age].mean()),
            ("SD among years", row[f"{column}_sd"], ours[age].std()),
        ):
            book.compare(
                f"{SOURCE}, Table {table}",
                f"{what} at age {age}, {word}",
                *numbers,
                kind="not testable",
            )
for (a, b), r in {(2, 3): 0.551, (1, 2): -0.114, (1, 3): -0.069}.items():
    book.compare(
        f"{SOURCE}, text",
        f"correlation of summer growth at ages {a} and {b}",
        r,
        summer[a].corr(summer[b]),
        kind="not testable",
    )
sds = pd.Series([f.sd for f in years.values()])
spread = book.compare(
    f"{SOURCE}, Table 6",
    "average standard deviation of a group, South Australia",
    4.2,
    sds.mean(),
    3 * sds.sem() + (0 if book.synthetic else rounding("4.2")),
    kind=book.from_archive,
)


def about_own_means(result):
    """The spread, less the part that is the samples' scatter about the lines."""
    seen = result.groups.dropna(subset="empirical_mean")
    misses = (seen.empirical_mean - seen.mean_length) ** 2
    return np.sqrt(result.sd**2 - np.average(misses, weights=seen.fish))


if spread.agrees is False:
    within = np.mean([about_own_means(f) for f in years.values()])
    explained = abs(within - 4.2) < spread.tolerance
    book.remark(
        "disagreement",
        f"""The spread within a group averages {sds.mean():.2f} cm against Table 6's 4.2. It includes
        the scatter of the samples' means about the straight lines. Without that it is
        {within:.2f} cm, which {"agrees" if explained else "still misses; we cannot explain that"}.""",
    )

# %% [markdown]
# Here, as in the paper, summers differ by several centimetres, so one year is a poor guide to
# growth. For the numbers, see {doc}`reproduction`.
#
# ## The age composition of the catch
#
# Fractions times catches, summed over the year, give the catch at age. For the share by weight,
# take weight as proportional to $L^{\lambda}$, with $\lambda$ = 2.9058 {cite:p}`robins1963`.
# A group with mean $\mu$ and spread $\sigma$ then has
#
# $$
# E(L^\lambda) \approx \mu^\lambda + \tfrac12 \lambda(\lambda - 1)\mu^{\lambda - 2}\sigma^2.
# $$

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
book.claim(
    (young.by_weight < young.by_number).all(),
    "the young count for less by weight",
)
book.figure(
    figure,
    "composition",
    "Age composition of the sampled catch up to 130 cm. After Figure 6b of Leigh and Hearn.",
    alt="Stacked bars by year. Young fish take a smaller share by weight than by number.",
    data="archive",
)

# %% [markdown]
# Young fish count for less by weight. The mix of ages in the synthetic archive is our invention,
# and says nothing about tuna. In the real South Australian catch, the paper found that
# one-year-olds fell from 21% by weight in 1970–80 to 5% in 1981–90.
#
# ## Against the knife edge
#
# *Cohort slicing* cuts the length axis where the growth curve puts the half-ages, and gives every
# fish the age of its slice. The paper's example of its failure is late March 1973, when the mixture
# found 14.7% one-year-olds, 0.5% two-year-olds and 84.8% three-year-olds, while slicing called
# 22.6% of the fish two.
#
# We simulate a case like it, with the paper's fractions. The fish follow the report's curve for the
# 1970s, except that we make the three-year-olds a slow year class, 5 cm short.

# %%
p, curve = decade_parameters()[1970], Seasonal(VBLogK())
true_shares, rng = [0.147, 0.005, 0.848, 0.0], np.random.default_rng(1973)


def on_curve(ages, date):
    return p["mu_inf"] * curve(np.add(ages, date - 1973 - p["a0"]), date, p)


def draw(date, short=5, fish=3000):
    means = on_curve([1, 2, 3, 4], date) - [0, 0, short, 0]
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
book.claim(
    sliced[1] > 0.15 and by_mixture[2] < 0.05,
    "slicing finds far more false two-year-olds than the mixture",
)
book.compare(
    f"{SOURCE}, text",
    "per cent sliced as age 2, late March 1973",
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
# ({numref}`leigh-hearn-slicing`). Slicing tends to move fish from strong classes to weak
# neighbours, which makes recruitment look steadier than it was.
#
# ## The objection to straight lines
#
# Appendix 7 of {cite:t}`polacheck2003` turned this method down for estimating growth. Its
# one-year-olds of 1964/5 were 59.69 cm in mid-March and gained 1.81 cm a half-month. Run that on
# for a year:

# %%
a_year_on = 59.69 + 24 * 1.81

# %% tags=["hide-input"]
sign_test = stats.binomtest(13, 14).pvalue
book.say(".0f", a_year_on=a_year_on)
book.say(".3f", sign_test=sign_test)
lines = published("appendix-07-tables-3-to-5").dropna()
sixties = decade_parameters()[1960]
figure, axes = plt.subplots(figsize=(7.2, 3.4))
ages = np.linspace(0.9, 4.6, 300)
axes.plot(
    ages,
    sixties["mu_inf"] * curve(ages - sixties["a0"], ages, sixties),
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

# %% tags=["remove-cell"]
book.claim(a_year_on > lines.level.iloc[1] + 20, "the line overshoots by far")
book.compare(
    "Appendix 7, text",
    "one-year-olds' line after a year (cm)",
    103.13,
    a_year_on,
    rounding("103.13"),
    kind="arithmetic",
)
book.compare(
    f"{SOURCE}, text",
    "P for faster growth in South Australia in 13 fishing years of 14",
    0.002,
    sign_test,
    rounding("0.002"),
    kind="arithmetic",
)
for text in (
    """We use the samples that pass the report's screening: South Australia, 1964 to 1989, and
    fish up to 130 cm. The paper runs to 1992.""",
    """The authors chose each year's groups, bends and ages by judgement. We start five groups from a
    curve through the tags, and the trends use straight lines throughout.""",
    """Our fit drops a group that has under ten effective fish in every sample, comes within one
    standard deviation of a neighbour, or stays on the bound between them. The paper has no such
    rule.""",
    """We read off fitted means, and only between samples that hold ten effective fish of the group.
    The paper uses fitted means for some years and empirical means for others.""",
    """Our standard errors come from the likelihood with effective sample sizes. The paper's come
    from the smoothness of the histograms.""",
    """The slicing example is simulated, with a shortfall of 5 cm that we chose, and is cut by the
    report's curve. The paper cut a real sample by a curve of 1994.""",
):
    book.remark("departure", text)
for text in (
    """Trends, averages and catch at age for New South Wales and Western Australia (their parts of
    Tables 2 to 4 and 6 and of Figures 3, 4 and 6), and the comparison of growth between states. The
    synthetic archive has one fishing year from each. The chapter shows the printed trends.""",
    """Figure 1, the extremes in Tables 2, 5 and 6, and the shares of each age by period. They
    describe particular real samples and years, which the synthetic ones cannot stand in for.""",
    "The checks against tagged fish and against the curves of 1994, which the paper does not print.",
    """The trials of other spreads and of lognormal groups. The paper prints no results for them,
    and our fit of a whole year has only the form that it kept.""",
):
    book.remark("omission", text)

# %% [markdown]
# They would be {glue:text}`a_year_on` cm, when two-year-olds were 78. The lines describe the
# summer and nothing else. Leigh and Hearn saw the season themselves: growth off South Australia in
# summer beat that off New South Wales in spring in 13 fishing years of 14
# (P = {glue:text}`sign_test`).
#
# ## What we found
#
# - Fitting a year at once gives mean lengths and catch at age without a growth curve.
# - It gives a weak year class far fewer false members than slicing does.
# - Its standard errors are far too small, and its slopes hold only for the months sampled.
#   For a growth curve, use the two stages of {doc}`length-frequency`.
#
# ## Exercises
#
# **1.** The fit treats each fish as lying at the centre of its 1 cm class. Refit 1972 with
# `binned=True`. Does it matter?

# %% tags=["solution"]
binned = fit_year(1972, binned=True)
moved = (binned.groups.mean_length - straight.groups.mean_length).abs().max()
print(
    f"Hardly: the means move by {moved:.5f} cm at most, and the spread",
    f"goes from {straight.sd:.2f} to {binned.sd:.2f} cm.",
)

# %% [markdown]
# **2.** Does slicing work if the three-year-olds are not short at all?

# %% tags=["solution"]
on_time = draw(late_march, short=0)
called_two = (np.digitize(on_time.length, cuts) == 1).mean()
print(f"Even the right curve calls {called_two:.1%} two, for a true 0.5%.")
