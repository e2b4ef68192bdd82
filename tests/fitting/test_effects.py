"""Smooth parts and random effects, against closed forms and stocks drawn without the package."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import smoothing as stocks
from scipy import integrate, optimize, stats

from analysis import (
    AgedLengths,
    CohortEffects,
    Covariate,
    InputError,
    LogisticTrend,
    Otoliths,
    Seasonal,
    SmoothAges,
    SmoothCurve,
    SmoothTrend,
    TimeVarying,
    VonBertalanffy,
    YearEffects,
    bootstrap,
    check,
    compare,
    fit,
    load_fit,
    plot_effects,
    plot_form,
    plot_map,
    posterior,
    sandwich,
    save_fit,
    surface_at,
    variance_at_age,
    year_by_age,
)
from analysis.cli.main import main
from analysis.differentiable import differentiate
from analysis.effects import Effects
from analysis.inference.bayes.defaults import with_default_priors
from analysis.inference.bayes.target import Target
from analysis.parameters import Parameter

VB, DATES, YEARS = VonBertalanffy(), stocks.DATES, range(1970, 1980)
STEP, STEADY = stocks.RATES["step"](DATES), stocks.RATES["constant"](DATES)
SERIES = Covariate(pd.Series(np.sin(np.arange(12.0)), range(1967, 1979)))
CURVES = {
    "trend": TimeVarying(VB, SmoothTrend(range(1970, 1981, 2))),
    "years": TimeVarying(VB, YearEffects(years=YEARS)),
    "years and trend": TimeVarying(VB, YearEffects(SmoothTrend(YEARS), years=YEARS)),
    "years and covariate": TimeVarying(VB, YearEffects(SERIES, years=YEARS)),
    "cohorts": Seasonal(TimeVarying(VB, CohortEffects(SmoothTrend(YEARS), years=YEARS))),
    "free": SmoothCurve([0.2, 1, 2, 4, 7]),
}


def rng(seed=1):
    return np.random.default_rng(seed)


def wandering(curve):
    draws = rng().normal(0, 0.2, len(curve.parameters))
    return {
        q.name: q.start + d * (q.start == 0) for q, d in zip(curve.parameters, draws, strict=True)
    }


def warned(result):
    return {found.name for found in check(result) if found.level == "warning"}


@pytest.fixture(scope="module")
def stepped():
    return fit(TimeVarying(VB, SmoothTrend()), stocks.aged(STEP, 1000, rng()))


@pytest.fixture(scope="module")
def pooled():
    fish = stocks.in_groups(stocks.lakes(12, rng()), [1, 8, 15, 40] * 3, rng())
    return fit(VB, fish, by="lake", pool=True)


@pytest.mark.parametrize("name", list(CURVES)[:4])
def test_a_trend_integrates_its_own_rate(name):
    trend, p = CURVES[name].trend, wandering(CURVES[name])
    area = integrate.quad(trend.rate, 1963.3, 1984.6, (p,), points=range(1964, 1984), limit=200)
    assert trend.integral(1963.3, 1984.6, p) == pytest.approx(area[0], rel=1e-9)


def test_effects_multiply_k():
    p = wandering(curve := CURVES["years and covariate"])
    warmth = SERIES.values[5] - SERIES.values.mean()
    assert curve.trend.rate(1972.9, p) == pytest.approx(
        p["k"] * np.exp(p["year_1972"] + p["effect"] * warmth)
    )
    p = wandering(curve := TimeVarying(VB, CohortEffects(years=YEARS, birthday=0.25))) | {
        "a0": -0.7
    }
    own = p["k"] * np.exp(p["cohort_1973"])
    assert curve(4.7, 1977.25, p) == pytest.approx(1 - np.exp(-own * 4.7))


@pytest.mark.parametrize("name", CURVES)
def test_gradients(name):
    curve, p = CURVES[name], wandering(CURVES[name]) | {"a0": -0.4}
    x, t = np.array([[0.1, 1.3, 9.1], [2.2, 5.4, 30.7]]), np.array([1971.3, 1977.9, 1983.2])

    def lengths(q):
        return curve(x - q["a0"], t, q)

    found = differentiate(lengths, p, list(p), 3)[1](np.ones((2, 3)))
    moved = [[lengths(p | {n: p[n] + step}).sum(axis=0) for step in (1e-6, -1e-6)] for n in p]
    assert found == pytest.approx(-np.diff(moved, axis=1)[:, 0] / 2e-6, abs=1e-7)


def test_the_free_curve_rises_to_one_and_holds_von_bertalanffys():
    curve, x = CURVES["free"], np.geomspace(0.01, 40, 50)
    p = wandering(curve) | {"mu_inf": 80.0}
    assert (np.diff(curve(x, 0, p)) > 0).all()
    assert curve(500, 0, p) == pytest.approx(1)
    assert curve(x, 0, {q.name: q.start for q in curve.parameters}) == pytest.approx(
        1 - np.exp(-0.3 * x)
    )
    grown = curve.increment(80 * curve(x[:40], 0, p), 0, 1.5, p)
    assert grown == pytest.approx(80 * (curve(x[:40] + 1.5, 0, p) - curve(x[:40], 0, p)))


def test_the_free_release_age_is_a_density_with_the_right_gradient_and_draws():
    family = SmoothAges()
    declared = family.propose(rng().lognormal(1, 0.3, 99))
    p = {q.name: q.start or d for q, d in zip(declared, rng().normal(0, 0.3, 99), strict=False)}
    y = np.linspace(-2, 4, 2001)
    density = np.exp(family.log_density(y, p))
    assert np.trapezoid(density, y) == pytest.approx(1)
    drawn = np.log(family.draw(40_000, p, rng()))
    assert drawn.mean() == pytest.approx(np.trapezoid(y * density, y), abs=0.005)
    names, y = ["mu_log_a", "sigma_log_a", "release_17"], y[600:1400:200]
    found = differentiate(lambda q: family.log_density(y, q), p, names, 4)[1](np.ones(4))
    moved = [family.log_density(y, p | {n: p[n] + 1e-7}) for n in names]
    assert found == pytest.approx((moved - family.log_density(y, p)) / 1e-7, rel=1e-4, abs=1e-5)


def test_the_inverse_correlations_of_a_series():
    inverse, log = Effects.series("year", YEARS, True).among_levels({"rho_year": -0.6})
    correlations = (-0.6) ** abs(np.subtract.outer(YEARS, YEARS))
    assert inverse @ correlations == pytest.approx(np.eye(10), abs=1e-12)
    assert log == pytest.approx(-np.linalg.slogdet(correlations)[1])


class Logged(AgedLengths):
    """Lognormal lengths. With only the asymptote free, pooling is an analysis of variance."""

    kind = "logs"

    def spreads(self, scatter, p):
        return (Parameter("sigma_log", 0.1, 1e-4, 1.0, "spread", step=0.02),)

    def variance(self, true, p):
        return (p["sigma_log"] * true.mean) ** 2

    def _log_density(self, curve, p):
        import autograd.numpy as anp

        z = anp.log(self.lengths / self.moments(curve, p)[0]) / p["sigma_log"]
        return -z * z / 2 - anp.log(p["sigma_log"]) - np.log(2 * np.pi) / 2


def test_a_linear_mixed_model_is_exact():
    logs = 4 + rng().normal(0, 0.1, (30, 1)) + rng(2).normal(0, 0.08, (30, 4))
    fish = Logged({"age": 99.5, "length": np.exp(logs.ravel()), "lake": np.repeat(range(30), 4)})
    result = fit(VB, fish, by="lake", pool=True, fix={"k": 1, "a0": 0})
    within, between = logs.var(axis=1, ddof=1).mean(), logs.mean(axis=1).var(ddof=1)
    p = result.estimates
    assert p["sigma_log"] == pytest.approx(within**0.5, rel=0.01)  # the joint mode is 11% lower
    assert p["tau_mu_inf"] == pytest.approx((between - within / 4) ** 0.5, rel=0.01)
    shrunk = logs.mean() + (logs[7].mean() - logs.mean()) * (1 - within / 4 / between)
    assert np.log(p["mu_inf[7]"]) == pytest.approx(shrunk, abs=0.001)
    assert result.effective_df["groups"] == pytest.approx(29 * (1 - within / 4 / between), abs=0.2)

    def nll(v):
        normal = stats.multivariate_normal([v[0]] * 4, v[1] ** 2 * np.eye(4) + v[2] ** 2)
        return -normal.logpdf(logs).sum()

    best = optimize.minimize(nll, [4, 0.1, 0.1], method="Nelder-Mead").fun
    assert (result.nll, result.n_parameters) == (pytest.approx(best, abs=0.02), 3)


@pytest.mark.parametrize("trend", [SmoothTrend(), YearEffects(), CohortEffects()])
def test_the_aic_is_the_plain_models_when_the_spread_is_all_but_zero(trend):
    fish, tau = stocks.aged(STEADY, 300, rng()), trend.effects[0].spreads[0]
    plain = fit(VB, fish)
    for size in (0, 1e-4):
        result = fit(TimeVarying(VB, trend), fish, fix={tau: size})
        assert result.nll == pytest.approx(plain.nll, abs=0.01)
    assert len(compare([plain, result])) == 2


def test_a_smooth_trend_follows_a_step_where_knots_cannot(stepped):
    years = np.arange(1966, 1995)
    band, truth = stepped.rate_at(years), stocks.RATES["step"](years)
    assert np.mean((band["lower"] < truth) & (truth < band["upper"])) > 0.85
    assert abs(band["k"] - truth).max() < 0.015
    assert stepped.converged
    assert not warned(stepped)
    knots = fit(TimeVarying(VB, LogisticTrend(2)), *stepped.sources)
    assert "knots" in warned(knots)
    assert stepped.aic < knots.aic


def test_constant_growth_gives_a_flat_trend_and_no_warning_about_knots():
    fish = stocks.aged(STEADY, 800, rng(2))
    result = fit(TimeVarying(VB, SmoothTrend()), fish)
    assert np.ptp(result.rate_at(range(1966, 1995))["k"]) < 0.006
    assert not warned(result) | warned(fit(TimeVarying(VB, LogisticTrend(3)), fish))


def test_a_band_widens_in_a_gap_and_is_missing_beyond_the_data():
    tags = stocks.tagged(stocks.RATES["wave"](DATES), 700, rng())
    tags = tags.subset(abs(tags["release_date"] - 1977) > 7)
    result = fit(TimeVarying(VB, SmoothTrend()), tags)
    during, gap, later = result.rate_at([1967, 1979, 2020])["se"]
    assert gap > 1.5 * during
    assert np.isnan([later, result.length_at(3, date=2020)["se"][0]]).all()


def test_an_idle_covariate_is_judged_against_the_years():
    found = pd.DataFrame(stocks.idle_covariate(stocks.aged, rng(seed)) for seed in range(4))
    assert found["significant"].sum() < 2 <= found["without"].sum()
    assert found["tau"].mean() == pytest.approx(0.1, rel=0.25)
    assert found["covered"].mean() > 0.85


def test_years_that_come_in_runs_are_named_and_then_allowed_for(stepped):
    assert "effects" in warned(fit(TimeVarying(VB, YearEffects()), *stepped.sources))
    result = fit(TimeVarying(VB, YearEffects(correlated=True)), *stepped.sources)
    assert result.estimates["rho_year"] > 0.8
    assert not warned(result)


def test_cohorts_the_free_curve_and_release_ages_are_recovered():
    assert stocks.cohorts(rng())["tau"] == pytest.approx(0.1, rel=0.3)
    bent, plain = (stocks.free_curve(form, rng()) for form in ("two phases", "von Bertalanffy"))
    assert min(bent["covered"], plain["covered"]) > 0.85
    assert (bent["preferred"], plain["preferred"]) == (True, False)
    found = [stocks.release_ages(spread, rng()) for spread in (None, 0.3, 0.12)]
    assert [own["preferred"] for own in found] == [False, True, True]
    assert (found[0]["warned"], found[2]["warned"]) == (False, True)


def test_pooling_beats_both_extremes():
    found = pd.DataFrame(stocks.pooling(rng(seed)) for seed in range(3)).mean()
    assert found["pooled"] < min(found["separate"], found["common"])


def test_a_pooled_group_is_a_fit_like_any_other(pooled):
    lone, errors = pooled.group("000"), pooled.standard_errors
    assert lone.estimates["mu_inf"] == pooled.estimates["mu_inf[000]"]
    assert errors["mu_inf[003]"] < errors["mu_inf[000]"]
    assert len(variance_at_age(lone, [1, 2])) == 2
    assert pooled.typical.estimates["k"] == pooled.estimates["k"]
    assert pooled.typical.n == pooled.n
    assert not warned(pooled)


def test_a_group_in_another_unit_is_named():
    fish = stocks.in_groups(stocks.lakes(25, rng()), [15] * 25, rng()).data
    fish.loc[fish["lake"] == "007", "length"] /= 2.54
    found = check(fit(VB, Otoliths(fish), by="lake", pool=True))
    assert any(f.name == "stray-group" and "007" in f.message for f in found)


def test_a_surface_predicts_between_its_places_even_across_the_date_line(tmp_path):
    north, east = rng().uniform([[-5], [175]], [[5], [185]], (2, 25))
    logs = np.column_stack([0.03 * (east - 180), 0 * east])
    fish = stocks.in_groups(logs, [12] * 25, rng())
    fish = fish.assign(Lat=np.repeat(north, 12), Lon=np.repeat((east + 180) % 360 - 180, 12))
    save_fit(result := fit(VB, fish, surface=True), tmp_path / "fit.json")
    found = surface_at(load_fit(tmp_path / "fit.json"), [0, 0, 70], [177, -177, 0])
    assert found["mu_inf"][:2].tolist() == pytest.approx(60 * np.exp([-0.09, 0.09]), rel=0.04)
    assert found["known"][2] < 0.01 < 0.8 < found["known"][0]
    assert 170 < plot_map(result).axes[0].get_xlim()[0] < 176
    plt.close("all")
    with pytest.raises(InputError, match=r"row 3: the latitude, '95', is not"):
        fit(VB, fish.assign(Lat=np.where(fish.rows == 3, 95, 0)), surface=True)


def test_saved_fits_predict_and_list_as_before(stepped, pooled, tmp_path):
    for result in (stepped, pooled):
        save_fit(result, tmp_path / "fit.json", replace=True)
        loaded = load_fit(tmp_path / "fit.json")
        assert loaded.to_dict() == result.to_dict()
        assert loaded.length_at(3, date=1980).equals(result.length_at(3, date=1980))
    assert loaded.random_effects().equals(pooled.random_effects())
    assert year_by_age(stepped, [1970, 1990], [3]).diff().iloc[1, 0] > 10


def test_the_plots_draw_what_was_fitted(pooled):
    assert len(plot_effects(pooled).axes[0].lines) == 1 + 12 + 1  # the fish, the groups, the centre
    age = rng().uniform(0.5, 15, 300)
    fish = Otoliths(
        {"age": age, "length": rng().normal(100, 3, 300) * stocks.FORMS["two phases"](age)}
    )
    assert "better by" in plot_form(fit(VB, fish)).axes[0].get_title("left")
    plt.close("all")


def test_clusters_only_widen_the_errors(stepped):
    (fish,) = stepped.sources
    twice = fish.assign(trip=fish.rows).subset(np.repeat(np.arange(400), 2))
    result = fit(stepped.curve, twice)
    ratio = sandwich(result, "trip").standard_errors["mu_inf"] / result.standard_errors["mu_inf"]
    assert ratio == pytest.approx(2**0.5, rel=0.15)


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (
            lambda s: fit(TimeVarying(VB, SmoothTrend()), s.subset(s.dates // 1 == 1980)),
            "1980 alone",
        ),
        (lambda s: fit(TimeVarying(VB, CohortEffects()), s.subset(s.dates < 1967)), "3 calendar"),
        (lambda s: fit(VB, s.assign(sex=s.rows % 2), by="sex", pool=True), "there are only 2"),
        (lambda s: fit(VB, s, pool=True), "what to split by"),
        (lambda s: fit(VB, s, surface=True), "needs a latitude"),
        (
            lambda s: fit(VB, s.assign(g=s.rows % 5), by="g", pool=True, share=["mu_inf", "k"]),
            "nothing",
        ),
        (lambda s: fit(TimeVarying(VB, YearEffects()), s, fix={"year_1980": 0}), "random effect"),
        (lambda s: bootstrap(fit(SmoothCurve(), s), 9, seed=1), "smoothing"),
    ],
)
def test_what_cannot_be_done_is_said(stepped, attempt, complaint):
    with pytest.raises(InputError, match=complaint):
        attempt(*stepped.sources)


def test_the_recentred_posterior_has_the_gradient_of_its_own_density(pooled):
    target = Target(with_default_priors(pooled.model))
    y = target.start + rng().normal(0, 0.3, len(target.start))
    moves = 1e-5 * np.eye(len(y))
    slopes = [(target(y + move)[0] - target(y - move)[0]) / 2e-5 for move in moves]
    assert target(y)[1] == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def test_the_posterior_of_a_spread_matches_a_grid():
    logs = 4 + rng().normal(0, 0.03, (5, 1)) + rng(2).normal(0, 0.08, (5, 4))
    fish = Logged({"age": 99.5, "length": np.exp(logs.ravel()), "lake": np.repeat(range(5), 4)})
    held, priors = {"k": 1, "a0": 0, "sigma_log": 0.08}, {"mu_inf": "lognormal(55, 0.5)"}
    drawn = posterior(fit(VB, fish, by="lake", pool=True, fix=held, priors=priors), 600, workers=1)
    taus = np.linspace(0, 1, 500)
    density = stats.norm(0, 0.25).pdf(taus) * [
        stats.multivariate_normal([np.log(55)] * 5, (t**2 + 0.0016) * np.eye(5) + 0.25).pdf(
            logs.mean(axis=1)
        )
        for t in taus
    ]
    expected = np.interp([0.25, 0.5, 0.75], np.cumsum(density) / density.sum(), taus)
    shares = [np.mean(drawn.draws["tau_mu_inf"] < end) for end in expected]
    assert shares == pytest.approx([0.25, 0.5, 0.75], abs=0.08)
    assert drawn.group("2").draws["mu_inf"].equals(drawn.draws["mu_inf[2]"])


def test_the_command_gives_rates_as_with_knots(stepped, tmp_path, capsys):
    stepped.sources[0].data.to_csv(path := tmp_path / "ages.csv", index=False)
    assert main(["fit", "--otoliths", str(path), "--trend", "smooth", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["k_by_year"]["1990"] == pytest.approx(stepped.rate_at(1990)["k"][0], rel=1e-3)
    assert printed["rates"][0].keys() == {"year", "k", "se", "lower", "upper"}
    assert printed["effective_df"] == pytest.approx(stepped.effective_df, rel=0.01)
