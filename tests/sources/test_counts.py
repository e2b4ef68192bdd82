"""Rows that hold many fish, lengths in classes, and plus groups."""

import numpy as np
import pandas as pd
import pytest
from helpers import VB, histogram, some_tags
from scipy import stats
from stocks import LIVES, aged_fish

from analysis import (
    LengthFrequencies,
    Otoliths,
    bootstrap,
    check,
    compare,
    compare_groups,
    find_modes,
    fit,
    plot_fit,
    plot_residuals,
    sandwich,
)

TUNA = LIVES[1]
P = {"mu_inf": 100, "sigma_inf": 5, "k": 0.3, "a0": -0.5, "sigma_gamma": 2, "z_plus": 0.25}


def counted(table):
    return table.value_counts().reset_index()


@pytest.fixture(scope="module")
def pair():
    """The same fish, with a row for each and with counts."""
    rng = np.random.default_rng(1)
    age, trip = rng.integers(1, 12, 3000), rng.integers(24, size=3000)
    length = TUNA.asymptotes(3000, rng) * TUNA.fraction(age) + rng.normal(0, 2, 24)[trip]
    table = pd.DataFrame({"age": age, "length": (length / 5).round() * 5, "trip": trip})
    table = table.assign(area=trip % 2)
    return Otoliths(table), Otoliths(counted(table))


@pytest.mark.parametrize(
    "make",
    [
        lambda fish: fit(VB, fish),
        lambda fish: fit(VB, fish.with_outliers(), some_tags(100, mu_inf=180, k=0.2)),
        lambda fish: fit(VB, fish.with_effects(region="trip")),
        lambda fish: sandwich(fit(VB, fish)),
        lambda fish: sandwich(fit(VB, fish, by="area"), "trip"),
    ],
    ids=["plain", "outliers and tags", "regions", "sandwich", "groups and clusters"],
)
def test_counts_give_what_a_row_for_each_fish_gives(pair, make):
    single, many = map(make, pair)
    assert len(pair[1]) < len(pair[0]) / 2
    assert (many.n, many.nll) == (single.n, pytest.approx(single.nll, abs=1e-3))
    assert compare({"a": single, "b": many})["delta_aic"].max() < 0.01
    assert many.standard_errors == pytest.approx(single.standard_errors, rel=0.02, nan_ok=True)
    assert [f[:2] for f in check(many)] == [f[:2] for f in check(single)]
    if single.groups:
        assert compare_groups(many).statistic == pytest.approx(
            compare_groups(single).statistic, 0.01
        )


@pytest.mark.parametrize("cluster", [None, "trip"])
def test_a_bootstrap_resamples_fish(pair, cluster):
    result = fit(VB, pair[1])
    found = bootstrap(result, 150, seed=1, cluster=cluster, workers=1).summary()["se"]["mu_inf"]
    expected = sandwich(fit(VB, pair[0]), cluster).standard_errors["mu_inf"]
    assert found == pytest.approx(expected, rel=3 / np.sqrt(300))


def test_plots_and_residuals_count_fish(pair):
    result = fit(VB, pair[1])
    assert result.residuals()["count"].sum() == 3000
    areas = plot_fit(result).axes[0].collections[-1].get_sizes()
    assert np.corrcoef(areas, pair[1].counts)[0, 1] == pytest.approx(1)
    means = fit(VB, pair[0]).residuals().groupby("age")["residual"].mean()
    assert plot_residuals(result).axes[0].lines[-1].get_ydata() == pytest.approx(means, abs=0.01)


def test_classes_and_open_classes_have_their_probabilities():
    columns = {
        "class_width": [0, 10, 10, 0],
        "longer": [0, 0, 0, 1],
        "minimum_length": [0, 0, 62, 0],
    }
    fish = Otoliths({"age": 3.0, "length": [60, 60, 65, 70], **columns})
    f = 1 - np.exp(-0.3 * 3.5)
    length = stats.norm(100 * f, np.hypot(5 * f, 2))
    expected = [
        length.pdf(60),
        (length.cdf(65) - length.cdf(55)) / 10,
        (length.cdf(70) - length.cdf(62)) / 8 / length.sf(62),
        length.sf(70),
    ]
    assert np.exp(fish.log_density(VB, P)) == pytest.approx(expected)


@pytest.mark.parametrize("limit", [0, 90])
def test_a_plus_group_is_a_mixture_over_older_ages(limit):
    lengths = np.array([91, 95, 110.0])
    fish = Otoliths({"age": 8.0, "length": lengths, "older": [1, 0, 1], "minimum_length": limit})
    f = 1 - np.exp(-0.3 * (np.arange(8, 400)[:, None] + 0.5))
    at_age, shares = (
        stats.norm(100 * f, np.hypot(5 * f, 2)),
        stats.geom.pmf(np.arange(1, 393), -np.expm1(-0.25)),
    )
    each, legal = at_age.pdf(lengths), at_age.sf(limit)
    expected = np.where(fish.older, shares @ each / (shares @ legal), each[0] / legal[0])
    assert np.exp(fish.log_density(VB, P)) == pytest.approx(expected, rel=1e-3)


def test_coarse_and_censored_records_give_the_truth_and_simulate_alike():
    table = aged_fish(TUNA, np.random.default_rng(1), 20_000)[["age", "length"]]
    age, length = table["age"].round(), table["length"]
    length += 180 * (TUNA.fraction(age) - TUNA.fraction(table["age"]))
    columns = {"age": age.clip(upper=10), "older": age >= 10, "longer": length >= 170}
    columns |= {"length": (length // 10 * 10 + 5).clip(upper=170), "class_width": 10}
    fish = Otoliths(counted(pd.DataFrame(columns)))
    result = fit(VB, fish)
    assert len(fish) < 100
    assert [result.estimates[n] for n in ("mu_inf", "k")] == pytest.approx([180, 0.2], rel=0.02)
    assert "plus-group" in [f.name for f in check(result)]
    drawn = fish.simulate(VB, result.estimates, np.random.default_rng(2))
    assert set(drawn["length"]) <= {*range(5, 170, 10), 170}
    assert drawn["longer"].mean() == pytest.approx(columns["longer"].mean(), abs=0.01)
    assert fish.assign(area=np.arange(len(fish)) % 3).with_effects(region="area").effects


def test_raised_counts_draw_a_warning(pair):
    raised = Otoliths(pair[1].data.assign(count=pair[1].counts * 7.3))
    assert "counts" in [f.name for f in check(fit(VB, raised)) if f.level == "warning"]


def test_an_open_class_of_a_length_frequency_is_censored():
    table = histogram(np.random.default_rng(1), [50, 70], [0.5, 0.5], sd=4, fish=20_000)
    cut = table.assign(length=table["length"].clip(upper=71.5), longer=table["length"] > 71)
    found = find_modes(LengthFrequencies(cut), [50, 70], catch_all=False).groups
    assert found["mean_length"].tolist() == pytest.approx([50, 70], abs=0.15)
