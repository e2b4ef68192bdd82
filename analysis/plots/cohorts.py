"""A fit to length samples: its cohorts through time, and each sample's mixture."""

import math

import numpy as np
from matplotlib.figure import Figure

from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.inference.observations import whole_fit
from analysis.mixtures.samples import date_name
from analysis.plots.fits import axis_labels, panels
from analysis.plots.histograms import legend_of_ages, sample_panels
from analysis.plots.style import BLUE, INK, colour_of_age
from analysis.sources.error_structures import TrueLength
from analysis.sources.lengths.samples import LengthSamples

YEARS_ACROSS = 6  # the most in one panel
MOST_ROWS = 5
OLDEST_CURVE = 9  # years between the first cohort drawn and the first sample
MOST_CLASSES = 6  # beyond the youngest; the last holds all older fish
VISIBLE = 0.005  # the least share of a sample for which an age class is drawn


def _samples(result: Fit) -> LengthSamples:
    for source in whole_fit(result).sources:
        if isinstance(source, LengthSamples):
            return source
    raise InputError("this needs a fit to length samples; for modes, use plot_modes")


def plot_cohorts(result: Fit) -> Figure:
    """A figure of each sample's histogram at its date, with every cohort's curve through them."""
    source, p = _samples(result), result.estimates
    data = source.histograms
    widths = 2 * (data.centres - data.edges[:-1])
    edges = np.append(data.edges[:-1], data.edges[-2] + widths[-1])  # the last class may be open
    step = min(np.median(np.diff(data.date)), 0.5) if len(data.date) > 1 else 0.5
    count = min(math.ceil((np.ptp(data.date) + 1e-9) / YEARS_ACROSS), MOST_ROWS)
    ends = np.linspace(data.date[0] - 1.5 * step, data.date[-1] + step, count + 1)
    figure, grid = panels(count, 1, height=1.8 + 2 * count, sharey=True)
    for axes, first, last in zip(grid[:, 0], ends, ends[1:], strict=False):
        for date, density in zip(data.date, data.count / widths, strict=True):
            if first <= date <= last + step:
                reach = np.append(density, density[-1]) / density.max() * 0.9 * step
                axes.fill_betweenx(edges, date, date - reach, step="post", color="0.7", linewidth=0)
        dates = np.linspace(first, last, 400)
        for year in np.arange(math.floor(first) - OLDEST_CURVE, last + 3):
            x = dates - year - (source.birthday or 0.0) - p["a0"]
            mean = TrueLength(result.curve, x, dates, p).mean
            axes.plot(dates, np.where(x > 0, mean, np.nan), color=BLUE, linewidth=1)
        axes.set(xlim=(first, last), ylim=(0, 1.05 * edges[-1]))
        axes.ticklabel_format(axis="x", useOffset=False)
    grid[-1, 0].set_xlabel("Date")
    figure.supylabel(f"Length{axis_labels(result)[1]}", fontsize="medium")
    return figure


def plot_mixtures(result: Fit, most: int = 24) -> Figure:
    """A figure of up to ``most`` length samples and their fitted cohorts, with random effects."""
    source = _samples(result)
    data, (ages, expected) = source.histograms, source.expected(result.curve, result.estimates)
    widths = 2 * (data.centres - data.edges[:-1])
    shown = range(0, len(data.date), math.ceil(len(data.date) / most))
    figure, all_axes = sample_panels(len(shown), source.provenance.unit)
    for axes, i in zip(all_axes, shown, strict=True):
        # Fish as they were counted, and so that a wider class does not look fuller.
        scale = np.median(widths) / widths / data.weight[i]
        axes.bar(data.centres, data.count[i] * scale, widths, color="0.82", linewidth=0)
        axes.set_title(date_name(np.nan if source.dates is None else data.date[i]), pad=3)
        classes = np.floor(ages[i]).clip(max=np.floor(ages[:, 0]).min() + MOST_CLASSES).astype(int)
        for age in np.unique(classes):
            fish = expected.fish[i][:, classes == age].sum(axis=1)
            if fish.sum() > VISIBLE * expected.fish[i].sum():
                label = f"Age {age}+" if age == classes[-1] else f"Age {age}"
                colour, curve = colour_of_age(age), fish * scale
                axes.fill_between(data.centres, curve, color=colour, alpha=0.35, lw=0, label=label)
        axes.plot(data.centres, expected.counts[i] * scale, color=INK, linewidth=1)
    legend_of_ages(figure)
    return figure
