"""The one likelihood of aged fish. A fish of length l, with readings r, has::

    Σ_a share(a) P(r | a) f(l | a) s(l)

over its possible true ages a, where f is the scatter about the curve and s is the selection. The
design chooses only what that is divided by: the same sum over all lengths and readings for a random
sample, or over all readings for a fish that was chosen by its length.

An exact age, a plus group and a count of bands each give their own fish's shares directly, so for
them P(r | a) is 1 and the density is that of the length given the readings.
"""

from collections.abc import Callable, Iterator
from functools import partial

import autograd.numpy as anp
import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from analysis.curves.base import Curve
from analysis.differentiable import differentiate
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Integers, Traced, Values
from analysis.sources.likelihood import Likelihood, Scored
from analysis.sources.otoliths.aged_fish import EVERY, AgedFish
from analysis.sources.otoliths.bands import NODES, Bands
from analysis.sources.otoliths.possible_ages import (
    FURTHER_YEARS,
    PossibleAges,
    log_further_shares,
    log_sum,
)
from analysis.sources.otoliths.readings import ReadingError
from analysis.sources.quadrature import TOLERANCE
from analysis.sources.selection import Cells

ALLOWED_ERROR = 5 * TOLERANCE  # in the nll, of the sum over dates of birth
MOST_ROWS = 2000  # distinct ones that are evaluated at once
PIECES = 8  # of a length class, across which a gear's selection changes
IMPOSSIBLE = -1e30  # a log chance


class Block:
    """Distinct fish of one gear and size limit, with equally many possible ages.

    Fish that were measured and not ``read`` have no readings, and are a random sample.
    """

    def __init__(self, fish: AgedFish, largest: float, read: bool = True) -> None:
        self.fish, self._read = fish, read
        self._selectivity = fish._selectivity
        self._limited = fish.limits[0] > 0
        self._cells = self._selectivity and Cells.of(self._selectivity, fish.limits[0], largest)
        self._possible: dict[int, PossibleAges] = {}

    def possible_ages(self, nodes: int) -> PossibleAges:
        """``nodes`` is the number of any dates of birth."""
        if nodes not in self._possible:
            self._possible[nodes] = self._find_ages(nodes)
        return self._possible[nodes]

    def _find_ages(self, nodes: int) -> PossibleAges:
        fish, shares = self.fish, self.fish._shares
        if shares:
            possible = PossibleAges(shares.ages + fish["since_birthday"], shares.log_shares)
            if not self._read:
                return possible
            if isinstance(fish.ageing, ReadingError):
                given = fish.ageing.readings(fish), fish.older, shares.ages
                return possible._replace(log_reading=partial(fish.ageing.log_chance_of_all, *given))
            as_read = IMPOSSIBLE * (1 - shares.member[:, fish["age_class"]])
            return possible._replace(log_reading=lambda p: as_read)
        if fish.older[0]:
            return PossibleAges(fish["age"] + FURTHER_YEARS, log_further_shares)
        if isinstance(fish.ageing, Bands):
            return fish.ageing.possible_ages(fish, nodes)
        return PossibleAges(fish["age"][None])

    def log_density(self, curve: Curve, nodes: int, p: Values) -> Traced:
        """The module's equation, over the design's denominator."""
        possible = self.possible_ages(nodes)
        share, mean, variance = self._at_each_age(possible, curve, p)
        with_length = share + self._log_measured(mean, variance, p)
        numerator = log_sum(with_length + possible.log_reading(p))
        if self.fish._by_length and self._read:
            return numerator - log_sum(with_length)
        if not (self._selectivity or self._limited):
            return numerator
        return numerator - log_sum(share + self._log_caught(mean, variance, p))

    def _at_each_age(
        self, possible: PossibleAges, curve: Curve, p: Values
    ) -> tuple[Traced, Traced, Traced]:
        """Its log share, and the mean and variance of length."""
        mean, variance = self.fish.moments_at(possible.ages, EVERY, curve, p)
        share = possible.log_share(p)
        if self.fish._by_length and self._limited:  # these shares are among fish of legal size
            share = share - self.fish.log_chance_above(mean, variance, EVERY, p)
        return share, mean, variance

    def _log_measured(self, mean: Traced, variance: Traced, p: Values) -> Traced:
        """log f(l | a) s(l), of the length as it was recorded."""
        fish, (length, width, longer) = self.fish, self.fish._classes()
        if not self._selectivity:
            return fish.log_density_given(mean, variance, EVERY, p)
        if not (width.any() or longer.any()):
            selection = np.log(self._selectivity(length) + 1e-300)
            return fish.log_density_given(mean, variance, EVERY, p) + selection
        # A class is cut into pieces. "This or more" has pieces of 5%, the last of them open.
        piece = np.arange(PIECES)[:, None, None]
        step, is_open = (
            np.where(longer, length / 20, width / PIECES),
            longer & (piece == PIECES - 1),
        )
        centre = np.where(longer, length, length - width / 2) + (piece + 0.5 * ~is_open) * step
        weight = np.where(longer, np.where(is_open, 1.0, step), 1 / PIECES)
        density = fish.scatter.log_density(centre, mean, variance, p, step * ~is_open, is_open)
        return log_sum(density + np.log(weight * self._selectivity(centre) + 1e-300))

    def _log_caught(self, mean: Traced, variance: Traced, p: Values) -> Traced:
        """log ∫ f(l | a) s(l) dl."""
        if self._cells:
            return self._cells.log_chance(self.fish.scatter, mean, variance, p)
        return self.fish.log_chance_above(mean, variance, EVERY, p) if self._limited else 0.0

    # For residuals and simulation

    def given_readings(self, curve: Curve, nodes: int, p: Values) -> tuple[Floats, Floats, Floats]:
        """The chance of each age for a caught fish, and the moments of length before selection."""
        possible = self.possible_ages(nodes)
        share, mean, variance = self._at_each_age(possible, curve, p)
        log_chance = share + possible.log_reading(p) + self._log_caught(mean, variance, p)
        chance, mean, variance = np.broadcast_arrays(log_chance, mean, variance)
        return softmax(chance, axis=0), mean, variance

    def with_length(self, curve: Curve, p: Values) -> Floats:
        """log share(a) f(l | a) s(l), whatever the readings."""
        share, mean, variance = self._at_each_age(self.possible_ages(1), curve, p)
        return share + self._log_measured(mean, variance, p)

    def moments(self, curve: Curve, p: Values) -> Floats:
        """The mean and variance of the length of a caught fish with these readings."""
        chance, *moments = self.given_readings(curve, NODES[1], p)
        means, variances = self.fish._caught_moments(moments[0], moments[1], p)
        mean = np.sum(chance * means, axis=0)
        return np.array([mean, np.sum(chance * (variances + (means - mean) ** 2), axis=0)])

    def normal_scores(self, curve: Curve, p: Values) -> Floats:
        """Quantile residuals (Dunn and Smyth, 1996). "This or more" is at the median of such."""
        chance, mean, variance = self.given_readings(curve, NODES[1], p)
        below = np.sum(chance * self.fish._caught_below(mean, variance, p), axis=0)
        return ndtri(np.where(self.fish._longer, (1 + below) / 2, below).clip(1e-15, 1 - 1e-15))


class Blocks:
    """Some fish, with equal rows taken once, in blocks."""

    def __init__(self, fish: AgedFish, curve: Curve, read: bool = True) -> None:
        which = _equal_rows(fish, curve, read)
        distinct = fish.subset(np.unique(which, return_index=True)[1])
        kinds = pd.DataFrame({"selection": distinct._gear_and_limit()})
        if not fish._shares:
            kinds["older"] = distinct.older
        if isinstance(fish.ageing, Bands):
            kinds["reach"] = fish.ageing.reach(distinct)
        rows_of_blocks = []
        for rows in kinds.groupby(list(kinds)).indices.values():
            rows_of_blocks += np.array_split(rows, len(rows) // MOST_ROWS + 1)
        self.place: Integers = np.argsort(np.concatenate(rows_of_blocks))[which]

        largest = float(np.quantile(fish.lengths, 0.99))
        self.blocks = [Block(distinct.subset(rows), largest, read) for rows in rows_of_blocks]
        if fish._effects:  # the readers' effects sum to zero over all the fish
            for block in self.blocks:
                block.fish._present_readers = fish._present_readers

    def each(self, find: Callable[[Block], Floats]) -> Floats:
        """What is found for each block's fish, along the last axis, for all the fish in order."""
        return np.concatenate(list(map(find, self.blocks)), axis=-1)[..., self.place]

    def fish_of_each(self) -> Iterator[tuple[Block, Integers, Integers]]:
        """Each block, with the rows that it stands for and their columns in it."""
        start = 0
        for block in self.blocks:
            rows = np.flatnonzero((self.place >= start) & (self.place < start + len(block.fish)))
            yield block, rows, self.place[rows] - start
            start += len(block.fish)


def _equal_rows(fish: AgedFish, curve: Curve, read: bool) -> Integers:
    """A number for each row, the same for rows that have the same density."""
    keys = [fish["age"], *fish._classes(), fish.older, fish._gear_and_limit()]
    if curve.uses_time != "never" or isinstance(fish.ageing, Bands):
        keys.append(fish._dates_or_nan())
    if fish._shares:
        keys.append(fish["since_birthday"])
    if fish._effects:
        keys += fish._read_by.values()
    if isinstance(fish.ageing, Bands):
        keys += fish.ageing.read_by(fish).values()
    if isinstance(fish.ageing, ReadingError) and read:
        keys += list(fish.ageing.readings(fish))
    table = pd.DataFrame(dict(enumerate(keys)))
    return table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy()


class OverAges(Likelihood):
    """The likelihood of ``Blocks``. Any sum over dates of birth is refined until it is accurate."""

    def __init__(self, fish: AgedFish, curve: Curve, read: bool = True) -> None:
        self._blocks, self._curve = Blocks(fish, curve, read), curve
        self._levels = len(NODES) if isinstance(fish.ageing, Bands) else 1
        self._level, self._error = 0, 0.0
        self._shares = fish._shares
        weight = fish._share_penalty if read else 0.0
        self._penalty_weight = 1 / fish.size if np.isnan(weight) else weight

    def _scored(self, p: Values, names: list[str], level: int) -> Scored:
        def scored(block: Block) -> Floats:
            density, count = partial(block.log_density, self._curve, NODES[level]), len(block.fish)
            value, scores = differentiate(density, p, names, count)
            return np.vstack([value, scores(np.ones(count))])

        table = self._blocks.each(scored)
        if self._shares and self._penalty_weight:
            value, scores = differentiate(self._shares.log_penalty, p, names, 1)
            table += self._penalty_weight * np.vstack([anp.ravel(value), scores(np.ones(1))])
        return Scored(table[0], table[1:])

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        return self._scored(p, names, self._level)

    def refine(self, p: Values, effort: int = 0) -> bool:
        began = self._level
        now = self._scored(p, [], began).log_density if self._levels > 1 else np.zeros(0)
        for level in range(began + 1, self._levels):
            finer = self._scored(p, [], level).log_density
            self._error = abs(finer - now).sum()
            if self._error <= ALLOWED_ERROR:
                break
            self._level, now = level, finer
        return self._level > began

    def findings(self) -> list[Finding]:
        if not self._error > ALLOWED_ERROR:
            return []
        rough = f"The sum over dates of birth may be out by {self._error:.2g} in the nll."
        return [warning("integration", rough)]
