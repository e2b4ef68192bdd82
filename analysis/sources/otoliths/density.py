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
from scipy.special import ndtri, softmax

from analysis.curves.base import Curve
from analysis.differentiable import differentiate, log_sum
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Integers, Mask, Traced, Values
from analysis.sources.alike import Alike
from analysis.sources.likelihood import Likelihood, Scored
from analysis.sources.otoliths.aged_fish import EVERY, AgedFish
from analysis.sources.otoliths.bands import NODES, Bands
from analysis.sources.otoliths.possible_ages import (
    FURTHER_YEARS,
    PossibleAges,
    log_further_shares,
)
from analysis.sources.otoliths.readings import ReadingError
from analysis.sources.quadrature import TOLERANCE
from analysis.sources.selection import Cells

ALLOWED_ERROR = 5 * TOLERANCE  # in the nll, of the sum over dates of birth
MOST_ROWS = 6000  # distinct ones that are evaluated at once
MOST_WITH_BANDS = 2000  # such rows may have hundreds of possible ages each
MOST_PIECES = 8  # of a length class, across which a gear's selection changes
NARROW = 0.005  # as a share of the largest length; a piece need not be narrower
IMPOSSIBLE = -1e30  # a log chance


class Block:
    """Distinct fish of one gear and size limit, with equally many possible ages.

    Each factor of the likelihood is worked out once for the fish that have it in common.
    """

    def __init__(self, fish: AgedFish, curve: Curve, largest: float) -> None:
        self.fish, self._curve = fish, curve
        self._selectivity = fish._selectivity
        self._limited = fish.limits[0] > 0
        self._cells = self._selectivity and Cells.of(self._selectivity, fish.limits[0], largest)
        self._possible: dict[int, PossibleAges] = {}
        _, width, longer = fish._classes()
        needed = np.ceil(width.max() / (NARROW * max(largest, width.max()))) if width.any() else 1
        self._pieces = MOST_PIECES if longer.any() else int(min(needed, MOST_PIECES))
        ages = fish._age_keys(curve)
        self._same_ages, self._same_length = Alike.by(ages), Alike.by([*ages, *fish._classes()])

    def possible_ages(self, nodes: int) -> PossibleAges:
        """``nodes`` is the number of any dates of birth."""
        if nodes not in self._possible:
            self._possible[nodes] = self._find_ages(nodes)
        return self._possible[nodes]

    def _find_ages(self, nodes: int) -> PossibleAges:
        fish, shares = self.fish, self.fish._shares
        if shares and not fish._newborn[0]:
            possible = PossibleAges(shares.ages + fish["since_birthday"], shares.log_shares)
            if not fish._is_read:
                return possible
            if isinstance(fish.ageing, ReadingError):
                return possible._replace(log_reading=fish.ageing.log_chance_of(fish, shares.ages))
            as_read = IMPOSSIBLE * (1 - shares.member[:, fish["age_class"]])
            return possible._replace(log_reading=lambda p: as_read)
        if fish.older[0]:
            return PossibleAges(fish["age"] + FURTHER_YEARS, log_further_shares)
        if isinstance(fish.ageing, Bands):
            return fish.ageing.possible_ages(fish, nodes)
        return PossibleAges(fish["age"][None])

    def log_density(self, nodes: int, p: Values) -> Traced:
        """The module's equation, over the design's denominator."""
        possible = self.possible_ages(nodes)
        share, at_age = self._at_each_age(possible, p)
        with_length = share + self._same_length.once(self._log_measured, at_age)
        numerator = log_sum(with_length + possible.log_reading(p))
        if self.fish._by_length and self.fish._is_read:
            return numerator - log_sum(with_length)
        if not (self._selectivity or self._limited):
            return numerator
        return numerator - log_sum(share + self._same_ages.once(self._log_caught, at_age))

    def _at_each_age(self, possible: PossibleAges, p: Values) -> tuple[Traced, Values]:
        """Its log share; and the ``mean``, ``variance`` and any shape of its lengths."""
        mean, variance = self.fish.moments_at(possible.ages, EVERY, self._curve, p)
        share = possible.log_share(p)
        if self.fish._by_length and self._limited:  # these shares are among fish of legal size
            share = share - self.fish.log_chance_above(mean, variance, EVERY, p)
        shape = {parameter.name: p[parameter.name] for parameter in self.fish.scatter.parameters}
        return share, {"mean": mean, "variance": variance, **shape}

    def _log_measured(self, at_age: Values) -> Traced:
        """log f(l | a) s(l) of each distinct length, as it was recorded."""
        fish, rows = self.fish, self._same_length.first
        mean, variance = at_age["mean"], at_age["variance"]
        if not self._selectivity:
            return fish.log_density_given(mean, variance, rows, at_age)
        (length, width, longer), pieces = fish._classes(rows), self._pieces
        if pieces <= 1:
            selection = np.log(self._selectivity(length) + 1e-300)
            return fish.log_density_given(mean, variance, rows, at_age) + selection
        # A class is cut into pieces. "This or more" has pieces of 5%, the last of them open.
        piece = np.arange(pieces)[:, None, None]
        step = np.where(longer, length / 20, width / pieces)
        is_open = longer & (piece == pieces - 1)
        centre = np.where(longer, length, length - width / 2) + (piece + 0.5 * ~is_open) * step
        weight = np.where(longer, np.where(is_open, 1.0, step), 1 / pieces)
        density = fish.scatter.log_density(centre, mean, variance, at_age, step * ~is_open, is_open)
        return log_sum(density + np.log(weight * self._selectivity(centre) + 1e-300))

    def _log_caught(self, at_age: Values) -> Traced:
        """log ∫ f(l | a) s(l) dl."""
        scatter, mean, variance = self.fish.scatter, at_age["mean"], at_age["variance"]
        if self._cells:
            return self._cells.log_chance(scatter, mean, variance, at_age)
        if self._limited:
            return scatter.log_above(self.fish.limits[0], mean, variance, at_age)
        return 0.0

    # For residuals and simulation

    def given_readings(self, nodes: int, p: Values) -> tuple[Floats, Floats, Floats]:
        """The chance of each age for a caught fish, and the moments of length before selection."""
        possible = self.possible_ages(nodes)
        share, at_age = self._at_each_age(possible, p)
        log_chance = share + possible.log_reading(p) + self._log_caught(at_age)
        chance, mean, variance = np.broadcast_arrays(log_chance, at_age["mean"], at_age["variance"])
        return softmax(chance, axis=0), mean, variance

    def with_length(self, p: Values) -> Floats:
        """log share(a) f(l | a) s(l), whatever the readings."""
        share, at_age = self._at_each_age(self.possible_ages(1), p)
        return share + self._same_length.once(self._log_measured, at_age)

    def moments(self, p: Values) -> Floats:
        """The mean and variance of the length of a caught fish with these readings."""
        chance, *moments = self.given_readings(NODES[1], p)
        means, variances = self.fish._caught_moments(moments[0], moments[1], p)
        mean = np.sum(chance * means, axis=0)
        return np.array([mean, np.sum(chance * (variances + (means - mean) ** 2), axis=0)])

    def normal_scores(self, p: Values) -> Floats:
        """Quantile residuals (Dunn and Smyth, 1996). "This or more" is at the median of such."""
        chance, mean, variance = self.given_readings(NODES[1], p)
        below = np.sum(chance * self.fish._caught_below(mean, variance, p), axis=0)
        return ndtri(np.where(self.fish._longer, (1 + below) / 2, below).clip(1e-15, 1 - 1e-15))


class Blocks:
    """Some fish, with equal rows taken once, in blocks."""

    def __init__(self, fish: AgedFish, curve: Curve) -> None:
        alike = fish._equal_rows(curve)
        distinct = fish.subset(alike.first)
        kinds: list[Integers | Mask] = [distinct._gear_and_limit()]
        kinds.append(distinct._newborn if fish._shares else distinct.older)
        if isinstance(fish.ageing, Bands):
            kinds.append(fish.ageing.reach(distinct))
        kind = Alike.by(kinds).which
        # In order of length, so that the fish of one block have few different lengths.
        order = np.lexsort([distinct.lengths, kind])
        rows_of_blocks, most = [], MOST_WITH_BANDS if isinstance(fish.ageing, Bands) else MOST_ROWS
        for rows in np.split(order, np.cumsum(np.bincount(kind))[:-1]):
            rows_of_blocks += np.array_split(rows, len(rows) // most + 1)
        self.place: Integers = np.argsort(order)[alike.which]

        largest = float(np.quantile(np.unique(fish.lengths), 0.99))
        self.blocks = [Block(distinct.subset(rows), curve, largest) for rows in rows_of_blocks]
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


class OverAges(Likelihood):
    """The likelihood of ``Blocks``. Any sum over dates of birth is refined until it is accurate."""

    def __init__(self, fish: AgedFish, curve: Curve) -> None:
        self._blocks = Blocks(fish, curve)
        self._levels = len(NODES) if isinstance(fish.ageing, Bands) else 1
        self._level, self._error, self._has_nodes = 0, 0.0, self._levels > 1
        self._shares = fish._shares
        self._penalty_weight = fish._share_penalty if fish._is_read else 0.0

    def _scored(self, p: Values, names: list[str], level: int) -> Scored:
        def scored(block: Block) -> Floats:
            density, count = partial(block.log_density, NODES[level]), len(block.fish)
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
