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
# # Growth in a changing environment
#
# Fitting each decade by itself assumes that growth jumps at midnight on New Year's Eve, and that
# a fish keeps its decade's curve for life. It is more natural to let the sea change smoothly, and
# to let every fish alive feel the change at once.
#
# Appendix 8 of {cite:t}`polacheck2003` does so by making the rate $k$ a function of the date. Its
# authors could fit that to the modes and to a sixth of the tags. They left a joint fit as the
# last challenge. We repeat their fits on the {glue:text}`data` archive, and then make
# the joint one.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.optimize import minimize_scalar

from analysis import (
    BSplineTrend,
    ByLengths,
    Covariate,
    HyperbolicTrend,
    LogisticTrend,
    Seasonal,
    TimeVarying,
    VBLogK,
    VonBertalanffy,
    check,
    fit,
    fit_knots,
    from_parameters,
    replicate,
    year_by_age,
)
from analysis.book import (
    GREY,
    INK,
    SEASON_START,
    Chapter,
    add_rate,
    add_smooth,
    colour_of_age,
    decade_parameters,
    published,
    sources_with_decades,
)

book = Chapter("time-varying")
tags, otoliths, modes = sources_with_decades(book.archive)
modes = modes.subset(modes["age_class"] <= 4)
printed = published("appendix-08").set_index("parameter")
VB, AGES = VonBertalanffy(), (1, 2, 3, 4)


def add_lengths(axes, result, dates, band=False):
    """Mean length at ages 1 to 4, always in the season of 1 January."""
    for age in AGES:
        if isinstance(result.curve, Seasonal):
            dates = np.unique(dates.round())
        found, colour = result.length_at(age, date=dates), colour_of_age(age)
        axes.plot(dates, found["mean"], color=colour, label=f"Age {age}")
        if band:
            ends = (found["mean"] + s * 1.96 * found.se for s in (-1, 1))
            axes.fill_between(dates, *ends, color=colour, alpha=0.25, lw=0)
    axes.set(xlabel="Year", ylabel="Mean length (cm)")


# %% [markdown]
# ## A rate that moves
#
# Let length grow at the rate $l'(t) = (L_\infty - l(t))\,k(t)$ on date $t$. A fish of zero length
# at $t_0$ then has
#
# $$
# l(t) = L_\infty \left(1 - \exp\left[-\int_{t_0}^{t} k(v)\,dv\right]\right),
# $$
#
# so we want a flexible $k(t)$ that is easy to integrate. The appendix stacks logistic steps. At
# each knot $\alpha_i$ the rate moves from $\kappa_{i-1}$ to $\kappa_i$, at speed $\beta$:
#
# $$
# k(t) = \kappa_0 + \sum_{i=1}^{n} \frac{\kappa_i - \kappa_{i-1}}{1 + e^{-\beta (t - \alpha_i)}}.
# $$
#
# This is the step of the VB log k curve, taken at a date instead of an age. A step of height one
# integrates to $\log(1 + e^{\beta (t - \alpha_i)}) / \beta$. A season is added by running the clock
# as $t + s(t)$, with $s(t) = u \sin(2\pi(t - w))/2\pi$. That gives the rate $k(t + s)(1 + s')$ and
# the same exact integral.
#
# How fast should the steps be? Two steps, up and then down, make a hump. The appendix picks the
# $\beta$ at which that hump is most like a quadratic B-spline.

# %%
spline = BSpline.basis_element([0, 1, 2, 3], extrapolate=False)
hump = {"kappa0": 0, "kappa1": 1, "kappa2": 0}


def gap(x, beta):
    return LogisticTrend([1, 2], beta).rate(x, hump) - np.nan_to_num(spline(x))


x = np.linspace(-6, 9, 3001)
beta = minimize_scalar(
    lambda beta: np.trapezoid(gap(x, beta) ** 2, x), bounds=(1, 10)
).x

# %% tags=["hide-input"]
TEXT = "Appendix 8, text"
book.compare(TEXT, "best beta", 3.988, beta, 0.0005, kind="reproduced")
largest = abs(gap(x, 4)).max()
book.compare(TEXT, "largest gap", 0.021, largest, 0.0005, kind="reproduced")
book.say(".3f", beta=beta, largest=largest)

# %% [markdown]
# The best $\beta$ is {glue:text}`beta` for knots a year apart, and at 4 the shapes differ by at most
# {glue:text}`largest`. So `LogisticTrend` takes $\beta = 4n/r$ for $n$ knots over $r$ years.
#
# ## What the report found
#
# The appendix's Table 2 is a fit to the South Australian modes, and its Table 4 a fit to 1,000 tags.


# %%
def as_published(column):
    p = printed[column].dropna()
    knots = p[p.index.str.startswith("knot")]
    curve = TimeVarying(VB, LogisticTrend(knots.to_numpy(), p["beta"]))
    curve = Seasonal(curve, "somers") if "u" in p else curve
    return from_parameters(curve, p.drop([*knots.index, "beta"]).to_dict())


their_modes, their_tags = as_published("modes"), as_published("tags")

# %% tags=["hide-input"]
years = np.linspace(1961, 1990, 400)
figure, grid = plt.subplots(
    2, 2, sharex=True, sharey="row", figsize=(7.2, 5.2)
)
borrowed = their_tags.with_a0(their_modes.estimates["a0"])
panels = {"Modes (Table 2)": their_modes, "Tags (Table 4)": borrowed}
for (top, bottom), (title, result) in zip(grid.T, panels.items(), strict=True):
    top.plot(years, result.rate_at(years).k, color=INK)
    top.plot(result.knots, result.rate_at(result.knots).k, "o", color=INK)
    top.set(title=title, ylabel="Growth rate, k (per year)")
    add_lengths(bottom, result, years)
for axes in grid.flat:
    axes.set_xticks(range(1960, 1991, 10))
    axes.label_outer()
figure.legend(
    *grid[1, 0].get_legend_handles_labels(),
    loc="outside lower center",
    ncols=4,
)
book.figure(
    figure,
    "published",
    """The published rates, with dots at the knots, and the lengths that they imply. The tag fit
    borrows the modes' $a_0$. After Figures 1 and 5 of Appendix 8.""",
    alt="Both rates dip around 1970 and end higher than they began. The modes' also peaks in 1973.",
    data="printed",
)

# %% tags=["hide-input"]
rng = np.random.default_rng(8)
table_2, means = printed["modes"], {}
kappas, knots = table_2.filter(like="kappa"), table_2.filter(like="knot")


def decade_mean(start, kappas, knots):
    trend = LogisticTrend(knots.to_numpy(), table_2["beta"])
    return trend.integral(start, start + 10, kappas.to_dict()) / 10


for start, theirs in {1960: 0.151, 1970: 0.153, 1980: 0.165}.items():
    means[start] = decade_mean(start, kappas, knots)
    # What the rounding of each printed κ and knot could do.
    slack = sum(
        abs(
            decade_mean(
                start,
                kappas + 0.0005 * (kappas.index == name),
                knots + 0.005 * (knots.index == name),
            )
            - means[start]
        )
        for name in (*kappas.index, *knots.index)
    )
    book.compare(
        TEXT,
        f"mean k of the {start}s",
        theirs,
        means[start],
        0.0005 + slack,
        kind="reproduced",
    )
book.say(".3f", **{f"mean_{start}": k for start, k in means.items()})
book.say(verdict=book.verdict(TEXT))

figure, axes = plt.subplots(figsize=(7.2, 3.4))
age = np.linspace(0.5, 4.5, 200)
for born in range(1962, 1987, 3):
    cohort = their_modes.length_at(age, date=born + age)
    axes.plot(born + age, cohort["mean"], color=INK, linewidth=1)
add_lengths(axes, their_modes, years)
plt.setp(axes.lines[-4:], linestyle="--", linewidth=1.2)
figure.legend(loc="outside right center", reverse=True)
book.figure(
    figure,
    "cohorts",
    """Every third cohort under Table 2, and the lengths at age on 1 January. After Figure 4 of
    Appendix 8.""",
    alt="Stepped cohort curves climb through four wavy lines, whose troughs come later at each age.",
    data="printed",
)

# %% [markdown]
# The modes' rate averages {glue:text}`mean_1960`, {glue:text}`mean_1970` and {glue:text}`mean_1980`
# over the three decades. With the two numbers of the last section, that makes five to
# compare with the appendix's.
# {glue:text}`verdict`
#
# The striking feature is the wave around 1971. It comes from three knots half a year apart, with
# $\kappa_1 = -0.85$ and $\kappa_2 = 1.19$. A negative $\kappa$ is allowed, so long as $k(t)$ stays
# positive. We keep every $\kappa$ positive, since close knots with large $\kappa$ of opposite
# signs are barely identified; `allow_negative` lifts that.
#
# ## How many knots?
#
# The appendix fits 1 to 10 knots at estimated dates, with $\mu_\infty$ fixed at 185 cm. It does so
# with the shared random effects of {doc}`length-frequency`, and with independent errors.
#
# Such a likelihood has many optima. `fit_knots` starts each fit from the one before, adds a knot
# where the gradient promises most, and so the nll cannot rise. Like the appendix, we fix $\beta$.
# Without one, `fit_knots` estimates it as `speed`, since the rule $4n/r$ would smear a sharp step
# over many years and misplace it.

# %%
trend = LogisticTrend(10, beta=0.833)
curve = Seasonal(TimeVarying(VB, trend), "somers")
settings = {"fix": {"mu_inf": 185}, "tries": 3 if book.full else 1}
shared = modes.with_random_effects(SEASON_START)
sequences = {
    "complex": fit_knots(curve, shared, **settings),
    "simple": fit_knots(curve, modes, **settings),
}

# %% tags=["hide-input"]
theirs = published("appendix-08-tables-1-and-3").set_index("knots")
table = pd.DataFrame({"Knots": theirs.index})
titles = {"complex": "Shared effects", "simple": "Independent"}
for number, (name, fits) in zip((1, 3), sequences.items(), strict=True):
    nll = np.array([result.nll for result in fits])
    table[f"{titles[name]}: nll"] = [
        f"{f.nll:.1f}{'' if f.converged else '†'}" for f in fits
    ]
    table[f"Gain ({titles[name][0]})"] = nll[0] - nll
    table[f"Published gain ({titles[name][0]})"] = (
        theirs[name][1] - theirs[name]
    ).to_numpy()
    book.compare(
        f"Appendix 8, Table {number}",
        "gain in nll from 1 knot to 10",
        theirs[name][1] - theirs[name][10],
        nll[0] - nll[-1],
        kind="not testable",
    )
    book.say(**{f"best_{name}": 1 + int(np.argmin([f.aic for f in fits]))})
    their_best = (theirs[name] + 2 * theirs.index).idxmin()
    book.say(**{f"their_{name}": int(their_best)})
every = [result for fits in sequences.values() for result in fits]
book.say(
    modes=len(modes),
    converged=sum(result.converged for result in every),
    flagged=sum(bool(f.at_bound | f.unidentified) for f in every),
)
book.table(
    table,
    "knots",
    """The nll, and its gain over one knot, with shared effects (S) and independent errors (I). A
    dagger would mark a fit that did not converge. After Tables 1 and 3 of Appendix 8.""",
    data="archive",
    formats=".1f",
)

# %% [markdown]
# Of these 20 fits to {glue:text}`modes` modes, {glue:text}`converged` converged, and
# {glue:text}`flagged` have a parameter on a bound or not identified. That is usually a pair of
# knots as close as they may be. Each knot costs two parameters, so AIC chooses
# {glue:text}`best_complex` with shared effects and {glue:text}`best_simple` with independent errors.
#
# The appendix's values show the same contrast, and would choose {glue:text}`their_complex` and
# {glue:text}`their_simple`. Independent errors mistake a good or bad year for a trend, and
# keep asking for knots. The synthetic modes have no wave, only a step between decades and random
# years, so any other feature below is noise.

# %% tags=["hide-input"]
five = sequences["complex"][4]
years = np.linspace(modes["date"].min(), modes["date"].max(), 400)
figure, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(7.2, 5.8), height_ratios=(1, 1.7)
)
top.plot(years, five.rate_at(years).k)
top.set_ylabel("Growth rate, k (per year)")
for (age_class, _), own in modes.data.assign(
    cohort=(modes["date"] - modes["age"]).round()
).groupby(["age_class", "cohort"]):
    colour = colour_of_age(age_class)
    bottom.plot(own.date, own.mean_length, ".", color=colour, markersize=2.5)
    own = own.sort_values("date")
    fitted = five.length_at(own.age, date=own.date)["mean"]
    bottom.plot(own.date, fitted, color=INK, linewidth=0.9)
bottom.set(xlabel="Year", ylabel="Mean length (cm)")
book.figure(
    figure,
    "five-knots",
    """The fit with five knots and shared effects: its rate, and below, the modes of ages 1 to 4 with
    their fitted values. After Figures 1 and 2 of Appendix 8.""",
    alt="The rate rises in the late 1970s. Short fitted lines follow four rows of points.",
    data="archive",
)

# %% tags=["hide-input"]
effects = five.random_effects().query("effect == 'age'")
effects["age"] = (effects.season - effects.level).round().astype(int)
figure, row = plt.subplots(1, 4, sharex=True, sharey=True, figsize=(7.2, 2.6))
for axes, age in zip(row, AGES, strict=True):
    own = effects[effects.age == age]
    axes.plot(own.season, own.estimate, "o", color=colour_of_age(age))
    add_smooth(axes, own.season, own.estimate)
    axes.set_title(f"Age {age}")
row[0].set_ylabel("Age effect (cm)")
figure.supxlabel("Fishing year", fontsize="medium")
book.figure(
    figure,
    "age-effects",
    "Each year's predicted age effects. After Figure 3 of Appendix 8.",
    alt="The effects of age one drift downwards over the years, and those of older fish upwards.",
    data="archive",
)

# %% [markdown]
# A good model would leave no pattern here. The appendix found that the young drifted down and the
# three-year-olds up, and the synthetic modes do the same. A change in $k$ moves every age the same
# way, so it cannot make older fish longer without making the one-year-olds longer too.
#
# ## Could the wave be seen?
#
# We draw new modes from the published fit, random effects and all, at the same dates and with the
# same standard errors. Then we fit them as someone would who knew nothing of the wave, with a knot
# every two years.

# %%
blind = Seasonal(TimeVarying(VB, LogisticTrend(12)), "somers")


def redraw(rng):
    drawn = shared.simulate(their_modes.curve, their_modes.estimates, rng)
    return fit(blind, drawn, fix={"mu_inf": 185})


runs = replicate(redraw, book.replicates(full=60, default=6), seed=8)

# %% tags=["hide-input"]
true = their_modes.rate_at(years).k
wave = (years > 1966) & (years < 1976)
ends = years[wave][[true[wave].argmin(), true[wave].argmax()]]
heights = pd.Series(
    [np.diff(f.rate_at(ends).k)[0] for f in runs.results.values()]
) / np.ptp(true[wave])
bands = [result.rate_at(years) for result in runs.results.values()]
covered = np.mean([true.between(b.lower, b.upper) for b in bands])
book.say(
    runs=len(runs.results) + len(runs.failures), failed=len(runs.failures)
)
book.say(
    ".0%", height=heights.mean(), height_sd=heights.std(), covered=covered
)
figure, axes = plt.subplots(figsize=(7.2, 3.2))
for band in bands[1:20]:
    axes.plot(years, band.k, color=GREY, linewidth=0.6)
axes.lines[0].set_label("Other draws")
add_rate(axes, next(iter(runs.results.values())), years, label="First draw")
axes.plot(years, true, "--", color=INK, label="Truth (Table 2)")
figure.legend(loc="outside upper center", ncols=3)
book.figure(
    figure,
    "wave",
    "Rates fitted to modes drawn from the published rate, with the first draw's 95% band.",
    alt="Every fitted rate dips near 1970 and peaks near 1973, as the true one does, with extra wiggles.",
    data="simulated",
)

# %% [markdown]
# In {glue:text}`runs` draws ({glue:text}`failed` failed), the fits recover {glue:text}`height` of the
# rise from trough to peak, give or take {glue:text}`height_sd`. Their bands hold the truth at
# {glue:text}`covered` of dates. So sampling like this can see such a wave, though the archive may
# have more usable modes than the real samples gave. The draws have the published season effect,
# which is almost zero. With larger season effects a wave is much harder to tell from a run of bad luck.
#
# ### Other forms of the trend
#
# Splines do the same job as logistic steps. `ByLengths` is the appendix's stable form, whose
# parameters are the lengths of two-year-olds at chosen dates; it changes the labels and not the fit.

# %%
trends = {
    "Logistic": LogisticTrend(5),
    "The same, by lengths": ByLengths(LogisticTrend(5), age=2),
    "Cubic B-spline": BSplineTrend(4),
    "Hyperbolic": HyperbolicTrend(6),
}
forms = {
    name: fit(Seasonal(TimeVarying(VB, trend)), shared, fix={"mu_inf": 185})
    for name, trend in trends.items()
}

# %% tags=["hide-input"]
dates = [1965, 1975, 1985]
book.table(
    pd.DataFrame(
        [
            (name, f.nll, "yes" if f.converged else "NO", *f.rate_at(dates).k)
            for name, f in forms.items()
        ],
        columns=["Trend", "nll", "Converged", *(f"k in {d}" for d in dates)],
    ),
    "forms",
    "Four trends of six parameters, fitted to the archive's modes.",
    data="archive",
    formats={"nll": ".2f"} | {f"k in {d}": ".3f" for d in dates},
)

# %% [markdown]
# ## All the tags
#
# The authors fitted 1,000 tags without a season, and their program failed across the years from
# 1984 to 1990, when no fish were tagged. With exact derivatives all the tags take seconds.
#
# One thing needs care. Campaigns tagged fish of different sizes, and with a single distribution of
# release age that would pass for a change in growth. So under a time-varying curve each campaign
# gets its own lognormal, unless you choose otherwise. Sizes can drift within a campaign too, so
# its mean log age follows a broken line, with as many parts as the lengths at release call for.
#
# The archive follows decade curves and has no true $k(t)$. To test the method we also redraw its
# tags from the published rate of Table 4.

# %%
curve = Seasonal(TimeVarying(VB, LogisticTrend(10)))
from_tags = fit(curve, tags, fix={"mu_inf": 185})

truth = from_tags.estimates | their_tags.estimates
(by_campaign,) = from_tags.sources
redrawn = by_campaign.simulate(Seasonal(their_tags.curve), truth, rng)
known = fit(curve, redrawn)

# %% tags=["hide-input"]
years = np.linspace(1961, 2001, 400)
figure, row = plt.subplots(1, 2, sharey=True, figsize=(7.2, 3.3))
add_rate(row[0], from_tags, years)
add_rate(row[1], known, years, label="Estimate")
true = their_tags.rate_at(years).k
row[1].plot(years, true, "--", color=INK, linewidth=1.2, label="Truth")
row[1].legend(loc="upper left")
released = np.unique(tags["release_date"].round(1))
for axes, title in zip(
    row, ("The archive", "Redrawn from Table 4"), strict=True
):
    edge = axes.get_xaxis_transform()
    axes.plot(released, 0.02 + 0 * released, "|", color=GREY, transform=edge)
    axes.set_title(title)
    axes.label_outer()
band = known.rate_at(years)
book.say(".0%", tags_covered=true.between(band.lower, band.upper).mean())
book.say(
    ".3f",
    **{f"se_{y}": known.rate_at(y).se[0] for y in (1970, 1984, 1988)},
)
book.say(
    tags=len(tags),
    campaigns=len(by_campaign.release_age.starts),
    tags_converged=from_tags.converged + known.converged,
)
book.figure(
    figure,
    "tags",
    """The rate from tags alone, with a 95% band at each date. Ticks mark releases. The right panel
    is simulated.""",
    alt="The band is narrow during tagging campaigns and wide between them, and holds the truth except at its sharpest dip.",
    data="archive",
)

# %% [markdown]
# These fits have {glue:text}`tags` tags in {glue:text}`campaigns` campaigns, and
# {glue:text}`tags_converged` of the 2 converged. On the right, the band holds the truth at
# {glue:text}`tags_covered` of dates. It misses the dip of 1971, which is too sharp for knots four
# years apart: a band shows sampling error, and not the error of too stiff a curve.
#
# The gaps in tagging are no obstacle, because fish tagged earlier were still growing through them.
# They show as a wider band. On the right, the standard error of $k$ is {glue:text}`se_1970` in 1970 and
# {glue:text}`se_1988` in 1988, against {glue:text}`se_1984` in 1984.
#
# ## Three sources, one changing rate
#
# Nothing more is needed for the joint fit. In the time-varying VB log k curve, $k(t)$ is the rate of
# the young, and $k(t) + k_{21}$ that of older fish. The report's decades suggest that $k_{21}$ changed
# too, so we let it be linear in the date, which still integrates exactly.
#
# We hold the speed of the change with age (`beta`) at 10, so that it is abrupt, as in the report's
# decade fits. Left free on the synthetic archive, it slides to a gradual slowing from birth, with
# the age of the change (`alpha`) on its bound.

# %%
one_rate = Seasonal(TimeVarying(VB, LogisticTrend(6)))
two_rates = Seasonal(TimeVarying(VBLogK(), LogisticTrend(6), k21_from=1980))
joint = {
    "VB": fit(one_rate, tags, otoliths, modes),
    "VB log k": fit(
        two_rates, tags, otoliths, modes, fix={"beta": 10}, start={"alpha": 3}
    ),
}

# %% tags=["hide-input"]
years = np.arange(1961, 2002)
figure, row = plt.subplots(1, 2, sharey=True, figsize=(7.2, 3.9))
decades = {
    decade: from_parameters(Seasonal(VBLogK()), p).length_at(AGES)["mean"]
    for decade, p in decade_parameters().items()
}
gaps = {}
for axes, (name, result) in zip(row, joint.items(), strict=True):
    add_lengths(axes, result, years, band=True)
    axes.set_title(name)
    axes.label_outer()
    gaps[name] = []
    for decade, lengths in decades.items():
        axes.hlines(lengths, decade + 1, decade + 9, INK, "--", linewidth=1)
        ours = year_by_age(result, range(decade + 1, decade + 10), AGES)
        gaps[name] += list(ours.mean().to_numpy() - lengths)
row[1].collections[-1].set_label("Decade curves")
figure.legend(
    *row[1].get_legend_handles_labels(), loc="outside upper center", ncols=5
)
vb, log_k = joint.values()
book.say(
    ".1f",
    gap_vb=np.abs(gaps["VB"]).mean(),
    gap_log_k=np.abs(gaps["VB log k"]).mean(),
)
book.say(",.0f", aic_gain=vb.aic - log_k.aic)
book.say(
    joint_converged=vb.converged + log_k.converged,
    joint_warnings=", ".join(
        sorted({f.name for f in check(log_k) if f.level == "warning"})
    ),
)
book.figure(
    figure,
    "joint",
    """Mean length on 1 January from the joint fits, with 95% bands, beside the published decade
    curves.""",
    alt="Lengths at ages 2 to 4 rise around 1980 in both fits, roughly following the decade curves.",
    data="archive",
)

# %% [markdown]
# Of the 2 fits, {glue:text}`joint_converged` converged.
# VB log k is better by {glue:text}`aic_gain` in AIC. Averaged over a decade, its lengths are
# {glue:text}`gap_log_k` cm from the decade curves, and those of VB {glue:text}`gap_vb` cm.
#
# Those gaps are far wider than the bands, above all for one-year-olds in the 1960s. The synthetic
# fish keep their own decade's curve for life, with its own $a_0$, which no single $k(t)$ can
# imitate. The {doc}`checks <checks>` see that: even the better fit has warnings
# ({glue:text}`joint_warnings`). Whether real tuna follow their cohort or their year is a question for the real records.
#
# An assessment wants a table of length by year and age, and such a fit gives it directly.

# %%
lengths = year_by_age(
    joint["VB log k"], range(1965, 2001, 5), [1, 2, 3, 4, 6, 8]
)

# %% tags=["hide-input"]
book.table(
    lengths.rename(columns="Age {}".format)
    .rename(index=str)
    .reset_index(names="Year"),
    "year-by-age",
    "Mean length in cm on 1 January, from the joint VB log k fit.",
    data="archive",
    formats=".1f",
)

# %% [markdown]
# ## A cause in place of a date
#
# A trend describes a change without explaining it. If you have a yearly series, such as
# temperature or abundance, `Covariate` sets $k(t) = k\,e^{b (z - \bar z)}$ for that year's $z$. Here
# we invent a temperature that raises $k$ by 8% a degree, and draw modes under it.

# %%
years = np.arange(1958, 1991)
warmth = Covariate(pd.Series(rng.normal(17, 0.8, len(years)), years))
curve = TimeVarying(VB, warmth)
truth = {"mu_inf": 185, "k": 0.16, "effect": 0.08, "a0": -1.2, "sigma_eps": 3}
found = fit(curve, modes.simulate(curve, truth, rng), fix={"mu_inf": 185})
found

# %% [markdown]
# The row `effect` is $b$. Take its standard error with care. Each year is one trial of the
# covariate, however many fish it holds, and any series with a trend will "explain" a trend in
# growth.
#
# ## What we found
#
# - The appendix's decade means follow from its Table 2.
# - With errors that allow for good and bad years, few knots are needed. Without them, noise is
#   mistaken for trend.
# - A wave like the published one could be recovered from modes like these.
# - All the tags, and all three sources together, can be fitted under one $k(t)$ in seconds. On the
#   command line that is `sbt-growth fit --knots 6`.
