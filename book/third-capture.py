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
# # What a third capture adds
#
# > **Question.** Some of my animals were caught many times. How should I use them, and what do I gain?
# >
# > **Answer.** Fit each animal's whole history. In this simulation a third capture cuts the error of
# > $k$ by {glue:text}`gain`, and it lets us ask whether animals differ in their rate as well as in their
# > size.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis import (
    Captures,
    VonBertalanffy,
    animals,
    check,
    fit,
    plot_histories,
)
from analysis.book import BLUE, INK, Chapter

book = Chapter("third-capture")
VB, rng = VonBertalanffy(), np.random.default_rng(21)


def study(count, rate_cv=0.0):
    """Five captures of each animal, one to three years apart."""
    l_inf = rng.normal(90, 7, (count, 1))
    k = rng.normal(0.2, 0.2 * rate_cv, (count, 1))
    time = np.cumsum(rng.uniform(1, 3, (count, 5)), axis=1)
    time -= time[:, :1]
    age = rng.lognormal(1, 0.5, (count, 1)) + time
    columns = {
        "animal": np.arange(count)[:, None],
        "capture": np.arange(1, 6),
        "time": time,
        "length": rng.normal(l_inf * (1 - np.exp(-k * age)), 1),
        "true_age": age,
        "true_k": k,
    }
    full = np.broadcast_arrays(*columns.values())
    return pd.DataFrame(dict(zip(columns, map(np.ravel, full), strict=True)))


# %% [markdown]
# ## One animal, many lengths
#
# In the {doc}`tag likelihood <tag-likelihood>`, an animal has its own asymptote and an unknown age
# $A$ when first caught. Nothing there depends on having just two lengths. If it is measured at times
# $t_j$ after the first capture, put $f_j = f(A + t_j)$. Given $A$, its lengths are jointly normal:
#
# $$
# \begin{aligned}
# \mathrm{E}[l_j] &= \mu_\infty f_j, \\
# \mathrm{Cov}[l_i, l_j] &= \sigma_\infty^2 f_i f_j + \sigma_s^2 \, [i = j].
# \end{aligned}
# $$
#
# We integrate over $A$ as before, or take it as given where an animal's age is known. Cutting a
# history into pairs would count one animal as several, and use its middle lengths twice.
#
# Here are 100 simulated animals, with $\mu_\infty$ = 90 cm and $k$ = 0.2, and no ages. From a file,
# `read_captures` would give the same object.

# %%
rows = study(100)
result = fit(VB, Captures(rows))
result

# %% tags=["hide-input"]
book.claim(not check(result).warnings, "the fit is sound")
book.figure(
    plot_histories(result),
    "histories",
    "Each animal's five lengths, placed at its estimated age.",
    alt="Short lines climb along the mean curve, and fan out towards their own asymptotes.",
    data="simulated",
)

# %% [markdown]
# ## How much does each capture add?
#
# An animal has two unknowns of its own, its age and its asymptote, and two lengths can always be
# matched by some pair of those. So with two captures, all that we learn of $k$ and of the error of
# measurement comes from comparing animals. A third length is the first that can miss the animal's own
# curve. We refit the study with only the first few captures of each.

# %%
fits = {
    count: fit(VB, Captures(rows[rows["capture"] <= count]))
    for count in (2, 3, 4, 5)
}
each = {count: animals(own) for count, own in fits.items()}

# %% tags=["hide-input"]
table = pd.DataFrame(
    {
        "Captures": count,
        "Error of mu_inf": own.standard_errors["mu_inf"],
        "Error of k": own.standard_errors["k"],
        "Error of sigma_s": own.standard_errors["sigma_s"],
        "Width for an L∞": np.median(
            each[count]["l_inf_upper"] - each[count]["l_inf_lower"]
        ),
    }
    for count, own in fits.items()
)
errors = table["Error of k"]
book.say(".0%", gain=1 - errors[1] / errors[0])
book.claim(np.argmin(np.diff(errors)) == 0, "the third capture adds most")
book.table(
    table,
    "errors",
    """Standard errors, and the median width of the 95% interval for one animal's asymptote. Lengths
    are in cm.""",
    data="simulated",
    formats=dict(zip(table, ("", ".1f", ".4f", ".2f", ".1f"), strict=True)),
)

# %% [markdown]
# The third capture adds the most. Part of the gain is that the animals are also followed for longer.
#
# `animals` gives each one's age at first capture, with an interval. A history ages an animal with no
# otolith, though only as well as the curve describes it.

# %% tags=["hide-input"]
true = rows.query("capture == 1")["true_age"].to_numpy()
figure, row = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(7.2, 3.3))
for axes, count in zip(row, (2, 3), strict=True):
    own = each[count]
    axes.vlines(true, own.age_lower, own.age_upper, color=BLUE, alpha=0.4)
    axes.plot(true, own.age, ".", color=BLUE)
    axes.axline((0, 0), slope=1, color=INK, linestyle="--", linewidth=1)
    axes.set(title=f"{count} captures", xlabel="True age (years)")
row[0].set_ylabel("Estimated age (years)")
two, three = (np.mean(each[n].age_upper - each[n].age_lower) for n in (2, 3))
book.claim(three < two, "a third capture narrows the ages")
book.figure(
    figure,
    "ages",
    "Ages at first capture, past $a_0$, with 95% intervals.",
    alt="Estimates follow the true ages, and the intervals are shorter with three captures.",
    data="simulated",
)

# %% [markdown]
# ## A rate of its own
#
# Animals may differ in $k$ too. With three or more captures that shows as histories which bend too
# much or too little. The error structure `both` gives each animal its own rate, and `correlated` also
# estimates how rate and asymptote go together. In this new study the rates vary by 20%.

# %%
varied = study(150, rate_cv=0.2)


def with_own_rates(count):
    data = Captures(varied[varied["capture"] <= count])
    return fit(VB, data), fit(VB, data.with_error_structure("both"))


pairs = {count: with_own_rates(count) for count in (2, 3, 5)}

# %% tags=["hide-input"]
table = pd.DataFrame(
    {
        "Captures": count,
        "sigma_k": both.estimates["sigma_k"],
        "Its error": both.standard_errors["sigma_k"],
        "Gain in AIC": plain.aic - both.aic,
    }
    for count, (plain, both) in pairs.items()
)
gains = table["Gain in AIC"]
book.claim(gains[0] < gains[1] < gains[2] > 10, "more captures show the rates")
book.table(
    table,
    "rates",
    f"""The spread of $k$ among animals, and the gain over a model without it. These animals' true
    rates have a spread of {varied["true_k"].std():.3f}.""",
    data="simulated",
    formats={"sigma_k": ".3f", "Its error": ".3f", "Gain in AIC": ".1f"},
)

# %% [markdown]
# ## What we found
#
# - A history is the tag likelihood with a longer vector of lengths.
# - The third capture is the most valuable, since it is the first to test an animal's own curve.
# - Differences in rate grow clearer with every capture.
#
# {doc}`captures` has the file layouts and options, and the coverage of the intervals.
#
# ## Exercises
#
# **1.** Suppose that these animals mature at 70 cm. At what age does the mean curve get there, and how
# much do the animals differ?

# %% tags=["solution"]
ages = animals(result, reaching=70)["age_reaching"]
low, high = ages.quantile([0.1, 0.9], interpolation="nearest")
print(
    f"The mean gets there at {result.age_at(70)['age'][0]:.1f} years past a0."
)
print(f"Four animals in five do so between {low:.1f} and {high:.1f}.")

# %% [markdown]
# **2.** You can pay for 300 captures. Is $k$ better known from 150 animals caught twice, or from 100
# caught three times?

# %% tags=["solution"]
fresh = study(150)
for count, times in ((150, 2), (100, 3)):
    kept = fresh[(fresh["animal"] < count) & (fresh["capture"] <= times)]
    se = fit(VB, Captures(kept)).standard_errors["k"]
    print(f"{count} animals, {times} times: the error of k is {se:.4f}.")
