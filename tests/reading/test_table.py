import csv
import io
import tracemalloc
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from analysis import InputError, read_length_frequencies, read_otoliths, read_tags

CLEAN = "age,length,site\n1.5,40.5,Åland\n3,62,Møre\n7.25,88,Åland\n"
EXPECTED = {"length": [40.5, 62, 88], "age": [1.5, 3, 7.25], "site": ["Åland", "Møre", "Åland"]}


def workbook(write, *sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return write(stream.getvalue(), "data.xlsx")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(write, encoding):
    assert read_otoliths(write(CLEAN, encoding=encoding)).data.to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n\r\n,,\r\n"),
        "Age, length and site, 1994 cruise\n# checked twice\n\n" + CLEAN,
        "# " + CLEAN.replace(",", " ") + "# end\n",
        CLEAN.replace("age,length", " AGE (years) ,Fork Length [cm]"),
        CLEAN.replace("site\n", "site\nyears,cm,\n") + "Mean,3.9,63.5\n",
        CLEAN.replace("Møre\n", "Møre\nage,length,site\n"),
    ],
)
def test_layouts(write, text):
    assert read_otoliths(write(text)).data.to_dict("list") == EXPECTED


def test_row_names_as_r_writes_them_and_a_column_with_no_header(write):
    named = read_otoliths(write('"age"\t"length"\t"sex"\n"1"\t3\t60\t"F"\n"2"\t5\t71\t\n'))
    assert named["age"].tolist() == [3, 5]
    with pytest.raises(InputError, match="more cells than headers"):
        read_otoliths(write("age\tlength\n3\t60\t1\n5\t71\t2\n"))


def test_a_workbook_with_notes_dates_and_a_header_in_two_rows(write):
    rows = [
        ["Returns"],
        ["Release", None, "Recapture"],
        ["Date", "Length", "Date", "Length"],
        [date(1964, 3, 2), 61.125, date(1965, 3, 2), 70],
    ]
    tags = read_tags(workbook(write, [["Read me"]], rows))
    assert tags.data.loc[4].tolist() == pytest.approx([61.125, 70, 365 / 365.25, 1964 + 61 / 366])


def test_two_sheets_that_fit_need_a_choice(write):
    path = workbook(write, [["age", "length"], [1, 30]], [["age", "length"], [2, 45]])
    with pytest.raises(InputError, match="S1, S2 all fit; give sheet="):
        read_otoliths(path)
    assert read_otoliths(path, sheet="s2")["age"].tolist() == [2]


def test_a_data_frame_keeps_its_labels_and_is_not_changed():
    frame = pd.DataFrame(
        {"L1": [50.125, 51, None], "L2": [60, 61, 62], "dt": pd.to_timedelta([73.05, 400, 5], "D")},
        index=[10, 20, 30],
    ).assign(notes=[[1], [2], [3]])
    before = frame.copy()
    tags = read_tags(frame)
    assert tags.data.loc[10, ["release_length", "years_at_liberty"]].tolist() == pytest.approx(
        [50.125, 0.2]
    )
    assert tags.set_aside["row"].tolist() == [30]
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("age,length\n", "no usable rows"),
        (b"\xd0\xcf\x11\xe0 old", "old or locked Excel"),
        (b"PK\x03\x04 broken", "not a readable .xlsx"),
        (b"\x89PNG\x00\x00\x00\x0dIHDR" * 3, "not a table"),
        (
            'age,length,note\n1,30,"open\n2,40,x\n3,50,y\n',
            "row 2: a quotation mark is never closed",
        ),
        ("age,length\n3,60\nlength,age\n61,3\n", "row 3: a second header"),
        ("age,FL,TL\n1,30,33\n", "both 'FL' and 'TL' could be length"),
        ("age,girth\n1,30\n", "no column found for length; the columns are 'age', 'girth'"),
        ("age;length\n1;1,234\n", "row 2: '1,234' under 'length' .* decimal="),
    ],
)
def test_refusals_name_the_file_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_otoliths(write(content))


@pytest.mark.parametrize("limit", ["text.MAX_BYTES", "text.MAX_ROWS", "table.MAX_CELLS"])
def test_limits(write, monkeypatch, limit):
    path = write("age,length\n" + "1,30\n" * 100)
    monkeypatch.setattr(f"analysis.reading.files.{limit}", 50)
    with pytest.raises(InputError, match="over the limit"):
        read_otoliths(path)


def test_memory_grows_in_proportion_to_the_rows(write):
    def peak(rows):
        path = write(
            "age,length\n" + "".join(f"{1 + i / rows},{30 + i / rows}\n" for i in range(rows))
        )
        tracemalloc.start()
        read_otoliths(path)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(8000) < 4.5 * peak(2000)


FISH = st.tuples(
    st.integers(400, 900), st.integers(-30, 600), st.integers(0, 12000), st.integers(0, 3000)
)


@given(
    fish=st.lists(FISH, min_size=1, max_size=12),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,", ",,"]),
    dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    order=st.permutations(range(5)),
    note=st.text(st.characters(categories=["L", "P", "S", "Zs"]), max_size=8),
)
def test_any_way_of_saving_gives_the_same_fish(
    tmp_path_factory, fish, marks, dates, encoding, order, note
):
    fish = [(500, 100, 24, 365), *fish]  # 25 January settles the order of day and month
    rows = [["Rel. length", "L2", "tag_date", "Recapture Date", "note"]]
    for first, growth, day, days in fish:
        lengths = [f"{x / 10}".replace(".", marks[1]) for x in (first, first + growth)]
        moments = [(date(1960, 1, 1) + timedelta(d)).strftime(dates) for d in (day, day + days)]
        rows.append([*lengths, *moments, f"n{note}n"])
    path = tmp_path_factory.mktemp("saved") / "tags.txt"
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, delimiter=marks[0]).writerows([row[j] for j in order] for row in rows)
    tags, (first, growth, _, days) = read_tags(path), np.transpose(fish)
    assert tags["recapture_length"] == pytest.approx((first + growth) / 10)
    assert tags["years_at_liberty"] == pytest.approx(days / 365.25)
    assert set(tags["note"]) == {f"n{note}n"}


CELL = st.sampled_from(
    ["3", "41.5", "1,5", "", "NA", "-2", "x", "1e999", "2001-02-30", "5/6/07", "9 cm"]
)


@given(st.lists(st.lists(CELL | st.text("0123456789./-: ", max_size=9), max_size=6), max_size=8))
def test_any_cells_give_data_or_a_clear_error(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("junk") / "junk.csv"
    for reader, header in (
        (read_tags, "L1;L2;T1;T2"),
        (read_otoliths, "length;bands;date"),
        (read_length_frequencies, "length;count;date"),
    ):
        path.write_text("\n".join([header, *map(";".join, rows)]))
        try:
            data = reader(path)
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            assert not set(data.data.index) & set(data.set_aside["row"])
            assert np.isfinite(data.data[list(data.required)]).all(axis=None)
