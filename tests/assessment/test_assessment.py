import numpy as np
import pandas as pd
import pytest
from helpers import VB, some_tags
from scipy.integrate import solve_ivp

from analysis import (
    InputError,
    LengthFrequencies,
    Seasonal,
    VBLogK,
    age_length_matrix,
    catch_at_age,
    density_weights,
    fit,
    from_parameters,
    lengths_by_year,
    period_weights,
    regime_weights,
    stock_synthesis,
    variance_at_age,
)
from analysis.bluefin.published import decade_parameters, published

P = {"mu_inf": 100, "k": 0.3, "a0": -0.5, "sigma_inf": 5, "sigma_s": 1.5, "sigma_f": 3}
KNOWN = from_parameters(VB, P)
BLUEFIN = {d: from_parameters(Seasonal(VBLogK()), p) for d, p in decade_parameters().items()}


def measured(rng, ages, fisher_share=0.0):
    fisher = rng.random(len(ages)) < fisher_share
    true = rng.normal(100, 5, len(ages)) * (1 - np.exp(-0.3 * (ages + 0.5)))
    return true + rng.normal(0, 1.5, len(ages)) + fisher * rng.normal(0, 3, len(ages))


@pytest.mark.parametrize("timing", [None, 0.25, {0.1: 3, 0.9: 1}])
def test_spread_and_matrix_match_simulated_fish(timing):
    rng, count = np.random.default_rng(1), 400_000
    if isinstance(timing, dict):
        times = rng.choice([0.1, 0.9], count, p=[0.75, 0.25])
    else:
        times = rng.random(count) if timing is None else np.full(count, timing)
    lengths = measured(rng, 2 + times, 0.4)
    row = variance_at_age(KNOWN, 2, timing=timing, fisher_share=0.4).iloc[0]
    assert [row["mean"], row.sd] == pytest.approx([lengths.mean(), lengths.std()], abs=0.04)
    edges = np.arange(46, 72, 2)
    shares = np.histogram(lengths, [-np.inf, *edges[1:], np.inf])[0] / count
    matrix = age_length_matrix(KNOWN, [2], edges, timing=timing, fisher_share=0.4)
    assert matrix.loc[2].to_numpy() == pytest.approx(shares, abs=0.003)
    assert matrix.sum(axis=1).tolist() == pytest.approx([1])


@pytest.mark.parametrize("date", [None, 2001.25])
def test_the_likelihood_recovers_ages_that_slicing_blurs(date):
    rng, true = np.random.default_rng(2), np.array([0.3, 0.2, 0.05, 0.4, 0.05])
    ages = rng.choice(np.arange(1, 6), 200_000, p=true)
    lengths = measured(rng, ages + (0.25 if date else rng.random(len(ages))))
    length, count = np.unique(lengths.round(), return_counts=True)
    catch = LengthFrequencies({"length": length, "count": count} | ({"date": date} if date else {}))
    likeliest = catch_at_age(KNOWN, catch, range(1, 6))
    assert likeliest.converged.all()
    assert likeliest.fraction.to_numpy() == pytest.approx(true, abs=0.01)
    assert likeliest.catch.sum() == pytest.approx(200_000)

    cuts = 100 * (1 - np.exp(-0.3 * (np.arange(2, 6) + (0.25 if date else 0.5))))
    by_hand = np.bincount(np.searchsorted(cuts, lengths)) / len(ages)
    sliced = catch_at_age(KNOWN, catch, range(1, 6), method="slicing").fraction.to_numpy()
    assert sliced == pytest.approx(by_hand, abs=0.002)
    assert sliced[3] < 0.35


def test_table_5_has_the_printed_layout_and_its_first_cohorts_lengths():
    weights = period_weights({1960: 1958, 1970: 1968, 1980: 1978, 1990: 1988}, 1997)
    ours = lengths_by_year(BLUEFIN, weights, range(1, 31)).loc[1960:2000]
    theirs = published("main-table-5").set_index("year").rename(columns=int)
    assert (ours.isna().to_numpy() == theirs.isna().to_numpy()).all()
    for age in (1, 5):
        steps = [table[age].dropna().diff().abs().gt(0.01) for table in (ours, theirs)]
        assert steps[0].tolist() == steps[1].tolist()
    assert ours.loc[1968].dropna().to_numpy() == pytest.approx(theirs.loc[1968].dropna(), abs=1.5)


def test_density_weights_interpolate_in_log_recruitment():
    weights = density_weights({2030: 0.1, 2031: 2.0, 2032: 4.0}, {1960: 4.0, 1990: 1.0})
    lengths = lengths_by_year(BLUEFIN, weights, [4])[4]
    old, new = (BLUEFIN[d].length_at(4)["mean"][0] for d in (1960, 1990))
    assert lengths.to_dict() == pytest.approx({2034: new, 2035: (old + new) / 2, 2036: old})
    with pytest.raises(InputError, match="2031"):
        density_weights(pd.Series({2030: 1, 2031: np.nan}), {1960: 4.0})


def test_regimes_last_as_long_as_asked():
    state = regime_weights(range(60_000), "abc", 20, rng=1).idxmax(axis=1)
    assert state.iloc[0] == "a"
    assert len(state) / (state != state.shift()).sum() == pytest.approx(20, rel=0.06)


def test_von_bertalanffy_goes_into_stock_synthesis_exactly():
    form = stock_synthesis(from_parameters(VB, P | {"sigma_s": 0}), 1, 12)
    expected = [*(100 * (1 - np.exp(-0.3 * np.array([1.5, 12.5])))), 0.3, 0.05, 0.05]
    assert list(form.parameters.values()) == pytest.approx(expected, rel=1e-4)
    assert max(form.largest_mean_error, form.largest_sd_error) < 1e-3


def test_age_specific_k_gives_the_stated_error_when_integrated():
    form = stock_synthesis(BLUEFIN[1980], 1, 20, k_until=4)
    p = form.parameters

    def growth(age, length):
        k = p["VonBert_K"] * np.prod([p[f"Age_K_mult_a_{a}"] for a in (2, 3, 4) if age >= a])
        return k * (p["L_at_Amax"] - length)

    ages = np.arange(1, 20.1, 0.25)
    path = solve_ivp(growth, (1, 20), [p["L_at_Amin"]], t_eval=ages, rtol=1e-9, atol=1e-9).y[0]
    gap = abs(path - BLUEFIN[1980].length_at(ages)["mean"])
    assert gap.max() == pytest.approx(form.largest_mean_error, abs=1e-3)
    assert gap[::4].max() < 0.01


def test_tags_alone_need_an_a0():
    result = fit(VB, some_tags())
    with pytest.raises(InputError, match="does not know ages"):
        variance_at_age(result, [2])
    mean = variance_at_age(result.with_a0(-1), [2], timing=0)["mean"][0]
    assert mean == pytest.approx(result.length_at(3)["mean"][0])


def test_the_end_ages_take_all_younger_and_older_fish():
    lengths = np.arange(10, 130)
    counts = 1e4 * age_length_matrix(KNOWN, range(1, 11), lengths - 0.5).sum().to_numpy()
    catch = LengthFrequencies({"length": lengths, "count": counts})
    found = catch_at_age(KNOWN, catch, range(2, 6))
    assert found.converged.all()
    assert found.fraction.to_numpy() == pytest.approx([0.2, 0.1, 0.1, 0.6], abs=0.02)


IN_MILLIMETRES = LengthFrequencies({"length": [500, 600, 700], "count": 5})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: catch_at_age(KNOWN, IN_MILLIMETRES, [1, 2]), "another unit"),
        (lambda: catch_at_age(KNOWN, IN_MILLIMETRES, [1.5, 2.5]), "whole years"),
        (lambda: variance_at_age(KNOWN, [np.nan]), "finite"),
        (lambda: from_parameters(VB, {"mu_inf": 9, "k": 1, "birth": 0}), "birth is no parameter"),
        (lambda: from_parameters(VB, {"mu_inf": 9, "k": -1}), "k cannot be -1"),
        (lambda: regime_weights(pd.Series([5, 6]), "ab", 9), "years as its index"),
        (lambda: stock_synthesis(from_parameters(VB, P | {"k": 2}), 1, 30, k_until=25), "ended"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("fish", [5, 200, 10**6])
def test_the_likelihood_converges_with_outliers_and_many_old_ages(fish):
    rng = np.random.default_rng(fish)
    lengths = np.append(measured(rng, rng.gamma(2, 3, fish)), [1, 140]).round().clip(1)
    length, count = np.unique(lengths, return_counts=True)
    catch = LengthFrequencies({"length": length, "count": count, "date": 2000.1})
    found = catch_at_age(KNOWN, catch, range(30), width=1)
    assert found.converged.all()
    assert found.fraction.sum() == pytest.approx(1)
