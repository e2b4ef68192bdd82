import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import VB, histogram, some_otoliths, some_tags

from analysis import fit, load_fit
from analysis.cli.main import main
from analysis.options.declarations import CURVES, METHODS

TAGS = some_tags(120, dated=True)


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = TAGS.data.rename(columns={"release_length": "first"}).assign(pen=["a", "b"] * 60)
    data.to_csv("tags.csv", index=False)
    some_otoliths(np.linspace(1, 9, 40), k=0.5).data.to_csv("ages.csv", index=False)
    rng, times = np.random.default_rng(1), np.linspace(0, 0.5, 6)
    means = [100 * (1 - np.exp(-0.5 * (np.arange(1, 4) + t + 0.5))) for t in times]
    samples = [
        histogram(rng, m, [0.4, 0.4, 0.2], 2, date=2000 + t)
        for m, t in zip(means, times, strict=True)
    ]
    pd.concat(samples).to_csv("catch.csv", index=False)

    def run(line):
        return main(line.split()), *capfd.readouterr()

    return run


FIT = "fit --tags tags.csv --column release_length=first"


def test_json_has_the_promised_fields_and_notes_go_to_standard_error(run):
    status, out, err = run(f"{FIT} --fix sigma_inf=5 --profile k --ages 1,2 --json")
    result, expected = json.loads(out), fit(VB, TAGS, fix={"sigma_inf": 5})
    assert (status, result["converged"], result["n"], result["warnings"]) == (
        0,
        True,
        {"tags": 120},
        [],
    )
    assert [result["nll"], result["aic"]] == pytest.approx([expected.nll, expected.aic])
    held = {"estimate": 5, "se": None, "fixed": True, "at_bound": False}
    assert held.items() <= result["parameters"]["sigma_inf"].items()
    assert (
        result["intervals"]["k"]["lower"]
        < expected.estimates["k"]
        < result["intervals"]["k"]["upper"]
    )
    assert result["length_at_age"][1]["mean"] == pytest.approx(expected.length_at(2)["mean"][0])
    assert "release_length = 'first'" in err


@pytest.mark.parametrize("curve", CURVES)
def test_every_curve_runs(run, curve):
    status, out, _ = run(f"{FIT} --otoliths ages.csv --curve {curve} --seasonal --ages 2")
    assert status == 0
    assert "fitted to 120 tags and 40 otoliths" in out


def test_where_applies_to_the_files_that_have_the_column(run):
    _, out, err = run(
        f"{FIT} --otoliths ages.csv --where pen=a --min-days 30 --list-set-aside --json"
    )
    brief = (TAGS["years_at_liberty"][::2] < 30 / 365.25).sum()
    assert json.loads(out)["n"] == {"tags": 60 - brief, "otoliths": 40}
    assert "ages.csv: no column 'pen'" in err
    assert err.count(": at liberty for under 30 days\n") == brief > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --tags nowhere.csv", "nowhere.csv: there is no such file"),
        ("fit --tags .", "cannot be read"),
        ("fit --tags tags.csv", "no column found for release_length"),
        ("fit --tags tags.csv --column release_length=L9", "there is no column 'L9'"),
        (f"{FIT} --column lenght=first", "there is no field 'lenght'"),
        (f"{FIT} --min-days 2000", "usable tags"),
        (f"{FIT} --otoliths ages.csv --where boat=1", "there is no column 'boat'"),
        (f"{FIT} --fix k", "NAME=VALUE"),
        (f"{FIT} --start k=fast", "not a number"),
        (f"{FIT} --mode-effects", "needs --modes"),
        ("fit", "give at least one of"),
        ("fit --length-frequencies catch.csv --means 80,50", "rise"),
        ("modes catch.csv --means 80,50", "rise"),
        ("modes catch.csv --means 50 --plot out.doc", "must end in"),
        ("book nonsense", "there is no chapter"),
        ("book --data .", "length-frequencies|release_length"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert any(part in err for part in message.split("|"))


def test_a_fit_that_does_not_converge_is_printed_with_status_3(run, monkeypatch):
    monkeypatch.setattr("analysis.fitting.optimising.optimiser.REACH", 1e-4)
    status, out, _ = run(f"{FIT} --json")
    assert (status, json.loads(out)["converged"]) == (3, False)


def test_two_stages_give_what_one_go_gives(run, tmp_path):
    status, table, err = run("modes catch.csv --means 52,72,83 --plot modes.png")
    assert (status, len(pd.read_csv(io.StringIO(table)))) == (0, 18)
    assert "6 of 18 marked as left out: the catch-all group" in err
    assert (tmp_path / "modes.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "modes.csv").write_text(table)
    apart, together = (
        json.loads(run(f"fit {data} --fix mu_inf=100 --json")[1])
        for data in ("--modes modes.csv", "--length-frequencies catch.csv --means 52,72,83")
    )
    assert apart["n"] == together["n"] == {"modes": 12}
    assert apart["nll"] == pytest.approx(together["nll"], abs=1e-3)
    assert apart["parameters"]["k"]["estimate"] == pytest.approx(0.5, abs=0.01)
    assert "sigma_sample" in run("fit --modes modes.csv --fix mu_inf=100 --mode-effects")[1]


def test_otoliths_can_stand_in_for_the_means(run):
    result = json.loads(run("fit --otoliths ages.csv --length-frequencies catch.csv --json")[1])
    assert result["n"]["modes"] >= 18
    assert result["parameters"]["sigma_eps"]["estimate"] < 1


def test_screen_writes_both_files_keeps_text_as_text_and_overwrites_nothing_unasked(run, tmp_path):
    (tmp_path / "raw.csv").write_text(
        "L1,L2,days,=note\n50,60,99,=1+1\n50,est. 18,99,@x\n1,2,3,4,5\n"
    )
    status, out, _ = run("screen --tags raw.csv --out done")
    kept, dropped = (
        pd.read_csv(tmp_path / "done" / f"raw-{part}.csv") for part in ("kept", "dropped")
    )
    assert status == 0
    assert "not applied: no column for farm" in out
    assert kept[["row", "'=note"]].to_numpy().tolist() == [[2, "'=1+1"]]
    assert dropped.loc[0, ["row", "removed_by", "L2", "'=note"]].tolist() == [
        3,
        "missing_length",
        "est. 18",
        "'@x",
    ]
    assert "1,2,3,4,5" in dropped.loc[1, "reason"]
    assert run("screen --tags raw.csv --out done --set min_days=100")[0] == 2
    assert pd.read_csv(tmp_path / "done" / "raw-kept.csv").equals(kept)
    assert "No row is left" in run("screen --tags raw.csv --out done --set min_days=100 --force")[2]


@pytest.mark.parametrize("command", [[], ["fit"], ["modes"], ["screen"], ["book"]])
def test_help_shows_examples(command):
    done = subprocess.run(
        [sys.executable, "-m", "analysis", *command, "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "examples:\n  sbt-growth" in done.stdout


def test_groups_are_tested_and_the_fit_is_saved(run):
    line = f"{FIT} --by pen --share mu_inf --sandwich --save fit.json"
    status, out, _ = run(f"{line} --json")
    result = json.loads(out)
    assert (status, result["group_test"]["df"], result["errors"]) == (
        0,
        1,
        "sandwich over 120 rows",
    )
    one_curve = fit(VB, TAGS.assign(pen=["a", "b"] * 60), by="pen", share=["mu_inf", "k"])
    assert result["group_test"]["pooled_nll"] == pytest.approx(one_curve.nll, abs=1e-3)
    assert load_fit("fit.json").estimates["k[a]"] == result["parameters"]["k[a]"]["estimate"]
    assert run(line)[0] == 2
    assert "likelihood ratio" in run(f"{line} --force")[1]


def test_a_bootstrap_counts_its_failures(run):
    status, out, _ = run("fit --otoliths ages.csv --bootstrap 4")
    assert status == 0
    assert "Bootstrap of 4 resamples, of which 0 failed" in out


def test_a_fit_is_never_saved_over_an_input(run, tmp_path):
    before = (tmp_path / "ages.csv").read_text()
    status, _, err = run("fit --otoliths ages.csv --save ages.csv --force")
    assert (status, (tmp_path / "ages.csv").read_text()) == (2, before)
    assert "one of the inputs" in err


def test_an_error_structure_applies_to_tags_and_otoliths(run):
    status, out, _ = run(f"{FIT} --otoliths ages.csv --error-structure k --json")
    names = json.loads(out)["parameters"].keys()
    assert (status, "sigma_k" in names, "sigma_inf" in names) == (0, True, False)
    status, _, err = run(f"{FIT} --error-structure d --curve gompertz")
    assert (status, "only in the von Bertalanffy curve" in err) == (2, True)


def test_knots_add_the_rate_by_year_and_need_dates(run):
    status, out, _ = run(f"{FIT} --knots 2 --ages 2 --json")
    rates = json.loads(out)["k_by_year"]
    assert status == 0
    assert [rates["1991"], rates["1994"]] == pytest.approx([0.5, 0.5], abs=0.15)
    assert "1 January" in run(f"{FIT} --knots 2 --trend b-spline --ages 2 --by pen")[1]
    assert "Knots at" in run(f"{FIT} --knots 1 --estimate-knots")[1]
    status, _, err = run("fit --otoliths ages.csv --knots 2")
    assert (status, "needs dates" in err) == (2, True)


def test_a_covariate_comes_from_its_own_file(run, write):
    write("yr,a,b\n" + "".join(f"{y},{y % 3},1\n" for y in range(1980, 2010)), "z.csv")
    line = (
        f"{FIT} --covariate z.csv --column covariate.year=yr --column covariate.covariate=a --json"
    )
    effect = json.loads(run(line)[1])["parameters"]["effect"]
    assert abs(effect["estimate"]) < 3 * effect["se"] < 0.2


def test_otolith_options(run, write):
    rng = np.random.default_rng(1)
    fish = some_otoliths(rng.integers(1, 12, 150) + rng.uniform(0, 0.3, 150)).data
    fish = fish.assign(date=2000 + fish.age % 1, bands=fish.pop("age") // 1)
    fish.assign(area=list("xyz") * 50, by=["Al", "Bo"] * 75).to_csv("bands.csv", index=False)
    line = "fit --otoliths bands.csv --reader by --diagnose"
    status, out, _ = run(f"{line} --region area")
    assert (status, "reader_Al" in out, "Correlations over" in out) == (0, True, True)
    assert "bias_Bo" in run(f"{line} --uncertain-ages --reading-cv 0.1")[1]
    assert "need bands" in run("fit --otoliths ages.csv --uncertain-ages")[2]


def test_fish_below_their_limit_are_set_aside_and_counted(run):
    fish = pd.read_csv("ages.csv").assign(minimum_length=70)
    fish.to_csv("legal.csv", index=False)
    result = json.loads(run("fit --otoliths legal.csv --json")[1])
    below = (fish.length < 70).sum()
    assert result["inputs"]["otoliths"]["set_aside"] == {"below its minimum length": below}
    assert result["n"] == {"otoliths": 40 - below}


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_increment_method_runs(run, method):
    held = "--fix sigma_m=1" if method[-1] in "47" else ""
    status, out, _ = run(f"{FIT} --method {method} {held} --seasonal --json")
    result = json.loads(out)
    assert (status, result["n"], "sigma_s" in result["parameters"]) == (0, {"tags": 120}, False)
    assert ("g_alpha" in result["parameters"]) == (method == "francis")


def test_the_release_error_comes_from_fish_that_min_days_sets_aside(run):
    brief = pd.DataFrame({"first": 50, "recapture_length": [48, 49, 50, 51, 52]})
    long = pd.read_csv("tags.csv").query("years_at_liberty > 0.1")
    pd.concat([long, brief.assign(years_at_liberty=0.01, release_date=1990.5)]).to_csv("tags.csv")
    result = json.loads(
        run(f"{FIT} --method hampton-4 --min-days 30 --otoliths ages.csv --json")[1]
    )
    error = result["parameters"]["sigma_m"]
    assert (error["estimate"], error["fixed"]) == (pytest.approx(2.5**0.5), True)
    assert result["n"] == {"tags": len(long), "otoliths": 40}
