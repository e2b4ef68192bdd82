import numpy as np
import pytest
from helpers import VB, grotag_nll, missed, some_otoliths, some_tags
from scipy import optimize, stats
from scipy.integrate import solve_ivp

from analysis import (
    Francis,
    Gompertz,
    InputError,
    LogisticTrend,
    Richards,
    Seasonal,
    Tags,
    TimeVarying,
    TwoPhase,
    VBLogK,
    compare,
    fit,
    likelihood_ratio_test,
    load_fit,
    plot_fit,
    profile,
    save_fit,
    simulate_tags,
)
from analysis.differentiable import differentiate
from analysis.messages import spelt
from analysis.options.spelling import as_flag
from analysis.sources.tags.increments import HAMPTON

P = {"mu_inf": 188, "k": 0.14, "sigma_inf": 14, "sigma_k": 0.04, "sigma_e": 3, "sigma_m": 2.3}
PHASES = {
    "mu_inf": 183.0,
    "l_inf1": 210.0,
    "k": 0.18,
    "k1": 0.22,
    "k2": 0.18,
    "rate1": 26.0,
    "l_star": 85.0,
}


def design(length, years, **columns):
    table = {
        "release_length": length,
        "recapture_length": length + years,
        "years_at_liberty": years,
    }
    return Tags(table | columns)


def typical(count, seed=1):
    rng = np.random.default_rng(seed)
    who = rng.choice(["scientist", "fisher"], count)
    return design(
        rng.uniform(45, 100, count).round(),
        0.7 + rng.exponential(1.5, count),
        measurer=who,
        release_date=rng.uniform(1980, 1983, count),
    )


@pytest.mark.parametrize("method", HAMPTON)
def test_hamptons_moments_match_simulated_fish(method):
    fish = design(np.full(200_000, 70.0), 4.0).increments(method, release_error=2.3)
    growth = fish.simulate(VB, P, np.random.default_rng(1)).growth
    mean, variance = (moment[0] for moment in fish.subset([0]).moments(VB, P))
    for values, expected in ((growth, mean), ((growth - mean) ** 2, variance)):
        assert abs(values.mean() - expected) < 4 * stats.sem(values)


def test_model_7_has_the_printed_moments():
    def decay(t):
        return (1 + 0.04**2 * t / 0.14) ** -(0.14**2 / 0.04**2)

    c1, c2 = 1 - 2 * decay(4) + decay(8), decay(8) - decay(4) ** 2
    expected = [118 * (1 - decay(4)), c1 * 14**2 + c2 * 118**2 + 9 + 2.3**2 * decay(8)]
    fish = design(np.array([70.0]), 4.0).increments("hampton-7", release_error=2.3)
    assert np.ravel(fish.moments(VB, P)) == pytest.approx(expected)


@pytest.mark.parametrize("sigma_k", [1e-4, 1e-6, 1e-9, 1e-15, 0])
def test_sainsburys_moments_tend_to_those_of_a_fixed_k(sigma_k):
    p = P | {"sigma_k": sigma_k}
    with_k, without = (typical(30).increments(f"hampton-{n}", release_error=2.3) for n in (7, 4))
    assert np.array(with_k.moments(VB, p)) == pytest.approx(
        np.array(without.moments(VB, p)), rel=1e-3 if sigma_k > 1e-5 else 1e-7
    )


def test_model_7_is_recovered_and_equation_9_adds_an_origin():
    rng = np.random.default_rng(2)
    tags = typical(3000).increments("hampton-7", release_error=2.3).simulate(VB, P, rng)
    ages = some_otoliths(rng.uniform(1, 20, 300), **P).with_error_structure("both")
    result = fit(VB, tags, ages)
    assert result.fixed == {"sigma_m"}
    assert not missed(result, {k: v for k, v in P.items() if k != "sigma_m"} | {"a0": -0.5})


def test_increments_and_joint_densities_are_not_ranked_and_a_boundary_is_noted():
    tags = some_tags(200)
    simple, full = (fit(VB, tags.increments(method)) for method in ("fabens", "hampton-3"))
    with pytest.raises(InputError, match="model of increments"):
        compare([simple, fit(VB, tags)])
    (note,) = likelihood_ratio_test(simple, full).warnings
    assert "sigma_inf on a boundary" in note
    other = fit(VB, tags.increments("hampton-7", release_error=2))
    assert "not known to be a special case" in likelihood_ratio_test(full, other).warnings[0]


def test_unusable_requests_are_explained():
    tags = design(np.array([50.0, 60, 70]), np.array([1, 0, 2]))
    with pytest.raises(InputError, match=r"row 1: with no time at liberty.*min_days=1"):
        tags.increments("hampton-2")
    with pytest.raises(InputError, match="10 days or less, and there are 1") as error:
        tags.increments("hampton-4")
    assert "release_error=" in error.value.message
    assert spelt(error.value.message, as_flag).endswith("--fix sigma_m")
    with pytest.raises(InputError, match="cannot be fitted to increments"):
        fit(VBLogK(), some_tags(30).increments())
    with pytest.raises(InputError, match="increments alone"):
        fit(Francis(30, 50), some_tags(30))


def speed(form, length):
    if length >= 85:
        return 0.18 * (183 - length)
    first = {
        "free": 0.22 * (210 - length),
        "linear": 26,
        "shared-k": 0.18 * (210 - length),
        "shared-l-inf": 0.22 * (183 - length),
        "continuous": 0.22 * (85 - length) + 0.18 * (183 - 85),
    }
    return first[form]


@pytest.mark.parametrize("form", ["free", "linear", "shared-k", "shared-l-inf", "continuous"])
def test_two_phase_increments_solve_their_equation_and_have_the_right_slopes(form):
    curve = TwoPhase(form)
    p = {name: PHASES[name] for name in ("mu_inf", *(q.name for q in curve.parameters))}
    lengths, years = np.array([[0, 50, 50, 84.9, 85, 120, 230.0], [9, 0.5, 4, 1, 2, 3, 1.0]])
    solved = [
        solve_ivp(lambda _, y: [speed(form, y[0])], (0, dt), [start], max_step=0.01, rtol=1e-8).y[
            0, -1
        ]
        for start, dt in zip(lengths, years, strict=True)
    ]
    found = curve.increment(lengths, 0.0, years, p)
    assert lengths + found == pytest.approx(solved, abs=0.02)  # the corner is rounded
    assert (lengths + found)[[0, 1, 2, 5, 6]] == pytest.approx(
        np.take(solved, [0, 1, 2, 5, 6]), abs=1e-3
    )
    assert 183 * curve(9.0, 0.0, p) == pytest.approx(solved[0], abs=1e-3)

    def growth(q):
        return curve.increment(lengths, 0.0, years * q["stretch"], q)

    p["stretch"] = 1.0
    for name, slope in zip(p, differentiate(growth, p, list(p), 7)[1](np.ones(7)), strict=True):
        up, down = (growth(p | {name: p[name] + step}) for step in (1e-6, -1e-6))
        assert slope == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-6), name


@pytest.mark.parametrize(
    "curve",
    [Richards(), Gompertz(), Seasonal(VB), Seasonal(TimeVarying(VB, LogisticTrend([1991], 2)))],
)
def test_an_increment_follows_the_curve_of_length_at_age(curve):
    p = {"mu_inf": 100, "k": 0.3, "m": -0.5, "u": 0.8, "w": 0.2, "kappa0": 0.2, "kappa1": 0.4}
    first, second = (100 * curve(3.0 + dt, 1990.3 + dt, p) for dt in (0, 1.6))
    assert curve.increment(first, 1990.3, 1.6, p) == pytest.approx(second - first)


@pytest.mark.parametrize(
    ("better", "worse"), [(85, 120), (120, 85)], ids=["lower is true", "upper is true"]
)
def test_the_search_finds_the_better_of_two_optima(better, worse):
    """The truths are Hearn and Polacheck's two optima for the 1980s."""
    names = ("l_inf1", "k", "mu_inf", "l_star", "sigma_e")
    optima = {85: (210.24, 0.1841, 182.61, 84.99, 2), 120: (145.37, 0.3371, 169.03, 120.47, 2)}
    curve, truth = TwoPhase("shared-k"), dict(zip(names, optima[better], strict=True))
    fish = typical(1500).increments().simulate(curve, truth, np.random.default_rng(1))
    result = fit(curve, fish)
    trapped = fit(curve, fish, start=dict(zip(names, optima[worse], strict=True)))
    assert trapped.converged
    assert trapped.estimates["l_star"] == pytest.approx(worse, abs=12)
    assert (result.converged, result.estimates["l_star"]) == (True, pytest.approx(better, abs=4))
    assert result.nll < trapped.nll - 3
    assert profile(result, "l_star", np.arange(62, 135, 4))["rise"].min() > -1e-3


def test_hearn_and_polachecks_model_is_recovered():
    truth = {"mu_inf": 183, "l_inf1": 230, "k": 0.18, "l_star": 85}
    truth |= {"sigma_scientist": 2.3, "sigma_fisher": 4.5, "sigma_time": 3}
    curve = TwoPhase("shared-k")
    tags = (
        typical(2000).increments("hearn-polacheck").simulate(curve, truth, np.random.default_rng(1))
    )
    assert not missed(fit(curve, tags), truth)
    variance = np.where(tags["measurer"] == "fisher", 4.5, 2.3) ** 2 + 9 * tags["years_at_liberty"]
    assert tags.moments(curve, truth)[1] == pytest.approx(variance)


def test_francis_matches_the_usual_formula_at_its_optimum(tmp_path):
    truth = {
        "g_alpha": 22,
        "g_beta": 12,
        "u": 0.7,
        "w": 0.3,
        "nu": 0.2,
        "sigma_e": 1,
        "bias": -0.5,
        "outliers": 0.03,
    }
    curve = Seasonal(Francis(50, 90))
    drawn = typical(600).increments("francis").simulate(curve, truth, np.random.default_rng(1))
    result = fit(curve, Tags(drawn.data).increments("francis"))
    values = [result.estimates[name] for name in truth]
    assert result.nll == pytest.approx(grotag_nll(values, drawn, 50, 90))
    limits = [(None, None)] * 7 + [(0, 1)]
    best = optimize.minimize(grotag_nll, list(truth.values()), (drawn, 50, 90), bounds=limits)
    assert result.nll < best.fun + 1e-3
    save_fit(result, tmp_path / "fit.json")
    assert load_fit(tmp_path / "fit.json").length_at(200)["mean"][0] == pytest.approx(
        (90 * values[0] - 50 * values[1]) / (values[0] - values[1])
    )
    assert plot_fit(result).axes[0].lines[0].get_label() == "Recaptures"


def test_each_source_keeps_to_its_own_spreads():
    tags, ages = some_tags(200), some_otoliths(np.linspace(1, 9, 200), k=0.5)
    constant = ages.with_error_structure("constant")
    result = fit(VB, tags.increments("hampton-3"), constant)
    assert result.residuals("otoliths")["standardised"].std() == pytest.approx(1, abs=0.02)
    with pytest.raises(InputError, match="its own k"):
        fit(VB, tags.increments("hampton-6"), constant)


def test_a_two_phase_fish_is_simulated_with_its_own_asymptote():
    p, curve = PHASES | {"sigma_inf": 15, "sigma_s": 0.1}, TwoPhase()
    tags = simulate_tags(curve, p, np.ones(5000), ages=np.full(5000, 1.5), rng=1)
    assert tags["release_length"].std() == pytest.approx(15 * curve(1.5, 0, p), rel=0.04)
