"""Quick refits to resamples, which are the same rows with other weights."""

from collections.abc import Sequence

import numpy as np

from analysis.fitting.model import Model
from analysis.fitting.optimising.finishing import CONVERGED, Optimum, polish
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.optimiser import REACH
from analysis.parameters import Floats

MOST_STEPS = 8
LEAST_CURVATURE = 1.0  # in the optimiser's coordinates; a flatter optimum needs the full search


class Reweighting:
    """Quasi-Newton (BFGS) steps that start from a fit's optimum, its scores and its Hessian."""

    def __init__(self, objective: Objective, optimum: Optimum) -> None:
        self._objective, self._z = objective, optimum.point.z
        self._scored = objective.of_distinct_rows(self._z)
        self._inverse_hessian = np.linalg.inv(optimum.hessian)

    @np.errstate(all="ignore")
    def estimates(self, copies: Sequence[Floats]) -> dict[str, float] | None:
        """With so many ``copies`` of each source's rows. None if these steps do not suffice."""
        objective, z, inverse = self._objective, self._z, self._inverse_hessian
        counts = objective.counts_in(copies)
        nll, gradient = objective.summed(self._scored, counts)
        for taken in range(MOST_STEPS):
            step = -inverse @ gradient
            z = z + step
            is_inside = (objective.lower < z) & (z < objective.upper)
            if not (abs(step).max() < REACH and is_inside.all()):
                return None
            if taken and -gradient @ step / 2 < CONVERGED:
                return objective.values(z)
            new_nll, new_gradient = objective.summed(objective.of_distinct_rows(z), counts)
            change = new_gradient - gradient
            if not (new_nll < nll and change @ step > 0):
                return None
            projection = np.eye(len(z)) - np.outer(step, change) / (change @ step)
            inverse = projection @ inverse @ projection.T + np.outer(step, step) / (change @ step)
            nll, gradient = new_nll, new_gradient
        return None


def reweighting_of(model: Model) -> Reweighting | None:
    """For a fitted model whose likelihood is a plain formula, with one clear optimum."""
    if model.penalties or not model.free or any(parameter.tries for parameter in model.free):
        return None
    objective = Objective(model)
    if objective.has_nodes:
        return None
    optimum = polish(objective, objective.start())
    is_clear = np.linalg.eigvalsh(optimum.hessian)[0] > LEAST_CURVATURE
    if optimum.converged and is_clear and not optimum.on_bound.any():
        return Reweighting(objective, optimum)
    return None
