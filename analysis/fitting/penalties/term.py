"""All of a model's penalties as one sum."""

import numpy as np
from scipy.linalg import block_diag

from analysis.differentiable import HALF_LOG_2PI, differentiate
from analysis.fitting.model import Model
from analysis.parameters import Array, Values

MOMENT = 1e-5  # years


class PenaltyTerm:
    """Derivatives are by the model's free parameters, in their own units."""

    def __init__(self, model: Model) -> None:
        self._model, self._free = model, [q.name for q in model.free]
        penalties = model.penalties
        # A name has a column for each time that it is penalised.
        self._names = [name for each in penalties for name in each.names]
        self._log = np.array([each.log for each in penalties for _ in each.names], dtype=bool)
        rows = [each for each in penalties for _ in each.names[each.differences :]]
        self._mean, self._sd, self._flat = (
            np.array([getattr(each, field) for each in rows]) for field in ("mean", "sd", "flat")
        )
        blocks = (np.diff(np.eye(len(q.names)), q.differences, axis=0) for q in penalties)
        self._design = block_diag(np.empty((0, 0)), *blocks)
        self._constant = sum(
            np.log(2 * each.flat) if each.flat else np.log(each.sd) + HALF_LOG_2PI for each in rows
        )
        self._chain = 1.0 * np.equal.outer(np.array(self._names, str), np.array(self._free, str))
        self.births = {n: g for n, g in model.births.items() if n in self._names}

    def near_birth(self, group: str, values: Values) -> tuple[Array, Array]:
        """The lengths at birth and a ``MOMENT`` later, and their gradients, in columns."""
        names = self._model.names_for(group)
        free = [plain for plain, name in names.items() if name in self._free]
        own = {plain: values[name] for plain, name in names.items()}
        lengths, pull_back = differentiate(
            lambda p: self._model.length_when_young(np.array([0, MOMENT]), p), own, free, 2
        )
        gradient = np.zeros((len(self._free), 2))
        gradient[[self._free.index(names[plain]) for plain in free]] = pull_back(np.ones(2))
        return lengths, gradient

    def __call__(self, values: Values) -> tuple[float, Array, Array]:
        """The negative log density, its gradient, and R, such that R′R is its usual curvature."""
        chain, known = self._chain, dict(values)
        for name, group in self.births.items():
            lengths, gradient = self.near_birth(group, values)
            known[name] = lengths[0]
            chain = chain + np.outer(np.equal(self._names, name), gradient[:, 0])
        x = np.array([known[name] for name in self._names])
        chain = chain / np.where(self._log, x, 1.0)[:, None]
        x[self._log] = np.log(x[self._log])
        gap = self._design @ x - self._mean
        z = (gap - np.minimum(np.maximum(gap, -self._flat), self._flat)) / self._sd
        root = ((abs(gap) >= self._flat * (1 + 1e-9)) / self._sd)[:, None] * (self._design @ chain)
        value = z @ z / 2 + self._constant + x @ self._log
        return float(value), z @ root + self._log @ chain, root
