import numpy as np
import pytest
from helpers import TRUTH, TWO_RATES, VB, brute_force, log_prior, some_tags
from scipy import integrate, stats

from analysis import Gamma, InputError, LogNormal, NormalMixture, Seasonal, Tags, VBLogK, fit

GROWTH = {name: TRUTH[name] for name in ("mu_inf", "sigma_inf", "k", "sigma_s")}
AGE_MODELS = [
    (LogNormal(), {"mu_log_a": 0.5, "sigma_log_a": 0.5}),
    (Gamma(), {"mean_a": 1.8, "cv_a": 0.5}),
    (NormalMixture(2), {"mean_a1": 0.5, "mean_a2": 2.1, "sigma_a": 0.25, "share_a1": 0.7}),
]


def one_fish(l1, l2, dt):
    return Tags({"release_length": [l1], "recapture_length": [l2], "years_at_liberty": [dt]})


def drawn(release_age, p, curve=VB, count=150, **design):
    tags = some_tags(count, **design).with_release_age(release_age)
    return tags.simulate(curve, p, np.random.default_rng(2))


@pytest.mark.parametrize("fish", [(55, 72, 1.0), (60, 57, 0.3), (60, 62, 0.0), (95, 40, 2.0)])
def test_density_matches_adaptive_integration_of_a_bivariate_normal(fish):
    def integrand(age):
        f = 1 - np.exp(-0.5 * np.array([age, age + fish[2]]))
        pair = stats.multivariate_normal(100 * f, 25 * np.outer(f, f) + 4 * np.eye(2))
        return np.exp(pair.logpdf(fish[:2]) + log_prior(age, TRUTH) - ours)

    (ours,) = one_fish(*fish).log_density(VB, TRUTH)
    assert integrate.quad(integrand, 0, 40, points=[1, 2, 4])[0] == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(("release_age", "ages"), AGE_MODELS)
def test_sum_and_posterior_means_match_brute_force(release_age, ages):
    curve, p = Seasonal(VBLogK()), GROWTH | TWO_RATES | ages | {"u": 0.5, "w": 0.1, "sigma_f": 4}
    tags = drawn(release_age, p, curve, dated=True, fishers=True)
    density, age, l_inf = brute_force(tags, curve, p, span=(1e-7, 100))
    assert tags.log_density(curve, p).sum() == pytest.approx(density.sum(), abs=0.01)
    posterior = tags.residuals(curve, p)
    assert posterior["posterior_age"].to_numpy() == pytest.approx(age, rel=2e-3)
    assert posterior["l_inf"].to_numpy() == pytest.approx(l_inf, abs=0.01)


@pytest.mark.parametrize(
    ("curve", "release_age", "p"),
    [
        (VB, NormalMixture(2), GROWTH | AGE_MODELS[2][1] | {"mean_a1": 1.4, "sigma_a": 0.06}),
        (
            VBLogK(),
            LogNormal(),
            TRUTH
            | {"k1": 0.15, "k2": 0.9, "alpha": 2, "beta": 30, "sigma_inf": 15, "sigma_s": 0.3},
        ),
    ],
)
def test_several_peaks_are_noticed_and_integrated(curve, release_age, p):
    tags = drawn(release_age, p, curve)
    likelihood = tags.likelihood(curve)
    likelihood.adapt(p)
    seven_nodes = likelihood.evaluate(p, []).log_density.sum()
    assert likelihood.refine(p)
    exact = brute_force(tags, curve, p, points=40000, span=(0.02, 60))[0].sum()
    assert likelihood.quadrature.several_peaks.any()
    assert abs(seven_nodes - exact) > 0.1
    assert likelihood.evaluate(p, []).log_density.sum() == pytest.approx(exact, abs=0.01)


def test_a_rule_that_cannot_be_refined_says_so(monkeypatch):
    monkeypatch.setattr("analysis.sources.quadrature.TOP_LEVEL", 0)
    p = GROWTH | AGE_MODELS[2][1] | {"mean_a1": 1.4, "sigma_a": 0.06}
    likelihood = drawn(NormalMixture(2), p).likelihood(VB)
    likelihood.refine(p)
    assert likelihood.findings()[0].name == "integration"
    assert "may be out by" in likelihood.warnings()[0]


def test_blocks_do_not_change_the_answer(monkeypatch):
    tags = some_tags(300)
    whole = tags.log_density(VB, TRUTH)
    monkeypatch.setattr("analysis.sources.quadrature.BLOCK", 36)
    assert tags.log_density(VB, TRUTH) == pytest.approx(whole, abs=1e-10)


@pytest.mark.parametrize(("release_age", "ages"), AGE_MODELS)
def test_scores_are_the_derivatives_of_each_fishs_density(release_age, ages):
    curve, p = Seasonal(VB), GROWTH | ages | {"u": 0.5, "w": 0.1, "sigma_f": 4}
    likelihood = drawn(release_age, p, curve, 30, dated=True, fishers=True).likelihood(curve)
    likelihood.refine(p)
    for name, score in zip(p, likelihood.evaluate(p, list(p)).scores, strict=True):
        up, down = (likelihood.evaluate(p | {name: p[name] + h}, [])[0] for h in (1e-6, -1e-6))
        assert score == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-5), name


def test_zero_error_density_is_equation_7():
    exact = TRUTH | {"sigma_s": 0}
    tags = some_tags(50, sigma_s=0)
    l1, l2, _, dt, _ = tags.recaptures()
    d = np.exp(-0.5 * dt)
    age = -np.log((l2 - l1) / (l2 - d * l1)) / 0.5
    f2 = 1 - np.exp(-0.5 * (age + dt))
    jacobian = (1 / (l2 - l1) - d / (l2 - d * l1)) / 0.5
    expected = stats.norm.logpdf(l2 / f2, 100, 5) + log_prior(age, TRUTH) + np.log(jacobian / f2)
    assert tags.log_density(VB, exact) == pytest.approx(expected, abs=1e-6)
    assert tags.residuals(VB, exact)["l_inf"].to_numpy() == pytest.approx(tags["true_l_inf"])


def test_the_joint_density_tends_to_the_zero_error_one():
    p = TRUTH | TWO_RATES
    tags = some_tags(50, VBLogK(), **TWO_RATES, sigma_s=0)
    limit = tags.log_density(VBLogK(), p | {"sigma_s": 0})
    assert tags.log_density(VBLogK(), p | {"sigma_s": 1e-4}) == pytest.approx(limit, abs=1e-3)


def test_the_two_densities_give_one_fit_to_exact_lengths():
    tags = some_tags(100, sigma_s=0)
    exact, nearly = (fit(VB, tags, fix={"sigma_s": value}) for value in (0, 0.001))
    assert exact.converged
    assert nearly.estimates["k"] == pytest.approx(exact.estimates["k"], rel=1e-3)
    assert nearly.standard_errors["k"] == pytest.approx(exact.standard_errors["k"], rel=0.02)


def test_zero_error_refuses_a_fish_that_shrank():
    with pytest.raises(InputError, match="row 0: this fish did not grow"):
        one_fish(60, 59, 1).log_density(VB, TRUTH | {"sigma_s": 0})


@pytest.mark.parametrize(("release_age", "p"), AGE_MODELS)
def test_release_ages_are_drawn_from_their_density(release_age, p):
    log_age = np.linspace(-12, 4, 20000)
    cdf = np.cumsum(np.exp(release_age.log_density(log_age, p))) * (log_age[1] - log_age[0])
    sample = np.log(release_age.draw(3000, p, np.random.default_rng(3)))
    assert cdf[-1] == pytest.approx(1, abs=1e-4)
    assert stats.kstest(sample, lambda y: np.interp(y, log_age, cdf)).pvalue > 0.001


def test_fishers_add_their_variance_to_the_recapture_alone():
    fish = some_tags(20000, fishers=True, sigma_f=3).data
    age = fish["true_release_age"]
    first = fish["release_length"] - fish["true_l_inf"] * (1 - np.exp(-0.5 * age))
    grown = fish["true_l_inf"] * (1 - np.exp(-0.5 * (age + fish["years_at_liberty"])))
    second = (fish["recapture_length"] - grown).groupby(fish["measurer"]).var()
    assert [first.var(), *second] == pytest.approx([4, 13, 4], rel=0.05)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("years_at_liberty", -1, "recaptured before release"),
        ("release_length", np.nan, "release_length is not a number"),
        ("measurer", "cook", "scientist"),
    ],
)
def test_bad_values_name_their_row(column, value, message):
    data = some_tags(5, fishers=True).data
    data.loc[3, column] = value
    with pytest.raises(InputError, match=f"row 3: .*{message}"):
        Tags(data)


def test_release_ages_maximise_each_fishs_density_and_leave_no_slope():
    p = TRUTH | {"k": 0.2, "sigma_log_a": 0.17}
    tags = some_tags(3000, **p)
    table = tags.residuals(VB, p)
    ages = np.linspace(0.2, 6, 3000)
    for i, (l1, l2, _, dt, _) in enumerate(zip(*tags.subset(range(5)).recaptures(), strict=True)):
        f = 1 - np.exp(-0.2 * np.column_stack([ages, ages + dt]))
        covariance = 25 * f[:, :, None] * f[:, None, :] + 4 * np.eye(2)
        miss = [l1, l2] - 100 * f
        distance = np.einsum("ai,aij,aj->a", miss, np.linalg.inv(covariance), miss)
        best = ages[np.argmin(distance + np.log(np.linalg.det(covariance)))]
        assert table.release_age.iloc[i] == pytest.approx(best, abs=0.002)
    # Against the true age, Ã_f has slope one, and the posterior mean falls well short.
    slopes = [
        np.polyfit(tags["true_release_age"], table[c], 1)[0]
        for c in ("release_age", "posterior_age")
    ]
    assert slopes[0] == pytest.approx(1, abs=0.03)
    assert slopes[1] < 0.85
    assert abs(table.release_age.corr(table.release_residual)) < 0.15
