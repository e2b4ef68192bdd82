"""A size-transition matrix has the spread of real growth, or is refused."""

import numpy as np
import pandas as pd
import pytest

from analysis import (
    Gompertz,
    InputError,
    Modes,
    Otoliths,
    Tags,
    VonBertalanffy,
    fit,
    from_parameters,
    size_transition,
)
from analysis.cli.main import main
from analysis.reporting import exports

VB, EDGES = VonBertalanffy(), np.arange(30, 130, 1.0)
MORTALITY = 0.5


def animals(count, sigma_inf, sigma_k=0.0):
    """Length ``step`` years on, as a function; and age. Deaths are at a constant rate."""
    rng = np.random.default_rng(1)
    age = rng.exponential(1 / MORTALITY, count)
    l_inf, k = rng.normal(100, sigma_inf, count), rng.normal(0.35, sigma_k, count)
    return (lambda step: l_inf * -np.expm1(-k * (age + step))), age


def tags_of(release, recapture, years, error):
    noise = np.random.default_rng(2).normal(0, error, (2, len(release)))
    rows = {"release_length": release + noise[0], "recapture_length": recapture + noise[1]}
    return pd.DataFrame(rows | {"years_at_liberty": years})[release > 25]


def moments_of_row(result, start, step=1.0):
    row = size_transition(result, EDGES, step, mortality=MORTALITY).loc[start]
    mean = row @ (EDGES + 0.5)
    return mean, np.sqrt(row @ (EDGES + 0.5 - mean) ** 2)


def moments_of(ends):
    return ends.mean(), np.floor(ends).std()


@pytest.mark.parametrize(
    ("kind", "model", "sigma_inf", "sigma_k"),
    [
        ("otoliths", "l-inf", 8, 0),
        ("otoliths", "k", 0, 0.05),
        ("otoliths", "both", 6, 0.04),
        ("tags", "l-inf", 8, 0),
        ("increments", "hampton-2", 8, 0),
        ("increments", "hampton-3", 8, 0),
        ("increments", "hampton-5", 6, 0.04),
        ("increments", "hearn-polacheck", 8, 0),
    ],
)
def test_a_fitted_matrix_follows_simulated_growth(kind, model, sigma_inf, sigma_k):
    length, age = animals(2000, sigma_inf, sigma_k)
    years = np.random.default_rng(3).uniform(0.5, 1.5, len(age))
    if kind == "otoliths":
        measured = length(0) + np.random.default_rng(2).normal(0, 0.5, len(age))
        rows = pd.DataFrame({"age": age, "length": measured})[age > 0.2]
        source = Otoliths(rows).with_error_structure(model)
    else:
        source = Tags(tags_of(length(0), length(years), years, 0.2))
        source = source.increments(model) if kind == "increments" else source
    length, _ = animals(1_000_000, sigma_inf, sigma_k)
    mean, sd = moments_of(length(1)[np.floor(length(0)) == 50])
    # A fit to 2,000 fish knows a spread to about 5%, and the increment models only approximate.
    row = moments_of_row(fit(VB, source), 50)
    assert row[0] == pytest.approx(mean, abs=0.6)
    assert row[1] == pytest.approx(sd, rel=0.25 if kind == "increments" else 0.15)


def test_francis_matrix_follows_growth_whose_spread_is_in_proportion_to_it():
    def grown(release, years, rng):
        growth = (100 - release) * -np.expm1(-0.35 * years)
        return release + growth * rng.normal(1, 0.2, len(release))

    rng = np.random.default_rng(1)
    release, years = rng.uniform(30, 95, 2000), rng.uniform(0.1, 1.5, 2000)
    tags = Tags(tags_of(release, grown(release, years, rng), years, 0.5))
    mean, sd = moments_of(grown(rng.uniform(50, 51, 200_000), 1, rng))
    row = moments_of_row(fit(VB, tags.increments("francis")), 50)
    assert row == pytest.approx((mean, sd), abs=0.25)


@pytest.mark.parametrize("step", [0.25, 1.0])
def test_hearn_and_polachecks_spread_grows_with_time(step):
    known = from_parameters(VB, {"mu_inf": 100, "k": 0.35, "sigma_e": 5, "sigma_time": 2})
    rng = np.random.default_rng(1)
    ends = 100 - (100 - rng.uniform(50, 51, 200_000)) * np.exp(-0.35 * step)
    ends += rng.normal(0, 2 * step**0.5, len(ends))
    assert moments_of_row(known, 50, step) == pytest.approx(moments_of(ends), abs=0.04)


def test_the_spread_of_aged_fish_is_not_added_to_francis_own():
    p = {"mu_inf": 100, "k": 0.35, "sigma_e": 1, "nu": 0.15}
    both = from_parameters(VB, p | {"a0": 0, "sigma_inf": 8, "sigma_gamma": 1})
    assert moments_of_row(both, 50) == moments_of_row(from_parameters(VB, p), 50)


def test_the_spread_of_rates_in_length_samples_counts():
    p = {"mu_inf": 100, "k": 0.6, "sigma_inf": 2, "sigma_length": 1, "cv_rate": 0.15}
    rng, count = np.random.default_rng(1), 1_000_000
    age, pace = rng.exponential(1 / MORTALITY, count), rng.gamma(0.15**-2, 0.15**2, count)
    l_inf = rng.normal(100, 2, count)
    before, after = (l_inf * Gompertz()(pace * (age + step), 0, p) for step in (0, 1))
    expected = moments_of(after[np.floor(before) == 50])
    assert moments_of_row(from_parameters(Gompertz(), p), 50) == pytest.approx(expected, abs=0.15)


def sources_with_no_spread():
    length, age = animals(200, 8)
    aged = {"age": age + 0.5, "length": length(0.5)}
    return {
        "fabens": Tags(tags_of(length(0), length(1), 1.0, 0.2)).increments("fabens"),
        "modes": Modes({"age": aged["age"], "mean_length": aged["length"], "se": 1.0}),
        "constant": Otoliths(aged).with_error_structure("constant"),
        "growing": Otoliths(aged).with_error_structure("growing"),
    }


@pytest.mark.parametrize("name", ["fabens", "modes", "constant", "growing"])
def test_a_fit_with_no_spread_of_growth_is_refused(name):
    with pytest.raises(InputError, match="needs the spread of growth"):
        size_transition(fit(VB, sources_with_no_spread()[name]), EDGES)


def test_a_spread_of_zero_is_refused():
    length, age = animals(200, 8)
    result = fit(VB, Otoliths({"age": age + 0.5, "length": length(0.5)}), fix={"sigma_inf": 0})
    with pytest.raises(InputError, match="sigma_inf at zero"):
        size_transition(result, EDGES)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    length, age = animals(150, 8)
    years = np.linspace(0.5, 2, len(age))
    tags_of(length(0), length(years), years, 0.5).to_csv("tags.csv", index=False)
    aged = pd.DataFrame({"age": age + 0.5, "length": length(0.5)})
    aged.to_csv("ages.csv", index=False)
    aged.rename(columns={"length": "mean_length"}).assign(se=1).to_csv("modes.csv", index=False)
    return tmp_path


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--size-transition F --tags tags.csv --method fabens", "Fabens's method"),
        ("--size-transition F --modes modes.csv", "modes are means"),
        ("--size-transition F --tags tags.csv --error-structure constant", "'constant'"),
        ("--size-transition F --otoliths ages.csv --size-classes=-5,50,5", "from zero up"),
        ("--size-transition F --otoliths ages.csv --time-step 0", "--time-step"),
        ("--stock-synthesis F --tags tags.csv", "needs ages"),
        ("--stock-synthesis F --modes modes.csv", "modes do not show"),
    ],
)
def test_the_command_refuses_before_it_fits(files, monkeypatch, capsys, options, cause):
    monkeypatch.setattr("analysis.steps.fitting.fit", None)
    assert main(["fit", *options.split()]) == 2
    assert cause in capsys.readouterr().err


def test_failed_arithmetic_is_a_refusal(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr("analysis.assessment.synthesis_match.lsq_linear", fail)
    with pytest.raises(InputError, match="too extreme to export"):
        exports.control_file(fit(VB, sources_with_no_spread()["constant"]))


def test_a_report_comes_out_without_an_export_that_cannot_be_made(files, monkeypatch, capsys):
    monkeypatch.setattr("analysis.study.study._rivals_of", lambda fit, _: {fit.curve: fit})
    options = "--otoliths ages.csv --fix sigma_inf=0 --out report --size-transition sizes.csv"
    assert main(["report", *options.split()]) == 2
    assert "sizes.csv was not written" in capsys.readouterr().err.splitlines()[-1]
    assert "There is no size-transition.csv" in (files / "report/report.html").read_text()
    assert (files / "report/stock-synthesis.ss").exists()
