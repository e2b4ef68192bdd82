"""How often the smooth parts and random effects are right, on stocks drawn without the package.

Run with `python benchmarks/smoothing.py`. The manual's page on smooth parts has the results.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal

import driver
import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit

from analysis import (
    AsymptoteEffects,
    CohortEffects,
    Covariate,
    Fit,
    LogisticTrend,
    Otoliths,
    SmoothAges,
    SmoothCurve,
    SmoothTrend,
    Tags,
    TimeVarying,
    VonBertalanffy,
    YearEffects,
    check,
    fit,
    surface_at,
)
from analysis.parameters import Floats

VB, DATES = VonBertalanffy(), np.arange(1940, 2010, 0.02)
TYPICAL: Floats = np.array([60, 0.3])  # L∞ and k among lakes
Scores = dict[str, float]
RATES: dict[str, Callable[[Floats], Floats]] = {
    "step": lambda t: 0.15 + 0.06 * expit(2 * (t - 1978)),
    "wave": lambda t: 0.18 + 0.02 * np.sin(2 * np.pi * t / 12),
    "constant": lambda t: 0.18 + 0 * t,
}
FORMS: dict[str, Callable[[Floats], Floats]] = {
    "von Bertalanffy": lambda a: -np.expm1(-0.25 * (a + 0.5)),
    "two phases": lambda a: -np.expm1(-0.35 * (a + 0.5) + 0.23 * np.maximum(a - 3, 0)),
}


def reached(rates: Floats, born: NDArray[np.floating], seen: Floats) -> Floats:
    """The fraction of the asymptote, under a rate for each of the DATES."""
    total = cumulative_trapezoid(rates, DATES, initial=0)
    return -np.expm1(np.interp(born, DATES, total) - np.interp(seen, DATES, total))


def tagged(rates: Floats, count: int, rng: Generator, ages: Floats | None = None) -> Tags:
    released, liberty = rng.uniform(1962, 1992, count), rng.uniform(0.1, 4, count)
    born = released - (rng.lognormal(0.9, 0.25, count) if ages is None else ages)
    l_inf = rng.normal(185, 8, count)
    first, second = (
        rng.normal(l_inf * reached(rates, born, released + time), 2.5) for time in (0, liberty)
    )
    lengths = {"release_length": first, "recapture_length": second}
    return Tags(lengths | {"years_at_liberty": liberty, "release_date": released})


def aged(rates: Floats, count: int, rng: Generator, by_cohort: Floats | None = None) -> Otoliths:
    caught = rng.uniform(1965, 1995, count)
    born = np.floor(caught) - rng.integers(1, 16, count)
    left = 1 - reached(rates, born - 0.5, caught)
    left = left if by_cohort is None else left ** np.exp(by_cohort[born.astype(int) - 1940])
    length = rng.normal(rng.normal(185, 8, count) * (1 - left), 3)
    return Otoliths({"age": caught - born, "length": length, "capture_date": caught})


def state(result: Fit) -> Scores:
    """The tagged fish are all young, which is rightly a warning, and is not counted."""
    warned = any(f.level == "warning" and f.name != "no-old" for f in check(result))
    return {"converged": result.converged, "warned": warned}


def covers(truth: Floats | float, estimate: Floats | float, se: Floats | float) -> float:
    return float(np.mean(np.abs(estimate - truth) <= 1.96 * se))


def trend(shape: str, draw: Callable[..., Tags | Otoliths], rng: Generator) -> Scores:
    data, years = draw(RATES[shape](DATES), 1000, rng), np.arange(1965, 1995, 0.5)
    result, truth = fit(TimeVarying(VB, SmoothTrend()), data), RATES[shape](years)
    band = result.rate_at(years)
    inside = (band["lower"] <= truth) & (truth <= band["upper"])
    return state(result) | {
        "covered": inside.mean(),
        "covered in 1978": inside[years == 1978].mean(),
        "df": result.effective_df["trend"],
    }


def knots(shape: str, count: int, rng: Generator) -> Scores:
    result = fit(TimeVarying(VB, LogisticTrend(count)), aged(RATES[shape](DATES), 1000, rng))
    band = result.rate_at(years := np.arange(1965, 1995, 0.5))
    return {
        "covered": covers(RATES[shape](years), band["k"], band["se"]),
        "contradicted": any(found.name == "knots" for found in check(result)),
    }


def idle_covariate(draw: Callable[..., Tags | Otoliths], rng: Generator) -> Scores:
    effects, series = (
        rng.normal(0, 0.1, 70),
        Covariate(pd.Series(rng.normal(size=70), range(1940, 2010))),
    )
    data = draw(0.18 * np.exp(effects[DATES.astype(int) - 1940]), 1000, rng)
    result, plain = (fit(TimeVarying(VB, own), data) for own in (YearEffects(series), series))
    found = result.random_effects().query("1965 <= level < 1995")
    return state(result) | {
        "significant": abs(result.estimates["effect"]) > 1.96 * result.standard_errors["effect"],
        "without": abs(plain.estimates["effect"]) > 1.96 * plain.standard_errors["effect"],
        "covered": covers(effects[found["level"] - 1940], found["estimate"], found["se"]),
        "tau": result.estimates["tau_year"],
    }


def cohorts(rng: Generator) -> Scores:
    effects = rng.normal(0, 0.1, 70)
    result = fit(TimeVarying(VB, CohortEffects()), aged(0.18 + 0 * DATES, 1000, rng, effects))
    found = result.random_effects()
    covered = covers(effects[found["level"] - 1940], found["estimate"], found["se"])
    return state(result) | {"covered": covered, "tau": result.estimates["tau_cohort"]}


def with_asymptotes(by: str, effects: Floats, count: int, rng: Generator) -> Otoliths:
    """Fish grown in steps of a week towards their cohort's asymptote, or that of each year."""
    caught = rng.uniform(1965, 1995, count)
    born = np.floor(caught) - rng.integers(1, 16, count)
    fraction = np.zeros(count)
    for week in np.arange(1945, 1995, 1 / 52):
        time = np.clip(np.minimum(week + 1 / 52, caught) - np.maximum(week, born - 0.5), 0, None)
        level = born.astype(int) if by == "cohort" else int(week + 1e-6)
        fraction += (np.exp(effects[level - 1940]) - fraction) * -np.expm1(-0.18 * time)
    length = rng.normal(rng.normal(185, 8, count) * fraction, 3)
    return Otoliths({"age": caught - born, "length": length, "capture_date": caught})


def asymptotes(by: Literal["year", "cohort"], rng: Generator) -> Scores:
    effects = rng.normal(0, 0.06, 70)
    result = fit(TimeVarying(VB, AsymptoteEffects(by)), with_asymptotes(by, effects, 1000, rng))
    found, errors = result.random_effects(), result.standard_errors
    return state(result) | {
        "covered": covers(effects[found["level"] - 1940], found["estimate"], found["se"]),
        "mu_inf": covers(185, result.estimates["mu_inf"], errors["mu_inf"]),
        "k": covers(0.18, result.estimates["k"], errors["k"]),
        "tau": result.estimates[f"tau_{by}_inf"],
    }


def in_groups(logs: Floats, sizes: list[int], rng: Generator) -> Otoliths:
    group = np.repeat(np.arange(len(sizes)), sizes)
    age, (l_inf, k) = rng.uniform(1, 12, len(group)), (TYPICAL * np.exp(logs))[group].T
    length = rng.normal(rng.normal(l_inf, 4) * -np.expm1(-k * (age + 0.5)), 1.5)
    return Otoliths({"age": age, "length": length, "lake": [f"{g:03}" for g in group]})


def lakes(count: int, rng: Generator) -> Floats:
    return rng.multivariate_normal([0, 0], [[0.0064, -0.006], [-0.006, 0.0225]], count)


def pooling(rng: Generator) -> Scores:
    logs, ages = lakes(12, rng), np.array([1.0, 3, 6, 9, 12])
    fish, (l_inf, k) = in_groups(logs, [8, 8, 15, 40] * 3, rng), (TYPICAL * np.exp(logs)).T
    truth = (l_inf[:, None] * -np.expm1(-k[:, None] * (ages + 0.5))).ravel()
    result = fit(VB, fish, by="lake", pool=True)
    apart = fit(VB, fish, by="lake", share=["a0", "sigma_inf", "sigma_gamma"])
    found = result.length_at(ages)
    means = {"pooled": found["mean"], "separate": apart.length_at(ages)["mean"]}
    means["common"] = np.tile(fit(VB, fish).length_at(ages)["mean"], 12)
    errors = {name: np.sqrt(np.mean((own - truth) ** 2)) for name, own in means.items()}
    p = result.estimates
    return (
        state(result)
        | errors
        | {
            "pooled is best": errors["pooled"] == min(errors.values()),
            "covered": covers(truth, found["mean"], found["se"]),
            "tau_mu_inf": p["tau_mu_inf"],
            "tau_k": p["tau_k"],
            "sd at 6": result.typical.length_at(6, measured=True)["sd_measured"][0],
        }
    )


def surface(rng: Generator) -> Scores:
    def logs(north: Floats, east: Floats) -> Floats:
        return np.column_stack([0.03 * (north - 55), 0.15 * np.sin(east / 2)])

    north, east = rng.uniform([[50], [0]], [[60], [10]], (2, 60))
    fish = in_groups(logs(north[:30], east[:30]), [15] * 30, rng)
    fish = fish.assign(lat=np.repeat(north[:30], 15), lon=np.repeat(east[:30], 15))
    found = surface_at(result := fit(VB, fish, surface=True), north[30:], east[30:])
    l_inf, k = (TYPICAL * np.exp(logs(north[30:], east[30:]))).T
    return state(result) | {
        "mu_inf covered": covers(l_inf, found["mu_inf"], found["mu_inf_se"]),
        "k covered": covers(k, found["k"], found["k_se"]),
    }


def free_curve(form: str, rng: Generator) -> Scores:
    age, ages = rng.uniform(0.5, 15, 600), np.arange(1, 14.6, 0.5)
    fish = Otoliths(
        {"age": age, "length": rng.normal(rng.normal(100, 4, 600) * FORMS[form](age), 1.5)}
    )
    found, truth = (result := fit(SmoothCurve(), fish)).length_at(ages), 100 * FORMS[form](ages)
    return state(result) | {
        "covered": covers(truth, found["mean"], found["se"]),
        "covered at 3": covers(truth[4], found["mean"][4], found["se"][4]),
        "df": result.effective_df["curve"],
        "preferred": result.aic < fit(VB, fish).aic - 4,
    }


def release_ages(spread: float | None, rng: Generator) -> Scores:
    """Three age classes, each of this ``spread``; or a lognormal."""
    ages = rng.normal(rng.choice([1.5, 2.5, 3.5], 800, p=[0.5, 0.3, 0.2]), spread or 0.0)
    tags = tagged(0.18 + 0 * DATES, 800, rng, ages if spread else None)
    result, plain = fit(VB, tags.with_release_age(SmoothAges())), fit(VB, tags)
    return state(result) | {
        "preferred": result.aic < plain.aic - 4,
        "k covered": covers(0.18, result.estimates["k"], result.standard_errors["k"]),
        "by a lognormal": covers(0.18, plain.estimates["k"], plain.standard_errors["k"]),
    }


STUDIES: dict[str, Callable[[Generator], Scores]] = {
    **{f"{s}, {d.__name__}": partial(trend, s, d) for d in (aged, tagged) for s in RATES},
    **{f"idle covariate, {d.__name__}": partial(idle_covariate, d) for d in (aged, tagged)},
    **{
        f"{n} knots, {s}": partial(knots, s, n)
        for s, n in (("constant", 3), ("step", 2), ("wave", 3))
    },
    "cohorts": cohorts,
    **{f"asymptotes by {by}": partial(asymptotes, by) for by in ("year", "cohort")},
    "pooling": pooling,
    "surface": surface,
    **{f"free curve, {form}": partial(free_curve, form) for form in FORMS},
    "release ages, lognormal": partial(release_ages, None),
    "release ages, broad classes": partial(release_ages, 0.3),
    "release ages, narrow classes": partial(release_ages, 0.12),
}

if __name__ == "__main__":
    driver.run(STUDIES, 100)
