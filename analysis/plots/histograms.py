"""Length frequencies, with the groups fitted to them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.errors import InputError
from analysis.mixtures.decomposition import Decomposition
from analysis.mixtures.samples import Sample, class_width, split_samples
from analysis.plots.fits import panels
from analysis.plots.style import INK, colour_of_age
from analysis.sources.length_classes import log_class_density

MOST_PANELS = 60


def draw_sample(axes: Axes, sample: Sample, groups: pd.DataFrame, width: float) -> None:
    """A histogram of effective counts, each group's curve in its age's colour, and their sum."""
    axes.bar(sample.length, sample.count, width, color="0.82", linewidth=0)
    axes.set_title(sample.name, pad=3, loc="left")
    if groups.empty:
        return
    ends = groups["mean_length"].min(), groups["mean_length"].max()
    reach = 3.5 * groups["sd"].max()
    x = np.linspace(max(ends[0] - reach, 0), ends[1] + reach, 300)
    total = np.zeros_like(x)
    for group in groups.itertuples():
        density = np.exp(log_class_density(x, group.mean_length, group.sd, width)[0])
        curve = group.fish * width * density
        colour, label = colour_of_age(group.age_class), f"Age {group.age_class}"
        axes.fill_between(x, curve, color=colour, alpha=0.35, linewidth=0, label=label)
        axes.plot(group.mean_length, 0, "^", color=colour, markersize=6, clip_on=False, zorder=5)
        total += curve
    axes.plot(x, total, color=INK, linewidth=1)


def legend_of_ages(figure: Figure) -> None:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    ages = sorted(entries, key=lambda label: (len(label), label))
    if ages:
        figure.legend([entries[age] for age in ages], ages, loc="outside upper right", ncols=6)


def spaced_samples(decomposition: Decomposition, most: int = MOST_PANELS) -> list[str]:
    """The names of at most so many samples, evenly spaced."""
    names = decomposition.samples["sample"].tolist()
    return names[:: math.ceil(len(names) / most)]


def sample_panels(count: int, unit: str | None) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2 if count <= 8 else 3)
    rows = math.ceil(count / columns)
    figure, grid = panels(rows, columns, height=1.6 + 1.3 * rows, sharex=True)
    for spare in range(count, grid.size):
        grid.flat[spare].remove()
        grid.flat[spare - columns].tick_params(labelbottom=True)
    figure.supxlabel(f"Length ({unit})" if unit else "Length", fontsize="medium")
    figure.supylabel("Effective number of fish", fontsize="medium")
    return figure, list(grid.flat[:count])


def plot_modes(decomposition: Decomposition, samples: Sequence[str] | None = None) -> Figure:
    """A figure of each sample's histogram and fitted groups: all, or the ``samples`` named."""
    frequencies, groups = decomposition.frequencies, decomposition.groups
    chosen = split_samples(frequencies)
    if samples is not None:
        chosen = [sample for sample in chosen if sample.name in samples]
    if not 0 < len(chosen) <= MOST_PANELS:
        raise InputError(f"a plot holds 1 to {MOST_PANELS} samples, not {len(chosen)}; choose some")
    figure, all_axes = sample_panels(len(chosen), frequencies.provenance.unit)
    width = class_width(frequencies, decomposition.width)
    for axes, sample in zip(all_axes, chosen, strict=True):
        draw_sample(axes, sample, groups[groups["sample"] == sample.name], width)
    legend_of_ages(figure)
    return figure
