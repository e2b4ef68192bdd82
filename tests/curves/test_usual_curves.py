"""Schnute's, the whole logistic, growth cessation and Pauly's season; and lengths as parameters."""

from functools import partial

import numpy as np
import pytest
from helpers import paulys, some_tags
from scipy import integrate, optimize

from analysis import (
    Cessation,
    InputError,
    Logistic3,
    Otoliths,
    Schnute,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    bootstrap,
    check,
    fit,
    load_fit,
    save_fit,
    simulate_tags,
)

VB, AGES = VonBertalanffy(), np.linspace(0.5, 12, 24)


def aged(mean, seed=1, count=300, sd=1.5):
    rng = np.random.default_rng(seed)
    age = rng.uniform(0.5, 12, count)
    return Otoliths({"age": age, "length": rng.normal(mean(age), sd)}).with_error_structure(
        "constant"
    )


def schnute(age, y1, y2, a, b, t1=0.5, t2=12):
    """His equations 15 to 18."""
    along = np.expm1(-a * (age - t1)) / np.expm1(-a * (t2 - t1)) if a else (age - t1) / (t2 - t1)
    return (y1**b + (y2**b - y1**b) * along) ** (1 / b) if b else y1 * (y2 / y1) ** along


CASES = [(0.3, 0.6), (0.3, 0.0), (0.0, 1.5), (0.0, 0.0), (-0.1, 2.0), (0.5, -1.0)]


@pytest.mark.parametrize(("a", "b"), CASES)
def test_schnutes_cases_and_their_borders(a, b):
    curve, p = Schnute(13), {"a": a, "b": b, "mu_inf": 80.0}
    f = curve(AGES, 0, p)
    assert f == pytest.approx(schnute(AGES, f[0], f[-1], a, b), rel=1e-5)
    assert curve(AGES, 0, {"a": a + 1e-6, "b": b - 1e-6}) == pytest.approx(f, rel=1e-4)
    assert curve.increment(80 * f[:-2], 0, 1.0, p) == pytest.approx(80 * (f[2:] - f[:-2]), rel=1e-5)


@pytest.mark.parametrize(("a", "b"), CASES)
def test_schnutes_fit_is_that_of_least_squares(a, b):
    fish = aged(lambda age: schnute(age, 15, 80, a, b))
    # Exponential growth is also any curve on a line through that case, so there both are held.
    held = {} if a or b else {"a": 0, "b": 0}
    result, start = fit(Schnute(), fish, fix=held), [15, 80] + [a + 0.01, b + 0.01] * (not held)
    best = optimize.curve_fit(partial(schnute, **held), fish["age"], fish.lengths, start)[0]
    table = result.by_lengths(0.5, 12).drop(index=[*held])
    assert result.converged
    assert ((table["estimate"] - best).abs() < table["se"] / 10).all()
    assert ("no asymptote" in str(check(result).notes)) == (result.estimates["a"] <= 0)


def test_exponential_growth_needs_ages():
    with pytest.raises(InputError, match="needs aged fish"):
        fit(Schnute(), some_tags(60), fix={"a": 0, "b": 0})


def test_the_logistic_and_cessation_follow_their_equations():
    def logistic(_, f):
        return 0.5 * f * (1 - f)

    path = integrate.solve_ivp(logistic, (0, 12), [0.01], t_eval=AGES, rtol=1e-10, atol=1e-12).y[0]
    assert Logistic3()(AGES, 0, {"k": 0.5}) == pytest.approx(path)
    # Maunder and others' equation, from a length at birth.
    l0, r_max, k, a50 = 20.0, 35.0, 0.9, 4.0
    theirs = l0 + r_max * (
        (np.log1p(np.exp(-k * a50)) - np.log1p(np.exp(k * (AGES - a50)))) / k + AGES
    )
    l_inf = l0 + r_max * np.log1p(np.exp(k * a50)) / k
    p = {"k": k, "delay": np.log(np.expm1(l_inf * k / r_max)), "mu_inf": l_inf}
    assert l_inf * Cessation()(AGES - a50 + p["delay"] / k, 0, p) == pytest.approx(theirs)
    assert Cessation().increment(theirs[:-1], 0, 0.5, p) == pytest.approx(np.diff(theirs))


def test_paulys_season_fits_as_ogles_form_does():
    fish = aged(lambda age: paulys(age, 70, 0.5, -0.6, 0.3, 0.35), sd=0.7)
    best = optimize.curve_fit(paulys, fish["age"], fish.lengths, [70, 0.5, -0.6, 0.3, 0.35])[0]
    result = fit(Seasonal(VB, "pauly"), fish)
    p = result.estimates
    assert result.length_at(AGES)["mean"].to_numpy() == pytest.approx(paulys(AGES, *best), rel=1e-4)
    assert [p["k"] / (1 - p["pause"]), p["w"], p["pause"]] == pytest.approx(
        best[[1, 3, 4]], rel=2e-3
    )


@pytest.mark.parametrize(
    ("curve", "own"),
    [
        (Seasonal(VB, "pauly"), {"k": 0.3, "pause": 0.4, "w": 0.2}),
        (Cessation(), {"k": 0.8, "delay": 3.0}),
        (Logistic3(), {"k": 1.2}),
        (Schnute(6), {"a": 0.1, "b": 1.0}),
    ],
)
def test_each_fits_tags_and_their_increments_and_is_saved(curve, own, tmp_path):
    rng = np.random.default_rng(1)
    truth = own | {"mu_inf": 90, "sigma_inf": 3, "mu_log_a": 1.0, "sigma_log_a": 0.3, "sigma_s": 1}
    tags = simulate_tags(
        curve, truth, rng.uniform(0, 5, 400), release_date=rng.uniform(0, 3, 400), rng=rng
    )
    result = fit(curve, tags)
    assert all(
        abs(result.estimates[n] - v) < 3.5 * result.standard_errors[n] for n, v in own.items()
    )
    assert fit(curve, tags.increments()).converged
    save_fit(result, tmp_path / "fit.json")
    assert load_fit(tmp_path / "fit.json").length_at(3).equals(result.length_at(3))


@pytest.fixture(scope="module")
def fish():
    return aged(lambda age: 80 * -np.expm1(-0.25 * (age + 0.8)))


def by_two(age, y1, y2, k):
    return y1 + (y2 - y1) * np.expm1(-k * (age - 1)) / np.expm1(-k * 9)


def test_lengths_are_reported_with_the_errors_of_that_form(fish):
    best, covariance = optimize.curve_fit(by_two, fish["age"], fish.lengths, [30, 70, 0.3])
    table = fit(VB, fish).by_lengths(1, 10)
    assert table.index.tolist() == ["length_at_1", "length_at_10", "k"]
    assert table["estimate"].to_numpy() == pytest.approx(best, rel=1e-4)
    assert table["se"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.02)


def test_fixed_lengths_are_fixed_parameters(fish, tmp_path):
    def held(age, k):
        return by_two(age, 30, 76, k)

    (k,), _ = optimize.curve_fit(held, fish["age"], fish.lengths, [0.3])
    variance = np.mean((fish.lengths - held(fish["age"], k)) ** 2)
    result = fit(VB, fish, fix={"length_at_1": 30, "length_at_10": 76})
    assert result.estimates["k"] == pytest.approx(k, rel=1e-3)
    assert result.aic == pytest.approx(300 * np.log(2 * np.pi * np.e * variance) + 4, abs=0.1)
    assert not bootstrap(result, 4, seed=1, workers=1).failures
    save_fit(result, tmp_path / "fit.json")
    assert load_fit(tmp_path / "fit.json").to_dict()["lengths"]["length_at_1"]["fixed"]


@pytest.mark.parametrize("curve", [VBLogK(), Logistic3(), Cessation(), Seasonal(VB)])
def test_any_curve_takes_a_length_at_birth(fish, curve):
    result = fit(curve, fish, fix={"L0": 17})
    assert result.converged
    assert result.length_at(0)["mean"][0] == pytest.approx(17, rel=1e-3)


def test_a_prior_on_a_length_is_one_more_observation(fish):
    mean, se = fit(VB, fish).length_at(10).loc[0, ["mean", "se"]]
    result = fit(VB, fish, priors={"length_at_10": f"normal({mean + 2 * se}, {se})"})
    found = result.to_dict()["lengths"]["length_at_10"]
    assert found["estimate"] == pytest.approx(mean + se, abs=se / 20)
    assert found["se"] == pytest.approx(se / 2**0.5, rel=0.03)
