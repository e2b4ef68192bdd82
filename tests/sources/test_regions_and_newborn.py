"""Regions beside the other parts of aged fish, and newborn fish of exact age."""

import numpy as np
import pandas as pd
import pytest
from gear_and_ageing import CV, L_INF, K, catch, in_regions, mean_length
from helpers import VB, missed
from scipy import stats

from analysis import InputError, LengthFrequencies, Otoliths, analyse, fit, load_fit

TABLE = in_regions(np.random.default_rng(1))
TRUTH = {"mu_inf": L_INF, "k": K, "cv": CV}
AT_BIRTH = np.random.default_rng(2).normal(1, CV, 40) * mean_length(0.0)
NEWBORN = LengthFrequencies({"length": AT_BIRTH, "count": np.ones(40)})


def test_laplaces_method_agrees_with_the_exact_integral_where_both_hold():
    """A limit that no fish comes near changes only the method."""
    exact, by_laplace = (
        fit(VB, Otoliths(table, region="region").with_error_structure("constant"))
        for table in (TABLE, TABLE.assign(minimum_length=0.1))
    )
    assert by_laplace.model.random and not exact.model.random
    assert by_laplace.nll == pytest.approx(exact.nll, abs=0.1)
    assert by_laplace.n_parameters == exact.n_parameters
    for name in ("mu_inf", "k"):
        error = exact.standard_errors[name]
        assert by_laplace.estimates[name] == pytest.approx(exact.estimates[name], abs=error / 10)
        assert by_laplace.standard_errors[name] == pytest.approx(error, rel=0.1)
    found, expected = by_laplace.random_effects(), exact.random_effects()
    assert found["level"].tolist() == expected["level"].tolist()
    assert found["estimate"].to_numpy() == pytest.approx(expected["estimate"], abs=0.1)


def test_regions_go_with_a_gear_and_are_saved(tmp_path):
    options = {"region": "region", "error_structure": "cv", "selectivity": "normal(50,12)"}
    study = analyse(otoliths=TABLE, **options, save=tmp_path / "fit.json")
    assert study.fit.converged and not missed(study.fit, TRUTH | {"sigma_region": 2.0})
    loaded = load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.length_at([2, 5]), study.fit.length_at([2, 5]))


@pytest.mark.parametrize(
    "options",
    [
        {"scatter": "lognormal", "outliers": True},
        {"by": "sex", "unknown": "U", "share": "region"},
        {"by": "sex", "pool": True},
    ],
    ids=str,
)
def test_regions_go_with_what_needs_rows_to_stand_alone(options):
    table = TABLE.assign(sex=np.resize(["F", "M", "U"], len(TABLE)))
    result = analyse(otoliths=table, region="region", error_structure="cv", **options).fit
    assert result.converged and 0.8 < result.estimates["sigma_region"] < 3.5


@pytest.mark.parametrize("first", [True, False])
def test_newborn_fish_are_of_age_zero_whatever_the_error_of_reading(first):
    table = catch(np.random.default_rng(3), 150, reading_cv=0.3)[["age", "length"]]
    fish = Otoliths(table).with_error_structure("cv")
    if first:
        fish = fish.with_newborn(NEWBORN).with_ageing_error(cv=0.3)
    else:
        fish = fish.with_ageing_error(cv=0.3).with_newborn(NEWBORN)
    result = fit(VB, fish)
    mean = result.length_at(0)["mean"][0]
    exact = stats.norm.logpdf(AT_BIRTH, mean, result.estimates["cv"] * mean)
    penalty = fish._shares.log_penalty(result.estimates) / 190
    assert fish.log_density(VB, result.estimates)[150:] == pytest.approx(exact + penalty)
    assert mean == pytest.approx(AT_BIRTH.mean(), rel=0.01)
    drawn = fish.simulate(VB, result.estimates, np.random.default_rng(4)).lengths[150:]
    assert drawn.mean() == pytest.approx(mean, rel=0.05)


def test_newborn_fish_are_named_by_their_file_and_may_be_of_either_sex(write):
    table = catch(np.random.default_rng(3), 200)[["age", "length"]].assign(sex=["F", "M"] * 100)
    pups = write("length\n" + "\n".join(map(str, AT_BIRTH)), "pups.csv")
    options = {"by": "sex", "share": "length_at_birth,cv", "error_structure": "cv"}
    study = analyse(otoliths=table, newborn=pups, **options)
    assert any("40 of the otoliths have no sex" in text for text in study.findings.warnings)
    assert any("2 of pups.csv" in text for text in study.findings.warnings)
    result = study.with_options(unknown="NA").fit
    assert result.standard_errors["length_at_birth"] < 1.1 * AT_BIRTH.std() / 40**0.5


def test_newborn_fish_need_the_others_time_of_year_and_unit():
    with pytest.raises(InputError, match="no time of year"):
        Otoliths({"age": [1, 2, 3], "length": [25, 37, 47]}).with_newborn(NEWBORN)
    with pytest.raises(InputError, match="another unit"):
        Otoliths({"age": [1.5, 2.5], "length": [0.31, 0.42]}).with_newborn(NEWBORN)


def test_newborn_fish_have_no_reader_and_keep_their_dates():
    table = TABLE.assign(who=np.resize(["A", "B"], len(TABLE)), capture_date=2001.5)
    dated = LengthFrequencies(NEWBORN.data.assign(date=2001.0))
    fish = Otoliths(table).with_newborn(dated).with_effects(reader="who")
    assert len(fish.dates) == len(TABLE) + 40
    p = {"mu_inf": L_INF, "k": K, "a0": -0.5, "cv": CV}
    usual, moved = (fish.log_density(VB, p | {"reader_A": effect}) for effect in (0.0, 3.0))
    assert (usual != moved).tolist() == [True] * len(TABLE) + [False] * 40


@pytest.mark.parametrize("scatter", ["normal", "student"])
def test_few_regions_are_warned_of_by_either_method(scatter):
    fish = Otoliths(TABLE.query("region < 3"), region="region").with_scatter(scatter)
    assert any("only 3 regions" in text for text in fit(VB, fish).warnings)


def test_regions_go_with_uncertain_ages():
    table = TABLE[:150].assign(bands=TABLE["age"] // 1, capture_date=2001.25).drop(columns="age")
    result = analyse(otoliths=table, region="region", uncertain_ages=True).fit
    assert len(result.random_effects()) == 12 and result.sources[0].ageing
