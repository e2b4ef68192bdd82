"""Data as they were read, before any model."""

from matplotlib.figure import Figure

from analysis.plots.fits import panels, points
from analysis.plots.histories import add_histories
from analysis.plots.style import GREY
from analysis.sources.captures.captures import Captures
from analysis.sources.source import Source


def plot_data(data: Source) -> Figure:
    """Tags by their growth, or otoliths and modes by their length at age."""
    unit = f" ({data.provenance.unit})" if data.provenance.unit else ""
    if data.kind != "tags":
        figure, [[axes]] = panels(1, 1, height=3.2)
        if isinstance(data, Captures):
            table = data.captures
            x = "age" if table["age"].notna().all() else "elapsed"
            add_histories(axes, table["animal"].to_numpy(), table[x], table["length"])
        else:
            x = "age"
            points(axes, data.kind.capitalize(), data["age"], data.lengths, data.counts)
        label = "Age (years)" if x == "age" else "Years since the first capture"
        axes.set(xlabel=label, ylabel=f"Length{unit}")
        return figure
    figure, grid = panels(1, 2, height=3.2, sharey=True)
    against = {"years_at_liberty": "Years at liberty", "release_length": f"Length at release{unit}"}
    for axes, (field, label) in zip(grid[0], against.items(), strict=True):
        points(axes, "Recaptures", data[field], data["recapture_length"] - data["release_length"])
        axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
        axes.set_xlabel(label)
    grid[0, 0].set_ylabel(f"Growth{unit}")
    return figure
