"""Real data against the reference fits in the README of their folder."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from helpers import VB, brute_force, grotag_nll, paulys
from scipy.optimize import curve_fit, differential_evolution

import analysis
from analysis import (
    Seasonal,
    Tags,
    analyse,
    find_modes,
    fit,
    read_length_frequencies,
    read_otoliths,
    read_tags,
)
from analysis.reading.examples import EXAMPLES
from analysis.reading.files.table import read_table


def assert_meets(result, nll, **estimates):
    """Within 0.01 in nll, and a twentieth of an error (plus the rounding) in each estimate."""
    assert result.converged
    assert result.nll == pytest.approx(nll, abs=0.01)
    for name, text in estimates.items():
        value, _, error = text.partition(" ")
        tolerance = result.standard_errors[name] / 20 + 0.5 / 10 ** len(value.partition(".")[2])
        assert result.estimates[name] == pytest.approx(float(value), abs=tolerance), name
        if error:
            assert result.standard_errors[name] == pytest.approx(float(error), rel=0.02), name


@pytest.fixture(scope="module")
def snapper(field_data):
    return read_tags(field_data / "opakapaka-tags.csv")


@pytest.mark.parametrize("scale", [1, 10])
def test_opakapaka_tags_in_centimetres_and_millimetres(snapper, scale):
    data = snapper.data
    data[["release_length", "recapture_length"]] *= scale
    assert_meets(
        fit(VB, Tags(data)),
        2202.716 + 2 * 387 * np.log(scale),
        mu_inf=f"{60.919 * scale} {1.73 * scale}",
        sigma_inf=f"{5.318 * scale} {0.344 * scale}",
        sigma_s=f"{2.099 * scale}",
        k="0.2996 0.0277",
        mu_log_a="0.9476",
        sigma_log_a="0.1918",
    )


@pytest.mark.parametrize(
    ("species", "count", "nll", "estimates"),
    [
        ("YFT", 9166, 71281.256, ("175.15 2.28", "0.3447", "29.22", "6.937")),
        ("BET", 5165, 35849.409, ("202.17 4.53", "0.1584", "26.62", "4.127")),
        ("SKJ", 12705, 76098.00, ("62.84", "0.670")),
    ],
)
def test_indian_ocean_tunas(field_data, species, count, nll, estimates):
    where = {"rel_species": species, "rec_species": species}
    tags = read_tags(field_data / "indian-ocean-tuna-tags.csv", where=where, min_days=30)
    result = fit(VB, tags)
    assert len(tags) == count
    assert_meets(
        result, nll, **dict(zip(("mu_inf", "k", "sigma_inf", "sigma_s"), estimates, strict=False))
    )
    assert result.at_bound == ({"sigma_log_a"} if species == "SKJ" else set())
    centre, spread = result.estimates["mu_log_a"], result.estimates["sigma_log_a"]
    exact = brute_force(
        tags, VB, result.estimates, 600, np.exp(centre + np.array([-30, 30]) * spread)
    )
    assert result.nll == pytest.approx(-exact[0].sum(), abs=0.01)


def test_opakapaka_tags_and_otoliths_and_then_modes(field_data, snapper):
    otoliths = read_otoliths(field_data / "opakapaka-otoliths.csv")
    two = fit(VB, snapper, otoliths)
    assert_meets(
        two, 2586.540, mu_inf="64.302 1.02", k="0.2685 0.0137", a0="-0.306", sigma_inf="5.638"
    )
    lengths = read_length_frequencies(field_data / "opakapaka-lengths.csv")
    found = find_modes(lengths, [11, 17], first_age=0, birthday=0.5, catch_all=False, min_fish=10)
    three = fit(VB, snapper, otoliths, found.modes())
    for name, value in {"mu_inf": 64.74, "sigma_inf": 5.62, "k": 0.2612, "a0": -0.312}.items():
        assert three.estimates[name] == pytest.approx(value, abs=three.standard_errors[name])


def test_haddock_whole_and_cut_off(field_data):
    result = fit(VB, read_otoliths(field_data / "haddock-otoliths.csv"))
    assert_meets(result, 115623.01, mu_inf="76.185", sigma_inf="7.987", k="0.2363", a0="0.0365")
    assert result.at_bound == {"sigma_gamma"}
    legal = read_otoliths(
        pd.read_csv(field_data / "haddock-otoliths.csv").assign(minimum_length=34.5)
    )
    assert len(legal) == 29829
    assert_meets(fit(VB, legal), 89467.72, mu_inf="74.47", k="0.2545")


def test_opakapaka_increments(field_data):
    tags = read_tags(field_data / "opakapaka-tags.csv")
    assert_meets(fit(VB, tags.increments()), 1051.630, mu_inf="65.926", k="0.2373", sigma_e="3.664")
    third = fit(VB, tags.increments("hampton-3"))
    assert_meets(third, 984.358, mu_inf="61.895", k="0.2863", sigma_inf="7.769", sigma_e="1.704")


def test_pacific_bonito_by_francis(field_data):
    tags = read_tags(field_data / "pacific-bonito-tags.csv")
    result = fit(Seasonal(analysis.Francis(35, 55)), tags.increments("francis"))
    limits = [(5, 30), (1, 20), (0, 1), (0, 1), (0, 1), (0.1, 5), (-2, 2), (0, 0.5)]
    best = differential_evolution(grotag_nll, limits, (tags, 35, 55), seed=1, tol=1e-4, popsize=8)
    assert (result.converged, result.nll) == (True, pytest.approx(best.fun, abs=0.01))
    assert result.estimates["g_alpha"] == pytest.approx(best.x[0], abs=0.05)


def test_the_season_of_pacific_bonito_is_found(field_data):
    tags = read_tags(field_data / "pacific-bonito-tags.csv")
    held = [fit(Seasonal(VB), tags, fix={"w": w}).nll for w in np.arange(-0.5, 0.5, 0.125)]
    assert fit(Seasonal(VB), tags).nll < min(held) + 0.001


def test_australian_bonito(field_data):
    fish = read_otoliths(field_data / "australian-bonito-otoliths.csv")
    plain, seasonal = (fit(curve, fish, fix={"sigma_inf": 0}) for curve in (VB, Seasonal(VB)))
    assert [plain.aic, seasonal.aic] == pytest.approx([1444.3, 1435.9], abs=0.05)
    assert [f.estimates["mu_inf"] for f in (plain, seasonal)] == pytest.approx(
        [77.3, 71.9], abs=0.06
    )
    assert seasonal.at_bound == {"u"}
    somers = fit(Seasonal(VB, "somers"), fish.with_error_structure("constant"))
    assert (somers.aic, somers.at_bound) == (pytest.approx(1435.9, abs=0.05), {"u"})
    assert [somers.estimates[name] for name in ("k", "a0")] == pytest.approx(
        [0.27, -1.92], abs=0.005
    )


def test_alewife_readings(field_data):
    found = analysis.compare_readings(
        *pd.read_csv(field_data / "alewife-paired-readings.csv").T.to_numpy()
    )
    assert (found.n, round(found.exact, 1), round(found.cv, 2)) == (104, 58.7, 12.54)


@pytest.mark.parametrize("guesses", [[20, 30, 40, 50, 60], [25, 35, 45, 55, 70]])
def test_pike_mixture(field_data, guesses):
    found = find_modes(read_length_frequencies(field_data / "pike-lengths.csv"), guesses)
    assert found.samples["nll"][0] == pytest.approx(1873.993, abs=0.001)
    assert list(found.groups["mean_length"]) == pytest.approx(
        [24.84, 34.95, 46.02, 57.57, 71.36], abs=0.02
    )
    assert found.groups["sd"].iloc[0] == pytest.approx(3.973, abs=0.002)


def test_a_spread_that_follows_the_mean_is_nearer_the_pikes_known_ages(field_data):
    pike = read_length_frequencies(field_data / "pike-lengths.csv")
    known = pike.data.groupby("age")["length"].mean().to_numpy()
    constant, power = (
        abs(find_modes(pike, [20, 30, 40, 50, 60], sd=sd).groups["mean_length"].to_numpy() - known)
        for sd in ("constant", "power")
    )
    assert (power < constant).all()


@pytest.mark.parametrize(
    ("name", "reader", "usable", "rows"),
    [
        ("opakapaka-tags", "tags", 387, 387),
        ("opakapaka-tags-raw", "tags", 434, 4242),
        ("opakapaka-tags-mixed-units", "tags", 56, 56),
        ("indian-ocean-tuna-tags", "tags", 32216, 34348),
        ("pacific-bonito-tags", "tags", 138, 138),
        ("opakapaka-otoliths", "otoliths", 136, 136),
        ("australian-bonito-otoliths", "otoliths", 251, 251),
        ("haddock-otoliths", "otoliths", 40364, 40364),
        ("pike-lengths", "otoliths", 523, 523),
        ("opakapaka-lengths", "length_frequencies", 1048, 1048),
        ("abra-length-frequencies", "length_frequencies", 98, 98),
    ],
)
def test_every_file_loads_with_no_options_and_every_row_is_accounted_for(
    field_data, name, reader, usable, rows
):
    data = getattr(analysis, f"read_{reader}")(field_data / f"{name}.csv")
    assert (len(data), len(data) + len(data.set_aside)) == (usable, rows)


def test_the_awkward_sheets_mean_what_they_should(field_data):
    mixed = read_tags(field_data / "opakapaka-tags-mixed-units.csv")
    raw = pd.read_csv(field_data / "opakapaka-tags-mixed-units.csv")
    assert mixed["release_length"] == pytest.approx(
        raw["rel_FL"] * raw["Units"].map({"in": 2.54, "cm": 1})
    )
    bonito = read_tags(field_data / "pacific-bonito-tags.csv")
    assert (bonito["recapture_length"] < bonito["release_length"]).sum() == 36
    assert read_table(field_data / "alewife-paired-readings.csv").cells.shape == (104, 2)


def test_the_tables_describe_the_haddock_that_were_fitted(field_data):
    """The margins are the lack of fit of a curve and a constant CV to 40,000 fish."""
    raw = pd.read_csv(field_data / "haddock-otoliths.csv")
    seen = raw.groupby("age")["len"].agg(["size", "mean", "std"]).query("size >= 2000")
    for options, timing in (({}, None), ({"sampled_at": 0.2}, 0.2)):
        table = analysis.variance_at_age(
            fit(VB, read_otoliths(raw, **options)), seen.index, timing=timing
        )
        assert table["mean"].to_numpy() == pytest.approx(seen["mean"], rel=0.02)
        assert table["sd"].to_numpy() == pytest.approx(seen["std"], rel=0.1)


@pytest.mark.parametrize(
    ("name", "reader", "cause"),
    [
        ("rig-tags", read_tags, "release-age"),
        ("snapper-two-phase", read_otoliths, "aged-by-length"),
        ("opakapaka-tags", read_tags, None),
        ("opakapaka-otoliths", read_otoliths, None),
        ("haddock-otoliths", read_otoliths, None),
        ("blacktip-shark-ages", read_otoliths, "groups-differ"),
    ],
)
def test_the_checks_name_what_is_known_to_be_amiss(field_data, name, reader, cause):
    found = analysis.check(fit(VB, reader(field_data / f"{name}.csv")))
    names = [finding.name for finding in found if finding.level == "warning"]
    assert cause in names if cause else not names


def test_synlfq4_in_one_stage(field_data):
    catch = read_length_frequencies(field_data / "synlfq4-length-frequencies.csv")
    result = fit(Seasonal(VB), catch)
    assert result.estimates["mu_inf"] == pytest.approx(80, rel=0.03)
    assert result.estimates["k"] == pytest.approx(0.5, rel=0.06)
    assert result.estimates["u"] == pytest.approx(0.75, abs=0.05)
    assert not analysis.check(result).warnings


def test_the_abra_cannot_choose_a_curve_and_say_so(field_data):
    result = fit(Seasonal(VB), read_length_frequencies(field_data / "abra-length-frequencies.csv"))
    assert {"rivals", "no-cohorts"} & {
        f.name for f in analysis.check(result) if f.level == "warning"
    }


def test_a_start_does_not_hide_the_abras_rivals(field_data):
    catch = read_length_frequencies(field_data / "abra-length-frequencies.csv")
    result = fit(Seasonal(VB), catch, start={"mu_inf": 14.5, "k": 0.4})
    assert "rivals" in [finding.name for finding in result.findings]


def test_juveniles_that_leave_the_nursery_do_not_pass_for_a_small_species(field_data):
    """They give an asymptote of 21 cm, where the tags give 61."""
    result = fit(VB, read_length_frequencies(field_data / "opakapaka-lengths.csv"))
    assert any("leaving the samples" in text for text in analysis.check(result).warnings)


def test_opakapaka_in_one_stage_and_in_two(field_data, snapper):
    lengths = read_length_frequencies(field_data / "opakapaka-lengths.csv")
    others = snapper, read_otoliths(field_data / "opakapaka-otoliths.csv", birthday=0.5)
    modes = find_modes(lengths, [11, 17], first_age=0, birthday=0.5, catch_all=False, min_fish=10)
    one, two = (fit(VB, *others, last) for last in (lengths, modes.modes()))
    for name in ("mu_inf", "k", "a0"):
        assert one.estimates[name] == pytest.approx(
            two.estimates[name], abs=two.standard_errors[name]
        )


def test_the_snapper_key_is_as_published(field_data):
    fish = read_otoliths(field_data / "snapper-two-phase.csv").aged_by_length()
    published = [3, 213, 1624, 926, 1533, 1461, 1260, 133, 277, 763, 298, 332, 162, 1017]
    assert (1e4 * analysis.shares_at_age(fit(VB, fish))["by_key"]).round().tolist() == published


def test_bayesgrowths_example_matches_its_grid(field_data):
    fish = read_otoliths(field_data / "bayesgrowth-example-ages.csv").with_error_structure(
        "constant"
    )
    priors = {"mu_inf": "normal(440, 5)", "k": "uniform(0, 1)", "sigma_gamma": "uniform(0, 100)"}
    found = analysis.posterior(fit(VB, fish, fix={"a0": 0}, priors=priors))
    table = found.table()
    assert (
        abs(table["mean"] - [317.98, 0.6606, 24.32]) < 4 * table["sd"] / table["ess"] ** 0.5
    ).all()
    assert table["sd"]["mu_inf"] == pytest.approx(4.16, rel=0.1)
    assert analysis.check(found)[0].name == "prior-conflict"


def test_the_posterior_of_the_opakapaka_tags(snapper):
    found = analysis.posterior(fit(VB, snapper))
    table = found.table().loc[["mu_inf", "k"]]
    assert (abs(table["mean"] - [61.2, 0.298]) < 0.15 * table["sd"]).all()
    assert table["sd"].tolist() == pytest.approx([1.8, 0.028], rel=0.1)
    assert found.converged and not analysis.check(found).warnings


def test_loblolly_pines(field_data):
    columns = {"length": "height", "animal": "Seed"}
    pines = analysis.read_captures(field_data / "loblolly-pines.csv", columns=columns)
    result = fit(VB, pines)
    reference = {"mu_inf": 102.10, "sigma_inf": 4.023, "k": 0.03901, "a0": 2.058, "sigma_s": 0.7404}
    assert result.nll == pytest.approx(116.729, abs=0.001)
    assert result.estimates == pytest.approx(reference, rel=3e-4)


def test_trout_fit_from_automatic_starts(field_data):
    trout = analysis.read_captures(field_data / "trout-captures.csv", columns={"length": "y_obs"})
    result = fit(VB, trout)
    assert result.converged
    assert (result.n, result.unidentified) == ({"captures": 135}, set())


def test_blacktip_sharks_by_three_curves(field_data):
    sharks = read_otoliths(field_data / "blacktip-shark-ages.csv").with_error_structure("constant")
    fits = [fit(curve, sharks) for curve in (VB, analysis.Gompertz(), analysis.Logistic3())]
    table = analysis.average(fits).table
    assert table["aicc"].tolist() == pytest.approx([3535.10, 3569.54, 3605.40], abs=0.01)
    published = [(2439.57, 0.12535), (2250.14, 0.20752), (2163.86, 0.28945)]
    for result, values in zip(fits, published, strict=True):
        assert [result.estimates[name] for name in ("mu_inf", "k")] == pytest.approx(values, 2e-4)
    assert fits[0].by_lengths(0)["estimate"].iloc[0] == pytest.approx(659.30, abs=0.05)


def test_australian_bonito_with_a_pause(field_data):
    """Against Ogle's form, from the starts and bounds in his script."""
    fish = read_otoliths(field_data / "australian-bonito-otoliths.csv")
    result = fit(Seasonal(VB, "pauly"), fish.with_error_structure("constant"))
    bounds = [0, 0, -np.inf, 0, 0], [np.inf, np.inf, np.inf, 1, 1]
    best = curve_fit(paulys, fish["age"], fish.lengths, [60, 0.5, 1.3, 0.25, 0.2], bounds=bounds)[0]
    p = result.estimates
    ours = [p["mu_inf"], p["k"] / (1 - p["pause"]), p["w"], p["pause"]]
    assert ours == pytest.approx(best[[0, 1, 3, 4]], rel=0.01)
    # He found the published k and phase of Somers' season again, and a slightly lower AIC.
    assert [p["k"], p["w"]] == pytest.approx([0.27, 0.09], abs=0.005)
    assert 1434 < result.aic < 1435.9


def test_the_examples_are_pinned_to_the_originals(field_data):
    originals = [*field_data.glob("originals/*.csv"), field_data / "australian-bonito-otoliths.csv"]
    digests = {hashlib.sha256(path.read_bytes()).hexdigest() for path in originals}
    assert digests == {example.sha256 for example in EXAMPLES.values()}


def test_the_thornyhead_assessments_lognormal_fit(field_data):
    """Its published lengths at 2 and 100, rates, and SD of log length."""
    path = field_data / "thornyhead-ages.csv"
    result = analyse(otoliths=path, by="sex", share="cv", scatter="lognormal").fit
    assert result.nll == pytest.approx(2859.991, abs=1e-3)
    lengths = result.length_at([2, 100])["mean"].tolist()
    assert lengths == pytest.approx([11.383, 73.61, 9.174, 66.08], abs=0.01)
    rates = [result.estimates[f"k[{sex}]"] for sex in ("Female", "Male")]
    assert rates == pytest.approx([0.009898, 0.016781], rel=1e-3)
    assert np.log1p(result.estimates["cv"] ** 2) ** 0.5 == pytest.approx(0.10903, abs=1e-5)


@pytest.mark.parametrize(("share", "nll"), [("", 2864.007), (",k", 2865.350)])
def test_thornyhead_sexes_share_their_length_at_two(field_data, share, nll):
    path, share = field_data / "thornyhead-ages.csv", "cv,length_at_2" + share
    result = analyse(otoliths=path, by="sex", share=share, scatter="lognormal").fit
    assert result.nll == pytest.approx(nll, abs=1e-3)


def test_the_double_reads_of_the_ageing_error_package(field_data):
    readings = analysis.read_readings(field_data / "double-reads.csv", readings=["age1", "age2"])
    result = analysis.fit_readings(readings, by="set", plus_group=9, oldest=9, fix={"bias_age2": 0})
    assert result.nll == pytest.approx(5380.782, abs=1e-3)
    assert result.estimates["reading_cv"] == pytest.approx(0.10299, abs=1e-5)


@pytest.mark.parametrize(
    ("readers", "published"),
    [
        (
            {"readings": "Reader2,Reader1", "column": "length=STL"},
            [264.5, 242.3, 0.1412, 0.1584, 0.0476, 73.07],
        ),
        (
            {"column": ["length=STL", "otoliths.age=Reader2"]},
            [263.3, 241.9, 0.1418, 0.1565, 0.0487, 72.77],
        ),
    ],
)
def test_blacktip_sharks_with_newborn_and_an_error_of_reading(field_data, readers, published):
    newborn = field_data / "blacktip-neonates.csv"
    options = {"by": "Sex", "unknown": "NA", "share": "cv,length_at_birth", "reading_cv": 0.0812}
    sharks = field_data / "blacktip-two-readers.csv"
    result = analyse(
        otoliths=sharks, newborn=newborn, error_structure="cv", **options, **readers
    ).fit
    estimates = dict(result.estimates)
    if "readings" not in readers:
        # The published code gives a newborn the SD of cv × its own length, which weights by 1/l².
        pups = pd.read_csv(newborn)["STL"]
        estimates["length_at_birth"] -= pups.mean() - np.average(pups, weights=pups**-2.0)
    names = ["mu_inf[Female]", "mu_inf[Male]", "k[Female]", "k[Male]", "cv", "length_at_birth"]
    for name, value in zip(names, published, strict=True):
        assert estimates[name] == pytest.approx(value, abs=result.standard_errors[name] / 2), name
