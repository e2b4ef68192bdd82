"""Statistics and p-values, against closed forms, scipy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import VB, some_otoliths, some_tags
from scipy import stats
from statsmodels.stats.multitest import multipletests

from analysis import (
    Otoliths,
    bootstrap,
    compare_groups,
    compare_readings,
    fit,
    profile,
    release_ages,
    sandwich,
)

# With the curve's shape held, mu_inf is the slope of a regression through the origin.
SHAPE = {"k": 0.3, "a0": -0.5, "sigma_inf": 0}
AGES = np.linspace(1, 10, 40)
F = 1 - np.exp(-0.3 * (AGES + 0.5))
FISH = some_otoliths(AGES, sigma_inf=0)


def test_a_profile_rises_by_half_the_squared_distance_in_errors():
    slope, error = F @ FISH["length"] / (F @ F), 2 / np.sqrt(F @ F)
    result = fit(VB, FISH, fix=SHAPE | {"sigma_gamma": 2})
    table = profile(result, "mu_inf", slope + error * np.array([-3, 1, 2]))
    assert table["rise"].tolist() == pytest.approx([4.5, 0.5, 2], abs=1e-3)


def test_a_percentile_interval_leaves_an_equal_share_of_resamples_on_each_side():
    runs = bootstrap(fit(VB, FISH, fix=SHAPE), 11, seed=1, workers=1)
    row, ordered = runs.summary(level=0.8).loc["mu_inf"], np.sort(runs.table()["mu_inf"])
    assert [row["lower"], row["upper"]] == pytest.approx(ordered[[1, -2]])


def test_each_parameter_has_its_wald_test_adjusted_by_holms_method():
    males = some_otoliths(AGES, seed=2, sigma_inf=0, mu_inf=103, k=0.27)
    lengths = np.append(FISH["length"], males["length"])
    fish = Otoliths({"age": np.tile(AGES, 2), "length": lengths, "sex": np.repeat(["F", "M"], 40)})
    result = fit(VB, fish, by="sex", fix={"a0": -0.5, "sigma_inf": 0})
    p, errors = result.estimates, result.standard_errors
    pairs = [(f"{name}[F]", f"{name}[M]") for name in ("mu_inf", "k")]
    z = np.array([(p[a] - p[b]) / np.hypot(errors[a], errors[b]) for a, b in pairs])
    expected = multipletests(2 * stats.norm.sf(abs(z)), method="holm")[1]
    found = compare_groups(result).p_values
    assert [found["mu_inf"], found["k"]] == pytest.approx(expected, rel=1e-4, abs=0)


def test_with_many_clusters_the_score_statistic_has_a_chi_squared_tail():
    rng, trip = np.random.default_rng(1), np.repeat(np.arange(240), 2)
    age, area = rng.uniform(1, 10, 480), trip % 2
    f = 1 - np.exp(-0.3 * (age + 0.5))
    length = rng.normal(f * (100 + area + rng.normal(0, 3, 240)[trip]), 1)
    fish = Otoliths({"age": age, "length": length, "trip": trip, "area": area})
    result = fit(VB, fish, by="area", fix=SHAPE, share=["sigma_gamma"])
    common = f * sm.OLS(length, f).fit().resid  # the scores of one slope for both areas
    by_trip = np.bincount(trip, sm.OLS(common * area, common).fit().resid)
    statistic = by_trip.sum() ** 2 / (by_trip @ by_trip)
    test = compare_groups(sandwich(result, "trip"))
    assert [test.statistic, test.p_value] == pytest.approx(
        [statistic, stats.chi2.sf(statistic, 1)], rel=0.01
    )


def test_evans_and_hoenig_pool_the_differences_of_each_size():
    # The second reading is one more for 5 fish and one less for 1; two more for 1 and less for 3.
    first = np.array([1, 2, 3, 4, 5, 6, 2, 4, 5, 7, 3])
    second = first + np.repeat([1, -1, 2, -2, 0], [5, 1, 1, 3, 1])
    test, statistic = compare_readings(first, second).symmetry["Evans–Hoenig"], 16 / 6 + 4 / 4
    assert [test.statistic, test.df, test.p_value] == pytest.approx(
        [statistic, 2, stats.chi2.sf(statistic, 2)]
    )


def test_the_linearised_release_age_is_generalised_least_squares_on_the_tangent():
    result = fit(VB, tags := some_tags(40))
    table, p = release_ages(result)[:5], result.estimates
    for row, fish in zip(table.itertuples(), tags.data.itertuples(), strict=False):
        f = 1 - np.exp(-p["k"] * (row.posterior + np.array([0, fish.years_at_liberty])))
        residuals = np.array([fish.release_length, fish.recapture_length]) - p["mu_inf"] * f
        covariance = p["sigma_inf"] ** 2 * np.outer(f, f) + p["sigma_s"] ** 2 * np.eye(2)
        step = sm.GLS(residuals, p["mu_inf"] * p["k"] * (1 - f), covariance).fit().params[0]
        assert row.linearised == pytest.approx(row.posterior + step, abs=1e-5)
