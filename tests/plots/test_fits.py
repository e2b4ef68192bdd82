import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import VB, some_otoliths, some_tags

from analysis import fit, plot_envelopes, plot_fit, plot_residuals


def test_tags_are_drawn_on_the_otoliths_scale_of_age():
    tags = some_tags(300, k=0.3, sigma_inf=1, sigma_s=0.3)
    result = fit(VB, tags, some_otoliths(np.linspace(1, 9, 80), sigma_inf=1, sigma_gamma=0.3))
    figure = plot_fit(result)
    points = {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}
    assert np.median(points["Releases"][:, 0] - tags["true_release_age"]) == pytest.approx(
        -0.5, abs=0.05
    )
    assert points["Recaptures"][:, 1] == pytest.approx(tags["recapture_length"])
    labels = [axes.get_ylabel() for axes in plot_residuals(result).axes]
    assert labels == ["Releases", "Recaptures", "Otoliths"]
    plt.close("all")


def test_residuals_at_a_few_ages_are_joined_by_their_means():
    result = fit(VB, some_otoliths(np.repeat([1, 2, 3, 5, 8], 20)))
    means = result.residuals()["residual"].to_numpy().reshape(5, 20).mean(axis=1)
    shown, _, smooth = plot_residuals(result, up_to=5).axes[0].lines
    assert len(shown.get_xdata()) == 80
    assert smooth.get_xydata() == pytest.approx(np.column_stack([[1, 2, 3, 5], means[:4]]))
    plt.close("all")


def test_envelopes_hold_nine_tenths_of_fish_from_a_correct_model():
    figure = plot_envelopes(fit(VB, some_tags(1000)), 10)
    for axes in figure.axes[2:]:
        (age, gap), _, low, high = (line.get_xydata().T for line in axes.lines[:4])
        inside = (gap > np.interp(age, *low)) & (gap < np.interp(age, *high))
        assert inside.mean() == pytest.approx(0.9, abs=0.03)
    plt.close("all")
