"""The tolerances by which the book says that it agrees with a published number."""

import matplotlib as mpl
import numpy as np
import pytest
from helpers import VB, some_otoliths

from analysis import fit
from analysis.book import Chapter, simulation_tolerance

FISH = some_otoliths(np.linspace(1, 10, 25), sigma_inf=0)
KNOWN = {"k": 0.3, "a0": -0.5, "sigma_inf": 0, "sigma_gamma": 2}
# With all else known, mu_inf is the slope of a regression through the origin.
F = 1 - np.exp(-0.3 * (FISH["age"] + 0.5))
SLOPE, ERROR = F @ FISH["length"] / (F @ F), 2 / np.sqrt(F @ F)


@pytest.fixture
def book(tmp_path, monkeypatch):
    """A chapter on supplied records."""
    for name in ("tags", "otoliths", "length-frequencies"):
        (tmp_path / f"{name}.csv").write_text("real")
    monkeypatch.setenv("SBT_GROWTH_DATA", str(tmp_path))
    with mpl.rc_context():
        yield Chapter("one")


def test_two_simulations_may_differ_by_three_errors_and_the_rounding():
    # The two means have errors of 3/10 and 2/5, and so their difference has one of 0.5.
    assert simulation_tolerance("1.20", 3, 100, 2, 25) == pytest.approx(1.5 + 0.005)


def test_a_miss_on_either_side_is_counted_and_named(book):
    for name, computed in {"low": 0.48, "near": 0.495, "edge": 0.51, "high": 0.52}.items():
        book.compare("Table 1", name, 0.5, computed, 0.01, kind="reproduced")
    book.compare("Table 1", "nll", 9, 8, kind="not testable")
    assert book.comparisons()["agrees"].tolist() == [False, True, True, False, None]
    assert book.verdict() == (
        "Of the 4 comparisons, 2 agree. "
        "The exceptions are low (0.48 against 0.5); high (0.52 against 0.5)."
    )


@pytest.mark.parametrize(
    ("simulated", "kind", "rounding"), [(True, "recovered", 0), (False, "reproduced", 0.05)]
)
def test_an_estimate_may_differ_by_three_errors(book, simulated, kind, rounding):
    result = fit(VB, FISH, fix=KNOWN)
    book.compare_estimate("Table 1", "mu_inf", "100.0", result, "mu_inf", simulated)
    (row,) = book.comparisons().itertuples()
    assert row.kind == kind
    assert [row.computed, row.tolerance] == pytest.approx([SLOPE, 3 * ERROR + rounding], abs=1e-3)


def test_an_estimate_on_a_bound_may_differ_until_the_deviance_rises_by_nine(book):
    result = fit(VB, FISH, fix=KNOWN, bounds={"mu_inf": (50, SLOPE - 4 * ERROR)})
    book.compare_estimate("Table 1", "mu_inf", "90", result, "mu_inf", simulated=True)
    # The deviance is 4² at the bound, and 4² + 9 at one error beyond it.
    assert book.comparisons()["tolerance"][0] == pytest.approx(ERROR, rel=0.01)
