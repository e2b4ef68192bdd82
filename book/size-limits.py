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
# # Samples cut off by a size limit
#
# > **Question.** A fishery with a minimum size lands only the largest of its young fish. Can its catch
# > still give a true growth curve?
# >
# > **Answer.** Yes, if the likelihood knows each fish's limit. In six simulated samples of whiting,
# > ignoring the limit made recruits up to {glue:text}`most` mm too long, with narrow error bands.
# > Modelling it left errors of about {glue:text}`modelled` mm at worst, which sampling explains.
#
# The cheapest fish to age are those that the fishery lands, but a curve through them starts too high.
# {cite:t}`mcgarvey2002` met this in King George whiting, and put the limit into the likelihood. We
# draw synthetic whiting from their curves, one for each sex in three areas.

# %% tags=["hide-input"]
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, stats

from analysis import (
    AkamineRichards,
    GeneralisedVB,
    Otoliths,
    Seasonal,
    age_in_months,
    fit,
    fit_weight,
    from_parameters,
    model_choice,
)
from analysis.book import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    Chapter,
    published,
    symbols,
    within_half_a_year,
)

book = Chapter("size-limits")
printed = published("mcgarvey-fowler").set_index(["area", "sex"])
rng = np.random.default_rng(2002)
AREAS, SEXES = printed.index.unique("area"), ("female", "male")


def six_panels(height, **sharing):
    figure, grid = plt.subplots(2, 3, figsize=(7.2, height), **sharing)
    panels = dict(zip(printed.index, grid.T.flat, strict=True))
    for (area, sex), axes in panels.items():
        axes.set_title(f"{area}, {sex}s", fontsize=9)
    figure.supxlabel("Age (months)", fontsize="medium")
    return figure, panels


# %% [markdown]
# ## The model
#
# Whiting are born around 1 May. A fish with $N$ opaque zones, caught in month $m$ of the year, is
# $12 N + 8 + m$ months old; `age_in_months` does that sum. Its mean length follows a generalised
# von Bertalanffy curve with the season of {cite:t}`somers1988`,
#
# $$
# \begin{aligned}
# \bar l(a) &= \mu_\infty \left(1 - e^{-kx}\right)^r, \\
# x &= a - a_0 + s(a) - s(a_0), \\
# s(a) &= \frac{u}{2\pi} \sin 2\pi (a - w),
# \end{aligned}
# $$
#
# with age $a$ in years. The power $r$ bends the young end, and growth is fastest at age $w$ and
# yearly after. Lengths are normal, with standard deviation $\sigma_a = s_0\,\bar l^{\,s_1}$. That is
# the `growing` structure of {doc}`error-structures`, with $\theta = s_1$ and
# $\sigma = s_0 \mu_\infty^{s_1}$.
#
# If a fish could be landed only above the limit $c$, its length $l$ has the normal density divided
# by the chance of passing that limit:
#
# $$
# g(l) = \frac{\phi\big((l - \bar l)/\sigma_a\big)}{\sigma_a\,\Phi\big((\bar l - c)/\sigma_a\big)}.
# $$
#
# Here $\phi$ and $\Phi$ are the standard normal density and distribution function.
#
# Each fish has its own limit. For whiting it was 280 mm until September 1995 and then 300 mm, and the
# researchers' fish had none. In a file, that is the column `minimum_length`.

# %%
curve = Seasonal(GeneralisedVB(), "somers")


def parameters(row):
    return {
        "mu_inf": row.l_inf,
        "k": row.k,
        "r": row.r,
        "u": row.u,
        "w": within_half_a_year(row.omega / 12),
        "a0": 0.0,
        "theta": row.s1,
        "sigma_gamma": row.s0 * row.l_inf**row.s1,
    }


truths = {key: parameters(row) for key, row in printed.iterrows()}

# %% [markdown]
# ## Synthetic whiting
#
# The paper's Table 1 gives the number of fish under each limit, but not their ages. We assume a
# stock that loses half its fish each year from age two, and land at random those above the limit.
# The researchers take fish of any size from ten months old.


# %%
def land(p, count, limit):
    zones, month = np.mgrid[0:12, 1:13].reshape(2, -1)
    age = age_in_months(zones, month) / 12
    mean = p["mu_inf"] * curve(age, age, p)
    sd = p["sigma_gamma"] * (mean / p["mu_inf"]) ** p["theta"]
    weight = 0.5 ** np.maximum(age, 2) * stats.norm.sf(limit, mean, sd)
    weight *= age > 0.8
    drawn = rng.choice(age, count, p=weight / weight.sum())
    return pd.DataFrame({"age": drawn, "length": 999, "minimum_length": limit})


samples = {}
for key, row in printed.iterrows():
    sizes = {0: row.researchers, 280: row.limit_280, 300: row.limit_300}
    design = pd.concat(
        (land(truths[key], int(n), limit) for limit, n in sizes.items()),
        ignore_index=True,
    )
    samples[key] = Otoliths(design).simulate(curve, truths[key], rng)

# %% [markdown]
# We fit each sample twice: with its limits, and as if there were none. Like the paper we fix
# $a_0 = 0$, and let the power of the spread be negative.


# %%
def fit_whiting(fish, model=curve, **fixed):
    return fit(
        model,
        fish.with_error_structure("growing"),
        fix=fixed,
        bounds={} if "theta" in fixed else {"theta": (-1, 3)},
    )


def without_limits(fish):
    return Otoliths(fish.data.drop(columns="minimum_length"))


fits = {key: fit_whiting(fish, a0=0) for key, fish in samples.items()}
naive = {k: fit_whiting(without_limits(f), a0=0) for k, f in samples.items()}

# %% tags=["hide-input"]
months = np.linspace(10, 100, 361)
figure, panels = six_panels(5, sharex=True, sharey=True)
true_lengths = {}
for key, axes in panels.items():
    fish = samples[key].data
    for own, colour, label in (
        (fish[fish.minimum_length > 0], SKY, "Landed"),
        (fish[fish.minimum_length == 0], ORANGE, "Research"),
    ):
        axes.plot(
            12 * own.age,
            own.length,
            ".",
            color=colour,
            markersize=1.5,
            label=label,
            rasterized=True,
        )
    known = from_parameters(curve, truths[key])
    true_lengths[key] = known.length_at(months / 12)["mean"]
    axes.plot(
        months,
        true_lengths[key],
        color=INK,
        linewidth=1.2,
        label="Published curve",
    )
    axes.axhline(300, color=GREY, linewidth=0.7, linestyle=":")
axes.set_xlim(6, 100)
figure.supylabel("Length (mm)", fontsize="medium")
figure.legend(
    *axes.get_legend_handles_labels(),
    loc="outside upper center",
    ncols=3,
    markerscale=5,
)
book.say(total=sum(map(len, samples.values())))
book.compare(
    "McGarvey and Fowler, Table 1",
    "Fish in all",
    11164,
    printed[["researchers", "limit_280", "limit_300"]].sum(axis=None),
    0,
    kind="arithmetic",
)
reaches = [months[np.argmax(x >= 300)] for x in true_lengths.values()]
book.say(".0f", soonest=min(reaches), latest=max(reaches))
book.claim(24 < min(reaches) < max(reaches) < 36, "that is in the third year")
book.figure(
    figure,
    "curves",
    """The six curves of the paper's Table 3, and the fish drawn from them. The dotted line is the
    later limit. After its Figures 2 to 4.""",
    alt="Stepped curves rise through the later limit in the third year. The youngest landed fish lie above them.",
    data="simulated",
)

# %% [markdown]
# There are {glue:text}`total` fish, as in the paper. Until the curve itself reaches the limit, every
# landed fish is longer than the mean for its age. For 300 mm, that takes {glue:text}`soonest` to
# {glue:text}`latest` months.
#
# ## The bias

# %% tags=["hide-input"]
figure, panels = six_panels(4.2, sharex=True, sharey=True)
recruits, rows = (months >= 18) & (months <= 36), []
for key, axes in panels.items():
    for label, result, colour, dash in (
        ("Limit ignored", naive[key], RED, "--"),
        ("Limit modelled", fits[key], BLUE, "-"),
    ):
        found = result.length_at(months / 12)
        gap = found["mean"] - true_lengths[key]
        peak = gap[recruits].abs().idxmax()
        z = (gap / found.se)[recruits].abs().max()
        rows.append((label, gap[peak], z, gap.iloc[-1]))
        axes.plot(months, gap, dash, color=colour, linewidth=1.3, label=label)
        axes.fill_between(
            months,
            gap - 1.96 * found.se,
            gap + 1.96 * found.se,
            color=colour,
            alpha=0.2,
            lw=0,
        )
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
figure.supylabel("Fitted less true length (mm)", fontsize="medium")
figure.legend(
    *axes.get_legend_handles_labels(), loc="outside upper center", ncols=2
)
worst = pd.DataFrame(rows, columns=["fit", "gap", "z", "last"]).set_index(
    "fit"
)
ignored, modelled = worst.loc["Limit ignored"], worst.loc["Limit modelled"]
book.say(".0f", least=ignored.gap.min(), most=ignored.gap.max())
book.say(".0f", modelled=modelled.gap.abs().max(), least_z=ignored.z.min())
for holds, text in (
    (
        all(f.converged for f in (*fits.values(), *naive.values())),
        "all converged",
    ),
    (ignored.gap.min() > 5, "ignoring the limit makes recruits too long"),
    (ignored.z.min() > 4, "its bands give no warning"),
    (ignored["last"].max() < 0, "it makes old fish too short"),
    (modelled.z.max() < 3.3, "sampling explains what modelling it leaves"),
):
    book.claim(holds, text)
book.figure(
    figure,
    "bias",
    "The error in mean length, with 95% bands.",
    alt="Ignoring the limit puts the curve well above the truth around two years, and below it later.",
    data="simulated",
)

# %% [markdown]
# Between 18 and 36 months, as whiting enter the fishery, ignoring the limit puts the six curves too
# high by as much as {glue:text}`least` to {glue:text}`most` mm, and each by some {glue:text}`least_z`
# standard errors or more. Modelling it leaves about
# {glue:text}`modelled` mm at worst. Real haddock {doc}`tell the same story <real-data>`.
#
# ## Checking the fit
#
# A right curve runs below the young landed fish, so a plot of curve and points cannot check it.
# Instead, lay the density $g$ over the lengths of one age.


# %%
def landed_lengths(result, age, limit):
    """The fitted distribution of length at an age, cut off at a limit."""
    p = result.estimates
    mean = p["mu_inf"] * curve(age, age, p)
    sd = p["sigma_gamma"] * (mean / p["mu_inf"]) ** p["theta"]
    return stats.truncnorm((limit - mean) / sd, np.inf, mean, sd)


# %% tags=["hide-input"]
figure, grid = plt.subplots(
    4, 4, figsize=(7.2, 6.4), sharex=True, sharey="row"
)
bins, lengths = np.arange(200, 461, 10), np.linspace(200, 460, 261)
for row, (sex, limit) in zip(grid, product(SEXES, (280, 300)), strict=True):
    key = "Gulf St Vincent", sex
    row[0].set_ylabel(f"{sex.title()}s,\nlimit {limit} mm", fontsize=9)
    for axes, month in zip(row, (28, 31, 35, 44), strict=True):
        own = samples[key].data.query("minimum_length == @limit")
        own = own.length[np.isclose(own.age, month / 12)]
        axes.hist(own, bins, color=SKY, label="Landed")
        cut, whole = (
            landed_lengths(fits[key], month / 12, c) for c in (limit, 0)
        )
        expected = 10 * len(own) * cut.pdf(limit + 1) / whole.pdf(limit + 1)
        for part, dash, label in (
            (lengths >= limit, "-", "Fitted"),
            (lengths <= limit, ":", "Inferred below the limit"),
        ):
            heights = expected * whole.pdf(lengths[part])
            axes.plot(
                lengths[part], heights, dash, color=INK, lw=1.2, label=label
            )
        axes.set_title(f"{month} months, {len(own)} fish", fontsize=9)
        axes.tick_params(labelsize=8)
        axes.locator_params(axis="y", integer=True, nbins=4)
figure.supxlabel("Length (mm)", fontsize="medium")
figure.supylabel("Fish in each 10 mm", fontsize="medium")
figure.legend(
    *axes.get_legend_handles_labels(), loc="outside upper center", ncols=3
)
book.figure(
    figure,
    "distributions",
    """Lengths at four ages in Gulf St Vincent, with the one fit for each sex. After the paper's Figures 5
    and 6.""",
    alt="""Sixteen histograms, each under a normal curve cut at the limit. The part below the limit shrinks
    with age.""",
    data="simulated",
)

# %% [markdown]
# At 28 months the fishery sees only the upper part of the age group, and the model infers the rest
# ({numref}`size-limits-distributions`).

# %% tags=["remove-cell"]
unseen = [
    landed_lengths(
        fits["Gulf St Vincent", sex], np.array([28, 44]) / 12, 0
    ).cdf(300)
    for sex in SEXES
]
book.claim(
    all(young > 0.4 > 0.1 > old for young, old in unseen),
    "much of an age group is unseen at 28 months, and little later",
)

# %% [markdown]
# ## Too many parameters?
#
# The paper starts with eight parameters, and looks for four signs of excess: correlations over
# 0.9, standard errors over 20%, estimates on a bound, and a likelihood ratio that cannot tell a
# simpler model from the full one. Its rival curve is that of {cite:t}`akamine1993`, a seasonal
# Richards curve. `model_choice` makes that table for any set of fits.

# %%
fish = samples["Gulf St Vincent", "female"]
candidates = {
    "Generalised VB": fit_whiting(fish),
    "with a₀ = 0": fits["Gulf St Vincent", "female"],
    "and θ = 0.3": fit_whiting(fish, a0=0, theta=0.3),
    "Plain VB": fit_whiting(fish, r=1),
    "Akamine–Richards": fit_whiting(fish, AkamineRichards()),
}
table = model_choice(candidates)

# %% tags=["hide-input"]
table["model"] += np.where(table.converged, "", " (not converged)")
table["aic"] -= table.aic.min()
tied = abs(candidates["Generalised VB"].correlation.loc["a0", "r"])
book.say(".2f", tied=tied)
book.claim(tied > 0.9, "a0 and r are nearly interchangeable")
book.claim(table.aic.max() < 4, "these fish cannot choose among the five")
headings = {
    "model": "Model",
    "parameters": "Free",
    "aic": "ΔAIC",
    "p_value": "P",
    "correlated": "Correlated",
    "vague": "Error over 20%",
    "at_bound": "On a bound",
}
book.table(
    table[list(headings)].rename(columns=headings),
    "choice",
    """Five models for the females of Gulf St Vincent. P is from the likelihood ratio against the
    generalised curve. A tilde joins two parameters correlated over 0.9. One star marks a correlation
    over 0.95, and two over 0.99. After the paper's
    Table 2.""",
    data="simulated",
    formats={"ΔAIC": ".1f", "P": ".2f"},
)

# %% [markdown]
# Both $a_0$ and $r$ bend the young end of the curve, so they are nearly interchangeable: their
# correlation is {glue:text}`tied` in size. These fish cannot choose among the five models. The paper
# compared all six of its samples, and fixed $a_0$.
#
# ## Weight at length
#
# Weight is normal with mean $\alpha l^\beta$, and a standard deviation that is a straight line in
# length. We weigh the same fish by the paper's Table 5, which fixes $\beta = 3.2$.

# %%
row = printed.loc["Gulf St Vincent", "female"]
length = fish["length"][fish["length"] > 150]  # its spread is zero at 83 mm
weight = rng.normal(
    row.alpha * length**3.2, row.sigma_w0 + row.sigma_w1 * length
)
free, held = fit_weight(length, weight), fit_weight(length, weight, beta=3.2)
runs = held.bootstrap(
    book.replicates(full=1000, default=200), seed=1, workers=1
)

# %% tags=["hide-input"]
summary = runs.summary().drop("beta")
scale = pd.Series([1e6, 1, 1], summary.index)
WORDS = ["α × 10⁶", "Spread at zero length (g)", "Slope of the spread (g/mm)"]
percent = 196 * summary.se / summary.estimate.abs()
for words, (name, found) in zip(WORDS, summary.iterrows(), strict=True):
    book.compare(
        "McGarvey and Fowler, Table 5",
        f"{words}, Gulf St Vincent females",
        scale[name] * row[name],
        scale[name] * found.estimate,
        scale[name] * 3 * found.se,
        kind="recovered",
    )
    book.compare(
        "McGarvey and Fowler, Table 5",
        f"{words}, Gulf St Vincent females: 95% interval (± %)",
        row[f"{name}_percent"],
        percent[name],
        kind="not testable",
    )
book.claim(not runs.failures, "every resample was fitted")
book.claim(held.nll - free.nll < 1.92, "the test does not reject 3.2")
book.say(".3f", beta=free.estimates["beta"])
book.say(".2f", p_beta=stats.chi2.sf(2 * (held.nll - free.nll), 1))
book.say(weighed=len(length), resamples=len(runs.results))
book.table(
    pd.DataFrame(
        {
            "Parameter": WORDS,
            "Drawn from": scale * row[summary.index],
            "Estimate": scale * summary.estimate,
            "Interval (± %)": percent,
        }
    ),
    "weight",
    "Weight at length with 95% bootstrap intervals, as a percentage of the estimate. After the paper's Table 5.",
    data="simulated",
    formats={"Interval (± %)": ".2g"},
)

# %% [markdown]
# The intervals come from {glue:text}`resamples` resamples of {glue:text}`weighed` fish. Left free,
# $\beta$ is {glue:text}`beta`, and a likelihood ratio test rightly keeps 3.2 (P = {glue:text}`p_beta`).

# %% tags=["remove-cell"]
TABLE = "McGarvey and Fowler, Table 3"
OURS = {"theta": "s₁", "w": "w, from ω", "sigma_gamma": "σ, from s₀ and s₁"}
for (area, sex), result in fits.items():
    for q in result.model.free:
        book.compare_estimate(
            TABLE,
            f"{OURS.get(q.name, symbols(q.name))}, {area} {sex}s",
            f"{q.beside_start(truths[area, sex][q.name]):.4f}",
            result,
            q.name,
            simulated=True,
            scale=1 if q.name == "w" else np.nan,  # a year
        )
book.claim(
    not book.comparisons().agrees.eq(False).any(),
    "the estimates are within three standard errors of the published values",
)
x = np.linspace(0.1, 5, 50)
plain = optimize.minimize_scalar(
    lambda r: np.abs((1 + r * np.exp(-x)) ** (-1 / r) + np.expm1(-x)).max(),
    bounds=(-1.1, 1.1),
)
book.compare(
    "McGarvey and Fowler, text",
    "r at which their Richards curve is von Bertalanffy's (erratum)",
    1,
    round(plain.x, 2),
    0,
    kind="arithmetic",
)
book.remark(
    "disagreement",
    """The paper says that its Richards curve becomes von Bertalanffy's at r = 1. In the formula that it
    prints, r = 1 gives the logistic curve, and r = −1 gives von Bertalanffy's.""",
)
for text in (
    """The fishes' ages are not printed. We draw them from a stock that halves each year from age two, with
    Table 1's numbers under each limit.""",
    """We estimate σ, the spread at the asymptote, in place of s₀, and the phase w in years in place of ω in
    months. The model is the same, and Table 3 is converted before it is scored. Our fits use the
    package's starts and bounds, except that s₁ may lie from −1 to 3.""",
    "Equations 2 and 4 are damaged in our copy, and we follow the readings in the errata.",
    "In the Akamine–Richards curve, our m is the paper's −r, and a₀ is the age at 1% of the asymptote.",
    f"""We weigh only fish over 150 mm, since the printed spread of weight falls to zero at 83 mm. The paper's
    bootstrap has 1,000 resamples, and this build's has {len(runs.results):,}.""",
):
    book.remark("departure", text)
for text in (
    """Table 2 is damaged in our copy, and its likelihoods need the real fish. We make its comparison of five
    models for one synthetic sample of the six, and score nothing.""",
    "Table 3's intervals are not scored, since they depend on the ages sampled, which we invented.",
    """Figures 5 and 6 are redrawn for synthetic fish, at four ages of our choosing. The misfit that the paper
    saw in females of 28 months needs the real ones.""",
    """Tables 4 and 5 are followed for Gulf St Vincent females only, and Figure 7 is not drawn. On synthetic
    weights the other five samples would repeat one check, and Table 4's tests need the real weights.""",
    "The correction to the weights of scaled fish needs the raw records. Figure 1 is a map.",
):
    book.remark("omission", text)

# %% [markdown]
# ## What we found
#
# - Ignoring a size limit inflates length at the ages of recruitment, and the standard errors do not
#   show it.
# - Dividing by the chance of being legal removes the bias. All it needs is a `minimum_length` column.
# - The correction assumes that the unseen fish complete a normal curve. Research samples of small
#   fish, as here, are the only direct check on that.
#
# Every estimate is within three standard errors of the published value that its fish were drawn from
# ({doc}`reproduction`). That checks the method, and says nothing new about whiting.
#
# ## Exercises
#
# **1.** Suppose there were no research samples. Refit the females of Gulf St Vincent from landed
# fish alone. What happens to mean length at 18 months, with the limit modelled and with it ignored?

# %% tags=["solution"]
key = "Gulf St Vincent", "female"
landed = fish.subset(fish["minimum_length"] > 0)
true = from_parameters(curve, truths[key]).length_at(1.5)["mean"][0]
everyone = fits[key].length_at(1.5).iloc[0]
cut, uncut = (
    fit_whiting(f, a0=0).length_at(1.5).iloc[0]
    for f in (landed, without_limits(landed))
)
book.claim(abs(cut["mean"] - true) < 3 * cut.se, "the estimate is sound")
book.claim(cut.se > 2 * everyone.se, "it is less precise")
book.claim(uncut["mean"] > true + 30, "ignoring the limit is far worse")
print(
    f"The truth is {true:.0f} mm. Modelling the limit gives {cut['mean']:.0f}, "
    f"but its error grows from {everyone.se:.1f} to {cut.se:.1f}.\n"
    f"Ignoring the limit now gives {uncut['mean']:.0f}: the research fish "
    "had been holding the curve down."
)

# %% [markdown]
# **2.** The paper found $s_0$ and $s_1$ correlated above 0.99 in every model, and saw no cure. Yet
# our $\sigma$ and $\theta$ are not flagged in {numref}`size-limits-choice`. Draw from the estimates'
# normal approximation, convert to $\log s_0$, and explain.

# %% tags=["solution"]
result, names = fits[key], ["mu_inf", "sigma_gamma", "theta"]
mu_inf, sigma, theta = (
    np.random.default_rng(2)
    .multivariate_normal(
        [result.estimates[q] for q in names],
        result.covariance.loc[names, names],
        5000,
    )
    .T
)
log_s0 = np.log(sigma) - theta * np.log(mu_inf)
theirs, ours = np.corrcoef([theta, log_s0, sigma])[0, 1:]
book.claim(abs(theirs) > 0.99 > 0.9 > abs(ours), "only s0 is so correlated")
print(
    f"One fit gives a correlation of {theirs:.3f} with log s₀, and {ours:.2f} "
    "with σ.\ns₀ is the spread of a fish 1 mm long, far outside the data: "
    "the fault is in the labels."
)

# %% [markdown]
# **3.** Each panel of {numref}`size-limits-distributions` has few fish. Pool the landed fish under
# three years old, by finding each one's quantile in its own fitted distribution. Are those uniform?

# %% tags=["solution"]
quantiles = []
for key, sample in samples.items():
    own = sample.data.query("minimum_length > 0 and age < 3")
    fitted = landed_lengths(fits[key], own.age.values, own.minimum_length)
    quantiles += list(fitted.cdf(own.length))
shares = np.histogram(quantiles, bins=4, range=(0, 1))[0] / len(quantiles)
book.claim(abs(shares - 0.25).max() < 0.03, "the quarters are about even")
print(
    f"Yes: each quarter holds {shares.min():.0%} to {shares.max():.0%} of "
    f"{len(quantiles):,} fish, as it should when the model is right."
)
