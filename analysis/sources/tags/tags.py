"""Tag-recapture data (Appendix 4)."""

from collections.abc import Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.curves.base import Curve
from analysis.curves.trends.time_varying import time_varying_part
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.parameters import Floats, Integers, Parameter, Values, spread
from analysis.sources.error_structures import Individuals, draw_fish
from analysis.sources.likelihood import Likelihood
from analysis.sources.provenance import Provenance
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.sketching import TYPICAL_ROWS, growing_fraction, thin
from analysis.sources.tags.checks import release_age_shape
from analysis.sources.tags.density import AboveLimits, GivenRelease, JointDensity, ZeroErrorDensity
from analysis.sources.tags.increments import (
    HAMPTON,
    METHODS,
    FrancisIncrements,
    HamptonIncrements,
    Increments,
    MeasuredIncrements,
)
from analysis.sources.tags.length_pairs import Pair, best_release_ages
from analysis.sources.tags.recaptured import Recaptured
from analysis.sources.tags.release_age import LogNormal, ReleaseAge
from analysis.sources.tags.release_periods import ByPeriod, Drifting

MOST_REDRAWS = 2000  # of a simulated fish that is below its minimum_length
STARTING_CV = 0.07  # of L∞ among fish


class Tags(Recaptured, Individuals):
    """Fish measured at release and again at recapture, their ages unknown.

    Each fish has its own asymptote L∞, and its own age at release A, in years past ``a0``. With f
    the curve as a fraction of its asymptote::

        release_length   = L∞ f(A) + e₁
        recapture_length = L∞ f(A + years_at_liberty) + e₂
        L∞ ~ Normal(mu_inf, sigma_inf²)        e₁, e₂ ~ Normal(0, sigma_s²)

    If a fisher measured the recapture, e₂ has the further variance ``sigma_f²``. Given A the two
    lengths are bivariate normal, and the likelihood integrates that density over A.
    ``with_error_structure`` gives other models of why fish differ.

    Args:
        data: ``release_length``, ``recapture_length`` and ``years_at_liberty``; optionally
            ``release_date`` in decimal years, the ``measurer`` of the recapture
            (``scientist`` or ``fisher``), and a ``minimum_length`` below which no fish was tagged
            (zero for none). If only the recaptures keep to that limit, it is taken to be on
            them. Use ``read_tags`` for anything less tidy.
        release_age: The distribution of age at release. By default it is lognormal; under a
            ``TimeVarying`` curve, each tagging campaign has a lognormal of its own.

    >>> Tags({"release_length": [50, 61], "recapture_length": [72, 60], "years_at_liberty": [1, 0]})
    2 tags from the tags
    """

    glossary = MappingProxyType(
        {
            "sigma_s": "error in a measured length",
            "sigma_f": "a fisher's extra error",
            r"mu_log_a(_[\d.]+)?|mean_a\d*": "age at release: its centre",
            r"sigma_log_a(_[\d.]+)?|cv_a|sigma_a": "age at release: its spread",
            r"drift_log_a(_[\d.]+)?": "age at release: its drift from that date",
            r"share_a\d*": "share of releases in an age class",
            r"release_(\d+|centre|width)|tau_release": "age at release: its free shape",
        }
    )
    pooled = (r"mu_log_a(_[\d.]+)?", "mean_a")

    def __init__(
        self,
        data: pd.DataFrame | Mapping[str, ArrayLike],
        *,
        release_age: ReleaseAge | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        super().__init__(data, provenance=provenance)
        self.release_age = release_age

    @property
    def release_age(self) -> ReleaseAge:
        return self._chosen_ages or LogNormal()

    @release_age.setter
    def release_age(self, release_age: ReleaseAge | None) -> None:
        if isinstance(release_age, ByPeriod):
            self._require_dates("a release age that changes by period")
        self._chosen_ages = release_age

    @property
    def effects(self) -> tuple[Effects, ...]:
        return self.release_age.effects

    def with_release_age(self, release_age: ReleaseAge) -> Self:
        """Return the same fish, with another distribution of age at release."""
        tags = self._with_data(self._data)
        tags.release_age = release_age
        return tags

    def increments(
        self,
        method: str = "fabens",
        *,
        release_error: float | None = None,
        by_measurer: bool = True,
    ) -> Increments:
        """Return the same fish, as a source that takes each length at release as given.

        Its ``mu_inf`` is not that of length at age, and its AIC cannot be compared with one for
        both lengths.

        Args:
            method: ``fabens``; ``hampton-2`` to ``hampton-7``; ``hearn-polacheck``, usually with
                a ``TwoPhase`` curve; or ``francis``, usually with a ``Francis`` curve.
            release_error: For Hampton's models 4 and 7, the fixed ``sigma_m``. By default it is
                ``self.release_error()``.
            by_measurer: For ``hearn-polacheck``, whether scientists and fishers differ in error.
        """
        if method in HAMPTON:
            return HamptonIncrements(self, method, release_error)
        if method not in METHODS:
            raise InputError(f"there is no method {method!r}; there are {', '.join(METHODS)}")
        if method == "francis":
            return FrancisIncrements(self)
        return MeasuredIncrements(self, by_measurer)

    # The likelihood

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        density = self._density_without_limits(curve, zero)
        if np.isinf(self.limits).all():
            return density
        # Each limit is treated as a second length. One on release is a scientist's, at no delay.
        limits = self.recaptures(curve)._replace(l2=self.limits)
        if self.limited_length == "release_length":
            limits = limits._replace(dt=np.zeros(len(self)), fisher=np.zeros(len(self)))
        return AboveLimits(density, limits, curve, self.release_age)

    def _density_without_limits(
        self, curve: Curve, zero: Collection[str]
    ) -> JointDensity | ZeroErrorDensity:
        fish = self.recaptures(curve)
        if "sigma_s" not in zero:
            return JointDensity(fish, curve, self.release_age)
        if self.error_structure.name != "l-inf":
            raise InputError("sigma_s can be fixed at zero only with the error structure l-inf")
        if fish.fisher.any() and "sigma_f" not in zero:
            raise InputError("with sigma_s fixed at zero, fix sigma_f at zero too")
        self._demand(
            (fish.l2 > fish.l1) & (fish.l1 > 0) & (fish.dt > 0),
            "this fish did not grow, which is impossible with sigma_s fixed at zero",
        )
        return ZeroErrorDensity(fish, curve, self.release_age)

    def _extent(self) -> float:
        return float(np.ptp(self["release_length"]) * np.ptp(self["recapture_length"]))

    # Defaults and starting values

    def suited_to(self, curve: Curve) -> Self:
        """If growth changes over time, let the release ages change too, unless they were chosen.

        Otherwise a change in the size of the fish tagged would pass for a change in growth.
        """
        if self._chosen_ages or not time_varying_part(curve) or not len(self):
            return self
        fish = self.recaptures(curve)
        return self.with_release_age(Drifting.following(fish.t1, fish.l1))

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        fish, mu_inf = self.recaptures(curve), p["mu_inf"]
        errors = ["sigma_s", "sigma_f"] if fish.fisher.any() else ["sigma_s"]
        if not isinstance(self.release_age, ByPeriod):  # thinning might miss a period
            fish = fish.take(thin(len(self), TYPICAL_ROWS))
        # Put each fish on the mean curve at release, and see how far it strays by recapture.
        ages = curve.age_at(growing_fraction(fish.l1, mu_inf), fish.t1, p)
        ages = np.maximum(ages, np.median(ages) / 20)  # their logarithms are needed
        f1, f2 = fish.fractions(curve, ages, p)
        scatter = np.std(fish.l2 - fish.l1 - mu_inf * (f2 - f1))
        return (
            *self.error_structure.propose(STARTING_CV * mu_inf, p),
            *self.release_age.propose_for(ages, fish.t1),
            *(spread(name, scatter / 2, mu_inf) for name in errors),
        )

    # Simulation and residuals

    def simulate(self, curve: Curve, p: Values, rng: np.random.Generator) -> Self:
        def draw(rows: Integers) -> pd.DataFrame:
            tags, family = self.subset(rows), self.release_age
            ages = family.draw(len(rows), family.on_dates(tags.recaptures().t1, p), rng)
            return tags.grown_from(ages, curve, p, rng)._data.set_axis(rows)

        data = draw(np.arange(len(self)))
        for _ in range(MOST_REDRAWS):
            too_small = np.flatnonzero(data[self.limited_length] < self.limits)
            if not len(too_small):
                return self._with_data(data.set_axis(self._data.index))
            data.loc[too_small] = draw(too_small)
        raise InputError("with these parameters hardly any fish reaches its minimum_length")

    def grown_from(self, ages: Floats, curve: Curve, p: Values, rng: np.random.Generator) -> Self:
        """New lengths for fish released at the given ages, with their true ages and L∞."""
        fish = self.recaptures(curve)
        l_inf, p_by_fish = draw_fish(len(self), p, rng)
        f1, f2 = fish.fractions(curve, ages, p_by_fish)
        v1, v2 = Pair(fish, curve, ages, p).error_variances()
        return self._with_data(
            self._data.assign(
                release_length=rng.normal(l_inf * f1, np.sqrt(v1)),
                recapture_length=rng.normal(l_inf * f2, np.sqrt(v2)),
                true_release_age=ages,
                true_l_inf=l_inf,
            )
        )

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        yield from super().checks(sample)
        yield from release_age_shape(sample)

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        limits = self.limits if self.limited_length == "recapture_length" else None
        given = GivenRelease(self.recaptures(curve), curve, self.release_age)
        return self._misfit(*given.recapture_residuals(p, limits))

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Return a table of residuals about each fish's own curve, as in Appendix 9.

        ``l_inf`` and ``posterior_age`` are posterior means. The second is pulled towards the
        average fish, so ``release_age`` is Appendix 5's Ã_f, which is not. The residuals use
        Ã_f, and the L∞ expected at that age. ``standardised`` is about standard normal, and
        above zero for a fish that grew more than expected.
        """
        fish = self.recaptures(curve)
        zero = [name for name in p if p[name] == 0]
        posterior_age, l_inf = self._density_without_limits(curve, zero).posterior_means(p)
        age = best_release_ages(fish, curve, p)
        pair = Pair(fish, curve, age, p)
        _, fitted1, fitted2 = pair.predictions()
        columns = {
            "release_age": age,
            "recapture_age": age + fish.dt,
            "posterior_age": posterior_age,
            "l_inf": l_inf,
            "release_fitted": fitted1,
            "recapture_fitted": fitted2,
            "release_residual": fish.l1 - fitted1,
            "recapture_residual": fish.l2 - fitted2,
            "standardised": pair.standardised(),
        }
        return pd.DataFrame(columns, index=self._data.index)


def simulate_tags(
    curve: Curve,
    parameters: Mapping[str, float],
    years_at_liberty: ArrayLike,
    *,
    rng: np.random.Generator | int | None = None,
    release_age: ReleaseAge | None = None,
    ages: ArrayLike | None = None,
    release_date: ArrayLike | None = None,
    measurer: ArrayLike | None = None,
) -> Tags:
    """Return ``Tags`` drawn from the model, with a fish for each time at liberty.

    Release ages are drawn from ``release_age``, unless ``ages`` gives them. The columns
    ``true_release_age`` and ``true_l_inf`` hold what was drawn. Nothing is screened, so a
    very small fish can have a negative length. Fish differ as the ``parameters`` say: by
    ``sigma_inf``, ``sigma_k``, both or neither.

    >>> from analysis import VonBertalanffy
    >>> truth = dict(mu_inf=100, sigma_inf=5, k=0.5, mu_log_a=0.5, sigma_log_a=0.5, sigma_s=2)
    >>> len(simulate_tags(VonBertalanffy(), truth, [0.5, 1.0, 3.0], rng=1))
    3
    """
    rng = np.random.default_rng(rng)
    design = {
        "release_length": 0.0,
        "recapture_length": 0.0,
        "years_at_liberty": np.asarray(years_at_liberty),
        "release_date": release_date,
        "measurer": measurer,
    }
    tags = Tags(
        {field: column for field, column in design.items() if column is not None},
        release_age=release_age,
        provenance=Provenance("a simulation"),
    )
    try:
        if ages is None:
            return tags.simulate(curve, parameters, rng)
        return tags.grown_from(np.asarray(ages, dtype=float), curve, parameters, rng)
    except KeyError as missing:
        raise InputError(f"the simulation needs a value for {missing}") from None
