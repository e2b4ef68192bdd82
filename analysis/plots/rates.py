"""A growth rate over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.fitting.model import date_range
from analysis.fitting.result import Fit
from analysis.inference.observations import whole_fit
from analysis.parameters import Array
from analysis.plots.fits import panels
from analysis.plots.style import BLUE, INK


def add_rate(axes: Axes, result: Fit, dates: Array, label: str = "") -> None:
    """Draw k(t) and its 95% band. The band has a gap wherever there is no standard error."""
    rate = result.rate_at(dates)
    axes.plot(dates, rate["k"], color=BLUE, label=label)
    axes.fill_between(dates, rate["lower"], rate["upper"], color=BLUE, alpha=0.2, linewidth=0)
    axes.set(xlabel="Year", ylabel="Growth rate, k (per year)")


def plot_rate(result: Fit) -> Figure:
    """k(t) without its season, with a 95% band at each date, over ticks at the dates of data."""
    dates = np.linspace(*date_range(result.curve, whole_fit(result).sources), 400)
    figure, grid = panels(1, 1, height=3.2)
    add_rate(axes := grid[0, 0], result, dates)
    axes.set_ylim(0, min(axes.get_ylim()[1], 3 * result.rate_at(dates)["k"].max()))
    seen = np.unique(np.concatenate([source.dates for source in result.sources]).round(2))
    axes.plot(
        seen, 0.02 + 0 * seen, "|", color=INK, alpha=0.4, transform=axes.get_xaxis_transform()
    )
    return figure
