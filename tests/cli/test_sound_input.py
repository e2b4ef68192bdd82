"""Sound files, with requests that once gave a wrong answer, a crash or a late refusal."""

import json
import re
import shlex
from html import unescape
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import sound_stock

from analysis import InputError, VonBertalanffy, compare, fit, load_fit, read_length_frequencies
from analysis.cli.main import main
from analysis.fitting.optimising.objective import Objective


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    sound_stock.write_stock(folder := tmp_path_factory.mktemp("stock"), 1)
    ages = pd.read_csv(folder / "ages.csv")
    spelt_out = ages.assign(sex=ages["sex"].map({"F": "female", "M": "male"}))
    spelt_out.to_csv(folder / "spelt-out.csv", index=False)
    ages.assign(sex=ages["sex"].map({"F": 2, "M": 1})).to_csv(folder / "coded.csv", index=False)
    areas = [
        sound_stock.length_frequencies(np.random.default_rng(seed), 300).assign(area=seed)
        for seed in range(3)
    ]
    pd.concat(areas).query("date < 2011").to_csv(folder / "areas.csv", index=False)
    return folder


@pytest.fixture
def run(stock, monkeypatch, capsys):
    def run(options, status=0):
        assert main(["fit", *shlex.split(options)]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in options else printed.out or printed.err

    monkeypatch.chdir(stock)
    return run


def warned(printed, name):
    found = [each for each in printed["checks"] if each["name"] == name]
    return " ".join(each["message"] for each in found if each["level"] == "warning")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--otoliths ages.csv --fix length_at_10=100 --fix mu_inf=98", "stays below mu_inf"),
        ("--otoliths ages.csv --fix length_at_10=100 --bound mu_inf=50,98", "stays below mu_inf"),
        ("--otoliths ages.csv --fix length_at_3=70 --fix length_at_5=60", "do not shrink"),
        (
            "--otoliths ages.csv --fix length_at_3=70 --fix mu_inf=98 --fix k=0.3 --fix a0=0",
            "too much of the curve is fixed",
        ),
        ("--otoliths ages.csv --prior k=normal(0.35,1e-12)", "too narrow"),
        ("--otoliths ages.csv --prior kk=normal(0.35,1)", "no parameter 'kk'"),
        ("--tags tags.csv --fix length_at_3=70", "needs aged fish"),
        ("--captures captures.csv --by sex --profile a0", "no parameter 'a0'"),
        ("--captures captures.csv --by-lengths 1,6", "--by-lengths needs ages"),
        ("--captures captures.csv --stock-synthesis g.ss", "--stock-synthesis needs ages"),
        ("--tags tags.csv --animals", "a row for each capture"),
        ("--otoliths ages.csv --cluster boat", "no source has a column 'boat'"),
        ("--otoliths ages.csv --by area --pool --bootstrap 5", "error of smoothing"),
        ("--tags tags.csv --profile length_at_3", "needs aged fish"),
        ("--otoliths ages.csv --by area --pool --share L0,a0", "cannot share both"),
        ("--length-frequencies areas.csv --sandwich", "share one season"),
        ("--length-frequencies areas.csv --cluster date", "share one season"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_fitting(run, options, complaint):
    with mock.patch.object(Objective, "start", side_effect=AssertionError("fitting began")):
        assert complaint in run(options, status=2)


def test_a_length_that_the_bounds_keep_out_of_reach_is_refused(run):
    options = "--fix length_at_3=90 --fix mu_inf=100 --fix a0=0 --bound k=0.1,0.4"
    assert "it cannot get there" in run(f"--otoliths ages.csv {options}", status=2)


def test_a_very_narrow_prior_holds_its_parameter(run):
    printed = run("--otoliths ages.csv --prior k=normal(0.36,1e-9) --json")
    held = run("--otoliths ages.csv --fix k=0.36 --json")
    assert printed["nll"] == pytest.approx(held["nll"], abs=0.01)


def test_a_fit_is_kept_when_its_matrix_cannot_be_made(run, tmp_path):
    files = f"--save {tmp_path / 'fit.json'} --size-transition {tmp_path / 'matrix.csv'}"
    assert "converged" in run(f"--otoliths ages.csv --fix sigma_inf=0 {files}", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]


def test_paulys_form_does_not_pass_off_a_season(run):
    printed = run("--otoliths ages.csv --season-form pauly --by sex --json")
    assert "The data show no season" in warned(printed, "forced-season")
    assert "w" not in printed["group_test"]["differing"]


def test_groups_with_rows_in_common_are_judged_together(run):
    options = "--otoliths ages.csv --by sex_or_not --unknown U --json"
    bent, plain = run(f"{options} --curve two-phase --phases shared-k"), run(options)
    (said,) = re.findall(r"by only ([\d.]+) in nll in all", warned(bent, "change-of-rate"))
    assert float(said) == pytest.approx(plain["nll"] - bent["nll"], abs=0.06)


def test_a_profile_is_of_each_groups_own_parameter(run):
    printed = run("--otoliths ages.csv --by sex --profile Linf --json")
    for name, ends in printed["intervals"].items():
        assert ends["lower"] < printed["parameters"][name]["estimate"] < ends["upper"]
    assert list(printed["intervals"]) == ["mu_inf[F]", "mu_inf[M]"]


def test_years_past_a0_are_not_called_ages(run):
    unaged = run("--captures captures.csv --reaching 80")
    assert "Years past a0" in unaged and "At age" not in unaged
    assert "At age" in run("--otoliths ages.csv --reaching 80")


def test_pooled_captures_count_their_animals(run, tmp_path):
    printed = run(f"--captures captures.csv --by area --pool --json --save {tmp_path / 'f.json'}")
    for effects in (printed["random_effects"], load_fit(tmp_path / "f.json").random_effects()):
        assert pd.DataFrame(effects).query("effect == 'k'")["n"].sum() == 50


@pytest.mark.parametrize("seed", range(4))
def test_many_small_groups_that_do_not_differ_converge(run, seed, tmp_path):
    sound_stock.otoliths(np.random.default_rng(seed), 240).to_csv(tmp_path / "a.csv", index=False)
    plain = run(f"--otoliths {tmp_path / 'a.csv'} --json")
    pooled = run(f"--otoliths {tmp_path / 'a.csv'} --by trip --pool --json")
    assert -0.05 < plain["nll"] - pooled["nll"] < 3.9  # the 95% point for three parameters
    assert any("differences among the groups" in note for note in pooled["notes"])


@pytest.mark.parametrize(
    ("file", "differ"), [("spelt-out", True), ("coded", True), ("ages", False)]
)
def test_labels_that_do_not_match_are_warned_of(run, file, differ):
    printed = run(f"--tags tags.csv --otoliths {file}.csv --by sex --json")
    assert ("labels of sex do not match" in warned(printed, "groups")) == differ


def test_length_samples_are_clustered_by_their_column(run):
    options = "--length-frequencies areas.csv --fix mu_inf=100 --json"
    plain, clustered = run(options), run(f"{options} --cluster area")
    assert clustered["errors"] == "sandwich over 3 clusters"
    assert "only 3 clusters" in warned(clustered, "clusters")
    assert 1 <= clustered["parameters"]["k"]["se"] / plain["parameters"]["k"]["se"] < 3


def test_a_report_gives_one_interval_and_one_gap_in_aic(stock, tmp_path):
    words = ["report", "--otoliths", str(stock / "ages.csv"), "--by", "sex", "--out", str(tmp_path)]
    titles = []
    with mock.patch("matplotlib.axes.Axes.set_title", lambda _, text, **__: titles.append(text)):
        assert main(words) == 0
    curves = pd.read_csv(tmp_path / "curves.csv").set_index("curve")["aic"]
    shares = re.findall(r"is (better|worse) by ([\d.]+)", " ".join(titles))
    total = sum(float(gap) * (1 if side == "worse" else -1) for side, gap in shares)
    assert len(shares) == 2
    assert total == pytest.approx(curves["smooth"] - curves["von Bertalanffy"], abs=0.11)
    ends = pd.read_csv(tmp_path / "parameters.csv").set_index("parameter").loc["mu_inf[F]"]
    page = unescape((tmp_path / "report.html").read_text("utf-8"))
    said = re.search(r"levels off at a mean length of \S+ \((\S+) to (\S+)\)", page).groups()
    digits = len(said[0].partition(".")[2])
    assert said == tuple(f"{ends[end]:.{digits}f}" for end in ("lower", "upper"))


def test_a_matrix_from_francis_says_that_it_may_be_narrow(run, tmp_path):
    options = f"--tags tags.csv --size-transition {tmp_path / 'matrix.csv'} --force --json"
    assert "too narrow" in warned(run(f"{options} --method francis"), "transition")
    assert not warned(run(f"{options} --method hampton-3"), "transition")


def test_two_groups_of_length_samples_are_given_the_same_ages(run):
    """Alone, the females' a0 falls just past the half year, and the males' short of it."""
    printed = run("--length-frequencies lengths.csv --curve richards --by sex --ages 2 --json")
    means = [row["mean"] for row in printed["length_at_age"]]
    assert means == pytest.approx([sound_stock.mean_length(np.array(2.0))] * 2, rel=0.05)


def test_a_curve_that_never_reaches_zero_gives_length_samples_their_ages(run):
    printed = run("--length-frequencies lengths.csv --curve gompertz --ages 2 --json")
    mean = printed["length_at_age"][0]["mean"]
    assert mean == pytest.approx(sound_stock.mean_length(np.array(2.0)), rel=0.05)
    assert "no age of zero length" in warned(printed, "cohorts")


def test_histograms_by_group_are_not_ranked_beside_the_whole_ones(stock):
    lengths = read_length_frequencies(stock / "lengths.csv", where={"date <": 2011})
    whole, apart = (fit(VonBertalanffy(), lengths, by=by) for by in (None, "sex"))
    with pytest.raises(InputError, match="other histograms"):
        compare([whole, apart])


def test_a_change_of_rate_is_doubted_beside_random_effects(run):
    printed = run("--modes modes.csv --curve two-phase --phases shared-k --year-effects --json")
    assert "no sure change of rate" in warned(printed, "change-of-rate")


def test_a_tag_number_is_not_taken_for_a_header(run):
    assert "captures" in run("--tags captures.csv --json")["n"]


def test_effects_that_fit_worse_than_none_are_warned_of(run):
    options = "--covariate warmth.csv --cohort-effects --json"
    unaged = run(f"--captures captures.csv {options} --by sex --share mu_inf")
    assert "without its random effects is better" in warned(unaged, "worse-than-none")
    assert not warned(run(f"--otoliths ages.csv {options}"), "worse-than-none")
