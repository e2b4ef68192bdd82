import shutil

import numpy as np
import pytest
from helpers import TRUTH, TWO_RATES, VB, some_tags
from hypothesis import given, strategies as st

from analysis import ByPeriod, Gamma, Gompertz, LogNormal, Seasonal, VBLogK, VonBertalanffy, fit
from analysis.sources.tags import kernel as tag_kernel
from analysis.sources.tags.kernel import OFF_VARIABLE, TagKernel

# With a compiler at hand, a missing kernel is a failure.
pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

SEASON = {"u": 0.5, "w": 0.1}
CURVES = [VB, VBLogK(), Seasonal(VB), Seasonal(VBLogK())]
RANGES = {
    "mu_inf": (60, 200),
    "sigma_inf": (0.01, 20),
    "k": (0.05, 2),
    "k1": (0.05, 2),
    "k2": (0.05, 2),
    "alpha": (0.1, 6),
    "beta": (0.1, 300),
    "u": (0, 1),
    "w": (-0.5, 0.5),
    "mu_log_a": (-2, 2),
    "sigma_log_a": (0.02, 1.5),
    "sigma_s": (0.3, 8),
    "sigma_f": (0.01, 8),
}


@pytest.fixture(autouse=True)
def switched_on(monkeypatch):
    monkeypatch.delenv(OFF_VARIABLE, raising=False)


def both_ways(tags, curve):
    """The likelihood with the kernel and without it, on one set of nodes."""
    compiled = tags.likelihood(curve)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(OFF_VARIABLE, "1")
        plain = tags.likelihood(curve)
    assert compiled._kernel, "the kernel is missing or out of date: install the package again"
    assert not plain._kernel
    plain.quadrature = compiled.quadrature
    return compiled, plain


@given(
    curve=st.sampled_from(CURVES),
    values=st.fixed_dictionaries({name: st.floats(*ends) for name, ends in RANGES.items()}),
    absent=st.sets(st.sampled_from(["sigma_inf", "sigma_f"])),
    count=st.sampled_from([1, 15, 16, 17, 50]),
)
def test_the_kernel_gives_the_values_and_scores_of_the_formulas(curve, values, absent, count):
    names = {*TRUTH, "sigma_f"} - {"k", *absent} | {q.name for q in curve.parameters}
    p = {name: values[name] for name in sorted(names)}
    compiled, plain = both_ways(some_tags(count, dated=True, fishers=True), curve)
    with np.errstate(all="ignore"):
        compiled.adapt(p)
    compiled.quadrature.level[::3] = 2
    for ours, theirs in zip(compiled.evaluate(p, list(p)), plain.evaluate(p, list(p)), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-7)

    # From before birth, where the season can put a fish, to far beyond any fish's age.
    rows = np.arange(count)[::-1]
    points = np.linspace(-25, 12, 20)[:, None] + rows / 50
    found = (np.array(way._integrand(p).with_pointer(points, rows)) for way in (compiled, plain))
    assert next(found) == pytest.approx(next(found), rel=1e-9, abs=1e-9)


def test_a_fit_is_the_same_without_the_kernel(monkeypatch):
    curve = Seasonal(VBLogK())
    tags = some_tags(400, curve, dated=True, fishers=True, sigma_f=3, **TWO_RATES, **SEASON)
    compiled = fit(curve, tags, fix={"beta": 4})
    monkeypatch.setenv(OFF_VARIABLE, "1")
    plain = fit(curve, tags, fix={"beta": 4})
    assert compiled.nll == pytest.approx(plain.nll, abs=1e-6)
    assert dict(compiled.estimates) == pytest.approx(dict(plain.estimates), rel=1e-5)
    errors = [dict(way.standard_errors) for way in (compiled, plain)]
    assert errors[0] == pytest.approx(errors[1], rel=1e-4, nan_ok=True)


class Altered(VonBertalanffy):
    def fraction(self, x, t, p):
        return super().fraction(x, t, p) ** 2


@pytest.mark.parametrize(
    ("curve", "release_age"),
    [
        (Altered(), LogNormal()),
        (Seasonal(Altered()), LogNormal()),
        (Gompertz(), LogNormal()),
        (Seasonal(VB, "somers"), LogNormal()),
        (VB, Gamma()),
        (VB, ByPeriod([1990, 1992])),
    ],
)
def test_other_models_are_left_to_numpy(curve, release_age):
    assert TagKernel.of(some_tags(5, dated=True).recaptures(), curve, release_age) is None


@pytest.mark.parametrize("change", [{"sigma_k": 0.1}, {"theta": 0.5}, {"sigma_log_a": 0}])
def test_other_errors_are_left_to_numpy(change):
    kernel = TagKernel.of(some_tags(5).recaptures(), VB, LogNormal())
    assert kernel.covers(TRUTH)
    assert not kernel.covers(TRUTH | change)


def test_a_kernel_that_is_missing_broken_or_stale_is_not_used(tmp_path, monkeypatch):
    source, load = tag_kernel.SOURCE, tag_kernel._load.__wrapped__
    monkeypatch.setattr(tag_kernel, "SOURCE", copy := shutil.copyfile(source, tmp_path / "a.c"))
    assert load() is None
    copy.with_suffix(".bin").write_text("not a library")
    assert load() is None
    shutil.copyfile(source.with_suffix(".bin"), copy.with_suffix(".bin"))
    assert load() is not None
    copy.write_bytes(source.read_bytes() + b"\n")
    assert load() is None
