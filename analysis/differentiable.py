"""Hand-written derivatives for the few formulas in which a fit spends its time."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeAlias

import numpy as np
from autograd.extend import defvjp_argnums, primitive
from autograd.tracer import getval, isbox

from analysis.parameters import Array

# Given weights on the value, the weighted derivative by each argument, element by element.
PullBack: TypeAlias = Callable[[Array], Sequence[Array]]


HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)


def hand_differentiated(formula: Callable[..., tuple[Array, PullBack]]) -> Callable[..., Array]:
    """Make an elementwise numpy formula, which returns its own pull-back, one step for autograd.

    The result can be differentiated once, not twice.
    """

    @wraps(formula)
    def traced(*arguments: Array) -> Array:
        if not any(map(isbox, arguments)):
            return formula(*arguments)[0]
        value, pull_back = formula(*map(_compact, arguments))
        shape = np.broadcast_shapes(*(getattr(a, "shape", ()) for a in arguments), np.shape(value))
        if np.shape(value) != shape:
            value = np.broadcast_to(value, shape)
        return _attach(value, pull_back, *arguments)

    return traced


def _compact(argument: Array) -> Array:
    """The plain value; one number if it is only that number repeated, which is far quicker."""
    value = getval(argument)
    return value[0] if getattr(value, "strides", None) == (0,) and len(value) else value


@primitive
def _attach(value: Array, pull_back: PullBack, *arguments: Array) -> Array:
    return value


def _attached_pull_back(positions: Sequence[int], _: Array, given: Any, __: Any) -> PullBack:
    def pull_back(weights: Array) -> list[Array]:
        derivatives = given[1](weights)
        return [_sum_to(derivatives[i - 2], np.shape(given[i])) for i in positions]

    return pull_back


defvjp_argnums(_attach, _attached_pull_back)


def _sum_to(array: Array, shape: tuple[int, ...]) -> Array:
    """Undo broadcasting."""
    if np.shape(array) == shape:
        return array
    extra = array.ndim - len(shape)
    stretched = [extra + axis for axis, size in enumerate(shape) if size == 1]
    return array.sum(axis=(*range(extra), *stretched)).reshape(shape)


def at_least(x: Array, floor: float) -> Array:
    """max(x, floor), at no cost where the floor is not reached."""
    return (
        x if np.asarray(getval(x), dtype=float).min(initial=np.inf) > floor else _maximum(x, floor)
    )


@hand_differentiated
def _maximum(x: Array, floor: float) -> tuple[Array, PullBack]:
    return np.maximum(x, floor), lambda weights: [weights * (x > floor)]


@hand_differentiated
def normal_log_density(x: Array, mean: Array, sd: Array) -> tuple[Array, PullBack]:
    z = (x - mean) / sd
    squared = z * z

    def pull_back(weights: Array) -> list[Array]:
        scaled = weights / sd
        by_mean = scaled * z
        return [-by_mean, by_mean, scaled * (squared - 1)]

    return -0.5 * squared - (np.log(sd) + HALF_LOG_2PI), pull_back
