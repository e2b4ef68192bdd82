"""The spreads, times of year and dates in the assessment tables, against formulas written out."""

import numpy as np
import pandas as pd
import pytest
from helpers import VB, some_otoliths
from scipy import integrate, optimize, stats
from scipy.special import expit

from analysis import (
    LengthFrequencies,
    LogisticTrend,
    Seasonal,
    TimeVarying,
    catch_at_age,
    fit,
    from_parameters,
    lengths_by_year,
    stock_synthesis,
    variance_at_age,
    year_by_age,
)

P = {"mu_inf": 100, "k": 0.3, "a0": -0.5}
F = 1 - np.exp(-0.3 * 2.5)  # at age 2


def at_two(result, **options):
    return variance_at_age(result, [2], timing=0, **options).iloc[0]


@pytest.mark.parametrize(("kind", "error"), [(None, 6), ("otoliths", 6), ("tags", 2)])
def test_the_chosen_error_counts_in_the_spread_at_age(kind, error):
    known = from_parameters(VB, P | {"sigma_inf": 5, "sigma_gamma": 6, "sigma_s": 2})
    known = known.with_spread_from(kind) if kind else known
    row, sd = at_two(known), np.hypot(5 * F, error)
    assert [row.measurement, row.sd, row.cv] == pytest.approx([error**2, sd, sd / (100 * F)])
    assert [row.sd_by_otoliths, row.sd_by_tags] == pytest.approx(np.hypot(5 * F, [6, 2]))
    assert known.length_at(2, measured=True)["sd_measured"][0] == pytest.approx(sd)


@pytest.mark.parametrize(
    ("spreads", "variance"),
    [
        ({"sigma_s": 2}, 4),
        ({"sigma_gamma": 2, "sigma_region": 3}, 4 + 9),
        ({"sigma_gamma": 2, "theta": 0.7}, 4 * F**1.4),
        ({"sigma_inf": 5, "sigma_e": 3}, 9),
    ],
    ids=["tags", "regions", "growing noise", "increments"],
)
def test_the_measurement_variance_of_each_model(spreads, variance):
    assert at_two(from_parameters(VB, P | spreads)).measurement == pytest.approx(variance)


def test_a_fishers_error_grows_with_length_as_the_other_noise_does():
    known = from_parameters(VB, P | {"sigma_s": 2, "sigma_f": 3, "theta": 0.7})
    assert at_two(known, fisher_share=0.4).fishers == pytest.approx(0.4 * 9 * F**1.4)


def test_stock_synthesis_matches_its_cvs_to_the_spread_of_measured_lengths():
    form = stock_synthesis(from_parameters(VB, P | {"sigma_inf": 5, "sigma_s": 3}), 1, 12)
    mean = 100 * (1 - np.exp(-0.3 * (np.linspace(1, 12, 45) + 0.5)))
    sd = np.hypot(0.05 * mean, 3)

    def theirs(length, young, old):
        return length * np.interp(length, mean[[0, -1]], [young, old])

    cvs = optimize.curve_fit(theirs, mean, sd)[0]
    assert form.comparison["sd"].to_numpy() == pytest.approx(sd)
    assert [form.parameters[name] for name in ("CV_young", "CV_old")] == pytest.approx(cvs, 1e-4)
    assert form.largest_sd_error == pytest.approx(abs(theirs(mean, *cvs) - sd).max(), abs=1e-3)


def test_a_cohorts_length_is_taken_at_the_given_time_of_year():
    curves = {
        "plain": from_parameters(VB, P),
        "seasonal": from_parameters(Seasonal(VB), P | {"u": 0.8, "w": 0.1}),
    }
    weights = pd.DataFrame({"plain": [0.25], "seasonal": [0.75]}, [1990])
    shift = 0.8 * np.sin(2 * np.pi * (0.4 - 0.1)) / (2 * np.pi)
    plain, seasonal = 100 * (1 - np.exp(-0.3 * (2.4 + 0.5 + np.array([0, shift]))))
    table = lengths_by_year(curves, weights, [2], time=0.4)
    assert table.loc[1992, 2] == pytest.approx(0.25 * plain + 0.75 * seasonal)


@pytest.fixture(scope="module")
def changing():
    """Fish born a quarter into the year, whose rate doubles around 2000."""
    curve, ages = TimeVarying(VB, LogisticTrend([2000], beta=2)), np.linspace(1, 8, 30)
    rates = {"kappa0": 0.2, "kappa1": 0.4}
    fish = some_otoliths(ages, curve=curve, columns={"capture_date": 1996.25 + ages}, **rates)
    held = rates | {"mu_inf": 100, "a0": -0.5, "sigma_inf": 5, "sigma_gamma": 2}
    return fit(curve, fish, fix=held)


def changing_length(age, date):
    grown = integrate.quad(lambda t: 0.2 + 0.2 * expit(2 * (t - 2000)), date - age - 0.5, date)[0]
    return 100 * (1 - np.exp(-grown))


def test_a_year_runs_from_the_birthday_in_every_table(changing):
    expected = pytest.approx(changing_length(2.4, 2000 + 0.25 + 0.4))
    assert year_by_age(changing, [2000], [2], time=0.4).loc[2000, 2] == expected
    assert variance_at_age(changing, [2], timing=0.4, year=2000)["mean"][0] == expected
    assert changing.length_by_year([2.4]).set_index("year")["mean"][2000] == expected


def test_a_catch_before_the_birthday_is_aged_from_the_last_one(changing):
    shares, lengths = [0.2, 0.5, 0.3], np.arange(1, 120)
    means = np.array([changing_length(age + 0.85, 2001.1) for age in range(3)])
    at_age = stats.norm(means, np.hypot(0.05 * means, 2))
    chances = at_age.cdf(lengths[:, None] + 0.5) - at_age.cdf(lengths[:, None] - 0.5)
    catch = LengthFrequencies({"length": lengths, "count": 1e4 * chances @ shares, "date": 2001.1})
    found = catch_at_age(changing, catch, range(3))
    assert found["fraction"].tolist() == pytest.approx(shares, abs=1e-3)


def test_an_exact_mixture_of_overlapping_ages_gives_back_its_shares():
    shares, lengths = np.array([2, 6, 1, 3, 1, 2, 1, 2, 1, 1]) / 20, np.arange(1, 140)
    f = 1 - np.exp(-0.3 * (np.arange(10) + 0.5 + 0.5))
    at_age = stats.norm(100 * f, np.hypot(5 * f, 2))
    chances = at_age.cdf(lengths[:, None] + 0.5) - at_age.cdf(lengths[:, None] - 0.5)
    catch = LengthFrequencies({"length": lengths, "count": 1e4 * chances @ shares, "date": 2001.5})
    known = from_parameters(VB, P | {"sigma_inf": 5, "sigma_gamma": 2})
    found = catch_at_age(known, catch, range(10))
    assert found["fraction"].tolist() == pytest.approx(shares, abs=1e-4)
