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
# The oldest way to use a tag is also the simplest. Take the length at release as given, and ask how
# much the fish grew. Most published growth curves from tags were made this way.
#
# {cite:t}`hampton1991` fitted seven such models to bluefin, adding one kind of variation at a time.
# We repeat his work, add the model of {cite:t}`francis1988`, and then see why the report gave up
# increments for {doc}`the joint likelihood <tag-likelihood>`.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from analysis import (
    Francis,
    InputError,
    Otoliths,
    Tags,
    VonBertalanffy,
    compare,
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


# %% [markdown]
# ## Seven models
#
# A fish released at length $l_1$ and at liberty for $\delta$ years is expected to grow by
# $(L_\infty - l_1)\,g$, where $g = 1 - e^{-k\delta}$ {cite:p}`fabens1965`. The models differ in the
# variance, and every one treats the increment as normal.
#
# | Model | `--method` | $L_\infty$ varies | $k$ varies | Model error | Release error |
# |--:|---|:-:|:-:|:-:|:-:|
# | 1 | `fabens` | | | ✓ | |
# | 2 | `hampton-2` | ✓ | | | |
# | 3 | `hampton-3` | ✓ | | ✓ | |
# | 4 | `hampton-4` | ✓ | | ✓ | ✓ |
# | 5 | `hampton-5` | ✓ | ✓ | | |
# | 6 | `hampton-6` | ✓ | ✓ | ✓ | |
# | 7 | `hampton-7` | ✓ | ✓ | ✓ | ✓ |
#
# Model 2 is Kirkwood and Somers's, and model 5 that of {cite:t}`sainsbury1980`. With a gamma $k$, as
# in {doc}`error-structures`, the fullest has variance
#
# $$
# \sigma_\infty^2\,E[g^2] + (\mu_\infty - l_1)^2\,\mathrm{Var}[g] + \sigma_e^2 + \sigma_m^2\,E[e^{-2k\delta}].
# $$
#
# The model error $\sigma_e$ is whatever is left unexplained. The release error $\sigma_m$ is not
# fitted: it is the scatter among fish recaptured within ten days.
#
# ## What his estimates imply
#
# His Table 2 gives length at age under each model, and his Table 3 the 97.5th percentile of
# $L_\infty$. Both follow from his Table 1.


# %%
def at_age(p, ages):
    lengths = from_parameters(VB, p).length_at(ages)
    sd = np.hypot(lengths.sd.fillna(0), p.get("sigma_e", 0))
    return np.array([lengths["mean"], sd])


def percentile(p):
    return p["mu_inf"] + 1.96 * p["sigma_inf"]


# %% tags=["hide-input"]
def with_slack(function, row):
    """The value, and the most that rounding could move it."""
    value, slack = function(as_parameters(row)), 0.05
    for name, text in row.drop(["nll", "percentile"]).dropna().items():
        nudged = row.copy()
        nudged[name] = str(float(text) + rounding(text))
        slack = slack + abs(function(as_parameters(nudged)) - value)
    return value, slack


table_2, ages = published("hampton-table-2"), np.arange(1, 21)
figure, row = plt.subplots(1, 2, figsize=(7.2, 3.4))
separable = []
for (model, his), colour in zip(
    printed.iterrows(), (INK, *COLOURS), strict=True
):
    ours, slack = with_slack(lambda p: at_age(p, ages), his)
    theirs = table_2[table_2.model == model]
    for i, column in enumerate(("mean", "sd")):
        for age, *numbers in zip(
            ages, theirs[column], ours[i], slack[i], strict=True
        ):
            book.compare(
                "Hampton, Table 2",
                f"{column}, model {model}, age {age}",
                *numbers,
                kind="reproduced",
            )
        row[i].plot(ages, ours[i], color=colour, linewidth=1.1)
        row[i].plot(
            ages,
            theirs[column],
            "o^sDvPX"[model - 1],
            color=colour,
            markersize=2.5,
            label=str(model),
        )
    if model > 1:
        book.compare(
            "Hampton, Table 3",
            f"model {model}",
            his.percentile,
            *with_slack(percentile, his),
            kind="reproduced",
        )
    separable.append((model, ours[0, 3] - ours[0, 2], 2 * ours[1, 2:4].min()))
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
cells = book.comparisons("Hampton, Table 2", "Hampton, Table 3")
gaps = (cells.computed - cells.published).abs().sort_values()
book.say(cells=len(cells), agree=int(cells.agrees.sum()))
book.say(".2f", worst=gaps.iloc[-1], next_worst=gaps.iloc[-2])
book.figure(
    figure,
    "table-2",
    "Length at age from Hampton's Table 1 (lines), and as in his Table 2 (points).",
    alt="The points lie on the lines. The means agree up to age seven and then fan out; the spreads differ widely.",
    data="printed",
)

# %% [markdown]
# Of these {glue:text}`cells` numbers, {glue:text}`agree` agree to within rounding. One is out by
# {glue:text}`worst` cm: the mean at age one under model 4, a misprint. The other misses are at most
# {glue:text}`next_worst` cm, slightly more than rounding can explain.
#
# The seven means agree up to about age seven, which is
# as far as most of his fish grew. The spreads do not agree at all.
#
# He uses that. Four age groups show as separate peaks in the catch, and two peaks separate only if
# they are more than twice the smaller standard deviation apart.

# %% tags=["hide-input"]
table = pd.DataFrame(
    separable, columns=["Model", "Gap (cm)", "Twice the smaller SD"]
)
table["Separate"] = np.where(table.iloc[:, 1] > table.iloc[:, 2], "yes", "no")
book.table(
    table,
    "separable",
    "Would the fish of ages 3 and 4 show as two peaks?",
    data="printed",
    formats=".2f",
)

# %% [markdown]
# Models 2 and 5 clearly fail, as he says. He passes models 6 and 7, which by his own Table 2 fall
# just short. That only strengthens his case against much variation in $k$.
#
# ## Screening and fitting
#
# We do not have his 1,736 fish, so we invent a study like the one he describes: mostly 50 to 80 cm
# at release, and at liberty from 250 days to 11 years. It grows by his model 7. We add 251 fish
# caught again within ten days, 62 small ones that grow too fast, and two blunders.


# %%
def design(release, years):
    columns = {"release_length": release, "years_at_liberty": years}
    return Tags(columns | {"recapture_length": 0.0})


def grown(tags, p):
    seventh = tags.increments("hampton-7", release_error=SIGMA_M)
    return seventh.simulate(VB, p, rng).data


truth = as_parameters(printed.loc[7]) | {"sigma_m": SIGMA_M}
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
# He screens with the residuals of model 1, first for a pattern and then for outliers.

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
    axes.plot(
        first_look[column],
        first_look.standardised,
        ".",
        color=BLUE,
        markersize=2,
    )
    axes.plot(
        dropped[column], dropped.standardised, "x", color=RED, markersize=3.5
    )
    add_smooth(axes, first_look[column], first_look.standardised, span=0.15)
    axes.set_xlabel(label)
row[0].set_ylabel("Standardised residual")
under = first_look[first_look.release_length < 50].standardised
book.say(
    positive=int((under > 0).sum()),
    outliers=len(second_look) - len(tags),
    kept=len(tags),
)
book.say(".2f", sigma_m=sigma_m, true_sigma_m=SIGMA_M)
book.say(",.0f", odds=round(0.5 / stats.norm.sf(4.4172), -3))
book.figure(
    figure,
    "residuals",
    "Residuals of model 1; crosses mark the fish screened out. After Hampton's Figures 1 and 2.",
    alt="Residuals are centred on zero, except for fish under 50 cm, which lie above. They widen with time at liberty.",
    data="simulated",
)

# %% [markdown]
# Of the 62 small fish, {glue:text}`positive` grew more than expected, so all 62 go. His limit of 4.4172
# standard deviations then removes {glue:text}`outliers` more. (He calls that a chance of one in 2,000; it is one in
# {glue:text}`odds`.) A constant limit is hard on the fish longest at liberty, whose scatter is truly
# larger. The brief recaptures give $\sigma_m$ of {glue:text}`sigma_m` cm, for a true
# {glue:text}`true_sigma_m`. We fit all seven models to the {glue:text}`kept` fish that remain.

# %%
fits = {
    model: fit(VB, tags.increments(method, release_error=sigma_m))
    for model, method in METHODS.items()
}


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
    "var_k": "σk²",
    "var_e": "σe²",
}
table = pd.DataFrame([as_variances(f.estimates) for f in fits.values()], fits)
nll = pd.Series({model: result.nll for model, result in fits.items()})
his_nll = printed.nll.astype(float)
table["Extra nll"], table["His extra nll"] = nll - nll[3], his_nll - his_nll[3]
table["Note"] = [
    ", ".join(
        [*sorted(f.at_bound - f.fixed), *["not converged"] * (not f.converged)]
    )
    for f in fits.values()
]
book.table(
    table.rename(columns=SYMBOLS).reset_index(names="Model"),
    "seven",
    """The seven fits, with each nll less that of model 3. A note names any parameter on its bound.
    After Hampton's Table 1.""",
    data="simulated",
    formats=dict.fromkeys(table.rename(columns=SYMBOLS), ".1f")
    | {"k": ".3f", "σk²": ".5f"},
)

# %% tags=["hide-input"]
rows = []
for simple, full in ((1, 3), (1, 6), (3, 6)):
    test = likelihood_ratio_test(fits[simple], fits[full])
    his = 2 * (his_nll[simple] - his_nll[full])
    rows.append(
        (
            f"{simple} against {full}",
            test.df,
            test.statistic,
            test.p_value,
            his,
            stats.chi2.sf(his, test.df),
        )
    )
book.table(
    pd.DataFrame(
        rows,
        columns=["Models", "df", "Statistic", "P", "His statistic", "His P"],
    ),
    "tests",
    "Likelihood-ratio tests, on our fish and from the nll in Hampton's Table 1.",
    data="simulated",
    formats={
        "Statistic": ".2f",
        "P": ".2g",
        "His statistic": ".2f",
        "His P": ".2g",
    },
)

# %% [markdown]
# As in the paper, a varying $L_\infty$ is needed and a varying $k$ is not. But these fish truly do
# vary in $k$, so the last test says more about the data's power than about the fish. A variance
# of zero lies on a boundary, which the paper overlooks and `likelihood_ratio_test` points out. That
# makes P about twice too large when one variance is tested, and here changes no verdict.
#
# ### Where the curve starts
#
# Increments say nothing of age. Hampton held the curve fixed and fitted $a_0$ to 77 lengths at age.
# He also wrote down the joint likelihood, his equation 9, but doubted that it could be fitted. Here
# it is only a second source.

# %%
aged = Otoliths({"age": rng.uniform(1, 5, 77), "length": 0.0})
aged = aged.simulate(VB, truth | {"sigma_gamma": 2}, rng)

curve = {n: fits[3].estimates[n] for n in ("mu_inf", "sigma_inf", "k")}
origins = {
    "In two steps": fit(VB, aged, fix=curve),
    "Jointly": fit(VB, tags.increments("hampton-3"), aged),
}

# %% tags=["hide-input"]
book.say(".2f", true_a0=truth["a0"])
book.table(
    pd.DataFrame(
        [
            (
                name,
                f.estimates["a0"],
                f.standard_errors["a0"],
                f.estimates["mu_inf"],
                f.estimates["k"],
            )
            for name, f in origins.items()
        ],
        columns=["Method", "a₀", "Its std. error", "μ∞", "k"],
    ),
    "origin",
    "Two ways to add lengths at age to model 3.",
    data="simulated",
    formats={"a₀": ".3f", "Its std. error": ".3f", "k": ".3f"},
)

# %% [markdown]
# The truth is {glue:text}`true_a0`. The two-step error is the smaller only because it treats the
# curve as known.
#
# ## His simulations
#
# He drew 100 studies from model 7 and fitted every model, first with $L_\infty$ and $k$ independent
# and then with a correlation of 0.8. We use his formula for the increments as printed. It shifts the
# release length by its error $\varepsilon$, but does not add $\varepsilon$ back to the increment, so
# we also run it with that put right.


# %%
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
    drawn = Tags(
        design(release, years).data.assign(recapture_length=recapture)
    )
    return {
        model: fit(VB, drawn.increments(method, release_error=SIGMA_M))
        for model, method in METHODS.items()
        if model == 7 or not put_right
    }


count = book.replicates(full=100, default=10)
runs = {
    4: replicate(study, count, seed=4),
    5: replicate(lambda rng: study(rng, correlation=0.8), count, seed=5),
    0: replicate(lambda rng: study(rng, put_right=True), count, seed=6),
}

# %% tags=["hide-input"]
found = pd.DataFrame(
    {"table": table, "model": model} | as_variances(result.estimates)
    for table, done in runs.items()
    for studied in done.results.values()
    for model, result in studied.items()
    if result.converged
).groupby(["table", "model"])
book.say(
    count=count, total=15 * count, failed=int(15 * count - found.size().sum())
)
theirs = published("hampton-tables-4-and-5", True).astype(
    {"table": int, "model": int, "sd": float}
)
# This one is printed ten times too large, as its confidence bounds show.
theirs.loc[(theirs.quantity == "var_k") & (theirs.sd > 0.001), "sd"] /= 10
figure, grid = plt.subplots(
    2, 4, sharex=True, sharey="col", figsize=(7.2, 4.4)
)
shown, targets = ["mu_inf", "var_inf", "var_k", "var_e"], as_variances(truth)
for cell in theirs.itertuples():
    values = found.get_group((cell.table, cell.model))[cell.quantity]
    book.compare(
        f"Hampton, Table {cell.table}",
        f"{SYMBOLS[cell.quantity]}, model {cell.model}",
        cell.mean,
        values.mean(),
        simulation_tolerance(
            cell.mean, cell.sd, 100, values.std(), len(values)
        ),
        kind="reproduced",
    )
    if cell.quantity in shown:
        axes = grid[cell.table - 4, shown.index(cell.quantity)]
        scale = 1000 if cell.quantity == "var_k" else 1
        axes.errorbar(
            cell.model - 0.15,
            scale * float(cell.mean),
            scale * cell.sd,
            fmt="s",
            color=ORANGE,
            markersize=3,
            lw=1,
            label="Hampton's",
        )
        axes.errorbar(
            cell.model + 0.15,
            scale * values.mean(),
            scale * values.std(),
            fmt="o",
            color=BLUE,
            markersize=3,
            lw=1,
            label="Ours",
        )
for row, label in zip(grid, ("Independent", "Correlated"), strict=True):
    row[0].set_ylabel(label)
    for axes, name in zip(row, shown, strict=True):
        scale = 1000 if name == "var_k" else 1
        axes.axhline(
            scale * targets[name], color=GREY, linewidth=0.8, zorder=0
        )
        axes.set_xticks(range(1, 8))
for axes, title in zip(
    grid[0],
    (
        r"$\mu_\infty$ (cm)",
        r"$\sigma_\infty^2$ (cm²)",
        r"$\sigma_k^2$ × 1000",
        r"$\sigma_e^2$ (cm²)",
    ),
    strict=True,
):
    axes.set_title(title)
handles, names = grid[0, 0].get_legend_handles_labels()
figure.legend(handles[:2], names[:2], loc="outside upper center", ncols=2)
figure.supxlabel("Model", fontsize="medium")
for number in (4, 5):
    agrees = book.comparisons(f"Hampton, Table {number}").agrees
    book.say(**{f"score_{number}": f"{agrees.sum()} of {len(agrees)}"})
book.say(
    ".1f",
    as_printed=found.get_group((4, 7)).var_e.mean(),
    put_right=found.get_group((0, 7)).var_e.mean(),
    true_var_e=targets["var_e"],
    fabens_4=found.get_group((4, 1)).var_e.mean(),
    fabens_5=found.get_group((5, 1)).var_e.mean(),
)
book.figure(
    figure,
    "simulations",
    """The mean and standard deviation of the estimates. The line is the truth. After Hampton's
    Tables 4 and 5.""",
    alt="Ours follow Hampton's when the parameters are independent. When they are correlated, our variances are larger than his.",
    data="simulated",
)

# %% tags=["hide-input"]
book.show_comparisons(
    "tables-4-and-5",
    "The means of the simulations.",
    "Hampton, Table 4",
    "Hampton, Table 5",
    data="simulated",
    folded="Tables 4 and 5, cell by cell",
)

# %% [markdown]
# With {glue:text}`count` studies of each kind, {glue:text}`failed` of {glue:text}`total` fits failed.
# Of the means, {glue:text}`score_4` agree with his Table 4 and {glue:text}`score_5` with his Table 5.
# The variances depend on the times at liberty, which we had to guess, so some misses are expected.
# The lesson holds: without model error (2 and 5), the other variances swell to absorb it.
#
# Two differences are not of our making.
#
# - He notes that $\sigma_e^2$ comes out low, and does not say why. His model 7 gives 6.0 for a true
#   {glue:text}`true_var_e`. We get {glue:text}`as_printed` by his formula, and {glue:text}`put_right`
#   with the release error added back. His simulated fish lacked the error that the model subtracts.
# - He finds that the correlation changes nothing. Yet a fish that is both large and quick
#   scatters more. Our variance under model 1 rises from {glue:text}`fabens_4` to
#   {glue:text}`fabens_5`, and his from 20.1 only to 20.3. We cannot explain his result. His
#   conclusion survives for the mean curve.
#
# ### Are increments normal?
#
# With a gamma $k$ they are not quite. He tests that on 5,000 fish for each of 30 pairs of length and
# time, by a chi-squared statistic $G$ on 50 equally likely classes.


# %%
def normality(length, time):
    fish = design(np.full(5000, length), time)
    fish = fish.increments("hampton-7", release_error=SIGMA_M)
    mean, variance = fish.moments(VB, truth)
    z = (fish.simulate(VB, truth, rng).growth - mean) / np.sqrt(variance)
    classes, _ = np.histogram(stats.norm.cdf(z), 50, (0, 1))
    return stats.chisquare(classes).statistic


table_6 = published("hampton-table-6")
ours = np.array(list(map(normality, table_6.release_length, table_6.years)))

# %% tags=["hide-input"]
book.compare(
    "Hampton, Table 6",
    "mean of G",
    table_6.g.mean(),
    ours.mean(),
    simulation_tolerance("0.00", table_6.g.std(), 30, ours.std(ddof=1), 30),
    kind="reproduced",
)
book.say(".1f", our_g=ours.mean(), his_g=table_6.g.mean())
book.say(rejected=int((stats.chi2.sf(ours, 49) < 0.05).sum()))
table_6["both"] = [
    f"{a:.0f} ({b:.0f})" for a, b in zip(ours, table_6.g, strict=True)
]
book.table(
    table_6.pivot(index="release_length", columns="years", values="both")
    .rename(columns="{} years".format)
    .reset_index(names="Release (cm)"),
    "normality",
    "G on 49 degrees of freedom, with that of Hampton's Table 6 in brackets.",
    data="simulated",
    folded="The 30 tests",
)

# %% [markdown]
# Our $G$ averages {glue:text}`our_g` and his {glue:text}`his_g`, where a normal would give 49. Of our
# 30 tests, {glue:text}`rejected` reject at 5%. With so little variation in $k$, normality will do.
#
# ## Francis's model
#
# Many users know increments through the program GROTAG. It describes the same mean curve by the
# yearly growth $g_\alpha$ and $g_\beta$ at two lengths that the data cover. Those are nearly
# uncorrelated, and mean something even when $L_\infty$ is far away.
#
# An increment with expectation $\mu$ is normal with mean $\mu + m$ and variance $\nu^2 \mu^2 + \sigma_e^2$.
# A share $p$ of the fish are outliers, spread evenly over the range of the increments. (We follow
# the definition in R's `fishmethods` package.) So here the two blunders can stay in.

# %%
unscreened = Tags(main)
fit(Francis(55, 90), unscreened.increments("francis"))

# %% [markdown]
# Here $m$ is `bias` and $p$ is `outliers`. `Seasonal(Francis(...))` adds the
# season, and {doc}`real-data` has that fit to Francis's own example, the Pacific bonito.
#
# ## Why the report moved on
#
# Every model above takes the release length as given, and a fish's $L_\infty$ as independent of it.
# But of two fish of one age, the longer one probably has the larger $L_\infty$. So long fish grow
# more than the model expects, and it responds with a higher asymptote and a lower rate.
#
# To see how much, we tag fish of known curve at about two years old, and let $\sigma_\infty$ grow.

# %%
known = {"mu_inf": 185, "k": 0.18, "sigma_s": 2}
known |= {"mu_log_a": 0.8, "sigma_log_a": 0.25}
spreads = (1, 5, 10, 15, 20)


def both_ways(rng):
    found, times, seed = {}, rng.choice(years, 500), rng.integers(2**32)
    for spread in spreads:  # the same fish each time, only more spread out
        p = known | {"sigma_inf": spread}
        fish = simulate_tags(VB, p, times, rng=seed)
        found["Fabens", spread] = fit(VB, fish.increments("fabens"))
        found["Model 3", spread] = fit(VB, fish.increments("hampton-3"))
        found["Joint", spread] = fit(VB, fish)
    return found


runs = replicate(both_ways, book.replicates(full=50, default=6), seed=7)

# %% tags=["hide-input"]
found = pd.DataFrame(
    {"method": method, "spread": spread} | result.estimates
    for studied in runs.results.values()
    for (method, spread), result in studied.items()
    if result.converged
)
attempts = 15 * (len(runs.results) + len(runs.failures))
figure, row = plt.subplots(1, 2, figsize=(7.2, 3.2))
for axes, (name, label) in zip(
    row,
    {"mu_inf": r"$\mu_\infty$ (cm)", "k": "$k$ (per year)"}.items(),
    strict=True,
):
    looks = {
        "Fabens": (RED, "s--"),
        "Model 3": (ORANGE, "^-."),
        "Joint": (BLUE, "o-"),
    }
    for method, (colour, look) in looks.items():
        by = found[found.method == method].groupby("spread")[name]
        axes.errorbar(
            spreads,
            by.mean(),
            2 * by.sem(),
            fmt=look,
            color=colour,
            lw=1.3,
            label=method,
        )
    axes.axhline(known[name], color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel=r"True $\sigma_\infty$ (cm)", ylabel=f"Estimated {label}")
row[0].legend()
widest = found[found.spread == 20].groupby("method").mu_inf.mean()
usual = found[found.spread == 10].groupby("method").mu_inf.mean()
book.say(".0f", fabens_usual=usual["Fabens"], joint_usual=usual["Joint"])
book.say(".0f", fabens_wide=widest["Fabens"], joint_wide=widest["Joint"])
book.say(attempts=attempts, lost=attempts - len(found))
first = next(iter(runs.results.values()))
try:
    compare([first["Fabens", 20], first["Joint", 20]])
except InputError as refusal:
    book.say(refusal=str(refusal))
book.figure(
    figure,
    "bias",
    "Mean estimates, with two standard errors. The line is the truth.",
    alt="As the spread grows, the increment models give a rising asymptote and a falling rate. The joint likelihood stays on the truth.",
    data="simulated",
)

# %% [markdown]
# Of {glue:text}`attempts` fits, {glue:text}`lost` failed. At $\sigma_\infty = 20$ cm,
# Fabens's asymptote is {glue:text}`fabens_wide` cm and the joint likelihood's
# {glue:text}`joint_wide`, for a true 185. At 10 cm, a little more than the bluefin's, they are
# {glue:text}`fabens_usual` and {glue:text}`joint_usual` cm. Giving $L_\infty$ a variance, as model 3
# does, makes the bias worse.
#
# AIC cannot choose between them, since one explains a single length for each fish and the other
# two. Asked to rank them, `compare` says: "{glue:text}`refusal`."
#
# ## What we found
#
# - Hampton's tables follow from his estimates, and his choice of model 3 stands.
# - Always include model error. Without it the other variances mean nothing.
# - An increment model predicts the growth of a fish of known length. Its $L_\infty$ and $k$ are not
#   those of length at age, and for those you need the joint likelihood.
