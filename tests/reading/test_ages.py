"""Whole-year ages, birthdays and blank dates."""

import numpy as np
import pandas as pd
import pytest
from helpers import VB
from stocks import LIVES, aged_fish

from analysis import (
    InputError,
    LengthFrequencies,
    LogisticTrend,
    Seasonal,
    TimeVarying,
    age_length_matrix,
    catch_at_age,
    check,
    fit,
    read_modes,
    read_otoliths,
    variance_at_age,
)

SHORT, TUNA, _ = LIVES
WHOLE = pd.DataFrame({"age": [1, 2, 3], "length": [20, 30, 35]})
DATES = [2000.25, 2001.75, 2002.5]


@pytest.mark.parametrize(
    ("dates", "options", "expected"),
    [
        (DATES, {}, [1.25, 2.75, 3.5]),
        (DATES, {"birthday": 0.5}, [1.75, 2.25, 3.0]),
        (DATES, {"exact_ages": True}, [1, 2, 3]),
        ([2000.25, 2001.75, None], {}, [1.25, 2.75, 3.5]),
        ([2000.25, 2001.75, None], {"sampled_at": 0.1}, [1.25, 2.75, 3.1]),
        ([2000, 2001, 2002], {"birthday": 0.5}, [1, 2, 3]),
        ([2000, 2001, 2002], {"sampled_at": 0.2}, [1.2, 2.2, 3.2]),
        (None, {"sampled_at": 0.2, "birthday": 0.5}, [1.7, 2.7, 3.7]),
        (None, {}, [1, 2, 3]),
    ],
)
def test_whole_years_are_completed_and_the_account_says_so(dates, options, expected):
    table = WHOLE.assign(date=dates) if dates else WHOLE
    for source in (read_otoliths(table, **options), read_modes(table.assign(se=1), **options)):
        assert source["age"] == pytest.approx(expected)
        assert ("were completed" in repr(source)) == (expected != [1, 2, 3])
        assert source.ages_at_sampling == (expected == [1, 2, 3] and "exact_ages" not in options)


def test_ages_that_are_not_counts_of_years_stay_as_written():
    months = WHOLE.assign(age=[12, 24, 36], date=DATES).rename(columns={"age": "age (months)"})
    assert read_otoliths(months)["age"].tolist() == [1, 2, 3]
    decimal = WHOLE.assign(age=[1.5, 2, 3.5], date=DATES)
    assert read_otoliths(decimal)["age"].tolist() == [1.5, 2, 3.5]
    for table in (decimal, WHOLE.assign(date=DATES)):
        with pytest.raises(
            InputError, match=r"sampled_at=\.\.\. is for whole-year ages with no date"
        ):
            read_otoliths(table, sampled_at=0.2)


@pytest.mark.parametrize("dated", [True, False])
def test_the_tables_describe_the_fish_that_were_fitted(dated):
    rng = np.random.default_rng(1)
    age = rng.integers(1, 12, 6000) + (rng.uniform(0, 1, 6000) if dated else 0.3)
    length = TUNA.measured(TUNA.asymptotes(6000, rng) * TUNA.fraction(age), rng)
    table = pd.DataFrame({"age": age // 1, "length": length})
    result = fit(VB, read_otoliths(table.assign(date=2000 + age % 1) if dated else table))
    seen, found = table.groupby("age")["length"], variance_at_age(result, range(1, 12))
    assert (abs(found["mean"] - seen.mean().to_numpy()) < 3.5 * seen.sem().to_numpy()).all()
    assert found["sd"].to_numpy() == pytest.approx(seen.std(), rel=3.5 / np.sqrt(2 * 500))
    assert ("time of sampling" in found.attrs.get("note", "")) != dated
    edges = np.arange(0, 220, 0.5)
    matrix = age_length_matrix(result, [1], edges).to_numpy()
    assert matrix @ (edges + 0.25) == pytest.approx(found["mean"][0], abs=0.01)
    yearlings = LengthFrequencies({"length": length[age < 2].round(), "count": 1.0})
    assert catch_at_age(result, yearlings, range(5))["fraction"][1] > 0.97


def test_a_blank_date_costs_only_its_own_row_and_the_birthday_stands_in():
    fish = aged_fish(SHORT, np.random.default_rng(1), birthday=0.5, u=0.6)
    blank = fish.assign(capture_date=fish["capture_date"].drop(7))
    fits = [
        fit(Seasonal(VB), read_otoliths(table, birthday=birthday))
        for table, birthday in ((fish, 0), (blank, 0), (fish[["age", "length"]], 0.5))
    ]
    for result in fits[1:]:
        assert result.estimates == pytest.approx(fits[0].estimates, rel=1e-3)
        assert result.birthday == 0.5
    trend = fit(TimeVarying(VB, LogisticTrend(1)), read_otoliths(blank))
    assert trend.n == {"otoliths": len(fits[0].sources[0]) - 1}
    assert check(trend).warnings[0].endswith("were left out: row 7.")
