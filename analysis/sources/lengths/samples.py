"""Length frequencies as a source in their own right: the one stage that Appendix 7 left undone."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.curves.base import Curve, Sketch
from analysis.curves.classic import VonBertalanffy
from analysis.errors import InputError
from analysis.findings import Finding, row_list, warning
from analysis.messages import option
from analysis.parameters import Floats, Integers, Parameter, Values, within_half_a_year
from analysis.sources.aged import AgedLengths
from analysis.sources.error_structures import Individuals, TrueLength
from analysis.sources.lengths import scanning
from analysis.sources.lengths.checks import anchor, progression, season_of_growth, shows_growth
from analysis.sources.lengths.cohorts import LOADINGS, CohortLikelihood
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.lengths.histograms import Histograms, tabulate
from analysis.sources.lengths.laplace import Expected
from analysis.sources.lengths.life_history import LARGEST, LifeHistory
from analysis.sources.lengths.reach import Reach, Young, reach_of
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.sketching import thin
from analysis.sources.source import Source

ENOUGH = 45  # samples, to choose between local optima
QUARTERS, AMPLITUDE = (-0.5, -0.25, 0.0, 0.25), 0.6  # the seasons tried as starting values
SCANNED_CLASSES = 30
YOUNG = 0.1  # the quantile of length from which the growth of the young is measured
# Starting values, over the usual ones. Loose effects forgive a poor curve, and the length of entry
# has no effect unless it is near the fish.
START_FACTORS = dict.fromkeys(LOADINGS, 2.5) | {"l_entry": 1.5}
LENGTHS = ("l_entry", "l50", "l95_gap")  # the nuisance parameters that are not spreads
ASCENT = Parameter("ascent", 0.0, -10.0, 30.0, ordinary=(-10.0, 30.0))
Z_CATCH = Parameter("z_catch", 1.0, 0.01, 30.0, "positive", ordinary=(0.01, 30.0))
DISPERSION = Parameter("dispersion", 1.0, 1.01, 1e9, "positive", ordinary=(1.01,))


class LengthSamples(Source):
    """Histograms, each a mixture of the cohorts present, whose means lie on the curve.

    Cohorts enter at ``l_entry``, rise by ``ascent`` and fall by ``z_catch``. About that, their
    abundance, mean and spread vary at random between seasons and between samples. A sample's shape
    may be smoothly wrong by ``sigma_shape``, its counts have a ``dispersion`` beyond Poisson's, and
    it is worth at most 300 fish. Lengths show ``a0`` only to within whole years, so without aged
    fish it is taken to be near zero. Before those random effects, a length class expects::

        selection × Σ abundance × P(class | normal with the cohort's mean μ∞ f and its spread)

    Counts are negative binomial, and the effects are integrated out by Laplace's approximation.

    Args:
        frequencies: As from ``read_length_frequencies``. ``fit`` also takes those as they are.
        selectivity: The lengths at which a half and 95% of the fish are caught; ``"estimate"``;
            or None, if fish of all the lengths seen are caught alike.
        birthday: The time of year at which ages are whole. That of any aged fish in the same fit
            comes first, and the default is 1 January.
        year_start: The time of year at which one season gives way to the next. By default the
            middle of the longest break in sampling, or else the date of the first sample.
        max_age: About the greatest age of the species, in years. The rate is then taken to be near
            3 over this, and not near 0.3.
        nursery: Whether the larger fish live elsewhere. Otherwise a fit to lengths alone takes the
            asymptote to be near the largest of them.
    """

    kind = noun = "lengths"
    required, optional = LengthFrequencies.required, LengthFrequencies.optional
    independent_rows, has_valleys = False, True
    _alone = True
    _aged: AgedLengths | None = None  # another source of the fit, which anchors the ages
    _rivals = np.zeros((2, 2))  # the mean square of rival curves' gaps in ``Young.measures``
    glossary = MappingProxyType(
        {
            "sigma_within": "spread of the asymptote within a length sample",
            "sigma_length": "other scatter within a cohort",
            "sigma_birth": "spread of birth dates, in years",
            "cv_k|cv_rate": "relative spread of the rate within a cohort",
            "z_catch": "yearly fall in numbers with age, in the samples",
            "ascent": "power of mean length by which young cohorts join the samples",
            "l_entry": "mean length below which a cohort is hardly in the samples",
            "sigma_share": "spread of a cohort's log abundance between samples",
            "sigma_recruits": "spread of log abundance between cohorts, beyond the least",
            "sigma_spread": "how much the cohorts' spread changes, in its log",
            "sigma_shape": "smooth error in the shape of a sample, in the log of its counts",
            "dispersion": "variance of a count, over its mean",
            "l50": "length at which half are caught",
            "l95_gap": "further length at which 95% are",
        }
    )

    def __init__(
        self,
        frequencies: LengthFrequencies,
        *,
        selectivity: Sequence[float] | Literal["estimate"] | None = "estimate",
        birthday: float | None = None,
        year_start: float | None = None,
        max_age: float | None = None,
        nursery: bool = False,
    ) -> None:
        if not isinstance(frequencies, LengthFrequencies):
            raise InputError("give length frequencies, as returned by read_length_frequencies")
        if not all(0 <= (time or 0) < 1 for time in (birthday, year_start)):
            raise InputError(
                "the birthday and the year's start are fractions of the year, from 0 to 1"
            )
        if max_age is not None and not 0 < max_age < 1000:
            raise InputError(option("max_age") + f" is in years, and above zero; not {max_age:g}")
        self._take_over(frequencies)
        self._max_age, self._nursery = max_age, nursery
        self._birthday, self._year_start = birthday, year_start
        self._selective, self._spread_name = selectivity is not None, "sigma_inf"
        if selectivity is None or (isinstance(selectivity, str) and selectivity == "estimate"):
            return
        l50, l95 = np.array(selectivity, float) if np.shape(selectivity) == (2,) else (0, 0)
        if not 0 < l50 < l95:
            raise InputError("selectivity is 'estimate', or two lengths above zero, L50 below L95")
        self.held = {"l50": float(l50), "l95_gap": float(l95 - l50)}

    def _with_data(self, data: pd.DataFrame) -> Self:
        samples = super()._with_data(data)
        for cached in ("histograms", "_sketches"):
            vars(samples).pop(cached, None)
        return samples

    def beside(self, others: Sequence[Source]) -> Self:
        same = self._with_data(self._data)
        same._alone = all(isinstance(source, LengthSamples) for source in others)
        same._aged = next((source for source in others if isinstance(source, AgedLengths)), None)
        if same._aged is not None and same._aged.birthday is not None:
            same._birthday = same._aged.birthday
        if same._aged is not None and same._aged.ages_at_sampling:
            text = (
                "The aged fish have whole-year ages at an unknown time of year, so they may be up "
                "to a year out of step with the length samples. Give " + option("sampled_at") + "."
            )
            same = same._with_findings(warning(self.kind, text))
        # The fish of one sample are sorted by size, and so many that they would set the spread.
        if any(isinstance(source, Individuals) for source in others):
            same._spread_name = "sigma_within"
        return same

    @cached_property
    def histograms(self) -> Histograms:
        return tabulate(self, self._birthday or 0.0, self._year_start)

    @property
    def counts(self) -> Floats:
        return self["count"] / self.column("scale_factor", 1.0)

    @property
    def birthday(self) -> float | None:
        return self._birthday

    @property
    def dates(self) -> Floats | None:
        return self.histograms.date if self.has("date") else None

    @property
    def lengths(self) -> Floats:
        return self["length"]

    def independent_units(self) -> Integers:
        return np.arange(len(self.histograms.firsts))

    def row_units(self) -> Integers:
        data = self.histograms
        return data.season[np.searchsorted(data.date[:-1], self.column("date", 0.0))]

    def abridged(self) -> Self:
        seasons, count = len(self.histograms.firsts), len(self.histograms.date)
        kept = thin(seasons, max(4, round(seasons * ENOUGH / count)))
        return self if len(kept) == seasons else self.subset(np.isin(self.row_units(), kept))

    @cached_property
    def _sketches(self) -> list[Sketch]:
        coarse = tabulate(self, self._birthday or 0.0, self._year_start, SCANNED_CLASSES)
        return scanning.sketches(coarse, whole_stock=self._largest is not None)

    def sketch(self) -> Sketch:
        return self._sketches[0]

    def sketches(self) -> list[Sketch]:
        return self._sketches

    def _usual(self, curve: Curve) -> dict[str, float]:
        """The nuisance parameters that this design can inform, and a usual value for each."""
        data = self.histograms
        small, typical, large = data.length_at([0.03, 0.5, 0.99])
        usual = {self._spread_name: large / 12, "sigma_length": typical / 20, "sigma_birth": 0.08}
        # Alone, fish have their own k where the curve allows, and k is then their mean.
        plain = type(getattr(curve, "curve", curve)) is VonBertalanffy
        random_k = self._alone and plain and curve.uses_time != "calendar"
        usual |= {"cv_k" if random_k else "cv_rate": 0.07, "sigma_recruits": 0.4}
        usual |= {"sigma_age": typical / 80, "l_entry": small / 2, "sigma_spread": 0.06}
        usual["sigma_shape"] = 0.2
        if len(data.firsts) > 1:
            usual["sigma_season"] = typical / 150
        if len(data.date) > len(data.firsts):
            usual |= {"sigma_share": 0.3, "sigma_sample": typical / 75, "sigma_eps": typical / 75}
        return usual | ({"l50": small, "l95_gap": typical / 6} if self._selective else {})

    def _timing(self, curve: Curve, p: Values, dates: Floats) -> list[Parameter]:
        """Any phase of the season, and ``a0``, started at the best point of a grid."""
        ages = scanning.ages_by_phase(dates, self._birthday or 0.0)
        phases = [w for w in curve.parameters if w.kind == "phase" and w.idle_without]
        cycles: list[dict[str, float]] = [{}]
        if phases:
            cycles = [{phases[0].idle_without: AMPLITUDE, phases[0].name: w} for w in QUARTERS]
        fractions = np.array([curve(ages, dates, {**p, **cycle}) for cycle in cycles])
        means = curve.asymptote(p) * fractions
        scores = np.min([scanning.misfit(self.histograms, means, cv) for cv in scanning.CVS], 0)
        best_cycle, best_a0 = np.unravel_index(np.argmin(scores), scores.shape)
        a0 = scanning.PHASES[best_a0]
        if self._aged is not None:
            a0 = within_half_a_year(a0, self._aged.propose(curve, p)[0].start)
        started = [phase.starting_at(cycles[best_cycle][phase.name]) for phase in phases]
        return [*started, Parameter("a0", float(a0), step=0.2)]

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        data = self.histograms
        if curve.uses_time != "never" and self.dates is None:
            raise InputError(
                f"{self.provenance.origin}: the {curve.name} curve needs dated samples"
            )
        dates = scanning.scored_dates(data)[1]
        declared = [*self._timing(curve, p, dates), ASCENT]
        # From 60% of the fish being older to 10%, numbers fall by log(6), which is 1.8.
        fractions = np.minimum(data.length_at([0.4, 0.9]) / curve.asymptote(p), [0.9, 0.95])
        declared.append(Z_CATCH.starting_at(1.8 / np.ptp(curve.age_at(fractions, dates[0], p))))
        # A second difference of independent counts has 1 + 4 + 1 times their variance.
        dispersion = np.mean(np.diff(data.count, 2) ** 2) / (6 * data.count.mean())
        declared.append(DISPERSION.starting_at(max(dispersion, 1.3)))
        for name, usual in self._usual(curve).items():
            start, low = usual * START_FACTORS.get(name, 1), usual / 100
            high = (
                max(data.length_at(0.5), 1.1 * usual) if name in ("l_entry", "l50") else usual * 40
            )
            kind: Literal["positive", "spread"] = "positive" if name in LENGTHS else "spread"
            declared.append(
                Parameter(name, start, low, high, kind, usual / 20, ordinary=(low, high))
            )
        return tuple(declared)

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> CohortLikelihood:
        data, apart = self.histograms, {*self.held, self._spread_name}
        usual = {name: value for name, value in self._usual(curve).items() if name not in apart}
        return CohortLikelihood(data, curve, self._birthday or 0.0, usual, self._history)

    @property
    def _largest(self) -> float | None:
        """The length of the largest fish, if nothing better tells the asymptote."""
        return self.histograms.length_at(LARGEST) if self._alone and not self._nursery else None

    @property
    def _history(self) -> LifeHistory:
        date = self.histograms.date.mean()
        return LifeHistory(self._spread_name, self._largest, self._max_age, date)

    @property
    def _young(self) -> Young:
        return Young(self.histograms.length_at(YOUNG), self.histograms.date.mean())

    def _reach(self, curve: Curve, p: Values) -> Reach:
        return reach_of(self.cohorts(curve, p), curve.asymptote(p), p["sigma_shape"])

    def _among_rivals(self, scatter: Floats) -> Self:
        same = self._with_data(self._data)
        same._rivals = scatter
        return same

    def expected(self, curve: Curve, p: Values) -> tuple[Floats, Expected]:
        """The age of each cohort in each sample, and the counts at the likeliest effects."""
        likelihood = self.likelihood(curve)
        expected = likelihood.expected(p).likeliest()
        return likelihood.ages, expected

    def cohorts(self, curve: Curve, p: Values) -> pd.DataFrame:
        """A row for each cohort of each sample. ``gap`` is its growth in the next year."""
        ages, expected = self.expected(curve, p)
        fish = expected.fish.sum(axis=1) / self.histograms.weight
        dates = self.histograms.date[:, None] + 0 * ages
        (residual, se), mean = expected.own_shifts(), expected.cohorts.mean
        columns = {
            "date": dates,
            "season": self.histograms.season[:, None] + 0 * ages,
            "age": ages,
            "count": fish,
            "share": fish / fish.sum(axis=1, keepdims=True),
            "fitted": mean,
            "shift": expected.by_kind(expected.effects.samples)[1],
            "sd": expected.sd,
            "gap": TrueLength(curve, ages + 1 - p["a0"], dates + 1, p).mean - mean,
            "residual": residual,
            "se": se,
        }
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """The residual of the mean of each cohort whose place a sample shows."""
        table = self.cohorts(curve, p).query("share > 0.01 and se < sd").reset_index(drop=True)
        shifts = sum(
            p.get(f"sigma_{name}", 0.0) ** 2 for name in ("sample", "season", "age", "eps")
        )
        return table.assign(standardised=table["residual"] / np.sqrt(table["se"] ** 2 + shifts))

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        table = self.residuals(curve, p).rename(columns={"shift": "estimate"})
        return table.assign(effect="cohort")[["effect", "date", "age", "estimate"]]

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        return Misfit.none(len(self))

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        cohorts = self.cohorts(sample.curve, sample.p)
        yield from shows_growth(sample, cohorts)
        yield from progression(sample, cohorts)
        yield from season_of_growth(sample, cohorts)
        yield from anchor(sample, cohorts, aged=self._aged is not None)

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        wild = self.histograms.wild
        text = (
            f"{self['count'] @ wild:,.0f} of the lengths are far beyond all the others, and were "
            f"left out: {row_list(np.unique(self.rows[wild]).tolist())}."
        )
        findings = super()._findings_at(curve, p)
        return [*findings, warning(self.kind, text)] if wild.any() else findings

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        data = self.histograms
        date, length = np.meshgrid(data.date, data.centres, indexing="ij")
        count = self.likelihood(curve).expected(p).drawn(rng) / data.weight
        table = pd.DataFrame({"length": length.ravel(), "count": count.ravel()})
        return self._with_data(table if self.dates is None else table.assign(date=date.ravel()))

    def _extent(self) -> float:
        return float(np.ptp(self.lengths))
