import numpy as np
import pytest
from helpers import VB, some_otoliths
from scipy import optimize, stats

from analysis import (
    InputError,
    Penalty,
    compare,
    compare_groups,
    fit,
    load_fit,
    profile_interval,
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
        assert "penalty" in repr(version) and "AIC" not in repr(version)
        with pytest.raises(InputError, match="do not hold"):
            compare([version, fit(VB, FISH)])


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Penalty(["kappa"], 0, 1), "no parameter 'kappa'"),
        (lambda: Penalty(["a0"], 0, 1, log=True), "logarithm"),
        (lambda: Penalty("k", 0, 1), "a list"),
        (lambda: Penalty(["k"], 0, 0), "above zero"),
        (lambda: Penalty(["k"], 0, 1, differences=1), "more parameters"),
    ],
)
def test_a_bad_penalty_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        fit(VB, FISH, penalties=[make()])
