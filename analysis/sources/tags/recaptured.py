"""What every model of tagged fish has in common."""

from collections.abc import Iterator

import numpy as np

from analysis.curves.base import Curve, Sketch
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.messages import option, spelt
from analysis.parameters import Floats
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.sketching import fabens_sketch, growing_fraction, thin
from analysis.sources.source import Source
from analysis.sources.tags.checks import mean_growth, zero_increments
from analysis.sources.tags.length_pairs import Recaptures

FEWEST_BRIEF = 5  # fish at liberty briefly, from which to estimate the error at release


class Recaptured(Source):
    """Fish measured at release and again at recapture."""

    kind, noun = "tags", "recaptures"
    required = ("release_length", "recapture_length", "years_at_liberty")
    optional = ("release_date", "minimum_length")
    limited_length = "release_length"  # the one that keeps to minimum_length

    def _check(self) -> None:
        self._demand(self["years_at_liberty"] >= 0, "recaptured before release")
        if (self["release_length"] < self.limits).any():
            self.limited_length = "recapture_length"
            legal = self["recapture_length"] >= self.limits
            self._demand(legal, "minimum_length holds neither at release nor at recapture")
        if self.has("measurer"):
            known = self._data["measurer"].isin(["scientist", "fisher"]).to_numpy()
            self._demand(known, "the measurer must be 'scientist' or 'fisher'")

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        yield from zero_increments(sample)
        yield from mean_growth(sample)

    @property
    def growth(self) -> Floats:
        return self["recapture_length"] - self["release_length"]

    def _misfit(self, z: Floats, residual: Floats, sd: Floats) -> Misfit:
        along = {
            "length at release": self["release_length"],
            "time at liberty": self["years_at_liberty"],
        }
        released = self.column("release_date", np.nan)
        return Misfit(z, residual, sd, along, released + self["years_at_liberty"])

    @property
    def lengths(self) -> Floats:
        return np.append(self["release_length"], self["recapture_length"])

    @property
    def dates(self) -> Floats | None:
        if not self.has("release_date"):
            return None
        return np.append(self["release_date"], self["release_date"] + self["years_at_liberty"])

    def _require_dates(self, need: str) -> None:
        if not self.has("release_date"):
            raise InputError(
                f"{self.provenance.origin}: {need} needs release and recapture dates, and these "
                "tags have only times at liberty"
            )

    def recaptures(self, curve: Curve | None = None) -> Recaptures:
        if curve is not None and curve.uses_time != "never":
            self._require_dates(f"the {curve.name} curve")
        return Recaptures(
            self["release_length"],
            self["recapture_length"],
            self.column("release_date", 0.0),
            self["years_at_liberty"],
            self._fisher() if self.has("measurer") else np.zeros(len(self)),
        )

    def _fisher(self) -> Floats:
        key = "measured by a fisher"
        if key not in self._arrays:  # cached, since comparing text is slow
            self._arrays[key] = (self["measurer"] == "fisher").astype(float)
        return self._arrays[key]

    def sketch(self) -> Sketch:
        fish = self.recaptures()
        if not (fish.dt > 0).any():
            raise InputError(
                f"{self.provenance.origin}: no fish spent any time at liberty, so none shows growth"
            )
        fish = fish.take(np.argsort(-fish.dt, kind="stable")[thin(len(self))])
        least_l_inf = 1.05 * np.quantile(fish.l1, 0.9)
        mu_inf, k = fabens_sketch(fish.l1, fish.l2, fish.dt, least_l_inf)
        ages = -np.log1p(-growing_fraction(fish.l1, mu_inf)) / k
        return Sketch(mu_inf, k, np.append(ages, ages + fish.dt))

    def release_error(self, days: float = 10) -> float:
        """Return the SD of the change in length of the fish at liberty for ``days`` or less.

        They had no time to grow, so Hampton (1991) takes this for the error at release.
        """
        brief = self["years_at_liberty"] * 365.25 <= days + 1e-6
        if brief.sum() < FEWEST_BRIEF:
            message = (
                f"{self.provenance.origin}: the error at release needs {FEWEST_BRIEF} fish at "
                f"liberty for {days:g} days or less, and there are {brief.sum()}; give it with "
            ) + option("fix", {"sigma_m": None})
            # ``fit`` would come too late to fix it, so here Python has an argument of its own.
            raise InputError(spelt(message, lambda name, value: "increments(release_error=...)"))
        return float(np.std(self.growth[brief], ddof=1))
