"""With the curve's shape held, mu_inf is a regression slope, whose robust errors are known."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import VB, some_tags
from scenarios import equal_rates, two_rates
from stocks import LIVES

from analysis import InputError, Otoliths, bootstrap, fit, likelihood_ratio_test, sandwich
from analysis.inference.comparison import wald_test_of_groups

rng = np.random.default_rng(3)
SCHOOL = np.repeat(np.arange(40), 6)
AGE = rng.uniform(1, 10, 40)[SCHOOL]
F = 1 - np.exp(-0.3 * AGE)
LENGTH = F * (100 + rng.normal(0, 4, 40)[SCHOOL] + rng.normal(0, 3, 240))
FISH = Otoliths({"age": AGE, "length": LENGTH, "school": SCHOOL})
RESULT = fit(VB, FISH, fix={"k": 0.3, "a0": 0, "sigma_inf": 0})
BY_ROW = sm.OLS(LENGTH, F).fit(cov_type="HC1").bse[0]
BY_SCHOOL = sm.OLS(LENGTH, F).fit(cov_type="cluster", cov_kwds={"groups": SCHOOL}).bse[0]


@pytest.mark.parametrize(("cluster", "expected"), [(None, BY_ROW), ("school", BY_SCHOOL)])
def test_both_match_robust_regression(cluster, expected):
    assert BY_SCHOOL > 1.5 * BY_ROW
    robust = sandwich(RESULT, cluster)
    assert robust.standard_errors["mu_inf"] == pytest.approx(expected, rel=1e-3)
    assert robust.estimates == RESULT.estimates
    runs = bootstrap(RESULT, 200, seed=1, cluster=cluster, workers=1)
    summary = runs.summary().loc["mu_inf"]
    assert not runs.failures
    # Three standard errors of a standard deviation from 200 draws.
    assert summary.se == pytest.approx(expected, rel=3 / np.sqrt(400))
    assert summary.lower < summary.estimate < summary.upper


def test_a_sandwich_agrees_with_the_hessian_when_the_model_is_right():
    result = fit(VB, some_tags(2000))
    assert sandwich(result).standard_errors == pytest.approx(result.standard_errors, rel=0.15)


def test_a_bootstrap_is_repeatable():
    first, second = (bootstrap(RESULT, 4, seed=5, workers=1).table() for _ in range(2))
    assert first.equals(second)
    assert first.mu_inf.is_unique


def test_few_clusters_are_flagged_and_a_missing_column_is_refused():
    result = fit(VB, FISH.assign(trip=SCHOOL // 10))
    assert "only 4 clusters" in sandwich(result, "trip").warnings[-1]
    assert "only 4 clusters" in bootstrap(result, 2, seed=1, cluster="trip", workers=1).warnings[0]
    with pytest.raises(InputError, match="'boat'"):
        sandwich(result, "boat")


def test_clusters_that_span_groups_are_resampled_whole():
    fix = {"k": 0.3, "a0": 0, "sigma_inf": 0}
    result = fit(VB, FISH.assign(sex=["F", "M"] * 120), by="sex", share=["mu_inf"], fix=fix)
    runs = bootstrap(result, 200, seed=1, cluster="school", workers=1)
    assert runs.summary().se["mu_inf"] == pytest.approx(BY_SCHOOL, rel=3 / np.sqrt(400))


def test_the_wald_test_of_groups_matches_clustered_regression():
    fix, area = {"k": 0.3, "a0": 0, "sigma_inf": 0}, SCHOOL % 2
    result = fit(VB, FISH.assign(area=area), by="area", share=["sigma_gamma"], fix=fix)
    design = np.column_stack([F, F * area])
    expected = sm.OLS(LENGTH, design).fit(
        cov_type="cluster", cov_kwds={"groups": SCHOOL, "use_correction": False}
    )
    robust = sandwich(result, "school")
    test = wald_test_of_groups(robust)
    assert (test.df, test.statistic) == pytest.approx((1, expected.tvalues[1] ** 2 * 39 / 40), 0.01)
    assert "clusters" in likelihood_ratio_test(RESULT, robust).warnings[0]


def test_a_group_within_one_cluster_is_refused():
    result = fit(VB, FISH.assign(area=SCHOOL < 10, trip=np.maximum(SCHOOL, 9)), by="area")
    with pytest.raises(InputError, match="group True are all in one cluster"):
        sandwich(result, "trip")


@pytest.mark.parametrize(("draw", "several"), [(equal_rates, True), (two_rates, False)])
def test_resamples_from_several_valleys_are_not_pooled(draw, several):
    runs = bootstrap(draw(LIVES[1], np.random.default_rng(1)).fit(), 30, seed=1, workers=1)
    summary = runs.summary()
    assert any("other valleys" in text for text in runs.warnings) == several
    assert summary["se"].isna().all() == ("se_in_valley" in summary) == several
    assert summary["lower"].notna().all()
