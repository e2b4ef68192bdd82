import numpy as np
import pytest
from helpers import VB
from scipy.integrate import solve_ivp
from scipy.interpolate import BSpline
from scipy.special import expit

from analysis import (
    BSplineTrend,
    ByLengths,
    Covariate,
    Gompertz,
    HyperbolicTrend,
    InputError,
    LogisticTrend,
    Seasonal,
    TimeVarying,
    VBLogK,
    from_parameters,
    load_fit,
    save_fit,
)
from analysis.differentiable import differentiate

KNOTS, KAPPAS = [1970.0, 1972.0, 1977.0], [0.15, 0.4, 0.1, 0.3, 0.2]
LEVELS = {f"kappa{i}": k for i, k in enumerate(KAPPAS)}
WARMTH = {1968 + i: z for i, z in enumerate([14.0, 16.5, 15.0, 13.0, 17.0, 15.5, 14.5, 16.0])}
OTHERS = {"u": 0.7, "w": 0.13, "k21": -0.05, "k21_slope": 0.004, "alpha": 2.5, "beta": 3.0}


def logistic(t):
    """Equation 2, in its own parameters."""
    xi = [KAPPAS[0] / 3, *(np.diff(KAPPAS[:4]) + KAPPAS[0] / 3)]
    return 3 * xi[0] + sum(
        (x - xi[0]) * expit(1.3 * (t - a)) for x, a in zip(xi[1:], KNOTS, strict=True)
    )


def hyperbolic(t):
    """Equation 5, with the slopes that join the κ and level ends."""
    changes = np.diff([0, *np.diff(KAPPAS[:3]) / np.diff(KNOTS), 0])
    return KAPPAS[0] + changes @ (np.hypot(t - np.array(KNOTS), 0.6) + t - np.array(KNOTS)) / 2


def cubic(t):
    return BSpline([1970] * 3 + KNOTS + [1977] * 3, KAPPAS, 3)(np.clip(t, 1970, 1977))


def by_warmth(t):
    mean = np.mean(list(WARMTH.values()))
    return 0.2 * np.exp(0.1 * (WARMTH.get(int(t), mean) - mean))


TRENDS = {
    "logistic": (LogisticTrend(KNOTS, 1.3), LEVELS, logistic),
    "estimated": (
        LogisticTrend([1, 2, 3], 1.3, estimate_knots=True),
        LEVELS | {"knot1": 1970.0, "gap2": 2.0, "gap3": 5.0},
        logistic,
    ),
    "hyperbolic": (HyperbolicTrend(KNOTS, 0.6), LEVELS, hyperbolic),
    "cubic": (BSplineTrend(KNOTS), LEVELS, cubic),
    "covariate": (Covariate(WARMTH), {"k": 0.2, "effect": 0.1}, by_warmth),
}
STABLE = ByLengths(LogisticTrend(KNOTS, 1.3), 2, [1968, 1971.5, 1975, 1980])
LENGTHS = {f"length{i}": v for i, v in enumerate([70.0, 80.0, 75.0, 85.0])}
BIRTH, DATES = 1966.3, np.array([1966.5, 1969.9, 1971.2, 1974.6, 1981.0])


def solved(slope, start=0.0):
    options = {"t_eval": DATES, "rtol": 1e-9, "atol": 1e-11, "max_step": 0.1}
    return solve_ivp(slope, (BIRTH, DATES[-1]), [start], **options).y[0]


def clock(t, u):
    return t + u * np.sin(2 * np.pi * (t - 0.13)) / (2 * np.pi)


@pytest.mark.parametrize("name", TRENDS)
@pytest.mark.parametrize("u", [0, 0.7])
def test_each_trend_solves_its_differential_equation(name, u):
    trend, p, k = TRENDS[name]
    curve = Seasonal(TimeVarying(VB, trend), "somers") if u else TimeVarying(VB, trend)
    expected = solved(
        lambda t, f: (1 - f) * k(clock(t, u)) * (1 + u * np.cos(2 * np.pi * (t - 0.13)))
    )
    assert curve(DATES - BIRTH, DATES, p | OTHERS) == pytest.approx(expected, abs=1e-6)
    assert trend.rate(DATES, p) == pytest.approx([float(k(t)) for t in DATES])


@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("u", [0, 0.7])
def test_the_time_varying_vb_log_k_solves_equation_9(changing, u):
    curve = TimeVarying(VBLogK(), TRENDS["logistic"][0], 1975 if changing else None)

    def slope(t, f):
        now = clock(t, u)
        k21 = -0.05 + changing * 0.004 * (now - 1975)
        k = logistic(now) + k21 * expit(3 * (now - clock(BIRTH, u) - 2.5))
        return (1 - f) * k * (1 + u * np.cos(2 * np.pi * (t - 0.13)))

    found = Seasonal(curve, "somers")(DATES - BIRTH, DATES, LEVELS | OTHERS | {"u": u})
    assert found == pytest.approx(solved(slope), abs=1e-6)


def test_another_curve_runs_on_the_same_clock():
    found = TimeVarying(Gompertz(), TRENDS["logistic"][0])(DATES - BIRTH, DATES, LEVELS)
    assert found == pytest.approx(solved(lambda t, f: -f * np.log(f) * logistic(t), 0.01), abs=1e-6)


def test_the_stable_form_passes_through_its_lengths_and_solves_the_equation():
    p, curve = LENGTHS | {"mu_inf": 185.0, "a0": -1.0}, TimeVarying(VB, STABLE)
    lengths = from_parameters(curve, p).length_at(2, date=STABLE.dates)["mean"]
    assert lengths.tolist() == pytest.approx(list(LENGTHS.values()))
    expected = solved(lambda t, f: (1 - f) * STABLE.rate(t, p))
    assert curve(DATES - BIRTH, DATES, p) == pytest.approx(expected, abs=1e-6)


CURVES = {name: (TimeVarying(VBLogK(), t, 1975), p) for name, (t, p, _) in TRENDS.items()}
CURVES["stable"] = TimeVarying(VB, STABLE), LENGTHS


@pytest.mark.parametrize("name", CURVES)
def test_the_derivatives_and_saving(name, tmp_path):
    curve = Seasonal(CURVES[name][0], "somers")
    given = CURVES[name][1] | OTHERS
    p = {q.name: given[q.name] for q in curve.parameters} | {"mu_inf": 185.0, "a0": -1.0}

    def lengths(q):
        return curve(DATES - BIRTH - q["a0"], DATES, q)

    slopes = differentiate(lengths, p, list(p), len(DATES))[1](np.ones(len(DATES)))
    for own, slope in zip(p, slopes, strict=True):
        up, down = (lengths(p | {own: p[own] + step}) for step in (1e-5, -1e-5))
        assert slope == pytest.approx((up - down) / 2e-5, rel=1e-4, abs=1e-7), own
    save_fit(known := from_parameters(curve, p), tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.length_at(3, date=DATES).equals(known.length_at(3, date=DATES))


def test_a_negative_kappa_is_allowed_but_not_a_negative_rate():
    curve = TimeVarying(VB, LogisticTrend([1970, 1970.5], 0.8))
    p = {"mu_inf": 185, "kappa0": 0.15, "kappa1": -0.8, "kappa2": 0.15}
    assert from_parameters(curve, p).rate_at(1970.25)["k"][0] > 0
    with pytest.raises(InputError, match="zero or below"):
        from_parameters(curve, p | {"kappa1": -2})
    assert np.isnan(curve(3.0, 1990.0, p | {"kappa1": -2}))


def test_knots_are_spread_over_the_data_with_the_appendixs_beta():
    trend = LogisticTrend(4).for_dates(1960, 1980)
    assert (trend.knots.tolist(), trend.beta) == ([1962.5, 1967.5, 1972.5, 1977.5], 0.8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LogisticTrend([1980, 1970]), "rising"),
        (lambda: LogisticTrend(0), "from 1 to"),
        (lambda: Covariate({1990: 1, 1992: 2}), "none for 1991"),
        (lambda: Covariate({1990: 1, 1991: 1}), "never changes"),
        (lambda: TimeVarying(Seasonal(VB), LogisticTrend(2)), "season last"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
