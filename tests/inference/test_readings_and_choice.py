import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import VB, some_otoliths
from scipy import stats
from statsmodels.stats.contingency_tables import SquareTable, mcnemar

from analysis import GeneralisedVB, InputError, compare_readings, fit, model_choice, plot_age_bias


def test_precision_and_symmetry_match_their_definitions_and_statsmodels():
    a, b = np.random.default_rng(1).integers(1, [[5], [5]], (2, 300))
    found, both = compare_readings([*a, None], [*b, 3]), np.array([a, b])
    assert (found.n, found.incomplete) == (300, 1)
    assert found.cv == pytest.approx(100 * np.mean(both.std(axis=0, ddof=1) / both.mean(axis=0)))
    assert found.ape == pytest.approx(
        100 * np.mean(abs(both - both.mean(axis=0)) / both.mean(axis=0))
    )
    bowker = SquareTable(stats.contingency.crosstab(a, b).count).symmetry()
    assert found.symmetry["Bowker"].p_value == pytest.approx(bowker.pvalue)
    signs = mcnemar([[0, (a > b).sum()], [(a < b).sum(), 0]], exact=False, correction=False)
    assert found.symmetry["McNemar"].p_value == pytest.approx(signs.pvalue)
    interval = stats.ttest_1samp(b[a == 2], 0).confidence_interval()
    assert found.by_age.loc[1, ["lower", "upper"]].tolist() == pytest.approx(interval)
    drawn = plot_age_bias(found).axes[0].containers[0][0].get_ydata()
    assert drawn[1] == pytest.approx(b[a == 2].mean() - 2)
    plt.close("all")


def test_a_reading_that_is_no_number_is_named():
    with pytest.raises(InputError, match=r"pair 2: the second reading, '4\+'"):
        compare_readings([3, 4], [3, "4+"])


def test_model_choice_lists_symptoms_and_tests_only_nested_fits():
    fish = some_otoliths(np.linspace(2, 12, 300))
    fits = {
        "full": fit(GeneralisedVB(), fish),
        "vb": fit(VB, fish),
        "a0 held": fit(GeneralisedVB(), fish, fix={"a0": 0}),
    }
    table = model_choice(fits).set_index("model")
    assert table["against"].tolist() == ["", "full", "full"]
    assert table.loc["vb", "p_value"] == pytest.approx(
        stats.chi2.sf(2 * (fits["vb"].nll - fits["full"].nll), 1)
    )
    assert "r~a0*" in table.loc["full", "correlated"]
    assert "r" in table.loc["full", "vague"].split(", ")
    assert "mu_inf" not in table.loc["vb", "vague"]
    # Fewer parameters, but a0 is free here and held there.
    other = {"a0 held": fits["a0 held"], "plain": fit(VB, fish, fix={"sigma_inf": 0})}
    assert model_choice(other)["against"].tolist() == ["", ""]
