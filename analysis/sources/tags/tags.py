"""Tag-recapture data (Appendix 4)."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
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
from analysis.messages import remedy
from analysis.parameters import Floats, Integers, Parameter, Values, spread
from analysis.sources.error_structures import Individuals, draw_fish
from analysis.sources.likelihood import Likelihood
from analysis.sources.provenance import Provenance
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.scatter import TINY
from analysis.sources.selection import Cells, Selectivity, as_selectivity, findings_on
from analysis.sources.sketching import TYPICAL_ROWS, growing_fraction, thin
from analysis.sources.tags.checks import release_age_shape
from analysis.sources.tags.density import GivenRelease, JointDensity, ZeroErrorDensity
from analysis.sources.tags.gear import Gear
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
from analysis.sources.tags.selected import ChanceOfTags, Selected

MOST_REDRAWS = 2000  # of a simulated fish that is not selected
CANDIDATES = 2000  # fish drawn at a time, if gear may keep few of them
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
    _gear = Gear()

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

    def with_selectivity(
        self, release: str | Selectivity | None = None, recapture: str | Selectivity | None = None
    ) -> Self:
        """Return the same animals, as caught by gear whose selection by length is known.

        The density of the lengths is multiplied by the selection at each capture, and divided by
        the chance that an animal with these times at liberty is selected every time. The release
        age then describes the animals that the gear met, and not only those that it caught. This
        holds if the chance of recapture is small, so that escaping it says little of length.

        Args:
            release: The curve at first capture: ``"logistic(L50,L95)"``, ``"normal(MODE,SD)"``
                or a ``Selectivity``. By default there is no selection.
            recapture: Likewise, at every later capture.
        """
        tags = self._with_data(self._data)
        curves = (
            None if curve is None else as_selectivity(curve) for curve in (release, recapture)
        )
        tags._gear = Gear(*curves)
        event = self.limited_length.removesuffix("_length")
        if np.isfinite(self.limits).any() and getattr(tags._gear, event):
            raise InputError(
                f"{self.provenance.origin}: a minimum_length and a selectivity cannot both apply "
                f"at {event}; give one table of selection that is zero below the limit"
            )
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
        if any(self._gear):
            raise InputError(
                "a model of increments cannot allow for a selectivity, since it has no "
                "distribution of length at age for the gear to select from; use "
                + remedy(method="joint")
            )
        if method in HAMPTON:
            return HamptonIncrements(self, method, release_error)
        if method not in METHODS:
            raise InputError(f"there is no method {method!r}; there are {', '.join(METHODS)}")
        if method == "francis":
            return FrancisIncrements(self)
        return MeasuredIncrements(self, by_measurer)

    # The likelihood

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        density, gear = self._density_without_limits(curve, zero), self._gear
        if np.isinf(self.limits).all() and not any(gear):
            return density
        none = np.full(len(self), -np.inf)
        on_release = self.limited_length == "release_length"
        first, second = (self.limits, none) if on_release else (none, self.limits)
        limits = self.recaptures(curve)._replace(l1=first, l2=second)
        chance_at = partial(ChanceOfTags, limits, curve, self.release_age, gear)
        return self._selected(density, chance_at)

    def _selected(self, density: Likelihood, chance_at: Callable[[int], Likelihood]) -> Selected:
        log_selection = self._log_selection()
        if not self.gross_errors:
            self._demand(
                log_selection > np.log(TINY),
                "by the selectivity given, an animal of this length could not have been caught; "
                "check the curve and its unit, or allow for gross errors with "
                + remedy(outliers=True),
            )
        return Selected(density, log_selection, chance_at, one_level=not any(self._gear))

    def _log_selection(self) -> Floats:
        """Each row's log Π s(length), under the gear."""
        return self._gear.log_selection(self.lengths.reshape(2, -1))

    def _lengths_by_event(self) -> list[tuple[Floats, ArrayLike]]:
        """The lengths at release and their rows, and then those at recapture."""
        return [(self[f"{event}_length"], self.rows) for event in Gear._fields]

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
        def draw(rows: Integers) -> "Tags":
            tags, family = self.subset(rows), self.release_age
            ages = family.draw(len(rows), family.on_dates(tags.recaptures().t1, p), rng)
            return tags.grown_from(ages, curve, p, rng)

        pending, kept = np.arange(len(self)), []
        for _ in range(MOST_REDRAWS):
            copies = CANDIDATES // max(len(pending), 1) if any(self._gear) else 1
            rows = np.repeat(pending, max(copies, 1))
            drawn = draw(rows)
            selected = drawn[self.limited_length] >= drawn.limits
            if any(self._gear):
                selected &= rng.random(len(rows)) < np.exp(drawn._log_selection())
            done, first = np.unique(rows[selected], return_index=True)
            kept.append(drawn._data[selected].iloc[first].set_axis(done))
            pending = np.setdiff1d(pending, done)
            if not len(pending):
                return self._with_data(pd.concat(kept).sort_index().set_axis(self._data.index))
        passes = "is caught by the gear" if any(self._gear) else "reaches its minimum_length"
        raise InputError(f"with these parameters hardly any fish {passes}")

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
        if not self._gear.recapture:  # which biases the increments that this check relies on
            yield from release_age_shape(sample)

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        findings = super()._findings_at(curve, p)
        if not any(self._gear):
            return findings
        events = zip(Gear._fields, self._gear, self._lengths_by_event(), strict=True)
        for event, selectivity, (lengths, rows) in events:
            if selectivity and len(lengths):
                findings += findings_on(f"the {self.kind} at {event}", selectivity, lengths, rows)
        return findings

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        limits = self.limits if self.limited_length == "recapture_length" else None
        given = GivenRelease(self.recaptures(curve), curve, self.release_age)
        selectivity = self._gear.recapture
        cells = Cells.of(selectivity, 0.0, self.lengths.max()) if selectivity else None
        return self._misfit(*given.recapture_residuals(p, limits, cells))

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Return a table of residuals about each fish's own curve, as in Appendix 9.

        ``l_inf`` and ``posterior_age`` are posterior means. The second is pulled towards the
        average fish, so ``release_age`` is Appendix 5's Ã_f, which is not. The residuals use
        Ã_f, and the L∞ expected at that age. ``standardised`` is about standard normal, and
        above zero for a fish that grew more than expected. Under a known selectivity it is the
        normal score of the recapture among the fish that the gear would select.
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
            "standardised": self.misfit(curve, p).z if any(self._gear) else pair.standardised(),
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
