"""The one likelihood of aged fish, against sums and integrals written out with scipy."""

import json
import runpy
from html import unescape
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from gear_and_ageing import CV, GEARS, L_INF, K, catch, mean_length
from helpers import VB, missed
from scipy import integrate, stats

from analysis import (
    InputError,
    Otoliths,
    VonBertalanffy,
    age_length_matrix,
    analyse,
    check,
    compare,
    fit,
    load_fit,
    read_ageing_error,
    read_otoliths,
    read_selectivity,
    size_transition,
)
from analysis.cli.main import main
from analysis.inference.choosing import rivals

DOME = "normal(50,12)"
P = {"mu_inf": L_INF, "k": K, "a0": -0.5, "cv": 0.1, "student_df": 5.0}
TRUTH = {"mu_inf": L_INF, "k": K, "cv": CV}
FEW = pd.DataFrame({"age": [1.5, 2.5, 2.5, 4.5, 6.5], "length": [37.0, 41.0, 47.0, 55.0, 58.0]})


def at_age(scatter, age):
    mean, square = mean_length(age), np.log1p(P["cv"] ** 2)
    return {
        "normal": stats.norm(mean, P["cv"] * mean),
        "lognormal": stats.lognorm(square**0.5, scale=mean * np.exp(-square / 2)),
        "student": stats.t(5, mean, P["cv"] * mean * 0.6**0.5),
    }[scatter]


def chance_of_reading(read, true, cv=0.2):
    reading = stats.norm(true, cv * np.maximum(true, 1))
    return reading.cdf(read + 0.5) - (read > 0) * reading.cdf(read - 0.5)


def caught_between(scatter, gear, ages, low, high):
    lengths = np.linspace(max(low, 1e-6), high, 4001)[:, None]
    density = at_age(scatter, ages).pdf(lengths) * GEARS[gear](lengths)
    return integrate.simpson(density, x=lengths, axis=0)


def with_parts(scatter, gear, in_error, by_length, width, limit):
    table = FEW.assign(class_width=width, minimum_length=limit)
    fish = Otoliths(table.loc[:, table.any()]).with_error_structure("cv").with_scatter(scatter)
    fish = fish.with_selectivity(gear) if gear else fish
    fish = fish.aged_by_length(False) if by_length else fish
    return fish.with_ageing_error(cv=0.2) if in_error else fish


PARTS = list(
    product(["normal", "lognormal", "student"], ["", DOME], [0, 1], [0, 1], [0.0, 4.0], [0.0, 33.0])
)


@pytest.mark.parametrize(("scatter", "gear", "in_error", "by_length", "width", "limit"), PARTS[::5])
def test_any_parts_give_the_written_sum_and_its_slopes(
    scatter, gear, in_error, by_length, width, limit
):
    fish = with_parts(scatter, gear, in_error, by_length, width, limit)
    # Odds that fall steadily have no penalty. Exact ages have theirs per year between ages.
    true = fish._shares.ages[:, 0] + 0.5 * in_error if fish._shares else None
    p = dict(P)
    if true is not None:
        odds = np.exp(-0.3 * true) * np.gradient(true)
        p |= dict(zip(fish._shares.names, odds, strict=True))

    expected = []
    for age, length in FEW.to_numpy():
        ages, share = (np.array([age]), 1.0) if true is None else (true, odds / odds.sum())
        read = chance_of_reading(age // 1, ages // 1) if in_error else ages == age
        if width:
            ends = length - width / 2, length + width / 2
            measured = caught_between(scatter, gear, ages, *ends) / width
        else:
            measured = at_age(scatter, ages).pdf(length) * GEARS[gear](np.array(length))
        legal = at_age(scatter, ages).sf(limit) if limit else 1.0
        caught = caught_between(scatter, gear, ages, limit, 300) if gear else legal
        if by_length:
            expected.append((share / legal * read) @ measured / np.sum(share / legal * measured))
        else:
            expected.append(np.sum(share * read * measured) / np.sum(share * caught))
    assert fish.log_density(VB, p) == pytest.approx(np.log(expected), abs=2e-3)

    p |= {name: value * (1 + j % 2) for j, (name, value) in enumerate(p.items()) if "odds" in name}
    likelihood = fish.likelihood(VB)
    for name, scores in zip(p, likelihood.evaluate(p, list(p)).scores, strict=True):
        step = 1e-6 * abs(p[name])
        up, down = (likelihood.evaluate(p | {name: p[name] + s}, [])[0] for s in (step, -step))
        assert scores == pytest.approx((up - down) / (2 * step), rel=1e-3, abs=1e-5), name


@pytest.mark.parametrize("scatter", ["normal", "lognormal", "student"])
def test_simulated_fish_have_the_selected_distribution_and_normal_residuals(scatter):
    design = Otoliths({"age": np.full(20_000, 6.5), "length": 60.0, "minimum_length": 52.0})
    fish = design.with_scatter(scatter).with_selectivity(DOME)
    fish = fish.simulate(VB, P, np.random.default_rng(1))
    age = np.array([6.5])
    below = caught_between(scatter, DOME, age, 52, 60) / caught_between(scatter, DOME, age, 52, 300)
    assert np.mean(fish.lengths < 60) == pytest.approx(below[0], abs=0.012)
    table = fish.residuals(VB, P)
    assert abs(table["residual"].mean()) < 0.12
    assert stats.kstest(table["standardised"], "norm").statistic < 0.015


def test_a_dome_errors_of_ageing_and_skew_are_undone_together():
    table = catch(np.random.default_rng(1), 600, DOME, 0.15, lognormal=True)
    plain = Otoliths(table[["age", "length"]]).with_scatter("lognormal")
    naive, result = (
        fit(VB, fish) for fish in (plain, plain.with_ageing_error(cv=0.15).with_selectivity(DOME))
    )
    assert missed(naive, TRUTH) and not missed(result, TRUTH, 3)
    found = check(result)
    assert not found.warnings and {"selectivity", "ageing-error"} <= {f.name for f in found}
    with pytest.raises(InputError, match="different observations"):
        compare([naive, result])


def test_each_gear_has_its_own_curve_or_none(write):
    rng = np.random.default_rng(1)
    gears = {"Net": DOME, "hook": "logistic(45,52)", "trawl": ""}
    table = pd.concat(catch(rng, 300, curve).assign(gear=name) for name, curve in gears.items())
    lengths = np.arange(10, 120.0)
    hook = pd.DataFrame({"FL": lengths, "selectivity": 40 * GEARS[gears["hook"]](lengths)})
    hook = write(hook.to_csv(index=False))
    options = {"otoliths": table[["age", "length", "gear"]], "error_structure": "cv"}
    study = analyse(**options, selectivity=[f"gear:net={DOME}", f"gear:hook={hook}"])
    assert not missed(study.fit, TRUTH, 3) and not study.findings.warnings
    assert "No selectivity was given for the other otoliths" in repr(study)
    assert read_selectivity(hook)(52) == pytest.approx(0.95)
    with pytest.raises(InputError, match="no fish has the gear 'seine'"):
        analyse(**options, selectivity=f"gear:seine={DOME}")
    in_mm = analyse(**options, selectivity="normal(5,1.2)").findings
    assert any(f.name == "selectivity" and "unit" in f.message for f in in_mm if f[1] == "warning")


def test_two_readings_give_the_error_and_a_readers_bias(write, capsys):
    rng = np.random.default_rng(1)
    table = catch(rng, 500, reading_cv=0.12)
    low = rng.normal(0.85 * table["true"], 0.12 * table["true"]).round()
    table = table.assign(Ann=table["age"] // 1, Bo=np.where(table.index % 2, low, np.nan))
    table.loc[1:9:2, "Ann"] = np.nan
    path = write(table[["length", "Ann", "Bo"]].to_csv(index=False))
    study = analyse(otoliths=path, readings="Ann,Bo", sampled_at=0.5, error_structure="cv")
    assert study.fit.n == {"otoliths": 500}
    assert not missed(study.fit, TRUTH | {"reading_cv": 0.12, "bias_Bo": -0.15}, 3)
    printed, p = study.to_dict(), study.fit.estimates
    row = next(r for r in printed["ageing_error"] if (r["reader"], r["age"]) == ("Bo", 10))
    assert [row["mean"], row["sd"]] == pytest.approx(
        [10.5 + 10 * p["bias_Bo"], 10 * p["reading_cv"]]
    )
    assert printed["agreement"]["Bo"]["n"] == 245 and "APE" in repr(study)


def test_a_table_of_ageing_error_is_read_as_stock_synthesis_takes_it(write):
    fish = Otoliths(catch(np.random.default_rng(1), 100, reading_cv=0.15)[["age", "length"]])
    ages = np.arange(9)
    rows = pd.DataFrame({"age": ages, "mean": ages + 0.5, "sd": 0.15 * np.maximum(ages, 1)})
    rows.loc[::2, "mean"] = -1
    by_table = fish.with_ageing_error(table=read_ageing_error(write(rows.to_csv(index=False))))
    by_cv = fish.with_ageing_error(cv=0.15)
    p = P | dict.fromkeys(by_cv._shares.names, 1.0)
    assert by_table.log_density(VB, p) == pytest.approx(by_cv.log_density(VB, p))
    with pytest.raises(InputError, match="row 3: the sd is not a number"):
        read_ageing_error(write("age,mean,sd\n0,0.5,0.1\n1,1.5,\n"))


def test_quotas_with_a_first_phase_take_a_gear_and_errors_of_reading():
    table = catch(np.random.default_rng(1), 3000, DOME, 0.1)
    table["length"] = table["length"].round()
    table["age"] = table["age"].where(table.groupby(table["length"] // 4).cumcount() < 30)
    fish = read_otoliths(table[["age", "length"]]).with_error_structure("cv")
    result = fit(VB, fish.with_selectivity(DOME).aged_by_length().with_ageing_error(cv=0.1))
    assert result.n["lengths"] == 3000 and not missed(result, TRUTH, 3)
    assert not check(result).warnings
    again = result.sources[0].simulate(VB, result.estimates, np.random.default_rng(2))
    assert again["age"].mean() == pytest.approx(fish["age"].mean(), rel=0.05)
    assert np.mean(again["age"] != fish["age"]) > 0.2


def test_a_linear_sd_and_a_cv_are_the_lines_that_they_say():
    fish = Otoliths(FEW)
    p, mean = {"mu_inf": L_INF, "k": K, "a0": -0.5}, mean_length(FEW["age"].to_numpy())
    sd = 1 + 4 * mean / L_INF
    linear = fish.with_error_structure("linear").log_density(
        VB, p | {"sd_zero": 1, "sd_asymptote": 5}
    )
    assert linear == pytest.approx(stats.norm.logpdf(FEW["length"], mean, sd))
    many = Otoliths(catch(np.random.default_rng(1))[["age", "length"]])
    for name in ("cv", "linear", "constant"):
        row = fit(VB, many.with_error_structure(name)).length_at(3.5).iloc[0]
        assert row["sd"] == pytest.approx(CV * row["mean"], rel=0.2)
    by_cv = size_transition(fit(VB, many.with_error_structure("cv")), np.arange(20, 100, 2))
    by_l_inf = size_transition(fit(VB, many, fix={"sigma_gamma": 0}), np.arange(20, 100, 2))
    assert by_cv.to_numpy() == pytest.approx(by_l_inf.to_numpy(), abs=2e-3)


def test_sharing_a_growing_noise_is_noted():
    fish = catch(np.random.default_rng(1), 200)[["age", "length"]].assign(sex=list("FM") * 100)
    options = {"otoliths": fish, "by": "sex", "error_structure": "growing"}
    for share, noted in ("sigma_gamma", True), ("a0", False):
        names = {finding.name for finding in analyse(**options, share=share).findings}
        assert ("shared-spread" in names) == noted


def test_a_report_and_its_saved_fit_follow_the_scatter(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rivals, "RIVALS", (VonBertalanffy,))
    table = catch(np.random.default_rng(1), 150, DOME, 0.1, lognormal=True)
    table.drop(columns="true").to_csv("ages.csv", index=False)
    Path("gear.csv").write_text("length,selection\n20,0.05\n50,1\n80,0.05\n")
    line = "--otoliths ages.csv --scatter lognormal --selectivity gear.csv --readings age,second"
    assert main(["report", *line.split(), "--out", "out", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["scatter"] == "lognormal"
    saved, page = load_fit("out/fit.json"), unescape(Path("out/report.html").read_text("utf-8"))
    assert "lognormal about the curve" in page and "gear.csv: SHA-256" in page
    assert Path("out/ageing-error.csv").exists() and "mean second reading" in page
    mean, square = saved.length_at(3)["mean"].item(), np.log1p(saved.estimates["cv"] ** 2)
    below = stats.lognorm(square**0.5, scale=mean * np.exp(-square / 2)).cdf(45)
    assert age_length_matrix(saved, [3], [0, 45], timing=0).iloc[0, 0] == pytest.approx(below)
    monkeypatch.chdir("out")
    assert runpy.run_path("growth.py")["result"].nll == pytest.approx(saved.nll)
    plt.close("all")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fish: fish.with_selectivity("logistic(50,40)"), "L95 above L50"),
        (lambda fish: fish.with_selectivity("dome(50,4)"), "not of the form"),
        (lambda fish: fish.with_scatter("gamma"), "no scatter 'gamma'"),
        (lambda fish: fish.with_ageing_error(), "read twice, and there are 0"),
        (lambda fish: fish.with_ageing_error(cv=0), "above 0"),
        (lambda fish: fish.subset([1, 2]).with_ageing_error(cv=0.1), "fewer than 3 such ages"),
        (lambda fish: fish.with_effects(region="area").aged_by_length(), "in each region"),
    ],
)
def test_a_part_that_cannot_apply_says_why(change, cause):
    with pytest.raises(InputError, match=cause):
        change(Otoliths(FEW.assign(area=list("ababa"))))


def test_a_released_chapters_subclass_still_weights_its_readers():
    table = catch(np.random.default_rng(1), 60)[["age", "length"]]
    raw = Otoliths(table.assign(area=list("xyz") * 20, who=list("AB") * 30))
    usual = raw.with_effects(region="area", reader="who")

    class Halved(type(usual)):
        def _index(self):
            super()._index()
            self._read_by = {name: rows * 0.5 for name, rows in self._read_by.items()}

    p = P | {"sigma_region": 1.0}
    halved = Halved(raw, "area", "who").log_density(VB, p | {"reader_A": 2.0})
    assert halved == pytest.approx(usual.log_density(VB, p | {"reader_A": 1.0}))
