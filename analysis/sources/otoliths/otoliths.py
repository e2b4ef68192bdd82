"""Aged fish, and the parts that their model can be given."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from analysis.curves.base import Curve
from analysis.differentiable import difference, log_sum
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding, Findings, note, warning
from analysis.messages import option, remedy
from analysis.parameters import Floats, Integers, Parameter, Traced, Values, spread
from analysis.sources.dataset import Dataset
from analysis.sources.error_structures import Individuals
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.likelihood import ClosedForm, GrossErrors, Likelihood
from analysis.sources.otoliths import sampled
from analysis.sources.otoliths.aged_fish import EVERY, AgedFish, Rows, truncated_mean
from analysis.sources.otoliths.bands import Bands
from analysis.sources.otoliths.checks import plus_groups, spread_at_age
from analysis.sources.otoliths.density import Blocks, OverAges
from analysis.sources.otoliths.first_phase import FirstPhase, since_birthday
from analysis.sources.otoliths.labels import (
    Gears,
    LengthEffects,
    parameter_for,
    reader_names,
    region_names,
)
from analysis.sources.otoliths.possible_ages import (
    FURTHER_YEARS,
    MORTALITY,
    log_further_shares,
)
from analysis.sources.otoliths.readings import (
    ReadingError,
    error_table,
    reading_column,
    whole_years,
)
from analysis.sources.otoliths.shares import Shares
from analysis.sources.provenance import Provenance
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.scatter import NORMAL, scatter_named
from analysis.sources.selection import Selectivity, as_selectivity
from analysis.sources.shared_effects import shared_log_density
from analysis.sources.source import Source

FEW_REGIONS = 5
ENOUGH_UNAGED = 0.2  # as a share of all; fewer are failed readings, and no sample of the catch


class Otoliths(AgedFish):
    """Aged fish. At first their ages are exact, and they are a random sample of each age.

    Length is then normal with mean μ∞ f and variance ``sigma_inf² f² + sigma_gamma²`` (Appendix 9,
    equation 5). A fish with a ``minimum_length`` could not have been sampled below it, so its
    density is cut off there.

    Each ``with_`` method, and ``aged_by_length``, replaces one part of that model, and they can be
    called in any order. With true ages a, readings r and selection s, a fish's likelihood is::

        Σ_a share(a) P(r | a) f(length | a) s(length)

    over the same sum for all the fish that could have been sampled in its place.

    Args:
        data: ``age`` and ``length``; optionally ``capture_date`` in decimal years,
            ``minimum_length`` (zero for none), the ``count`` of fish in the row, the
            ``class_width`` of a length that is the centre of a class, and ``older`` or ``longer``,
            which are 1 where the fish is of this age or length or more. Use ``read_otoliths`` for
            anything less tidy, and to complete whole-year ages from their dates.
        region: As for ``with_effects``.
        reader: Likewise.
        birthday: The time of year at which the age of an undated fish is whole.
        exact_ages: Whether undated whole years are exact, and not merely the ages at sampling.
    """

    _measured: tuple[pd.DataFrame, Provenance] | None = None  # until ``together`` sets them apart

    def __init__(
        self,
        data: "pd.DataFrame | Mapping[str, ArrayLike] | Otoliths",
        region: str | None = None,
        reader: str | None = None,
        *,
        provenance: Provenance | None = None,
        birthday: float | None = None,
        exact_ages: bool = False,
    ) -> None:
        if isinstance(data, Otoliths):
            provenance, birthday = data.provenance, data.birthday
            data, exact_ages = data.data, not data.ages_at_sampling
        super().__init__(data, provenance=provenance, birthday=birthday, exact_ages=exact_ages)
        if region or reader:
            self._add_effects(region, reader)
            self._check_parts()

    # The parts

    def with_scatter(self, name: str) -> Self:
        """The same fish, with another distribution of length at age. The curve is its mean.

        Args:
            name: ``normal``; ``lognormal``, which has the error structure ``cv`` unless it is
                given another or is fitted beside tags; or ``student``, which adds ``student_df``.

        Returns:
            Otoliths whose error structure gives the variance of that distribution.
        """
        fish = self._with_data(self._data)
        fish.scatter = scatter_named(name)
        return fish._check_parts()

    def with_selectivity(
        self,
        curve: str | Selectivity | None = None,
        *,
        by: str | None = None,
        gears: Mapping[str, str | Selectivity] | None = None,
    ) -> Self:
        """The same fish, as caught by gear whose selection by length is known.

        Args:
            curve: ``"logistic(L50,L95)"``, ``"normal(MODE,SD)"``, or from ``read_selectivity``.
            by: A column that names each fish's gear.
            gears: The curves for its labels. Other fish have ``curve``, or are not selected.

        Returns:
            Otoliths whose curve is that of the population, and not of the catch.
        """
        gears = gears or {}
        if bool(by) != bool(gears) or not (curve or gears):
            raise InputError(
                "give a curve for all the fish, or both a column and its gears' curves"
            )
        curves = [as_selectivity(curve) if curve else None, *map(as_selectivity, gears.values())]
        fish = self._with_data(self._data)
        fish._gears = Gears(curves, by, tuple(map(str, gears)))
        for place, label in enumerate(gears, 1):
            if place not in fish._gears.of(fish):
                raise InputError(f"{self.provenance.origin}: no fish has the {by} {label!r}")
        return fish._check_parts()

    def with_ageing_error(self, *, cv: float | None = None, table: ArrayLike | None = None) -> Self:
        """The same fish, with ages that were read in error, by whole years.

        With neither argument the error is estimated, as ``reading_cv``. That needs the
        ``readings`` of ``read_otoliths``, and each reader but the first then has a bias.

        Args:
            cv: A reading is normal about the true age with this CV, and is then rounded.
            table: Rows of a true age, and the mean and SD of its readings, as from
                ``read_ageing_error``. As in Stock Synthesis, an unbiased mean is the age plus 0.5.

        Returns:
            Otoliths whose likelihood is that of the readings as well as the lengths, with a
            penalised parameter for the share of each age, such as ``odds_5``.
        """
        headers = self._readers[1:]
        if table is not None and (cv is not None or headers):
            raise InputError("a table is the whole error of one reading, so give it alone")
        known = None if table is None else error_table(table)
        fish = self._with_ageing(
            ReadingError(cv, known, tuple(parameter_for("bias_", name) for name in headers))
        )
        return fish._with_shares()

    def with_uncertain_ages(
        self,
        *,
        births: float | Mapping[float, float] = 0.1,
        band_date: float | None = None,
        band_slope: float = 30.0,
        reading_cv: float = 0.0,
        reader: str | None = None,
    ) -> Self:
        """The same fish, with each density summed over the ages that its ``bands`` allow.

        The defaults are those of Appendix 12 for bluefin, but with no error of reading.

        Args:
            births: The standard deviation of birth about the birthday, in years; or a mapping from
                years after the birthday to shares of the fish.
            band_date: The time of year by which half the fish have formed that year's band. By
                default it is the one that they were read with.
            band_slope: The rise, per year, in the log odds of having formed it.
            reading_cv: The true count is normal about the one read, with a standard deviation of
                this times (bands + 0.5).
            reader: A column. Each reader but the busiest gets a bias, such as ``bias_2``: the mean
                number of bands that they miss.

        Returns:
            Otoliths with the density Σ_a P(a | bands, date) f(l | a), over the possible ages a.
        """
        biases = dict(list(reader_names(self, reader, "bias_").items())[1:])
        band_date = self.band_date if band_date is None else band_date
        bands = Bands(births, band_date, band_slope, reading_cv, reader, biases)
        return self._with_data(bands.table_of(self))._with_ageing(bands)

    def aged_by_length(self, measured: LengthFrequencies | bool = True) -> Self:
        """The same fish, as chosen for ageing by their length, such as so many in each class.

        Each age gets a parameter such as ``odds_5``, and ``shares_at_age`` turns them into shares.

        Args:
            measured: The random sample that the aged fish were drawn from, themselves included.
                By default it is the HL records of a DATRAS file, or any other file whole, if a
                fifth or more of its fish have no age. Without one, or with False, the fit is to age
                given length, which is much weaker.

        Returns:
            Otoliths whose two-phase likelihood is Σ_a π_a f(l | a) for each measured length l,
            times the chance of the age given the length for each aged fish.
        """
        if not isinstance(measured, LengthFrequencies | bool):
            raise InputError("give the measured fish as from read_length_frequencies")
        fish = self._with_data(self._data)
        fish._by_length, fish.pooled = True, None  # each group has its own shares at age
        fish.findings = Findings(f for f in self.findings if "aged_by_length" not in f.remedy)
        if measured is True and self.measured is not None:
            measured = self.measured
        if isinstance(measured, LengthFrequencies):
            numbers = measured["count"] / measured.column("scale_factor", 1.0)
            table = measured.data.rename(columns={"date": "capture_date"}).assign(count=numbers)
            table = table.drop(columns="scale_factor", errors="ignore")
            fish._measured = table[numbers > 0], measured.provenance
        elif measured and self.unaged is not None:
            fish._take_in(self.unaged)
        fish._has_first_phase = fish._measured is not None
        return fish._check_parts()._with_shares()

    def with_newborn(self, newborn: LengthFrequencies) -> Self:
        """The same fish, and these others, which were measured at birth.

        Their age of zero is exact, whatever the error of the readings. Any columns that they lack,
        such as the sex, are blank.

        Returns:
            Otoliths in which those rows have 1 in the column ``measured_at_birth``.
        """
        if self.ages_at_sampling:
            raise InputError(
                f"{self.provenance.origin}: these ages are whole years with no time of year, so "
                "they may be up to a year from the newborn's; give "
                + option("sampled_at")
                + " or "
                + remedy(exact_ages=True)
            )
        units = {self.provenance.unit, newborn.provenance.unit} - {None, ""}
        if len(units) > 1 or np.median(newborn.lengths) > np.quantile(self.lengths, 0.75):
            raise InputError(
                f"the newborn of {newborn.provenance.origin} seem to be in another unit than "
                f"{self.provenance.origin}; state each unit in the headers, and choose one to work "
                "in with " + option("unit")
            )
        young = newborn.data.rename(columns={"date": "capture_date"})
        unused = ["scale_factor"] if self._dated.any() else ["scale_factor", "capture_date"]
        young = young.drop(columns=unused, errors="ignore")
        young = young[young["count"] > 0].assign(age=0.0, measured_at_birth=1.0)
        aged = self._data.assign(count=self.counts)
        table = pd.concat([_with_named_rows(aged, self), _with_named_rows(young, newborn)])
        blanks = {field: 0.0 for field in self.optional if field not in self.may_be_blank}
        fish = self._with_data(table.fillna(blanks))._check_parts()
        return fish._with_shares() if self._shares else fish

    def with_effects(self, *, region: str | None = None, reader: str | None = None) -> Self:
        """The same fish, with effects on length that some of them share (Appendix 12).

        Args:
            region: A column. Each of its values adds a random effect, of spread ``sigma_region``.
            reader: A column. Each of its values adds a fixed effect, such as ``reader_2``. These
                sum to zero, so the least busy has no parameter; ``random_effects`` lists all.

        Returns:
            Otoliths whose mean length is μ∞ f + region's effect + reader's effect. The regions'
            are integrated out: exactly for normal lengths at exact ages that were caught at
            random, and otherwise by Laplace's method.
        """
        fish = self._with_data(self._data)
        fish._add_effects(region, reader)
        return fish._check_parts()

    def _add_effects(self, region: str | None, reader: str | None) -> None:
        readers, regions = reader_names(self, reader, "reader_"), region_names(self, region)
        self._effects = LengthEffects(region, reader, readers, regions)
        self._index()

    def _with_ageing(self, ageing: Bands | ReadingError) -> Self:
        if self.ageing:
            raise InputError("these fish already have a model of how they were aged")
        if isinstance(ageing, ReadingError):
            ageing.check(self)
        fish = self._with_data(self._data)
        fish.ageing = ageing
        return fish._check_parts()

    def _check_parts(self) -> Self:
        """Refuse the few parts that cannot be joined, and choose how to integrate any regions."""
        if self._by_length and isinstance(self.ageing, Bands):
            raise InputError(
                "ageing by length needs the chance of a reading given the age, and uncertain ages "
                "give the reverse; use " + option("reading_cv") + " alone"
            )
        if self._newborn.any() and (self._by_length or isinstance(self.ageing, Bands)):
            raise InputError(
                "newborn fish were not chosen by length and have no bands, as the others were or "
                "have; give length_at_birth a prior instead"
            )
        if self._effects and self._effects.region:
            if self._by_length:
                raise InputError(
                    "fish aged by length would need their own shares at age in each region; fit "
                    "the regions as groups, with " + option("by")
                )
            cut_off = self.has("minimum_length") or self._longer.any()
            self.independent_rows = bool(cut_off or self._sums_over_ages or self.gross_errors)
        return self

    def _standing_alone(self) -> Self:
        fish = self._with_data(self._data)
        fish.independent_rows = True
        return fish

    def _take_in(self, unaged: pd.DataFrame) -> None:
        """Make the first phase of the aged fish and these, if there are enough of them."""
        number, account = unaged["count"].sum(), self.provenance
        if number < self.size * ENOUGH_UNAGED / (1 - ENOUGH_UNAGED):
            return
        used = set(unaged.index)
        aside = [row for row in account.set_aside if row.row not in used or "age" not in row.reason]
        text = f"{number:,.0f} fish with no age join the aged ones as the first phase"
        self.provenance = replace(account, set_aside=tuple(aside), notes=(*account.notes, text))
        aged = self._data.assign(count=self.counts, aged=1.0)
        aged = aged.drop(columns=["age", "older", "age_class", "since_birthday"], errors="ignore")
        self._measured = pd.concat([aged, unaged.assign(aged=0.0)]), self.provenance

    def _with_shares(self) -> Self:
        """With classes of age, each fish's class, and its time since the birthday."""
        age = self["age"]
        if isinstance(self.ageing, ReadingError):
            elapsed = (age - whole_years(age)).clip(0).round(6)
            shares, age_class = Shares.of_true(self.ageing.true_ages(self), whole_years(age))
        else:
            usual = np.nanmean(since_birthday(self, np.nan)) if self._dated.any() else 0.0
            elapsed = since_birthday(self, float(usual))
            shares, age_class = Shares.of_exact(age - elapsed, self.older)
        fish = self._with_data(self._data.assign(age_class=age_class, since_birthday=elapsed))
        fish._shares, fish._whole_size = shares, self.size
        commonest = np.argmax(np.bincount(age_class, self.counts * ~self._newborn))
        fish.held = {shares.names[commonest]: 1.0}
        return fish

    # The likelihood

    @property
    def first_phase(self) -> FirstPhase | None:
        """Any measured fish, with the model that the aged ones now have."""
        return FirstPhase(self._measured[0], self, self._measured[1]) if self._measured else None

    def together(self) -> tuple[Source, ...]:
        if self._measured is None:
            return (self,)
        aged = self._with_data(self._data)
        aged._measured = None
        return aged, FirstPhase(self._measured[0], aged, self._measured[1])

    def beside(self, others: Sequence[Source]) -> Self:
        alone = all(other.kind == self.kind for other in others if isinstance(other, Individuals))
        if self.scatter.name == "lognormal" and alone and "error_structure" not in vars(self):
            return self.with_error_structure("cv")
        return self

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        structure, in_error = self.error_structure, isinstance(self.ageing, ReadingError)
        declared = [*structure.propose(scatter, p), *self.scatter.parameters]
        if structure.has_noise:
            noise = scatter / 2 if structure.random_l_inf else scatter
            declared.append(spread("sigma_gamma", noise, p["mu_inf"]))
        if self.older.any() and not in_error:
            declared.append(MORTALITY)
        if self.ageing:
            declared += self.ageing.parameters(self)
        if self._effects:
            if self._has_region_parameters:
                declared += self._effects.of_regions.declared(scatter / 2)
            elif len(self._regions) > 1:  # a single region's effect cannot be told from the curve
                declared.append(spread("sigma_region", scatter / 2, p["mu_inf"]))
            declared += [Parameter(name, 0.0, step=scatter) for name in self._present_readers[:-1]]
        if self._shares:
            read = self.counts * ~self._newborn
            fish = np.bincount(self["age_class"], read, len(self._shares.classes))
            wanted = (fish > 0) | np.isin(self._shares.names, list(self.held)) | in_error
            declared += self._shares.parameters(fish, wanted)
        return tuple(declared)

    @property
    def effects(self) -> tuple[Effects, ...]:
        return (self._effects.of_regions,) if self._effects and self._has_region_parameters else ()

    @property
    def _sums_over_ages(self) -> bool:
        """Whether the fish need the general form of the likelihood."""
        parts = self.ageing or self._gears or self._by_length or self.scatter is not NORMAL
        return bool(parts or self.older.any())

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        if self._sums_over_ages:
            return OverAges(self, curve)
        return ClosedForm(partial(self._log_density, curve), len(self))

    def _log_density(self, curve: Curve, p: Values) -> Traced:
        """For normal lengths at exact ages, where the sum over ages has one term."""
        if self.independent_rows:
            return self.log_density_at(self["age"], EVERY, curve, p)
        mean, variance = self.moments_at(self["age"], EVERY, curve, p)
        if self.has("class_width"):
            variance = variance + self._rounding_variance
        residual = difference(self.lengths, mean)
        return shared_log_density(residual, variance, self._design, p.get("sigma_region", 0.0))

    def log_density_at(self, ages: Floats, rows: Rows, curve: Curve, p: Values) -> Traced:
        """The log density of the lengths in ``rows`` above their limits, if they had these ages."""
        moments = self.moments_at(ages, rows, curve, p)
        density = self.log_density_given(*moments, rows, p)
        if not self.has("minimum_length"):
            return density
        return density - self.log_chance_above(*moments, rows, p)

    def log_density_from(self, ages: Floats, curve: Curve, p: Values) -> Traced:
        """The same for all the fish, if they had these ages or more."""
        moments = self.moments_at(ages + FURTHER_YEARS, EVERY, curve, p)
        shares = log_further_shares(p)
        density = log_sum(shares + self.log_density_given(*moments, EVERY, p))
        return density - log_sum(shares + self.log_chance_above(*moments, EVERY, p))

    def independent_units(self) -> Integers:
        return self._region

    def _gross_errors_by_row(self) -> GrossErrors | None:
        """Where the readings have a density too, a gross error may have any of them."""
        if not (self.gross_errors and self._shares and self.ageing):
            return self.gross_errors
        readings = np.isfinite(self.ageing.readings(self)).sum(axis=0)  # type: ignore[union-attr]
        lengths = 1.0 if self._by_length else self.gross_errors.extent
        return self.gross_errors._replace(
            extent=lengths * float(len(self._shares.ages)) ** readings
        )

    def fingerprint(self) -> int:
        """Fish whose readings are modelled are other observations than their lengths alone."""
        return super().fingerprint() * (2 if isinstance(self.ageing, ReadingError) else 1)

    # Residuals and simulation

    def as_sampled(self, curve: Curve, p: Values) -> tuple[Floats, Floats]:
        if not self._sums_over_ages:
            return self.above_limits(*self.moments(curve, p), EVERY)
        blocks = Blocks(self, curve)
        mean, variance = blocks.each(lambda block: block.moments(p))
        if self._by_length:
            mean, among_chosen = sampled.moments_among_chosen(self, blocks, curve, p)
            variance = np.maximum(among_chosen, variance / 2)
        return mean, variance

    def deviations(self, curve: Curve, p: Values) -> tuple[Floats, Floats, Floats]:
        """A length of "this or more" stands at the mean of such lengths."""
        mean, residual, sd = super().deviations(curve, p)
        if self._longer.any():
            residual = np.where(self._longer, sd * truncated_mean(-residual / sd), residual)
        return mean, residual, np.sqrt(sd**2 + self._rounding_variance)

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        """Where lengths are not normal, z is the normal score of a length's quantile."""
        misfit = super().misfit(curve, p)
        skewed = self._gears or self.scatter is not NORMAL or isinstance(self.ageing, ReadingError)
        if self._by_length or not skewed:
            return misfit
        z = Blocks(self, curve).each(lambda block: block.normal_scores(p))
        return misfit._replace(z=z * np.sqrt(1 - self._rounding_variance / misfit.sd**2))

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """A fish in a plus group is put at the median age of that group."""
        table = super().residuals(curve, p)
        if self._sums_over_ages:
            table["standardised"] = self.misfit(curve, p).z
        if self.older.any():
            old = self.subset(self.older)
            table.loc[self.older, "age"] = sampled.true_ages(old, np.full(len(old), 0.5), curve, p)
        return table

    def simulate(self, curve: Curve, p: Values, rng: Generator) -> Self:
        """A row for each fish, with a new length; or with new readings, if aged by length."""
        copies = np.repeat(np.arange(len(self)), np.ceil(self.counts).astype(int))
        fish = self._with_data(self._data.iloc[copies].drop(columns="count", errors="ignore"))
        if self._by_length:
            return fish._with_data(sampled.with_new_readings(fish, curve, p, rng))
        age, unsure = fish["age"], fish.older | bool(self.ageing)
        if unsure.any():
            age[unsure] = sampled.true_ages(fish.subset(unsure), rng.random(unsure.sum()), curve, p)
        return fish._recorded(fish._with_data(fish._data.assign(age=age))._draw(curve, p, rng))

    # After a fit

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        if not isinstance(self.ageing, ReadingError):
            yield from plus_groups(sample)
        if not self._by_length:
            yield from spread_at_age(sample)

    def _findings_at(self, curve: Curve, p: Values) -> list[Finding]:
        findings = super()._findings_at(curve, p)
        if self._gears:
            findings += self._gears.findings(self)
        if isinstance(self.ageing, ReadingError) and not self.ageing.is_estimated:
            text = "The error of ageing was given and not estimated, and the answer rests on it."
            findings.append(note("ageing-error", text))
        if "sigma_region" in p and self._effects:
            regions = self.random_effects(curve, p).query("effect == 'region'")["estimate"]
            if 1 < len(regions) < FEW_REGIONS:
                text = f"With only {len(regions)} regions, their spread is poorly known, and the "
                findings.append(warning("few-groups", text + "errors are rough."))
            if len(regions) > 1 and abs(regions.mean()) > 3 * regions.std():
                text = (
                    f"Every region's effect is near {regions.mean():.3g}, so they are standing in "
                    "for a fault of the curve or of its variance, and mu_inf is not the asymptote "
                    "of any fish."
                )
                findings.append(warning(self.kind, text))
        return findings

    def _ageing_error(self, p: Values) -> pd.DataFrame:
        """The error of each reader at each true age, from zero."""
        if not (isinstance(self.ageing, ReadingError) and self._shares):
            return pd.DataFrame()
        return self.ageing.table_of(self._readers, np.arange(self._shares.ages.max() + 1), p)

    @property
    def _readers(self) -> list[str]:
        """The header of each column of readings."""
        headers = dict(self.provenance.columns)
        later = takewhile(headers.__contains__, map(reading_column, count(1)))
        return [headers.get("age", "age"), *(headers[field] for field in later)]

    def random_effects(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Each region's BLUP, and each reader's effect, with the number of fish ``n``."""
        if not self._effects:
            return pd.DataFrame()
        effects, rows = self._reader_effects(p), list[Any]()
        if "sigma_region" in p:
            sigma, counts = p["sigma_region"], self._design.observations.round().astype(int)
            if self.independent_rows:
                blups = np.array([p[self._effects.regions[label]] for label in self._regions])
                standardised = blups / sigma
            else:
                mean, variance = self.moments_at(self["age"], EVERY, curve, p)
                variance = variance + self._rounding_variance
                solution = self._design.solve(self.lengths - mean, variance, [sigma])
                standardised = solution.standardised[:, 0]
            columns = self._regions, counts, sigma * standardised, standardised
            rows += [("region", *row) for row in zip(*columns, strict=True)]
        for label, name in self._effects.readers.items():
            if name in effects:
                number = round(self.counts @ self._read_by[name])
                rows.append(("reader", label, number, effects[name], np.nan))
        return pd.DataFrame(rows, columns=["effect", "level", "n", "estimate", "standardised"])


def _with_named_rows(table: pd.DataFrame, origin: Dataset) -> pd.DataFrame:
    """With rows such as "12 of ages.csv", as in files that were joined on reading."""
    name = Path(origin.provenance.origin).name
    return table.rename(index=lambda row: row if isinstance(row, str) else f"{row} of {name}")
