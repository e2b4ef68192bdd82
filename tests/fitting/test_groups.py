import json

import numpy as np
import pandas as pd
import pytest
from helpers import VB, some_otoliths, some_tags
from scipy import optimize, stats

from analysis import (
    InputError,
    Otoliths,
    VonBertalanffy,
    analyse,
    check,
    fit,
    likelihood_ratio_test,
    load_fit,
    profile_interval,
    sandwich,
    save_fit,
)

AGES = np.linspace(0.5, 15, 150)


def two_sexes(**male):
    females = some_otoliths(AGES, seed=1).data.assign(sex="F")
    males = some_otoliths(AGES, seed=2, **male).data.assign(sex="M")
    return Otoliths({c: np.append(females[c], males[c]) for c in ("age", "length", "sex")})


FISH = two_sexes(k=0.4)


def test_with_nothing_shared_it_is_the_separate_fits():
    joint = fit(VB, FISH, by="sex")
    alone = {sex: fit(VB, FISH.subset(FISH["sex"] == sex)) for sex in "FM"}
    assert joint.groups == ("F", "M")
    assert joint.nll == pytest.approx(sum(f.nll for f in alone.values()), abs=1e-3)
    for sex, result in alone.items():
        assert joint.group(sex).estimates == pytest.approx(result.estimates, rel=2e-3)
        errors = pytest.approx(result.standard_errors, rel=0.02, nan_ok=True)
        assert joint.group(sex).standard_errors == errors


def test_with_everything_shared_it_is_the_pooled_fit():
    pooled = fit(VB, FISH)
    joint = fit(VB, FISH, by="sex", share=list(pooled.estimates))
    assert joint.estimates == pytest.approx(pooled.estimates, rel=2e-3)


def test_shared_parameters_match_a_likelihood_written_out():
    joint = fit(VB, FISH, by="sex", share=["mu_inf", "a0", "sigma_inf", "sigma_gamma"])

    def nll(x):
        mu, a0, spread, noise, k_f, k_m = x
        f = 1 - np.exp(-np.where(FISH["sex"] == "F", k_f, k_m) * (FISH["age"] - a0))
        return -stats.norm.logpdf(FISH["length"], mu * f, np.hypot(spread * f, noise)).sum()

    options = {"maxfev": 9000, "xatol": 1e-6, "fatol": 1e-8}
    best = optimize.minimize(nll, [90, 0, 4, 3, 0.3, 0.3], method="Nelder-Mead", options=options)
    assert joint.nll == pytest.approx(best.fun, abs=1e-3)
    assert [joint.estimates["k[F]"], joint.estimates["k[M]"]] == pytest.approx(best.x[4:], rel=1e-3)
    interval = profile_interval(joint, "k[M]")
    assert interval.lower < 0.4 < interval.upper


@pytest.mark.parametrize(("male_k", "differs"), [(0.3, False), (0.4, True)])
def test_the_ratio_test_finds_a_difference_only_if_there_is_one(male_k, differs):
    fish = two_sexes(k=male_k)
    test = likelihood_ratio_test(fit(VB, fish), fit(VB, fish, by="sex", share=["mu_inf"]))
    assert (test.df, test.p_value < 0.001) == (4, differs)


def test_rows_with_no_group_are_reported_and_case_is_ignored():
    sex = FISH["sex"].astype(object)
    sex[:4], sex[10], sex[-1] = ["", None, "NA", "?"], "f", "J"
    result = fit(VB, FISH.assign(sex=sex), by="sex")
    assert (result.groups, result.n) == (("F", "M"), {"otoliths": 295})
    assert result.warnings[0].startswith("4 of the otoliths have no sex")
    assert result.warnings[0].endswith("rows 0, 1, 2, 3.")
    assert any("sex = J" in text and "299" in text for text in result.warnings)


def test_groups_may_have_different_sources():
    tags = some_tags(100, k=0.4).assign(sex="M")
    result = fit(VB, FISH, tags, by="sex", share=["mu_inf"], fix={"a0[F]": -0.5})
    assert result.converged
    assert "mu_log_a[M]" in result.estimates
    assert "mu_log_a[F]" not in result.estimates
    assert result.fixed == {"a0[F]"}
    assert sum(part.nll for part in result.parts) == pytest.approx(result.nll)
    assert result.length_at([2, 3])["group"].tolist() == ["F", "F", "M", "M"]
    with pytest.raises(InputError, match="whole"):
        sandwich(result.group("F"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "area"}, "no column 'area'"),
        ({"by": "age", "share": ["k"]}, "150 values"),
        ({"by": "sex", "share": ["lmax"]}, "no parameter 'lmax'"),
        ({"by": "sex", "fix": {"k[X]": 1}}, "the groups are F, M"),
        ({"share": ["k"]}, "by"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit(VB, FISH, **options)


def test_a_group_with_only_tags_has_no_length_at_a_true_age():
    result = fit(VB, FISH, some_tags(100).assign(sex="U"), by="sex")
    assert result.length_at(2)["mean"].isna().tolist() == [False, False, True]


def test_a_group_keeps_only_its_own_findings(tmp_path):
    result = fit(VB, FISH, by="sex", bounds={"k[M]": (None, 0.2)})
    save_fit(result, path := tmp_path / "fit.json")
    saved = json.loads(path.read_text())
    del saved["message_pieces"]  # as an earlier release saved it
    saved["checks"] = [entry | {"group": ""} for entry in saved["checks"]]
    (earlier := tmp_path / "earlier.json").write_text(json.dumps(saved))
    for version in (result, load_fit(path), load_fit(earlier)):
        assert version.group("M").warnings[0].startswith("k[M] is on its upper bound")
        assert not version.group("F").warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"k": 0.3}, "priors": {"k[F]": "normal(0.3, 0.1)"}}, "both fixed"),
        ({"fix": {"a0": -0.5}, "priors": {"L0": "normal(14, 3)"}}, "sets a0"),
        ({"priors": {"k[F]": "normal(0.3, 1e-12)"}}, "too narrow"),
        ({"priors": {"lmax": "normal(1, 1)"}}, "no parameter 'lmax'"),
    ],
)
def test_a_prior_that_cannot_act_on_the_groups_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(VB, FISH, by="sex", **options)


def test_a_spread_smaller_than_its_error_is_flagged():
    said = set()
    for seed in range(8):
        result = fit(VB, some_otoliths(np.linspace(4, 20, 100), seed=seed))
        faint = result.standard_errors["sigma_gamma"] > result.estimates["sigma_gamma"]
        assert faint == any("sigma_gamma from zero" in text for text in check(result).notes)
        said.add(faint)
    assert said == {True, False}


def _in_ponds(count, size=40):
    rng = np.random.default_rng(1)
    age, pond = rng.uniform(0.5, 12, count * size), np.repeat(np.arange(count), size)
    length = rng.normal((80 + pond) * -np.expm1(-0.3 * (age + 0.5)), 2)
    sex = np.tile(["F", "M"], count * size // 2)
    return pd.DataFrame({"age": age, "length": length, "pond": pond, "sex": sex})


def test_groups_may_cross_several_columns():
    table = _in_ponds(2).rename(columns={"pond": "pond, by number"})
    table.loc[0, "sex"] = None
    settings = {"otoliths": table, "error_structure": "constant"}
    result = analyse(by=["pond, by number", "sex"], **settings).fit
    assert result.groups == ("0/F", "0/M", "1/F", "1/M") and result.n == {"otoliths": 79}
    rows = table[(table["pond, by number"] == 1) & (table["sex"] == "M")]
    alone = analyse(**settings | {"otoliths": rows}).fit
    assert result.group("1/M").estimates == pytest.approx(alone.estimates, rel=1e-4)
    assert fit(result.curve, Otoliths(table), by="pond, by number").groups == ("0", "1")


def test_many_groups_are_fitted_if_they_share_nothing():
    table, curve = _in_ponds(32), VonBertalanffy()
    result = fit(curve, Otoliths(table), by="pond", fix={"sigma_inf": 0})
    alone = fit(curve, Otoliths(table[table["pond"] == 31]), fix={"sigma_inf": 0})
    assert result.converged and len(result.groups) == 32
    assert result.group(31).nll == pytest.approx(alone.nll, abs=1e-5)
    errors = result.group(31).standard_errors
    assert errors == pytest.approx(alone.standard_errors, rel=1e-3, nan_ok=True)
    at_five = result.group(31).length_at(5)["se"][0]  # which rests on the correlations too
    assert at_five == pytest.approx(alone.length_at(5)["se"][0], rel=1e-3)
    with pytest.raises(InputError, match="limit is 30, or 200 with nothing shared"):
        fit(curve, Otoliths(table), by="pond", share="k")
