import numpy as np
from helpers import VB, some_otoliths

from analysis import Gompertz, Seasonal, fit, fit_rivals

FISH = some_otoliths(np.linspace(0.5, 12, 150))


def test_rivals_keep_the_settings_that_they_can():
    settings = {"fix": {"K": 0.3, "sigma_gamma": 2}}
    result = fit(VB, FISH, **settings)
    found = {curve.name: rival for curve, rival in fit_rivals(result, FISH, **settings).items()}
    assert len(found) == 10 and found["von Bertalanffy"] is result
    assert found["Gompertz"].nll == fit(Gompertz(), FISH, **settings).nll
    assert found["VB log k"].fixed == {"sigma_gamma"}
    assert found["seasonal von Bertalanffy"].nll <= result.nll + 1e-3


def test_a_seasonal_fit_has_seasonal_rivals_and_one_without():
    names = [curve.name for curve in fit_rivals(fit(Seasonal(Gompertz()), FISH), FISH)]
    assert [name for name in names if not name.startswith("seasonal")] == ["Gompertz"]
    assert len(set(names)) == len(names) == 10
