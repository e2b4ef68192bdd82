"""Python and the command run one plan, and each is told things in its own language."""

import ast
import json
import pickle
import re
import runpy
import shlex
from dataclasses import FrozenInstanceError
from html import unescape
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sound_stock import mean_length, otoliths, write_stock

from analysis import (
    Gompertz,
    InputError,
    Plan,
    VonBertalanffy,
    analyse,
    check,
    fit,
    load_fit,
    read_otoliths,
)
from analysis.cli.main import main
from analysis.inference.choosing import rivals
from analysis.locations import PACKAGE
from analysis.messages import option, spelt, with_options
from analysis.options.declarations import OPTIONS
from analysis.options.spelling import as_flag, command_for, flag_of

AGES = "--otoliths ages.csv"
COMMANDS = [
    f"{AGES} --curve gompertz --ages 1,3 --ages 6 --reaching 80 --by-lengths 1,6 --diagnose",
    "--otoliths ages-1.csv --otoliths ages-2.csv --where 'trip>3' --where sex=F --list-set-aside",
    f"{AGES} --by sex_or_not --unknown U --share t0 --profile Linf",
    f"{AGES} --by area --pool --min-days 5 --seed 4",
    f"{AGES} --cluster trip --bootstrap 3 --fix sigma_inf=5 --bound k=0.01,2 --start k=0.2",
    f"{AGES} --average --ages 2 --season-form somers",
    f"{AGES} --covariate warmth.csv --year-effects --prior 'mu_inf=normal(100,10)'",
    f"{AGES} --region area --reader reader --error-structure growing",
    "--otoliths bands.csv --uncertain-ages --reading-cv 0.05",
    "--tags tags.csv --method francis --reference-lengths 35,55",
    "--tags tags.csv --otoliths ages.csv --method hampton-3 --outliers",
    "--tags captures.csv --animals --reaching 80",
    "--modes modes.csv --mode-effects",
]


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    write_stock(folder := tmp_path_factory.mktemp("stock"), seed=1)
    fish = otoliths(np.random.default_rng(1), 600)
    lead = 0.15 * np.sin(2 * np.pi * fish["capture_date"])  # years of growth
    wave = mean_length(fish["age"] + lead) - mean_length(fish["age"])
    fish.assign(length=fish["length"] + wave).to_csv(folder / "seasonal.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def in_a_copy(stock, tmp_path, monkeypatch):
    for path in stock.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rivals, "RIVALS", (VonBertalanffy, Gompertz))
    yield
    plt.close("all")


def keywords(line):
    """A flag is a keyword, and one that repeats is a list."""
    options = {}
    for flag, value in re.findall(r"--([a-z-]+)(?: (?!--)(\S+))?", line):
        options.setdefault(flag.replace("-", "_"), []).append(value.strip("'") or True)
    return {name: values if values[1:] else values[0] for name, values in options.items()}


def printed(line, capsys):
    assert main(["fit", *shlex.split(line), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("line", COMMANDS)
def test_a_study_is_what_the_command_prints(line, capsys):
    study = analyse(**keywords(line))
    assert study.to_dict() == printed(line, capsys)
    assert "--" not in repr(study) + study._repr_html_()
    assert study.fit.curve.name in repr(study)


@pytest.mark.parametrize("line", COMMANDS)
def test_a_plan_survives_being_written_as_a_command_as_python_and_as_a_pickle(line):
    plan = Plan(**keywords(line))
    again = command_for("fit", plan.given).removeprefix("sbt-growth fit ")
    assert Plan(**keywords(again)) == plan
    assert eval(repr(plan)) == plan == pickle.loads(pickle.dumps(plan))


def test_python_values_mean_what_the_words_do():
    words = Plan(tags="a.csv", ages="1,2", fix="k=1", bound="a0=-1,0", where=["n>3", "s=F"])
    values = Plan(
        tags=Path("a.csv"),
        ages=np.array([1, 2]),
        fix={"k": 1},
        bound={"a0": (-1, 0)},
        where={"n >": "3", "s": "F"},
    )
    assert words == values != values.with_options(ages=None)
    with pytest.raises(FrozenInstanceError):
        words.by = "sex"
    with pytest.raises(TypeError):
        words.fix["k"] = 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curv": "vb"}, "there is no option 'curv'; perhaps curve"),
        ({"curve": "linear"}, "curve=...: invalid choice: 'linear'"),
        ({"seasonal": "no"}, "'no' is neither True nor False"),
        ({"knots": 1.5}, "1.5 is not a whole number"),
        ({"fix": {"k": np.nan}}, "nan is not a number"),
        ({"bayes": True, "cluster": "trip"}, "bayes=True cannot be joined with cluster=..."),
        ({"phases": "linear"}, "phases=... needs curve='two-phase'"),
    ],
)
def test_a_bad_plan_is_refused_before_any_file_is_read(options, message):
    with pytest.raises(InputError) as refusal:
        analyse(otoliths="absent.csv", **options)
    assert message in str(refusal.value)


def test_tags_whose_numbers_repeat_are_captures_in_python_too():
    rows = pd.read_csv("captures.csv")
    later = rows.groupby("animal")[["length", "date"]].shift(-1).add_prefix("recapture_")
    pairs = rows[["animal", "length", "date"]].join(later).dropna()
    pairs.columns = ["tag", "release_length", "release_date", *later]
    assert analyse(tags=pairs).fit.n == {"captures": len(rows)}
    assert analyse(tags=pairs, cluster="tag").fit.n == {"tags": len(pairs)}


def test_one_finding_is_spelt_for_each_front_end_and_its_remedy_cures_it(capsys):
    study = analyse(otoliths="seasonal.csv", fix={"sigma_inf": 5}, save="fit.json")
    (finding,) = (f for f in study.findings if f.name == "season")
    assert "seasonal=True" in finding.message and finding.remedy == {"seasonal": True}
    assert "[season]" in repr(study.findings)
    plain = fit(VonBertalanffy(), read_otoliths("seasonal.csv"))
    for result in plain, load_fit("fit.json"):
        (same,) = (f for f in check(result) if f.name == "season")
        assert "Seasonal(curve)" in same.message and same.remedy == finding.remedy

    line = "--otoliths seasonal.csv --fix sigma_inf=5"
    (entry,) = (e for e in printed(line, capsys)["checks"] if e["name"] == "season")
    assert "--seasonal" in entry["message"] and entry["remedy"] == ["--seasonal"]
    cured = study.with_remedy(finding)
    assert cured.to_dict() == printed(f"{line} {shlex.join(entry['remedy'])}", capsys)
    assert cured.fit.aic < study.fit.aic - 10


def test_a_remedy_adds_to_an_option_that_repeats_and_must_be_acceptable():
    plan = Plan(otoliths="a.csv", by="sex", share="k", where="trip>3", bayes=True)
    added = plan._with_added({"share": ["a0"], "where": {"sp": "cod"}})
    assert (added.share, dict(added.where)) == (("k", "a0"), {"trip >": ("3",), "sp": ("cod",)})
    assert plan._accepts({"seasonal": True})
    assert not plan._accepts({"cluster": "trip"}) and not plan._accepts({"share": ["k"]})


def test_another_study_keeps_the_plan_and_writes_nothing_unasked():
    study = analyse(otoliths="ages.csv", by="sex", save="fit.json")
    saved = Path("fit.json").read_bytes()
    other = study.with_options(curve="gompertz")
    assert (other.fit.curve.name, other.fit.groups) == ("Gompertz", study.fit.groups)
    assert other.with_options(by=None).fit.groups == ()
    assert Path("fit.json").read_bytes() == saved
    test = other.parts["group_test"]
    p_value = f"P = {test.values['group_test']['p_value']:.2g}"
    assert p_value in repr(test) and p_value in test._repr_html_()


def test_a_report_from_python_and_from_a_frame(monkeypatch):
    fish = pd.read_csv("ages.csv")
    settings = dict(mpl.rcParams)
    study = analyse(otoliths=fish, ages=[2], plus_group=12, profile="k")
    fish["length"] = 1.0  # too late to matter
    page = unescape(study.report("growth").read_text("utf-8"))
    assert dict(mpl.rcParams) == settings and not plt.get_fignums()
    assert "95% profile interval for k" in page and "plus_group=12" in page
    assert "had no effect" not in page and not re.search(r"\s--[a-z]", page)
    with pytest.raises(InputError, match="exists; give force=True"):
        study.report("growth")
    monkeypatch.chdir("growth")
    redone = runpy.run_path("growth.py")
    assert redone["study"].fit.nll == pytest.approx(study.fit.nll)
    assert len(redone["figures"]) == 2


def test_a_report_says_to_drop_a_trend_that_is_not_needed():
    assert main(["report", *AGES.split(), "--knots", "9", "--out", "out"]) == 0
    page = unescape(Path("out/report.html").read_text("utf-8"))
    assert "To report it, drop the trend: leave out --knots." in page


def test_users_text_is_never_taken_for_an_option():
    message = "the column '{by} --by' is odd; give " + option("by", "a b")
    assert spelt(message, as_flag) == "the column '{by} --by' is odd; give --by 'a b'"


def test_every_option_that_a_declaration_names_exists():
    for declared in OPTIONS.values():
        needs = [*declared.needs, *filter(None, [declared.idle_without])]
        texts = [declared.description, *declared.excludes.values(), *(n.wording for n in needs)]
        assert all(spelt(with_options(text), as_flag) for text in texts)
        assert declared.excludes.keys() <= OPTIONS.keys()


def test_only_the_command_spells_flags_or_sees_parsed_arguments():
    flags = re.compile(rf"(?<![\w-])({'|'.join(map(flag_of, OPTIONS))})(?![\w-])")
    for path in PACKAGE.rglob("*.py"):
        if path.relative_to(PACKAGE).parts[0] in ("cli", "options", "messages.py"):
            continue
        text = path.read_text("utf-8")
        assert not flags.search(text) and "argparse" not in text, path
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "remedy":
                assert node.keywords[0].arg in (None, *OPTIONS), path
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "option":
                assert getattr(node.args[0], "value", "by") in OPTIONS, path


def test_the_help_opens_with_a_dozen_options(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    first = capsys.readouterr().out.partition("what most people need:\n")[2].partition("\n\n")[0]
    flags = re.findall(r"(?m)^  (--[a-z-]+)", first)
    assert 10 <= len(flags) <= 13 and {"--otoliths", "--by", "--curve"} <= set(flags)
