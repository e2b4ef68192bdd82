import numpy as np
import pytest
from helpers import TRUTH, VB, brute_force, some_otoliths, some_tags
from scipy import stats
from scipy.optimize import minimize_scalar

from analysis import (
    InputError,
    Seasonal,
    deconvolve,
    fit,
    from_parameters,
    release_ages,
    simulate_tags,
)
from analysis.inference.release_ages import ReleaseAges

NOISY = TRUTH | {"sigma_log_a": 0.2, "sigma_s": 4, "mu_log_a": 0.0, "sigma_f": 4}


@pytest.mark.parametrize(("scale", "age"), [(1, 0.7), (1, 1.5), (0.02, 1.5), (30, 0.7)])
def test_the_corrections_are_unbiased_at_a_true_age_for_any_life_span(scale, age):
    rng, count = np.random.default_rng(1), 4000
    p = NOISY | {"k": 0.5 / scale, "mu_log_a": np.log(scale)}
    tags = simulate_tags(
        VB,
        p,
        scale * rng.gamma(1, 1.5, count),
        ages=np.full(count, scale * age),
        measurer=rng.choice(["scientist", "fisher"], count),
        rng=rng,
    )
    table = ReleaseAges(from_parameters(VB, p), tags).table() / scale
    z = (table.mean() - age) / table.sem()
    assert abs(z["posterior"]) > 30
    assert abs(z["unbiased_2"]) < 3.5
    assert table[["linearised", "fixed_effect", "unbiased"]].mean().tolist() == pytest.approx(
        [age] * 3, rel=0.02
    )
    assert table["se"].mean() == pytest.approx(table["unbiased_2"].std(), rel=0.05)


def test_the_posterior_mean_and_the_fixed_effect_are_what_they_claim():
    result = fit(VB, tags := some_tags(60, fishers=True, sigma_f=3))
    table, p = release_ages(result), result.estimates
    assert table["posterior"].to_numpy() == pytest.approx(brute_force(tags, VB, p)[1], rel=1e-3)
    for row, (l1, l2, _, dt, fisher) in list(enumerate(zip(*tags.recaptures(), strict=True)))[:8]:
        noise = np.diag([p["sigma_s"] ** 2, p["sigma_s"] ** 2 + fisher * p["sigma_f"] ** 2])

        def nll(age, l1=l1, l2=l2, dt=dt, noise=noise):
            f = 1 - np.exp(-p["k"] * np.array([age, age + dt]))
            covariance = p["sigma_inf"] ** 2 * np.outer(f, f) + noise
            return -stats.multivariate_normal.logpdf([l1, l2], p["mu_inf"] * f, covariance)

        best = minimize_scalar(nll, bounds=(0.01, 9)).x
        assert table["fixed_effect"][row] == pytest.approx(best, rel=1e-3)


def test_a_table_for_each_fish_agrees_with_the_interpolated_one():
    p = NOISY | {"u": 0.0, "w": 0.0}
    tags = some_tags(40, dated=True, fishers=True, **NOISY)
    own = ReleaseAges(from_parameters(Seasonal(VB), p), tags).table()
    shared = ReleaseAges(from_parameters(VB, NOISY), tags).table()
    assert own.to_numpy() == pytest.approx(shared.to_numpy(), rel=1e-3)


def test_release_ages_need_tags_and_a_spread_of_ages():
    with pytest.raises(InputError, match="fit to tags"):
        release_ages(fit(VB, some_otoliths(np.linspace(1, 9, 30))))
    with pytest.raises(InputError, match="no pull"):
        release_ages(fit(VB, some_tags(50), fix={"sigma_log_a": 0}))


def test_deconvolution_separates_two_modes_that_unequal_errors_hide():
    rng, count = np.random.default_rng(2), 3000
    true = rng.normal(np.where(rng.random(count) < 0.35, 2.4, 1.6), 0.12)
    errors = rng.uniform(0.1, 0.5, count)
    found = deconvolve(seen := rng.normal(true, errors), errors, bandwidth=0.1)
    assert found.converged
    x = np.linspace(0, 4, 801)
    density = found.density(x)
    exact = 0.65 * stats.norm.cdf(x, 1.6, 0.12) + 0.35 * stats.norm.cdf(x, 2.4, 0.12)
    assert np.cumsum(density) * 0.005 == pytest.approx(exact, abs=0.04)
    assert abs(stats.ecdf(seen).cdf.evaluate(x) - exact).max() > 0.1
    assert found.density(2.0) < 0.2 * found.density(2.4)


def test_deconvolution_names_a_missing_value():
    with pytest.raises(InputError, match="value 1"):
        deconvolve([1, np.nan, 2], 0.1)
