"""A fit against its data."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from statsmodels.nonparametric.smoothers_lowess import lowess

from analysis.fitting.predictions import with_interval
from analysis.fitting.result import Fit
from analysis.inference.observations import birth_date, observations
from analysis.parameters import Floats
from analysis.plots.style import BLUE, GREEN, GREY, INK, ORANGE, SKY
from analysis.sources.scatter import scatter_named

Column: TypeAlias = Floats | pd.Series
LOOKS = {
    "Releases": (SKY, "."),
    "Recaptures": (BLUE, "."),
    "Captures": (BLUE, "."),
    "Otoliths": (ORANGE, "+"),
    "Modes": (GREEN, "s"),
    "Lengths": (GREEN, "s"),
}


def add_smooth(
    axes: Axes, x: Column, residuals: Column, span: float = 0.3, counts: Column | int = 1
) -> None:
    """Draw the zero line, and a local linear smooth that shows any pattern."""
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    if np.any(counts != 1):  # the mean of the fish in each of about 30 classes of x
        x, residuals, counts = np.array([x, residuals, counts])
        label = np.unique(np.round((x - x.min()) / (np.ptp(x) or 1) * 30), return_inverse=True)[1]
        fish = np.bincount(label, counts)
        means = (np.bincount(label, values * counts) / fish for values in (x, residuals))
        axes.plot(*means, color=INK, linewidth=1.4)
    elif len(np.unique(x)) >= 10:
        span = max(span, min(30 / len(x), 1.0))  # on fewer points, it would follow the noise
        with np.errstate(invalid="ignore", divide="ignore"):  # where many points share one x
            smooth = lowess(residuals, x, frac=span, it=0, delta=0.005 * np.ptp(x))
        axes.plot(*smooth.T, color=INK, linewidth=1.4)
    elif len(x) >= 10:  # a few ages, each with many fish
        axes.plot(pd.Series(residuals).groupby(np.asarray(x)).mean(), color=INK, linewidth=1.4)


def panels(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, NDArray[Any]]:
    """A figure as wide as the page, and its grid of axes."""
    size = (7.2, height)
    return plt.subplots(rows, columns, squeeze=False, figsize=size, layout="constrained", **sharing)


def axis_labels(result: Fit) -> tuple[str, str]:
    """The label for age, and the unit to put after a label for length."""
    unit = next((f" ({part.unit})" for part in result.parts if part.unit), "")
    return "Age (years)" if "a0" in result.estimates else "Years past $a_0$", unit


def points(axes: Axes, label: str, x: Column, y: Column, counts: Column | int = 1) -> Artist:
    """Rows with ``counts`` are discs, whose areas are in proportion to them."""
    colour, marker = LOOKS.get(label, (GREY, "."))
    if np.any(counts != 1):
        areas = 1 + 60 * counts / np.max(counts)
        return axes.scatter(x, y, areas, colour, alpha=0.6, linewidths=0, label=label)
    opacity = float(np.clip(20 / np.sqrt(max(len(x), 1)), 0.08, 0.9))
    size = 2.5 if marker == "s" else 3.5
    return axes.plot(
        x, y, marker, color=colour, markersize=size, alpha=opacity, label=label, rasterized=True
    )[0]


def add_band(
    axes: Axes, x: Column, middle: Column, lower: Column, upper: Column, label: str = ""
) -> None:
    axes.plot(x, middle, color=BLUE, label=label)
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0)


def cohort_curve(result: Fit, ages: Floats, born: float | None, **options: bool) -> pd.DataFrame:
    """Mean length at age with its 95% interval, for fish born on a date if the curve needs one."""
    dates = None if born is None else born + ages
    return with_interval(result.length_at(ages, date=dates, **options))


def plot_residuals(
    fits: Fit | Mapping[str, Fit] | Sequence[Fit], up_to: float | None = None
) -> Figure:
    """A figure of residuals against age, with a row for each kind of length and a column per fit.

    Each panel has a smooth, or the means if there are few ages. ``up_to`` is the oldest age shown.
    """
    if isinstance(fits, Sequence):
        fits = {f"{number}. {fit.curve.name}": fit for number, fit in enumerate(fits, 1)}
    named = fits if isinstance(fits, Mapping) else {"": fits}
    seen = {name: observations(result) for name, result in named.items()}
    labels = list(dict.fromkeys(label for tables in seen.values() for label in tables))
    height = 1.0 + 1.6 * len(labels)
    figure, grid = panels(len(labels), len(named), height, sharex="row", sharey="row")
    for column, (name, tables) in zip(grid.T, seen.items(), strict=True):
        column[0].set_title(name, loc="left")
        for axes, label in zip(column, labels, strict=True):
            axes.set_visible(label in tables)
            if label in tables:
                shown = tables[label][~(tables[label]["age"] > (up_to or np.inf))]
                points(axes, label, shown["age"], shown["residual"], shown["count"])
                add_smooth(axes, shown["age"], shown["residual"], counts=shown["count"])
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    age, unit = axis_labels(next(iter(named.values())))
    figure.supxlabel(age, fontsize="medium")
    figure.supylabel(f"Observed − fitted length{unit}", fontsize="medium")
    return figure


def plot_fit(result: Fit, close_up: float | None = None) -> Figure:
    """A figure of the curve and its data, with 95% bands for the mean and a new measured length.

    ``close_up`` adds a second panel for ages up to that one.
    """
    tables = observations(result)
    oldest = max(table["age"].max() for table in tables.values())
    ends = [oldest, close_up] if close_up else [oldest]
    figure, grid = panels(len(ends), 1, height=0.8 + 3 * len(ends))
    age, unit = axis_labels(result)
    born, scatter = birth_date(result), scatter_named(result.scatter)
    if born is not None:
        grid[0, 0].set_title(f"The curve is for fish born in {np.floor(born):.0f}", loc="left")
    for axes, end in zip(grid[:, 0], ends, strict=True):
        ages = np.linspace(0, end if end > 0 else 1, 600)
        curve = cohort_curve(result, ages, born, measured=True)
        variance = (curve["sd_measured"] ** 2 + curve["se"].fillna(0) ** 2).to_numpy()
        ends_95 = scatter.quantile(
            np.array([[0.025], [0.975]]), curve["mean"].to_numpy(), variance, result.estimates
        )
        for band, colour, label in (
            (ends_95, "0.9", "95% of lengths"),
            ((curve["lower"], curve["upper"]), "0.6", "95% for the mean"),
        ):
            if np.isfinite(band[1]).any():
                axes.fill_between(curve["age"], *band, color=colour, linewidth=0, label=label)
        top = max(0, curve["mean"].fillna(0).max())
        for label, table in tables.items():
            shown = table[table["age"] <= end]
            if len(shown):
                points(axes, label, shown["age"], shown["length"], shown["count"])
                top = max(top, shown["length"].max())
        axes.plot(curve["age"], curve["mean"], color=INK, linewidth=1)
        axes.set(xlabel=age, ylabel=f"Length{unit}", ylim=(0, 1.12 * top))
    legend = grid[0, 0].legend(loc="lower right", ncols=2, markerscale=2)
    for handle in legend.legend_handles:
        handle.set_alpha(1)
    return figure
