"""Length frequencies as a series of samples."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.parameters import Floats, Mask
from analysis.reading.cells.dates import as_iso
from analysis.sources.lengths.frequencies import LengthFrequencies


class Sample(NamedTuple):
    """One date's occupied classes. ``count`` is effective; ``catch`` is the total as recorded."""

    date: float
    length: Floats
    count: Floats  # type: ignore[assignment]  # it hides tuple.count
    catch: float
    longer: Mask  # which are open classes, from their length upwards

    @property
    def name(self) -> str:
        return date_name(self.date)


def date_name(date: float) -> str:
    if np.isnan(date):
        return "undated"
    return as_iso(date) if date > 1000 else f"{date:g}"


def split_samples(frequencies: LengthFrequencies) -> list[Sample]:
    """The samples in order of date, empty ones included."""
    if not isinstance(frequencies, LengthFrequencies):
        raise InputError("give length frequencies, as returned by read_length_frequencies")
    count = frequencies["count"]
    table = pd.DataFrame(
        {
            "date": frequencies.column("date", np.nan),
            "length": frequencies["length"],
            "longer": frequencies.column("longer", 0.0),
            "count": count / frequencies.column("scale_factor", 1.0),
            "catch": count,
        }
    )
    samples = []
    totals = table.groupby(["date", "length", "longer"], dropna=False, as_index=False).sum()
    for date, classes in totals.groupby("date", dropna=False):
        occupied = classes.loc[classes["catch"] > 0, ["length", "count", "catch", "longer"]]
        length, effective, catch, longer = occupied.to_numpy().T
        samples.append(Sample(date, length, effective, catch.sum(), longer > 0))
    return samples


def class_width(frequencies: LengthFrequencies, given: float | None) -> float:
    """The lower quartile of the steps between lengths, unless the user has ``given`` a width."""
    if given is not None:
        if not given > 0:
            raise InputError(f"the width of a length class must be above zero, not {given:g}")
        return given
    steps = np.diff(np.unique(frequencies["length"]))
    return float(np.quantile(steps, 0.25, method="lower")) if len(steps) else 1.0


def scale_factor(caught: ArrayLike, measured: ArrayLike, total: float | None = None) -> float:
    """The number of fish in a raised length frequency that count as one measured at random.

    This is Leigh and Hearn's weighting factor, (N / n²) Σ nᵢ² / mᵢ, from the numbers ``caught``
    and ``measured`` on each sampled boat and the ``total`` catch of all boats, sampled or not.

    >>> scale_factor(caught=[1000, 1000], measured=[100, 100], total=4000)
    20.0
    """
    caught, measured = np.asarray(caught, dtype=float), np.asarray(measured, dtype=float)
    if caught.shape != measured.shape or not caught.size:
        raise InputError("give the numbers caught and measured for each sampled boat")
    if not ((measured > 0) & (measured <= caught)).all():
        raise InputError("each sampled boat must have some of its fish measured, and at most all")
    total = caught.sum() if total is None else total
    if not total >= caught.sum():
        raise InputError("the total catch cannot be less than that of the sampled boats")
    return float(total * np.sum(caught**2 / measured) / caught.sum() ** 2)
