import numpy as np
import pytest
from helpers import VB

from analysis import ByPeriod, LogisticTrend, TimeVarying, fit, from_parameters, simulate_tags
from analysis.sources.tags.release_periods import Drifting

CURVE = TimeVarying(VB, LogisticTrend(2))
SHAPES = {"line": lambda s: s - 0.5, "hump": lambda s: 0.7 * np.sin(np.pi * s) - 0.4}


def drifting(seed, shape="line", k=0.4, years=5, count=400):
    rng = np.random.default_rng(seed)
    share = rng.uniform(0, 1, count)
    return simulate_tags(
        VB,
        {"mu_inf": 60, "sigma_inf": 4, "k": k, "sigma_s": 1},
        rng.gamma(1.5, 0.3 / k, count),
        rng=rng,
        ages=rng.lognormal(np.log(0.7 / k) + SHAPES[shape](share), 0.25),
        release_date=2000 + years * share,
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_a_drift_in_size_at_release_is_no_trend_in_growth(shape):
    covered = []
    for seed, k in enumerate([1.2, 0.2, 0.07] * 4):
        band = fit(CURVE, drifting(seed, shape, k)).rate_at([2000.5, 2002.5, 2004.5])
        covered.append((band["lower"] < k) & (k < band["upper"]))
    assert np.mean(covered) > 0.8


def test_the_drift_is_recovered_and_the_usual_names_stay():
    result = fit(CURVE, drifting(1), start={"mu_log_a": 0.5})
    drifts = [value for name, value in result.estimates.items() if name.startswith("drift_log_a_")]
    assert sum(drifts) == pytest.approx(1, abs=0.25)
    assert from_parameters(result.curve, result.estimates).estimates == result.estimates
    (tags,) = result.sources
    again = tags.simulate(result.curve, result.estimates, np.random.default_rng(2))
    assert np.corrcoef(again["release_date"], again["true_release_age"])[0, 1] > 0.5


def test_periods_that_were_asked_for_do_not_drift():
    result = fit(CURVE, drifting(1).with_release_age(ByPeriod([2000, 2002])))
    assert not [name for name in result.estimates if name.startswith("drift")]


def test_a_group_released_on_one_day_has_no_drift():
    tags = drifting(1)
    early = np.arange(len(tags)) < 100
    table = tags.data.assign(release_date=np.where(early, 2002.0, tags["release_date"]))
    result = fit(CURVE, type(tags)(table.assign(site=np.where(early, "a", "b"))), by="site")
    assert {name[-3:] for name in result.estimates if name.startswith("drift")} == {"[b]"}


def test_campaigns_of_one_day_have_no_stretches():
    dates = np.repeat([2000.25, 2005.25], 60)
    family = Drifting.following(dates, np.arange(120.0))
    p = {q.name: q.start for q in family.propose_for(np.linspace(1, 3, 120), dates)}
    assert len(p) == 4
    assert family.bulk(p) == pytest.approx(ByPeriod(family.starts).bulk(p))
