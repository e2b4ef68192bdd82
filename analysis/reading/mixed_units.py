"""Finding lengths that are ten times the others, as when a file mixes cm with mm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.errors import InputError
from analysis.parameters import Array
from analysis.reading.records import Records

STRAYS = 0.01  # up to this share of rows, or one row, are slips to set aside; more is a mixture


def tenfold_cluster(lengths: Array) -> Array:
    """The lengths of the smaller of two clusters that lie ten times apart."""
    ordered = np.sort(np.log(lengths))
    count, gaps = len(ordered), np.diff(ordered)
    if count < 3 or not gaps.any():
        return np.zeros(count, dtype=bool)
    below = np.arange(1, count)
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * (count - below))
    # Two full clusters are split where they differ most, and must be close to tenfold, since
    # recruits can be a sixth the size of adults. A few strays, beyond a wide gap, need not be.
    splits = [(int(np.argmax(between * (gaps > 0))) + 1, 8.0, 12.5)]
    few = np.minimum(below, count - below) <= max(3, STRAYS * count)
    splits += [(int(cut), 6.0, 25.0) for cut in below[few & (gaps > np.log(3.1))]]
    for cut, least, most in splits:
        ratio = np.exp(np.median(ordered[cut:]) - np.median(ordered[:cut]))
        if least < ratio < most and gaps[cut - 1] > np.log(1.05):
            large = np.log(lengths) >= ordered[cut]
            return large if large.mean() <= 0.5 else ~large
    return np.zeros(count, dtype=bool)


def tenfold_at_age(lengths: Array, ages: Array) -> Array:
    """The lengths that are far larger or smaller than their neighbours in age allow."""
    if not len(ages):
        return np.zeros(0, dtype=bool)
    order = np.argsort(ages, kind="stable")
    count, age = len(order), ages[order] + 0.1 * np.mean(ages) + 1e-9

    def apart(length: Array, lag: int) -> Array:
        growth = length[lag:] / length[:-lag]
        return (growth < 1 / 6) | (growth > 6 * age[lag:] / age[:-lag])

    votes, voters = np.zeros((2, count))
    for lag in range(1, min(7, count)):
        for side in (slice(lag, None), slice(None, -lag)):
            votes[side] += apart(lengths[order], lag)
            voters[side] += 1
    suspect = votes > 0.4 * voters
    if count >= 10:
        # Where the unit changes with age, only the step shows. All that is beyond it is suspect.
        windows = sliding_window_view(np.pad(lengths[order], 2, "reflect"), 5)
        step = apart(np.median(windows, axis=1), 3)
        if step.any():
            beyond = np.arange(count) > np.argmax(step) + 1
            suspect |= beyond if beyond.mean() <= 0.5 else ~beyond
    return suspect[np.argsort(order)]


def refuse_tenfold(records: Records, suspect: Array, field: str, among: Array = None) -> None:
    """Set aside a stray, and refuse a file that is partly in another unit.

    ``suspect`` has an entry for each row marked in ``among``: by default, each that is usable.
    """
    if not records.options.get("check_units", True) or not suspect.any():
        return
    rows = np.flatnonzero(records.usable if among is None else among)[suspect]
    if len(rows) > max(1, STRAYS * len(suspect)):
        raise InputError(
            f"{records.origin}, row {records.rows[rows[0]]}: the lengths in this row and "
            f"{len(rows) - 1} more differ about tenfold from others, as if in mixed units; "
            "add a 'unit' column or units in the headers, or if they are right give "
            "--no-unit-check (check_units=False in Python)"
        )
    stray = np.zeros(len(records.rows), dtype=bool)
    stray[rows] = True
    records.reject(stray, "length about tenfold from the others", field)
