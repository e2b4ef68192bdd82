import autograd.numpy as anp
import numpy as np
import pandas as pd
import pytest
from autograd import grad
from helpers import TWO_RATES, VB
from hypothesis import given, strategies as st
from scipy.integrate import solve_ivp
from scipy.special import expit

from analysis import GeneralisedVB, Gompertz, InputError, Logistic, Richards, Seasonal, VBLogK

AGES = np.linspace(0.05, 12, 40)
P = TWO_RATES | {"k": 0.5, "r": 2.0, "m": -0.7, "u": 0.6, "w": 0.15}


def solve(slope, start):
    return solve_ivp(slope, (0, AGES[-1]), [start], t_eval=AGES, rtol=1e-11, atol=1e-13).y[0]


def rate(x):
    return P["k1"] + (P["k2"] - P["k1"]) * expit(P["beta"] * (x - P["alpha"]))


@pytest.mark.parametrize(
    ("curve", "slope", "start"),
    [
        (VB, lambda x, f: 0.5 * (1 - f), 0),
        (VBLogK(), lambda x, f: rate(x) * (1 - f), 0),
        (Logistic(), lambda x, f: 0.25 * (1 - f**2), 0),
        (Gompertz(), lambda x, f: -0.5 * f * np.log(f), 0.01),
        (Richards(0.05), lambda x, f: 0.5 / P["m"] * f * (f ** -P["m"] - 1), 0.05),
    ],
)
def test_each_curve_solves_its_differential_equation(curve, slope, start):
    assert curve(AGES, 0.0, P) == pytest.approx(solve(slope, start), abs=1e-7)


def test_the_season_multiplies_the_rate_by_one_plus_a_cosine():
    born = 1990.15  # at the peak of growth, where the shift is zero
    expected = solve(lambda x, f: 0.5 * (1 + 0.6 * np.cos(2 * np.pi * x)) * (1 - f), 0)
    assert Seasonal(VB)(AGES, born + AGES, P) == pytest.approx(expected, abs=1e-7)


def test_special_cases():
    plain = VB(AGES, 0, P)
    assert GeneralisedVB()(AGES, 0, P) == pytest.approx(plain**2)
    assert VBLogK()(AGES, 0, P | {"k1": 0.5, "k2": 0.5}) == pytest.approx(plain)
    assert Richards()(AGES, 0, P | {"m": 0.0}) == pytest.approx(Gompertz()(AGES, 0, P), abs=1e-6)


@pytest.mark.parametrize("beta", [1e-6, 1e4, 1e8])
def test_vb_log_k_reaches_its_limits_at_extreme_beta(beta):
    step = 0.8 * np.minimum(AGES, 1.5) + 0.3 * np.maximum(AGES - 1.5, 0)
    integral = step if beta > 1 else 0.55 * AGES
    assert VBLogK()(AGES, 0, P | {"beta": beta}) == pytest.approx(1 - np.exp(-integral), abs=1e-6)
    slopes = grad(lambda p: anp.sum(VBLogK()(AGES, 0, p)))(P | {"beta": beta})
    assert np.isfinite(list(slopes.values())).all()


@given(st.floats(0.05, 2), st.floats(0.05, 2), st.floats(0.1, 6), st.floats(0.2, 30))
def test_hand_derivatives_match_those_of_the_printed_formula(k1, k2, alpha, beta):
    def printed(p):
        x = AGES + p["shift"]
        ratio = (1 + anp.exp(-p["beta"] * (x - p["alpha"]))) / (1 + anp.exp(p["beta"] * p["alpha"]))
        return 1 - anp.exp(-p["k2"] * x) * ratio ** (-(p["k2"] - p["k1"]) / p["beta"])

    p = {"k1": k1, "k2": k2, "alpha": alpha, "beta": beta, "shift": 0.0}
    ours = grad(lambda p: anp.dot(AGES, VBLogK()(AGES + p["shift"], 0, p)))(p)
    theirs = grad(lambda p: anp.dot(AGES, printed(p)))(p)
    assert max(abs(ours[name] - theirs[name]) for name in p) < 1e-8


@pytest.mark.parametrize("curve", [VB, VBLogK(), GeneralisedVB(), Gompertz(), Seasonal(Logistic())])
def test_age_at_inverts_the_curve(curve):
    assert curve.age_at(curve(AGES[1:], 0.3, P), 0.3, P) == pytest.approx(AGES[1:], rel=1e-7)


def test_length_before_a0_is_zero():
    assert Seasonal(GeneralisedVB())(np.array([-3.0]), 0.4, P) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("inner", [Seasonal(VB), VBLogK])
def test_seasonal_refuses_what_is_not_a_plain_curve(inner):
    with pytest.raises(InputError, match="no season"):
        Seasonal(inner)


def test_a_curve_takes_a_column_of_a_table():
    ages = pd.Series([1.0, 2.0])
    assert list(VB(ages, 0, {"k": 0.5})) == pytest.approx(1 - np.exp([-0.5, -1]))
