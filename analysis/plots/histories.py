"""Animals that were measured many times."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.inference.observations import birth_date, whole_fit
from analysis.parameters import Array
from analysis.plots.fits import axis_labels, panels, points
from analysis.plots.style import BLUE, INK
from analysis.sources.captures.captures import Captures
from analysis.sources.sketching import thin

MOST_ANIMALS = 300


def add_histories(axes: Axes, animal: Array, x: Array, length: Array) -> None:
    """Join each animal's lengths, which are together and in order. Of very many, draw some."""
    lines = np.split(np.column_stack([x, length]), np.flatnonzero(animal[1:] != animal[:-1]) + 1)
    lines = [lines[i] for i in thin(len(lines), MOST_ANIMALS)]
    faint = min(4 / len(lines) ** 0.5, 0.7)
    axes.add_collection(LineCollection(lines, color=BLUE, linewidth=0.7, alpha=faint))
    points(axes, "Captures", *np.vstack(lines).T)


def plot_histories(result: Fit) -> Figure:
    """Each animal's captures along the mean curve, from its known or expected age; at most 300."""
    if Captures.kind not in whole_fit(result).n:
        raise InputError("only a fit to captures has histories; see read_captures")
    table, born = result.residuals(Captures.kind), birth_date(result)
    figure, grid = panels(1, 1, height=3.8)
    length = table["fitted"] + table["residual"]
    add_histories(axes := grid[0, 0], table["animal"].to_numpy(), table["age"], length)
    ages = np.linspace(0, table["age"].max(), 300)
    mean = result.length_at(ages, date=None if born is None else born + ages)["mean"]
    axes.plot(ages, mean, color=INK, label="Mean curve")
    age, unit = axis_labels(result)
    axes.set(xlabel=age, ylabel=f"Length{unit}", ylim=(0, None))
    axes.legend(loc="lower right")
    return figure
