"""Correlations, intervals and what counts as identified, against formulas written out."""

import numpy as np
import pytest
from helpers import VB, numerical_hessian, some_otoliths
from scipy import stats

from analysis import Covariate, Otoliths, TimeVarying, fit

AGES = np.linspace(1, 10, 40)


def test_correlations_are_those_of_the_plain_likelihoods_curvature():
    fish = some_otoliths(AGES, sigma_inf=0)
    result, names = fit(VB, fish, fix={"sigma_inf": 0, "sigma_gamma": 2}), ["mu_inf", "k", "a0"]

    def nll(v):
        return -stats.norm.logpdf(fish["length"], v[0] * -np.expm1(-v[1] * (AGES - v[2])), 2).sum()

    values = np.array([result.estimates[name] for name in names])
    covariance = np.linalg.inv(numerical_hessian(nll, values, 1e-4 * abs(values)))
    errors = np.sqrt(np.diag(covariance))
    assert result.correlation.loc[names, names].to_numpy() == pytest.approx(
        covariance / np.outer(errors, errors), abs=1e-3
    )


def test_a_rates_interval_is_95_percent_on_a_log_scale():
    curve = TimeVarying(VB, Covariate({year: year % 2 for year in range(1980, 2002)}))
    dates = {"capture_date": 1990 + AGES}
    fish = some_otoliths(AGES, curve=curve, columns=dates, effect=0.2, sigma_inf=0)
    result = fit(curve, fish, fix={"effect": 0.2, "sigma_inf": 0})
    k, error = result.estimates["k"], result.standard_errors["k"]
    # In an odd year the covariate is 0.5 above its mean.
    log_rate = stats.norm(np.log(k) + 0.2 * 0.5, error / k)
    row = result.rate_at(1995.5).iloc[0]
    assert [row["lower"], row["upper"]] == pytest.approx(np.exp(log_rate.interval(0.95)), rel=1e-4)


@pytest.mark.parametrize(("factor", "unidentified"), [(3.5, set()), (4.5, {"mu_inf"})])
def test_mu_inf_is_unidentified_once_its_interval_spans_a_factor_of_four(factor, unidentified):
    f = 1 - np.exp(-0.3 * AGES)
    # The error of the logarithm of a regression's slope is σ / (slope |f|).
    sigma = np.log(factor) / (2 * 1.96) * 100 * np.sqrt(f @ f)
    held = {"k": 0.3, "a0": 0, "sigma_inf": 0, "sigma_gamma": sigma}
    result = fit(VB, Otoliths({"age": AGES, "length": 100 * f}), fix=held)
    assert result.unidentified == unidentified
