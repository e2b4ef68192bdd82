"""Counts of aged fish, keys, classes, plus groups and DATRAS records."""

import numpy as np
import pandas as pd
import pytest
from helpers import VB

from analysis import InputError, check, fit, read_modes, read_otoliths, screen_otoliths

RNG = np.random.default_rng(1)
AGE = RNG.integers(1, 9, 3000)
LENGTH = RNG.normal(60, 5, 3000) * (1 - np.exp(-0.3 * (AGE + 0.5)))
FISH = pd.DataFrame({"age": AGE, "length": LENGTH.round()})
TALLY = FISH.value_counts().sort_index().reset_index()
LOWER = (LENGTH // 5 * 5).astype(int)
KEY = pd.crosstab(LOWER, AGE).rename_axis(index="length", columns=None)


def assert_true(fish):
    found = fit(VB, fish).estimates
    assert fish.size == 3000
    assert [found["mu_inf"], found["k"], found["sigma_inf"]] == pytest.approx([60, 0.3, 5], 0.06)
    assert found["mu_inf"] == pytest.approx(60, abs=1)


@pytest.mark.parametrize("header", ["count", "N", "Freq", "number", "No.", "NoAtALK", "CANoAtLngt"])
def test_counts_give_the_fit_of_a_row_for_each_fish(header):
    counted = read_otoliths(TALLY.rename(columns={"count": header}))
    assert f"{len(TALLY)} rows of otoliths (3,000 fish)" in repr(counted)
    assert fit(VB, counted).nll == pytest.approx(fit(VB, read_otoliths(FISH)).nll, abs=1e-3)


@pytest.mark.parametrize(
    ("columns", "doubted"),
    [
        ({"n": np.arange(3000)}, False),
        ({"n": RNG.permutation(3000)}, False),
        ({"n": np.arange(3000) % 25 + 1}, False),
        ({"count": AGE}, False),
        ({"count": AGE * 365 + RNG.integers(-50, 50, 3000)}, False),
        ({"number": RNG.integers(1, 10**6, 3000)}, False),
        ({"n": RNG.choice(10**6, 3000, replace=False)}, True),
        ({"n": RNG.integers(2, 4, 3000)}, True),
        ({"count": np.bincount(AGE)[AGE] % 7 + 2}, True),
        ({"count": RNG.integers(1, 4, 3000), "fish_id": np.arange(3000)}, True),
    ],
)
def test_other_numbers_under_the_name_of_a_count(columns, doubted):
    header, table = next(iter(columns)), FISH.assign(**columns)
    fish = read_otoliths(table)
    assert (fish.size, bool(fish.doubts), repr(header) in repr(fish)) == (3000, doubted, True)
    assert read_otoliths(table, columns={"count": header}).size == table[header].sum()
    assert not read_otoliths(table, columns={"count": ""}).doubts


def test_means_are_not_counted_and_an_unnamed_tally_is_doubted():
    means = read_otoliths(FISH.groupby("age")["length"].agg(length="mean", n="size").reset_index())
    assert (means.size, "read_modes(" in means.doubts[0]) == (8, True)
    (doubt,) = read_otoliths(TALLY.rename(columns={"count": "abundance"})).doubts
    assert "columns={'count': 'abundance'}" in doubt


def test_bad_and_empty_counts_and_fish_with_no_age(write):
    fish = read_otoliths(write("age,length,count\n1,20,3\n1,21,0\n2,30,-1\n2,31,\n,40,4\n3,41,2\n"))
    assert (fish.size, fish.unaged[["length", "count"]].to_numpy().tolist()) == (5, [[40, 4]])
    assert fish.set_aside["reason"].tolist() == ["count is below zero", "no count", "no age"]
    assert "count of zero" in repr(fish)


@pytest.mark.parametrize(
    "text",
    [
        KEY.to_csv(),
        KEY.T.rename_axis("Age").to_csv(sep=";"),
        KEY.T.rename_axis("age\\length").to_csv(),
        KEY.rename_axis("").replace(0, "").to_csv(),
        KEY.add_prefix("Age_").assign(Total=KEY.sum(axis=1)).to_csv(),
        KEY.set_axis(["I", "II", "III", "IV", "V", "VI", "VII", "VIII"], axis=1).to_csv(),
        KEY.rename(columns=lambda age: f"{12 * age} months").to_csv(),
        KEY.rename(index=lambda low: low + 2.5).to_csv(),
        KEY.rename(index=lambda low: f"{low}-{low + 5}").to_csv(),
        "Key for 2019\n\nLength,Age,,,,,,,\n" + KEY.rename_axis("").to_csv(),
        ",Age,,,,,,,\n" + KEY.to_csv(),
    ],
    ids=range(11),
)
def test_layouts_of_a_key(write, text):
    data = read_otoliths(write(text)).data
    found = data.pivot_table("count", "length", "age", fill_value=0)
    assert found.to_numpy().tolist() == KEY.to_numpy().tolist()
    assert (list(found.index), list(found)) == (list(KEY.index + 2.5), list(KEY))
    assert set(data["class_width"]) == {5}


def test_a_key_with_open_ends_gives_the_truth_and_survives_screening():
    key = pd.crosstab(LOWER.clip(20, 60), AGE.clip(max=7)).rename(columns={7: "7+"})
    key = key.rename(index={20: "<25", 60: "60+"}).rename_axis(index="length", columns=None)
    assert_true(fish := read_otoliths(key))
    again = read_otoliths(screen_otoliths(key).kept)
    assert fit(VB, again).nll == pytest.approx(fit(VB, fish).nll)


def test_the_user_says_where_in_its_class_a_length_is():
    tally = pd.DataFrame({"age": AGE, "length": LOWER}).value_counts().reset_index()
    unclear = read_otoliths(tally)
    assert "2.5 too low" in unclear.doubts[0]
    assert "mid-point of a class 5 wide" in " ".join(check(fit(VB, unclear)).notes)
    assert_true(lower := read_otoliths(tally, columns={"lower_length": "length"}))
    middle = read_otoliths(KEY, columns={"mid_length": "length"})
    assert (lower.doubts, middle.doubts, set(middle["length"])) == ((), (), set(LOWER))


def test_a_row_for_each_fish_is_in_classes_only_if_its_header_says_so():
    assert not read_otoliths(FISH.assign(length=LOWER)).has("class_width")
    assert_true(read_otoliths(pd.DataFrame({"age": AGE, "length class": LOWER})))


def test_classes_are_converted_with_their_lengths(write):
    fish = read_otoliths(write("age,length (mm)\n1,100-149\n2,150-199\n3,200+\n"), unit="cm")
    assert fish["length"] == pytest.approx([12.45, 17.45, 20])
    assert (fish["class_width"][0], fish["longer"].tolist()) == (5, [0, 0, 1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (KEY.div(KEY.sum(axis=1), axis=0).round(3), "holds shares"),
        (KEY.rename(columns={4: "fuor"}), "'fuor' is among the ages"),
        (FISH[["length"]].assign(age1=AGE, age2=AGE + 1), "perhaps columns={'age': 'age1'}"),
        (pd.DataFrame({"age": [1, 2, 3], 10: [9, 19, 25], 11: [9, 18, 27]}), "no column found"),
    ],
    ids=["shares", "a slip", "two readers", "mean lengths"],
)
def test_what_is_no_key_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read_otoliths(table)


@pytest.mark.parametrize("plus", ["6+", "6 +", ">=6", "≥6", ">5", "6 and over", "6plus"])
def test_a_plus_group_is_of_that_age_or_older(plus):
    fish = read_otoliths(FISH.assign(age=np.where(AGE < 6, AGE.astype(str), plus)))
    assert (fish["age"] == AGE.clip(max=6)).all()
    assert (fish.older == (AGE >= 6)).all()


def test_a_plus_on_young_fish_is_part_of_a_year():
    fish = read_otoliths(FISH.assign(age=[f"{age}+" for age in AGE]))
    assert (fish["age"].tolist(), fish.older.any()) == (AGE.tolist(), False)
    some = read_otoliths(FISH.assign(age=np.where(AGE == 6, "6+", AGE.astype(str))))
    assert "6+ was taken for 6 or older" in some.doubts[0]
    modes = read_modes(pd.DataFrame({"age": [1, 2, "3+"], "mean": [20, 30, 40], "se": 1}))
    assert modes.provenance.reasons() == {"a plus group has no one age": 1}


@pytest.mark.parametrize(
    "header",
    [
        "LngtCode,LngtClass,PlusGr,AgeRings,CANoAtLngt",
        "LengthCode,LengthClass,AgePlusGroup,IndividualAge,NumberAtLength",
    ],
)
def test_datras_records(write, header):
    rows = """1,F,.,412,-9,3,1 1,-9,0,305,-9,2,2 3,M,1,30,-9,2,3 3,M,2,50,-9,4,1 1,F,5,70,+,8,1
    1,F,1,44,-9,-9,2 1,F,-9,44,-9,3,1 1,F,1,-9,-9,3,1"""
    path = write(f"Year,Quarter,Sex,{header}\n" + "".join(f"2019,{r}\n" for r in rows.split()))
    for fish in (
        read_otoliths(screen_otoliths(path, skip="band_months").kept),
        read_otoliths(path),
    ):
        assert fish["length"] == pytest.approx([41.25, 30.75, 30.5, 51, 72.5])
        assert fish["class_width"] == pytest.approx([0.1, 0.5, 1, 2, 5])
        assert fish["age"] == pytest.approx([3.125, 2.125, 2.625, 4.625, 8.125])
        assert (fish.size, fish.older.tolist()) == (8, [False] * 4 + [True])
        assert fish.labels("Sex").tolist() == ["F", "", "M", "M", "F"]
    assert fish.set_aside["reason"].tolist() == ["no age", "unit of length not known", "no length"]
    assert fish.unaged[["length", "count"]].to_numpy().tolist() == [[44.5, 2]]


def test_the_open_class_of_datras(write):
    fish = read_otoliths(write("LngtCode,LngtClass,Age\n1,59,5\n9,60,7\n"))
    assert (fish["length"].tolist(), fish["longer"].tolist()) == ([59.5, 60], [0, 1])
