"""No option is ignored in silence, and each new one works in both commands and is saved."""

import json
import runpy
from html import unescape
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import histogram
from histories import study
from stocks import LIVES, aged_fish, tagged_fish

from analysis import VonBertalanffy, check, load_fit, variance_at_age
from analysis.cli.arguments import build_parser
from analysis.cli.main import main
from analysis.inference.choosing import rivals

TUNA = LIVES[1]
AGES, WHOLE, BANDS = (f"--otoliths {name}.csv" for name in ("ages", "whole", "bands"))
TAGS, MODES = "--tags tags.csv", "--modes modes.csv"
CATCH = "--length-frequencies catch.csv --fix mu_inf=180 --means 44,69,89"

# Each option, with data on which it has an effect, and data on which it has none.
IDLE = {
    "--means 44,69,89": ("--length-frequencies catch.csv --fix mu_inf=180", AGES),
    "--mode-effects": (MODES, "--length-frequencies catch.csv --fix mu_inf=180"),
    "--first-age 1": (CATCH, AGES),
    "--min-fish 20": (CATCH, MODES),
    "--class-width 1": (CATCH, AGES),
    "--no-catch-all": (CATCH, MODES),
    "--sd power": (CATCH, AGES),
    "--binned yes": (CATCH, AGES),
    "--birthday 0.5": (WHOLE, AGES),
    "--birthday=0.25": (BANDS, TAGS),
    "--year-start 0.9": (f"{MODES} --mode-effects", MODES),
    "--date-order dmy": (AGES, WHOLE),
    "--date-origin 1970": (AGES, WHOLE),
    "--encoding cp1251": (AGES, "--otoliths ages.xlsx"),
    "--min-days 30": (TAGS, AGES),
    "--band-date 0.4": (BANDS, AGES),
    "--seasonal": (AGES, f"{AGES} --curve akamine-richards"),
    "--season-form somers": (AGES, f"{AGES} --curve akamine-richards"),
    "--release-age gamma": (TAGS, AGES),
    "--release-periods 2000,2005": (TAGS, MODES),
    "--error-structure constant": (AGES, MODES),
    "--bound k=0.1,0.5": (AGES, f"{AGES} --fix k=0.2"),
    "--share a0": (f"{AGES} --by sex", f"{AGES} --knots 1 --estimate-knots"),
    "--recaptured-only": ("--captures captures.csv", TAGS),
    "--plus-group 12": (f"{AGES} --stock-synthesis growth.ss", AGES),
    "--reference-ages 1,10": (f"{AGES} --stock-synthesis growth.ss", AGES),
    "--time-step 0.5": (f"{TAGS} --size-transition sizes.csv", AGES),
    "--size-classes 20,200,10": (f"{AGES} --size-transition sizes.csv", AGES),
    "--seed 3": (f"{AGES} --by sex --cluster trip", AGES),
    "--force": (f"{AGES} --save fit.json", AGES),
}
# Each option, with data for which it is an error.
REFUSED = {
    "--column age=nothing": AGES,
    "--where boat=1": AGES,
    "--sheet first": AGES,
    "--sampled-at 0.2": AGES,
    "--sampled-at 0.3": TAGS,
    "--sampled-at 0.4": BANDS,
    "--sampled-at 1.5": WHOLE,
    "--sampled-at 0.5": f"{WHOLE} --exact-ages",
    "--exact-ages": TAGS,
    "--age-unit months": TAGS,
    "--age-unit weeks": BANDS,
    "--age-unit days": "--otoliths months.csv",
    "--spread-from tags": AGES,
    "--outliers": f"{MODES} --mode-effects",
    "--knots 2": WHOLE,
    "--estimate-knots": AGES,
    "--trend smooth": f"{AGES} --knots 2",
    "--trend b-spline": AGES,
    "--method fabens": AGES,
    "--year-effects": f"{AGES} --knots 2",
    "--cohort-effects": f"{TAGS} --method fabens",
    "--animals": TAGS,
    "--effects-on mu_inf": AGES,
    "--newborn ages.csv": TAGS,
    "--stock-synthesis growth.ss": TAGS,
    "--size-transition sizes.csv": f"{AGES} --size-classes 9,3,1",
    "--by-lengths 0": TAGS,
    "--unknown U": f"{AGES} --by sex",
    "--average": f"{AGES} --prior k=normal(1,1)",
    "--pool": f"{AGES} --by sex",
    "--surface": f"{AGES} --by trip",
    "--covariate none.csv": AGES,
    "--phases linear": AGES,
    "--reference-lengths 50,90": TAGS,
    "--mode-effects": AGES,
    "--fix sigma_s=1": AGES,
    "--start sigma_s=1": AGES,
    "--direct": CATCH,
    "--max-age 12": CATCH,
    "--max-age 0": "--length-frequencies catch.csv",
    "--nursery": CATCH,
    "--selectivity 30,40": CATCH,
    "--selectivity 40,30": "--length-frequencies catch.csv",
    "--aged-by-length": TAGS,
    "--by boat": AGES,
    "--region sex": TAGS,
    "--reader sex": TAGS,
    "--uncertain-ages": AGES,
    "--birth-sd 0.1": BANDS,
    "--band-slope 9": BANDS,
    "--reading-cv 0.1": TAGS,
    "--readings age": AGES,
    "--ageing-error none.csv": AGES,
    "--scatter lognormal": TAGS,
    "--selectivity normal(50,12)": TAGS,
    "--selectivity release=normal(50,12)": AGES,
    "--error-structure cv": f"{AGES} {TAGS}",
    "--cluster boat": AGES,
    "--profile sigma_s": AGES,
    "--prior k=normal(1)": AGES,
    "--prior k=normal(1,1)": f"{AGES} --prior k=normal(2,1)",
    "--prior sigma_s=normal(1,1)": AGES,
    "--bayes": f"{AGES} --cluster trip",
    "--draws 100": AGES,
    "--draws 0": f"{AGES} --bayes",
    "--save-draws draws.csv": AGES,
}
ALWAYS_APPLY = """--help --captures --reaching --sensitivity
--tags --otoliths --modes --length-frequencies --decimal --unit
--no-unit-check --curve --sandwich --bootstrap --save --diagnose --ages --list-set-aside --json"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rivals, "RIVALS", (VonBertalanffy,))
    rng = np.random.default_rng(1)
    fish = aged_fish(TUNA, rng, 200).assign(sex=["F", "M"] * 100, trip=np.arange(200) // 4)
    fish["boat_2"] = [f"<b>{n % 5}" for n in range(200)]
    fish.to_csv("ages.csv", index=False)
    fish.to_excel("ages.xlsx", index=False)
    (fish[["age", "length"]] // 1).to_csv("whole.csv", index=False)
    fish.assign(bands=fish["age"].round()).drop(columns="age").to_csv("bands.csv", index=False)
    months = fish[["age", "length"]] * [12, 1]
    months.to_csv("unstated.csv", index=False)
    months.rename(columns={"age": "age.mon"}).to_csv("months.csv", index=False)
    fish.assign(se=3).to_csv("modes.csv", index=False)
    tagged_fish(TUNA, rng, 150).to_csv("tags.csv", index=False)
    study(rng, 50, aged=0.3).round(3).to_csv("captures.csv", index=False)
    means = {t: 180 * TUNA.fraction(np.arange(1, 4) + t) for t in np.linspace(0, 0.5, 4)}
    samples = (histogram(rng, m, [0.4, 0.4, 0.2], date=2000 + t) for t, m in means.items())
    pd.concat(samples).to_csv("catch.csv", index=False)
    with plt.rc_context():
        yield lambda line: (main(line.split()), *capsys.readouterr())
    plt.close("all")


def test_every_option_is_accounted_for():
    fit = build_parser()._subparsers._group_actions[0].choices["fit"]
    flags = {action.option_strings[-1] for action in fit._actions}
    listed = {line.replace("=", " ").split()[0] for line in (*IDLE, *REFUSED)}
    assert flags == listed | set(ALWAYS_APPLY.split())


@pytest.mark.parametrize("option", IDLE)
def test_an_option_with_no_effect_runs_with_a_warning(run, option):
    flag = option.replace("=", " ").split()[0]
    for data, idle in zip(IDLE[option], (False, True), strict=True):
        status, out, _ = run(f"fit {data} {option} --json")
        assert status == 0
        assert any(f"{flag} had no effect" in text for text in json.loads(out)["warnings"]) == idle


@pytest.mark.parametrize("option", REFUSED)
def test_an_option_that_cannot_apply_is_refused(run, option):
    status, out, err = run(f"fit {REFUSED[option]} {option}")
    assert (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    "line",
    ["modes catch.csv --means 44,69,89 --force", "screen --otoliths ages.xlsx --encoding ascii"],
)
def test_the_other_commands_warn_too(run, line):
    status, _, err = run(line)
    assert (status, "had no effect" in err) == (0, True)


@pytest.mark.parametrize(
    "options",
    [
        f"{WHOLE} --ages 0,2",
        f"{WHOLE} --exact-ages --min-days 3",
        "--otoliths unstated.csv --age-unit months",
        f"{WHOLE} {MODES} --sampled-at 0.5",
        f"{AGES} {TAGS} --outliers --spread-from tags",
        f"{AGES} --by sex --cluster trip --curve vb-log-k",
        f"{AGES} --by sex --prior Linf=normal(250,5) --prior L0=normal(14,3)",
        f"{AGES} --curve smooth",
        "--tags captures.csv --outliers --reaching 60",
        f"{AGES} --by boat_2 --pool --fix rho_k=0",
        f"{WHOLE} --prior Linf=normal(180,20) --bayes --draws 600 --ages 2",
    ],
)
def test_every_front_end_and_the_saved_fit_agree(run, options, monkeypatch):
    printed = json.loads(run(f"fit {options} --json")[1])
    status, out, err = run(f"report {options} --json --out out")
    loaded, page = load_fit("out/fit.json"), unescape(Path("out/report.html").read_text("utf-8"))
    assert status == 0
    assert printed["checks"] == json.loads(out)["checks"] == loaded.to_dict()["checks"] != []
    assert all(found["message"] in page for found in printed["checks"])
    assert all(text in err for text in printed["warnings"])
    monkeypatch.chdir("out")
    redone = runpy.run_path("growth.py")["result"]
    assert set(check(redone)) <= set(check(loaded))
    if not loaded.groups:
        table = pd.read_csv("variance-at-age.csv")
        for result in (loaded, redone):
            assert variance_at_age(result, table["age"]).to_numpy() == pytest.approx(
                table.to_numpy()
            )


def test_an_unconverged_posterior_exits_with_3_and_is_still_written(run):
    status, out, _ = run(f"fit {AGES} --by sex --bayes --draws 40 --save-draws d.csv --json")
    printed, draws = json.loads(out), pd.read_csv("d.csv")
    assert (status, printed["converged"], printed["aic"], len(draws)) == (3, False, None, 40)
    assert "group_test" not in printed and printed["leave_one_out"]["elpd"] < -printed["nll"]
    own = printed["posterior"]["parameters"]["k[F]"]
    assert own.keys() == {"mean", "sd", "lower", "upper", "rhat", "ess"}
    assert own["mean"] == pytest.approx(draws["k[F]"].mean())


def test_an_option_for_ages_or_counts_goes_to_the_file_that_it_suits(run):
    plain = json.loads(run(f"fit {AGES} --json")[1])["parameters"]["k"]
    assert run("screen --otoliths unstated.csv --age-unit months")[0] == 0
    assert pd.read_csv("unstated-kept.csv")["age"].tolist() == pytest.approx(
        pd.read_csv("ages.csv")["age"].tolist()
    )
    assert run("screen --tags tags.csv --age-unit months")[0] == 2
    Path("found.csv").write_text(run("modes catch.csv --means 44,69,89")[1])
    both = "fit --otoliths unstated.csv --modes found.csv --age-unit months --json"
    printed = json.loads(run(both)[1])
    assert printed["parameters"]["k"]["estimate"] == pytest.approx(plain["estimate"], rel=0.15)
    assert sum("from months" in text for text in printed["notes"]) == 1
    assert run(f"fit {AGES} {CATCH} --column count=count")[0] == 0


def test_the_spread_at_age_is_the_aged_fishs_unless_the_tags_are_chosen(run):
    fish = pd.read_csv("ages.csv")
    noise = np.random.default_rng(2).normal(0, 9, 200)
    fish.assign(length=fish["length"] + noise).to_csv("noisy.csv", index=False)
    line = f"fit {TAGS} --otoliths noisy.csv --ages 1 --json --save fit.json --force"
    for option, expected in (("", np.hypot(9, 2.5)), ("--spread-from tags", 2.5)):
        printed = json.loads(run(f"{line} {option}")[1])
        (row,) = variance_at_age(load_fit("fit.json"), [1], timing=0).itertuples()
        assert row.measurement**0.5 == pytest.approx(expected, rel=0.2)
        assert printed["length_at_age"][0]["sd_measured"] == pytest.approx(row.sd)
        assert row.sd == pytest.approx(row.sd_by_tags if option else row.sd_by_otoliths)
        assert row.sd_by_otoliths > 2 * row.sd_by_tags
