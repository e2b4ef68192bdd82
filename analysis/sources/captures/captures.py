"""Animals measured any number of times: Appendix 4's model, for whole histories."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.curves.base import Curve, Sketch
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.parameters import Floats, Integers, Mask, Parameter, Values, spread
from analysis.sources.aged import birthday_shown
from analysis.sources.captures import checks
from analysis.sources.captures.histories import Histories, History, OverRates
from analysis.sources.captures.individuals import first_ages, innovations
from analysis.sources.captures.selected import chance_of_histories
from analysis.sources.dataset import Dataset
from analysis.sources.error_structures import draw_fish
from analysis.sources.likelihood import GrossErrors, InParts, Likelihood
from analysis.sources.otoliths.otoliths import Otoliths
from analysis.sources.provenance import Provenance, SetAside, in_file_order
from analysis.sources.residuals import FittedSample, Misfit
from analysis.sources.tags.release_age import ReleaseAge
from analysis.sources.tags.tags import Tags

MOST_CAPTURES = 300  # of one animal
START = "place of its first capture"  # a column: the animal's first row in the table of captures
MOST_DIMENSIONS = 90  # of the volume over which a history's gross errors fall, lest it overflow
CANDIDATES = 2000  # simulated histories, from which the gear selects one
AT_ONCE = 500_000  # simulated lengths
EXTREME = 4.5  # an innovation, in standard deviations, that a sum should not dilute


class _Rows(Dataset):
    kind, required = "captures", ("length",)
    optional = may_be_blank = ("date", "age", "time")


class Captures(Tags):
    """Animals measured once, twice or many times.

    Each has one asymptote L∞ and one age at first capture A, in years past ``a0``::

        lengthⱼ = L∞ f(A + elapsedⱼ) + eⱼ

    The distributions and parameters are those of ``Tags``, with ``a0`` if any age is known. Where
    A is unknown, the likelihood integrates over it. An animal that was caught only once is taken
    to be of the same ages as the others were at first.

    Here a row of ``data`` is an animal, so subsets, groups and resamples keep histories whole. An
    animal takes its other columns from its first capture. ``captures`` has a row for each capture.

    Args:
        data: A row for each capture, with ``animal``, ``length``, and ``date`` in decimal years,
            ``age`` or ``time``, in years from any start. Given dates or times, ages may be blank.
            ``measurer`` is as for ``Tags``. Use ``read_captures`` for anything less tidy.
        release_age: The distribution of the unknown ages at first capture.
        birthday: The time of year at which the age of an undated animal is whole.

    >>> Captures({"animal": [1, 1, 1, 2], "length": [20, 31, 38, 25], "time": [0, 1, 2, 0]})
    4 captures of 2 animals from the captures
    """

    kind, noun = "captures", "lengths"
    also_reads = ("sigma_k", "a0")

    def __init__(
        self,
        data: pd.DataFrame | Mapping[str, ArrayLike],
        *,
        release_age: ReleaseAge | None = None,
        birthday: float | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        rows = _Rows(data, provenance=provenance)
        self._table, self._birthday = _in_order(rows), birthday
        super().__init__(
            _by_animal(self._table), release_age=release_age, provenance=rows.provenance
        )
        self._demand(
            self["captures"] <= MOST_CAPTURES, f"an animal has over {MOST_CAPTURES} captures"
        )
        if self.has("release_date") and self._aged.any():
            dates, ages = self["release_date"][self._aged], self["first_age"][self._aged]
            self._birthday = birthday_shown(dates, ages, birthday)

    def __repr__(self) -> str:
        account = super().__repr__().removeprefix(f"{len(self):,} {self.kind}")
        return f"{self.size:,} captures of {len(self):,} animals{account}"

    @property
    def _aged(self) -> Mask:
        return np.isfinite(self["first_age"])

    @property
    def _places(self) -> Integers:
        """The rows of the table of captures that belong to these animals."""
        counts = self["captures"]
        return np.repeat(self[START] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())

    @property
    def captures(self) -> pd.DataFrame:
        """A row for each capture, in order, with the years ``elapsed`` since the animal's first."""
        return self._table.iloc[self._places].copy()

    @property
    def size(self) -> int:
        return int(self["captures"].sum())

    @property
    def _rows_are(self) -> str:
        return "animals"

    @property
    def birthday(self) -> float | None:
        return self._birthday

    @property
    def shows_correlation(self) -> bool:  # type: ignore[override]
        return bool(np.sum(self["captures"] >= 3) >= 10)

    @property
    def effects(self) -> tuple[Effects, ...]:
        return () if self._aged.all() else super().effects

    def fingerprint(self) -> int:
        hashes = pd.util.hash_pandas_object(self.captures[["length", "elapsed"]], index=False)
        return sum(hashes.tolist())

    def recaptured(self) -> Self:
        """Return the animals that were caught more than once. The others are set aside."""
        again = self["captures"] > 1
        animals = self.subset(again)
        lone = (SetAside(row, "caught only once") for row in self.rows[~again].tolist())
        aside = in_file_order([*self.provenance.set_aside, *lone])
        animals.provenance = replace(self.provenance, set_aside=aside)
        return animals

    def blocks(self, curve: Curve) -> tuple[list[tuple[Integers, Histories]], Integers]:
        """Group the animals that have equally many captures, and are all aged or all not.

        Returns:
            The positions and histories of each block's animals, and a key to each animal's block.
        """
        if curve.uses_time == "calendar" or (curve.uses_time == "season" and not self._aged.all()):
            self._require_dates(f"the {curve.name} curve")
        table, counts = self._table, self["captures"]
        length, elapsed, fisher, age = (
            table[name].to_numpy() for name in ("length", "elapsed", "fisher", "age")
        )
        time_of_year = np.nan_to_num(age) + (self._birthday or 0.0)
        date = table["date"].to_numpy() if self.has("release_date") else time_of_year
        keys, blocks = 2 * counts + self._aged, []
        for key in np.unique(keys):
            animals = np.flatnonzero(keys == key)
            rows = self[START][animals] + np.arange(counts[animals[0]])[:, None]
            block = Histories(
                length[rows], elapsed[rows], date[rows], fisher[rows], age[rows], rows
            )
            blocks.append((animals, block))
        return blocks, keys

    def _as_otoliths(self) -> Otoliths:
        table = self.captures.dropna(subset="age").rename(columns={"date": "capture_date"})
        dates = ["capture_date"] if self.has("release_date") else []
        return Otoliths(table[["age", "length", *dates]], birthday=self._birthday, exact_ages=True)

    def sketch(self) -> Sketch:
        followed = self["years_at_liberty"] > 0
        if self["captures"][self._aged].sum() >= min(self.size / 3, 30):  # enough ages to go by
            return self._as_otoliths().sketch()
        if not followed.any():
            raise InputError(f"{self.provenance.origin}: no animal was caught again, or aged")
        return Tags.sketch(self.subset(followed))

    def grew_since(self) -> float:
        return self._as_otoliths().grew_since() if self._aged.all() else super().grew_since()

    def _births(self) -> Floats | None:
        return self._as_otoliths()._births() if self._aged.all() else None

    def suited_to(self, curve: Curve) -> Self:
        if self._chosen_ages or self._aged.all():
            return self
        unaged = Tags.suited_to(self.subset(~self._aged), curve)
        return self.with_release_age(unaged.release_age) if unaged._chosen_ages else self

    def propose(self, curve: Curve, p: Values) -> tuple[Parameter, ...]:
        self.blocks(curve)  # refuses a curve that needs dates, if there are none
        proposed: dict[str, Parameter] = {}
        if self._aged.any():
            aged = self._as_otoliths().with_error_structure(self.error_structure.name)
            for parameter in aged.propose(curve, p):
                proposed["sigma_s" if parameter.name == "sigma_gamma" else parameter.name] = (
                    parameter
                )
        if not self._aged.all():
            unaged = Tags.propose(self.subset(~self._aged), curve, p)
            proposed |= {parameter.name: parameter for parameter in unaged}
        error = max(proposed["sigma_s"].start, 0.005 * p["mu_inf"])  # lone captures show none
        proposed["sigma_s"] = spread("sigma_s", error, p["mu_inf"])
        if self._table["fisher"].to_numpy()[self._places].any():
            proposed["sigma_f"] = spread("sigma_f", error, p["mu_inf"])
        return tuple(proposed.values())

    def _extent(self) -> float:
        return float(np.ptp(self.lengths))

    def _gross_errors_by_row(self) -> GrossErrors | None:
        errors, dimensions = self.gross_errors, np.minimum(self["captures"], MOST_DIMENSIONS)
        return errors._replace(extent=errors.extent**dimensions) if errors else None

    def likelihood(self, curve: Curve, zero: Collection[str] = ()) -> Likelihood:
        if "sigma_s" in zero:
            raise InputError("captures need an error of measurement, so sigma_s cannot be zero")
        blocks, which = self.blocks(curve)
        ages, gear = self.release_age, self._gear
        density = InParts([OverRates(block, curve, ages) for _, block in blocks], which)

        def chance_at(level: int) -> Likelihood:
            parts = [chance_of_histories(block, curve, ages, gear, level) for _, block in blocks]
            return InParts(parts, which)

        return self._selected(density, chance_at) if any(gear) else density

    def _log_selection(self) -> Floats:
        lengths, counts = self.captures["length"].to_numpy(), self["captures"]
        histories = np.split(lengths, np.cumsum(counts)[:-1])
        return np.array([self._gear.log_selection(history) for history in histories])

    def _lengths_by_event(self) -> list[tuple[Floats, ArrayLike]]:
        lengths = self.captures["length"]
        first = self._places == np.repeat(self[START], self["captures"])
        return [(part.to_numpy(), part.index) for part in (lengths[first], lengths[~first])]

    def simulate(self, curve: Curve, p: Values, rng: np.random.Generator) -> Self:
        animals, draw = self._compacted(), self._draw_selected if any(self._gear) else self._draw
        lengths, truth = np.empty(self.size), np.empty((3, len(self)))
        for rows, block in animals.blocks(curve)[0]:
            lengths[block.place], truth[:, rows] = draw(block, curve, p, rng)
        animals._table = animals._table.assign(length=lengths)
        first, last = animals[START], animals[START] + animals["captures"] - 1
        data = animals._data.assign(release_length=lengths[first], recapture_length=lengths[last])
        data = data.assign(true_release_age=truth[0], true_l_inf=truth[1], true_k=truth[2])
        return animals._with_data(data)

    def _draw(
        self, block: Histories, curve: Curve, p: Values, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """New lengths without selection, and a row each of the true first age, L∞ and k."""
        family, count = self.release_age, len(block.l1)
        if block.is_aged:
            age = block.age[0] - p["a0"]
        else:
            age = family.draw(count, family.on_dates(block.t1, p), rng)
        l_inf, p_by_animal = draw_fish(count, p, rng)
        noise = History(block, curve, age[None], p).noise_by_length[:, 0]
        true = l_inf * curve(age + block.elapsed, block.date, p_by_animal)
        truth = np.broadcast_arrays(age, l_inf, p_by_animal.get("k", np.nan))
        return rng.normal(true, np.sqrt(noise)), np.array(truth)

    def _draw_selected(
        self, block: Histories, curve: Curve, p: Values, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """For each animal, one of many candidates, chosen in proportion to its selection.

        Redrawing until a long history was selected at every capture might never end.
        """
        count = len(block.l1)
        lengths, truth = np.empty(block.length.shape), np.empty((3, count))
        batches = min(count, 1 + lengths.size * CANDIDATES // AT_ONCE)
        for batch in np.array_split(np.arange(count), batches):
            drawn, true = self._draw(block.take(np.repeat(batch, CANDIDATES)), curve, p, rng)
            # With Gumbel noise added, each log weight is the largest as often as its share.
            keys = rng.gumbel(self._gear.log_selection(drawn)).reshape(-1, CANDIDATES)
            chosen = keys.argmax(axis=1) + CANDIDATES * np.arange(len(batch))
            lengths[:, batch], truth[:, batch] = drawn[:, chosen], true[:, chosen]
        return lengths, truth

    def _compacted(self) -> Self:
        """The same animals, with a table of only their captures. A subset shares its parent's."""
        starts = np.cumsum(self["captures"]) - self["captures"]
        animals = self._with_data(self._data.assign(**{START: starts}))
        animals._table = self.captures
        return animals

    def residuals(self, curve: Curve, p: Values) -> pd.DataFrame:
        """Return a row for each capture, with its residual about its animal's own curve.

        ``age`` is known or expected. ``standardised`` is the innovation: how far a length is from
        what the animal's earlier ones predict, in standard deviations.
        """
        animals, family = self._compacted(), self.release_age
        age, fitted, scores, sd = np.empty((4, self.size))
        for _, block in animals.blocks(curve)[0]:
            first_age, rows = first_ages(block, curve, family, p), block.place
            age[rows] = first_age + block.elapsed + p.get("a0", 0.0)
            fitted[rows], scores[rows], sd[rows] = innovations(
                block, curve, family, first_age, p, self._gear
            )
        table = animals._table[["animal"]].assign(age=age, fitted=fitted)
        return table.assign(residual=animals._table["length"] - fitted, standardised=scores, sd=sd)

    def misfit(self, curve: Curve, p: Values) -> Misfit:
        """An animal's z is the scaled sum of its innovations, unless one of them is extreme."""
        table, counts = self.residuals(curve, p), self["captures"]
        starts, scores = np.cumsum(counts) - counts, table["standardised"].to_numpy()
        informative = np.maximum(counts - ~self._aged, 1)  # the first length sets an unknown age
        z = np.add.reduceat(scores, starts) / informative**0.5
        worst = np.maximum.reduceat(abs(scores), starts)
        z = np.where(worst > np.maximum(abs(z), EXTREME), np.sign(z) * (worst - 0.5), z)
        sd, first = table["sd"].to_numpy()[starts + counts - 1], self["release_length"]
        # No age explains a length far beyond the asymptote, even that of an animal caught once.
        excess = (first - p["mu_inf"]) / np.hypot(p.get("sigma_inf", 0.0), p["sigma_s"])
        z = np.where((counts == 1) & (excess > EXTREME), np.maximum(z, excess), z)
        # An aged animal's first length is part of its z, so the mean for its age stands in.
        past_a0 = np.nan_to_num(self["first_age"] - p.get("a0", 0.0), nan=1.0)
        at_age = p["mu_inf"] * curve(past_a0, self.column("release_date", 0.0), p)
        first = np.where(self._aged, at_age, first)
        along = {"first length": first, "time followed": self["years_at_liberty"]}
        return self._misfit(z, z * sd, sd)._replace(along=along)

    def checks(self, sample: FittedSample) -> Iterator[Finding]:
        yield from checks.caught_once(sample, by_size=bool(self._gear.recapture))
        yield from checks.within_histories(sample)
        if self._gear.recapture:
            yield from checks.often_caught(sample)


def _in_order(rows: _Rows) -> pd.DataFrame:
    """Sorted by animal and time, with the years ``elapsed``, and every ``age`` that follows."""
    table, origin = rows.data, rows.provenance.origin
    if "animal" not in table:
        raise InputError(f"{origin}: there is no column 'animal'")
    rows._demand(table["animal"].notna(), "the animal is not named")
    clocks = [name for name in ("date", "time", "age") if name in table]
    if not clocks:
        raise InputError(f"{origin}: there is no column 'date', 'age' or 'time'")
    clock = next((name for name in clocks if table[name].notna().all()), clocks[0])
    rows._demand(table[clock].notna(), f"there is no {clock}")
    measurer = table.get("measurer", pd.Series("scientist", table.index))
    rows._demand(
        measurer.isin(["scientist", "fisher"]), "the measurer must be 'scientist' or 'fisher'"
    )
    if clock != "date":
        table = table.drop(columns="date", errors="ignore")
    table = table.assign(
        fisher=1.0 * (measurer == "fisher").to_numpy(), age=rows.column("age", np.nan)
    )
    codes = pd.factorize(table["animal"])[0]
    order = np.lexsort((table[clock], codes))
    table, codes = table.iloc[order], codes[order]
    when = pd.Series(table[clock].to_numpy())
    elapsed = when - when.groupby(codes).transform("first")
    first_age = (table["age"].to_numpy() - elapsed).groupby(codes).transform("median")
    return table.assign(elapsed=elapsed.to_numpy(), age=(first_age + elapsed).to_numpy())


def _by_animal(table: pd.DataFrame) -> pd.DataFrame:
    """Each animal as a tag, from its first capture to its last."""
    starts = np.flatnonzero(~table["animal"].duplicated())
    counts = np.diff(starts, append=len(table))
    first, last = table.iloc[starts], table.iloc[starts + counts - 1]
    names = {"length": "release_length", "date": "release_date", "age": "first_age"}
    by_capture = ["elapsed", "fisher", "time", "measurer"]
    unused = [*by_capture, *Tags.required, *Tags.optional]
    return (
        first.drop(columns=unused, errors="ignore")
        .rename(columns=names)
        .assign(
            recapture_length=last["length"].to_numpy(),
            years_at_liberty=last["elapsed"].to_numpy(),
            captures=counts,
            **{START: starts},
        )
    )
