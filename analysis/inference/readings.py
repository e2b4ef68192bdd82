"""How well two sets of age readings agree."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, stdtrit

from analysis.errors import InputError
from analysis.inference.comparison import RatioTest


@dataclass(frozen=True, repr=False)
class Agreement:
    """Precision and bias of paired readings. Percentages run from 0 to 100.

    Attributes:
        n: The number of pairs; ``incomplete`` more had a reading missing.
        exact: The percentage of pairs that agree.
        ape: The average percentage error of Beamish and Fournier (1981).
        cv: The mean coefficient of variation, as a percentage.
        symmetry: Tests of no bias: McNemar's (which reading is higher), Evans and Hoenig's (for
            each size of difference) and Bowker's (for each pair of ages).
        by_age: For each first reading, the ``mean`` second one, with a 95% interval.
        counts: The number of fish with each ``first`` and ``second`` reading.
    """

    n: int
    incomplete: int
    exact: float
    ape: float
    cv: float
    symmetry: dict[str, RatioTest]
    by_age: pd.DataFrame
    counts: pd.Series

    def __repr__(self) -> str:
        lines = [
            f"{self.n:,} pairs of readings ({self.incomplete:,} incomplete ones left out)",
            f"agreement {self.exact:.1f}%, APE {self.ape:.2f}%, CV {self.cv:.2f}%",
        ]
        for name, test in self.symmetry.items():
            lines.append(f"{name}: {test.statistic:.2f} on {test.df} df, P = {test.p_value:.2g}")
        return "\n  ".join(lines)


def symmetry_test(above: ArrayLike, below: ArrayLike) -> RatioTest:
    """Whether each count in ``above`` is as likely as its partner in ``below``."""
    above, below = np.atleast_1d(above, below)
    seen = above + below > 0
    statistic = float(((above - below)[seen] ** 2 / (above + below)[seen]).sum())
    df = int(seen.sum())
    return RatioTest(statistic, df, float(chdtrc(df, statistic)) if df else 1.0)


def compare_readings(first: Collection[object], second: Collection[object]) -> Agreement:
    """Compare two readings of the same fish, in the same order. Blanks are counted and left out.

    Returns:
        The percentages ``exact``, ``ape`` and ``cv``, three tests of ``symmetry``, the mean second
        reading ``by_age``, and the ``counts`` of each pair of readings.

    >>> agreement = compare_readings([3, 4, 5, 0], [3, 6, 5, 0])
    >>> agreement.exact, agreement.ape
    (75.0, 5.0)
    """
    if len(first) != len(second):
        raise InputError(f"there are {len(first)} first readings, and {len(second)} second ones")
    given = pd.DataFrame({"first": list(first), "second": list(second)}).replace("", None)
    pairs = given.apply(pd.to_numeric, errors="coerce")
    rows, columns = np.nonzero((given.notna() & ~(np.isfinite(pairs) & (pairs >= 0))).to_numpy())
    if len(rows):
        raise InputError(
            f"pair {rows[0] + 1}: the {given.columns[columns[0]]} reading, "
            f"{str(given.iloc[rows[0], columns[0]])!r}, is not a number of zero or more"
        )
    pairs = pairs.dropna()
    if pairs.empty:
        raise InputError("no fish has both readings")
    a, b = pairs.to_numpy().T
    relative = 100 * np.mean(abs(a - b) / np.where(a + b > 0, a + b, 1))
    pooled = {
        "McNemar": [0 * a],
        "Evans–Hoenig": [abs(a - b)],
        "Bowker": [np.minimum(a, b), np.maximum(a, b)],
    }
    sides = pd.DataFrame({"above": b > a, "below": b < a})
    by_age = pairs.groupby("first")["second"].agg(n="size", mean="mean", se="sem")
    half = stdtrit(by_age["n"] - 1, 0.975) * by_age.pop("se")
    return Agreement(
        len(pairs),
        len(given) - len(pairs),
        float(100 * np.mean(a == b)),
        float(relative),
        float(relative * np.sqrt(2)),
        {n: symmetry_test(*sides.groupby(by).sum().to_numpy().T) for n, by in pooled.items()},
        by_age.assign(lower=by_age["mean"] - half, upper=by_age["mean"] + half).reset_index(),
        pairs.value_counts().sort_index(),
    )
