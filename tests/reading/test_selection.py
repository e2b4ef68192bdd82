import json

import pytest
import sound_stock

from analysis import InputError, read_otoliths
from analysis.cli.main import main
from analysis.options.kinds import condition

TABLE = """Age;length;depth;caught;sex
0;10;5,5;31/01/2011;F
1;20;10;15/06/2011;M
2;30;;01/02/2012;f
3;40;20+;20/12/2012;
4;50;30;03/03/2013;M
"""


@pytest.mark.parametrize(
    ("conditions", "ages"),
    [
        (["Age!=0"], [1, 2, 3, 4]),
        (["age<>0", "Age != 4.0"], [1, 2, 3]),
        (["Age==2"], [2]),
        (["Age<2"], [0, 1]),
        (["Age<=2"], [0, 1, 2]),
        (["Age>1", "Age<4"], [2, 3]),
        (["Age>=3"], [3, 4]),
        (["sex!=F"], [1, 3, 4]),
        (["depth>5.6"], [1, 3, 4]),
        (["depth=5.5"], [0]),
        (["caught>=2012-02-01"], [2, 3, 4]),
        (["caught<2012"], [0, 1]),
        (["caught<=2012"], [0, 1, 2, 3]),
        (["caught>2012"], [4]),
        (["caught<=2012-02-01"], [0, 1, 2]),
        (["caught>2012-02-01"], [3, 4]),
    ],
)
def test_each_relation_keeps_the_rows_that_it_says(write, conditions, ages):
    where = {}
    for key, value in map(condition, conditions):
        where.setdefault(key, []).append(value)
    assert read_otoliths(write(TABLE), where=where)["age"].tolist() == ages


def test_a_row_that_cannot_be_judged_is_named(write):
    fish = read_otoliths(write(TABLE), where={"depth <": 25})
    assert fish["age"].tolist() == [0, 1]
    assert fish.set_aside[["row", "reason"]].to_numpy().tolist() == [
        [row, "cannot tell whether depth < 25"] for row in (4, 5)
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Age~=0", "no known relation"),
        ("Age>1 and Age<3", "give a plain number"),
        ("Age>1,5", "give a plain number"),
        ("Age<2*2", "give a plain number"),
        ("caught<20120101", "give a year"),
        ("caught<2012-02-31", "give a year"),
        ("sex>1", "holds no numbers or dates"),
        ("Age>9", "no row has Age > 9"),
        ("Age=>1", "no row has"),
    ],
)
def test_a_malformed_condition_is_refused(write, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_otoliths(write(TABLE), where=dict([condition(text)]))


def test_cells_in_several_units_are_not_put_in_order(write):
    with pytest.raises(InputError, match="several units"):
        read_otoliths(write("age,length\n1,146 mm\n5,63 cm\n"), unit="cm", where={"length >": 60})


def test_an_exclusion_that_drops_nothing_says_so(write):
    fish = read_otoliths(write(TABLE), where={"Age !=": "0,1"})
    assert "dropped no row" in fish.provenance.assumptions[0]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--by area --by sex", "--by was given more than once"),
        ("--fix k=0.3 --fix k=0.35", "--fix k was given more than once"),
        ("--column length=trip --column length=length", "--column length was given more than"),
        ("--cluster=", "--cluster was empty"),
    ],
)
def test_an_option_that_is_overridden_is_named(options, said, tmp_path, capsys):
    sound_stock.write_stock(tmp_path, 1)
    words = ["fit", "--otoliths", str(tmp_path / "ages.csv"), "--json", *options.split()]
    assert main([*words, "--ages", "1", "--ages", "2,3", "--curve", "vb", "--curve", "vb"]) == 0
    printed = json.loads(capsys.readouterr().out)
    (idle,) = [found["message"] for found in printed["checks"] if found["name"] == "idle-option"]
    assert idle.startswith(said)
    assert {row["age"] for row in printed["length_at_age"]} == {1, 2, 3}
