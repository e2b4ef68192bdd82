"""The stored estimates against the commission's files, and the reference rows in their README."""

import shutil

import matplotlib
import pandas as pd
import pytest

from analysis import Seasonal, VBLogK, examples, from_parameters
from analysis.bluefin.estimates import ESTIMATES, stored_estimates, write_estimates
from analysis.bluefin.published import decade_parameters
from analysis.errors import InputError
from analysis.reading.examples import BLUEFIN, FOLDER_VARIABLE


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder := tmp_path / "cache"))
    folder.mkdir()
    return folder


@pytest.fixture
def commission(field_data, cache):
    for name, example in BLUEFIN.items():
        shutil.copy(field_data / "ccsbt" / example.address.rpartition("/")[2], cache / name)
    return examples()


def test_the_files_are_pinned_to_the_originals(commission):
    assert commission.keys() == BLUEFIN.keys()


def test_the_stored_estimates_are_what_the_script_writes(commission, tmp_path):
    with matplotlib.rc_context():  # the chapter sets the book's style
        write_estimates(tmp_path)
    written = sorted(tmp_path.glob("*.csv"))
    assert [path.name for path in written] == sorted(path.name for path in ESTIMATES.glob("*.csv"))
    for path in written:
        fresh = pd.read_csv(path, comment="#")
        pd.testing.assert_frame_equal(fresh, stored_estimates(path.stem), rtol=2e-4)


def test_without_the_files_the_script_writes_nothing(cache, tmp_path):
    with pytest.raises(InputError, match=r"ccsbt-catch\.csv.*examples\(.*bluefin=True"):
        write_estimates(tmp_path)
    assert not list(tmp_path.glob("*.csv"))


def test_the_shares_of_large_fish_meet_the_reference():
    periods = stored_estimates("large-by-period").set_index(["fishery", "first"])
    assert list(periods.loc[4, 1953][["upper", "lower"]].round(3)) == [0.057, 0.097]
    assert list(periods.upper[4].loc[1970:].round(2)) == [0.88, 1.63]
    # The reference for fishery 1 is a plain mean of years, where the chapter weights them.
    yearly = stored_estimates("large-by-year").query("Fishery == 1 and Year >= 1970")
    by_decade = yearly.groupby(yearly.Year // 10).over_184.mean()
    assert list(by_decade) == pytest.approx([0.09, 0.71, 1.64, 1.17, 0.67, 0.26], abs=0.01)


def test_the_lengths_of_the_1970s_meet_the_reference(commission):
    means = pd.read_csv(commission["ccsbt-mean-at-age.csv"], index_col=["Season", "Year"])
    assumed = [means.loc[(1, 1971 + age), str(age)] for age in (1, 2, 3)]
    curve = from_parameters(Seasonal(VBLogK()), decade_parameters("main")[1970])
    computed = curve.length_at([1, 2, 3])["mean"]
    assert assumed == [52.5, 71.0, 86.9]
    assert list(computed.round(1)) == [52.3, 70.7, 86.5]
    # Both of the cohort's largest gaps lie within these ages.
    stored = stored_estimates("lengths-at-age").set_index("cohort").loc[1971]
    assert stored.gap_2 == pytest.approx((assumed - computed).max(), abs=0.05)
    assert stored.gap_5 == pytest.approx(56 - 52.5)
