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
# # Growth from increments
#
# > **Question.** A tag tells us how much a fish grew. What must a model of those increments allow
# > for, and does it give length at age?
# >
# > **Answer.** Let $L_\infty$ vary among fish, and keep a term for unexplained error. The model
# > then predicts growth from a known length, but not length at age. In simulated fish whose
# > $L_\infty$ has a standard deviation of 20 cm, it puts a true asymptote of 185 cm at {glue:text}`third_wide` cm.
#
# The oldest way to use a tag takes the length at release as given. {cite:t}`hampton1991` fitted
# seven such models to bluefin, adding one kind of variation at a time.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from analysis import (
    Francis,
    Otoliths,
    Tags,
    VonBertalanffy,
    fit,
    from_parameters,
    likelihood_ratio_test,
    replicate,
    simulate_tags,
)
from analysis.book import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    RED,
    Chapter,
    add_smooth,
    published,
    rounding,
    simulation_tolerance,
    spread_tolerance,
)

book = Chapter("hampton")
rng = np.random.default_rng(1991)
VB = VonBertalanffy()
METHODS = {1: "fabens"} | {n: f"hampton-{n}" for n in range(2, 8)}
printed = published("hampton-tables-1-and-3", True).astype({"model": int})
printed = printed.set_index("model")
SIGMA_M = 5.2428**0.5


def as_parameters(row):
    """A row of Table 1, with standard deviations in place of variances."""
    p = row.drop(["nll", "percentile"]).dropna().astype(float)
    return {
        name.replace("var", "sigma"): value**0.5 if "var" in name else value
        for name, value in p.items()
    }


his_estimates = {n: as_parameters(row) for n, row in printed.iterrows()}

# %% [markdown]
# ## Seven models
#
# A fish released at length $l_1$ and at liberty for $\delta$ years is expected to grow by
# $(L_\infty - l_1)\,g$, where $g = 1 - e^{-k\delta}$ {cite:p}`fabens1965`. Every model treats the
# increment as normal. They differ in what makes it scatter.
#
# | Model | $L_\infty$ varies | $k$ varies | Model error | Release error |
# |--:|:-:|:-:|:-:|:-:|
# | 1 | | | ✓ | |
# | 2 | ✓ | | | |
# | 3 | ✓ | | ✓ | |
# | 4 | ✓ | | ✓ | ✓ |
# | 5 | ✓ | ✓ | | |
# | 6 | ✓ | ✓ | ✓ | |
# | 7 | ✓ | ✓ | ✓ | ✓ |
#
# Model 1 is the method `fabens`, and the rest are `hampton-2` to `hampton-7`. Model 2 is Kirkwood
# and Somers's, and model 5 that of {cite:t}`sainsbury1980`. With a gamma $k$, as in {doc}`error-structures`, the fullest has variance
#
# $$
# \begin{aligned}
# &\sigma_\infty^2\,E[g^2] + (\mu_\infty - l_1)^2\,\mathrm{Var}[g] \\
# &\quad + \sigma_e^2 + \sigma_m^2\,E[e^{-2k\delta}].
# \end{aligned}
# $$
#
# The model error $\sigma_e$ is whatever is left unexplained. The release error $\sigma_m$ is not
# fitted: it is the scatter among fish recaptured within ten days.
#
# Does the choice matter? Hampton's seven sets of estimates imply these lengths at age.


# %%
def at_age(p, ages):
    lengths = from_parameters(VB, p).length_at(ages)
    sd = np.hypot(lengths.sd.fillna(0), p.get("sigma_e", 0))
    return np.array([lengths["mean"], sd])


ages = np.arange(1, 21)
implied = {model: at_age(p, ages) for model, p in his_estimates.items()}

# %% tags=["hide-input"]
table_2 = published("hampton-table-2")
figure, row = plt.subplots(1, 2, figsize=(7.2, 3.4))
looks = zip(implied.items(), (INK, *COLOURS), "o^sDvPX", strict=True)
for (model, ours), colour, marker in looks:
    theirs = table_2[table_2.model == model]
    for axes, line, column in zip(row, ours, ("mean", "sd"), strict=True):
        axes.plot(ages, line, color=colour, linewidth=1.1)
        axes.plot(
            ages, theirs[column], marker, color=colour, ms=2.5, label=model
        )
row[0].set(xlabel="Age (years)", ylabel="Mean length (cm)")
row[1].set(
    xlabel="Age (years)", ylabel="Standard deviation (cm)", ylim=(0, None)
)
figure.legend(
    *row[0].get_legend_handles_labels(),
    loc="outside right center",
    title="Model",
    markerscale=2,
)
means, sds = np.stack(list(implied.values()), axis=1)
apart = np.ptp(means, axis=0)
book.say(".0f", young_gap=apart[:7].max(), old_gap=apart[-1])
book.claim(apart[-1] > 3 * apart[:7].max(), "the means fan out with age")
book.claim(
    (sds.max(axis=0) > 1.5 * sds.min(axis=0)).all(),
    "the spreads differ widely at every age",
)
book.figure(
    figure,
    "table-2",
    "Length at age from Hampton's Table 1 (lines), and as in his Table 2 (points).",
    alt="The points lie on the lines. The means are close up to age seven and then fan out; the spreads differ widely.",
    data="printed",
)


# %% tags=["remove-cell"]
def with_slack(function, row):
    """The value, and the most that rounding could move it."""
    value, slack = function(as_parameters(row)), 0.05
    for name, text in row.drop(["nll", "percentile"]).dropna().items():
        nudged = row.copy()
        nudged[name] = str(float(text) + rounding(text))
        slack = slack + abs(function(as_parameters(nudged)) - value)
    return value, slack


for model, his in printed.iterrows():
    ours, slack = with_slack(lambda p: at_age(p, ages), his)
    theirs = table_2[table_2.model == model]
    for i, word in enumerate(("mean", "SD")):
        cells = zip(ages, theirs[word.lower()], ours[i], slack[i], strict=True)
        for age, *numbers in cells:
            erratum = " (erratum)" * ((word, model, age) == ("mean", 4, 1))
            quantity = f"{word}, model {model}, age {age}{erratum}"
            book.compare(
                "Hampton, Table 2", quantity, *numbers, kind="reproduced"
            )
    if model > 1:
        book.compare(
            "Hampton, Table 3",
            f"97.5th percentile of L∞, model {model}",
            his.percentile,
            *with_slack(lambda p: p["mu_inf"] + 1.96 * p["sigma_inf"], his),
            kind="reproduced",
        )
cells = book.comparisons("Hampton, Table 2", "Hampton, Table 3")
gaps = (cells.computed - cells.published).abs().sort_values()
book.claim(gaps.iloc[-1] < 0.5, "the points lie on the lines")
book.remark(
    "disagreement",
    f"""Tables 2 and 3. The mean at age one under model 4 is out by {gaps.iloc[-1]:.2f} cm, and is
    a misprint: the other 19 means of that model follow from Table 1. We cannot explain the other
    {cells.agrees.eq(False).sum() - 1} misses, of which the largest is {gaps.iloc[-2]:.2f} cm.""",
)
fourth = cells[cells.quantity.str.startswith("mean, model 4")]
book.claim(fourth.agrees.sum() == 19, "model 4's other means follow")

peaks = table_2.query("age in (3, 4) and model > 1").groupby("model")
separate = peaks["mean"].agg(np.ptp) > 2 * peaks.sd.min()
book.compare(
    "Hampton, text",
    "models, of 2 to 7, in which ages 3 and 4 separate (erratum)",
    4,
    separate.sum(),
    0,
    kind="arithmetic",
)
book.claim([*separate.index[separate]] == [3, 4], "models 6 and 7 fall short")
book.remark(
    "disagreement",
    """He says that ages 3 and 4 form separate peaks under models 3, 4, 6 and 7. By his own Table 2,
    the gap under models 6 and 7 is just under twice the smaller standard deviation.""",
)


# %% [markdown]
# Up to age seven the means lie within {glue:text}`young_gap` cm of each other, and by age 20 they
# span {glue:text}`old_gap` cm. The spreads differ widely at every age.
#
# ## Screening and fitting
#
# We do not have his 1,736 fish, so we invent a study like his: mostly 50 to 80 cm at release, at
# liberty from 250 days to 11 years, and growing by his model 7. We add 251 fish caught again
# within ten days, 62 small ones that grow too fast, and two blunders.


# %% tags=["hide-input"]
def design(release, years):
    columns = {"release_length": release, "years_at_liberty": years}
    return Tags(columns | {"recapture_length": 0.0})


def grown(tags, p):
    seventh = tags.increments("hampton-7", release_error=SIGMA_M)
    return seventh.simulate(VB, p, rng).data


truth = his_estimates[7] | {"sigma_m": SIGMA_M}
release = np.minimum(50 + rng.gamma(2, 7.5, 1736), 104).round()
years = np.minimum(250 / 365.25 + rng.lognormal(-0.9, 1.2, 1736), 11)

main = grown(design(release, years), truth)
main.loc[[0, 1], "recapture_length"] += [35, -35]
small = grown(design(rng.integers(38, 50, 62), years[:62]), truth)
small["recapture_length"] += 6
brief = design(release[:251], rng.uniform(0, 10, 251) / 365.25)
brief = grown(brief, truth | {"sigma_e": 0})
everything = Tags(pd.concat([main, small, brief], ignore_index=True))

# %% [markdown]
# Screen with the residuals of model 1, first for a pattern and then for outliers.

# %%
sigma_m = everything.release_error()
tags = everything.subset(everything["years_at_liberty"] > 0.68)
first_look = fit(VB, tags.increments("fabens")).residuals()

tags = tags.subset(tags["release_length"] >= 50)
second_look = fit(VB, tags.increments("fabens")).residuals()
tags = tags.subset(second_look.standardised.abs() <= 4.4172)

# %% tags=["hide-input"]
figure, row = plt.subplots(1, 2, sharey=True, figsize=(7.2, 3.1))
labels = {
    "years_at_liberty": "Years at liberty",
    "release_length": "Release length (cm)",
}
dropped = first_look.drop(tags.data.index)
for axes, (column, label) in zip(row, labels.items(), strict=True):
    x, z = first_look[column], first_look.standardised
    axes.plot(x, z, ".", color=BLUE, markersize=2)
    axes.plot(dropped[column], dropped.standardised, "x", color=RED, ms=3.5)
    add_smooth(axes, x, z, span=0.15)
    axes.set_xlabel(label)
row[0].set_ylabel("Standardised residual")
under = z[first_look.release_length < 50]
scatter = z.groupby(first_look.years_at_liberty > 3).std()
book.say(positive=int((under > 0).sum()), kept=len(tags))
book.claim((under > 0).mean() > 0.75, "the small fish lie above zero")
book.claim(not {0, 1} & {*tags.data.index}, "the limit catches both blunders")
book.claim(scatter[True] > 1.2 * scatter[False], "scatter grows with time")
book.figure(
    figure,
    "residuals",
    "Residuals of model 1; crosses mark the fish screened out. After Hampton's Figures 1 and 2.",
    alt="Residuals are centred on zero, except for fish under 50 cm, which lie above. They widen with time at liberty.",
    data="simulated",
)

# %% tags=["remove-cell"]
odds = 0.5 / stats.norm.sf(4.4172)
book.compare(
    "Hampton, text",
    "fish for each chance residual beyond 4.4172 (erratum)",
    2000,
    odds,
    500,
    kind="arithmetic",
)
book.remark(
    "disagreement",
    f"A normal residual passes ±4.4172 once in {round(odds, -3):,.0f} fish, not once in 2,000.",
)

# %% [markdown]
# Of the 62 small fish, {glue:text}`positive` grew more than expected, so all 62 go. The limit on
# residuals catches both blunders. The scatter also widens with time at liberty, as it must if
# each fish has its own curve. So we fit all seven models to the {glue:text}`kept` fish that remain.

# %%
fits = {
    model: fit(VB, tags.increments(method, release_error=sigma_m))
    for model, method in METHODS.items()
}
varying_l_inf = likelihood_ratio_test(fits[1], fits[3])
varying_k = likelihood_ratio_test(fits[3], fits[6])


# %% tags=["hide-input"]
def as_variances(p):
    own = {"mu_inf": p["mu_inf"], "k": p["k"]}
    spreads = ("inf", "k", "e")
    return own | {
        f"var_{s}": p.get(f"sigma_{s}", np.nan) ** 2 for s in spreads
    }


SYMBOLS = {
    "mu_inf": "μ∞",
    "k": "k",
    "var_inf": "σ∞²",
    "var_k": "σ(k)²",
    "var_e": "σ(e)²",
}
table = pd.DataFrame([as_variances(f.estimates) for f in fits.values()], fits)
table["ΔAIC"] = [f.aic - fits[3].aic for f in fits.values()]
table = table.rename(columns=SYMBOLS)
book.say(".1g", p_l_inf=varying_l_inf.p_value)
book.say(".2f", p_k=varying_k.p_value)
book.claim(all(f.converged for f in fits.values()), "all seven fits converge")
book.claim(varying_l_inf.p_value < 0.001, "a varying L∞ is needed")
book.claim(varying_k.p_value > 0.1, "a varying k is not needed")
book.claim(table["ΔAIC"][[2, 5]].min() > 50, "models 2 and 5 fit badly")
book.table(
    table.reset_index(names="Model"),
    "seven",
    "The seven fits, with each AIC less that of model 3. After Hampton's Table 1.",
    data="simulated",
    formats=dict.fromkeys(table, ".1f") | {"k": ".3f", "σ(k)²": ".5f"},
)

# %% tags=["remove-cell"]
for name in ("mu_inf", "k", "sigma_inf", "sigma_k", "sigma_e"):
    book.compare_estimate(
        "Hampton, Table 1",
        f"{SYMBOLS[name.replace('sigma', 'var')].rstrip('²')}, model 7",
        str(truth[name]),
        fits[7],
        name,
        simulated=True,
    )
his_nll = printed.nll.astype(float)
for simple, full in ((1, 3), (1, 6), (3, 6)):
    book.compare(
        "Hampton, Table 1",
        f"likelihood ratio, model {simple} against {full}",
        2 * (his_nll[simple] - his_nll[full]),
        likelihood_ratio_test(fits[simple], fits[full]).statistic,
        kind="not testable",
    )

# %% [markdown]
# Models 2 and 5, which lack model error, fit badly. A varying $L_\infty$ is needed
# (P = {glue:text}`p_l_inf`) and a varying $k$ is not (P = {glue:text}`p_k`), so like Hampton we
# choose model 3. Yet these fish do vary in $k$. A test that finds nothing may only lack power.
#
# To draw increments against a curve, give each fish the age at which the curve reaches its
# release length, and add its time at liberty.

# %% tags=["hide-input"]
p, placed = fits[3].estimates, fits[3].residuals()
age = placed.recapture_age + truth["a0"]
grid = np.linspace(1, age.max(), 100)
figure, axes = plt.subplots(figsize=(7.2, 3.4))
axes.plot(age, tags["recapture_length"], ".", color=BLUE, markersize=3)
axes.plot(grid, at_age(p | {"a0": truth["a0"]}, grid)[0], color=INK)
axes.set(
    xlabel="Presumed age at recapture (years)", ylabel="Recapture length (cm)"
)
book.say(".0%", past_seven=(age > 7).mean())
book.claim((age > 7).mean() < 0.1, "few fish are older than seven")
book.claim(tags["recapture_length"].max() < p["mu_inf"], "none reaches L∞")
book.figure(
    figure,
    "presumed-age",
    "The recaptures, and the curve of model 3 with the true $a_0$. After Hampton's Figure 3.",
    alt="A dense cloud of young fish lies along the curve, with a thin trail of older ones.",
    data="simulated",
)

# %% [markdown]
# Only {glue:text}`past_seven` of these fish are past seven, so the asymptote is an extrapolation.
#
# Increments say nothing of $a_0$. Hampton held the curve fixed and fitted $a_0$ to 77 lengths at
# age. The aged fish can also be a second source in one fit.

# %%
aged = Otoliths({"age": rng.uniform(1, 5, 77), "length": 0.0})
aged = aged.simulate(VB, truth | {"sigma_gamma": 2}, rng)

curve = {n: fits[3].estimates[n] for n in ("mu_inf", "sigma_inf", "k")}
two_steps = fit(VB, aged, fix=curve)
jointly = fit(VB, tags.increments("hampton-3"), aged)

# %% tags=["remove-cell"]
errors = [f.standard_errors["a0"] for f in (two_steps, jointly)]
book.say(
    ".2f",
    true_a0=truth["a0"],
    a0_steps=two_steps.estimates["a0"],
    a0_joint=jointly.estimates["a0"],
)
book.say(".3f", se_steps=errors[0], se_joint=errors[1])
book.claim(1.1 * errors[0] < errors[1], "the two-step error is the smaller")


# %% [markdown]
# For a true {glue:text}`true_a0`, two steps give {glue:text}`a0_steps` and one fit
# {glue:text}`a0_joint`. The standard error is smaller in two steps ({glue:text}`se_steps` against
# {glue:text}`se_joint`), which treat the curve as known.
#
# ## Which estimates can be trusted?
#
# Hampton drew 100 studies from model 7 and fitted every model, first with $L_\infty$ and $k$
# independent and then with a correlation of 0.8. We draw {glue:text}`count` of each, by his formula.


# %% tags=["hide-input"]
def study(rng, correlation=0.0, put_right=False):
    z = rng.multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], 1736
    )
    l_inf = truth["mu_inf"] + truth["sigma_inf"] * z[:, 0]
    k = truth["k"] + truth["sigma_k"] * z[:, 1]
    if not correlation:
        shape = (truth["k"] / truth["sigma_k"]) ** 2
        k = rng.gamma(shape, truth["k"] / shape, 1736)
    slip, noise = rng.normal(0, [[SIGMA_M], [truth["sigma_e"]]], (2, 1736))
    growth = (l_inf - release - slip) * -np.expm1(-k * years) + noise
    recapture = release + growth + put_right * slip
    drawn = design(release, years).data.assign(recapture_length=recapture)
    return {
        model: fit(VB, Tags(drawn).increments(method, release_error=SIGMA_M))
        for model, method in METHODS.items()
        if model == 7 or not put_right
    }


count = book.replicates(full=100, default=30)
runs = {  # by the number of Hampton's table
    4: replicate(study, count, seed=4),
    5: replicate(lambda rng: study(rng, correlation=0.8), count, seed=5),
    0: replicate(lambda rng: study(rng, put_right=True), count, seed=6),
}
found = pd.DataFrame(
    {"table": table, "model": model} | as_variances(result.estimates)
    for table, done in runs.items()
    for studied in done.results.values()
    for model, result in studied.items()
    if result.converged
).groupby(["table", "model"])
mean, sd, targets = found.mean(), found.std(), as_variances(truth)

theirs = published("hampton-tables-4-and-5", True).set_index(
    ["table", "model", "quantity"]
)
# One is printed ten times too large, as its confidence bounds show.
MISPRINT = ("4", "5", "var_k")
misprinted, theirs.loc[MISPRINT, "sd"] = theirs.sd[MISPRINT], "0.0001509"
theirs = theirs.reset_index().astype({"table": int, "model": int})

# %% tags=["hide-input"]
figure, grid = plt.subplots(
    2, 4, sharex=True, sharey="col", figsize=(7.2, 4.4)
)
titles = {
    "mu_inf": r"$\mu_\infty$ (cm)",
    "var_inf": r"$\sigma_\infty^2$ (cm²)",
    "var_k": r"$\sigma_k^2$ × 1000",
    "var_e": r"$\sigma_e^2$ (cm²)",
}
for row, table in zip(grid, (4, 5), strict=True):
    for axes, (name, title) in zip(row, titles.items(), strict=True):
        scale = 1000 if name == "var_k" else 1
        his = theirs[(theirs.table == table) & (theirs.quantity == name)]
        his = his.set_index("model")[["mean", "sd"]].astype(float)
        ours = mean[name][table][his.index], sd[name][table][his.index]
        for shift, (centre, spread), look, colour, label in (
            (-0.15, (his["mean"], his.sd), "s", ORANGE, "Hampton's"),
            (0.15, ours, "o", BLUE, "Ours"),
        ):
            points = his.index + shift, scale * centre, scale * spread
            axes.errorbar(
                *points, fmt=look, color=colour, ms=3, lw=1, label=label
            )
        axes.axhline(scale * targets[name], color=GREY, lw=0.8, zorder=0)
        axes.set(xticks=range(1, 8), title=title if table == 4 else "")
    row[0].set_ylabel("Independent" if table == 4 else "Correlated")
figure.legend(
    *grid[0, 0].get_legend_handles_labels(),
    loc="outside upper center",
    ncols=2,
)
figure.supxlabel("Model", fontsize="medium")
book.figure(
    figure,
    "simulations",
    """The mean and standard deviation of the estimates. The line is the truth. After Hampton's
    Tables 4 and 5.""",
    alt="The asymptote is near the truth except in model 2. Models 2 and 5 have far too large a variance. With correlation, our variances of the asymptote are larger than his.",
    data="simulated",
)

# %% tags=["remove-cell"]
for cell in theirs.itertuples():
    values = found.get_group((cell.table, cell.model))[cell.quantity]
    source = f"Hampton, Table {cell.table}"
    quantity = f"{SYMBOLS[cell.quantity]}, model {cell.model}"
    if (str(cell.table), str(cell.model), cell.quantity) != MISPRINT:
        book.compare_simulation(
            source,
            quantity,
            (cell.mean, cell.sd),
            100,
            values,
            kind="approximated",
        )
        continue
    ours = values.std(), len(values)
    book.compare(
        source,
        f"{quantity}, mean",
        cell.mean,
        values.mean(),
        simulation_tolerance(cell.mean, float(cell.sd), 100, *ours),
        kind="approximated",
    )
    book.compare(
        source,
        f"{quantity}, SD as its printed bounds give it",
        cell.sd,
        ours[0],
        spread_tolerance(cell.sd, 100, *ours),
        kind="approximated",
    )
    book.compare(
        source,
        f"{quantity}, SD as printed (erratum)",
        misprinted,
        (0.001472 - 0.0008806) / (2 * 1.96),
        rounding(misprinted) + rounding("0.001472") / 1.96,
        kind="arithmetic",
    )

# %% tags=["remove-cell"]
scored = book.comparisons("Hampton, Table 4", "Hampton, Table 5")
scored = scored[scored.kind == "approximated"]
missed = scored.agrees.eq(False)
missed = missed.groupby(
    [scored.table.str[-1], scored.quantity.str.contains("SD")]
)
missed = missed.sum().unstack().set_axis(["means", "SDs"], axis=1)
bias = mean.mu_inf.loc[[4, 5]].unstack() / truth["mu_inf"] - 1
var_e = mean.var_e
book.say(
    count=count, missed_means=missed.means.sum(), missed_sds=missed.SDs.sum()
)
book.say(
    ".1f",
    as_printed=var_e[4, 7],
    put_right=var_e[0, 7],
    true_var_e=targets["var_e"],
)
book.claim(found.size().min() >= 0.95 * count, "the studies were all fitted")
book.claim(
    (bias.drop(columns=2).abs() < 0.025).all(axis=None)
    and (bias[2] < -0.03).all(),
    "only model 2 misplaces the asymptote",
)
book.claim(
    mean.var_inf[4, 2] > 3 * targets["var_inf"]
    and mean.var_k[4, 5] > 3 * targets["var_k"],
    "without model error, the other variances swell",
)
book.claim(
    sd.var_k[4, 7] > 0.6 * targets["var_k"],
    "the variance of k is poorly estimated",
)
book.claim(
    var_e[4, 7] < 0.75 * targets["var_e"]
    and abs(var_e[0, 7] / targets["var_e"] - 1) < 0.1,
    "adding the release error back restores the model error",
)
his = theirs.set_index(["table", "model", "quantity"]).astype(float)
book.claim(
    (
        mean.var_inf[5][[2, 3, 4]]
        > 1.1 * his["mean"][5, :, "var_inf"][[2, 3, 4]]
    ).all(),
    "with correlation our variances are larger than his",
)

# To first order, what a correlation of 0.8 adds to an increment's variance.
length, time = np.meshgrid([50, 104], np.linspace(250 / 365.25, 11, 50))
left = np.exp(-truth["k"] * time)
added = (truth["mu_inf"] - length) * time * left * (1 - left)
added *= 2 * 0.8 * truth["sigma_inf"] * truth["sigma_k"]
his_rise = his["mean"][5, 1, "var_e"] - his["mean"][4, 1, "var_e"]
its_error = np.hypot(his.sd[5, 1, "var_e"], his.sd[4, 1, "var_e"]) / 10
book.claim(
    added.min() > his_rise + 3 * its_error,
    "no design within his ranges gives so small a rise",
)
book.remark(
    "disagreement",
    f"""Table 4. Of 28 means, {missed.means["4"]} miss, and of 28 standard deviations,
    {missed.SDs["4"]}. We cannot explain them. Our design is a guess, but we have not shown that to
    be the cause. The standard deviation printed for σ(k)² in model 5 is ten times what its own
    bounds give.""",
)
book.remark(
    "disagreement",
    f"""Table 5. Of 28 means, {missed.means["5"]} miss, and of 28 standard deviations,
    {missed.SDs["5"]}. We cannot explain them. He finds that the correlation changes nothing: model
    1's variance rises by {his_rise:.2f} cm² (standard error {its_error:.2f}), where ours rises by
    {var_e[5, 1] - var_e[4, 1]:.1f}. Our guess at the design cannot account for that. To first
    order, the correlation adds at least {added.min():.1f} cm² at every release length and time at
    liberty within his ranges.""",
)
if not book.full:
    book.remark(
        "departure",
        f"""This build draws {count} studies of each kind. The full build draws his 100, and its
        narrower tolerances find more misses.""",
    )


# %% [markdown]
# On average, every model but the second finds the asymptote. The variances are harder. Without model
# error (2 and 5) another variance swells to absorb it, and even model 7 estimates $\sigma_k^2$ poorly.
#
# Model 7's $\sigma_e^2$ comes out at {glue:text}`as_printed`, for a true {glue:text}`true_var_e`,
# and his is low too. His formula shifts the release length by its error but leaves that error out
# of the measured increment. With it put back, we get {glue:text}`put_right`.
#
# Of his 56 means we miss {glue:text}`missed_means`, and of his 56 standard deviations
# {glue:text}`missed_sds`. In particular, correlation raises our variances and not his;
# see {doc}`reproduction`.
#
# With a gamma $k$, increments are not quite normal. His check sorts 5,000 fish into 50 classes that
# should be equally likely, for each of 30 pairs of length and time.


# %%
def normality(length, time, p=truth):
    fish = design(np.full(5000, length), time)
    fish = fish.increments("hampton-7", release_error=SIGMA_M)
    mean, variance = fish.moments(VB, p)
    z = (fish.simulate(VB, p, rng).growth - mean) / np.sqrt(variance)
    classes, _ = np.histogram(stats.norm.cdf(z), 50, (0, 1))
    return stats.chisquare(classes)


# %% tags=["remove-cell"]
table_6 = published("hampton-table-6")
ours, chances = np.transpose(
    list(map(normality, table_6.release_length, table_6.years))
)
book.compare(
    "Hampton, Table 6",
    "mean of the 30 values of G",
    table_6.g.mean(),
    ours.mean(),
    simulation_tolerance("0.00", table_6.g.std(), 30, ours.std(ddof=1), 30),
    kind="reproduced",
)
book.say(rejected=int((chances < 0.05).sum()))
book.claim((chances < 0.05).sum() <= 4, "normality will do")

# %% [markdown]
# Of our 30 tests, {glue:text}`rejected` reject at 5%. With so little variation in $k$, normality will do.
#
# ## Quote growth, not the asymptote
#
# Hampton lists earlier estimates for bluefin. We add the year's growth that each gives a 70 cm fish.

# %% tags=["hide-input"]
earlier = published("hampton-table-7")
earlier["growth"] = (earlier.mu_inf - 70) * -np.expm1(-earlier.k)
pair = earlier.query("source == 'Kirkwood 1983' and data == 'Tags'")
book.say(".0f", pair_l_inf=np.ptp(pair.mu_inf))
book.claim(np.ptp(pair.growth) < 1, "Kirkwood's fits agree on growth")
book.say(".1f", pair_growth=np.ptp(pair.growth))
book.table(
    pd.DataFrame(
        {
            "Source": earlier.source,
            "Data": earlier.data + np.where(earlier.inverse == "yes", "*", ""),
            "L∞ (cm)": earlier.mu_inf,
            "k": earlier.k,
            "Growth (cm)": earlier.growth,
        }
    ),
    "earlier",
    """Earlier curves, as listed in Hampton's Table 7. A star marks a fit that predicts time from
    length.""",
    data="printed",
    formats={"L∞ (cm)": ".1f", "k": ".3f", "Growth (cm)": ".1f"},
)

# %% [markdown]
# Kirkwood's two fits to the same tags differ by {glue:text}`pair_l_inf` cm in $L_\infty$, but by
# {glue:text}`pair_growth` cm in growth. {cite:t}`francis1988`, whose model is known as GROTAG,
# avoids the asymptote. He describes the curve by the yearly growth $g_\alpha$ and $g_\beta$ at two lengths that the data cover.
#
# An increment with expectation $\mu$ is normal with mean $\mu + m$ and variance
# $\nu^2 \mu^2 + \sigma_e^2$. A share $p$ of the fish are outliers, spread evenly over the range of
# the increments, so the two blunders can stay in. Below, $m$ is `bias` and $p$ is `outliers`.

# %%
fit(Francis(55, 90), Tags(main).increments("francis"))

# %% [markdown]
# We follow the definition in R's `fishmethods`. `Seasonal(Francis(...))` adds the season, and
# {doc}`real-data` fits that to Francis's own example.
#
# ## Why the report moved on
#
# Every model above takes a fish's $L_\infty$ as independent of its release length. But of two fish
# of one age, the longer probably has the larger $L_\infty$, and will grow more than the model
# expects. {doc}`The joint likelihood <tag-likelihood>` allows for that. To compare them, we tag
# simulated fish at about two years old, and let $\sigma_\infty$ grow.

# %%
known = {"mu_inf": 185, "k": 0.18, "sigma_s": 2}
known |= {"mu_log_a": 0.8, "sigma_log_a": 0.25}
spreads = (5, 10, 15, 20)


def three_ways(rng):
    found, times, seed = {}, rng.choice(years, 500), rng.integers(2**32)
    for spread in spreads:  # the same fish each time, only more spread out
        p = known | {"sigma_inf": spread}
        fish = simulate_tags(VB, p, times, rng=seed)
        found["Fabens", spread] = fit(VB, fish.increments("fabens"))
        found["Model 3", spread] = fit(VB, fish.increments("hampton-3"))
        found["Joint", spread] = fit(VB, fish)
    return found


runs = replicate(three_ways, book.replicates(full=50, default=12), seed=7)

# %% tags=["hide-input"]
found = pd.DataFrame(
    {"method": method, "spread": spread} | result.estimates
    for studied in runs.results.values()
    for (method, spread), result in studied.items()
    if result.converged
).groupby(["method", "spread"])[["mu_inf", "k"]]
mean, error = found.mean(), found.sem()
figure, row = plt.subplots(1, 2, figsize=(7.2, 3.2))
labels = {"mu_inf": r"$\mu_\infty$ (cm)", "k": "$k$ (per year)"}
looks = {
    "Fabens": {"color": RED, "fmt": "s--"},
    "Model 3": {"color": ORANGE, "fmt": "^-."},
    "Joint": {"color": BLUE, "fmt": "o-"},
}
for axes, (name, label) in zip(row, labels.items(), strict=True):
    for method, look in looks.items():
        points = spreads, mean[name][method], 2 * error[name][method]
        axes.errorbar(*points, lw=1.3, label=method, **look)
    axes.axhline(known[name], color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel=r"True $\sigma_\infty$ (cm)", ylabel=f"Estimated {label}")
    axes.set_xticks(spreads)
row[0].legend()
wide = mean.mu_inf[:, 20]
book.say(
    ".0f",
    fabens_wide=wide["Fabens"],
    third_wide=wide["Model 3"],
    joint_wide=wide["Joint"],
)
off = (mean - pd.Series(known)[["mu_inf", "k"]]) / error
book.claim(
    not runs.failures and found.size().min() >= 0.9 * len(runs.results),
    "the means leave out few fits",
)
book.claim(
    (off.loc["Joint"].abs() < 3).all(axis=None),
    "the joint likelihood stays on the truth",
)
for method in ("Fabens", "Model 3"):
    book.claim(
        off.mu_inf[method, 20] > 3 and off.k[method, 20] < -3,
        f"{method} gives too high an asymptote and too low a rate",
    )
book.claim(wide["Model 3"] > wide["Fabens"] + 10, "model 3 is the worse")
book.claim(
    (abs(mean.mu_inf[:, 10] - 185) < 8).all(), "the bias is small at 10 cm"
)
book.figure(
    figure,
    "bias",
    "Mean estimates, with two Monte Carlo standard errors. The line is the truth.",
    alt="As the spread grows, the increment models give a rising asymptote and a falling rate. The joint likelihood stays on the truth.",
    data="simulated",
)

# %% tags=["remove-cell"]
book.remark(
    "departure",
    """His release lengths and times at liberty are not printed. We draw them once, within the
    ranges that he gives, and use them for the fits, the figures and Tables 4 and 5.""",
)
book.remark(
    "departure",
    """We fit by a gradient method with bounds, in place of his simplex search.
    Fits that do not converge are left out of the means.""",
)
book.remark(
    "departure",
    """We estimate $a_0$ for model 3 alone, from 77 simulated lengths at age. The joint fit with
    those, Francis's model and the comparison with the joint likelihood are our additions.""",
)
book.remark(
    "omission",
    """The estimates and log-likelihoods of models 1 to 6 in Table 1, the two screening fits, and
    the influence of his three largest fish on model 1. All need his tags.""",
)
book.remark(
    "omission",
    """Table 6 cell by cell: each value is one random draw, so we compare their mean. Table 7 is
    shown and not tested, since it lists other workers' fits to other data.""",
)
book.remark(
    "omission",
    "His side check with a normal $k$ and no correlation, of which he prints no numbers.",
)

# %% [markdown]
# The bias is small up to $\sigma_\infty = 10$ cm. At 20 cm, Fabens's asymptote is
# {glue:text}`fabens_wide` cm, model 3's {glue:text}`third_wide` and the joint likelihood's
# {glue:text}`joint_wide`, for a true 185. AIC cannot make this choice for you, since increments
# explain one length for each fish and the joint likelihood two.
#
# ## What we found
#
# - Always include model error. Without it the other variances mislead.
# - A study like Hampton's can show that $L_\infty$ varies, but says little about variation in $k$.
# - An increment model predicts the growth of a fish of known length. For length at age, use the
#   joint likelihood.
#
# ## Exercises
#
# **1.** Refit model 3 without the fish at liberty for over three years. What were they worth?

# %% tags=["solution"]
short = tags.subset(tags["years_at_liberty"] <= 3)
refitted = fit(VB, short.increments("hampton-3"))
before, after = (f.standard_errors["mu_inf"] for f in (fits[3], refitted))
print(
    f"Losing {1 - len(short) / len(tags):.0%} of the fish takes the",
    f"asymptote's error from {before:.0f} to {after:.0f} cm.",
)

# %% [markdown]
# **2.** Ages 3 and 4 form separate peaks in the catch. That needs a gap of over twice the smaller
# standard deviation. Which of Hampton's fits allow it?

# %% tags=["solution"]
passing = []
for model, p in his_estimates.items():
    (three, four), sds = at_age(p, [3, 4])
    ratio = (four - three) / sds.min()
    print(f"Model {model}: a gap of {ratio:.2f} standard deviations")
    if ratio > 2:
        passing.append(model)
print(f"Only models {passing} give two peaks.")

# %% [markdown]
# **3.** How much must $k$ vary before `normality` rejects, for 60 cm fish at liberty for two years?

# %% tags=["solution"]
for cv in np.arange(0.05, 0.55, 0.05):
    test = normality(60, 2, truth | {"sigma_k": cv * truth["k"]})
    if test.pvalue < 0.001:
        break
print(f"It first rejects at 0.1% when k varies by {cv:.0%} of its mean.")
