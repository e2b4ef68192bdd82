"""Length frequencies on one set of classes, in order of date and grouped by season."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.parameters import Floats, Integers, Mask, Traced
from analysis.sources.dataset import Dataset
from analysis.sources.lengths.mode_effects import quiet_season
from analysis.sources.residuals import quantile

MOST_FISH = 300  # that a sample is worth, however many were measured
MOST_CLASSES, FEWEST_CLASSES = 64, 6
RIPPLE_WIDTH, MOST_RIPPLES = 0.07, 18  # in the log of a length plus half a typical one
WILD = 1.5  # times the length that only one fish in 500 reaches


class Histograms(NamedTuple):
    """The samples that hold any fish."""

    edges: Floats  # of the classes, which span the lengths seen
    # Samples by classes; effective, so over any scale factor and times the weight.
    count: Floats  # type: ignore[assignment]
    weight: Floats  # a column: what one fish of each sample is worth
    date: Floats
    season: Integers  # numbered from zero
    wild: Mask  # marks the rows that are left out, as far longer than any others
    ripples: Floats  # classes by ripples: overlapping bumps, whose squares sum to one in each class

    @property
    def centres(self) -> Floats:
        """An open class is taken to be at most three times as wide as the one before."""
        steps = np.diff(self.edges)
        return self.edges[:-1] + np.append(steps[:-1], min(steps[-1], 3 * steps[-2])) / 2

    @property
    def firsts(self) -> Integers:
        """The first sample of each season."""
        return np.flatnonzero(np.diff(self.season, prepend=-1))

    def total(self, by_sample: Floats) -> Floats:
        """The sum within each season."""
        return np.add.reduceat(by_sample, self.firsts)

    def length_at(self, shares: ArrayLike) -> Traced:
        """Quantiles of length, with every sample counting alike."""
        return quantile(self.centres, shares, (self.count.T / self.count.sum(axis=1)).sum(axis=1))


def tabulate(
    frequencies: Dataset, birthday: float, year_start: float | None, most: int = MOST_CLASSES
) -> Histograms:
    """An undated sample is put on the ``birthday``."""
    length, longer = frequencies["length"], frequencies.column("longer", 0.0) > 0
    count = frequencies["count"] / frequencies.column("scale_factor", 1.0)
    if len(np.unique(length[count > 0])) < FEWEST_CLASSES:
        raise InputError(
            f"{frequencies.provenance.origin}: the fish are of fewer than {FEWEST_CLASSES} "
            "different lengths, which cannot show cohorts"
        )
    wild = (count > 0) & (length > WILD * quantile(length, 0.998, count))
    used = (count > 0) & ~wild
    listed, first_rows = np.unique(length[~longer], return_index=True)
    widths = frequencies.column("class_width", 0.0)[~longer][first_rows]
    edges = _edges(listed, widths, length[used], length[used & longer], most)
    dates, sample = np.unique(frequencies.column("date", birthday)[used], return_inverse=True)
    table = np.zeros((len(dates), len(edges) - 1))
    np.add.at(table, (sample, np.searchsorted(edges, length[used], "right") - 1), count[used])
    # Fish come in hauls, so n of them are worth n / (1 + n / MOST_FISH) independent ones.
    weight = 1 / (1 + table.sum(axis=1, keepdims=True) / MOST_FISH)
    # Without a break in sampling, the seasons are years from the first sample.
    start = quiet_season(dates, dates[0] % 1 - 0.01) if year_start is None else year_start
    season = np.unique(np.floor(dates - start), return_inverse=True)[1]
    data = Histograms(edges, weight * table, weight, dates, season, wild, np.empty((0, 0)))
    return data._replace(ripples=_ripples(data.centres, data.length_at(0.5)))


def _ripples(centres: Floats, typical: float) -> Floats:
    """Each is about as wide as a cohort, so they widen with length."""
    place = np.log(centres + typical / 2)
    count = int(np.clip(np.ptp(place) / RIPPLE_WIDTH + 1, 3, MOST_RIPPLES))
    peaks, step = np.linspace(place[0], place[-1], count, retstep=True)
    bumps = np.exp(-(((place[:, None] - peaks) / step).clip(-6, 6) ** 2))
    return bumps / np.linalg.norm(bumps, axis=1, keepdims=True)


def _edges(listed: Floats, widths: Floats, seen: Floats, open_from: Floats, most: int) -> Floats:
    """Edges between the lengths ``listed``, thinned to about ``most`` classes.

    Each step is divided in the ratio of the two classes' ``widths``, or halved if any is unknown.
    """
    steps = np.diff(listed)
    below = steps * (widths[:-1] / (widths[:-1] + widths[1:]) if widths.all() else 0.5)
    edges = np.concatenate([listed[:1] - below[0], listed[:-1] + below])
    edges = np.append(edges, listed[-1] + (steps[-1] - below[-1]))
    first, last = np.searchsorted(edges, [seen.min(), seen.max()], "right")
    edges = edges[first - 1 : last + 1]
    span, usual = np.ptp(edges), np.quantile(np.diff(edges), 0.25)
    if span > most * usual:
        width = usual * np.ceil(span / most / usual)
        kept = np.unique((edges[:-1] - edges[0] + usual / 4) // width, return_index=True)[1]
        edges = np.append(edges[kept], edges[-1])
    if len(open_from):  # the last class then has no end
        edges = np.append(edges[edges <= open_from.min()], 100 * seen.max())
    return edges
