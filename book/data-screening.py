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
# # The data, and what to leave out
#
# Forty years of tagging, port sampling and otolith reading left CSIRO with tens of thousands of
# records of southern bluefin tuna. Many cannot be trusted on growth. Some lengths were guessed,
# some dates are a year out, and some fish were picked for their size. Which records should go,
# and how much does it matter?
#
# Appendix 3 of {cite:t}`polacheck2003` describes the three sources and the rules that its
# authors applied. This chapter applies the same rules to the {glue:text}`data` archive, and then
# measures what each rule does to the estimates. In the {doc}`synthetic archive <archive>` the
# faults were planted, so we also know whether the rules find them.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime
from statsmodels.stats.proportion import proportion_confint

from analysis import (
    Seasonal,
    VBLogK,
    VonBertalanffy,
    fit,
    read_length_frequencies,
    read_otoliths,
    read_tags,
    screen_length_frequencies,
    screen_otoliths,
    screen_tags,
)
from analysis.book import (
    BLUE,
    DECADE_COLOURS,
    DECADE_MARKERS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Chapter,
    TagThresholds,
    decade_of,
    decade_parameters,
    expected_weight,
    find_bluefin_modes,
    guide_from_tags,
    published,
    season_of,
    split_samples,
)

book = Chapter("data-screening")
archive = book.archive


def show_ledger(screened, name, caption):
    ledger = screened.ledger[["rule", "description", "removed", "remaining"]]
    headings = ["Rule", "Removes", "Rows removed", "Rows left"]
    book.table(
        ledger.set_axis(headings, axis=1), name, caption, data="archive"
    )


# %% [markdown]
# ## Three sources, three blind spots
#
# | Source | One record is | Good for | Blind to |
# |---|---|---|---|
# | Tags | two lengths of one fish, and the time between | how individuals differ | age, and most old fish |
# | Length frequencies | the lengths in a half-month's catch | young fish, and the seasons | ages above four |
# | Otoliths | one length, and a count of yearly bands | old fish, and so the asymptote | the youth of early cohorts |
#
# ## Tags
#
# Juveniles were caught on pole and line off southern Australia, measured, tagged and returned
# within half a minute. Whoever caught one again was asked for its length, the date and, if
# possible, its weight. One call applies the report's rules in order, and keeps a ledger.

# %%
tag_screen = screen_tags(archive.path("tags"))
tags = read_tags(tag_screen.kept)

# %% tags=["remove-input"]
show_ledger(tag_screen, "tag-ledger", "The ledger for tag returns.")
lower, _ = proportion_confint([1, 30], [3, 90], method="beta")
book.say(".0%", one_of_three=lower[0], thirty_of_ninety=lower[1])

# %% [markdown]
# Each rule has its reason. Fishers hired to tag were paid by the size of the fish, and their
# release lengths look inflated. An injury may slow growth, and even clean tagging is allowed 30
# days to wear off. Fish fattened in farms are left out as a precaution.
#
# Two rules use weight as a second opinion on length. The expected whole weight in kg is
#
# $$
# W = \begin{cases}
# 3.131 \times 10^{-5}\, L^{2.9058} & L < 130 \text{ cm} \\
# 1.15 \times 2.178 \times 10^{-6}\, L^{3.4229} & \text{otherwise,}
# \end{cases}
# $$
#
# from {cite:t}`robins1963` and {cite:t}`warashina1970`; the factor 1.15 turns a dressed weight
# into a whole one. A record goes if $W$ is under 0.64 or over 1.27 times the reported weight.
#
# Most fish were never weighed, so the vessel rule extends the check to them. If the 95% binomial
# interval for a vessel's share of outliers lies wholly above 20%, all its records go. One outlier
# in three gives a lower limit of {glue:text}`one_of_three`, and the vessel stays. Thirty in
# ninety gives {glue:text}`thirty_of_ninety`, and it goes.

# %% tags=["hide-input"]
rows, limits = tag_screen.rows, TagThresholds()
figure, axes = plt.subplots()
if "weight" in rows:
    weighed = rows[(rows.weight > 0) & (rows.recapture_length > 0)]
    dressed = np.asarray(weighed.get("weight_type", "")) == "dressed"
    whole = weighed.weight * np.where(dressed, limits.dressed_factor, 1)
    ratio = expected_weight(weighed.recapture_length, limits) / whole
    outlier = ~ratio.between(limits.min_ratio, limits.max_ratio)
    axes.scatter(
        weighed.recapture_length[~outlier],
        whole[~outlier],
        5,
        GREY,
        label="Within the limits",
    )
    axes.scatter(
        weighed.recapture_length[outlier],
        whole[outlier],
        12,
        RED,
        marker="^",
        label="Outlier",
    )
    power, log_a = np.polyfit(
        np.log(weighed.recapture_length[~outlier]), np.log(whole[~outlier]), 1
    )
    ends = np.array([30, 210])
    axes.plot(
        ends,
        np.exp(log_a) * ends**power,
        "--",
        color=BLUE,
        zorder=3,
        label=f"A power of {power:.2f}, fitted to those within",
    )
length = np.linspace(30, 210, 361)
axes.plot(
    length,
    expected_weight(length, limits),
    color=INK,
    linewidth=1.2,
    label="The report's relation",
)
axes.set(
    xscale="log",
    yscale="log",
    xlabel="Recapture length (cm)",
    ylabel="Whole weight (kg)",
)
axes.minorticks_off()
axes.set_xticks(
    [30, 50, 75, 100, 150, 200], labels=["30", "50", "75", "100", "150", "200"]
)
axes.set_yticks([1, 3, 10, 30, 100], labels=["1", "3", "10", "30", "100"])
axes.legend()
book.figure(
    figure,
    "weight",
    "Weight against length at recapture, on log scales. After Figure 1 of Appendix 3.",
    alt="A straight band of points, with outliers lying off both sides.",
    data="archive",
)

# %% [markdown]
# Before any model, the tags that remain can be compared by decade. Growth slows as fish get
# bigger and averages out over long absences, so we compare like with like.

# %% tags=["hide-input"]
t = tags.data
t["days"] = t.years_at_liberty * 365.25
t["rate"] = (t.recapture_length - t.release_length) / t.days
t["size"] = t.release_length // 10 * 10 + 5
figure, panels = plt.subplots(
    1, 3, sharey=True, sharex=True, figsize=(7.2, 3.3)
)
for axes, (least, most) in zip(
    panels, [(180, 400), (400, 800), (800, 1500)], strict=True
):
    alike = t[t.days.between(least, most, inclusive="left")]
    for decade, fish in alike.groupby(decade_of(alike.release_date)):
        cells = (
            fish.groupby("size")
            .rate.agg(["mean", "sem", "count"])
            .query("count >= 5")
        )
        axes.errorbar(
            cells.index,
            cells["mean"],
            2 * cells["sem"],
            marker=DECADE_MARKERS.get(decade, "P"),
            linewidth=1,
            color=DECADE_COLOURS.get(decade, INK),
            label=f"{decade}s",
        )
    axes.set(title=f"{least} to {most} days", xlabel="Release length (cm)")
panels[0].set(ylabel="Growth (cm a day)")
figure.legend(
    *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=4
)
book.figure(
    figure,
    "rates",
    """Mean daily growth, with two standard errors, by release length, time at liberty and decade
    of release. After Figure 2 of Appendix 3.""",
    alt="Growth falls with release length. Among small fish the 1980s and 1990s lie highest.",
    data="archive",
)

# %% [markdown]
# Small fish of the 1980s and 1990s grow faster than those of the 1960s
# ({numref}`data-screening-rates`). The report saw this in the real tags, and it is why each decade
# gets its own curve. In the synthetic archive we put it there.
#
# ## Length frequencies
#
# Samplers measured some fish from some landings, and the counts were raised by weight to the
# whole catch of each half-month. A raised count overstates what is known. Dividing it by the
# sample's *scale factor* gives the size of a simple random sample that would be as precise: the
# *effective* size.
#
# The report keeps South Australia, where the series is longest, and stops in 1989, when the fleet
# began to pick large fish out of each school. Above 130 cm the age groups cannot be told apart.

# %%
frequency_screen = screen_length_frequencies(
    archive.path("length-frequencies")
)
frequencies = read_length_frequencies(frequency_screen.kept)

# %% tags=["remove-input"]
show_ledger(
    frequency_screen,
    "frequency-ledger",
    "The ledger for length frequencies. A row is one length class of one sample.",
)

# %% tags=["hide-input"]
samples = {round(s.date * 24 - 0.5): s for s in split_samples(frequencies)}
figure, grid = plt.subplots(6, 2, sharex=True, figsize=(7.2, 6.2))
for column, year in zip(grid.T, (1981, 1983), strict=True):
    for period, axes in enumerate(column):
        if sample := samples.get(year * 24 + period):
            axes.bar(sample.length, sample.count, 1, color=BLUE)
        half, month = (
            ("Early", "Late")[period % 2],
            ("January", "February", "March")[period // 2],
        )
        axes.set_title(f"{half} {month} {year}", pad=2)
    column[-1].set(xlabel="Length (cm)")
figure.supylabel("Effective number of fish", fontsize="medium")
book.figure(
    figure,
    "histograms",
    "The first six half-months of two years. After Figure 3 of Appendix 3.",
    alt="Twelve histograms, each with two to four peaks of very different heights.",
    data="archive",
)

# %% [markdown]
# Each peak is an age group, and the peaks creep to the right through the summer. Their heights
# jump about, because tuna school by size. {doc}`length-frequency` turns them into growth.
#
# The catches and scale factors are real: the report's Annex prints them for every half-month.

# %% tags=["hide-input"]
annex = published("appendix-03-annex")
gap = (annex.catch / annex.scale_factor - annex.effective_size).abs().max()
book.compare(
    "Appendix 3, Annex",
    "Largest gap between catch over scale factor and effective size",
    0,
    gap,
    0.05,
    kind="reproduced",
)
by_year = annex.groupby("year").effective_size.sum()
counts = published("appendix-10-table-1").set_index("decade")
for row in counts.dropna().itertuples():
    sizes = by_year.loc[int(row.first_year) : int(row.last_year)]
    for what, theirs, ours in (
        ("Mean", row.mean_effective_size, sizes.mean()),
        ("SD of", row.sd_effective_size, sizes.std()),
    ):
        book.compare(
            "Appendix 10, Table 1",
            f"{what} effective size of a year, {row.Index}s",
            theirs,
            ours,
            1,
            kind="reproduced",
        )
means = book.comparisons("Appendix 10, Table 1").iloc[::2]
excess = means.computed / means.published - 1
book.say(".1%", least_excess=excess.min(), most_excess=excess.max())
book.say(
    half_months=len(annex),
    unscaled=int(annex.scale_factor.isna().sum()),
)
book.say(
    ",.0f",
    least_scale=annex.scale_factor.min(),
    most_scale=annex.scale_factor.max(),
)

figure, (upper, below) = plt.subplots(
    2, 1, sharex=True, figsize=(7.2, 4.8), height_ratios=[3, 2]
)
half_month = (annex.period + 5) % 24 - 5
season = annex.year + (half_month < 1)
known = annex.scale_factor.notna()
upper.scatter(
    season[known],
    half_month[known],
    annex.effective_size[known] / 70,
    BLUE,
    alpha=0.8,
)
upper.plot(
    season[~known], half_month[~known], "x", color=RED, label="No scale factor"
)
for size in (500, 5000):
    upper.scatter([], [], size / 70, BLUE, label=f"{size:,} effective fish")
upper.set(
    yticks=[-3, 1, 5, 9, 13], yticklabels=["Nov", "Jan", "Mar", "May", "Jul"]
)
figure.legend(loc="outside upper right", ncols=3)
below.plot(season + (half_month - 5) / 24, annex.scale_factor, ".", color=BLUE)
below.set(yscale="log", xlabel="Fishing year", ylabel="Scale factor")
book.figure(
    figure,
    "effort",
    "The real sampling of the South Australian catch, from the Annex to Appendix 3.",
    alt="Samples cluster from January to April. Scale factors peak in the early 1980s.",
    data="printed",
)

# %% [markdown]
# Of its {glue:text}`half_months` half-months, {glue:text}`unscaled` have no scale factor. In the
# rest, one measured fish stands for anything from {glue:text}`least_scale` to
# {glue:text}`most_scale` caught ({numref}`data-screening-effort`). Sampling was thinnest in the
# early 1980s, just when catches were largest.
#
# Appendix 10 gives each decade's mean effective size per year, with its standard deviation. We
# cannot reproduce them. The Annex gives means that are {glue:text}`least_excess` to
# {glue:text}`most_excess` higher. Perhaps the authors counted only fish under 130 cm; without the
# records we cannot tell.
#
# ## Otoliths
#
# An otolith gains one band each winter. With a birthday of 1 January, a fish with $n$ bands that
# is caught a fraction $\tau$ of the way through the year has age $n + \tau$ if that winter is
# still to come, and $n - 1 + \tau$ if it is past. From May to September nobody can say which, so
# those fish go.
#
# Two more rules deal with size. Between ages 8 and 14 only the larger fish have matured, so those
# on the Indonesian spawning ground are too big for their age. And one-band fish from the west
# coast of Australia were probably spawned late, so they are too small.

# %%
otolith_screen = screen_otoliths(archive.path("otoliths"))
otoliths = read_otoliths(otolith_screen.kept)

# %% tags=["remove-input"]
show_ledger(otolith_screen, "otolith-ledger", "The ledger for otoliths.")


# %% tags=["hide-input"]
def born(fish):
    return np.round(fish["capture_date"] - fish["age"])


figure, (left, right) = plt.subplots(
    1, 2, figsize=(7.2, 3.8), width_ratios=[3, 2]
)
kept = otolith_screen.rows.loc[otoliths.data.index]
jitter = np.random.default_rng(3).uniform(-0.3, 0.3, len(kept))
for decade in np.unique(decade_of(born(otoliths))):
    mine = decade_of(born(otoliths)) == decade
    x = kept.get("bands", kept.age)[mine] + jitter[mine]
    left.scatter(
        x,
        kept.length[mine],
        5,
        DECADE_COLOURS.get(decade, INK),
        marker=DECADE_MARKERS.get(decade, "P"),
        label=f"{decade}s",
    )
left.set(title="(a) The fish kept", xlabel="Bands", ylabel="Length (cm)")
left.legend(title="Born in the", markerscale=2.5)
rows = otolith_screen.rows
spawning = rows.get("area", pd.Series("", rows.index)) == "Indonesia"
winter = rows.removed_by == "band_months"
for mine, label, colour, marker in (
    (spawning, "Spawning ground", ORANGE, "^"),
    (~spawning & ~winter, "Elsewhere, summer", BLUE, "o"),
    (~spawning & winter, "Elsewhere, winter", GREEN, "s"),
):
    fish = rows[mine & rows.age.between(6, 19)]
    cells = (
        fish.groupby(np.floor(fish.age))
        .length.agg(["mean", "sem", "count"])
        .query("count >= 4")
    )
    right.errorbar(
        cells.index,
        cells["mean"],
        2 * cells["sem"],
        fmt=f"{marker}-",
        linewidth=1,
        color=colour,
        label=label,
    )
right.set(
    title="(b) Mean length, before screening",
    xlabel="Age (years)",
    xticks=range(6, 20, 2),
)
right.legend(loc="lower right")
book.figure(
    figure,
    "otoliths",
    """Length against bands by decade of birth, and mean length with two standard errors on and off
    the spawning ground. After Figures 4 and 5 of Appendix 3.""",
    alt="Left, old fish come from early decades. Right, young spawners are longer than other fish.",
    data="archive",
)

# %% [markdown]
# Nearly all the otoliths were collected in the 1990s, so age and year of birth are confounded
# ({numref}`data-screening-otoliths`). The old fish come from early decades and the young ones from
# late ones. Otoliths alone could not tell a change in growth from the shape of the curve.

# %% tags=["remove-input"]
ours = {
    "tags": pd.Series(decade_of(tags["release_date"])).value_counts(),
    "otoliths": pd.Series(decade_of(born(otoliths))).value_counts(),
}
sizes = {"Decade": [f"{decade}s" for decade in counts.index]}
for source, found in ours.items():
    found = found.reindex(counts.index, fill_value=0)
    sizes |= {
        f"{source.capitalize()}, here": found.to_numpy(),
        f"{source.capitalize()}, report": counts[source].to_numpy(),
    }
    # The generator aimed at these counts, so they test nothing.
    for decade in counts.index:
        kind = "not testable" if book.synthetic else "reproduced"
        book.compare(
            "Appendix 10, Table 1, counts",
            f"{source.capitalize()} kept, {decade}s",
            counts[source][decade],
            found[decade],
            np.nan if book.synthetic else 0,
            kind=kind,
        )
book.table(
    pd.DataFrame(sizes),
    "kept",
    "Records kept: tags by decade of release and otoliths by decade of birth."
    + " The archive was made to match the report's counts." * book.synthetic,
    data="archive",
)

# %% [markdown]
# ## Do the rules find the faults?
#
# This can be asked only of the synthetic archive, in which each record is either sound or has
# one known fault.

# %% tags=["hide-input"]
summary = "The supplied records come with no list of their faults."
if archive.has_truth:
    checks = []
    for name, screened in (("tags", tag_screen), ("otoliths", otolith_screen)):
        fault, rule = (
            archive.truth(name).fault.to_numpy(),
            screened.rows.removed_by.to_numpy(),
        )
        for planted in ["", *(r for r in screened.ledger.rule if r in fault)]:
            verdicts = rule[fault == planted]
            own = int((verdicts == planted).sum()) if planted else 0
            passed = int((verdicts == "").sum())
            checks.append(
                (
                    name.capitalize(),
                    planted or "(sound)",
                    len(verdicts),
                    own,
                    len(verdicts) - own - passed,
                    passed,
                )
            )
    headings = [
        "Source",
        "Fault",
        "Planted",
        "Removed by its rule",
        "By another",
        "Kept",
    ]
    checks = pd.DataFrame(checks, columns=headings)
    book.table(
        checks, "planted", "What became of each planted fault.", data="archive"
    )
    sound, faulty = (
        checks[checks.Fault == "(sound)"],
        checks[checks.Fault != "(sound)"],
    )
    summary = (
        f"The rules let through {faulty.Kept.sum()} of {faulty.Planted.sum():,} faulty records, and "
        f"remove {sound['By another'].sum()} of {sound.Planted.sum():,} sound ones."
    )
book.say(planted_summary=summary)

# %% [markdown]
# {glue:text}`planted_summary` Most rules only read a flag, so this checks the code more than the
# idea. The weight and vessel rules do have to infer, and we made their task easy: we planted
# blunders only where a weight or a careless vessel could expose them. Real blunders in unweighed
# fish would get through.
#
# ## What does each rule do to the estimates?
#
# We skip one rule at a time, refit, and watch one number that an assessment would use. For tags
# it is the growth of a 65 cm fish over two years, in the decade where the rule removes most. The
# asymptote and the shape of the bend are held at the report's values, since tags say little about
# them.


# %%
curve = Seasonal(VBLogK())


def held(decade):
    return {
        name: decade_parameters()[decade][name]
        for name in ("mu_inf", "alpha", "beta")
    }


def fit_tags(decade, skip=()):
    fish = read_tags(screen_tags(archive.path("tags"), skip=skip).kept)
    fish = fish.subset(decade_of(fish["release_date"]) == decade)
    return fit(curve, fish, fix=held(decade))


def two_years_of_growth(p):
    age = curve.age_at(65 / p["mu_inf"], 0.0, p)
    return p["mu_inf"] * curve(age + 2, 0.0, p) - 65


# %% tags=["hide-input"]
def with_error(result, quantity):
    """A function of the parameters, and its standard error by the delta method."""
    names = result.covariance.dropna(how="all").index
    p = result.estimates
    slope = approx_fprime(
        [p[n] for n in names],
        lambda v: quantity(p | dict(zip(names, v, strict=True))),
        1e-5,
    )
    return float(quantity(p)), np.sqrt(
        slope @ result.covariance.loc[names, names] @ slope
    )


def effect(rule, what, before, after, quantity, spread):
    base, error = with_error(before, quantity)
    extra = sum(after.n.values()) - sum(before.n.values())
    spreads = f"{spread} {before.estimates[spread]:.1f} → {after.estimates[spread]:.1f}"
    converged = before.converged and after.converged
    return (
        rule,
        what,
        extra,
        base,
        error,
        float(quantity(after.estimates)) - base,
        spreads,
        converged,
    )


def at_age(shape, age):
    return lambda p: p["mu_inf"] * shape(age - p["a0"], age, p)


def active(screened):
    return screened.ledger.query("removed > 0 and rule != 'not_data'").rule


effects, baseline = [], {}
released = decade_of(tag_screen.rows.release_date.dt.year.fillna(0))
for rule in active(tag_screen):
    if rule != "missing_length":  # such records cannot be fitted at all
        decade = int(
            pd.Series(released[tag_screen.rows.removed_by == rule]).mode()[0]
        )
        if decade not in baseline:
            baseline[decade] = fit_tags(decade)
        after = fit_tags(decade, skip=[rule])
        spread = "sigma_f" if "sigma_f" in after.estimates else "sigma_s"
        effects.append(
            effect(
                rule,
                f"Growth, {decade}s tags",
                baseline[decade],
                after,
                two_years_of_growth,
                spread,
            )
        )


def fit_otoliths(skip=()):
    fish = read_otoliths(
        screen_otoliths(archive.path("otoliths"), skip=skip).kept
    )
    return fit(curve, fish.subset(born(fish) >= 1980), fix=held(1980))


before = fit_otoliths()
for rule, age in {
    "band_months": 3,
    "spawning_ground": 10,
    "west_coast": 1,
    "no_bands": 1,
}.items():
    after = fit_otoliths([rule])
    effects.append(
        effect(
            rule,
            f"Length at {age}, otoliths",
            before,
            after,
            at_age(curve, age),
            "sigma_gamma",
        )
    )

guide, simple = guide_from_tags(tags), Seasonal(VonBertalanffy())


def fit_modes(skip=()):
    kept = screen_length_frequencies(
        archive.path("length-frequencies"), skip=skip
    ).kept
    counts = read_length_frequencies(kept)
    recent = counts.subset(season_of(counts["date"]) >= 1985)
    return fit(
        simple, find_bluefin_modes(recent, guide).modes(), fix={"mu_inf": 185}
    )


before = fit_modes()
for rule, age in {"area": 1, "years": 2, "large_fish": 4}.items():
    after = fit_modes([rule])
    effects.append(
        effect(
            rule,
            f"Length at {age}, modes",
            before,
            after,
            at_age(simple, age + 0.2),
            "sigma_eps",
        )
    )

headings = [
    "Rule skipped",
    "Estimate of",
    "Extra records",
    "With the rule",
    "Error",
    "Change",
    "Scatter",
    "converged",
]
effects = pd.DataFrame(effects, columns=headings)
shift = effects.Change / effects.Error
figure, axes = plt.subplots(figsize=(7.2, 4.8))
y = -np.arange(len(effects))
axes.barh(
    y,
    4 * effects.Error,
    left=-2 * effects.Error,
    color="0.86",
    label="Two standard errors",
)
axes.axvline(0, color=GREY, linewidth=0.8)
axes.plot(
    effects.Change,
    y,
    "o",
    color=BLUE,
    markersize=6,
    label="Change without the rule",
)
axes.set_yticks(
    y,
    labels=effects["Rule skipped"] + ": " + effects["Estimate of"].str.lower(),
)
axes.set(xlabel="Change in the estimate (cm)")
figure.legend(loc="outside upper right", ncols=2)
book.figure(
    figure,
    "effects",
    """The change in an estimate when one rule is skipped. Otoliths are those born from 1980, and
    modes those of 1985 onwards.""",
    alt="Most changes lie within two standard errors. A few rules move their estimate well outside.",
    data="archive",
)
book.say(
    matter=int((shift.abs() > 2).sum()),
    rules=len(effects),
    large=int((effects.Change.abs() > 1).sum()),
    unconverged="Every fit converged."
    if effects.converged.all()
    else f"A fit did not converge for: {', '.join(effects['Rule skipped'][~effects.converged])}.",
)

# %% tags=["remove-input"]
book.table(
    effects.drop(columns="converged"),
    "effect-sizes",
    "Each estimate with all the rules, its standard error, and its change without one, in cm.",
    data="archive",
    formats={"With the rule": ".1f", "Error": ".2f", "Change": "+.2f"},
    folded="The numbers, with the change in scatter",
)

# %% [markdown]
# Of the {glue:text}`rules` rules, {glue:text}`matter` move an estimate by more than two standard
# errors, and {glue:text}`large` by more than a centimetre ({numref}`data-screening-effects`).
# {glue:text}`unconverged`
#
# In the synthetic archive the size of each effect follows from the size of the fault that we
# planted, which the report seldom states. What carries over is the pattern. A fault that pushes
# one way, such as inflated release lengths or fish picked for size, moves the curve. One that only
# adds noise, such as a guessed length, mostly widens the estimated scatter.
#
# ## What we found
#
# - Screening removed more than half of the report's tag returns, and the same rules, run here, find
#   the faults that they were written for.
# - The rules that matter most for the curve are those against one-sided faults.
# - The sampling effort behind the length frequencies varies a thousandfold, so raised counts must
#   be divided by their scale factors before anything is fitted.
#
# To screen your own records, see {doc}`file-formats`. Every threshold can be changed, and a rule
# whose columns you lack is reported as not applied.
