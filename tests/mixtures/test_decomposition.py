import numpy as np
import pandas as pd
import pytest
from helpers import VB, frequencies, histogram, numerical_hessian, some_otoliths, some_tags
from scipy import stats
from scipy.optimize import minimize
from scipy.special import softmax

from analysis import InputError, find_modes, fit, replicate

MEANS, SHARES = np.array([55.0, 73.0, 88.0]), [0.3, 0.5, 0.2]


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize("binned", [False, True])
@pytest.mark.parametrize("sd", ["constant", "power"])
def test_optimum_and_errors_match_a_plain_multinomial_fit(rng, binned, sd):
    sample = histogram(rng, MEANS, SHARES, sd=[3, 4, 4.5], width=2)
    x, count = sample["length"].to_numpy()[:, None], sample["count"].to_numpy()

    def nll(v):
        spread = np.exp(v[3]) * (v[:3] / 70) ** (v[6] if sd == "power" else 0)
        normal = stats.norm(v[:3], spread)
        density = (normal.cdf(x + 1) - normal.cdf(x - 1)) / 2 if binned else normal.pdf(x)
        return -count @ np.log(density @ softmax([*v[4:6], 0]))

    plain = minimize(nll, [*MEANS, 1.3, 0, 0, *[0] * (sd == "power")])
    errors = np.sqrt(np.diag(np.linalg.inv(numerical_hessian(nll, plain.x, 1e-3 + 0 * plain.x))))
    found = find_modes(frequencies(sample), [50, 70, 90], binned=binned, sd=sd)
    assert found.samples["nll"][0] == pytest.approx(plain.fun, abs=1e-3)
    assert found.groups["mean_length"].to_numpy() == pytest.approx(plain.x[:3], abs=0.01)
    assert found.groups["se"].to_numpy() == pytest.approx(errors[:3], rel=0.01)


def test_wide_classes_switch_to_probabilities_which_do_not_inflate_the_spread(rng):
    sample = frequencies(histogram(rng, MEANS, SHARES, fish=20000, width=5))
    automatic, points = (find_modes(sample, MEANS, binned=choice) for choice in (None, False))
    assert automatic.groups["sd"].iloc[0] == pytest.approx(3, abs=0.06)
    assert points.groups["sd"].iloc[0] == pytest.approx(np.sqrt(9 + 25 / 12), abs=0.06)


def test_counts_are_divided_by_the_scale_factor(rng):
    sample = histogram(rng, MEANS, SHARES)
    raised = sample.assign(count=sample["count"] * 25, scale_factor=25)
    plain, scaled = (find_modes(frequencies(s), MEANS).groups for s in (sample, raised))
    pd.testing.assert_frame_equal(plain, scaled)


def test_intervals_cover_the_truth_where_groups_are_distinct():
    def trial(rng):
        groups = find_modes(frequencies(histogram(rng, MEANS, SHARES, fish=400)), MEANS).groups
        return dict(enumerate(abs(groups["mean_length"] - MEANS) < 1.96 * groups["se"]))

    covered = replicate(trial, 200, seed=5, workers=1).table().to_numpy()
    assert covered.mean() == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 600))


def test_awkward_samples_get_notes_and_the_rest_are_fitted(rng):
    found = find_modes(
        frequencies(
            histogram(rng, MEANS, SHARES, date=2001.0),
            pd.DataFrame({"length": [50, 60], "count": 0, "date": 2002.0}),
            histogram(rng, MEANS, [0, 1, 0], sd=2, date=2003.0),
            pd.DataFrame(
                {"length": [54, 55, 57, 72, 74], "count": [1, 2, 1, 1, 1], "date": 2004.0}
            ),
            pd.DataFrame({"length": [55], "count": 80, "date": 2005.0}),
        ),
        MEANS,
    )
    assert found.samples["groups"].tolist() == [3, 0, 1, 2, 0]
    assert [note.partition(" in its")[0] for note in found.notes] == [
        "sample 2002-01-01: empty",
        "sample 2003-01-01: only one mode",
        "sample 2004-01-01: only 2 groups",
        "sample 2005-01-01: no group could be fitted to its 80 fish in 1 classes",
    ]
    assert found.groups.query("date == 2003")["age_class"].tolist() == [2]


def test_small_groups_and_the_catch_all_are_left_out_of_the_second_stage(rng):
    sample = frequencies(histogram(rng, MEANS, [0.03, 0.67, 0.3]))
    modes = find_modes(sample, MEANS).modes()
    assert modes["age"].tolist() == [2]
    assert modes.provenance.reasons() == {"under 50 fish": 1, "the catch-all group": 1}
    assert len(find_modes(sample, MEANS, min_fish=10, catch_all=False).modes()) == 3


def length_at(ages, date):
    return 100 * (1 - np.exp(-0.3 * (np.asarray(ages) + 0.5)))


def test_a_year_class_is_followed_across_any_birthday(rng):
    dates = 2000 + np.arange(0.6, 2.3, 0.2)
    ages = [np.arange(3) + (date - 0.5) % 1 for date in dates]
    samples = [
        histogram(rng, length_at(a, 0), SHARES, 1.5, date=d)
        for a, d in zip(ages, dates, strict=True)
    ]
    for means in ([15, 40, 55], length_at):
        groups = find_modes(
            frequencies(*samples), means, first_age=0, last_age=2, birthday=0.5
        ).groups
        assert groups["age"].to_numpy() == pytest.approx(np.concatenate(ages))


def test_december_fish_belong_to_the_coming_year(rng):
    times = np.array([-0.04, 0.1, 0.3])
    samples = [
        histogram(rng, length_at([1 + t, 2 + t], 0), [0.5, 0.5], 2, date=1990 + t) for t in times
    ]
    groups = find_modes(frequencies(*samples), length_at, first_age=1, last_age=2).groups
    assert groups.query("age_class == 1")["age"].to_numpy() == pytest.approx(1 + times)


def test_starts_can_come_from_a_fit_that_knows_ages(rng):
    sample = frequencies(histogram(rng, length_at([1, 2], 0), [0.5, 0.5], 1.5))
    groups = find_modes(sample, fit(VB, some_otoliths(np.arange(1, 60) / 5))).groups
    assert groups["age"].tolist() == [1, 2]
    with pytest.raises(InputError, match="does not know ages"):
        find_modes(sample, fit(VB, some_tags(50)))


def test_a_mode_between_two_expected_lengths_is_queried(rng):
    sample = frequencies(histogram(rng, [55, 80], [0.5, 0.5], sd=1.5))
    assert "was given age 2, and might be 3" in find_modes(sample, MEANS).notes[0]


@pytest.mark.parametrize(
    "options", [{"means": [70, 50]}, {"sd": "linear"}, {"birthday": 7}, {"width": 0}]
)
def test_bad_options(rng, options):
    with pytest.raises(InputError):
        find_modes(frequencies(histogram(rng, MEANS, SHARES)), **{"means": MEANS} | options)
