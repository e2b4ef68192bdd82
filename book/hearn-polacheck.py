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
# # Two phases of growth
#
# A young bluefin lives in surface schools near the coast. At two or three it moves to the open
# ocean and begins to feed at depth. Why should one curve serve for both lives?
#
# {cite:t}`hearn2003` let growth switch from one von Bertalanffy curve to another at a certain length.
# They fitted that to the tags of the 1960s and the 1980s, and found a switch in both, and faster
# growth in the second. Their curve is the forerunner of {doc}`VB log k <tag-likelihood>`.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from analysis import (
    Richards,
    Tags,
    TwoPhase,
    VonBertalanffy,
    bootstrap,
    fit,
    likelihood_ratio_test,
    profile,
)
from analysis.book import (
    DECADE_COLOURS,
    GREY,
    INK,
    Chapter,
    add_smooth,
    published,
    rounding,
)

book = Chapter("hearn-polacheck")
rng = np.random.default_rng(2003)
as_text = published("hearn-polacheck-tables-1-and-2", as_printed=True)
printed = published("hearn-polacheck-tables-1-and-2").set_index(
    ["period", "model"]
)
joint_text = published("hearn-polacheck-table-3", as_printed=True)
PERIODS, DASHES = (1960, 1980), {1960: "--", 1980: "-"}
ERRORS = ["sigma_scientist", "sigma_fisher", "sigma_time"]

# %% [markdown]
# ## The model
#
# Below a length $L^*$ a fish grows towards $L_{\infty 1}$ at rate $k_1$, and above it towards
# $L_{\infty 2}$ at rate $k_2$. If it passes $L^*$ after $\delta^*$ of its $\delta$ years at liberty, it is
# recaptured at
#
# $$
# L^* + (L_{\infty 2} - L^*)\,\big(1 - e^{-k_2 (\delta - \delta^*)}\big).
# $$
#
# This is a model of {doc}`increments <hampton>`. Their variance is that of whoever measured the fish,
# plus $\sigma_\text{time}^2\,\delta$. The best published fits have a straight first phase in the 1960s,
# and one $k$ for both phases in the 1980s.

# %%
curves = {1960: TwoPhase("linear"), 1980: TwoPhase("shared-k")}
best = {
    1960: printed.loc[1960, "Two phases"],
    1980: printed.loc[1980, "One k"].rename({"k2": "k"}),
}
truths = {
    period: best[period][
        ["mu_inf", *(q.name for q in curve.parameters), *ERRORS]
    ].to_dict()
    for period, curve in curves.items()
}


def length_after(period, years, length=55.0):
    return length + curves[period].increment(length, 0, years, truths[period])


def speed(period, length):
    p = truths[period]
    second = p.get("k2", p.get("k")) * (p["mu_inf"] - length)
    at_change, k1 = curves[period].first_phase(p)
    first = at_change + k1 * (p["l_star"] - length)
    return np.where(length < p["l_star"], first, second)


crossing = brentq(lambda x: speed(1960, x) - speed(1980, x), 100, 180)
waits = [
    brentq(lambda t, d=d: length_after(d, t) - 111, 1, 9) for d in PERIODS
]

# %% tags=["hide-input"]
TEXT = "Hearn and Polacheck, text"
book.compare(
    TEXT,
    "length at which the growth rates cross",
    144,
    crossing,
    0.5,
    kind="reproduced",
)
for period, theirs, ours in zip(PERIODS, (4, 3), waits, strict=True):
    book.compare(
        TEXT,
        f"years from 55 to 111 cm, {period}s",
        theirs,
        ours,
        0.5,
        kind="reproduced",
    )
overtaken = brentq(
    lambda t: length_after(1960, t) - length_after(1980, t), 5, 30
)
book.compare(
    TEXT,
    "age at which the curves cross",
    13,
    1 + overtaken,
    0.5,
    kind="reproduced",
)
book.say(".0f", crossing=crossing, meet=length_after(1960, overtaken))
book.say(
    ".1f", wait_1960=waits[0], wait_1980=waits[1], overtaken=1 + overtaken
)

figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2))
lengths, years = np.linspace(50, 180, 600), np.linspace(0, 19, 300)
for period in PERIODS:
    look = {
        "color": DECADE_COLOURS[period],
        "linestyle": DASHES[period],
        "label": f"{period}s",
    }
    left.plot(lengths, speed(period, lengths), **look)
    right.plot(1 + years, length_after(period, years), **look)
left.set(xlabel="Length (cm)", ylabel="Growth (cm a year)", ylim=(0, None))
right.set(xlabel="Age (years), if 55 cm at one", ylabel="Length (cm)")
left.legend()
book.figure(
    figure,
    "published",
    "The published curves. After Figures 4 and 5 of the paper.",
    alt="Growth drops abruptly at 74 cm in the 1960s and at 85 cm in the 1980s. The 1980s fish are longer until about age 14.",
    data="printed",
)

# %% tags=["hide-input"]
for source, table in (("Tables 1 and 2", as_text), ("Table 3", joint_text)):
    for row in table.itertuples():
        label = (
            f"{row.period}s, {row.model}"
            if "period" in table
            else f"sharing {row.shared}"
        )
        book.compare(
            f"Hearn and Polacheck, {source}",
            f"AIC: {label}",
            row.aic,
            2 * (float(row.nll) + int(row.parameters)),
            rounding(row.aic) + 2 * rounding(row.nll),
            kind="reproduced",
        )
book.say(verdict=book.verdict(TEXT))
book.say(
    aic_verdict=book.verdict(
        "Hearn and Polacheck, Tables 1 and 2", "Hearn and Polacheck, Table 3"
    )
)

# %% [markdown]
# Growth was faster in the 1980s up to {glue:text}`crossing` cm. A 55 cm fish took
# {glue:text}`wait_1960` years to reach 111 cm in the 1960s, and {glue:text}`wait_1980` in the 1980s;
# the paper says four and three. The curves meet again at {glue:text}`meet` cm and age
# {glue:text}`overtaken`, where there were almost no fish. {glue:text}`verdict`
#
# We also recompute every printed AIC from its nll. {glue:text}`aic_verdict` That looks like a
# lost last digit.
#
# ## Fitting it
#
# We draw 730 and 1,450 tags from those two fits. The paper gives the range of the design and not its
# detail: at least 270 days at liberty, few fish over 140 cm, and 23% measured by scientists, who saw
# none of the long-term recaptures.


# %%
def draw(period, count, typical):
    years = np.minimum(0.74 + rng.lognormal(-0.9, 1.25, count), 14)
    release = np.round(rng.lognormal(np.log(typical), 0.18, count))
    by_scientist = (rng.random(count) < 0.26) & (years < 3)
    design = Tags(
        {
            "release_length": release,
            "recapture_length": 0.0,
            "years_at_liberty": years,
            "measurer": np.where(by_scientist, "scientist", "fisher"),
            "period": period,
        }
    ).increments("hearn-polacheck")
    return Tags(design.simulate(curves[period], truths[period], rng).data)


tags = {1960: draw(1960, 730, typical=65), 1980: draw(1980, 1450, typical=60)}

# %% [markdown]
# Then we fit the paper's variants of the curve and of the variance, and the smooth Richards curve.


# %%
def variants(period):
    fish, own = tags[period].increments("hearn-polacheck"), curves[period]
    alike = tags[period].increments("hearn-polacheck", by_measurer=False)
    return {
        "Two phases": fit(TwoPhase(), fish),
        "Linear at first": fit(TwoPhase("linear"), fish),
        "One L∞": fit(TwoPhase("shared-l-inf"), fish),
        "One k": fit(TwoPhase("shared-k"), fish),
        "Continuous": fit(TwoPhase("continuous"), fish),
        "One phase": fit(VonBertalanffy(), fish),
        "Richards": fit(Richards(), fish),
        "No time error": fit(own, fish, fix={"sigma_time": 0}),
        "One measurer": fit(own, alike),
        "Only time error": fit(own, alike, fix={"sigma_e": 0}),
    }


fits = {period: variants(period) for period in PERIODS}
chosen = {1960: fits[1960]["Linear at first"], 1980: fits[1980]["One k"]}


# %% tags=["hide-input"]
def show(period):
    ours, theirs = fits[period], printed.loc[period].aic
    if period == 1960:  # its free fit became the linear one
        theirs = theirs.rename({"Two phases": "Linear at first"})
    lowest = min(result.aic for result in ours.values())
    rows = []
    for name, result in ours.items():
        p = result.estimates
        doubts = sorted(result.at_bound | result.unidentified)
        flagged = set(doubts) - set(ERRORS)
        rows.append(
            {
                "Model": name
                + "*" * bool(flagged)
                + "†" * (not result.converged),
                "L*": p.get("l_star"),
                "L∞₂": p["mu_inf"],
                "k₂": p.get("k2", p.get("k")),
                "σ sci.": p.get("sigma_scientist", p.get("sigma_e")),
                "σ fisher": p.get("sigma_fisher", p.get("sigma_e")),
                "σ time": p["sigma_time"],
                "ΔAIC": result.aic - lowest,
                "Published ΔAIC": theirs.get(name, np.nan) - theirs.min(),
            }
        )
    book.table(
        pd.DataFrame(rows),
        f"fits-{period}",
        f"""Fits to the tags drawn for the {period}s. A star marks a curve with a parameter on a bound
        or not identified, and a dagger one that did not converge. An error of 0.0 is fixed or on its
        bound. After the paper's Table 1.""",
        data="simulated",
        formats=dict.fromkeys(rows[0], ".1f") | {"k₂": ".3f"},
    )


show(1960)
show(1980)

# %% tags=["hide-input"]
TABLE = "Hearn and Polacheck, Table 1"
for period, result in chosen.items():
    for name, true in truths[period].items():
        book.compare_estimate(
            TABLE,
            f"{name}, {period}s",
            str(true),
            result,
            name,
            simulated=True,
        )
book.say(recovered=book.verdict(TABLE))
figure, grid = plt.subplots(
    2, 2, sharex="col", sharey=True, figsize=(7.2, 4.6)
)
columns = {
    "years_at_liberty": "Years at liberty",
    "recapture_fitted": "Expected recapture length (cm)",
}
for row, (period, result) in zip(grid, chosen.items(), strict=True):
    residuals = result.residuals()
    for axes, (column, label) in zip(row, columns.items(), strict=True):
        axes.plot(
            residuals[column],
            residuals.standardised,
            ".",
            color=DECADE_COLOURS[period],
            markersize=2,
        )
        add_smooth(axes, residuals[column], residuals.standardised)
        axes.set(xlabel=label, ylabel=f"Residual, {period}s")
        axes.label_outer()
book.figure(
    figure,
    "residuals",
    "Standardised residuals of the true models. After Figure 1 of the paper.",
    alt="Four even clouds of points about zero.",
    data="simulated",
)

# %% [markdown]
# The true models leave even residuals, and the two tables show the paper's pattern. One phase fits badly, and so does the Richards curve. The variants
# with a jump in speed are hard to tell apart, because they differ only in how a short first phase
# bends. Both parts of the variance are needed.
#
# We compare the true models' estimates with the values they were drawn from.
# {glue:text}`recovered`
#
# ## Two optima
#
# The authors found two valleys in $L^*$, at 74 and 91 cm for the 1960s and at 85 and 120 cm for the
# 1980s. An optimiser goes down whichever is nearer. So `fit` first makes a rough profile across the
# fish's lengths, and follows each valley that comes close. Here is the exact profile. For the 1960s
# we leave the first phase free, as the paper's second solution needs.

# %%
searched = {1960: fits[1960]["Two phases"], 1980: fits[1980]["One k"]}
stars = np.arange(58, 143, 2 if book.full else 4)
profiles = {d: profile(f, "l_star", stars) for d, f in searched.items()}

# %% tags=["hide-input"]
figure, row = plt.subplots(1, 2, sharey=True, figsize=(7.2, 3))
rows = []
for axes, (period, table) in zip(row, profiles.items(), strict=True):
    axes.plot(
        table.value,
        table.rise,
        ".-",
        color=DECADE_COLOURS[period],
        linewidth=1.2,
    )
    axes.plot(
        searched[period].estimates["l_star"], 0, "*", color=INK, markersize=9
    )
    axes.axvline(truths[period]["l_star"], color=GREY, linewidth=0.8, zorder=0)
    axes.set(title=f"{period}s", xlabel="Length at the change, $L^*$ (cm)")
    dips = table[
        (table.rise < table.rise.shift()) & (table.rise < table.rise.shift(-1))
    ]
    for star in dips.nsmallest(2, "rise").value:
        local = fit(
            searched[period].curve,
            *searched[period].sources,
            bounds={"l_star": (star - 4, star + 4)},
        )
        p = local.estimates
        rows.append(
            (
                f"{period}s",
                p["l_star"],
                p["mu_inf"],
                p.get("k2", p.get("k")),
                local.nll - searched[period].nll,
            )
        )
row[0].set_ylabel("nll above the best")
book.say(
    converged=int(sum(table.converged.sum() for table in profiles.values())),
    points=2 * len(stars),
)
book.figure(
    figure,
    "profiles",
    "Profiles over $L^*$. The star is the fit, and the line the truth. After Figure 2 of the paper.",
    alt="Each profile has its deepest valley near the truth. At larger lengths the 1960s have a shelf, and the 1980s a second valley.",
    data="simulated",
)

# %% tags=["hide-input"]
book.table(
    pd.DataFrame(
        rows, columns=["Period", "L*", "L∞₂", "k₂", "nll above the best"]
    ),
    "optima",
    "The deepest valleys of each profile. After the paper's Table 2.",
    data="simulated",
    formats={
        "L*": ".1f",
        "L∞₂": ".1f",
        "k₂": ".3f",
        "nll above the best": ".1f",
    },
)

# %% [markdown]
# Of the {glue:text}`points` fits along the profiles, {glue:text}`converged` converged. These
# fish have exactly one change, so a second valley is no sign of a second one. It is another way to
# bend the curve: a fall in speed at one length looks much like a rise at a later one. In our
# draw for the 1960s it is only a shelf, which a resample can deepen into a valley.
#
# With such a surface a standard error is a poor guide. The authors turned to the bootstrap, and each
# of our resamples makes the whole search again.

# %%
count = book.replicates(full=1000, default=30)
resampled = {d: bootstrap(f, count, seed=d) for d, f in searched.items()}

# %% tags=["hide-input"]
draws = {period: runs.table() for period, runs in resampled.items()}
figure, row = plt.subplots(1, 2, figsize=(7.2, 3))
for axes, (name, label) in zip(
    row,
    {"l_star": "$L^*$ (cm)", "mu_inf": r"$L_{\infty 2}$ (cm)"}.items(),
    strict=True,
):
    bins = np.histogram_bin_edges(
        pd.concat(draws)[name], 45 if book.full else 20
    )
    for period, table in draws.items():
        axes.hist(
            table[name],
            bins,
            color=DECADE_COLOURS[period],
            alpha=0.7,
            label=f"{period}s",
        )
    axes.set(xlabel=label, ylabel="Resamples")
row[0].legend()
lower = (
    draws[1960].mu_inf.to_numpy()[:, None] < draws[1980].mu_inf.to_numpy()
).mean()
upper = {
    1960: (draws[1960].l_star > 83).mean(),
    1980: (draws[1980].l_star > 103).mean(),
}
for period, theirs in {1960: 0.07, 1980: 0.233}.items():
    book.compare(
        TEXT,
        f"share of resamples in the upper valley, {period}s",
        theirs,
        upper[period],
        kind="not testable",
    )
book.compare(
    TEXT,
    "share with a lower L∞₂ in the 1960s",
    0.061,
    lower,
    kind="not testable",
)
book.say(".1%", lower=lower, upper_1960=upper[1960], upper_1980=upper[1980])
book.say(
    count=count, failed=sum(len(runs.failures) for runs in resampled.values())
)
book.figure(
    figure,
    "bootstrap",
    "Bootstrap estimates. After Figure 3 of the paper.",
    alt="The length at the change clusters near 74 and 85 cm. The asymptotes of the 1960s are mostly above those of the 1980s.",
    data="simulated",
)

# %% [markdown]
# There are {glue:text}`count` resamples of each period, and {glue:text}`failed` failed. The upper
# valley wins in {glue:text}`upper_1960` of those for the 1960s and {glue:text}`upper_1980` for the
# 1980s; on the real tags it won in 7% and 23%. The asymptote of the 1960s is the lower in
# {glue:text}`lower` of pairs. The authors' 6.1% made them doubt that the asymptote had changed, and
# the report's otoliths later {doc}`bore them out <decades>`.
#
# ## What did the two periods share?
#
# Last, both periods in one fit, with one parameter at a time in common. The paper gives each period
# its own form of the curve. We give both the form with one $k$, which suits either.

# %%
both = Tags(pd.concat(own.data for own in tags.values()))
both = both.increments("hearn-polacheck")


def sharing(*names):
    return fit(TwoPhase("shared-k"), both, by="period", share=names)


apart = sharing()
names = ("sigma_time", "l_inf1", "mu_inf", "k", "l_star", *ERRORS[:2])
together = {name: sharing(name) for name in names}

# %% tags=["hide-input"]
theirs = joint_text.set_index("shared").aic.astype(float).rename({"k2": "k"})
titles = ("σ time", "L∞₁", "L∞₂", "k", "L*", "σ scientist", "σ fisher")
rows = [
    (
        title + "†" * (not result.converged),
        result.estimates[name],
        likelihood_ratio_test(result, apart).p_value,
        result.aic - apart.aic,
        theirs[name] - theirs["nothing"],
    )
    for title, (name, result) in zip(titles, together.items(), strict=True)
]
book.table(
    pd.DataFrame(
        rows, columns=["Shared", "Its estimate", "P", "ΔAIC", "Published ΔAIC"]
    ),
    "shared",
    """Each fit against the one that shares nothing. The published fits also share σ time. After the
    paper's Table 3.""",
    data="simulated",
    formats={
        "Its estimate": "#.4g",
        "P": ".2g",
        "ΔAIC": ".1f",
        "Published ΔAIC": ".1f",
    },
)

# %% [markdown]
# The error that grows with time can be shared, as in the paper; it was nearly the same in the two
# truths. The length at the change and the rate cannot. The asymptotes cost less to
# share, because the other parameters shift to make up for them.
#
# ## What we found
#
# - The paper's headline numbers follow from its tables.
# - Studies of this size can detect a jump in the speed of growth and place it, but they cannot tell
#   the first phase's shape.
# - The likelihood has several valleys even when the model is true. Search for them, and bootstrap.
#
# On the command line this is `--method hearn-polacheck --curve two-phase --phases shared-k`.
