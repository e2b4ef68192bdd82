"""Columns that are chosen, doubted and offered by their values; codes, units and languages."""

import numpy as np
import pandas as pd
import pytest
from helpers import VB

from analysis import (
    InputError,
    fit,
    read_captures,
    read_length_frequencies,
    read_modes,
    read_otoliths,
    read_tags,
)
from analysis.findings import warning

SEEDS = pytest.mark.parametrize("seed", range(3))


def aged(seed=0, n=300):
    rng = np.random.default_rng(seed)
    age = rng.integers(1, 13, n)
    length = rng.normal(100, 6, n) * (1 - np.exp(-0.2 * (age + 0.5)))
    return pd.DataFrame({"age": age, "length": length.round(1)})


def caught(seed=0, animals=90):
    rng = np.random.default_rng(seed)
    animal = np.repeat(np.arange(animals), rng.integers(1, 4, animals))
    date = rng.uniform(2010, 2018, len(animal)).round(2)
    age = date - rng.uniform(2000, 2008, animals)[animal]
    length = 90 * (1 - np.exp(-0.12 * age)) + rng.normal(0, 0.5, len(animal))
    table = pd.DataFrame({"animal": animal, "date": date, "length": length.round(1)})
    return table.assign(animal="F" + table["animal"].astype(str)).sort_values("date")


def tagged(seed=0, n=150):
    rng = np.random.default_rng(seed)
    first, years = rng.uniform(30, 85, n).round(), rng.uniform(0.1, 3, n).round(2)
    second = first + (100 - first) * (1 - np.exp(-0.2 * years)) + rng.normal(0, 1, n)
    return pd.DataFrame({"L1": first, "L2": second.round(1), "years": years})


def after_one_message(reader, table, says):
    """Read again with the remedy of the refusal."""
    with pytest.raises(InputError, match=says) as refusal:
        reader(table)
    return reader(table, columns=warning("", refusal.value.message).remedy["column"])


def taken(data):
    return dict(data.provenance.columns)


@SEEDS
@pytest.mark.parametrize("filled", [0.35, 1])
def test_a_tail_is_not_the_total_length(seed, filled):
    table = caught(seed).rename(columns={"length": "CL"})
    table["TL"] = (table["CL"] / 4).round(1).sample(frac=filled, random_state=seed)
    assert taken(after_one_message(read_captures, table, "'TL' .* 'CL'"))["length"] == "CL"


def test_a_usual_length_keeps_its_place_beside_a_rare_one():
    table = aged().rename(columns={"length": "TL"})
    assert taken(read_otoliths(table.assign(PCL=table["TL"] * 0.75)))["length"] == "TL"


def test_a_column_that_cannot_be_a_length_is_no_rival():
    assert taken(read_otoliths(aged().rename(columns={"length": "FL"}).assign(size="big"))) == {
        "length": "FL",
        "age": "age",
    }


@SEEDS
def test_a_number_that_starts_again_each_month_is_no_animal(seed):
    table = caught(seed).rename(columns={"animal": "left"})
    table["ID#"] = table.groupby(table["date"] * 12 // 1).cumcount() + 1
    assert len(after_one_message(read_captures, table, "'ID#' .* fall")["captures"]) == 90
    insisted = read_captures(table, columns={"animal": "ID#"})
    assert insisted.findings[0].remedy == {"column": {"animal": "left"}}


@pytest.mark.parametrize("seed", range(10))
def test_a_sound_identifier_is_not_doubted(seed):
    table = caught(seed, 40)
    site = np.random.default_rng(seed).choice(list("ABC"), len(table))
    animals = read_captures(table.assign(site=site, inches=(table["length"] / 2.54).round()))
    assert not animals.findings


@pytest.mark.parametrize("cells", ["yes", "serial"])
def test_an_identifier_with_no_recaptures_gives_way(cells):
    table = caught().rename(columns={"animal": "flipper"})
    table["PIT tag"] = (
        range(len(table)) if cells == "serial" else ["yes"] * 2 + [""] * (len(table) - 2)
    )
    assert (
        taken(after_one_message(read_captures, table, "'PIT tag' .* 'flipper'"))["animal"]
        == "flipper"
    )


@SEEDS
def test_the_age_that_is_offered_grows_with_length(seed):
    fish, error = aged(seed), np.random.default_rng(seed + 9).integers(0, 2, 300)
    readings = {"Reader1": fish["age"] + error, "Age Difference": error, "Age check": error}
    table = pd.DataFrame(readings | {"AgeAgreed": fish["age"], "FL": fish["length"]})
    assert (
        after_one_message(read_otoliths, table, "for age")["age"].tolist() == fish["age"].tolist()
    )
    with pytest.raises(InputError) as refusal:
        read_otoliths(table[["Age check", "FL"]])
    assert "perhaps" not in str(refusal.value)
    assert "does not rise" in read_otoliths(table, columns={"age": "Age check"}).doubts[0]


def test_every_missing_field_is_in_one_message():
    table = caught().set_axis(["turtle mark", "seen on", "shell size straight"], axis=1)
    table["seen on"] = pd.to_datetime((table["seen on"] - 1970) * 365.25, unit="D").dt.date
    animals = after_one_message(read_captures, table, "for animal, length and date")
    assert (len(animals.captures), len(animals["captures"])) == (len(table), 90)


def test_two_lengths_at_one_date_are_not_a_tag():
    table = caught().rename(columns={"length": "length_2_mm"})
    table["length_1_mm"] = table["length_2_mm"] * 0.93
    animals = after_one_message(read_captures, table, "'length_2_mm' and 'length_1_mm' could be")
    assert len(animals.captures) == len(table)


@SEEDS
@pytest.mark.parametrize(("header", "scale"), [("RecFLIn", 1), ("L2", 1), ("L2", 10)])
def test_recaptures_in_inches(seed, header, scale):
    tags = tagged(seed)
    table = tags.drop(columns="L2").assign(
        RecLoc=np.arange(150) % 12, **{header: tags["L2"] / 2.54}
    )
    table["L1"] *= scale
    read = after_one_message(read_tags, table, "in inches")
    assert read["recapture_length"] == pytest.approx(tags["L2"].to_numpy())
    assert read["release_length"] == pytest.approx(tags["L1"].to_numpy())


@SEEDS
def test_inches_at_release_or_in_some_rows_are_doubted(seed):
    tags = tagged(seed)
    assert not read_tags(tags).findings
    (finding,) = read_tags(tags.assign(L1=tags["L1"] / 2.54)).findings
    assert finding.remedy == {"column": {"release_length": "L1:in", "recapture_length": "L2:cm"}}
    tags.loc[:19, "L2"] /= 2.54
    assert "as if in inches" in read_tags(tags).doubts[0]


@pytest.mark.parametrize(("header", "scale"), [("increment", 1), ("dL", 1), ("Growth (mm)", 10)])
def test_an_increment_in_place_of_the_second_length(header, scale):
    tags = tagged()
    table = tags.assign(**{header: (tags["L2"] - tags["L1"]) * scale}).drop(columns="L2")
    table.loc[5, header] = np.nan
    read = read_tags(table.rename(columns={"L1": "L1 (cm)"}))
    assert read["recapture_length"] == pytest.approx(tags["L2"].drop(5).to_numpy())
    assert read.set_aside["row"].tolist() == [5]
    assert header in read_tags(tags.assign(**{header: 1})).other_columns


@SEEDS
@pytest.mark.parametrize("code", [0, 99])
def test_an_age_that_holds_fish_of_every_size(seed, code):
    table = aged(seed)
    table.loc[:29, "age"] = code
    fish = read_otoliths(table)
    assert f"age {code} holds fish of every size" in fish.doubts[0]
    assert fish.set_aside["row"].tolist() == fish.unaged.index.tolist() == list(range(30))
    assert len(read_otoliths(table, check_units=False)) == 300


@SEEDS
def test_true_young_of_the_year_and_true_centenarians_are_kept(seed):
    table = aged(seed)
    table.loc[:29] = np.column_stack([[0] * 30, np.linspace(5, 24, 30)])
    table.loc[30:34] = np.column_stack([[99] * 5, np.linspace(90, 110, 5)])
    fish = read_otoliths(table)
    assert (len(fish), fish.doubts) == (300, ())


@SEEDS
def test_one_tenfold_length_is_named_in_every_source(seed):
    once = caught(seed)
    row = once.index[~once["animal"].duplicated(keep=False)][0]
    modes = aged(seed).groupby("age", as_index=False).mean().assign(se=1)
    for reader, table, column, slip in (
        (read_captures, once, "length", row),
        (read_captures, once, "length", once.index[-1]),
        (read_otoliths, aged(seed), "length", 7),
        (read_tags, tagged(seed), "L1", 7),
        (read_tags, tagged(seed), "L2", 7),
        (read_modes, modes, "length", 7),
    ):
        wrong = table.copy()
        wrong.loc[slip, column] *= 10
        assert reader(wrong).set_aside["row"].tolist() == [slip]
    lengths = aged(seed)[["length"]]
    lengths.loc[7] *= 10
    assert "row 7 is about tenfold" in read_length_frequencies(lengths).doubts[0]


def test_the_size_of_a_stock_is_no_count_of_fish():
    fish = read_otoliths(aged().assign(n=np.repeat([19373, 28261, 28689], 100)))
    assert (fish.size, "a few large values repeat" in fish.doubts[0]) == (300, True)


def test_the_row_names_of_r_need_not_be_in_order(write):
    table = aged().set_axis(np.random.default_rng(0).permutation(300) + 1)
    fish = read_otoliths(write(table.to_csv(sep=" ", index_label=False)))
    assert fish["length"].tolist() == table["length"].tolist()


def test_two_durations_are_no_question_beside_two_dates():
    table = tagged().assign(T1=2001.5, T2=2002.25, libertyDays=274, libertyYears=0.75)
    assert set(read_tags(table)["years_at_liberty"]) == {0.75}


def test_a_fish_with_no_annulus_is_listed(write):
    animals = read_captures(write("id,L1,L2,L3\na,9,17,23\nb,,NA,\nc,8,15,\n"))
    assert animals.set_aside.to_numpy().tolist() == [[3, "no usable annulus", ""]]


@pytest.mark.parametrize(
    "header",
    [
        "Edad (años);Longitud total (cm);Sexo;Fecha de captura;Cantidad",
        "Idade;Comprimento furcal (cm);Sexo;Data;Quantidade",
        "Âge;Longueur totale (cm);Sexe;Date de capture;Effectif",
        "Alter;Gesamtlänge (cm);Geschlecht;Fangdatum;Anzahl",
        "Ålder;Totallängd (cm);Kön;Fångstdatum;Antal",
        "Alder (år);Lengde (cm);Kjønn;Dato;Antall",
        "Alder;Længde (cm);Køn;Fangstdato;Antal",
        "Aldur;Lengd (cm);Kyn;Dagsetning;Fjöldi",
        "Ikä;Pituus (cm);Sukupuoli;Pvm;Lukumäärä",
        '"Age\n(years)";"Total\nlength\n(cm)";Sex;"Capture\ndate";count',
    ],
)
def test_headers_of_other_languages(write, header):
    fish = read_otoliths(write(f"{header}\n2;30,5;F;2019-07-02;3\n4;51;M;2019-07-02;2\n"))
    assert fish["age"] == pytest.approx([2.5, 4.5], abs=0.002)
    assert (fish["length"].tolist(), fish.size, fish.provenance.unit) == ([30.5, 51], 5, "cm")
    assert fish.labels("sex").tolist() == ["F", "M"]


@pytest.mark.parametrize(
    "header",
    [
        "talla marcado,talla recaptura,días en libertad",
        "Märkningslängd,Återfångstlängd,Dagar i frihet",
        "Longueur au marquage,Longueur à la recapture,Jours",
    ],
)
def test_tags_in_other_languages(write, header):
    tags = read_tags(write(f"{header}\n50,60,730.5\n"))
    assert (tags.lengths.tolist(), tags["years_at_liberty"].tolist()) == ([50, 60], [2])


def test_a_foreign_word_needs_values_that_suit_it(write):
    path = write(
        "latitud,longitud,talla,dato,edad (meses)\n-12.1,77.2,30,a,6\n-12.3,77.5,41,b,18\n"
    )
    fish = read_otoliths(path)
    assert taken(fish) == {"length": "talla", "age": "edad (meses)"}
    assert fish["age"].tolist() == [0.5, 1.5]


@pytest.mark.parametrize("separator", ";\t|")
def test_the_separator_is_found_with_no_known_header(write, separator):
    rows = [["Ryba", "Dlugosc", "Wiek", "Metoda"], *[["Okon", "55,9", "8", "siec, dno, noc"]] * 9]
    path = write("".join(separator.join(row) + "\n" for row in rows))
    with pytest.raises(InputError, match=r"the columns are .*'Dlugosc'"):
        read_otoliths(path)
    assert read_otoliths(path, columns={"length": "#2", "age": "#3"})["length"][0] == 55.9


def test_setting_a_code_aside_gives_the_true_curve():
    table = aged(n=1500)
    table.loc[:99, "age"] = 0
    found = fit(VB, read_otoliths(table)).estimates
    assert [found["mu_inf"], found["k"]] == pytest.approx([100, 0.2], rel=0.03)


def test_a_row_for_each_ring_is_not_taken_for_a_fish_in_silence():
    fish = aged().rename(columns={"age": "Adjusted_Age"}).rename_axis("FishID").reset_index()
    rings = fish.loc[fish.index.repeat(fish["Adjusted_Age"])].reset_index(drop=True)
    rings["Age"] = rings.groupby("FishID").cumcount() + 1
    (finding,) = read_otoliths(rings).provenance.findings
    assert "a 'FishID' has one length at several ages" in finding.message
    again = read_otoliths(rings, columns=finding.remedy["column"])
    assert again["age"].tolist() == rings["Adjusted_Age"].tolist()
    assert not again.provenance.findings
    numbered_afresh = aged().assign(FishID=np.arange(300) % 30)
    assert not read_otoliths(numbered_afresh).provenance.findings


def test_a_change_in_length_is_not_offered_as_a_length():
    tags = tagged()
    table = pd.DataFrame({"dw_a": tags["L1"], "dw_b": tags["L2"], "years": tags["years"]})
    with pytest.raises(InputError, match="name them with") as refusal:
        read_tags(table.assign(dw_change_cm=tags["L2"] - tags["L1"]))
    assert "perhaps" not in str(refusal.value)


def test_first_and_last_are_release_and_recapture():
    tags = tagged()
    table = pd.DataFrame({"length_last": tags["L2"], "length_first": tags["L1"]})
    read = read_tags(table.assign(date_last=2010.5 + tags["years"], date_first=2010.5))
    assert read["release_length"].tolist() == tags["L1"].tolist()
    assert read["years_at_liberty"] == pytest.approx(tags["years"].to_numpy())


@pytest.mark.parametrize("header", ["Mark", "Floy"])
def test_tag_numbers_that_could_be_day_numbers_are_offered(header):
    table = caught()
    numbers = table.pop("animal").str[1:].astype(int) + 30_000
    read = after_one_message(read_captures, table.assign(**{header: numbers}), "for animal")
    assert read.captures["animal"].nunique() == 90


def test_seasons_are_not_pooled_in_silence():
    table = aged().drop(columns="age").assign(annee=np.arange(300) % 3 + 2001)
    assert not read_length_frequencies(table).provenance.findings
    seasons = table.assign(saison=np.arange(300) % 4 + 1)
    (finding,) = read_length_frequencies(seasons).provenance.findings
    assert "pooled: 'saison'" in finding.message


def test_the_sections_of_a_form_are_passed_over():
    lengths = aged()["length"]
    table = pd.DataFrame({"Comprimento (cm)": lengths, "Espécie amostrada (Rótulo)": "Mugil liza"})
    table.iloc[:100, 1] = "Pomatomus saltatrix"
    read = read_length_frequencies(table.add_prefix("Amostragem > Organismo > "))
    assert sorted(read["length"]) == sorted(lengths)
    (finding,) = read.provenance.findings
    assert "shows 2 species" in finding.message


def test_a_word_in_every_row_does_not_make_a_header(tmp_path):
    fish = aged()
    table = pd.DataFrame({"Length_1_FL": fish["length"], "Reading": fish["age"], "State": "Aged"})
    table["Weight"] = np.where(np.arange(300) % 2, "3", "")
    table.to_csv(tmp_path / "fish.csv", index=False)
    read = after_one_message(read_otoliths, tmp_path / "fish.csv", "for length and age")
    assert read["age"].tolist() == fish["age"].tolist()


def test_an_english_compound_is_not_taken_for_a_foreign_one():
    table = caught().rename(columns={"date": "sampledate"})
    assert sorted(read_captures(table).captures["date"]) == sorted(table["sampledate"])
