"""Groups that do not overlap, so that every fish's group is known."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import frequencies, histogram
from scipy import stats

from analysis import fit_fishing_year


@pytest.fixture(scope="module")
def year():
    """The fit to raised samples, and a row for each effective fish."""
    rng = np.random.default_rng(1)
    table = pd.concat(
        histogram(rng, [30 + 10 * t, 100 + 6 * t], [0.6, 0.4], sd=5, fish=300, date=1980 + t)
        for t in (0, 0.2, 0.5)
    ).reset_index(drop=True)
    raised = frequencies(table.assign(count=4 * table["count"], scale_factor=4))
    fish = table.loc[table.index.repeat(table["count"])]
    return fit_fishing_year(raised, [33, 101]), fish.assign(group=1 * (fish["length"] > 65))


def test_the_lines_and_their_errors_are_those_of_a_regression(year):
    result, fish = year
    groups = np.eye(2)[fish["group"]]
    design = np.hstack([groups, groups * (fish[["date"]].to_numpy() - 1980.4)])
    plain = sm.OLS(fish["length"].to_numpy(), design).fit()
    by_likelihood = plain.bse * np.sqrt(plain.df_resid / plain.nobs)
    at = result.means_at(1980.4)
    assert at["mean_length"].tolist() == pytest.approx(plain.params[:2], abs=0.01)
    assert at["se"].tolist() == pytest.approx(by_likelihood[:2], rel=1e-3)


def test_fish_are_effective_and_the_catch_is_raised(year):
    result, fish = year
    counts = fish.groupby(["date", "group"]).size().to_numpy()
    assert result.groups["fish"].tolist() == pytest.approx(counts, rel=1e-3)
    assert result.groups["catch"].tolist() == pytest.approx(4 * counts, rel=1e-3)


def test_shares_by_weight_use_the_third_moment_of_length(year):
    result, groups = year[0], year[0].groups
    cubes = [stats.norm(mean, result.sd).moment(3) for mean in groups["mean_length"]]
    weight = np.bincount(groups["group"], groups["catch"] * cubes)
    assert result.composition()["by_weight"].tolist() == pytest.approx(weight / weight.sum())
