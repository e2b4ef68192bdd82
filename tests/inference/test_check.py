"""Each check on data that should raise it, and on sound data that should not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import VB, some_otoliths
from scenarios import BROKEN, SOUND, repeats, trips_ignored
from scipy import stats
from stocks import LIVES, aged_fish, tagged_fish

from analysis import (
    Gompertz,
    LogisticTrend,
    Modes,
    Otoliths,
    Seasonal,
    Tags,
    TimeVarying,
    check,
    fit,
    from_parameters,
    read_otoliths,
    sandwich,
    simulate_tags,
)
from analysis.options.spelling import as_flag

SHORT, TUNA, _ = LIVES


def warned(result, **options):
    """The warnings, joined by name."""
    found = [f for f in check(result, **options) if f.level == "warning"]
    return {f.name: " ".join(g.message for g in found if g.name == f.name) for f in found}


def remedies(result):
    return {f.name: f.remedy for f in check(result) if f.remedy}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("name", [name for name, scenario in BROKEN.items() if scenario.cause])
def test_a_broken_assumption_is_named(name, rng):
    draw, cause = BROKEN[name].draw, BROKEN[name].cause
    assert sum(cause in warned(draw(SHORT, rng).fit()) for _ in range(5)) >= 4


@pytest.mark.parametrize("name", [name for name, scenario in BROKEN.items() if not scenario.cause])
def test_a_mended_fault_finds_the_truth(name, rng):
    draw = BROKEN[name].draw(TUNA, rng)
    result = draw.fit()
    for parameter, value in draw.truth.items():
        error = result.standard_errors[parameter]
        assert result.estimates[parameter] == pytest.approx(value, abs=3 * error)


@pytest.mark.parametrize("allowed_for", [False, True])
def test_late_dates_that_hide_each_other_are_named(allowed_for, rng):
    """Asymptotes vary so much that any one of these fish could be real."""
    truth = {"mu_inf": 80, "sigma_inf": 8, "k": 0.25, "sigma_s": 1.5}
    for _ in range(10):
        ages, liberty = rng.lognormal(0.8, 0.3, 300), rng.uniform(0.2, 4, 300)
        table = simulate_tags(VB, truth, liberty, ages=ages, rng=rng).data
        table.loc[:4, "years_at_liberty"] += 10
        result = fit(VB, Tags(table).with_outliers() if allowed_for else Tags(table))
        right = abs(result.estimates["mu_inf"] - 80) < 3 * result.standard_errors["mu_inf"]
        assert right or "outliers" in warned(result)


def test_sound_data_seldom_raise_a_warning(rng):
    fits = [s.draw(life, rng).fit() for s in SOUND.values() for life in LIVES for _ in range(3)]
    assert np.mean([bool(warned(result)) for result in fits]) <= 0.05


def test_a_variance_of_zero_is_a_note_and_a_users_bound_a_warning():
    fish = some_otoliths(np.linspace(0.5, 12, 100), sigma_inf=0)
    free = next(f for s in range(9) if (f := fit(VB, fish.subset(np.arange(s, 100)))).at_bound)
    assert (check(free).warnings, free.warnings) == ((), ())
    assert "in effect zero" in check(free).notes[0]
    assert "bounds=" in warned(fit(VB, fish, bounds={"sigma_gamma": (5, 9)}))["bound"]


def test_rows_that_hide_behind_the_variance_that_they_inflate_are_named(rng):
    fish = aged_fish(TUNA, rng, 60)
    wrong = fish["age"].nlargest(6).index
    fish.loc[wrong, "length"] /= 2
    result = fit(VB, Otoliths(fish))
    assert result.residuals()["standardised"].abs().max() < 4
    clean = fit(VB, Otoliths(fish.drop(wrong))).estimates["mu_inf"]
    message = warned(result)["outliers"]
    assert set(map(int, message.split("rows ")[1].split(".")[0].split(", "))) == set(wrong)
    assert f"mu_inf is {clean:.4g}" in message


def test_an_age_so_wrong_that_the_curve_bends_to_it_is_named_and_a_true_old_fish_is_not(rng):
    fish = aged_fish(replace(TUNA, oldest=8, sigma_inf=3), rng, 80)
    for length, expected in ((150, True), (180, False)):
        fish.loc[0, ["age", "length"]] = 77, length
        assert ("row 0." in warned(fit(VB, Otoliths(fish))).get("outliers", "")) == expected


def test_lack_of_fit_is_placed(rng):
    sigmoid = some_otoliths(np.linspace(0.5, 12, 400), curve=Gompertz(), k=0.6, sigma_inf=2)
    assert "along age" in warned(fit(VB, sigmoid))["lack-of-fit"]
    assert not warned(fit(Gompertz(), sigmoid))

    tags = tagged_fish(TUNA, rng, 600)
    brief = tags["years_at_liberty"] < 0.6
    stunted = tags.assign(recapture_length=tags["recapture_length"] - 5 * brief)
    assert "time at liberty" in warned(fit(VB, Tags(stunted)))["lack-of-fit"]
    middling = tags["release_length"].between(*tags["release_length"].quantile([0.3, 0.5]))
    humped = tags.assign(recapture_length=tags["recapture_length"] + 5 * middling)
    assert "length at release" in warned(fit(VB, Tags(humped)))["lack-of-fit"]

    seasonal = Otoliths(aged_fish(SHORT, rng, 600, u=1.0))
    assert "Seasonal(curve)" in warned(fit(VB, seasonal))["season"]
    assert not warned(fit(Seasonal(VB), seasonal))


def test_a_departure_too_small_to_matter_is_only_a_note(rng):
    fish = aged_fish(TUNA, rng, 60_000)
    fish["length"] += 0.8 * np.sin(fish["age"])
    found = check(fit(VB, Otoliths(fish)))
    assert [f.level for f in found if f.name == "lack-of-fit"] == ["note"]


def test_an_odd_year_is_named_with_or_without_a_trend(rng):
    fish = aged_fish(TUNA, rng, 600)
    fish.loc[fish["capture_date"] // 1 == 2004, "length"] *= 1.06
    assert "caught in 2004 are longer" in warned(fit(VB, Otoliths(fish)))["years"]
    trend = fit(TimeVarying(VB, LogisticTrend(1)), Otoliths(fish))
    assert "do not support the trend" in warned(trend)["years"]


def test_a_spread_that_falls_with_age_is_named(rng):
    fish = aged_fish(replace(TUNA, sigma_inf=0), rng, 400)
    fish["length"] += rng.normal(0, 7, 400) * (fish["age"] < 3)
    assert "with_error_structure" in warned(fit(VB, Otoliths(fish)))["spread"]


def test_sources_disagree_when_a_likelihood_ratio_says_so(rng):
    tags = Tags(tagged_fish(TUNA, rng))
    for k, expected in ((0.2, False), (0.24, True)):
        fish = Otoliths(aged_fish(replace(TUNA, k=k), rng))
        joint = fit(VB, tags, fish)
        gain = joint.nll - fit(VB, tags).nll - fit(VB, fish).nll
        assert (stats.chi2.sf(2 * gain, 3) < 0.001) == ("sources" in warned(joint)) == expected


@pytest.mark.parametrize(("draw", "column"), [(repeats, "tag"), (trips_ignored, "trip")])
def test_the_option_that_a_warning_names_ends_it(draw, column, rng):
    ((kind, table),) = draw(TUNA, rng).options.items()
    result = fit(VB, Tags(table) if kind == "tags" else Otoliths(table))
    assert {"cluster": column} in remedies(result).values()
    assert "cluster=" not in " ".join(warned(sandwich(result, column)).values())


def test_fish_numbered_afresh_in_each_haul_are_not_repeats(rng):
    fish = aged_fish(TUNA, rng).assign(fish_no=np.arange(300) % 30)
    assert not warned(fit(VB, Otoliths(fish)))


def test_zeros_that_rounding_explains_pass(rng):
    tags = tagged_fish(replace(TUNA, error=0.3), rng, liberty=rng.exponential(0.15, 300)).round(3)
    tags.iloc[:, :2] = tags.iloc[:, :2].round()
    assert (tags["release_length"] == tags["recapture_length"]).sum() > 30
    assert "zero-increments" not in warned(fit(VB, Tags(tags)))


@pytest.mark.parametrize("by_length", [False, True])
def test_unaged_rows_show_how_the_aged_were_chosen(by_length, rng):
    fish = aged_fish(TUNA, rng, 1500)
    chance = np.where(by_length & (fish["length"] > 150), 0.6, 0.2)
    source = read_otoliths(fish.assign(age=fish["age"].where(rng.random(1500) < chance)))
    assert ("aged-by-length" in warned(fit(VB, source))) == by_length


def test_a_group_that_lacks_young_or_old_fish_is_named(rng):
    fish = aged_fish(TUNA, rng, 900).assign(area=["all", "old", "young"] * 300)
    kept = fish.query(
        "area == 'all' or (area == 'old' and age > 5) or (area == 'young' and age < 5)"
    )
    result = fit(VB, Otoliths(kept), by="area")
    found = warned(result)
    assert (found["no-young"][:10], found["no-old"][:12]) == ("Group old:", "Group young:")
    assert not warned(result.with_findings(*check(result)).group("all"))


def test_only_ages_beyond_the_data_are_extrapolations(rng):
    result = fit(VB, Otoliths(aged_fish(TUNA, rng).query("age > 3")))
    assert not warned(result, ages=[3, 10, 40])
    assert "at age 0.5, 1 is" in warned(result, ages=[0.5, 1, 10])["extrapolation"]


def test_whole_years_beside_exact_ages_and_a_missing_birthday_are_named(rng):
    age = np.linspace(0.6, 4, 30)
    columns = {"age": age, "mean_length": rng.normal(180 * TUNA.fraction(age), 1), "se": 1.0}
    modes = Modes(columns | {"date": 2000.5 + age})
    fish = aged_fish(TUNA, rng, birthday=0.5)[["age", "length"]]
    assert "sampled_at=" in warned(fit(VB, Otoliths(fish // 1), modes))["whole-ages"]
    assert "birthday=0.5." in warned(fit(Seasonal(VB), Otoliths(fish), modes))["birthday"]


def test_a_displayed_fit_shows_its_findings_as_text(rng):
    tags = tagged_fish(TUNA, rng).assign(**{"<id>": np.arange(300) // 2})
    result = fit(VB, Tags(tags))
    assert "Warning: One animal is in several rows" in repr(result)
    for html in (result._repr_html_(), check(result)._repr_html_()):
        assert "<b>Warning:</b> One animal" in html
        assert "<id>" not in html
    assert result.to_dict()["warnings"] == list(check(result).spelt(as_flag).warnings)
    given = from_parameters(VB, pd.Series({"mu_inf": 9, "k": 0.2}).to_dict())
    assert repr(check(given)) == "The checks found nothing."


def test_repeats_are_found_under_any_header(rng):
    animal, age = np.repeat(np.arange(15), 5), np.tile([1.5, 3, 4.5, 6, 9], 15)
    length = rng.normal(TUNA.asymptotes(15, rng)[animal] * TUNA.fraction(age), 1)
    table = pd.DataFrame({"age": age, "length": length, "weight": (length / 40) ** 3 // 5})
    assert "repeats" not in warned(fit(VB, Otoliths(table)))
    assert "cluster='pen'" in warned(fit(VB, Otoliths(table.assign(pen=animal))))["repeats"]


@pytest.mark.parametrize(("oldest", "doubted"), [(1.8, True), (3.5, False)])
def test_a_short_run_of_modes_does_not_vouch_for_an_asymptote(rng, oldest, doubted):
    age = np.linspace(0.3, oldest, 40)
    modes = Modes({"age": age, "mean_length": rng.normal(200 * SHORT.fraction(age), 1), "se": 1})
    assert ("no-old" in warned(fit(VB, modes))) == doubted
