"""Otoliths whose counts only point to an age: the first approach of Appendix 12."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import autograd.numpy as anp
import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.messages import option
from analysis.parameters import (
    Floats,
    Integers,
    Mask,
    Parameter,
    Traced,
    Values,
    within_half_a_year,
)
from analysis.sources.aged import AgedLengths, age_from_bands
from analysis.sources.otoliths.labels import rows_by_reader
from analysis.sources.otoliths.possible_ages import PossibleAges

LARGEST_BIAS = 2.0  # bands
NODES = (5, 9, 17, 33, 65, 129)  # over a normal date of birth, until the sum stops changing
MOST_HERMITE = 17  # nodes; beyond that a length picks a narrow range of births, so a grid is better
REACH = 5  # standard deviations of a miscount, within which year classes are summed


@dataclass(frozen=True)
class Bands:
    """What stands between a count of bands and an age. See ``Otoliths.with_uncertain_ages``.

    An age has the share P(year class | bands, date) P(date of birth).
    """

    births: float | Mapping[float, float]
    band_date: float
    band_slope: float
    reading_cv: float
    reader: str | None = None
    biases: Mapping[str, str] = field(default_factory=dict)  # the parameter of each other reader

    def __post_init__(self) -> None:
        if isinstance(self.births, Mapping):
            shares = np.array(list(self.births.values()), dtype=float)
            if not ((shares > 0).all() and abs(shares.sum() - 1) < 1e-6):
                raise InputError("the shares of births must be above zero, and sum to one")
        elif not 0 <= self.births <= 0.5:
            raise InputError("the spread of birth dates is in years, from 0 to 0.5")
        if not self.band_slope > 0:
            raise InputError(option("band_slope") + " must be above zero")
        if not 0 <= self.reading_cv <= 0.5:
            raise InputError(option("reading_cv") + " must be from 0 to 0.5")
        if self.reader and not self.reading_cv:
            raise InputError("a reader's bias needs " + option("reading_cv") + " above zero")

    def table_of(self, fish: AgedLengths) -> pd.DataFrame:
        """The fish's own, with the ages that their bands give for this ``band_date``."""
        if not (fish.has("bands") and fish.has("capture_date")):
            raise InputError(
                f"{fish.provenance.origin}: uncertain ages need bands and capture_date in place of "
                "an age; if the file has both, give " + option("column", {"bands": "HEADER"})
            )
        bands = pd.to_numeric(fish.data["bands"], errors="coerce").to_numpy(dtype=float)
        fish._demand((bands >= 0) & (bands % 1 == 0), "the bands are not a whole number")
        fish._demand(fish._dated, "uncertain ages need a capture_date")
        age = age_from_bands(bands, fish["capture_date"], fish.birthday or 0.0, self.band_date)
        return fish.data.assign(bands=bands, age=age)

    def read_by(self, fish: AgedLengths) -> dict[str, Mask]:
        """The rows of each reader that has a bias, and any of these fish."""
        rows = rows_by_reader(fish, self.reader, self.biases)
        return {name: rows[name] for name in rows if rows[name].any()}

    def parameters(self, fish: AgedLengths) -> list[Parameter]:
        limits = -LARGEST_BIAS, LARGEST_BIAS
        return [Parameter(name, 0.0, *limits, step=0.5) for name in self.read_by(fish)]

    def reach(self, fish: AgedLengths) -> Integers:
        """How many bands each count may be out by, rounded up so that few different ones occur."""
        if not self.reading_cv:
            return np.zeros(len(fish), dtype=int)
        margin = 1.5 + (LARGEST_BIAS if self.biases else 0)
        least = np.floor(REACH * self.reading_cv * (fish["bands"] + 0.5) + margin)
        return np.ceil(1.5 ** np.ceil(np.log(least) / np.log(1.5))).astype(int)

    def possible_ages(self, fish: AgedLengths, nodes: int) -> PossibleAges:
        """Every year class within the ``reach``, with each of ``nodes`` dates of birth."""
        bands, reach, read_by = fish["bands"], self.reach(fish).max(), self.read_by(fish)
        since_band = within_half_a_year(fish["capture_date"] - self.band_date)
        with np.errstate(invalid="ignore"):  # an instant band, on its very date
            formed = np.nan_to_num(expit(self.band_slope * since_band), nan=1.0)
        # The true count if the nearest band had yet to form, and the age if born on the birthday.
        unformed = np.maximum(bands - reach, 0) - 1 + np.arange(2 * reach + 2)[:, None]
        age = fish["age"] + (since_band >= 0) - bands + unformed
        # A fish with no band has not formed this year's, if that would put its birth in the future.
        without_band = np.where((unformed == 0) & (age < 1), 1, 1 - formed)
        with_band = np.where((unformed < 0) & (age < 0), 0, formed)
        late, birth_shares = self.birth_rule(nodes)

        def log_share(p: Values) -> Traced:
            bias = sum(p[name] * rows for name, rows in read_by.items())
            chance = without_band * _miscount(bias, unformed, bands, self.reading_cv)
            chance = chance + with_band * _miscount(bias, unformed + 1, bands, self.reading_cv)
            by_birth = anp.log(chance + 1e-300) + np.log(birth_shares)[:, None, None]
            return anp.reshape(by_birth, (-1, len(bands)))

        ages = (age - late[:, None, None]).reshape(-1, len(bands))
        if read_by:
            return PossibleAges(ages, log_share)
        known = log_share({})
        return PossibleAges(ages, lambda p: known)

    def birth_rule(self, nodes: int) -> tuple[Floats, Floats]:
        """Years by which a fish may have been born late, and their chances."""
        if isinstance(self.births, Mapping):
            late, shares = np.array(list(self.births.items()), dtype=float).T
            return late, shares
        if nodes > MOST_HERMITE and self.births:
            z = np.linspace(-5.5, 5.5, nodes)
            weights = np.exp(-z * z / 2)
        else:
            z, weights = np.polynomial.hermite_e.hermegauss(nodes if self.births else 1)
        return self.births * z, weights / weights.sum()


@hand_differentiated
def _miscount(bias: Traced, true: Floats, read: Floats, cv: float) -> tuple[Floats, PullBack]:
    """Berkson's model: the chance of the ``true`` count, given the one that was ``read``.

    It is N(read + bias, (cv (read + 0.5))²), rounded, with anything negative counted as zero.
    """
    if not cv:
        return 1.0 * (true == read), lambda weights: [0 * weights]
    sd = cv * (read + 0.5)
    high = (true + 0.5 - read - bias) / sd
    low = np.where(true > 0, high - 1 / sd, -np.inf)
    chance = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low)) * (true >= 0)

    def pull_back(weights: Floats) -> list[Floats]:
        below, above = (np.exp(-0.5 * z * z - HALF_LOG_2PI) for z in (low, high))
        return [weights * (true >= 0) * (below - above) / sd]

    return chance, pull_back
