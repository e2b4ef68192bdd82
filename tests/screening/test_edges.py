"""Records just either side of a rule's edge."""

import pandas as pd
import pytest
from scipy import stats

from analysis import screen_otoliths, screen_tags

TAG = {"L1": 60, "L2": 100, "days": 300}


@pytest.mark.parametrize(("outliers", "rule"), [(5, ""), (6, "vessel")])
def test_a_vessel_goes_once_its_exact_two_sided_interval_is_above_a_fifth(outliers, rule):
    assert (stats.binomtest(outliers, 10).proportion_ci(0.95).low > 0.2) == bool(rule)
    weights = [50] * outliers + [20.3] * (10 - outliers)
    raw = pd.DataFrame(TAG | {"vessel": "A", "weight": weights})
    assert screen_tags(raw).rows["removed_by"].iloc[-1] == rule


@pytest.mark.parametrize(
    ("length", "weight"), [(129, 3.131e-5 * 129**2.9058), (130, 1.15 * 2.178e-6 * 130**3.4229)]
)
def test_the_relation_of_weight_to_length_changes_at_130_cm(length, weight):
    raw = pd.DataFrame(TAG | {"L2": length, "weight": [weight / 1.269, weight / 1.271]})
    assert screen_tags(raw).rows["removed_by"].tolist() == ["", "weight_length"]


def test_a_decimal_year_falls_in_its_twelfth():
    # May begins at 4/12 of the year, and October at 9/12.
    raw = pd.DataFrame({"length": 150, "bands": 10, "date": [1995.33, 1995.34, 1995.74, 1995.76]})
    assert screen_otoliths(raw).rows["removed_by"].tolist() == ["", *["band_months"] * 2, ""]
