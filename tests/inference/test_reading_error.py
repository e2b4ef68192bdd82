"""The error of ageing from readings alone, against the same sum maximised by EM."""

import json

import numpy as np
import pandas as pd
import pytest
from gear_and_ageing import catch
from scipy import optimize, stats

from analysis import InputError, fit_readings, read_ageing_error, read_readings
from analysis.cli.main import main

PAIRS = catch(np.random.default_rng(1), 300, reading_cv=0.15)[["age", "second"]] // 1
READERS = ["age", "second"]


def by_em(cv, pairs, plus):
    true = np.arange(plus + 1)[:, None]
    reading, chance = stats.norm(true, cv * np.maximum(true, 1)), 1.0
    for read in pairs.clip(upper=plus).to_numpy().T:
        above = np.where(read == 0, 1.0, reading.sf(read - 0.5))
        chance = chance * (above - (read < plus) * reading.sf(read + 0.5))
    shares = np.full(true.shape, 1 / len(true))
    for _ in range(1500):
        shares = (shares * chance / (shares * chance).sum(axis=0)).mean(axis=1, keepdims=True)
    return -np.log((shares * chance).sum(axis=0)).sum()


def test_the_likelihood_its_maximum_and_its_curvature():
    table = PAIRS.assign(lab=["a", "b"] * 150)
    counted = read_readings(table.value_counts().reset_index(), readings=READERS)
    result = fit_readings(counted, by="lab", plus_group=8, oldest=8, fix={"bias_second": 0})

    def nll(cv):
        return by_em(cv, PAIRS[::2], 8) + by_em(cv, PAIRS[1::2], 8)

    best = optimize.minimize_scalar(nll, bounds=(0.05, 0.3), options={"xatol": 1e-4})
    assert result.converged and result.nll == pytest.approx(best.fun, abs=2e-3)
    assert result.estimates["reading_cv"] == pytest.approx(best.x, abs=3e-4)
    error = result.standard_errors["reading_cv"]
    assert nll(best.x + error) + nll(best.x - error) - 2 * best.fun == pytest.approx(1, rel=0.05)


def test_a_third_reader_with_a_bias_and_blanks():
    fish = catch(np.random.default_rng(2), 400, reading_cv=0.1)
    third = np.random.default_rng(3).normal(0.8 * fish["true"], 0.1 * fish["true"]).round()
    table = fish[READERS].assign(third=np.where(fish.index % 2, third, np.nan))
    result = fit_readings(read_readings(table, readings=[*READERS, "third"]))
    for name, truth in {"reading_cv": 0.1, "bias_second": 0.0, "bias_third": -0.2}.items():
        assert abs(result.estimates[name] - truth) < 3 * result.standard_errors[name]
    assert result.agreements["third"].n == 200 and not result.findings


def test_a_plus_group_may_hold_older_fish():
    fish = catch(np.random.default_rng(5), 1500, reading_cv=0.1)[READERS]
    result = fit_readings(read_readings(fish, readings=READERS), plus_group=6)
    for name, truth in {"reading_cv": 0.1, "bias_second": 0.0}.items():
        assert abs(result.estimates[name] - truth) < 3 * result.standard_errors[name]
    capped = (fish // 1).clip(upper=6)
    assert result.agreements["second"].exact == pytest.approx(
        100 * capped["age"].eq(capped["second"]).mean()
    )


@pytest.mark.parametrize("readers", [["age", "second", "idle"], ["idle", "age", "second"]])
def test_a_reader_who_shares_no_fish_is_refused(readers):
    with pytest.raises(InputError, match="of the same fish"):
        fit_readings(read_readings(PAIRS.assign(idle=np.nan), readings=readers))


def test_an_error_that_does_not_grow_with_age_is_warned_of():
    rng = np.random.default_rng(4)
    true = rng.integers(2, 16, 600)
    table = pd.DataFrame(rng.normal(true, 0.5, (2, 600)).round().T, columns=READERS)
    assert (
        "constant CV" in fit_readings(read_readings(table, readings=READERS)).findings.warnings[0]
    )


def test_the_command_gives_the_same_and_writes_the_table_and_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PAIRS.to_csv("reads.csv", index=False)
    command = "readings reads.csv --readings age,second --table error.csv --plot bias.svg --json"
    assert main(command.split()) == 0
    result = fit_readings(read_readings("reads.csv", readings=READERS))
    assert json.loads(capsys.readouterr().out) == result.to_dict()
    table = read_ageing_error(pd.read_csv("error.csv").query("reader == 'age'")).set_index("age")
    assert table.loc[4].tolist() == pytest.approx([4.5, 4 * result.estimates["reading_cv"]])
    assert "<svg" in (tmp_path / "bias.svg").read_text("utf-8")
    assert main(command.split()) == 2 and "--force" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("last_row", "options", "cause"),
    [
        ("9+,9", {}, "write the number alone"),
        ("450,4", {}, "row 302: a reading is no age"),
        ("4,4", {"fix": {"k": 1}}, "no parameter 'k'"),
        ("4,4", {"fix": {"reading_cv": -1}}, "cannot be -1"),
        ("4,4", {"by": "lab"}, "no column 'lab'"),
        ("4,4", {"plus_group": 1}, "fewer than 3"),
    ],
)
def test_bad_input_is_named(write, last_row, options, cause):
    with pytest.raises(InputError, match=cause):
        path = write(PAIRS.to_csv(index=False) + last_row)
        fit_readings(read_readings(path, readings=READERS), **options)


def test_rows_without_a_usable_reading_are_listed(write):
    path = write(PAIRS.assign(id=1).to_csv(index=False) + "3,broken,1\n,,1\n")
    aside = read_readings(path, readings=READERS).set_aside
    assert aside["reason"].tolist() == ["'second' is not an age", "no reading"]
