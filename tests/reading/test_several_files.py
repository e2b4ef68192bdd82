import json
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import sound_stock

from analysis import (
    InputError,
    read_captures,
    read_covariate,
    read_length_frequencies,
    read_otoliths,
    read_tags,
)
from analysis.cli.main import main
from analysis.reading.tags import RowPerCapture

FIRST = "age,length,Sex\n1.5,30,F\n2.5,x,M\n3.5,52,M\n"


def test_each_file_keeps_its_own_headers_units_and_marks(write):
    second = write("sex;Age (months);FL (mm);count\nF;18;310,5;2\nM;30;420;3\n", "b.csv")
    fish = read_otoliths([write(FIRST, "a.csv"), second], unit="cm")
    assert fish["length"].tolist() == pytest.approx([30, 52, 31.05, 42])
    assert fish["age"].tolist() == [1.5, 3.5, 1.5, 2.5] and fish.size == 7
    assert fish.labels("sex").tolist() == [*"FMFM"]
    assert fish.labels("file").tolist() == ["a.csv"] * 2 + ["b.csv"] * 2
    assert fish.rows[-1] == "3 of b.csv" and fish.set_aside["row"].tolist() == ["3 of a.csv"]


def test_an_option_goes_to_the_files_that_it_suits(write):
    files = [write(FIRST, "a.csv"), write("age,size2,sex\n1,31,F\n2,44,F\n", "b.csv")]
    fish = read_otoliths(files, columns={"length": "size2"}, sampled_at=0.25)
    assert fish["age"].tolist() == [1.5, 3.5, 1.25, 2.25]
    males = read_otoliths(files, columns={"length": "size2"}, where={"sex": "M"})
    assert (
        len(males) == 1 and "in b.csv nothing was used, as no row has sex = M" in males.doubts[-1]
    )
    assert "in a.csv there is no column 'size2', so 'length' was taken" in fish.doubts[0]
    with pytest.raises(InputError, match="no column 'size3'"):
        read_otoliths(files, columns={"length": "size3"})
    with pytest.raises(InputError, match="no row has sex = X"):
        read_otoliths(files, where={"sex": "X"})


@pytest.mark.parametrize(
    ("second", "complaint"),
    [
        (FIRST, "hold the same rows"),
        ("age,length\n1.5,310\n3.5,500\n", "as if in different units"),
        ("age,length\n1,31\n3,50\n", "whole years with no time of year"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(write, second, complaint):
    with pytest.raises(InputError, match=complaint):
        read_otoliths([write(FIRST, "a.csv"), write(second, "b.csv")])


def test_one_file_twice_is_refused_and_so_is_a_missing_date(write):
    with pytest.raises(InputError, match="given twice"):
        read_otoliths([write(FIRST)] * 2)
    dated = write("date,length,count\n2001.5,30,2\n", "a.csv")
    with pytest.raises(InputError, match=r"a\.csv has a date and b\.csv has none"):
        read_length_frequencies([dated, write("length,count\n31,4\n", "b.csv")])


def test_a_condition_must_reach_every_file(write, capsys):
    ages = [write(FIRST, "a.csv"), write("age,length,gender\n1.5,31,F\n", "b.csv")]
    tags = write("L1,L2,days,sex\n30,40,400,F\n", "tags.csv")
    words = [f"--otoliths={ages[0]}", f"--otoliths={ages[1]}", f"--tags={tags}", "--where=sex=F"]
    assert main(["fit", *words]) == 2
    assert "b.csv: there is no column 'sex'" in capsys.readouterr().err


def test_files_that_overlap_are_doubted():
    table = sound_stock.otoliths(np.random.default_rng(1), 2000)
    assert "50 rows are in both" in read_otoliths([table[:150], table[100:200]]).doubts[0]
    coarse = table[["age", "length"]].round() + 1
    assert not read_otoliths([coarse[:1500], coarse[1500:]]).doubts


def test_classes_of_two_widths_are_doubted():
    tables = [pd.DataFrame({"length": range(12, 60, width), "count": 5}) for width in (2, 6)]
    assert "different widths" in read_length_frequencies(tables).doubts[0]


def test_names_that_start_again_in_each_file_are_doubted():
    tables = [sound_stock.captures(np.random.default_rng(seed), 20) for seed in (1, 2)]
    assert "start again in each file" in read_captures(tables).doubts[0]


def test_species_that_differ_between_files_are_doubted():
    tables = [pd.DataFrame({"age": [1.5, 2.5], "length": [30, 40], "species": s}) for s in "AB"]
    assert "2 species" in read_otoliths(tables).doubts[0]


def test_a_finding_keeps_its_remedy_when_files_are_joined():
    tables = [pd.DataFrame({"age (m)": [6.5, 9.5], "length": [size, 40]}) for size in (30, 31)]
    first, _ = read_otoliths(tables).findings
    assert (first.name, first.remedy) == ("otoliths", {"age_unit": "months"})
    assert first.message.startswith("In the otoliths, in table 1 'age (m)' was read as years")


def test_rows_of_captures_are_recognised_among_several_files_of_tags():
    rng = np.random.default_rng(1)
    with pytest.raises(RowPerCapture):
        read_tags([sound_stock.tags(rng, 20), sound_stock.captures(rng, 20)])


def test_serial_numbers_start_again_in_each_file():
    tables = [sound_stock.tags(np.random.default_rng(seed), 20) for seed in (1, 2)]
    tags = read_tags([table.assign(tag_id=range(1, 21)) for table in tables])
    assert len(set(tags.labels("tag_id"))) == 40


@pytest.mark.parametrize(("clock", "animals"), [("date", 2), ("time", 4)])
def test_only_dates_join_one_name_across_files(clock, animals):
    start = 2000 if clock == "date" else 0
    early = pd.DataFrame({"animal": [*"aabb"], "length": [20, 30, 22, 33], clock: [0.1, 1.1] * 2})
    early[clock] += start
    late = early.assign(length=early["length"] + 20, **{clock: early[clock] + 2})
    joined = read_captures([early, late])
    assert (len(joined), joined.size) == (animals, 8)
    assert "2 names are in more than one file" in joined.provenance.assumptions[-1]


def test_a_covariate_may_be_in_several_files(write):
    files = [write("year,sst\n2000,14\n2001,15\n", "a.csv"), write("year,sst\n2002,13\n", "b.csv")]
    assert read_covariate(files).values.tolist() == [14, 15, 13]


def test_the_commands_use_every_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sound_stock.write_stock(tmp_path, 1)
    both = ["--otoliths", "ages-1.csv", "--otoliths", "ages-2.csv"]
    assert main(["fit", *both, "--by", "file", "--outliers", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["n"] == {"otoliths": 200} and "k[ages-2.csv]" in printed["parameters"]
    assert main(["screen", *both, "--out", "kept"]) == 0
    assert len(list((tmp_path / "kept").glob("ages-?-kept.csv"))) == 2
    assert main(["report", *both, "--where", "age>1", "--out", "report"]) == 0
    monkeypatch.chdir("report")
    redone = runpy.run_path("growth.py")["result"]
    plt.close("all")
    assert redone.n == {"otoliths": (pd.read_csv("../ages.csv")["age"] > 1).sum()}
