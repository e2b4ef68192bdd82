import hashlib
import json
import re
import runpy
from datetime import date
from html import unescape
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import some_otoliths, some_tags

from analysis import Gompertz, InputError, VonBertalanffy, load_fit
from analysis.cli.main import main
from analysis.inference.choosing import rivals
from analysis.reporting.report import Report
from analysis.writing import write_files

HOSTILE = ["=1+1 <b>$x$", "'''\"\"\"); raise SystemExit #"]


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rivals, "RIVALS", (VonBertalanffy, Gompertz))  # the rest only take longer
    some_otoliths(np.linspace(1, 9, 80), k=0.5).data.to_csv("ages.csv", index=False)
    with plt.rc_context():
        yield lambda *words: main(["report", "--out", "out", *words])
    plt.close("all")


def page():
    return Path("out/report.html").read_text("utf-8")


def warnings():
    return unescape(" ".join(re.findall('<p class="warning">(.*)</p>', page())))


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def nll_from_the_notebook(monkeypatch):
    monkeypatch.chdir("out")
    script, notebook = (jupytext.read(f"growth.{suffix}") for suffix in ("py", "ipynb"))
    assert [cell.source for cell in script.cells] == [cell.source for cell in notebook.cells]
    return runpy.run_path("growth.py")["result"].nll


def test_the_page_tables_and_notebook_tell_one_story(report, monkeypatch):
    tags = some_tags(120, dated=True).data.rename(columns={"release_length": "first"})
    tags.loc[3, "first"] = np.nan
    tags.to_csv("tags.csv", index=False)
    options = "--tags tags.csv --otoliths ages.csv --column release_length=first --min-days 60"
    assert report(*options.split(), "--fix", "sigma_s=2") == 0
    saved = load_fit("out/fit.json")
    table = pd.read_csv("out/parameters.csv", index_col="parameter")
    assert table["estimate"].to_dict() == pytest.approx(saved.estimates)
    assert table.loc["k", "lower"] < saved.estimates["k"] < table.loc["k", "upper"]
    aside = pd.read_csv("out/set-aside.csv")
    assert 5 in aside["row"].tolist()
    assert len(aside) + saved.n["tags"] == 120
    curves = pd.read_csv("out/curves.csv")
    assert curves["aic"].is_monotonic_increasing
    assert curves.set_index("curve").loc[saved.curve.name, "aic"] == pytest.approx(saved.aic)
    matrix = pd.read_csv("out/age-length-matrix.csv", index_col=0)
    assert matrix.sum(axis=1).to_numpy() == pytest.approx(1)
    assert hashlib.sha256(Path("tags.csv").read_bytes()).hexdigest() in page()
    assert {source[:5] for source in re.findall('(?:src|href)="([^"]*)', page())} == {"data:"}
    results = re.sub('base64,[^"]*', "", page().partition("<h2>Methods")[0])
    assert not re.search(r"tuna|\bcm\b", results)
    assert nll_from_the_notebook(monkeypatch) == pytest.approx(saved.nll, abs=1e-6)


@pytest.mark.parametrize("options", ["--method francis", "--method hampton-3", "--knots 1"])
def test_the_notebook_redoes_other_kinds_of_fit(report, monkeypatch, options):
    some_tags(120, dated=True).data.to_csv("tags.csv", index=False)
    assert report("--tags", "tags.csv", *options.split()) == 0
    expected = load_fit("out/fit.json").nll
    assert nll_from_the_notebook(monkeypatch) == pytest.approx(expected, abs=1e-6)


def test_the_page_leads_with_the_answer_and_names_no_folder(report, tmp_path):
    some_tags(120).data.to_csv("tags.csv", index=False)
    files = "--tags", str(tmp_path / "tags.csv"), f"--otoliths={tmp_path / 'ages.csv'}"
    assert report(*files, "--title", "Cod & <b>ling</b>", "--fix", "sigma_s=2") == 0
    saved, text = load_fit("out/fit.json"), unescape(page())
    assert "<h1>Cod &amp; &lt;b&gt;ling" in page() and f"{date.today():%B %Y}" in text
    assert re.findall("<h2>(.*)</h2>", text)[:2] == ["The answer", "The checks"]
    stated = re.search(r"levels off at a mean length of ([\d.]+)", text)[1]
    assert float(stated) == pytest.approx(saved.estimates["mu_inf"], abs=0.5)
    median = re.search(r"median age at release.*?>([\d.]+)<", text)[1]
    assert float(median) == pytest.approx(np.exp(saved.estimates["mu_log_a"]), rel=1e-3)
    assert "(Laslett et al., 2002)" in text and "<li>Laslett, G." in text
    assert "We fixed sigma_s at 2." in text
    assert tmp_path.name not in text


def test_tags_alone_give_a_time_between_two_lengths(report):
    some_tags(120).data.to_csv("tags.csv", index=False)
    report("--tags", "tags.csv")
    found = re.search(r"From ([\d.]+) to ([\d.]+) takes about ([\d.]+) year", page())
    (first, last, years), p = map(float, found.groups()), load_fit("out/fit.json").estimates
    exact = np.log((p["mu_inf"] - first) / (p["mu_inf"] - last)) / p["k"]
    assert years == pytest.approx(exact, rel=0.02)


def test_the_answer_claims_no_asymptote_that_the_fish_do_not_show(report):
    some_otoliths(np.linspace(0.3, 2.2, 150)).data.to_csv("young.csv", index=False)
    report("--otoliths", "young.csv")
    assert "<h1>Growth from young.csv" in page()
    assert "do not show where growth levels off" in page()


def test_users_text_stays_text(report, monkeypatch):
    header = "<script>alert(1)</script>"
    table = pd.read_csv("ages.csv").assign(**{header: HOSTILE * 39 + ["", "rare"]})
    table.to_csv("a'b <i>.csv", index=False)
    assert report("--otoliths", "a'b <i>.csv", "--by", header) == 0
    assert not re.search("<(script|b|i)>", page())
    assert all(text in unescape(page()) for text in (*HOSTILE, "a'b <i>.csv"))
    assert re.search("1 of the otoliths .* no <script>.*too few", warnings())
    assert f"'{HOSTILE[0]}" in set(pd.read_csv("out/length-at-age.csv")["group"])
    assert "78 rows were used, and 2 set aside" in page()
    assert pd.read_csv("out/set-aside.csv")["row"].tolist() == [80, 81]
    assert pd.read_csv("out/age-length-matrix.csv").notna().all(axis=None)
    expected = load_fit("out/fit.json").nll
    assert nll_from_the_notebook(monkeypatch) == pytest.approx(expected, abs=1e-6)


def test_nothing_is_lost_to_a_second_a_failed_or_an_interrupted_run(report, monkeypatch, capsys):
    assert report("--otoliths", "ages.csv") == 0
    Path("out/growth.py").write_text("my edits")
    Path("out/curves.csv").write_bytes(Path("ages.csv").read_bytes())
    before = everything()
    assert report("--otoliths", "ages.csv") == 2
    assert "give --force" in capsys.readouterr().err
    assert report("--otoliths", "out/curves.csv", "--force") == 2
    assert "one of the inputs" in capsys.readouterr().err
    assert report("--otoliths", "ages.csv", "--force", "--fix", "nothing=1") == 2
    assert report("--otoliths", "ages.csv", "--force", "--save", "out/report.html") == 2

    def interrupt(self, page):
        raise KeyboardInterrupt

    monkeypatch.setattr(Report, "_record", interrupt)
    assert report("--otoliths", "ages.csv", "--force", "--curve", "logistic") == 130
    assert everything() == before


@pytest.mark.parametrize("fault", [PermissionError(13, "in use"), KeyboardInterrupt()])
def test_a_move_that_fails_puts_every_file_back(report, monkeypatch, fault):
    write_files({Path("a"): "old", Path("c"): "old"}, replace=False)
    before, move = everything(), Path.replace

    def replace(self, target):
        if self.name == "c":
            raise fault
        return move(self, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises((InputError, KeyboardInterrupt), match=r"^(cannot write c \(in use\))?$"):
        write_files(dict.fromkeys(map(Path, "abcd"), "new"), replace=True)
    assert everything() == before


def test_one_giant_tagged_fish_does_not_stretch_the_ages(report):
    tags = some_tags(150).data.query("true_release_age + years_at_liberty < 6").copy()
    tags.loc[0, ["release_length", "recapture_length", "years_at_liberty"]] = 118, 118, 0.1
    tags.to_csv("tags.csv", index=False)
    assert report("--tags", "tags.csv", "--ages", "2,8") == 0
    assert pd.read_csv("out/length-at-age.csv")["extrapolated"].tolist() == ["no", "yes"]


@pytest.mark.parametrize(
    ("ages", "account"),
    [
        (np.linspace(3, 3.1, 28), "do not identify.*only 28 lengths"),
        (np.linspace(8, 20, 150), "says nothing of younger ones"),
        (np.linspace(0.1, 0.5, 150), "do not identify mu_inf.*use the curve only over the ages"),
    ],
    ids=["one age", "no young", "no old"],
)
def test_weak_data_get_a_plain_account(report, ages, account):
    some_otoliths(ages, k=0.3).data.to_csv("weak.csv", index=False)
    assert report("--otoliths", "weak.csv") == 0
    assert re.search(account, warnings())


def test_a0_has_no_interval_when_k_is_unknown(report):
    some_otoliths(np.linspace(8, 20, 150), k=0.3).data.to_csv("old.csv", index=False)
    assert report("--otoliths", "old.csv") == 0
    table = pd.read_csv("out/parameters.csv", index_col="parameter")
    assert table.loc[["k", "a0"], "note"].tolist() == ["not identified", "tied to k"]
    assert table.loc["a0", ["lower", "upper"]].isna().all()


def test_a_fish_put_at_a_great_age_gets_a_close_up(report):
    tags = some_tags(300, k=0.15, sigma_log_a=0.2, sigma_inf=10).data
    tags.to_csv("sound.csv", index=False)
    tags.loc[0, ["release_length", "recapture_length", "years_at_liberty"]] = 80, 70, 3
    tags.to_csv("shrunk.csv", index=False)
    for name, expected in (("sound", 0), ("shrunk", 2)):
        assert report("--tags", f"{name}.csv", "--force") == 0
        assert page().count("leaves out ages over") == expected


def test_recaptures_that_measure_short_are_noticed(report):
    tags = some_tags(300).data
    tags.to_csv("sound.csv", index=False)
    tags.assign(recapture_length=tags.recapture_length - 4).to_csv("frozen.csv", index=False)
    for name, expected in (("sound", False), ("frozen", True)):
        assert report("--tags", f"{name}.csv", "--force") == 0
        assert ("grew less than the curve says" in warnings()) == expected


def test_ages_that_are_all_too_high_are_noticed(report):
    fish = some_otoliths(np.linspace(0.5, 3, 80), k=1.0).data
    for shift, expected in ((0, False), (2, True)):
        fish.assign(age=fish.age + shift).to_csv("shifted.csv", index=False)
        assert report("--otoliths", "shifted.csv", "--force") == 0
        assert ("ages may all be too high" in warnings()) == expected


def test_a_life_of_under_a_year(report, capsys):
    squid = some_otoliths(np.linspace(0.05, 0.8, 150), k=5, a0=0).data
    squid.to_csv("squid.csv", index=False)
    assert report("--otoliths", "squid.csv", "--json") == 0
    k = json.loads(capsys.readouterr().out)["parameters"]["k"]
    assert k["estimate"] == pytest.approx(5, abs=3 * k["se"])
    assert pd.read_csv("out/length-at-age.csv")["age"].between(0.01, 1).all()
    assert "too young for tables" in page()
