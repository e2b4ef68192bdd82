"""A source and a curve from outside the package get all that the built-in ones do."""

from types import MappingProxyType

import autograd.numpy as anp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import missed, some_otoliths

from analysis import (
    AgedLengths,
    Curve,
    Parameter,
    bootstrap,
    check,
    fit,
    from_parameters,
    load_fit,
    plot_fit,
    plot_residuals,
    save_fit,
)

TRUTH = {"mu_inf": 100, "k": 0.3, "c": 1.3, "cv_photo": 0.05}


class Weibull(Curve):
    parameters = (Parameter("k", 0.3, 0.001, kind="positive"), Parameter("c", 1.0, 0.1, 5.0))

    def fraction(self, x, t, p):
        return 1 - anp.exp(-((p["k"] * x) ** p["c"]))


class Photographs(AgedLengths):
    kind = "photographs"
    glossary = MappingProxyType({"cv_photo": "error of a length from a photograph"})

    def spreads(self, scatter, p):
        return (Parameter("cv_photo", 0.1, 1e-4, 1.0, "positive"),)

    def variance(self, true, p):
        return (p["cv_photo"] * true.mean) ** 2


def photographs(slip=1.0):
    age = np.linspace(0.5, 14, 300)
    length = 100 * (1 - np.exp(-((0.3 * (age + 0.5)) ** 1.3)))
    length *= np.random.default_rng(1).normal(1, 0.05, 300)
    length[200] *= slip
    return Photographs({"age": age, "length": length})


@pytest.fixture(scope="module")
def result():
    return fit(Weibull(), photographs())


def test_they_are_fitted_alone_and_beside_others(result):
    assert result.converged and not missed(result, TRUTH)
    otoliths = some_otoliths(np.linspace(1, 12, 100), curve=Weibull(), c=1.3)
    both = fit(Weibull(), photographs(), otoliths)
    assert both.n == {"photographs": 300, "otoliths": 100} and not missed(both, TRUTH)
    spread = bootstrap(result, 20, seed=1, workers=1).summary()["se"]["mu_inf"]
    assert spread == pytest.approx(result.standard_errors["mu_inf"], rel=0.5)


def test_they_are_checked(result):
    assert not check(result).warnings
    found = check(fit(Weibull(), photographs(slip=0.2)))[0]
    assert found.name == "outliers" and "photographs" in found.message and "200" in found.message


def test_their_own_cautions_and_remarks_are_heard():
    class Blurred(Photographs):
        def cautions(self, curve, p):
            return [*super().cautions(curve, p), "The photographs are blurred."]

    class Explained(Weibull):
        def remark(self, p):
            return super().remark(p) + "c is a shape."

    result = fit(Explained(), Blurred(photographs().data))
    heard = {(finding.name, finding.level, finding.message) for finding in check(result)}
    assert ("photographs", "warning", "The photographs are blurred.") in heard
    assert ("curve", "note", "c is a shape.") in heard


def test_they_are_saved_and_loaded(result, tmp_path):
    save_fit(result, tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json", curve=Weibull())
    assert loaded.length_at([1, 5]).equals(result.length_at([1, 5]))
    assert loaded.n == {"photographs": 300}
    assert from_parameters(Weibull(), result.estimates).estimates == result.estimates


def test_they_are_plotted(result):
    for figure in (plot_fit(result), plot_residuals(result)):
        drawn = {line.get_label(): len(line.get_xdata()) for line in figure.axes[0].lines}
        assert drawn["Photographs"] == 300
        plt.close(figure)
