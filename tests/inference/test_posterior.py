"""Posteriors against grids and closed forms. A tolerance is four Monte Carlo errors."""

from dataclasses import replace

import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import VB, some_otoliths, some_tags
from scipy import stats

from analysis import (
    Curve,
    InputError,
    Otoliths,
    Parameter,
    VBLogK,
    check,
    fit,
    leave_one_out,
    load_fit,
    plot_predictive,
    posterior,
    sandwich,
    save_fit,
    variance_at_age,
)
from analysis.inference.bayes import verdicts
from analysis.inference.bayes.defaults import with_default_priors
from analysis.inference.bayes.sampling import prior_draws
from analysis.inference.bayes.straightening import straighten
from analysis.inference.bayes.target import Target

AGES = np.linspace(0.3, 2.5, 25)
YOUNG = some_otoliths(AGES).with_error_structure("constant")
KNOWN = {"a0": -0.5, "sigma_gamma": 4.0}


def sample(result, draws=1200, **options):
    return posterior(result, draws, **{"workers": 1} | options)


def warned(result):
    return {found.name for found in check(result) if found.level == "warning"}


def assert_matches(found, name, values, log_density):
    """The draws fall into the grid's quartiles, and its outer twentieths, as they should."""
    order = np.argsort(values := np.broadcast_to(values, log_density.shape).ravel())
    below = np.cumsum(np.exp(log_density - log_density.max()).ravel()[order])
    for share in (0.05, 0.25, 0.5, 0.75, 0.95):
        point = values[order][np.searchsorted(below, share * below[-1])]
        error = np.sqrt(share * (1 - share) / min(found.table()["ess"][name], len(found.draws) / 2))
        assert np.mean(found.draws[name] < point) == pytest.approx(share, abs=4 * error)


def log_likelihood(means, fish=YOUNG, sd=4.0):
    return -0.5 * np.sum(((fish["length"] - means) / sd) ** 2, axis=-1)


@pytest.fixture(scope="module")
def ridge():
    priors = {"mu_inf": "uniform(40, 400)", "k": "lognormal(0.2, 1)"}
    return sample(fit(VB, YOUNG, fix=KNOWN, priors=priors))


def test_a_curved_ridge_matches_a_grid(ridge):
    mu_inf, k = np.linspace(40, 400, 720)[:, None], np.geomspace(0.02, 1.5, 700)
    means = mu_inf[..., None] * -np.expm1(-k[:, None] * (AGES + 0.5))
    density = log_likelihood(means) + stats.norm.logpdf(np.log(k), np.log(0.2), 1)
    assert ridge.converged
    assert_matches(ridge, "mu_inf", mu_inf, density)
    assert_matches(ridge, "k", k, density)


def test_length_at_age_is_summarised_over_the_draws(ridge):
    lengths = ridge.draws["mu_inf"] * -np.expm1(-ridge.draws["k"] * 20.5)
    row = ridge.length_at(20).iloc[0]
    expected = [lengths.mean(), *lengths.quantile([0.025, 0.975])]
    assert row[["mean", "lower", "upper"]].tolist() == pytest.approx(expected, rel=0.03)
    assert row["upper"] - row["mean"] > 1.3 * (row["mean"] - row["lower"])
    table = ridge.each(variance_at_age, [20], timing=0, most=7)
    assert table["mean"].to_numpy() == pytest.approx(lengths.iloc[table.index.levels[0]])


def test_a_prior_on_length_at_birth_has_its_jacobian():
    fish = YOUNG.subset(AGES > 1.9)
    priors = {"k": "uniform(0.05, 0.6)", "L0": "lognormal(15, 0.5)"}
    found = sample(fit(VB, fish, fix={"mu_inf": 100, "sigma_gamma": 4}, priors=priors))
    birth, k = np.linspace(0.1, 80, 800)[:, None], np.linspace(0.05, 0.6, 500)
    means = 100 - (100 - birth[..., None]) * np.exp(-k[:, None] * fish["age"])
    density = log_likelihood(means, fish) + stats.lognorm.logpdf(birth, 0.5, scale=15)
    assert_matches(found, "length_at_birth", birth, density)
    assert_matches(found, "k", k, density)


def test_a_spread_near_zero_matches_a_grid():
    fish = some_otoliths(AGES, sigma_inf=1.0)
    held = {"mu_inf": 100, "k": 0.3, "a0": -0.5, "sigma_gamma": 2}
    found = sample(fit(VB, fish, fix=held, priors={"sigma_inf": "normal(0, 3)"}), 2400)
    sigma, f = np.linspace(0, 15, 3000), -np.expm1(-0.3 * (AGES + 0.5))
    density = stats.norm.logpdf(fish["length"], 100 * f, np.hypot(sigma[:, None] * f, 2)).sum(1)
    assert_matches(found, "sigma_inf", sigma, density + stats.norm.logpdf(sigma, 0, 3))


class TwoAnswers(Curve):
    """A rate of 0.3 comes from c = 1 and from c = 3, in valleys of different widths."""

    parameters = (Parameter("c", 1.0, 0.2, 4.0, tries=(0.5, 1.5, 2.5, 3.5)),)

    def fraction(self, x, t, p):
        return 1 - anp.exp(-0.3 * anp.exp((p["c"] - 1) * (p["c"] - 3) / p["c"]) * x)


def test_valleys_that_no_chain_could_cross_are_weighed():
    priors = {"mu_inf": "normal(100, 3)", "c": "normal(2.2, 2)"}
    found = sample(fit(TwoAnswers(), YOUNG, fix=KNOWN, priors=priors))
    mu_inf, c = np.linspace(85, 115, 100)[:, None], np.linspace(0.2, 4, 4000)
    means = mu_inf[..., None] * TwoAnswers().fraction(AGES + 0.5, 0, {"c": c[:, None]})
    density = (
        log_likelihood(means) + stats.norm.logpdf(mu_inf, 100, 3) + stats.norm.logpdf(c, 2.2, 2)
    )
    assert density.max() - density[:, np.searchsorted(c, 1.8)].max() > 30
    assert_matches(found, "c", c, density)
    assert found.converged and "valleys" in [f.name for f in check(found) if f.level == "note"]


def test_leave_one_out_matches_the_closed_form():
    held, shape = KNOWN | {"k": 0.3}, -np.expm1(-0.3 * (AGES + 0.5))
    precision = (shape @ shape - shape**2) / 16 + 1 / 10**2
    mean = ((shape @ YOUNG["length"] - shape * YOUNG["length"]) / 16 + 95 / 10**2) / precision
    exact = stats.norm.logpdf(YOUNG["length"], mean * shape, np.sqrt(16 + shape**2 / precision))
    near, far = (
        sample(fit(VB, YOUNG, fix=held, priors={"mu_inf": prior}))
        for prior in ("normal(95, 10)", "normal(130, 0.1)")
    )
    table = leave_one_out({"far": far, "near": near})
    assert table["model"].tolist() == ["near", "far"] and table["gap"][1] > 2 * table["gap_se"][1]
    assert table["elpd"][0] == pytest.approx(exact.sum(), abs=0.15)
    assert table["se"][0] == pytest.approx(exact.std() * 5, rel=0.05)
    assert warned(far) >= {"prior-conflict"} and not warned(near) & {"prior-conflict", "only-prior"}
    with pytest.raises(InputError, match="different observations"):
        leave_one_out([near, sample(fit(VB, YOUNG.subset(AGES > 1), fix=held), 40)])


def test_the_gradient_is_that_of_the_density():
    fish = some_otoliths(np.linspace(0.3, 4, 60), columns={"sex": ["F", "M"] * 30})
    result = fit(VB, fish, by="sex", share=["k"], priors={"L0": "uniform(10, 16)"})
    target = Target(with_default_priors(result.model))
    chart = straighten(target, target.start)
    w = np.random.default_rng(1).normal(size=len(target.names)) / 2
    steps = 1e-4 * np.eye(len(w))
    changes = [chart.density(target, w + h)[0] - chart.density(target, w - h)[0] for h in steps]
    assert chart.bends
    assert chart.density(target, w)[1] == pytest.approx(np.divide(changes, 2e-4), abs=2e-3)


def test_a_wild_trial_does_not_change_the_density_elsewhere():
    target = Target(with_default_priors(fit(VB, some_tags(300)).model))
    before, rng = target(target.start)[0], np.random.default_rng(1)
    for _ in range(20):
        target(60 * rng.normal(size=len(target.names)))
        assert target(target.start)[0] == pytest.approx(before, abs=0.01)


def test_default_priors_follow_the_unit_and_are_proper():
    def priors(fish):
        return {q.names[0]: q for q in with_default_priors(fit(VBLogK(), fish).model).penalties}

    fish = some_otoliths(np.linspace(0.3, 12, 100))
    cm, mm = priors(fish), priors(Otoliths({"age": fish["age"], "length": 10 * fish["length"]}))
    for name, prior in cm.items():
        unit = 10 if name in ("mu_inf", "sigma_inf", "sigma_gamma") else 1
        assert mm[name].centre == pytest.approx(unit * prior.centre)
        assert mm[name].sd == pytest.approx(prior.sd * (1 if prior.log else unit))
    assert len(cm) == 8


def test_draws_from_the_prior_follow_it():
    result = fit(
        VB, YOUNG, fix={"mu_inf": 100}, priors={"L0": "normal(15, 2)", "k": "uniform(0.1, 0.5)"}
    )
    draws = prior_draws(with_default_priors(result.model), 300, np.random.default_rng(1))
    assert stats.kstest([p["k"] for p in draws], "uniform", (0.1, 0.4)).pvalue > 0.001
    births = [100 * -np.expm1(p["k"] * p["a0"]) for p in draws]
    assert stats.kstest(births, "norm", (15, 2)).pvalue > 0.001


def test_a_seed_fixes_the_draws_on_any_number_of_cores():
    result = fit(VB, some_tags(40), fix={"mu_inf": 100, "sigma_s": 2, "sigma_inf": 5})
    one, two, other = (sample(result, 40, workers=w, seed=s) for w, s in ((1, 1), (2, 1), (1, 2)))
    assert one.draws.equals(two.draws) and not one.draws.equals(other.draws)
    assert not one.converged and "effective-size" in warned(one)


@pytest.mark.parametrize("fault", ["r-hat", "divergences"])
def test_bad_chains_are_named(ridge, fault):
    draws = ridge._draws.copy()
    if fault == "r-hat":
        draws.loc[0, "k"] = (draws.loc[0, "k"] + 0.2).to_numpy()
    else:
        draws.iloc[::50, -1] = True
    spoilt = replace(ridge, _draws=draws)
    assert fault in [found.name for found in verdicts.of_chains(spoilt)]
    assert not verdicts.has_converged(spoilt)


def test_only_an_arbitrary_bound_cuts_off_a_posterior():
    fish = some_otoliths(np.linspace(0.5, 12, 100), sigma_inf=0)
    mode = fit(VB, fish, fix={"sigma_gamma": 5}, bounds={"k": (0.1, 0.25)})
    assert mode.at_bound == {"k", "sigma_inf"}
    (finding,) = verdicts.of_bounds(mode)
    assert "of k is highest at its bound, 0.25" in finding.message


def test_a_posterior_that_owes_much_to_a_prior_says_so():
    few = YOUNG.subset(AGES < 1.2)
    assert "default-prior" in warned(sample(fit(VB, few, fix=KNOWN), 400))
    guided = sample(fit(VB, few, fix=KNOWN, priors={"mu_inf": "normal(100, 5)"}), 400)
    assert "only-prior" in warned(guided) and not warned(guided) & {"default-prior", "no-old"}


def test_a_posterior_saves_plots_and_goes_to_arviz(ridge, tmp_path):
    save_fit(ridge, tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.draws.equals(ridge.draws) and repr(loaded) == repr(ridge)
    assert loaded.length_at([1, 9]).equals(ridge.length_at([1, 9]))
    tree = loaded.to_arviz()
    assert tree["posterior"]["k"].sel(chain=2).to_numpy() == pytest.approx(ridge.draws["k"][2])
    figure = plot_predictive(ridge, 5)
    assert [len(axes.lines) for axes in figure.axes] == [6] * 4
    plt.close(figure)


def test_clusters_are_refused():
    fish = some_otoliths(AGES, columns={"trip": np.arange(25)})
    with pytest.raises(InputError, match="clusters"):
        posterior(sandwich(fit(VB, fish, fix={"mu_inf": 100}), "trip"))
