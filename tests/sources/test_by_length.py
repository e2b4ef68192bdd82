import json

import numpy as np
import pandas as pd
import pytest
from aged_by_length import survey
from helpers import VB, missed
from scipy import stats
from stocks import LIVES

from analysis import (
    LengthFrequencies,
    bootstrap,
    check,
    fit,
    load_fit,
    read_otoliths,
    shares_at_age,
)
from analysis.cli.main import main

LIFE = LIVES[1]
TABLE = survey(LIFE, np.random.default_rng(1))
FISH = read_otoliths(TABLE)


@pytest.fixture(scope="module")
def result():
    return fit(VB, FISH.aged_by_length())


def warned(result):
    return " ".join(f.message for f in check(result) if f.level == "warning")


def test_the_likelihood_is_that_of_aged_fish_and_of_a_mixture(result):
    p, table = result.estimates, shares_at_age(result)
    grown = -np.expm1(-p["k"] * (table["age"].to_numpy() - p["a0"]))
    sd = np.hypot(p["sigma_inf"] * grown, p["sigma_gamma"])
    joint = stats.norm.pdf(TABLE[["length"]], p["mu_inf"] * grown, sd) * table["share"].to_numpy()
    read = TABLE[["age"]].to_numpy()
    possible = np.isnan(read) | (read == table["age"].to_numpy())
    assert result.nll == pytest.approx(-np.log((joint * possible).sum(axis=1)).sum())


def test_the_bias_is_gone_and_so_is_the_warning(result):
    naive = fit(VB, FISH)
    remedies = [finding.remedy for finding in check(naive) if finding.level == "warning"]
    assert missed(naive, LIFE.truth) and {"aged_by_length": True} in remedies
    assert not missed(result, LIFE.truth, 3) and not warned(result)
    assert result.n == {"otoliths": len(FISH), "lengths": 4000}
    assert result.sources[0].set_aside.empty


def test_the_shares_are_those_of_the_catch():
    whole = survey(LIFE, np.random.default_rng(1), quota=4000)["age"].value_counts(normalize=True)
    table = shares_at_age(fit(VB, FISH.aged_by_length())).set_index("age").loc[1:5]
    assert (abs(table["share"] - whole[table.index]) < 3 * table["se"]).all()
    key = pd.crosstab(TABLE["length"], TABLE["age"], normalize="index")
    by_hand = key.reindex(TABLE["length"], method="nearest").mean()
    assert table["by_key"].to_numpy() == pytest.approx(by_hand[table.index].to_numpy())


def test_without_the_lengths_it_is_weaker_and_says_by_how_much(result):
    weak = fit(VB, FISH.aged_by_length(False))
    assert weak.standard_errors["mu_inf"] > 3 * result.standard_errors["mu_inf"]
    promised = float(warned(weak).partition("would be about ")[2].partition(",")[0])
    assert promised == pytest.approx(result.standard_errors["mu_inf"], rel=0.5)


def test_a_few_failed_readings_are_no_first_phase():
    few = read_otoliths(pd.concat([TABLE.dropna(), TABLE[TABLE["age"].isna()][:20]]))
    assert fit(VB, few.aged_by_length()).n == {"otoliths": len(FISH)}


def test_dates_and_a_plus_group():
    rng = np.random.default_rng(2)
    age = np.minimum(rng.geometric(0.25, 4000), 40) + (time := rng.integers(12, size=4000) / 12)
    length = LIFE.measured(LIFE.asymptotes(4000, rng) * LIFE.fraction(age), rng).round()
    table = pd.DataFrame({"length": length, "capture_date": 2000 + time})
    written = pd.Series([f"{a:.0f}" if a < 10 else "10+" for a in age // 1])
    table["age"] = written.where(table.groupby(length // 10).cumcount() < 30, "")
    found = fit(VB, read_otoliths(table).aged_by_length())
    assert not missed(found, LIFE.truth | {"a0": LIFE.a0}, 3)
    last = shares_at_age(found).iloc[-1]
    assert last["older"] and last["share"] == pytest.approx(0.75**9, abs=3 * last["se"])


def test_a_sex_known_only_for_aged_fish_is_doubted():
    sex = np.where(TABLE["age"].isna() & (TABLE.index % 20 > 1), "", ["F", "M"] * 2000)
    found = fit(VB, read_otoliths(TABLE.assign(sex=sex)).aged_by_length(), by="sex")
    assert "no random sample" in warned(found) and "group" in shares_at_age(found)


def test_the_bootstrap_agrees_with_the_errors(result):
    spread = bootstrap(result, 12, seed=1, workers=1).summary()["se"]["mu_inf"]
    assert spread == pytest.approx(result.standard_errors["mu_inf"], rel=0.6)


def test_the_command_takes_the_lengths_from_either_file(result, write, tmp_path, capsys):
    aged = write(TABLE.dropna().to_csv(index=False))
    lengths = write(TABLE[["length"]].to_csv(index=False), "lengths.csv")
    line = f"fit --otoliths {aged} --length-frequencies {lengths} --aged-by-length --json"
    assert main([*line.split(), "--save", str(tmp_path / "fit.json")]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["nll"] == pytest.approx(result.nll)
    shares = shares_at_age(load_fit(tmp_path / "fit.json"))["share"].to_numpy()
    assert [row["share"] for row in printed["shares_at_age"]] == pytest.approx(shares, abs=1e-6)
    measured = LengthFrequencies(TABLE["length"].value_counts().reset_index())
    again = fit(VB, read_otoliths(TABLE.dropna()).aged_by_length(measured))
    assert again.nll == pytest.approx(result.nll)
