"""Animals that were measured many times."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.inference.observations import birth_date, whole_fit
from analysis.plots.fits import Column, axis_labels, cohort_curve, panels, points
from analysis.plots.style import BLUE, INK
from analysis.sources.captures.captures import Captures
from analysis.sources.sketching import thin

MOST_ANIMALS = 300


def add_histories(axes: Axes, animal: Column, x: Column, length: Column) -> None:
    """Join each animal's lengths, which are together and in order. Of very many, draw some."""
    firsts = np.flatnonzero(animal[1:] != animal[:-1]) + 1
    lines = np.split(np.column_stack([x, length]), firsts)
    lines = [lines[i] for i in thin(len(lines), MOST_ANIMALS)]
    opacity = min(4 / len(lines) ** 0.5, 0.7)
    axes.add_collection(LineCollection(lines, color=BLUE, linewidth=0.7, alpha=opacity))
    points(axes, "Captures", *np.vstack(lines).T)


def plot_histories(result: Fit) -> Figure:
    """A figure of up to 300 animals' captures, at their known or expected ages, with the curve."""
    if Captures.kind not in whole_fit(result).n:
        raise InputError("only a fit to captures has histories; see read_captures")
    table, born = result.residuals(Captures.kind), birth_date(result)
    figure, [[axes]] = panels(1, 1, height=3.8)
    length = table["fitted"] + table["residual"]
    add_histories(axes, table["animal"].to_numpy(), table["age"], length)
    ages = np.linspace(0, table["age"].max(), 300)
    axes.plot(ages, cohort_curve(result, ages, born)["mean"], color=INK, label="Mean curve")
    age, unit = axis_labels(result)
    axes.set(xlabel=age, ylabel=f"Length{unit}", ylim=(0, None))
    axes.legend(loc="lower right")
    return figure
