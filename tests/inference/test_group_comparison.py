from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import VB
from scenarios import same_growth, trips
from scipy import stats
from stocks import LIVES, aged_fish

from analysis import InputError, Otoliths, compare_groups, fit, sandwich

TUNA = LIVES[1]


def sexes(**male):
    rng = np.random.default_rng(1)
    lives = {"F": TUNA, "M": replace(TUNA, **male)}
    return Otoliths(pd.concat(aged_fish(life, rng).assign(sex=sex) for sex, life in lives.items()))


def test_other_ages_at_release_are_not_other_growth():
    result = same_growth(TUNA, np.random.default_rng(1)).fit()
    test = compare_groups(result)
    assert 2 * (fit(VB, *result.sources).nll - result.nll) > 100
    assert (test.df, test.tested, test.differing, test.p_value > 0.01) == (
        2,
        ("mu_inf", "k"),
        (),
        True,
    )
    assert set(test.free) == {"sigma_inf", "mu_log_a", "sigma_log_a", "sigma_s"}


@pytest.mark.parametrize(("male", "differing"), [({"error": 7}, ()), ({"k": 0.26}, ("k",))])
def test_the_parameter_that_differs_is_named(male, differing):
    fish = sexes(**male)
    test = compare_groups(fit(VB, fish, by="sex"))
    assert (test.differing, test.p_value < 0.01) == (differing, bool(differing))
    common = fit(VB, fish, by="sex", share=["mu_inf", "k", "a0"])
    assert test.pooled.nll == pytest.approx(common.nll, abs=1e-3)


def test_what_is_fixed_bounded_or_shared_stays_so():
    options = {"fix": {"a0": -0.4}, "bounds": {"mu_inf": (100, 170)}, "share": ["sigma_inf"]}
    test = compare_groups(fit(VB, sexes(), by="sex", **options))
    assert (test.tested, test.free) == (("mu_inf", "k"), ("sigma_gamma",))
    assert (test.pooled.estimates["mu_inf"], test.pooled.estimates["a0[M]"]) == (170, -0.4)
    with pytest.raises(InputError, match="no two groups"):
        compare_groups(test.pooled)


def test_with_equal_clusters_it_is_near_a_t_test_of_their_means():
    rng, trip = np.random.default_rng(1), np.repeat(np.arange(16), 40)
    age = np.tile(np.linspace(1, 10, 40), 16)
    f, effects = 1 - np.exp(-0.3 * age), rng.normal(0, 3, 16) + 3 * (np.arange(16) < 8)
    length = rng.normal(f * (100 + effects[trip]), 1)
    fish = Otoliths({"age": age, "length": length, "trip": trip, "area": trip < 8})
    fix = {"k": 0.3, "a0": 0, "sigma_inf": 0}
    result = sandwich(fit(VB, fish, by="area", fix=fix, share=["sigma_gamma"]), "trip")
    slopes = np.bincount(trip, f * length) / np.bincount(trip, f * f)
    expected = stats.ttest_ind(slopes[:8], slopes[8:]).pvalue
    assert 0.5 < compare_groups(result).p_value / expected < 2


def test_few_clusters_seldom_reject_a_true_null():
    rng = np.random.default_rng(1)
    rejected = sum(compare_groups(trips(TUNA, rng, 8, 8).fit()).p_value < 0.05 for _ in range(60))
    assert stats.binom.sf(rejected - 1, 60, 0.05) > 0.01
