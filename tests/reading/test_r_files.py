import gzip
import time
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest
from writers import (
    NULL,
    ints,
    r_dates,
    r_frame,
    r_integers,
    r_list,
    r_numbers,
    r_sequence,
    r_strings,
    r_text,
    rda,
    rds,
)

from analysis import InputError, read_length_frequencies, read_otoliths, read_tags
from analysis.reading.files.table import read_table

AGES = r_frame(age=r_sequence(3), length=r_numbers([30, 45, 52]))
LENGTHS = {"L1": r_numbers([50, 51]), "L2": r_numbers([60, 61])}


def test_factors_text_and_missing_values(write):
    frame = r_frame(
        age=r_integers([2, 1, 1, None], levels=["10", "2"], class_="factor"),
        length=r_numbers([30, 45, None, 50]),
        site=r_strings(["Møre", "Åland".encode("latin-1"), None, None]),
        scans=r_list(dict.fromkeys("abcd", NULL)),
    )
    fish = read_otoliths(write(rds(frame)))
    assert fish.data.to_dict("list") == {
        "length": [30, 45],
        "age": [2, 10],
        "site": ["Møre", "Åland"],
    }
    assert fish.set_aside["row"].tolist() == [3, 4]
    assert "the column 'scans' holds lists, and was not read" in fish.provenance.notes


def posix(hour, **zone):
    times = [datetime(year, 12, 31, hour, tzinfo=UTC).timestamp() for year in (1999, 2000)]
    return r_numbers(times, class_=["POSIXct", "POSIXt"], **zone)


@pytest.mark.parametrize(
    "released",
    [
        r_dates([date(2000, 1, 1), date(2001, 1, 1)]),
        posix(13, tzone="Australia/Sydney"),
        posix(11, tzone=""),  # midnight in New Zealand
    ],
    ids=["Date", "POSIXct", "no zone"],
)
def test_dates_and_durations(write, released):
    liberty = r_numbers([2, 52], class_="difftime", units="weeks")
    tags = read_tags(write(rds(r_frame(**LENGTHS, T1=released, dt=liberty))))
    assert tags["release_date"].tolist() == [2000, 2001]
    assert tags["years_at_liberty"] == pytest.approx([14 / 365.25, 364 / 365.25])


@pytest.fixture
def computer_in(monkeypatch):
    def move(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield move
    monkeypatch.undo()
    time.tzset()


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed")
@pytest.mark.parametrize(
    ("author", "hours", "reader"),
    [
        ("America/Los_Angeles", (0, 0), "UTC"),
        ("Pacific/Honolulu", (0, 0), "Asia/Tokyo"),
        ("Pacific/Auckland", (0, 0), "America/New_York"),
        ("Europe/London", (0, 0), "UTC"),
        ("Pacific/Pago_Pago", (0, 0), "Pacific/Pago_Pago"),
        ("America/New_York", (12, 12), "UTC"),
        ("America/New_York", (9, 14), "UTC"),
        ("Pacific/Honolulu", (12, 12), "Pacific/Honolulu"),
        ("America/Los_Angeles", (17, 21), "America/Los_Angeles"),
    ],
)
def test_times_with_no_zone_keep_their_day(write, computer_in, author, hours, reader):
    computer_in(reader)
    days = [(2010, 12, 31), (2011, 3, 20), (2011, 7, 1), (2011, 11, 1)]
    zone = ZoneInfo(author)
    moments = [datetime(*day, hours[i % 2], tzinfo=zone).timestamp() for i, day in enumerate(days)]
    caught = r_numbers([*moments, float("nan")], class_=["POSIXct", "POSIXt"], tzone="")
    table = read_table(write(rds(r_frame(date=caught, age=r_numbers([1] * 5)))))
    assert [cell[:10] for cell in table.cells[0]] == [*(str(date(*day)) for day in days), ""]
    assert "has no time zone" in table.notes[0]


def test_objects_are_chosen_as_sheets_are(write):
    tags = r_frame(**LENGTHS, days=r_numbers([100, 200]))
    raw = ints(24, 2) + b"ab"
    others = {f"x{i}": r_numbers([i]) for i in range(1500)}
    path = write(rda(raw=raw, ages=AGES, survey=r_list({"tags": tags}), **others))
    assert read_otoliths(path).provenance.notes[0] == "read the object 'ages'"
    assert read_tags(path).provenance.notes[0] == "read the object 'survey$tags'"
    path = write(rda(a=AGES, b=r_frame(age=r_numbers([9]), length=r_numbers([70]))))
    with pytest.raises(InputError, match="the objects a, b all fit; give sheet="):
        read_otoliths(path)
    assert [read_otoliths(path, sheet=s)["age"].tolist() for s in ("b", "2", 1)] == [[9]] * 3


def lfq(shape):
    parts = {
        "midLengths": r_numbers([10.5, 11.5, 12.5]),
        "dates": r_dates([date(2020, 1, 1), date(2021, 1, 1)]),
        "catch": r_numbers([1, 2, 3, 4, 5, 6], dim=r_integers(shape)),
    }
    return r_list(parts, class_="lfq")


def test_a_tropfishr_list(write):
    assert read_length_frequencies(write(rda(lfq=lfq([3, 2])))).data.to_dict("list") == {
        "length": [10.5, 11.5, 12.5] * 2,
        "count": [1, 2, 3, 4, 5, 6],
        "date": [2020] * 3 + [2021] * 3,
    }


def test_a_faulty_object_is_named_and_the_rest_are_read(write):
    fish = read_otoliths(write(rda(bad=lfq([2, 3]), ages=AGES)))
    assert fish.provenance.notes[0].startswith("passed over bad: 'catch' needs a row for each")


def test_code_in_the_file_is_not_run(write, tmp_path):
    call = ints(6, 1) + r_text("file.create") + ints(2) + r_strings([str(tmp_path / "ran")]) + NULL
    promise = ints(5 | 1 << 10, 253, 252) + call
    assert len(read_otoliths(write(rda(trap=promise, ages=AGES)))) == 3
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rds(AGES)[:-30], "a damaged R file"),
        (rda(k=r_numbers([0.3])), "no data frame, matrix or lfq list among k"),
        (rds(lfq([2, 3])), "a row for each of its 3 midLengths"),
        (rds(r_frame(age=r_sequence(3), length=r_numbers([1]))), "columns differ in length"),
        (b"A\n3\n262658\n197888\n", "without ascii = TRUE"),
        (rds(ints(19, 1) * 5000 + NULL), "a damaged R file"),
        (rds(r_frame(age=r_sequence(2e9))), "over the limit of 5,000,000 rows"),
        (rds(ints(16, 2**31 - 1)), "over the limit of 5,000,000 rows"),
        (rds(ints(19, 300_000) + NULL * 300_000), "over the limit of 200,000 R objects"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=f"data.rds.*{message}"):
        read_otoliths(write(gzip.compress(content), "data.rds"))
