# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
# ---

# %% [markdown]
# # What gear and ageing error do to a curve
#
# > **Question.** My net favours some sizes, and my readers make mistakes. Does that matter, and can I
# > undo it?
# >
# > **Answer.** Both matter. In this simulation a dome-shaped gear puts the asymptote
# > {glue:text}`gear_bias` too low, and errors of reading make the spread of length at age
# > {glue:text}`spread_bias` too wide. One likelihood undoes both, but only as well as you know the gear.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis import VonBertalanffy, analyse, from_parameters
from analysis.book import BLUE, GREY, INK, ORANGE, Chapter

book = Chapter("gear-and-ageing")
rng = np.random.default_rng(1)

# %% [markdown]
# ## A stock whose growth we know
#
# Our fish follow von Bertalanffy's curve, with $L_\infty$ = 80 cm and $k$ = 0.25 a year, and their
# lengths at each age have a CV of 8%. Recruitment is uneven, and all are caught at mid-year.

# %%
TRUTH = {"mu_inf": 80.0, "k": 0.25, "a0": -0.5}
true_curve = from_parameters(VonBertalanffy(), TRUTH)

numbers = rng.lognormal(-0.25 * np.arange(20), 0.6)
age = 1.5 + rng.choice(20, 20_000, p=numbers / numbers.sum())
mean = true_curve.length_at(age)["mean"]
stock = pd.DataFrame({"age": age, "length": rng.normal(mean, 0.08 * mean)})

# %% [markdown]
# ## A gear that favours the middle sizes
#
# A gillnet holds fish near one length best. Ours is a normal curve of length, with a mode of 50 cm and
# a standard deviation of 12 cm. We keep 800 of the fish that it catches, and fit them as they are.

# %%
chance = np.exp(-0.5 * ((stock["length"] - 50) / 12) ** 2)
netted = stock[rng.random(len(stock)) < chance].head(800)

plain = analyse(otoliths=netted, error_structure="cv")
plain.fit

# %% [markdown]
# The net takes the large young fish and the small old ones, so the catch's curve is flatter than the
# stock's. Nothing in the residuals shows that, since the curve does fit the catch.
#
# The cure is to ask how likely each length is *among the fish that the net would catch*. With
# selection $s(l)$, and the density $f(l \mid a)$ of length at age in the stock, that is
#
# $$
# \frac{f(l \mid a)\, s(l)}{\int f(u \mid a)\, s(u)\, du}.
# $$

# %%
corrected = plain.with_options(selectivity="normal(50,12)")
corrected.fit

# %% tags=["hide-input"]
ages = np.linspace(1, 16, 100)
figure, axes = plt.subplots(figsize=(7.2, 3.8))
jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(netted))
axes.plot(netted["age"] + jitter, netted["length"], ".", color=GREY, alpha=0.4)
for label, result, colour, style in (
    ("The stock", true_curve, INK, ":"),
    ("Fitted to the catch", plain.fit, ORANGE, "--"),
    ("Allowing for the net", corrected.fit, BLUE, "-"),
):
    axes.plot(
        ages, result.length_at(ages)["mean"], style, color=colour, label=label
    )
axes.set(xlabel="Age (years)", ylabel="Length (cm)", xlim=(0, 16))
axes.legend(loc="lower right")
book.figure(
    figure,
    "gear",
    "The netted fish, moved a little sideways, and three curves.",
    alt="The curve fitted to the catch falls below the stock's at old ages, and the corrected one follows it.",
    data="simulated",
)

# %% [markdown]
# The right curve runs above most of the old fish.
#
# ## The answer rests on the gear
#
# The selection is given, not estimated: these data cannot tell a small old fish from a net that
# misses large ones. So try other values. Here the mode is 10% too low, right, and 10% too high.

# %%
by_mode = {
    mode: plain.with_options(selectivity=f"normal({mode},12)").fit
    for mode in (45, 50, 55)
}

# %% tags=["hide-input"]
true_length = true_curve.length_at(4.5)["mean"].item()
table = pd.DataFrame(
    {
        "Mode assumed (cm)": mode,
        "Length at 4.5 years (cm)": result.length_at(4.5)["mean"].item(),
        "Its SE (cm)": result.length_at(4.5)["se"].item(),
        "Asymptote (cm)": result.estimates["mu_inf"],
    }
    for mode, result in by_mode.items()
)
book.table(
    table,
    "modes",
    f"What a wrong selectivity does. The true length at 4.5 years is {true_length:.1f} cm.",
    data="simulated",
    formats=dict(zip(table, ("", ".1f", ".2f", ".1f"), strict=True)),
)

# %% [markdown]
# The wrong modes move that length by several standard errors. A fit's errors leave out any doubt about
# the gear, and it says so in a note.
#
# ## Readers who make mistakes
#
# Now take 800 fish at random, and let two people read each otolith. A reading is normal about the true
# count of years with a CV of 15%, and is rounded.


# %%
def read(age):
    years = age - 0.5
    return rng.normal(years, 0.15 * years).round().clip(0) + 0.5


fish = stock.sample(800, random_state=rng)
twice = pd.DataFrame(
    {
        "length": fish["length"],
        "first": read(fish["age"]),
        "second": read(fish["age"]),
    }
)
as_read = analyse(
    otoliths=twice, column={"age": "first"}, error_structure="cv"
)

# %% [markdown]
# The fish read as five years old include some of four and six, so their lengths spread too widely. To
# undo that, we sum over the true ages $a$ that could have given the readings $r$:
#
# $$
# \sum_a \pi_a\, P(r \mid a)\, f(l \mid a).
# $$
#
# The shares $\pi_a$ of the ages are estimated too, since a strong year class lends more fish to its
# neighbours than it borrows. Two readings of each fish show the size of the error.

# %%
estimated = analyse(
    otoliths=twice, readings=["first", "second"], error_structure="cv"
)
estimated.parts["ageing_error"]

# %% [markdown]
# The readings give a CV of {glue:text}`reading_cv`. With one reading, `reading_cv=0.15` would supply it.
#
# ## Both at once
#
# The two cures are parts of one likelihood, so they combine. We let one reader age the netted fish.

# %%
both = netted.assign(age=read(netted["age"]))
neither_cured = analyse(otoliths=both, error_structure="cv")
both_cured = neither_cured.with_options(
    selectivity="normal(50,12)", reading_cv=0.15
)

# %% tags=["hide-input"]
studies = {
    ("Net", "No"): plain,
    ("Net", "Yes"): corrected,
    ("Readers", "No"): as_read,
    ("Readers", "Yes"): estimated,
    ("Both", "No"): neither_cured,
    ("Both", "Yes"): both_cured,
}


def with_error(result, name, digits):
    return f"{result.estimates[name]:.{digits}f} ± {result.standard_errors[name]:.{digits}f}"


table = pd.DataFrame(
    {
        "Fault": fault,
        "Allowed for": allowed,
        "Asymptote (cm)": with_error(study.fit, "mu_inf", 1),
        "k (per year)": with_error(study.fit, "k", 3),
        "CV of length": with_error(study.fit, "cv", 3),
    }
    for (fault, allowed), study in studies.items()
)
book.table(
    table,
    "cures",
    "Estimates and their standard errors. The true values are 80 cm, 0.25 and 0.08.",
    data="simulated",
)

# %% [markdown]
# ## What we found
#
# - A dome-shaped gear lowers the asymptote and raises $k$, and no residual shows it.
# - Errors of reading chiefly inflate the spread of length at age, which an assessment would inherit.
# - Each is undone by a part of the likelihood, and allowing for the gear widens the errors.
# - A wrong selectivity gives a wrong answer with the same confidence as a right one.
#
# This is one simulated stock. {doc}`aged-fish` has the options, and the coverage over many.
#
# ## Exercises
#
# **1.** A trawl lets small fish through, with an $L_{50}$ of 45 cm and an $L_{95}$ of 52 cm. What does
# it do to length at 2.5 years, which is truly 42.2 cm?

# %% tags=["solution"]
held = 1 / (1 + 19 ** ((45 - stock["length"]) / 7))
trawled = stock[rng.random(len(stock)) < held].head(800)
for curve in (None, "logistic(45,52)"):
    study = analyse(otoliths=trawled, error_structure="cv", selectivity=curve)
    row = study.fit.length_at(2.5).iloc[0]
    print(f"{curve or 'Ignored'}: {row['mean']:.1f} ± {row['se']:.1f} cm")

# %% [markdown]
# **2.** Reading twice is costly. How well is the error known if only 100 of the fish are read again?

# %% tags=["solution"]
some = twice.assign(second=twice["second"].where(np.arange(800) < 100))
for table in (twice, some):
    result = analyse(
        otoliths=table, readings="first,second", error_structure="cv"
    ).fit
    cv, se = (
        result.estimates["reading_cv"],
        result.standard_errors["reading_cv"],
    )
    print(f"{table['second'].count()} read twice: {cv:.3f} ± {se:.3f}")
