"""What the prior and the posterior expect, beside the data."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.random import Generator

from analysis.errors import InputError
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.bayes.defaults import with_default_priors
from analysis.inference.bayes.sampling import prior_draws
from analysis.inference.observations import age_range, birth_date, observations, whole_fit
from analysis.inference.replicates import FAILURES
from analysis.parameters import Floats, Values
from analysis.plots.fits import axis_labels, panels, points
from analysis.plots.style import GREY, INK, RED
from analysis.sources.residuals import quantile
from analysis.sources.source import Source

SHARES = np.linspace(0.005, 0.995, 100)


@np.errstate(all="ignore")  # a draw from the prior may be no curve at all
def plot_predictive(result: Fit, count: int = 40, *, seed: int = 1) -> Figure:
    """A figure of ``count`` curves from the prior, and the lengths of a study simulated from each.

    A ``Posterior`` gets a second row, from its draws. Give a plain fit to see its priors, with any
    defaults, before sampling.
    """
    rng, tables = np.random.default_rng(seed), observations(whole_fit(result))
    if count < 1:
        raise InputError("the plot needs at least one draw")
    rows = {"Prior": prior_draws(with_default_priors(result.model), count, rng)}
    if isinstance(result, Posterior):
        rows["Posterior"] = list(result.some_draws(count))
    figure, grid = panels(len(rows), 1 + len(result.sources), 0.6 + 2.4 * len(rows), sharey=True)
    ages, (age, unit) = np.linspace(0, 1.2 * age_range(tables)[1], 200), axis_labels(result)
    dates = ages + (birth_date(result) or result.birthday)
    for (name, draws), (curves, *studies) in zip(rows.items(), grid, strict=True):
        for p in draws:
            lengths = result.curve.asymptote(p) * result.curve(ages - p.get("a0", 0.0), dates, p)
            curves.plot(ages, lengths, color=INK, linewidth=0.5, alpha=0.35, zorder=3)
        for label, table in tables.items():
            points(curves, label, table["age"], table["length"], table["count"])
        curves.set(title=f"{name}: curves", xlabel=age, ylabel=f"Length{unit}", xlim=ages[[0, -1]])
        for axes, source in zip(studies, result.sources, strict=True):
            _add_studies(axes, result, source, draws, rng)
    grid[0, 0].set_ylim(0, 1.6 * max(table["length"].max() for table in tables.values()))
    grid[0, -1].legend(loc="upper left", framealpha=0.9, frameon=True, edgecolor="none")
    return figure


def _quantiles(source: Source) -> Floats:
    return quantile(source.lengths, SHARES, np.resize(source.counts, len(source.lengths)))


def _add_studies(
    axes: Axes, result: Fit, source: Source, draws: Sequence[Values], rng: Generator
) -> None:
    lines = []
    for p in draws:
        with suppress(*FAILURES):  # it may give no fish
            drawn = source.simulate(result.curve, p, rng)
            lines += axes.plot(100 * SHARES, _quantiles(drawn), color=GREY, linewidth=0.6)
    if lines:
        lines[0].set_label("Simulated")
    axes.plot(100 * SHARES, _quantiles(source), color=RED, label="Observed")
    failed = f", {len(draws) - len(lines)} failed" if len(lines) < len(draws) else ""
    axes.set(title=source.kind.capitalize() + failed, xlabel="Percentile of length")
