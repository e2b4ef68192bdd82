"""The random sample of lengths from which fish were chosen for ageing.

Each of its lengths has the density of a fish with no reading. The aged fish add the chance of their
readings given their length, which holds however the fish of each length were chosen.
"""

from collections.abc import Collection
from typing import Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve, Sketch
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Parameter, Values
from analysis.sources.alike import Alike
from analysis.sources.likelihood import Likelihood
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.otoliths.density import OverAges
from analysis.sources.provenance import Provenance
from analysis.sources.residuals import Misfit
from analysis.sources.source import Source

OVER_AGED = 1.5  # a group's share of aged fish, over that of all, which suggests selection
OF_LENGTH_AT_AGE = (
    *("a0", "sigma_inf", "sigma_k", "theta", "sigma_gamma", "cv", "sd_zero", "sd_asymptote"),
    *("student_df", "z_plus"),
)


def since_birthday(fish: AgedFish, undated: float) -> Floats:
    """The time from each fish's last birthday to its date."""
    if fish.ages_at_sampling:
        return np.zeros(len(fish))
    elapsed = np.round(fish._dates_or_nan() - (fish.birthday or 0), 6) % 1
    return np.nan_to_num(elapsed, nan=undated)


class FirstPhase(Source):
    """All the measured fish, whose lengths have the density m(l) = Σ π f(l | a)."""

    kind = noun = "lengths"
    pooled = None
    required = ("length", "count")
    optional = ("capture_date", "count", "class_width", "longer", "minimum_length", "aged")
    may_be_blank = ("capture_date",)

    def __init__(self, data: pd.DataFrame, aged: AgedFish, provenance: Provenance) -> None:
        if aged.dates is None:
            data = data.drop(columns="capture_date", errors="ignore")
        super().__init__(data, provenance=provenance)
        self._aged, self._share_aged = aged, self._aged_share()
        self._odds = aged._shares.names if aged._shares else []
        self.also_reads = (*OF_LENGTH_AT_AGE, *self._odds)

    def by_key(self, aged: AgedFish) -> dict[str, float]:
        """Each age's share by an age–length key, which needs no curve, under its parameter."""
        key = pd.crosstab(aged.lengths, aged["age_class"], aged.counts, aggfunc="sum").fillna(0)
        rows = key.index.get_indexer(self.lengths, method="nearest")
        shares = self.counts @ key.div(key.sum(axis=1), axis=0).iloc[rows] / self.counts.sum()
        return {self._odds[j]: share for j, share in shares.items()}

    def _aged_share(self) -> float:
        return self.counts @ self.column("aged", 0.0) / max(self.counts.sum(), 1e-9)

    @property
    def lengths(self) -> Floats:
        return self["length"]

    @property
    def dates(self) -> Floats | None:
        return self._aged.dates

    def sketch(self) -> Sketch:
        return self._aged.sketch()

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        return ()

    def _unread(self) -> AgedFish:
        """These fish under the model of the aged ones, with no readings and so no reader."""
        fish = self._aged._with_data(self._aged._data)
        fish._effects, fish._is_read, fish.provenance = None, False, self.provenance
        fish = fish._with_data(self._data.assign(age=0.0))
        dated = self._aged._dated.any() or self._aged.ageing
        usual = float(np.mean(self._aged["since_birthday"])) if dated else 0.0
        return fish._with_data(fish._data.assign(since_birthday=since_birthday(fish, usual)))

    def _collapsed(self, curve: Curve) -> tuple[Self, Alike | None]:
        alike = self._unread()._equal_rows(curve)
        return self._with_data(alike.counted(self._data, self.counts)), alike

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        return OverAges(self._unread(), curve)

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        raise InputError("the measured fish of a two-phase sample are not simulated")

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """There are none, since these fish have no ages."""
        return pd.DataFrame(columns=["age", "fitted", "residual", "standardised"], dtype=float)

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        return Misfit.none(len(self))

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        text = (
            f"In this group {self._aged_share():.0%} of the measured fish were aged, against "
            f"{self._share_aged:.0%} in all. If only aged fish were put in groups, its lengths are "
            "no random sample: leave out the fish with no age."
        )
        too_many_aged = self._aged_share() > OVER_AGED * self._share_aged > 0
        return [warning(self.kind, text)] if too_many_aged else []

    def _extent(self) -> float:
        return float(np.ptp(self.lengths))
