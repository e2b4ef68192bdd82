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
# > **Question.** A young bluefin lives near the coast, and later moves to the open ocean. Can tags
# > show whether its growth changes on the way?
# >
# > **Answer.** Yes. A thousand or so tags can detect a change and place it, though the likelihood
# > may have more than one valley. The published fits put it at 74 cm in the 1960s and 85 cm in the
# > 1980s, when growth was faster up to {glue:text}`crossing` cm.
#
# {cite:t}`hearn2003` let growth switch from one von Bertalanffy curve to another at a certain
# length. Their curve is the forerunner of {doc}`VB log k <tag-likelihood>`.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from autograd import value_and_grad
from scipy import stats
from scipy.optimize import brentq, minimize

from analysis import (
    Richards,
    Tags,
    TwoPhase,
    VonBertalanffy,
    bootstrap,
    fit,
    likelihood_ratio_test,
    profile,
    replicate,
)
from analysis.book import (
    DECADE_COLOURS,
    GREY,
    INK,
    Chapter,
    add_smooth,
    normal_log_density,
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

SOURCE = "Hearn and Polacheck"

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
# a scientist or a fisher, plus $\sigma_\text{time}^2\,\delta$. The best published fits have a straight first phase in the 1960s,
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


# %% tags=["hide-input"]
def speed(curve, p, length):
    second = p.get("k2", p.get("k")) * (p["mu_inf"] - length)
    at_change, k1 = curve.first_phase(p)
    first = at_change + k1 * (p["l_star"] - length)
    return np.where(length < p["l_star"], first, second)


def lead(length):
    """How much faster a fish grew in the 1980s."""
    early, late = (speed(curves[d], truths[d], length) for d in PERIODS)
    return late - early


crossing = brentq(lead, 100, 180)
waits = [
    brentq(lambda t, d=d: length_after(d, t) - 111, 1, 9) for d in PERIODS
]
overtaken = brentq(
    lambda t: length_after(1960, t) - length_after(1980, t), 5, 30
)
book.say(".0f", crossing=crossing, overtaken=1 + overtaken)
book.say(".1f", wait_1960=waits[0], wait_1980=waits[1])
book.claim(
    (lead(np.arange(50, crossing)) > 0).all(),
    "growth was faster in the 1980s up to the crossing",
)

figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2))
lengths, years = np.linspace(50, 180, 600), np.linspace(0, 19, 300)
for period in PERIODS:
    look = {
        "color": DECADE_COLOURS[period],
        "linestyle": DASHES[period],
        "label": f"{period}s",
    }
    left.plot(lengths, speed(curves[period], truths[period], lengths), **look)
    right.plot(1 + years, length_after(period, years), **look)
left.set(xlabel="Length (cm)", ylabel="Growth (cm a year)", ylim=(0, None))
right.set(xlabel="Age (years), if 55 cm at one", ylabel="Length (cm)")
left.legend()
book.figure(
    figure,
    "published",
    "The published curves. After Figures 4 and 5 of the paper.",
    alt="Growth drops abruptly at 74 cm in the 1960s and at 85 cm in the 1980s. The 1980s fish are longer until about age 13.",
    data="printed",
)

# %% tags=["remove-cell"]
TEXT = f"{SOURCE}, text"
meeting = length_after(1960, overtaken)
for quantity, theirs, ours in (
    ("length at which the growth rates cross", 144, crossing),
    ("years from 55 to 111 cm, 1960s", 4, waits[0]),
    ("years from 55 to 111 cm, 1980s", 3, waits[1]),
    ("age at which the curves cross", 13, 1 + overtaken),
    ("length at which the curves cross", 170, meeting),
):
    book.compare(TEXT, quantity, theirs, ours, 0.5, kind="reproduced")
book.claim(book.comparisons(TEXT).agrees.all(), "these match the paper's")

SHARED = {
    "nothing": "Nothing",
    "sigma_time": "σ time alone",
    "l_inf1": "L∞₁",
    "three asymptotes": "L∞₁, and L∞₂ of the 1960s",
    "k1": "k₁",
    "mu_inf": "L∞₂",
    "k2": "k₂",
    "l_star": "L*",
    "sigma_scientist": "σ scientist",
    "sigma_fisher": "σ fisher",
}
rows = [
    (1 + (row.model == "Second optimum"), f"{row.model}, {row.period}s", row)
    for row in as_text.itertuples()
] + [(3, f"in common: {SHARED[r.shared]}", r) for r in joint_text.itertuples()]
for table, label, row in rows:
    aic = 2 * (float(row.nll) + int(row.parameters))
    book.compare(
        f"{SOURCE}, Table {table}",
        f"AIC, {label}",
        row.aic,
        aic,
        rounding(row.aic) + 2 * rounding(row.nll),
        kind="arithmetic",
    )
    if rounding(row.aic) == 0.05:
        book.claim(f"{aic:.2f}"[:-1] == row.aic, "short AICs are cut off")
joint_nll = joint_text.set_index("shared").nll.astype(float)
book.compare(
    TEXT,
    "P for one L∞₂ in both periods",
    0.01,
    stats.chi2.sf(2 * (joint_nll["mu_inf"] - joint_nll["sigma_time"]), 1),
    rounding("0.01"),
    kind="arithmetic",
)
book.remark(
    "disagreement",
    """One AIC in Table 3 is printed as 13156.8, where its log-likelihood gives 13156.88. Every AIC
    that the table gives to one decimal is what results from cutting off the second.""",
)

# %% [markdown]
# A 55 cm fish took {glue:text}`wait_1960` years to reach 111 cm in the 1960s, and
# {glue:text}`wait_1980` in the 1980s. The curves meet again at age {glue:text}`overtaken`, where
# there were almost no fish. These figures match the paper's; see {doc}`reproduction`.
#
# ## Fitting it
#
# We draw 730 and 1,450 tags from those two fits. As in the paper, all are at liberty for at least
# 270 days, few pass 140 cm, and scientists measure about a quarter.


# %% tags=["hide-input"]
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
increments = {d: own.increments("hearn-polacheck") for d, own in tags.items()}


def variants(period):
    fish, own = increments[period], curves[period]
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
aics = pd.DataFrame(fits).map(lambda result: result.aic)
aics -= aics.min()
table = {"Model": aics.index}
for period, own in fits.items():
    table[f"L*, {period}s"] = [f.estimates.get("l_star") for f in own.values()]
    table[f"ΔAIC, {period}s"] = aics[period].to_numpy()
book.table(
    pd.DataFrame(table),
    "fits",
    """The length at the change in cm, and each AIC less the period's lowest. The last three rows
    change the variance of the true curve. After the paper's Table 1.""",
    data="simulated",
    formats=".1f",
)
jumps = ["Two phases", "Linear at first", "One L∞", "One k"]
book.claim(
    all(f.converged for own in fits.values() for f in own.values()),
    "every fit converged",
)
book.claim(aics.loc[jumps].max(axis=None) < 4, "the jumps fit about alike")
book.claim(
    aics.loc["One phase":].min(axis=None) > 20,
    "one phase, Richards and the simpler variances fit badly",
)
for period, result in chosen.items():
    share = (tags[period].data.measurer == "scientist").mean()
    large = (tags[period]["recapture_length"] > 140).mean()
    book.claim(
        0.2 < share < 0.3 and large < 0.03, "the design is as described"
    )
    book.claim(
        abs(result.estimates["l_star"] - truths[period]["l_star"]) < 4,
        "the tags place the change",
    )


# %% tags=["hide-input"]
def nll(period, curve, p):
    """That of ``fit``, with room for a variance in the square of time."""
    fish = increments[period]
    mean, variance = fish.moments(curve, p)
    variance += (p.get("sigma_square", 0) * fish["years_at_liberty"]) ** 2
    return -normal_log_density(fish.growth, mean, variance**0.5).sum()


def lowest(function, start):
    """The minimum of a function of named parameters, moved in per cent."""
    scale = np.array([*start.values()])

    def scaled(x):
        return function(dict(zip(start, scale * (1 + x / 100), strict=True)))

    found = minimize(value_and_grad(scaled), 0 * scale, jac=True, tol=1e-3)
    book.claim(abs(found.jac).max() < 0.05, "the minimum was reached")
    return found.fun


def start_from(result):
    """Its estimates, with any error of zero moved off that flat spot."""
    p = result.estimates
    return p | {name: max(p[name], 1) for name in ERRORS}


for period, result in chosen.items():
    quadratic = lowest(
        lambda p, d=period: nll(d, curves[d], p),
        start_from(result) | {"sigma_square": 0.5},
    )
    chance = stats.chi2.sf(2 * (result.nll - quadratic), 1)
    book.say(".2f", **{f"quadratic_{period}": chance})
    book.claim(chance > 0.1, "a quadratic variance is not needed")

# %% [markdown]
# One phase fits badly, and so does the Richards curve. The four variants with a jump in speed are
# hard to tell apart. Both parts of the variance are needed. A term in $\delta^2$, which these fish
# lack, is not (P = {glue:text}`quadratic_1960` and {glue:text}`quadratic_1980`). The authors saw the same
# pattern in the real tags.

# %% tags=["hide-input"]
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
        z = residuals.standardised.groupby(pd.qcut(residuals[column], 4))
        book.claim(
            z.mean().abs().max() < 0.25 and z.std().between(0.8, 1.2).all(),
            "the residuals are even",
        )
book.figure(
    figure,
    "residuals",
    "The true models leave even standardised residuals. After Figure 1 of the paper.",
    alt="Four even clouds of points about zero.",
    data="simulated",
)

# %% tags=["remove-cell"]
WORDS = SHARED | {"rate1": "speed at first", "sigma_time": "σ time", "k": "k"}
for period, result in chosen.items():
    for name, true in truths[period].items():
        book.compare_estimate(
            f"{SOURCE}, Table 1",
            f"{WORDS[name]}, {period}s",
            str(true),
            result,
            name,
            simulated=True,
        )
    theirs = printed.loc[period].aic.drop("Second optimum")
    if period == 1960:  # its free fit became the linear one
        theirs = theirs.rename({"Two phases": "Linear at first"})
    for name, rise in (theirs - theirs.min()).drop(theirs.idxmin()).items():
        book.compare(
            f"{SOURCE}, Table 1",
            f"AIC above the best, {name}, {period}s",
            rise,
            aics[period][name],
            kind="not testable",
        )

# %% [markdown]
# ## Two valleys
#
# The authors found two valleys in $L^*$, at 74 and 91 cm for the 1960s and at 85 and 120 cm for the
# 1980s. An optimiser goes down whichever is nearer, so `fit` searches across the fish's lengths
# first. A profile shows the whole landscape. For the 1960s we leave the first phase free, as the
# paper's second solution needs.

# %%
searched = {1960: fits[1960]["Two phases"], 1980: fits[1980]["One k"]}
stars = np.arange(58, 143, 2 if book.full else 4)
profiles = {d: profile(f, "l_star", stars) for d, f in searched.items()}

upper = fit(curves[1980], increments[1980], bounds={"l_star": (110, 145)})

# %% tags=["hide-input"]
figure, row = plt.subplots(1, 2, sharey=True, figsize=(7.2, 3))
for axes, (period, table) in zip(row, profiles.items(), strict=True):
    colour, star = DECADE_COLOURS[period], truths[period]["l_star"]
    axes.plot(table.value, table.rise, ".-", color=colour, linewidth=1.2)
    axes.plot(searched[period].estimates["l_star"], 0, "*", color=INK, ms=9)
    axes.axvline(star, color=GREY, linewidth=0.8, zorder=0)
    axes.set(title=f"{period}s", xlabel="Length at the change, $L^*$ (cm)")
    book.claim(table.converged.all(), "the profile is exact")
    book.claim(
        abs(table.value[table.rise.idxmin()] - star) < 5,
        "the deepest valley is near the truth",
    )
row[0].set_ylabel("nll above the best")
rise = {d: table.set_index("value").rise for d, table in profiles.items()}
behind = upper.nll - searched[1980].nll
book.say(".0f", upper_star=upper.estimates["l_star"])
book.say(".1f", behind=behind)
book.claim(np.ptp(rise[1960].loc[86:102]) < 2, "the 1960s have a shelf")
book.claim(
    "l_star" not in upper.at_bound and 0 < behind < rise[1980][102] - 10,
    "the 1980s have a second valley",
)
for result, sign in ((searched[1980], -1), (upper, 1)):
    p = result.estimates
    jump = np.diff(speed(result.curve, p, p["l_star"] + np.array([-0.1, 0.1])))
    book.claim(sign * jump[0] > 1, "speed falls in one and rises in the other")
book.figure(
    figure,
    "profiles",
    "Profiles over $L^*$. The star is the fit, and the line the truth. After Figure 2 of the paper.",
    alt="Each profile has its deepest valley near the truth. At larger lengths the 1960s have a shelf, and the 1980s a second valley.",
    data="simulated",
)

# %% [markdown]
# These fish change exactly once, yet the 1980s have a second valley at {glue:text}`upper_star` cm,
# with an nll only {glue:text}`behind` above the best. It bends the curve another way: the speed jumps up at a
# large length, in place of down at a small one.
#
# A standard error describes one valley. To see how often the other wins, repeat the whole search
# on new data. The bootstrap resamples the fish; a Monte Carlo test draws new increments from the fit.

# %%
count = book.replicates(full=1000, default=30)
resampled = {d: bootstrap(f, count, seed=d) for d, f in searched.items()}


def monte_carlo(period):
    curve, p = searched[period].curve, searched[period].estimates

    def refit(rng):
        return fit(curve, increments[period].simulate(curve, p, rng))

    draws = book.replicates(full=200, default=20)
    return replicate(refit, draws, seed=period + 1)


redrawn = {period: monte_carlo(period) for period in PERIODS}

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
book.claim(
    all(
        abs(draws[d].l_star.median() - truths[d]["l_star"]) < 4 for d in draws
    ),
    "the resamples cluster near the true lengths",
)
lower = np.less.outer(*(draws[d].mu_inf.to_numpy() for d in PERIODS)).mean()
book.claim(lower < 0.2, "the asymptotes of the 1960s are mostly the higher")
book.figure(
    figure,
    "bootstrap",
    "Bootstrap estimates. After Figure 3 of the paper.",
    alt="The length at the change clusters near 74 and 85 cm. The asymptotes of the 1960s are mostly above those of the 1980s.",
    data="simulated",
)

# %% tags=["hide-input"]
DIVIDES = {1960: 83, 1980: 103}  # half-way between the published valleys
rows = []
for method, runs in {"Bootstrap": resampled, "Monte Carlo": redrawn}.items():
    for period, own in runs.items():
        far = own.table().l_star > DIVIDES[period]
        rows.append(
            (method, f"{period}s", len(far), len(own.failures), int(far.sum()))
        )
        book.claim(far.mean() < 0.4, "the lower valley usually wins")
switches = pd.DataFrame(
    rows, columns=["Method", "Period", "Fits", "Failed", "Upper L*"]
)
book.claim(switches["Upper L*"].sum() >= 2, "it does not always win")
book.table(
    switches,
    "switches",
    "How often the best $L^*$ is above 83 cm (1960s) or 103 cm (1980s).",
    data="simulated",
)

# %% tags=["remove-cell"]
book.compare(
    TEXT,
    "share with a lower L∞₂ in the 1960s",
    0.061,
    lower,
    kind="not testable",
)
for period, theirs in {1960: 0.07, 1980: 0.233}.items():
    book.compare(
        TEXT,
        f"share of resamples in the upper valley, {period}s",
        theirs,
        (draws[period].l_star > DIVIDES[period]).mean(),
        kind="not testable",
    )

# %% [markdown]
# The lower valley usually wins, but not always. On the real tags the upper one won 7% and 23% of
# the resamples. Those also gave the 1960s the lower asymptote 6.1% of the time, so the authors
# would not say that it had fallen.
#
# ## What did the two periods share?
#
# Fit both periods at once, and test what it costs to give them a parameter in common. With one
# form of the curve for both, that takes `by` and `share`.

# %%
both = Tags(pd.concat(own.data for own in tags.values()))
both, one_k = both.increments("hearn-polacheck"), TwoPhase("shared-k")

apart = fit(one_k, both, by="period")
one_change = fit(one_k, both, by="period", share="l_star")
test = likelihood_ratio_test(one_change, apart)
print(f"One length at the change for both periods: P = {test.p_value:.5f}")

# %% [markdown]
# The paper gives each period its own form, so for its ten fits we add the two likelihoods ourselves.


# %% tags=["hide-input"]
def together(form, *ties):
    """The nll and AIC, where each tie is some (period, name)s of one value."""
    own = curves | {1960: TwoPhase(form)}
    starts = {d: start_from(result) for d, result in chosen.items()}
    if form == "free":
        starts[1960] = start_from(fits[1960]["One k"])
        k = starts[1960].pop("k")
        starts[1960] |= {"k1": k, "k2": k}
    slots = {(d, n): ((d, n),) for d in PERIODS for n in starts[d]}
    slots |= {each: tie for tie in ties for each in tie}

    def total(values):
        return sum(
            nll(d, own[d], {n: values[slots[d, n]] for n in starts[d]})
            for d in PERIODS
        )

    found = []
    for star in (starts[1960]["l_star"], 90):  # its valley, and its shelf
        starts[1960]["l_star"] = star
        start = {
            tie: np.mean([starts[d][name] for d, name in tie])
            for tie in slots.values()
        }
        found.append(lowest(total, start))
    return min(found), 2 * (min(found) + len(start))


def tie(name, later=None):
    return (1960, name), (1980, later or name)


time = tie("sigma_time")
joint = {
    "nothing": together("linear"),
    "sigma_time": together("linear", time),
    "l_inf1": together("free", time, tie("l_inf1")),
    "three asymptotes": together(
        "free", time, (*tie("l_inf1"), (1960, "mu_inf"))
    ),
    "k1": together("free", time, tie("k1", "k")),
    "mu_inf": together("linear", time, tie("mu_inf")),
    "k2": together("linear", time, tie("k2", "k")),
    "l_star": together("free", time, tie("l_star")),
} | {name: together("linear", time, tie(name)) for name in ERRORS[:2]}

# %% tags=["hide-input"]
joint = pd.DataFrame(joint, ["nll", "aic"]).T
cost = joint.aic - joint.aic["nothing"]
book.table(
    pd.DataFrame({"In common": cost.index.map(SHARED), "ΔAIC": cost})[1:],
    "shared",
    """Each AIC less that of sharing nothing. Every fit also shares σ time. After the paper's
    Table 3.""",
    data="simulated",
    formats=".1f",
)
book.claim(
    abs(joint.nll["nothing"] - sum(f.nll for f in chosen.values())) < 0.02,
    "our sum of likelihoods is that of fit",
)
book.claim(test.p_value < 0.01, "with one form too, L* cannot be shared")
book.claim(cost["sigma_time"] < -1, "the error with time can be shared")
book.claim(
    cost[["l_star", "k2"]].min() > 5 and cost["mu_inf"] < 3,
    "L* and k₂ cannot be shared, and L∞₂ costs less",
)

# %% tags=["remove-cell"]
theirs = joint_text.set_index("shared").aic.astype(float)
for name, rise in (theirs - theirs["nothing"])[1:].items():
    book.compare(
        f"{SOURCE}, Table 3",
        f"AIC above sharing nothing, in common: {SHARED[name]}",
        rise,
        cost[name],
        kind="not testable",
    )
book.remark(
    "departure",
    """The release lengths and times at liberty are not printed, so we draw them within the ranges
    that the paper gives. Every fit is to tags simulated from its two best models.""",
)
book.remark(
    "departure",
    """We round the corner at $L^*$ over about a week of growth, and use a gradient method from
    several starts in place of a simplex search.""",
)
book.remark(
    "departure",
    """The paper refits without the scientists' error where that comes out as zero. We keep it, and
    count it in the AIC. Our three simpler variances all use the period's best form of the curve,
    where the paper frees the first phase in two of those for the 1960s.""",
)
book.remark(
    "departure",
    f"""The paper prints neither the form of its quadratic variance nor the size or results of its
    Monte Carlo test. We add a term in the square of time that cannot be negative, and draw
    {switches.Fits.iloc[-1] + switches.Failed.iloc[-1]} studies of each period. The bootstrap has
    {count:,} resamples{"" if book.full else "; the full build has the paper's 1,000"}.""",
)
book.remark(
    "omission",
    """The estimates in Tables 1 to 3 other than those of the two best fits, the second optima of
    Table 2 among them, and the screening by weight. All need the real tags.""",
)

# %% [markdown]
# The error that grows with time can be shared; it was nearly the same in the two truths. The
# length at the change and the later rate cannot. The final asymptote costs less to share,
# although the truths differ by 28 cm.
#
# ## What we found
#
# - Studies of this size can detect a change in growth and place it, but cannot tell the first
#   phase's shape.
# - The likelihood can have several valleys even when the model is true. Search for them, and bootstrap.
#
# On the command line this is `--method hearn-polacheck --curve two-phase --phases shared-k`.
#
# ## Exercises
#
# **1.** Do the two valleys of the 1980s predict different growth for a 55 cm fish?

# %% tags=["solution"]
years = np.linspace(0, 10, 101)
lower_growth, upper_growth = (
    f.curve.increment(55.0, 0, years, f.estimates)
    for f in (searched[1980], upper)
)
gap = abs(lower_growth - upper_growth)
print(
    f"They differ by up to {gap[years <= 3].max():.1f} cm in three years,",
    f"but by up to {gap.max():.1f} cm in ten, where tags are few.",
)

# %% [markdown]
# **2.** Searching over $L^*$ gives two phases many chances to win. How often does AIC prefer them
# when the fish have only one?

# %% tags=["solution"]
single, rng = fits[1980]["One phase"], np.random.default_rng(1)
gains = []
for _ in range(20):
    fish = increments[1980].simulate(single.curve, single.estimates, rng)
    gains.append(fit(single.curve, fish).aic - fit(one_k, fish).aic)
print(
    f"Two phases win in {sum(g > 0 for g in gains)} of 20 studies,",
    f"by up to {max(gains):.1f}, so distrust a small lead.",
)

# %% [markdown]
# **3.** With one asymptote for both periods, the paper's 1960s fish grow 22.20 cm a year to 73.74 cm,
# then towards 195.25 cm at rate 0.1232. How does that change the age given to fish of 140 and 165 cm?

# %% tags=["solution"]
common = {"rate1": 22.20, "mu_inf": 195.25, "k2": 0.1232, "l_star": 73.74}
years = np.linspace(0, 20, 2001)
old, new = (
    np.interp(
        [140, 165], 55 + curves[1960].increment(55.0, 0, years, p), years
    )
    for p in (truths[1960], common)
)
small, large = 12 * abs(new - old)
print(f"Ages move by {small:.1f} months at 140 cm, and {large:.1f} at 165.")
