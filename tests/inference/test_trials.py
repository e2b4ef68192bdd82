"""Causes that a study names, the remedies that it has tried, and what it cannot see."""

import json
from dataclasses import replace

import fieldwork
import numpy as np
import pandas as pd
import pytest
from calibration import NAMED, spanning
from fieldwork import STOCKS, survey
from helpers import VB
from stocks import LIVES, aged_fish, tagged_fish

from analysis import Otoliths, analyse, check, fit, load_fit, read_captures
from analysis.inference.checks.at_age import beside_the_data
from analysis.inference.checks.evidence import Evidence
from analysis.messages import Mention, Message
from analysis.steps import inputs

COD, TUNA = STOCKS[0], LIVES[1]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def warnings_of(study):
    return [finding for finding in study.findings if finding.level == "warning"]


def names_of(study):
    return [finding.name for finding in warnings_of(study)]


def names_an_option(finding):
    return any(isinstance(piece, Mention) for piece in Message(finding.message).pieces)


def catch(rng, count=500):
    return survey(COD, rng, count).drop(columns="l_inf")


@pytest.mark.parametrize("name", [name for name in NAMED if not name.startswith("Larvae")])
def test_every_remedy_runs_and_ends_its_warning(name, rng):
    scenario = NAMED[name]
    studies = (scenario.draw(scenario.lives[0], rng).study() for _ in range(4))
    study = next(study for study in studies if scenario.cause in names_of(study))
    assert len(warnings_of(study)) <= 3
    for finding in (finding for finding in study.findings if finding.remedy):
        cured = study.with_remedy(finding)
        assert cured._unchecked.converged
        if "this warning goes" in finding.message:
            left = [f for f in check(cured._unchecked) if f.level == "warning"]
            assert not [f for f in left if f.name == finding.name and f.remedy]


@pytest.mark.parametrize(
    "options",
    [{"sandwich": True}, {"knots": 1}, {"profile": "k"}, {"curve": "richards"}, {"by": "sex"}],
    ids=str,
)
def test_no_remedy_is_refused_beside_other_options(options, rng):
    fish = aged_fish(TUNA, rng, 400).assign(trip=rng.integers(30, size=400), sex=["F", "M"] * 200)
    fish["length"] *= rng.normal(1, 0.04, 30)[fish["trip"]]
    fish.loc[fish["capture_date"] // 1 == 2004, "length"] *= 1.08
    study = analyse(otoliths=fish, **options)
    offered = [finding for finding in study.findings if finding.remedy]
    assert offered
    for finding in offered:
        assert study.with_remedy(finding)._unchecked.converged


def test_a_posterior_is_offered_no_clusters(rng):
    fish = aged_fish(TUNA, rng, 200).assign(trip=rng.integers(10, size=200))
    fish["length"] *= rng.normal(1, 0.06, 10)[fish["trip"]]
    study = analyse(otoliths=fish, bayes=True, draws=40)
    (finding,) = (f for f in study.findings if f.name == "clusters")
    assert not finding.remedy


def test_two_sexes_are_one_finding_with_the_answer_that_its_remedy_gives(rng, tmp_path):
    options = fieldwork.two_sexes(COD, rng).options
    study = analyse(**options, save=tmp_path / "fit.json")
    (finding,) = warnings_of(study)
    assert (finding.name, finding.remedy) == ("groups-differ", {"by": "sex"})
    assert not study.fit.groups  # the user's own model stands
    female = study.with_remedy(finding).fit.estimates["mu_inf[F]"]
    assert f"mu_inf is {female:.1f} ±" in finding.message
    assert check(load_fit(tmp_path / "fit.json")).warnings == check(study.fit).warnings


def test_a_remedy_of_two_options_reaches_the_json(rng):
    fish = fieldwork.two_sexes(COD, rng).options["otoliths"]
    study = analyse(otoliths=fish.assign(sex=fish["sex"].mask(fish["age"] < 2, "U")))
    (entry,) = (e for e in study.to_dict()["checks"] if e["name"] == "groups-differ")
    assert entry["remedy"] == ["--by", "sex", "--unknown", "U"]


def test_trials_do_not_read_the_files_again(rng, monkeypatch):
    calls, read_files = [], inputs.read_files
    monkeypatch.setattr(inputs, "read_files", lambda plan: calls.append(plan) or read_files(plan))
    assert "this warning goes" in fieldwork.two_sexes(COD, rng).study().findings.warnings[0]
    assert len(calls) == 1


def test_a_cause_in_the_data_is_preferred_to_a_freer_curve(rng):
    draw = fieldwork.all_big_ones(COD, rng)
    assert "lack-of-fit" in {finding.name for finding in check(draw.fit())}
    (finding,) = warnings_of(draw.study())
    assert finding.remedy == {"aged_by_length": True} and "[lack-of-fit]" in finding.message


def test_what_nothing_cures_names_no_option(rng):
    fish = aged_fish(replace(TUNA, sigma_inf=3), rng, 500)
    fish["length"] += rng.normal(0, 9, 500) * fish["age"].between(5, 8)
    (finding,) = (f for f in warnings_of(analyse(otoliths=fish)) if f.name == "spread")
    assert "No change of model cures this" in finding.message and not names_an_option(finding)


def test_a_slow_model_says_that_it_tried_nothing(rng):
    fish = aged_fish(TUNA, rng, 300).assign(sex=["F", "M"] * 150)
    fish.loc[fish["sex"] == "F", "length"] *= 1.1
    study = analyse(otoliths=fish, knots=1)
    (finding,) = (f for f in study.findings if f.name == "groups-differ")
    assert "No remedy has been tried" in finding.message and finding.remedy == {"by": "sex"}


def test_columns_that_mean_nothing_or_follow_length_are_passed_over(rng):
    fits = (fieldwork.idle_columns(life, rng).fit() for life in STOCKS for _ in range(4))
    assert not [f for result in fits for f in check(result) if f.name == "groups-differ"]


def test_gears_that_select_by_size_are_not_taken_for_stocks(rng):
    fish = catch(rng, 1500)
    is_net = rng.random(1500) < fieldwork.logistic(0.6, 0.7)(fish["length"] / COD.mu_inf)
    names = names_of(analyse(otoliths=fish.assign(gear=np.where(is_net, "net", "trawl"))))
    assert names == ["gears-differ"]


def test_specimens_numbered_within_batches_are_not_one_animal(rng):
    sizes = [*rng.integers(8, 19, 25), 130, 140, 150]
    batch = np.repeat(np.arange(28), sizes)
    fish = catch(rng, len(batch)).assign(batch=batch)
    fish["specimen"] = fish.groupby("batch").cumcount() + 1
    fish["length"] *= np.append(rng.normal(0.92, 0.04, 25), [1.03, 1.1, 1.05])[batch]
    (finding,) = warnings_of(analyse(otoliths=fish))
    assert finding.remedy == {"cluster": "batch"}


def test_a_tenfold_length_of_an_animal_caught_once_is_the_only_row_named(rng):
    table = fieldwork.histories(COD, rng).options["captures"]
    once = pd.DataFrame({"animal": np.arange(150) + 100, "date": 2003.0})
    once["length"] = rng.choice(table.groupby("animal")["length"].first(), 150)
    once.loc[7, "length"] *= 10
    table = pd.concat([once, table], ignore_index=True)
    (finding,) = warnings_of(analyse(captures=table, no_unit_check=True))
    assert "1 lies far from the rest: row 7." in finding.message


def test_ages_in_months_are_named_with_their_rows(rng):
    (finding,) = warnings_of(fieldwork.months(COD, rng).study())
    assert "ages were in months" in finding.message and not finding.remedy


def test_sound_back_calculated_histories_show_no_lack_of_fit(rng):
    fits = (fieldwork.back_calculated(life, rng).fit() for life in STOCKS for _ in range(3))
    assert not [text for result in fits for text in check(result).warnings]


def test_means_of_two_readings_show_no_season(rng):
    age = rng.integers(1, 10, 600) + 0.5 * (rng.random(600) < 0.3)
    length = rng.normal(COD.mu_inf * COD.fraction(np.floor(age)), 2)
    result = fit(VB, Otoliths({"age": age, "length": length}))
    assert "season" not in {finding.name for finding in check(result)}


def test_the_largest_animal_and_the_part_of_a_prior_are_stated_truly(rng):
    fish = Otoliths(aged_fish(replace(TUNA, oldest=6), rng, 2000))

    def message(**options):
        result = fit(VB, fish, **options)
        return result, next(f.message for f in check(result) if f.name == "no-old")

    result, text = message()
    assert f"the largest is {fish.lengths.max() / result.estimates['mu_inf']:.0%}" in text
    assert "largely on its prior" in message(priors={"mu_inf": "normal(180,0.5)"})[1]
    assert "more on the curve's form" in message(priors={"mu_inf": "normal(180,50)"})[1]


def test_each_age_is_set_beside_the_fit(rng):
    fish = catch(rng)
    result = fit(VB, Otoliths(fish[["age", "length"]]))
    table = beside_the_data(Evidence(result).samples[0]).set_index("age")
    plain = fish.groupby("age")["length"].agg(["count", "mean", "std"]).query("count >= 10")
    assert table[["n", "mean", "sd"]].to_numpy() == pytest.approx(plain.to_numpy())
    fitted = result.length_at(table.index, measured=True)
    expected = fitted[["mean", "sd_measured"]].to_numpy()
    assert table[["fitted_mean", "fitted_sd"]].to_numpy() == pytest.approx(expected)


def test_a_gross_gap_in_aged_histories_is_a_warning(rng):
    table = fieldwork.back_calculated(COD, rng).options["captures"]
    table.loc[table["age"] == 1, "length"] *= 0.7
    found = fit(VB, read_captures(table), fix={"a0": COD.a0})
    assert any("At age 1, 60 of the captures" in text for text in check(found).warnings)


def test_increments_say_what_their_parameters_are_not(rng):
    study = analyse(tags=tagged_fish(TUNA, rng), method="fabens")
    (line,) = (line for line in repr(study).splitlines() if line.startswith("mu_inf"))
    assert "not of length at age" in line


def test_shrinkage_is_told_from_a_pause(rng):
    tags = fieldwork.marked(COD, rng).options["tags"]
    frozen = analyse(tags=tags.assign(recapture_length=tags["recapture_length"] - 3))
    assert "recaptures shrink" in frozen.findings.warnings[0]
    paused = fieldwork.marked(COD, rng, pause=0.05).study()
    assert "as if each had lost" in paused.findings.warnings[0]


@pytest.mark.parametrize("name", fieldwork.UNSEEN)
def test_the_table_of_sensitivity_spans_the_truth(name, rng):
    scenario = fieldwork.UNSEEN[name]
    draws = [scenario.draw(COD, rng) for _ in range(3)]
    spans = [all(spanning(d.study(), scenario.fault, d.truth).values()) for d in draws]
    assert sum(spans) >= 2


def test_silence_is_not_proof_and_the_table_says_how_far(rng):
    fish = catch(rng)
    quiet = analyse(otoliths=fish)
    assert not quiet.findings.warnings and "No check can see" in repr(quiet)
    values = json.loads(json.dumps(analyse(otoliths=fish, sensitivity=True).to_dict()))
    rows = {row["fault"]: row for row in values["sensitivity"]}
    assert rows["se"]["k"] == pytest.approx(quiet.fit.standard_errors["k"])
    dome = quiet.with_options(selectivity=rows["dome"]["dose"].rpartition(" ")[2])
    assert rows["dome"]["mu_inf"] == pytest.approx(dome.fit.estimates["mu_inf"])
    assert rows["under-ageing"]["mu_inf"] < rows["none"]["mu_inf"] < rows["fishing"]["mu_inf"]


def test_a_small_sample_shows_wider_intervals(rng):
    study = analyse(otoliths=aged_fish(TUNA, rng, 30), ages=[5])
    (row,) = study.to_dict()["length_at_age"]
    assert (row["upper"] - row["mean"]) / row["se"] == pytest.approx(
        2.0595 * (30 / 25) ** 0.5, 1e-4
    )
    assert "small_sample_intervals" in study.to_dict()


def test_one_odd_fish_makes_no_season(rng):
    fish = aged_fish(TUNA, rng, 400)
    fish = fish[fish["capture_date"] % 1 > 0.5].reset_index(drop=True)
    fish.loc[0] = 10.1, 0.84 * TUNA.mu_inf * TUNA.fraction(np.array(10.1)), 2003.1
    assert "season" not in {finding.name for finding in check(fit(VB, Otoliths(fish)))}


def test_a_few_pooled_groups_that_are_far_apart_are_not_called_alike(rng):
    lakes = (aged_fish(replace(TUNA, mu_inf=size), rng, 60) for size in (160, 180, 200))
    fish = pd.concat((lake.assign(lake=i) for i, lake in enumerate(lakes)), ignore_index=True)
    notes = check(fit(VB, Otoliths(fish), by="lake", pool=True)).notes
    assert not [text for text in notes if "groups in mu_inf" in text]
