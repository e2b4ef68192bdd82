from datetime import date

import pytest
from writers import ods, r_frame, r_numbers, rds, xls, xlsx

from analysis import InputError, read_length_frequencies, read_otoliths, read_tags
from analysis.cli.main import main

HEADER = ["L1", "L2", "T1", "T2"]
IN_R = "L1,L2,T1,T2\n50,60,10957,11323\n51,61,11323,11688\n"


@pytest.mark.parametrize("book", [xlsx, xls, ods])
@pytest.mark.parametrize(("from_1904", "serial"), [(False, 36526), (True, 35064), (True, 10957)])
def test_a_date_in_a_general_cell(write, book, from_1904, serial):
    tags = read_tags(write(book({"S": [HEADER, [50, 60, serial, date(2001, 1, 1)]]}, from_1904)))
    assert tags.data.loc[2].tolist() == pytest.approx([50, 60, 366 / 365.25, 2000])
    assert f"so {serial} is 2000-01-01" in tags.provenance.notes[0]


def test_serials_as_headers_follow_the_workbook(write):
    path = write(xlsx({"S": [["length", 35064, 35430], [10, 1, 2]]}, from_1904=True))
    assert read_length_frequencies(path)["date"].tolist() == [2000, 2001]


def test_an_origin_that_nothing_settles_is_asked_for(write, capsys):
    path = write(IN_R)
    with pytest.raises(InputError, match="row 2: '10957' under 'T1' is 2000-01-01 to R and 1929"):
        read_tags(path)
    assert read_tags(path, date_origin=1970)["release_date"].tolist() == [2000, 2001]
    assert read_tags(path, date_origin=1900)["release_date"].astype(int).tolist() == [1929, 1930]
    with pytest.raises(InputError, match="date_origin must be one of"):
        read_tags(path, date_origin=1971)
    words = ["screen", "--tags", str(path), "--out", str(path.parent), "--date-origin", "1970"]
    assert main(words) == 0
    assert "so 10957 is 2000-01-01" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("released", "recaptured", "year"),
    [(10957, "2001-01-01", 2000), (18264, "1951-01-01", 1950), (20455, 21916, 1956)],
)
def test_other_dates_settle_the_origin(write, released, recaptured, year):
    tags = read_tags(write(f"L1,L2,T1,T2\n50,60,{released},{recaptured}\n"), date_order="ymd")
    assert tags["release_date"].tolist() == [year]


def test_numbers_in_an_r_file_count_from_1970_however_small(write):
    days = r_numbers([365, 2922, 3287, 3652, 10957, 0])
    frame = r_frame(age=r_numbers([1.5] * 6), length=r_numbers([30] * 6), date=days)
    dates = read_otoliths(write(rds(frame)))["capture_date"]
    assert dates == pytest.approx([1971, 1978, 1979, 1980, 2000, float("nan")], nan_ok=True)


def test_decimal_years_are_not_days_whatever_the_origin(write):
    path = write("L1,L2,T1,T2\n50,60,2000.5,2001.5\n50,60,2001.5,2002\n50,60,2001.5,NA\n")
    assert read_tags(path, date_origin=1970)["years_at_liberty"].tolist() == [1, 0.5]
