"""Residuals and their spreads, against moments from scipy or by hand."""

import numpy as np
import pytest
from helpers import VB
from scipy import stats

from analysis import Modes, Otoliths, Tags

P = {"mu_inf": 100, "sigma_inf": 5, "k": 0.3, "a0": -0.5, "sigma_gamma": 2}


def length_at(age):
    f = 1 - np.exp(-0.3 * (age + 0.5))
    return stats.norm(100 * f, np.hypot(5 * f, 2))


def test_a_length_class_adds_the_variance_of_rounding():
    row = Otoliths({"age": [3.0], "length": 70, "class_width": 10}).residuals(VB, P).iloc[0]
    variance = length_at(3).var() + stats.uniform(scale=10).var()
    assert row["standardised"] == pytest.approx((70 - length_at(3).mean()) / np.sqrt(variance))


def test_an_open_class_stands_at_the_mean_of_the_lengths_in_it():
    row = Otoliths({"age": [3.0], "length": 70, "longer": 1}).residuals(VB, P).iloc[0]
    mean, sd = length_at(3).mean(), length_at(3).std()
    assert row["residual"] == pytest.approx(stats.truncnorm.mean((70 - mean) / sd, np.inf, 0, sd))


def test_a_plus_group_spreads_between_its_ages_as_well_as_within_them():
    fish = Otoliths({"age": [3.0], "length": 90, "older": 1})
    row = fish.residuals(VB, P | {"z_plus": 0.5}).iloc[0]
    shares, each = stats.geom.pmf(np.arange(1, 101), -np.expm1(-0.5)), length_at(np.arange(3, 103))
    mean = shares @ each.mean()
    sd = np.sqrt(shares @ each.moment(2) - mean**2)
    # Beyond twelve further years the ages are taken in spans.
    assert [row["fitted"], row["standardised"]] == pytest.approx([mean, (90 - mean) / sd], rel=1e-3)


def test_a_lone_mode_shares_its_residual_among_the_effects_by_their_variances():
    spreads = {"sigma_season": 1.5, "sigma_sample": 0.8, "sigma_age": 1.2, "sigma_eps": 0.9}
    p, sigma = {"mu_inf": 100, "k": 0.3, "a0": -0.5} | spreads, np.array(list(spreads.values()))
    mode = Modes({"age": [2.0], "date": 1990.0, "mean_length": 56, "se": 0.5}).with_random_effects()
    residual, variance = 56 - length_at(2).mean(), 0.5**2 + sigma @ sigma
    assert mode.residuals(VB, p)["standardised"][0] == pytest.approx(residual / np.sqrt(variance))
    blups, effects = sigma**2 / variance * residual, mode.random_effects(VB, p)
    assert effects["estimate"].tolist() == pytest.approx(blups)
    assert effects["standardised"].tolist() == pytest.approx(blups / sigma)


def test_an_increments_residual_is_standardised_by_its_scatter():
    tag = Tags({"release_length": [40.0], "recapture_length": 70, "years_at_liberty": 2})
    row = tag.increments("fabens").residuals(VB, {"mu_inf": 100, "k": 0.3, "sigma_e": 3}).iloc[0]
    assert row["standardised"] == pytest.approx((30 - 60 * (1 - np.exp(-0.6))) / 3)
