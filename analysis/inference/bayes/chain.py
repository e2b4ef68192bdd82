"""One chain of mici's no-U-turn sampler, and the mass of the density that it explores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from mici import adapters, errors, integrators, states, systems, transitions
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import expit

from analysis.differentiable import HALF_LOG_2PI
from analysis.inference.bayes.straightening import Chart
from analysis.inference.bayes.target import Target
from analysis.parameters import Floats

WARM_UP = (70, 40)  # iterations before and after the metric is renewed
ACCEPTANCE, DEEPEST = 0.8, 7  # the target rate, and the greatest depth of a tree
LONGEST = 0.5  # seven such steps cross a unit normal, so longer ones only risk divergence
TOO_ROUGH, SHORT = 0.004, 0.1  # a share of divergences, and a step too short to cut for it


class Draw(NamedTuple):
    w: Floats  # in the chart's coordinates
    nll: float
    diverging: bool


class Chain:
    """It samples in the coordinates of a ``Chart``, which it rescales while it warms up."""

    def __init__(
        self, target: Target, chart: Chart, rng: Generator, tick: Callable[[], object]
    ) -> None:
        self.target, self._rng, self._tick = target, rng, tick
        self._chart = chart
        system = systems.EuclideanMetricSystem(
            lambda w: self._density(w)[1], grad_neg_log_dens=self._density
        )
        self._momentum = transitions.IndependentMomentumTransition(system)
        self._integrator = integrators.LeapfrogIntegrator(system)
        self._nuts = transitions.MultinomialDynamicIntegrationTransition(
            system, self._integrator, max_tree_depth=DEEPEST, do_extra_subtree_checks=True
        )
        self._system = system
        self.draws: list[Draw] = []
        self._warm_up()

    def _density(self, w: Floats) -> tuple[Floats, float]:
        return self._chart.density(self.target, w)[::-1]

    def _move_to(self, w: Floats) -> None:
        self._state = states.ChainState(pos=w, mom=self._rng.normal(size=len(w)), dir=1)

    @np.errstate(all="ignore")  # a trajectory that diverges is caught and counted
    def _step(self) -> dict:
        self._state = self._momentum.sample(self._state, self._rng)[0]
        self._state, statistics = self._nuts.sample(self._state, self._rng)
        self._tick()
        return statistics

    def _adapt(self, count: int) -> tuple[Floats, Floats]:
        """Tune the step, and return the positions and gradients on the way."""
        adapter = adapters.DualAveragingStepSizeAdapter(
            ACCEPTANCE, log_step_size_reg_coefficient=0.15, log_step_size_reg_target=np.log(0.5)
        )
        path = []
        try:
            tuning = adapter.initialize(self._state, self._nuts)
        except errors.AdaptationError:
            raise ArithmeticError("no step was small enough for the sampler") from None
        for _ in range(count):
            adapter.update(tuning, self._state, self._step(), self._nuts)
            path.append((self._state.pos, self._system.grad_neg_log_dens(self._state)))
        adapter.finalize(tuning, self._state, self._nuts, self._rng)
        return tuple(np.array(path).swapaxes(0, 1))

    def _warm_up(self) -> None:
        size = len(self._chart.centre)
        level = self._density(np.zeros(size))[1] + 3 * size + 5  # the highest nll to start at
        starts = (spread * self._rng.normal(size=size) for spread in (1.5, 1, 0.5, 0.1))
        self._move_to(next((w for w in starts if self._density(w)[1] < level), np.zeros(size)))
        positions, gradients = (path[10:] for path in self._adapt(WARM_UP[0]))
        # For a normal, both the draws' covariance and the inverse of the gradients' are its own.
        # Their geometric mean is exact however few they are (Seyboldt and others, in nutpie).
        spread = np.atleast_2d(np.cov(positions.T)) + 0.05 * np.eye(size)
        steepness = np.atleast_2d(np.cov(gradients.T)) + 0.05 * np.eye(size)
        half = _power(steepness, 0.5)
        inverse = np.linalg.inv(half)
        root = _power(inverse @ _power(half @ spread @ half, 0.5) @ inverse, 0.5)
        middle = positions.mean(axis=0)
        self._move_to(np.linalg.solve(root, self._state.pos - middle))
        bends, centre, old = self._chart
        self._chart = Chart(bends, centre + old @ middle, old @ root)
        self._adapt(WARM_UP[1])
        self._integrator.step_size = min(self._integrator.step_size, LONGEST)

    def places(self, count: int) -> Floats:
        """The first draws, in the target's coordinates."""
        return np.array([self._chart.place(draw.w) for draw in self.draws[:count]])

    def extend_to(self, count: int) -> None:
        """Begin again with half the step if too many trajectories diverge."""
        diverged = sum(draw.diverging for draw in self.draws)
        while len(self.draws) < count:
            diverging = self._step()["diverging"]
            nll = self._system.neg_log_dens(self._state)
            self.draws.append(Draw(self._state.pos, nll, diverging))
            diverged += diverging
            if diverged > max(TOO_ROUGH * count, 1) and self._integrator.step_size > SHORT:
                self.draws, diverged = [], 0
                self._integrator.step_size /= 2

    def log_mass(self) -> float:
        """The log of the density's integral, by Meng and Wong's (1996) bridge from the normal."""
        drawn, values, _ = map(np.array, zip(*self.draws, strict=True))
        normal = self._rng.normal(size=(2 * len(drawn), drawn.shape[1]))
        # The log of the density over the normal's, at the draws from each.
        at_drawn = np.sum(drawn**2, axis=1) / 2 - values
        at_normal = np.sum(normal**2, axis=1) / 2 - [self._density(w)[1] for w in normal]
        both = np.append(at_drawn, at_normal) - np.log(2)  # for the 2 to 1 sizes of the samples
        bracket = at_drawn.min() - 50, both.max() + 50
        level = brentq(lambda c: expit(both - c).sum() - len(drawn), *bracket)
        return level + np.linalg.slogdet(self._chart.root)[1] + drawn.shape[1] * HALF_LOG_2PI


def _power(matrix: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**power @ vectors.T
