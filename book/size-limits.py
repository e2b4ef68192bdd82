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
# The cheapest fish to age are those that the fishery lands. But a fishery with a minimum size
# lands only the largest of the young, and a curve through them starts too high.
#
# {cite:t}`mcgarvey2002` met this in King George whiting, and put the limit into the likelihood. We
# draw synthetic whiting from their published curves, and see how much that matters.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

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
# \bar l(a) &= \mu_\infty \left(1 - e^{-k\,[a - a_0 + s(a) - s(a_0)]}\right)^r, \\
# s(a) &= \frac{u}{2\pi} \sin 2\pi (a - w),
# \end{aligned}
# $$
#
# with age $a$ in years. Lengths are normal, with standard deviation $\sigma_a = s_0\,\bar l^{\,s_1}$. That is
# the `growing` structure of {doc}`error-structures`, with $\theta = s_1$ and
# $\sigma = s_0 \mu_\infty^{s_1}$.
#
# A fish that could be landed only above the limit $c$ has the normal density divided by the chance
# of passing it:
#
# $$
# g(l) = \frac{\phi\big((l - \bar l)/\sigma_a\big)}{\sigma_a\,\Phi\big((\bar l - c)/\sigma_a\big)},
# \qquad l \ge c.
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
    "fish in all",
    11164,
    sum(map(len, samples.values())),
    0,
    kind="reproduced",
)
book.figure(
    figure,
    "curves",
    """The six curves of the paper's Table 3, and the fish drawn from them. The dotted line is the
    later limit. After its Figures 2 to 4.""",
    alt="Stepped curves rise through the limit at about 30 months. Younger landed fish all lie above them.",
    data="simulated",
)

# %% [markdown]
# There are {glue:text}`total` fish, as in the paper. Until the curve itself reaches the limit, at
# about 30 months, every landed fish is longer than the mean for its age.
#
# ## The bias

# %% tags=["hide-input"]
figure, panels = six_panels(4.2, sharex=True, sharey=True)
worst = {"Limit ignored": [], "Limit modelled": []}
for key, axes in panels.items():
    for label, result, colour, dash in (
        ("Limit ignored", naive[key], RED, "--"),
        ("Limit modelled", fits[key], BLUE, "-"),
    ):
        found = result.length_at(months / 12)
        gap = found["mean"] - true_lengths[key]
        worst[label].append(gap[(months >= 18) & (months <= 36)].abs().max())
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
book.say(
    ".0f",
    least=min(worst["Limit ignored"]),
    most=max(worst["Limit ignored"]),
    modelled=max(worst["Limit modelled"]),
)
book.say(converged=sum(f.converged for f in (*fits.values(), *naive.values())))
book.figure(
    figure,
    "bias",
    "The error in mean length, with 95% bands.",
    alt="Ignoring the limit puts the curve well above the truth around two years, and below it later.",
    data="simulated",
)

# %% tags=["hide-input"]
TABLE = "McGarvey and Fowler, Table 3"
for (area, sex), result in fits.items():
    for q in result.model.free:
        true = truths[area, sex][q.name]
        book.compare_estimate(
            TABLE,
            f"{q.name}, {area} {sex}s",
            f"{q.beside_start(true):.4f}",
            result,
            q.name,
            simulated=True,
        )
book.say(verdict=book.verdict(TABLE))
book.show_comparisons(
    "recovered",
    "Estimates with the limits modelled, beside the values that the fish were drawn from.",
    TABLE,
    data="simulated",
    folded="All 42 estimates",
)

# %% [markdown]
# Of the 12 fits, {glue:text}`converged` converged. Between 18 and 36 months, ignoring the limit puts
# the curves out by as much as {glue:text}`least` to {glue:text}`most` mm, with narrow bands that
# give no warning. Modelling it leaves at most {glue:text}`modelled` mm. Those are the ages at which
# whiting enter the fishery, so that is where an assessment most needs the curve.
#
# We compare the estimates with the truth, to three standard errors. {glue:text}`verdict` Real
# haddock {doc}`tell the same story <real-data>`.
#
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
# Both $a_0$ and $r$ bend the young end of the curve, where there are few fish, so they are nearly
# interchangeable. Fixing $a_0$ is the paper's choice, and here it is also the truth.
#
# The paper found $s_0$ and $s_1$ correlated above 0.99 in every model, and saw no cure. That
# correlation comes from the labels: $s_0$ is the spread of a fish 1 mm long. Our $\sigma$ is the
# spread at the asymptote, and the same model then shows no such sign. A high correlation is a reason
# to look, and not always a fault.
#
# ## Weight at length
#
# Weight is normal with mean $\alpha l^\beta$, and a standard deviation that is a straight line in
# length. (These are the customary letters, and not those of VB log k.) We weigh the same fish by the paper's Table 5, which fixes $\beta = 3.2$.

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
for name, found in summary.iterrows():
    book.compare(
        "McGarvey and Fowler, Table 5",
        f"{name}{' × 10⁶' * (name == 'alpha')}, Gulf St Vincent females",
        scale[name] * row[name],
        scale[name] * found.estimate,
        scale[name] * 3 * found.se,
        kind="recovered",
    )
book.say(".3f", beta=free.estimates["beta"])
book.say(".2f", p_beta=stats.chi2.sf(2 * (held.nll - free.nll), 1))
book.say(
    weighed=len(length),
    resamples=len(runs.results) + len(runs.failures),
    failed=len(runs.failures),
)
book.table(
    pd.DataFrame(
        {
            "Parameter": [
                "α × 10⁶",
                "Spread at zero length (g)",
                "Its slope (g/mm)",
            ],
            "Drawn from": scale * row[summary.index],
            "Estimate": scale * summary.estimate,
            "Interval (± %)": 196 * summary.se / summary.estimate.abs(),
            "Published (± %)": row[summary.index + "_percent"].to_numpy(),
        }
    ),
    "weight",
    "Weight at length with 95% bootstrap intervals, as a percentage of the estimate. After the paper's Table 5.",
    data="simulated",
    formats={"Interval (± %)": ".2g"},
)

# %% [markdown]
# These are {glue:text}`weighed` fish over 150 mm, and {glue:text}`failed` of
# {glue:text}`resamples` resamples failed. Left free, $\beta$ is {glue:text}`beta`
# (P = {glue:text}`p_beta` against 3.2). The intervals are of the published order. Their widths depend on
# the lengths sampled, which we had to invent.
#
# ## What we found
#
# - Ignoring a size limit inflates length at the ages of recruitment, and the standard errors do not
#   show it.
# - Dividing by the chance of being legal removes the bias, under any curve. All it needs is a
#   `minimum_length` column.
# - The correction leans on the normal shape of the unseen fish. Research samples of small
#   fish, as here, are the only check on that.
