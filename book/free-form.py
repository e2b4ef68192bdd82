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
# # Letting the data choose the shape
#
# > **Question.** Can we estimate growth by cohort, by lake or at every age, with no formula for how
# > it varies?
# >
# > **Answer.** Yes, by giving each its own coefficient, and letting the data say how alike those are.
# > Pooling lakes in this way cuts the error from {glue:text}`error_separate` to
# > {glue:text}`error_pooled` cm. A curve of no set form finds that the {glue:text}`data` tuna slow
# > down when young, though it blurs the age at which they do.
#
# {cite:t}`polacheck2003` leave spatial effects and a curve of no set form as future work. Both come
# from the idea behind the smooth trend of {doc}`time-varying`.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import LogLocator

from analysis import (
    CohortEffects,
    Otoliths,
    Seasonal,
    SmoothAges,
    SmoothCurve,
    TimeVarying,
    VBLogK,
    VonBertalanffy,
    check,
    fit,
    plot_effects,
    plot_form,
    plot_map,
    simulate_tags,
    surface_at,
)
from analysis.book import (
    BLUE,
    INK,
    ORANGE,
    SEASON_START,
    Chapter,
    decade_parameters,
    sources_with_decades,
)

book = Chapter("free-form")
VB, rng = VonBertalanffy(), np.random.default_rng(20)


def aged_fish(age, l_inf, k, **columns):
    true = rng.normal(l_inf, 4, len(age)) * (1 - np.exp(-k * (age + 0.5)))
    return Otoliths({"age": age, "length": rng.normal(true, 1.5)} | columns)


# %% [markdown]
# ## One idea
#
# Give the model many coefficients $b$, and say that they are normal about zero, with a standard
# deviation $\tau$. A small $\tau$ holds them together, and gives back the plain model. A large one
# lets each follow its own noise. We choose the $\tau$ under which the data are most likely, whatever
# the coefficients may be:
#
# $$
# L(\tau) = \int p(\text{data} \mid b)\, p(b \mid \tau)\, db .
# $$
#
# Laplace's method gives the integral. The *effective degrees of freedom* then count how many
# coefficients the data have really paid for, and the standard errors allow for the doubt in $\tau$.
#
# ## Good and bad cohorts
#
# Some year classes grow fast all their lives. We simulate 25 of them, whose $k$ varies by 10%.
# `YearEffects` would do the same for all the fish alive in one year.

# %%
strength = rng.normal(0, 0.1, 25)
born, age = rng.integers(0, 25, 800), rng.uniform(1, 10, 800)
k = 0.3 * np.exp(strength[born])
fish = aged_fish(age, 60, k, capture_date=1990 + born + age)

by_cohort = fit(TimeVarying(VB, CohortEffects()), fish)

# %% tags=["hide-input"]
figure = plot_effects(by_cohort)
years = 1990 + np.arange(25)
figure.axes[0].plot(years, 100 * np.expm1(strength), "x", color=INK)
figure.axes[0].set_xlim(1989.3, 2014.7)
found = by_cohort.random_effects().set_index("level").loc[years]
held = np.sum(abs(found["estimate"] - strength) < 1.96 * found["se"])
book.say(held=int(held))
book.say(".2f", tau=by_cohort.estimates["tau_cohort"])
book.say(".0f", df=by_cohort.effective_df["cohort"])
book.claim(held >= 20, "most intervals hold the truth")
book.figure(
    figure,
    "cohorts",
    "Each cohort's effect with its 95% interval. Crosses mark the truth.",
    alt="The estimates follow the true effects up and down.",
    data="simulated",
)

# %% [markdown]
# The fit puts $\tau$ at {glue:text}`tau`, and spends {glue:text}`df` degrees of freedom. Of the 25
# intervals, {glue:text}`held` hold the truth.
#
# ## Lakes that borrow from each other
#
# Eight fish cannot fix a curve. But if we have sampled other lakes, we know roughly what a lake's
# curve looks like. *Pooling* draws each lake's $\log \mu_\infty$ and $\log k$ from one distribution,
# whose spreads and correlation are estimated. Here are 30 lakes, whose fish grow larger to the north
# and faster in the middle longitudes.

# %%
north, east = rng.uniform(50, 60, 30), rng.uniform(0, 10, 30)
l_inf = 60 * np.exp(0.03 * (north - 55))
k = 0.27 * np.exp(0.3 * np.sin(east * np.pi / 10))
lake = np.repeat(np.arange(30), [8, 8, 30] * 10)
places = {"lake": lake + 10, "latitude": north[lake], "longitude": east[lake]}
fish = aged_fish(rng.uniform(1, 12, len(lake)), l_inf[lake], k[lake], **places)

pooled = fit(VB, fish, by="lake", pool=True)
separate = fit(VB, fish, by="lake", share=["a0", "sigma_inf", "sigma_gamma"])

# %% tags=["hide-input"]
ages = np.array([1, 3, 6, 12])
true = (l_inf[:, None] * (1 - np.exp(-k[:, None] * (ages + 0.5)))).ravel()
means = {
    "pooled": pooled.length_at(ages)["mean"],
    "separate": separate.length_at(ages)["mean"],
    "common": np.tile(fit(VB, fish).length_at(ages)["mean"], 30),
}
errors = {n: np.sqrt(np.mean((m - true) ** 2)) for n, m in means.items()}
book.say(".1f", **{f"error_{name}": e for name, e in errors.items()})
book.claim(errors["pooled"] == min(errors.values()), "pooling errs least")
figure, axes = plt.subplots(figsize=(7.2, 3.6))
start, end = (
    np.array(
        [
            [f.estimates[f"{name}[{g}]"] for name in ("mu_inf", "k")]
            for g in f.groups
        ]
    )
    for f in (separate, pooled)
)
axes.plot(*np.stack([start.T, end.T], axis=1), color=ORANGE, linewidth=0.7)
axes.plot(*start.T, "o", color=ORANGE, mfc="white", label="Each lake alone")
axes.plot(*end.T, "o", color=BLUE, label="Pooled")
axes.set(xlabel="Asymptotic length (cm)", ylabel="Growth rate, k (per year)")
axes.set_yscale("log")
axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
axes.legend()
book.figure(
    figure,
    "lakes",
    "Each lake's estimates, and where pooling moves them.",
    alt="Scattered open circles are drawn in towards a tighter cloud of filled ones.",
    data="simulated",
)

# %% [markdown]
# The wildest estimates move most, and they cause much of the error. Over four ages in every lake, the root mean square error in length
# is {glue:text}`error_pooled` cm pooled, {glue:text}`error_separate` cm with each lake alone, and
# {glue:text}`error_common` cm with one curve for all.
#
# With coordinates, near lakes can be more alike than far ones. That gives a map, and a curve for a
# lake that nobody has sampled.

# %%
surface = fit(VB, fish, by="lake", surface=True)

# %% tags=["hide-input"]
ends = surface_at(surface, [52, 58, 55, 55], [5, 5, 0.5, 5])
book.claim(ends["mu_inf"][1] > ends["mu_inf"][0] + 5, "the north is larger")
book.claim(ends["k"][3] > ends["k"][2], "the middle is faster")
book.figure(
    plot_map(surface),
    "map",
    "The fitted surfaces, with a dot for each lake.",
    alt="Asymptotic length rises to the north, and the rate is highest in the middle longitudes.",
    data="simulated",
)

# %% [markdown]
# ## A curve of no set form
#
# `SmoothCurve` multiplies von Bertalanffy's yearly growth by a factor that takes a small random step
# at each of 24 ages. It always rises, and if $\tau$ is zero it is von Bertalanffy's curve. So it
# tests that form. It does not extrapolate: beyond the data, its lengths mean nothing.
#
# The archive's fish of the 1980s were drawn from the report's VB log k curve, whose rate drops
# abruptly when the fish are young. Does the free curve find that bend unaided?

# %%
tags, otoliths, modes = (
    source.subset(source["decade"] == 1980)
    for source in sources_with_decades(book.archive)
)
sources = tags, otoliths, modes.with_random_effects(SEASON_START)
plain = fit(Seasonal(VB), *sources)
free = fit(Seasonal(SmoothCurve()), *sources)

# %% tags=["hide-input"]
book.figure(
    plot_form(plain, free),
    "form",
    "The free curve against von Bertalanffy's, for the 1980s.",
    alt="The difference between the curves swings above and below zero, outside its band.",
    data="archive",
)

# %% tags=["hide-input"]
p = decade_parameters()[1980]
ages = np.linspace(1, 9, 161)


def rate(curve, p):
    """Growth per year, without the season."""
    x = ages - p["a0"]
    gain = (curve(x + 0.01, 0, p) - curve(x - 0.01, 0, p)) / 0.02
    return p["mu_inf"] * gain


growth = {
    "Of no set form": rate(free.curve.core, free.estimates),
    "Von Bertalanffy": rate(VB, plain.estimates),
    "The report's VB log k": rate(VBLogK(), p),
}
figure, axes = plt.subplots(figsize=(7.2, 3.2))
looks = (BLUE, "-"), (ORANGE, "-"), (INK, "--")
for (label, own), (colour, style) in zip(growth.items(), looks, strict=True):
    axes.plot(ages, own, style, color=colour, label=label)
axes.set(xlabel="Age (years)", ylabel="Growth (cm a year)")
axes.legend()
log_growth = np.log(growth["Of no set form"])
steepest = ages[10 + np.argmin(log_growth[20:] - log_growth[:-20])]
book.claim(not check(free).warnings, "the free fit is sound")
two_rates = fit(Seasonal(VBLogK()), *sources)
book.say(".1f", steepest=steepest, bend=p["alpha"] + p["a0"])
book.say(".1f", curve_df=free.effective_df["curve"])
book.say(".0f", gain=plain.aic - free.aic, loss=free.aic - two_rates.aic)
book.claim(two_rates.aic < free.aic < plain.aic - 10, "AIC ranks them so")
book.claim(abs(steepest - p["alpha"] - p["a0"]) < 0.7, "the bend is found")
book.figure(
    figure,
    "growth",
    "Yearly growth at each age, without the season.",
    alt="The report's curve drops abruptly, and the free curve follows it with a rounder step.",
    data="archive",
)

# %% [markdown]
# Roughly. Its growth falls most in the year around age {glue:text}`steepest`, where the report's bend is at
# {glue:text}`bend`. With {glue:text}`curve_df` effective degrees of freedom it beats von Bertalanffy's
# curve by {glue:text}`gain` in AIC. VB log k is better again by {glue:text}`loss`, as the true form
# should be. A smooth curve rounds off a corner, so its band is too narrow just there. It also
# follows some noise, so do not read every wiggle as biology.
#
# ## What we found
#
# - Cohorts, lakes, places and the curve itself can all vary, by as much as the data support.
# - Pooling beats both extremes, of a curve for each group and one curve for all.
# - The free curve is a good test of a form, and shows where to look for a better one.
#
# {doc}`smooth` has the options, and how often the intervals are right.
#
# ## Exercises
#
# **1.** Fit the free curve to fish that do follow von Bertalanffy's. How many degrees of freedom does it
# spend?

# %% tags=["solution"]
sound = aged_fish(rng.uniform(0.5, 12, 400), 60, 0.3)
loose = fit(SmoothCurve(), sound)
print(f"It spends {loose.effective_df['curve']:.1f}, of a possible 24.")
print(f"Its AIC is {loose.aic - fit(VB, sound).aic:+.1f} from the plain one.")
print("AIC also charges 2 for each of the two settings of the smoothness.")

# %% [markdown]
# **2.** Predict the asymptote of a new lake at 57°N, 5°E, and of one far away at 70°N. What happens to
# the error?

# %% tags=["solution"]
for latitude in (57, 70):
    there = surface_at(surface, latitude, 5).iloc[0]
    print(f"At {latitude}°N, {there.mu_inf:.1f} ± {there.mu_inf_se:.1f} cm.")
print("Far from the samples, little is known beyond the spread among lakes.")

# %% [markdown]
# **3.** The tag likelihood takes ages at release to be lognormal. Tag two broad age classes, and test
# that assumption with `SmoothAges`.

# %% tags=["solution"]
classes = rng.normal(rng.choice([1.5, 3.0], 400), 0.3)
stock = {"mu_inf": 60, "sigma_inf": 3, "k": 0.3, "sigma_s": 1}
tags = simulate_tags(VB, stock, rng.uniform(0, 5, 400), ages=classes, rng=rng)
fits = fit(VB, tags), fit(VB, tags.with_release_age(SmoothAges()))
print(f"The free form is better by {fits[0].aic - fits[1].aic:.0f} in AIC.")
print("k is {:.3f} or {:.3f}.".format(*(f.estimates["k"] for f in fits)))
