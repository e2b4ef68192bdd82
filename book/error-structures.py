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
# > **Question.** Fish of one age differ in length, and a likelihood has to say why. What does a
# > wrong guess do to the growth curve?
# >
# > **Answer.** Little, if you have aged fish of all ages: about {glue:text}`even` cm at worst, in a
# > 200 cm fish. With few old fish, assuming that only $k$ varies costs up to {glue:text}`worst_d` cm.
# > With tags, the other trap is to assume that fish do not differ at all. Let $L_\infty$ vary, and ask
# > AIC whether $k$ does too.
#
# Perhaps each fish is heading for its own asymptote, perhaps each has its own rate, or perhaps it
# is all noise. Appendix 6 of {cite:t}`polacheck2003` draws data under each of five such *error
# structures*, and fits all five to each. We re-run that study.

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
    RED,
    SKY,
    Chapter,
    decade_of,
    published,
    run_study,
    simulation_tolerance,
    symbols,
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
# Most of this book uses c. With a gamma $k$, length is no longer normal, but its moments are exact
# {cite:p}`sainsbury1980`. They all follow from
#
# $$
# M(x) = E[e^{-kx}] = \left(1 + \frac{x \sigma_k^2}{\mu_k}\right)^{-\mu_k^2 / \sigma_k^2}.
# $$
#
# The mean length is $\mu_\infty (1 - M(x))$. One fish's lengths at two ages, with $M_i = M(x_i)$, have
# covariance
#
# $$
# \begin{aligned}
# &(\mu_\infty^2 + \sigma_\infty^2)\,[M(x_1 + x_2) - M_1 M_2] \\
# &\quad + \sigma_\infty^2\,(1 - M_1)(1 - M_2).
# \end{aligned}
# $$
#
# The likelihood is the normal one with those moments. The simulated fish have a true gamma $k$, so
# the study tests that approximation too.

# %% tags=["hide-input"]
ages = np.linspace(0.1, 20, 200)
figure, axes = plt.subplots(figsize=(7.2, 3.2))
sd = pd.DataFrame(index=ages)
for letter in LETTERS:
    known = from_parameters(curve, DESIGNS[0].truth(letter))
    sd[letter] = variance_at_age(known, ages, timing=0).sd.to_numpy()
    axes.plot(ages, sd[letter], **LOOKS[letter])
kept = sd.iloc[-1] / sd.max()
book.claim(
    kept.d < 0.7 < 0.9 < kept.drop("d").min() and 4 < sd.d.idxmax() < 6,
    "only d has a spread that falls far, from a peak near age five",
)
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
# Only d has a spread that falls far, from a peak near age $1/k$, since fish with different rates all
# end at one length. The curves for b, c and e rise to a plateau, so one may pass for another.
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
book.claim(
    min(axes.dataLim.ymin for axes in grid.flat) < 0,
    "some lengths are negative",
)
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
behind = ranked.set_index(ranked.model.str[0]).delta_aic
book.claim(behind[list("abc")].min() > 10, "a, b and c are far behind")

# %% [markdown]
# AIC picks {glue:text}`picked`. Structures a, b and c are far behind, since only d, and e which
# contains it, can follow a spread that falls.
#
# Now all 25 pairs of true and assumed structure, in every design. The appendix draws 100 samples
# of each. This build draws {glue:text}`aged_runs` with ages and {glue:text}`tag_runs` with tags.

# %% tags=["hide-input"]
# Some samples are fitted again within bounds: on release ages, for the section
# on AIC, and those that the appendix's tables suggest, for the reproduction page.
NESTED = ["ab", "ac", "ad", "ce", "de"]
RELEASE = {"mu_log_a": (0.4, 0.6), "sigma_log_a": (0.25, 0.35)}
LOW_K, LOW_A = {"sigma_k": (0.001, 1)}, {"sigma_log_a": (0.01, 2)}
HIGH_L = {"bc": {"sigma_inf": (0, 40)}, "be": {"sigma_inf": (0, 40)}}
HIGH_NOISE = {x: {"sigma_gamma": (0, 30)} for x in ("bd", "cd", "ea", "ed")}
refits = {
    1: {"suspected": {"bd": LOW_K, "cd": LOW_K}},
    2: {"suspected": HIGH_L | HIGH_NOISE},
    3: {},
    4: {"suspected": HIGH_L},
    5: {
        "suspected": dict.fromkeys(["ba", "bc", "bd"], LOW_A)
        | {"be": LOW_A | LOW_K, "eb": {"theta": (0, 1)}},
        "release": dict.fromkeys([*NESTED, "aa", "cc", "dd"], RELEASE),
    },
}

# %%
counts = [book.replicates(full=100, default=12)] * 4
counts += [book.replicates(full=100, default=20)]
study = pd.concat(
    run_study(d, count, refits=refits[d.table]).assign(table=d.table)
    for d, count in zip(DESIGNS, counts, strict=True)
)
fits = study.query("failure == '' and bounds == ''").reset_index(drop=True)

# %% [markdown]
# ## What a wrong structure costs
#
# The estimates of $\mu_\infty$ and $k$ make up for each other, so it is better to judge the curve.
# Let $g(a)$ be the fitted length at age $a$ less the true length, averaged over the samples. Each
# curve is drawn at its mean $k$, and for tags the age is counted from $a_0$.

# %% tags=["hide-input"]
ages = np.linspace(0, 20, 81)


def mean_error(own):
    """g at each age, and its Monte Carlo error."""
    past_a0 = ages[:, None] - np.nan_to_num(own.get("a0", 0))
    lengths = own.mu_inf.to_numpy() * -np.expm1(-own.k.to_numpy() * past_a0)
    errors = lengths + 200 * np.expm1(-0.2 * ages[:, None])
    return errors.mean(axis=1), stats.sem(errors, axis=1)


KEY = ["table", "truth", "assumed"]
figure, grid = five_by_five(7.4, sharex=True, sharey="col")
errors, peaks = {}, {}
for (table, truth, assumed), own in fits.groupby(KEY):
    g, se = mean_error(own)
    errors[table, truth, assumed] = g
    peaks[table, truth, assumed] = abs(g).max(), se[abs(g).argmax()]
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
book.figure(
    figure,
    "bias",
    """The mean error in length at age. Each column has its own scale. After Figures 4, 5, 8, 9 and
    11 of Appendix 6.""",
    alt="""Most curves lie near zero. The largest errors are under an assumed random k, and under
    constant or growing noise fitted to tags whose fish truly differ.""",
    data="simulated",
)

# %% tags=["hide-input"]
peaks = pd.DataFrame(peaks, ["g", "se"]).T.rename_axis(KEY).reset_index()
largest = peaks.loc[peaks.groupby(["table", "assumed"]).g.idxmax()]
largest["text"] = [f"{x.g:.1f} ± {x.se:.1f}" for x in largest.itertuples()]
shown = largest.pivot(index="table", columns="assumed", values="text")
shown.insert(0, "Design", TITLES.values())
book.table(
    shown.rename(columns=NAMES).replace("\n", " ", regex=True),
    "largest",
    """The largest error in cm under each assumed structure, over all ages and truths, with its Monte
    Carlo standard error. A value within about three of those from zero may be only noise.""",
    data="simulated",
)
worst = largest.pivot(index="table", columns="assumed", values="g")
even, rightly = worst.loc[:2].max(axis=None), peaks.query("truth == assumed")
book.say(".0f", even=even, **{f"worst_{x}": worst[x].max() for x in "cde"})
book.say(".0f", tags_a=worst.a[5], tags_b=worst.b[5], rightly=rightly.g.max())
book.say(aged_runs=counts[0], tag_runs=counts[-1])
means = fits.groupby(KEY)[["mu_inf", "k"]].mean()
rising = means.loc[[4, 5], list("bce"), "d"]
for holds, text in (
    (even < 6, "with even ages every error is small"),
    (rightly.g.max() < 6, "the true structure gets the curve nearly right"),
    (peaks.g.median() < 3, "most curves lie near zero"),
    (worst.d[4] > 1.5 * worst.loc[4].drop("d").max(), "d is the worst"),
    (worst.d.idxmax() == 4, "d is at its worst with few old fish"),
    ((rising.mu_inf > 205).all(), "d puts the asymptote too high"),
    ((rising.k < 0.19).all(), "d puts k too low"),
    (worst.loc[5, ["a", "b"]].min() > 10, "a and b are far out with tags"),
    (worst.loc[5, ["c", "e"]].max() < 7, "c and e do better with tags"),
    (peaks.loc[peaks.query("assumed == 'c'").g.idxmax(), "truth"] in "de",
     "c is at its worst when k varies"),
):  # fmt: skip
    book.claim(holds, text)

# %% [markdown]
# With even ages the largest error is about {glue:text}`even` cm ({numref}`error-structures-largest`).
# Nor does the normal approximation do much harm: in no design is the true structure out by more than
# about {glue:text}`rightly` cm. But there are two traps.
#
# **A random $k$ alone, with few old fish.** Under d the spread must peak near age $1/k$. Fitted to a
# spread that keeps rising, it takes too small a $k$ and too large a $\mu_\infty$, and is out by up to
# {glue:text}`worst_d` cm.
#
# **Tags, and no differences among fish.** A fish that is long for its age at release is long at
# recapture too. Structures a and b deny that, and are out by up to {glue:text}`tags_a` and
# {glue:text}`tags_b` cm.
#
# Structures c and e avoid both traps. At worst, e is out by {glue:text}`worst_e` cm, and c by
# {glue:text}`worst_c` cm, when $k$ does vary.
#
# ### Short times at liberty
#
# Few tagging studies wait six years for the average fish. We cut that to 2.4 years, so that the
# oldest fish is about ten, and draw {glue:text}`short_runs` samples under each of c and e.

# %%
brief = DESIGNS[4]._replace(liberty=2.4)
short = run_study(brief, book.replicates(full=50, default=8), truths="ce")

# %% tags=["hide-input"]
figure, panels = plt.subplots(1, 2, sharey=True, figsize=(7.2, 3.6))
tagged = pd.concat(brief.draw("c", rng).data for _ in range(20))
reached = (tagged.true_release_age + tagged.years_at_liberty).to_numpy()
edge, oldest = np.quantile(reached, 0.95), reached.reshape(20, -1).max(axis=1)
sizes = {}
for axes, (truth, part) in zip(
    panels, short.query("failure == ''").groupby("truth"), strict=True
):
    for assumed, own in part.groupby("assumed"):
        g, se = mean_error(own)
        before = errors[5, truth, assumed]
        sizes[truth, assumed] = [
            abs(each[span]).max()
            for each in (g, before)
            for span in (ages <= edge, ages > edge)
        ]
        axes.plot(ages, g, **LOOKS[assumed])
        band = {"color": LOOKS[assumed]["color"], "alpha": 0.15, "lw": 0}
        axes.fill_between(ages, g - 2 * se, g + 2 * se, **band)
    axes.axvspan(0, edge, color="0.94", zorder=0)
    axes.axhline(0, color=GREY, linewidth=0.6, zorder=1)
    axes.set(title=f"Truth {NAMES[truth]}", xticks=range(0, 21, 5))
    axes.set(xlabel="Age (years)", xlim=(0, 20))
panels[0].set(ylabel="Fitted less true length (cm)")
figure.legend(
    *axes.get_legend_handles_labels(),
    loc="outside upper center",
    ncols=5,
    title="Assumed",
)
book.figure(
    figure,
    "short",
    """The mean error with short times at liberty, with two Monte Carlo errors. The grey ages hold 95%
    of the recaptures.""",
    alt="""Beyond the ages of recapture, the errors under a, b and d climb far above zero. Those under
    c and e stay near it.""",
    data="simulated",
)
spans = ["within", "beyond", "within_long", "beyond_long"]
sizes = pd.DataFrame(sizes, spans).T.groupby(level=1).max()
safe = sizes.loc[["c", "e"], ["within", "beyond"]].max(axis=None)
book.say(short_runs=short.replicate.nunique())
book.say(".0f", short_safe=safe, short_within=sizes.within.a)
book.say(".0f", short_beyond=sizes.beyond.a)
for holds, text in (
    (9 < oldest.mean() < 12, "the oldest fish is about ten"),
    (safe < 12, "c and e stay near the truth"),
    (sizes.beyond[["a", "b", "d"]].min() > 20, "a, b and d climb far"),
    (sizes.beyond.a > 3 * sizes.within.a, "a is far worse beyond the data"),
    (sizes.within.a > 1.5 * sizes.within_long.a, "a is worse within them"),
):
    book.claim(holds, text)

# %% [markdown]
# Structure a is now out by up to {glue:text}`short_within` cm at the ages recaptured, and by
# {glue:text}`short_beyond` cm at age 20 ({numref}`error-structures-short`). Structures c and e stay
# within about {glue:text}`short_safe` cm. When tags see little of the asymptote, the structure
# decides it.
#
# ## Can AIC find the truth?

# %% tags=["hide-input"]
chosen = fits.loc[fits.groupby(["table", "truth", "replicate"]).aic.idxmin()]
figure, grid = five_by_five(5.6, sharex=True, sharey=True)
tallest = 0
for (table, truth), own in chosen.groupby(["table", "truth"]):
    share = own.assumed.value_counts(normalize=True).reindex(list(LETTERS))
    tallest += share.idxmax() == truth
    grid[LETTERS.index(truth), table - 1].bar(
        list(LETTERS),
        100 * share.fillna(0),
        color=[BLUE if letter == truth else RED for letter in LETTERS],
    )
figure.supxlabel("Structure with the lowest AIC", fontsize="medium")
figure.supylabel("Share of samples (%)", fontsize="medium")
right = chosen.truth == chosen.assumed
slips = (chosen.truth + chosen.assumed)[~right].map(sorted).str.join("")
book.say(".0%", right=right.mean(), right_se=stats.sem(right))
book.claim(right.mean() > 0.7, "AIC usually finds the truth")
book.claim(tallest >= 22, "the truth is tallest in nearly every panel")
book.claim(slips.mode()[0] == "be", "AIC most often confuses b and e")
book.figure(
    figure,
    "aic",
    "Which structure AIC picks; the true one is blue. After Figures 12 to 14 of Appendix 6.",
    alt="The tallest bar is the true structure in nearly every panel.",
    data="simulated",
)


# %% tags=["remove-cell"]
def over_fitting(rows):
    """How often a needless spread wins, and the error of that over replicates."""
    aic = rows.pivot(
        index=["table", "replicate"], columns=KEY[1:], values="aic"
    )
    gaps = pd.concat([aic[t, more] - aic[t, t] for t, more in NESTED], axis=1)
    shares = (gaps.dropna() < 0).mean(axis=1)
    return shares.mean(), shares.sem()


by_chance = stats.chi2.sf(2, 1) / 2
rates = {
    "aged": over_fitting(fits.query("table < 5")),
    "free": over_fitting(fits.query("table == 5")),
    "held": over_fitting(study.query("bounds == 'release'")),
}
for name, (rate, se) in rates.items():
    book.say(**{name: f"{100 * rate:.0f} ± {100 * se:.0f}%"})
    book.claim(abs(rate - by_chance) < 0.06, "the rate is not far from that")
book.say(".0%", by_chance=by_chance)
book.claim(
    abs(rates["free"][0] - rates["held"][0]) < 0.04, "bounds change little"
)

# %% [markdown]
# Usually: it picks the truth in {glue:text}`right` of samples, with a Monte Carlo error of
# {glue:text}`right_se`. Its commonest slip is to confuse b and e, whose spreads at age are alike.
#
# Some over-fitting is inevitable. A needless spread has its true value on a boundary, and beats
# AIC's penalty with probability $\tfrac12 P(\chi^2_1 > 2)$, or {glue:text}`by_chance`. Our rates are
# not far from that: {glue:text}`aged` with ages and {glue:text}`free` with tags.
#
# The authors often saw over-fitting with tags, and suggested bounds on the release ages. Holding
# $\mu_{\log A}$ within 0.1 of its true value and $\sigma_{\log A}$ within 0.05 changes little here:
# the rate is then {glue:text}`held`.
#
# ## Which structure for bluefin?
#
# The main text's Table 1 fits four of the structures to the tags of the 1980s. We do the same on
# the {glue:text}`data` archive.

# %%
tags = book.archive.tags()
tags = tags.subset(decade_of(tags["release_date"]) == 1980)
bluefin = {NAMES[x]: fit(curve, tags.with_error_structure(x)) for x in "acde"}

# %% tags=["hide-input"]
theirs = published("main-table-1").set_index("structure").nll
ours = pd.Series({name[0]: result.nll for name, result in bluefin.items()})
for letter in "ade":
    book.compare(
        "Main text, Table 1",
        f"nll of structure {letter} above c",
        theirs[letter] - theirs["c"],
        ours[letter] - ours["c"],
        kind="not testable",
    )
ranked = compare(bluefin)
book.claim(all(f.converged for f in bluefin.values()), "the fits converged")
book.claim(ranked.model.iloc[0] == NAMES["c"], "AIC picks c for the archive")
book.table(
    ranked[list(RANKING)].rename(columns=RANKING),
    "bluefin",
    "Von Bertalanffy fits to the tags of the 1980s. After Table 1 of the main text.",
    data="archive",
    formats=".1f",
)

# %% [markdown]
# In the real tags the authors found that a random $L_\infty$ helps most, and that a random $k$ adds
# nothing to it. AIC picks c here too. The synthetic fish were drawn under c, so with them that shows
# only that a study of this size can tell the structures apart.

# %% tags=["remove-cell"]
ERRATA = [(2, "c", "d", "sigma"), (2, "e", "a", "sigma")]
ERRATA += [(4, "b", "c", "sigma_inf")]
printed = published("appendix-06-tables-1-to-5", as_printed=True)
printed = printed.astype({"table": int}).set_index(KEY)
bounded = dict(list(study.query("bounds == 'suspected'").groupby(KEY)))
capped = bounded.pop((5, "e", "b")).theta.mean()


def tolerance(text, values):
    sd = values.std()
    return simulation_tolerance(text, sd, 100, sd, values.count())


rows = []
for key, own in fits.groupby(KEY):
    for name, text in printed.loc[key].drop("aic").dropna().items():
        if not own[name].count():
            continue
        symbol = "σ" if name == "sigma" else symbols(name)
        entry = book.compare(
            f"Appendix 6, Table {key[0]}",
            f"Mean {symbol}: truth {key[1]}, assumed {key[2]}"
            + " (erratum)" * ((*key, name) in ERRATA),
            text,
            own[name].mean(),
            tolerance(text, own[name]),
            kind="reproduced",
            scale=1 if name == "a0" else np.nan,  # a year
        )
        again = bounded.get(key, own)[name]
        cured = abs(again.mean() - float(text)) <= tolerance(text, again)
        rows.append((*key, symbol, entry.agrees, cured))
cells = pd.DataFrame(rows, columns=[*KEY, "name", "agrees", "cured"])
judged = cells.dropna(subset="agrees").astype({"agrees": bool})
misses = judged[~judged.agrees]
book.say(agreeing=int(judged.agrees.sum()), judged=len(judged))
book.say(cured=int(misses.cured.sum()), missed=len(misses))
book.claim(judged.agrees.mean() > 0.9, "most published means agree")

# %% tags=["remove-cell"]
implied = np.sqrt(np.exp(4878.6 / 500 - 1) / (2 * np.pi))
book.remark(
    "disagreement",
    f"""The appendix seems to have used bounds that it does not state. Table 2 has a mean σ of 30.0
    beside an nll of 4878.6, which implies {implied:.1f}. Where the tables suggest it, we fitted the
    same samples again with σ at most 30, σ∞ at most 40, σ(k) at least 0.001 or σ(log A) at least
    0.01. That brings {misses.cured.sum()} of the {len(misses)} misses within tolerance. We chose the
    bounds after seeing the tables, and other rows exceed them, so those cells still count as misses.""",
)
left = misses[~misses.cured].groupby(KEY[:2])
blocks = "; ".join(
    f"Table {table}, truth {truth} ("
    + ", ".join(f"{c.name} under {c.assumed}" for c in own.itertuples())
    + ")"
    for (table, truth), own in left
)
if blocks:
    book.remark(
        "disagreement",
        f"""We cannot explain the rest: {blocks}. The five fits under one truth share their samples,
        so one unusual run of samples can make several cells miss together.""",
    )
theta = fits.query("table == 5 and truth == 'e' and assumed == 'b'").theta
book.claim(capped < 0.95, "a ceiling on theta does not give a mean of 1")
gain = fits.query("table == 5 and truth == 'c'").groupby("assumed").nll.mean()
their_gain = printed.loc[5, "c"].nll.astype(float)
book.remark(
    "disagreement",
    f"""Table 5's mean θ of 1.00 also looks like a bound, but a ceiling of 1 does not produce it. Our
    mean is {theta.mean():.2f} without one and {capped:.2f} with it.""",
)
book.remark(
    "disagreement",
    f"""We do not find the frequent over-fitting with tags that the appendix reports, and cannot explain
    it. Under truth c, a needless σ(k) lowers its mean nll by {their_gain.c - their_gain.e:.1f}. Theory
    expects 0.25, and we find {gain.c - gain.e:.1f}.""",
)
book.remark(
    "disagreement",
    f"""The appendix says that short times at liberty mostly left the errors within the range of the
    data at their former size. Under structure a, ours grow from {sizes.within_long.a:.0f} to
    {sizes.within.a:.0f} cm. Its design is not printed, so we cannot explain the difference.""",
)
tried = pd.concat([study.query("bounds == ''"), short])
failed = tried[tried.failure != ""]
which = f" (assuming {' or '.join(sorted(set(failed.assumed)))})"
for text in (
    f"""The appendix has 100 samples of each design. This build has {counts[0]} with ages and
    {counts[-1]} with tags. The means leave out any fit that failed: {len(failed)} of
    {len(tried):,}{which * bool(len(failed))}.""",
    """The appendix prints no standard deviations, so ours stand in for its own in each tolerance. The tolerance
    on a₀ is judged against one year.""",
    f"""For short times at liberty the appendix gives only a greatest age of about ten. We keep the gamma shape of
    3, take a mean of 2.4 years, and draw {short.replicate.nunique()} samples under truths c and e only.
    It prints no results to score.""",
    """The appendix suggests bounds on the release ages, but does not try them. The bounds in the chapter are
    ours.""",
):
    book.remark("departure", text)
book.remark(
    "omission",
    """The AIC columns of Tables 1 to 5 are not scored, since they repeat the nll. The figures are
    redrawn but not scored, since our copy has only their captions.""",
)

# %% [markdown]
# ## What we found
#
# - With aged fish of all ages, the structure hardly affects the mean curve.
# - Do not assume a random $k$ alone when old fish are scarce.
# - With tags, let the fish differ, above all when times at liberty are short.
# - Start with a random $L_\infty$, and add a random $k$ if AIC asks for it.
#
# Of the appendix's means that our samples can judge, {glue:text}`agreeing` of {glue:text}`judged`
# agree. Bounds that it does not mention would account for {glue:text}`cured` of the other
# {glue:text}`missed`; see {doc}`reproduction`.
#
# ## Exercises
#
# **1.** An assessment needs the spread at age as well as the mean. Draw a sample of even ages under
# c, and fit a and c. Do they agree on the mean length at age one? On its standard deviation?

# %% tags=["solution"]
fish = DESIGNS[0].draw("c", np.random.default_rng(1))
mean, sd = {}, {}
for x in "ac":
    result = fit(curve, fish.with_error_structure(x))
    mean[x] = result.length_at(1)["mean"][0]
    sd[x] = variance_at_age(result, [1], timing=0).sd[0]
book.claim(abs(mean["a"] - mean["c"]) < 1.5, "the means agree")
book.claim(sd["a"] > 1.4 * sd["c"], "a overstates the spread")
print(
    f"The means agree ({mean['a']:.1f} and {mean['c']:.1f} cm), but a "
    f"overstates the spread: {sd['a']:.1f} cm against {sd['c']:.1f}."
)

# %% [markdown]
# **2.** In practice you have one sample, and no truth. Draw tags with short times at liberty under
# c, and fit a and c. Would anything have warned you against a?

# %% tags=["solution"]
tags = brief.draw("c", np.random.default_rng(2))
a, c = (fit(curve, tags.with_error_structure(x)) for x in "ac")
book.claim(a.aic > c.aic + 10, "AIC warns against a")
print(
    f"For a true asymptote of 200 cm, a gives {a.estimates['mu_inf']:.0f} and "
    f"c gives {c.estimates['mu_inf']:.0f}.\n"
    f"AIC prefers c by {a.aic - c.aic:.0f}, so trying both would warn you."
)
