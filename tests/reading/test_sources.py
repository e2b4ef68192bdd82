import numpy as np
import pandas as pd
import pytest
from helpers import some_otoliths, some_tags
from stocks import LIVES, tagged_fish

from analysis import InputError, read_length_frequencies, read_modes, read_otoliths, read_tags


def dated(*pairs, header="rel_date,rec_date"):
    return f"L1,L2,{header}\n" + "".join(f'50,60,"{a}","{b}"\n' for a, b in pairs)


@pytest.mark.parametrize(
    "pair",
    [
        ("1964-03-25", "1964-04-02"),
        ("25/03/1964", "02/04/1964"),
        ("3/25/64", "4/2/64"),
        ("25.3.64", "2.4.64"),
        ("25-Mar-64", "April 2nd, 1964"),
        ("Wed, 25 March 1964", "1964-04-02T00:00:00Z"),
        ("23461", "23469"),
        ("19640325", "23469"),
        ("64/03/25", "64/04/02"),
    ],
)
def test_forms_of_date(write, pair):
    tags = read_tags(write(dated(pair)))
    assert tags["release_date"] == pytest.approx([1964 + 84 / 366], abs=1e-9)
    assert tags["years_at_liberty"] == pytest.approx([8 / 365.25])


def test_the_order_of_dates_is_settled_by_the_file_its_header_or_the_user(write):
    unclear = ("03/04/1990", "03/05/1990")
    with pytest.raises(InputError, match=r"row 2: .*dmy or mdy.*date_order="):
        read_tags(write(dated(unclear)))
    with pytest.raises(InputError, match=r"row 2 has the day first .* row 3 the month"):
        read_tags(write(dated(("13/01/1990",) * 2, ("01/13/1990",) * 2)))
    settled = [
        read_tags(write(dated(unclear)), date_order="mdy"),
        read_tags(write(dated(unclear, ("01/01/1990", "01/13/1990")))),
        read_tags(write(dated(unclear, header="rel_date (mm/dd/yyyy),rec_date"))),
    ]
    assert [tags["years_at_liberty"][0] * 365.25 for tags in settled] == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    "cell", ["0", "9999", "1900-01-01", "1985", "030115", "1985-02-30", "ca. 1985"]
)
def test_what_is_no_date_is_set_aside(write, cell):
    tags = read_tags(
        write(
            dated(("1985-01-01", "1986-01-01"), ("1985-01-02", "1986-01-01"), (cell, "1986-01-01"))
        )
    )
    assert tags.set_aside.to_numpy().tolist() == [
        [4, "release date is not a usable date", repr(cell)]
    ]


@pytest.mark.parametrize(
    ("header", "values", "years"),
    [
        ("dt", "0.5 1.25", [0.5, 1.25]),
        ("dt", "146.1 999", [0.4, 999 / 365.25]),
        ("dt (months)", "6 18", [0.5, 1.5]),
        ("Days (to nearest week)", "7 14", [7 / 365.25, 14 / 365.25]),
    ],
)
def test_time_at_liberty(write, header, values, years):
    text = f"L1,L2,{header}\n" + "".join(f"50,60,{v}\n" for v in values.split())
    assert read_tags(write(text))["years_at_liberty"] == pytest.approx(years)


def test_a_bare_dt_that_could_be_any_unit(write):
    path = write("L1,L2,dt\n50,60,3\n50,62,14\n")
    with pytest.raises(InputError, match=r"unit of 'dt' .* columns={'years_at_liberty': 'dt'} or"):
        read_tags(path)
    assert read_tags(path, columns={"days_at_liberty": "DT"})["years_at_liberty"][0] == 3 / 365.25


def test_unusable_rows_are_listed_with_their_numbers_and_reasons(write):
    text = """Returns

    L1,L2,T1,T2
    50,48,1990.5,1990.5
    50,,1990.5,
    0,60,1990.5,1991
    50,est. 18,1990.5,1991
    50,60,1990.5,1990.1
    50,60,1990.5,1991,extra
    NA,60,1990.5,1991
    50,999,1990.5,1991"""
    tags = read_tags(write(text))
    assert tags.data.index.tolist() == [4]
    assert dict(tags.set_aside[["row", "reason"]].to_numpy()) == {
        5: "no recapture",
        6: "release length is zero or less",
        7: "recapture length is not a usable number",
        8: "recaptured before release",
        9: "more cells than headers",
        10: "no release length",
        11: "recapture length is not a usable number",
    }
    assert "set aside 2 rows, recapture length is not a usable number: rows 7 ('est. 18')" in repr(
        tags
    )


def test_a_repeated_header(write):
    path = write("FL,FL,days\n50,60,300\n")
    for names in (("FL#1", "FL#2"), ("#1", "#2"), ("FL", "FL")):
        tags = read_tags(
            path, columns=dict(zip(("release_length", "recapture_length"), names, strict=True))
        )
        assert tags.lengths.tolist() == [50, 60]
    assert ("recapture_length", "FL#2") in tags.provenance.columns
    with pytest.raises(InputError, match="2 columns are called 'FL'; say which"):
        read_tags(path, columns={"release_length": "FL"})
    assert read_tags(write("Date,FL,Date,FL\n1990.1,50,1991.1,60\n")).lengths.tolist() == [50, 60]


def test_where_and_min_days(write):
    path = write("L1,L2,days,Sp\n50,60,30,YFT\n51,61,29,yft\n52,62,90,BET\n53,63,90,SKJ\n")
    tags = read_tags(path, where={"sp": ["YFT", "BET"]}, min_days=30)
    assert tags["release_length"].tolist() == [50, 52]
    assert tags.provenance.reasons() == {"at liberty for under 30 days": 1}
    with pytest.raises(InputError, match="no row has Sp = ALB; values include 'YFT'"):
        read_tags(path, where={"Sp": "ALB"})


def test_measurers(write):
    def read(*who):
        return read_tags(write("L1,L2,days,measurer\n" + "".join(f"50,60,99,{w}\n" for w in who)))

    assert read("Scientist", "Fisherman", "")["measurer"].tolist() == [
        "scientist",
        "fisher",
        "fisher",
    ]
    assert not read("JP", "S", "TP").has("measurer")


@pytest.mark.parametrize(
    "text",
    [
        "L1 (in mm),L2 (in cm),days\n508,63.5,99\n508,63.5,99\n",
        "L1,L2,days,Units\n20,25,99,in\n50.8,63.5,99,CM\n",
        "L1,L1 units,L2,L2 units,days\n20,in,63.5,cm,99\n508,mm,25,inches,99\n",
        "L1,unit,L2,unit,days\n20,in,63.5,cm,99\n508,mm,25,inches,99\n",
        "L1,L2,days\n20 in,635mm,99\n50.8 cm,0.635 m,99\n",
    ],
)
def test_stated_units_are_converted(write, text):
    tags = read_tags(write(text))
    assert tags.lengths == pytest.approx([50.8, 50.8, 63.5, 63.5])
    assert tags.provenance.unit == "cm"


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("columns", "share"),
    [
        (["release_length", "recapture_length"], 0.3),
        (["recapture_length"], 0.3),
        (["recapture_length"], 1),
        (["release_length"], 0.1),
    ],
)
def test_tags_partly_in_millimetres_are_refused(seed, columns, share):
    data = some_tags(100, seed=seed, sigma_log_a=0.3).data
    data.loc[data.index < 100 * share, columns] *= 10
    with pytest.raises(InputError, match=r"row \d+: .* mixed units"):
        read_tags(data)
    assert len(read_tags(data, check_units=False)) == 100


@pytest.mark.parametrize("in_mm", ["index % 3 == 0", "age > 6", "age < 2"])
def test_otoliths_partly_in_millimetres_are_refused(in_mm):
    data = some_otoliths(1 + np.arange(200) % 15).data
    data.loc[data.eval(in_mm), "length"] *= 10
    with pytest.raises(InputError, match="mixed units"):
        read_otoliths(data)


def test_one_slip_is_set_aside():
    data = some_tags(100).data
    data.loc[7, "recapture_length"] *= 10
    assert read_tags(data).set_aside["row"].tolist() == [7]


@pytest.mark.parametrize("seed", range(5))
def test_honest_extremes_are_not_taken_for_mixed_units(seed):
    rng = np.random.default_rng(seed)
    hatchery = some_tags(200, seed=seed, mu_log_a=-1.3, sigma_log_a=0.1, sigma_s=0.5)
    larvae = some_otoliths(np.geomspace(0.05, 20, 200), seed, a0=0, sigma_gamma=0.1)
    recruits = pd.DataFrame(
        {"length": rng.normal([8] * 99 + [58] * 99, [1] * 99 + [6] * 99).round()}
    )
    for reader, data in (
        (read_tags, hatchery.data),
        (read_otoliths, larvae.data),
        (read_length_frequencies, recruits),
    ):
        assert len(reader(data)) == len(data)


def test_age_from_bands_in_either_hemisphere(write):
    path = write("bands,date,FL\n3,1994.25,90\n3,1994.75,85\n2.5,1994.1,80\n")
    assert read_otoliths(path)["age"].tolist() == [3.25, 2.75]
    assert read_otoliths(path, birthday=0.5, band_date=0.0)["age"].tolist() == [2.75, 3.25]


def test_ages_in_days(write):
    assert read_otoliths(write("Age (dph),length\n73.05,20\n"))["age"] == pytest.approx([0.2])
    with pytest.raises(InputError, match="state its unit"):
        read_otoliths(write("age,length\n120,20\n200,31\n"))


def test_fish_below_their_limit_and_modes_marked_out_are_set_aside(write):
    fish = read_otoliths(write("age,length,min_length\n1,30,35\n2,40,35\n1,28,\n"))
    assert (fish["minimum_length"].tolist(), fish.set_aside["row"].tolist()) == ([35, 0], [2])
    modes = read_modes(write("age,mean,se,left_out\n1,50,1,\n2,70,1,too few\n"))
    assert modes.provenance.reasons() == {"marked as left out": 1}


@pytest.mark.parametrize(
    "text",
    [
        "date,FL\n2020-01-15,11\n2020-01-15,11\n2020-01-15,13\n2020-02-15,13\n",
        "dates,midLengths,catch\n2020-01-15,11,2\n2020-01-15,13,1\n2020-02-15,13,1\n",
        "length,15/01/2020,15/02/2020,N\n10-12,2,,2\n12-14,1,1,2\n",
        'length,X2020.01.15,X2020.02.15\n"(10,12]",2,0\n"(12,14]",1,1\n',
        "Catch by month\n,Jan 2020,Feb 2020\n11,2,0\n13,1,1\n",
        "date,11,13,15\n2020-01-15,2,1,0\n2020-02-15,0,1,0\n",
    ],
)
def test_layouts_of_length_frequencies(write, text):
    data = read_length_frequencies(write(text)).data.query("count > 0")
    totals = data.groupby(["date", "length"])["count"].sum()
    january, february = 2020 + 14 / 366, 2020 + 45 / 366
    assert totals.to_dict() == {(january, 11): 2, (january, 13): 1, (february, 13): 1}


def test_a_wide_table_loses_no_column_silently(write):
    with pytest.raises(InputError, match="'31/02/2019' is among the dates"):
        read_length_frequencies(write("length,15/01/2019,31/02/2019\n10,1,2\n"))


def test_a_half_month_is_dated_at_its_middle(write):
    text = (
        "catch year,period type,period start,class centre,catch count\n1960,H,02/16/1960,57,5.8\n"
    )
    assert read_length_frequencies(write(text))["date"] == pytest.approx([1960 + 3.5 / 24])


def test_a_tiny_release_that_grew_as_the_others_did_is_kept():
    table = tagged_fish(LIVES[0], np.random.default_rng(1), 200)
    table.loc[0] = 7.0, 130.0, 0.85, 2001.0  # on the curve
    table.loc[1] = 12.0, 125.0, 0.05, 2001.0  # its release was in centimetres
    assert read_tags(table).set_aside["row"].tolist() == [1]
