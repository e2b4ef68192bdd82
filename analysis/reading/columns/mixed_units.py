"""Finding lengths in a unit that the file does not state: mm among cm, or inches."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.errors import InputError
from analysis.findings import row_list
from analysis.messages import option, remedy
from analysis.parameters import Floats, Mask
from analysis.reading.cells.units import LENGTH_UNITS, spelt
from analysis.reading.columns import mixed_rows
from analysis.reading.records import Records

STRAYS = 0.01  # up to this share of rows, or one row, are slips to set aside; more is a mixture
# Two full clusters must be close to tenfold apart, since recruits can be a sixth the size of
# adults. A few strays need not be, if the next length is at least STRAY_GAP times away.
CLUSTER_RATIOS, STRAY_RATIOS, STRAY_GAP = (8.0, 12.5), (6.0, 25.0), 3.1
FAR = 6  # a ratio of lengths that fish of like age do not reach
FEWEST_TAGS = 8  # to show a unit by the ratio of their lengths
NEIGHBOURS = 6  # the fish on each side, in order of age, with which a fish is compared


def tenfold_cluster(lengths: Floats) -> Mask:
    """Which lengths are in the less numerous of two clusters that lie ten times apart."""
    ordered = np.sort(np.log(lengths))
    count, gaps = len(ordered), np.diff(ordered)
    if count < 3 or not gaps.any():
        return np.zeros(count, dtype=bool)
    below = np.arange(1, count)
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * (count - below))
    # Two full clusters are split where the sum of squares between them is greatest.
    splits = [(int(np.argmax(between * (gaps > 0))) + 1, *CLUSTER_RATIOS)]
    few = np.minimum(below, count - below) <= max(3, STRAYS * count)
    splits += [(int(cut), *STRAY_RATIOS) for cut in below[few & (gaps > np.log(STRAY_GAP))]]
    for cut, least, most in splits:
        ratio = np.exp(np.median(ordered[cut:]) - np.median(ordered[:cut]))
        if least < ratio < most and gaps[cut - 1] > np.log(1.05):
            large = np.log(lengths) >= ordered[cut]
            return large if large.mean() <= 0.5 else ~large
    return np.zeros(count, dtype=bool)


def tenfold_giants(lengths: Floats) -> Mask:
    """Which few lengths are over twice all the others, and would be ordinary at a tenth."""
    ordered = np.sort(lengths)
    few = max(1, int(STRAYS * len(ordered)))
    gaps = np.flatnonzero(ordered[1:] > 2 * ordered[:-1])
    gaps = gaps[gaps >= len(ordered) - 1 - few]
    if len(ordered) < 20 or not len(gaps):
        return np.zeros(len(lengths), dtype=bool)
    return (lengths > ordered[gaps[0]]) & (lengths / 10 > ordered[0] / 2)


def tenfold_at_age(lengths: Floats, ages: Floats) -> Mask:
    """Which lengths are far larger or smaller than fish of like age allow."""
    distinct = np.unique(ages)
    if len(distinct) < 2 or distinct[1] <= 2 * distinct[0]:
        return _among_neighbours(lengths, ages)
    # The first age reaches back to hatching, so its fish can be of any size but that of giants.
    first, suspect = ages == distinct[0], np.zeros(len(ages), dtype=bool)
    suspect[~first] = _among_neighbours(lengths[~first], ages[~first])
    next_oldest = lengths[~first][np.argsort(ages[~first], kind="stable")[:12]]
    suspect[first] = lengths[first] > 3 * np.median(next_oldest)
    return suspect


def _among_neighbours(lengths: Floats, ages: Floats) -> Mask:
    """Which fish are far from over 40% of their neighbours in age."""
    if not len(ages):
        return np.zeros(0, dtype=bool)
    order = np.argsort(ages, kind="stable")
    count, age, lengths = len(order), ages[order] + 1e-9, lengths[order]

    def apart(length: Floats, lag: int) -> Mask:
        """Whether each length is too small or too large to follow the one ``lag`` before it."""
        growth, age_ratio = length[lag:] / length[:-lag], age[lag:] / age[:-lag]
        return (growth < 1 / FAR) | (growth > FAR * age_ratio * np.maximum(age_ratio / 2, 1))

    votes, voters = np.zeros((2, count))
    for lag in range(1, min(NEIGHBOURS + 1, count)):
        far = apart(lengths, lag)
        for side in (slice(lag, None), slice(None, -lag)):
            votes[side] += far
            voters[side] += 1
    suspect = votes > 0.4 * voters
    for tied in np.unique(age[suspect])[:100]:
        # Lengths of one age that run on without a gap are one population, however wide.
        alike = slice(np.searchsorted(age, tied), np.searchsorted(age, tied, "right"))
        steps = np.diff(np.sort(np.log(lengths[alike])))
        if len(steps) >= 5 and steps.max() < np.log(2.5) and steps.sum() > np.log(FAR):
            suspect[alike] = False
    if count >= 10:
        # Where the unit changes with age, only the step shows. All that is beyond it is suspect.
        windows = sliding_window_view(np.pad(lengths, 2, "reflect"), 5)
        step = apart(np.median(windows, axis=1), 3)
        if step.any():
            beyond = np.arange(count) > np.argmax(step) + 1
            suspect |= beyond if beyond.mean() <= 0.5 else ~beyond
    return suspect[np.argsort(order)]


def check_sizes(records: Records, lengths: Floats) -> None:
    """With no ages to judge by, refuse two clusters ten times apart, and warn of a few strays."""
    measured = records.usable & (lengths > 0)
    suspect = tenfold_cluster(lengths[measured])
    suspect = suspect if suspect.any() else tenfold_giants(lengths[measured])
    if suspect.sum() > max(1, min(3, len(suspect) / 20), STRAYS * len(suspect)):
        refuse_tenfold(records, suspect, "length", measured)
    elif suspect.any() and records.options.get("check_units", True):
        rows = row_list(np.unique(records.rows[measured][suspect]).tolist())
        records.warn(
            f"the length in {rows} is about tenfold from the others, and was kept. Correct it if "
            "it is in another unit, or else give " + option("no_unit_check")
        )


def check_inches(records: Records, release: Floats, recapture: Floats, liberty: Floats) -> None:
    """Look for inches at one end of a tag's time at liberty, and cm or mm at the other.

    The fish that were recaptured soonest have hardly grown, so their ratio is that of the units.
    """
    rows, ratio = records.rows[records.usable], recapture[records.usable] / release[records.usable]
    if len(rows) < FEWEST_TAGS or not records.options.get("check_units", True):
        return
    time = liberty[records.usable]
    soonest = time <= np.quantile(time, 0.25)

    def as_if(units: tuple[str, str]) -> tuple[Floats, str]:
        """The ratios in these units, and the option that states them."""
        pairs = zip(("release_length", "recapture_length"), units, strict=True)
        named = {f: f"{records.choice.name_of(records.positions[f])}:{unit}" for f, unit in pairs}
        return ratio * LENGTH_UNITS[units[1]] / LENGTH_UNITS[units[0]], remedy(column=named)

    for units in (("cm", "in"), ("mm", "in"), ("in", "mm")):
        growth, cure = as_if(units)
        impossible = (ratio < 0.9) | (ratio > 20)
        if np.mean((impossible & (growth > 0.9) & (growth < 2.2))[soonest]) > 0.85:
            raise InputError(
                f"{records.origin}: the lengths at recapture are {np.median(ratio):.2g} of those "
                f"at release, as if they were in {spelt(units[1])} and the releases in "
                f"{spelt(units[0])}; give " + cure
            )
    growth, cure = as_if(("in", "cm"))
    brief = np.median(time[soonest]) < np.median(time) / 2
    if brief and np.quantile(growth, 0.05) > 0.9 and np.median(growth[soonest]) < 1.3:
        records.warn(
            "even the fish recaptured soonest have grown 2.5 times, as if the releases were in "
            "inches and the recaptures in cm. If so, give " + cure
        )
    shrunk = (ratio < 0.7) & (as_if(("cm", "in"))[0] > 0.95)
    if shrunk.sum() >= max(3, 0.03 * len(rows)):
        records.warn(
            f"{shrunk.sum():,} recaptures are far shorter than their releases, as if in inches "
            f"among cm: {row_list(rows[shrunk].tolist())}. State each unit in its cell, or in a "
            "column beside it"
        )


def refuse_tenfold(records: Records, suspect: Mask, field: str, among: Mask | None = None) -> None:
    """Set aside a stray, and refuse a file that is partly in another unit.

    ``suspect`` has an entry for each row marked in ``among``: by default, each that is usable.
    """
    if not records.options.get("check_units", True) or not suspect.any():
        return
    rows = np.flatnonzero(records.usable if among is None else among)[suspect]
    if len(rows) > max(1, STRAYS * len(suspect)):
        for mixture in mixed_rows.findings(records.frame({})[records.usable], by_fleet=True):
            raise InputError(
                f"{records.origin}: some lengths differ about tenfold from others, and "
                + mixture.message
                + " with "
                + option("no_unit_check")
            )
        raise InputError(
            f"{records.origin}, row {records.rows[rows[0]]}: the lengths in this row and "
            f"{len(rows) - 1} more differ about tenfold from others, as if in mixed units; "
            "add a 'unit' column or units in the headers, or if they are right give "
            + option("no_unit_check")
        )
    stray = np.zeros(len(records.rows), dtype=bool)
    stray[rows] = True
    records.reject(stray, "length about tenfold from the others", field)
