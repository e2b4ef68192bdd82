"""The likelihood of the effects' spreads and correlations, with all else integrated out.

The data's nll is taken to be quadratic about one point. That is Laplace's approximation, and makes
each trial a matter of linear algebra alone. With H the penalised nll's Hessian in the m effects::

    nll = the penalised nll at its minimum + ½ log det H − ½ m log 2π

The restricted nll, as in REML, takes the determinant over the other parameters too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.optimize import minimize

from analysis.differentiable import HALF_LOG_2PI
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import Point, snap
from analysis.parameters import Floats, Mask, Parameter

RIDGE = 1e-4  # keeps a flat direction from deciding anything
USUAL = 1.4  # the coordinate of a spread at its declared size
OFFSETS = np.array([0.002, 0.006, 0.015, 0.04, 0.1, 0.2, 0.4, 0.7, 1.0])  # of the way to a bound
PRIMES = [n for n in range(2, 99) if all(n % np.arange(2, n))]


class Given(NamedTuple):
    """The normal that the other parameters follow, for one choice of the settings."""

    nll: float  # with the effects integrated out, and the rest at their best
    restricted: float  # with the rest integrated out too
    z: Floats
    root: Floats  # upper triangular, of the precision


class Marginal:
    """The likelihood of some ``settings``, which are fixed in the ``objective``.

    Args:
        data: The data's own part of it, with a curvature that is nowhere negative.
        active: The coordinates that are off their bounds.
    """

    def __init__(
        self, objective: Objective, settings: Sequence[Parameter], data: Point, active: Mask
    ) -> None:
        self.objective, self.space = objective, Coordinates(settings)
        model, names = objective.model, objective.coordinates.names
        random = np.array([name in model.coefficients for name in names], dtype=bool)
        self.order = np.append(np.flatnonzero(random & active), np.flatnonzero(~random & active))
        self.count = np.sum(random & active)  # these come first
        # The Hessian is in the optimiser's steps, and the effects' density in their own units.
        coefficients = (model.free[j] for j in self.order[: self.count])
        units = (effect.step if effect.kind == "linear" else 1.0 for effect in coefficients)
        self._constant = sum(HALF_LOG_2PI + np.log(unit) for unit in units)
        # Expand about the effects' centres, where no penalty is huge however small its spread.
        values = objective.values(data.z)
        for effects in model.random:
            for row, centre in zip(effects.names, effects.centres or [""], strict=True):
                values |= dict.fromkeys(row, values.get(centre, 0.0))
        move = np.where(random & active, objective.coordinates.encode(values) - data.z, 0.0)
        bend = data.curvature @ move
        value = float(data.value + move @ (data.gradient + bend / 2))
        self._centre = Point(data.z + move, value, data.gradient + bend, data.curvature)

    def given(self, settings: Floats) -> Given:
        """The settings are in their own units."""
        self.objective.hold(dict(zip(self.space.names, settings.tolist(), strict=True)))
        point, order = self.objective.penalised(self._centre), self.order
        precision = point.curvature.take(order, 0).take(order, 1)
        precision.flat[:: len(order) + 1] += RIDGE
        root = cho_factor(precision.T, overwrite_a=True, check_finite=False)[0]
        step = cho_solve((root, False), point.gradient[order], check_finite=False)
        z = point.z.copy()
        z[order] -= step
        lowest, volumes = point.value - step @ point.gradient[order] / 2, np.log(np.diag(root))
        nll = lowest + volumes[: self.count].sum() - self._constant
        return Given(nll, nll + volumes[self.count :].sum(), z, root)

    def _decoded(self, z: Floats) -> Floats:
        return np.array(list(self.space.decode(z).values()))

    def best(self, start: Floats, criterion: str = "restricted", search: bool = False) -> Floats:
        """The likeliest settings near ``start``. A ``search`` first tries each spread's range.

        A spread grows by a factor of e at most, since the quadratic holds only nearby.
        """
        space = self.space
        if not space.names:
            return start

        def nll(z: Floats) -> float:
            return getattr(self.given(self._decoded(z)), criterion)

        z = space.encode(dict(zip(space.names, start, strict=True)))
        spreads = space.is_spread
        upper = np.where(spreads, np.minimum(np.maximum(z, USUAL) + 1, space.upper), space.upper)
        for j in np.flatnonzero(spreads & search):
            tries = np.append(np.linspace(space.lower[j], upper[j], 6), z[j])
            z = min((np.where(np.arange(len(z)) == j, value, z) for value in tries), key=nll)
        options = {"eps": 1e-5, "gtol": 0.01, "ftol": 0.0, "maxiter": 30}
        ends, level = np.column_stack([space.lower, upper]), nll(z)
        z = minimize(lambda z: nll(z) - level, z, bounds=ends, options=options).x
        return self._decoded(snap(z, space.lower, space.upper))

    def covariance(self, best: Floats) -> Floats:
        """Of the ``order``ed coordinates and then the settings, about the ``best``.

        It is averaged over settings in proportion to their likelihood, so it allows for their
        error, even when the likeliest spread is zero.
        """
        middle, size = self.given(best), len(self.order)
        # From 16 to 128 points of importance sampling, for about 10⁹ operations in all.
        count = int(2 ** np.clip(np.log2(1e9 / size**3) // 1, 4, 7)) if len(best) else 1
        points, log_weights = np.empty((count, len(best))), np.zeros(count)
        strides = [1 / count, *np.sqrt(PRIMES)]
        for j in range(len(best)):  # Richtmyer's sequence fills the space evenly
            shares = (np.arange(count) + 0.5) * strides[j] % 1
            points[:, j], log_density = self._proposed(best, j, shares, middle.restricted)
            log_weights -= log_density
        total, within, moves = 0.0, np.zeros((size, size)), []
        for point, log_weight in zip(points, log_weights - log_weights.mean(), strict=True):
            given = self.given(point)
            weight = np.exp(log_weight + middle.restricted - given.restricted)
            total += weight
            within += weight * np.triu(lapack.dpotri(given.root)[0])
            moves.append(weight**0.5 * np.append((given.z - middle.z)[self.order], point - best))
        self.given(best)  # which holds them again
        covariance = np.transpose(moves) @ np.array(moves)
        covariance[:size, :size] += within + np.triu(within, 1).T
        return covariance / total

    def _proposed(
        self, best: Floats, j: int, shares: Floats, level: float
    ) -> tuple[Floats, Floats]:
        """Quantiles of setting j's likelihood, widened by the power 0.6, and its log at each."""
        parameter, grid = self.space.parameters[j], {best[j]: 0.0}
        for end in (parameter.lower, parameter.upper):
            for value in best[j] + OFFSETS * (end - best[j]) if end != best[j] else ():
                trial = np.where(np.arange(len(best)) == j, value, best)
                grid[value] = self.given(trial).restricted - level
                if grid[value] > 12:  # the likelihood is negligible from here on
                    break
        places, rises = np.array(sorted(grid.items())).T
        fine = np.interp(np.linspace(0, len(places) - 1, 300), np.arange(len(places)), places)
        log_density = -0.6 * np.interp(fine, places, rises - rises.min())
        below = cumulative_trapezoid(np.exp(log_density), fine, initial=0)
        values = np.interp(shares * below[-1], below, fine)
        return values, np.interp(values, fine, log_density)
