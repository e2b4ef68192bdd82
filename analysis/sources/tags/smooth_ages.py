"""A release age of no set form: the penalised mixture of Komárek and others (2005)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_softmax

from analysis.curves.pieces import walk
from analysis.differentiable import HALF_LOG_2PI, PullBack, hand_differentiated
from analysis.effects import Effects
from analysis.parameters import Floats, Parameter, Traced, Values
from analysis.sources.tags.release_age import LogNormal

# The components' means and their SD, in standard scores of the frame: the lognormal that fits best.
_MEANS, _SD = np.linspace(-4.5, 4.5, 37), 0.2
_FRAME = ("release_centre", "release_width")
_STEPS = replace(
    Effects.series("release", range(1, len(_MEANS)), serial=False),
    frame=tuple(zip(_FRAME, ("mu_log_a", "sigma_log_a"), strict=True)),
)
_NAMES = (*_FRAME, "mu_log_a", "sigma_log_a", *_STEPS.coefficients)
_WALK = walk(_MEANS, 2, np.exp(-(_MEANS**2) / 2))


@dataclass(frozen=True)
class SmoothAges(LogNormal):
    """A release age of no set form: log A is a mixture of many narrow normal components.

    Their log shares are those of a lognormal, plus a random walk from each component to the next.
    The data choose the size of its steps, ``tau_release``. Compare the AIC with the lognormal's,
    and see ``plot_effects``.
    """

    effects = (_STEPS,)

    def propose(self, ages: Floats) -> tuple[Parameter, ...]:
        centre, width = super().propose(ages)
        frame = replace(centre, name=_FRAME[0]), replace(width, name=_FRAME[1])
        tau, *steps = _STEPS.declared(0.05)
        # None of these is cause for a warning if it ends on a bound.
        loose = [replace(free, ordinary=(free.lower, free.upper)) for free in (centre, width, tau)]
        return (*loose, *frame, *(replace(step, step=2.0) for step in steps))

    def log_density(self, log_age: Traced, p: Values) -> Traced:
        if not any(map(_varies, (p[name] for name in _STEPS.coefficients))):
            return super().log_density(log_age, p)
        return _log_density(log_age, *(p[name] for name in _NAMES))

    def bulk(self, p: Values) -> tuple[float, float]:
        if not any(p[name] for name in _STEPS.coefficients):
            return super().bulk(p)
        centre, width = (p[name] for name in _FRAME)
        return centre - 3 * width, centre + 3 * width

    def draw(self, count: int, p: Values, rng: np.random.Generator) -> Floats:
        shares = np.exp(_log_shares(*(p[name] for name in _NAMES))[0])
        scores = rng.normal(rng.choice(_MEANS, count, p=shares), _SD)
        return np.exp(p[_FRAME[0]] + p[_FRAME[1]] * scores)


def _varies(step: Traced) -> bool:
    """False for a step fixed at zero, as all are while the frame is being found."""
    return not isinstance(step, float) or bool(step)


def _log_shares(
    centre: float, width: float, mean: float, sd: float, *steps: float
) -> tuple[Floats, Floats]:
    """The components' log shares, and their derivatives by the mean, the sd and each step."""
    gaps = centre + width * _MEANS - mean
    precision = 1 / ((1 - _SD**2) * sd**2)  # the components supply the rest of the variance
    slopes = np.column_stack([gaps * precision, gaps**2 * precision / sd, _WALK])
    logs = log_softmax(_WALK @ steps - gaps**2 * precision / 2)
    return logs, slopes - np.exp(logs) @ slopes


@hand_differentiated
def _log_density(log_age: Floats, *values: float) -> tuple[Floats, PullBack]:
    """The frame is never estimated, so it has no derivatives."""
    (centre, width), (logs, slopes) = values[:2], _log_shares(*values)
    z = np.subtract.outer((log_age - centre) / (width * _SD), _MEANS / _SD)
    terms = logs - z * z / 2
    top = terms.max(axis=-1)
    terms = np.exp(terms - top[..., None])
    total = terms.sum(axis=-1)

    def pull_back(weights: Floats) -> list[Traced]:
        shares = terms * (weights / total)[..., None]
        by_age = -np.einsum("...j,...j->...", shares, z) / (width * _SD)
        by_component = shares.reshape(-1, *shares.shape[-2:]).sum(axis=0)
        return [by_age, None, None, *slopes.T @ by_component.T]

    return top + np.log(total / (width * _SD)) - HALF_LOG_2PI, pull_back
