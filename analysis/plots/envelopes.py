"""Tagged fish against the curve, beside what a correct model would give (Appendix 5, Figure 5)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.inference.observations import whole_fit
from analysis.plots.fits import axis_labels, panels, points
from analysis.plots.style import INK, RED
from analysis.sources.tags.length_pairs import Pair, best_release_ages
from analysis.sources.tags.tags import Tags

QUANTILES = (0.05, 0.5, 0.95)


def _aged(result: Fit, tags: Tags) -> pd.DataFrame:
    """Each length, its estimated age (Ã_f), and its gap from the mean curve."""
    fish, p = tags.recaptures(), result.estimates
    age = best_release_ages(fish, result.curve, p)
    pair = Pair(fish, result.curve, age, p)
    columns = {
        "event": np.repeat(["Releases", "Recaptures"], len(tags)),
        "age": np.append(age, age + fish.dt) + p.get("a0", 0.0),
        "length": tags.lengths,
        "gap": tags.lengths - np.append(pair.release.mean, pair.recapture.mean),
    }
    return pd.DataFrame(columns)


def _running_quantiles(table: pd.DataFrame, column: str, least: int) -> pd.DataFrame:
    """Quantiles in bins of age. The bins are even, but merged until each has ``least`` rows."""
    table = table.sort_values("age")
    ages, starts = table["age"].to_numpy(), [0]
    for cut in np.searchsorted(ages, np.linspace(ages[0], ages[-1], 40)):
        if cut - starts[-1] >= least and len(ages) - cut >= least:
            starts.append(cut)
    bins = table.groupby(np.searchsorted(starts, np.arange(len(ages)), side="right"))
    return bins[column].quantile(np.array(QUANTILES)).unstack().set_axis(bins["age"].median())


def plot_envelopes(result: Fit, simulations: int = 20, *, seed: int = 1) -> Figure:
    """A figure of tagged fish's lengths against their estimated ages, with limits for 90% of them.

    The limits are running quantiles of studies simulated from the fit and aged in the same way.
    If the model is right, the running median of the data follows that of the simulations.
    """
    sources = [source for source in whole_fit(result).sources if isinstance(source, Tags)]
    if not sources or simulations < 1:
        raise InputError("envelopes need a fit to tags, and at least one simulation")
    rng = np.random.default_rng(seed)
    seen = pd.concat(_aged(result, tags) for tags in sources)
    drawn = pd.concat(
        _aged(result, tags.simulate(result.curve, result.estimates, rng))
        for tags in sources * simulations
    )
    figure, grid = panels(2, 2, height=5.4, sharex="col")
    age, unit = axis_labels(result)
    for column, event in zip(grid.T, ("Releases", "Recaptures"), strict=True):
        observed, expected = seen[seen["event"] == event], drawn[drawn["event"] == event]
        for axes, quantity in zip(column, ("length", "gap"), strict=True):
            points(axes, event, observed["age"], observed[quantity]).set_label("")
            limits = _running_quantiles(expected, quantity, least=100)
            axes.plot(limits[0.5], color=INK, linewidth=1, label="Simulated median")
            lines = axes.plot(limits[[0.05, 0.95]], "--", color=INK, linewidth=1)
            lines[0].set_label("Simulated 5% and 95%")
        median = _running_quantiles(observed, "gap", least=25)[0.5]
        column[1].plot(median, "o-", color=RED, markersize=3, label="Observed median")
        column[0].set_title(event, loc="left")
        youngest, oldest = observed["age"].min(), observed["age"].max()
        margin = 0.05 * (oldest - youngest) + 1e-9
        column[1].set(xlabel=age, xlim=(youngest - margin, oldest + margin))
    grid[0, 0].set_ylabel(f"Length{unit}")
    grid[1, 0].set_ylabel(f"Length − mean curve{unit}")
    figure.legend(*grid[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
