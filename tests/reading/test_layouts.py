"""Dates in pieces, layouts of lengths, shares, and the files of DATRAS and Stock Synthesis."""

import numpy as np
import pandas as pd
import pytest
from writers import zipped

from analysis import (
    InputError,
    LengthSamples,
    read_captures,
    read_length_frequencies,
    read_otoliths,
    read_tags,
    screen_length_frequencies,
)

MARCH_5, MID_MARCH = 2019 + 63 / 365, 2019 + 73 / 365


def totals(data, *keys):
    table = data.data.round(6).groupby(list(keys))["count"].sum()
    return table[table > 0].round(6).to_dict()


@pytest.mark.parametrize(
    ("headers", "cells", "date"),
    [
        ("Year,Month,Day", "2019,3,5", MARCH_5),
        ("dia,mes,año", "5,marzo,2019", MARCH_5),
        ("Tag,Monat,Jahr", "05,03,19", MARCH_5),
        ("year,month,date", "2019,Mar,5", MARCH_5),
        ("yr,doy", "2019,64", MARCH_5),
        ("SampleYear,SampleMonth,SampleDay", "2019,3,NA", MID_MARCH),
        ("date,month", "2019,3", MID_MARCH),
        ("Year,Quarter", "2019,Q3", 2019.625),
        ("season,month", "2019-20,3", MID_MARCH),
        ("fecha", "5 de marzo de 2019", MARCH_5),
    ],
)
def test_dates_in_pieces_for_every_source(write, headers, cells, date):
    path = write(f"animal,age,length,{headers}\na,2,30,{cells}\nb,3,41,{cells}\n")
    assert read_length_frequencies(path)["date"] == pytest.approx([date] * 2, abs=1e-6)
    assert read_otoliths(path)["age"] == pytest.approx(np.add([2, 3], date % 1), abs=1e-6)
    assert read_captures(path).captures["date"].tolist() == pytest.approx([date] * 2, abs=1e-6)


def test_the_dates_of_tags_in_pieces(write):
    header = "L1,L2,RelYear,RelMonth,RelDay,year_recap,month_recap,day_recap"
    tags = read_tags(write(f"{header}\n50,60,2019,3,5,2019,4,4\n50,60,2019,2,30,2019,4,4\n"))
    assert tags["years_at_liberty"] * 365.25 == pytest.approx([30])
    assert tags.set_aside.to_numpy().tolist() == [
        [3, "release date is not a usable date", "'2019-02-30'"]
    ]


def test_pieces_that_the_user_names(write):
    path = write("rok,miesiac,length\n2019,3,30\n2020,3,31\n")
    assert read_length_frequencies(path, columns={"date": "rok+miesiac"})["date"][0] == MID_MARCH


@pytest.mark.parametrize(
    "text",
    [
        "season,length,n\n2010-11,10,1\n2011-12,10,2\n2012-13,10,3\n",
        "date,length,n\n2010/2011,10,1\n2011/2012,10,2\n2012/2013,10,3\n",
        "length,2010-11,2011-12,2012-13\n10,1,2,3\n",
    ],
)
def test_fishing_years(write, text):
    assert totals(read_length_frequencies(write(text)), "date") == {2011: 1, 2012: 2, 2013: 3}


def test_the_months_of_a_fishing_year_run_over_new_year(write):
    path = write("season,month,length\n2012-13,11,30\n2012-13,2,31\n2013-14,12,32\n")
    assert (read_length_frequencies(path)["date"] // 1).tolist() == [2012, 2013, 2013]


def test_an_unused_date_is_told(write):
    path = write("ProcDate,age,length\n2019-03-05,1,30\n2019-09-05,2,35\n")
    assert read_length_frequencies(path).findings[0].remedy == {"column": {"date": "ProcDate"}}
    assert "'ProcDate' holds dates" in repr(read_otoliths(path))
    assert not read_length_frequencies(path, columns={"date": ""}).findings


def test_one_date_for_all_the_ages_of_an_animal_is_no_clock():
    table = pd.DataFrame({"id": np.repeat([1, 2, 3], 3), "age": [1, 2, 3] * 3, "year": 2019})
    animals = read_captures(table.assign(month=6, length=table["age"] * 10 + table["id"]))
    assert animals.captures["age"].tolist() == [1, 2, 3] * 3


@pytest.mark.parametrize("row_names", [False, True])
def test_a_column_of_lengths_for_each_year(write, row_names):
    rng = np.random.default_rng(1)
    columns = {year: pd.Series(rng.integers(12, 80, year - 1990)) for year in (2016, 2017, 2018)}
    table = pd.DataFrame(columns).set_axis(range(1, 29))
    data = read_length_frequencies(write("Fork lengths\n\n" + table.to_csv(index=row_names)))
    assert totals(data, "date") == {2016: 26, 2017: 27, 2018: 28}
    assert data["length"].sum() == table.sum().sum()


def test_classes_under_any_header_beside_years(write):
    data = read_length_frequencies(write("LONG H,2016,2017\n10,1,4\n12,7,2\n14,3,9\n"))
    assert totals(data, "length") == {10: 5, 12: 9, 14: 12}
    twice = read_length_frequencies(write("length,2016,2017\n10,1,4\n12,7,2\n10,30,60\n"))
    assert "start again at row 4" in twice.doubts[0]


@pytest.mark.parametrize("stem", ["", "L_", "talla "])
def test_classes_in_the_headers(write, stem):
    classes = ",".join(f"{stem}{length}" for length in (11, 12, 13))
    samples = read_length_frequencies(write(f"Year,{classes}\n2019,1,2,0\n2020,0,3,4\n"))
    expected = {(2019, 11): 1, (2019, 12): 2, (2020, 12): 3, (2020, 13): 4}
    assert totals(samples, "date", "length") == expected
    key = read_otoliths(write(f"unit,age,{classes}\ncm,1,5,1,0\ncm,2,0,4,1\ncm,3,0,0,2\n"))
    assert totals(key, "age") == {1: 6, 2: 5, 3: 2}


@pytest.mark.parametrize("stem", ["lengthclass", "bin."])
def test_classes_that_are_headed_as_such_start_at_their_labels(write, stem):
    classes = ",".join(f"{stem}{length}" for length in (0, 2, 4))
    path = write(f"age,{classes}\n1,5,1,0\n2,0,4,1\n3,0,0,2\n")
    for reader in (read_otoliths, read_length_frequencies):
        assert totals(reader(path), "length") == {1: 5, 3: 5, 5: 3}
        assert totals(reader(path, columns={"mid_length": "length"}), "length") == {2: 5, 4: 3}


def test_classes_for_each_sex_are_added(write):
    data = read_length_frequencies(write("year,f10,f12,f14,m10,m12,m14\n2019,1,2,3,4,0,1\n"))
    assert totals(data, "length") == {10: 5, 12: 2, 14: 4}


def test_a_table_for_stock_synthesis_has_lower_limits(write):
    header = "#year,partition,input_n,U-10,U-12,U-14,U-10.1,U-12.1,U-14.1"
    data = read_length_frequencies(write(f"{header}\n2019,0,8,12.5,37.5,0,0,0,50\n"))
    assert totals(data, "length") == {11: 1, 13: 3, 15: 4}


def test_classes_across_may_be_named_as_lower_limits(write):
    path = write("year,10,12,14\n2019,1,3,4\n")
    assert "{'lower_length': 'length'}" in repr(read_length_frequencies(path))
    data = read_length_frequencies(path, columns={"lower_length": "length"})
    assert totals(data, "length") == {11: 1, 13: 3, 15: 4}


LOWER, UPPER = np.array([10, 12, 14, 16, 20, 24, 28]), np.array([12, 14, 16, 20, 24, 28, 32])


@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        (["lower", "upper"], {}),
        (["length_from", "length_to"], {}),
        (["Lmin", "Lmax"], {}),
        (["a", "b"], {"lower_length": "a", "upper_length": "b"}),
        (["lower limit"], {}),
    ],
)
def test_classes_of_unequal_widths_keep_their_edges(headers, columns):
    table = pd.DataFrame(dict(zip(headers, (LOWER, UPPER), strict=False))).assign(count=5)
    data = read_length_frequencies(table, columns=columns)
    assert LengthSamples(data).histograms.edges == pytest.approx([*LOWER, 32])
    again = read_length_frequencies(screen_length_frequencies(table, columns=columns).kept)
    assert again["class_width"] == pytest.approx(UPPER - LOWER)
    fish = read_otoliths(table.assign(age=[1, 1, 2, 2, 3, 3, 4]), columns=columns)
    assert fish["length"] == pytest.approx((LOWER + UPPER) / 2)


def test_limits_that_make_no_class(write):
    data = read_length_frequencies(write("lower,upper,n\n10,12,3\n12,x,4\n14,16,5\n16,,2\n"))
    assert (data["length"].tolist(), data["longer"].tolist()) == ([11, 15, 16], [0, 0, 1])
    assert data.set_aside[["row", "detail"]].to_numpy().tolist() == [[3, "'12 up to x'"]]
    with pytest.raises(InputError, match="row 3: this class spans over 100"):
        read_length_frequencies(write("length,count\n10-10.001,500\n0-9000000,1\n"))


def test_the_least_and_greatest_length_at_age_are_no_classes():
    with pytest.raises(InputError, match="no column found for length"):
        read_otoliths(pd.DataFrame({"age": [1, 2, 3], "min": [10, 18, 25], "max": [22, 31, 40]}))


@pytest.mark.parametrize(
    "text",
    [
        "Year,N,10,12,14\n2019,40,0.25,0.75,0\n2020,20,0,0.5,0.5\n2021,0,0,0,1\n",
        "Year,Neff,10,12,14\n2019,40,25.01,75.03,0\n2020,20,0,50,50\n",
        "year,length,prop,n\n2019,10,0.25,40\n2019,12,0.75,40\n2020,12,0.5,20\n2020,14,0.5,20\n",
    ],
)
def test_shares_take_the_size_of_their_sample(write, text):
    expected = {(2019, 10): 10, (2019, 12): 30, (2020, 12): 10, (2020, 14): 10}
    assert totals(read_length_frequencies(write(text)), "date", "length") == expected


@pytest.mark.parametrize(
    "text",
    [
        "Year,10,12,100\n2019,0.25,0.75,0\n2020,0,0.5,0.5\n",
        "length,2019,2020\n10,25.5,0\n12,74.5,50\n14,0,50\n",
        "year,length,percent\n2019,10,25\n2019,12,75\n2020,12,50\n2020,14,50\n",
    ],
)
def test_shares_with_no_size_ask_for_one(write, text):
    with pytest.raises(InputError, match=r"holds shares.*'sample_size': '200'"):
        read_length_frequencies(write(text))
    data = read_length_frequencies(write(text), columns={"sample_size": "100"}, check_units=False)
    assert totals(data, "date") == {2019: 100, 2020: 100}


def test_a_key_of_shares_with_the_number_aged_in_each_class(write):
    path = write("length,N,1,2,3\n10,4,1,0,0\n11,8,0.25,0.75,0\n12,10,0,0.4,0.6\n13,5,0,0,1\n")
    assert totals(read_otoliths(path), "age") == {1: 6, 2: 10, 3: 11}


STOCK_SYNTHESIS = """#C an invented stock
2001 # first year
2002
1
12
2
1
2 # sexes
10
1
2 # fleets
1 -1 1 1 0 TRAWL
3 1 1 2 0 SURVEY
2001 1 1 500 0.1
-9999 0 0 0 0
3 # population classes
4
5 10 20 30
1
3 # classes of the data
10 20 40
2001 7 1 3 0 20  1 2 1  0 4 2
2002 1 2 2 0 6  9 9 9  0.5 0.5 0
2002 7 -1 0 0 50  1 1 1  0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0
3 # classes of age
1 2 3
0
2 # methods of size frequency
3 3
2 2
4 1
0.001 0.001
1 1
10 20 30
1 2 4
1 2002 4 1 1 0 8  3 1 0  0 0 0
2 2002 4 1 0 0 8  3 1 0  0 0 0
999
"""


def test_the_compositions_of_stock_synthesis(write):
    data = read_length_frequencies(write(STOCK_SYNTHESIS, "data.ss"), where={"fleet": "TRAWL"})
    assert totals(data, "date", "sex") == {(2001.5, "F"): 8, (2001.5, "M"): 12, (2002.25, "F"): 8}
    assert data.provenance.reasons().keys() == {
        "left out of the assessment by a minus",
        "a composition by weight",
    }
    inches = data.subset(data["date"] > 2002)
    assert inches["length"] @ inches["count"] / 8 == pytest.approx(17.5 * 2.54, abs=0.1)
    males = read_length_frequencies(write(STOCK_SYNTHESIS), where={"fleet": "SURVEY"})
    assert totals(males, "date", "sex", "length") == {(2002, "M", 15): 3, (2002, "M", 30): 3}
    assert "2 fleets" in read_length_frequencies(write(STOCK_SYNTHESIS)).doubts[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 4 2", "0 4", "row 22: too few numbers"),
        ("2001 7 1 3", "2001 7 5 3", "row 22: there is no such fleet"),
        ("2 2002 4", "7 2002 4", "row 38: this should be a size composition"),
        (" TRAWL", "", "only the data files of Stock Synthesis 3.30"),
    ],
)
def test_a_broken_file_of_stock_synthesis_is_refused(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_length_frequencies(write(STOCK_SYNTHESIS.replace(old, new)))


EXCHANGE = """RecordType,Quarter,Ship,StNo,HaulNo,Year,Month,Day,HaulVal
HH,1,A,7,1,2019,3,5,V
HH,1,B,7,1,2019,3,25,V
HH,1,A,8,2,2019,3,6,I
RecordType,Quarter,Ship,StNo,HaulNo,Year,SpecCode,SpecVal,Sex,SubFactor,LngtCode,LngtClass,HLNoAtLngt,ValidAphiaID
HL,1,A,7,1,2019,164712,1,-9,3.0000,1,30,4.00,126436
HL,1,B,7,1,2019,126436,1,-9,1.0000,.,304,1.00,126436
HL,1,B,7,1,2019,126436,1,-9,1.0000,5,40,1.00,126436
HL,1,A,8,2,2019,164712,1,-9,1.0000,1,50,9.00,126436
HL,1,A,7,1,2019,164744,1,-9,1.0000,1,20,9.00,126437
RecordType,Quarter,Ship,StNo,HaulNo,Year,SpecCode,LngtCode,LngtClass,Sex,PlusGr,AgeRings,CANoAtLngt,ValidAphiaID
CA,1,A,7,1,2019,164712,1,30,F,-9,2,3,126436
CA,1,B,-9,-9,2019,126436,.,412,M,-9,3,1,126436
"""
NEW_NAMES = {
    "RecordType": "RecordHeader",
    "Ship": "Platform",
    "StNo": "StationName",
    "HaulNo": "HaulNumber",
    "HaulVal": "HaulValidity",
    "SubFactor": "SubsamplingFactor",
    "LngtCode": "LengthCode",
    "LngtClass": "LengthClass",
    "HLNoAtLngt": "NumberAtLength",
    "AgeRings": "IndividualAge",
    "SpecCode": "SpeciesCode",
}


def renamed(text):
    for old, new in NEW_NAMES.items():
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        (EXCHANGE, 0),
        (renamed(EXCHANGE), 0),
        (("A survey\n\n" + EXCHANGE.replace(",", ";")).encode("utf-16"), 2),
        (zipped({"Exchange.csv": EXCHANGE, "Disclaimer_Exchange.txt": "a", "units.pdf": "b"}), 0),
    ],
    ids=["old", "new", "title", "zip"],
)
def test_a_datras_exchange_file(write, content, first_row):
    path = write(content)
    fish = read_otoliths(path)
    assert fish["capture_date"] == pytest.approx([MARCH_5, 2019.125])
    assert fish["length"] == pytest.approx([30.5, 41.25])
    assert (fish.rows - first_row).tolist() == [12, 13]
    assert [finding.remedy for finding in fish.findings] == [{"aged_by_length": True}]
    assert not fish.aged_by_length().findings
    lengths = read_length_frequencies(path, where={"ValidAphiaID": 126436})
    for cod in (lengths, fish.measured):
        assert totals(cod, "length") == {30.5: 13} | dict.fromkeys(np.arange(40.5, 45), 0.2)
        assert (cod["count"] / cod["scale_factor"]).sum() == pytest.approx(14**2 / (36 + 1 + 1))
        assert cod.set_aside.to_numpy().tolist() == [[9 + first_row, "the haul is not valid", ""]]
        assert MARCH_5 < cod["date"][0] < 2019.25


def test_choices_of_datras_fish_that_mislead(write):
    path = write(EXCHANGE)
    assert "under another code" in read_otoliths(path, where={"SpecCode": 164712}).doubts[0]
    assert read_otoliths(path, where={"Sex": "F"}).measured is None
    assert read_otoliths(path, where={"Ship": "A"}).measured["count"].sum() == 12
    with pytest.raises(InputError, match="holds HH, HL and CA records"):
        read_tags(path)
    with pytest.raises(InputError, match="row 2: these DATRAS records have no header"):
        read_otoliths(write(EXCHANGE.replace("RecordType", "Kind", 1)))


def test_datras_lengths_with_no_code_are_millimetres(write):
    path = write(
        "Year,Quarter,LngtClass,Age_1,Age_2\n2019,3,100,4,0\n2019,3,110,1,1\n2019,3,120,0,3\n"
    )
    fish = read_otoliths(path, unit="cm")
    assert totals(fish, "length") == {10.5: 4, 11.5: 2, 12.5: 3}
    assert set(fish["age"]) == {1.625, 2.625}
    assert read_otoliths(path, columns={"length": "LngtClass:cm"}).provenance.unit == "cm"
