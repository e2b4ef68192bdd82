"""A release age of no set form: the penalised mixture of Komárek and others (2005)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_softmax

from analysis.curves.pieces import walk
from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.effects import Effects
from analysis.parameters import Array, Parameter, Values
from analysis.sources.tags.release_age import LogNormal

# In standard scores of the lognormal that fits best: the humps' centres, and their spread.
_HUMPS, _SPREAD = np.linspace(-4.5, 4.5, 37), 0.2
_FRAME = ("release_centre", "release_width")
_STEPS = replace(
    Effects.series("release", range(1, len(_HUMPS)), serial=False),
    frame=tuple(zip(_FRAME, ("mu_log_a", "sigma_log_a"), strict=True)),
)
_NAMES = (*_FRAME, "mu_log_a", "sigma_log_a", *_STEPS.coefficients)
_WALK = walk(_HUMPS, 2, np.exp(-(_HUMPS**2) / 2))


@dataclass(frozen=True)
class SmoothAges(LogNormal):
    """A release age of no set form: many narrow humps, whose shares wander about a lognormal's.

    The log share takes a random step from each hump to the next. The data choose the size of the
    steps, ``tau_release``. Compare the AIC with the lognormal's, and see ``plot_effects``.
    """

    effects = (_STEPS,)

    def propose(self, ages: Array) -> tuple[Parameter, ...]:
        own = super().propose(ages)
        frame = (replace(q, name=name) for q, name in zip(own, _FRAME, strict=True))
        tau, *steps = _STEPS.declared(0.05)
        loose = (replace(q, ordinary=(q.lower, q.upper)) for q in (*own, tau))
        return (*loose, *frame, *(replace(q, step=2.0) for q in steps))

    def log_density(self, log_age: Array, p: Values) -> Array:
        if not any(map(_varies, (p[name] for name in _STEPS.coefficients))):
            return super().log_density(log_age, p)
        return _log_density(log_age, *(p[name] for name in _NAMES))

    def bulk(self, p: Values) -> tuple[float, float]:
        if not any(p[name] for name in _STEPS.coefficients):
            return super().bulk(p)
        centre, width = (p[name] for name in _FRAME)
        return centre - 3 * width, centre + 3 * width

    def draw(self, count: int, p: Values, rng: np.random.Generator) -> Array:
        shares = np.exp(_log_shares(*(p[name] for name in _NAMES))[0])
        scores = rng.normal(rng.choice(_HUMPS, count, p=shares), _SPREAD)
        return np.exp(p[_FRAME[0]] + p[_FRAME[1]] * scores)


def _varies(step: Array) -> bool:
    """Whether it is not plainly zero, as it is while the frame is being found."""
    return not isinstance(step, float) or bool(step)


def _log_shares(
    centre: float, width: float, mean: float, sd: float, *steps: float
) -> tuple[Array, Array]:
    """Of the humps; and their slopes by the mean, the sd and each step."""
    gaps, left = centre + width * _HUMPS - mean, 1 - _SPREAD**2
    precision = 1 / (left * sd**2)
    slopes = np.column_stack([gaps * precision, gaps**2 * precision / sd, _WALK])
    logs = log_softmax(_WALK @ steps - gaps**2 * precision / 2)
    return logs, slopes - np.exp(logs) @ slopes


@hand_differentiated
def _log_density(log_age: Array, *values: Array) -> tuple[Array, PullBack]:
    """The frame is never estimated, so it has no derivatives."""
    (centre, width), (logs, slopes) = values[:2], _log_shares(*values)
    z = np.subtract.outer((log_age - centre) / (width * _SPREAD), _HUMPS / _SPREAD)
    terms = logs - z * z / 2
    top = terms.max(axis=-1)
    terms = np.exp(terms - top[..., None])
    total = terms.sum(axis=-1)

    def pull_back(weights: Array) -> list[Array]:
        shares = terms * (weights / total)[..., None]
        by_age = -np.einsum("...j,...j->...", shares, z) / (width * _SPREAD)
        return [
            by_age,
            None,
            None,
            *slopes.T @ shares.reshape(-1, *shares.shape[-2:]).sum(axis=0).T,
        ]

    return top + np.log(total / (width * _SPREAD)) - HALF_LOG_2PI, pull_back
