# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
# ---

# %% [markdown]
# # How growth fits go wrong
#
# > **Question.** What makes a growth curve wrong, when the fit looks fine?
# >
# > **Answer.** Mostly the way in which the fish were chosen or recorded. Here are seven common traps,
# > each with its cure. The checks warn of six. The other you must know from the fieldwork.
#
# Each trap is sprung on one simulated stock, with $\mu_\infty$ = 80 cm and $k$ = 0.25 a year, so that
# we know the truth. One sample shows the direction of an error. {doc}`checks` says how often each is
# caught.

# %%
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

# %% [markdown]
# `catch` draws fish of given ages from the stock. Each has its own asymptote, has reached a fraction
# of it that depends on its age, and is measured with error.


# %%
def fraction(age):
    return 1 - np.exp(-0.25 * (age + 0.5))


def catch(age, form=fraction):
    true = rng.normal(80, 8, len(age)) * form(age)
    return pd.DataFrame({"age": age, "length": rng.normal(true, 1.5).round(1)})


# %% [markdown]
# We fit each sample twice, once in the trap and once cured. `contrast` prints both answers, with their
# standard errors, and the names of the first one's warnings.


# %%
def warned_of(result):
    return sorted({f.name for f in check(result) if f.level == "warning"})


def contrast(trapped, cured):
    for label, result in (("In the trap:", trapped), ("Cured:", cured)):
        mu_inf, k = result.table().loc[["mu_inf", "k"]].itertuples()
        print(
            f"{label:12} μ∞ = {mu_inf.estimate:.1f} ± {mu_inf.se:.1f} cm,",
            f"k = {k.estimate:.3f} ± {k.se:.3f} a year",
        )
    print("Warnings in the trap:", ", ".join(warned_of(trapped)) or "none")


# %% tags=["hide-input"]
def show(name, fish, trapped, cured, caption, alt, form=fraction):
    """Both curves over the fish, and their errors with 95% bands."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.1))
    ages = np.linspace(0.5, 14, 100)
    truth = 80 * form(ages)
    left.plot(fish["age"], fish["length"], ".", color=GREY, ms=2, alpha=0.5)
    for label, result, colour in (
        ("In the trap", trapped, ORANGE),
        ("Cured", cured, BLUE),
    ):
        fitted = result.length_at(ages)
        error, margin = fitted["mean"] - truth, 1.96 * fitted["se"]
        left.plot(ages, fitted["mean"], color=colour, label=label)
        right.plot(ages, error, color=colour)
        band = error - margin, error + margin
        right.fill_between(ages, *band, color=colour, alpha=0.2, lw=0)
    left.plot(ages, truth, "--", color=INK, linewidth=1, label="Truth")
    right.axhline(0, linestyle="--", color=INK, linewidth=1)
    left.set(xlabel="Age (years)", ylabel="Length (cm)")
    right.set(xlabel="Age (years)", ylabel="Fitted less true (cm)")
    figure.legend(loc="outside upper center", ncols=3)
    book.figure(figure, name, caption, alt=alt, data="simulated")


# %% [markdown]
# ## No old fish
#
# Young fish lie on a nearly straight line, which says little about where the curve will level off.
# The fit extrapolates, and warns (`no-old`). The cure is to find a few old fish, or failing that, to
# borrow the asymptote from another study as a {doc}`prior <bayes>`.

# %%
young = catch(rng.uniform(0.5, 2.5, 200))
with_old = pd.concat([young, catch(rng.uniform(9, 14, 10))])

young_fit = fit(VB, read_otoliths(young))
with_old_fit = fit(VB, read_otoliths(with_old))
contrast(young_fit, with_old_fit)

# %% tags=["hide-input"]
show(
    "no-old",
    with_old,
    young_fit,
    with_old_fit,
    "Two hundred young fish, without and with ten old ones. The first curve may be anywhere in its band.",
    "Beyond the young fish the first curve's band fans out, and the second stays narrow.",
)

# %% [markdown]
# ## A size limit
#
# A legal size, or a coarse mesh, keeps only the fastest growers of the young ages. The curve then
# starts too high, and $k$ is too low. The check `size-limit` notices an edge as sharp as this
# one, but not a mesh that lets fish through gradually. So **you must say so**, with a column of
# `minimum_length` or a selectivity. See {doc}`size-limits`.

# %%
legal = catch(rng.uniform(1, 14, 1500)).query("length >= 45")

limit_ignored = fit(VB, read_otoliths(legal))
limit_stated = fit(VB, read_otoliths(legal.assign(minimum_length=45)))
contrast(limit_ignored, limit_stated)

# %% tags=["hide-input"]
show(
    "limit",
    legal,
    limit_ignored,
    limit_stated,
    "Only fish of 45 cm or more were kept.",
    "The first curve is far too high at young ages, and the second is close to the truth.",
)

# %% [markdown]
# ## Aged by length
#
# Surveys often age a fixed number from each length class. That fills the sample with the largest of
# the old fish and the smallest of the young, and stretches the curve. The check `aged-by-length`
# notices the equal numbers. The cure is to keep the fish that were only measured in the file, with
# blank ages. See {doc}`lengths`.

# %%
survey = catch(1.0 * rng.geometric(0.25, 6000).clip(max=20))
length_class = survey["length"] // 4
aged = survey.groupby(length_class).cumcount() < 20  # the first 20 of each
survey["age"] = survey["age"].where(aged)

quota_ignored = fit(VB, read_otoliths(survey[aged]))
quota_stated = fit(VB, read_otoliths(survey).aged_by_length())
contrast(quota_ignored, quota_stated)

# %% tags=["hide-input"]
show(
    "quota",
    survey[aged],
    quota_ignored,
    quota_stated,
    "Twenty fish were aged from each 4 cm class.",
    "The first curve is too low for the young and too high for the old.",
)

# %% [markdown]
# ## Ages in whole years
#
# A fish "of age 1" that was caught in October is 1.8 years old, if its birthday is in January. Taken
# as exact, such ages shift the whole curve. With dates in the file, the reader completes the ages.
# Without them it leaves a note, and **you must give the time of year**.

# %%
autumn = catch(rng.integers(0, 14, 500) + 0.8)
written = autumn.assign(age=autumn["age"] // 1)

ages_as_written = fit(VB, read_otoliths(written, exact_ages=True))
ages_completed = fit(VB, read_otoliths(written, sampled_at=0.8))
contrast(ages_as_written, ages_completed)

# %% tags=["hide-input"]
show(
    "whole-ages",
    autumn,
    ages_as_written,
    ages_completed,
    "An October survey, whose ages were written in whole years.",
    "The first curve lies to the left of the fish, so that the young seem much too long.",
)

# %% [markdown]
# The asymptote and the rate are untouched, since $a_0$ takes up the whole shift. It is length at age
# that is wrong.

# %% [markdown]
# ## A few gross errors
#
# One mistyped year makes a tagged fish seem to have stopped growing, and a normal likelihood will
# bend the whole curve to suit it. The check `outliers` names the rows. Correct them from the original
# records if you can, and otherwise leave them out. `--outliers` discounts wild rows by itself, but
# not those that are merely unlikely.

# %%
age, liberty = rng.lognormal(0.5, 0.4, 300), rng.uniform(0.2, 4, 300)
l_inf = rng.normal(80, 8, 300)
returns = pd.DataFrame(
    {
        "release_length": rng.normal(l_inf * fraction(age), 1.5),
        "recapture_length": rng.normal(l_inf * fraction(age + liberty), 1.5),
        "years_at_liberty": liberty,
    }
)
returns.loc[:4, "years_at_liberty"] += 10  # five mistyped years

with_typos = fit(VB, read_tags(returns))
without_typos = fit(VB, read_tags(returns[5:]))
contrast(with_typos, without_typos)

# %% [markdown]
# The warning itself says which rows to look at.

# %%
print(*check(with_typos).warnings)

# %% tags=["hide-input"]
recorded = age + returns["years_at_liberty"]
show(
    "typos",
    {"age": recorded, "length": returns["recapture_length"]},
    with_typos.with_a0(-0.5),
    without_typos.with_a0(-0.5),
    """Of 300 recaptures, five have a date that is ten years out. Tags give no ages, so the curves
    take the true $a_0$.""",
    "Five points far to the right pull the first curve down.",
)

# %% [markdown]
# ## Fish that come in schools
#
# Fish of one haul are alike, so 600 fish from 30 hauls are worth much less than 600 separate ones.
# The curve is not biased, but its errors are too small. If a column names the haul, the check
# `clusters` sees that, and robust errors cure it.

# %%
hauls = catch(rng.uniform(0.5, 14, 600)).assign(haul=np.arange(600) // 20)
hauls["length"] *= rng.normal(1, 0.08, 30)[hauls["haul"]]

hauls_ignored = fit(VB, read_otoliths(hauls))
hauls_stated = sandwich(hauls_ignored, "haul")
contrast(hauls_ignored, hauls_stated)

# %% [markdown]
# These hauls differ in size and not in rate, so the harm shows best in the error of a mean length.

# %%
plain_se = hauls_ignored.length_at(5)["se"][0]
robust_se = hauls_stated.length_at(5)["se"][0]
print(f"At age 5 it is {plain_se:.2f} cm in the trap, {robust_se:.2f} cured.")

# %% tags=["hide-input"]
show(
    "hauls",
    hauls,
    hauls_ignored,
    hauls_stated,
    "Each haul's fish share an error of about 8%. The two curves are one, with different bands.",
    "The curves coincide, and the second has a much wider band.",
)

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

set_form = fit(VB, read_otoliths(adults))
free_form = fit(SmoothCurve(), read_otoliths(adults))
print("Warnings in the trap:", ", ".join(warned_of(set_form)))
print(f"The free curve lowers AIC by {set_form.aic - free_form.aic:.0f}.")

# %% tags=["hide-input"]
show(
    "form",
    adults,
    set_form,
    free_form,
    "A stock whose growth slows abruptly, under von Bertalanffy's curve and one of no set form.",
    "The first curve's error swings from side to side, well outside its band.",
    form=slowing,
)

# %% [markdown]
# ## What we found
#
# - Ask how each fish came to be in the file. Choosing by length, by any route, biases length at age.
# - A narrow band is no proof of a right curve.
# - Read every warning, and tell the program what it cannot see: the gear, and the time of year.
# - No warning is not proof. `--sensitivity` shows how far {ref}`unseen faults <unseen>` could move
#   the answer.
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
print(f"About {600 * (plain_se / robust_se) ** 2:.0f}.")
print("More hauls would help much more than more fish from each.")
