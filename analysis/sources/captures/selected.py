"""Known selection of whole histories, as in ``tags.selected``, with an s for every capture."""

from typing import Any

import numpy as np
from scipy.special import ndtri, softmax

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.messages import remedy
from analysis.parameters import Floats, Traced, Values
from analysis.sources.captures.histories import Histories, History, OverFirstAge
from analysis.sources.likelihood import ClosedForm, Likelihood
from analysis.sources.tags.gear import Event, Gear, log_chance_of_all
from analysis.sources.tags.release_age import ReleaseAge

DRAWS = 256  # of an animal's later lengths, by which to standardise an innovation


def chance_of_histories(
    animals: Histories, curve: Curve, first_age: ReleaseAge, gear: Gear, level: int
) -> Likelihood:
    """Each animal's log D: the chance of being selected at every one of its captures."""
    if not gear.recapture:
        animals = Histories._make(rows[:1] for rows in animals)
    count = len(animals.l1)
    if len(animals.length) == 1 and not gear.release:
        return ClosedForm(lambda p: np.zeros(count), count)
    if not animals.is_aged:
        return _ChanceOverFirstAge(animals, curve, first_age, gear, level)

    def at_known_ages(p: Values) -> Traced:
        history = History(animals, curve, animals.age[:1] - p["a0"], p)
        return _log_chance(history, gear, level)[0]

    return ClosedForm(at_known_ages, count)


def _log_chance(history: History, gear: Gear, level: int) -> Traced:
    """log E Π s(lengthⱼ), given the age at first capture."""
    p, true = history.p, history.true
    if "sigma_k" in p:
        raise InputError(
            "a known selectivity of captures cannot be joined with a rate for each animal, "
            "under which its lengths are not normal; use " + remedy(error_structure="l-inf")
        )
    loading = p.get("sigma_inf", 0.0) * true.fraction
    variance = loading * loading + history.noise
    curves = [gear.release, *[gear.recapture] * (len(history.length) - 1)]
    selected = [(j, curve) for j, curve in enumerate(curves) if curve]
    events = [Event(curve, true.mean[j], variance[j]) for j, curve in selected]
    return log_chance_of_all(events, [loading[j] for j, _ in selected], level)


class _ChanceOverFirstAge(OverFirstAge):
    def __init__(
        self, animals: Any, curve: Curve, first_age: ReleaseAge, gear: Gear, level: int
    ) -> None:
        super().__init__(animals, curve, first_age)
        self._gear, self.level = gear, level
        self.quadrature.level[:] = 2  # the integrand is lopsided

    def _log_given_age(self, pair: Any) -> Traced:
        return _log_chance(pair, self._gear, self.level)

    def _log_ceiling(self, pair: Any) -> Any:
        return 0.0


def among_selected(
    lengths: Floats, scores: Floats, root: Floats, gear: Gear
) -> tuple[Floats, Floats]:
    """Innovations, standardised again among the animals that are selected; and their new SDs.

    Without selection, an animal's lengths are their means plus ``root`` times its standard normal
    ``scores``. At each capture, the scores from there on are drawn afresh, and each draw is
    weighted by the selection of the lengths that it gives.
    """
    quantiles = ndtri((np.arange(DRAWS // 2) + DRAWS / 2 + 0.5) / DRAWS)
    rng, (count, animals) = np.random.default_rng(0), lengths.shape
    half = rng.permuted(np.tile(quantiles, (count, 1)), axis=1)
    half *= rng.choice([-1, 1], half.shape) / np.sqrt(np.mean(quantiles**2))
    draws = np.hstack([half, -half])
    mean, sd = np.empty((2, count, animals))
    drawn = np.repeat(lengths[..., None], DRAWS, axis=-1)  # by capture, animal and draw
    for j in reversed(range(count)):
        drawn[j:] += root[:, j:, j].T[..., None] * (draws[j] - scores[j, :, None])
        from_here = gear if j == 0 else Gear(gear.recapture, gear.recapture)
        weights = softmax(from_here.log_selection(drawn[j:]), axis=-1)
        mean[j] = weights @ draws[j]
        sd[j] = np.sqrt(np.maximum(weights @ draws[j] ** 2 - mean[j] ** 2, 0.01))
    return (scores - mean) / sd, sd * np.einsum("aii->ia", root)
