"""With the curve's shape held, mu_inf is a regression slope, and every interval is known."""

import numpy as np
import pytest
from helpers import VB, some_otoliths
from scipy import stats

from analysis import fit
from analysis.reporting import tables

FISH = some_otoliths(np.linspace(1, 10, 25), sigma_inf=0)
F = 1 - np.exp(-0.3 * (FISH["age"] + 0.5))
SLOPE = F @ FISH["length"] / (F @ F)
SIGMA = np.sqrt(np.mean((FISH["length"] - SLOPE * F) ** 2))
ERROR = SIGMA / np.sqrt(F @ F)
# The exact t interval of the slope, in the errors of maximum likelihood, with two parameters spent.
REACH = stats.t.ppf([0.025, 0.975], 23) * np.sqrt(25 / 23)


@pytest.fixture(scope="module")
def result():
    return fit(VB, FISH, fix={"k": 0.3, "a0": -0.5, "sigma_inf": 0})


def test_what_must_be_positive_has_its_interval_on_a_log_scale(result):
    ends = tables.estimates(result).set_index("parameter")[["lower", "upper"]]
    assert ends.loc["mu_inf"].tolist() == pytest.approx(
        SLOPE * np.exp(REACH * ERROR / SLOPE), abs=ERROR / 100
    )
    # The logarithm of a standard deviation from n values has a variance of 1 / 2n.
    assert ends.loc["sigma_gamma"].tolist() == pytest.approx(
        SIGMA * np.exp(REACH / np.sqrt(50)), rel=1e-3
    )


def test_the_interval_of_a_length_is_that_of_the_regression_line(result):
    row = tables.length_at_age(result, np.array([4.0]), (1, 10)).iloc[0]
    expected = (SLOPE + REACH * ERROR) * (1 - np.exp(-0.3 * 4.5))
    assert [row["lower"], row["upper"]] == pytest.approx(expected, abs=ERROR / 100)


def test_the_assessment_tables_reach_the_oldest_age(result):
    found = tables.for_assessment(result, 6.7, np.arange(10, 110, 10)).tables
    for name in ("variance-at-age.csv", "age-length-matrix.csv"):
        assert found[name]["age"].tolist() == [0, 1, 2, 3, 4, 5, 6]
