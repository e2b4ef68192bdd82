"""All of a model's penalties as one sum."""

import numpy as np
from scipy.linalg import block_diag

from analysis.differentiable import HALF_LOG_2PI, differentiate
from analysis.effects import Effects
from analysis.fitting.model import Model
from analysis.fitting.penalties.penalty import age_of
from analysis.parameters import Array, Values

MOMENT = 1e-5  # years


class _EffectsTerm:
    """The density of some effects; of their logarithms, if they are positive."""

    def __init__(self, effects: Effects, model: Model) -> None:
        self._effects, self._shape = effects, np.shape(effects.names)
        self._names = [*effects.coefficients, *effects.centres]
        places = {q.name: j for j, q in enumerate(model.free)}
        self._free = np.flatnonzero([name in places for name in self._names])
        self._places = np.array([places[self._names[j]] for j in self._free], dtype=int)
        self._settings = {name: places[name] for name in effects.settings if name in places}
        positive = {q.name for q in model.parameters if q.kind == "positive"}
        self._log = np.array([name in positive for name in self._names])

    def _density(self, gaps: Array, p: Values) -> tuple[float, Array, Array, Array]:
        (levels, log_levels), traits = self._effects.among_levels(p), self._effects.among_traits(p)
        pulls = (inverse := np.linalg.inv(traits)) @ gaps @ levels
        scale = gaps.shape[1] * np.linalg.slogdet(traits)[1] - len(gaps) * log_levels
        return (np.vdot(pulls, gaps) + scale) / 2 + gaps.size * HALF_LOG_2PI, pulls, inverse, levels

    def add(self, p: Values, gradient: Array, curvature: Array, stride: Array) -> float:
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
            up, down = (self._density(gaps, {**p, name: p[name] + s})[0] for s in (step, -step))
            gradient[place] += (up - down) / (2 * step)
        if curvature is None:
            return value
        # Entry by entry, since most are zero. A centre is one more level, that opposes the rest.
        sums = -of_levels.sum(axis=0)
        of_levels = np.block([[of_levels, sums[:, None]], [sums, -sums.sum()]])
        i, j = np.nonzero(of_levels)
        places, scale = np.zeros((2, traits * (count + 1)))
        places[self._free], scale[self._free] = self._places, chain * stride[self._places]
        places, scale = (
            np.column_stack([own[: gaps.size].reshape(self._shape), own[gaps.size :]])
            for own in (places.astype(int), scale)
        )
        entries = of_traits[..., None] * of_levels[i, j] * scale[:, None, i] * scale[:, j]
        cells: Array = places[:, None, i], places[:, j]
        np.add.at(curvature, cells, entries)
        return value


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
            np.log(2 * each.flat) if each.flat else np.log(each.sd) + HALF_LOG_2PI
            for each in rows
            if not each.exact
        )
        self._chain = 1.0 * np.equal.outer(np.array(self._names, str), np.array(self._free, str))
        self._lengths = {n: g for n, g in model.lengths().items() if n in self._names}
        self.births = {n: g for n, g in self._lengths.items() if not age_of(n)}
        self._effects = [_EffectsTerm(each, model) for each in model.random]
        self.is_empty = not (penalties or self._effects)

    def near_age(self, age: Array, group: str, values: Values) -> tuple[Array, Array]:
        """The length, and that with ``a0`` a ``MOMENT`` earlier; and their gradients."""
        names = self._model.names_for(group)
        free = [plain for plain, name in names.items() if name in self._free]
        own = {plain: values[name] for plain, name in names.items()}
        lengths, pull_back = differentiate(
            lambda p: self._model.length_at(age, {**p, "a0": p["a0"] - np.array([0, MOMENT])}),
            own,
            free,
            2,
        )
        gradient = np.zeros((len(self._free), 2))
        gradient[[self._free.index(names[plain]) for plain in free]] = pull_back(np.ones(2))
        return lengths, gradient

    def __call__(
        self, values: Values, curvature: Array = None, stride: Array = None
    ) -> tuple[float, Array]:
        """The negative log density and its gradient.

        Its usual curvature is added to any that is given, in coordinates of this ``stride``.
        """
        value, gradient, root = self.of_priors(values)
        if curvature is not None and len(root):
            curvature += (root * stride).T @ (root * stride)
        value += sum(term.add(values, gradient, curvature, stride) for term in self._effects)
        return value, gradient

    def of_priors(self, values: Values) -> tuple[float, Array, Array]:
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
