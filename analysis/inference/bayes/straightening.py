"""A reparameterisation under which a posterior is nearly a standard normal.

With few old fish, L∞, k and a0 lie along a thin, curved ridge, on which a sampler crawls. A bend
follows that ridge along one coordinate, and measures the others from it. Its Jacobian is allowed
for, so a poor bend costs time but changes no answer.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator
from scipy.optimize import minimize
from scipy.special import ndtri

from analysis.parameters import Floats

Density: TypeAlias = Callable[[Floats], tuple[float, Floats]]  # its negative log, and the gradient
MOST_BENDS, MOST_TRIED, MOST_POINTS = 3, 3, 14  # the last, on each side of the mode
MOST_BENT = 30  # coordinates; with more, following a ridge costs more than it saves
TRIALS, GAIN = 50, 0.3  # pairs of points that judge a bend, and what it must gain
CURVED = 1.0  # what a straight line loses to the ridge, 2.5 standard deviations out
DEPTH = 7.0  # how far down a ridge is followed
FLATTEST = 0.02  # a curvature, where a unit is a rough standard deviation


class Bend:
    """Coordinate j was t = g(y[j]), and the others m(t) + L(t) y, for a lower triangular L.

    Along the ridge, m is its middle, L its width, and g makes its own density nearly normal.
    """

    def __init__(
        self, j: int, places: Floats, middles: Floats, roots: Floats, heights: Floats
    ) -> None:
        self._j, self._size = j, middles.shape[1]
        self._others, self._ends = np.delete(np.arange(self._size + 1), j), places[[0, -1]]
        scales = np.einsum("tii->ti", roots)
        shears = (roots / scales[:, None]).reshape(len(roots), -1)
        flat = np.hstack([middles, np.log(scales), shears])
        self._spline = CubicSpline(places, flat, bc_type="natural")
        self._stretch = _to_quantiles(places, heights - np.log(scales).sum(axis=1))

    def __call__(self, y: Floats) -> tuple[Floats, Callable[[float, Floats], tuple[float, Floats]]]:
        """The old coordinates, and what brings a density back from them to the new."""
        w, n, (low, high) = y[self._others], self._size, self._stretch.x[[0, -1]]
        near = min(max(y[self._j], low), high)
        t, speed, turn = (float(self._stretch(near, order)) for order in range(3))
        t, turn = t + speed * (y[self._j] - near), turn * (near == y[self._j])
        inside = min(max(t, self._ends[0]), self._ends[1])  # beyond its ends, it is straight
        slope = self._spline(inside, 1)
        value = self._spline(inside) + slope * (t - inside)
        scale, shear = np.exp(value[n : 2 * n]), value[2 * n :].reshape(n, n)
        old, scaled = y.copy(), scale * w
        old[self._j], old[self._others] = t, value[:n] + shear @ scaled

        def back(nll: float, gradient: Floats) -> tuple[float, Floats]:
            across, growth = gradient[self._others], slope[n : 2 * n]
            moves = slope[:n] + slope[2 * n :].reshape(n, n) @ scaled + shear @ (growth * scaled)
            along = gradient[self._j] + across @ moves - growth.sum()
            gradient[self._j] = along * speed - turn / speed
            gradient[self._others] = across @ shear * scale
            return nll - value[n : 2 * n].sum() - np.log(speed), gradient

        return old, back


def _to_quantiles(places: Floats, nll: Floats) -> CubicHermiteSpline:
    """The rising map from a unit normal to the density with this negative log."""
    fine = np.interp(np.linspace(0, len(places) - 1, 400), np.arange(len(places)), places)
    density = np.exp(-np.minimum(PchipInterpolator(places, nll - nll.min())(fine), 2 * DEPTH))
    below = cumulative_trapezoid(density, fine, initial=0) + density[0] * np.ptp(places[:2])
    scores = ndtri(below / (below[-1] + density[-1] * np.ptp(places[-2:])))
    knots = np.linspace(max(scores[0], -3), min(scores[-1], 3), 13)
    t = np.interp(knots, scores, fine)
    rises = np.diff(t) / np.diff(knots)
    # The harmonic mean of the rises on each side keeps it rising.
    slopes = 2 / np.convolve(np.pad(1 / rises, 1, "edge"), [1, 1], "valid")
    return CubicHermiteSpline(knots, t, slopes)


@np.errstate(all="ignore")
def bent(density: Density, bends: Sequence[Bend], y: Floats) -> tuple[float, Floats]:
    if not bends:
        return density(y)
    old, back = bends[-1](y)
    nll, gradient = back(*bent(density, bends[:-1], old))
    return (nll, gradient) if np.isfinite(nll + gradient.sum()) else (np.inf, np.zeros(len(y)))


class Chart(NamedTuple):
    """A unit normal w stands for ``centre + root @ w``, before the ``bends`` are undone."""

    bends: tuple[Bend, ...]
    centre: Floats
    root: Floats

    def place(self, w: Floats) -> Floats:
        y = self.centre + self.root @ w
        for bend in reversed(self.bends):
            y = bend(y)[0]
        return y

    def density(self, target: Density, w: Floats) -> tuple[float, Floats]:
        """Without the constant Jacobian of the ``root``."""
        nll, gradient = bent(target, self.bends, self.centre + self.root @ w)
        return nll, gradient @ self.root


def straighten(target: Density, start: Floats) -> Chart:
    """Add, one at a time, the bends that bring the target nearest to a normal."""
    trials = np.random.default_rng(0).normal(size=(TRIALS, len(start)))

    def distance(chart: Chart) -> float:
        """Kullback and Leibler's, less a constant, with the worst points not counted in full."""
        nll = np.array([chart.density(target, w)[0] for w in (*trials, *-trials)])
        return np.minimum(nll, nll.min() + 10 * DEPTH).mean() - np.linalg.slogdet(chart.root)[1]

    unit = np.eye(len(start))
    chart = _laplace(target, start)
    for _ in range(MOST_BENDS if 1 < len(start) <= MOST_BENT else 0):
        density = partial(bent, target, chart.bends)
        losses = np.array([_loss(density, *chart[1:], j) for j in range(len(start))])
        curved = [j for j in np.argsort(-losses)[:MOST_TRIED] if losses[j] > CURVED]
        bends = filter(None, (_follow(density, *chart[1:], j) for j in curved))
        candidates = [Chart((*chart.bends, bend), 0 * start, unit) for bend in bends]
        best = np.argmin([distance(chart) - GAIN, *map(distance, candidates)]) if candidates else 0
        if best == 0:
            break
        chart = candidates[best - 1]
    return chart


def _laplace(density: Density, centre: Floats) -> Chart:
    everything = np.eye(len(centre))
    for _ in range(2):
        centre = _minimum(density, centre, _root(density, centre, everything))
    return Chart((), centre, _root(density, centre, everything))


def _minimum(density: Density, start: Floats, basis: Floats) -> Floats:
    """The lowest point in the span of the ``basis``, which should whiten the density."""

    def whitened(w: Floats) -> tuple[float, Floats]:
        nll, gradient = density(start + basis @ w)
        return min(nll, 1e30), gradient @ basis

    options = {"gtol": 0.03, "ftol": 0, "maxiter": 30}
    origin = np.zeros(basis.shape[1])
    lowest = minimize(whitened, origin, jac=True, method="L-BFGS-B", options=options)
    return start + basis @ lowest.x


def _root(density: Density, y: Floats, basis: Floats) -> Floats:
    """A root of the covariance of the normal that matches the density at y, in that span."""
    here = density(y)[1]
    hessian = np.array([density(y + 1e-3 * step)[1] - here for step in basis.T]) @ basis / 1e-3
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return basis @ vectors / np.sqrt(np.maximum(abs(values), FLATTEST))


def _loss(density: Density, centre: Floats, root: Floats, j: int) -> float:
    """How far the gradient is from a normal's, on both sides along coordinate j."""
    along = root[j] / np.linalg.norm(root[j])
    gaps = [density(centre + root @ w)[1] @ root - w for w in (-2.5 * along, 2.5 * along)]
    return float(np.prod(np.linalg.norm(gaps, axis=1) + 0.3) / 2)


def _follow(density: Density, centre: Floats, root: Floats, j: int) -> Bend | None:
    """Profile the density along coordinate j, both ways from the centre, to trace its ridge."""
    others = np.delete(np.eye(len(centre)), j, axis=1)
    first = _root(density, centre, others)
    centre = _minimum(density, centre, first)
    lowest, tangent = density(centre)[0], root @ root[j] / np.linalg.norm(root[j])
    points = [(centre, first, 0.0)]
    for step in (-0.7 * tangent, 0.7 * tangent):
        y, across, height = centre, first, 0.0
        for _ in range(MOST_POINTS):
            moved = _minimum(density, y + step, across)
            rise = density(moved)[0] - lowest - height
            if not rise < 2 * DEPTH:
                step = step / 3
                continue
            across = _root(density, moved, others)
            points.append((moved, across, height + rise))
            step, y, height = (moved - y) * (1.3 if rise < 0.7 else 1), moved, height + rise
            if height > DEPTH:
                break
    if len(points) < 4:
        return None
    points.sort(key=lambda point: point[0][j])
    places, roots, heights = map(np.array, zip(*points, strict=True))
    roots = np.linalg.cholesky(others.T @ roots @ roots.mT @ others)
    return Bend(j, places[:, j], places @ others, roots, heights)
