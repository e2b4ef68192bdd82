"""Units of length and time, and the signs that a file has mixed them."""

import numpy as np

from analysis.parameters import Array

LENGTH_UNITS = {"mm": 1.0, "cm": 10.0, "in": 25.4, "m": 1000.0}  # in millimetres
KILOGRAMS = {"g": 0.001, "lb": 0.45359237, "lbs": 0.45359237}
DAYS_PER_YEAR = 365.25
TIME_UNITS = {"days": DAYS_PER_YEAR, "weeks": DAYS_PER_YEAR / 7, "months": 12.0, "years": 1.0}

_SPELLINGS = {
    "mm": "mm mms millimetre millimetres millimeter millimeters",
    "cm": "cm cms centimetre centimetres centimeter centimeters",
    "in": 'in ins inch inches "',
    "m": "m metre metres meter meters",
    "days": "d day days",
    "weeks": "wk wks week weeks",
    "months": "mo month months",
    "years": "y yr yrs year years",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

TENFOLD = (6.0, 25.0)  # ratios that a slip between cm and mm gives, allowing for growth


def unit_called(word: str) -> str | None:
    return _UNIT_OF.get(word.strip().strip("()[]").rstrip(".").casefold())


def tenfold_cluster(lengths: Array) -> Array:
    """The lengths on the thinner side of a wide gap between two clusters ten times apart."""
    distinct = np.unique(lengths)
    if len(distinct) >= 3:
        gaps = np.diff(distinct)
        # A gap must also be wide beside the others: the first classes of a histogram are not one.
        wide = (distinct[1:] > 1.8 * distinct[:-1]) & (gaps > 8 * np.quantile(gaps, 0.25))
        for edge in distinct[1:][wide]:
            large = lengths >= edge
            ratio = np.median(lengths[large]) / np.median(lengths[~large])
            if TENFOLD[0] < ratio < TENFOLD[1]:
                return large if large.mean() <= 0.5 else ~large
    return np.zeros(len(lengths), dtype=bool)


def tenfold_at_age(lengths: Array, ages: Array) -> Array:
    """The lengths that are some ten times, or a tenth of, those of fish of about the same age."""
    order = np.argsort(ages, kind="stable")
    sorted_lengths, sorted_ages = lengths[order], ages[order]
    votes, voters = np.zeros((2, len(lengths)))
    for lag in range(1, min(7, len(lengths))):
        # Young of the year can differ tenfold in truth, so they are not compared.
        alike = (sorted_ages[lag:] <= 1.5 * sorted_ages[:-lag]) & (sorted_ages[:-lag] > 0)
        apart = alike & (abs(np.log(sorted_lengths[lag:] / sorted_lengths[:-lag])) > np.log(6))
        for side in (slice(lag, None), slice(None, -lag)):
            votes[side] += apart
            voters[side] += alike
    suspect = np.zeros(len(lengths), dtype=bool)
    suspect[order] = (votes > 0) & (votes > 0.4 * voters)
    return suspect
