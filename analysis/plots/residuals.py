"""Residual plots."""

import numpy as np
from matplotlib.axes import Axes
from statsmodels.nonparametric.smoothers_lowess import lowess

from analysis.parameters import Array
from analysis.plots.style import GREY, INK


def add_smooth(axes: Axes, x: Array, residuals: Array, span: float = 0.3) -> None:
    """Draw the zero line, and a local linear smooth that shows any pattern."""
    smooth = lowess(residuals, x, frac=span, it=0, delta=0.005 * np.ptp(x))
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.plot(*smooth.T, color=INK, linewidth=1.4)
