"""What is known of a stock before its modes are read: weak densities that hold in any unit."""

from typing import NamedTuple

import autograd.numpy as anp
import numpy as np

from analysis.curves.base import Curve
from analysis.differentiable import differentiate
from analysis.parameters import Floats, Traced, Values

LARGEST = 0.999  # the quantile of length that stands for the largest fish
TAILS = 8  # degrees of freedom of Student's t, so that clear modes can overrule any of these


class Usual(NamedTuple):
    """The median of a quantity among stocks, and the scale of its log."""

    median: float
    scale: float

    def z_score(self, value: Traced) -> Traced:
        return anp.log(value / self.median + 1e-3) / self.scale


SPREAD = Usual(0.08, 0.3)  # the CV of the asymptote among the fish of a cohort
SIZE = Usual(0.9, 0.2)  # the asymptote, over the largest fish
RATE = Usual(0.3, 0.7)  # per year
LIFE = Usual(3.0, 0.5)  # the rate times the maximum age (Taylor, 1958)
FALL = Usual(1.8, 0.5)  # the yearly fall in numbers, over the rate


class LifeHistory(NamedTuple):
    """Densities for any curve. Its rate is that at which it nears the asymptote in the second
    year, which is k in von Bertalanffy's.

    Attributes:
        spread: The name of the spread of the asymptote.
        largest: None unless the samples are taken to hold the whole stock. Only then do its size,
            the fall in its numbers and the usual rate apply.
        date: Any date among the samples.
    """

    spread: str
    largest: float | None
    max_age: float | None
    date: float

    def _z_scores(self, curve: Curve, p: Values) -> list[Traced]:
        asymptote = curve.asymptote(p)
        scores = [SPREAD.z_score(p[self.spread] / asymptote)]
        if not (curve.core.claims_asymptote and (self.largest or self.max_age)):
            return scores
        first, second = (abs(1 - curve(x, self.date + x, p)) + 1e-9 for x in (1.0, 2.0))
        rate = abs(anp.log(first / second)) + 1e-6
        scores.append(LIFE.z_score(rate * self.max_age) if self.max_age else RATE.z_score(rate))
        if self.largest:
            scores += [SIZE.z_score(asymptote / self.largest), FALL.z_score(p["z_catch"] / rate)]
        return scores

    def penalty(self, curve: Curve, p: Values, names: list[str]) -> tuple[float, Floats, Floats]:
        """The nll without its constant, and its gradient and curvature by the ``names``."""
        columns = np.eye(4)  # one for each density, so that a single pass gives every slope

        def z_scores(p: Values) -> Traced:
            return sum(z * own for z, own in zip(self._z_scores(curve, p), columns, strict=False))

        z, pull_back = differentiate(z_scores, p, names, len(columns))
        slopes = pull_back(np.ones(len(columns)))
        weighted = slopes * (TAILS + 1) / (TAILS + z**2)
        return (TAILS + 1) / 2 * np.log1p(z**2 / TAILS).sum(), weighted @ z, weighted @ slopes.T
