"""The age-bias plot of paired readings."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.inference.readings import Agreement
from analysis.plots.fits import panels
from analysis.plots.style import GREY, INK, SKY


def plot_age_bias(found: Agreement, first: str = "First", second: str = "Second") -> Figure:
    """A figure of the second reading less the first, with its mean and 95% interval at each age.

    ``found`` is from ``compare_readings``, and ``first`` and ``second`` name the readings.
    """
    return plot_readers({second: found}, first)


def plot_readers(agreements: Mapping[str, Agreement], first: str) -> Figure:
    """That plot for each later reader, one under another."""
    figure, grid = panels(len(agreements), 1, height=3.4 * len(agreements))
    for [axes], (second, found) in zip(grid, agreements.items(), strict=True):
        _draw(axes, found, first, second)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _draw(axes: Axes, found: Agreement, first: str, second: str) -> None:
    counts, table = found.counts.reset_index(), found.by_age
    sizes = 250 * counts["count"] / max(counts["count"].max(), 10)
    axes.scatter(counts["first"], counts["second"] - counts["first"], sizes, SKY, label="Fish")
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    limits = axes.get_ylim()  # the interval from a pair of fish would swamp the rest
    half = np.nan_to_num(table["upper"] - table["mean"])
    gap = table["mean"] - table["first"]
    axes.errorbar(table["first"], gap, half, fmt="o", color=INK, linewidth=1, label="Mean")
    axes.set_ylim(limits[0] - 0.5, limits[1] + 0.5)
    axes.set_xlabel(f"{first} reading (years)", parse_math=False)
    axes.set_ylabel(f"{second} less {first.lower()} (years)", parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
