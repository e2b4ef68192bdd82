"""Known selection of tags and captures, against sums over fine grids and draws made here."""

import numpy as np
import pandas as pd
import pytest
from helpers import TRUTH, VB, brute_force, some_tags
from scipy import special, stats

from analysis import (
    Captures,
    InputError,
    Seasonal,
    Selectivity,
    Tags,
    analyse,
    check,
    fit,
    load_fit,
    release_ages,
    save_fit,
)
from analysis.sources.tags.gear import Event

DOME, LARGE = Selectivity.from_text("normal(50,12)"), Selectivity.from_text("logistic(55,67)")
STEEP = Selectivity.from_text("logistic(45,47)")
TABLE = Selectivity("table", (10, 40, 60, 90, 0.1, 2, 1.5, 0.4))
P = TRUTH | {"u": 0.7, "w": 0.2}
AGES = np.exp(0.5 + 0.5 * np.linspace(-6, 6, 121))[:, None]
AGE_SHARES = special.softmax(-0.5 * np.linspace(-6, 6, 121) ** 2)


def selection(curve, lengths):
    return curve(lengths) if curve else np.ones_like(lengths)


def chance_on_a_grid(fractions, curves, errors):
    """Σ over L∞ and each error of Π s(L∞ f + error), for each row of ``fractions``."""
    z = np.linspace(-6, 6, 97)
    shares, chance = special.softmax(-z * z / 2), 1.0
    for f, curve, error in zip(fractions, curves, errors, strict=True):
        chance = chance * (selection(curve, (f * (100 + 5 * z))[..., None] + error * z) @ shares)
    return chance @ shares


def histories(count, curves, seed=1, aged=False):
    """Animals that were selected at each of their captures, a row each: lengths and times."""
    rng, met = np.random.default_rng(seed), 60 * count
    gaps = rng.uniform(0.1, 1.5, (len(curves), met))
    time, age = gaps.cumsum(axis=0) - gaps[0], rng.lognormal(0.5, 0.5, met)
    lengths = rng.normal(rng.normal(100, 5, met) * VB(age + time, 0, P), 2)
    chance = np.prod(list(map(selection, curves, lengths)), axis=0)
    kept = np.flatnonzero(rng.random(met) < chance)[:count]
    return lengths[:, kept], (time + age * aged)[:, kept]


def caught_tags(count, release, recapture):
    (first, second), time = histories(count, [release, recapture])
    columns = {"release_length": first, "recapture_length": second, "years_at_liberty": time[1]}
    return Tags(columns).with_selectivity(release, recapture)


def caught_animals(count, curves, aged):
    lengths, time = histories(count, curves, aged=aged)
    animal = np.tile(np.arange(count), len(curves))
    columns = {"animal": animal, "length": lengths.ravel(), "age" if aged else "time": time.ravel()}
    return Captures(columns).with_selectivity(*curves[:2])


@pytest.mark.parametrize("curve", [DOME, LARGE, STEEP, TABLE])
@pytest.mark.parametrize("sd", [0.01, 1, 8])
def test_the_mean_selection_of_a_normal_length(curve, sd):
    mean, z = np.linspace(5, 110, 50), np.linspace(-8, 8, 8001)
    expected = curve(mean[:, None] + sd * z) @ special.softmax(-z * z / 2)
    assert np.exp(Event(curve, mean, sd**2).log_chance()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("curve", "release", "recapture"),
    [
        (VB, DOME, None),
        (VB, None, LARGE),
        (VB, DOME, DOME),
        (VB, STEEP, TABLE),
        (Seasonal(VB), TABLE, LARGE),
    ],
)
def test_a_tags_density_is_weighted_by_selection_and_divided_by_its_mean(curve, release, recapture):
    tags = some_tags(40, curve, dated=True, fishers=True, u=0.7, w=0.2, sigma_f=3)
    p, few = P | {"sigma_f": 3}, tags.subset(np.arange(5))
    expected = brute_force(few, curve, p)[0]
    for j, (l1, l2, t1, dt, fisher) in enumerate(zip(*few.recaptures(), strict=True)):
        fractions = curve(AGES, t1, p), curve(AGES + dt, t1 + dt, p)
        chances = chance_on_a_grid(fractions, [release, recapture], [2, np.hypot(2, 3 * fisher)])
        selected = selection(release, l1) * selection(recapture, l2)
        expected[j] += np.log(selected / (AGE_SHARES @ chances))
    density = tags.with_selectivity(release, recapture).log_density(curve, p)
    assert density[:5] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "spreads", [{}, {"sigma_inf": 5, "sigma_k": 0.04}, {"theta": 0.5}], ids=["a", "e", "b"]
)
def test_the_density_sums_to_one_under_other_error_structures(spreads):
    p = {name: value for name, value in TRUTH.items() if name != "sigma_inf"} | spreads
    p |= {"sigma_s": 5}
    first, second = (grid.ravel() for grid in np.meshgrid(*[np.arange(0.0, 125, 2.5)] * 2))
    near = abs(second - first - 15) < 45
    columns = {"release_length": first[near], "recapture_length": second[near]}
    tags = Tags(columns | {"years_at_liberty": 1.0}).with_selectivity(DOME, LARGE)
    assert np.exp(tags.log_density(VB, p)).sum() * 2.5**2 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("event", ["release", "recapture"])
def test_a_size_limit_is_a_knife_edge_and_joins_a_curve_at_the_other_capture(event):
    data, other = some_tags(60).data, {"recapture" if event == "release" else "release": DOME}
    legal = data[data[f"{event}_length"] > 51]
    knife = Selectivity("table", (49.999, 50.001, 0, 1))
    limited = Tags(legal.assign(minimum_length=50))
    for extra in ({}, other):
        expected = Tags(legal).with_selectivity(**{event: knife}, **extra).log_density(VB, TRUTH)
        density = limited.with_selectivity(**extra).log_density(VB, TRUTH)
        assert density == pytest.approx(expected, abs=1e-3)
    with pytest.raises(InputError, match=f"cannot both apply at {event}"):
        limited.with_selectivity(**{event: DOME})


@pytest.mark.parametrize("aged", [False, True])
@pytest.mark.parametrize("curves", [[DOME, None, None], [None, TABLE, TABLE], [STEEP, DOME, DOME]])
def test_a_history_is_weighted_by_the_selection_at_every_capture(curves, aged):
    animals, p = caught_animals(3, curves, aged), TRUTH | {"a0": 0.0}
    expected = animals.with_selectivity().log_density(VB, p)
    for j, history in animals.captures.groupby("animal"):
        first = np.array([[history["age"].iloc[0]]]) if aged else AGES
        fractions = [VB(first + elapsed, 0, p) for elapsed in history["elapsed"]]
        chances = chance_on_a_grid(fractions, curves, [2] * 3)
        selected = np.prod(list(map(selection, curves, history["length"])))
        expected[j] += np.log(selected / (chances[0] if aged else AGE_SHARES @ chances))
    assert animals.log_density(VB, p) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("curves", [[DOME, LARGE], [TABLE, DOME], [DOME, TABLE, TABLE]])
def test_the_scores_are_the_slopes_of_the_density(curves):
    source = caught_tags(30, *curves) if len(curves) == 2 else caught_animals(5, curves, False)
    likelihood = source.likelihood(VB)
    likelihood.refine(TRUTH)
    for name, scores in zip(TRUTH, likelihood.evaluate(TRUTH, list(TRUTH)).scores, strict=True):
        up, down = (
            likelihood.evaluate(TRUTH | {name: TRUTH[name] + step}, []).log_density
            for step in (1e-6, -1e-6)
        )
        assert scores == pytest.approx((up - down) / 2e-6, abs=1e-5)


@pytest.mark.parametrize("curves", [(DOME, DOME), (None, STEEP), (LARGE, TABLE)])
def test_simulated_tags_are_like_selected_ones_and_both_have_standard_residuals(curves):
    tags = caught_tags(1500, *curves)
    drawn = tags.simulate(VB, TRUTH, np.random.default_rng(2))
    assert drawn["years_at_liberty"].tolist() == tags["years_at_liberty"].tolist()
    for column in ("release_length", "recapture_length"):
        assert stats.ks_2samp(drawn[column], tags[column]).pvalue > 0.001
    for sample in (tags, drawn):
        misfit = sample.misfit(VB, TRUTH)
        assert stats.kstest(misfit.z, "norm").pvalue > 0.001
        assert np.std(misfit.residual / misfit.sd) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("aged", [False, True])
def test_simulated_histories_are_like_selected_ones_and_have_standard_innovations(aged):
    animals, p = caught_animals(1000, [DOME] * 3, aged), TRUTH | {"a0": 0.0}
    drawn = animals.simulate(VB, p, np.random.default_rng(2))
    assert stats.ks_2samp(drawn.growth, animals.growth).pvalue > 0.001
    assert stats.ks_2samp(drawn["release_length"], animals["release_length"]).pvalue > 0.001

    def innovations(source):
        return source.residuals(VB, p)["standardised"].to_numpy().reshape(-1, 3)[:, 1 - aged :]

    error = 1000**-0.5
    assert innovations(animals).mean(axis=0) == pytest.approx(0, abs=3 * error)
    assert innovations(animals).std(axis=0) == pytest.approx(1, abs=3 * error)
    assert innovations(animals.with_selectivity()).mean() < -3 * error


def test_an_analysis_finds_the_truth_says_what_it_rests_on_and_saves(tmp_path):
    tags = caught_tags(400, DOME, DOME)
    study = analyse(tags=tags.data, selectivity={"release": str(DOME), "recapture": str(DOME)})
    result, ignoring = study.fit, fit(VB, tags.with_selectivity())
    for name in ("mu_inf", "k"):
        assert abs(result.estimates[name] - TRUTH[name]) < 3 * result.standard_errors[name]
    assert ignoring.aic > result.aic
    # The gear does miss the old fish, so that one warning is true.
    assert {f.name for f in check(result) if f.level == "warning"} <= {"no-old"}
    save_fit(result, tmp_path / "fit.json")
    assert [f.name for f in check(load_fit(tmp_path / "fit.json"))].count("selectivity") == 2
    with pytest.raises(InputError, match="do not allow for a selectivity"):
        release_ages(result)


def test_what_cannot_allow_for_selection_is_refused():
    tags, animals = caught_tags(30, DOME, None), caught_animals(20, [DOME] * 3, False)
    with pytest.raises(InputError, match="increments cannot allow for a selectivity"):
        tags.increments()
    with pytest.raises(InputError, match="cannot be joined with a rate for each animal"):
        fit(VB, animals.with_error_structure("both"))
    with pytest.raises(InputError, match="could not have been caught"):
        fit(VB, tags.with_selectivity("normal(500,5)"))
    both = {"tags": tags.data, "captures": pd.DataFrame(animals.captures)}
    with pytest.raises(InputError, match="by the joint method"):
        analyse(**both, method="fabens", selectivity={"release": str(DOME)})


def test_animals_that_are_often_caught_draw_a_warning():
    result = fit(VB, caught_animals(30, [None, DOME, DOME], True))
    assert any("chance of recapture is small" in text for text in check(result).warnings)
