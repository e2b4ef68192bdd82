"""The likelihood of animals that are in the data only because gear or a size limit selected them.

With h the density of the lengths among all animals, and s the selection at each capture::

    density = h(l₁, l₂) s₁(l₁) s₂(l₂) / D        D = ∫ E[s₁(l₁) s₂(l₂) | a] p(a) da

So p(a) describes the animals that the gear met, and not those that it kept. D depends on the time
at liberty, which is taken as given. A size limit is an s that steps from zero to one.
"""

from collections.abc import Callable

import autograd.numpy as anp
import numpy as np
from numpy.polynomial import chebyshev

from analysis.curves.base import Curve
from analysis.differentiable import at_least
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Traced, Values
from analysis.sources.likelihood import Likelihood, Scored
from analysis.sources.quadrature import TOLERANCE
from analysis.sources.tags.density import OverReleaseAge
from analysis.sources.tags.gear import FINER, Event, Gear, log_chance_of_all
from analysis.sources.tags.length_pairs import Pair, Recaptures
from analysis.sources.tags.release_age import ReleaseAge
from analysis.sources.tags.release_periods import ByPeriod

FINEST = 5  # the level with most nodes
TOO_ROUGH = 25  # tolerances by which the last two levels may differ without a warning
NO_LIMIT = -1e12  # stands for −∞, at which the derivatives would be undefined
FEWEST_TIMES = 10  # at liberty, between which log D is interpolated


class Selected(Likelihood):
    """h Π s / D, from the ``density`` h and each animal's log Π s.

    ``chance_at`` gives each animal's log D, with the nodes of a level. ``refine`` raises the level
    until the next one agrees with it, unless D has only ``one_level``.
    """

    def __init__(
        self,
        density: Likelihood,
        log_selection: Floats,
        chance_at: Callable[[int], Likelihood],
        one_level: bool,
    ) -> None:
        self._density, self._log_selection, self._chance_at = density, log_selection, chance_at
        self._level, self._error = FINEST if one_level else 0, 0.0
        self._use(chance_at(self._level))

    def _use(self, chance: Likelihood) -> None:
        self._chance, self._built_from = chance, [self._density, chance]

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        log_density, scores = self._density.evaluate(p, names)
        log_chance, slopes = self._chance.evaluate(p, names)
        return Scored(log_density + self._log_selection - log_chance, scores - slopes)

    def refine(self, p: Values, effort: int = 0) -> bool:
        improved = super().refine(p, effort)
        while effort >= 0 and self._level < FINEST:
            finer = self._chance_at(self._level + 1)
            finer.refine(p, effort)
            errors = finer.evaluate(p, []).log_density - self._chance.evaluate(p, []).log_density
            self._error = float(max(abs(errors.sum()), np.linalg.norm(errors)))
            if not self._error > 2 * TOLERANCE:  # each may be out by one, in its integral over age
                break
            self._use(finer)
            self._level, improved = self._level + 1, True
        return improved

    def findings(self) -> list[Finding]:
        if not self._error > TOO_ROUGH * TOLERANCE:
            return super().findings()
        text = (
            f"The chance of being selected may be out by {self._error:.2g} in the nll, even with "
            "the finest rule. Try a selectivity that is less steep."
        )
        return [*super().findings(), warning("integration", text)]


class _ChanceOverAges(OverReleaseAge):
    """log D for each design of tag, whose ``l1`` and ``l2`` are any size limits, or else −∞."""

    def __init__(
        self, designs: Recaptures, curve: Curve, ages: ReleaseAge, gear: Gear, level: int
    ) -> None:
        super().__init__(designs, curve, ages)
        self._gear, self._level = gear, level
        self._limited = [(limits > 0).any() for limits in (designs.l1, designs.l2)]

    def _events(self, pair: Pair) -> list[Event]:
        events, limits = [], (pair.fish.l1, pair.fish.l2)
        for j, true in enumerate((pair.release, pair.recapture)):
            if self._gear[j] or self._limited[j]:
                selection = self._gear[j] or np.maximum(limits[j], NO_LIMIT)
                events.append(Event(selection, true.mean, true.variance_with(pair.errors[j])))
        return events

    def _log_given_age(self, pair: Pair) -> Traced:
        events = self._events(pair)
        if len(events) == 1:
            return events[0].log_chance()
        # Two lengths of correlation ρ can each be given a loading of √ρ of their SD.
        variances = events[0].variance, events[1].variance
        shared = pair.release.covariance(pair.recapture)
        correlation = at_least(shared / anp.sqrt(variances[0] * variances[1]), 1e-12)
        loadings = [anp.sqrt(variance * correlation) for variance in variances]
        return log_chance_of_all(events, loadings, self._level)

    def _log_ceiling(self, pair: Pair) -> Traced:
        return 0.0

    def _pointer(self, pair: Pair) -> Traced:
        if self._limited[1]:
            return pair.recapture.mean - pair.fish.l2
        return pair.release.mean - pair.fish.l1.clip(0)


class ChanceOfTags(Likelihood):
    """Each tag's log D. The ``l1`` and ``l2`` of ``limits`` are any size limits, or else −∞.

    Fish of one design (limit, time at liberty, measurer and any date) share one integral. Under
    a curve of selection, log D is a polynomial in log time, through its values at a few times.
    """

    def __init__(
        self, limits: Recaptures, curve: Curve, ages: ReleaseAge, gear: Gear, level: int
    ) -> None:
        self._count = len(limits.dt)
        self._selected = np.flatnonzero((limits.l1 > 0) | (limits.l2 > 0) | any(gear))
        fish = limits.take(self._selected)
        zeros = np.zeros(len(fish.dt))
        if curve.uses_time == "never" and not isinstance(ages, ByPeriod):
            fish = fish._replace(t1=zeros)
        if not (gear.recapture or (fish.l2 > 0).any()):
            fish = fish._replace(dt=zeros, fisher=zeros)
        designs, which = np.unique(fish, axis=1, return_inverse=True)
        # Each fish's log D is a weighted sum over the designs in its row.
        self._design, self._weights = which[:, None], np.ones((len(which), 1))
        kinds, kind = np.unique(fish._replace(dt=zeros), axis=1, return_inverse=True)
        count = round(FEWEST_TIMES * FINER**level)
        if any(gear) and count * kinds.shape[1] < designs.shape[1]:
            times, self._weights = _interpolating(fish.dt, count)
            repeated = Recaptures(*np.repeat(kinds, count, axis=1))
            designs = np.array(repeated._replace(dt=np.tile(times, kinds.shape[1])))
            self._design = count * kind[:, None] + np.arange(count)
        self._chance = _ChanceOverAges(Recaptures(*designs), curve, ages, gear, level)
        # The integrand is lopsided, and one integral's error counts once for each of its fish.
        uses = np.bincount(self._design.ravel(), abs(self._weights).ravel())
        self._chance.quadrature.level[:] = 2 + np.log10(np.maximum(uses, 1)).round()
        self._chance.quadrature.watched[:] = True
        self._built_from = [self._chance]

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        by_design = np.vstack(self._chance.evaluate(p, names))
        by_fish = np.zeros((len(by_design), self._count))
        by_fish[:, self._selected] = np.vecdot(by_design[:, self._design], self._weights)
        return Scored(by_fish[0], by_fish[1:])


def _interpolating(times: Floats, count: int) -> tuple[Floats, Floats]:
    """Chebyshev's points in log time, and the weights of a polynomial through them at each time."""
    offset = times.mean()  # so that no time at all has a logarithm
    scaled = np.log(times + offset)
    middle, half = (scaled.max() + scaled.min()) / 2, np.ptp(scaled) / 2
    points = chebyshev.chebpts1(count)
    at_points, at_times = (
        chebyshev.chebvander(x, count - 1) for x in (points, (scaled - middle) / half)
    )
    return np.exp(middle + half * points) - offset, at_times @ np.linalg.inv(at_points)
