"""The exported lines, read back and grown as Stock Synthesis grows them."""

import re

import numpy as np
import pandas as pd
import pytest

from analysis import InputError, Otoliths, VonBertalanffy, fit, from_parameters, stock_synthesis
from analysis.assessment.synthesis_rules import Rules
from analysis.cli.main import main
from analysis.fitting.grouping.sexes import female_and_male
from analysis.reporting.exports import control_file

VB = VonBertalanffy()
P = {"mu_inf": 80, "k": 0.2, "a0": -0.8, "sigma_inf": 4, "sigma_gamma": 1}
CLASSES = np.arange(21)


def read_lines(text):
    """The model, Amin, Amax and decay; the CV pattern; and each sex's rows of numbers."""
    lines = [line.split("#") for line in text.splitlines() if line and line[0] != "#"]
    pattern = next(int(numbers) for numbers, label in lines if "Pattern" in label)
    sexes = {}
    for numbers, label in lines:
        if named := re.fullmatch(r" (\w+)_(Fem|Mal)_GP_1", label):
            name = named[1].replace("Linf", "L_at_Amax").replace("K_young", "K")
            sexes.setdefault(named[2], {})[name] = np.array(numbers.split(), float)
    return [float(numbers) for numbers, _ in lines[:4]], pattern, list(sexes.values())


def starting_values(rows):
    return {name: row[2] for name, row in rows.items()}


def aged_fish(birthday=0.0, truth=P, **columns):
    rng = np.random.default_rng(1)
    rows = {"age": rng.uniform(0.3, 18, 300), "length": 1.0} | columns
    return Otoliths(rows, birthday=birthday).simulate(VB, truth, rng)


def as_file(path, **columns):
    rng = np.random.default_rng(1)
    age = rng.uniform(0.3, 18, 300)
    length = rng.normal(80, 4, 300) * -np.expm1(-0.2 * (age + 0.8)) + rng.normal(0, 1, 300)
    pd.DataFrame({"age": age, "length": length} | columns).to_csv(path, index=False)
    return str(path)


def test_every_run_of_the_program_is_reproduced(field_data):
    reported = pd.read_csv(field_data / "ss3-runs" / "reported.csv")
    assert reported["run"].nunique() == 11  # as the export and the manual say
    for (run, sex), theirs in reported.groupby(["run", "Sex"]):
        text = (field_data / "ss3-runs" / f"{run}.ss").read_text()
        (model, a_min, a_max, decay), pattern, sexes = read_lines(text)
        p = starting_values(sexes[sex - 1])
        month, first_bin = theirs.iloc[0][["settlement_month", "first_bin"]]
        rules = Rules(int(model), a_min, a_max, (month - 1) / 12, 20, decay, first_bin)
        for time, column in ((0.0, "Beg"), (0.5, "Mid")):
            mean = rules.lengths(p, CLASSES, time)
            design = rules.spread_design(pattern, p, CLASSES + time - rules.settlement, mean)
            assert mean == pytest.approx(theirs[f"Len_{column}"], abs=1e-3), run
            sd = design @ [p["CV_young"], p["CV_old"]]
            assert sd == pytest.approx(theirs[f"SD_{column}"], abs=1e-3), run


@pytest.mark.parametrize(("a_min", "expected"), [(0, 10), (1, 4)])
@pytest.mark.parametrize("model", [1, 3])
def test_age_is_held_at_zero_until_settlement(model, a_min, expected):
    rules = Rules(model, a_min, 999, settlement=0.75, smallest_bin=4)
    p = {"L_at_Amin": 10, "L_at_Amax": 80, "VonBert_K": 0.2}
    assert rules.lengths(p, np.zeros(3), np.array([0, 0.5, 0.75])) == pytest.approx(expected)


@pytest.mark.parametrize(("settlement", "years"), [(0, 1), (0.25, 1), (0.5, 0.5), (0.75, 0.25)])
def test_k_by_age_grows_a_whole_year_if_fish_settle_before_july(settlement, years):
    p = {"L_at_Amin": 10, "L_at_Amax": 80, "VonBert_K": 0.2, "Age_K_mult_a_2": 0.5}
    lengths = Rules(3, 0, 999, settlement).lengths(p, np.array([1, 2, 3]), 0.0)
    assert lengths == pytest.approx(80 - 70 * np.exp(-0.2 * (years + np.array([0, 1, 1.5]))))


def test_the_gap_of_that_head_start_is_stated_and_made_up():
    result = fit(VB, aged_fish(0.25), fix=P)
    form = stock_synthesis(result, 0, 20, k_until=4, plus_group=20)
    gaps = form.comparison.set_index("age").eval("ss_mean - mean")
    assert abs(gaps[1.75:]).max() < 1e-6
    assert form.largest_mean_error == abs(gaps).max() > 1


def test_cessation_grows_from_january_in_the_year_of_settlement():
    p = {"L_at_Amin": 10, "L_at_Amax": 1000, "VonBert_K": 8, "Cessation": 1}  # nearly a line
    lengths = Rules(8, 0, 999, 0.25).lengths(p, np.array([0, 0, 1]), np.array([0, 0.5, 0]))
    assert lengths == pytest.approx([10, 10 + 8 * 0.5, 10 + 8 * 0.75])


@pytest.mark.parametrize("birthday", [0.0, 0.25, 0.8])
def test_von_bertalanffy_is_exported_exactly(birthday):
    result = fit(VB, aged_fish(birthday, sex=["F", "M"] * 150), by="sex")
    settings, _, sexes = read_lines(control_file(result, 20, by="sex"))
    assert settings[:3] == [1, 0, 20]
    for label, rows in zip("FM", sexes, strict=True):
        part = result.group(label)
        expected = [*part.length_at([0, 20])["mean"], part.estimates["k"]]
        assert list(starting_values(rows).values())[:3] == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize(("a0", "a_min"), [(-1e-3, 0), (0.1, 1)])
def test_a_curve_that_starts_near_zero(a0, a_min):
    data = aged_fish(truth=P | {"a0": a0})
    result = fit(VB, data, start={"a0": a0}, priors={"a0": f"normal({a0},0.0003)"})
    settings, _, (rows,) = read_lines(control_file(result, 20))
    assert settings[:2] == [1, a_min]
    assert 0 < rows["L_at_Amin"][0] < rows["L_at_Amin"][2]


@pytest.mark.parametrize("ages", [None, (0, 15), (1, 15), (2, 999)])
@pytest.mark.parametrize("a0", [-0.5, -12])
def test_the_first_bin_is_below_both_sexes_bounds(ages, a0):
    drawn = aged_fish(truth=P | {"a0": a0, "k": 0.08})
    fish = {"age": drawn["age"], "length": drawn["length"] * ([1, 0.6] * 150), "sex": [*"FM"] * 150}
    text = control_file(fit(VB, Otoliths(fish), by="sex"), 20, ages)
    first_bin = float(re.search(r"first length bin at ([\d.]*\d)", text)[1])
    for rows in read_lines(text)[2]:
        assert 0 <= first_bin < rows["L_at_Amin"][0] < rows["L_at_Amin"][2]


def test_a_first_bin_above_the_first_length_is_refused():
    with pytest.raises(InputError, match="first length bin, 30, must lie below"):
        stock_synthesis(from_parameters(VB, P), 1, 12, smallest_bin=30)


@pytest.mark.parametrize(
    ("labels", "header", "expected"),
    [
        (["M", "F"], "Sex", ("F", "M")),
        (["f", "m", "U"], "sex_code", ("f", "m")),
        (["Male", "FEMALE"], "group", ("FEMALE", "Male")),
        (["mâle", "femelle"], "sexe", ("femelle", "mâle")),
        (["H", "M"], "Sexo", ("H", "M")),
        (["♂", "♀"], "s", ("♀", "♂")),
        (["H", "M"], "sex", None),
        (["F", "M"], "habitat", None),
        (["Freshwater", "Marine"], "sex", None),
        (["Feb", "Mar"], "month", None),
        (["F", "female", "M"], "sex", None),
        (["1", "2"], "sex", None),
    ],
)
def test_which_groups_are_sexes(labels, header, expected):
    assert female_and_male(labels, header) == expected


@pytest.mark.parametrize("labels", [["Freshwater", "Marine"], ["F", "M"]])
def test_habitats_are_not_written_as_sexes(tmp_path, labels):
    ages, lines = as_file(tmp_path / "ages.csv", habitat=labels * 150), tmp_path / "growth.ss"
    main(["fit", "--otoliths", ages, "--by", "habitat", "--stock-synthesis", str(lines)])
    text = lines.read_text()
    assert re.findall(r"# Group '(\w+)'", text) == labels
    assert not re.search("Fem|Mal|Sex", text)


def test_unsexed_fish_follow_the_two_sexes():
    result = fit(VB, aged_fish(sex=["F", "M", "juvenile"] * 100), by="sex")
    sexes, others = control_file(result, by="sex").split("# Group 'juvenile'")
    assert len(read_lines(sexes)[2]) == 2
    assert "L_at_Amin_GP_1" in others


@pytest.mark.parametrize(("ages", "plus_group"), [([2, 12], 17), ([1, 30], 30), ([0, 999], 17)])
def test_the_command_sets_the_reference_ages(tmp_path, ages, plus_group):
    lines = tmp_path / "growth.ss"
    options = ["--stock-synthesis", str(lines), "--reference-ages", "{},{}".format(*ages)]
    assert main(["fit", "--otoliths", as_file(tmp_path / "ages.csv"), *options]) == 0
    settings, _, (rows,) = read_lines(lines.read_text())
    assert settings[:3] == [1, *ages]
    lengths = [rows[name][2] for name in ("L_at_Amin", "L_at_Amax")]
    assert lengths == pytest.approx(80 * -np.expm1(-0.2 * (np.array(ages) + 0.8)), abs=1.5)
    assert f"plus group at {plus_group}." in lines.read_text()


@pytest.mark.parametrize(
    "options",
    [
        "--reference-ages 3",
        "--reference-ages 1.5,9",
        "--reference-ages 5,6",
        "--reference-ages 1,20 --plus-group 15",
        "--plus-group 0",
    ],
)
def test_wrong_ages_are_refused_before_the_fit(tmp_path, monkeypatch, capsys, options):
    monkeypatch.setattr("analysis.steps.fitting.fit", None)
    words = ["--otoliths", as_file(tmp_path / "ages.csv"), "--out", str(tmp_path / "report")]
    assert main(["report", *words, *options.split()]) == 2
    assert re.search("reference.ages|plus.group", capsys.readouterr().err)


def test_a_curve_that_does_not_rise_is_refused():
    flat = from_parameters(VB, P | {"a0": -200})
    with pytest.raises(InputError, match="does not rise"):
        stock_synthesis(flat, "best", 12, model="best")
