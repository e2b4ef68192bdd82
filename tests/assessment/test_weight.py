import numpy as np
import pytest
from scipy import optimize, stats

from analysis import InputError, fit_weight


def weighed(seed):
    rng = np.random.default_rng(seed)
    length = rng.uniform(200, 500, 300)
    return length, rng.normal(1.9e-6 * length**3.2, -7 + 0.09 * length)


@pytest.mark.parametrize("beta", [None, 3.1])
def test_the_fit_is_the_maximum_of_the_plain_likelihood(beta):
    length, weight = weighed(1)

    def nll(v):
        mean = v[0] * (length / 350) ** (beta or v[3])
        return -stats.norm.logpdf(weight, mean, v[1] + v[2] * length / 100).sum()

    best = optimize.minimize(nll, [250, 5, 5, 3], method="Nelder-Mead", options={"maxfev": 5000})
    result = fit_weight(length, weight, beta=beta)
    assert (result.converged, result.nll) == (True, pytest.approx(best.fun, abs=1e-3))
    expected = [best.x[0], best.x[1] + 3.5 * best.x[2]]
    assert result.weight_at(350)[["mean", "sd"]].iloc[0].tolist() == pytest.approx(
        expected, rel=1e-3
    )


def test_the_bootstrap_matches_the_scatter_between_samples():
    between = np.std([fit_weight(*weighed(seed)).estimates["beta"] for seed in range(100)])
    runs = fit_weight(*weighed(1)).bootstrap(100, seed=1, workers=1)
    assert not runs.failures
    assert runs.summary().loc["beta", "se"] == pytest.approx(between, rel=0.3)


def test_a_bad_weight_is_named():
    with pytest.raises(InputError, match="row 1: the weight is not above zero"):
        fit_weight([1, 2, 3, 4, 5], [1, 0, 3, 4, 5])


def test_a_spread_that_vanishes_at_one_end_is_a_finding():
    length = np.arange(20.0, 50)
    weight = 0.01 * length**3 + (length - 20) * (-1) ** length
    result = fit_weight(length, weight, beta=3)
    assert "weight-spread" in [finding.name for finding in result.findings]
    assert result.warnings == result.findings.warnings
