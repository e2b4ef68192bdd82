"""Mean lengths at age as parameters, against least squares on formulas written in those lengths."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from analysis import (
    Gompertz,
    InputError,
    Otoliths,
    Penalty,
    Seasonal,
    VonBertalanffy,
    analyse,
    bootstrap,
    compare_groups,
    fit,
    from_parameters,
    likelihood_ratio_test,
    load_fit,
    posterior,
    profile,
    profile_interval,
    sandwich,
    save_fit,
)
from analysis.fitting.optimising.objective import Objective

VB, CONSTANT = VonBertalanffy(), {"sigma_inf": 0}
COUNT = 240


def from_birth(age, birth, mu_inf, k):
    return mu_inf - (mu_inf - birth) * np.exp(-k * age)


def two_sexes(seed=1):
    rng = np.random.default_rng(seed)
    age, female = rng.uniform(0.2, 14, COUNT), np.arange(COUNT) % 2 == 0
    mean = from_birth(age, 20, np.where(female, 100, 90), np.where(female, 0.2, 0.25))
    columns = {"age": age, "length": rng.normal(mean, 3), "sex": np.where(female, "F", "M")}
    return Otoliths(columns | {"area": rng.choice(list("abcdef"), COUNT)})


FISH = two_sexes()
AGE, LENGTH, FEMALE = FISH["age"], FISH.lengths, FISH.labels("sex") == "F"


def least_squares(mean, start):
    """The estimates, their covariance by the observed information, and the nll."""
    best = optimize.least_squares(lambda x: mean(*x) - LENGTH, start, xtol=1e-14, ftol=1e-14).x
    variance = np.mean((mean(*best) - LENGTH) ** 2)

    def nll(x):
        return np.sum((mean(*x) - LENGTH) ** 2) / (2 * variance)

    steps = np.diag(1e-4 * best)
    hessian = [
        [
            nll(best + a + b) - nll(best + a - b) - nll(best - a + b) + nll(best - a - b)
            for b in steps
        ]
        for a in steps
    ] / (4e-8 * np.outer(best, best))
    return best, np.linalg.inv(hessian), COUNT / 2 * np.log(2 * np.pi * np.e * variance)


def with_one_birth(birth, mu_f, mu_m, k_f, k_m):
    return from_birth(AGE, birth, np.where(FEMALE, mu_f, mu_m), np.where(FEMALE, k_f, k_m))


@pytest.fixture(scope="module")
def shared():
    return fit(VB, FISH, by="sex", share=["L0", "sigma_gamma"], fix=CONSTANT)


def test_a_shared_length_at_birth_matches_least_squares(shared):
    best, covariance, nll = least_squares(with_one_birth, [15, 80, 80, 0.3, 0.3])
    names = ["length_at_birth", "mu_inf[F]", "mu_inf[M]", "k[F]", "k[M]"]
    assert shared.converged and shared.n_parameters == 6
    assert shared.nll == pytest.approx(nll, abs=1e-5)
    assert [shared.estimates[name] for name in names] == pytest.approx(best, rel=1e-5)
    assert shared.covariance.loc[names, names].to_numpy() == pytest.approx(covariance, rel=5e-3)

    birth, mu_inf, _, k, _ = best
    a0 = np.log1p(-birth / mu_inf) / k
    slope = np.array([-1, birth / mu_inf, 0, -a0 * (mu_inf - birth), 0]) / (k * (mu_inf - birth))
    females = shared.group("F")
    assert females.estimates["a0"] == pytest.approx(a0, rel=1e-4)
    assert females.standard_errors["a0"] == pytest.approx((slope @ covariance @ slope) ** 0.5, 2e-3)
    assert females.length_at(0)["se"][0] == pytest.approx(covariance[0, 0] ** 0.5, rel=2e-3)


def test_groups_that_share_a_length_are_tested_on_the_rest(shared):
    one_curve = least_squares(lambda *x: from_birth(AGE, *x), [15, 80, 0.3])[2]
    test = compare_groups(shared)
    assert (test.df, test.tested, test.warnings) == (2, ("mu_inf", "k"), ())
    assert test.statistic == pytest.approx(2 * (one_curve - shared.nll), abs=1e-3)
    apart = fit(VB, FISH, by="sex", share="sigma_gamma", fix=CONSTANT)
    of_sharing = likelihood_ratio_test(shared, apart)
    assert (of_sharing.df, of_sharing.warnings) == (1, ())


def test_groups_with_a_fixed_length_are_tested():
    result = fit(VB, FISH, by="sex", share="sigma_gamma", fix=CONSTANT | {"L0": 21})
    apart = least_squares(lambda *x: with_one_birth(21, *x), [80, 80, 0.3, 0.3])[2]
    together = least_squares(lambda *x: from_birth(AGE, 21, *x), [80, 0.3])[2]
    test = compare_groups(result)
    assert test.df == 2 and test.statistic == pytest.approx(2 * (together - apart), abs=1e-3)


def through_ten(at_ten, birth, k):
    return birth + (at_ten - birth) * np.expm1(-k * AGE) / np.expm1(-k * 10)


def test_a_length_has_a_profile():
    result = fit(VB, FISH, fix=CONSTANT)
    interval = profile_interval(result, "length_at_10")
    for end in (interval.lower, interval.upper):
        nll = least_squares(lambda *x, end=end: through_ten(end, *x), [15, 0.3])[2]
        assert 2 * (nll - result.nll) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.02)
    assert profile(result, "length_at_10", [end])["nll"][0] == pytest.approx(nll, abs=1e-4)


def test_a_replaced_parameter_has_a_profile():
    result = fit(VB, FISH, fix=CONSTANT | {"length_at_10": 86})
    assert result.model.solved == {"mu_inf"}
    nll = least_squares(lambda k: from_birth(AGE - 10, 86, 93, k), [0.3])[2]
    assert profile(result, "mu_inf", [93])["nll"][0] == pytest.approx(nll, abs=1e-4)


def test_a_posterior_with_a_fixed_length_matches_a_grid(monkeypatch):
    monkeypatch.setattr("analysis.inference.bayes.chain.WARM_UP", (25, 10))  # for speed
    fix = CONSTANT | {"sigma_gamma": 4, "length_at_10": 86, "L0": 20}
    drawn = posterior(fit(VB, FISH, fix=fix, priors={"k": "normal(0.2, 0.01)"}), 200, workers=1)
    k = np.linspace(0.15, 0.3, 600)
    log_density = stats.norm.logpdf(LENGTH, through_ten(86, 20, k[:, None]), 4).sum(axis=1)
    weights = np.exp(log_density - log_density.max()) * stats.norm.pdf(k, 0.2, 0.01)
    for name, values in {"k": k, "mu_inf": 20 - 66 / np.expm1(-10 * k)}.items():
        mean = np.average(values, weights=weights)
        sd = np.average((values - mean) ** 2, weights=weights) ** 0.5
        row = drawn.table().loc[name]
        assert row["mean"] == pytest.approx(mean, abs=4 * sd / row["ess"] ** 0.5)
        assert row["sd"] == pytest.approx(sd, rel=4 / (2 * row["ess"]) ** 0.5)
    assert drawn.length_at(10)["se"][0] < 1e-8


@pytest.mark.parametrize(
    "settings",
    [
        {"fix": {"L0": 20, "length_at_10": 86}, "priors": {"length_at_3": "normal(50, 1)"}},
        {"fix": {"L0": 20, "length_at_10": 86}, "by": "area", "pool": True},
        {"by": "sex", "share": ["length_at_2", "k"], "priors": {"length_at_2": "normal(45, 1)"}},
    ],
)
def test_gradients_pass_through_the_replaced_parameters(settings):
    result = fit(Gompertz(), FISH, **settings)
    assert result.converged
    model = result.model.at(dict.fromkeys(result.model.settings, 0.1))
    objective = Objective(model.holding(model.settings))
    z = objective.start().z + 0.02
    steps = 1e-6 * np.eye(len(z))
    slopes = [(objective(z + step).value - objective(z - step).value) / 2e-6 for step in steps]
    assert objective(z).gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_robust_and_resampled_errors_cover_the_replaced_parameters(shared):
    usual = shared.standard_errors["a0[F]"]
    assert sandwich(shared).standard_errors["a0[F]"] == pytest.approx(usual, rel=0.25)
    resampled = bootstrap(shared, 8, seed=1, workers=1).table()
    birth = resampled["mu_inf[M]"] * -np.expm1(resampled["k[M]"] * resampled["a0[M]"])
    assert birth.to_numpy() == pytest.approx(resampled["length_at_birth"].to_numpy())


def test_a_shared_length_is_saved(shared, tmp_path):
    save_fit(shared, tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.aic == shared.aic and loaded.table().equals(shared.table())
    assert loaded.length_at([0, 5]).equals(shared.length_at([0, 5]))
    assert loaded.group("M").n_parameters == shared.group("M").n_parameters == 4


def test_a_fit_saved_with_a_tight_penalty_opens():
    """Release 5adaeee saved it, from these fish."""
    old = load_fit(Path(__file__).with_name("saved-with-a-tight-penalty.json"))
    new = fit(VB, FISH, fix=CONSTANT | {"L0": 21})
    assert old.to_dict()["lengths"] == new.to_dict()["lengths"]
    assert old.aic == pytest.approx(new.aic, abs=1e-3) and not old.priors
    assert old.estimates == pytest.approx(new.estimates, rel=1e-4)
    assert old.standard_errors == pytest.approx(new.standard_errors, rel=1e-3, nan_ok=True)
    by_penalty = fit(VB, FISH, fix=CONSTANT, penalties=[Penalty(["L0"], 21, 0.002, exact=True)])
    assert by_penalty.estimates == new.estimates


@pytest.mark.parametrize("ages", [(0,), (1, 10), (1, 5, 9)])
def test_given_lengths_stand_for_parameters(ages):
    truth = {"a0": -0.7, "mu_inf": 1200.0, "k": 0.08}
    lengths = {f"length_at_{age}": 1200 * -np.expm1(-0.08 * (age + 0.7)) for age in ages}
    known = from_parameters(VB, lengths | dict(list(truth.items())[len(ages) :]))
    assert {name: known.estimates[name] for name in truth} == pytest.approx(truth, rel=1e-8)
    assert from_parameters(VB, known.estimates).estimates == known.estimates


def test_given_lengths_suit_any_curve():
    given = {"length_at_0.5": 30, "length_at_6.25": 70, "k": 0.4, "u": 0.6, "w": 0.2}
    known = from_parameters(Seasonal(Gompertz()), given)
    assert known.length_at([0.5, 6.25])["mean"].tolist() == pytest.approx([30, 70])


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"L0": 20, "k": 0.2}, "would stand for mu_inf and a0"),
        ({"L0": 20, "k": 0.2, "mu_inf": 100, "a0": -3}, "leave one out"),
        ({"L0": 120, "k": 0.2, "mu_inf": 100}, "stays below mu_inf"),
        ({"L0": 20, "k": 0.2, "a0": 0.5}, "cannot get there"),
    ],
)
def test_given_lengths_must_set_one_curve(given, complaint):
    with pytest.raises(InputError, match=complaint):
        from_parameters(VB, given)


def test_differences_between_groups_match_least_squares(shared):
    best, covariance, _ = least_squares(with_one_birth, [15, 80, 80, 0.3, 0.3])

    def gaps(birth, mu_f, mu_m, k_f, k_m):
        at_five = from_birth(5, birth, mu_m, k_m) - from_birth(5, birth, mu_f, k_f)
        a0 = np.log1p(-birth / mu_m) / k_m - np.log1p(-birth / mu_f) / k_f
        return np.array([mu_m - mu_f, k_m - k_f, a0, at_five])

    slopes = optimize.approx_fprime(best, lambda x: gaps(*x))
    se = np.sqrt(np.diag(slopes @ covariance @ slopes.T))
    table = compare_groups(shared, ages=[0, 5]).differences
    assert table["quantity"].tolist() == ["mu_inf", "k", "a0", "length_at_5"]  # birth is shared
    assert {*table["group"]} == {"M"} and {*table["minus"]} == {"F"}
    assert table["difference"].to_numpy() == pytest.approx(gaps(*best), rel=1e-3)
    assert table["se"].to_numpy() == pytest.approx(se, rel=3e-3)
    assert table["upper"].to_numpy() == pytest.approx(gaps(*best) + 1.96 * se, abs=0.01)


@pytest.mark.parametrize("prior", [{}, {"k": "normal(0.2, 0.1)"}])
def test_a_study_shows_the_differences(prior):
    study = analyse(otoliths=FISH.data, by="sex", error_structure="constant", prior=prior)
    quantities = [row["quantity"] for row in study.to_dict()["group_differences"]]
    assert quantities == ["mu_inf", "k", "a0", *(f"length_at_{age}" for age in (1, 2, 5, 8, 13))]
    assert "length_at_13" in study.parts["group_test"].text()


def test_pooled_groups_can_share_their_length_at_birth():
    rng = np.random.default_rng(1)
    lake, age = np.repeat(np.arange(5), 30), rng.uniform(0, 12, 150)
    asymptotes = np.array([48.0, 55, 60, 66, 75])
    length = (asymptotes[lake] - (asymptotes[lake] - 15) * np.exp(-0.3 * age)) * rng.normal(
        1, 0.04, 150
    )
    fish = Otoliths({"age": age, "length": length, "lake": lake}).with_error_structure("cv")
    result = fit(VB, fish, by="lake", pool=True, share=["length_at_birth"])
    shared, error = result.estimates["length_at_birth"], result.standard_errors["length_at_birth"]
    assert result.converged and abs(shared - 15) < 3 * error
    for group, asymptote in zip(result.groups, asymptotes, strict=True):
        at_birth = result.group(group).length_at(0).iloc[0]
        assert at_birth[["mean", "se"]].tolist() == pytest.approx([shared, error], rel=1e-4)
        assert result.estimates[f"mu_inf[{group}]"] == pytest.approx(asymptote, rel=0.05)
    assert result.aic < fit(VB, fish, by="lake", pool=True).aic
    with pytest.raises(InputError, match="share that too"):
        fit(VB, fish, by="lake", pool=True, share=["length_at_birth"], fix={"length_at_8": 55})
