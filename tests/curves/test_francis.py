import numpy as np
import pytest

from analysis import Francis


def test_yearly_growth_at_two_lengths_gives_back_the_von_bertalanffy_curve():
    g_alpha, g_beta = (100 - np.array([35, 55])) * (1 - np.exp(-0.3))
    implied = Francis(35, 55).as_von_bertalanffy({"g_alpha": g_alpha, "g_beta": g_beta})
    assert implied == pytest.approx({"mu_inf": 100, "k": 0.3})
