import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import frequencies, histogram

from analysis import find_modes, plot_modes


def test_the_fitted_curve_has_the_area_of_its_histogram():
    rng = np.random.default_rng(1)
    samples = [
        histogram(rng, [50, 70], [0.4, 0.6], width=2, date=d) for d in (2001.0, 2002.0, 2003.0)
    ]
    figure = plot_modes(find_modes(frequencies(*samples), [50, 70]))
    assert [axes.get_title("left") for axes in figure.axes] == [
        "2001-01-01",
        "2002-01-01",
        "2003-01-01",
    ]
    x, y = figure.axes[0].lines[-1].get_data()
    bars = sum(bar.get_width() * bar.get_height() for bar in figure.axes[0].patches)
    assert np.trapezoid(y, x) == pytest.approx(bars, rel=0.005)
    plt.close(figure)
