import numpy as np
import pytest
from helpers import frequencies, histogram
from scipy import stats

from analysis import InputError, fit_fishing_year, scale_factor

TIMES = np.linspace(0, 0.5, 6)


def year(mean_at, shares=lambda i: [0.3, 0.5, 0.2], **columns):
    rng = np.random.default_rng(11)
    return frequencies(
        *(
            histogram(rng, mean_at(t), shares(i), date=1980 + t, **columns)
            for i, t in enumerate(TIMES)
        )
    )


def straight(t):
    return np.array([50, 70, 90]) + np.array([20, 12, 6]) * t


def test_lines_are_recovered_and_the_nll_is_equation_a1():
    data = year(straight)
    result = fit_fishing_year(data, [53, 75, 90])
    at = result.means_at(1980.4)
    assert result.converged
    assert (abs(at["mean_length"] - straight(0.4)) < 4 * at["se"]).all()
    rows = data.data.merge(result.groups, on="date")
    rows["density"] = rows["fraction"] * stats.norm.pdf(
        rows["length"], rows["mean_length"], result.sd
    )
    classes = rows.groupby(["date", "length", "count"], as_index=False)["density"].sum()
    assert result.nll == pytest.approx(-classes["count"] @ np.log(classes["density"]), abs=1e-3)


def test_a_bend_follows_growth_that_stops():
    def stopping(t):
        return straight(2 * min(t, 0.2))

    plain, bent = (fit_fishing_year(year(stopping), [56, 74, 92], bends=b) for b in ((), [1980.2]))
    assert bent.nll < plain.nll - 50
    assert bent.means_at(1980.2)["mean_length"].to_numpy() == pytest.approx(stopping(0.2), abs=0.6)


def test_an_absent_group_has_a_fraction_of_exactly_zero():
    data = year(
        lambda t: straight(t) * [1, 1, 1.3], lambda i: [0.4, 0.6, 0] if i < 2 else [0.3, 0.5, 0.2]
    )
    result = fit_fishing_year(data, [53, 75, 118])
    oldest = result.groups.query("group == 2")
    assert (oldest["fraction"] == 0).tolist() == [True] * 2 + [False] * 4
    assert oldest["empirical_mean"].isna().sum() == 2
    assert result.means_at(1980.0)["spanned"].tolist() == [True, True, False]


def test_groups_that_the_data_cannot_support_are_simplified_with_a_warning():
    data = year(straight, lambda i: [0.3, 0.5, 0.2] if i == 3 else [0.4, 0.6, 0])
    result = fit_fishing_year(data, [53, 75, 92, 125])
    assert result.warnings == (
        "Group 3 was dropped: it has next to no fish.",
        "Group 2 is in few samples, so its mean was made constant.",
    )


def test_empirical_means_of_distinct_groups_are_their_plain_averages():
    data = year(lambda t: straight(t) * [1, 2, 3])
    groups = fit_fishing_year(data, [55, 146, 275]).groups
    small = data.data.query("date == 1980 and length < 100")
    assert groups["empirical_mean"][0] == pytest.approx(
        np.average(small["length"], weights=small["count"])
    )


def test_two_groups_of_one_age_add_up_by_number_and_by_weight():
    data = year(straight, scale_factor=2.0)
    table = fit_fishing_year(data, [53, 75, 90], ages=[1, 1, 2]).composition(weight_power=3)
    old = data["length"] > 80 + 9 * (data["date"] - 1980)
    weight = data["count"] * data["length"] ** 3
    assert table["catch"].sum() == pytest.approx(6000)
    assert table["by_number"][1] == pytest.approx(data["count"][old].sum() / 6000, abs=0.002)
    assert table["by_weight"][1] == pytest.approx(weight[old].sum() / weight.sum(), abs=0.002)


def test_the_scale_factor_gives_the_variance_of_the_raised_mean():
    caught, measured, rng = np.array([900, 100, 500]), [10, 40, 25], np.random.default_rng(2)
    means = np.transpose([rng.normal(size=(20000, m)).mean(axis=1) for m in measured])
    raised = means @ caught / caught.sum()
    assert scale_factor(caught, measured, 4000) / 4000 == pytest.approx(raised.var(), rel=0.04)


def test_bad_input():
    data = year(straight)
    with pytest.raises(InputError, match="two or more samples"):
        fit_fishing_year(data.subset(data["date"] == 1980), [50, 70])
    with pytest.raises(InputError, match="each bend"):
        fit_fishing_year(data, [50, 70], bends=[0.25])
    with pytest.raises(InputError, match="at most all"):
        scale_factor([10], [20])
