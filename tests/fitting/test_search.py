import numpy as np
import pytest
from helpers import some_otoliths

from analysis import TwoPhase, VBLogK, fit

AGES = np.random.default_rng(1).lognormal(1.2, 0.8, 300)


@pytest.mark.parametrize(("curve", "name"), [(VBLogK(), "alpha"), (TwoPhase(), "l_star")])
def test_a_flat_likelihood_is_searched_as_well_as_by_many_starts(curve, name):
    misses = []
    for seed in range(6):
        fish = some_otoliths(AGES, seed)
        result = fit(curve, fish)
        q = result.model.parameter(name)
        starts = np.linspace(q.lower, q.upper, 8)[1:-1]
        misses.append(result.nll - min(fit(curve, fish, start={name: v}).nll for v in starts))
    assert sum(miss > 0.1 for miss in misses) <= 1


def test_a_widened_range_is_searched():
    truth = {"k1": 0.1, "k2": 0.5, "alpha": 22.0, "beta": 5.0, "sigma_inf": 1, "sigma_gamma": 1}
    fish = some_otoliths(np.linspace(1, 40, 400), 1, VBLogK(), **truth)
    result = fit(VBLogK(), fish, bounds={"alpha": (None, 200)})
    assert result.estimates["alpha"] == pytest.approx(22, abs=1)


@pytest.mark.parametrize("ends", [(20, 60), (0.5, 60), (2, 3)])
def test_the_tries_span_any_range_that_is_given(ends):
    model = fit(VBLogK(), some_otoliths(AGES)).model
    tries = model.bounded({"alpha": ends}).parameter("alpha").tries
    assert (tries[0], tries[-1]) == pytest.approx(ends)
    assert len(tries) >= len(model.parameter("alpha").tries)
