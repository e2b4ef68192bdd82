"""A model's negative log-likelihood, as a function of the optimiser's coordinates."""

from functools import partial

import numpy as np

from analysis.fitting.coordinates import Coordinates
from analysis.fitting.model import Model
from analysis.fitting.optimiser import Point, difference_hessian
from analysis.likelihoods.source import Scored
from analysis.parameters import Array


class Objective:
    """The working state of one fit: call it with z to get the nll and its derivatives."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.coordinates = Coordinates(model.free)
        self._starts = model.starts
        zero = [name for name in model.fixed if self._starts[name] == 0]
        self._likelihoods = [source.likelihood(model.curve, zero) for source in model.sources]
        self.evaluations = 0

    def start(self) -> Point:
        return self(self.coordinates.encode(self._starts))

    def values(self, z: Array) -> dict[str, float]:
        return self._starts | self.coordinates.decode(z)

    def terms(self, z: Array, adapt: bool = True) -> list[Scored]:
        """Each source's log densities, and their scores with respect to z."""
        self.evaluations += 1
        p, slope = self.values(z), self.coordinates.slope(z)[:, None]
        terms = []
        # Trial points may overflow. They come out as not finite, and the optimiser backs off.
        with np.errstate(all="ignore"):
            for likelihood in self._likelihoods:
                if adapt:
                    likelihood.adapt(p)
                log_density, scores = likelihood.evaluate(p, self.coordinates.names)
                terms.append(Scored(log_density, scores * slope))
        return terms

    def __call__(self, z: Array, adapt: bool = True) -> Point:
        value, gradient, curvature = 0.0, np.zeros(len(z)), np.zeros((len(z), len(z)))
        for log_density, scores in self.terms(z, adapt):
            if not (np.isfinite(log_density).all() and (abs(scores) < 1e100).all()):
                return Point(z, np.inf, np.zeros(len(z)), np.eye(len(z)))
            value -= log_density.sum()
            gradient -= scores.sum(axis=1)
            # The variance of the scores estimates the information (Berndt and others, 1974).
            centred = scores - scores.mean(axis=1, keepdims=True)
            curvature += centred @ centred.T
        return Point(z, float(value), gradient, curvature)

    def refine(self, z: Array, effort: int = 0) -> bool:
        """Check every numerical integral at z; return whether any had to be improved."""
        p = self.values(z)
        with np.errstate(all="ignore"):
            improved = [likelihood.refine(p, effort) for likelihood in self._likelihoods]
        return any(improved)

    def warnings(self) -> list[str]:
        return [text for likelihood in self._likelihoods for text in likelihood.warnings()]

    def hessian(self, point: Point, active: Array) -> Array:
        """The Hessian with the nodes held still. ``point`` must be the last one evaluated."""
        return difference_hessian(partial(self, adapt=False), point, active, self.coordinates.upper)
