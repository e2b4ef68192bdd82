import numpy as np
import pytest
from helpers import VB, some_otoliths, some_tags
from scipy import optimize, stats

from analysis import (
    InputError,
    Penalty,
    Seasonal,
    bootstrap,
    check,
    compare,
    compare_groups,
    fit,
    load_fit,
    profile_interval,
    sandwich,
    save_fit,
)

AGES = np.linspace(0.5, 6, 80)
FISH = some_otoliths(AGES, columns={"sex": ["F", "M"] * 40}).with_error_structure("constant")
KNOWN = {"k": 0.3, "a0": -0.5, "sigma_gamma": 4.0}


def test_a_normal_prior_gives_the_conjugate_posterior():
    shape = -np.expm1(-0.3 * (AGES + 0.5))
    precision = shape @ shape / 16 + 1 / 0.5**2
    mean = (shape @ FISH["length"] / 16 + 95 / 0.5**2) / precision
    result = fit(VB, FISH, fix=KNOWN, penalties=[Penalty(["Linf"], 95, 0.5)])
    assert result.estimates["mu_inf"] == pytest.approx(mean, abs=1e-4)
    assert result.standard_errors["mu_inf"] == pytest.approx(precision**-0.5, rel=1e-3)
    assert result.nll == pytest.approx(-stats.norm.logpdf(FISH["length"], mean * shape, 4).sum())
    assert result.penalty == pytest.approx(-stats.norm.logpdf(mean, 95, 0.5), abs=1e-3)
    interval = profile_interval(result, "mu_inf")
    assert interval.upper == pytest.approx(mean + 1.96 * precision**-0.5, abs=0.01)


def test_a_lognormal_prior_and_a_smoothing_penalty_match_a_direct_search():
    def objective(v):
        mean = v[0] * -np.expm1(-np.tile(v[1:], 40) * (AGES + 0.5))
        prior = stats.lognorm.logpdf(v[0], 0.02, scale=110) + stats.norm.logpdf(
            v[2] - v[1], 0, 0.002
        )
        return -stats.norm.logpdf(FISH["length"], mean, 4).sum() - prior

    best = optimize.minimize(objective, [100, 0.3, 0.3], method="Nelder-Mead", tol=1e-9)
    penalties = [
        Penalty(["mu_inf"], np.log(110), 0.02, log=True),
        Penalty(["k[F]", "k[M]"], 0, 0.002, differences=1),
    ]
    held = {"a0": -0.5, "sigma_gamma": 4.0}
    result = fit(VB, FISH, by="sex", share="mu_inf", fix=held, penalties=penalties)
    assert result.minimum == pytest.approx(best.fun, abs=1e-4)
    assert [result.estimates[n] for n in ("mu_inf", "k[F]", "k[M]")] == pytest.approx(best.x, 1e-3)


def test_a_plain_name_stands_for_each_groups_own():
    result = fit(VB, FISH, by="sex", penalties=[Penalty(["mu_inf"], 120, 0.01)])
    assert [result.estimates[f"mu_inf[{sex}]"] for sex in "FM"] == pytest.approx([120] * 2, 1e-4)
    with pytest.raises(InputError, match="penalties"):
        compare_groups(result)


def test_aic_is_withheld_even_after_saving(tmp_path):
    result = fit(VB, FISH, penalties=[Penalty(["mu_inf"], 95, 2)])
    save_fit(result, tmp_path / "fit.json")
    for version in (result, load_fit(tmp_path / "fit.json")):
        assert version.penalty == result.penalty and version.to_dict()["aic"] is None
        assert version.priors == {"mu_inf": "normal(95, 2)"}
        assert "penalty" in repr(version) and "AIC" not in repr(version)
        with pytest.raises(InputError, match="do not hold"):
            compare([version, fit(VB, FISH)])


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Penalty(["kappa"], 0, 1), "no parameter 'kappa'"),
        (lambda: Penalty("k", 0, 1), "a list"),
        (lambda: Penalty(["k"], 0, 0), "above zero"),
        (lambda: Penalty(["k"], 0, 1, differences=1), "more parameters"),
    ],
)
def test_a_bad_penalty_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        fit(VB, FISH, penalties=[make()])


@pytest.mark.parametrize(
    ("priors", "complaint"),
    [
        ({"k": "gamma(1, 2)"}, "is not one of"),
        ({"k": "__import__('os').getcwd()"}, "is not one of"),
        ({"k": "normal(1)"}, "is not one of"),
        ({"k": "normal(1/2, 1)"}, "finite numbers"),
        ({"k": "normal(nan, 1)"}, "finite numbers"),
        ({"k": "uniform(0, inf)"}, "finite numbers"),
        ({"k": "normal(0.3, 0)"}, "fix it"),
        ({"k": "lognormal(-1.2, 0.5)"}, "median itself"),
        ({"k": "uniform(2, 1)"}, "low end"),
        ({"k": "normal(-1, 0.1)"}, "outside the bounds of k"),
        ({"k": "uniform(-2, -1)"}, "outside the bounds of k"),
        ({"L0": "normal(5000, 10)"}, "outside the bounds of length_at_birth"),
        ({"sigma_s": "normal(1, 1)"}, "no parameter 'sigma_s'"),
        ({"sigma_gamma": "normal(1, 1)"}, "both fixed"),
        ({"k": "normal(1, 1)", "K": "normal(1, 1)"}, "twice"),
        ({"L0": "normal(10, 1)", "a0": "normal(0, 1)"}, "sets a0"),
    ],
)
def test_a_bad_prior_is_refused(priors, complaint):
    with pytest.raises(InputError, match=complaint):
        fit(VB, FISH, fix={"sigma_gamma": 4}, priors=priors)


def test_tags_alone_have_no_length_at_birth():
    with pytest.raises(InputError, match="needs aged fish"):
        fit(VB, some_tags(), priors={"L0": "normal(10, 1)"})


def test_a_prior_on_length_at_birth_matches_a_direct_search():
    def objective(v):
        mean = v[0] - (v[0] - v[2]) * np.exp(-v[1] * AGES)
        prior = stats.lognorm.logpdf(v[2], 0.05, scale=18)
        return -stats.norm.logpdf(FISH["length"], mean, 4).sum() - prior

    best = optimize.minimize(objective, [100, 0.3, 15], method="Nelder-Mead", tol=1e-9)
    result = fit(VB, FISH, fix={"sigma_gamma": 4}, priors={"L0": "lognormal(18, 0.05)"})
    assert result.minimum == pytest.approx(best.fun, abs=1e-4)
    assert result.length_at(0)["mean"][0] == pytest.approx(best.x[2], rel=1e-3)


def test_a_uniform_prior_is_a_bound_and_a_constant():
    result = fit(VB, FISH, priors={"k": "uniform(0.1, 0.2)"})
    bounded = fit(VB, FISH, bounds={"k": (0.1, 0.2)})
    assert result.estimates == pytest.approx(bounded.estimates, rel=1e-3)
    assert result.penalty == pytest.approx(np.log(0.1))


def test_a_groups_own_prior_replaces_the_common_one():
    priors = {"mu_inf": "uniform(120, 130)", "mu_inf[F]": "normal(90, 0.01)"}
    result = fit(VB, FISH, by="sex", priors=priors)
    assert result.priors == {"mu_inf[M]": priors["mu_inf"], "mu_inf[F]": priors["mu_inf[F]"]}
    assert [result.estimates[f"mu_inf[{sex}]"] for sex in "FM"] == pytest.approx([90, 120], 1e-3)


def test_a_prior_on_the_phase_goes_round_the_year():
    fish = some_otoliths(np.linspace(0.2, 3, 300), curve=Seasonal(VB), u=0.8, w=-0.1)
    result = fit(Seasonal(VB), fish, priors={"w": "normal(0.85, 0.2)"})
    assert result.estimates["w"] == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize(
    ("priors", "conflict"),
    [
        ({"mu_inf": "normal(103, 5)", "k": "uniform(0, 1)", "L0": "normal(14, 3)"}, False),
        ({"mu_inf": "normal(160, 5)"}, True),
        ({"mu_inf": "uniform(160, 200)"}, True),
        ({"L0": "lognormal(30, 0.05)"}, True),
    ],
)
def test_a_prior_that_the_data_contradict_is_named(priors, conflict):
    assert ("prior-conflict" in [f.name for f in check(fit(VB, FISH, priors=priors))]) == conflict


def test_robust_errors_keep_the_priors_uncertainty():
    result = fit(VB, FISH, fix=KNOWN, priors={"mu_inf": "normal(100, 0.05)"})
    assert sandwich(result).standard_errors["mu_inf"] == pytest.approx(0.05, rel=0.02)
    with pytest.raises(InputError, match="sample the posterior"):
        bootstrap(result, 5, seed=1)
