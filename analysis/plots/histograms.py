"""Length frequencies, with the groups fitted to them."""

import math
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.errors import InputError
from analysis.mixtures.decomposition import Decomposition
from analysis.mixtures.samples import Sample, class_width, split_samples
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
        curve = (
            group.fish * width * np.exp(log_class_density(x, group.mean_length, group.sd, width)[0])
        )
        colour = colour_of_age(group.age_class)
        axes.fill_between(
            x, curve, color=colour, alpha=0.35, linewidth=0, label=f"Age {group.age_class}"
        )
        axes.plot(group.mean_length, 0, "^", color=colour, markersize=6, clip_on=False, zorder=5)
        total += curve
    axes.plot(x, total, color=INK, linewidth=1)


def legend_of_ages(figure: Figure) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels = sorted(entries, key=lambda label: (len(label), label))
    if labels:
        figure.legend([entries[k] for k in labels], labels, loc="outside upper right", ncols=6)


def spaced_samples(decomposition: Decomposition, most: int = MOST_PANELS) -> list[str]:
    """The names of at most so many samples, evenly spaced."""
    names = decomposition.samples["sample"].tolist()
    return names[:: math.ceil(len(names) / most)]


def sample_panels(count: int, unit: str | None) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2 if count <= 8 else 3)
    rows = math.ceil(count / columns)
    figure, grid = plt.subplots(
        rows,
        columns,
        sharex=True,
        squeeze=False,
        figsize=(7.2, 1.6 + 1.3 * rows),
        layout="constrained",
    )
    for spare in range(count, grid.size):
        grid.flat[spare].remove()
        grid.flat[spare - columns].tick_params(labelbottom=True)
    figure.supxlabel(f"Length ({unit})" if unit else "Length", fontsize="medium")
    figure.supylabel("Effective number of fish", fontsize="medium")
    return figure, list(grid.flat[:count])


def plot_modes(decomposition: Decomposition, samples: Sequence[str] | None = None) -> Figure:
    """Each sample's histogram with its fitted groups: all, or the ``samples`` named."""
    frequencies, groups = decomposition.frequencies, decomposition.groups
    chosen = [s for s in split_samples(frequencies) if samples is None or s.name in samples]
    if not 0 < len(chosen) <= MOST_PANELS:
        raise InputError(f"a plot holds 1 to {MOST_PANELS} samples, not {len(chosen)}; choose some")
    figure, each = sample_panels(len(chosen), frequencies.provenance.unit)
    width = class_width(frequencies, decomposition.width)
    for axes, sample in zip(each, chosen, strict=True):
        draw_sample(axes, sample, groups[groups["sample"] == sample.name], width)
    legend_of_ages(figure)
    return figure
