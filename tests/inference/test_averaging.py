"""Curves weighed together, and rows of unknown group."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from analysis import (
    Gompertz,
    InputError,
    Otoliths,
    VonBertalanffy,
    average,
    check,
    compare_groups,
    fit,
    load_fit,
    save_fit,
    simulate_tags,
)
from analysis.cli.main import main

VB = VonBertalanffy()


def test_weights_and_errors_are_burnham_and_andersons():
    rng = np.random.default_rng(1)
    age = rng.uniform(1, 8, 40)
    fish = Otoliths({"age": age, "length": rng.normal(80, 5, 40) * -np.expm1(-0.25 * (age + 1))})
    fits = [fit(curve, fish.with_error_structure("constant")) for curve in (VB, Gompertz())]
    aicc = np.array([2 * f.nll + 8 + 40 / 35 for f in fits])
    weights = np.exp(-aicc / 2) / np.exp(-aicc / 2).sum()
    means, errors = np.transpose([f.length_at(20).loc[0, ["mean", "se"]] for f in fits])
    weighed = average(fits)
    assert weighed.table.sort_index()["weight"].to_numpy() == pytest.approx(weights)
    found = weighed.length_at(20).iloc[0]
    assert found["mean"] == pytest.approx(weights @ means)
    assert found["se"] ** 2 == pytest.approx(weights @ (errors**2 + (means - weights @ means) ** 2))
    assert found["se"] > found["se_within"]


def test_ages_past_a0_are_not_averaged():
    truth = {
        "mu_inf": 100,
        "sigma_inf": 5,
        "k": 0.5,
        "mu_log_a": 0.5,
        "sigma_log_a": 0.5,
        "sigma_s": 2,
    }
    weighed = average([fit(VB, simulate_tags(VB, truth, np.linspace(0, 6, 100), rng=1))])
    with pytest.raises(InputError, match="own zero of age"):
        weighed.length_at(3)


@pytest.fixture(scope="module")
def sexes():
    rng = np.random.default_rng(1)
    age, female = rng.uniform(0.5, 14, 400), rng.random(400) < 0.5
    mean = np.where(female, 90 * -np.expm1(-0.2 * (age + 0.5)), 68 * -np.expm1(-0.3 * (age + 0.5)))
    sex = np.where(age < 4, "U", np.where(female, "F", "M"))
    table = pd.DataFrame({"age": age, "length": rng.normal(mean, 2), "sex": sex})
    return Otoliths(table).with_error_structure("constant")


def test_unsexed_young_are_a_mixture_of_both_sexes(sexes, tmp_path):
    age, sex = sexes["age"], sexes["sex"]

    def nll(v):
        f, m = (
            stats.norm.logpdf(sexes.lengths, a * -np.expm1(-b * (age - c)), d)
            for a, b, c, d in v.reshape(2, 4)
        )
        return -np.select([sex == "F", sex == "M"], [f, m], np.logaddexp(f, m) - np.log(2)).sum()

    best = optimize.minimize(nll, [90, 0.2, -0.5, 2, 68, 0.3, -0.5, 2])
    result = fit(VB, sexes, by="sex", unknown="u")
    assert (result.groups, result.n) == (("F", "M"), {"otoliths": 400})
    assert result.nll == pytest.approx(best.fun, abs=0.01)
    assert not check(result).warnings
    assert compare_groups(result).pooled.n == result.n
    save_fit(result, tmp_path / "fit.json")
    assert load_fit(tmp_path / "fit.json").length_at(2).equals(result.length_at(2))


def test_the_label_is_suggested_and_a_wrong_one_refused(sexes):
    assert {"unknown": ["U"]} in [finding.remedy for finding in check(fit(VB, sexes, by="sex"))]
    blank = sexes.assign(sex=np.where(sexes["sex"] == "U", "", sexes["sex"]))
    assert fit(VB, blank, by="sex", unknown="NA").n == {"otoliths": 400}
    for unknown, complaint in (("J", "no row has sex = J"), (["U", "M"], "two or more groups")):
        with pytest.raises(InputError, match=complaint):
            fit(VB, sexes, by="sex", unknown=unknown)


def test_the_report_averages_as_the_command_does(sexes, tmp_path, capsys):
    sexes.subset(sexes["sex"] != "M").data.to_csv(path := tmp_path / "ages.csv", index=False)
    options = ["--otoliths", str(path), "--average", "--ages", "2,30"]
    assert main(["fit", *options, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert main(["report", *options, "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "averaged-length-at-age.csv")
    assert table["se"].tolist() == pytest.approx([row["se"] for row in printed["length_at_age"]])
    weights = [row["weight"] for row in printed["average"]]
    assert sorted(pd.read_csv(tmp_path / "curves.csv")["weight"]) == pytest.approx(
        sorted(weights), abs=1e-8
    )
    assert sum(weights) == pytest.approx(1)
