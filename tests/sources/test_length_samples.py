import json
import re
import runpy
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from catches import Stock, catch
from helpers import VB, missed, some_otoliths
from scipy import stats
from scipy.special import logsumexp

from analysis import (
    Gompertz,
    InputError,
    LengthFrequencies,
    LengthSamples,
    Seasonal,
    VonBertalanffy,
    check,
    fit,
    load_fit,
    plot_cohorts,
    plot_mixtures,
    posterior,
    save_fit,
    variance_at_age,
)
from analysis.cli.main import main
from analysis.fitting.model import propose_models
from analysis.fitting.optimising.search import LocalOptimum
from analysis.fitting.penalties.priors import parse_prior
from analysis.fitting.solving import refit, refit_by_curvature
from analysis.fitting.widening import widened, with_rivals
from analysis.inference.choosing import rivals
from analysis.sources.lengths.histograms import Histograms
from analysis.sources.lengths.laplace import STRAYS, Cohorts, Effects, Expected

STOCK = Stock(mu_inf=60, k=0.5, recruits_at=0.3, mortality=0.8, l50=0.25)
TRUTH = {"mu_inf": 60, "k": 0.5}
DATES = 2010.1 + np.arange(6) / 6


def samples(stock=STOCK, dates=DATES, fish=500):
    return catch(stock, np.random.default_rng(1), dates, fish)


def names(result, level="warning"):
    return {found.name for found in check(result) if found.level == level}


def astray(result, truth, within=0.15):
    """The parameters that are out by more than this share, or whose interval misses the truth."""
    estimates, errors = result.estimates, result.standard_errors
    limits = {name: min(within * value, 1.96 * errors[name]) for name, value in truth.items()}
    return [
        name for name, value in truth.items() if not abs(estimates[name] - value) < limits[name]
    ]


def said(result, name):
    return next(found for found in check(result) if found.name == name)


@pytest.fixture(scope="module")
def result():
    return fit(VB, LengthFrequencies(samples()))


def test_laplace_is_near_the_integral_by_importance_sampling():
    edges, rng = np.arange(10.0, 41, 2), np.random.default_rng(1)
    count = np.histogram(rng.normal([20] * 300 + [31] * 200, 2.5), edges)[0][None] * 1.0
    ripples = np.exp(-(((edges[1:, None] - [18, 33]) / 5) ** 2))
    data = Histograms(edges, count, 1, np.zeros(1), np.zeros(1, int), None, ripples)
    variances = np.array([[0.3, 0.2, 0.5, 0.3, 0.004, 0.02], [0.2, 0.1, 0.4, 0.2, 0.003, 0.01]])
    level, mean, sd, phi = np.log([[300, 200]]), np.array([[20.5, 30]]), 2.4, 1.5
    cohorts = Cohorts(level, mean, np.log([[sd, sd]]), np.zeros(15), phi, variances)
    at = Expected(data, cohorts, Effects(*np.zeros((2, 1, 7)))).likeliest()

    # With one sample, its effects and its season's simply add.
    total, turn = variances.sum(axis=0), np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    prior = np.diag([*total, total[-1]])
    for own in (slice(0, 2), slice(2, 4)):
        prior[own, own] = turn @ prior[own, own] @ turn
    shape = np.diag([20, 25, 70, 100, 3, 20, 20]) / 1000
    guess = stats.multivariate_t(at.effects.samples[0], shape, df=5)
    u = guess.rvs(40_000, random_state=rng)
    below = stats.norm.cdf(edges[:, None, None], mean + u[:, 2:4], sd * np.exp(u[:, 4:5]))
    expected = (np.diff(below, axis=0) * np.exp(level + u[:, :2])).sum(axis=2)
    expected = expected * np.exp(ripples @ u[:, 5:].T) + STRAYS * count.mean()
    terms = stats.nbinom.logpmf(count.T, expected / (phi - 1), 1 / phi).sum(axis=0)
    terms += stats.multivariate_normal(cov=prior).logpdf(u) - guess.logpdf(u)
    assert at.marginal_nll[0] == pytest.approx(np.log(len(u)) - logsumexp(terms), abs=0.15)


@pytest.mark.parametrize("curve", [Seasonal(VB), Gompertz()])
def test_the_gradient_is_exact(curve):
    source = LengthSamples(LengthFrequencies(samples(dates=2010 + np.arange(5) / 3)))
    p, likelihood = propose_models(curve, [source], {})[0].starts, source.likelihood(curve)
    scores = likelihood.evaluate(p, list(p)).scores
    for (name, value), score in zip(p.items(), scores, strict=True):
        step = 1e-5 * (abs(value) + 0.1)
        up, down = (likelihood.evaluate(p | {name: value + h}, [])[0] for h in (step, -step))
        assert (up - down) / (2 * step) == pytest.approx(score, rel=2e-3, abs=2e-3), name


def test_growth_and_recruitment_are_found_with_no_guesses(result):
    assert result.converged and not astray(result, TRUTH | {"a0": 0.3, "l50": 15})
    assert result.standard_errors["k"] < 0.07 and not names(result)
    assert "whole years" in said(result, "cohorts").message


def test_the_growth_of_the_young_is_stated_and_the_asymptote_called_an_extrapolation(result):
    told = re.search(
        r"of (\S+) grows by (\S+) .* of (\S+) to (\S+)\.", said(result, "young-growth")[2]
    )
    length, growth, low, high = map(float, told.groups())
    truth = (60 - length) * -np.expm1(-0.5)
    assert low < truth < high < 1.4 * low and growth == pytest.approx(truth, rel=0.06)
    assert "extrapolation" in said(result, "asymptote").message


def test_a_fit_keeps_its_wider_errors_and_its_findings_when_saved(result, tmp_path):
    assert result.standard_errors["k"] > 1.2 * refit_by_curvature(result.model).standard_errors["k"]
    save_fit(result, tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.standard_errors["k"] == pytest.approx(result.standard_errors["k"])
    assert said(loaded, "young-growth") == said(result, "young-growth")


def test_a_prior_limits_the_error_of_extrapolation(result):
    guided = refit(result.model.penalised([parse_prior("mu_inf", "normal(60, 0.5)")]))
    assert guided.standard_errors["mu_inf"] < 0.75 < result.standard_errors["mu_inf"] / 3


def test_the_errors_take_in_a_rival_as_good_as_the_best(result):
    rival = result.model.at({"k": 2 * result.estimates["k"]})
    optima = [LocalOptimum(0.0, result.model), LocalOptimum(1.0, rival)]
    model, (finding,) = with_rivals(result.model, optima)
    assert finding.level == "warning" and f"k {rival.starts['k']:.3g}" in finding.message
    wider = widened(replace(result, model=model))
    assert 1.96 * wider.standard_errors["k"] > 0.7 * result.estimates["k"]
    assert with_rivals(result.model, [optima[0], LocalOptimum(5.0, rival)])[1][0].level == "note"


def test_a_posterior_is_refused_at_once(result):
    with pytest.raises(InputError, match="no posterior"):
        posterior(result)


@pytest.mark.parametrize("settings", [{}, {"max_age": 20}, {"nursery": True}])
def test_the_life_history_is_the_stated_density(result, settings):
    p = result.estimates
    source = LengthSamples(LengthFrequencies(samples()), **settings)
    ratios = [(p["sigma_inf"] / p["mu_inf"] / 0.08, 0.3)]
    if "nursery" not in settings:
        largest = source.histograms.length_at(0.999)
        ratios += [(p["mu_inf"] / largest / 0.9, 0.2), (p["z_catch"] / p["k"] / 1.8, 0.5)]
        ratios.append((p["k"] * 20 / 3, 0.5) if settings else (p["k"] / 0.3, 0.7))
    z = [np.log(ratio) / scale for ratio, scale in ratios]
    density = np.sum(stats.t.logpdf(0, 8) - stats.t.logpdf(z, 8))
    assert source._history.penalty(VB, p, [])[0] == pytest.approx(density, abs=0.02)


@pytest.mark.parametrize("age", [0, -3, np.nan, np.inf])
def test_a_bad_maximum_age_is_refused(age):
    with pytest.raises(InputError, match="in years, and above zero"):
        LengthSamples(LengthFrequencies(samples()), max_age=age)


def test_two_pulses_of_birth_are_not_cut_into_slow_cohorts():
    tuna = Stock(250, 0.188, 0.3, mortality=0.9, l50=0.08, cv_l_inf=0.03, birth_sd=0.03)
    pulses = [tuna._replace(recruits_at=born, school_sd=0.8) for born in (0.3, 0.6)]
    rng, dates = np.random.default_rng(1), 2010 + np.arange(6) / 4
    table = pd.concat([catch(pulse, rng, dates, 1000) for pulse in pulses], ignore_index=True)
    found = fit(VB, LengthSamples(LengthFrequencies(table), nursery=True), fix={"mu_inf": 250})
    assert not astray(found, {"k": 0.188})


def test_the_spread_at_age_is_that_of_the_fish(result):
    grown = -np.expm1(-0.5 * 1.7)
    sd = np.sqrt((4.2 * grown) ** 2 + (30 * (1 - grown) * 0.05) ** 2 + 0.3**2)
    assert variance_at_age(result, [2], timing=0)["sd"][0] == pytest.approx(sd, rel=0.15)


def test_raised_counts_do_not_shrink_the_errors(result):
    raised = samples().assign(count=lambda table: 1000 * table["count"])
    told = LengthSamples(LengthFrequencies(raised.assign(scale_factor=1000)))
    assert -told.log_density(VB, result.estimates).sum() == pytest.approx(result.nll)
    assert told.size == result.n["lengths"]
    untold = fit(VB, LengthFrequencies(raised))
    assert untold.standard_errors["k"] > 0.7 * result.standard_errors["k"]
    assert not astray(untold, TRUTH)


def test_empty_samples_uneven_classes_open_classes_and_slips():
    table = samples()
    wide = np.minimum(
        table["length"].where(table["length"] < 40, table["length"] // 4 * 4 + 1.5), 56
    )
    table = table.assign(length=wide, longer=1.0 * (wide == 56))
    odd = pd.DataFrame({"date": [2010.55, DATES[0]], "length": [20, 400], "count": [0, 1]})
    found = fit(VB, LengthFrequencies(pd.concat([table, odd.assign(longer=0)], ignore_index=True)))
    assert not astray(found, TRUTH)
    assert [f"row {len(table) + 1}" in text for text in check(found).warnings] == [True]


def test_a_life_shorter_than_a_year():
    squid = STOCK._replace(k=3.0, mortality=7.0, birth_sd=0.02)
    found = fit(VB, LengthFrequencies(samples(squid, 2010.42 + np.arange(8) / 12)))
    assert found.converged and not astray(found, {"mu_inf": 60, "k": 3})


def test_one_undated_sample_gives_a_curve_but_no_season():
    alone = LengthFrequencies(samples(dates=DATES[4:5], fish=4000).drop(columns="date"))
    assert not astray(fit(VB, alone, fix={"mu_inf": 60}), {"k": 0.5})
    with pytest.raises(InputError, match="needs dated samples"):
        fit(Seasonal(VB), alone)


def test_a_mode_that_never_moves_invents_no_curve():
    lengths = np.random.default_rng(1).normal(40, 4, 3000).round()
    table = pd.DataFrame({"date": np.repeat(DATES, 500), "length": lengths, "count": 1})
    found = fit(VB, LengthFrequencies(table))
    assert "no usable curve" in said(found, "no-cohorts").message and "k" in found.unidentified
    assert found.standard_errors["k"] > 0.5 * found.estimates["k"]


def test_a_missing_season_is_named():
    table = samples(STOCK._replace(u=0.9), 2010 + np.arange(12) / 12)
    assert "season" in names(fit(VB, LengthFrequencies(table)))


def test_aged_fish_anchor_the_ages_and_keep_their_own_spread():
    aged = some_otoliths(np.linspace(0.2, 8, 150), mu_inf=60, k=0.5, a0=-0.7, sigma_inf=7)
    both = fit(VB, aged, LengthFrequencies(samples()))
    assert not missed(both, TRUTH | {"a0": -0.7, "sigma_inf": 7, "sigma_within": 4.2}, 3)


def test_simulated_samples_give_back_their_curve(result):
    drawn = result.sources[0].simulate(VB, result.estimates, np.random.default_rng(1))
    assert not astray(fit(VB, drawn), {name: result.estimates[name] for name in TRUTH})


def test_the_plots_show_every_sample(result):
    assert len(plot_cohorts(result).axes[0].collections) == len(plot_mixtures(result).axes) == 6
    plt.close("all")


@pytest.mark.parametrize("selectivity", [[20, 10], [15], "logistic", [-1, 3]])
def test_a_bad_selectivity_is_refused(selectivity):
    with pytest.raises(InputError, match="L50 below L95"):
        LengthSamples(LengthFrequencies(samples()), selectivity=selectivity)


def test_the_report_and_its_notebook_fit_groups(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rivals, "RIVALS", (VonBertalanffy,))
    areas = {"N": samples(dates=DATES[::2]), "S": samples(STOCK._replace(k=0.7), DATES[::2])}
    pd.concat(areas, names=["area"]).reset_index("area").to_csv("catch.csv", index=False)
    line = "report --length-frequencies catch.csv --selectivity 15,19.5 --by area --out out --json"
    with plt.rc_context():
        assert main(line.split()) == 0
    printed, saved = json.loads(capsys.readouterr().out), load_fit("out/fit.json")
    assert printed["group_test"]["p_value"] < 0.05 and saved.estimates["l95_gap[S]"] == 4.5
    assert not missed(saved, {"k[N]": 0.5, "k[S]": 0.7}, 3)
    assert Path("out/report.html").read_text("utf-8").count("<figcaption>The length samples") == 2
    monkeypatch.chdir("out")
    assert runpy.run_path("growth.py")["result"].nll == pytest.approx(saved.nll)
    plt.close("all")
