"""Units of time, wide tables, unused columns, and lengths that only look like slips."""

import gc
import unicodedata

import numpy as np
import pandas as pd
import pytest
from helpers import VB, histogram, some_otoliths, some_tags

from analysis import (
    InputError,
    check,
    find_modes,
    fit,
    load_fit,
    read_length_frequencies,
    read_otoliths,
    read_tags,
    sandwich,
    save_fit,
)

FISH = some_otoliths(np.linspace(0.25, 4, 120)).data
MONTHS = [14 / 365, 45 / 365, 73 / 365]


@pytest.mark.parametrize(
    ("headers", "per_year"),
    [
        (["age.mon", "age_mos", "AGEMTHS", "Age (mo)", "months old"], 12),
        (["week", "age_wk", "weeks post hatch"], 365.25 / 7),
        (["age_d", "dph", "daily age"], 365.25),
        (["quarters", "age_qtr"], 4),
    ],
)
def test_the_unit_of_age_is_in_the_header(headers, per_year):
    for header in headers:
        fish = read_otoliths(pd.DataFrame({header: FISH["age"] * per_year, "FL": FISH["length"]}))
        assert fish["age"] == pytest.approx(FISH["age"].to_numpy())
        assert "to years" in repr(fish)


def test_the_unit_of_age_is_given_and_is_saved(tmp_path):
    months = FISH.assign(age=FISH["age"] * 12)
    result = fit(VB, read_otoliths(months, age_unit="months"))
    assert result.estimates == pytest.approx(fit(VB, read_otoliths(FISH)).estimates, rel=1e-4)
    save_fit(result, tmp_path / "fit.json")
    assert "from months to years" in " ".join(check(load_fit(tmp_path / "fit.json")).notes)
    with pytest.raises(InputError, match="is in months, which contradicts age_unit='days'"):
        read_otoliths(months.rename(columns={"age": "age_mon"}), age_unit="days")
    with pytest.raises(InputError, match="age_unit must be one of"):
        read_otoliths(months, age_unit="moons")


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("age,age_unit,length\n6,months,20\n2,Years,40\n3,eons,50\n", [0.5, 2]),
        ("age,unit,length\n1,D,20\n2,D,40\n3,A,50\n", [1, 2, 3]),
        ("age,age_mon,length\n1,13,20\n2,25,40\n", [1, 2]),
        ("age_c,age_d,length\n1,1,20\n2,2,40\n", [1, 2]),
        ("bands,date,age_mon,length\n1,2001.25,9,20\n", [1.25]),
    ],
)
def test_other_columns_beside_the_age(write, text, ages):
    assert read_otoliths(write(text))["age"].tolist() == ages


def test_a_month_of_capture_is_no_age():
    with pytest.raises(InputError, match="no column found for age"):
        read_otoliths(FISH[["length"]].assign(month=np.arange(120) % 12 + 1))


@pytest.mark.parametrize(
    ("header", "per_year"),
    [("deltaTime", 1), ("dt_mon", 12), ("months", 12), ("wks at liberty", 365.25 / 7)],
)
def test_the_unit_of_a_time_at_liberty(header, per_year):
    years = np.array([0.5, 1.25])
    tags = read_tags(pd.DataFrame({"lenMark": 50, "lenRecap": 60, header: years * per_year}))
    assert tags["years_at_liberty"] == pytest.approx(years)


def wide(*headers):
    counts = np.random.default_rng(1).poisson(3, (12, len(headers)))
    return pd.DataFrame(counts, pd.Index(np.arange(12) + 10, name="length"), headers)


@pytest.mark.parametrize(
    ("headers", "year"),
    [
        ("Jan Feb Mar", 0),
        ("JANUARY Feb. marzo", 0),
        ("15-Jan 15_Feb month3", 0),
        ("2019_1_15 2019_2_15 2019_3_15", 2019),
        ("Jan_19 févr-19 Mar2019", 2019),
        ("201901 2019M02 n_2019_03", 2019),
        ("X2019.01 X2019.02 X2019.03", 2019),
    ],
)
def test_spellings_of_the_dates_of_a_wide_table(headers, year):
    table = wide(*headers.split())
    totals = read_length_frequencies(table).data.groupby("date")["count"].sum()
    assert totals.tolist() == table.sum().tolist()
    assert totals.index.to_numpy() - year == pytest.approx(MONTHS, abs=1e-5)


def test_months_run_on_over_new_year_or_take_it_from_a_column(write):
    dates = read_length_frequencies(wide("Nov", "Dec", "Jan"))["date"]
    assert np.unique(dates) // 1 == pytest.approx([0, 0, 1])
    down = read_length_frequencies(write("year,month,10,11,12+\n2019,1,1,2,3\n2020,2,4,5,6\n"))
    assert np.unique(down["date"]) == pytest.approx([2019 + 14 / 365, 2020 + 45 / 366], abs=1e-9)
    assert down["count"] @ down["longer"] == 9


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ("s1 s2 s3", "columns={'count': 'HEADER'}"),
        ("males females", "columns={'count': 'HEADER'}"),
        ("abundance", "columns={'count': 'HEADER'}"),
        ("Jan Fbe Mar", "'Fbe' is among the dates"),
        ("Dec-2018 Jan Feb", "'Jan' has no year"),
    ],
)
def test_unexplained_columns_of_counts_are_refused(headers, message):
    with pytest.raises(InputError, match=message):
        read_length_frequencies(wide(*headers.split()))


def test_fish_with_other_measurements_are_still_a_row_each():
    rng = np.random.default_rng(1)
    table = FISH.assign(M1=rng.poisson(2, 120), M2=rng.poisson(2, 120), girth=FISH["length"] / 2)
    assert read_length_frequencies(table)["count"].tolist() == [1] * 120


@pytest.mark.parametrize(
    ("header", "values", "doubted"),
    [
        ("species", ("cod", "dab"), True),
        ("Valid_Aphia", (126436, 127139), True),
        ("length_type", ("TL", "SL"), True),
        ("measured", ("fork", "Total"), True),
        ("scale", ("mm", "in"), True),
        ("species", ("Cod", "cod "), False),
        ("species", ("cod", "NA"), False),
        ("state", ("FL", "GA"), False),
        ("weight_unit", ("g", "kg"), False),
        ("date_doubt", ("day", "month"), False),
    ],
)
def test_an_unused_column_that_shows_a_mixture(header, values, doubted):
    table = FISH.assign(**{header: values * 60})

    def warned(fish, **options):
        return any("were pooled" in text for text in fit(VB, fish, **options).warnings)

    assert warned(read_otoliths(table)) == doubted
    if doubted:
        assert not warned(read_otoliths(table), by=header)
        assert not warned(read_otoliths(table, where={header: values[0]}))


def test_a_doubt_carries_on_to_modes_and_increments():
    table = histogram(np.random.default_rng(1), [50, 70], [0.5, 0.5])
    both = read_length_frequencies(pd.concat([table.assign(sp="cod"), table.assign(sp="dab")]))
    assert "2 species" in find_modes(both, [50, 70]).modes().doubts[0]
    assert not find_modes(both.subset(both.labels("sp") == "cod"), [50, 70]).modes().doubts
    tags = read_tags(some_tags(100).data.assign(species=["cod", "dab"] * 50))
    for source in (tags, tags.increments(), tags.increments("hampton-3")):
        assert "2 species" in " ".join(fit(VB, source).warnings)


def test_the_likeliest_columns_are_offered_first():
    notes = pd.DataFrame({f"note{i}": np.arange(120) for i in range(40)})
    sheet = notes.assign(FL=FISH["length"], AgreedAge_final=FISH["age"])
    offer = "columns are 'AgreedAge_final', 'FL', .* columns={'age': 'AgreedAge_final'}"
    with pytest.raises(InputError, match=offer):
        read_otoliths(sheet)
    with pytest.raises(InputError, match="columns are 'AgreedAge_final'"):
        read_otoliths(sheet, columns={"age": "agreed_age"})
    for field, gap in (("years", [0.5, 1.2]), ("days", [200, 410])):
        with pytest.raises(InputError, match=f"columns={{'{field}_at_liberty': 'gap'}}"):
            read_tags(pd.DataFrame({"L1": 50, "L2": 60, "gap": gap}))


def test_a_refusal_leaves_garbage_collection_on(write):
    with pytest.raises(InputError, match="empty"):
        read_otoliths(write(""))
    assert gc.isenabled()


def test_labels_in_two_normal_forms_are_one():
    forms = [unicodedata.normalize(form, "Møre é") for form in ("NFC", "NFD")]
    trips = [f"{forms[i % 2]}{i // 4}" for i in range(120)]
    table = FISH.assign(área=[*forms, "Skagen"] * 40, trip=trips)
    fish = read_otoliths(table)
    assert set(fit(VB, fish, by=unicodedata.normalize("NFD", "área")).groups) == {
        forms[0],
        "Skagen",
    }
    assert len(read_otoliths(table, where={"área": forms[1]})) == 80
    plain = read_otoliths(FISH.assign(trip=np.arange(120) // 4))
    errors = [sandwich(fit(VB, source), "trip").standard_errors["k"] for source in (fish, plain)]
    assert errors[0] == pytest.approx(errors[1])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("first", [0, 0.02, 0.5, 1])
def test_hatchlings_and_small_juveniles_are_kept(seed, first):
    rng = np.random.default_rng(seed)
    age = np.repeat(np.arange(1, 9) + np.ceil(first), 8)
    grown = rng.normal(390, 25, 64) * (1 - np.exp(-0.37 * age))
    young = rng.normal(2, 0.2, 40) if first < 0.5 else np.exp(rng.uniform(3, 5.2, 40))
    table = pd.DataFrame({"age": [*[first] * 40, *age], "length": [*young, *grown]})
    assert len(read_otoliths(table)) == 104
    table.loc[[3, 90], "length"] = 3000, 3500
    with pytest.raises(InputError, match="mixed units"):
        read_otoliths(table)


def test_a_fish_that_stands_out_by_size_alone_is_kept_with_a_doubt():
    lengths = pd.DataFrame({"length": [*np.random.default_rng(1).normal(60, 5, 200), 6]})
    tags = some_tags(100).data
    tags.loc[7, ["release_length", "recapture_length"]] /= 12
    for reader, table in ((read_length_frequencies, lengths), (read_tags, tags)):
        data = reader(table)
        assert (len(data), "was kept" in data.doubts[0]) == (len(table), True)
        assert not reader(table, check_units=False).doubts
