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
# > **Question.** Which growth records should be left out, and how much does it matter?
# >
# > **Answer.** Those whose lengths or dates are in doubt, and fish that were picked for their size.
# > Faults that push one way matter most: in the {glue:text}`data` archive, skipping a single rule
# > moves an estimate by up to {glue:text}`largest` cm. Faults that only add noise do far less harm.
#
# Forty years of tagging, port sampling and otolith reading left CSIRO with tens of thousands of
# records of southern bluefin tuna. Some lengths were guessed, and some dates are a year out.
# Appendix 3 of {cite:t}`polacheck2003` gives rules for sifting them. We apply those rules, and then
# measure what each does to the estimates. In the {doc}`synthetic archive <archive>` the faults
# were planted, so we also know whether the rules find them.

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
RULES = {
    "not_data": "Not a record",
    "tagger": "Untrained tagger",
    "missing_length": "Missing length",
    "unreliable_length": "Guessed length",
    "weight_length": "Odd weight",
    "vessel": "Careless vessel",
    "uncertain_date": "Doubtful date",
    "injury": "Injury",
    "short_liberty": "Quick return",
    "farm": "Farmed",
    "re_release": "Released again",
    "incomplete": "Incomplete",
    "area": "Other areas",
    "years": "Other years",
    "large_fish": "Large fish",
    "no_scale_factor": "No scale factor",
    "band_months": "Winter catch",
    "spawning_ground": "Young spawner",
    "west_coast": "West coast",
    "no_bands": "No bands",
}


def show_ledger(screened, name, caption):
    ledger = screened.ledger[["rule", "description", "removed", "remaining"]]
    ledger = ledger.assign(rule=ledger.rule.map(RULES))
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
# | Length frequencies | the lengths in a half-month's catch | young fish, and seasonal growth | ages above four |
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
book.claim(
    lower[0] < 0.2 < lower[1], "the first vessel stays and the second goes"
)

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
# Many fish were never weighed, so the vessel rule extends the check to them. If the 95% binomial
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
book.claim(
    "weight" in rows and 0 < (ratio[outlier] > 1).mean() < 1,
    "outliers lie off both sides of the band",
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
alike = t[t.days.between(180, 1500)]
small = alike[alike.release_length < 70]
pace = small.rate.groupby(decade_of(small.release_date)).mean()
pace = pace.reindex([1960, 1970, 1980, 1990]).to_numpy()
book.claim(
    pace[2:].min() > 1.15 * pace[:2].max(),
    "small fish of the 1980s and 1990s grow fastest",
)
book.claim(
    alike.rate.corr(alike.release_length) < -0.2,
    "growth falls with release length",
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
            edges = np.arange(29.5, 131)
            heights, _ = np.histogram(
                sample.length, edges, weights=sample.count
            )
            axes.stairs(heights, edges, fill=True, color=BLUE)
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
    alt="Twelve histograms, each with a few peaks of very different heights.",
    data="archive",
)


def two_year_olds(sample):
    near = (sample.length > 63) & (sample.length < 89)
    return np.average(sample.length[near], weights=sample.count[near])


ends = [(samples.get(y * 24), samples.get(y * 24 + 5)) for y in (1981, 1983)]
book.claim(
    all(a and b and two_year_olds(b) > two_year_olds(a) + 2 for a, b in ends),
    "the peaks creep to the right",
)

# %% [markdown]
# Each peak is an age group, and the peaks creep to the right through the summer. Their heights
# jump about, so {doc}`length-frequency` reads growth from their positions alone.
#
# The catches and scale factors are real: the report's Annex prints them for every half-month.

# %% tags=["hide-input"]
annex = published("appendix-03-annex")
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
fishing_year = annex.year + (half_month < 1)
known = annex.scale_factor.notna()
upper.scatter(
    fishing_year[known],
    half_month[known],
    annex.effective_size[known] / 70,
    BLUE,
    alpha=0.8,
)
upper.plot(
    fishing_year[~known],
    half_month[~known],
    "x",
    color=RED,
    label="No scale factor",
)
for size in (500, 5000):
    upper.scatter([], [], size / 70, BLUE, label=f"{size:,} effective fish")
upper.set(
    yticks=[-3, 1, 5, 9, 13], yticklabels=["Nov", "Jan", "Mar", "May", "Jul"]
)
figure.legend(loc="outside upper right", ncols=3)
below.plot(
    fishing_year + (half_month - 5) / 24, annex.scale_factor, ".", color=BLUE
)
below.set(yscale="log", xlabel="Fishing year", ylabel="Scale factor")
book.figure(
    figure,
    "effort",
    "The real sampling of the South Australian catch, from the Annex to Appendix 3.",
    alt="Samples cluster from January to April. Scale factors peak in the early 1980s.",
    data="printed",
)
thinnest = annex.scale_factor.groupby(fishing_year).median().nlargest(3).index
busiest = annex.catch.groupby(fishing_year).sum().idxmax()
book.claim(
    all(1980 <= year <= 1984 for year in [*thinnest, busiest]),
    "sampling was thinnest, and the catch largest, in the early 1980s",
)
book.claim(
    (annex.period <= 8).mean() > 0.6, "most samples are of January to April"
)
book.claim(
    800 < annex.scale_factor.max() / annex.scale_factor.min() < 1200,
    "the scale factors vary about a thousandfold",
)

# %% [markdown]
# Of its {glue:text}`half_months` half-months, {glue:text}`unscaled` have no scale factor. In the
# rest, one effective fish stands for anything from {glue:text}`least_scale` to
# {glue:text}`most_scale` caught ({numref}`data-screening-effort`). Sampling was thinnest in the
# early 1980s, just when the catch peaked.
#
# ## Otoliths
#
# An otolith gains one band each winter. With a birthday of 1 January, a fish with $n$ bands that
# is caught a fraction $\tau$ of the way through the year has age $n + \tau$ if that winter is
# still to come, and $n - 1 + \tau$ if it is past. From May to September nobody can say which, so
# those fish go.
#
# Two more rules deal with size. Large fish seem to mature first, so those aged 8 to 14
# on the Indonesian spawning ground are big for their age. And one-band fish from the west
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
young = rows[rows.age.between(8, 15, inclusive="left")]
lead = young.length - young.length.groupby(np.floor(young.age)).transform(
    "mean"
)
book.claim(
    lead[spawning].mean() > lead[~spawning].mean() + 2,
    "young spawners are longer than other fish",
)
book.claim(
    (decade_of(otoliths["capture_date"]) == 1990).mean() > 0.9
    and np.corrcoef(otoliths["age"], born(otoliths))[0, 1] < -0.9,
    "nearly all otoliths are of the 1990s, so age and year of birth are confounded",
)

# %% [markdown]
# Nearly all the otoliths were collected in the 1990s, so age and year of birth are confounded
# ({numref}`data-screening-otoliths`). The old fish come from early decades and the young ones from
# late ones. Otoliths alone could not tell a change in growth from the shape of the curve.
#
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
                    RULES.get(planted, "(sound)"),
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
    book.claim(
        faulty.Kept.sum() < 0.01 * faulty.Planted.sum(),
        "the rules find the faults that they were written for",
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
    fish = tags
    if skip:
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
    old, new = before.estimates[spread], after.estimates[spread]
    book.claim(before.converged and after.converged, "every fit converged")
    return (
        RULES[rule],
        what,
        extra,
        base,
        error,
        float(quantity(after.estimates)) - base,
        f"{spread} {old:.1f} → {new:.1f}",
        new - old,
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


before, after = fit_modes(), fit_modes(["years"])
at_two = at_age(simple, 2.2)
effects.append(
    effect("years", "Length at 2, modes", before, after, at_two, "sigma_eps")
)

headings = [
    "Rule skipped",
    "Estimate of",
    "Extra records",
    "With the rule",
    "Error",
    "Change",
    "Scatter",
    "widening",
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
    alt="Most changes are under a centimetre. Three are of several centimetres.",
    data="archive",
)
by_rule = effects.set_index("Rule skipped")
size = by_rule.Change.abs()
book.say(matter=int((shift.abs() > 2).sum()), rules=len(effects))
book.say(".1f", largest=size.max())
book.claim(
    set(size.index[size > 2])
    == {"Untrained tagger", "Young spawner", "West coast"}
    and (size < 1).mean() > 0.6,
    "three one-sided faults stand out, and most changes are under a centimetre",
)
book.claim(
    size.get("Guessed length", 1)
    < 0.3
    < by_rule.widening.get("Guessed length", 0),
    "guessed lengths widen the scatter and hardly move the curve",
)

# %% tags=["remove-input"]
book.table(
    effects.drop(columns="widening"),
    "effect-sizes",
    "Each estimate with all the rules, its standard error, and its change without one, in cm.",
    data="archive",
    formats={"With the rule": ".1f", "Error": ".2f", "Change": "+.2f"},
    folded="The numbers, with the change in scatter",
)

# %% [markdown]
# Every fit converged. Of the {glue:text}`rules` rules tried, {glue:text}`matter` move an estimate by more
# than two standard errors ({numref}`data-screening-effects`). Three stand out, and each guards
# against a fault that pushes one way: inflated release lengths, large young spawners, and small fish
# from the west coast. Guessed lengths err both ways, so they widen the scatter and hardly move the curve.
#
# In the synthetic archive the size of each effect follows from the size of the fault that we
# planted. Only the pattern carries over to real fish.
#
# ## What we found
#
# - Screening removed more than half of the report's tag returns. Run here, the same rules find the
#   faults that they were written for.
# - The rules that matter most for the curve are those against one-sided faults.
# - The sampling effort behind the length frequencies varies about a thousandfold, so raised counts
#   must be divided by their scale factors before anything is fitted.
#
# The Annex's own arithmetic holds, but a few of the report's totals do not; see {doc}`reproduction`.
# To screen your own records, see {doc}`file-formats`.

# %% tags=["remove-cell"]
quotient = annex.catch / annex.scale_factor
book.compare(
    "Appendix 3, Annex",
    "Half-months whose effective size is the catch over the scale factor",
    known.sum(),
    exact := ((quotient - annex.effective_size).abs() <= 0.05).sum(),
    0,
    kind="arithmetic",
)
book.claim(exact == known.sum(), "the Annex's arithmetic holds")
table_1 = published("appendix-03-table-1")
returns = published("appendix-03-tag-counts").set_index("decade")
book.claim(
    returns.kept.sum() < returns.returned.sum() / 2,
    "screening removed more than half of the report's returns",
)
for table, quantity, theirs, ours in (
    ("Appendix 3, Table 1", "Otoliths kept", 2530, table_1.kept.sum()),
    (
        "Appendix 3, Table 1",
        "Otoliths in all (erratum)",
        14629,
        table_1.archived.sum(),
    ),
    (
        "Appendix 9, text",
        "Returns from the 1980s, against Appendix 3 (erratum)",
        4341,
        returns.returned[1980],
    ),
):
    book.compare(table, quantity, theirs, ours, 0, kind="arithmetic")
book.remark(
    "disagreement",
    f"""The cells of Appendix 3's Table 1 add to {table_1.archived.sum():,} otoliths, as do its
    totals by year. Its totals by area add to the 14,629 that it prints. We cannot tell which is right.""",
)
book.remark(
    "disagreement",
    """Appendix 3 gives 4,256 returns from the releases of the 1980s and Appendix 9 gives 4,341, both
    to January 2002. We cannot explain the gap. The archive follows Appendix 3.""",
)

# %% tags=["remove-cell"]
counts = published("appendix-10-table-1").set_index("decade")
by_year = annex.effective_size.groupby(annex.year).sum()
by_fishing_year = annex.effective_size.groupby(fishing_year).sum()
excess = []
for row in counts.dropna().itertuples():
    span = slice(int(row.first_year), int(row.last_year))
    sizes = by_year.loc[span]
    means = np.array([sizes.mean(), by_fishing_year.loc[span].mean()])
    excess.append(means / row.mean_effective_size - 1)
    for what, theirs, ours in (
        ("mean (erratum)", row.mean_effective_size, sizes.mean()),
        ("SD (erratum)", row.sd_effective_size, sizes.std()),
    ):
        quantity = f"Effective size of a year in the {row.Index}s, {what}"
        book.compare(
            "Appendix 10, Table 1",
            quantity,
            theirs,
            ours,
            1,
            kind="arithmetic",
        )
low, high = np.min(excess, axis=0), np.max(excess, axis=0)
book.claim(low.min() > 0.005, "the Annex gives more than Appendix 10")
book.remark(
    "disagreement",
    f"""We cannot explain Appendix 10's yearly effective sizes. Summed by calendar year, the Annex
    gives means {low[0]:.1%} to {high[0]:.1%} higher, and by fishing year {low[1]:.1%} to
    {high[1]:.1%} higher. The standard deviations differ too.""",
)

# %% tags=["remove-cell"]
# The generator aimed at the report's counts, so on its records they test nothing.
kind = "not testable" if book.synthetic else "reproduced"
for source, dates in (
    ("tags", tags["release_date"]),
    ("otoliths", born(otoliths)),
):
    for decade, theirs in counts[source].items():
        book.compare(
            "Appendix 10, Table 1",
            f"{source.capitalize()} kept, {decade}s",
            theirs,
            (decade_of(dates) == decade).sum(),
            np.nan if book.synthetic else 0,
            kind=kind,
        )
for quantity, theirs, ours in (
    ("Mean release length", 68, t.release_length.mean()),
    ("Mean recapture length", 97, t.recapture_length.mean()),
    ("Mean days at liberty", 598, t.days.mean()),
):
    within = np.nan if book.synthetic else 0.5
    book.compare("Appendix 3, text", quantity, theirs, ours, within, kind=kind)
for text in (
    """The appendix does not say which binomial interval judges a vessel. We use the exact one, over
    all of the vessel's weighed returns.""",
    """The rules on length classes above 130 cm and on samples with no scale factor are not in
    Appendix 3. The first is Appendix 9's, and without a scale factor there is no effective size.""",
    """In the figure of weight against length, the power curve is fitted without the outliers. The
    classes of length and time in the figure of growth rates are our own, and Figure 5 is redrawn as
    means by age.""",
    "The refits that skip one rule at a time are our addition.",
):
    book.remark("departure", text)
for text in (
    """Table 1's otoliths by year and area are only added up. Recounting them needs the real
    records.""",
    """The limits of 0.64 and 1.27 were percentiles of the real ratios of weights. We take them as
    printed, since the synthetic weights cannot check them.""",
):
    book.remark("omission", text)

# %% [markdown]
# ## Exercises
#
# **1.** Suppose that the effect of tagging takes 90 days to wear off, not 30. How many more returns
# would you lose? Every limit can be changed through `thresholds`.

# %% tags=["solution"]
stricter = screen_tags(archive.path("tags"), thresholds={"min_days": 90})
lost = len(tag_screen.kept) - len(stricter.kept)
print(f"Another {lost} returns go, or {lost / len(tags):.0%} of those kept.")

# %% [markdown]
# **2.** The weight rule is really a rule on length. By how much must a length be wrong before it is
# caught, for a fish under 130 cm of ordinary weight?

# %% tags=["solution"]
short, long = np.array([0.64, 1.27]) ** (1 / 2.9058) - 1
print(f"It must be {-short:.0%} too short or {long:.0%} too long.")
print(f"On a 100 cm fish, any error under {100 * long:.0f} cm gets through.")

# %% [markdown]
# **3.** An age group's lengths have a standard deviation of 4 cm, and it makes up half of the catch.
# For the Annex's most thinly sampled half-month, find the standard error of its mean length, from
# the raised count and from the effective size.

# %% tags=["solution"]
worst = annex.loc[annex.scale_factor.idxmax()]
raised, effective = 4 / np.sqrt(worst[["catch", "effective_size"]] / 2)
print(f"The raised count claims {raised:.3f} cm, and the effective size")
print(
    f"gives {effective:.2f} cm, which is {effective / raised:.0f} times as much."
)
