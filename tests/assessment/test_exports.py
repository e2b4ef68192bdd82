"""The control file of Stock Synthesis, and the size-transition matrix."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis import (
    Cessation,
    Francis,
    Gompertz,
    InputError,
    Otoliths,
    Richards,
    Seasonal,
    VBLogK,
    VonBertalanffy,
    fit,
    from_parameters,
    size_transition,
    stock_synthesis,
)
from analysis.assessment.synthesis_rules import Rules

VB = VonBertalanffy()
P = {"mu_inf": 100, "k": 0.3, "a0": -0.5, "sigma_inf": 5, "sigma_gamma": 2}
TWO_RATES = {"k1": 0.4, "k2": 0.12, "alpha": 3.0, "beta": 5.0} | {n: P[n] for n in P if n != "k"}


def test_our_rules_reproduce_the_programs_report(field_data):
    text = (field_data / "ss3-report-growth.txt").read_text()
    theirs = pd.read_csv(io.StringIO(text[text.index("Seas Morph") :]), sep=r"\s+")
    rules = Rules(1, 0, 20, plus_group=20, decay=-999)
    p = {"L_at_Amin": 22.769, "L_at_Amax": 70.3116, "VonBert_K": 0.142165}
    for time, column in ((0.0, "Beg"), (0.5, "Mid")):
        ages = theirs["int_Age"].to_numpy()
        mean = rules.lengths(p, ages, time)
        assert mean == pytest.approx(theirs[f"Len_{column}"], abs=2e-4)
        sd = rules.spread_design(0, p, ages + time, mean) @ [0.1, 0.1]
        assert sd == pytest.approx(theirs[f"SD_{column}"], abs=2e-5)


def test_no_cv_is_negative():
    known = from_parameters(VB, P | {"k": 0.1, "sigma_gamma": 5})
    assert min(stock_synthesis(known, 1, 8, k_until=3).parameters.values()) > 0


@pytest.mark.parametrize("birthday", [0.0, 0.25, 0.5, 0.8])
def test_k_changes_on_the_first_of_january(birthday):
    ages = np.linspace(0.3, 15, 200)
    design = Otoliths({"age": ages, "length": 1.0}, birthday=birthday or None)
    result = fit(
        VBLogK(), design.simulate(VBLogK(), TWO_RATES, np.random.default_rng(1)), fix=TWO_RATES
    )
    form = stock_synthesis(result, 1, 15, k_until=6)
    p, k, gaps = form.parameters, form.parameters["VonBert_K"], []
    length = p["L_at_Amin"]
    for day in range(round(400 * (1 + birthday)), round(400 * (15 + birthday))):
        k *= p.get(f"Age_K_mult_a_{day / 400:g}", 1)
        if day % 100 == 0:
            gaps.append(length - 100 * VBLogK()(day / 400 - birthday + 0.5, 0, TWO_RATES))
        length += (p["L_at_Amax"] - length) * -np.expm1(-k / 400)
    assert np.abs(gaps).max() == pytest.approx(form.largest_mean_error, abs=1e-6)


def test_the_plus_group_and_the_linear_start_count():
    known = from_parameters(VB, P | {"k": 0.1})
    form = stock_synthesis(known, 2, 12, plus_group=12, smallest_bin=1.0)
    table = form.comparison.set_index("age")
    assert table["ss_mean"][1.0] == pytest.approx((1 + table["mean"][2.0]) / 2)
    assert form.largest_mean_error == pytest.approx(table["mean"][0.0] - 1)
    older = np.arange(12, 37)
    plus = np.average(100 * -np.expm1(-0.1 * (older + 0.5)), weights=np.exp(-0.2 * older))
    assert table.loc[12.0, ["mean", "ss_mean"]].tolist() == pytest.approx([plus] * 2, rel=1e-4)
    old_rule = stock_synthesis(known, 2, 12, plus_group=12, decay=-999).comparison.set_index("age")
    assert abs(old_rule["ss_mean"][12.0] - plus) > 0.1


@pytest.mark.parametrize(
    ("curve", "own", "model", "pattern"),
    [
        (VB, {"sigma_gamma": 0}, 1, 0),
        (Richards(), {"m": 0.3, "sigma_inf": 0}, 2, 2),
        (Gompertz(), {"a0": -2, "sigma_gamma": 0}, 2, 0),
        (VBLogK(), TWO_RATES | {"sigma_gamma": 0}, 3, 0),
    ],
)
def test_the_best_model_and_pattern_are_chosen(curve, own, model, pattern):
    names = {"mu_inf", "a0", "sigma_inf", "sigma_gamma", *(q.name for q in curve.parameters)}
    known = from_parameters(curve, {n: v for n, v in (P | own).items() if n in names})
    form = stock_synthesis(known, 1, 20, model="best", cv_pattern="best")
    assert (form.settings["GrowthModel"], form.settings["CV_Growth_Pattern"]) == (model, pattern)
    assert form.largest_mean_error < (0.05 if model < 3 else 2.5)


def test_growth_cessation_is_exact_on_birthdays_and_matched_between_them():
    known = from_parameters(Cessation(), P | {"k": 1.2, "delay": 7})
    form = stock_synthesis(known, 1, 20, model=8)
    mean, (ages, times) = form.comparison["mean"], np.divmod(form.comparison["age"], 1)
    exact = {"L_at_Amin": known.length_at(0)["mean"][0], "L_at_Amax": P["mu_inf"], "Cessation": 1.2}
    exact["VonBert_K"] = P["mu_inf"] * 1.2 / np.logaddexp(0, 7)
    gaps = Rules(8, 0, 999).lengths(exact, ages, times) - mean
    assert abs(gaps[::4]).max() < 1e-6
    assert form.largest_mean_error < abs(gaps).max()
    assert form.parameters["Cessation"] == pytest.approx(1.2, rel=0.15)
    assert "# Linf_Fem_GP_1" in form.control()


def test_the_control_lines_of_two_sexes_carry_the_fits_errors():
    rng = np.random.default_rng(1)
    design = Otoliths(
        {"age": rng.uniform(0.5, 14, 300), "length": 1.0, "sex": ["male", "Female"] * 150}
    )
    result = fit(VB, design.simulate(VB, P, rng), by="sex")
    form = stock_synthesis(result, 1, 14, plus_group=14)
    lines = [line.split("#") for line in form.control().splitlines() if line[0] != "#"]
    assert [float(numbers) for numbers, _ in lines[:7]] == [1, 1, 14, 0.2, 0, 0, 0]
    rows = {label.strip(): np.array(numbers.split(), float) for numbers, label in lines[7:]}
    assert [*rows][::5] == ["L_at_Amin_Fem_GP_1", "L_at_Amin_Mal_GP_1"]
    assert all(len(row) == 14 and 0 < row[0] < row[2] < row[1] for row in rows.values())
    assert rows["VonBert_K_Mal_GP_1"][2] == pytest.approx(
        form.male.parameters["VonBert_K"], rel=1e-5
    )
    assert [remark.split()[0] for remark in form.remarks] == ["Females", "Males"]
    assert all(remark in form.control() for remark in form.remarks)
    expected = result.group("Female").by_lengths(1, 14)["se"]
    assert [row[4] for row in rows.values()][:3] == pytest.approx(expected.tolist(), rel=0.01)
    held = stock_synthesis(from_parameters(VB, P), 1, 14).control().splitlines()[-1].split()
    assert (held[5], held[6][0]) == ("0", "-")
    with pytest.raises(InputError, match="females first"):
        stock_synthesis(result, 1, 14, sexes=["male"])
    assert replace(form, male=None).settings == form.male.settings


@pytest.mark.parametrize(
    ("curve", "own"),
    [
        (VB, {"k": 0.3, "sigma_inf": 0}),
        (VB, {"k": 0.3, "sigma_k": 0.05, "rho_inf_k": -0.5}),
        (Seasonal(VB), {"k": 0.3, "u": 0.9, "w": 0.1}),
        (Gompertz(), {"k": 0.6}),
    ],
)
def test_the_transition_matrix_matches_simulated_animals(curve, own):
    rng, count, p = np.random.default_rng(1), 1_000_000, {"mu_inf": 100, "sigma_inf": 8} | own
    age, k = rng.exponential(1 / 0.3, count), p["k"]
    l_inf = rng.normal(100, p["sigma_inf"], count)
    if "sigma_k" in p:
        k = rng.gamma(36, 0.3 / 36, count)
        l_inf = 100 - 0.5 * 8 * (k - 0.3) / 0.05 + 0.75**0.5 * (l_inf - 100)
    edges = np.arange(0, 121, 5.0)
    before, after = (l_inf * curve(age + step, 0.2 + step, p | {"k": k}) for step in (0, 0.5))
    counts = np.histogram2d(before, after, [np.append(edges, np.inf)] * 2)[0]
    found = size_transition(
        from_parameters(curve, p), edges, 0.5, time=0.2, mortality=0.3
    ).to_numpy()
    seen = counts.sum(axis=1) > 2000
    assert found[seen] == pytest.approx(counts[seen] / counts[seen].sum(axis=1)[:, None], abs=0.025)
    assert found.sum(axis=1) == pytest.approx(1)
    assert not np.tril(found, -1).any()


def test_the_transitions_of_francis_model():
    rng, edges = np.random.default_rng(1), np.arange(30, 90, 4.0)
    known = from_parameters(Francis(35, 55), {"g_alpha": 20, "g_beta": 10, "nu": 0.3, "sigma_e": 2})
    before = rng.uniform(38, 42, 200_000)
    after = before + np.maximum((20 - (before - 35) / 2) * rng.normal(1, 0.3, len(before)), 0)
    expected = np.histogram(after, np.append(edges, np.inf))[0] / len(before)
    assert size_transition(known, edges).loc[38.0].to_numpy() == pytest.approx(expected, abs=0.01)
