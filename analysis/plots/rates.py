"""A growth rate over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.fitting.model import date_range
from analysis.fitting.result import Fit
from analysis.inference.observations import whole_fit
from analysis.parameters import Floats
from analysis.plots.fits import add_band, panels
from analysis.plots.style import INK


def add_rate(axes: Axes, result: Fit, dates: Floats, label: str = "") -> None:
    """Draw k(t) and its 95% band. The band has a gap wherever there is no standard error."""
    rate = result.rate_at(dates)
    add_band(axes, dates, rate["k"], rate["lower"], rate["upper"], label)
    axes.set(xlabel="Year", ylabel="Growth rate, k (per year)")


def plot_rate(result: Fit) -> Figure:
    """A figure of k(t) without its season, with a 95% band, over ticks at the dates of data."""
    dates = np.linspace(*date_range(result.curve, whole_fit(result).sources), 400)
    figure, [[axes]] = panels(1, 1, height=3.2)
    add_rate(axes, result, dates)
    axes.set_ylim(0, min(axes.get_ylim()[1], 3 * result.rate_at(dates)["k"].max()))
    seen = np.unique(np.concatenate([source.dates for source in result.sources]).round(2))
    heights = np.full(len(seen), 0.02)  # as a share of the panel
    axes.plot(seen, heights, "|", color=INK, alpha=0.4, transform=axes.get_xaxis_transform())
    return figure
