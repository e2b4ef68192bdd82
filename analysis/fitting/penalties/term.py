"""All of a model's penalties as one sum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from analysis.differentiable import HALF_LOG_2PI, differentiate
from analysis.effects import Effects
from analysis.fitting.model import Model
from analysis.fitting.penalties.penalty import age_of, names_in
from analysis.parameters import Floats, Traced, Values

MOMENT = 1e-5  # years
NO_STRIDE = np.empty(0)


class _EffectsTerm:
    """The matrix normal density of some effects; of their logarithms, if they are positive.

    With G their gaps from their centres (t traits by n levels), T the covariance of the traits
    and Q the inverse correlation of the levels, the negative log density is::

        (trace(G′ T⁻¹ G Q) + n log det T − t log det Q + t n log 2π) / 2
    """

    def __init__(self, effects: Effects, model: Model) -> None:
        self._effects, self._shape = effects, np.shape(effects.names)
        self._names = [*effects.coefficients, *effects.centres]
        places = {name: j for j, name in enumerate(model._estimated_names)}
        self._free = np.flatnonzero([name in places for name in self._names])
        self._places = np.array([places[self._names[j]] for j in self._free], dtype=int)
        self._settings = {name: places[name] for name in effects.settings if name in places}
        positive = {
            parameter.name for parameter in model.parameters if parameter.kind == "positive"
        }
        self._log = np.array([name in positive for name in self._names])

    def _density(self, gaps: Floats, p: Values) -> tuple[float, Floats, Floats, Floats]:
        (levels, log_levels), traits = self._effects.among_levels(p), self._effects.among_traits(p)
        inverse: NDArray[Any] = np.linalg.inv(traits)
        pulls = inverse @ gaps @ levels
        scale = gaps.shape[1] * np.linalg.slogdet(traits)[1] - len(gaps) * log_levels
        return (np.vdot(pulls, gaps) + scale) / 2 + gaps.size * HALF_LOG_2PI, pulls, inverse, levels

    def _by_trait(self, flat: NDArray[Any]) -> NDArray[Any]:
        """A row for each trait: its levels, and then its centre."""
        levels, centres = np.split(flat, [self._shape[0] * self._shape[1]])
        return np.column_stack([levels.reshape(self._shape), centres])

    def add(self, p: Values, gradient: Floats, curvature: Floats | None, stride: Floats) -> float:
        """Return the negative log density, and add its derivatives to those given."""
        x, (traits, count) = np.array([p[name] for name in self._names]), self._shape
        chain = 1 / np.where(self._log, x, 1.0)[self._free]
        x[self._log] = np.log(x[self._log])
        gaps, centres = x[: traits * count].reshape(self._shape), x[traits * count :]
        gaps = gaps - centres[:, None] if len(centres) else gaps
        value, pulls, of_traits, of_levels = self._density(gaps, p)
        gradient[self._places] += np.append(pulls, -pulls.sum(axis=1))[self._free] * chain
        for name, place in self._settings.items():
            step = 1e-5 * (abs(p[name]) or 1.0)
            up, down = (self._density(gaps, {**p, name: p[name] + h})[0] for h in (step, -step))
            gradient[place] += (up - down) / (2 * step)
        if curvature is None:
            return value
        # Entry by entry, since most are zero. A centre is one more level, that opposes the rest.
        sums = -of_levels.sum(axis=0)
        of_levels = np.block([[of_levels, sums[:, None]], [sums, -sums.sum()]])
        i, j = np.nonzero(of_levels)
        places, scale = np.zeros(traits * (count + 1), int), np.zeros(traits * (count + 1))
        places[self._free], scale[self._free] = self._places, chain * stride[self._places]
        places, scale = self._by_trait(places), self._by_trait(scale)
        entries = of_traits[..., None] * of_levels[i, j] * scale[:, None, i] * scale[:, j]
        np.add.at(curvature, (places[:, None, i], places[:, j]), entries)
        return value


class PenaltyTerm:
    """Derivatives are by the model's ``estimated`` parameters, in their own units."""

    def __init__(self, model: Model) -> None:
        self._model, self._free = model, model._estimated_names
        penalties = model.penalties
        # A name has a column for each time that it is penalised.
        self._names = names_in(penalties)
        self._log = np.array([penalty.log for penalty in penalties for _ in penalty.names], bool)
        blocks, rows = [], []  # a row for each normal: a name, or a difference of names
        for penalty in penalties:
            blocks.append(np.diff(np.eye(len(penalty.names)), penalty.differences, axis=0))
            rows += [penalty] * len(blocks[-1])
        self._design = block_diag(np.empty((0, 0)), *blocks)
        self._mean, self._sd, self._flat = (
            np.array([getattr(row, field) for row in rows]) for field in ("mean", "sd", "flat")
        )
        self._constant = sum(
            np.log(2 * row.flat) if row.flat else np.log(row.sd) + HALF_LOG_2PI for row in rows
        )
        self._chain = 1.0 * np.equal.outer(np.array(self._names, str), np.array(self._free, str))
        lengths, derived = model.lengths().items(), {*self._names} - model.starts.keys()
        self._lengths = {name: group for name, group in lengths if name in derived}
        self.births = {name: group for name, group in self._lengths.items() if not age_of(name)}
        self._effects = [_EffectsTerm(effects, model) for effects in model.random]
        self.is_empty = not (penalties or self._effects)

    def near_age(self, age: Traced, group: str, values: Values) -> tuple[Floats, Floats]:
        """The length, and that with ``a0`` a ``MOMENT`` earlier; and their gradients."""
        names = self._model.names_for(group)
        free = [plain for plain, name in names.items() if name in self._free]

        def both(p: Values) -> Traced:
            return self._model.length_at(age, {**p, "a0": p["a0"] - np.array([0, MOMENT])})

        lengths, pull_back = differentiate(both, self._model._in_group(group, values), free, 2)
        gradient = np.zeros((len(self._free), 2))
        gradient[[self._free.index(names[plain]) for plain in free]] = pull_back(np.ones(2))
        return lengths, gradient

    def __call__(
        self, values: Values, curvature: Floats | None = None, stride: Floats = NO_STRIDE
    ) -> tuple[float, Floats]:
        """The negative log density and its gradient.

        Its Gauss–Newton curvature is added to any that is given, in coordinates of this ``stride``.
        """
        value, gradient, root = self.of_priors(values)
        if curvature is not None and len(root):
            curvature += (root * stride).T @ (root * stride)
        value += sum(term.add(values, gradient, curvature, stride) for term in self._effects)
        return value, gradient

    def of_priors(self, values: Values) -> tuple[float, Floats, Floats]:
        """The same without the effects, and with a root R of the curvature, R′R."""
        chain, known = self._chain, dict(values)
        for name, group in self._lengths.items():
            lengths, gradient = self.near_age(age_of(name), group, values)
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


def total_penalty(model: Model) -> float:
    """The negative log density of the model's penalties, at its starting values."""
    return PenaltyTerm(model).of_priors(model.starts)[0]
