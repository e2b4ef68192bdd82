"""From a curve and its parameters to the cohorts in each sample, and so to a likelihood."""

from collections.abc import Mapping

import autograd.numpy as anp
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from analysis.curves.base import Curve
from analysis.differentiable import differentiate
from analysis.findings import Finding, warning
from analysis.parameters import Floats, Traced, Values
from analysis.sources.error_structures import TrueLength
from analysis.sources.lengths.histograms import Histograms
from analysis.sources.lengths.laplace import Cohorts, Effects, Expected
from analysis.sources.lengths.life_history import LifeHistory
from analysis.sources.likelihood import Likelihood, Scored

# Single year classes, and then spans of them, which no sample could tell apart.
SPANS = np.array([1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 6, 1000])
TO_MIDDLE = (np.minimum(SPANS, 13) - 1) / 2  # years from a span's first class to its typical one
FURTHER_YEARS = np.cumsum(SPANS) - SPANS + TO_MIDDLE
COHORTS = len(SPANS)
ENTRY_POWER = 12.0  # the power of length by which cohorts enter
LEEWAY = 0.3  # years by which a0 may move before the cohorts are numbered afresh
ASCENT_SD = 1.5  # of the normal penalty on ``ascent``, about zero
NUISANCE_SD = 1.2  # of the log of any other nuisance parameter, about its usual value
# Factors on that. Without the first two, a mode could be carved out of any curve; without the
# others, one cohort could be wide enough to pass for a whole stock.
TIGHTER = {"l50": 0.25, "l_entry": 0.5}
TIGHTER |= {"sigma_length": 0.5, "sigma_birth": 0.3, "cv_k": 0.35, "cv_rate": 0.35}
EXCESS = 0.3  # the usual dispersion, less Poisson's 1
# The least spread of log abundance between cohorts. A strong year class recurs in every season,
# so a few seasons would otherwise suggest a smoother fall with age than they can show.
UNEVEN = 0.4
# The least spread of a cohort's shift in a season, over a typical length. Cohorts are not quite
# normal, so no number of fish places one more exactly.
ASTRAY = 0.03
# What each spread adds to the variances of ``Cohorts``.
LOADINGS = {
    "sigma_share": [[0, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0]],
    "sigma_recruits": [[0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0]],
    "sigma_sample": [[0, 0, COHORTS, 0, 0, 0], [0, 0, 0, 0, 0, 0]],
    "sigma_eps": [[0, 0, 1, 1, 0, 0], [0, 0, 0, 0, 0, 0]],
    "sigma_season": [[0, 0, 0, 0, 0, 0], [0, 0, COHORTS, 0, 0, 0]],
    "sigma_age": [[0, 0, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0]],
    "sigma_spread": [[0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 1, 0]],
    "sigma_shape": [[0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 1]],
}


class CohortLikelihood(Likelihood):
    """The likelihood of ``laplace``, with each season as one observation.

    A cohort x years past a0 has the mean length m = μ∞ f, and before its random effects::

        log abundance = −z_catch x + ascent log m − log(1 + (l_entry / m)^12)
        logit of the selection of length l = log(19) (l − l50) / l95_gap

    Args:
        usual: Of each nuisance parameter. A weak lognormal density about it keeps that parameter
            off its bounds where the samples say little of it.
        history: Weak densities for the curve, and for the spread of its asymptote.
    """

    def __init__(
        self,
        data: Histograms,
        curve: Curve,
        birthday: float,
        usual: Mapping[str, float],
        history: LifeHistory,
    ) -> None:
        self._data, self._curve, self._birthday, self._usual = data, curve, birthday, usual
        self._history = history
        self._typical, self._numbered_at = float(data.length_at(0.5)), np.inf
        self.ages = np.zeros((len(data.date), COHORTS))
        self._best, self._settled = (np.inf, self._no_effects()), True

    def _no_effects(self) -> Effects:
        rows = len(self._data.date), len(self._data.firsts)
        size = 2 * COHORTS + 1 + self._data.ripples.shape[1]
        return Effects(*(np.zeros((count, size)) for count in rows))

    def adapt(self, p: Values) -> None:
        """A season's first cohort is the last that could have any length by its end."""
        if abs(p["a0"] - self._numbered_at) > LEEWAY:
            date = self._data.date - self._birthday
            last = np.maximum.reduceat(date, self._data.firsts)[self._data.season]
            self.ages = (date - np.floor(last - p["a0"] + LEEWAY / 2))[:, None] + FURTHER_YEARS
            self._numbered_at, self._best = p["a0"], (np.inf, self._no_effects())

    def _moments(self, p: Values) -> Traced:
        """Each cohort's log abundance, mean and log spread, in one row each."""
        x, t = self.ages.ravel() - p["a0"], np.repeat(self._data.date, COHORTS)
        within = {"sigma_inf": p["sigma_within"]} if "sigma_within" in p else {}
        true = TrueLength(self._curve, x, t, {**p, **within})
        variance = true.covariance(true) + true.within_cohort + (self._typical / 1000) ** 2
        spans, z = np.tile(SPANS, len(self.ages)), p["z_catch"]
        first = x - np.tile(TO_MIDDLE, len(self.ages))
        abundance = anp.log(anp.expm1(-z * spans) / anp.expm1(-z)) - z * first
        # The young join gradually, and not at all while far below the length of entry.
        size = anp.log(true.mean + self._typical / 1e6)
        absent = anp.logaddexp(0, ENTRY_POWER * (anp.log(p["l_entry"]) - size))
        abundance += p["ascent"] * size - absent
        return anp.stack([abundance, true.mean, anp.log(variance) / 2])

    def _cohorts(self, p: Values, names: list[str]) -> tuple[Cohorts, Cohorts]:
        """The cohorts, and their derivatives by each of the ``names``, on a last axis."""
        moments, pull_back = differentiate(self._moments, p, names, self.ages.size)
        units = np.eye(3)[..., None] * np.ones(self.ages.size)
        slopes = [pull_back(unit).T.reshape(*self.ages.shape, len(names)) for unit in units]

        def by(known: Mapping[str, ArrayLike], like: ArrayLike) -> Floats:
            """The derivatives of something shaped ``like`` this; zero unless ``known``."""
            slope = np.zeros((*np.shape(like), len(names)))
            for name in known.keys() & names:
                slope[..., names.index(name)] = known[name]
            return slope

        logit, of_selection = np.full(len(self._data.centres), np.inf), {}
        if "l50" in p:
            steepness = np.log(19) / p["l95_gap"]
            logit = steepness * (self._data.centres - p["l50"])
            missed = expit(-logit)
            of_selection = {"l50": -missed * steepness, "l95_gap": -missed * logit / p["l95_gap"]}
        loadings = {name: np.array(load) for name, load in LOADINGS.items() if name in p}
        # The least variances. That of a sample's common abundance is so large as to leave it free.
        tiny, astray = (self._typical * np.array([1e-4, ASTRAY])) ** 2
        variances = np.array(
            [[1e4, 1e-6, tiny, tiny, 1e-7, 1e-6], [1, UNEVEN**2, astray, astray, 1e-7, 1e-6]]
        )
        variances = variances + sum(load * p[name] ** 2 for name, load in loadings.items())
        selection = log_expit(logit)
        values = *moments.reshape(3, *self.ages.shape), selection, p["dispersion"], variances
        slopes += [
            by(of_selection, selection),
            by({"dispersion": 1.0}, 0.0),
            by({name: 2 * p[name] * load for name, load in loadings.items()}, variances),
        ]
        return Cohorts._make(values), Cohorts._make(slopes)

    def expected(self, p: Values) -> Expected:
        """The counts with no random effects."""
        self.adapt(p)
        return Expected(self._data, self._cohorts(p, [])[0], self._no_effects())

    def _nuisance(self, p: Values, names: list[str]) -> tuple[float, Floats, Floats]:
        """The nll of all the weak densities, with its gradient and curvature."""
        scaled = {"ascent": (p["ascent"] / ASCENT_SD, 1 / ASCENT_SD)}  # z-scores, and their slopes
        excess = p["dispersion"] - 1
        scaled["dispersion"] = np.log(excess / EXCESS) / NUISANCE_SD, 1 / excess / NUISANCE_SD
        for name, usual in self._usual.items():
            value = np.hypot(p[name], usual / 50)  # so that a spread of zero has a log
            sd = NUISANCE_SD * TIGHTER.get(name, 1.0)
            scaled[name] = np.log(value / usual) / sd, p[name] / value**2 / sd
        z, slope = np.reshape([scaled.get(name, (0, 0)) for name in names], (-1, 2)).T
        nll, gradient, curvature = self._history.penalty(self._curve, p, names)
        nll += sum(score**2 for score, _ in scaled.values()) / 2
        return nll, gradient + z * slope, curvature + np.diag(slope**2)

    def evaluate(self, p: Values, names: list[str]) -> Scored:
        if not np.isfinite(self._numbered_at):
            self.adapt(p)
        (cohorts, slopes), seasons = self._cohorts(p, names), len(self._data.firsts)
        try:
            # Starting from the best effects so far, a wild trial cannot lead later ones astray.
            expected = Expected(self._data, cohorts, self._best[1]).likeliest()
            gradient = expected.gradient()
        except np.linalg.LinAlgError:
            return Scored(np.full(seasons, -np.inf), np.zeros((len(names), seasons)))
        nuisance, its_gradient, its_curvature = self._nuisance(p, names)
        nll = expected.marginal_nll + nuisance / seasons
        if nll.sum() < self._best[0]:
            self._best, self._settled = (nll.sum(), expected.effects), expected.settled
        by_sample: Traced = sum(
            (outer[:, None] @ slope)[:, 0]
            for outer, slope in zip(gradient[:4], slopes[:4], strict=True)
        )
        scores = self._data.total(by_sample) + np.outer(gradient.dispersion, slopes.dispersion)
        scores += np.tensordot(gradient.variances, slopes.variances, 2) + its_gradient / seasons
        self.information = expected.curvature(slopes) + its_curvature
        return Scored(-nll, -scores.T)

    def findings(self) -> list[Finding]:
        if self._settled:
            return []
        return [warning("integration", "The random effects of the length samples did not settle.")]
