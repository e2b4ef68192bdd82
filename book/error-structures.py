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
# # Does it matter why fish differ?
#
# Fish of one age are not of one length. Perhaps each is heading for its own asymptote, perhaps
# each has its own rate, or perhaps it is all noise. A likelihood has to choose, and we seldom know.
# What does a wrong choice do to the growth curve?
#
# Appendix 6 of {cite:t}`polacheck2003` answers by simulation. It draws data under each of five
# error structures and fits all five to each. We re-run the whole study.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from analysis import (
    VonBertalanffy,
    compare,
    fit,
    from_parameters,
    variance_at_age,
)
from analysis.book import (
    BLUE,
    COLOURS,
    DESIGNS,
    GREY,
    LETTERS,
    MARKERS,
    RED,
    SKY,
    Chapter,
    decade_of,
    published,
    run_study,
    simulation_tolerance,
)

book = Chapter("error-structures")
curve = VonBertalanffy()
NAMES = {
    "a": "a: constant",
    "b": "b: growing",
    "c": "c: random L∞",
    "d": "d: random k",
    "e": "e: both",
}
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
LOOKS = {
    letter: {"color": colour, "linestyle": dash, "label": NAMES[letter]}
    for letter, colour, dash in zip(LETTERS, COLOURS, DASHES, strict=False)
}
TITLES = {
    1: "Even ages,\nlow scatter",
    2: "Even ages,\nhigh scatter",
    3: "Mostly young,\nlow scatter",
    4: "Mostly young,\nhigh scatter",
    5: "Tags,\nhigh scatter",
}


def five_by_five(height, **sharing):
    figure, grid = plt.subplots(5, 5, figsize=(7.2, height), **sharing)
    for axes, title in zip(grid[0], TITLES.values(), strict=True):
        axes.set_title(title, fontsize=9)
    for axes, name in zip(grid[:, 0], NAMES.values(), strict=True):
        axes.set_ylabel(f"Truth {name}".replace(": ", ":\n"), fontsize=9)
    for axes in grid.flat:
        axes.tick_params(labelsize=8)
    return figure, grid


# %% [markdown]
# ## Five structures
#
# A fish's length is $L_\infty f + \varepsilon$, with $f = 1 - e^{-kx}$ at $x$ years past $a_0$.
# The noise $\varepsilon$ is normal.
#
# | | Name | What varies among fish | Standard deviation of the noise |
# |---|---|---|---|
# | a | `constant` | nothing | $\sigma$ |
# | b | `growing` | nothing | $\sigma f^{\theta}$ |
# | c | `l-inf` | $L_\infty$, normal with spread $\sigma_\infty$ | $\sigma$ |
# | d | `k` | $k$, gamma with mean $\mu_k$ and spread $\sigma_k$ | $\sigma$ |
# | e | `both` | both, independently | $\sigma$ |
#
# The rest of this book uses c. With a gamma $k$, length is no longer normal, but its moments are
# exact {cite:p}`sainsbury1980`. Write $M(x) = E[e^{-kx}] = (1 + x \sigma_k^2 / \mu_k)^{-\mu_k^2 / \sigma_k^2}$.
# The mean length is $\mu_\infty (1 - M(x))$, and one fish's lengths at two ages have covariance
#
# $$
# \begin{aligned}
# &(\mu_\infty^2 + \sigma_\infty^2)\,[M(x_1 + x_2) - M(x_1) M(x_2)] \\
# &\quad + \sigma_\infty^2\,[1 - M(x_1)]\,[1 - M(x_2)].
# \end{aligned}
# $$
#
# The likelihood is the normal one with those moments. The simulated fish have a true gamma $k$, so
# the study tests that approximation too.

# %% tags=["hide-input"]
ages = np.linspace(0.1, 20, 200)
figure, axes = plt.subplots(figsize=(7.2, 3.2))
for letter in LETTERS:
    known = from_parameters(curve, DESIGNS[0].truth(letter))
    axes.plot(ages, variance_at_age(known, ages, timing=0).sd, **LOOKS[letter])
axes.set(
    xlabel="Age (years)", ylabel="Standard deviation (cm)", ylim=(0, None)
)
axes.set(xticks=range(0, 21, 5), yticks=range(0, 21, 5))
figure.legend(loc="outside right center")
book.figure(
    figure,
    "spreads",
    "The spread of length at age in the low-scatter designs. After Figure 1 of Appendix 6.",
    alt="""The spread is flat under a, rises to a plateau under b, c and e, and under d peaks near
    age five and then falls.""",
    data="printed",
)

# %% [markdown]
# Only d has a spread that falls far, since fish with different rates all end at one length. The
# curves for b, c and e all rise to a plateau, so each can pass for another.
#
# ## The study
#
# The true curve always has $\mu_\infty = 200$ cm, $k = 0.2$ and $a_0 = 0$. Four designs have 1,000
# aged fish, with ages either even up to 20 or mostly young, and low or high scatter. The fifth has
# 500 tags, released young and at liberty for six years on average.

# %% tags=["hide-input"]
rng = np.random.default_rng(6)
figure, grid = five_by_five(6.6, sharex=True, sharey=True)
dots = {"markersize": 1, "rasterized": True}
for row, letter in zip(grid, LETTERS, strict=True):
    for axes, design in zip(row, DESIGNS, strict=True):
        fish = design.draw(letter, rng)
        if design.ages == "tags":
            age = fish["true_release_age"]
            axes.plot(age, fish["release_length"], ".", color=SKY, **dots)
            age = age + fish["years_at_liberty"]
            axes.plot(age, fish["recapture_length"], ".", color=BLUE, **dots)
        else:
            axes.plot(fish["age"], fish["length"], ".", color=BLUE, **dots)
grid[0, 0].set_xlim(0, 21)
figure.supxlabel("Age (years)", fontsize="medium")
figure.supylabel("Length (cm)", fontsize="medium")
book.figure(
    figure,
    "samples",
    """One sample from each truth and design; releases are pale. A few young fish have negative
    lengths, and stay in. After Figures 2, 3, 6, 7 and 10 of Appendix 6.""",
    alt="Twenty-five scatter plots of length against age, wider in the high-scatter designs.",
    data="simulated",
)

# %% [markdown]
# Any otoliths or tags can take any structure, here or with `--error-structure` on the command
# line. This is one cell of the study: a sample whose fish differ in $k$, fitted in five ways.

# %%
fish = DESIGNS[0].draw("d", rng)
ranked = compare(
    {NAMES[x]: fit(curve, fish.with_error_structure(x)) for x in LETTERS}
)

# %% tags=["hide-input"]
RANKING = {
    "model": "Assumed",
    "parameters": "Parameters",
    "nll": "nll",
    "delta_aic": "AIC above the best",
}
book.table(
    ranked[list(RANKING)].rename(columns=RANKING),
    "one-sample",
    "Five fits to one sample from structure d.",
    data="simulated",
    formats=".1f",
)
book.say(picked=ranked.model.iloc[0][0])

# %% [markdown]
# Structure e contains d, and only those two can follow a spread that falls. In this sample AIC
# picks {glue:text}`picked`.
#
# Now all 25 pairs, in every design. Some tag fits are also made within bounds on the release
# ages, which we come to later.

# %%
bounds = {"mu_log_a": (0.4, 0.6), "sigma_log_a": (0.25, 0.35)}
counts = [book.replicates(full=100, default=5)] * 4
counts += [book.replicates(full=100, default=4)]
study = pd.concat(
    run_study(
        design, count, bounds=bounds if design.ages == "tags" else None
    ).assign(table=design.table)
    for design, count in zip(DESIGNS, counts, strict=True)
)
fits = study[study.failure == ""].reset_index(drop=True)

# %% tags=["hide-input"]
failed = (
    study[study.failure != ""].groupby(["table", "truth", "assumed"]).size()
)
listed = "; ".join(
    f"{count} with {assumed} assumed and {truth} true, in design {table}"
    for (table, truth, assumed), count in failed.items()
)
book.say(
    aged_runs=counts[0],
    tag_runs=counts[-1],
    total=len(study),
    failed=f"{failed.sum()} failed ({listed})"
    if len(failed)
    else "none failed",
)
ages = np.linspace(0, 20, 81)[:, None]
true_lengths = 200 * curve(ages, 0, {"k": 0.2})
figure, grid = five_by_five(7.4, sharex=True, sharey="col")
worst = {}
for (table, truth, assumed), own in fits.groupby(
    ["table", "truth", "assumed"]
):
    past_a0 = ages - own.a0.fillna(0).to_numpy()
    lengths = own.mu_inf.to_numpy() * -np.expm1(-own.k.to_numpy() * past_a0)
    g = (lengths - true_lengths).mean(axis=1)
    worst[table, truth, assumed] = abs(g).max()
    axes = grid[LETTERS.index(truth), table - 1]
    axes.plot(ages, g, linewidth=1.3, **LOOKS[assumed])
    axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
figure.legend(
    *grid[0, 0].get_legend_handles_labels(),
    loc="outside upper center",
    ncols=5,
    title="Assumed",
)
figure.supxlabel("Age (years)", fontsize="medium")
figure.supylabel("Fitted less true length, g(a) (cm)", fontsize="medium")
worst = pd.Series(worst).groupby(level=2).max()
book.say(".0f", **{f"worst_{letter}": v for letter, v in worst.items()})
book.figure(
    figure,
    "bias",
    """The mean error in length at age. Each column has its own scale. After Figures 4, 5, 8, 9 and
    11 of Appendix 6.""",
    alt="""Most curves lie near zero. The large errors are under an assumed random k, and under
    constant or growing noise fitted to tags whose fish truly differ.""",
    data="simulated",
)

# %% [markdown]
# This build has {glue:text}`aged_runs` replicates of each design with ages and
# {glue:text}`tag_runs` with tags, where the appendix has 100. Of its {glue:text}`total` fits,
# {glue:text}`failed`. Structure b can fail when $a_0$ meets the age of the youngest fish, whose
# variance then vanishes.
#
# As in the appendix, $g(a)$ averages the fitted curves, each drawn at its mean $k$. Over all truths and
# designs, the largest error is {glue:text}`worst_c` cm when c is assumed and {glue:text}`worst_e` cm
# for e. For a, b and d it is {glue:text}`worst_a`, {glue:text}`worst_b` and {glue:text}`worst_d` cm.
#
# Assuming a random $k$ is the clearest mistake. When the spread in truth keeps rising with age, d
# can follow it only by postponing the asymptote, so $\mu_\infty$ comes out high. Tags add a second
# trap. A fish that is long at release is long at recapture, and a and b can explain that only by
# bending the curve and the ages.
#
# ## Against the published tables
#
# The appendix's Tables 1 to 5 hold the five designs, in the order of the columns above. We compare
# each mean that was estimated, and each mean nll. The appendix gives no standard
# deviations, so ours stand in for them in the tolerance.

# %% tags=["hide-input"]
printed = published("appendix-06-tables-1-to-5", as_printed=True)
printed = printed.astype({"table": int}).set_index(
    ["table", "truth", "assumed"]
)
rows = []
for key, own in fits.groupby(printed.index.names):
    for name, text in printed.loc[key].drop("aic").dropna().items():
        if len(values := own[name].dropna()):
            sd = values.std()
            entry = book.compare(
                f"Appendix 6, Table {key[0]}",
                f"{name}: truth {key[1]}, assumed {key[2]}",
                text,
                values.mean(),
                simulation_tolerance(text, sd, 100, sd, len(values)),
                kind="reproduced",
            )
            rows.append((*key, name, text, *entry[2:5], entry.agrees))
fields = ["name", "text", "published", "computed", "tolerance", "agrees"]
cells = pd.DataFrame(rows, columns=[*printed.index.names, *fields])
cells["gap"] = (cells.computed - cells.published) / cells.tolerance


def score(chosen):
    return (
        f"{chosen.agrees.sum()} of {len(chosen)} ({chosen.agrees.mean():.1%})"
    )


tagged = cells[cells.table == 5]
book.say(
    aged_score=score(cells[cells.table < 5]),
    true_score=score(tagged[tagged.truth == tagged.assumed]),
    wrong_score=score(tagged[tagged.truth != tagged.assumed]),
)
SYMBOLS = {
    "mu_inf": "μ∞",
    "sigma_inf": "σ∞",
    "k": "k",
    "sigma_k": "σk",
    "a0": "a₀",
    "mu_log_a": "μ log A",
    "sigma_log_a": "σ log A",
    "sigma": "σ",
    "theta": "θ",
    "nll": "nll",
}
figure, axes = plt.subplots(figsize=(7.2, 3.4))
for table, own in cells.groupby("table"):
    x = own.name.map(list(SYMBOLS).index) + (table - 3) * 0.15
    axes.plot(
        x,
        own.gap.clip(-3, 3),
        MARKERS[table - 1],
        markersize=3,
        alpha=0.7,
        label=f"Table {table}",
    )
axes.axhspan(-1, 1, color="0.92", zorder=0)
TYPESET = {
    "σk": r"$\sigma_k$",
    "μ∞": r"$\mu_\infty$",
    "σ∞": r"$\sigma_\infty$",
    "μ log A": r"$\mu_{\log A}$",
    "σ log A": r"$\sigma_{\log A}$",
}
axes.set_xticks(
    range(len(SYMBOLS)), [TYPESET.get(s, s) for s in SYMBOLS.values()]
)
axes.set_ylabel("Ours less published, in tolerances")
figure.legend(loc="outside upper center", ncols=5, markerscale=1.5)
book.figure(
    figure,
    "agreement",
    "Every cell of Tables 1 to 5. Those in the band agree; gaps beyond 3 are drawn at 3.",
    alt="Nearly all of some 770 points lie inside the band.",
    data="simulated",
)

# %% [markdown]
# In Tables 1 to 4, {glue:text}`aged_score` agree. In Table 5, {glue:text}`true_score` agree where
# the assumed structure is the true one, and {glue:text}`wrong_score` elsewhere.
#
# With only a few replicates our standard deviations are rough, and some cells miss by chance.
# With `--full`, most of the misses point to bounds that the text does not mention. Table 2 has $\sigma$ of
# exactly 30.0 beside an nll of 4878.6, which implies a $\sigma$ of {glue:text}`implied`. Means of 0.001 for
# $\sigma_k$, 0.01 for $\sigma_{\log A}$ and 1.00 for $\theta$ look like limits too. A bound on one
# parameter moves the others in its row.


# %% tags=["hide-input"]
def likely_cause(cell):
    theirs = printed.loc[cell.table, cell.truth, cell.assumed].astype(float)
    constant = printed.loc[cell.table, cell.truth, "a"].astype(float)
    capped = np.sqrt(np.exp(constant.nll / 500 - 1) / (2 * np.pi)) > 30.5
    if cell.table < 5 and capped and cell.assumed in "ad":
        return "σ held at or below 30"
    if 39.5 < theirs.sigma_inf <= 40:
        return "σ∞ held at or below 40"
    if theirs.theta == 1:
        return "θ held at or below 1"
    if cell.name == "sigma_k" and cell.published == 0.001:
        return "σk held at or above 0.001"
    if cell.name == "sigma_log_a" and cell.published <= 0.02:
        return "σ log A held at or above 0.01"
    return "chance" if cell.name == "nll" else "not known; perhaps chance"


book.say(".1f", implied=np.sqrt(np.exp(4878.6 / 500 - 1) / (2 * np.pi)))
misses = cells[~cells.agrees]
book.table(
    pd.DataFrame(
        {
            "Table": misses.table,
            "Truth": misses.truth,
            "Assumed": misses.assumed,
            "Mean of": misses.name.map(SYMBOLS),
            "Published": misses.text,
            "Ours": misses.computed,
            "Likely cause": list(map(likely_cause, misses.itertuples())),
        }
    ),
    "misses",
    "The cells that disagree.",
    data="simulated",
    folded=f"The {len(misses)} disagreements, and their likely causes",
)

# %% tags=["hide-input"]
design, count = DESIGNS[4], book.replicates(full=400, default=40)
many = [design.draw("b", rng) for _ in range(count)]
pooled = type(many[0])(pd.concat([tags.data for tags in many]))
each = -pooled.log_density(curve, design.truth("b"))
diagonal = tagged.set_index(["truth", "assumed", "name"])
book.say(
    ".0f",
    expected_nll=500 * each.mean() - 3,  # fitting gains a half per parameter
    our_nll=diagonal.computed["b", "b", "nll"],
    their_nll=diagonal.published["b", "b", "nll"],
)
book.say(".1f", expected_se=500 * stats.sem(each))
book.say(".3f", sigma_k=diagonal.computed["e", "e", "sigma_k"])

# %% [markdown]
# A mean nll mostly reflects the samples drawn, so the five in one block miss together. For tags
# under truth b, ours is {glue:text}`our_nll` and theirs {glue:text}`their_nll`. A separate, larger
# sample puts its expectation at {glue:text}`expected_nll` ± {glue:text}`expected_se`.
#
# One agreement is worth a remark. With tags, e does not recover its own $\sigma_k$ of 0.05: the
# appendix has 0.043 and we have {glue:text}`sigma_k`. That is the normal approximation at work,
# since a product of two random quantities is skewed.


# %% tags=["hide-input"]
def side_by_side(table):
    own = cells[cells.table == table].copy()
    own["both"] = [
        f"{c.computed:.{len(c.text.partition('.')[2])}f} ({c.text})".replace(
            "-", "−"
        )
        for c in own.itertuples()
    ]
    wide = own.pivot(index=["truth", "assumed"], columns="name", values="both")
    wide = wide[[name for name in SYMBOLS if name in wide]].fillna("")
    title = TITLES[table].replace("\n", " ")
    book.table(
        wide.rename(columns=SYMBOLS)
        .rename_axis(["Truth", "Assumed"])
        .reset_index(),
        f"table-{table}",
        f"{title}: our means, with those of Appendix 6's Table {table} in brackets.",
        data="simulated",
        folded=f"Table {table}. {title}",
    )


for table in TITLES:
    side_by_side(table)

# %% [markdown]
# ## Can AIC find the truth?

# %% tags=["hide-input"]
SAMPLE = ["table", "truth", "replicate"]
chosen = fits.loc[fits.groupby(SAMPLE).aic.idxmin()]
figure, grid = five_by_five(5.6, sharex=True, sharey=True)
for (table, truth), own in chosen.groupby(["table", "truth"]):
    share = own.assumed.value_counts(normalize=True).reindex(list(LETTERS))
    grid[LETTERS.index(truth), table - 1].bar(
        list(LETTERS),
        100 * share.fillna(0),
        color=[BLUE if letter == truth else RED for letter in LETTERS],
    )
figure.supxlabel("Structure with the lowest AIC", fontsize="medium")
figure.supylabel("Share of samples (%)", fontsize="medium")
book.say(".0%", right=(chosen.truth == chosen.assumed).mean())
book.figure(
    figure,
    "aic",
    "Which structure AIC picks; the true one is blue. After Figures 12 to 14 of Appendix 6.",
    alt="The tallest bar is the true structure in nearly every panel. Truth e is often taken for b.",
    data="simulated",
)

# %% [markdown]
# AIC picks the truth in {glue:text}`right` of samples. Its commonest slip is to confuse b and e,
# which can mimic each other's spread at age.
#
# ### Do bounds cure over-fitting?
#
# With tags, the authors found that AIC often chose a structure more complex than the truth. They
# suspected the freedom of the release-age distribution, and suggested bounding it. Our bounds hold
# $\mu_{\log A}$ within 0.1 of its true value and $\sigma_{\log A}$ within 0.05, which is more than
# a real study would know.
#
# Some over-fitting is inevitable. A needless spread has its true value on a boundary, and beats
# AIC's penalty with probability $\tfrac12 P(\chi^2_1 > 2)$, or {glue:text}`by_chance`.

# %% tags=["hide-input"]
book.say(".1%", by_chance=stats.chi2.sf(2, 1) / 2)
NESTED = [("a", "b"), ("a", "c"), ("a", "d"), ("c", "e"), ("d", "e")]


def beaten(rows, column, truth, larger):
    aic = rows[rows.truth == truth].pivot(
        index=["table", "replicate"], columns="assumed", values=column
    )
    return (aic[larger] - aic[truth]).dropna() < 0


with_tags, with_ages = fits[fits.table == 5], fits[fits.table < 5]
settings = {
    "Aged fish": (with_ages, "aic"),
    "Tags": (with_tags, "aic"),
    "Tags, bounded": (with_tags, "bounded_aic"),
}
wins = {
    title: [beaten(*setting, *pair) for pair in NESTED]
    for title, setting in settings.items()
}
table = pd.DataFrame(NESTED, columns=["Truth", "Larger structure"])
for title, found in wins.items():
    table[title] = [won.mean() for won in found]
overall = {title: pd.concat(found).mean() for title, found in wins.items()}
table.loc[len(table)] = {"Truth": "All", "Larger structure": ""} | overall
gain = with_tags[with_tags.truth == "c"].groupby("assumed").nll.mean()
their_gain = printed.loc[5, "c"].nll.astype(float)
book.say(".0%", free=overall["Tags"], held=overall["Tags, bounded"])
book.say(
    ".1f",
    our_gain=gain["c"] - gain["e"],
    their_gain=their_gain["c"] - their_gain["e"],
)
book.table(
    table,
    "over-fitting",
    "How often a structure that contains the truth has a lower AIC than the truth.",
    data="simulated",
    formats=".0%",
)

# %% [markdown]
# Our tag fits over-fit in {glue:text}`free` of these contests without the bounds, and in
# {glue:text}`held` with them. With the full 100 replicates both are close to the inevitable
# rate, so there is little for bounds to cure. The appendix's Table 5 suggests another cause. Under truth c, adding a needless $\sigma_k$ gains
# {glue:text}`their_gain` in mean nll, where theory expects a quarter and we find
# {glue:text}`our_gain`. Some of their simpler fits may have stopped short of the optimum.
#
# ## Which structure for bluefin?
#
# The main report's Table 1 fits four of the structures to the tags of the 1980s. We do the same on
# the {glue:text}`data` archive.

# %%
tags = book.archive.tags()
tags = tags.subset(decade_of(tags["release_date"]) == 1980)
bluefin = {x: fit(curve, tags.with_error_structure(x)) for x in "acde"}

# %% tags=["hide-input"]
theirs = published("main-table-1").set_index("structure").nll
ours = pd.Series({letter: result.nll for letter, result in bluefin.items()})
for letter in "ade":
    book.compare(
        "Main Table 1",
        f"nll of {letter} above c",
        theirs[letter] - theirs["c"],
        ours[letter] - ours["c"],
        kind="not testable",
    )
book.say(converged=sum(result.converged for result in bluefin.values()))
book.table(
    pd.DataFrame(
        {
            "Structure": ours.index.map(NAMES),
            "nll": ours,
            "Above c": ours - ours["c"],
            "Published, above c": theirs - theirs["c"],
            "On a bound": [
                ", ".join(sorted(f.at_bound)) for f in bluefin.values()
            ],
        }
    ),
    "bluefin",
    "Von Bertalanffy fits to the tags of the 1980s. After Table 1 of the main report.",
    data="archive",
    formats=".1f",
)

# %% [markdown]
# Of the 4 fits, {glue:text}`converged` converged. The report found that a random $L_\infty$ helps
# most, and that a random $k$ adds nothing to it. The synthetic fish were drawn under c, so finding
# the same here shows only that a study of this size can tell the structures apart.
#
# ## What a practitioner should conclude
#
# - With fish of all ages, the structure hardly affects the mean curve. It does affect the spread
#   at age, which an assessment also uses.
# - Start with a random $L_\infty$. Its errors are modest, and with tags it accounts for the link
#   between a fish's two lengths. Add a random $k$ if AIC asks for it.
# - Do not assume a random $k$ alone, least of all when old fish are scarce.
# - If a tag fit gives an absurd spread of release ages, such as zero, suspect the error structure
#   before you reach for bounds.
