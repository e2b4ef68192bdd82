"""Equal rows are evaluated once, and resamples are weights. Neither may change an answer."""

import numpy as np
import pytest
from gear_and_ageing import catch
from helpers import VB

from analysis import Otoliths, Seasonal, bootstrap, fit, read_otoliths, sandwich
from analysis.fitting.optimising.objective import Objective
from analysis.inference import resampling
from analysis.sources.otoliths import aged_fish

RNG = np.random.default_rng(7)
TABLE = catch(RNG, 900, reading_cv=0.1).assign(
    length=lambda table: table["length"].round(),
    capture_date=RNG.choice([2001.5, 2002.5], 900),
    who=RNG.choice(["A", "B"], 900),
    net=RNG.choice(["fine", "coarse"], 900),
)
FISH = Otoliths(TABLE.drop(columns=["true", "second"])).with_error_structure("cv")
TWICE = TABLE.drop(columns="true").assign(second=TABLE["second"].where(TABLE.index % 3 == 0))


@pytest.mark.parametrize(
    "fish",
    [
        FISH,
        FISH.with_outliers().with_effects(reader="who"),
        FISH.with_selectivity(by="net", gears={"coarse": "logistic(30,45)"}),
        FISH.aged_by_length(False),
        read_otoliths(TWICE, readings=["age", "second"]).with_ageing_error(),
    ],
    ids=["plain", "reader", "gears", "by length", "read twice"],
)
def test_each_row_keeps_the_density_that_it_has_alone(fish, monkeypatch):
    result = fit(VB, fish)
    assert len(fish._collapsed(VB)[0]) < 0.9 * len(fish)
    collapsed = Objective(result.model).log_densities(result.estimates)
    apart = np.arange(len(fish), dtype=float)
    monkeypatch.setattr(Otoliths, "_age_keys", lambda self, curve: [apart[: len(self)]])
    assert collapsed == pytest.approx(fish.log_density(VB, result.estimates), abs=1e-9)


def test_a_seasonal_fit_and_its_robust_errors_are_those_of_the_rows_apart(monkeypatch):
    dates = RNG.choice([2001.1, 2001.4, 2001.7], 900)
    fish = Otoliths(
        TABLE[["length", "who"]].assign(age=TABLE["true"] + dates % 1, capture_date=dates)
    )
    together = sandwich(fit(Seasonal(VB), fish, fix={"w": 0.5, "u": 0.3, "sigma_gamma": 1}))
    monkeypatch.setattr(aged_fish, "FEW_ROWS", 10_000)
    apart = sandwich(fit(Seasonal(VB), fish, fix={"w": 0.5, "u": 0.3, "sigma_gamma": 1}))
    assert together.nll == pytest.approx(apart.nll, abs=1e-6)
    assert together.standard_errors["k"] == pytest.approx(apart.standard_errors["k"], rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"by": "who", "share": ["length_at_birth"]}])
def test_reweighted_resamples_end_where_whole_refits_do(options, monkeypatch):
    result = fit(VB, FISH, **options)
    assert resampling.reweighting_of(result.model)
    quick = bootstrap(result, 12, seed=3, workers=1).table()
    monkeypatch.setattr(resampling, "reweighting_of", lambda model: None)
    whole = bootstrap(result, 12, seed=3, workers=1).table()
    gaps = abs(quick - whole) / [result.standard_errors[name] for name in whole]
    assert 0 < gaps.to_numpy().max() < 0.03
