import numpy as np
import pytest
from analysis.studies.estimating_equations import estimating_equations, solve_estimating_equations
from helpers import TWO_RATES, VB, some_otoliths, some_tags
from scipy import stats

from analysis import (
    GeneralisedVB,
    InputError,
    Logistic,
    Seasonal,
    VBLogK,
    compare,
    fit,
    likelihood_ratio_test,
    profile,
    profile_interval,
)


@pytest.fixture(scope="module")
def tags():
    return some_tags(150, Seasonal(VB), dated=True, u=0.3, w=0.48)


def test_the_profile_interval_of_a_linear_model_has_its_closed_form():
    fish = some_otoliths(np.linspace(1, 10, 25), sigma_inf=0)
    result = fit(VB, fish, fix={"k": 0.3, "a0": -0.5, "sigma_inf": 0})
    f = 1 - np.exp(-0.3 * (fish["age"] + 0.5))
    slope, (squares,), *_ = np.linalg.lstsq(f[:, None], fish["length"])
    half = np.sqrt(squares * np.expm1(stats.chi2.ppf(0.9, 1) / 25) / (f @ f))
    interval = profile_interval(result, "mu_inf", level=0.9)
    assert [interval.lower, interval.upper] == pytest.approx(
        slope + half * np.array([-1, 1]), abs=half / 200
    )
    assert not interval.warnings


def test_an_interval_that_meets_a_bound_says_so():
    result = fit(VB, some_otoliths(np.linspace(2, 12, 40), sigma_gamma=0))
    interval = profile_interval(result, "sigma_gamma")
    assert interval.lower < 0.01 < interval.upper
    assert "lower end is only the limit" in interval.warnings[0]


def test_the_interval_of_a_phase_runs_across_the_turn_of_the_year(tags):
    interval = profile_interval(fit(Seasonal(VB), tags), "w", level=0.999)
    assert interval.lower % 1 < 0.48 < interval.upper % 1
    assert 0 < interval.upper - interval.lower < 0.5


def test_a_profile_searches_as_a_fit_does():
    tags = some_tags(150, VBLogK(), seed=0, k1=0.6, k2=0.4, alpha=1.5, beta=4)
    table = profile(fit(VBLogK(), tags), "mu_inf", [88, 92])
    for value, nll in zip(table["value"], table["nll"], strict=True):
        assert nll < fit(VBLogK(), tags, fix={"mu_inf": value}).nll + 0.3


def test_a_profile_marks_a_value_that_cannot_be_fitted(tags):
    table = profile(fit(VB, tags), "sigma_s", [0, 2])
    assert table["converged"].tolist() == [False, True]
    assert np.isnan(table["nll"][0])


def test_the_ratio_test_is_the_same_however_the_season_is_removed(tags):
    full = fit(Seasonal(VB), tags)
    for simple in (fit(VB, tags), fit(Seasonal(VB), tags, fix={"u": 0})):
        test = likelihood_ratio_test(simple, full)
        assert test.statistic > 0
        assert (test.df, test.warnings) == (2, ())
        assert test.p_value == pytest.approx(np.exp(full.nll - simple.nll))


def test_the_ratio_test_warns_where_chi_squared_does_not_hold(tags):
    def warnings(simple, full):
        return " ".join(likelihood_ratio_test(simple, full).warnings)

    plain = fit(VB, tags)
    assert "boundary" in warnings(fit(VB, tags, fix={"sigma_inf": 0}), plain)
    assert "no value for alpha, beta" in warnings(plain, fit(VBLogK(), tags))
    assert "not known to be" in warnings(fit(Logistic(), tags), fit(GeneralisedVB(), tags))


def test_only_fits_to_the_same_rows_are_ranked(tags):
    halves = tags.subset(range(70, 150)), tags.subset(range(70))
    table = compare({"plain": fit(VB, *halves), "seasonal": fit(Seasonal(VB), tags)})
    assert table["model"].tolist() == ["seasonal", "plain"]
    assert table["delta_aic"][1] == pytest.approx(table["aic"][1] - table["aic"][0])
    with pytest.raises(InputError, match="different observations"):
        compare([fit(VB, tags), fit(VB, halves[0])])


def test_estimating_equations_are_consistent_for_von_bertalanffy():
    solution = solve_estimating_equations(VB, some_tags(40000), {"mu_inf": 80, "k": 1})
    assert solution.solved
    assert solution.estimates == pytest.approx({"mu_inf": 100, "k": 0.5}, rel=0.01)


def test_a_single_rate_solves_the_equations_of_two():
    tags = some_tags(2000, VBLogK(), **TWO_RATES)
    single = solve_estimating_equations(VB, tags, {"mu_inf": 100, "k": 0.5}).estimates
    disguised = single | {"k1": single["k"], "k2": single["k"], "alpha": 0.0, "beta": 1e9}
    assert abs(estimating_equations(VBLogK(), tags, disguised)).max() < 1e-6
    assert abs(estimating_equations(VBLogK(), tags, TWO_RATES | {"mu_inf": 100})).max() > 1
