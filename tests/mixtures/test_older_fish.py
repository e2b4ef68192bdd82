import numpy as np
import pytest
from helpers import VB, frequencies, histogram, missed

from analysis import find_modes, fit

TRUTH, GUESSES = {"mu_inf": 100, "k": 0.3}, [32, 50, 63, 72]


def catch(seed, ages, growing=False):
    rng, classes = np.random.default_rng(seed), np.arange(1, ages + 1)
    shares, samples = 0.7**classes / np.sum(0.7**classes), []
    for date in 2000.1 + 0.15 * np.arange(5):
        means = 100 * (1 - np.exp(-0.3 * (classes + date % 1 + 0.2)))
        sd = np.hypot(0.04 * means, 1) if growing else 2.3
        samples.append(histogram(rng, means, shares, sd, fish=2000, date=date))
    return frequencies(*samples)


@pytest.mark.parametrize(("ages", "growing"), [(4, False), (6, False), (10, False), (6, True)])
def test_older_fish_do_not_bias_the_curve(ages, growing):
    for seed in range(3):
        modes = find_modes(catch(seed, ages, growing), GUESSES).modes()
        assert not missed(fit(VB, modes), TRUTH, errors=3)
        assert modes.doubts == ()


def test_every_added_group_is_left_out():
    groups = find_modes(catch(1, 8), GUESSES).groups
    assert groups["age_class"].max() > 5
    assert ((groups["left_out"] == "the catch-all group") == (groups["age_class"] >= 4)).all()
    assert groups.groupby("date")["fraction"].sum().to_numpy() == pytest.approx(1)
    assert np.isfinite(groups["se"]).all()


@pytest.mark.parametrize("option", ["catch_all", "add_older"])
def test_no_group_is_added_against_the_users_word(option):
    groups = find_modes(catch(1, 8), GUESSES, sd="constant", **{option: False}).groups
    assert groups["age_class"].max() == 4
    assert (groups["left_out"] == "").all() == (option == "catch_all")


def test_one_spread_is_kept_if_asked_for_but_doubted():
    found = find_modes(catch(1, 4, growing=True), GUESSES, sd="constant")
    assert (found.groups.groupby("date")["sd"].nunique() == 1).all()
    assert [(f.name, f.remedy) for f in found.findings] == [("modes", {"sd": "power"})]
    assert found.modes().findings == found.findings
    assert found.modes().doubts == found.warnings
