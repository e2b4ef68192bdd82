import numpy as np
import pytest
from helpers import VB, some_otoliths, some_tags
from scipy import optimize, stats

from analysis import InputError, Modes, Otoliths, Tags, check, fit

AGES = np.linspace(0.5, 12, 200)


def spoilt(kind):
    """A source with three wrong rows, and the same without them."""
    if kind in ("tags", "increments"):
        data, make = some_tags(300).data, Tags
        data.loc[:2, ["release_length", "recapture_length", "years_at_liberty"]] = 40, 45, 6
    else:
        data, make = some_otoliths(AGES[::-1], sigma_inf=5 * (kind != "modes")).data, Otoliths
        data.loc[:2, "length"] = 40
    if kind == "modes":
        data, make = data.rename(columns={"length": "mean_length"}).assign(se=1.0), Modes
    pair = make(data), make(data[3:])
    return [tags.increments() for tags in pair] if kind == "increments" else pair


@pytest.mark.parametrize("kind", ["tags", "increments", "otoliths", "modes"])
def test_the_clean_fit_is_recovered_and_clean_data_are_left_alone(kind):
    dirty, clean = spoilt(kind)
    expected, robust = fit(VB, clean), fit(VB, dirty.with_outliers())
    for name in ("mu_inf", "k"):
        value, error = expected.estimates[name], expected.standard_errors[name]
        assert robust.estimates[name] == pytest.approx(value, abs=0.5 * error)
        assert fit(VB, clean.with_outliers()).estimates[name] == pytest.approx(value, abs=error / 4)
    assert abs(fit(VB, dirty).estimates["mu_inf"] - expected.estimates["mu_inf"]) > 1
    assert set(robust.outliers().query("probability > 0.99")["row"]) == {0, 1, 2}
    assert "outliers" in [f.name for f in check(robust) if f.level == "note"]


def test_the_fit_is_that_of_a_mixture_written_out():
    fish = spoilt("otoliths")[0]

    def nll(x):
        mu, k, a0, spread, noise, share = x
        f = 1 - np.exp(-k * (fish["age"] - a0))
        usual = stats.norm.pdf(fish["length"], mu * f, np.hypot(spread * f, noise))
        return -np.log((1 - abs(share)) * usual + abs(share) / np.ptp(fish["length"])).sum()

    options = {"maxfev": 9000, "xatol": 1e-6, "fatol": 1e-8}
    best = optimize.minimize(nll, [90, 0.4, 0, 4, 3, 0.05], method="Nelder-Mead", options=options)
    result = fit(VB, fish.with_outliers())
    assert result.nll == pytest.approx(best.fun, abs=1e-3)
    assert result.estimates["outliers_otoliths"] == pytest.approx(abs(best.x[5]), rel=0.01)


def test_the_order_of_the_options_does_not_matter():
    tags = spoilt("tags")[0]
    first, second = tags.with_outliers().increments(), tags.increments().with_outliers()
    assert fit(VB, first).nll == pytest.approx(fit(VB, second).nll)
    fish = some_otoliths(AGES, columns={"area": list("abcd") * 50})
    first = fish.with_outliers().with_effects(region="area")
    second = fish.with_effects(region="area").with_outliers()
    assert fit(VB, first).nll == pytest.approx(fit(VB, second).nll)
    with pytest.raises(InputError, match="with_outliers"):
        fit(VB, fish).outliers()
