"""How far length samples can be believed: what their modes show, and what is extrapolated."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.curves.base import Curve
from analysis.parameters import Floats, Values
from analysis.sources.error_structures import TrueLength

DISTINCT = 2.0  # standard deviations between one cohort and the next
PRESENT = 0.05  # of a sample's fish
NEARLY_GROWN = 0.9  # of the asymptote; growth is measured from no greater length
# Errors that no likelihood sees, since the modes of real stocks are not their means at age. They
# are in the log of the young's growth, and in that of the asymptote for each share of it that lies
# beyond the modes. They apply in full from a ``sigma_shape`` of ROUGH, and in proportion below.
OF_GROWTH, OF_ASYMPTOTE, ROUGH = 0.15, 0.3, 0.12
WITHOUT_MODES = 0.6  # the error in growth where no cohort stands apart


def distinct(cohorts: pd.DataFrame) -> pd.DataFrame:
    """The cohorts that make a mode of their own."""
    return cohorts[(cohorts["share"] > PRESENT) & (cohorts["gap"] > DISTINCT * cohorts["sd"])]


def tell_growth(modes: pd.DataFrame) -> bool:
    """Whether one of these distinct cohorts moves, or two stand apart from each other."""
    return len(modes) > 1 and bool(np.ptp(modes["fitted"]) >= DISTINCT * modes["sd"].median())


class Young(NamedTuple):
    """A small fish of the samples, by whose growth curves are compared."""

    length: float
    date: float

    def measures(self, curve: Curve, p: Values) -> Floats:
        """The logs of this fish's growth in a year, and of the asymptote."""
        asymptote = curve.asymptote(p)
        age = curve.age_at(min(self.length / asymptote, NEARLY_GROWN), self.date, p)
        now, later = TrueLength(curve, age + np.arange(2), self.date + np.arange(2), p).mean
        return np.log([max(later - now, 1e-9 * asymptote), asymptote])


class Reach(NamedTuple):
    """What the samples of a fit show.

    Attributes:
        modes: The least and greatest mean of a distinct cohort; None if those tell no growth.
        share: The greatest, over the asymptote.
        unseen: The covariance of the errors in ``Young.measures`` that the likelihood cannot see.
    """

    modes: tuple[float, float] | None
    share: float
    unseen: Floats


def reach_of(cohorts: pd.DataFrame, asymptote: float, sigma_shape: float) -> Reach:
    modes = distinct(cohorts)
    if not tell_growth(modes):
        return Reach(None, 0.0, np.diag([WITHOUT_MODES, OF_ASYMPTOTE]) ** 2)
    least, greatest = modes["fitted"].min(), modes["fitted"].max()
    share = min(greatest / asymptote, 1.0)
    errors = min(sigma_shape / ROUGH, 1.0) * np.array([OF_GROWTH, OF_ASYMPTOTE * (1 - share)])
    return Reach((least, greatest), share, np.diag(errors**2))
