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
# # How growth fits go wrong
#
# > **Question.** What makes a growth curve wrong, when the fit looks fine?
# >
# > **Answer.** Mostly the way in which the fish were chosen or recorded. Here are seven common traps,
# > each with its cure. The checks warn of five. The other two you must know from the fieldwork.
#
# Each trap is sprung on one simulated stock, with $\mu_\infty$ = 80 cm and $k$ = 0.25 a year, so that
# we know the truth. One sample shows the direction of an error. {doc}`checks` says how often each is
# caught.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis import (
    SmoothCurve,
    VonBertalanffy,
    check,
    fit,
    read_otoliths,
    read_tags,
    sandwich,
)
from analysis.book import BLUE, GREY, INK, ORANGE, Chapter

book = Chapter("traps")
VB, rng = VonBertalanffy(), np.random.default_rng(1)


def fraction(age):
    return 1 - np.exp(-0.25 * (age + 0.5))


def catch(age, form=fraction):
    """Each fish has its own asymptote, and is measured with error."""
    true = rng.normal(80, 8, len(age)) * form(age)
    return pd.DataFrame({"age": age, "length": rng.normal(true, 1.5).round(1)})


def warned_of(result):
    return {found.name for found in check(result) if found.level == "warning"}


def show(name, fish, trapped, cured, caption, alt, form=fraction, oldest=14):
    """Both curves over the fish, and their errors with 95% bands."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.1))
    ages = np.linspace(0.5, oldest, 100)
    truth, errors = 80 * form(ages), []
    left.plot(fish["age"], fish["length"], ".", color=GREY, ms=2, alpha=0.5)
    for label, result, colour in (
        ("In the trap", trapped, ORANGE),
        ("Cured", cured, BLUE),
    ):
        found = result.length_at(ages)
        errors.append(gap := found["mean"] - truth)
        left.plot(ages, found["mean"], color=colour, label=label)
        right.plot(ages, gap, color=colour)
        ends = gap - 1.96 * found["se"], gap + 1.96 * found["se"]
        right.fill_between(ages, *ends, color=colour, alpha=0.2, lw=0)
    left.plot(ages, truth, "--", color=INK, linewidth=1, label="Truth")
    right.axhline(0, linestyle="--", color=INK, linewidth=1)
    left.set(xlabel="Age (years)", ylabel="Length (cm)")
    right.set(xlabel="Age (years)", ylabel="Fitted less true (cm)")
    figure.legend(loc="outside upper center", ncols=3)
    book.figure(figure, name, caption, alt=alt, data="simulated")
    return errors


# %% [markdown]
# ## No old fish
#
# Young fish lie on a nearly straight line, which says little about where the curve will level off.
# The fit extrapolates, and warns (`no-old`). The cure is to find a few old fish, or failing that, to
# borrow the asymptote from another study as a {doc}`prior <bayes>`.

# %%
young = catch(rng.uniform(0.5, 2.5, 200))
with_old = pd.concat([young, catch(rng.uniform(9, 14, 10))])
trapped, cured = (fit(VB, read_otoliths(f)) for f in (young, with_old))

# %% tags=["hide-input"]
show(
    "no-old",
    with_old,
    trapped,
    cured,
    "Two hundred young fish, without and with ten old ones. The first curve may be anywhere in its band.",
    "Beyond the young fish the first curve's band fans out, and the second stays narrow.",
)
first, second = (f.standard_errors["mu_inf"] for f in (trapped, cured))
book.claim("no-old" in warned_of(trapped), "the lack of old fish is noticed")
book.claim(first > 2 * second, "ten old fish cut the error")

# %% [markdown]
# ## A size limit
#
# A legal size, or a coarse mesh, keeps only the fastest growers of the young ages. The curve then
# starts too high, and $k$ is too low. Nothing in the file need show that fish are missing, so **you
# must say so**, with a column of `minimum_length`. See {doc}`size-limits`.

# %%
legal = catch(rng.uniform(1, 14, 1500)).query("length >= 45")
trapped = fit(VB, read_otoliths(legal))
cured = fit(VB, read_otoliths(legal.assign(minimum_length=45)))

# %% tags=["hide-input"]
before, after = show(
    "limit",
    legal,
    trapped,
    cured,
    "Only fish of 45 cm or more were kept.",
    "The first curve is far too high at young ages, and the second is close to the truth.",
)
book.claim(before[0] > 2 * abs(after[0]), "the curve starts too high")
book.claim(trapped.estimates["k"] < 0.23, "a limit lowers k")

# %% [markdown]
# ## Aged by length
#
# Surveys often age a fixed number from each length class. That fills the sample with the largest of
# the old fish and the smallest of the young, and stretches the curve. The check `aged-by-length`
# notices the equal numbers. The cure is to keep the fish that were only measured in the file, with
# blank ages. See {doc}`lengths`.

# %%
survey = catch(1.0 * rng.geometric(0.25, 6000).clip(max=20))
aged = survey.groupby(survey["length"] // 4).cumcount() < 20
survey["age"] = survey["age"].where(aged)
trapped = fit(VB, read_otoliths(survey[aged]))
cured = fit(VB, read_otoliths(survey).aged_by_length())

# %% tags=["hide-input"]
before, after = show(
    "quota",
    survey[aged],
    trapped,
    cured,
    "Twenty fish were aged from each 4 cm class.",
    "The first curve is too low for the young and too high for the old.",
)
book.claim("aged-by-length" in warned_of(trapped), "a quota is noticed")
book.claim(before[0] < 0 < before[99], "a quota stretches the curve")
book.claim(abs(after).max() < abs(before).max() / 2, "the lengths cure it")

# %% [markdown]
# ## Ages in whole years
#
# A fish "of age 1" that was caught in October is 1.8 years old, if its birthday is in January. Taken
# as exact, such ages shift the whole curve. With dates in the file, the reader completes the ages.
# Without them it leaves a note, and **you must give the time of year**.

# %%
autumn = catch(rng.integers(0, 14, 500) + 0.8)
written = autumn.assign(age=autumn["age"] // 1)
trapped = fit(VB, read_otoliths(written, exact_ages=True))
cured = fit(VB, read_otoliths(written, sampled_at=0.8))

# %% tags=["hide-input"]
before, after = show(
    "whole-ages",
    autumn,
    trapped,
    cured,
    "An October survey, whose ages were written in whole years.",
    "The first curve lies to the left of the fish, so that the young seem much too long.",
)
book.claim(before[0] > 8 > 2 > abs(after[0]), "whole ages shift the curve")

# %% [markdown]
# ## A few gross errors
#
# One mistyped year makes a tagged fish seem to have stopped growing, and a normal likelihood will
# bend the whole curve to suit it. The check `outliers` names the rows. Correct them from the original
# records if you can, and otherwise leave them out. `--outliers` discounts wild rows by itself, but
# not those that are merely unlikely.

# %%
age, liberty = rng.lognormal(0.5, 0.4, 300), rng.uniform(0.2, 4, 300)
own = rng.normal(80, 8, 300)
returns = pd.DataFrame(
    {
        "release_length": rng.normal(own * fraction(age), 1.5),
        "recapture_length": rng.normal(own * fraction(age + liberty), 1.5),
        "years_at_liberty": liberty + 10 * (np.arange(300) < 5),
    }
)
trapped = fit(VB, read_tags(returns))
cured = fit(VB, read_tags(returns[5:]))
print(*check(trapped).warnings)

# %% tags=["hide-input"]
recorded = age + returns["years_at_liberty"]
before, after = show(
    "typos",
    {"age": recorded, "length": returns["recapture_length"]},
    trapped.with_a0(-0.5),
    cured.with_a0(-0.5),
    """Of 300 recaptures, five have a date that is ten years out. Tags give no ages, so the curves
    take the true $a_0$.""",
    "Five points far to the right pull the first curve down.",
)
book.claim("outliers" in warned_of(trapped), "the typos are noticed")
book.claim(before[99] < -2 * abs(after[99]), "typos pull the curve down")

# %% [markdown]
# ## Fish that come in schools
#
# Fish of one haul are alike, so 600 fish from 30 hauls are worth much less than 600 separate ones.
# The curve is not biased, but its errors are too small. If a column names the haul, the check
# `clusters` sees that, and robust errors cure it.

# %%
hauls = catch(rng.uniform(0.5, 14, 600)).assign(haul=np.arange(600) // 20)
hauls["length"] *= rng.normal(1, 0.08, 30)[hauls["haul"]]
trapped = fit(VB, read_otoliths(hauls))
cured = sandwich(trapped, "haul")

# %% tags=["hide-input"]
show(
    "hauls",
    hauls,
    trapped,
    cured,
    "Each haul's fish share an error of about 8%. The two curves are one, with different bands.",
    "The curves coincide, and the second has a much wider band.",
)
first, second = (f.length_at(5)["se"][0] for f in (trapped, cured))
book.claim("clusters" in warned_of(trapped), "the hauls are noticed")
book.claim(second > 2 * first, "the plain errors are too small")

# %% [markdown]
# ## The wrong curve
#
# Growth may slow abruptly at maturity, as it does for these fish at age 2. A von Bertalanffy curve
# then misses at most ages, with narrow bands, and the check `lack-of-fit` says where. Try other
# curves, or {doc}`one of no set form <free-form>`.


# %%
def slowing(age):
    return 1 - np.exp(-0.4 * (age + 0.5) + 0.33 * np.maximum(age - 2, 0))


adults = catch(rng.uniform(0.5, 14, 1500), slowing)
trapped = fit(VB, read_otoliths(adults))
cured = fit(SmoothCurve(), read_otoliths(adults))

# %% tags=["hide-input"]
before, after = show(
    "form",
    adults,
    trapped,
    cured,
    "A stock whose growth slows abruptly, under von Bertalanffy's curve and one of no set form.",
    "The first curve's error swings from side to side, well outside its band.",
    form=slowing,
)
book.claim("lack-of-fit" in warned_of(trapped), "the wrong form is noticed")
book.claim(after.std() < before.std() / 2, "a free curve does better")

# %% [markdown]
# ## What we found
#
# - Ask how each fish came to be in the file. Choosing by length, by any route, biases length at age.
# - A narrow band is no proof of a right curve.
# - Read every warning, and tell the program what it cannot see: size limits, and the time of year.
#
# ## Exercises
#
# **1.** Cure the first trap with a prior of 80 ± 5 cm on the asymptote, in place of old fish. How much
# of the answer then comes from the data?

# %% tags=["solution"]
guided = fit(VB, read_otoliths(young), priors={"mu_inf": "normal(80, 5)"})
se = guided.standard_errors["mu_inf"]
print(f"The error is {se:.1f} cm, where the prior's was 5.")
print(f"So the fish supply {1 - (se / 5) ** 2:.0%} of the information.")

# %% [markdown]
# **2.** How many separately caught fish would give the same error at age 5 as the 600 in hauls?

# %% tags=["solution"]
plain = fit(VB, read_otoliths(hauls))
errors = [f.length_at(5)["se"][0] for f in (plain, sandwich(plain, "haul"))]
print(f"About {600 * (errors[0] / errors[1]) ** 2:.0f}.")
print("More hauls would help much more than more fish from each.")
